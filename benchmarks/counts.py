"""The flows on the roads beside real traffic counts that were kept out of the fit."""

import re
from collections.abc import Iterator
from pathlib import Path

from benchmarks.commutes import census
from benchmarks.real_hour import sampled

COLUMNS = (
    "region",
    "other cars for each commuter's",
    "counts kept back",
    "correlation",
    "median GEH",
    "GEH below 5",
)
REGIONS = {"Isle of Wight": "isle-of-wight", "Leeds": "leeds"}


def measure(data: Path, repeats: int, size: float) -> Iterator[tuple[str, ...]]:
    for name, folder in REGIONS.items():
        traffic = {"feedback": True, "counts": data / "regions" / folder / "counts.csv"}
        scenario = census(data / "regions" / folder, demand={"participation": 0}, traffic=traffic)
        summary = sampled(scenario, size).run(threads=1).summary
        note = next(note for note in summary["notes"] if "GEH" in note)
        yield (
            name,
            *re.search(r"traffic of ([\d.]+) times.* the other ([\d,]*\d)", note).groups(),
            f"{summary['count_correlation']:.2f}",
            f"{summary['count_geh_median']:.1f}",
            f"{summary['count_geh_share']:.0%}",
        )
