"""What car parks and vans add at a hospital, on an island and in Rouen.

At the hospital and on the island the members are fixed and book both ways, so that each run is one
simulation and every variant has the same members. Rouen has its preset as it is.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from scipy import stats

from benchmarks.commutes import census, hospital_staff
from benchmarks.evidence import beside_rouen
from benchmarks.real_hour import sampled
from scenarios import Scenario
from scenarios.runs.inputs import network_of, trip_table_of
from scenarios.studies.siting import busy_junctions

COLUMNS = "case", "finding"
SEEDS = 3
FIXED_MEMBERS = {"behaviour.joining_response": 0, "demand.both_ways_share": 1}
VANS = {"vans.count": 10}


def hospital_week(data: Path, size: float) -> Scenario:
    roads = data / "regions" / "isle-of-wight" / "roads.osm.pbf"
    week = Scenario(preset="gb", roads=roads, trips=hospital_staff(data, size))
    return week.changed(FIXED_MEMBERS | {"demand.participation": 0.3})


def island_day(data: Path, size: float) -> Scenario:
    day = sampled(census(data / "regions" / "isle-of-wight", preset="gb"), size)
    return day.changed(FIXED_MEMBERS | {"demand.participation": 0.1})


def at_junctions(scenario: Scenario, count: int) -> dict[str, Any]:
    """So many lots of 20 spaces, at the junctions that ``ridebid sites`` would try first."""
    network = network_of(scenario.roads)
    trips = trip_table_of(scenario, network).frame
    return {"rides.lots": busy_junctions(trips, network, 20, count)}


def measure(data: Path, repeats: int, size: float) -> Iterator[tuple[str, str]]:
    week, day = hospital_week(data, size), island_day(data, size)
    own_lots = {"rides.lots": data / "commutes" / "hospital_lots.csv"}
    variants = {"its 6 lots": own_lots, "20 lots and 10 vans": at_junctions(week, 20) | VANS}
    yield from compared("The hospital's week, 30% taking part", week, variants)
    variants = {"20 lots and 10 vans": at_junctions(day, 20) | VANS}
    yield from compared("The island's day, 10% taking part", day, variants)
    yield rouen(data, size)


def compared(
    place: str, base: Scenario, variants: Mapping[str, Mapping[str, Any]]
) -> Iterator[tuple[str, str]]:
    """Each variant beside the place without lots or vans, seed by seed."""

    def summaries(changes: Mapping[str, Any]) -> pd.DataFrame:
        runs = (base.changed({**changes, "seed": seed}).run(threads=1) for seed in range(SEEDS))
        return pd.DataFrame([run.summary for run in runs])

    without = summaries({})
    saved = without[["vehicle_km_saved", "cars_removed"]].mean()
    yield place, "Sharing saves {:,.0f} km and {:,.0f} cars.".format(*saved)
    for name, changes in variants.items():
        runs = summaries(changes)
        km, cars, benefit = (
            interval(without[key] - runs[key]) for key in ("vehicle_km", "cars", "total_cost")
        )
        by_lot, by_van, cost = runs[["lot_riders", "van_riders", "lot_cost"]].mean()
        yield (
            f"With {name}",
            f"{by_lot:,.0f} trips use a lot and {by_van:,.0f} a van, which saves {km} km and "
            f"{cars} cars more. The net benefit is {benefit}, after {cost:,.0f} for the lots.",
        )


def interval(values: pd.Series) -> str:
    margin = values.sem() * stats.t.ppf(0.975, len(values) - 1)
    return f"{values.mean():,.0f} ± {margin:,.0f}".replace("-", "−")


def rouen(data: Path, size: float) -> tuple[str, str]:
    """The same without lots is a row of the benchmark `evidence`."""
    folder = data / "regions" / "rouen"
    base = sampled(census(folder, preset="fr"), size)
    result = base.changed(at_junctions(base, 20)).run(threads=1)
    rates, overlap = beside_rouen(folder, result)
    return (
        "Rouen with 20 lots",
        f"{result.summary['lot_riders']:,} trips use a lot. Journeys a commuter by distance are "
        f"{' : '.join(f'{rate:.1f}' for rate in rates)}, and their overlap with those observed is "
        f"{overlap:.2f}.",
    )
