"""The best order of a bundle's stops, by depth-first branch and bound.

This is a dial-a-ride problem for one car. The route starts from the car's present state, keeps the
stops that it has promised in their order, and ends at the driver's destination. Each new party is
picked up and dropped off at one of its meeting points, within its time window. A partial route is
given up once a stop that is left is out of reach, or its charge must pass that of the best
route known.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bidgen.rides.meeting import MeetingPoints, offer_points
from bidgen.rides.records import Action, Record, Records
from bidgen.rides.sharing import agreed, set_time_costs
from bidgen.rides.timing import (
    DELIVERED,
    TABLE_ROUNDING_S,
    charge_to_finish,
    delay_early_start,
    find_times,
    reached_s,
    time_promises,
)
from bidgen.rides.workspace import NO, Workspace, cached_leg, layer_for, least_cost
from bidgen.routing import leg
from bidgen.routing.traffic import least_factor, retreat
from matching import inlined_step, kernel, step

_TIE_BREAK_PER_S = 1e-8  # among routes of one cost, take that with least delay and walking
TIE_BREAKS = 1e-3  # more than they add to any route's score


@step
def best_route(
    work: Workspace, car: Record, size: int, pace: float, ceiling: float, relaxed: bool
) -> float:
    """Find the way for `car` to serve ``work.members[:size]`` that has the least charge.

    The best that everyone accepts is left in `work.best_route` and `work.bundle`. Returns the least
    charge of any route that can be driven, with the cost of leaving early or late. Where that would
    pass `ceiling`, it returns a lower bound on it, and where no route can be driven, infinity.
    `pace` is the least hourly factor that the car can meet.

    A fuller car may be faster, so a bundle that cannot be driven may still be part of one that
    can. The charge is finite too if the route can be driven on the fastest layer.

    A `relaxed` route is driven on the fastest layer at the least cost, and nobody is asked. So no
    bundle that holds these passengers has a lower charge.
    """
    drivable, least_cut, last = math.inf, math.inf, car.promises + 2 * size + 1
    work.bundle[0].value = -math.inf
    time_promises(work, car, pace)
    may_be_faster = work.fastest_layer > 0 and (
        ceiling == math.inf or size < work.rules.max_passengers
    )
    for on_fastest_layer in range(int(relaxed), 2 if relaxed or may_be_faster else 1):
        _start(work, car)
        depth = 0
        while depth >= 0:
            here, there = work.route[depth], work.route[depth + 1]
            if not _choose_next_stop(work, car, size, depth, last):
                depth -= 1
                continue
            work.steps[0] += 1
            if there.aboard > car.seats or _is_duplicate_order(here, there):
                continue
            layer = work.fastest_layer if on_fastest_layer else layer_for(work, car, here.aboard)
            there.edge_s, cost = cached_leg(work, layer, here.node, there.node)
            if not _is_in_time(work, here, there, pace):
                continue
            if relaxed:
                cost = least_cost(work, here.node, there.node)
            _charge(work, car, here, there, cost, 0.0 if relaxed else _TIE_BREAK_PER_S)
            if there.score >= ceiling:
                least_cut = min(least_cut, there.score)
                continue
            if depth + 1 < last:
                least = there.score + charge_to_finish(work, car, size, there, pace)
                if least < ceiling:
                    depth += 1
                else:
                    least_cut = min(least_cut, least)
            elif find_times(work, last, size):
                charge = there.charge
                if relaxed:
                    ceiling = there.score
                elif not on_fastest_layer:
                    charge, ceiling = _propose(work, car, size, last, ceiling)
                drivable = min(drivable, charge)
                if on_fastest_layer and not relaxed:
                    break
        if min(drivable, least_cut) < math.inf:
            break
    return min(drivable, least_cut)


@inlined_step
def _propose(
    work: Workspace, car: Record, size: int, last: int, ceiling: float
) -> tuple[float, float]:
    """Keep the route if it is below `ceiling` and all accept it.

    Returns its charge once its times are settled, and the new ceiling. Nobody accepts a route that
    costs more than its people's worth, so among those only a cheaper one is of interest.
    """
    delay_early_start(work, car, last, size)
    end, worth, money, time_cost = work.route[last], car.worth, car.plan_cost, 0.0
    set_time_costs(work, car, size, last)
    for slot in range(size):
        request = work.requests[work.members[slot]]
        worth += request.worth
        money += request.solo_cost + request.subsidy + request.driver_subsidy - request.commission
    for slot in range(size + 1 if work.rules.counts_time else 0):
        time_cost += work.time_costs[slot]
    value = money - end.cost - time_cost
    charge = worth - value if work.rules.counts_time else end.charge
    score = charge + end.score - end.charge if work.rules.counts_time else end.score
    least = work.rules.min_incentive * (money - car.plan_cost + end.cost)
    is_below_floor = size > 0 and least > 0 and money - end.cost < least
    if score >= ceiling or is_below_floor or not agreed(work, car, size, last):
        return float(charge), float(min(ceiling, max(score, worth + TIE_BREAKS)))
    _keep_route(work, size, last)
    bundle = work.bundle[0]
    bundle.parties, bundle.cost, bundle.time_cost, bundle.value = size, end.cost, time_cost, value
    for slot in range(size):
        bundle.members[slot] = work.members[slot]
    return float(charge), float(score)


@inlined_step
def _start(work: Workspace, car: Record) -> None:
    """Make the car's present state the first stop of the route."""
    stop = work.route[0]
    stop.traveller, stop.node, stop.aboard, stop.slot = car.traveller, car.node, car.aboard, -1
    stop.action = Action.DEPART.value if car.parked else Action.TURN.value
    stop.open_s, stop.close_s, stop.walk_s = car.ready_s, math.inf, 0.0
    stop.earliest_s, stop.dwell_s = car.ready_s, car.dwell_s
    stop.busy_s = stop.cost = 0.0
    stop.per_s, late_s = car.charge_per_s, max(0.0, car.ready_s - car.usual_departure_s)
    stop.charge = stop.score = car.charge_per_s * work.rules.wait_weight * late_s
    stop.progress = stop.promises_kept = stop.next_slot = stop.next_point = 0


@inlined_step
def _choose_next_stop(work: Workspace, car: Record, size: int, depth: int, last: int) -> bool:
    """Write the next untried stop after number `depth`: each party's, then the car's own."""
    here, there = work.route[depth], work.route[depth + 1]
    there.progress, there.promises_kept = here.progress, here.promises_kept
    there.next_slot = there.next_point = there.since = 0
    there.limit_s, there.dwell_s = math.inf, work.rules.stop_s

    while here.next_slot < size:
        member, end = work.members[here.next_slot], here.progress >> 2 * here.next_slot & 3
        if end == DELIVERED or here.next_point == work.point_count[member, end]:
            here.next_slot, here.next_point = here.next_slot + 1, 0
            continue
        point = work.points[member, end, here.next_point]
        here.next_point += 1
        if _serve(work, here.next_slot, end, point, depth + 1):
            return True

    if here.next_slot > size:
        return False
    here.next_slot += 1
    there.slot = -1
    if here.promises_kept < car.promises:
        _keep_promise(work, car, here, there)
        return True
    there.traveller, there.action, there.aboard = car.traveller, Action.ARRIVE.value, here.aboard
    there.node, there.walk_s, there.limit_s = car.destination, 0.0, car.max_ride_s
    there.open_s, there.close_s = -math.inf, car.latest_arrival_s
    return depth + 1 == last


@inlined_step
def _serve(work: Workspace, slot: int, action: int, point: Record, number: int) -> bool:
    """Make stop `number` a party's pick-up or drop-off at `point`, unless that is no ride."""
    request = work.requests[work.members[slot]]
    here, there = work.route[number - 1], work.route[number]
    if action == Action.PICKUP.value:
        work.boards_at[slot], there.is_limited = number, request.max_ride_s < math.inf
        there.aboard = here.aboard + request.seats
        there.open_s = request.earliest_s + point.walk_s
        there.close_s = min(there.open_s + request.max_wait_s, request.latest_arrival_s)
    elif point.node == work.route[work.boards_at[slot]].node:
        return False
    else:
        there.aboard = here.aboard - request.seats
        there.open_s, there.close_s = -math.inf, request.latest_arrival_s - point.walk_s
        there.since, there.limit_s = work.boards_at[slot], request.max_ride_s
    there.traveller, there.action, there.slot = request.traveller, action, slot
    there.node, there.walk_s = point.node, point.walk_s
    there.progress += 1 << 2 * slot
    return True


@inlined_step
def _keep_promise(work: Workspace, car: Record, here: Record, there: Record) -> None:
    """Make `there` the next of the stops that the car has already promised."""
    number = car.first_promise + here.promises_kept
    promise = work.promises[number]
    aboard_before = work.promises[number - 1].aboard if here.promises_kept else car.aboard
    there.traveller, there.action, there.node = promise.traveller, promise.action, promise.node
    there.aboard = here.aboard + promise.aboard - aboard_before
    there.open_s, there.close_s, there.walk_s = promise.open_s, promise.close_s, promise.walk_s
    there.promises_kept += 1


@inlined_step
def _is_duplicate_order(here: Record, there: Record) -> bool:
    """Those who get out at one stop, or in at one time, need be tried in only one order."""
    if there.node != here.node or there.action != here.action or not 0 <= there.slot < here.slot:
        return False
    is_alike = there.open_s == here.open_s and not (there.is_limited or here.is_limited)
    return bool(there.action == Action.DROPOFF.value or is_alike)


@inlined_step
def _is_in_time(work: Workspace, here: Record, there: Record, pace: float) -> bool:
    """Fill in the earliest time at `there`, and say whether it is in time."""
    there.busy_s = here.busy_s
    if there.node != here.node:
        there.busy_s += here.dwell_s + there.edge_s * pace
    if there.busy_s - work.route[there.since].busy_s > there.limit_s + TABLE_ROUNDING_S:
        return False
    there.earliest_s = max(there.open_s, reached_s(work, here, there, here.earliest_s))
    return bool(there.earliest_s <= there.close_s)


@inlined_step
def _charge(
    work: Workspace, car: Record, here: Record, there: Record, cost: float, tie_break_per_s: float
) -> None:
    """Add a leg to the route's running cost, to its charge with people's time, and to its score.

    The score is the charge plus a trace for delay and walking, which only breaks ties.
    """
    charge, there.per_s = cost + here.per_s * (there.busy_s - here.busy_s), here.per_s
    if there.slot >= 0 and work.rules.counts_time:
        request = work.requests[work.members[there.slot]]
        weighted_s = work.rules.walk_weight * there.walk_s
        if there.action == Action.PICKUP.value:
            late_s = there.earliest_s - there.walk_s - request.usual_departure_s
            weighted_s += work.rules.wait_weight * max(0.0, late_s)
            there.per_s += request.charge_per_s
        else:
            there.per_s -= request.charge_per_s
        charge += request.charge_per_s * weighted_s

    delay_s = 2 * there.walk_s
    if there.action != Action.PICKUP.value:
        delay_s += there.earliest_s - car.ready_s
    there.cost, there.charge = here.cost + cost, here.charge + charge
    there.score = here.score + charge + tie_break_per_s * delay_s


@inlined_step
def _keep_route(work: Workspace, size: int, last: int) -> None:
    """Copy the route being tried, with its people's gains, to `work.best_route`."""
    for number in range(last + 1):
        tried, kept = work.route[number], work.best_route[number]
        kept.traveller, kept.action, kept.node = tried.traveller, tried.action, tried.node
        kept.aboard, kept.time_s, kept.walk_s = tried.aboard, tried.time_s, tried.walk_s
        kept.open_s, kept.close_s = tried.open_s, tried.close_s
        is_new_dropoff = tried.slot >= 0 and tried.action == Action.DROPOFF.value
        kept.gain = work.gains[tried.slot] if is_new_dropoff else 0.0
    work.best_route[last].gain = work.gains[size]


# The routes of the bids that won. Working these few out again is cheaper than storing them all.


@kernel
def plan_routes(
    work: Workspace,
    meeting: MeetingPoints,
    cars: Records,
    bundles: Records,
    stops: Records,
    ends: NDArray[np.int64],
) -> None:
    """Value each bundle anew. If there is room for `stops`, write its own, and where they end."""
    written = 0
    for number in range(bundles.size):
        for member in bundles[number].members[: bundles[number].parties]:
            work.offered_by[member] = -1
    for number in range(bundles.size):
        bundle = bundles[number]
        car, size = cars[bundle.car], bundle.parties
        pace = least_factor(work.hourly_factors, car.ready_s, car.latest_arrival_s)
        is_near, found = True, work.bundle[0]
        for slot in range(size):
            work.members[slot] = bundle.members[slot]
            member = work.members[slot]
            if work.offered_by[member] != bundle.car:
                is_offered = offer_points(work, meeting, car, member, pace)
                work.offered_by[member] = bundle.car if is_offered else -1
                is_near &= is_offered
        found.value = -math.inf
        if is_near:
            best_route(work, car, size, pace, math.inf, NO)
        bundle.cost, bundle.time_cost, bundle.value = found.cost, found.time_cost, found.value
        if bundle.value > -math.inf and stops.size:
            last = car.promises + 2 * size + 1
            _measure_legs(work, car, last)
            for stop in range(last + 1):
                stops[written] = work.best_route[stop]
                written += 1
        ends[number] = written


@inlined_step
def _measure_legs(work: Workspace, car: Record, last: int) -> None:
    """Give each leg its length and toll, and have a parked car set out just in time."""
    for number in range(last):
        here, there = work.best_route[number], work.best_route[number + 1]
        layer = layer_for(work, car, here.aboard)
        edge_s, there.length_m, there.toll = leg(work.legs, layer, here.node, there.node)
        if number == 0 and car.parked:
            here.time_s = max(here.time_s, retreat(work.hourly_factors, there.time_s, edge_s))
