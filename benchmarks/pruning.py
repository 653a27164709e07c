"""What pruning the bids loses, on real rounds that are bid for a second time and more fully.

What ``ccpso`` wins from the pruned bids is set against the proven bound on what any solver could
win from the fuller ones, so a loss includes the solver's own gap and the slack of that bound.
"""

from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

from benchmarks.real_hour import Run, real_hour, timed_run
from bidgen import BidGenerator, Bids
from matching import clear
from scenarios import Scenario

COLUMNS = "rounds of the real hour", "the fuller bids have", "savings lost"


class _Round(NamedTuple):
    """A round's pruned bids, and the means to bid again under other rules."""

    objective: str
    pruned: Bids
    bid_with: Callable[[dict[str, Any]], Bids]


class RoundSample:
    """Keeps every so many rounds of a run, so that they can be bid for again off the clock."""

    def __init__(self, every: int) -> None:
        self._every = every
        self.rounds: list[_Round] = []

    def run(self, scenario: Scenario) -> Run:
        """Time a run, and keep its rounds in place of any from an earlier one."""
        every, numbers, objective = self._every, count(1), scenario.matching.objective
        rounds = self.rounds = []

        class Recorder(BidGenerator):
            def __init__(self, traffic: Any, rules: Any, meeting: Any, **more: Any) -> None:
                super().__init__(traffic, rules, meeting, **more)
                self.under = lambda changes: BidGenerator(
                    traffic, rules._replace(**changes), meeting, **more
                )

            def bid(self, *people: Any, **how: Any) -> Bids:
                bids = super().bid(*people, **how)
                if next(numbers) % every == 0 and bids.size:
                    kept = [records.copy() for records in people]
                    pruned = Bids(bids.auction, lambda _: [], bids.start, bids.prices)
                    rounds.append(_Round(objective, pruned, lambda to: self.under(to).bid(*kept)))
                return bids

        with patch("simulator.day.scheme.BidGenerator", Recorder):
            return timed_run(scenario)

    def loss(self, fuller: dict[str, Any]) -> float:
        """The share of the kept rounds' value that is lost, beside bids under `fuller` rules."""
        won = most = 0.0
        for objective, pruned, bid_with in self.rounds:
            known = {"start": pruned.start, "prices": pruned.prices}
            won += clear(pruned.auction, objective=objective, **known).value
            full = bid_with(fuller)
            most += clear(full.auction, "greedy", objective=objective).bound
        return max(0.0, 1 - won / most)  # Rounding can put a tight bound just below the value.


def measure(data: Path, repeats: int, size: float) -> Iterator[tuple[str, ...]]:
    """The losses do not vary, so nothing is repeated."""
    unpruned = "no pruning", {"pruning": False}
    more_points = "4 meeting points at each end", {"points_per_end": 4}
    for work, changes, every, (beside, fuller) in [
        ("All of them", {}, 1, unpruned),
        ("All, at Manhattan's fitted speeds", {"roads.speeds": "manhattan"}, 1, unpruned),
        ("Every fourth, with 5 minutes between rounds", {"matching.interval_s": 300}, 4, unpruned),
        ("Every tenth, with walks of 300 m", {"rides.max_walk_m": 300}, 10, more_points),
    ]:
        sample = RoundSample(every)
        sample.run(real_hour(data, size).changed(changes))
        yield work, beside, f"{sample.loss(fuller):.2%}"
