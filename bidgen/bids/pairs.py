"""A guess at what two parties add to a car's route, made without routing between them.

Most pairs of parties cannot share a car, and most of the rest would go too far out of each other's
way, or want to leave too far apart. The six orders of their stops are tried with each party's own
legs, and with the landmarks' lower bounds for the legs between the two. A pair that fits in no
order cannot be served. For the others the guess is mostly a little too low, so that only pairs
with no real chance are spared their routing.
"""

import math

import numpy as np

from bidgen.bids.screening import POTENTIALS, Floats32, Screen, rise_s
from bidgen.rides.records import Record
from bidgen.rides.timing import least_s
from bidgen.rides.workspace import Workspace
from matching import inlined_step

_FIELDS = "way_s ride_s rest_s open_s boards_by_s leaves_by_s wanted_s per_s detour"
PARTY = np.dtype(
    [
        *((name, "f4", (2, POTENTIALS)) for name in ("least", "most")),
        *((name, "f8") for name in _FIELDS.split()),
    ],
    align=True,
)
"""A party as one car sees it, at best over its meeting points.

It has the range of each end's potentials, and the times to the pick-up, on to the drop-off, and
from there to the car's destination. It would like to board `wanted_s` after the driver's usual
departure. A second of its time is charged `per_s`, and `detour` is that of serving it alone.
"""


@inlined_step
def describe_party(
    work: Workspace, screen: Screen, car: Record, member: int, pace: float, party: Record
) -> None:
    """Fill in the `PARTY` record of a request, but for its detour, from the points on offer."""
    request = work.requests[member]
    party.wanted_s = request.usual_departure_s - car.usual_departure_s
    party.per_s = request.charge_per_s
    for end in range(2):
        for place in range(work.point_count[member, end]):
            potentials = screen.potentials[work.points[member, end, place].node]
            for k in range(POTENTIALS):
                here = potentials[k]
                party.least[end, k] = min(party.least[end, k], here) if place else here
                party.most[end, k] = max(party.most[end, k], here) if place else here
    party.way_s = party.ride_s = party.rest_s = party.open_s = math.inf
    party.boards_by_s = party.leaves_by_s = -math.inf
    for place in range(work.point_count[member, 0]):
        start = work.points[member, 0, place]
        party.way_s = min(party.way_s, least_s(work, car.node, car.dwell_s, start.node, pace))
        party.open_s = min(party.open_s, start.open_s)
        party.boards_by_s = max(party.boards_by_s, start.due_s)
        party.ride_s = min(party.ride_s, start.ride_s)
    for place in range(work.point_count[member, 1]):
        end = work.points[member, 1, place]
        party.rest_s = min(party.rest_s, end.rest_s)
        party.leaves_by_s = max(party.leaves_by_s, end.due_s)


@inlined_step
def guess_detour(
    work: Workspace, screen: Screen, car: Record, one: Record, two: Record, pace: float
) -> float:
    """The detour of serving two `PARTY` records, in money, or infinity if it cannot be done."""
    detour = math.inf
    for first, second in (one, two), (two, one):
        detour = min(detour, _in_order(work, car, first, second, pace, screen.running_per_s))
    return detour


@inlined_step
def _in_order(
    work: Workspace, car: Record, one: Record, two: Record, pace: float, running_per_s: float
) -> float:
    """The same if `one` is fetched first. A second of edge time costs `running_per_s`."""
    stop_s, least = work.rules.stop_s, math.inf
    first_s = max(car.ready_s + one.way_s, one.open_s)
    spare_s = car.max_ride_s - one.way_s
    across_s = _leg_s(one.most[0], two.least[0], pace, stop_s)
    if across_s + two.ride_s + two.rest_s > spare_s or first_s + across_s > two.boards_by_s:
        return least
    both_s, running_per_s = max(first_s + across_s, two.open_s), running_per_s / pace

    # The times count from the first pick-up: to the second, and to each party's drop-off.
    for order in range(3):
        fetched_s, waited_s = across_s, both_s - across_s
        if order == 0:  # The second party gets out first.
            two_s = across_s + two.ride_s
            one_s = two_s + _leg_s(two.most[1], one.least[1], pace, stop_s)
            whole_s, is_in_time = one_s + one.rest_s, waited_s + one_s <= one.leaves_by_s
        elif order == 1:  # The first party does.
            one_s = across_s + _leg_s(two.most[0], one.least[1], pace, stop_s)
            if waited_s + one_s > one.leaves_by_s:
                continue
            two_s = one_s + _leg_s(one.most[1], two.least[1], pace, stop_s)
            whole_s, is_in_time = two_s + two.rest_s, waited_s + two_s <= two.leaves_by_s
        else:  # It has left before the second boards.
            one_s = one.ride_s
            fetched_s = one_s + _leg_s(one.most[1], two.least[0], pace, stop_s)
            two_s = fetched_s + two.ride_s
            whole_s, is_in_time = two_s + two.rest_s, first_s + fetched_s <= two.boards_by_s
        if is_in_time and whole_s <= spare_s:
            longer = one.per_s * max(0.0, one_s - one.ride_s)
            longer += two.per_s * max(0.0, two_s - fetched_s - two.ride_s)
            # How much later than usual each party would have the driver leave.
            shifts_s = one.wanted_s - one.way_s, two.wanted_s - one.way_s - fetched_s
            spread_s = max(0.0, shifts_s[0], shifts_s[1]) - min(0.0, shifts_s[0], shifts_s[1])
            given = one.way_s + whole_s, spread_s, min(one.per_s, two.per_s), running_per_s
            shared = max(_beyond(work, car, one, *given), _beyond(work, car, two, *given))
            least = min(least, shared + longer)
    return float(least)


@inlined_step
def _beyond(
    work: Workspace,
    car: Record,
    party: Record,
    whole_s: float,
    spread_s: float,
    per_s: float,
    running_per_s: float,
) -> float:
    """A party's own detour, and what a longer route and a wider spread of wishes add to it."""
    rules = work.rules
    more_s = max(0.0, whole_s - party.way_s - party.ride_s - party.rest_s)
    driving = car.charge_per_s * more_s + running_per_s * max(0.0, more_s - 2 * rules.stop_s)
    per_s = min(per_s, car.charge_per_s) * min(1.0, rules.wait_weight, rules.early_weight)
    schedule = per_s * (spread_s - abs(party.wanted_s - party.way_s))
    return float(party.detour + max(0.0, driving + schedule))


@inlined_step
def _leg_s(start: Floats32, end: Floats32, pace: float, stop_s: float) -> float:
    """A little less than the least time, to allow for rounding. Stops at one node are one stop."""
    edge_s = rise_s(start, end) - 0.1
    return edge_s * pace + stop_s * (edge_s > 0)
