"""Column generation: bid, price the people, and bid again.

A large round has far too many feasible bundles to list. Each car therefore bids for a few, and the
pool of those bids gives each person a dual price. Cars then look for bundles that are worth more
than their people's prices, until the prices settle. Without this, drivers who are alike would all
bid for the same passengers and leave the rest in no bid.

The same prices bound what the bundles that nobody bid for could add: see `full_bound`.
"""

from copy import copy, deepcopy
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from bidgen.bids.bidders import Bidders, joined, places_of
from bidgen.bids.bundles import NO_BUNDLES, BundleSearch, Floats, Ints
from bidgen.bids.newcomers import Changes, Flags
from bidgen.rides.records import BUNDLE, MAX_PASSENGERS, Records
from matching import clear, prices_of

USUAL_WIDTH = 40

_FIRST_KEEP = 5  # the opening pass keeps so many times the bids of a later one
_WORTH_PROBING = 20  # from so many idle cars on, a quick test picks those that need search
_MOST_PASSES = 5
_SETTLED = 0.004  # a pass that raises the sum of the prices by a smaller share is the last
_BUSY, _CROWDED = 0.25, 0.5  # shares of the cars that have more passengers than they can try
# Rises of the prices, which overstate the gain. A pass costs a busy round several times as much.
_WORTH_GUIDING, _WORTH_GUIDING_IF_BUSY, _WORTH_FITTING = 0.02, 0.04, 0.08
_CALM_ROUNDS = 3  # that go without a sample, after one that found little to gain
_LEAST_SAMPLE = 8  # cars, from which the rise of the prices is estimated
_MOST_TRIALS = 3  # trial clearings in a crowded round
_FITS = 0.002  # a trial within this share of the prices is the last
# The last few tenths of a percent take most of the time, so a round of many cars goes without them.
_LARGE = 2_000
_SETTLED_IF_LARGE, _FITS_IF_LARGE = 0.1, 0.008
_FIRM = 0.6  # the share of a trial's rides that stay
_TRIMMED_FROM = 5_000  # bids in the pool, above which hopeless ones are dropped
_LOOKS_IN_A_ROUND = 400  # about so many standing bidders look at all passengers again
_MOST_ROUNDS_BETWEEN_LOOKS = 8
# In typical values of a bid:
_DEPTH = 0.05  # a car bids for bundles that fall at most this far short of its own price
_REFIT_DEPTH = 0.1  # the same, for the people of the rides that were broken up
_TRIMMED_DEPTH = 0.3  # a bid that falls further short is dropped from a large pool
_REFIT_NOISE = 0.02  # added at random to rides' losses, so that each refit breaks up other rides
_JITTER = 0.002  # added at random to the ranks of requests, so that like cars try different ones
_TIE = 1e-6  # the same where prices stand still: enough only to break exact ties


class Standing(NamedTuple):
    """Bids and prices that stay from one round to the next, with their people as they were."""

    bundles: Records
    wins: np.typing.NDArray[np.bool_]
    cars: Records
    requests: Records
    ways: Records
    price: Floats
    rounds: int


class BidPool:
    """A round's bids as they grow, with the prices of its people: passengers first, then cars.

    `held` are bids that can all win, the best set known.
    """

    def __init__(self, bidders: Bidders, seed: int) -> None:
        self.bidders, self._seed = bidders, seed
        self.price = np.zeros(bidders.requests.size + bidders.cars.size)
        self.bundles = self.held = NO_BUNDLES
        self.is_priced, self._is_settled, self._rounds = False, False, 0
        self.is_idle = np.zeros(bidders.cars.size, np.bool_)  # has tried everyone, and has no bid
        self._left_out = np.full(bidders.cars.size, np.inf)
        self.calm_rounds = 0
        self._is_large = bidders.cars.size >= _LARGE
        self._objective = "benefit" if bidders.context.rules.counts_time else "savings"

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    def copy(self) -> Self:
        other = copy(self)
        other._random = deepcopy(self._random)
        return other

    def open(self, changes: Changes, width: int, keep: int = 0) -> None:
        """Every car that has anything new to try bids for the bundles that are worth the most."""
        search = self._search(width, self.price, depth=0.0, rise=0.0, salt=self._seed)
        search = search._replace(
            keep=keep or min(width, _FIRST_KEEP * search.keep), left_out=self._left_out
        )
        turns = self._cars_to_ask(changes).nonzero()[0]
        self._left_out[:] = -np.inf
        self.bundles = self.bidders.bid(search, turns)
        self.is_idle = self._left_out < np.inf
        self.is_idle[self.bundles["car"]] = False

    def _cars_to_ask(self, changes: Changes) -> Flags:
        """The cars that may bid, less the idle ones that prove unable to serve any newcomer."""
        doubtful, may_bid = (
            (changes.may_bid & changes.was_idle).nonzero()[0],
            changes.may_bid.copy(),
        )
        if doubtful.size >= _WORTH_PROBING:
            may_bid[doubtful] = self.bidders.can_serve(doubtful, self._is_new(changes))
        return may_bid

    def _is_new(self, changes: Changes) -> Flags:
        return changes.is_new[: self.bidders.requests.size]

    def guide(self, width: int, calm_rounds: int = 0) -> None:
        """Bid again at the people's prices until they settle.

        A search wider than usual goes on, by doublings, from the very answer that the narrower one
        would get from the default solver. So it never ends worse.

        A sample of the cars shows whether bidding again would pay. Where it did not, the next few
        rounds go without one unless they are busy: `calm_rounds` is how many still may.
        """
        if self._left_out.max() <= 0:  # Every bundle that is worth anything is a bid.
            return
        stage, overloaded = min(width, USUAL_WIDTH), np.mean(self._left_out == np.inf)
        self.reprice()
        if overloaded > _CROWDED:
            rise = np.inf
        elif calm_rounds and overloaded <= _BUSY:
            rise, self.calm_rounds = 0.0, calm_rounds - 1
        else:
            rise = self._sampled_rise(stage)
            self.calm_rounds = _CALM_ROUNDS if rise <= _WORTH_GUIDING / 2 else 0
        is_crowded = bool(overloaded > _BUSY and rise > _WORTH_FITTING)
        if rise > (_WORTH_GUIDING_IF_BUSY if overloaded > _BUSY else _WORTH_GUIDING):
            self._bid_until_settled(stage, thorough=is_crowded)
        if is_crowded:
            self._fit_together(stage)
        while stage < width:
            self.held, stage = self._trial(self._seed), 2 * stage
            self._bid_until_settled(stage, thorough=True)
            self._fit_together(stage)

    def _bid_until_settled(self, width: int, *, thorough: bool) -> None:
        for _ in range(_MOST_PASSES):
            total = self.price.sum()
            raised = self.bid_again(width, self._cars_with_more(), thorough=thorough)
            self.reprice(fine=thorough)
            if raised <= (_SETTLED_IF_LARGE if self._is_large else _SETTLED) * total:
                return

    def _cars_with_more(self) -> Ints:
        """The cars that may have left out a bundle which beats their price."""
        return np.flatnonzero(self._left_out > self.car_price)

    def _sampled_rise(self, width: int) -> float:
        """The share by which the prices would rise if all bid again, judged by a few cars."""
        unsure = self._random.permutation(self._cars_with_more())
        sample = unsure[: max(_LEAST_SAMPLE, unsure.size // 10)]
        if not sample.size:
            return 0.0
        price = np.concatenate((self.request_price, self.car_price))
        before = price.sum()
        self.bidders.bid(self._search(width, price, depth=0.0, rise=1.0), sample)
        return float((price.sum() - before) * unsure.size / sample.size / max(before, 1e-9))

    def resume(self, standing: Standing, changes: Changes, width: int) -> bool:
        """Take over the last round's bids and prices, and say whether they are most of this one's.

        New cars then bid, and a share of the others in turn. The rest look only at new passengers.
        """
        cars, requests = self.bidders.cars["traveller"], self.bidders.requests["traveller"]
        car = places_of(standing.cars["traveller"], cars)
        request = places_of(standing.requests["traveller"], requests)
        if 2 * (car >= 0).sum() < cars.size or 2 * (request >= 0).sum() < requests.size:
            return False
        has_moved = _differ(standing.cars, self.bidders.cars[car]) | (standing.cars["promises"] > 0)
        way = self.bidders.places_of_ways(standing.ways)
        has_waited = _differ(standing.ways, self.bidders.ways[way])
        bundles = standing.bundles.copy()
        is_member = np.arange(MAX_PASSENGERS) < bundles["parties"][:, np.newaxis]
        is_stale = (has_waited.take(bundles["members"], mode="clip") & is_member).any(axis=1)
        is_stale |= has_moved[bundles["car"]]
        bundles["car"] = car[bundles["car"]]
        bundles["members"] = np.where(is_member, way.take(bundles["members"], mode="clip"), 0)
        stays = (bundles["car"] >= 0) & (bundles["members"] >= 0).all(axis=1)
        stale = np.flatnonzero(stays & is_stale)
        bundles[stale] = self.bidders.revalued(bundles.take(stale))
        is_open = stays & (bundles["value"] > 0)
        self.held, self.bundles = bundles[is_open & standing.wins], bundles.compress(is_open)
        place = np.concatenate((request, np.where(car >= 0, car + requests.size, -1)))
        self.price[place[place >= 0]] = standing.price[place >= 0]
        self.is_priced, self._rounds = bool(self.price.any()), standing.rounds + 1

        period = min(_MOST_ROUNDS_BETWEEN_LOOKS, 1 + cars.size // _LOOKS_IN_A_ROUND)
        looks = (cars + self._rounds) % period == 0
        looks |= ~np.isin(cars, standing.cars["traveller"])
        self.bid_again(width, np.flatnonzero(looks & changes.may_bid))
        others = np.flatnonzero(~looks & changes.may_bid)
        self.bid_again(1 + width // 4, others, among=self._is_new(changes))
        self.is_idle = ~changes.may_bid
        self.reprice()
        return True

    def standing(self, winners: Ints) -> Standing:
        wins = np.zeros(self.bundles.size, np.bool_)
        wins[winners] = True
        people = self.bidders.cars, self.bidders.requests, self.bidders.ways
        return Standing(self.bundles, wins, *people, self.price, self._rounds)

    def reprice(self, *, fine: bool = False) -> None:
        """Bring the people's prices up to date with the bids in the pool."""
        if self.bundles.size and (fine or not self._is_settled):
            earlier = self.price if self.is_priced else None
            auction = self.bidders.auction(self.bundles)
            self.price = prices_of(auction, objective=self._objective, earlier=earlier, fine=fine)
            self.is_priced = self._is_settled = True

    def bid_again(
        self, width: int, turns: Ints, *, thorough: bool = False, among: Flags | None = None
    ) -> float:
        """Let some cars bid at the present prices, and say by how much their bids raise them.

        Cars that look only `among` some passengers also try them with the ones that they hold.
        """
        if not turns.size:
            return 0.0
        price = np.concatenate((self.request_price, self.car_price))
        before, search = price.sum(), self._search(width, price, depth=_DEPTH, rise=1.0)
        if thorough:
            search = search._replace(beam=max(search.beam, width // 2))
        if among is not None:
            search = search._replace(companions=np.zeros(self.bidders.cars.size, BUNDLE))
            search.companions[self.held["car"]] = self.held
        self.add(self.bidders.bid(search, self._random.permutation(turns), among=among))
        count, own = self.bidders.requests.size, self.bidders.own_request
        self.price = np.concatenate((price[:count], price[count:] * (own < 0)))
        np.maximum.at(self.price, own[own >= 0], price[count:][own >= 0])
        return float(price.sum() - before)

    def add(self, bundles: Records) -> None:
        """Take in more bids. In a large pool, those far out of the running make way."""
        old = self.bundles
        if old.size > _TRIMMED_FROM:
            old = old[self._nets(old) - self.car_price[old["car"]] > -_TRIMMED_DEPTH * self.typical]
        every = joined([self.held, bundles[bundles["value"] > 0], old])
        self.bundles = every.take(np.unique(_keys(every), return_index=True)[1])
        self._is_settled = False

    @property
    def start(self) -> Ints:
        """The numbers of the bids that are held."""
        return np.flatnonzero(np.isin(_keys(self.bundles), _keys(self.held)))

    @property
    def request_price(self) -> Floats:
        return self.price[: self.bidders.requests.size]

    @property
    def car_price(self) -> Floats:
        """Who may take either role has one price for both."""
        own, price = self.bidders.own_request, self.price[self.bidders.requests.size :]
        return np.where(own >= 0, self.price[own], price)

    @property
    def typical(self) -> float:
        """The mean value of a bid, in money: the unit of the tolerances above."""
        values = self.bundles["value"] if self.bundles.size else self.bidders.requests["solo_cost"]
        return max(float(np.abs(values).sum()) / values.size, 1e-9)

    def _fit_together(self, width: int) -> None:
        """Clear for a trial, and let its winners and the idle cars bid for those who are left.

        Among alike people, bids that are made apart hardly ever fit together so well.
        """
        for _ in range(_MOST_TRIALS):
            turns = self._random.permutation(self.bidders.cars.size)
            bids, self.held = self._fill_up(width, turns, self._trial(self._random))
            short = _FITS_IF_LARGE if self._is_large else _FITS
            fits = self.held["value"].sum() >= (1 - short) * self.price.sum()
            self.add(bids if fits else np.concatenate((bids, self._refit(width, turns))))
            self.reprice(fine=True)
            if fits:
                return

    def _fill_up(self, width: int, turns: Ints, held: Records) -> tuple[Records, Records]:
        """Let cars in turn add to the rides that are `held`, from the people who are still free."""
        search = self._search(width, 0 * self.price, depth=0.0, rise=0.0)
        return self.bidders.claim(search._replace(beam=2, keep=1), turns, held)

    def _refit(self, width: int, turns: Ints) -> Records:
        """Break up the poorest rides that are held, and let their people bid among themselves."""
        loss = self.car_price[self.held["car"]] - self._nets(self.held)
        loss += _REFIT_NOISE * self.typical * self._random.random(loss.size)
        firm = self.held[loss.argsort()[: int(_FIRM * loss.size)]]
        turns = turns[~np.isin(turns, firm["car"])]
        price = np.concatenate((self.request_price, np.zeros(self.bidders.cars.size)))
        search = self._search(width, price, depth=_TRIMMED_DEPTH, rise=0.0)
        claimed, held = self.bidders.claim(search, turns, firm)
        filled, held = self._fill_up(width, turns, held)
        if held["value"].sum() > self.held["value"].sum():
            self.held = held
        price = np.concatenate((self.request_price, self.car_price))
        search = self._search(width, price, depth=_REFIT_DEPTH, rise=0.0)
        search = search._replace(jitter=_JITTER * self.typical)
        apart = self.bidders.bid(search, turns, among=~self.bidders.taken_by(firm))
        return np.concatenate((claimed, filled, apart))

    def _trial(self, seed: int | np.random.Generator) -> Records:
        """The winners, if the bidding ended here."""
        auction, start = self.bidders.auction(self.bundles), self.start
        trial = clear(
            auction,
            objective=self._objective,
            seed=seed,
            start=start if start.size else None,
            prices=self.price if self.is_priced else None,
        )
        return self.bundles[trial.bids]

    def _search(
        self, width: int, price: Floats, *, depth: float, rise: float, salt: int | None = None
    ) -> BundleSearch:
        typical, requests = self.typical, self.bidders.requests.size
        return BundleSearch(
            width=width,
            beam=min(width, max(4, width // 5)),
            keep=min(width, max(2, width // 10)),
            salt=int(self._random.integers(2**62)) if salt is None else salt,
            jitter=typical * (_JITTER if rise else _TIE),
            price=price[:requests],
            car_price=price[requests:],
            depth=depth * typical,
            rise=rise,
            left_out=np.empty(self._left_out.size),
        )

    def _nets(self, bundles: Records) -> Floats:
        """Each bundle's value less its passengers' prices."""
        is_member = np.arange(MAX_PASSENGERS) < bundles["parties"][:, np.newaxis]
        prices = (
            self.request_price[self.bidders.person].take(bundles["members"], mode="clip")
            * is_member
        )
        return np.asarray(bundles["value"] - prices.sum(axis=1))


def _differ(earlier: Records, now: Records) -> Flags:
    changed = earlier.view(np.int64) != now.view(np.int64)
    return np.asarray(changed.reshape(earlier.size, -1).any(axis=1))


def _keys(bundles: Records) -> np.typing.NDArray[np.uint64]:
    """A number for each car and set of passengers, in the order of the cars."""
    is_member = np.arange(MAX_PASSENGERS) < bundles["parties"][:, np.newaxis]
    mixed = ((bundles["members"] + 1) * is_member).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.asarray(bundles["car"].astype(np.uint64) << 41 | mixed.sum(axis=1) >> 23)


# A bound on what any set of feasible bundles is worth, whether they were bid for or not
#
# At any prices that are not negative, no such set is worth more than the passengers' prices plus,
# for each car, the most net that it can have from one bundle. Better prices give a lower bound.

_MOST_BOUNDING_PASSES = 5
_CLOSE_ENOUGH = 0.004  # of the bound, to the prices of the bids known
_TOLERANCE = 0.001  # in typical values of a bid


def full_bound(pool: BidPool, cheapest_legs: Any) -> float:
    """The least bound of a few passes. They work on a copy, so that proving changes no bid."""
    pool, bidders = pool.copy(), pool.bidders
    if not (bidders.cars.size and bidders.requests.size):
        return 0.0
    own_car = np.full(bidders.requests.size + 1, -1)
    own_car[bidders.own_request] = _kinds(bidders.cars, 0)
    request_kind = _kinds(bidders.requests, own_car[:-1])
    car_kind = _kinds(bidders.cars, np.append(request_kind, -1)[bidders.own_request])
    _, turns, copies = np.unique(car_kind, return_index=True, return_counts=True)
    # A bundle has room for only so many of a kind, and one of them may be its own driver.
    is_offered = _rank_in_kind(request_kind) <= bidders.context.rules.max_passengers

    least = np.inf
    for _ in range(_MOST_BOUNDING_PASSES):
        pool.reprice(fine=True)
        price = _mean_of_kind(pool.request_price, request_kind)
        own_price = np.append(price, 0.0)[bidders.own_request]
        known = np.where(
            bidders.own_request >= 0, own_price, _mean_of_kind(pool.car_price, car_kind)
        )
        offered = np.where(is_offered, price, np.inf)
        tolerance = _TOLERANCE * pool.typical
        most_net, better = bidders.bound_nets(cheapest_legs, offered, turns, known, tolerance)
        least = min(least, float(price.sum() + (most_net - own_price)[turns] @ copies))
        if least <= (1 + _CLOSE_ENOUGH) * pool.price.sum():
            break
        short = np.flatnonzero(np.isin(car_kind, car_kind[better["car"]]))
        if request_kind.max() + 1 < request_kind.size:
            # Only the mean prices show which copies of a bundle the bids lack.
            pool.price = np.concatenate((price, known - own_price))
            pool.bid_again(USUAL_WIDTH, short)
        pool.add(better)
        pool.reprice()
        pool.bid_again(USUAL_WIDTH, short)
    return least


def _kinds(records: Records, also: Any) -> Ints:
    """One number for all who differ in nothing but their names."""
    table = records.view(np.int64).reshape(records.size, -1).copy()
    table[:, 0] = also
    rows = table.view(f"V{table.itemsize * table.shape[1]}")[:, 0]
    return np.unique(rows, return_inverse=True)[1]


def _mean_of_kind(values: Floats, kind: Ints) -> Floats:
    return np.asarray(np.bincount(kind, values) / np.bincount(kind))[kind]


def _rank_in_kind(kind: Ints) -> Ints:
    order = kind.argsort(kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(kind.size) - kind[order].searchsorted(kind[order])
    return rank
