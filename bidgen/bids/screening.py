"""Ruling out, without any routing, the requests that a car cannot serve.

Each node has a few potentials: its times from some far-flung landmarks, and its times to them,
negated. By the triangle inequality no drive takes less than the rise in any potential. These are
the lower bounds of the ALT method for shortest paths, and they never rule out a feasible ride.

Like requests lie together in blocks, which are screened first in the same way, so that a car's work
hardly grows with the size of the round. The requests that pass are ranked by a guess at their
worth.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidgen.rides.meeting import MeetingPoints
from bidgen.rides.records import BidRules, Record, Records
from bidgen.rides.workspace import ZERO
from bidgen.routing import Router
from matching import inlined_step, kernel, step

Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]

BLOCK = 32
_LANDMARKS = 8
POTENTIALS = 2 * _LANDMARKS
_ROUNDING_S = 0.1
_ORDERED_FROM = 4 * BLOCK

# The rows of a table of bounds. A block has the least of its requests' values in each, so a
# value that is bounded from above is stored negated.
_PICKUP, _MINUS_DROPOFF = 0, POTENTIALS
_RIDE, _EARLIEST, _MINUS_LATEST, _USUAL, _MINUS_USUAL, _MINUS_GAIN, _MINUS_NET = range(32, 39)


class Screen(NamedTuple):
    """A round's requests, laid out so that one car is tried against many in a vector instruction.

    Times count from `start_s`. A request's net is its worth less its price and its own drive.
    """

    potentials: Floats32  # by node
    start_s: float
    rounding_s: float
    running_per_s: float  # what a second of edge time typically costs a car
    cost_per_s: float  # the same with its driver's time
    mismatch_per_s: float  # of two usual departures that do not fit

    person: Ints  # by request: the first request of the same traveller, which has the price
    next_variant: Ints  # by request: the same traveller's next one, or -1
    request: Ints  # by place
    place: Ints  # by request, or -1 if it is not on this screen
    least_ride_s: NDArray[np.float64]  # by request
    unpriced: NDArray[np.float64]  # by request: its net at no price
    bounds: Floats32  # by row and place
    block_bounds: Floats32

    rating: Floats32
    blocks: Ints
    shortlist: Ints
    ranking: NDArray[np.float64]

    def at_prices(self, price: NDArray[np.float64]) -> "Screen":
        """A copy for one thread, which may change it. A person at an infinite price is off it."""
        price = price[self.person]
        bounds, block_bounds = self.bounds.copy(), self.block_bounds.copy()
        bounds[_MINUS_NET] = (price - self.unpriced)[self.request]
        starts = np.arange(0, self.request.size, BLOCK)
        block_bounds[_MINUS_NET] = np.minimum.reduceat(bounds[_MINUS_NET], starts)
        scratch = {name: np.empty_like(getattr(self, name)) for name in self._fields[-4:]}
        return self._replace(bounds=bounds, block_bounds=block_bounds, **scratch)

    def only(self, is_offered: NDArray[np.bool_]) -> "Screen":
        """The requests of some of the passengers, packed into fewer blocks."""
        kept = is_offered[self.person[self.request]].nonzero()[0]
        request, bounds = self.request[kept], self.bounds.take(kept, axis=1)
        place = np.full(self.place.size, -1)
        place[request] = np.arange(kept.size)
        block_bounds = np.minimum.reduceat(bounds, np.arange(0, kept.size, BLOCK), axis=1)
        return self._replace(request=request, place=place, bounds=bounds, block_bounds=block_bounds)


class Landmarks:
    """The potentials of a network, and their range over each node's meeting points."""

    def __init__(self, router: Router, layer: int, meeting: MeetingPoints) -> None:
        self._router, self._layer = router, layer
        self._at_door_only = np.diff(meeting.start) == 1
        self._has_walks = not self._at_door_only.all()
        network = router.network
        nodes = np.arange(network.lat.size)
        rows, remoteness_s = [], router.between(np.zeros_like(nodes), nodes, layer)[0]
        for _ in range(_LANDMARKS):
            landmark = np.full_like(nodes, remoteness_s.argmax())
            away_s = router.between(landmark, nodes, layer)[0]
            rows += [away_s, -router.between(nodes, landmark, layer)[0]]
            remoteness_s = np.min(rows[::2], axis=0)
        self.potentials = np.ascontiguousarray(np.array(rows, np.float32).T)
        around = self.potentials[meeting.points["node"]]
        self.least = np.minimum.reduceat(around, meeting.start[:-1])
        self.most = np.maximum.reduceat(around, meeting.start[:-1])
        east = network.lon * np.cos(np.radians(network.lat.mean()))
        self._map_m = 111_200 * np.array([east, network.lat])

    def like_together(self, cars: Records) -> Ints:
        """An order of some cars in which those with like trips follow each other."""
        ends_m = self._map_m[:, cars["node"]], self._map_m[:, cars["destination"]]
        return _in_blocks(np.ascontiguousarray(np.concatenate(ends_m)))

    def screen(
        self, requests: Records, person: Ints, cars: Records, rules: BidRules, pace: float
    ) -> Screen:
        """Lay out some requests, each made by the `person`. `pace` is the least hourly factor."""
        origin, destination = requests["origin"].copy(), requests["destination"].copy()
        ride_s, ride_m, _ = self._router.between(origin, destination, self._layer)
        m_per_s = float(ride_m.sum() / max(ride_s.sum(), 1e-9))
        per_s = float(cars["charge_per_s"].sum()) / cars.size
        own_drive = ride_m * rules.cost_per_m + ride_s * (per_s + requests["charge_per_s"])
        if self._has_walks:
            walks = ~(self._at_door_only[origin] & self._at_door_only[destination])
            rises_s = self.least[destination[walks]] - self.most[origin[walks]]
            ride_s[walks] = rises_s.max(axis=1, initial=0)

        start_s = float(requests["earliest_s"].min())
        usual_s = requests["usual_departure_s"] - start_s
        if requests.size < _ORDERED_FROM:
            order = ride_s.argsort(kind="stable")
        else:
            ends_m = *self._map_m[:, origin], *self._map_m[:, destination]
            order = _in_blocks(np.array([*ends_m, usual_s * m_per_s / 2]))
        bounds = np.empty((_MINUS_NET + 1, order.size), np.float32)
        bounds[_PICKUP:_MINUS_DROPOFF] = self.least.take(origin[order], axis=0).T
        bounds[_MINUS_DROPOFF:_RIDE] = -self.most.take(destination[order], axis=0).T
        window_s = requests["earliest_s"] - start_s, start_s - requests["latest_arrival_s"]
        loss = requests["charge_per_s"] * (ride_s * pace + rules.stop_s) - requests["worth"]
        bounds[_RIDE:] = np.array([ride_s, *window_s, usual_s, -usual_s, loss, loss])[:, order]
        return Screen(
            potentials=self.potentials,
            start_s=start_s,
            # Single precision is coarse where a round spans weeks.
            rounding_s=_ROUNDING_S + 1e-6 * float(window_s[0].max()),
            running_per_s=m_per_s * rules.cost_per_m,
            cost_per_s=float(m_per_s * rules.cost_per_m + per_s),
            mismatch_per_s=float(per_s * min(rules.wait_weight, rules.early_weight)),
            person=person,
            next_variant=_next_variants(person),
            request=order,
            place=order.argsort(),
            least_ride_s=ride_s,
            unpriced=requests["worth"] - own_drive,
            bounds=bounds,
            block_bounds=np.minimum.reduceat(bounds, np.arange(0, order.size, BLOCK), axis=1),
            rating=np.empty(order.size // BLOCK + BLOCK, np.float32),
            blocks=np.empty(order.size // BLOCK + 1, np.int64),
            shortlist=np.empty(order.size, np.int64),
            ranking=np.empty(order.size),
        )


def _next_variants(person: Ints) -> Ints:
    following, order = np.full(person.size, -1), person.argsort(kind="stable")
    is_same = person[order[1:]] == person[order[:-1]]
    following[order[:-1][is_same]] = order[1:][is_same]
    return following


def _in_blocks(points: NDArray[np.float64]) -> Ints:
    """The order of a k-d tree's leaves, for points with a row for each coordinate."""
    order = np.arange(points.shape[1])
    _halve_cells(points, order, np.empty(order.size))
    return order


@kernel
def _halve_cells(points: NDArray[np.float64], order: Ints, along: NDArray[np.float64]) -> None:
    """Halve every cell along its widest side, level by level, until the cells are blocks."""
    size = BLOCK
    while size < order.size:
        size *= 2
    while size > BLOCK:
        for first in range(0, order.size, size):
            cell, side, widest = order[first : first + size], 0, 0.0
            for axis in range(len(points)):
                low, high = np.inf, -np.inf
                for point in cell:
                    low, high = min(low, points[axis, point]), max(high, points[axis, point])
                if high - low > widest:
                    side, widest = axis, high - low
            for place in range(cell.size):
                along[place] = points[side, cell[place]]
            put_best_first(cell, along, cell.size, size // 2)
        size //= 2


@step
def shortlist(
    screen: Screen,
    car: Record,
    pace: float,
    stop_s: float,
    bonus: float,
    most: int,
    salt: int,
    jitter: float,
) -> tuple[int, bool]:
    """List in `screen.shortlist` the requests that `car` might serve, or the `most` promising.

    Returns their number, and whether that is all of them. Ties fall differently for each `salt`.
    A request is left out if it loses more than the `bonus` that any passenger brings the car.
    """
    blocks = count = 0
    every_block = screen.block_bounds.shape[1]
    _rate(screen, screen.block_bounds, ZERO, every_block, car, pace, stop_s, bonus)
    for block in range(every_block):
        if screen.rating[block] > -np.inf:
            screen.blocks[blocks] = block
            screen.ranking[blocks] = screen.rating[block] + jitter * hashed_uniform(salt, ~block)
            blocks += 1
    is_all = blocks <= most
    for block in screen.blocks[: put_best_first(screen.blocks, screen.ranking, blocks, most)]:
        first = block * BLOCK
        end = min(first + BLOCK, screen.request.size)
        _rate(screen, screen.bounds, first, end, car, pace, stop_s, bonus)
        for i in range(end - first):
            if screen.rating[i] > -np.inf:
                screen.shortlist[count] = request = screen.request[first + i]
                screen.ranking[count] = screen.rating[i] + jitter * hashed_uniform(salt, request)
                count += 1
    return put_best_first(screen.shortlist, screen.ranking, count, most), is_all and count <= most


@step
def reprice(screen: Screen, person: int, price: float) -> None:
    """Change the price of a person's requests on the screen, and their blocks' bounds with it."""
    request = person
    while request >= 0 and screen.place[request] >= 0:
        place = screen.place[request]
        screen.bounds[_MINUS_NET, place] = price - screen.unpriced[request]
        block, least = place // BLOCK, np.float32(np.inf)
        for other in range(block * BLOCK, min(block * BLOCK + BLOCK, screen.request.size)):
            least = min(least, screen.bounds[_MINUS_NET, other])
        screen.block_bounds[_MINUS_NET, block] = least
        request = screen.next_variant[request]


@inlined_step
def _rate(
    screen: Screen,
    table: Floats32,
    first: int,
    end: int,
    car: Record,
    pace: float,
    stop_s: float,
    bonus: float,
) -> None:
    """Guess what each of some requests or blocks would add: -inf where it cannot be served."""
    single, slack_s = np.float32, screen.rounding_s
    slow, longest_s = single(pace), single(car.max_ride_s - stop_s + slack_s)
    ready_s, usual_s = single(car.ready_s - screen.start_s), car.usual_departure_s - screen.start_s
    latest_s, boarding_s = single(car.latest_arrival_s - screen.start_s), single(stop_s - slack_s)
    cost_per_s, mismatch_per_s = single(screen.cost_per_s), single(screen.mismatch_per_s)
    at_start, at_end = screen.potentials[car.node], screen.potentials[car.destination]
    for i in range(end - first):
        at = np.uint64(first + i)
        to_s = from_s = single(0)
        for k in range(POTENTIALS):
            to_s = _greater(to_s, table[_PICKUP + k, at] - at_start[k])
            from_s = _greater(from_s, table[_MINUS_DROPOFF + k, at] + at_end[k])
        to_s, from_s, ride_s = to_s * slow, from_s * slow, table[_RIDE, at] * slow
        dropoff_s = _greater(ready_s + to_s, table[_EARLIEST, at]) + boarding_s + ride_s
        fits = (to_s + ride_s + from_s <= longest_s) & (dropoff_s + from_s <= latest_s)
        fits &= (dropoff_s <= -table[_MINUS_LATEST, at]) & (table[_MINUS_GAIN, at] < single(bonus))
        there_s = single(usual_s) + to_s
        apart_s = _greater(table[_USUAL, at] - there_s, there_s + table[_MINUS_USUAL, at])
        loss = cost_per_s * (to_s + from_s) + mismatch_per_s * _greater(apart_s, single(0))
        screen.rating[i] = -table[_MINUS_NET, at] - loss if fits else single(-np.inf)


@step
def put_best_first(items: Ints, ranking: NDArray[np.float64], count: int, most: int) -> int:
    """Move the `most` highest ranking of `count` items to the front, and say how many that is."""
    low, high = 0, count - 1
    while count > most and low < high:
        pivot, left, right = ranking[(low + high) // 2], low, high
        while left <= right:
            while ranking[left] > pivot:
                left += 1
            while ranking[right] < pivot:
                right -= 1
            if left <= right:
                items[left], items[right] = items[right], items[left]
                ranking[left], ranking[right] = ranking[right], ranking[left]
                left, right = left + 1, right - 1
        if most <= right:
            high = right
        elif most >= left:
            low = left
        else:
            break
    return min(count, most)


@inlined_step
def rise_s(start: Floats32, end: Floats32) -> float:
    """The least edge time from one set of potentials to another."""
    # Two chains, which the processor works on side by side.
    away = toward = np.float32(0)
    for k in range(0, POTENTIALS, 2):
        away = _greater(away, end[k] - start[k])
        toward = _greater(toward, end[k + 1] - start[k + 1])
    return np.float64(_greater(away, toward))


@inlined_step
def hashed(salt: int, number: int) -> int:
    """Mix two integers into one that looks random."""
    mixed = (salt + number) * 0x1E3779B97F4A7C15
    mixed = (mixed ^ (mixed >> 29)) * 0x3F58476D1CE4E5B9
    return mixed ^ (mixed >> 32)


@inlined_step
def hashed_uniform(salt: int, number: int) -> float:
    """A number from 0 to 1 that is as good as random, and always the same for its arguments."""
    return (hashed(salt, number) & 0xFFFFFF) / 0x1000000


@inlined_step
def _greater(one: np.float32, other: np.float32) -> np.float32:
    """The built-in `max` takes care of NaN, which keeps a loop from being vectorised."""
    return one if one > other else other
