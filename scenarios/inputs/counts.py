"""Traffic counts: read from a table, and put on the edges that they count."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bidgen import Network
from matching import InputError
from scenarios.inputs.notes import Floats, Notes, example, listed, paste, shown
from scenarios.inputs.options import Options, TableOptions, checked_options
from scenarios.inputs.places import on_plane_m
from scenarios.inputs.small_tables import Column, read_table
from scenarios.inputs.tables.opening import reading_for
from scenarios.inputs.times import DAY_S, split_times
from scenarios.inputs.values import as_text, decimal_mark, plain, read_numbers

_COLUMNS = {
    "lat": Column("latitude y"),
    "lon": Column("longitude lng long x"),
    "vehicles_per_hour": Column("per_hour peak_hour", required=False),
    "vehicles_per_day": Column("aadt aadf adt awdt dtv", required=False),
    "vehicles": Column("all_motor_vehicles volume count flow total", required=False),
    "id": Column("count_point_id cp station station_id site site_id", required=False),
    "road": Column("road_name street name", required=False),
    "year": Column("maxyear", required=False),
    "date": Column("count_date day", required=False),
    "hour": Column("time start_time datetime timestamp", required=False),
    "direction": Column("direction_of_travel dir", required=False),
}
# Counts by kind of vehicle stand beside the count of all motor vehicles.
_CLASSES = "cycle|bike|pedestrian|wheeled|cars|taxi|bus|coach|lgv|hgv|truck|lorries|vans|junction"
_BOTH_WAYS = r"(?i)c|both.*|all.*|total|combined|two.?way|2.?way"
_FAR_M = 60.0  # A count further than this from any road is left out.
_AS_NEAR_M = 15.0  # Of roads that are about equally near, the highest class was counted.
_CARRIAGEWAYS_M = 80.0  # The other carriageway of a road lies within this distance.
_RANKS = "motorway", "trunk", "primary", "secondary", "tertiary"


def read_counts(
    path: Path, network: Network, peak_hour_share: float, notes: Notes, options: Options = None
) -> pd.DataFrame:
    """A row for each counted road: both directions' vehicles in the busiest hour, and its edges."""
    cells = read_table(
        path, _COLUMNS, options, notes, setting="traffic.counts", attributes=_CLASSES
    )
    with reading_for("traffic.counts", path, notes) as own:
        rows = _numbers(cells, checked_options(options), peak_hour_share, own)
        points, point = np.unique(rows[["lat", "lon"]], axis=0, return_inverse=True)
        rows[["edge", "opposite"]] = _edges_at(network, *points.T).T[point.ravel()]
        if (rows["edge"] < 0).all():
            raise InputError(
                f"no count lies within {_FAR_M:g} m of a road. Give latitudes and longitudes."
            )
        counts = _by_place(rows.assign(id=_paired_ids(rows)), own)
    if far := counts["id"][counts["edge"] < 0].tolist():
        notes.add(f"Left out {len(far):,} counts over {_FAR_M:g} m from a road: {listed(far, 5)}")
    counts = counts[counts["edge"] >= 0].copy()
    # Twins would stand on both sides of the test, and flatter it.
    road = np.maximum(counts["edge"], counts["opposite"])
    counts["counted"] = counts.groupby(road)["counted"].transform("mean")
    notes.count("Averaged a count with another on the same road", road.duplicated().to_numpy())
    return counts[~road.duplicated()].reset_index(drop=True)


def _column_of_vehicles(cells: pd.DataFrame, options: TableOptions) -> tuple[str, bool]:
    """Which of our columns has the counts, and whether they are for one hour after another."""
    names = cells.attrs["names"]
    unit = min(cells.filter(like="vehicles"), key=lambda n: n not in options.columns, default="")
    theirs, has_hours = names.get(unit, "NAME"), plain(names.get("hour", "")) == "hour"
    has_times = has_hours or ("hour" in cells and cells["hour"].nunique() > 1)
    # Without hours, the Department for Transport's "all_motor_vehicles" are a day's.
    if not unit or (unit == "vehicles" and not has_times and "motor" not in plain(theirs)):
        choices = (options.columns | {f"vehicles_per_{k}": theirs} for k in ("day", "hour"))
        raise InputError(
            "counts need the column vehicles_per_day or vehicles_per_hour, or vehicles beside an "
            f"hour. The file has: {listed(cells.attrs['header'])}. Name it in trips.columns. "
            + paste(*({"columns": columns} for columns in choices))
        )
    if has_hours and unit == "vehicles_per_day":
        raise InputError(
            f"it has a column of hours, but {shown(theirs)} is a day's count. Name the hours' "
            'counts in trips.columns.vehicles, or leave the hours out with {hour = ""}.'
        )
    return unit, has_times and unit != "vehicles_per_day" and "peak" not in plain(theirs)


def _numbers(
    cells: pd.DataFrame, options: TableOptions, peak_hour_share: float, notes: Notes
) -> pd.DataFrame:
    """The rows that have a place and a number. A day's count is turned into its busiest hour's."""
    names, (unit, by_hour) = cells.attrs["names"], _column_of_vehicles(cells, options)
    decimal = options.decimal or decimal_mark(
        [cells["lat"], cells["lon"]], [cells[unit]], cells.attrs["delimiter"]
    )
    lat, lon, vehicles = (read_numbers(cells[name], decimal) for name in ("lat", "lon", unit))
    is_whole = (np.abs(lat) <= 90) & (np.abs(lon) <= 360) & (vehicles >= 0)
    if not is_whole.any():
        raise InputError("no row has a latitude, a longitude in degrees and a number of vehicles.")
    if not is_whole.all():
        rows = list(map(str, cells.index[~is_whole]))
        notes.warn(f"Counts with no place or no number are left out, in rows {listed(rows, 5)}")
    share = 1.0 if by_hour or unit == "vehicles_per_hour" else peak_hour_share
    read_as = f"a day's, of which {share:.1%} pass in the busiest hour (traffic.peak_hour_share)"
    if by_hour or unit == "vehicles_per_hour":
        read_as = (
            "by the hour, and each place's busiest is used" if by_hour else "the busiest hour's"
        )
    ways = "each direction's" if "direction" in cells else "both directions'"
    notes.add(f"The counts in {shown(names[unit])} are {ways} vehicles: {read_as}")
    ids = cells.get("id", pd.Series("", cells.index, "str"))
    is_unnamed = ids == ""
    counts = cells.reindex(columns=["road", "date", "direction"], fill_value="").assign(
        id=ids.mask(is_unnamed, as_text(cells.index.to_series())),
        lat=lat,
        lon=lon,
        counted=vehicles * share * (options.scale or 1),
        year=np.nan_to_num(read_numbers(cells["year"], decimal)) if "year" in cells else 0.0,
        start_s=0.0,
    )
    if by_hour:
        intervals = _intervals(cells["hour"][is_whole]).reindex(cells.index)
        counts["date"] += as_text(intervals["date"])
        counts["start_s"] = intervals["start_s"]
        counts["counted"] /= intervals["hours"].clip(lower=1)
        if (is_long := (intervals["hours"] > 1).to_numpy()).any():
            notes.warn(
                f"Counts of over an hour ({example(cells['hour'], is_long)}) are taken as their "
                "mean hour, which is less than the busiest. Give counts by the hour if you can"
            )
    if cells.columns.isin(["direction", "hour", "year"]).any():
        first_here = counts.groupby(["lat", "lon"], dropna=False)["id"].transform("first")
        counts["id"] = counts["id"].mask(is_unnamed, first_here)
    return counts[is_whole].copy()


def _intervals(times: pd.Series) -> pd.DataFrame:
    """Each row's ``date``, if any, its ``start_s`` in the day, and its ``hours`` if it says."""
    span = times.str.extract(r"^(\d\d?(?::\d\d)?)\s*[-–]\s*(\d\d?(?::\d\d)?)$")
    clocks, ends = (
        as_text(span[side].fillna(times)).str.replace(r"^(\d\d?)(\.0)?$", r"\1:00", regex=True)
        for side in (0, 1)
    )
    dates, seconds, _ = split_times(clocks)
    if (wrong := ~clocks.str.contains(r"\d[:h]\d|(?i:[ap]m)").to_numpy() | np.isnan(seconds)).any():
        raise InputError(f"{example(times, wrong)} is not an hour. Write it as 7 or 07:15.")
    length_s = split_times(ends)[1] - seconds
    hours = np.nan_to_num(length_s + DAY_S * (length_s < 0)) / 3600
    return pd.DataFrame({"date": dates, "start_s": seconds, "hours": hours})


def _in_one_direction(rows: pd.DataFrame) -> pd.Series:
    """The rows of places on a two-way road at which only one direction is counted."""
    is_one_way = (rows["direction"] != "") & ~rows["direction"].str.fullmatch(_BOTH_WAYS)
    is_alone = rows.groupby("id")["direction"].transform("nunique") == 1
    return is_one_way & is_alone & (rows["opposite"] >= 0)


def _paired_ids(rows: pd.DataFrame) -> pd.Series:
    """The rows' ids, with one for both directions of a road where each has a counter of its own."""
    counters = rows[_in_one_direction(rows)].drop_duplicates("id").set_index("id", drop=False)
    road = np.maximum(counters["edge"], counters["opposite"])
    nth_pair = counters.groupby([road, "direction"]).cumcount()
    first_of_pair = counters["id"].groupby([road, nth_pair]).transform("first")
    return rows["id"].replace(first_of_pair.to_dict())


def _by_place(rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Each place's latest year, with its directions added, its days averaged, at its busiest."""
    is_old = rows["year"] < rows.groupby("id")["year"].transform("max")
    notes.count("Left out a count that has a later year's", is_old.to_numpy())
    rows = rows[~is_old]
    interval = ["id", "date", "start_s"]
    is_hourly = rows["start_s"].any() or rows["date"].any()
    repeats = rows.duplicated([*interval, "direction", "counted"])
    repeats &= not is_hourly  # Two lanes may well have equal counts.
    notes.count("Left out a count that repeats another's id and number", repeats.to_numpy())
    rows = rows[~repeats]
    both = rows["direction"].str.fullmatch(_BOTH_WAYS)
    is_part = ~both & both.groupby([rows["id"], rows["start_s"]]).transform("any")
    notes.count("Left out a direction whose total with the other is given", is_part.to_numpy())
    rows = rows[~is_part]
    if (again := rows.duplicated([*interval, "direction", "lat", "lon"])).any():
        done = "added to it" if is_hourly or rows["direction"].any() else "averaged with it"
        notes.warn(
            f"{again.sum():,} rows have the place, time and direction of another, and are {done}. "
            "If they are kinds of vehicle and their total, choose the total with trips.rows"
        )
    if halves := rows["id"][_in_one_direction(rows)].unique().tolist():
        notes.warn(
            f"Only one direction of a two-way road is counted at {listed(halves, 5)}, but it is "
            "set against the flow both ways. Add the other direction, or leave those places out"
        )
    columns = ["id", "road", "lat", "lon", "counted", "edge", "opposite"]
    if not (is_hourly or rows["direction"].any()):
        return rows[columns]
    hour = rows["start_s"] // 3600
    each_day = rows.groupby(["id", "direction", "date", hour])["counted"].sum()
    each_way = each_day.groupby(["id", "direction", "start_s"]).mean()
    busiest = each_way.groupby(["id", "start_s"]).sum().groupby("id").max()
    places = rows.drop_duplicates("id")[columns]
    return places.assign(counted=places["id"].map(busiest))


def _edges_at(network: Network, lat: Floats, lon: Floats) -> NDArray[np.int64]:
    """Two rows: the edge at each point and that of the other direction, or -1 for none."""
    import shapely

    ends = on_plane_m(network, network.lat, network.lon)
    tail, head = ends[network.edge_tail], ends[network.edge_head]
    bends = on_plane_m(network, network.shape_lat, network.shape_lon)
    own = np.arange(len(tail))
    owner = np.concatenate([own, own.repeat(np.diff(network.shape_start)), own])
    order = np.argsort(owner, kind="stable")
    lines = shapely.linestrings(np.concatenate([tail, bends, head])[order], indices=owner[order])
    tree, found = shapely.STRtree(lines), np.full((2, len(lat)), -1)
    for place, point in enumerate(shapely.points(on_plane_m(network, lat, lon))):
        near = np.sort(tree.query(point, "dwithin", _FAR_M + _CARRIAGEWAYS_M))
        away_m = shapely.distance(point, lines[near])
        if not (away_m <= _FAR_M).any():
            continue
        # At a junction, the main road is the one that was counted.
        rank = np.array([_rank(highway) for highway in network.edge_highway[near]])
        best = np.lexsort([away_m, rank, away_m > away_m.min() + _AS_NEAR_M])[0]
        edge, along = near[best], shapely.line_locate_point(lines[near], point)
        step = [shapely.line_interpolate_point(lines[near], (along + m).clip(0)) for m in (-9, 9)]
        heading = shapely.get_coordinates(step[1]) - shapely.get_coordinates(step[0])
        heading /= np.hypot(*heading.T)[:, None].clip(1e-9)
        is_twin = (tail[near] == head[edge]).all(1) & (head[near] == tail[edge]).all(1)
        is_twin &= np.abs(away_m - away_m[best]) < 1
        is_carriageway = (rank == rank[best]) & (heading @ heading[best] < -0.8)
        is_carriageway &= (away_m <= _CARRIAGEWAYS_M) & (rank < len(_RANKS))
        back = np.flatnonzero((is_twin if is_twin.any() else is_carriageway) & (near != edge))
        found[:, place] = edge, near[back[away_m[back].argmin()]] if len(back) else -1
    return found


def _rank(highway: str) -> int:
    return min((_RANKS.index(name) for name in highway.split(";") if name in _RANKS), default=5)
