"""The cars that a run puts on the roads, as a matrix for a city's own model."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.files.omx import open_omx, write_lookup
from scenarios.files.text import write_csv
from scenarios.files.writing import replacing, writing
from scenarios.inputs import TripOptions
from scenarios.inputs.notes import Notes
from scenarios.inputs.zones import open_zones, zone_keys
from scenarios.tables.run import RunTables

CLASSES = "occupancy_1", "occupancy_2", "occupancy_3plus", "without_sharing"
_ENDS = "origin", "destination"


def vehicle_trips(result: RunTables, zones: str | os.PathLike[str] | None = None) -> pd.DataFrame:
    """Cars by origin, destination and hour of departure, with a column for each of `CLASSES`.

    A car is one trip between its driver's own ends, classed by the most people that it held.
    `attrs["zones"]` lists every zone, also those with no trip.
    """
    trips = result.trips[(result.trips["vehicle_km"] > 0) | (result.trips["solo_vehicle_km"] > 0)]
    ends, ids = _zones_of(trips, result, zones)
    aboard = result.stops.groupby("ride_id")["aboard"].max()
    of_ride = trips["ride_id"].astype(float).where(trips["rode_as"] == "driver").map(aboard)
    carried = of_ride.astype(float).fillna(trips.get("has_passenger", False) * 1.0)
    usual_s = trips.get("usual_departure_s", trips["earliest_departure_s"])
    # As in the indicators, a driver counts as one, and a party that goes alone fills its own car.
    heads = trips["party"].astype(float).where(trips["role"] == "passenger").fillna(1)
    people = (heads + carried).clip(1, 3).astype(int).to_numpy()
    cars = pd.concat(
        [
            ends.assign(
                hour=trips["departed_s"] // 3600, kind=np.array(CLASSES, object)[people - 1]
            )[trips["vehicle_km"] > 0],
            ends.assign(hour=usual_s // 3600, kind=CLASSES[-1])[trips["solo_vehicle_km"] > 0],
        ]
    ).astype({"hour": int})
    counts = cars.groupby([*_ENDS, "hour", "kind"]).size().unstack(fill_value=0)
    matrix = counts.reindex(columns=list(CLASSES), fill_value=0).rename_axis(columns=None)
    matrix = matrix.reset_index()
    matrix.attrs["zones"] = list(dict.fromkeys([*ids, *matrix["origin"], *matrix["destination"]]))
    return matrix


def export_vehicle_trips(
    result: RunTables, path: Path, zones: str | os.PathLike[str] | None = None
) -> Path:
    suffix = path.suffix.lower()
    if suffix not in (".omx", ".csv"):
        raise InputError(f"{path}: a matrix is exported to a file that ends in .omx or .csv.")
    matrix = vehicle_trips(result, zones)
    with writing(path), replacing(path.parent, path.name) as draft:
        (write_csv if suffix == ".csv" else _write_omx)(matrix, draft)
    return path


def _zones_of(
    trips: pd.DataFrame, result: RunTables, zones: str | os.PathLike[str] | None
) -> tuple[pd.DataFrame, list[str]]:
    """Both ends' zones, and all the ids. Unless other zones are given, a trip keeps its own."""
    own = pd.DataFrame({end: trips[f"{end}_zone"] for end in _ENDS})
    has_own = zones is None and bool((own != "").all(axis=None))
    settings = result.settings["trips"]
    of_zones = "zones", "zone_id", "zones_options", "layer", "crs", "encoding"
    keys = of_zones if zones is None else ("crs",)
    given = {key: settings[key] for key in keys if key in settings}
    options = TripOptions.model_validate(given | ({} if zones is None else {"zones": zones}))
    if has_own and not (options.zones and options.zones.exists()):
        return own, []
    if options.zones is None:
        raise InputError("the run's trips have no zones. Give a file of zones for the matrix.")
    used = pd.concat([own[end] for end in _ENDS]).drop_duplicates()
    areas = open_zones(options, Notes(), used if has_own else None).dissolved()
    ids = areas["zone"].tolist()
    if has_own:
        spelled = dict(zip(zone_keys(areas["zone"]), ids, strict=True))
        return own.apply(lambda column: zone_keys(column).map(spelled).fillna(column)), ids
    import shapely

    network, tree = result._traffic.network, shapely.STRtree(areas.geometry.to_numpy())
    for end in _ENDS:
        codes, names = pd.factorize(trips[f"{end}_node"])
        nodes = network.locate(names.tolist())
        points = shapely.points(network.lon[nodes], network.lat[nodes])
        # The nearest zone holds the node, unless the node lies outside them all.
        own[end] = np.array(ids, object)[tree.nearest(points)][codes]
    return own, ids


def _write_omx(matrix: pd.DataFrame, path: Path) -> None:
    """A matrix for each class, and for each class in each hour."""
    ids = matrix.attrs["zones"]
    if not ids:
        raise InputError("the run has no car trips and no zones, so there is no matrix.")
    numbered = all(zone.isdecimal() and len(zone) < 19 for zone in ids)
    ids = sorted(ids, key=int if numbered else str)
    row, column = (pd.Index(ids).get_indexer(matrix[end]) for end in _ENDS)
    parts = {"": np.ones(len(matrix), bool)}
    parts |= {f"_h{hour:02}": matrix["hour"] % 24 == hour for hour in set(matrix["hour"] % 24)}
    with open_omx(path, "w") as file:
        for name in CLASSES:
            for suffix, rows in parts.items():
                cells = np.zeros((len(ids), len(ids)), np.float32)
                np.add.at(cells, (row[rows], column[rows]), matrix[name].to_numpy()[rows])
                file[name + suffix] = cells
        labels = [int(zone) if numbered else zone.encode() for zone in ids]
        write_lookup(file, "zone", np.array(labels))
