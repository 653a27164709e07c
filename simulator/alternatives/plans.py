"""What each traveller plans to do without a ride, and so what each can be in the scheme."""

import numpy as np
import pandas as pd

from bidgen import Traffic
from simulator.alternatives.costs import (
    MODE_NAMES,
    Alternative,
    Choices,
    active_times_s,
    alternatives_of,
    drives_by_occupancy,
    taken,
    taxi_home,
    transit_times_s,
    usual_choices,
)
from simulator.alternatives.mode_choice import choose_modes
from simulator.demand.population import (
    AT_HOME,
    DRIVER,
    PASSENGER,
    WITHOUT_CAR,
    Drives,
    Population,
    has_modes,
)
from simulator.frames import sharing_equal_columns, with_columns
from simulator.pricing import with_car_parks, with_ride_levers, with_workplace_levers
from simulator.settings import Settings


def planned_trips(
    population: Population, traffic: Traffic, today: Traffic | None, settings: Settings
) -> pd.DataFrame:
    """The trips with their levers, their `mode` and its costs, and their role in the scheme.

    `today` is the roads on which the usual modes were taken: by default these, without tolls.
    `switch_cost` is what a change of mode gives up in time and comfort, as the choice reveals it:
    the money that it saves, less what it gains.
    """
    trips = with_workplace_levers(population.trips, traffic.network, settings.policy)
    trips = with_car_parks(trips, traffic.network, settings)
    own_drives = Drives(*(trips[name].to_numpy() for name in Drives._fields))
    drives = drives_by_occupancy(trips, traffic, own_drives)
    drives_today = drives if today is None else drives_by_occupancy(trips, today)
    km_today = drives_today[0].direct_km
    transit_s, transit_today_s = transit_times_s(trips, km_today, settings)
    active_s, no_policy = active_times_s(trips, km_today, settings), settings.without_policy()
    now = alternatives_of(trips, *drives, transit_s, active_s, settings)
    before = alternatives_of(
        trips, *drives_today, transit_today_s, active_s, no_policy, charged=False
    )

    choices = as_usual = usual_choices(trips)
    usual, as_today = taken(now, choices), taken(before, choices)
    chosen, mode, switch_cost = usual, trips["usual_mode"], 0.0
    if settings.behaviour.mode_choice and len(trips):
        choices, gain = choose_modes(trips, choices, now, before, settings)
        chosen, mode = usual if choices is as_usual else taken(now, choices), _names_of(choices)
        cash_out = trips["cash_out"] * (usual["cars"] - chosen["cars"])
        switch_cost = usual["cost"] - chosen["cost"] + cash_out - gain
    if "at_home" in trips and trips["at_home"].any():
        choices = np.where(trips["at_home"], Alternative.AT_HOME, choices)
        chosen, mode = taken(now, choices), _names_of(choices)
        switch_cost = switch_cost * ~trips["at_home"]
    has_passenger = choices == Alternative.CARPOOL_DRIVER
    edge_s, direct_s, direct_km, _ = (
        np.where(has_passenger, shared, alone) for alone, shared in zip(*drives, strict=True)
    )
    trips = with_columns(
        trips.drop(columns="toll"),
        mode=mode,
        today_drive_km=km_today,
        had_passenger=trips["has_passenger"],
        has_passenger=has_passenger,
        edge_s=edge_s,
        direct_s=direct_s,
        direct_km=direct_km,
        is_offered=trips["is_eligible"],
        switch_cost=switch_cost,
        is_eligible=trips["is_eligible"] & (mode != PASSENGER),
        parking_charge=np.where(has_passenger, trips["parking_shared"], trips["parking_alone"]),
        **usual.add_prefix("usual_"),
        **chosen.add_prefix("chosen_"),
        **as_today.add_prefix("today_"),
    )
    if has_modes(trips):
        trips = _with_roles_by_mode(trips)
    trips = with_columns(
        trips,
        fallback=taxi_home(trips, settings),
        **_common_values(trips, settings),
        own_time_s=_own_time_s(trips),
        could_drive=trips["role"] != "passenger",
    )
    return sharing_equal_columns(with_ride_levers(trips, transit_s, settings.policy))


def _names_of(choices: Choices) -> pd.Series:
    return pd.Series(MODE_NAMES, dtype="str").take(choices).reset_index(drop=True)


def _own_time_s(trips: pd.DataFrame) -> pd.Series:
    """The time by a mode without a car, or 0 if it is not known. At home, it is the time spared."""
    at_home = trips["mode"] == AT_HOME
    chosen_s = trips["chosen_time_s"] * trips["mode"].isin(WITHOUT_CAR)
    return chosen_s.mask(at_home, trips["usual_time_s"] * trips["usual_mode"].isin(WITHOUT_CAR))


def _common_values(trips: pd.DataFrame, settings: Settings) -> dict[str, object]:
    """What is the same for everyone. The log holds it too, so that results need no settings."""
    behaviour, costs = settings.behaviour, settings.costs
    return {
        "joins_by_choice": bool(behaviour.joining_response),
        "wait_weight": behaviour.wait_weight,
        "early_weight": behaviour.early_weight,
        "walk_weight": behaviour.walk_weight,
        "daily_effort": behaviour.daily_effort * (trips["leg"] == "out"),
        "co2_kg_per_km": costs.fuel_l_per_km * costs.co2_kg_per_l,
        "co2_price_per_tonne": costs.co2_price_per_tonne,
    }


def _with_roles_by_mode(trips: pd.DataFrame) -> pd.DataFrame:
    """Whoever drives may drive or ride, unless the trip says which. All others may only ride."""
    drives = trips["mode"] == DRIVER
    must_drive = trips["has_passenger"] | (trips["role"] == "driver")
    seats = (trips["seats"] - trips["has_passenger"]).clip(lower=0)
    roles = pd.array(["passenger", "either", "driver"], dtype="str")
    return trips.assign(
        role=roles.take((drives * (1 + must_drive)).to_numpy()), seats=seats.where(drives, 0)
    )
