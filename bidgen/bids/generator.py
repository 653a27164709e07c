"""The bid generator: cars and requests in, an auction out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bidgen.bids.bidders import Bidders, BiddingContext, OutOfRoomError, places_of
from bidgen.bids.bundles import NO_BUNDLES, BundleSearch, Floats
from bidgen.bids.column_generation import USUAL_WIDTH, BidPool, full_bound
from bidgen.bids.newcomers import NOBODY, LastRound, changes_since
from bidgen.bids.screening import Landmarks
from bidgen.rides.meeting import MeetingPoints
from bidgen.rides.records import BUNDLE, REQUEST, BidRules, Records, with_worth
from bidgen.rides.workspace import new_leg_cache
from bidgen.routing import Layer, Router, Traffic
from matching import Auction, InputError

MAX_BUNDLES_OF_A_CAR = 2_000_000
MAX_BIDS = 20_000_000


@dataclass(frozen=True)
class Bids:
    """A round's auction, whose drivers and passengers are the cars and requests in their order.

    Attributes
    ----------
    routes
        Takes the numbers of some bids and gives their stops, from the car's start to the driver's
        arrival.
    start, prices
        What `matching.clear` can go on from, if the bidding was guided.
    """

    auction: Auction
    routes: Callable[[NDArray[np.int64]], list[Records]]
    start: NDArray[np.int64] | None = None
    prices: Floats | None = None
    _pool: Callable[[], BidPool] | None = None
    _known: LastRound = NOBODY
    _calm_rounds: int = 0

    @property
    def size(self) -> int:
        """The number of bids."""
        return self.auction.bid_cost.size


class _NoBids(Bids):
    """Most rounds of thin demand. To set out the auction would take longer than all the rest."""

    size = 0
    _pool: Callable[[], BidPool]

    def __init__(self, pool: Callable[[], BidPool], known: LastRound) -> None:
        vars(self).update(routes=lambda _: [], _pool=pool, _known=known)

    @cached_property
    def auction(self) -> Auction:
        return self._pool().bidders.auction(NO_BUNDLES)


class BidGenerator:
    """Makes bids on one network. They do not depend on the number of `threads`.

    `usual_departure_s` is when each traveller would leave alone; by default, at the earliest.
    """

    def __init__(
        self,
        traffic: Traffic,
        rules: BidRules,
        meeting: MeetingPoints | None = None,
        *,
        threads: int = 1,
        usual_departure_s: Floats | None = None,
    ) -> None:
        meeting = meeting or MeetingPoints.at_doors(traffic.network)
        every_point = int(np.diff(meeting.start).max())
        points = min(every_point, 1 + rules.points_per_end) if rules.pruning else every_point
        landmarks = Landmarks(traffic.router, len(traffic.router.layers) - 1, meeting)
        leg_caches = [new_leg_cache(traffic.router) for _ in range(threads)]
        self._context = BiddingContext(traffic, rules, meeting, points, landmarks, leg_caches)
        self._offers_every_point, self._usual_departure_s = points == every_point, usual_departure_s

    def bid(
        self,
        cars: Records,
        requests: Records,
        promises: Records,
        *,
        seed: int = 0,
        guided: bool = True,
        earlier: Bids | None = None,
        standing: NDArray[np.int64] | None = None,
        variants: Records | None = None,
    ) -> Bids:
        """The bids of `CAR` records for `REQUEST` records, beside the `STOP` records promised.

        Parameters
        ----------
        seed
            Breaks the ties between bundles.
        guided
            Prune by the prices that maximising the bids' total gives people, not by value alone.
        earlier
            The last round's bids. A car that found nothing then looks only after a change.
        standing
            Its winners, if they are still open: the bidding goes on from them.
        variants
            More `REQUEST` records of the same travellers, each with a car park or station for one
            end. Their times and `solo_cost` are what is left once the rest of the trip is made. A
            bid serves a traveller in one way only, and its route shows which.
        """
        context, rules = self._context, self._context.rules
        known = earlier._known if earlier and rules.pruning else NOBODY
        roads = context.landmarks, context.traffic.hourly_factors, rules.stop_s
        variants = variants if variants is not None and variants.size else None
        ways = requests if variants is None else np.concatenate((requests, variants))
        changes = changes_since(known, cars, ways, *roads)

        def new_pool() -> BidPool:
            return BidPool(self._bidders(cars, requests, promises, variants), seed)

        if not np.count_nonzero(changes.may_bid):
            return _NoBids(new_pool, LastRound.of(cars, requests))

        pool, kept = new_pool(), None
        if earlier and earlier._pool and standing is not None and standing.size and guided:
            kept = earlier._pool().standing(standing)
        if not rules.pruning:
            pool.bundles = self._every_bundle(pool.bidders)
        elif not guided:
            pool.open(changes, rules.per_size, keep=rules.per_size)
        elif not (kept and pool.resume(kept, changes, rules.per_size)):
            pool.open(changes, min(rules.per_size, USUAL_WIDTH))
            pool.guide(rules.per_size, earlier._calm_rounds if earlier else 0)
        return Bids(
            pool.bidders.auction(pool.bundles),
            lambda bids: pool.bidders.routes(pool.bundles.take(bids)),
            pool.start if pool.held.size else None,
            pool.price if pool.is_priced else None,
            lambda: pool,
            LastRound.of(cars[pool.is_idle], requests),
            pool.calm_rounds,
        )

    def full_bound(self, bids: Bids) -> float | None:
        """The most that any set of feasible bundles of a round is worth, bid for or not.

        None is proven where pruning leaves out meeting points, or requests have variants.
        """
        if bids._pool is None or not self._offers_every_point:
            return None
        pool = bids._pool()
        if pool.bidders.ways.size > pool.bidders.requests.size:
            return None
        return full_bound(pool, pool.bidders.legs_by(self._cheapest_router))

    def replan(self, car: Records, promises: Records) -> Records:
        """The stops of one car with no new passenger: none if it cannot keep its promises."""
        return self._bidders(car, np.empty(0, REQUEST), promises).routes(np.zeros(1, BUNDLE))[0]

    def _bidders(
        self, cars: Records, requests: Records, promises: Records, variants: Records | None = None
    ) -> Bidders:
        usual_s, rules = self._usual_departure_s, self._context.rules
        car_s, request_s = cars["ready_s"], requests["earliest_s"]
        sets_out_s = car_s if usual_s is None else usual_s[cars["traveller"]]
        if usual_s is not None:
            car_s = np.where(cars["parked"], sets_out_s, car_s)
            request_s = usual_s[requests["traveller"]]
        cars = with_worth(cars, car_s, rules, self._context.traffic.first_layer(sets_out_s))
        if variants is not None:
            own = places_of(variants["traveller"], requests["traveller"])
            if (own < 0).any():
                raise InputError("Each variant must be of a traveller who has a request.")
            access_s = variants["earliest_s"] - requests["earliest_s"][own]
            variants = with_worth(variants, request_s[own] + access_s, rules)
        requests = with_worth(requests, request_s, rules)
        return Bidders(self._context, cars, requests, promises, variants)

    def _every_bundle(self, bidders: Bidders) -> Records:
        cars, requests, room = bidders.cars.size, bidders.requests.size, 64
        prices = np.zeros(requests), np.zeros(cars)
        while True:
            search = BundleSearch(
                bidders.ways.size, room, room, 0, 0.0, *prices, np.inf, 0.0, np.empty(cars)
            )
            try:
                return bidders.bid(search, np.arange(cars), most_bids=MAX_BIDS)
            except OutOfRoomError as error:
                if room >= MAX_BUNDLES_OF_A_CAR or error.least_room > MAX_BUNDLES_OF_A_CAR:
                    raise InputError(
                        f"A round has over {MAX_BIDS:,} bids, or a driver over "
                        f"{MAX_BUNDLES_OF_A_CAR:,}. Turn bids.pruning on, or lower "
                        "bids.max_passengers."
                    ) from None
                room = min(8 * room, MAX_BUNDLES_OF_A_CAR)

    @cached_property
    def _cheapest_router(self) -> Router:
        """A stop on the way may make a fastest route cheaper, but never one of these."""
        traffic = self._context.traffic
        toll = np.min([layer.toll for layer in traffic.every_layer], axis=0)
        cost = traffic.network.edge_length_m * self._context.rules.cost_per_m + toll
        layer = Layer(traffic.network.edge_time_s, toll, cost)
        return Router(traffic.network, [layer], threads=len(self._context.leg_caches))
