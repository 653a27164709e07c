"""Matching for `benefit` beside matching for `savings`, where time has a value."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from scipy.stats import ttest_rel

from benchmarks.commutes import campus
from benchmarks.real_hour import real_hour, sampled
from scenarios import Scenario

COLUMNS = "demand", "matched for `savings`", "for `benefit`", "difference, with its 95% interval"
SEEDS = 5


def measure(data: Path, repeats: int, size: float) -> Iterator[tuple[str, ...]]:
    appraisal = Scenario.load("appraisal")
    values = {f"behaviour.{name}": value for name, value in appraisal.behaviour}
    values["demand.patience_s"] = appraisal.demand.patience_s
    hour = real_hour(data, size).changed(values)
    yield _beside_savings("The real hour", hour)
    yield _beside_savings("With late commitment", hour.changed({"matching.late_commitment": True}))
    commuters = sampled(campus(data / "roads/manhattan.graphml.gz", 1_000), size).changed(values)
    yield _beside_savings("A campus of 1,000 in Manhattan", commuters)


def _beside_savings(work: str, scenario: Scenario) -> tuple[str, ...]:
    def net_benefits(objective: str) -> list[float]:
        changes = ({"seed": seed, "matching.objective": objective} for seed in range(SEEDS))
        return [scenario.changed(change).run().summary["net_benefit"] for change in changes]

    found = [net_benefits(objective) for objective in ("benefit", "savings")]
    benefit, savings = map(fmean, found)
    low, high = ttest_rel(*found).confidence_interval()
    difference = f"{benefit - savings:+,.1f} ({low:,.1f} to {high:,.1f})".replace("-", "−")
    return work, f"{savings:,.1f}", f"{benefit:,.1f}", difference
