"""The cars that load the roads, by period of the day.

They are kept as tables with a row for each leg: its `period`, the nodes `origin` and `destination`,
the people `aboard`, and how many `vehicles` make it in the period. A lone car has one leg, and a
shared ride one between each two stops.

Each period is assigned as one typical hour: the hour that its average trip meets. Trips that leave
close together meet a high flow, and trips that are spread thinly a low one, so a period's length
for this purpose comes from its departures and not from the clock.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bidgen import Network
from simulator.demand.population import Floats
from simulator.results.tables import Tables
from simulator.settings.traffic import TrafficSettings

_HOUR_S, _DAY_S = 3600, 86_400
_QUARTER_S, _QUARTERS = 900, 96
_LEG = ["period", "origin", "destination", "aboard"]


@dataclass(frozen=True, eq=False)
class Background:
    """Any part may be absent.

    Attributes
    ----------
    observed_s
        Each edge's time as fitted to real trips, which already holds today's congestion.
    other_trips
        A row for each vehicle that is not simulated: `origin` and `destination` as numbers of
        nodes, and `departure_s`. Those with none are an hour's, in every period.
    counts
        A row for each place: `counted` vehicles in the busiest hour, on its `edge` and its
        `opposite` one, which is -1 on a one-way road. Other columns are passed on.
    sampled_share
        The share of all travellers that the simulated trips are. The roads carry everyone, and
        every total is this share of theirs.
    """

    observed_s: Floats | None = None
    other_trips: pd.DataFrame | None = None
    counts: pd.DataFrame | None = None
    sampled_share: float = 1.0

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all of it."""
        parts = [self.observed_s, self.other_trips, self.counts, [self.sampled_share]]
        return " ".join(fingerprint(pd.DataFrame(part)) for part in parts)


def fingerprint(table: pd.DataFrame) -> str:
    """A hash of a table's columns and rows."""
    content = hashlib.sha256(str(list(table)).encode())
    for _, column in table.items():
        if isinstance(column.dtype, pd.StringDtype):
            # pandas would make a Python object of each text, which takes ten times as long.
            texts = pa.table({"texts": column.fillna("")})["texts"].cast(pa.large_string())
            texts = pa.LargeListArray.from_arrays([0, len(column)], texts.combine_chunks())
            content.update(pc.binary_join(texts, pa.scalar("\0", pa.large_string()))[0].as_buffer())
        else:
            content.update(pd.util.hash_pandas_object(column, index=False).to_numpy().data)
    return content.hexdigest()


class Period(NamedTuple):
    """A part of the day that has flows of its own, from `start_s` after midnight.

    `hours` is how long the period's trips would last at the typical hour's flow. `profile` is their
    share in each quarter of an hour of the day, and `pace` their mean hourly factor of times.
    """

    start_s: float
    name: str
    hours: float
    profile: Floats
    pace: float

    def meets(self, departure_s: Floats) -> Floats:
        """What each of some other vehicles adds to the typical hour's flow."""
        is_timed = ~np.isnan(departure_s)
        days = max(1, np.ceil(np.ptp(departure_s[is_timed]) / _DAY_S)) if is_timed.any() else 1
        met = self.profile[_quarter(np.nan_to_num(departure_s))] * _HOUR_S / _QUARTER_S / days
        return np.where(is_timed, met, 1.0)


def periods_of(departure_s: Floats, factors: Floats, settings: TrafficSettings) -> list[Period]:
    """The periods in which someone leaves. `factors` are those of the week's hours."""
    starts_s = _HOUR_S * np.array(settings.periods)
    ends_s = np.append(starts_s[1:], starts_s[0] or _DAY_S)
    number = period_of(starts_s, departure_s)
    periods = []
    for each in np.unique(number):
        times_s = departure_s[number == each]
        period = Period(
            start_s=starts_s[each],
            name=f"{_clock(starts_s[each])} to {_clock(ends_s[each])}",
            hours=settings.period_hours or _hours(times_s),
            profile=np.bincount(_quarter(times_s), minlength=_QUARTERS) / len(times_s),
            pace=factors.take((times_s // _HOUR_S).astype(int), mode="wrap").mean(),
        )
        periods.append(period)
    return periods or [Period(0.0, "00:00 to 24:00", 1.0, np.zeros(_QUARTERS), 1.0)]


def period_of(starts_s: Floats, departure_s: Floats) -> NDArray[np.int64]:
    """The period of each departure. The last one runs on past midnight, until the first."""
    return (starts_s.searchsorted(departure_s % _DAY_S, side="right") - 1) % len(starts_s)


def _hours(departure_s: Floats) -> float:
    """How long some departures would last at the rate that the average one meets.

    That is a quarter of an hour, over the chance that two trips leave in the same quarter.
    It is at least an hour, since a shorter burst spreads out on its way.
    """
    trips = len(departure_s)
    counts = np.unique(departure_s // _QUARTER_S, return_counts=True)[1]
    together = np.sum(counts * (counts - 1.0))
    lasts_s = _QUARTER_S * trips * (trips - 1) / together if together else np.inf
    return float(max(1.0, min(lasts_s, np.ptp(departure_s)) / _HOUR_S))


def _quarter(time_s: Floats) -> NDArray[np.int64]:
    return (time_s // _QUARTER_S).astype(np.int64) % _QUARTERS


def _clock(time_s: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(time_s / 60), 60))


def periods_of_trips(trips: pd.DataFrame, periods: Sequence[Period]) -> pd.Series:
    """The period in which each trip of a day's table usually leaves.

    It is settled once, on today's roads. A way home begins later when the way out is slower, and a
    car that slipped into another period for that would look like the effect of a policy.
    """
    starts_s = np.array([period.start_s for period in periods])
    return pd.Series(period_of(starts_s, usual_departure_s(trips).to_numpy(float)), trips.index)


def lone_cars(tables: Tables, network: Network, period: pd.Series) -> pd.DataFrame:
    """The cars of the trips that were made outside any ride. `period` is that of each trip.

    So are the drives between a home and a lot, and the taxis that take the stranded to a lot.
    """
    trips, at_lots = tables.trips, []
    if "lot" in trips:
        parks = trips["lot_by"] == "car"
        at_lots, trips = [_lot_legs(trips[parks], network, period)], trips[~parks]
    trips = trips[(trips["outcome"] == "unmatched") & (trips["vehicle_km"] > 0)]
    direct = _table(
        period[trips.index].to_numpy(),
        _nodes(trips["origin_node"], network),
        _nodes(trips["destination_node"], network),
        1 + np.asarray(trips.get("has_passenger", 0), int),
        (trips["vehicle_km"] / trips["direct_km"]).round(3).clip(upper=1).to_numpy(),
    )
    return pd.concat([direct, *at_lots])


def _lot_legs(trips: pd.DataFrame, network: Network, period: pd.Series) -> pd.DataFrame:
    origin, lot, destination = (
        _nodes(trips[f"{end}_node"], network) for end in ("origin", "lot", "destination")
    )
    periods, goes_home = period[trips.index].to_numpy(), (trips["lot_end"] == "end").to_numpy()
    drives_first_part = ~goes_home | (trips["outcome"] == "unmatched").to_numpy()
    first = _table(periods, origin, lot, 1, 1.0)[drives_first_part]
    return pd.concat([first, _table(periods, lot, destination, 1, 1.0)[goes_home]])


def ride_legs(tables: Tables, network: Network, period: pd.Series) -> pd.DataFrame:
    """Each ride's legs from stop to stop, all in the period in which its driver usually leaves."""
    stops, drivers = tables.stops, tables.trips[tables.trips["rode_as"] == "driver"]
    of_ride = stops["ride_id"].map(period[drivers.index].set_axis(drivers["ride_id"]))
    nodes, aboard = _nodes(stops["node"], network), stops["aboard"].to_numpy(int) + 1
    legs = _table(of_ride.to_numpy(np.int64), nodes, np.roll(nodes, -1), aboard, 1.0)
    return legs[(stops["ride_id"] == stops["ride_id"].shift(-1)).to_numpy()]


def usual_departure_s(trips: pd.DataFrame) -> pd.Series:
    return trips.get("usual_departure_s", trips["earliest_departure_s"])


def other_cars(trips: pd.DataFrame, periods: Sequence[Period]) -> pd.DataFrame:
    """Of `Background.other_trips`, the vehicles that the simulated trips meet."""
    ends, departure_s = trips[["origin", "destination"]].to_numpy().T, trips["departure_s"]
    return summed(
        *(
            _table(number, ends[0], ends[1], 1, period.hours * period.meets(departure_s.to_numpy()))
            for number, period in enumerate(periods)
        )
    )


def scaled(cars: pd.DataFrame, factor: float) -> pd.DataFrame:
    return cars.assign(vehicles=cars["vehicles"] * factor)


def with_carpools(cars: pd.DataFrame, share: float) -> pd.DataFrame:
    """The same cars, a share of them with two aboard and the rest with one."""
    return pd.concat(
        [scaled(cars, 1 - share).assign(aboard=1), scaled(cars, share).assign(aboard=2)]
    )


def summed(*parts: pd.DataFrame) -> pd.DataFrame:
    """All in one table, with each leg once and in order."""
    cars = pd.concat(parts)
    cars = cars[(cars["vehicles"] != 0) & (cars["origin"] != cars["destination"])]
    return cars.groupby(_LEG, as_index=False)[["vehicles"]].sum()


def _table(*columns: object) -> pd.DataFrame:
    return pd.DataFrame(dict(zip([*_LEG, "vehicles"], columns, strict=True)))


def _nodes(ids: pd.Series, network: Network) -> NDArray[np.int64]:
    return np.asarray(pd.Index(network.node_ids).get_indexer(ids), np.int64)
