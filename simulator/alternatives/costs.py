"""Each trip's alternatives to a ride in the scheme, and what each takes in time and money.

A trip has three of them that matter, and their columns begin with these words:

``usual_``
    The mode of the census, under this scenario's policy and on its roads. A run's own gains are
    counted from it.
``chosen_``
    The mode that the traveller takes if no ride is found. A ride must be better than this one.
``today_``
    The mode of the census on today's roads, at today's prices and with no policy: doing nothing.

Real costs and transfers are kept apart from the start, so that nothing has to be taken out again.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bidgen import Traffic
from simulator.demand.population import (
    ACTIVE,
    AT_HOME,
    DRIVER,
    PASSENGER,
    TRANSIT,
    Drives,
    Floats,
    direct_drives,
    has_modes,
)
from simulator.frames import table_of
from simulator.settings import Settings

_LONGEST_WALK_S = 1200.0  # beyond it, "walk or cycle" means cycling

Choices = NDArray[np.int64]
"""An `Alternative` for each trip, or for each person."""


class Alternative(IntEnum):
    """A way to travel outside the scheme.

    A carpool here is an informal one, of two people from one family or workplace. `HIRED_CAR` is
    what a passenger does whose usual mode is not known.
    """

    DRIVE_ALONE = 0
    CARPOOL_DRIVER = 1
    CARPOOL_PASSENGER = 2
    TRANSIT = 3
    ACTIVE = 4
    OTHER = 5
    HIRED_CAR = 6
    AT_HOME = 7


MODE_NAMES = DRIVER, DRIVER, PASSENGER, TRANSIT, ACTIVE, "other", "", AT_HOME
"""What a census calls each alternative."""


class Travel(NamedTuple):
    """What one alternative takes, for each trip or for all alike.

    `time_s` is from door to door, and 0 where it is not known. `running_cost` is the real cost of
    the car or the fare; `toll` and `parking` are transfers. The trip puts `cars` on the road, and
    each drives `km`. Only where it `is_open` can someone take it up.
    """

    time_s: ArrayLike = 0.0
    km: ArrayLike = 0.0
    running_cost: ArrayLike = 0.0
    toll: ArrayLike = 0.0
    parking: ArrayLike = 0.0
    cars: ArrayLike = 0.0
    is_open: ArrayLike = True


Alternatives = dict[Alternative, Travel]
"""The table of all trips' alternatives."""


def usual_choices(trips: pd.DataFrame) -> Choices:
    """What the traveller of each trip does today."""
    if not has_modes(trips):
        rides = trips["role"] == "passenger"
        return np.where(rides, Alternative.HIRED_CAR, Alternative.DRIVE_ALONE)
    codes, modes = pd.factorize(trips["usual_mode"])
    of_census = (pd.Index(MODE_NAMES[1:]).get_indexer(modes) + 1)[codes]
    is_alone = (of_census == Alternative.CARPOOL_DRIVER) & ~trips["has_passenger"].to_numpy()
    return np.where(is_alone, Alternative.DRIVE_ALONE, of_census)


def drives_by_occupancy(
    trips: pd.DataFrame, traffic: Traffic, known: Drives | None = None
) -> tuple[Drives, Drives]:
    """Each trip driven alone, and with two aboard. `known` serve if the roads treat both alike."""
    if traffic.layer_of(2) != traffic.layer_of(1):
        return direct_drives(trips, traffic, 1), direct_drives(trips, traffic, 2)
    alike = known or direct_drives(trips, traffic, 1)
    return alike, alike


def transit_times_s(trips: pd.DataFrame, km: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """Each trip's time by public transport, from door to door: under the policy, and today.

    It is the matrix's where there is one, and else that of the stated speed over the `km` of the
    drive. It is NaN where neither is known, and infinite where there is no connection.
    """
    modes, unknown = settings.modes, pd.Series(np.nan, trips.index)
    stated_s = modes.transit_access_s + 3600 * km / (modes.transit_km_per_hour or np.nan)
    given_s = trips.get("by_transit_s", unknown)
    today_s = trips.get("today_by_transit_s", given_s).fillna(pd.Series(stated_s)).fillna(given_s)
    now_s = given_s.fillna(today_s) * (1 - settings.policy.transit_time_saving)
    return now_s.to_numpy(), today_s.to_numpy()


def active_times_s(trips: pd.DataFrame, km: Floats, settings: Settings) -> Floats:
    """Likewise on foot, or by bicycle where the walk would be long."""
    speed, unknown = settings.modes.cycling_km_per_hour, pd.Series(np.nan, trips.index)
    if speed is None and "by_bicycle_s" not in trips and "on_foot_s" not in trips:
        return np.asarray(unknown)
    walked_s = pd.Series(3600 * km / settings.rides.walk_km_per_hour)
    walk_s = trips.get("on_foot_s", unknown).fillna(walked_s)
    ride_s = trips.get("by_bicycle_s", unknown).fillna(pd.Series(3600 * km / (speed or np.nan)))
    return np.asarray(walk_s.where(walk_s <= _LONGEST_WALK_S, np.fmin(walk_s, ride_s)))


def alternatives_of(
    trips: pd.DataFrame,
    alone: Drives,
    shared: Drives,
    transit_s: Floats,
    active_s: Floats,
    settings: Settings,
    *,
    charged: bool = True,
) -> Alternatives:
    """The table of alternatives, from their times. Unless `charged`, no lever costs anything.

    The driver of an informal carpool pays for the car, whatever the two settle between them.
    Someone who keeps to a mode that has no connection is taken to need as long as on foot.
    """
    costs, modes = settings.costs, settings.modes
    fare_per_km = costs.driving_per_km if costs.fare_per_km is None else costs.fare_per_km
    fare = costs.fare_base + fare_per_km * alone.direct_km
    fare = fare + costs.fare_per_minute * alone.direct_s / 60

    def driving(drives: Drives, parking: pd.Series, cars: float = 1.0) -> Travel:
        return Travel(
            time_s=drives.direct_s,
            km=drives.direct_km,
            running_cost=costs.driving_per_km * drives.direct_km,
            toll=drives.toll * charged,
            parking=parking.to_numpy() * cars * charged,
            cars=cars,
            is_open=np.asarray(trips.get("has_car", True)),
        )

    def without_car(time_s: Floats, most_s: float | None, fare: float) -> Travel:
        on_foot_s = 3600 * alone.direct_km / settings.rides.walk_km_per_hour
        return Travel(
            time_s=np.where(np.isinf(time_s), on_foot_s, np.nan_to_num(time_s)),
            running_cost=fare,
            is_open=~np.isinf(time_s) & ~(time_s > (np.inf if most_s is None else most_s)),
        )

    hired = driving(alone, trips["parking_alone"], settings.demand.would_drive_share)
    return {
        Alternative.DRIVE_ALONE: driving(alone, trips["parking_alone"]),
        Alternative.CARPOOL_DRIVER: driving(shared, trips["parking_shared"]),
        Alternative.CARPOOL_PASSENGER: Travel(time_s=alone.direct_s),
        Alternative.TRANSIT: without_car(transit_s, modes.max_transit_s, costs.transit_fare),
        Alternative.ACTIVE: without_car(active_s, modes.max_active_s, 0.0),
        Alternative.OTHER: Travel(running_cost=fare),
        Alternative.HIRED_CAR: hired._replace(running_cost=fare),
        Alternative.AT_HOME: Travel(),
    }


def taken(alternatives: Alternatives, choices: Choices) -> pd.DataFrame:
    """The columns of `Travel` for each trip's choice, and the `cost` that is paid for it in all."""
    names = "time_s", "km", "running_cost", "toll", "parking", "cars"
    columns = {name: np.zeros(choices.size) for name in names}
    for alternative, travel in alternatives.items():
        takes = np.flatnonzero(choices == alternative)
        for name, column in columns.items():
            value = np.asarray(getattr(travel, name))
            column[takes] = value[takes] if value.ndim else value
    cost = columns["running_cost"] + columns["toll"] + columns["parking"]
    return table_of({**columns, "cost": cost})


def taxi_home(trips: pd.DataFrame, settings: Settings) -> pd.Series:
    """What a taxi home would cost beyond the drive, for those who might leave their car behind."""
    costs, km = settings.costs, trips["direct_km"]
    beyond = costs.fallback_base + (costs.fallback_per_km - costs.driving_per_km) * km
    return np.maximum(0.0, beyond) * ((trips["leg"] == "home") & (trips["role"] == "either"))
