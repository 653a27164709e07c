"""A million commuters, and what those cost who take no part.

They are the demo's synthetic commuters, five times as dense, with the preset and both ways. Each
row is the whole command with its folder and report. With nobody taking part, the time and memory
that each further commuter adds are measured twice: up to a quarter of a million, and beyond.
The day is simulated once, although the choices of so many members take more than that to settle.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Cost, Row
from benchmarks.waiting import command

COMMUTERS = 10_000, 250_000, 1_000_000
TAKING_PART = 0.1
ONE_SIMULATION = "traffic.max_loops=1"


def measure(data: Path, repeats: int, size: float = 1) -> Iterator[Row]:
    """Each is long enough to be run once."""
    few, quarter, million = (round(size * count) for count in COMMUTERS)
    run(few, TAKING_PART)  # compiles
    costs = {count: run(count, 0) for count in (few, quarter, million)}
    for fewer, more in (few, quarter), (quarter, million):
        cpu_s, _, peak_mb = (
            100_000 * (after - before) / (more - fewer)
            for before, after in zip(costs[fewer], costs[more], strict=True)
        )
        finding = f"From {fewer:,}, each 100,000 more add {cpu_s:.1f} s and {peak_mb:,.0f} MB."
        yield Row(f"{more:,} commuters, none taking part", costs[more], finding)
    cost = run(million, TAKING_PART)
    yield Row(
        f"{million:,} commuters, a tenth taking part",
        cost,
        f"It takes {cost.cpu_s / costs[million].cpu_s:.1f} times the CPU time with none, and "
        f"{cost.peak_mb / costs[million].peak_mb:.2f} times the memory.",
        is_headline=True,
    )


def run(commuters: int, participation: float) -> Cost:
    changes = f"trips.commuters={commuters}", f"demand.participation={participation}"
    with tempfile.TemporaryDirectory() as scratch:
        settings = [word for change in (*changes, ONE_SIMULATION) for word in ("--set", change)]
        return command(Path(scratch), {}, "run", "commute", *settings, "--out", "run")
