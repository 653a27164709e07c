"""The road nodes on which trips begin and end, zone by zone, weighed by homes and jobs.

A site is a pair of a zone and a node in it. A node on a boundary is a site of both its zones.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from matching import InputError
from scenarios.inputs.notes import Floats, Mask, Notes, example, listed, paste, shown
from scenarios.inputs.options import TripOptions, checked_options
from scenarios.inputs.values import decimal_mark, is_blank, plain, read_numbers
from scenarios.inputs.zones import open_zones, read_layers, zone_keys

if TYPE_CHECKING:
    import geopandas as gpd

    from bidgen import Network

Nodes = NDArray[np.int64]
Shapes = NDArray[Any]
M_PER_DEGREE = 111_195.0
# A node with no weight is drawn only if its zone has no other.
_LEAST_WEIGHT = 1e-7
Kind = Literal["homes", "jobs"]
#: Residents who are counted under these names all commute.
WORKERS = "workers commuters employedresidents"
_NAMES = {
    "homes": f"{WORKERS} population pop totpop totalpop totalpopulation poptotal residents "
    "inhabitants homes households hh tothh dwellings",
    "jobs": "jobs employment emp totemp totalemp totaljobs emptotal employees workplaces c000",
}
_ANY_WEIGHT = "weight weights count total people persons workers value"
_NO_COUNT = re.compile(r"(id|code|cd|zone|taz|index|area|length|leng)\d*$")
_FAR_M = 2000  # Homes or jobs further than this from every node of their zone are left out.
_APART_M = 1e8  # between zones on a third axis, so that no point finds another zone's node


def off_motorways(network: Network) -> Mask:
    """The nodes that no motorway or slip road of one touches; all, if there are only those."""
    kinds, names = pd.factorize(network.edge_highway)
    fast = np.array(["motorway" in name for name in names], bool)[kinds]
    allowed = np.ones(len(network.lat), bool)
    allowed[network.edge_tail[fast]] = allowed[network.edge_head[fast]] = False
    return allowed if allowed.any() else ~allowed


def on_plane_m(network: Network, lat: Floats, lon: Floats) -> Floats:
    """Metres east and north, on a plane that fits the roads' region."""
    east = (lon - network.lon[0] + 180) % 360 - 180
    return np.column_stack([east * np.cos(np.radians(network.lat.mean())), lat]) * M_PER_DEGREE


def straight_m(network: Network, origin: Nodes, destination: Nodes) -> Floats:
    """The distance between pairs of nodes as the crow flies."""
    start, end = (
        on_plane_m(network, network.lat[n], network.lon[n]) for n in (origin, destination)
    )
    return np.asarray(np.hypot(*(start - end).T))


def nearest(network: Network, nodes: Nodes, lat: Floats, lon: Floats) -> tuple[Nodes, Floats]:
    """The position in `nodes` of the one nearest to each point, and its distance in metres."""
    from scipy.spatial import KDTree

    tree = KDTree(on_plane_m(network, network.lat[nodes], network.lon[nodes]))
    distance_m, position = tree.query(on_plane_m(network, lat, lon))
    return position, distance_m


@dataclass(frozen=True)
class Sites:
    """Pairs of a zone and a node in it, in the order of the zones, then of the nodes."""

    zone: Nodes
    node: Nodes
    zones: int

    @classmethod
    def inside(
        cls, network: Network, allowed: Mask, areas: Shapes, zone: Nodes, reach_m: float = 0
    ) -> Self:
        """`zone` is each area's. One with no node takes the nearest, if that is within reach."""
        import shapely

        nodes = np.flatnonzero(allowed)
        tree = shapely.STRtree(shapely.points(network.lon[nodes], network.lat[nodes]))
        area, inner = tree.query(areas, predicate="intersects")
        if reach_m:
            empty = np.flatnonzero(~np.isin(zone, zone[area]))
            near, beside = tree.query_nearest(areas[empty], reach_m / M_PER_DEGREE)
            area, inner = np.append(area, empty[near]), np.append(inner, beside)
        order = np.lexsort((inner, zone[area]))
        return cls(zone[area][order], nodes[inner][order], int(zone.max(initial=-1)) + 1)

    def sums(self, weights: Floats | None = None) -> Floats:
        """Each zone's weight, or its number of nodes."""
        return np.asarray(np.bincount(self.zone, weights, self.zones), float)

    def draw(
        self, zone: Nodes, draws: Floats, taken: Nodes, weights: Floats | None = None
    ) -> Nodes:
        """A node of each zone, or -1, by a number from 0 to 1 for each and in proportion to weight.

        It is not the one `taken` by the trip's other end, if the zone has another.
        """
        if not len(self.node):
            return np.full(len(zone), -1)
        counts = self.sums()
        widths = np.ones(len(self.node))
        if weights is not None:
            means = (self.sums(weights) / np.maximum(counts, 1))[self.zone]
            widths = np.divide(weights, means, out=widths, where=means > 0) + _LEAST_WEIGHT
        # The sites lie end to end on a line, each as wide as its weight.
        edges = np.append(0, np.cumsum(widths))
        last = np.cumsum(counts).astype(int)[zone] - 1
        first = last + 1 - counts.astype(int)[zone]
        start, length = edges[first], edges[last + 1] - edges[first]

        def site_at(along: Floats) -> Nodes:
            site = np.searchsorted(edges, start + along, "right") - 1
            return np.asarray(np.clip(site, first, last))

        site = site_at(draws * length)
        rest = (draws * length - (edges[site] - start)) / widths[site]
        onward = edges[site + 1] - start + rest * (length - widths[site])
        other = site_at(onward % np.where(length > 0, length, 1))
        site = np.where(self.node[site] == taken, other, site)
        return np.where(counts[zone] > 0, self.node[site], -1)


class ZoneSites:
    """The sites of ``trips.zones``; with no zones, the whole network is one.

    Attributes
    ----------
    keys
        The zones' ids in the form for comparing. A zone is its position here.
    zone
        The zone of each of the file's areas.
    """

    def __init__(
        self,
        options: TripOptions,
        network: Network,
        notes: Notes,
        *,
        commuters: bool,
        snap_m: float,
        used: pd.Series | None = None,
    ) -> None:
        self._options, self._network, self._notes = options, network, notes
        allowed = off_motorways(network) if commuters else np.ones(len(network.lat), bool)
        self.zones, self._areas = None, None
        if options.zones is None:
            nodes = np.flatnonzero(allowed)
            self.sites = Sites(np.zeros_like(nodes), nodes, 1)
            return
        self.zones = open_zones(options, notes, used)
        areas = self.zones.dissolved()
        codes, self.keys = pd.factorize(zone_keys(areas["zone"]))
        self.zone = self.keys.get_indexer(zone_keys(self.zones.ids))
        self._areas = areas.geometry.to_numpy(), codes
        self.sites = Sites.inside(network, allowed, *self._areas, snap_m * commuters)
        notes.add(
            f"Trips by zone are put on random nodes in it{', off motorways' * (not allowed.all())}"
            f"; ids are the column {shown(self.zones.id_column)} of {options.zones.name}"
        )

    def weights(self, kind: Kind) -> pd.Series | None:
        """Each site's part of ``trips.homes`` or ``trips.jobs``, under its column's name."""
        if not len(self.sites.node) or not (read := read_weights(kind, self._options, self._notes)):
            return None
        places, given = read
        weights: Floats = on_sites(places, given.to_numpy(), self._network, self.sites, self._areas)
        if not weights.any():
            raise InputError(
                f"nothing in {getattr(self._options, kind)} lies in the zones and near the roads. "
                f"Check trips.{kind}, the order of its coordinates, and trips.crs."
            )
        if (lost := 1 - weights.sum() / given.sum()) > 1e-6:
            self._notes.add(
                f"{100 * lost:.3g}% of trips.{kind} lies outside the zones or far from the roads"
            )
        if bare := int(((self.sites.sums(weights) == 0) & (self.sites.sums() > 0)).sum()):
            self._notes.add(f"Zones with nothing of trips.{kind}, whose nodes are alike: {bare:,}")
        return pd.Series(weights, name=given.name)


def counts_of(
    shapes: gpd.GeoDataFrame, kind: Kind, options: TripOptions, path: Path, also: str = ""
) -> pd.Series | None:
    """The column that counts homes or jobs, as numbers under its own name."""
    columns = {plain(name): str(name) for name in shapes if name != shapes.geometry.name}
    wanted = getattr(options, f"{kind}_column")
    names = [plain(wanted)] if wanted else f"{_NAMES[kind]} {also}".split()
    fitting = (key for name in names for key in columns if re.fullmatch(rf"{name}\d*", key))
    if (key := plain(wanted) if wanted else next(fitting, None)) is None:
        return None
    if key not in columns:
        raise InputError(
            f"{path} has no column {shown(wanted)}. "
            f"Set trips.{kind}_column to one of: {listed(list(columns.values()))}."
        )
    cells = shapes[columns[key]]
    source = kind if getattr(options, kind) else "zones"
    own = checked_options(getattr(options, f"{source}_options"))
    decimal = (
        own.decimal
        or options.decimal
        or decimal_mark([], [cells], shapes.attrs.get("delimiter", ""))
    )
    counts = read_numbers(cells, decimal)
    if (wrong := ~(counts >= 0) & ~is_blank(cells)).any():
        raise InputError(f"{path}: {example(cells, wrong)} is not a number of {kind}. Correct it.")
    if not np.nansum(counts):
        raise InputError(f"{path}: {shown(cells.name)} is all 0. Check trips.{kind}_column.")
    return pd.Series(np.nan_to_num(counts) * (own.scale or 1), name=cells.name)


def read_weights(kind: Kind, options: TripOptions, notes: Notes) -> tuple[Shapes, pd.Series] | None:
    """The points or areas of ``trips.homes`` or ``trips.jobs``, and their weights."""
    if (path := getattr(options, kind)) is None:
        return None
    shapes = read_layers(kind, options, notes)[0]
    weights = counts_of(shapes, kind, options, path, _ANY_WEIGHT)
    if weights is not None:
        stem = re.sub(r"\d", "", plain(str(weights.name)))
        twins = [str(name) for name in shapes if re.sub(r"\d", "", plain(str(name))) == stem]
        if len(twins) > 1 and not getattr(options, f"{kind}_column"):
            notes.warn(
                f"Of {listed(twins)} in {path.name}, {shown(weights.name)} is used. Choose in "
                f"trips.{kind}_column. {paste(*({f'{kind}_column': name} for name in twins))}"
            )
        notes.add(f"{kind.title()} are placed by the column {shown(weights.name)} of {path.name}")
        return shapes.geometry.to_numpy(), weights
    notes.add(f"{kind.title()} are placed on the {len(shapes):,} places of {path.name}, all alike")
    if numbers := [
        str(name)
        for name, cells in shapes.drop(columns=shapes.geometry.name).items()
        if not _NO_COUNT.search(plain(str(name))) and (read_numbers(cells, None) >= 0).all()
    ]:
        notes.warn(
            f"No column of {path.name} is known as a weight. If one of {listed(numbers)} is, name "
            f"it in trips.{kind}_column"
        )
    return shapes.geometry.to_numpy(), pd.Series(np.ones(len(shapes)))


def on_sites(
    places: Shapes,
    weights: Floats,
    network: Network,
    sites: Sites,
    zones: tuple[Shapes, Nodes] | None = None,
) -> Floats:
    """Share each area's weight among its sites, and give a point's to the nearest in its zone.

    `zones` are areas, and the zone of each. What lies in none, or far from all roads, is left out.
    """
    import shapely
    from scipy.spatial import KDTree

    lat, lon = network.lat[sites.node], network.lon[sites.node]
    place, site = shapely.STRtree(shapely.points(lon, lat)).query(places, predicate="contains")
    each = weights[place] / np.bincount(place, minlength=len(places))[place]
    spread = np.bincount(site, each, len(sites.node))
    rest = np.setdiff1d(np.flatnonzero(~shapely.is_empty(places)), place)
    points = shapely.point_on_surface(places[rest])
    x, y = shapely.get_x(points), shapely.get_y(points)
    if zones is None:
        site, distance_m = nearest(network, sites.node, y, x)
    else:
        zone = np.full(len(rest), -1)
        point, area = shapely.STRtree(zones[0]).query(points, predicate="intersects")
        zone[point] = zones[1][area]
        # A third axis holds the zones apart.
        tree = KDTree(np.column_stack([on_plane_m(network, lat, lon), sites.zone * _APART_M]))
        wanted = np.column_stack([on_plane_m(network, y, x), zone * _APART_M])
        distance_m, site = tree.query(wanted, distance_upper_bound=_FAR_M)
    near = distance_m < _FAR_M
    return np.asarray(spread + np.bincount(site[near], weights[rest][near], len(spread)), float)
