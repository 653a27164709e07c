"""Which cars need to search at all.

Waiting opens no new way to serve anyone. So a car that found nothing to bid for in the last round
stays idle, until its plan changes or a newcomer comes within its reach.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bidgen.bids.screening import Floats32, Ints, Landmarks, rise_s
from bidgen.rides.records import Record, Records
from bidgen.routing.traffic import least_factor
from matching import inlined_step, kernel

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]

_ROUNDING_S = 0.3
_FEW_REQUESTS = 32


class LastRound(NamedTuple):
    """The travellers who asked in a round and those whose cars were idle, each in order."""

    asking: Ints
    idle: Ints
    arrival_s: Floats  # of the idle: it changes with the plan

    @classmethod
    def of(cls, idle: Records, requests: Records) -> Self:
        drivers, asking = idle["traveller"], requests["traveller"].copy()
        order = drivers.argsort()
        asking.sort()
        return cls(asking, drivers[order], idle["usual_arrival_s"][order])


NOBODY = LastRound(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


class Changes(NamedTuple):
    """What has changed since a round."""

    is_new: Flags  # by request
    was_idle: Flags  # by car
    may_bid: Flags  # by car: a request that it has not tried yet may be within reach


def changes_since(
    known: LastRound,
    cars: Records,
    requests: Records,
    landmarks: Landmarks,
    hourly_factors: Floats,
    stop_s: float,
) -> Changes:
    """Compare a round's cars and requests with the last round's, by the landmarks' bounds alone."""
    changes = Changes(
        np.empty(requests.size, bool), np.empty(cars.size, bool), np.zeros(cars.size, bool)
    )
    ranges = landmarks.potentials, landmarks.least, landmarks.most
    order, ends = np.empty(requests.size, np.int64), np.empty(requests.size, np.float64)
    _find_changes(*known, cars, requests, *ranges, hourly_factors, stop_s, order, ends, *changes)
    return changes


@kernel
def _find_changes(
    asking: Ints,
    idle: Ints,
    arrival_s: Floats,
    cars: Records,
    requests: Records,
    potentials: Floats32,
    least: Floats32,
    most: Floats32,
    hourly_factors: Floats,
    stop_s: float,
    order: Ints,
    ride_s: Floats,
    is_new: Flags,
    was_idle: Flags,
    may_bid: Flags,
) -> None:
    newcomers = 0
    for number in range(requests.size):
        request = requests[number]
        ride_s[number] = rise_s(most[request.origin], least[request.destination])
        is_new[number] = _place_of(asking, request.traveller) < 0
        order[requests.size - 1 - number + newcomers] = number
        if is_new[number]:
            order[newcomers] = number
            newcomers += 1
    for turn in range(cars.size):
        car = cars[turn]
        place = _place_of(idle, car.traveller)
        was_idle[turn] = place >= 0 and arrival_s[place] == car.usual_arrival_s
        untried = newcomers if was_idle[turn] else requests.size
        if untried > _FEW_REQUESTS:
            may_bid[turn] = True  # The screen is quicker with so many.
            continue
        pace = least_factor(hourly_factors, car.ready_s, car.latest_arrival_s)
        for number in order[:untried]:
            request, own_s = requests[number], ride_s[number] * pace + stop_s - _ROUNDING_S
            if _is_in_time(car, request, 0.0, own_s, 0.0):
                to_s = rise_s(potentials[car.node], least[request.origin]) * pace
                if _is_in_time(car, request, to_s, own_s, 0.0):
                    from_s = rise_s(most[request.destination], potentials[car.destination]) * pace
                    from_s += stop_s * (from_s > _ROUNDING_S * pace)
                    if _is_in_time(car, request, to_s, own_s, from_s):
                        may_bid[turn] = True
                        break


@inlined_step
def _is_in_time(car: Record, request: Record, to_s: float, ride_s: float, from_s: float) -> bool:
    dropoff_s = max(car.ready_s + to_s, request.earliest_s) + ride_s
    is_short = to_s + ride_s + from_s <= car.max_ride_s
    return bool(
        is_short & (dropoff_s <= min(request.latest_arrival_s, car.latest_arrival_s - from_s))
    )


@inlined_step
def _place_of(travellers: Ints, traveller: int) -> int:
    low, high = 0, travellers.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if travellers[middle] < traveller else (low, middle)
    return low if low < travellers.size and travellers[low] == traveller else -1
