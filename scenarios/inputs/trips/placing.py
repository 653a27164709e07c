"""Putting both ends of each trip on a node of the roads: by its id, its point or its zone."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.inputs.notes import Floats, Mask, Notes, listed, shown
from scenarios.inputs.options import TripOptions
from scenarios.inputs.places import Kind, Nodes, ZoneSites, nearest, off_motorways
from scenarios.inputs.tables.columns import ENDS
from scenarios.inputs.tables.opening import Source, naming
from scenarios.inputs.trips.reading import TripTable, read_source, require_usable, with_notes
from scenarios.inputs.trips.units import examine_windows
from scenarios.inputs.values import random_draws
from scenarios.inputs.zones import open_zones, zone_keys

if TYPE_CHECKING:
    from bidgen import Network

ONE_NODE = "origin and destination on one node"
TOO_FAR = "too far from the roads"
_POINT_OFF_M = 2000.0  # The middle of a rural postcode may lie so far from any junction.
_MOST_AT_A_POINT = 20  # homes on average, before the points are too coarse to pass unremarked
_PROBE_POINTS = 1000
_MUCH = 0.1  # the share of the trips that unknown zones may cost without a warning


def place_trips(
    source: Source,
    options: TripOptions | None,
    network: Network,
    *,
    snap_m: float = 250.0,
    seed: int = 0,
) -> TripTable:
    """Read trips as `read_trips` does, and put both ends of each on a node of the roads.

    Parameters
    ----------
    source, options
        As for `read_trips`.
    network
        The roads.
    snap_m
        How far a point may lie from its node.
    seed
        Also decides the nodes of trips that are given by zone.

    Returns
    -------
    TripTable
        With the added columns ``origin`` and ``destination``: indices of nodes, or -1.

    Raises
    ------
    InputError
        Also if latitude and longitude are swapped, or if no trip lies on these roads.
    """
    options = options or TripOptions()
    notes = Notes()
    table, units = read_source(source, options, seed, notes, network)
    with naming(source):
        placing = _Placing(table.frame, network, notes, commuters=table.commuters)
        for end in ENDS:
            placing.by_node(end)
            placing.by_point(end, snap_m)
        placing.by_zone(options, snap_m, seed)
        origin, destination = placing.nodes.values()
        placing.skip(ONE_NODE, origin == destination)
        frame = placing.trips.assign(skip_reason=placing.reasons, **placing.nodes)
        placing.refuse_roads_off_the_map()
        placing.refuse_another_city(snap_m, options.crs)
        require_usable(frame, placing.examples)
        examine_windows(units, frame, network, notes)
    placing.describe_losses()
    for reason, first in placing.examples.items():
        notes.add(f"First skipped for {reason}: {first}")
    return with_notes(replace(table, frame=frame, zone_names=placing.zone_names), notes)


class _Placing:
    """The nodes of some trips' ends, and the reasons to skip the trips that get none."""

    def __init__(
        self, trips: pd.DataFrame, network: Network, notes: Notes, *, commuters: bool
    ) -> None:
        self.trips, self.network, self.notes, self.commuters = trips, network, notes, commuters
        self.nodes: dict[str, Nodes] = {end: np.full(len(trips), -1, np.int64) for end in ENDS}
        self.reasons = trips["skip_reason"]
        self.usable: Mask = (self.reasons == "").to_numpy()
        self.examples: dict[str, str] = {}
        self.zone_names: dict[str, str] = {}
        self._lost: dict[str, set[str]] = {"not in trips.zones": set(), "with no road": set()}
        self._off_m = np.zeros(len(trips))

    def skip(self, reason: str, rows: Mask, column: str | None = None) -> None:
        """Skip the `rows` that are still usable, and keep the first's `column` as an example."""
        rows = rows & (self.reasons == "").to_numpy()
        if column and rows.any():
            trip = self.trips.iloc[rows.argmax()]
            self.examples.setdefault(reason, f"trip {shown(trip['id'])}: {shown(trip[column])}")
        self.reasons = self.reasons.mask(rows, reason)

    def _has(self, column: str) -> Mask:
        values = self.trips[column]
        given = values.notna() if values.dtype.kind == "f" else values != ""
        return np.asarray(self.usable & given, bool)

    def by_node(self, end: str) -> None:
        """Find the nodes that the trips name by their ids."""
        rows = self._has(f"{end}_node")
        if rows.any():
            codes, ids = pd.factorize(self.trips[f"{end}_node"][rows])
            self.nodes[end][rows] = self.network.locate(ids.tolist())[codes]
            self.skip("unknown node", rows & (self.nodes[end] < 0), f"{end}_node")

    def by_point(self, end: str, snap_m: float) -> None:
        """Snap each point to its nearest node. Commuters do not live or work on motorways."""
        rows = self._has(f"{end}_lat")
        if not rows.any():
            return
        lat, lon = (self.trips[f"{end}_{axis}"].to_numpy()[rows] for axis in ("lat", "lon"))
        # A few points are enough to tell, and points far from all roads are slow to snap.
        probe = slice(None, None, len(lat) // _PROBE_POINTS + 1)
        near = (self.network.snap(lat[probe], lon[probe])[1] <= snap_m).sum()
        if near < len(lat[probe]) / 2:
            swapped_m = self.network.snap(lon[probe], lat[probe])[1]
            if (swapped_m <= snap_m).sum() > near:
                raise InputError(
                    f"latitude and longitude of the {end}s are swapped: they lie on the roads only "
                    "the other way round. Swap the columns' names, or set trips.columns."
                )
        nodes, distance_m = self.network.snap(lat, lon)
        self._off_m[rows] = np.maximum(self._off_m[rows], distance_m)
        if self.commuters:
            allowed = off_motorways(self.network)
            moved, others = ~allowed[nodes] & (distance_m <= snap_m), np.flatnonzero(allowed)
            nodes[moved] = others[nearest(self.network, others, lat[moved], lon[moved])[0]]
        self.nodes[end][rows] = np.where(distance_m <= snap_m, nodes, -1)
        self.skip(TOO_FAR, rows & (self.nodes[end] < 0))

    def by_zone(self, options: TripOptions, snap_m: float, seed: int) -> None:
        """Draw a node of its zone for each end that has neither a node nor a point."""
        zoned = {
            end: self._has(f"{end}_zone") & ~self._has(f"{end}_node") & ~self._has(f"{end}_lat")
            for end in ENDS
        }
        if options.zones is None:
            for end, rows in zoned.items():
                self._in_zones_of_network(end, rows, seed)
            return
        if not any(rows.any() for rows in zoned.values()):
            return
        used = pd.concat([self.trips[f"{end}_zone"][zoned[end]] for end in ENDS]).drop_duplicates()
        if "shift_start_s" in self.trips and self._at_points(options, zoned, used, snap_m):
            return
        region = ZoneSites(
            options, self.network, self.notes, commuters=self.commuters, snap_m=snap_m, used=used
        )
        assert region.zones is not None
        self.zone_names, spelled = region.zones.names(used), region.zones.spelled(used)
        region.zones.warn_if_shifted(used, self.notes)
        if not spelled.equals(used):
            ours = {old: new for old, new in zip(used, spelled, strict=True) if old != new}
            for column in (f"{end}_zone" for end in ENDS):
                ids = self.trips[column]
                self.trips = self.trips.assign(**{column: ids.mask(ids.isin(ours), ids.map(ours))})
        kinds: tuple[Kind, Kind] = "homes", "jobs"
        for (end, rows), kind in zip(zoned.items(), kinds, strict=True):
            codes, ids = pd.factorize(self.trips[f"{end}_zone"])
            zone = region.keys.get_indexer(zone_keys(pd.Series(ids)))[codes]
            self.skip("unknown zone", rows & (zone < 0), f"{end}_zone")
            rows, weights = rows & (zone >= 0), region.weights(kind)
            self.nodes[end][rows] = region.sites.draw(
                zone[rows],
                self._draws(end, seed)[rows],
                self.nodes["origin"][rows],
                None if weights is None else weights.to_numpy(),
            )
            self.skip("no road in the zone", rows & (self.nodes[end] < 0), f"{end}_zone")
            self._lost["not in trips.zones"] |= set(ids[codes[zoned[end] & (zone < 0)]])
            self._lost["with no road"] |= set(ids[codes[rows & (self.nodes[end] < 0)]])

    def _at_points(
        self, options: TripOptions, zoned: dict[str, Mask], used: pd.Series, snap_m: float
    ) -> bool:
        """Put staff at their postcodes' points. False if ``trips.zones`` has areas instead."""
        if not (
            open_zones(options, Notes(), used, as_areas=False).shapes.geom_type == "Point"
        ).all():
            return False
        zones = open_zones(options, self.notes, used, as_areas=False)
        keys, points = zone_keys(zones.ids), zones.shapes.geometry
        points = points.set_axis(keys)[~keys.duplicated().to_numpy()]
        found = points.index.get_indexer(zone_keys(zones.spelled(used)))
        for end, rows in zoned.items():
            ids = self.trips[f"{end}_zone"]
            point = np.append(found, -1)[pd.Index(used).get_indexer(ids)]
            self.skip("unknown zone", rows & (point < 0), f"{end}_zone")
            self._lost["not in trips.zones"] |= set(ids[rows & (point < 0)])
            if (rows := rows & (point >= 0)).any():
                at = points.iloc[point[rows]]
                nodes, off_m = self.network.snap(at.y.to_numpy(), at.x.to_numpy())
                self.nodes[end][rows] = np.where(off_m <= max(snap_m, _POINT_OFF_M), nodes, -1)
                self.skip("no road in the zone", rows & (self.nodes[end] < 0), f"{end}_zone")
        self.notes.add("The zones are points, so staff are put on the roads nearest to them")
        homes = self.trips["origin_zone"][zoned["origin"]]
        if len(homes) > _MOST_AT_A_POINT * homes.nunique():
            self.notes.warn(
                f"{len(homes):,} homes stand on only {homes.nunique():,} points, so that sharing "
                "looks easier than it is. Give full postcodes or polygons in trips.zones"
            )
        return True

    def _in_zones_of_network(self, end: str, rows: Mask, seed: int) -> None:
        """With no polygons, a model's network may have zones of its own, such as its centroids."""
        if not len(self.network.zone_ids):
            self.skip("only a zone, and no trips.zones", rows, f"{end}_zone")
        elif rows.any():
            self.notes.add("Trips by zone are put on the nodes of the network's own zones")
            ids, draws = self.trips[f"{end}_zone"], self._draws(end, seed)
            self.nodes[end][rows] = self.network.nodes_in_zones(ids[rows], draws[rows])
            self.skip("unknown zone", rows & (self.nodes[end] < 0), f"{end}_zone")
            lost = self._lost.setdefault("not in the network", set())
            lost.update(ids[rows & (self.nodes[end] < 0)])

    def _draws(self, end: str, seed: int) -> Floats:
        """Equal trips draw in the order of their ids, so that the file's order does not matter."""
        content = self.trips.sort_values("id").drop(columns="id")
        draws = pd.Series(random_draws(content, seed, end.encode()), content.index)
        return np.asarray(draws.sort_index())

    def describe_losses(self) -> None:
        """Name the zones that cost trips, and say how far from the roads the others lay."""
        for cause, zones in self._lost.items():
            if zones:
                self.notes.add(f"Zones {cause}: {len(zones):,} ({listed(sorted(zones), 20)})")
        share = self.reasons.isin(["unknown zone", "no road in the zone"]).mean()
        if share > _MUCH:
            self.notes.warn(
                f"{share:.0%} of the trips are skipped, since a zone is unknown or has no road. "
                "Check that trips.zones and the roads cover them, and trips.zone_id"
            )
        if len(far_m := self._off_m[(self.reasons == TOO_FAR).to_numpy()]):
            low, middle, high = np.quantile(far_m, [0, 0.5, 1])
            self.notes.add(
                f"Trips {TOO_FAR} have an end {low:,.0f} to {high:,.0f} m off, and half of them "
                f"over {middle:,.0f} m (see roads.snap_m)"
            )

    def refuse_roads_off_the_map(self) -> None:
        """If no trip fits roads that have no coordinate system, blame the roads."""
        lost = self.reasons.isin([TOO_FAR, "no road in the zone"])
        has_no_crs = any("has no crs" in note for note in self.network.notes)
        if has_no_crs and lost.any() and not (self.reasons == "").any():
            raise InputError(
                "no trip lies on the roads, whose x and y are not degrees and have no crs. Name it "
                "in the road file: as a graph's crs, in a GMNS config.csv or in a shapefile's .prj."
            )

    def refuse_another_city(self, snap_m: float, crs: str | None) -> None:
        """If no trip is near the roads, say where the trips and the roads lie."""
        if (self.reasons == "").any() or (self.reasons == TOO_FAR).mean() <= 0.5:
            return
        points = self.trips[self.usable]
        lat, lon = (np.nanmedian(points.filter(like=axis)) for axis in ("_lat", "_lon"))
        lats, lons = self.network.lat, self.network.lon
        among = bool(lats.min() <= lat <= lats.max() and lons.min() <= lon <= lons.max())
        raise InputError(
            f"no trip has both ends within {snap_m:g} m of the roads. The trips lie around "
            f"latitude {lat:.3f}, longitude {lon:.3f}, and the roads around "
            f"{np.median(self.network.lat):.3f}, {np.median(self.network.lon):.3f}. "
            + (f"Is trips.crs, {shown(crs)}, the system of the file's x and y? " if crs else "")
            + "Are they from another city? Give the roads that belong to them." * (not among)
            + "If they are the centres of zones, or the roads are few, raise roads.snap_m." * among
        )
