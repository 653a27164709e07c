"""Routing many legs, without routing the same ones twice.

The loop asks for the same trips on today's roads in every iteration, and every variant of a study
asks again. So the legs that a router has measured are kept for as long as that router is.
"""

import hashlib
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bidgen import Router, Traffic

_TABLES_KEPT = 8  # for each router: enough for a day's trips, their cars and the other traffic

_Measured = tuple[NDArray[np.int64], NDArray[np.float64]]
_kept: WeakKeyDictionary[Router, dict[bytes, _Measured]] = WeakKeyDictionary()


def legs_on(
    traffic: Traffic,
    origins: NDArray[np.int64],
    destinations: NDArray[np.int64],
    aboard: ArrayLike,
    departure_s: NDArray[np.float64],
) -> NDArray[np.float64]:
    """`Traffic.legs`. Of a table that was routed before, only legs in another period are routed."""
    aboard = np.broadcast_to(aboard, origins.shape)
    layers = traffic.layer_of(aboard, departure_s)
    key = hashlib.sha256(np.array([origins, destinations, aboard], np.int64).tobytes()).digest()
    tables = _kept.setdefault(traffic.router, {})
    old_layers, legs = tables.pop(key, (np.full(layers.size, -1), np.empty((3, layers.size))))
    if (new := np.flatnonzero(layers != old_layers)).size:
        legs[:, new] = traffic.legs(origins[new], destinations[new], aboard[new], departure_s[new])
    if len(tables) == _TABLES_KEPT:
        del tables[next(iter(tables))]
    tables[key] = layers, legs
    return legs.copy()
