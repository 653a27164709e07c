"""A state of the roads, and what all the cars in it drive, emit and pay.

Of a sample of the travellers, each total is the sample's share of everyone's.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bidgen import VehicleClass
from simulator.demand.population import Floats
from simulator.demand.routes import legs_on
from simulator.supply.assignment import Flows, RoadSupply
from simulator.supply.vehicle_trips import summed

# Barth and Boriboonsomsin (2008), "Real-World Carbon Dioxide Impacts of Traffic Congestion": the
# logarithm of grams a mile, as a polynomial in mean miles an hour.
_CURVE = (
    7.613534994965560,
    -0.138565467462594,
    0.003915102063854,
    -0.000049451361017,
    0.000000238630156,
)
_KM_PER_MILE = 1.609344
_SLOWEST_KMH, _USUAL_KMH, _FASTEST_KMH = 8.0, 50.0, 130.0


class Driving(NamedTuple):
    """What some cars drive and pay in a day."""

    km: float
    vehicle_hours: float
    person_hours: float
    tolls: float


class Totals(NamedTuple):
    """The totals of all traffic, and those of the `other` traffic alone.

    `correction` is what the simulated cars drive and pay in the flows, beyond their own tables.
    `induced` is what the other traffic's added trips are worth to those who make them, as driving
    that would cost as much. `co2_factor` is the mean kilometre's, by its speed.
    """

    vehicle_hours: float
    delay_hours: float
    co2_factor: float
    other: Driving
    correction: Driving
    induced: Driving


@dataclass(frozen=True, eq=False)
class RoadState:
    """The trips' `cars`, driven at the link times `in_force`, and the flows that they `caused`.

    Those flows hold the `other` traffic too. `today` is the state from which that has grown or
    shrunk, if it has.
    """

    cars: pd.DataFrame
    other: pd.DataFrame
    in_force: Flows
    caused: Flows
    today: "RoadState | None" = None

    def assign(self, cars: pd.DataFrame, other: pd.DataFrame) -> Flows:
        """The user equilibrium of another demand on the same roads."""
        return self.caused.roads.assign(summed(cars, other), self.caused)

    def other_traffic_at(self, flows: Flows, elasticity: float) -> pd.DataFrame:
        """This state's other traffic, grown or shrunk for the costs of some other flows.

        Each leg's vehicles go by its cost to the power of the elasticity. The cost is its time,
        with any toll as the time that drivers would spend to avoid it.
        """
        before, after = (_cost_s(self.other, each) for each in (self.caused, flows))
        ratio = np.divide(after, before, out=np.ones(before.size), where=before * after > 0)
        return self.other.assign(vehicles=self.other["vehicles"] * ratio**elasticity)

    def reassign(self, roads: RoadSupply) -> Self:
        """Find the user equilibrium of the same demand on another network."""
        flows = roads.assign(summed(self.cars, self.other), self.caused)
        return replace(self, in_force=flows, caused=flows)

    @cached_property
    def totals(self) -> Totals:
        totals = totals_of(self.cars, self.other, self.in_force, self.caused)
        if self.today is None:
            return totals
        # The rule of a half: the first added trip is worth the old cost, and the last the new one.
        added = self.other.assign(vehicles=self.other["vehicles"] - self.today.other["vehicles"])
        worth = sum(_routed(added, flows).sum(axis=1) for flows in (self.today.caused, self.caused))
        share = self.caused.roads.region.sampled_share
        return totals._replace(induced=Driving(*share * np.asarray(worth) / 2))


def totals_of(cars: pd.DataFrame, other: pd.DataFrame, in_force: Flows, flows: Flows) -> Totals:
    """Cars are routed from their own nodes, and then corrected by what the equilibrium knows.

    The router sends all cars of a pair one way, where the equilibrium splits them between routes
    of equal cost. And the simulated ones drove at the times in force, not those of their `flows`.
    """
    own, others = _routed(cars, flows), _routed(other, flows)
    split = _beyond_the_router(summed(cars, other), flows)
    km = own[0] + others[0]
    own_share = np.divide(own[0], km, out=np.ones_like(km), where=km > 0)
    correction = own - (own if in_force is flows else _routed(cars, in_force)) + split * own_share

    share = flows.roads.region.sampled_share
    return Totals(
        vehicle_hours=share * flows.vehicle_hours,
        delay_hours=share * flows.delay_hours,
        co2_factor=_mean_co2_factor(flows),
        other=Driving(*share * (others + split * (1 - own_share)).sum(axis=1)),
        correction=Driving(*share * correction.sum(axis=1)),
        induced=Driving(0.0, 0.0, 0.0, 0.0),
    )


def _routed(cars: pd.DataFrame, flows: Flows) -> Floats:
    """A row for each part of `Driving`, and a column for each of the router's layers."""
    parts, layer = _per_car(cars, flows)
    parts, layers = parts * cars["vehicles"].to_numpy(), len(flows.traffic.every_layer)
    return np.array([np.bincount(layer, part, layers) for part in parts], float)


def _per_car(cars: pd.DataFrame, flows: Flows) -> tuple[Floats, NDArray[np.int64]]:
    """The parts of `Driving` for one car on each leg, and the router's layer that it drives on."""
    traffic, periods = flows.traffic, flows.roads.region.periods
    period, origin, destination, aboard = cars.iloc[:, :4].to_numpy(np.int64).T
    start_s, pace = np.array([(each.start_s, each.pace) for each in periods])[period].T
    edge_s, length_m, toll = legs_on(traffic, origin, destination, aboard, start_s)
    hours = edge_s * pace / 3600
    parts = np.array([length_m / 1000, hours, hours * aboard, toll])
    return parts, traffic.layer_of(aboard, start_s)


def _cost_s(cars: pd.DataFrame, flows: Flows) -> Floats:
    _, hours, _, toll = _per_car(cars, flows)[0]
    return np.asarray(3600 * (hours + toll / flows.roads.policy.toll_value_of_time_per_hour))


def _beyond_the_router(cars: pd.DataFrame, flows: Flows) -> Floats:
    """The same for the links' flows, less what the router makes of the trips that were loaded."""
    ends = cars[["origin", "destination"]].to_numpy(np.int64).T
    loaded = VehicleClass(ends[0], ends[1], np.empty(0)).gathered(flows.roads.region.point_of)
    routed = _routed(cars.assign(origin=loaded.origin, destination=loaded.destination), flows)
    km, hours, tolls = (
        np.sum(flows.vehicles * each, axis=2).ravel()
        for each in (_length_km(flows), flows.time_s / 3600, flows.toll)
    )
    aboard = np.divide(routed[2], routed[1], out=np.ones_like(hours), where=routed[1] > 0)
    return np.asarray(np.array([km, hours, hours * aboard, tolls]) - routed)


def _mean_co2_factor(flows: Flows) -> float:
    length_km = np.broadcast_to(_length_km(flows), flows.time_s.shape)
    km = flows.vehicles * length_km
    if not (moves := (km > 0) & (flows.time_s > 0)).any():
        return 1.0
    km_per_hour = 3600 * length_km[moves] / flows.time_s[moves]
    return float(np.average(co2_factor(km_per_hour), weights=km[moves]))


def _length_km(flows: Flows) -> Floats:
    return flows.roads.region.traffic.network.edge_length_m[flows.roads.edge_of_link] / 1000


def co2_factor(km_per_hour: Floats) -> Floats:
    """The CO2 of a kilometre, over that at 50 km/h. In a crawl it goes by the time."""
    on_curve = np.clip(km_per_hour, _SLOWEST_KMH, _FASTEST_KMH)
    curve = np.polynomial.Polynomial(_CURVE)
    factor = np.exp(curve(on_curve / _KM_PER_MILE) - curve(_USUAL_KMH / _KM_PER_MILE))
    return np.asarray(factor * np.maximum(1, _SLOWEST_KMH / km_per_hour))
