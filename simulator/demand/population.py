"""From the rows of a trip table, with whatever they leave unsaid, to persons and their trips.

A *person* has a usual mode and tastes, which are drawn once. A *trip* is one person's journey on
one day and one leg: the way ``out`` that a row gives, or the way ``home`` that follows it. Trips
are numbered from 0, and everything else in the simulator names them by that number. A trip knows
its person and its other leg, so nothing needs to be worked out from where it stands in the table.

Every draw has a random stream of its own, and the rows are sorted before any is made. So the same
seed gives the same people whatever the policy, the solver or the order of the file.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bidgen import Traffic
from simulator.demand.routes import legs_on
from simulator.demand.week import commutes_of, leaving_in_time
from simulator.settings import MAX_SEATS, Settings

Floats = NDArray[np.float64]

DRIVER, PASSENGER, TRANSIT, ACTIVE = "car_driver", "car_passenger", "transit", "active"
WITHOUT_CAR = TRANSIT, ACTIVE, "other"
MODES = DRIVER, PASSENGER, *WITHOUT_CAR
"""The usual modes of a census."""

AT_HOME = "home"
"""The mode of a day that is worked at home."""

NO_TRIP = -1
"""The `other_leg` of a trip whose way home is not simulated."""

FROM_STATION = "transit_s_from_"
"""Before a station's name, the column with the time by transit from there to each destination."""

_ENDS = "origin", "destination"
_PLACES = [f"{end}{kind}" for kind in ("", "_zone", "_name") for end in _ENDS]
_OF_STAFF = "weekday", "at_home", "willing", "has_car"
_TIMES = "by_transit_s", "today_by_transit_s", "by_bicycle_s", "on_foot_s"
_LEAST_STAY_S = 900.0

# The optional columns of a trip table, and what stands in one that is absent.
_UNSAID = {
    "role": "",
    "seats": np.nan,
    "party": np.nan,
    "announced_s": np.nan,
    "latest_arrival_s": np.nan,
    "return_s": np.nan,
    "day": 0,
    "origin_zone": "",
    "destination_zone": "",
    "usual_mode": "",
    "skip_reason": "",
}
_SORTED_BY = [
    *("departure_s", "origin", "destination", "role", "seats", "party", "latest_arrival_s", "id")
]


class Population(NamedTuple):
    """Everyone who travels, and the rows that cannot be simulated.

    Attributes
    ----------
    trips
        A row for each, by its number: `person_number`, `day`, `leg` and `other_leg`, its places,
        its window and its direct drive. `row` is its place in the table of results, where the ways
        home follow the rows that were given. Of its person it has the id `person`, the
        `usual_mode`, the `role`, whether the car already `has_passenger`, whether a ride is wanted
        `both_ways` or not at all, and the tastes.
    skipped
        The other rows, each with its `row` and its `skip_reason`.
    """

    trips: pd.DataFrame
    skipped: pd.DataFrame


class Drives(NamedTuple):
    """Some trips, each driven without a stop. `edge_s` is the time before the hour's factor."""

    edge_s: Floats
    direct_s: Floats
    direct_km: Floats
    toll: Floats


def population_of(rows: pd.DataFrame, traffic: Traffic, settings: Settings) -> Population:
    """Settle who the travellers of some rows are, and when each can leave and must arrive."""
    rows = commutes_of(rows, settings)
    usable, skipped = _usable_and_skipped(rows)
    usable = leaving_in_time(usable, traffic, settings)
    if "person" in usable:
        person_number = pd.factorize(usable["person"], sort=True)[0]
    else:
        person_number, usable = np.arange(len(usable)), usable.assign(person=usable["id"])
    first_rows = np.unique(person_number, return_index=True)[1]
    persons = _persons(usable.take(first_rows).reset_index(drop=True), settings)

    trips = _ways_out(usable, persons.take(person_number).reset_index(drop=True), settings)
    trips = _with_windows(trips.assign(person_number=person_number), traffic, settings)
    returns = usable["return_s"].notna() | settings.demand.return_trips
    if returns.any():
        home = _ways_home(trips[returns], usable["return_s"][returns], len(rows), settings)
        trips["other_leg"] = np.where(returns, len(trips) + returns.cumsum() - 1, NO_TRIP)
        trips = pd.concat([trips, _with_windows(home, traffic, settings)], ignore_index=True)
    return Population(trips, skipped)


def has_modes(table: pd.DataFrame) -> bool:
    """Whether some persons or trips have usual modes. Either all have one, or none has."""
    return bool(len(table)) and table["usual_mode"].iloc[0] != ""


def direct_drives(trips: pd.DataFrame, traffic: Traffic, aboard: ArrayLike) -> Drives:
    """Each trip as one drive at its usual time, with so many people in the car."""
    ends = trips["origin"].to_numpy(), trips["destination"].to_numpy()
    leaves_s = trips["usual_departure_s"].to_numpy()
    edge_s, length_m, toll = legs_on(traffic, *ends, aboard, leaves_s)
    return Drives(edge_s, traffic.after(leaves_s, edge_s) - leaves_s, length_m / 1000, toll)


def per_day(trips: pd.DataFrame, values: ArrayLike) -> Floats:
    """Each person's sum of some values of the trips, over the days on which the person travels.

    There may be a row of several values for each trip.
    """
    person, columns = trips["person_number"].to_numpy(), np.asarray(values, float).T
    days = np.bincount(person, (trips["leg"] == "out").to_numpy())
    sums = np.array([np.bincount(person, column) for column in np.atleast_2d(columns)]) / days
    return np.asarray(sums.T if columns.ndim > 1 else sums[0])


def _usable_and_skipped(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The usable rows are sorted by what they are, so that no draw depends on a file's order."""
    rows = rows.assign(**{name: value for name, value in _UNSAID.items() if name not in rows})
    rows["row"] = np.arange(len(rows))
    too_many = (rows["seats"] > MAX_SEATS) | (rows["party"] > MAX_SEATS)
    no_seat = (rows["role"] == "passenger") & (rows["seats"] == 0)
    for faulty, reason in (too_many, f"over {MAX_SEATS} seats"), (no_seat, "a party of nobody"):
        rows.loc[faulty & (rows["skip_reason"] == ""), "skip_reason"] = reason
    usable = rows["skip_reason"] == ""
    order = _in_sorted_order(rows[_SORTED_BY], np.flatnonzero(usable))
    return rows.take(order).reset_index(drop=True), rows[~usable]


def _in_sorted_order(keys: pd.DataFrame, places: NDArray[np.intp]) -> NDArray[np.intp]:
    """Sorting by text is slow, so it is done only where the time and the two ends are alike."""
    numbers = keys.iloc[:, :3].to_numpy(float).T
    places = places[np.lexsort(numbers[::-1, places])]
    is_as_next = (np.diff(numbers[:, places]) == 0).all(axis=0)
    tied = np.union1d(np.flatnonzero(is_as_next), np.flatnonzero(is_as_next) + 1)
    if tied.size:
        places[tied] = keys.take(places[tied]).set_axis(places[tied]).sort_values(_SORTED_BY).index
    return places


def _persons(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The persons of some rows, one for each. Values of time and reluctance are log-normal."""
    demand, behaviour = settings.demand, settings.behaviour
    role, has_passenger = rows["role"].astype("str"), False
    if has_modes(rows):
        has_passenger = _carries_a_passenger(rows, settings)
    else:
        role = _drawn_roles(role, settings)
    asks_both_ways = settings.stream("both ways").random(len(rows)) < demand.both_ways_share

    def tastes(name: str, mean: float, spread: float) -> Floats:
        sigma = np.sqrt(np.log1p(spread**2))
        return np.asarray(mean * settings.stream(name).lognormal(-(sigma**2) / 2, sigma, len(rows)))

    return rows[["person", "usual_mode"]].assign(
        role=role,
        has_passenger=has_passenger,
        both_ways=asks_both_ways & (rows["return_s"].notna() | demand.return_trips),
        value_of_time_per_hour=tastes(
            "value of time", behaviour.value_of_time_per_hour, behaviour.value_of_time_spread
        ),
        reluctance=tastes("reluctance", behaviour.reluctance, behaviour.reluctance_spread),
    )


def _carries_a_passenger(rows: pd.DataFrame, settings: Settings) -> pd.Series:
    """The drivers who bring today's car passengers, drawn among those from the same zone."""
    zone = pd.factorize(rows["origin_zone"])[0]
    drives, rides = (rows["usual_mode"] == mode for mode in (DRIVER, PASSENGER))
    chance = np.bincount(zone, rides) / np.maximum(1, np.bincount(zone, drives))
    return drives & (settings.stream("carpools").random(len(rows)) < chance[zone])


def _drawn_roles(given: pd.Series, settings: Settings) -> pd.Series:
    drives = settings.stream("roles").random(given.size) < settings.demand.driver_share
    either = settings.stream("either role").random(given.size) < settings.demand.either_share
    drawn = pd.array(["passenger", "driver", "either"], dtype="str")[np.where(either, 2, drives)]
    return given.where(given != "", pd.Series(drawn))


def _ways_out(rows: pd.DataFrame, persons: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The trips that the rows give. `persons` has each row's person.

    A passenger's `seats` are those that the party needs, and anyone else's those that are free.
    """
    demand = settings.demand
    offers_seats = (persons["role"] != "passenger").to_numpy()
    party = rows["party"].fillna(1)
    ahead_s = demand.early_s + demand.announce_ahead_s
    stations = [name for name in rows if name.startswith(FROM_STATION)]
    return rows.filter(
        ["row", "id", *_PLACES, "latest_arrival_s", "day", *_OF_STAFF, *_TIMES, *stations]
    ).assign(
        **persons,
        leg="out",
        other_leg=NO_TRIP,
        seats=rows["seats"].fillna(demand.seats).where(offers_seats, 0).astype(int),
        party=party.where(offers_seats, rows["seats"].fillna(party)).clip(lower=1).astype(int),
        announced_s=rows["announced_s"].fillna(rows["departure_s"] - ahead_s),
        usual_departure_s=rows["departure_s"],
        early_s=demand.early_s,
    )


def _ways_home(
    out: pd.DataFrame, return_s: pd.Series, first_row: int, settings: Settings
) -> pd.DataFrame:
    """The same people going back, at `return_s` and no sooner, or else after a stay that is drawn.

    A way home is announced only once the way out has ended, so it is known where the car is.
    """
    demand = settings.demand
    stay_hours = settings.stream("stays").normal(
        demand.stay_hours, demand.stay_spread_hours, len(out)
    )
    arrival_s = out["usual_departure_s"] + out["direct_s"]
    at_work_s = np.maximum(
        np.maximum(arrival_s, out["latest_arrival_s"]), out["announced_s"] + out["direct_s"]
    )
    early_s = out["early_s"].where(return_s.isna(), 0.0)
    usual_s = return_s.fillna(arrival_s + 3600 * stay_hours)
    usual_s = np.maximum(usual_s, at_work_s + _LEAST_STAY_S + early_s).round(3)
    suffix = "-home"
    while out["id"].str.endswith(suffix).any():
        suffix += "'"
    swapped = {
        name: name.replace(end, other)
        for end, other in (_ENDS, _ENDS[::-1])
        for name in out
        if name.startswith(end)
    }
    return out.rename(columns=swapped).assign(
        row=out["row"].rank().astype(int) - 1 + first_row,
        id=out["id"] + suffix,
        leg="home",
        other_leg=out.index,
        usual_departure_s=usual_s,
        early_s=early_s,
        announced_s=np.maximum(usual_s - early_s - demand.announce_ahead_s, at_work_s + 1),
        latest_arrival_s=np.nan,
    )


def _with_windows(trips: pd.DataFrame, traffic: Traffic, settings: Settings) -> pd.DataFrame:
    """With the direct drive, and the earliest departure and latest arrival around it."""
    usual_s = trips["usual_departure_s"]
    drives = direct_drives(trips, traffic, 1 + trips["has_passenger"].to_numpy())
    usual_latest_s = usual_s + drives.direct_s + settings.demand.flexibility_s
    return trips.assign(
        earliest_departure_s=usual_s - trips["early_s"],
        latest_arrival_s=trips["latest_arrival_s"].fillna(usual_latest_s),
        **drives._asdict(),
    )
