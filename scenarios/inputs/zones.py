"""Files of areas or points, and zones: the areas with the ids by which trips name them."""

from __future__ import annotations

import os
import re
import warnings
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.files.names import plainly_named
from scenarios.inputs.notes import Notes, example, listed, paste, shown
from scenarios.inputs.options import TableOptions, TripOptions, checked_options
from scenarios.inputs.tables.opening import open_table, reading_for
from scenarios.inputs.values import (
    as_text,
    extract_ids,
    matches,
    plain,
    read_numbers,
    read_place_ids,
)

if TYPE_CHECKING:
    import geopandas as gpd

MAX_ZONE_FILE_BYTES = 2_000_000_000
_TABLES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet"}
_AXES = "lon lng long longitude x xcoord easting", "lat latitude y ycoord northing"
_WKT = r"(?i)(SRID=\d+;)?\s*(MULTI)?(POLYGON|POINT)\b"
_ID_NAMES = ("locationid", "zoneid", "tazid", "taz", "geoid", "zone", "id", "code", "name")
_LIKE_ID = re.compile(r"(cd|code|id|no)\d*$|^(taz|zone)\d*$")
_LIKE_NAME = re.compile(r"(name|nm|label)\d*$|^(zone|nom|nombre|naam|namelsad\d*)$")
# A GIS numbers the rows of whatever it saves, and those numbers match numbered zones by chance.
_ROW_NUMBERS = ("objectid", "fid", "ogcfid", "index", "gid")
# Where an id may stand in a longer label: as its first number, in brackets, first, or last.
_ID_PATTERNS = "([0-9]+)", r"[(\[]([^)\]]+)[)\]]", r"^([^\s,;:]+)", r"([^\s,;:]+)$", "^([^,;]+)"


def read_zones(path: str | os.PathLike[str], id_column: str | None = None) -> gpd.GeoDataFrame:
    """Read the polygons of zones.

    Parameters
    ----------
    path
        A shapefile (zipped or not), GeoJSON or GeoPackage, in any coordinate system, or a table
        with WKT or coordinates. A zone that is a point gets the area nearest to it.
    id_column
        The column that holds the ids, if it has none of the usual names.

    Returns
    -------
    geopandas.GeoDataFrame
        ``zone`` (text) and ``geometry`` (EPSG:4326), with one row for each id. Its
        ``attrs["id_column"]`` names the column that was used.
    """
    return open_zones(TripOptions(zones=Path(path), zone_id=id_column), Notes()).dissolved()


def zone_keys(ids: pd.Series) -> pd.Series:
    """Ids in a form for comparing, since spreadsheets drop leading zeros."""
    return ids.str.replace(r"^0+(\d+)$", r"\1", regex=True)


@dataclass(frozen=True)
class Zones:
    """A file's areas with all their attributes, and the id of each. Ids may repeat."""

    shapes: gpd.GeoDataFrame
    ids: pd.Series
    id_column: str
    #: What finds an id in the trips' labels, if they are longer than the ids.
    id_pattern: str | None = None

    def dissolved(self) -> gpd.GeoDataFrame:
        """One row for each id, with its areas joined."""
        import geopandas as gpd

        zones = gpd.GeoDataFrame({"zone": self.ids}, geometry=self.shapes.geometry)
        zones = zones.dissolve("zone", as_index=False, sort=False)[["zone", "geometry"]]
        zones.attrs["id_column"] = self.id_column
        return zones

    def spelled(self, used: pd.Series) -> pd.Series:
        """Each of some ids as it is, or, if only its letter case or level differs, as ours."""
        return _respelled(extract_ids(used, self.id_pattern), self.ids)

    def warn_if_shifted(self, used: pd.Series, notes: Notes) -> None:
        """Where one counts from 0 and the other from 1, all ids but one match the wrong zone."""
        if not (used.str.isdecimal().all() and self.ids.str.isdecimal().all()):
            return
        theirs, ours = (set(map(int, ids)) for ids in (used, self.ids))
        if len(theirs) > 2 and {min(theirs), min(ours)} == {0, 1} and len(theirs - ours) == 1:
            step = min(ours) - min(theirs)
            if max(theirs) + step == max(ours):
                notes.warn(
                    f"The trips' zones run from {min(theirs)} to {max(theirs)}, and those of "
                    f"trips.zones from {min(ours)} to {max(ours)}. Each trip may be one zone off: "
                    "number them alike, or name another column in trips.zone_id"
                )

    def names(self, used: pd.Series) -> dict[str, str]:
        """Each id's name, also under the spellings of the id that are `used`."""
        columns = [c for c in self.shapes if c != self.id_column and _LIKE_NAME.search(plain(c))]
        texts = [as_text(self.shapes[column]) for column in columns]
        # Of a zone's own name and its district's, the first differs more often.
        names = max(
            (text for text in texts if not text.str.fullmatch(r"[\d.]*").all()),
            key=pd.Series.nunique,
            default=None,
        )
        if names is None or 2 * names.nunique() < self.ids.nunique():
            return {}
        by_key = dict(zip(zone_keys(self.ids), names, strict=True))
        ids = pd.concat([self.ids, used])
        pairs = zip(ids, zone_keys(ids), strict=True)
        return {zone: by_key[key] for zone, key in pairs if by_key.get(key)}


def open_zones(
    options: TripOptions, notes: Notes, used: pd.Series | None = None, *, as_areas: bool = True
) -> Zones:
    """Read ``trips.zones``. Its ids are the layer and column that have most of those `used`.

    With `as_areas`, points become the areas around them.
    """
    assert options.zones is not None
    layers = read_layers("zones", options, notes, several=True)
    own = checked_options(options.zones_options)
    wanted = options.zone_id or own.columns.get("zone")
    columns = [_id_columns(shapes, str(wanted or "")) for shapes in layers]
    pattern, found = _match(layers, columns, used, options)
    best = [max(counts.values(), default=0) for counts in found]
    fitting = [n for n, most in enumerate(best) if most == max(best) and (most or columns[n][0])]
    if len(layers) > 1 and len(fitting) != 1:
        raise _which_layer(options.zones, [layer.attrs["layer"] for layer in layers], "zones")
    chosen = fitting[0] if fitting else 0
    shapes, (likely, _) = layers[chosen], columns[chosen]
    if len(layers) > 1:
        notes.add(f"The zones are the layer {shown(shapes.attrs['layer'])}, whose ids fit")
        notes.found(layer=shapes.attrs["layer"])
    if best[chosen]:
        column = _best_column(shapes, found[chosen], notes)
    elif likely:
        column = likely[0]
    else:
        cause = f"no column {shown(wanted)}" if wanted else "no column with a usual name for ids"
        names = [str(name) for name in shapes if name != shapes.geometry.name]
        raise InputError(
            f"{options.zones} has {cause}. Set trips.zone_id to one of: {listed(names)}."
        )
    if pattern and used is not None:
        label, zone = used.iloc[0], extract_ids(used, pattern).iloc[0]
        notes.warn(
            f"The trips' zones are longer labels, so {shown(label)} is taken as the zone "
            f"{shown(zone)}. Confirm or correct that in trips.id_pattern. "
            + paste({"id_pattern": pattern})
        )
    notes.found(zone_id=column, id_pattern=pattern)
    if as_areas and shapes.geom_type.str.contains("Point").all():
        shapes = shapes.set_geometry(_areas_around(shapes.geometry, options.zones))
        notes.add("The zones are points, so each is taken as the area that is nearest to it")
    ids = read_place_ids(extract_ids(shapes[column], own.id_pattern))
    return Zones(shapes[ids != ""], ids[ids != ""], column, pattern)


def _id_columns(shapes: gpd.GeoDataFrame, wanted: str) -> tuple[list[str], list[str]]:
    """The columns that are named like ids, the likeliest first, and then all that may be ids."""
    columns = {plain(name): str(name) for name in shapes if name != shapes.geometry.name}
    if wanted:
        named = [name for key, name in columns.items() if key == plain(wanted)]
        return named, named
    likely = [columns[name] for name in _ID_NAMES if name in columns]
    likely += list(columns.values()) * (len(columns) == 1)
    likely += [
        name
        for key, name in columns.items()
        if _LIKE_ID.search(key) and key not in _ROW_NUMBERS and shapes[name].is_unique
    ]
    return likely, list(dict.fromkeys([*likely, *columns.values()]))


def _match(
    layers: list[gpd.GeoDataFrame],
    columns: list[tuple[list[str], list[str]]],
    used: pd.Series | None,
    options: TripOptions,
) -> tuple[str | None, list[dict[str, int]]]:
    """How many of the `used` ids each column of each layer has, and the pattern that it took.

    A pattern is tried only if no label is an id as it stands. It must keep the labels apart, and
    find most of them.
    """
    if used is None:
        return None, [{} for _ in layers]
    own = checked_options(options.zones_options).id_pattern
    keys = [
        {name: zone_keys(read_place_ids(extract_ids(shapes[name], own))) for name in names}
        for shapes, (_, names) in zip(layers, columns, strict=True)
    ]
    is_long = options.id_pattern is None and used.str.contains(r"[\s,;]").mean() > 0.5
    for pattern in (None, *_ID_PATTERNS * bool(is_long)):
        labels = extract_ids(used, pattern)
        found = [
            {
                name: int(zone_keys(_respelled(labels, ids)).isin(ids).sum())
                for name, ids in each.items()
            }
            for each in keys
        ]
        most = max(max(counts.values(), default=0) for counts in found)
        if most and (pattern is None or (2 * most > len(used) and zone_keys(labels).is_unique)):
            return pattern, found
    return None, [{} for _ in layers]


def _best_column(shapes: gpd.GeoDataFrame, found: Mapping[str, int], notes: Notes) -> str:
    """The column that has most of the trips' ids, with a warning if another would do too."""
    rank = {name: n / (2 if plain(name) in _ROW_NUMBERS else 1) for name, n in found.items()}
    best, first = max(rank, key=rank.__getitem__), next(iter(found))
    first_is_usual = plain(first) in _ID_NAMES
    keys = {name: zone_keys(read_place_ids(shapes[name])) for name in found if found[name]}
    rivals = [
        name
        for name in keys
        if not keys[name].equals(keys[best])
        and (
            2 * found[name] > found[best]
            if first_is_usual and name == first
            else rank[name] == rank[best] and not (first_is_usual and best == first)
        )
    ]
    if rivals:
        notes.warn(
            f"The zones' ids are taken from {shown(best)}, but {listed(rivals)} would fit the "
            "trips too. Set trips.zone_id to the right one. "
            + paste(*({"zone_id": name} for name in (best, *rivals)))
        )
    return best


def cells_in_zones(cells: pd.DataFrame, options: TripOptions, notes: Notes) -> pd.DataFrame:
    """The region's part of a census that is too large to keep the rest as skipped trips."""
    ends = cells.filter(regex="_zone$")
    if ends.empty:
        return cells
    used = pd.concat([column.drop_duplicates() for _, column in ends.items()]).drop_duplicates()
    zones = open_zones(options, Notes(), used)
    known = used[zone_keys(zones.spelled(used)).isin(zone_keys(zones.ids)).to_numpy()]
    inside = ends.isin(known.tolist()).all(axis="columns")
    if outside := cells["trips"][~inside].sum() * inside.any():
        notes.add(f"Commuters who live or work outside trips.zones, left out: {outside:,.0f}")
    return cells[inside] if inside.any() else cells


def _respelled(used: pd.Series, ids: pd.Series) -> pd.Series:
    """Each of the `used` ids as the zones' own `ids` spell it, or as it is if they lack it."""
    keys = zone_keys(ids)
    known, ours = set(keys), dict(zip(keys.str.casefold(), ids, strict=True))
    # A postcode is written with its space or without.
    ours = {key.replace(" ", ""): zone for key, zone in ours.items()} | ours

    def spelling(zone: str, key: str) -> str:
        if key in known:
            return zone
        # A US census block's id begins with those of its block group, tract and county.
        larger = [key[:-n] for n in (3, 4, 10)] if len(key) in (14, 15) and key.isdecimal() else []
        # Censuses also write "CODE : Name", or the kind of area before its code.
        bare = re.sub(r"^[0-9C]{5,7}US0*|\s+[:–-]\s.*|^0+", "", zone).casefold()
        spellings = key.casefold(), *larger, bare, key.casefold().replace(" ", "")
        return next((ours[k] for k in spellings if k in ours), zone)

    return pd.Series(map(spelling, used, zone_keys(used)), used.index, dtype="str")


def _areas_around(points: gpd.GeoSeries, path: Path) -> gpd.GeoSeries:
    """The area nearer to each point than to any other, reaching as far as its nearest other."""
    import geopandas as gpd
    import shapely
    from scipy.spatial import KDTree

    crs = points.estimate_utm_crs()
    xy = shapely.get_coordinates(points.to_crs(crs).centroid.to_numpy())
    sites, site = np.unique(xy.round(1), axis=0, return_inverse=True)
    if len(sites) < 2:
        raise InputError(f"{path} holds no polygons, and its points all lie in one place.")
    centres = shapely.points(sites)
    discs = shapely.buffer(centres, KDTree(sites).query(sites, k=2)[0][:, 1])
    frame = shapely.box(*shapely.total_bounds(discs))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=frame))
    own = cells[shapely.STRtree(cells).nearest(centres)]
    areas = shapely.intersection(own, discs)[site.ravel()]
    return gpd.GeoSeries(areas, points.index, crs).to_crs(4326)


def read_layers(
    kind: str, options: TripOptions, notes: Notes, *, several: bool = False
) -> list[gpd.GeoDataFrame]:
    """The polygons or else the points of ``trips.zones``, ``homes`` or ``jobs``, in EPSG:4326.

    With `several`, all the layers that have them are read, unless the options name one.
    """
    path, setting = getattr(options, kind), f"trips.{kind}"
    own = checked_options(getattr(options, f"{kind}_options"))
    if not path.exists():
        raise InputError(f"{path} does not exist. Check {setting}.")
    if path.stat().st_size > MAX_ZONE_FILE_BYTES:
        raise InputError(f"{path} is over 2 GB, the limit for zones. Cut it to the city.")
    if _TABLES & {suffix.lower() for suffix in path.suffixes[-2:]}:
        with reading_for(setting, path, Notes()) as quiet:
            own = own.model_copy(update={"encoding": own.encoding or options.encoding})
            layers = _read_table(path, own, quiet)
    else:
        layer = own.layer or (options.layer if kind == "zones" else None)
        layers = _read_gis_file(path, layer, kind)
        with reading_for(setting, path, Notes()):
            layers = [_selected(shapes, own) for shapes in layers]
    if len(layers) > 1 and not several:
        raise _which_layer(path, [shapes.attrs["layer"] for shapes in layers], kind)
    for shape in "Polygon", "Point":
        kept = [shapes.geom_type.str.contains(shape, na=False) for shapes in layers]
        if any(rows.any() for rows in kept):
            if len(layers) == 1 and (lost := (~kept[0]).sum()):
                notes.add(
                    f"Features of {setting} left out as no readable {shape.lower()}: {lost:,} "
                    f"(the first is number {kept[0].argmin() + 1:,})"
                )
            pairs = zip(layers, kept, strict=True)
            return [
                _in_degrees(shapes[rows], path, options.crs) for shapes, rows in pairs if rows.any()
            ]
    raise InputError(
        f"{path} holds no polygons and no points. A table needs a column of WKT, or columns "
        f"called lat and lon, or x and y, or mapped to those in {setting}_options.columns."
    )


def _which_layer(path: Path, names: list[str], kind: str) -> InputError:
    key = "layer" if kind == "zones" else f"{kind}_options.layer"
    lines = paste(*({key: name} for name in names))
    return InputError(f"{path} has the layers {listed(names)}. Name one in trips.{key}. {lines}")


def _selected(shapes: gpd.GeoDataFrame, options: TableOptions) -> gpd.GeoDataFrame:
    """The features that the option ``rows`` asks for."""
    if not options.rows:
        return shapes
    attributes = pd.DataFrame(shapes.drop(columns=shapes.geometry.name)).reset_index(drop=True)
    table = open_table(attributes.assign(feature=attributes.index), options, Notes())
    return shapes.iloc[pd.concat(table.chunks({"n": len(table.header) - 1}))["n"].to_numpy()]


def _in_degrees(shapes: gpd.GeoDataFrame, path: Path, crs: str | None) -> gpd.GeoDataFrame:
    """The shapes, made valid, in EPSG:4326. `crs` serves if they are projected and name none."""
    import pyproj

    shapes = shapes.set_geometry(shapes.geometry.make_valid())
    if shapes.crs is None:
        projected = (abs(shapes.total_bounds) > [180, 90, 180, 90]).any()
        if projected and crs is None:
            raise InputError(
                f"{path} does not say which coordinate system it is in. Name it in trips.crs, or "
                "add a shapefile's .prj file."
            )
        try:
            shapes = shapes.set_crs(crs if projected else 4326)
        except pyproj.exceptions.CRSError:
            raise unknown_crs(crs) from None
    shapes = shapes.to_crs(4326)
    if not (abs(shapes.total_bounds) <= [360, 90, 360, 90]).all():
        raise InputError(
            f"{path} has no zone whose coordinates fit the system that it declares. "
            "Export it again in EPSG:4326."
        )
    return shapes


def unknown_crs(crs: str | None) -> InputError:
    return InputError(
        f'trips.crs is {shown(crs)}, which is not known. Write it as in "EPSG:28992".'
    )


def _read_gis_file(path: Path, layer: str | None, kind: str) -> list[gpd.GeoDataFrame]:
    """Read the `layer`, or else all those of polygons, or else all those of points."""
    import geopandas as gpd
    from shapely.errors import ShapelyError

    try:
        # GDAL warns of repeated ids.
        with plainly_named(path) as file, warnings.catch_warnings(action="ignore"):
            dataset = _dataset(file)
            types = gpd.list_layers(dataset).dropna().set_index("name")["geometry_type"]
            names = types.index[types.str.contains("Polygon|Unknown")].tolist()
            names = names or types.index[types.str.contains("Point")].tolist()
            names = names if layer is None else [n for n in types.index if matches(layer, n)]
            layers = [gpd.read_file(dataset, layer=name) for name in names]
    except (RuntimeError, ValueError, OSError, zipfile.BadZipFile, ShapelyError) as error:
        raise InputError(
            f"{path} is not a readable shapefile, GeoJSON or GeoPackage ({error})."
        ) from None
    if layer is not None and not names:
        raise _which_layer(path, types.index.tolist(), kind)
    for name, shapes in zip(names, layers, strict=True):
        shapes.attrs["layer"] = name
    return layers


def _dataset(path: Path) -> str:
    """GDAL's name for a file. It looks for a shapefile only at the top of an archive."""
    if path.is_file() and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not Path(name).name.startswith(".")]
        inside = [name for name in names if name.lower().endswith((".shp", ".geojson", ".gpkg"))]
        if len(inside) == 1:
            return f"/vsizip/{{{path}}}/{inside[0]}"
    return str(path)


def _read_table(path: Path, options: TableOptions, notes: Notes) -> list[gpd.GeoDataFrame]:
    """A table with a column of WKT, or with coordinates, as one layer or none."""
    import geopandas as gpd

    table = open_table(
        path, options, notes, ["wkt", "geometry", "zone_id", *" ".join(_AXES).split()]
    )
    places = {name: place for place, name in enumerate(table.header) if name}
    mapped = {k: str(name) for k, name in options.columns.items() if k in ("lat", "lon", "x", "y")}
    places = {k: table.place(name, f"trips.columns.{k}") for k, name in mapped.items()} | {
        name: place for name, place in places.items() if name not in {*mapped, *mapped.values()}
    }
    if not (chunks := list(table.chunks(places))):
        return []
    rows = pd.concat(chunks)
    texts = [name for name in rows if as_text(rows[name].head(100)).str.match(_WKT).any()]
    if texts:
        used = [max(texts, key=lambda name: as_text(rows[name].head(100)).str.len().sum())]
        wkt = as_text(rows[used[0]]).str.replace(r"(?i)^SRID=\d+;", "", regex=True)
        geometry = gpd.GeoSeries.from_wkt(wkt.astype(object), on_invalid="ignore")
    else:
        names = {plain(name).replace("centroid", "").removeprefix("intpt"): name for name in rows}
        axes = [[names[word] for word in words.split() if word in names] for words in _AXES]
        if not all(axes):
            return []
        used = [found[0] for found in axes]
        x, y = (read_numbers(rows[name], None) for name in used)
        geometry = gpd.GeoSeries.from_xy(x, y, index=rows.index).where(~np.isnan(x + y))
    if geometry.isna().any():
        written = as_text(rows[used[0]]).str.cat(rows[used[1:]].apply(as_text), sep=" ")
        first = example(written, geometry.isna().to_numpy())
        raise InputError(f"{first} is not a place that can be read. Correct or remove it.")
    attributes = rows.drop(columns=[*used, *texts, "geometry"], errors="ignore")
    shapes = gpd.GeoDataFrame(attributes, geometry=geometry)
    shapes.attrs["delimiter"] = table.delimiter
    return [shapes]
