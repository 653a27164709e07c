"""The tables of trips, rides, stops and rounds, made from a day's log.

A traveller's *gain* is counted in money, against going by the usual mode at the usual time under
the same policy: the money saved, less the time lost at the traveller's own value, and less the
reluctance to share and the effort of taking part. A ride's time is always set against the direct
drive. Whoever goes without a car has chosen that over quicker ways, so speed is no gain to them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simulator.demand.population import DRIVER
from simulator.events import FELL_THROUGH, FILE_NAMES, Log, requests_in
from simulator.frames import table_of, with_columns
from simulator.results.lots import LOT_COLUMNS, with_transfers, with_vans
from simulator.results.week import with_overflow

RIDE = "shared_ride"

TRIP_COLUMNS = [
    *("id", "role", "seats", "origin_node", "destination_node", "earliest_departure_s"),
    *("latest_arrival_s", "outcome", "reason", "ride_id", "departed_s", "arrived_s", "direct_km"),
    *("direct_s", "solo_cost", "paid", "rode_as", "party", "takes_part", "announced_s"),
    *("promised_arrival_s", "wait_s", "detour_s", "detour_km", "walk_s", "vehicle_km"),
    *("solo_vehicle_km", "solo_toll", "guarantee", "value_of_time_per_hour", "reluctance"),
    *("origin_zone", "destination_zone", "time_lost_s", "weighted_time_lost_s", "time_cost"),
    *("gain", "person", "leg", "usual_mode"),
]
# Only where commuters' modes, ways home, early starts or parking play a part.
_COMMUTING_COLUMNS = [
    *("mode", "both_ways", "has_passenger", "usual_departure_s", "alone_cost", "parking_charge"),
    *("cash_out", "fallback", "switch_cost"),
]
_NAMES = ["origin_name", "destination_name"]
_OF_A_WEEK = ["weekday", "parked_elsewhere", "overflow_cost", "solo_overflow_cost"]
# What a trip has in a column that does not apply to it, where that is not NaN.
_BLANKS: dict[str, object] = {
    **dict.fromkeys(["role", "reason", "rode_as", "origin_zone", "destination_zone", "mode"], ""),
    **dict.fromkeys(["weekday", "lot", "lot_end", "lot_by", *_NAMES], ""),
    **dict.fromkeys(["takes_part", "both_ways", "has_passenger", "parked_elsewhere"], False),
}
_RIDE_MONEY = ["tolls", "subsidy", "commission", "compensation", "parking"]


class Tables(NamedTuple):
    """``docs/results.md`` has the columns."""

    trips: pd.DataFrame
    rides: pd.DataFrame
    stops: pd.DataFrame
    rounds: pd.DataFrame


def tables_of(log: Log) -> Tables:
    """The simulated trips stand by their numbers, as in the log. `as_listed` is for users."""
    stopped = log["stopped"]
    travellers, ride_of = _outcomes(log, requests_in(log))
    columns = [
        *TRIP_COLUMNS,
        *_COMMUTING_COLUMNS * _are_commuters(travellers),
        *["expected_s"] * bool(travellers["own_time_s"].any()),
        *_NAMES,
        *_OF_A_WEEK,
        *LOT_COLUMNS,
    ]
    found = {FILE_NAMES.get(str(name), name): column for name, column in travellers.items()}
    trips = {name: found[name] for name in columns if name in found}
    trips |= {name: trips[name].astype("Int64") for name in ("seats", "party", "ride_id")}
    trips |= {
        name: trips[name].fillna("").astype("str") for name in trips if _BLANKS.get(name) == ""
    }

    stops = stopped.assign(ride_id=stopped["driver"].map(ride_of)).dropna(subset="ride_id")
    stops = stops.assign(trip_id=travellers["id"].array.take(stops["trip"].to_numpy()))
    stops = stops.astype({"ride_id": int}).sort_values("ride_id", kind="stable", ignore_index=True)
    stops = stops[["ride_id", "trip_id", "action", "node", "time_s", "km", "aboard", "walk_s"]]
    rides = with_vans(_rides(log, travellers, ride_of), ride_of.index, log)
    return Tables(*map(_rounded, (table_of(trips), rides, stops, log["round_held"])))


def as_listed(tables: Tables, log: Log) -> Tables:
    """With the trips in the order of the rows that were given, and then their ways home.

    The rows that were skipped stand among them. Each column is taken out of the given table as it
    is moved, so that a region's trips are never in memory twice.
    """
    skipped = _rounded(log["skipped"]).assign(outcome="skipped")
    order = np.empty(len(tables.trips) + len(skipped), np.int64)
    order[np.concatenate([log["requested"]["row"], skipped["row"]])] = np.arange(order.size)
    numbers = np.where(order < len(tables.trips), order, -1)

    def listed(name: str, column: pd.Series) -> object:
        if name in skipped and len(skipped):
            return pd.concat([column, skipped[name]], ignore_index=True).array.take(order)
        return column.array.take(numbers, allow_fill=True, fill_value=_BLANKS.get(name))

    trips = {name: listed(name, tables.trips.pop(name)) for name in list(tables.trips)}
    return tables._replace(trips=table_of(trips))


def is_of_member(trips: pd.DataFrame) -> NDArray[np.bool_]:
    """Whether each trip's person takes part, on that trip or another."""
    person = trips["person_number"].to_numpy()
    return np.asarray((np.bincount(person, trips["takes_part"]) > 0)[person])


def members_results(log: Log) -> pd.DataFrame:
    """What became of the members' trips, by their numbers: all that people learn from."""
    trips = requests_in(log)
    of_members = is_of_member(trips)
    # Who finds a space in a car park depends on everyone who parks there.
    counted = trips if "spaces" in trips else trips[of_members]
    found = _outcomes(log, counted)[0]
    found = found[["takes_part", "outcome", "reason", "rode_as", "gain", "both_ways"]]
    return _rounded(found.loc[trips.index[of_members]])


def _outcomes(log: Log, trips: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """Some trips with what became of them, and the number of each ride by its driver's trip."""
    stopped = log["stopped"]
    at = {
        action: stopped[stopped["action"] == action].set_index("trip")
        for action in ("depart", "pickup", "dropoff", "arrive")
    }
    drivers = at["depart"].index[at["depart"].index.isin(at["dropoff"]["driver"])]
    ride_of = pd.Series(np.arange(1, drivers.size + 1), drivers)
    travellers = with_transfers(_travellers(log, trips, at, ride_of), log)
    return _with_gains(with_overflow(travellers)), ride_of


def _are_commuters(t: pd.DataFrame) -> bool:
    has_early_start = t["usual_departure_s"] > t["earliest_departure_s"]
    has_parking = (t["parking_charge"] > 0) | (t["cash_out"] > 0)
    return bool(
        ((t["usual_mode"] != "") | (t["leg"] == "home") | has_early_start | has_parking).any()
    )


def _travellers(
    log: Log, people: pd.DataFrame, at: dict[str, pd.DataFrame], ride_of: pd.Series
) -> pd.DataFrame:
    """Those who were not skipped, with what became of them, by the number of their trip."""

    def of_each(events: pd.DataFrame) -> pd.DataFrame:
        """Each trip's last event among these, or blanks."""
        last = np.full(len(log["requested"]), -1)
        np.maximum.at(last, events.index.to_numpy(), np.arange(len(events)))
        last = last[people.index]
        taken = {name: each.array.take(last, allow_fill=True) for name, each in events.items()}
        return table_of(taken).set_axis(people.index)

    alone, cancelled, settled, matched = (
        of_each(log[kind].set_index("trip")[columns.split()])
        for kind, columns in {
            "went_alone": "time_s arrived_s reason guarantee fallback",
            "cancelled": "reason",
            "settled": "paid",
            "matched": "promised_arrival_s",
        }.items()
    )
    start = of_each(pd.concat([at["depart"], at["pickup"]])[["time_s", "walk_s", "km"]])
    end = pd.concat([at["arrive"], at["dropoff"]])
    end = of_each(end[["time_s", "walk_s", "km", "driver", "action"]])
    ride_id = end["driver"].map(ride_of)
    shares, drives, stays = ride_id.notna(), end["action"] == "arrive", cancelled["reason"].notna()
    rides_along = shares & ~drives

    departed_s = (start["time_s"] - start["walk_s"]).fillna(alone["time_s"])
    arrived_s = (end["time_s"] + end["walk_s"]).fillna(alone["arrived_s"])
    solo_vehicle_km = (people["usual_km"] * people["usual_cars"]).mask(stays)
    chosen_km = (people["chosen_km"] * people["chosen_cars"]).mask(stays)
    fallback = alone["fallback"].fillna(0.0)
    parks = people["chosen_cars"].mask(rides_along, 0.0)
    # Where usual modes are not known, a passenger without a ride goes by some other one.
    asks_to_ride = people["role"] == "passenger"
    mode = people["mode"].mask(people["mode"] == "", _named(asks_to_ride, DRIVER, "other"))
    left_car = asks_to_ride & people["could_drive"]
    mode = mode.mask(left_car, "taxi").mask(rides_along, RIDE)
    own_s = people["own_time_s"].where(people["own_time_s"] > 0, people["direct_s"])
    # A driver who is let down on the road drives on, with no new word of going alone.
    had_a_match = people.index.isin(log["matched"]["driver"])
    reason = cancelled["reason"].fillna(alone["reason"].mask(had_a_match, FELL_THROUGH))
    return with_columns(
        people,
        seats=people["party"].where(rides_along | (people["role"] == "passenger"), people["seats"]),
        outcome=_named(shares + 2 * stays, "unmatched", "matched", "cancelled"),
        reason=reason.mask(shares, ""),
        ride_id=ride_id,
        rode_as=_named(shares * (1 + drives), "", "passenger", "driver"),
        departed_s=departed_s,
        arrived_s=arrived_s,
        paid=settled["paid"].fillna(people["chosen_cost"] + fallback - alone["guarantee"]),
        promised_arrival_s=matched["promised_arrival_s"].where(rides_along),
        wait_s=(departed_s - people["usual_departure_s"]).clip(lower=0),
        detour_s=(arrived_s - departed_s - people["direct_s"]).where(shares),
        detour_km=(end["km"] - start["km"] - people["direct_km"]).where(shares),
        walk_s=(start["walk_s"] + end["walk_s"]).where(rides_along),
        vehicle_km=end["km"].mask(rides_along, 0.0).fillna(chosen_km),
        solo_vehicle_km=solo_vehicle_km,
        guarantee=alone["guarantee"].fillna(0.0),
        mode=mode.mask(stays, ""),
        cash_out=(people["cash_out"] * (1 - parks)).mask(stays),
        fallback=fallback,
        expected_s=people["direct_s"].where(rides_along, own_s),
    )


def _with_gains(travellers: pd.DataFrame) -> pd.DataFrame:
    """With the time that each lost, its cost, and the gain. All are blank for a trip not made."""
    t = travellers
    early_s = (t["usual_departure_s"] - t["departed_s"]).clip(lower=0)
    walk_s = t["walk_s"].fillna(0.0)
    longer_s = t["arrived_s"] - t["departed_s"] - t["expected_s"]
    lost_s = t["wait_s"] + early_s + longer_s
    weighted_s = t["wait_weight"] * t["wait_s"] + t["early_weight"] * early_s
    weighted_s += (t["walk_weight"] - 1) * walk_s + longer_s
    # Rounded as in the table, since people leave the scheme over the smallest loss.
    time_cost = t["value_of_time_per_hour"] * weighted_s.round(3) / 3600
    saved = t["usual_cost"].round(6) - t["paid"].round(6) + t["cash_out"] - t["switch_cost"]
    saved += t.get("solo_overflow_cost", 0.0) - t.get("overflow_cost", 0.0)
    return with_columns(
        t,
        time_lost_s=lost_s,
        weighted_time_lost_s=weighted_s,
        time_cost=time_cost,
        gain=saved - time_cost - inconvenience(t, t["daily_effort"]),
    )


def inconvenience(trips: pd.DataFrame, daily_effort: pd.Series) -> pd.Series:
    """The reluctance of the matched, and the effort of all who take part, in money."""
    reluctance = trips["reluctance"] * (trips["outcome"] == "matched")
    return reluctance + daily_effort * trips["takes_part"]


def _rides(log: Log, travellers: pd.DataFrame, ride_of: pd.Series) -> pd.DataFrame:
    """The journeys that carried a passenger. Their savings are real costs, with no transfer."""
    people = travellers[travellers["ride_id"].notna()]
    drivers = people.loc[ride_of.index]
    # A ride's costs include those of its passengers' transfers.
    money = log["settled"].groupby("driver")[["cost", *_RIDE_MONEY]].sum().loc[ride_of.index]
    by_ride = people.groupby("ride_id")
    cost_apart = by_ride["chosen_running_cost"].sum().to_numpy()
    fares = cost_apart - people["chosen_running_cost"][ride_of.index]
    savings = cost_apart - money["cost"]
    rides = {
        "ride_id": ride_of,
        "driver_id": drivers["id"],
        "km": drivers["vehicle_km"],
        "cost": money["cost"],
        "savings": savings,
        "incentive": (savings / (fares + money["cost"])).fillna(0.0),
        "passengers": by_ride.size().to_numpy() - 1,
        "departed_s": drivers["departed_s"],
        "arrived_s": drivers["arrived_s"],
        "paid": by_ride["paid"].sum().to_numpy(),
        **money[_RIDE_MONEY],
    }
    return pd.DataFrame(rides).reset_index(drop=True)


def _named(codes: pd.Series, *names: str) -> pd.Series:
    return pd.Series(pd.array(names, dtype="str").take(codes.to_numpy(int)), codes.index)


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    """To the millisecond and to six decimals otherwise: beyond that is the router's rounding."""
    columns = dict(table.items())
    for name, column in columns.items():
        if column.dtype == np.float64:
            columns[name] = column.to_numpy().round(3 if str(name).endswith("_s") else 6)
            columns[name] += 0.0  # which turns -0.0 into 0.0
    return table_of(columns).set_axis(table.index)
