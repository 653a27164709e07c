"""One round's cars and requests, with plain Python over the kernels that bid for them."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from threading import Event
from typing import Any, TypeVar

import numpy as np

from bidgen.bids.bounding import BranchState, bound_nets
from bidgen.bids.bundles import (
    INFEASIBLE_COUNT,
    NO_BUNDLES,
    OUT_OF_ROOM,
    SEATS,
    BundleSearch,
    Candidates,
    Claims,
    Flags,
    Floats,
    Ints,
    make_bids,
)
from bidgen.bids.screening import Landmarks, Screen
from bidgen.rides.meeting import MeetingPoints
from bidgen.rides.ordering import plan_routes
from bidgen.rides.records import BUNDLE, MAX_PASSENGERS, STOP, BidRules, Records
from bidgen.rides.workspace import OFFER, VISIT, Workspace
from bidgen.routing import Legs, Router, Traffic
from matching import Auction

Done = TypeVar("Done")

_CARS_FOR_A_THREAD = 1_000
_CARS_TO_ORDER = 100
_BIDS_AT_ONCE = 50_000
_BUNDLES_AT_ONCE = 20_000
_NO_CLAIMS = Claims(NO_BUNDLES, np.empty(0, np.int64), np.empty(0, np.bool_))


class OutOfRoomError(Exception):
    """Without pruning, there are more bundles than the lists hold. They need `least_room`."""

    def __init__(self, least_room: float) -> None:
        self.least_room = least_room


@dataclass(frozen=True)
class BiddingContext:
    """What stays the same from round to round. There is a cache of legs for each thread."""

    traffic: Traffic
    rules: BidRules
    meeting: MeetingPoints
    points_per_end: int
    landmarks: Landmarks
    leg_caches: list[Records]


class Bidders:
    """Cars and requests, as `with_worth` gives them. No result depends on the number of threads.

    `variants` are further ways to make some of the requests, as by way of a car park. The kernels
    take them for requests of their own, and a bundle's members are rows of `ways`: the requests and
    then the variants. Prices and the auction go by passenger, the row of `requests` in `person`.
    """

    def __init__(
        self,
        context: BiddingContext,
        cars: Records,
        requests: Records,
        promises: Records,
        variants: Records | None = None,
    ) -> None:
        self.context, self.cars, self.requests, self._promises = context, cars, requests, promises
        self.ways, self.person = requests, np.arange(requests.size)
        if variants is not None:
            self.ways = np.concatenate((requests, variants))
            self.person = np.append(
                self.person, places_of(variants["traveller"], requests["traveller"])
            )
        self._legs = self.legs_by(context.traffic.router)
        self._workspaces: dict[int, Workspace] = {}
        self.own_request = places_of(cars["traveller"], requests["traveller"])
        if cars.size and requests.size:
            pace = context.traffic.hourly_factors.min()
            self._screen = context.landmarks.screen(
                self.ways, self.person, cars, context.rules, pace
            )

    def places_of_ways(self, earlier: Records) -> Ints:
        """Where each of an earlier round's `ways` stands among this one's, or -1."""
        if np.unique(earlier["traveller"]).size == earlier.size and self.ways is self.requests:
            return places_of(earlier["traveller"], self.ways["traveller"])
        both = np.concatenate((earlier, self.ways))
        ends = np.column_stack([both[name] for name in ("traveller", "origin", "destination")])
        key = np.unique(ends, axis=0, return_inverse=True)[1].ravel()
        return places_of(key[: earlier.size], key[earlier.size :])

    def legs_by(self, router: Router) -> Legs:
        """The legs between all nodes where these cars could stop."""
        if router.method == "table":
            return router.legs
        doors = np.append(self.ways["origin"], self.ways["destination"])
        stops = self.cars["node"], self.cars["destination"], self._promises["node"]
        return router.legs_among(np.concatenate([*stops, self.context.meeting.nodes_around(doors)]))

    def bid(
        self,
        search: BundleSearch,
        turns: Ints,
        *,
        among: Flags | None = None,
        most_bids: float = np.inf,
    ) -> Records:
        """The bids of some cars, each of which looks at all passengers or only `among` some."""
        if not (turns.size and self.requests.size):
            return NO_BUNDLES
        screen = self._screen if among is None else self._screen.only(among)

        def share(work: Workspace, turns: Ints, stopped: Event) -> Records:
            priced = screen.at_prices(search.price)
            return self._bids(work, search, _NO_CLAIMS, priced, turns, stopped, most_bids)

        if turns.size > _CARS_TO_ORDER and not search.rise:
            # Like cars ask for the same legs, which are then still in the cache.
            turns = turns[self.context.landmarks.like_together(self.cars.take(turns))]
        if search.rise:
            return share(self._workspace(0), turns, Event())
        bundles = joined(self._in_threads(share, turns))
        return bundles.take(bundles["car"].argsort(kind="stable"))

    def can_serve(self, turns: Ints, among: Flags) -> Flags:
        """For each of some cars, whether it may be able to serve any of some passengers."""
        prices = np.zeros(self.requests.size), np.zeros(self.cars.size)
        # A search of no width leaves out whatever it finds.
        search = BundleSearch(0, 1, 1, 0, 0.0, *prices, 0.0, 0.0, np.empty(self.cars.size))
        self.bid(search, turns, among=among)
        return search.left_out[turns] > -np.inf

    def claim(self, search: BundleSearch, turns: Ints, held: Records) -> tuple[Records, Records]:
        """Let cars in turn swap what they hold for better, of what nobody else holds.

        Returns the bids that they made on the way, and what is held in the end.
        """
        claims = Claims(np.zeros(self.cars.size, BUNDLE), self.own_request, self.taken_by(held))
        claims.held[held["car"]] = held
        screen = self._screen.at_prices(np.where(claims.is_taken, np.inf, search.price))
        bids = self._bids(self._workspace(0), search, claims, screen, turns, Event(), np.inf)
        return bids, claims.held[claims.held["parties"] > 0]

    def taken_by(self, bundles: Records) -> Flags:
        """For each request, whether its traveller is in one of the bundles, in either role."""
        taken = np.zeros(self.requests.size + 1, np.bool_)
        taken[self.person[members_of(bundles)]] = taken[self.own_request[bundles["car"]]] = True
        return taken[:-1]

    def bound_nets(
        self, cheapest_legs: Any, price: Floats, turns: Ints, known: Floats, tolerance: float
    ) -> tuple[Floats, Records]:
        """A bound on the net of some cars' bundles, and any bundles with more than is `known`."""
        span_s = self.cars["ready_s"].min(), self.cars["latest_arrival_s"].max()
        hours = np.arange(span_s[0] // 3600, min(span_s[1], span_s[0] + 7 * 86_400) // 3600 + 1)
        pace = self.context.traffic.hourly_factors.take(hours.astype(int), mode="wrap").min(
            initial=1e9
        )
        own = self.requests["charge_per_s"] * (
            self._screen.least_ride_s * pace + self.context.rules.stop_s
        )
        offered = np.flatnonzero(price < np.inf)
        by_gain = offered[
            np.argsort((price + own - self.requests["worth"])[offered], kind="stable")
        ]
        most_net, best = known.copy(), np.zeros(self.cars.size, BUNDLE)

        def share(work: Workspace, turns: Ints, stopped: Event) -> None:
            work, screen = work._replace(cheapest_legs=cheapest_legs), self._screen.at_prices(price)
            given = work, screen, self.context.meeting, BranchState.of(price.size), self.cars
            while turns.size and not stopped.is_set():
                done = bound_nets(*given, turns, price, own, by_gain, tolerance, most_net, best)
                turns = turns[done:]

        self._in_threads(share, turns)
        best["car"] = np.arange(best.size)
        return most_net, best[best["parties"] > 0]

    def revalued(self, bundles: Records) -> Records:
        """Some bundles as they are now. One that cannot be agreed any more is worth -inf."""
        work, bundles = self._workspace(0), bundles.copy()
        ends, no_stops = np.empty(_BUNDLES_AT_ONCE, np.int64), np.empty(0, STOP)
        for first in range(0, bundles.size, _BUNDLES_AT_ONCE):
            some = bundles[first : first + _BUNDLES_AT_ONCE]
            plan_routes(work, self.context.meeting, self.cars, some, no_stops, ends)
        return bundles

    def routes(self, bundles: Records) -> list[Records]:
        """The `STOP` records of each bundle's best route, from the car's start to its arrival."""
        lengths = self.cars["promises"][bundles["car"]] + 2 * bundles["parties"] + 2
        stops, ends = np.empty(lengths.sum(), STOP), np.empty(bundles.size, np.int64)
        plan_routes(self._workspace(0), self.context.meeting, self.cars, bundles, stops, ends)
        return [stops[start:end] for start, end in pairwise([0, *ends.tolist()])]

    def auction(self, bundles: Records) -> Auction:
        """Set bundles out as an auction, whose drivers are the cars and passengers the requests.

        Subsidies and commission go into each passenger's price, so that the winners reflect them.
        Whatever less a variant saves its passenger is part of the bid's cost.
        """
        cars, requests, own_request = self.cars, self.requests, self.own_request
        ways, chosen, seats = self.ways, members_of(bundles), requests["seats"].copy()
        members, cost = self.person[chosen], bundles["cost"].copy()
        price = ways["solo_cost"] + (ways["subsidy"] + ways["driver_subsidy"] - ways["commission"])
        if ways.size > requests.size:
            bid = np.repeat(np.arange(bundles.size), bundles["parties"])
            cost += np.bincount(bid, price[members] - price[chosen], bundles.size)
        start = np.zeros(bundles.size + 1, np.int64)
        bundles["parties"].cumsum(out=start[1:])
        return Auction(
            passenger_seats=seats,
            passenger_price=price[: requests.size],
            driver_solo_cost=cars["plan_cost"].copy(),
            bid_driver=bundles["car"].copy(),
            bid_cost=cost,
            bid_time_cost=bundles["time_cost"].copy() if self.context.rules.counts_time else None,
            bid_start=start,
            offer_passenger=members,
            offer_seats=seats[members],
            driver_as_passenger=own_request if np.count_nonzero(own_request + 1) else None,
        )

    def _bids(
        self,
        work: Workspace,
        search: BundleSearch,
        claims: Claims,
        screen: Screen,
        turns: Ints,
        stopped: Event,
        most_bids: float,
    ) -> Records:
        parts, count = [], 0
        pruning = self.context.rules.pruning
        singles = min(search.width, self.ways.size, search.beam if not pruning else search.width)
        room = max(search.beam, search.keep, singles)
        candidates = Candidates.of(self.ways.size, singles, self.context.rules.max_passengers, room)
        bids = np.empty(
            candidates.bids.size + min(_BIDS_AT_ONCE, turns.size * candidates.bids.size), BUNDLE
        )
        given = work, screen, self.context.meeting, search, candidates, claims
        while turns.size and not stopped.is_set():
            done, written = make_bids(*given, self.cars, turns, bids)
            if done == OUT_OF_ROOM:
                raise OutOfRoomError(_least_room(candidates))
            if (count := count + written) > most_bids:
                raise OutOfRoomError(np.inf)
            parts.append(bids[:written].copy())
            turns = turns[done:]
        return joined(parts)

    def _in_threads(self, job: Callable[[Workspace, Ints, Event], Done], turns: Ints) -> list[Done]:
        """Deal the cars out to threads. A small round is quicker in one."""
        threads, stopped = (
            min(len(self.context.leg_caches), turns.size // _CARS_FOR_A_THREAD),
            Event(),
        )
        if threads < 2:
            return [job(self._workspace(0), turns, stopped)]
        with ThreadPoolExecutor(threads) as pool:
            shares = [(self._workspace(n), turns[n::threads].copy()) for n in range(threads)]
            futures = [pool.submit(job, *share, stopped) for share in shares]
            try:
                return [future.result() for future in futures]
            finally:
                stopped.set()

    def _workspace(self, thread: int) -> Workspace:
        if thread not in self._workspaces:
            self._workspaces[thread] = self._new_workspace(thread)
        return self._workspaces[thread]

    def _new_workspace(self, thread: int) -> Workspace:
        traffic, cars, count = self.context.traffic, self.cars, self.ways.size
        longest_route = cars["promises"].max(initial=0) + 2 * MAX_PASSENGERS + 2
        return Workspace(
            rules=self.context.rules,
            legs=self._legs,
            hourly_factors=traffic.hourly_factors,
            layer_of=traffic.layer_of(1 + np.arange(cars["seats"].max(initial=0) + 1)),
            fastest_layer=len(traffic.router.layers) - 1,
            cheapest_legs=self._legs,
            requests=self.ways,
            promises=self._promises,
            points=np.empty((count, 2, self.context.points_per_end), OFFER),
            offered_by=np.empty(count, np.int64),
            point_count=np.empty((count, 2), np.int64),
            promised=np.empty(longest_route, OFFER),
            members=np.empty(MAX_PASSENGERS, np.int64),
            boards_at=np.empty(MAX_PASSENGERS, np.int64),
            gains=np.empty(MAX_PASSENGERS + 1),
            time_costs=np.empty(MAX_PASSENGERS + 1),
            bundle=np.zeros(1, BUNDLE),
            steps=np.zeros(1, np.int64),
            route=np.zeros(longest_route, VISIT),
            best_route=np.zeros(longest_route, STOP),
            leg_cache=self.context.leg_caches[thread],
        )


def _least_room(candidates: Candidates) -> float:
    """In a crowd, where every pair fits and so does each triple tried, all bundles will."""
    counts: list[int] = candidates.seed_count.tolist()
    if len(counts) < 3 or counts[1] < math.comb(counts[0], 2) or candidates.tally[INFEASIBLE_COUNT]:
        return 0
    return math.comb(counts[0], min(int(candidates.tally[SEATS]), len(counts)))


def joined(parts: list[Records]) -> Records:
    """NumPy is slow to join records field by field, so this joins their bytes."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([part.view(np.uint8) for part in (NO_BUNDLES, *parts)]).view(BUNDLE)


def places_of(some: Ints, among: Ints) -> Ints:
    """Where each of some travellers stands among others, or -1."""
    if not among.size:
        return np.full(some.size, -1)
    order = among.argsort(kind="stable")
    place = order.take(among[order].searchsorted(some), mode="clip")
    return np.where(among[place] == some, place, -1)


def members_of(bundles: Records) -> Ints:
    """The requests of all bundles, one bundle after another."""
    is_member = np.arange(MAX_PASSENGERS) < bundles["parties"][:, np.newaxis]
    return np.asarray(bundles["members"][is_member], np.int64)
