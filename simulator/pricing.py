"""The levers that act on people: what each charges or pays, and to whom.

Each lever is read from the policy here and nowhere else. It becomes a column of the trips, which
the choices, the bids and the settlement then use as it is. Tolls and carpool lanes act on roads,
and are in `road_policy`.

=================== ==================================================== ==================
column              is                                                   paid by, to
=================== ==================================================== ==================
`parking_alone`     a day's parking at work for a car with one aboard    driver, public
`parking_shared`    the same for a car that brings a passenger           driver, public
`parking_discount`  the difference, which a first passenger brings
`cash_out`          a day's payment for parking no car                   public, commuter
`driver_subsidy`    what carrying this trip earns its driver             public, driver
`passenger_subsidy` what riding earns this trip's traveller              public, passenger
`commission_due`    what this trip's ride owes for it                    ride, operator
=================== ==================================================== ==================
"""

import math
from collections.abc import Collection, Mapping
from difflib import get_close_matches

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bidgen import Network
from matching import InputError
from simulator.demand.population import NO_TRIP, Floats
from simulator.frames import with_columns
from simulator.settings import Policy, Settings

_ROUNDING = 1e-9  # a claim may exceed what is left of the budget by this, the error of its sums


def with_workplace_levers(trips: pd.DataFrame, network: Network, policy: Policy) -> pd.DataFrame:
    """With the charges for parking, the cash-out, and whether each trip `is_eligible`.

    All go by the ends of the way out. Parking and its cash-out count once a day, on that leg.
    """
    is_out = (trips["leg"] == "out").to_numpy()

    def at(end: str, key: str, places: Collection[str | int]) -> NDArray[np.bool_]:
        """The ways out that have this end in one of the places, or all if none is named."""
        found: NDArray[np.bool_] = is_out.copy()
        if places:
            out = trips.filter(regex=f"^{end}")[is_out]
            found[is_out] = _among(out, end, places, network, f"policy.{key}")
        return found

    is_charged = at("destination", "parking_zones", policy.parking_zones)
    charge = policy.parking_charge * is_charged
    for zone, amount in policy.parking_charge_by_zone.items():
        charge[at("destination", "parking_charge_by_zone", [zone])] = amount
    is_eligible = at("destination", "workplaces", policy.workplaces)
    is_eligible &= at("origin", "home_zones", policy.home_zones)
    is_eligible &= np.asarray(trips.get("willing", True))
    is_on_site = ~np.asarray(trips.get("at_home", False))
    is_eligible, is_charged = is_eligible & is_on_site, is_charged & is_on_site
    return trips.assign(
        parking_alone=charge,
        parking_shared=charge * (1 - policy.parking_carpool_discount),
        parking_discount=charge * policy.parking_carpool_discount,
        cash_out=policy.cash_out * is_charged,
        is_eligible=np.where(is_out, is_eligible, is_eligible[trips["other_leg"].to_numpy()]),
    )


def with_car_parks(trips: pd.DataFrame, network: Network, settings: Settings) -> pd.DataFrame:
    """With the `spaces` and `carpool_bays` at each way out's workplace, if any are given.

    Both are NaN where there is room for all. `cost_elsewhere` is what a day's parking elsewhere
    costs the trip's driver, in money and in time.
    """
    policy, costs, is_out = settings.policy, settings.costs, (trips["leg"] == "out").to_numpy()
    if policy.parking_spaces is None:
        return trips

    def by_site(key: str, otherwise: float) -> Floats:
        given, out = getattr(policy, key), trips.filter(regex="^destination")[is_out]
        found = np.full(len(out), otherwise if isinstance(given, dict) else float(given))
        for site, count in given.items() if isinstance(given, dict) else ():
            found[_among(out, "destination", [site], network, f"policy.{key}")] = count
        return np.asarray(pd.Series(found, out.index).reindex(trips.index))

    spaces, bays = by_site("parking_spaces", np.nan), by_site("carpool_bays", 0.0)
    if (bays > spaces).any():
        raise InputError("policy.carpool_bays are among policy.parking_spaces, so cannot be more.")
    hours = settings.behaviour.walk_weight * costs.parking_elsewhere_s / 3600
    return trips.assign(
        spaces=spaces,
        carpool_bays=np.where(np.isnan(spaces), np.nan, bays),
        cost_elsewhere=costs.parking_elsewhere + hours * trips["value_of_time_per_hour"],
    )


def with_ride_levers(trips: pd.DataFrame, transit_s: Floats, policy: Policy) -> pd.DataFrame:
    """With what a ride for each trip is paid and owes, once its `chosen_cost` is known.

    `least_gain` is what a ride must save the traveller, and `guaranteed` the share of the fare that
    the public pays for someone who is left without one. `home_guaranteed` is that share for the
    way home of someone who rode to work, and stands on both legs.
    """
    km, cost = trips["direct_km"].to_numpy(), trips["chosen_cost"].to_numpy()
    for_driver = _bounded(
        policy.subsidy_per_passenger + policy.subsidy_per_km * km,
        policy.subsidy_floor,
        policy.subsidy_cap,
    )
    for_passenger = _bounded(
        policy.passenger_subsidy_per_trip + policy.passenger_subsidy_per_km * km,
        policy.passenger_subsidy_floor,
        policy.passenger_subsidy_cap,
    )
    for lever in "subsidy_transit_ratio", "transit_time_saving":
        if getattr(policy, lever) and len(trips) and np.isnan(transit_s).all():
            raise InputError(
                f"policy.{lever} needs the times by public transport. Give trips.transit_times or "
                "modes.transit_km_per_hour."
            )
    is_subsidised = km >= policy.subsidy_min_km
    if ratio := policy.subsidy_transit_ratio:
        is_subsidised &= ~(transit_s <= ratio * trips["direct_s"].to_numpy())
    is_insured = (trips["other_leg"] != NO_TRIP) & policy.guaranteed_ride_home
    return with_columns(
        trips,
        driver_subsidy=for_driver * is_subsidised,
        passenger_subsidy=np.minimum(for_passenger, cost) * is_subsidised,
        commission_due=policy.commission * cost,
        least_gain=policy.min_discount * cost,
        is_insured=is_insured,
        guaranteed=policy.fallback_guarantee,
        home_guaranteed=np.where(is_insured, 1.0, policy.fallback_guarantee),
    )


def _bounded(amount: Floats, floor: float, cap: float | None) -> Floats:
    return np.clip(amount, floor, np.inf if cap is None else cap)


class Budget:
    """The public money behind subsidies and guarantees, over all the days of a run.

    It goes first come, first served. The first claim that it cannot meet closes it for good, as
    does the end of ``policy.subsidy_last_day``.

    A guaranteed ride home is a promise, so its taxi is reserved until the rider is sure of a ride.
    Once one cannot be reserved, no more are promised that day. A claim that fails only for what is
    reserved closes the budget for that day alone.
    """

    def __init__(self, policy: Policy) -> None:
        self.is_limited = policy.budget is not None
        self._left = math.inf if policy.budget is None else policy.budget
        self._last_day = math.inf if policy.subsidy_last_day is None else policy.subsidy_last_day
        self._reserved: dict[int, float] = {}  # by the way home
        self._is_spent = self._left <= 0
        self.is_open = self.can_promise = not self._is_spent

    def begin(self, day: int) -> None:
        """Start a day, counted from 1. What was reserved and not claimed is free again."""
        for way_home in list(self._reserved):
            self.release(way_home)
        self.is_open = self.can_promise = not self._is_spent and day <= self._last_day

    def can_meet(self, amount: float, promised: float = 0.0) -> bool:
        """Whether there is money for a claim and some promises. If not, the terms change."""
        if amount and self.is_open and amount > self._left + _ROUNDING:
            self._is_spent = amount > self._left + sum(self._reserved.values()) + _ROUNDING
            self.is_open = self.can_promise = False
        if promised and amount + promised > self._left + _ROUNDING:
            self.can_promise = False
        return (self.is_open or not amount) and (self.can_promise or not promised)

    def draw(self, amount: float, promises: Mapping[int, float] | None = None) -> bool:
        """Set an amount aside, and reserve some taxis by the ways home, if all of it can be."""
        promised = sum(promises.values()) if promises else 0.0
        if is_met := self.can_meet(amount, promised):
            for way_home in promises or ():
                self.release(way_home)
            self._left -= amount + promised
            self._reserved.update(promises or {})
        return is_met

    def refund(self, amount: float) -> None:
        """Take back what was set aside for a ride that will not be made."""
        self._left += amount

    def release(self, way_home: int) -> float:
        """End the reservation for a way home, if there is one. Returns what it held."""
        held = self._reserved.pop(way_home, 0.0)
        self._left += held
        return held

    def honour(self, way_home: int, claim: float) -> bool:
        """Pay for a guaranteed ride home, if it was promised: even from a closed budget."""
        if not self.is_limited:
            return self.is_open
        if is_promised := self.release(way_home) > 0:
            self._left -= claim
        return is_promised


def _among(
    trips: pd.DataFrame, end: str, places: Collection[str | int], network: Network, setting: str
) -> NDArray[np.bool_]:
    """Whose `end` is in one of the places.

    Zones and nodes are both numbered, so a place is a node only where the trips have no zones.
    """
    if trips.empty:
        return np.zeros(0, bool)
    kinds = [kind for kind in ("zone", "name") if f"{end}_{kind}" in trips]
    has_zones = (trips[f"{end}_zone"] != "").any()
    if has_zones:
        labels = [pd.factorize(trips[f"{end}_{kind}"]) for kind in kinds]
    else:
        codes, nodes = pd.factorize(trips[end])
        labels = [(codes, network.node_ids[nodes])]
    wanted = {_plain(place): place for place in places}
    found, known = np.zeros(len(trips), bool), set[str]()
    for codes, names in labels:
        plain = [_plain(name) for name in names]
        found |= np.array([name in wanted for name in plain])[codes]
        known.update(plain)
    for name in (name for name in wanted if name not in known):
        near = get_close_matches(name, sorted(known)) if has_zones else []
        hint = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
        kind = "zone" if has_zones else "node (the trips have no zones)"
        raise InputError(f"{setting}: no trip has the {end} {kind} {wanted[name]!r}.{hint}")
    return found


def _plain(name: object) -> str:
    return str(name).strip().casefold()
