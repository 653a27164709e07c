"""The most net that a car could have from any bundle at all, by branch and bound.

A relaxed route's detour never falls as passengers are added, so it bounds every larger bundle's.
Only the bundles that this bound leaves in the running are routed in earnest.
"""

import math
from typing import NamedTuple

import numpy as np

from bidgen.bids.bundles import STEPS_AT_ONCE, Floats, Ints
from bidgen.bids.screening import Screen, shortlist
from bidgen.rides.meeting import MeetingPoints, offer_points
from bidgen.rides.ordering import TIE_BREAKS, best_route
from bidgen.rides.records import MAX_PASSENGERS, Record, Records, record_type
from bidgen.rides.workspace import NO, ONE, TWO, YES, ZERO, Workspace
from bidgen.routing.traffic import least_factor
from matching import inlined_step, kernel, passage, step

_STEPS_PER_TOLERANCE = 40_000
_REMEMBERED = 256  # the singles whose pairs' detours are kept
_PART = record_type("request", "gain own detour")


class BranchState(NamedTuple):
    """The state of one car's search."""

    singles: Records  # highest gain first
    path: Records  # by size: the last single's place, and the bundle's sums
    pair_detour: Floats

    @classmethod
    def of(cls, requests: int) -> "BranchState":
        path = np.zeros(MAX_PASSENGERS + 1, _PART)
        return cls(np.empty(requests, _PART), path, np.empty((_REMEMBERED, _REMEMBERED)))


@kernel
def bound_nets(
    work: Workspace,
    screen: Screen,
    meeting: MeetingPoints,
    tree: BranchState,
    cars: Records,
    turns: Ints,
    price: Floats,
    own: Floats,
    by_gain: Ints,
    tolerance: float,
    most_net: Floats,
    best: Records,
) -> int:
    """Raise `most_net` to a bound for the cars in `turns`, or the first few, and count those.

    Where a bundle with a higher net is met, it goes into `best`. A bound may lie `tolerance` above
    the truth. That doubles as a search drags on, so that every search ends.
    """
    work.steps[0] = 0
    for turn, number in enumerate(turns):
        if work.steps[0] > STEPS_AT_ONCE:
            return turn
        given = price, own, by_gain, tolerance, most_net[number], best[number : number + 1]
        most_net[number] = _bound_net(work, screen, meeting, tree, cars[number], *given)
    return int(turns.size)


@step
def _bound_net(
    work: Workspace,
    screen: Screen,
    meeting: MeetingPoints,
    tree: BranchState,
    car: Record,
    price: Floats,
    own: Floats,
    by_gain: Ints,
    tolerance: float,
    known: float,
    best: Records,
) -> float:
    pace = least_factor(work.hourly_factors, car.ready_s, car.latest_arrival_s)
    count = _list_singles(work, screen, meeting, tree, car, pace, price, own, by_gain)
    return _branch(work, tree, car, pace, count, tolerance, known, best)


@passage
def _list_singles(
    work: Workspace,
    screen: Screen,
    meeting: MeetingPoints,
    tree: BranchState,
    car: Record,
    pace: float,
    price: Floats,
    own: Floats,
    by_gain: Ints,
) -> int:
    everyone = screen.request.size
    screened = shortlist(screen, car, pace, work.rules.stop_s, math.inf, everyone, ZERO, 0.0)[0]
    work.steps[0] += screen.request.size // 8
    for number in range(screen.request.size):
        screen.ranking[number] = 0.0
    for number in screen.shortlist[:screened]:
        screen.ranking[number] = 1.0
    count = 0
    for number in by_gain:
        if not screen.ranking[number] or work.requests[number].traveller == car.traveller:
            continue
        request, single = work.requests[number], tree.singles[count]
        if not offer_points(work, meeting, car, number, pace):
            continue
        work.members[0] = single.request = number
        single.own, single.gain = own[number], request.worth - price[number] - own[number]
        charge = best_route(work, car, ONE, pace, math.inf, YES)
        single.detour = charge - single.own - car.worth
        count += charge < math.inf
    return count


@passage
def _branch(
    work: Workspace,
    tree: BranchState,
    car: Record,
    pace: float,
    count: int,
    tolerance: float,
    known: float,
    best: Records,
) -> float:
    """Depth first, each bundle adding only singles of lower gain than it has."""
    for one in range(min(count, _REMEMBERED)):
        for other in range(one):
            tree.pair_detour[one, other] = -math.inf
    sizes, patience = work.rules.max_passengers, work.steps[0] + _STEPS_PER_TOLERANCE
    bound = found = known
    slack = tolerance
    tree.path[0].detour, tree.path[1].request, size = -math.inf, -1, ONE
    while size:
        work.steps[0] += 1
        if work.steps[0] > patience:
            slack, patience = 2 * slack, work.steps[0] + _STEPS_PER_TOLERANCE
        above, part = tree.path[size - 1], tree.path[size]
        part.request = one = part.request + 1
        if one >= count:
            size -= 1
            continue
        single, more = tree.singles[one], 0.0
        for other in range(one + 1, min(count, one + 1 + sizes - size)):
            more += max(0.0, tree.singles[other].gain)
        part.gain, part.own = above.gain + single.gain, above.own + single.own
        enough = part.gain + more - found - slack  # a detour that ends the branch
        if above.detour >= enough:  # and those of all later singles
            bound, size = max(bound, part.gain + more - above.detour), size - 1
            continue
        part.detour = _least_detour(work, tree, car, pace, size, enough)
        if part.detour >= enough:
            bound = max(bound, part.gain + more - part.detour)
            continue
        if part.gain - part.detour > found:
            fixed = car.worth + part.own + part.gain
            best_route(work, car, size, pace, fixed - found + TIE_BREAKS, NO)
            net = work.bundle[0].value - _prices(work, tree, size)
            if net > found:
                found, best[0] = net, work.bundle[0]
        if size < sizes:
            size += 1
            tree.path[size].request = one
    return max(bound, found)


@inlined_step
def _prices(work: Workspace, tree: BranchState, size: int) -> float:
    worth = 0.0
    for slot in range(size):
        worth += work.requests[work.members[slot]].worth
    return float(worth - tree.path[size].gain - tree.path[size].own)


@passage
def _least_detour(
    work: Workspace, tree: BranchState, car: Record, pace: float, size: int, enough: float
) -> float:
    """Bound the path's detour by ever dearer means, and put its requests in `work.members`."""
    part = tree.path[size]
    one, single = part.request, tree.singles[part.request]
    detour = max(tree.path[size - 1].detour, single.detour)
    for level in range(1, size):
        if detour >= enough:
            return float(detour)
        other = tree.path[level].request
        pair = tree.pair_detour[one, other] if one < _REMEMBERED else -math.inf
        if pair == -math.inf:
            work.members[0], work.members[1] = tree.singles[other].request, single.request
            pair = best_route(work, car, TWO, pace, math.inf, YES)
            pair -= car.worth + tree.singles[other].own + single.own
            if one < _REMEMBERED:
                tree.pair_detour[one, other] = pair
        detour = max(detour, pair)
    for slot in range(size):
        work.members[slot] = tree.singles[tree.path[slot + 1].request].request
    if 2 < size < work.rules.max_passengers and detour < enough:
        detour = best_route(work, car, size, pace, math.inf, YES) - car.worth - part.own
    return float(detour)
