"""The indicators of a day, each beside its value without sharing and with nothing done.

`made` is the table of the trips that were made, and `terms` their ``requested`` events. The events
are used where the table's rounding would show: it would give a day with no ride some savings.
"""

import math

import numpy as np
import pandas as pd

from simulator.appraisal.ledger import ledger_of, net_benefit
from simulator.demand.population import AT_HOME, DRIVER, MODES, PASSENGER, TRANSIT, has_modes
from simulator.events import Log, requests_in
from simulator.results.definitions import INDICATORS
from simulator.results.lots import lot_indicators
from simulator.results.tables import RIDE, Tables, inconvenience
from simulator.results.week import week_indicators

Indicators = dict[str, float | None]

_OF_LINKS = "vehicle_hours", "delay_hours", "traffic_km", "traffic_co2_kg"
_STATES = "", "solo_", "today_"
_OF_OTHER_TRAFFIC = "other_traffic_cost", "other_traffic_tolls"
_WITHOUT_A_LOOP = {
    **{state + name: np.nan for name in _OF_LINKS for state in _STATES},
    **dict.fromkeys(["loop_error", "loop_error_hours", "choice_error"], np.nan),
    **dict.fromkeys(["count_correlation", "count_geh_median", "count_geh_share"], np.nan),
    **{state + name: 0.0 for name in _OF_OTHER_TRAFFIC for state in _STATES},
    "congestion_benefit": 0.0,
}


def indicators_of(log: Log, tables: Tables) -> Indicators:
    """A rate or mean of nobody is `None`, but for the overall match rate, which is then 0."""
    trips = made = tables.trips
    terms = requests_in(log)
    if (is_cancelled := trips["outcome"] == "cancelled").any():
        made, terms = trips[~is_cancelled], terms[~is_cancelled]
    found = _WITHOUT_A_LOOP | _as_usual(terms, "usual", "solo_")
    found |= _as_usual(terms, "today", "today_") | _counts(tables, made, terms, log)
    found |= _driving(made, terms, log) | lot_indicators(log)
    found |= _money(made, terms, log, tables.rides) | _times(made, terms["usual_time_s"].round(3))
    found |= _gaps(made, terms, log, tables.rounds) | _welfare(made, terms, found)
    found |= _commuting(made, terms, found["public_cost"]) | _transit(made, terms)
    found |= week_indicators(log, trips)
    found |= _sharing_itself(made, terms, found)
    for state in _STATES:
        found[f"{state}total_cost"] += found[f"{state}overflow_cost"]
    return rounded(found | net_benefit(ledger_of(found), ledger_of(found, "solo_")))


def rounded(found: dict[str, float]) -> Indicators:
    """The indicators among some figures, in their order and as they are reported."""
    indicators: Indicators = {}
    for name, indicator in INDICATORS.items():
        for key in (name, f"solo_{name}") if indicator.has_solo else (name,):
            if pd.isna(found[key]):
                indicators[key] = None
            elif indicator.unit == "count":
                indicators[key] = round(float(found[key]))
            else:
                indicators[key] = round(float(found[key]), 6) + 0.0
    return indicators


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else float("nan")


def _co2(terms: pd.DataFrame, km: float) -> tuple[float, float]:
    """The kilograms of CO2 of some vehicle-km, and their cost."""
    if terms.empty:
        return 0.0, 0.0
    kg = km * terms["co2_kg_per_km"].max()
    return kg, kg * terms["co2_price_per_tonne"].max() / 1000


def _as_usual(terms: pd.DataFrame, alternative: str, prefix: str) -> dict[str, float]:
    """The totals with everyone going by the ``usual`` mode, or doing so as things are ``today``."""
    km, cars, time_s, running_cost, toll, parking = (
        terms[f"{alternative}_{name}"]
        for name in ("km", "cars", "time_s", "running_cost", "toll", "parking")
    )
    vehicle_km = (km * cars).round(6).sum()
    co2_kg, co2_cost = _co2(terms, vehicle_km)
    time_cost = (terms["value_of_time_per_hour"].round(6) * time_s.round(3)).sum() / 3600
    totals = {
        "vehicle_km": vehicle_km,
        "co2_kg": co2_kg,
        "co2_cost": co2_cost,
        "cost": running_cost.sum(),
        "travel_time_cost": time_cost,
        "tolls": toll.sum(),
        "parking": parking.sum(),
        "revenue": toll.sum() + parking.sum(),
        "total_cost": running_cost.sum() + time_cost + co2_cost,
    }
    return {prefix + name: total for name, total in totals.items()}


def _counts(tables: Tables, made: pd.DataFrame, terms: pd.DataFrame, log: Log) -> dict[str, float]:
    trips, rounds, skipped = tables.trips, tables.rounds, len(log["skipped"])
    outcomes = trips["outcome"].value_counts()
    members = made.loc[made["takes_part"], ["outcome", "role"]]
    shared = members["outcome"] == "matched"
    person = terms["person_number"].to_numpy()
    joined = pd.Series(np.bincount(person, made["takes_part"]) > 0)[np.bincount(person) > 0]
    return {
        "trips": len(trips) + skipped,
        "skipped": skipped,
        **{name: outcomes.get(name, 0) for name in ("cancelled", "matched", "unmatched")},
        "rides": len(tables.rides),
        "members": joined.sum(),
        "participation": (joined if terms["joins_by_choice"].any() else made["takes_part"]).mean(),
        "match_rate": shared.mean() if len(members) else 0.0,
        **{
            f"{role}_match_rate": shared[members["role"] == role].mean()
            for role in ("driver", "passenger", "either")
        },
        "rounds": len(rounds),
    }


def _gaps(
    made: pd.DataFrame, terms: pd.DataFrame, log: Log, rounds: pd.DataFrame
) -> dict[str, float]:
    """What the solver, the pruning of bids and deciding round by round have each lost."""
    hindsight = log["hindsight"]
    cash_out = terms["cash_out"] * terms["chosen_cars"] * (made["rode_as"] == "passenger")
    gains = terms["chosen_cost"] + cash_out - made["paid"]
    if hindsight["counts_time"].any():
        gains -= made["time_cost"] + made["reluctance"]
    worth = gains[made["outcome"] == "matched"].sum()
    return {
        "gap": 1 - _ratio(rounds["value"].sum(), rounds["bound"].sum(skipna=False)),
        "full_gap": 1 - _ratio(rounds["value"].sum(), rounds["full_bound"].sum(skipna=False)),
        "hindsight_savings": hindsight["savings"].sum(min_count=1),
        "hindsight_share": _ratio(worth, hindsight["value"].sum()),
    }


def _driving(trips: pd.DataFrame, terms: pd.DataFrame, log: Log) -> dict[str, float]:
    km, solo_km = trips["vehicle_km"].sum(), trips["solo_vehicle_km"].sum()
    vans = log["van_ran"]
    km_as_by_car = km + (vans["km"] * (vans["co2_factor"] - 1)).sum()
    co2_kg, co2_cost = _co2(terms, km_as_by_car)
    # A driver counts as one, and a party that goes alone fills its own car.
    heads = trips["party"].where(trips["role"] == "passenger", 1).astype(float)
    usual_km, informal_km = (
        (trips["direct_km"] * heads)[mode == PASSENGER].sum()
        for mode in (trips["usual_mode"], trips.get("mode", trips["usual_mode"]))
    )
    carried = trips[trips["rode_as"] == "passenger"]
    in_ride_km = carried["direct_km"] + carried["detour_km"] - carried["vehicle_km"]
    carried_km = (in_ride_km * carried["party"]).sum()
    return {
        "vehicle_km": km,
        "vehicle_km_saved": solo_km - km,
        "co2_kg": co2_kg,
        "co2_cost": co2_cost,
        "co2_kg_saved": _co2(terms, solo_km - km_as_by_car)[0],
        "occupancy": _ratio((trips["vehicle_km"] * heads).sum() + carried_km + informal_km, km),
        "solo_occupancy": _ratio((trips["solo_vehicle_km"] * heads).sum() + usual_km, solo_km),
    }


def _money(
    made: pd.DataFrame, terms: pd.DataFrame, log: Log, rides: pd.DataFrame
) -> dict[str, float]:
    """A journey in the scheme is settled. Any other trip costs what its chosen mode does."""
    journeys, went_alone = log["settled"], log["went_alone"]
    unsettled = terms[["chosen_running_cost", "chosen_toll", "chosen_parking"]]
    unsettled = unsettled[~terms["trip"].isin(journeys["trip"])]
    cost = journeys["cost"].sum() + unsettled["chosen_running_cost"].sum()
    cost += went_alone["fallback"].sum()
    fares = terms["chosen_running_cost"][made["rode_as"] == "passenger"].sum()
    subsidy, guarantee = journeys["subsidy"].sum(), went_alone["guarantee"].sum()
    cash_out = made["cash_out"].sum() if "cash_out" in made else 0.0
    lots_and_vans = log["lot_opened"]["cost"].sum() + log["van_ran"]["van_subsidy"].sum()
    tolls = journeys["tolls"].sum() + unsettled["chosen_toll"].sum()
    parking = journeys["parking"].sum() + unsettled["chosen_parking"].sum()
    return {
        "cost": cost,
        "savings": terms["usual_running_cost"].sum() - cost,
        "incentive": rides["savings"].sum() / (fares + rides["cost"].sum() or 1),
        "paid": made["paid"].sum(),
        "solo_paid": made["solo_cost"].sum(),
        "subsidy": subsidy,
        "guarantee": guarantee,
        "cash_out": cash_out,
        "public_cost": subsidy + guarantee + cash_out + lots_and_vans,
        "tolls": tolls,
        "parking": parking,
        "revenue": tolls + parking,
        "commission": journeys["commission"].sum(),
        "compensation": journeys["compensation"].sum(),
    }


def _times(trips: pd.DataFrame, usual_s: pd.Series) -> dict[str, float]:
    passengers, drivers = (trips[trips["rode_as"] == role] for role in ("passenger", "driver"))
    found = {
        "journey_mean_s": (
            trips.get("expected_s", trips["direct_s"]) + trips["time_lost_s"]
        ).mean(),
        "solo_journey_mean_s": usual_s.where(usual_s > 0, trips["direct_s"]).mean(),
        "wait_max_s": passengers["wait_s"].max(),
        "passenger_trip_km": passengers["direct_km"].mean(),
        "walk_mean_s": passengers["walk_s"].mean(),
    }
    for name, seconds in {
        "wait": passengers["wait_s"],
        "passenger_detour": passengers["detour_s"],
        "driver_detour": drivers["detour_s"],
    }.items():
        found[f"{name}_mean_s"], found[f"{name}_median_s"] = seconds.mean(), seconds.median()
        found[f"{name}_p90_s"] = seconds.quantile(0.9)
    return found


def _welfare(made: pd.DataFrame, terms: pd.DataFrame, sums: dict[str, float]) -> dict[str, float]:
    """The costs that nobody is paid for, and the total cost of travel, which holds no transfer."""
    time_cost, switch_cost = made["time_cost"].sum(), terms["switch_cost"].sum()
    inconvenience_cost = inconvenience(made, terms["daily_effort"]).sum()
    felt = sums["solo_travel_time_cost"] + time_cost + inconvenience_cost + switch_cost
    weighted_hours = made["weighted_time_lost_s"].sum() / 3600
    breaks_even = weighted_hours > 0 and round(sums["savings"], 6) > 0
    return {
        "time_lost_hours": made["time_lost_s"].sum() / 3600,
        "time_cost": time_cost,
        "break_even_per_hour": sums["savings"] / weighted_hours if breaks_even else math.nan,
        "inconvenience_cost": inconvenience_cost,
        "switch_cost": switch_cost,
        "total_cost": sums["cost"] + felt + sums["co2_cost"] + sums["lot_cost"],
        "driver_benefit": made["gain"][made["rode_as"] == "driver"].sum(),
        "passenger_benefit": made["gain"][made["rode_as"] == "passenger"].sum(),
        "unmatched_benefit": made["gain"][made["outcome"] == "unmatched"].sum(),
    }


def _commuting(made: pd.DataFrame, terms: pd.DataFrame, public_cost: float) -> dict[str, float]:
    """What an employer or a council asks of commuting. Modes and cars are those of the way out."""
    is_out, rides = made["leg"] == "out", made["rode_as"] == "passenger"
    cars, usual_cars = terms["chosen_cars"].mask(rides, 0.0), terms["usual_cars"]
    removed = (usual_cars - cars)[is_out].sum()
    rode_out = ~is_out & terms["other_leg"].isin(terms["trip"][rides])
    found = {
        "cars": cars[is_out].sum(),
        "solo_cars": usual_cars[is_out].sum(),
        "cars_removed": removed,
        "cost_per_car_removed": public_cost / removed if removed > 0 else math.nan,
        "stranded": (rode_out & (made["outcome"] == "unmatched")).sum(),
        "fallback_cost": made["fallback"].sum() if "fallback" in made else 0.0,
    }
    return found | _modes(made.filter(["usual_mode", "mode"])[is_out])


def _transit(made: pd.DataFrame, terms: pd.DataFrame) -> dict[str, float]:
    """The trips by public transport and their fares, which an appraisal counts as transfers."""
    today = made["usual_mode"] == TRANSIT
    now = made.get("mode", made["usual_mode"]) == TRANSIT
    onward = made["lot_cost"][made["lot_by"] == "transit"] if "lot" in made else made["paid"][:0]
    return {
        "transit_trips": now.sum() + len(onward),
        "transit_fares": terms["chosen_running_cost"][now].sum() + onward.sum(),
        "today_transit_trips": today.sum(),
        "today_transit_fares": terms["today_running_cost"][today].sum(),
    }


def _sharing_itself(
    made: pd.DataFrame, terms: pd.DataFrame, sums: dict[str, float]
) -> dict[str, float]:
    """What the scheme adds once the policy has moved people between the other modes."""
    unshared = _as_usual(terms, "chosen", "")
    felt = made["time_cost"][made["takes_part"]].sum() + sums["inconvenience_cost"]
    saved = sum(unshared[name] - sums[name] for name in ("cost", "co2_cost"))
    saved += sums["unshared_overflow_cost"] - sums["overflow_cost"]
    return {
        "sharing_benefit": saved - felt - sums["lot_cost"],
        "sharing_km_saved": unshared["vehicle_km"] - sums["vehicle_km"],
        "sharing_cars_removed": terms["chosen_cars"][made["leg"] == "out"].sum() - sums["cars"],
    }


def _modes(out: pd.DataFrame) -> dict[str, float]:
    """The modes' shares before and after, and where the scheme's riders came from."""
    if not has_modes(out):
        names = [f"{solo}{mode}_share" for mode in MODES for solo in ("", "solo_")]
        names += ["riders_from_car", "riders_from_transit", "riders_from_other", "switched"]
        names += ["informal_passengers", "solo_informal_passengers"]
        return dict.fromkeys(names, math.nan)
    before, after = (out[name].value_counts().to_dict() for name in ("usual_mode", "mode"))
    informal = after.get(PASSENGER, 0)
    after[PASSENGER] = informal + after.get(RIDE, 0)
    riders = out["usual_mode"][out["mode"] == RIDE]
    return {
        **{f"solo_{mode}_share": before.get(mode, 0) / len(out) for mode in MODES},
        **{f"{mode}_share": after.get(mode, 0) / len(out) for mode in MODES},
        "informal_passengers": informal,
        "solo_informal_passengers": before.get(PASSENGER, 0),
        "riders_from_car": (riders == DRIVER).sum(),
        "riders_from_transit": (riders == TRANSIT).sum(),
        "riders_from_other": (~riders.isin([DRIVER, TRANSIT])).sum(),
        "switched": (out["mode"] != out["usual_mode"]).sum() - riders.size - after.get(AT_HOME, 0),
    }
