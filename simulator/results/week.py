"""What an employer asks of a week: the standing groups, who is left out, and the car parks.

`trips` below are the ``requested`` events by their numbers, each with what became of it.
"""

import numpy as np
import pandas as pd

from bidgen import Network
from simulator import car_parks
from simulator.car_parks import Stays
from simulator.demand.population import AT_HOME, PASSENGER
from simulator.demand.week import DAY_S, WEEK_S, WEEKDAYS
from simulator.events import Log, requests_in
from simulator.frames import with_columns

_QUARTER_S = 900.0
_STATES = {"": "", "solo_": "usual", "today_": "today", "unshared_": "chosen"}
_OUTCOME = ["departed_s", "arrived_s", "rode_as"]


def _stays(trips: pd.DataFrame, alternative: str = "") -> Stays:
    """The cars at work in the run, or had the same trips been made by some `alternative`."""
    is_made = trips["arrived_s"].notna().to_numpy()
    if alternative:
        usual = car_parks.usual_stays(trips, alternative)
        return usual.of(is_made[usual.trip])
    cars = trips["chosen_cars"].mask(trips["rode_as"] == "passenger", 0.0)
    is_carpool = trips["has_passenger"] | (trips["rode_as"] == "driver")
    return car_parks.stays_of(trips, cars, is_carpool, trips["departed_s"], trips["arrived_s"])


def _overflow(trips: pd.DataFrame, alternative: str = "") -> pd.Series:
    """The cars of each trip that find no space. With nothing done, no bays are reserved."""
    stays, with_bays = _stays(trips, alternative), alternative != "today"
    return pd.Series(car_parks.finds_no_space(trips, stays, with_bays=with_bays), trips.index)


def with_overflow(trips: pd.DataFrame) -> pd.DataFrame:
    """With whether each car is `parked_elsewhere`, and what that costs now and without sharing."""
    if "spaces" not in trips:
        return trips
    cars, usual_cars, cost = _overflow(trips), _overflow(trips, "usual"), trips["cost_elsewhere"]
    return with_columns(
        trips,
        parked_elsewhere=cars > 0,
        overflow_cost=cars * cost,
        solo_overflow_cost=usual_cars * cost,
    )


def _with_outcomes(log: Log, trips_table: pd.DataFrame) -> pd.DataFrame:
    """`trips_table` has the simulated trips, by their numbers."""
    return with_columns(requests_in(log), **trips_table[_OUTCOME])


def week_indicators(log: Log, trips_table: pd.DataFrame) -> dict[str, float]:
    """The indicators of days, groups and car parks. Those that do not apply are NaN."""
    trips, found, spaces_used = _with_outcomes(log, trips_table), {}, {}
    for state, alternative in _STATES.items():
        stays = _stays(trips, alternative)
        spaces_used[state] = found[f"{state}peak_parking"] = car_parks.peak(stays)
        found[f"{state}parking_overflow"], found[f"{state}overflow_cost"] = np.nan, 0.0
        if "spaces" in trips:
            cars = _overflow(trips, alternative)
            stays = stays.of(cars.to_numpy()[stays.trip] == 0)
            spaces_used[state] = car_parks.peak(stays)
            found[f"{state}parking_overflow"] = cars.sum()
            found[f"{state}overflow_cost"] = (cars * trips["cost_elsewhere"]).sum()
        if "weekday" in trips:
            spaces_used[state] = _peaks_by_site(trips, stays)
    is_week, grouped = "weekday" in trips, log["grouped"]
    has_groups = (log["round_held"]["round"] == 0).any()
    stays_home = (trips["mode"] == AT_HOME) & (trips["leg"] == "out") & trips["arrived_s"].notna()
    return found | {
        "parking_spaces_used": spaces_used[""],
        "parking_spaces_freed": spaces_used["solo_"] - spaces_used[""],
        "weekdays": trips["day"].nunique() if is_week else np.nan,
        "days_at_home": stays_home.sum() if is_week else np.nan,
        "groups": grouped["group"].nunique() if has_groups else np.nan,
        "group_members": trips["person"][grouped["trip"]].nunique() if has_groups else np.nan,
    }


def _peaks_by_site(trips: pd.DataFrame, stays: Stays) -> float:
    """The sum of the sites' own peaks, since a space at one site is of no use at another."""
    site = pd.factorize(car_parks.sites_of(trips))[0][stays.trip]
    return float(sum(car_parks.peak(stays.of(site == number)) for number in np.unique(site)))


def week_tables(log: Log, trips_table: pd.DataFrame, network: Network) -> dict[str, pd.DataFrame]:
    """`groups` and `ungrouped` where groups were formed; `parking` for a week or a car park."""
    tables, requested = {}, log["requested"]
    has_groups = (log["round_held"]["round"] == 0).any()
    if has_groups or "weekday" in requested or "spaces" in requested:
        by_number = trips_table[_OUTCOME].take(requested["row"]).reset_index(drop=True)
        trips = _with_outcomes(log, by_number)
        trips = with_columns(trips, site=car_parks.sites_of(trips))
        tables["parking"] = _parking(trips)
        if has_groups:
            tables |= {"groups": _groups(log, trips, network), "ungrouped": _ungrouped(log, trips)}
    return tables


def _groups(log: Log, trips: pd.DataFrame, network: Network) -> pd.DataFrame:
    """The timetable as it was agreed: a row for each group, person and weekday, driver first."""
    plan = log["grouped"].set_index("trip")
    out = trips.loc[plan.index][lambda planned: planned["leg"] == "out"]
    there, back = plan.loc[out.index], plan.loc[out["other_leg"]].set_axis(out.index)
    places: dict[str, object] = {}
    for name, end in ("home", "origin_node"), ("work", "destination_node"):
        nodes = network.locate(out[end].tolist())
        places |= {f"{name}_node": out[end]}
        places |= {f"{name}_lat": network.lat[nodes], f"{name}_lon": network.lon[nodes]}
    times_s = {
        "leaves_home": there["starts_s"],
        "arrives_at_work": there["ends_s"],
        "leaves_work": back["starts_s"],
        "arrives_home": back["ends_s"],
    }
    table = pd.DataFrame(
        {
            "group": there["group"],
            "person": out["person"],
            "weekday": pd.array(WEEKDAYS, dtype="str").take(out["day"].to_numpy()),
            "role": np.where(there["driver"] == out.index, "driver", "passenger"),
            "site": out["site"],
            **({"lot": there["lot"]} if len(log["lot_opened"]) else {}),
            **{name: _clock(time_s) for name, time_s in times_s.items()},
            "alone_cost": out["chosen_cost"] + trips["chosen_cost"][out["other_leg"]].to_numpy(),
            "paid": there["price"] + back["price"],
            **places,
            **{f"{name}_s": time_s.round(3) for name, time_s in times_s.items()},
        }
    )
    order = np.lexsort((out["day"], table["group"]))
    return table.astype({"role": "str"}).take(order).round(6).reset_index(drop=True)


def _clock(time_s: pd.Series) -> pd.Series:
    """Such as ``06:31``: the minute in which a time falls."""
    minutes = (time_s.round() // 60 % 1440).astype(int)
    return minutes.map(lambda minute: f"{minute // 60:02}:{minute % 60:02}").astype("str")


def _ungrouped(log: Log, trips: pd.DataFrame) -> pd.DataFrame:
    """Everyone who is in no group, with the first reason that holds."""
    out = trips[trips["leg"] == "out"]
    out = out[~out["person"].isin(trips["person"][log["grouped"]["trip"]])]
    left_out = log["left_out"]["reason"].set_axis(trips["person"][log["left_out"]["trip"]])
    on_site_first = out.sort_values("is_eligible", ascending=False, kind="stable")
    people = on_site_first.drop_duplicates("person").sort_values("row")
    reasons = {
        "already shares a car": people["mode"] == PASSENGER,
        "not willing": ~people.get("willing", pd.Series(True, people.index)),
        "works at home": people["mode"] == AT_HOME,
        "outside the scheme": ~people["is_eligible"],
        "has no way home": people["other_leg"] < 0,
    }
    reason = np.select(list(reasons.values()), list(reasons), "not taking part")
    found = left_out.reindex(people["person"])
    reason = pd.Series(np.where(found.isna(), reason, found), people.index)
    table = {"person": people["person"], "site": people["site"], "reason": reason.astype("str")}
    return pd.DataFrame(table).reset_index(drop=True)


def _parking(trips: pd.DataFrame) -> pd.DataFrame:
    """For each site and quarter of an hour, the most cars at work, with sharing and without."""
    stays = {"cars": _stays(trips), "solo_cars": _stays(trips, "usual")}
    if "weekday" in trips:
        starts_s = np.arange(0, WEEK_S, _QUARTER_S)
    else:
        times_s = np.concatenate([car_parks.occupancy(some)[0] for some in stays.values()])
        starts_s = np.unique(times_s[np.isfinite(times_s)] // DAY_S)[:, np.newaxis] * DAY_S
        starts_s = (starts_s + np.arange(0, DAY_S, _QUARTER_S)).ravel()
    out = trips[trips["leg"] == "out"].reindex(columns=["site", "spaces", "carpool_bays"])
    site = trips["site"].to_numpy()
    parts = [pd.DataFrame(columns=["site", "time_s", *stays, "spaces", "carpool_bays"])][
        : out.empty
    ]
    if "weekday" not in trips:
        out = out.dropna() if out["spaces"].notna().any() else out.assign(site="")
        site = site if "spaces" in trips else np.full(len(trips), "")
    for name, spaces, bays in out.drop_duplicates("site").sort_values("site").to_numpy():
        cars = {
            column: _most_in_quarters(some.of(site[some.trip] == name), starts_s)
            for column, some in stays.items()
        }
        supply = {"spaces": float(spaces), "carpool_bays": float(bays)}
        parts.append(pd.DataFrame({"site": name, "time_s": starts_s, **cars, **supply}))
    return pd.concat(parts, ignore_index=True).astype({"site": "str"})


def _most_in_quarters(stays: Stays, starts_s: np.ndarray) -> np.ndarray:
    """A week repeats, so a car that stays past its end is counted at its start."""
    times_s, cars = car_parks.occupancy(stays)
    most = np.append(0.0, cars)[times_s.searchsorted(starts_s)]
    if starts_s.size:
        quarter = starts_s.searchsorted(times_s, side="right") - 1
        is_within = (quarter >= 0) & (times_s < starts_s[quarter] + _QUARTER_S)
        np.maximum.at(most, quarter[is_within], cars[is_within])
    return np.asarray(most.round(6) + 0.0)
