"""An employer's week: standing groups beside daily rounds, and beside the optimum."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.commutes import hospital, hospital_staff
from bidgen import form_groups
from matching import clear, prices_of
from scenarios import Result, Scenario
from tests.support.workplaces import BruteForce, best_choice, bids_of, random_workplace

COLUMNS = "case", "finding"
WORKPLACES, SAMPLES, SAMPLED_STAFF = 20, 3, 200
_GROUPS = {"matching.standing_groups": True}


def measure(data: Path, repeats: int, size: float) -> Iterator[tuple[str, str]]:
    staff = hospital_staff(data, size)
    yield from _beside_daily_rounds(hospital(data, staff))
    yield _beside_brute_force(max(1, round(WORKPLACES * size)))
    yield _beside_highs(data, staff, max(30, round(SAMPLED_STAFF * size)))


def _beside_brute_force(workplaces: int) -> tuple[str, str]:
    same, shares = [], []
    for seed in range(workplaces):
        workplace = random_workplace(seed, 12)
        feasible = BruteForce(workplace).groups()
        every = form_groups(*random_workplace(seed, 12, pruning=False))
        same.append(bids_of(every).keys() == feasible.keys())
        shares.append(form_groups(*workplace).value / best_choice(feasible))
    return (
        f"{workplaces} workplaces of 12, beside brute force",
        f"The feasible groups are the same in {sum(same)}, and those chosen are worth at least "
        f"{min(shares):.1%} of the optimum.",
    )


def _beside_highs(data: Path, staff: pd.DataFrame, people: int) -> tuple[str, str]:
    shares = []
    for seed in range(SAMPLES):
        scenario = hospital(data, staff.sample(people, random_state=seed)).changed(_GROUPS)
        found = scenario.run().rounds["value"].iloc[0]
        shares.append(found / _optimum(scenario, found))
    return (
        f"{SAMPLES} samples of {people} staff, beside HiGHS",
        f"The groups are worth {min(shares):.1%} to {max(shares):.1%} of the optimum with no "
        "pruning.",
    )


def _optimum(scenario: Scenario, found: float) -> float:
    """HiGHS is spared the groups that the prices prove to be in no answer as good as `found`."""
    unpruned = {"bids.pruning": False, "matching.solver": "greedy", "matching.save_rounds": [0]}
    auction = scenario.changed(unpruned).run().auctions[0]
    price = prices_of(auction, fine=True)
    net = auction.bid_savings - price[auction.bid_driver]
    net -= np.add.reduceat(price[auction.offer_passenger], auction.bid_start[:-1])
    # No answer has more groups than half of the people.
    bound = price.sum() + max(0.0, net.max()) * len(auction.passenger_price) / 2
    clearing = clear(auction.with_bids(net >= found - bound - 1e-6), "exact")
    return clearing.bound or clearing.value


def _beside_daily_rounds(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Stability costs cars only against rounds that know as much, so some have an hour's notice."""
    absences = {"cancellations.drivers": 0.05, "cancellations.passengers": 0.05}
    ahead = {"demand.announce_ahead_s": 3600, "matching.interval_s": 1800}
    for share in 0.3, 1.0:
        for name, changes in {
            "daily rounds": {},
            "daily rounds with notice": ahead,
            "standing groups": ahead | _GROUPS,
        }.items():
            result = scenario.changed(changes | absences | {"demand.participation": share}).run()
            summary = result.summary
            yield (
                f"{share:.0%} take part, in {name}",
                f"{summary['cars']:,} of {summary['solo_cars']:,} cars come, "
                f"{summary['peak_parking']:,} at the peak. {summary['stranded']:,} are stranded, "
                f"and {_kept_pairs(result):.0%} of pairs last.",
            )


def _kept_pairs(result: Result) -> float:
    """Of the pairs in a car on Tuesday who both work on Wednesday, those who share again."""
    out = result.trips.query("leg == 'out' and outcome != 'cancelled'")
    tuesday, wednesday = (out[out["weekday"] == day].set_index("person") for day in ("Tue", "Wed"))
    both = tuesday[["ride_id"]].dropna().join(wednesday["ride_id"].rename("next"), how="inner")
    pairs = both.reset_index().merge(both.reset_index(), on="ride_id").query("person_x < person_y")
    return float((pairs["next_x"] == pairs["next_y"]).fillna(False).mean())
