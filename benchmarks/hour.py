"""The real hour: its own time, what it loses by deciding early, and the street features."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Row
from benchmarks.real_hour import Reference, median_run, real_hour, timed_run
from scenarios import Study

LATE = {"matching.late_commitment": True}


def measure(data: Path, repeats: int, size: float) -> Iterator[Row]:
    hour = real_hour(data, size)
    reference = Reference(hour)
    best = timed_run(hour.changed({"matching.hindsight": True}))
    most = best.summary["hindsight_savings"]
    yield Row("With hindsight: the whole hour matched at once", best.cost, f"It saves {most:,.0f}.")

    # Hindsight is the best of the plain hour's rides, so it is no yardstick for the other features.
    same_rides = {
        "With `matching.certify`": {"matching.certify": True},
        "With late commitment": LATE,
        "With late commitment and 5 minutes' notice": LATE | {"matching.notice_s": 300},
    }
    street = Study.load("street").variants
    features = {
        "With joining en route": street["en route"],
        "With half of the people in either role": street["either role"],
        "With meeting points within 300 m": street["meeting points"],
        "With cancellations": street["cancellations"],
        "With those four and late commitment": street["all five"],
    }
    for work, changes in (same_rides | features).items():
        run, ratio = reference.beside(hour.changed(changes), repeats)
        savings, gap, full_gap = (run.summary[name] for name in ("savings", "gap", "full_gap"))
        if full_gap is not None:
            outcome = f"proves a `gap` of {gap:.2%} and a `full_gap` of {full_gap:.2%}"
        elif work in same_rides:
            outcome = f"saves {savings:,.0f}, or {savings / most:.1%} of hindsight"
        else:
            outcome = f"saves {savings:,.0f}"
        yield Row(work, run.cost, f"It takes {ratio:.1f} times the hour, and {outcome}.")

    plain = median_run(reference.runs)
    savings = plain.summary["savings"]
    yield Row(
        f"A real hour of {plain.trips:,} taxi trips in Manhattan",
        plain.cost._replace(peak_mb=reference.runs[0].cost.peak_mb),  # before any other work
        f"The simulation phase takes {plain.simulation_s:.2f} s. Sharing saves {savings:,.0f}, "
        f"or {savings / most:.1%} of what hindsight could.",
        is_headline=True,
    )
