"""The totals from which an appraisal is made, and how simulated days are summed to a year."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from simulator import INDICATORS, annuity_factor

TODAY = "today_"
"""Before the name of a total: its value when doing nothing."""

BY_RUN = ["variant", "replication"]

_WORKING_DAYS_A_WEEK = 5
_ROUNDING = 0.01
_QUANTITIES = "vehicle_km", "traffic_km", "co2_kg", "traffic_co2_kg", "transit_trips"
_SUMMED = [
    *(name for name, indicator in INDICATORS.items() if indicator.unit == "money"),
    *("days_at_home", "parking_overflow", f"{TODAY}parking_overflow"),
    *(state + name for name in _QUANTITIES for state in ("", TODAY)),
]
# These are no part of any ledger, and would only make the stored table wider.
_NOT_NEEDED = re.compile(r"_benefit$|savings$|_per_|^paid$")


def totals_of(days: pd.DataFrame, costs: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """What an appraisal needs of some days' indicators. `costs` has each variant's ``[costs]``.

    There is a row for each `variant`, `replication` and `day`. The caller adds `sampled_share`.
    """
    of_rows = pd.DataFrame([costs[name] for name in days["variant"]], days.index)
    fuel_l_per_km, fare = (
        of_rows.reindex(columns=["fuel_l_per_km", "transit_fare"]).astype(float).fillna(0).T.values
    )
    if not knows_doing_nothing(days):
        days = _with_doing_nothing(days, fare)
    names = [name for name in dict.fromkeys(_SUMMED) if not _NOT_NEEDED.search(name)]
    names += ["parking_spaces_used", "parking_spaces_freed", "weekdays"]
    found = dict(days.reindex(columns=names).astype(float))
    for state in "", TODAY:
        # Without feedback the travellers are all the traffic that there is.
        for own, of_all in ("vehicle_km", "traffic_km"), ("co2_kg", "traffic_co2_kg"):
            found[state + of_all] = found[state + of_all].fillna(found[state + own])
        found[f"{state}fuel_l"] = fuel_l_per_km * found[f"{state}vehicle_km"]
        found[f"{state}traffic_fuel_l"] = fuel_l_per_km * found[f"{state}traffic_km"]
    # Only the difference is priced, so a run that does not say how many it used counts from 0.
    freed = found.pop("parking_spaces_freed").fillna(0.0)
    found["parking_spaces"] = found.pop("parking_spaces_used").fillna(-freed)
    found[f"{TODAY}parking_spaces"] = found["parking_spaces"] + freed
    return days[[*BY_RUN, "day"]].join(pd.DataFrame(found).fillna(0.0))


def has_ways_home(settings: Mapping[str, Any], days: pd.DataFrame) -> bool:
    """Whether the travellers also go home: because the settings say so, or a staff list does."""
    is_week = "weekdays" in days and (days["weekdays"] > 0).any()
    return bool(settings["demand"].get("return_trips") or is_week)


def knows_doing_nothing(days: pd.DataFrame) -> bool:
    """Whether some runs counted what doing nothing costs. Those in older folders did not."""
    return f"{TODAY}total_cost" in days


def _with_doing_nothing(days: pd.DataFrame, fare: Any) -> pd.DataFrame:
    """Older runs, with their travellers each going as usual in the place of doing nothing.

    That is exact unless a toll or a lane changed their routes or times. Trips by public transport
    are taken from the way out's shares. The oldest runs counted no time and no CO2 in money.
    """

    def known(name: str) -> pd.Series:
        return days.reindex(columns=[name])[name].astype(float)

    found: dict[str, pd.Series] = {}
    for state, stored in ("", ""), (TODAY, "solo_"):
        names = *_QUANTITIES, "cost", "co2_cost", "other_traffic_cost"
        found |= {state + name: known(stored + name) for name in names}
        found[f"{state}total_cost"] = known(f"{stored}total_cost").fillna(known(f"{stored}cost"))
        riders = known(f"{stored}transit_share") * (known("matched") + known("unmatched"))
        found[f"{state}transit_trips"], found[f"{state}transit_fares"] = riders, riders * fare
    # The tolls that the travellers did not pay are the other traffic's.
    own = known("paid") - known("cost") - known("parking") - known("commission")
    own += known("compensation") + known("subsidy") + known("guarantee")
    found["other_traffic_tolls"] = (known("tolls") - own).where(known("other_traffic_cost") > 0)
    found[f"{TODAY}other_traffic_cost"] -= (
        known("solo_tolls")
        .sub(known("solo_paid") - known("solo_cost") - known("solo_parking"))
        .where(known("other_traffic_cost") > 0, 0.0)
    )
    return pd.concat([days.drop(columns=list(found), errors="ignore"), pd.DataFrame(found)], axis=1)


def without_sharing(days: pd.DataFrame, legs: int) -> pd.DataFrame | None:
    """A run's days as the policy alone would have left them, or `None` if it did nothing by itself.

    They hold only what a net benefit, a public cost and the driving are counted from. Emptier roads
    and parking spaces are the work of both, and are shared in proportion to the km and the cars.
    `legs` is 2 if people also go home, and otherwise 1.
    """
    of = days.astype(float).fillna(0.0)
    avoided_km = of[f"{TODAY}vehicle_km"] - of["vehicle_km"] - of["sharing_km_saved"]
    dearer = of["solo_total_cost"] - of[f"{TODAY}total_cost"]
    if pd.concat([avoided_km, dearer, of["cash_out"], of["switch_cost"]]).abs().max() < _ROUNDING:
        return None

    def sharings_part(part: str, whole: str) -> pd.Series:
        return (of[part] / of[whole].where(of[whole] > 0)).clip(0, 1).fillna(0.0)

    roads = of["congestion_benefit"] + of["other_traffic_benefit"]
    gain = of["sharing_benefit"] + roads * sharings_part("sharing_km_saved", "vehicle_km_saved")
    spaces = of["parking_spaces_freed"] * sharings_part("sharing_cars_removed", "cars_removed")
    riders = of["riders_from_transit"] * legs
    fare = of[f"{TODAY}transit_fares"] / of[f"{TODAY}transit_trips"]
    return days.filter(regex=f"^({TODAY}.*|day|weekdays|cash_out)$").assign(
        total_cost=days["total_cost"] + gain,
        vehicle_km=days["vehicle_km"] + of["sharing_km_saved"],
        traffic_km=days["traffic_km"] + of["sharing_km_saved"],
        parking_spaces_freed=of["parking_spaces_freed"] - spaces,
        parking_spaces_used=of["parking_spaces_used"] + spaces,
        transit_trips=of["transit_trips"] + riders,
        transit_fares=of["transit_fares"] + (riders * fare).fillna(0.0),
    )


def sampled_share_in(notes: Iterable[str]) -> float:
    """The share of the travellers that was simulated, for a folder that only says it in a note."""
    pattern = r"Sampled ([\d,]+) (?:of|trips, evenly over the matrix's) ([\d,]+)"
    for found in filter(None, (re.search(pattern, note) for note in notes)):
        kept, all_told = (int(count.replace(",", "")) for count in found.groups())
        return kept / all_told
    return 1.0


def yearly_sums(totals: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """Each run's totals in a year, for all the travellers. `values` has a row a variant.

    Of repeated days, the last stands for all that follow it. Those before it happen only once, as
    does a subsidy that ends, so they are spread over the years as a set-up cost is.
    """
    values = values.loc[totals["variant"]].set_axis(totals.index)
    a_year, by_run = values["days_per_year"], [totals[key] for key in BY_RUN]
    a_year = a_year.mask(totals["weekdays"] > 0, a_year / _WORKING_DAYS_A_WEEK)
    simulated = totals["day"].groupby(by_run).transform("size")
    once = (1 / annuity_factor(values)).clip(upper=a_year / simulated)
    is_last = ~totals.duplicated(BY_RUN, keep="last")
    times = once.mask(is_last, a_year - (simulated - 1) * once)
    daily = totals.drop(columns=[*BY_RUN, "day", "weekdays", "sampled_share"]).astype(float)
    # A space is paid for by the year, and as many are needed as on the usual day.
    spaces = daily.filter(like="parking_spaces").mul(is_last, axis="index")
    yearly = daily.mul(times, axis="index").assign(**spaces)
    return yearly.div(totals["sampled_share"], axis="index").groupby(by_run, sort=False).sum()
