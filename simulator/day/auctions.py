"""One auction: bids are made, cleared and bounded. And the whole day as one, in hindsight."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidgen import STOP, Bids, Records, Stop
from matching import clear
from simulator.day.custom_pricing import PricingRule, RoundTables, some_of
from simulator.day.lots import Lots
from simulator.day.scheme import Scheme
from simulator.day.travellers import Day
from simulator.day.vehicles import as_stops
from simulator.demand.population import NO_TRIP
from simulator.events import Hindsight
from simulator.stopwatch import Stopwatch

# A larger day is matched in windows of so many people, in the order of their departures. A window
# keeps the rides that begin in its first part, and leaves the rest to the next.
WINDOW, STRIDE = 30_000, 20_000
_LEAST_PER_SIZE = 160  # a driver has the whole day's passengers to choose from


class Cleared(NamedTuple):
    """An auction's cars, requests and bids, its winners with their routes, and what is proven."""

    cars: Records
    requests: Records
    bids: Bids
    winners: NDArray[np.int64]
    routes: list[Records]
    value: float = 0.0
    bound: float = 0.0
    incentive: float = 0.0
    full_bound: float = math.nan


class Market:
    """Holds the auctions of one day, each with a seed of its own."""

    def __init__(
        self, scheme: Scheme, day: int, stopwatch: Stopwatch, lots: Lots | None = None
    ) -> None:
        self._generator, self._matching = scheme.generator, scheme.settings.matching
        self._seeds, self._stopwatch = scheme.settings.stream("solver", day), stopwatch
        self._scheme, self._lots = scheme, lots
        self._rule = PricingRule(scheme, lots, day) if scheme.settings.policy.pricing else None

    def hold(
        self,
        cars: Records,
        requests: Records,
        promises: Records,
        earlier: Cleared | None = None,
        variants: Records | None = None,
        *,
        is_open: bool = False,
    ) -> Cleared:
        """Let the cars bid for the requests, and pick the winners with the scheme's solver.

        `promises` are the stops that cars on the road must still make. `earlier` is an auction of
        mostly the same people, which spares much of the search. If it `is_open`, most of its
        winners have not been made firm, and the bidding goes on from them. `variants` are the same
        requests by way of lots.
        """
        seed, is_total = int(self._seeds.integers(2**31)), self._matching.objective != "incentive"
        last = earlier.bids if earlier else None
        # Under a user's prices, the winners' numbers are not those that the generator gave them.
        goes_on = is_open and not self._rule
        standing = earlier.winners if earlier and goes_on else None
        with self._stopwatch("bids"):
            bids = self._generator.bid(
                cars,
                requests,
                promises,
                seed=seed,
                guided=is_total,
                earlier=last,
                standing=standing,
                variants=variants,
            )
        if self._rule and bids.size:
            with self._stopwatch("pricing"):
                bids = self._rule.accepted(cars, requests, bids)
        cleared = Cleared(cars, requests, bids, np.empty(0, np.int64), [])
        if bids.size:
            cleared = self._cleared(cleared, seed)
        return self._certified(cleared) if self._matching.certify and is_total else cleared

    def margin(self, driver: int, rider: int) -> float:
        """What a user's pricing rule leaves the operator of a winning rider's price."""
        return self._rule.margin(driver, rider) if self._rule else 0.0

    def _cleared(self, auction: Cleared, seed: int) -> Cleared:
        matching, bids = self._matching, auction.bids
        with self._stopwatch("clearing"):
            clearing = clear(
                bids.auction,
                matching.solver,
                objective=matching.objective,
                min_incentive=matching.min_incentive,
                seed=seed,
                as_published=matching.as_published,
                options=matching.options,
                start=bids.start,
                prices=bids.prices,
                tables=lambda shown: RoundTables(
                    self._scheme, self._lots, auction.cars, auction.requests, some_of(bids, shown)
                ),
            )
        with self._stopwatch("bids"):
            routes = bids.routes(clearing.bids) if clearing.bids.size else []
        return auction._replace(
            winners=clearing.bids,
            routes=routes,
            value=clearing.value,
            bound=math.nan if clearing.bound is None else clearing.bound,
            incentive=clearing.incentive,
        )

    def _certified(self, cleared: Cleared) -> Cleared:
        """With the bound on every feasible bundle, bid for or not, where one can be proven."""
        with self._stopwatch("certifying"):
            bound = self._generator.full_bound(cleared.bids)
        if bound is None:
            return cleared
        bound = max(bound, cleared.value)  # A tight bound can fall short of it by rounding.
        return cleared._replace(bound=min(cleared.bound, bound), full_bound=bound)


def disjoint(routes: list[Records]) -> list[list[Stop]]:
    """The paper's constraints let winning bids overlap. A person goes with the first of them."""
    kept, taken = [], set[int]()
    for route in map(as_stops, routes):
        if taken.isdisjoint(travellers := [stop.traveller for stop in route]):
            kept.append(route)
            taken.update(travellers)
    return kept


def record_hindsight(day: Day) -> None:
    """Match the day's trips in one auction, as if all had been known from the start.

    It shows what deciding round by round loses. It has those who took part and did travel, each
    from home, and nobody joins a car on the way.
    """
    scheme, settings, trips = day.scheme, day.scheme.settings, day.scheme.trips
    objective, policy = settings.matching.objective, settings.policy
    ran_out = policy.budget is not None and not scheme.budget.is_open
    if objective == "incentive" or ran_out or (scheme.way_home != NO_TRIP).any() or day.lots:
        return
    generator = scheme.generator_of(max(settings.bids.per_size, _LEAST_PER_SIZE))
    is_free = day.members.copy()
    is_free[list(day.cancelled)] = False
    order = np.argsort(scheme.requests["earliest_s"], kind="stable")
    order = order[is_free[order]]
    place = np.zeros(len(trips), np.int64)
    place[order] = np.arange(order.size)
    can_ride = (trips["role"] != "driver").to_numpy()
    real_cost = trips["chosen_running_cost"].to_numpy()
    # That fear decides who rides, but is no part of anyone's gain.
    fear = scheme.stranding_fear(np.arange(len(trips))) * (objective == "benefit")

    rides, value, savings, seeds = 0, 0.0, 0.0, settings.stream("hindsight")
    for first in range(0, max(1, order.size - WINDOW + STRIDE), STRIDE):
        window = np.sort(order[max(0, first - WINDOW + STRIDE) : first + WINDOW])
        window = window[is_free[window]]
        cars = scheme.cars[window[scheme.cars["seats"][window] > 0]]
        requests = scheme.requests_at(window[can_ride[window]], -math.inf)
        bids = generator.bid(cars, requests, np.empty(0, STOP), seed=int(seeds.integers(2**31)))
        auction = bids.auction
        won = clear(auction, objective=objective, seed=seeds, start=bids.start, prices=bids.prices)
        time_cost = (
            np.zeros(auction.bid_cost.size)
            if auction.bid_time_cost is None
            else auction.bid_time_cost
        )
        for bid, route in zip(won.bids, bids.routes(won.bids), strict=True):
            travellers = np.unique(route["traveller"])
            if first + WINDOW >= order.size or place[travellers].min() < first + STRIDE:
                is_free[travellers] = False
                rides += 1
                riders = travellers[travellers != route["traveller"][0]]
                value += auction.bid_savings[bid] - time_cost[bid] + fear[riders].sum()
                savings += real_cost[travellers].sum() - route["length_m"].sum() * scheme.cost_per_m
    day.record(Hindsight(day.calendar.now_s, rides, value, savings, objective == "benefit"))
