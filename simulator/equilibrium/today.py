"""Today's roads, with no policy and no scheme: the state that every other starts from.

The trips' own cars are loaded with everyone going as usual. Commuters are only part of the traffic,
so other traffic is added: from a matrix, or as a multiple of the trips' cars. Where there are
counts, its amount is fitted to half of them, and the other half is kept back as a test. Where
speeds were fitted to real trips, they already hold today's congestion, and the delay curves pivot
on them.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from bidgen import Traffic, VehicleClass, loading_points
from matching import InputError
from simulator.demand.population import Floats
from simulator.results.tables import Tables
from simulator.settings import Behaviour, Policy, Settings
from simulator.settings.scheme import Matching
from simulator.settings.traffic import TrafficSettings
from simulator.simulation import Simulator
from simulator.supply.assignment import (
    Flows,
    Region,
    RoadSupply,
    free_flow_links,
    pivoted,
    with_fixed_times,
)
from simulator.supply.totals import RoadState
from simulator.supply.vehicle_trips import (
    Background,
    fingerprint,
    lone_cars,
    other_cars,
    periods_of,
    periods_of_trips,
    scaled,
    summed,
    usual_departure_s,
    with_carpools,
)

_FEWEST_TO_SPLIT = 6  # with fewer counts, all are fitted and none is kept back
_MOST_TRIES = 10  # assignments in the search for the amount of other traffic
_NEAR_ENOUGH = 0.002  # that search ends within this share of the counted total
GOOD_GEH = 5


@dataclass(frozen=True, eq=False)
class Today:
    """The `state` of today's roads, and the period in which each trip loads them.

    `other_factor` is how much other traffic was fitted to the `counts`, if there are any.
    """

    state: RoadState
    counts: pd.DataFrame | None
    other_factor: float
    period_of_trip: pd.Series


_latest: dict[Hashable, Today] = {}


def today_of(
    trips: pd.DataFrame, traffic: Traffic, settings: Settings, background: Background, threads: int
) -> Today:
    """Work it out, or take the latest one if it fits: a study's variants share it.

    `traffic` has the usual times, and no toll.
    """
    as_usual = _as_usual(settings)
    roads = traffic.network.fingerprint, traffic.hourly_factors.tobytes()
    key = fingerprint(trips), roads, as_usual.model_dump_json(), background.fingerprint, threads
    if (today := _latest.get(key)) is None:
        _latest.clear()
        census = Simulator(trips, as_usual, threads=threads).run(traffic).last.tables
        today = _latest[key] = _loaded(census, traffic, settings.traffic, background, threads)
    return today


def _as_usual(settings: Settings) -> Settings:
    """Only what decides the cars when nobody shares. Days then differ by their cancellations."""
    cancels = any(dict(settings.cancellations).values())
    return Settings(
        seed=settings.seed,
        demand=settings.demand.model_copy(update={"participation": 0.0, "both_ways_share": 0.0}),
        matching=Matching(interval_s=86_400),
        behaviour=Behaviour(days=settings.behaviour.days if cancels else 1),
        cancellations=settings.cancellations,
        traffic=settings.traffic,
    )


def _loaded(
    census: Tables,
    traffic: Traffic,
    settings: TrafficSettings,
    background: Background,
    threads: int,
) -> Today:
    """Load the trips of the `census` and all other traffic."""
    network, trips = traffic.network, census.trips
    periods = periods_of(usual_departure_s(trips).to_numpy(), traffic.hourly_factors, settings)
    period_of_trip = periods_of_trips(trips, periods)
    cars = scaled(summed(lone_cars(census, network, period_of_trip)), 1 / background.sampled_share)
    share = _carpool_share(cars) if settings.carpool_share is None else settings.carpool_share
    matrix = background.other_trips
    pattern = cars if matrix is None else other_cars(matrix, periods)

    def other(factor: float) -> pd.DataFrame:
        alike = summed(scaled(cars, settings.demand_factor - 1), scaled(pattern, factor))
        return summed(with_carpools(alike, share))

    factor, links = float(matrix is not None), free_flow_links(network, settings)
    every = summed(cars, other(factor))
    ends = every["origin"].to_numpy(np.int64), every["destination"].to_numpy(np.int64)
    per_hour = every["vehicles"] / np.array([period.hours for period in periods])[every["period"]]
    hourly = VehicleClass(*ends, per_hour.to_numpy() / len(periods))
    point_of = loading_points(network, links, [hourly], settings.loading_points)
    each = [links] * len(periods)
    region = Region(traffic, periods, each, point_of, settings, background.sampled_share, threads)
    observed_s = background.observed_s
    load = (
        RoadSupply(region, Policy()).assign
        if observed_s is None
        else partial(_pivot, region, observed_s)
    )

    def assign(factor: float, start: Flows | None) -> Flows:
        return load(summed(cars, other(factor)), start)

    if background.counts is None:
        flows, counts = assign(factor, None), None
    else:
        busiest = per_hour.groupby(every["period"]).sum().idxmax() if len(every) else 0
        factor, flows, counts = fit_other_traffic(background.counts, assign, int(busiest))
    return Today(RoadState(cars, other(factor), flows, flows), counts, factor, period_of_trip)


def _pivot(region: Region, observed_s: Floats, cars: pd.DataFrame, start: Flows | None) -> Flows:
    """Load the fastest routes at the observed times, and bend the curves through those flows."""
    times_s = [observed_s * period.pace for period in region.periods]
    fixed = list(map(with_fixed_times, region.curves, times_s))
    seen = RoadSupply(region._replace(curves=fixed), Policy()).assign(cars, start)
    bent = list(map(pivoted, region.curves, times_s, (found.flow for found in seen.periods)))
    return RoadSupply(region._replace(curves=bent), Policy()).assign(cars, seen)


def _carpool_share(cars: pd.DataFrame) -> float:
    return float(cars["vehicles"][cars["aboard"] > 1].sum() / (cars["vehicles"].sum() or 1))


def fit_other_traffic(
    counts: pd.DataFrame, assign: Callable[[float, Flows | None], Flows], period: int
) -> tuple[float, Flows, pd.DataFrame]:
    """Find how much other traffic makes a period's flows add up to the fitted counts.

    `assign` loads the roads with so much of it, and the secant method finds how much.
    Returns the amount, the flows, and the counts with what is `modelled`, their `geh`, and whether
    they were `fitted`.
    """
    # Every second one by size, so that both halves have main roads and lanes.
    rank = counts["counted"].rank(method="first", ascending=False).to_numpy()
    fitted = (rank % 2 == 1) | (len(counts) < _FEWEST_TO_SPLIT)
    counted = counts["counted"].to_numpy()
    wanted = counted[fitted].sum()

    amount, flows = 0.0, assign(0.0, None)
    total, step = _modelled(counts, flows, period)[fitted].sum(), 1.0
    for _ in range(_MOST_TRIES if total < wanted else 0):
        amount, before = amount + step, total
        flows = assign(amount, flows)
        total = _modelled(counts, flows, period)[fitted].sum()
        if not total:
            raise InputError(
                "No modelled car passes the places of traffic.counts, so nothing can be fitted to "
                "them. Check that they lie on the roads that the trips use."
            )
        if abs(total - wanted) <= _NEAR_ENOUGH * wanted or total == before:
            break
        step = max(step * (wanted - total) / (total - before), -amount)
    modelled = _modelled(counts, flows, period)
    table = counts.assign(modelled=modelled, geh=geh(modelled, counted), fitted=fitted)
    return amount, flows, table


def _modelled(counts: pd.DataFrame, flows: Flows, period: int) -> Floats:
    """The flow past each counter, in both directions and on a road's own carpool lanes too."""
    network, flow = flows.roads.region.traffic.network, flows.periods[period].flow
    if (is_lane := network.edge_min_occupancy > 1).any():
        road = [network.edge_tail, network.edge_head, network.edge_length_m]
        whole = pd.Series(flow[: len(is_lane)]).groupby(road).transform("sum")
        has_lane = pd.Series(is_lane).groupby(road).transform("any")
        flow = np.where(has_lane, whole, flow[: len(is_lane)])
    flow = np.append(flow, 0.0)  # which is that of the edge -1
    return np.asarray(flow[counts["edge"].to_numpy()] + flow[counts["opposite"].to_numpy()])


def geh(modelled: Floats, counted: Floats) -> Floats:
    """The GEH statistic of hourly flows."""
    both = modelled + counted
    return np.sqrt(np.divide(2 * (modelled - counted) ** 2, both, out=0.0 * both, where=both > 0))


def agreement(counts: pd.DataFrame) -> dict[str, float]:
    """How the counts that were left out of the fit bear it out. Nothing, if there are none."""
    others = counts[~counts["fitted"]]
    if others.empty:
        return {}
    varies = (others[["counted", "modelled"]].nunique() > 1).all()
    return {
        "count_correlation": others["counted"].corr(others["modelled"]) if varies else np.nan,
        "count_geh_median": others["geh"].median(),
        "count_geh_share": (others["geh"] < GOOD_GEH).mean(),
    }
