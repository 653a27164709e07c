"""A council's study of five options on the Isle of Wight, beside one plain run of the island.

The plain run has the preset and no policy. The study adds traffic feedback, fitted to the island's
counts, and has one replication. Beside the baseline and the options it simulates each at both ends
of the two assumptions that change decisions, which gives its range. Both are whole commands with
their reports, and the study's CPU time includes that of its workers.
"""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import tomli_w

from benchmarks.measuring import Row, median, turns
from benchmarks.waiting import command

SUBSIDY = {"subsidy_per_passenger": 1}
LEVY = {"parking_charge": 2, "parking_zones": ["E02003588"]}  # the zone with the most jobs
OPTIONS = {
    "Pay drivers": {"policy": SUBSIDY},
    "Guarantee a ride home": {"policy": {"guaranteed_ride_home": True}},
    "Parking levy": {"policy": LEVY},
    "Parking levy, no scheme": {"policy": LEVY, "demand": {"participation": 0}},
    "Levy, and pay drivers": {"policy": LEVY | SUBSIDY},
}


def measure(data: Path, repeats: int, size: float = 1) -> Iterator[Row]:
    island = data / "regions" / "isle-of-wight"
    trips = {"file": str(island / "flows.csv"), "zones": str(island / "zones.geojson")}
    scenario = {
        "preset": "gb",
        "roads": {"file": str(next(island.glob("*roads.*")))},
        "trips": trips | ({"sample": size} if size < 1 else {}),
    }
    study = {
        "scenario": "island.toml",
        "replications": 1,
        "baseline": {"traffic": {"feedback": True, "counts": str(island / "counts.csv")}},
        "variants": OPTIONS,
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder, words = Path(scratch), ("run", "island.toml", "--out", "run")
        (folder / "island.toml").write_text(tomli_w.dumps(scenario), "utf-8")
        (folder / "study.toml").write_text(tomli_w.dumps(study), "utf-8")
        few = "--set", "trips.sample=3000", "--set", "traffic.feedback=true"
        command(folder, {}, *words, *few)  # compiles
        plain = median(command(folder, {}, *words) for _ in turns(repeats))
        timings = json.loads((folder / "run" / "summary.json").read_text())["timings"]
        parts = "reading", "routing", "simulation", "tables"
        work_s = sum(timings[f"{part}_cpu_s"] for part in parts)
        yield Row(
            "One plain run of the island", plain, f"Reading and simulating take {work_s:.1f} s."
        )

        cost = command(folder, {}, "sweep", "study.toml", "--out", "study")
        if len((folder / "study" / "failures.csv").read_text().splitlines()) > 1:
            raise RuntimeError("Some of the study's runs failed.")
        runs = len(list((folder / "study" / "runs").iterdir()))
    yield Row(
        "Five options with feedback, and their ranges",
        cost,
        f"Its {runs} runs take {cost.cpu_s / plain.cpu_s:.0f} times the plain run, or "
        f"{cost.cpu_s / work_s:.0f} times that one's reading and simulating.",
    )
