"""The demo's whole region, beside a fifth of it.

Each is the whole command in a new process: imports, reading, one simulation with the preset, the
run's folder and its report. The ratio shows what it costs to do without a sample.
"""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Row, median, turns
from benchmarks.waiting import command

SAMPLE = 0.2


def measure(data: Path, repeats: int, size: float = 1) -> Iterator[Row]:
    shares = {"fifth": SAMPLE * size, "whole": size if size < 1 else ""}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def demo(name: str, share: object) -> tuple[str, ...]:
            return "run", "commute", "--set", f"trips.sample={share}", "--out", name

        command(folder, {}, *demo("compiles", SAMPLE * size / 2))
        # In turns, so that a drift in the machine's speed falls on both.
        costs = [
            [command(folder, {}, *demo(*each)) for each in shares.items()] for _ in turns(repeats)
        ]
        fifth, whole = map(median, zip(*costs, strict=True))
        trips = [json.loads((folder / n / "summary.json").read_text())["trips"] for n in shares]
        csv_mb = (folder / "whole" / "trips.csv").stat().st_size / 1e6
    yield Row(
        "`ridebid run commute` on a fifth of the region", fifth, f"It has {trips[0]:,} trips."
    )
    yield Row(
        "The demo: a whole region, with its report",
        whole,
        f"{trips[1]:,} trips take {whole.cpu_s / fifth.cpu_s:.1f} times as long as a sample of a "
        f"fifth. Their `trips.csv` has {csv_mb:.0f} MB.",
        is_headline=True,
    )
