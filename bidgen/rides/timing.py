"""The times of a route: whether it can still be finished, and when each stop then happens.

All times are in seconds. While a route is being built, each stop that is left is tried as if it
came next, on the fastest layer. No way round by other stops gets there sooner, so one that is out
of reach stays so. `pace` is the least hourly factor that the car can meet, which turns edge times
into lower bounds on real ones.

Once the order of stops is settled, each gets the earliest time that keeps every window and every
limit on a ride's length. A ride that would have people leave early is then moved to the time with
the least cost of schedule delay.
"""

import math

from bidgen.rides.records import Action, Record
from bidgen.rides.workspace import Workspace, cached_leg
from bidgen.routing.traffic import advance, retreat
from matching import inlined_step, step

DELIVERED = 2
TABLE_ROUNDING_S = 0.01


@inlined_step
def time_points(work: Workspace, car: Record, member: int, pace: float) -> bool:
    """Give a party's points their limits, and say whether the car can reach any in time."""
    request, stop_s, is_near = work.requests[member], work.rules.stop_s, False
    for place in range(work.point_count[member, 1]):
        end = work.points[member, 1, place]
        end.open_s, end.rest_s = -math.inf, least_s(work, end.node, stop_s, car.destination, pace)
        end.due_s = min(request.latest_arrival_s - end.walk_s, car.latest_arrival_s - end.rest_s)
    for place in range(work.point_count[member, 0]):
        start, rest_s, due_s = work.points[member, 0, place], math.inf, -math.inf
        start.ride_s = math.inf
        for other in range(work.point_count[member, 1]):
            end = work.points[member, 1, other]
            ride_s = least_s(work, start.node, stop_s, end.node, pace)
            start.ride_s = min(start.ride_s, ride_s)
            rest_s, due_s = min(rest_s, ride_s + end.rest_s), max(due_s, end.due_s - ride_s)
        start.open_s, start.rest_s = request.earliest_s + start.walk_s, rest_s
        start.due_s = min(due_s, start.open_s + request.max_wait_s)
        way_s = least_s(work, car.node, car.dwell_s, start.node, pace)
        is_near |= _is_within_limits(car, start, way_s, car.ready_s + way_s)
    return is_near


@inlined_step
def time_promises(work: Workspace, car: Record, pace: float) -> None:
    """Give the car's promised stops their limits, from the last one back."""
    node, rest_s, due_s = car.destination, 0.0, car.latest_arrival_s
    for number in range(car.promises - 1, -1, -1):
        promise, point = work.promises[car.first_promise + number], work.promised[number]
        way_s = least_s(work, promise.node, work.rules.stop_s, node, pace)
        node, rest_s, due_s = promise.node, rest_s + way_s, min(promise.close_s, due_s - way_s)
        point.node, point.open_s, point.due_s, point.rest_s = node, promise.open_s, due_s, rest_s


@inlined_step
def charge_to_finish(work: Workspace, car: Record, size: int, stop: Record, pace: float) -> float:
    """The least that people's time will add to a route's charge after `stop`.

    It is infinite if the next promise, or any party's next stop, is out of reach.
    """
    kept, driver_s, passengers = stop.promises_kept, 0.0, 0.0
    if kept < car.promises and _way_s(work, car, stop, work.promised[kept], pace) == math.inf:
        return math.inf
    for slot in range(size):
        member, end = work.members[slot], stop.progress >> 2 * slot & 3
        if end == DELIVERED:
            continue
        whole_s = aboard_s = math.inf
        for place in range(work.point_count[member, end]):
            point = work.points[member, end, place]
            way_s = _way_s(work, car, stop, point, pace)
            if way_s < math.inf:
                whole_s = min(whole_s, way_s + point.rest_s)
                aboard_s = min(aboard_s, way_s if end else point.ride_s)
                if not work.rules.counts_time:
                    break
        if whole_s == math.inf:
            return math.inf
        driver_s = max(driver_s, whole_s - TABLE_ROUNDING_S)
        passengers += work.requests[member].charge_per_s * (aboard_s - TABLE_ROUNDING_S)
    return float(passengers + car.charge_per_s * driver_s)


@inlined_step
def least_s(work: Workspace, node: int, dwell_s: float, other: int, pace: float) -> float:
    """A lower bound on the time from the start of a stop at `node` to that of one at `other`."""
    if node == other:
        return 0.0
    return dwell_s + cached_leg(work, work.fastest_layer, node, other)[0] * pace


@inlined_step
def _way_s(work: Workspace, car: Record, stop: Record, point: Record, pace: float) -> float:
    """The least time from a stop to a point, or infinity if the car would be there too late."""
    way_s = least_s(work, stop.node, stop.dwell_s, point.node, pace)
    is_in_time = _is_within_limits(car, point, stop.busy_s + way_s, stop.earliest_s + way_s)
    return way_s if is_in_time else math.inf


@inlined_step
def _is_within_limits(car: Record, point: Record, busy_s: float, time_s: float) -> bool:
    is_in_time = max(time_s, point.open_s) <= point.due_s + TABLE_ROUNDING_S
    return bool(is_in_time and busy_s + point.rest_s <= car.max_ride_s + TABLE_ROUNDING_S)


# The timetable of a route whose order is settled

_ROUNDING_S = 1e-7
_LEAST_VALUE_PER_S = 1e-9  # even those whose time is worth nothing would rather leave as usual


@inlined_step
def reached_s(work: Workspace, here: Record, there: Record, time_s: float) -> float:
    """When the car gets `there` if its stop `here` begins at `time_s`.

    What is done in a row at one node shares one stop.
    """
    if here.node == there.node:
        return time_s
    return advance(work.hourly_factors, time_s + here.dwell_s, there.edge_s)


@inlined_step
def sets_out_s(work: Workspace, car: Record) -> float:
    """A parked car sets out just in time for its first stop."""
    start, first = work.route[0], work.route[1]
    if not car.parked:
        return float(start.time_s)
    return float(max(start.time_s, retreat(work.hourly_factors, first.time_s, first.edge_s)))


@inlined_step
def find_times(work: Workspace, last: int, parties: int) -> bool:
    """Give each stop the earliest time that keeps all windows and ride limits, if there are any."""
    for number in range(last + 1):
        work.route[number].time_s = work.route[number].earliest_s
    return _keep_limits(work, last, parties)


@inlined_step
def _keep_limits(work: Workspace, last: int, parties: int) -> bool:
    """Delay pick-ups until no ride is longer than its limit, and say whether that can be done.

    A wait on the way can make a ride too long. Delaying its start may delay others. If that has not
    settled once each limit has had its turn, it never will.
    """
    for _ in range(parties + 2):
        settled = True
        for number in range(1, last + 1):
            end = work.route[number]
            start = work.route[end.since]
            if end.time_s - start.time_s > end.limit_s + _ROUNDING_S:
                start.time_s, settled = end.time_s - end.limit_s, False
        if settled:
            return True
        if not _propagate_times(work, last):
            return False
    return False


@inlined_step
def _propagate_times(work: Workspace, last: int) -> bool:
    """Push each stop back to when the car can be there, and say whether all are still in time."""
    for number in range(1, last + 1):
        here, there = work.route[number - 1], work.route[number]
        there.time_s = max(there.time_s, reached_s(work, here, there, here.time_s))
        if there.time_s > there.close_s:
            return False
    return True


@inlined_step
def delay_early_start(work: Workspace, car: Record, last: int, parties: int) -> None:
    """Where some would leave before their usual time, move the ride to where it suits all best."""
    most_early_s = 0.0
    for number in range(last if car.parked and parties else 0):
        most_early_s = max(most_early_s, _early_s(work, car, number)[0])
    if most_early_s > _ROUNDING_S:
        _delay_start(work, car, last, parties)


@step
def _delay_start(work: Workspace, car: Record, last: int, parties: int) -> None:
    """The cost is piecewise linear in the delay, so its least is where someone leaves as usual."""
    best_s, least, slack_s = 0.0, _schedule_delay_cost(work, car, last, 0.0), _slack_s(work, last)
    for number in range(last):
        later_s = min(max(0.0, _early_s(work, car, number)[0]), slack_s)
        delay_cost = _schedule_delay_cost(work, car, last, later_s)
        if delay_cost < least:
            best_s, least = later_s, delay_cost
    if best_s > 0:
        work.route[0].time_s = sets_out_s(work, car) + best_s
        for number in range(1, last):
            if work.route[number].action == Action.PICKUP.value:
                work.route[number].time_s += best_s
        # The later drive may fall into a slower hour.
        if not (_propagate_times(work, last) and _keep_limits(work, last, parties)):
            find_times(work, last, parties)


@inlined_step
def _early_s(work: Workspace, car: Record, number: int) -> tuple[float, float]:
    """How early someone sets out for a stop, and that person's value of time; or two zeros."""
    stop = work.route[number]
    if number == 0:
        return car.usual_departure_s - sets_out_s(work, car), car.value_per_s + _LEAST_VALUE_PER_S
    if stop.slot < 0 or stop.action != Action.PICKUP.value:
        return 0.0, 0.0
    request = work.requests[work.members[stop.slot]]
    early_s = request.usual_departure_s - stop.time_s + stop.walk_s
    return early_s, request.value_per_s + _LEAST_VALUE_PER_S


@inlined_step
def _slack_s(work: Workspace, last: int) -> float:
    """By how much the whole route can be delayed before a stop's window closes."""
    slack_s = math.inf
    for number in range(1, last + 1):
        slack_s = min(slack_s, work.route[number].close_s - work.route[number].time_s)
    return max(0.0, slack_s - 1e-3)


@inlined_step
def _schedule_delay_cost(work: Workspace, car: Record, last: int, later_s: float) -> float:
    """What leaving early or late costs everyone, in money, if the ride is `later_s` later."""
    total = 0.0
    for number in range(last):
        early_s, per_s = _early_s(work, car, number)
        early_s -= later_s
        total += per_s * max(work.rules.early_weight * early_s, -work.rules.wait_weight * early_s)
    return total
