"""Meeting points: where passengers can walk to, and which of those points a car offers them.

Each end of a request has its door and the nodes within a walk of it. A car weighs them all, and
offers the door with the few that are least out of its way. The order of stops then picks among
those.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidgen.rides.records import POINT, Record, Records
from bidgen.rides.timing import TABLE_ROUNDING_S, time_points
from bidgen.rides.workspace import Workspace, cached_leg, fetch_ahead
from bidgen.roads import Network
from matching import inlined_step, step

_DISTANCES_AT_ONCE = 4_000_000
_WALK_WEIGHT = 0.02  # a second on foot, against one of driving. The door is on offer anyway.


class MeetingPoints(NamedTuple):
    """The points of node ``n`` are ``points[start[n]:start[n + 1]]``: itself, then the nearest."""

    start: NDArray[np.int64]
    points: Records

    @classmethod
    def at_doors(cls, network: Network) -> "MeetingPoints":
        """Nobody walks."""
        nodes = np.arange(network.lat.size)
        return cls._of(network, nodes, nodes, np.zeros(nodes.size))

    @classmethod
    def within(
        cls,
        network: Network,
        max_walk_m: float,
        walk_m_per_s: float,
        stops: NDArray[np.int64] | None = None,
    ) -> "MeetingPoints":
        """The `stops`, or all nodes, within a walk along the roads in either direction."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        size = network.lat.size
        # SciPy adds parallel edges up, so give it only the shortest of each.
        by_length = np.argsort(network.edge_length_m, kind="stable")
        pairs = network.edge_tail[by_length].astype(np.int64) * size + network.edge_head[by_length]
        edges = by_length[np.unique(pairs, return_index=True)[1]]
        ends = network.edge_tail[edges].astype(np.int32), network.edge_head[edges].astype(np.int32)
        streets = csr_array((network.edge_length_m[edges], ends), shape=(size, size))

        nodes = np.arange(size)
        stops = nodes if stops is None else np.unique(stops)
        found = [(nodes, nodes, np.zeros(size))]
        for some in np.array_split(stops, 1 + stops.size * size // _DISTANCES_AT_ONCE):
            walk_m = dijkstra(streets, directed=False, indices=some, limit=max_walk_m)
            walk_m[np.arange(some.size), some] = np.inf
            stop, door = np.nonzero(walk_m <= max_walk_m)
            found.append((door, some[stop], walk_m[stop, door] / walk_m_per_s))
        return cls._of(network, *map(np.concatenate, zip(*found, strict=True)))

    def nodes_around(self, doors: NDArray[np.int64]) -> NDArray[np.int64]:
        """The nodes of these doors' points, one door after another."""
        counts = self.start[doors + 1] - self.start[doors]
        shifts = np.repeat(self.start[doors + 1] - counts.cumsum(), counts)
        return np.asarray(self.points["node"][np.arange(shifts.size) + shifts])

    @classmethod
    def _of(
        cls,
        network: Network,
        door: NDArray[np.int64],
        node: NDArray[np.int64],
        walk_s: NDArray[np.float64],
    ) -> "MeetingPoints":
        order = np.lexsort((walk_s, door))
        points = np.empty(order.size, POINT)
        points["node"], points["walk_s"] = node[order], walk_s[order]
        return cls(door[order].searchsorted(np.arange(network.lat.size + 1)), points)


@inlined_step
def offer_points(
    work: Workspace, meeting: MeetingPoints, car: Record, member: int, pace: float
) -> bool:
    """Fill ``work.points[member]``: the door, if within reach, and the handiest points that fit.

    Returns false if the car cannot serve the party in time at any of them.
    """
    request = work.requests[member]
    if work.points.shape[2] > 1:
        if not _offer_walks(work, meeting, car, member, pace):
            return False
    else:
        for end in range(2):
            point, work.point_count[member, end] = work.points[member, end, 0], 1
            point.node, point.walk_s = request.destination if end else request.origin, 0.0
    return time_points(work, car, member, pace)


@inlined_step
def _is_near(
    work: Workspace, meeting: MeetingPoints, car: Record, request: Record, longest_s: float
) -> bool:
    """Whether the car has time to pass any point of each end. It takes few legs to find out."""
    for door in request.origin, request.destination:
        for i in range(meeting.start[door], meeting.start[door + 1]):
            if _by_way_of_s(work, car, meeting.points[i].node) <= longest_s:
                break
        else:
            return False
    return True


@step
def _offer_walks(
    work: Workspace, meeting: MeetingPoints, car: Record, member: int, pace: float
) -> bool:
    """Keep, for each end, the door and the least inconvenient points that the car has time for.

    A point's inconvenience is the mean of two drives by way of it: the car's own, which brings the
    parties' points together, and that with the party. A point at one of the car's own ends also
    spares a stop.
    """
    request, room = work.requests[member], work.points.shape[2]
    longest_s = min(car.max_ride_s, car.latest_arrival_s - car.ready_s) - work.rules.stop_s
    longest_s = (longest_s + TABLE_ROUNDING_S) / pace
    for end in range(2):
        door = request.destination if end else request.origin
        for i in range(meeting.start[door], meeting.start[door + 1]):
            fetch_ahead(work, meeting.points[i].node, car.destination)
            if not end:
                fetch_ahead(work, meeting.points[i].node, request.destination)
    if not _is_near(work, meeting, car, request, longest_s):
        return False
    for end in range(2):
        door, count = request.destination if end else request.origin, 0
        offered, worst = work.points[member, end], 0
        # The drive with the party: from its door to the car's destination, or the other way round.
        before, after = (
            (request.origin, car.destination) if end else (car.node, request.destination)
        )
        direct_s = cached_leg(work, work.fastest_layer, before, after)[0] - TABLE_ROUNDING_S
        for i in range(meeting.start[door], meeting.start[door + 1]):
            point = meeting.points[i]
            if point.walk_s > request.max_walk_s:
                break
            own_s = _by_way_of_s(work, car, point.node)
            if own_s > longest_s:
                continue
            is_full, inconvenience_s = count == room, -math.inf
            if i > meeting.start[door]:
                others_s = work.rules.stop_s * (point.node != (after if end else before))
                others_s += _WALK_WEIGHT * point.walk_s
                if is_full and (direct_s + own_s) / 2 + others_s >= offered[worst].inconvenience_s:
                    continue
                inconvenience_s = (_drive_s(work, before, point.node, after) + own_s) / 2 + others_s
            if is_full and inconvenience_s >= offered[worst].inconvenience_s:
                continue
            offer, count = offered[worst if is_full else count], min(room, count + 1)
            offer.node, offer.walk_s = point.node, point.walk_s
            offer.inconvenience_s, worst = inconvenience_s, 0
            for other in range(1, count):
                if offered[other].inconvenience_s > offered[worst].inconvenience_s:
                    worst = other
        work.point_count[member, end] = count
    return True


@inlined_step
def _by_way_of_s(work: Workspace, car: Record, node: int) -> float:
    """The edge time of the car's own trip if it passes `node`."""
    return _drive_s(work, car.node, node, car.destination)


@inlined_step
def _drive_s(work: Workspace, start: int, node: int, end: int) -> float:
    """The edge time from `start` to `end` by way of `node`, on the fastest layer."""
    layer = work.fastest_layer
    return cached_leg(work, layer, start, node)[0] + cached_leg(work, layer, node, end)[0]
