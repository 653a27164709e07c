"""Door-to-door times by transit, bicycle or foot, from a matrix between zones.

Planners have such matrices (skims) from their own model or from a timetable router such as r5py.
Each trip takes the time between the zones of its ends, in seconds one way. Two results are not
times: NaN means that the matrix does not tell, so that stated speeds apply, and infinity that it
shows no connection.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from matching import InputError
from scenarios.inputs import TripOptions, TripTable
from scenarios.inputs.notes import Floats, Notes, listed, shown
from scenarios.inputs.options import TableOptions
from scenarios.inputs.small_tables import read_matrix
from scenarios.inputs.times import UNIT_S
from scenarios.inputs.trips.reading import with_more_notes
from scenarios.inputs.usual_modes import straight_km, usable_trips
from scenarios.inputs.values import words_of
from scenarios.inputs.zones import open_zones, zone_keys

if TYPE_CHECKING:
    from bidgen import Network


#: Each setting of ``[trips]`` that names a matrix, and the column of the trips that it fills.
TIME_COLUMNS = {
    "transit_times": "by_transit_s",
    "usual_transit_times": "today_by_transit_s",
    "cycling_times": "by_bicycle_s",
    "walking_times": "on_foot_s",
}
#: The units that a matrix may have, and how the last word of its name may spell each.
UNIT_WORDS = {
    "seconds": {"s", "sec", "secs", "second", "seconds"},
    "minutes": {"min", "mins", "minute", "minutes"},
    "hours": {"h", "hr", "hrs", "hour", "hours"},
}
# r5py and r5r write these names, and always in minutes.
_R5_COLUMNS = "travel_time", "travel_time_p50"
# Models write a huge time, such as 999 or 99999 minutes, where there is no path.
_NO_PATH_S = 16 * 3600
# A median speed in a straight line outside these km an hour suggests a wrong unit or matrix.
_LIKELY_SPEEDS = {"transit": (2, 100), "cycling": (4, 35), "walking": (1.5, 8)}
# The share of trips that the matrix may miss or contradict before a note becomes a warning.
_MUCH = 0.1


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """A matrix of times between zones, which are held in the form for comparing.

    Only its filled cells are kept: `pairs` has ``origin * len(destinations) + destination``.
    """

    origins: pd.Index
    destinations: pd.Index
    pairs: pd.Index
    seconds: Floats

    def between(self, origin_zones: ArrayLike, destination_zones: ArrayLike) -> Floats:
        """The time from each origin to its destination.

        It is NaN for a zone that the matrix lacks, and within a zone whose cell is empty or 0, as
        a router's is. Between two other zones of the matrix, an empty cell is no connection.
        """
        from_keys, to_keys = _keys(origin_zones), _keys(destination_zones)
        row, column = self.origins.get_indexer(from_keys), self.destinations.get_indexer(to_keys)
        cell = self.pairs.get_indexer(pd.Index(row * len(self.destinations) + column))
        empty = np.where(from_keys == to_keys, np.nan, np.inf)
        return np.where(
            (row < 0) | (column < 0), np.nan, np.where(cell < 0, empty, self.seconds[cell])
        )


def _keys(zones: ArrayLike) -> pd.Index:
    codes, ids = pd.factorize(np.asarray(zones, object))
    return pd.Index(zone_keys(pd.Series(ids, dtype="str")).str.casefold()).take(codes)


def read_travel_times(
    path: Path, options: Mapping[str, Any], notes: Notes, *, setting: str
) -> TravelTimes:
    """Read a matrix of times. `options` are those of any table, and the `unit` of the times."""
    reading = {name: value for name, value in options.items() if name != "unit"}
    matrix = read_matrix(path, reading, notes, setting=setting)
    cells = matrix.cells
    column = _column_of_times(cells, setting)
    times = cells[column]
    if (negative := times < 0).any():
        origin, destination = cells.loc[negative.idxmax(), ["origin", "destination"]]
        raise InputError(
            f"{setting} has a negative time, from {shown(origin)} to {shown(destination)}. Leave "
            "a cell empty where there is no connection."
        )
    if not (times > 0).any():
        raise InputError(f"{setting} has no time above 0 in {path.name}.")
    unit, ground = _unit(column, times, options, setting)
    notes.add(f"{setting} is read in {unit}, {ground}")
    notes.settings[f"{setting}_options.unit"] = unit

    from_keys, to_keys = _keys(cells["origin"]), _keys(cells["destination"])
    # A zone of a square matrix that has no cell at all is known, and has no connection.
    cut_off = _keys(list(matrix.zones)).difference(from_keys).difference(to_keys)
    origins, destinations = (keys.unique().append(cut_off) for keys in (from_keys, to_keys))
    row, place = origins.get_indexer(from_keys), destinations.get_indexer(to_keys)
    seconds = times.to_numpy(float) * UNIT_S[unit]
    filled = pd.DataFrame({"pair": row * len(destinations) + place, "seconds": seconds})
    filled = filled[(seconds > 0) & (seconds < _NO_PATH_S)].drop_duplicates()
    if filled.empty:
        raise InputError(f"In {unit}, every time of {setting} is over 16 hours. Check its unit.")
    if (repeated := filled["pair"].duplicated()).any():
        origin, destination = cells.iloc[int(repeated.idxmax())][["origin", "destination"]]
        raise InputError(
            f"{setting} has different times from {shown(origin)} to {shown(destination)}. Keep "
            "one row for each pair, such as that of the morning peak."
        )
    pairs = pd.Index(filled["pair"])
    return TravelTimes(origins, destinations, pairs, filled["seconds"].to_numpy())


def _column_of_times(cells: pd.DataFrame, setting: str) -> str:
    """The only column of values, or else the one in which r5py writes the median time."""
    names = [str(name) for name in cells if name not in ("origin", "destination")]
    if len(names) == 1:
        return names[0]
    for name in _R5_COLUMNS:
        if name in names:
            return name
    if not names:
        raise InputError(f"{setting} has origins and destinations, but no column of times.")
    raise InputError(
        f"{setting} holds several matrices: {listed(names)}. Name that of the whole time from "
        f'door to door, as in {setting}_options.columns = {{value = "{names[0]}"}}.'
    )


def _unit(
    column: str, times: pd.Series, options: Mapping[str, Any], setting: str
) -> tuple[str, str]:
    """The unit of the times and how it is known. Their size is never taken as evidence."""
    if "unit" in options:
        return options["unit"], f"as {setting}_options.unit says"
    # Only the last word counts: at the start of a name, "min" means the least.
    words = [word for word in words_of(column) if word.isalpha()]
    for unit, spellings in UNIT_WORDS.items():
        if words and words[-1] in spellings:
            return unit, f"as the name {shown(column)} says"
    if column in _R5_COLUMNS:
        return "minutes", f"as r5py and r5r write {shown(column)} (see {setting}_options.unit)"
    raise InputError(
        f"{setting} does not say its unit, and its median is {times[times > 0].median():g}. Set "
        f'{setting}_options.unit to "seconds", "minutes" or "hours".'
    )


def zones_at(
    lat: ArrayLike, lon: ArrayLike, options: TripOptions, matrix: TravelTimes
) -> NDArray[np.object_]:
    """The id of the zone of ``trips.zones`` in which each point lies; empty text outside all.

    Of the file's columns, the ids are the one that best matches the `matrix`.
    """
    import shapely

    areas = open_zones(options, Notes(), pd.Series(matrix.origins)).dissolved()
    points = shapely.points(np.asarray(lon, float), np.asarray(lat, float))
    point, area = shapely.STRtree(areas.geometry.to_numpy()).query(points, predicate="intersects")
    ids = np.full(len(points), "", object)
    ids[point] = areas["zone"].to_numpy()[area]
    return ids


def zones_of_ends(
    trips: pd.DataFrame, options: TripOptions, network: Network, matrix: TravelTimes
) -> pd.DataFrame:
    """Each trip's ``origin`` and ``destination`` as a matrix would name them.

    That is the trip's own zone, or else the zone in which its node lies. Without ``trips.zones``
    it is the node's id, for a matrix between nodes. A staff list's site goes by its name, if the
    matrix has that.
    """
    ends, zone_of_node = {}, None
    for end in "origin", "destination":
        ids = trips.get(f"{end}_zone", pd.Series("", trips.index)).to_numpy(object, copy=True)
        if end == "destination" and "site" in trips:
            ids = np.where(_keys(trips["site"]).isin(matrix.destinations), trips["site"], ids)
        if (unnamed := ids == "").any():
            if zone_of_node is None and options.zones:
                zone_of_node = zones_at(network.lat, network.lon, options, matrix)
            elif zone_of_node is None:
                zone_of_node = np.asarray(network.node_ids).astype(str).astype(object)
            ids[unnamed] = zone_of_node[trips[end].to_numpy()[unnamed]]
        ends[end] = ids
    return pd.DataFrame(ends, trips.index)


def with_travel_times(table: TripTable, options: TripOptions, network: Network) -> TripTable:
    """The trips with a column of `TIME_COLUMNS` for each matrix that ``[trips]`` names."""
    named = {name: path for name in TIME_COLUMNS if (path := getattr(options, name, None))}
    if not named:
        return table
    frame, notes = table.frame, Notes()
    trips = usable_trips(frame)
    # Today's times by transit are mostly the very same matrix, which is then read once.
    found: dict[tuple[Path, str], Floats] = {}
    for name, path in named.items():
        setting, reading = f"trips.{name}", getattr(options, f"{name}_options")
        if (source := (path, repr(reading))) not in found:
            matrix = read_travel_times(path, reading, notes, setting=setting)
            ends = zones_of_ends(trips, options, network, matrix)
            found[source] = matrix.between(ends["origin"], ends["destination"])
            _check_zones(matrix, ends, notes, setting)
            _check_times(found[source], trips, network, notes, name)
        frame = frame.assign(**{TIME_COLUMNS[name]: pd.Series(found[source], trips.index)})
    # A publisher's layout may also find options that only a file of trips takes.
    known = {"unit", *TableOptions.model_fields}
    notes.settings = {k: v for k, v in notes.settings.items() if k.rpartition(".")[2] in known}
    return with_more_notes(replace(table, frame=frame), notes)


def _check_zones(matrix: TravelTimes, ends: pd.DataFrame, notes: Notes, setting: str) -> None:
    """Name the zones that the matrix lacks, and refuse a matrix that fits no trip."""
    no_origin = ~_keys(ends["origin"]).isin(matrix.origins)
    no_destination = ~_keys(ends["destination"]).isin(matrix.destinations)
    if not (missed := no_origin | no_destination).any():
        return
    lacking = {*ends["origin"][no_origin], *ends["destination"][no_destination]}
    names = [zone or "(outside every zone)" for zone in sorted(lacking)]
    if missed.all():
        raise InputError(
            f"{setting} fits no trip. It lacks {listed(names, 5)}, and its own ids are such as "
            f"{listed(list(matrix.origins[:5]), 5)}. They must be those of trips.zones: check "
            "that file and trips.zone_id."
        )
    (notes.warn if missed.mean() > _MUCH else notes.add)(
        f"{setting} lacks {len(names):,} of the trips' zones ({listed(names, 20)}), so "
        f"stated speeds apply to {missed.sum():,} trips ({missed.mean():.0%})"
    )


def _check_times(
    seconds: Floats, trips: pd.DataFrame, network: Network, notes: Notes, name: str
) -> None:
    """Say what the trips got, and warn where their own lengths or modes speak against it."""
    setting, timed, unconnected = f"trips.{name}", np.isfinite(seconds), np.isinf(seconds)
    median = (
        f", with a median of {np.median(seconds[timed]) / 60:.0f} minutes" if timed.any() else ""
    )
    notes.add(
        f"{setting} gives a time to {timed.sum():,} of {len(trips):,} trips{median}. "
        f"{unconnected.sum():,} have no connection: their cell is absent, empty, 0 or over 16 hours"
    )
    if timed.any():
        speed = np.median(straight_km(trips, network)[timed] / seconds[timed]) * 3600
        slowest, fastest = _LIKELY_SPEEDS[name.removeprefix("usual_").removesuffix("_times")]
        if not slowest <= speed <= fastest:
            notes.warn(
                f"By {setting}, the median trip covers {speed:.2g} km an hour in a straight line. "
                f"Check {setting}_options.unit, and that it is this mode's matrix"
            )
    if name.endswith("transit_times") and "usual_mode" in trips:
        riders = (trips["usual_mode"] == "transit").to_numpy()
        if riders.any() and (share := unconnected[riders].mean()) > _MUCH:
            notes.warn(
                f"{setting} shows no connection for {share:.0%} of those who take transit today. "
                "Does it leave out pairs, or was its longest journey set too short?"
            )
