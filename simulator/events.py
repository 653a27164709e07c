"""What happens in a simulation. Every result is computed from these events alone.

Events name a traveller by `trip`, the number that the traveller's ``requested`` event has. That
event holds all of the trip's terms, and is known before the day begins, as is a row's ``skipped``.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bidgen import Network
from simulator.frames import table_of, with_columns

FELL_THROUGH = "match fell through"

FILE_NAMES = {
    "usual_cost": "solo_cost",
    "usual_toll": "solo_toll",
    "usual_parking": "solo_parking",
    "usual_cars": "solo_car_share",
    "chosen_cost": "alone_cost",
    "chosen_toll": "alone_toll",
    "chosen_parking": "alone_parking",
    "chosen_cars": "alone_car_share",
}
"""What the log and a run's files call the columns of the usual and of the chosen mode."""


class RoundHeld(NamedTuple):
    """`value` and the bounds cover all `winners`; of these, `rides` were made firm."""

    time_s: float
    round: int
    drivers: int
    passengers: int
    bids: int
    winners: int
    rides: int
    value: float
    bound: float
    incentive: float
    full_bound: float


class Matched(NamedTuple):
    """A passenger is promised a price, and to be picked up and to arrive by certain times."""

    time_s: float
    trip: int
    driver: int
    price: float
    promised_pickup_s: float
    promised_arrival_s: float


class Released(NamedTuple):
    """A traveller's match has fallen through."""

    time_s: float
    trip: int


class Cancelled(NamedTuple):
    time_s: float
    trip: int
    reason: str


class WentAlone(NamedTuple):
    """A driver's `arrived_s` holds unless someone joins on the way.

    The public pays `guarantee`. `fallback` is what a taxi costs beyond the car that is at home.
    """

    time_s: float
    trip: int
    reason: str
    arrived_s: float
    guarantee: float
    fallback: float


class Stopped(NamedTuple):
    """`km` counts from the driver's departure, and `aboard` is the seats filled after the stop."""

    time_s: float
    trip: int
    driver: int
    action: str
    node: int
    km: float
    aboard: int
    walk_s: float


class Settled(NamedTuple):
    """What a traveller paid, net. The other sums stand on the driver's event, for the journey."""

    time_s: float
    trip: int
    driver: int
    paid: float
    cost: float = 0.0
    tolls: float = 0.0
    subsidy: float = 0.0
    commission: float = 0.0
    compensation: float = 0.0
    parking: float = 0.0


class Hindsight(NamedTuple):
    """The best rides found for the whole day at once. Nobody took them."""

    time_s: float
    rides: int
    value: float
    savings: float
    counts_time: bool


class Grouped(NamedTuple):
    """A trip is given its place in a standing group's timetable, and its price.

    The times and the price are from door to door, also for someone who joins at a `lot`.
    """

    time_s: float
    trip: int
    group: int
    driver: int
    starts_s: float
    ends_s: float
    price: float
    lot: str = ""


class LeftOut(NamedTuple):
    """The member whose first trip this is has found no standing group."""

    time_s: float
    trip: int
    reason: str


class LotOpened(NamedTuple):
    """A car park or station is open. The public pays its `cost`, for all the simulated days."""

    time_s: float
    lot: str
    node: int
    spaces: int
    cost: float


class Transferred(NamedTuple):
    """A rider goes between the door and a `lot`, at the trip's ``start`` or ``end``.

    That is `by` ``walk``, ``car`` or ``transit``, and `cost` is the car's or the fare. Someone who
    is stranded has first gone `taxi_km` to the car.
    """

    time_s: float
    trip: int
    lot: str
    node: int
    end: str
    by: str
    duration_s: float
    km: float
    cost: float
    tolls: float
    taxi_km: float = 0.0


class VanRan(NamedTuple):
    """The driver's `trip` was made in a van. The employer pays `van_subsidy` of its cost."""

    time_s: float
    trip: int
    van: int
    km: float
    cost: float
    van_subsidy: float
    co2_factor: float


Event = (Hindsight | RoundHeld | Matched | Released | Cancelled | WentAlone | Stopped | Settled) | (
    Grouped | LeftOut | LotOpened | Transferred | VanRan
)
Log = Mapping[str, pd.DataFrame]
"""A table for each kind of event, by a name such as ``went_alone``."""

_KINDS: tuple[type[Event], ...] = (
    RoundHeld,
    Cancelled,
    Released,
    Matched,
    WentAlone,
    Stopped,
    Settled,
    Hindsight,
)
_KINDS += Grouped, LeftOut, LotOpened, Transferred, VanRan
_OF_JOURNEYS = Stopped, Settled, Transferred, VanRan  # may be recorded ahead of their time
_COLUMN_TYPES = {bool: "bool", int: "int64", float: "float64", str: "str"}
_OF_THE_SKIPPED = ["row", "id", "role", "origin", "destination", "usual_mode"]
_BATCH = 200_000  # events of one kind that are kept as tuples before they are packed


class Recorder:
    """Collects events. They are packed into tables now and then, which take a fifth of the room."""

    def __init__(self) -> None:
        self._loose: dict[type[Event], list[Event]] = {kind: [] for kind in _KINDS}
        self._packed: dict[type[Event], list[pd.DataFrame]] = {kind: [] for kind in _KINDS}

    def record(self, event: Event) -> None:
        loose = self._loose[type(event)]
        loose.append(event)
        if len(loose) == _BATCH:
            self._pack(type(event))

    def record_all(self, kind: type[Event], **columns: object) -> None:
        """Record many events of one kind, which no other event depends on."""
        types = {name: _COLUMN_TYPES[of] for name, of in kind.__annotations__.items()}
        self._packed[kind].append(pd.DataFrame(columns)[list(types)].astype(types))

    def tables(self) -> dict[str, pd.DataFrame]:
        log = {}
        for kind, parts in self._packed.items():
            if self._loose[kind] or not parts:
                self._pack(kind)
            name = re.sub("(?<=.)([A-Z])", r"_\1", kind.__name__).lower()
            log[name] = pd.concat(parts, ignore_index=True) if len(parts) > 1 else parts[0]
            if kind in _OF_JOURNEYS:
                log[name] = log[name].sort_values("time_s", kind="stable", ignore_index=True)
        return log

    def _pack(self, kind: type[Event]) -> None:
        types = kind.__annotations__
        columns = zip(*self._loose[kind], strict=True) if self._loose[kind] else [()] * len(types)
        table = {
            name: pd.Series(values, dtype="str")
            if of is str
            else np.array(values, _COLUMN_TYPES[of])
            for (name, of), values in zip(types.items(), columns, strict=True)
        }
        self._packed[kind].append(table_of(table))
        self._loose[kind] = []


def log_of(
    recorded: Recorder, requests: pd.DataFrame, skipped: pd.DataFrame, network: Network
) -> Log:
    """A day's whole log, with nodes under the graph's own ids."""
    log = recorded.tables()
    for kind in "stopped", "lot_opened", "transferred":
        log[kind]["node"] = _node_ids(network, log[kind]["node"])
    requested = _with_node_ids(requests, network).drop(columns="edge_s")
    numbers = np.arange(len(requests))
    requested = with_columns(requested, trip=numbers, car_share=requests["usual_cars"])
    unused = _with_node_ids(skipped[_OF_THE_SKIPPED], network).assign(
        time_s=np.nan,
        earliest_departure_s=skipped["departure_s"],
        reason=skipped["skip_reason"],
        person=skipped.get("person", skipped["id"]),
        leg="out",
    )
    return {
        "skipped": unused.reset_index(drop=True),
        "requested": requested.rename(columns={"announced_s": "time_s", **FILE_NAMES}),
        **log,
    }


def requests_in(log: Log) -> pd.DataFrame:
    """The ``requested`` events, with the columns under the names that the trips have."""
    names = {in_files: name for name, in_files in FILE_NAMES.items()}
    return log["requested"].rename(columns={"time_s": "announced_s", **names})


def _node_ids(network: Network, nodes: pd.Series) -> pd.Series:
    """The graph's own ids of some nodes; -1 has none."""
    ids = pd.array(network.node_ids, dtype=network.id_dtype)
    return pd.Series(ids.take(nodes.to_numpy(), allow_fill=True), nodes.index)


def _with_node_ids(trips: pd.DataFrame, network: Network) -> pd.DataFrame:
    return trips.assign(
        origin=_node_ids(network, trips["origin"]),
        destination=_node_ids(network, trips["destination"]),
    ).rename(columns={"origin": "origin_node", "destination": "destination_node"})
