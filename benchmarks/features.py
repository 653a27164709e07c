"""What the commuters' features cost: choices and traffic, standing groups, and lots with vans."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks import lots
from benchmarks.commutes import census, hospital, hospital_staff
from benchmarks.evidence import in_pounds
from benchmarks.measuring import Row
from benchmarks.real_hour import sampled, timed_run

NO_CHOICES = {
    "behaviour.mode_choice": False,
    "behaviour.joining_response": 0,
    "behaviour.stranding_cost": None,
}


def measure(data: Path, repeats: int, size: float) -> Iterator[Row]:
    """Each run is long enough to be made once."""
    yield from choices(data, size)
    yield from standing_groups(data, size)
    for place, base in {
        "The island's day": lots.island_day(data, size),
        "The hospital's week": lots.hospital_week(data, size),
    }.items():
        added = lots.at_junctions(base, 20) | lots.VANS
        without, cost = timed_run(base).cost, timed_run(base.changed(added)).cost
        finding = f"It takes {cost.cpu_s / without.cpu_s:.1f} times as long as without them."
        yield Row(f"{place}, with 20 lots and 10 vans", cost, finding)


def choices(data: Path, size: float) -> Iterator[Row]:
    """Each run has a seed of its own, so that it can reuse nothing from the one before."""
    island = sampled(census(data / "regions" / "isle-of-wight", preset="gb"), size)
    charged = island.changed({"policy.parking_charge": in_pounds(5)})
    fed = charged.changed({"traffic.feedback": True, "traffic.demand_factor": 2.6})
    fed.changed({"trips.sample": 500, "seed": 3}).run()  # loads the roads and the kernels
    once = timed_run(charged.changed(NO_CHOICES)).cost
    yield Row("The island with a parking charge, where nobody chooses", once)
    for seed, (work, scenario) in enumerate(
        {"With all choices": charged, "With traffic that reacts, too": fed}.items(), start=1
    ):
        cost = timed_run(scenario.changed({"seed": seed})).cost
        yield Row(work, cost, f"It takes {cost.cpu_s / once.cpu_s:.1f} times the first row.")


def standing_groups(data: Path, size: float) -> Iterator[Row]:
    staff = hospital_staff(data, size)
    tuesday = staff[staff["days"].str.contains("Tue")].assign(days="Tue")
    day = timed_run(hospital(data, tuesday))
    week = timed_run(hospital(data, staff, matching={"standing_groups": True}))
    auction = week.rounds.iloc[0]
    yield Row(
        f"The week of a hospital's {len(staff):,} staff, all in the scheme, with standing groups",
        week.cost,
        f"It takes {week.cost.cpu_s / day.cost.cpu_s:.1f} times a day that is matched in rounds. "
        f"Its {auction['winners']:,.0f} groups are {1 - auction['value'] / auction['bound']:.2%} "
        "under the bound on their bids.",
    )
