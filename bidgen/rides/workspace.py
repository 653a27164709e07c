"""What one thread needs to work out routes: a round's data, and arrays to work in."""

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from bidgen.rides.records import BidRules, Record, Records, record_type
from bidgen.routing import Router, leg
from bidgen.routing.lookup import prefetch, prefetch_leg
from matching import inlined_step

VISIT = record_type(
    "traveller action node aboard slot since progress promises_kept next_slot next_point"
    " is_limited",
    "open_s close_s limit_s walk_s dwell_s edge_s earliest_s time_s busy_s cost charge score per_s",
)
"""A stop of the route being tried.

`slot` is its party's place in the bundle, or -1. It may come at most `limit_s` after stop number
`since`, and a pick-up `is_limited` if its drop-off has such a limit.
`progress` holds two bits a slot: 0 waiting, 1 aboard, 2 delivered. `next_slot` and
`next_point` say what to try next after it. `edge_s` is the leg that leads to it; `busy_s` is a
lower bound on the time since the start, waits aside. `charge` is one on the route's charge so far,
and `per_s` is what a second adds to it from here on.
"""

OFFER = record_type("node", "walk_s inconvenience_s open_s due_s rest_s ride_s")
"""A point where the present car may stop, from `open_s`. After `due_s` the stops that must follow
would be late, and they take at least `rest_s` up to the driver's arrival. From a pick-up, the party
rides for at least `ride_s`."""

# NumPy's numbers, since Numba would compile a step anew for each literal that it is passed.
ZERO, ONE, TWO = cast("list[int]", np.arange(3))
NO, YES = cast("list[bool]", np.array([False, True]))

_CACHED_LEG = record_type("key", "edge_s cost")
_CACHED_LEGS = {"table": 1 << 14, "labels": 1 << 18}  # by the router's method
_CHEAPEST = 100 * ONE  # stands for a layer in the leg cache's keys


class Workspace(NamedTuple):
    """Everything that the kernels read, and the arrays that they write to."""

    rules: BidRules
    legs: Any
    hourly_factors: NDArray[np.float64]
    layer_of: NDArray[np.int64]  # by seats filled
    fastest_layer: int
    cheapest_legs: Any  # routes of least cost, which only bounds read
    requests: Records
    promises: Records

    points: Records  # by request and end: the meeting points on offer to the present car
    offered_by: NDArray[np.int64]  # by request: that car, while bids' routes are worked out again
    point_count: NDArray[np.int64]
    promised: Records  # the same for that car's promises
    members: NDArray[np.int64]  # by slot: the requests of the present bundle
    boards_at: NDArray[np.int64]  # by slot: the number of its pick-up in the route
    gains: NDArray[np.float64]  # by slot, and then the driver's
    time_costs: NDArray[np.float64]  # likewise: what time and reluctance cost each
    bundle: Records  # one: the present bundle, as its best route has it
    steps: NDArray[np.int64]  # one: the stops tried so far
    route: Records
    best_route: Records
    leg_cache: Records


def new_leg_cache(router: Router) -> Records:
    """An empty cache of the legs that were last asked for. Its size is a power of two."""
    leg_cache = np.zeros(_CACHED_LEGS[router.method], _CACHED_LEG)
    leg_cache["key"] = -1
    return leg_cache


@inlined_step
def cached_leg(work: Workspace, layer: int, origin: int, destination: int) -> tuple[float, float]:
    """A leg's edge time and cost. A car's bundles ask for the same few legs over and over.

    Working one out from hub labels takes long enough to be worth keeping. The table is as quick to
    read as any cache.
    """
    if work.legs.width:
        return _priced_leg(work, work.legs, layer, origin, destination)
    return _kept_leg(work, work.legs, layer, layer, origin, destination)


@inlined_step
def _priced_leg(
    work: Workspace, legs: Any, layer: int, origin: int, destination: int
) -> tuple[float, float]:
    edge_s, length_m, toll = leg(legs, layer, origin, destination)
    return edge_s, length_m * work.rules.cost_per_m + toll


@inlined_step
def _kept_leg(
    work: Workspace, legs: Any, layer: int, kind: int, origin: int, destination: int
) -> tuple[float, float]:
    """A leg from the cache, which has one place for it. `kind` tells the layers' keys apart."""
    key, place = _key_and_place(work, kind, origin, destination)
    known = work.leg_cache[place]
    if known.key != key:
        known.edge_s, known.cost = _priced_leg(work, legs, layer, origin, destination)
        known.key = key
    return known.edge_s, known.cost


@inlined_step
def _key_and_place(
    work: Workspace, kind: int, origin: int, destination: int
) -> tuple[int, np.uint64]:
    key = (kind << 56) | (origin << 28) | destination
    return key, np.uint64((key * 0x1E3779B97F4A7C15) >> 40 & (work.leg_cache.size - 1))


@inlined_step
def fetch_ahead(work: Workspace, origin: int, destination: int) -> None:
    """Say that a leg on the fastest layer will soon be needed. It changes no result."""
    if work.legs.width:
        prefetch_leg(work.legs, work.fastest_layer, origin, destination)
    else:
        place = _key_and_place(work, work.fastest_layer, origin, destination)[1]
        prefetch(work.leg_cache.ctypes.data + np.uint64(work.leg_cache.itemsize) * place)


@inlined_step
def layer_for(work: Workspace, car: Record, aboard: int) -> int:
    return int(car.first_layer + work.layer_of[aboard])


@inlined_step
def least_cost(work: Workspace, origin: int, destination: int) -> float:
    """No car gets from one node to another for less, by any way and with any stops between."""
    return _kept_leg(work, work.cheapest_legs, ZERO, _CHEAPEST, origin, destination)[1]
