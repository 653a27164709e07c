"""A table of car parks and stations, and the times by transit from those stations."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bidgen import Network
from matching import InputError
from scenarios.inputs import TripOptions, TripTable
from scenarios.inputs.notes import Notes, listed, warn_in_python
from scenarios.inputs.small_tables import Column, read_table
from scenarios.inputs.travel_times import read_travel_times, zones_of_ends
from scenarios.inputs.values import NO, YES
from simulator import FROM_STATION, Lot, lot_nodes

_COLUMNS = {
    "name": Column("lot site car_park carpark label id nom", required=False),
    "lat": Column("latitude y ylat", number=True, required=False),
    "lon": Column("longitude lng long x xlong", number=True, required=False),
    "node": Column("node_id osmid", required=False),
    "spaces": Column("capacity parking_spaces places bays nbre_pl", number=True, required=False),
    "station": Column("is_station transit", required=False),
    "kind": Column("type", required=False),
    "zone": Column("zone_id", required=False),
    "cost_per_day": Column("daily_cost", number=True, required=False),
}
_STATION_WORDS = r"\b(?:station|stop|ferry|rail|train|tram|bus|metro|transit|terminal|gare)\b"


def read_lots(
    source: Path | pd.DataFrame, options: Mapping[str, Any] | None
) -> list[dict[str, Any]]:
    """The rows of a table as ``rides.lots`` takes them. A row that cannot be used is an error.

    A lot is a station if its `station` says yes, or else if its `kind` names one, such as ``rail``.
    """
    notes = Notes()
    rows = read_table(source, _COLUMNS, options, notes, setting="rides.lots")
    for line in notes.warnings():
        warn_in_python(line)
    name = source.name if isinstance(source, Path) else "rides.lots"
    if "node" not in rows and not {"lat", "lon"} <= set(rows):
        raise InputError(f"{name} has no columns lat and lon. Set rides.lots_options.columns.")
    rows = rows.assign(station=_is_station(rows, name)).drop(columns="kind", errors="ignore")
    lots = []
    for number, row in zip(rows.index, rows.to_dict("records"), strict=True):
        lot = {str(key): value for key, value in row.items() if value != "" and pd.notna(value)}
        where = f"{name}, row {number}"
        if "spaces" not in lot and not lot["station"]:
            raise InputError(
                f"{where} has no spaces. Give their number, or 0 for a place that people walk to."
            )
        if {"lat", "lon"} <= lot.keys():
            lot.pop("node", None)
        lot.setdefault("name", f"Lot {number}")
        try:
            Lot(**lot)
        except ValueError as error:
            finding = error.errors()[0]  # type: ignore[attr-defined]
            what = "".join(f"{key} is {finding['input']!r}: " for key in finding["loc"][:1])
            raise InputError(
                f"{where}: {what}{finding['msg'].removeprefix('Value error, ')}."
            ) from None
        lots.append(lot)
    return lots


def _is_station(rows: pd.DataFrame, name: str) -> pd.Series:
    """Which lots are stations, by the column ``station`` or else by the words of ``kind``."""
    if "station" not in rows:
        kind = rows.get("kind", pd.Series("", rows.index, dtype="str"))
        return kind.str.casefold().str.replace("_", " ").str.contains(_STATION_WORDS)
    said = rows["station"].str.strip().str.casefold()
    if (unclear := ~said.isin({*YES, *NO, ""})).any():
        raise InputError(
            f"{name}, row {rows.index[unclear][0]}: station is "
            f"{rows['station'][unclear].iloc[0]!r}. Write yes or no."
        )
    return said.isin(YES)


def with_station_times(
    table: TripTable, lots: Sequence[Lot], options: TripOptions, network: Network
) -> TripTable:
    """The trips with a column for each station: the transit matrix's time on to the destination.

    A station is known to the matrix by its own `zone`, or else as a trip's end at that place is.
    """
    stations, path = [lot for lot in lots if lot.station], getattr(options, "transit_times", None)
    if not (stations and path):
        return table
    given, frame = getattr(options, "transit_times_options", {}), table.frame
    matrix = read_travel_times(path, given, Notes(), setting="trips.transit_times")
    trips, nodes = frame[frame["destination"] >= 0], lot_nodes(stations, network)
    places = pd.DataFrame({"origin": nodes, "destination": nodes})
    places["origin_zone"] = [lot.zone or "" for lot in stations]
    zones = zones_of_ends(places, options, network, matrix)["origin"]
    destinations = zones_of_ends(trips, options, network, matrix)["destination"]
    times_s, unknown = {}, []
    for station, zone in zip(stations, zones, strict=True):
        seconds = matrix.between(np.full(len(trips), zone, object), destinations)
        times_s[FROM_STATION + station.name] = pd.Series(seconds, trips.index)
        if not np.isfinite(seconds).any():
            unknown.append(f"{station.name} (zone {zone or 'none'})")
    warning = (
        f"trips.transit_times has no time to any destination from {listed(unknown)}. Give such a "
        "station the matrix's id for it in a column zone."
    )
    return replace(
        table, frame=frame.assign(**times_s), warnings=table.warnings + (warning,) * bool(unknown)
    )
