"""Fitting reluctance and the value of time to a scheme that was simulated with known ones."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.small_city import small_city
from scenarios import Scenario, Search, SearchResult, Study

COLUMNS = "true reluctance and value of an hour", "fitted to", "the fits, with their ranges"
RANGES = {"behaviour.reluctance": [0, 3], "behaviour.value_of_time_per_hour": [0, 20]}
TRUTHS = (0.4, 12.0), (1.0, 6.0), (1.6, 2.0)
FIGURES = ["rides", "passenger_trip_km", "driver_detour_mean_s"]
TRIPS, DAYS = 1000, 10


def _fitted(
    city: Scenario, truth: tuple[float, float], figures: list[str], seed: int
) -> SearchResult:
    scheme = city.changed(dict(zip(RANGES, truth, strict=True)) | {"seed": 900_000 + seed})
    means = Study(scheme, replications=DAYS).run(workers=1).means.set_index("indicator")
    observed = {name: means.loc[name, ["low", "high"]].tolist() for name in figures}
    return Search(city.changed({"seed": seed}), levers=RANGES, observed=observed).run(workers=1)


def measure(data: Path, repeats: int, size: float) -> Iterator[tuple[str, ...]]:
    city = small_city(TRIPS)
    cases = [*((truth, FIGURES) for truth in TRUTHS), (TRUTHS[1], FIGURES[:1])]
    for n, (truth, figures) in enumerate(cases[: max(1, round(size * len(cases)))]):
        result = _fitted(city, truth, figures, seed=10_000 * n)
        fit = result.summary["fit"]
        found = [
            "{:g} ({:g} to {:g})".format(result.best[key], *fit["plausible"][key]["range"])
            for key in RANGES
        ]
        said = " and ".join(found) + "; they cannot be told apart" * bool(fit["tied"])
        said += "; a figure is missed" * (not all(one["is_met"] for one in fit["figures"]))
        yield (
            "{:g} and {:g}".format(*truth),
            "three figures" if figures[1:] else "rides alone",
            said,
        )
