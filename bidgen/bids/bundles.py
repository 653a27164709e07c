"""Growing each car's best bundles of passengers from the smaller ones that it can serve.

A bundle's *net* is its value less its passengers' prices. Its *detour* is its route's charge less
what each passenger's own ride must add to that. A bundle's detour is taken to be at least that of
any part of it, and no less than `pairs` guesses, which spares most of the routing. That is only
nearly true, and proves nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidgen.bids.pairs import PARTY, describe_party, guess_detour
from bidgen.bids.screening import Screen, hashed, hashed_uniform, put_best_first, reprice, shortlist
from bidgen.rides.meeting import MeetingPoints, offer_points
from bidgen.rides.ordering import best_route
from bidgen.rides.records import BUNDLE, MAX_PASSENGERS, Record, Records, record_type
from bidgen.rides.workspace import NO, ONE, YES, Workspace, cached_leg, fetch_ahead, layer_for
from bidgen.routing.traffic import least_factor
from matching import inlined_step, kernel, passage, step

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

NO_BUNDLES = np.empty(0, BUNDLE)
OUT_OF_ROOM = -1
LEFT_OUT, INFEASIBLE_COUNT, SEATS, _FULLER_GAIN = range(4)
STEPS_AT_ONCE = 3_000_000  # then compiled code returns, so that Ctrl-C is heard
_SCREENED_PER_SINGLE, _LEAST_SCREENED = 3, 64
_TRIED_BITS = 12
_ROUNDING = 1e-6

_SEED = np.dtype(
    [("singles", "i4", MAX_PASSENGERS), ("gain", "f8"), ("detour", "f8"), ("key", "i8")], align=True
)
_SINGLE = record_type("request", "gain own detour")
"""A request that the car can serve. `gain` is its worth less its price and its `own` ride."""


class BundleSearch(NamedTuple):
    """How widely the cars search, and at what prices. Without pruning they keep everything.

    A car takes its `width` best single requests, grows its `beam` best bundles of each size, and
    bids for the `keep` best of each size whose net is at most `depth` below its own price. Of
    what its best has above that price, the share `rise` goes onto its passengers' prices at once,
    so that the next car looks elsewhere.
    """

    width: int
    beam: int
    keep: int
    salt: int
    jitter: float
    price: Floats  # by passenger
    car_price: Floats
    depth: float
    rise: float
    left_out: Floats  # by car: the most net that a bundle which it left out may have
    companions: Records = NO_BUNDLES  # by car: passengers to try beside any that it finds


class Candidates(NamedTuple):
    """The present car's best so far."""

    singles: Records
    seeds: Records  # by size - 1: the bundles that will be grown
    seed_count: Ints
    bids: Records  # by size - 1
    bid_net: Floats
    bid_count: Ints
    parties: Records  # by single
    pair_detour: Floats  # by two singles: known or guessed, or else -inf
    most_gain: Floats  # by how many more singles
    tried: Ints
    tally: Floats  # by LEFT_OUT, INFEASIBLE_COUNT, SEATS and _FULLER_GAIN

    @classmethod
    def of(cls, requests: int, singles: int, sizes: int, room: int) -> "Candidates":
        return cls(
            np.empty(requests, _SINGLE),
            np.empty((sizes, room + 1), _SEED),
            np.zeros(sizes, np.int64),
            np.empty((sizes, room + 1), BUNDLE),
            np.empty((sizes, room + 1)),
            np.zeros(sizes, np.int64),
            np.empty(singles, PARTY),
            np.empty((singles, singles)),
            np.zeros(sizes + 1),
            np.zeros(1 << _TRIED_BITS, np.int64),
            np.zeros(4),
        )


class Claims(NamedTuple):
    """Bundles that share nobody: cars take turns to claim the best that is free. Or none at all."""

    held: Records  # by car
    own_request: Ints  # by car: that of the same person, or -1
    is_taken: NDArray[np.bool_]  # by passenger


@kernel
def make_bids(
    work: Workspace,
    screen: Screen,
    meeting: MeetingPoints,
    search: BundleSearch,
    candidates: Candidates,
    claims: Claims,
    cars: Records,
    turns: Ints,
    bids: Records,
) -> tuple[int, int]:
    """Write the bids of the cars in `turns`, or of the first few.

    Returns how many cars have bid, or `OUT_OF_ROOM`, and how many bids they made.
    """
    written, work.steps[0] = 0, 0
    for turn, number in enumerate(turns):
        if work.steps[0] > STEPS_AT_ONCE or written + candidates.bids.size > bids.size:
            return turn, written
        if claims.held.size:
            own = claims.own_request[number]
            if own >= 0 and claims.is_taken[own] and not claims.held[number].parties:
                continue
            _mark(screen, search, claims, number, NO)
        floor = search.car_price[number] - search.depth
        if not _search(work, screen, meeting, search, candidates, cars[number], number, floor):
            return OUT_OF_ROOM, 0
        search.left_out[number], first = candidates.tally[LEFT_OUT], written
        for level in range(candidates.bid_count.size):
            for place in range(candidates.bid_count[level]):
                bids[written] = candidates.bids[level, place]
                bids[written].car = number
                written += 1
        if search.rise and written > first:
            _raise_prices(screen, search, bids[first:written], number)
        if claims.held.size:
            for bid in range(first, written):
                if (
                    _net(screen, search, bids[bid])
                    > _net(screen, search, claims.held[number]) + 1e-9
                ):
                    claims.held[number] = bids[bid]
            _mark(screen, search, claims, number, YES)
    return turns.size, written


@inlined_step
def _net(screen: Screen, search: BundleSearch, bundle: Record) -> float:
    """A bundle's value less its passengers' prices."""
    net = bundle.value
    for slot in range(bundle.parties):
        net -= search.price[screen.person[bundle.members[slot]]]
    return float(net)


@inlined_step
def _raise_prices(screen: Screen, search: BundleSearch, bids: Records, number: int) -> None:
    """Share what a car's best bid has above the car's price between the car and its passengers."""
    best, most = 0, -math.inf
    for bid in range(bids.size):
        net = _net(screen, search, bids[bid])
        if net > most:
            best, most = bid, net
    excess = max(0.0, most - search.car_price[number])
    search.car_price[number] += (1 - search.rise) * excess
    for request in bids[best].members[: bids[best].parties]:
        person = screen.person[request]
        search.price[person] += search.rise * excess / bids[best].parties
        reprice(screen, person, search.price[person])


@step
def _mark(
    screen: Screen, search: BundleSearch, claims: Claims, number: int, is_taken: bool
) -> None:
    """Take the people of a car's bundle off the screen, or put them back."""
    held = claims.held[number]
    for slot in range(held.parties + 1 if held.parties else 0):
        request = held.members[slot] if slot < held.parties else claims.own_request[number]
        if request >= 0:
            person = screen.person[request]
            claims.is_taken[person] = is_taken
            reprice(screen, person, math.inf if is_taken else search.price[person])


@step
def _search(
    work: Workspace,
    screen: Screen,
    meeting: MeetingPoints,
    search: BundleSearch,
    candidates: Candidates,
    car: Record,
    number: int,
    floor: float,
) -> bool:
    """Fill `candidates.bids`. Returns false if, without pruning, they do not fit."""
    pace = least_factor(work.hourly_factors, car.ready_s, car.latest_arrival_s)
    salt, candidates.tally[LEFT_OUT] = hashed(search.salt, car.traveller), -math.inf
    candidates.tally[INFEASIBLE_COUNT], candidates.tally[SEATS] = 0, car.seats
    for level in range(candidates.bid_count.size):
        candidates.bid_count[level] = candidates.seed_count[level] = 0
    count = _choose_singles(work, screen, meeting, search, candidates, car, number, pace, floor)
    if count > candidates.pair_detour.shape[0]:
        return False
    for one in range(count):
        for other in range(count):
            candidates.pair_detour[one, other] = -math.inf
        single, seed = candidates.singles[screen.shortlist[one]], candidates.seeds[0, one]
        seed.singles[0], seed.gain, seed.detour = one, single.gain, single.detour
        seed.key = hashed(salt, single.request)
        if count > 1:
            describe_party(work, screen, car, single.request, pace, candidates.parties[one])
            candidates.parties[one].detour = single.detour
    candidates.seed_count[0] = count
    for size in range(2, candidates.bid_count.size + 1):
        for place in range(candidates.seed_count[size - 2]):
            _grow(work, screen, search, candidates, car, pace, floor, size, place)
            if candidates.seed_count[size - 1] == search.beam and not work.rules.pruning:
                return False
    return True


@passage
def _choose_singles(
    work: Workspace,
    screen: Screen,
    meeting: MeetingPoints,
    search: BundleSearch,
    candidates: Candidates,
    car: Record,
    car_number: int,
    pace: float,
    floor: float,
) -> int:
    """Leave the best requests in `screen.shortlist`, best first, and their terms in `singles`."""
    most = max(_SCREENED_PER_SINGLE * search.width, _LEAST_SCREENED)
    salt = hashed(search.salt, car.traveller)
    # What the car would gain from being full on its own way: a lane, a discount, or nothing.
    when_full = _own_charge(work, car, car.seats, pace)
    bonus = max(0.0, car.worth - when_full) - _ROUNDING if work.rules.pruning else math.inf
    # A larger bundle may reach a lane or a toll that its parts do not, and so have a lower detour.
    with_one = _own_charge(work, car, min(car.aboard + 1, car.seats), pace)
    candidates.tally[_FULLER_GAIN] = max(0.0, with_one - when_full)
    stop_s = work.rules.stop_s
    screened, is_all = shortlist(screen, car, pace, stop_s, bonus, most, salt, search.jitter)
    work.steps[0] += screen.blocks.size // 8 + screened
    if screened and search.companions.size:
        own = search.companions[car_number]
        for member in own.members[: own.parties]:
            if screen.place[member] < 0:
                screen.shortlist[screened] = member
                screened += 1
    for number in screen.shortlist[:screened]:
        request = work.requests[number]
        fetch_ahead(work, car.node, request.origin)
        fetch_ahead(work, request.origin, request.destination)
        fetch_ahead(work, request.destination, car.destination)
    count = 0
    for number in screen.shortlist[:screened]:
        request, single = work.requests[number], candidates.singles[number]
        if request.traveller == car.traveller or request.seats > car.seats:
            continue
        if not offer_points(work, meeting, car, number, pace):
            continue
        work.members[0] = number
        charge = best_route(work, car, ONE, pace, math.inf, NO)
        if charge < math.inf:
            _keep_bid(work, screen, search, candidates, floor)
            single.request = number
            single.own = request.charge_per_s * (
                screen.least_ride_s[number] * pace + work.rules.stop_s
            )
            single.gain = request.worth - search.price[screen.person[number]] - single.own
            single.detour = charge - single.own - car.worth
            # One who would refuse to ride alone with this driver is the less likely to be wanted.
            doubt = 0.0 if work.bundle[0].value > -math.inf else abs(request.worth - single.own) / 2
            screen.shortlist[count] = number
            screen.ranking[count] = single.gain - single.detour - doubt
            screen.ranking[count] += search.jitter * hashed_uniform(salt, number)
            count += 1
    if count > search.width or not is_all:
        candidates.tally[LEFT_OUT] = math.inf
    count = put_best_first(screen.shortlist, screen.ranking, count, search.width)
    for one in range(1, count):
        number, ranking, place = screen.shortlist[one], screen.ranking[one], one
        while place > 0 and screen.ranking[place - 1] < ranking:
            screen.shortlist[place] = screen.shortlist[place - 1]
            screen.ranking[place] = screen.ranking[place - 1]
            place -= 1
        screen.shortlist[place], screen.ranking[place] = number, ranking
    for one in range(count):
        screen.ranking[one] = candidates.singles[screen.shortlist[one]].gain
    _sum_highest(screen.ranking, count, candidates.most_gain)
    return count


@inlined_step
def _own_charge(work: Workspace, car: Record, aboard: int, pace: float) -> float:
    """The charge of going straight to the destination with so many seats filled."""
    edge_s, cost = cached_leg(work, layer_for(work, car, aboard), car.node, car.destination)
    return float(cost + car.charge_per_s * edge_s * pace)


@step
def _sum_highest(gains: Floats, count: int, sums: Floats) -> None:
    """Make ``sums[n]`` the most that up to ``n`` of the gains come to."""
    for n in range(sums.size):
        sums[n] = 0.0
    for gain in gains[:count]:
        for n in range(sums.size - 1, 0, -1):
            sums[n] = max(sums[n], sums[n - 1] + gain)


@passage
def _grow(
    work: Workspace,
    screen: Screen,
    search: BundleSearch,
    candidates: Candidates,
    car: Record,
    pace: float,
    floor: float,
    size: int,
    place: int,
) -> None:
    """Try a smaller bundle with each single that could make it, or a larger one, worth keeping."""
    seed, sizes, own = candidates.seeds[size - 2, place], candidates.bid_count.size, 0.0
    for slot in range(size - 1):
        work.members[slot] = screen.shortlist[seed.singles[slot]]
        own += candidates.singles[work.members[slot]].own
    # Where every bundle is grown, each is met once by adding only later singles.
    is_whole = size == 2 or not work.rules.pruning
    for one in range(seed.singles[size - 2] + 1 if is_whole else 0, candidates.seed_count[0]):
        single = candidates.singles[screen.shortlist[one]]
        needed = _needed(search, candidates, floor, size) if work.rules.pruning else -math.inf
        gain = seed.gain + single.gain
        at_best = gain + candidates.tally[_FULLER_GAIN]
        enough = at_best - needed
        at_best -= _likely_detour(work, screen, candidates, car, pace, seed, size, one, enough)
        if at_best <= needed:
            if needed > floor:
                candidates.tally[LEFT_OUT] = max(candidates.tally[LEFT_OUT], at_best)
            continue
        key = seed.key + candidates.seeds[0, one].key
        if not is_whole and candidates.tried[key & (candidates.tried.size - 1)] == key:
            continue
        candidates.tried[key & (candidates.tried.size - 1)] = key

        work.members[size - 1] = single.request
        fixed = car.worth + own + single.own
        if size == 2:
            _fetch_legs_between(work, work.requests[work.members[0]], work.requests[single.request])
        detour = best_route(work, car, size, pace, fixed + gain - needed, NO) - fixed
        candidates.tally[INFEASIBLE_COUNT] += detour == math.inf
        if size == 2:
            candidates.pair_detour[place, one] = candidates.pair_detour[one, place] = detour
        _keep_bid(work, screen, search, candidates, floor)
        if gain - detour > needed and (size < sizes or not work.rules.pruning):
            grown = _place_seed(work, search, candidates, size, gain - detour)
            for slot in range(size - 1):
                grown.singles[slot] = seed.singles[slot]
            grown.singles[size - 1], grown.gain, grown.detour, grown.key = one, gain, detour, key


@inlined_step
def _likely_detour(
    work: Workspace,
    screen: Screen,
    candidates: Candidates,
    car: Record,
    pace: float,
    seed: Record,
    size: int,
    one: int,
    enough: float,
) -> float:
    """The least detour that is likely of a `seed` with the single `one`, or any above `enough`.

    It is at least that of any pair in it. And the newcomer is taken to add no less to the whole
    than to the member that it suits best. What a fuller car gains is left to the caller.
    """
    single = candidates.singles[screen.shortlist[one]]
    detour, least_added = max(seed.detour, single.detour), math.inf
    for slot in range(size - 1):
        if detour >= enough:
            return float(detour)
        if screen.person[work.members[slot]] == screen.person[single.request]:
            return math.inf
        other = np.int64(seed.singles[slot])
        pair = candidates.pair_detour[other, one]
        if pair == -math.inf:
            pair = guess_detour(
                work, screen, car, candidates.parties[other], candidates.parties[one], pace
            )
            candidates.pair_detour[other, one] = candidates.pair_detour[one, other] = pair
            candidates.tally[INFEASIBLE_COUNT] += pair == math.inf
        detour = max(detour, pair)
        least_added = min(least_added, pair - candidates.seeds[0, other].detour)
    return float(max(detour, seed.detour + least_added))


@inlined_step
def _fetch_legs_between(work: Workspace, one: Record, other: Record) -> None:
    for start in one.origin, one.destination:
        for end in other.origin, other.destination:
            fetch_ahead(work, start, end)
            fetch_ahead(work, end, start)


@inlined_step
def _needed(search: BundleSearch, candidates: Candidates, floor: float, size: int) -> float:
    """The net that a bundle must pass to be bid for, or to be grown."""
    level, more = size - 1, candidates.bid_count.size - size
    needed = (
        candidates.bid_net[level, search.keep - 1]
        if candidates.bid_count[level] == search.keep
        else floor
    )
    if more:
        to_grow = floor - candidates.most_gain[more] - candidates.tally[_FULLER_GAIN]
        if candidates.seed_count[level] == search.beam:
            last = candidates.seeds[level, search.beam - 1]
            to_grow = max(to_grow, last.gain - last.detour)
        needed = min(needed, to_grow)
    return float(needed + 1e-9)


@inlined_step
def _place_seed(
    work: Workspace, search: BundleSearch, candidates: Candidates, size: int, net: float
) -> Record:
    """Make room for a bundle among those that will be grown, best first, and return its record."""
    seeds, place = candidates.seeds[size - 1], candidates.seed_count[size - 1]
    candidates.seed_count[size - 1] = min(place + 1, search.beam)
    while (
        work.rules.pruning and place > 0 and seeds[place - 1].gain - seeds[place - 1].detour < net
    ):
        seeds[place] = seeds[place - 1]
        place -= 1
    return seeds[place]


@inlined_step
def _keep_bid(
    work: Workspace, screen: Screen, search: BundleSearch, candidates: Candidates, floor: float
) -> None:
    """Add the bundle just routed to the car's bids, if it is among the best of its size."""
    bundle = work.bundle[0]
    if bundle.value == -math.inf:
        return
    net = _net(screen, search, bundle)
    if net <= floor:
        return
    level = bundle.parties - 1
    bids, nets, place = (
        candidates.bids[level],
        candidates.bid_net[level],
        candidates.bid_count[level],
    )
    is_full = place == search.keep
    candidates.bid_count[level] = min(place + 1, search.keep)
    while work.rules.pruning and place > 0 and nets[place - 1] < net:
        bids[place], nets[place] = bids[place - 1], nets[place - 1]
        place -= 1
    bids[place], nets[place] = bundle, net
    if is_full:
        candidates.tally[LEFT_OUT] = max(candidates.tally[LEFT_OUT], nets[search.keep])
