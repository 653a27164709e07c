"""Usual modes for commuters whose source gives none, drawn from shares by distance.

Mode choice pivots on what people do today, so it needs each commuter's usual mode. Many censuses
of flows and most staff lists do not record it. The modes drawn here stand in for that record: they
give a plausible split, and say nothing of where the region's transit really runs.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.inputs import TripTable
from scenarios.inputs.modes import MODES
from scenarios.inputs.places import straight_m

if TYPE_CHECKING:
    from bidgen import Network


# Steps of this size round the unit interval spread any run of draws evenly over it.
_GOLDEN_STEP = (5**0.5 - 1) / 2
# What the readers say of trips without modes, which the draw makes untrue.
_OUTDATED = "The flows have no modes", "Their shares of the modes are assumed", "Usual modes:"


def with_drawn_modes(
    table: TripTable, network: Network, shares_by_km: Mapping[int, Mapping[str, float]], seed: int
) -> TripTable:
    """Give each usable trip a usual mode, by the shares of its band of straight-line distance.

    The draws are spread evenly along the trips in order of length, so each band has its shares to
    within a few people, whatever the order of the file. A trip's own role is respected: whoever
    offers to drive drives today, and whoever can only ride goes without a car.
    """
    frame = table.frame
    trips = usable_trips(frame)
    trips = trips.assign(km=straight_km(trips, network))
    trips = trips.sort_values(["km", "origin", "destination", "departure_s", "id"])

    starts_km = sorted(shares_by_km)
    bands = np.array([[shares_by_km[km].get(mode, 0.0) for mode in MODES] for km in starts_km])
    weights = bands[np.maximum(np.searchsorted(starts_km, trips["km"], side="right") - 1, 0)]
    role = trips["role"] if "role" in trips else pd.Series("", trips.index)
    by_car = np.array([mode.startswith("car_") for mode in MODES])
    weights[np.outer(role == "passenger", by_car)] = 0
    weights[~weights.any(axis=1), MODES.index("other")] = 1
    weights[role.isin(["driver", "either"]).to_numpy()] = np.equal(MODES, "car_driver")

    first = np.random.default_rng([seed, *b"usual modes"]).random()
    draws = (first + _GOLDEN_STEP * np.arange(len(trips))) % 1
    bounds = weights.cumsum(axis=1)
    drawn = (bounds[:, :-1] <= (draws * bounds[:, -1])[:, None]).sum(axis=1)
    modes = pd.Series(np.array(MODES)[drawn], trips.index, dtype="str")

    counts = modes.value_counts()
    note = (
        "Usual modes are not observed. They are drawn by distance from trips.mode_shares_by_km, "
        "which knows nothing of the local transit: "
        f"{', '.join(f'{counts[mode]:,} {mode}' for mode in MODES if mode in counts)}. "
        "If these trips are all by car, set it to {0 = {car_driver = 1}}."
    )
    if riders := (role == "passenger").sum():
        note += (
            f" The {riders:,} with the role passenger are taken to have no car, so their rides "
            "remove none. If they drive today, give them the role either."
        )
    return replace(
        table,
        frame=frame.assign(usual_mode=modes.reindex(frame.index, fill_value="")),
        notes=(*(line for line in table.notes if not line.startswith(_OUTDATED)), note),
        warnings=tuple(line for line in table.warnings if not line.startswith(_OUTDATED)),
    )


def usable_trips(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows that are not skipped. Generated trips have no column for that, and all count."""
    return frame[frame["skip_reason"] == ""] if "skip_reason" in frame else frame


def straight_km(trips: pd.DataFrame, network: Network) -> NDArray[np.float64]:
    """The distance in a straight line between the nodes of each trip's ends."""
    return straight_m(network, trips["origin"].to_numpy(), trips["destination"].to_numpy()) / 1000
