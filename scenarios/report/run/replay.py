"""The map that replays the scheme's cars, and the legs from which it and the charts are drawn.

A leg is a car's drive from one stop to the next. The tables hold the stops but not the roads
between them, so each leg is routed again on the run's own link times. The page gets the edges of
every leg, and its scripts move the cars along them.

The scheme's cars are those of shared rides, and those of drivers who took part and found no
match. Commuters outside the scheme are left to the map of the traffic.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bidgen import Network, Traffic
from scenarios.report import roads
from scenarios.report.charts import OCCUPANCIES
from scenarios.report.page import ReportSection
from scenarios.report.wording import currency_of, span_of
from scenarios.tables.run import RunTables

# Routes make up most of a page's size, so they are limited. A ride's stops and costs are not.
MOST_CARS = 10_000
_MOST_EDGES = 800_000

RIDE_COSTS = {
    "tolls": ("Tolls", 1),
    "parking": ("Parking", 1),
    "commission": ("Operator’s commission", 1),
    "subsidy": ("Less the subsidy", -1),
    "van_subsidy": ("Less what the employer pays", -1),
    "compensation": ("Less compensation", -1),
}
"""The columns of ``rides.csv`` that lead from the running cost to what a ride's people pay."""

_STOPS_THAT_TAKE_TIME = "pickup", "dropoff", "missed"


@dataclass(frozen=True)
class Feature:
    """A place on the map if it has one point, and otherwise a line. A point is (lat, lon).

    The reader sees `name` and `text` on pointing at it, tapping it or reaching it by keyboard.
    """

    points: Sequence[tuple[float, float]]
    name: str
    text: str = ""


@dataclass(frozen=True)
class MapLayer:
    """Things of one kind and colour that stand still on the map, with their `label` in its key."""

    label: str
    color: str
    features: Sequence[Feature]


def replay_section(result: RunTables, layers: Sequence[MapLayer]) -> ReportSection:
    """The map with its clock, and beside it the panel that explains one ride."""
    every_leg = legs_of(result)
    legs = on_map(every_leg, result._traffic.network)
    data = _replay_data(result, legs) | {"layers": layers}
    return ReportSection(
        id="replay",
        title="The scheme’s cars on the map",
        link="Map",
        lead=f"{cars_shown(result)} {sampling_note(every_leg, legs)}",
        template="replay.html",
        content={"map": data, "occupancies": OCCUPANCIES, "currency": currency_of(result.settings)},
        scripts=("roads.js", "fleet.js", "replay.js"),
        data=data,
    )


def cars_shown(result: RunTables) -> str:
    """Say which cars `legs_of` has, for the captions of all that is drawn from it."""
    if (result.summary["participation"] or 0) < 1:
        return "Only the cars of drivers who took part in the scheme, with a match or without."
    return "The drivers’ cars. Passengers with no match make their own way and are left out."


def legs_of(result: RunTables) -> pd.DataFrame:
    """Every leg of every car in the scheme, in order.

    `car` is the ride's id, or a negative number for a driver with no match. The car is at the node
    `origin` at `from_s`, drives off at `leaves_s` with `aboard` people, the driver and any usual
    passenger included, and makes its next stop at `to_s`. `usual_s` is when its driver usually
    leaves, which decides the period whose link times it keeps to.
    """
    return pd.concat([_shared_legs(result), _unmatched_legs(result)], ignore_index=True)


def _usual_departure_s(trips: pd.DataFrame) -> pd.Series:
    return trips.get("usual_departure_s", trips["earliest_departure_s"]).astype(float)


def _shared_legs(result: RunTables) -> pd.DataFrame:
    stops, drivers = result.stops, result.trips[result.trips["rode_as"] == "driver"]
    usual_s = _usual_departure_s(drivers).set_axis(drivers["ride_id"])
    time_s, ride_id = stops["time_s"].astype(float), stops["ride_id"].astype(int)
    stop_s = result.settings["rides"]["stop_s"] * stops["action"].isin(_STOPS_THAT_TAKE_TIME)
    legs = {
        "car": ride_id,
        "origin": stops["node"],
        "destination": stops["node"].array.take(np.roll(np.arange(len(stops)), -1)),
        "from_s": time_s,
        "leaves_s": np.minimum((time_s + stop_s).groupby(ride_id).cummax(), time_s.shift(-1)),
        "to_s": time_s.shift(-1),
        "aboard": stops["aboard"].astype(int) + 1,
        "km": -stops["km"].astype(float).diff(-1),
        "usual_s": ride_id.map(usual_s).astype(float),
    }
    return pd.DataFrame(legs)[ride_id == ride_id.shift(-1)]


def _unmatched_legs(result: RunTables) -> pd.DataFrame:
    trips = result.trips
    has_no_match = (trips["outcome"] == "unmatched") & trips["takes_part"]
    drivers = trips[has_no_match & (trips["role"] != "passenger")]
    legs = {
        "car": -1 - np.arange(len(drivers)),
        "origin": drivers["origin_node"],
        "destination": drivers["destination_node"],
        "from_s": drivers["departed_s"].astype(float),
        "leaves_s": drivers["departed_s"].astype(float),
        "to_s": drivers["arrived_s"].astype(float),
        "aboard": 1 + np.asarray(drivers.get("has_passenger", 0), int),
        "km": drivers["vehicle_km"].astype(float),
        "usual_s": _usual_departure_s(drivers),
    }
    return pd.DataFrame(legs)


def nodes_of(network: Network, ids: pd.Series) -> NDArray[np.int64]:
    """The network's own numbers for some node ids."""
    codes, distinct = pd.factorize(ids)
    return network.locate(distinct.tolist())[np.asarray(codes, np.int64)]


def _link_times_of(legs: pd.DataFrame, traffic: Traffic) -> NDArray[np.int64]:
    """Which of the router's sets of link times each leg drives by: its period's and occupancy's."""
    return traffic.layer_of(legs["aboard"].to_numpy(int), legs["usual_s"].to_numpy(float))


def paths_of(legs: pd.DataFrame, traffic: Traffic) -> list[NDArray[np.int64]]:
    """The edges of each leg."""
    origins, destinations = (
        nodes_of(traffic.network, legs[end]).tolist() for end in ("origin", "destination")
    )
    layers = _link_times_of(legs, traffic).tolist()
    return [
        traffic.router.path(origin, destination, layer)
        if origin != destination
        else np.empty(0, np.int64)
        for origin, destination, layer in zip(origins, destinations, layers, strict=True)
    ]


def on_map(legs: pd.DataFrame, network: Network) -> pd.DataFrame:
    """The legs of as many cars as a map holds. Shared rides come before all other cars.

    Within each kind the choice is random, and the same each time.
    """
    km = legs.groupby("car")["km"].sum()
    km = km.iloc[np.random.default_rng(0).permutation(len(km))]
    drawn = km.iloc[np.argsort(km.index < 0, kind="stable")[:MOST_CARS]]
    most_km = _MOST_EDGES * network.edge_length_m.mean() / 1000
    return legs[legs["car"].isin(drawn.index[drawn.cumsum() - drawn <= most_km])]


def sampling_note(legs: pd.DataFrame, shown: pd.DataFrame) -> str:
    """Say what `on_map` left out, if anything."""
    if len(shown) == len(legs):
        return ""
    cars, drawn = legs["car"].unique(), shown["car"].unique()
    rides, drawn_rides = (cars > 0).sum(), (drawn > 0).sum()
    if drawn_rides < rides:
        return (
            f"There is room to draw a random {drawn_rides:,} of the {rides:,} shared rides and no "
            "other car."
        )
    return (
        f"Every shared ride is drawn, and a random {len(drawn) - rides:,} of the "
        f"{len(cars) - rides:,} cars with no match."
    )


def lane_edges(result: RunTables) -> NDArray[np.int64]:
    """The edges with a carpool lane, or on which a full car is faster than a driver alone."""
    if (links := result.links) is not None and (is_lane := links["lane"] == "carpool").any():
        return np.unique(links["edge"][is_lane].to_numpy(np.int64))
    layers = list(result._traffic.layers.values())
    return np.flatnonzero(layers[-1].time_s < layers[0].time_s)


def _replay_data(result: RunTables, legs: pd.DataFrame) -> dict[str, Any]:
    """What the map's scripts read: tables as columns, which refer to each other by row.

    `legs` are those that are drawn. Rides, their people and their stops are all there, so that
    any ride can be looked up.
    """
    traffic, network = result._traffic, result._traffic.network
    paths = paths_of(legs, traffic)
    steps = np.array([len(path) for path in paths], np.int64)
    driven = np.concatenate([np.empty(0, np.int64), *paths])

    # A car that is early waits at its next stop, so the drive may end before the leg does.
    leg_of_step = np.repeat(np.arange(len(legs)), steps)
    layer = _link_times_of(legs, traffic)[leg_of_step]
    edge_s = np.array([layer.time_s for layer in traffic.every_layer])
    drive_s = np.bincount(leg_of_step, edge_s[layer, driven], len(legs)).astype(float)
    ends_s = np.minimum(traffic.after(legs["leaves_s"].to_numpy(float), drive_s), legs["to_s"])

    stops, people = result.stops, result.trips[result.trips["outcome"] == "matched"]
    leg_nodes, stop_nodes = nodes_of(network, legs["origin"]), nodes_of(network, stops["node"])
    nodes = np.union1d(leg_nodes, stop_nodes)
    lanes = lane_edges(result)
    edges = np.unique(np.concatenate([roads.backdrop(network), driven, lanes]))
    legs = legs.assign(place=nodes.searchsorted(leg_nodes), ends_s=ends_s, steps=steps)
    stops = stops.assign(place=nodes.searchsorted(stop_nodes))
    costs = {name: cost for name, cost in RIDE_COSTS.items() if name in result.rides}
    return {
        "is_week": span_of(result.summary) == "week",
        "colors": list(OCCUPANCIES.values()),
        "roads": roads.packed(network, edges),
        "edge_s": edge_s[0, edges].round(1).tolist(),
        "lanes": edges.searchsorted(lanes).tolist(),
        "toll_area": result.settings["policy"].get("toll_area"),
        "places": {
            "lat": network.lat[nodes].round(5).tolist(),
            "lon": network.lon[nodes].round(5).tolist(),
            "name": roads.corner_names(network, nodes),
        },
        "legs": _columns(legs, "car place from_s leaves_s ends_s to_s aboard steps"),
        "steps": edges.searchsorted(driven).tolist(),
        "costs": costs,
        "rides": _columns(result.rides, " ".join(["ride_id", "km", *costs])),
        "people": _columns(people, "ride_id id rode_as party solo_cost paid"),
        "stops": _columns(stops, "ride_id trip_id action place time_s walk_s aboard"),
    }


def _columns(table: pd.DataFrame, names: str) -> dict[str, list[Any]]:
    """The named columns as lists, with times to the second and other numbers to two decimals."""
    columns = {}
    for name in names.split():
        column = table[name]
        if name.endswith("_s"):
            column = np.floor(column.astype(float)).astype(int)
        elif name == "ride_id":
            column = column.astype(int)
        elif column.dtype == float:
            column = column.map(lambda value: round(value, 2) + 0.0)
        columns[name] = column.tolist()
    return columns
