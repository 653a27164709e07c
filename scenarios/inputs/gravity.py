"""Commuters for a region with no census of flows, drawn by a gravity model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bidgen import Layer, Network, Router
from matching import InputError
from scenarios.inputs.modes import MODES
from scenarios.inputs.notes import Floats, Notes, listed, shown
from scenarios.inputs.options import MAX_TRIPS, TripOptions
from scenarios.inputs.places import (
    WORKERS,
    Kind,
    Nodes,
    Shapes,
    Sites,
    ZoneSites,
    counts_of,
    on_plane_m,
)
from scenarios.inputs.tables.columns import ENDS
from scenarios.inputs.times import TimeReader
from scenarios.inputs.trips.matrices import hourly_shares, note_modes, with_departures
from scenarios.inputs.trips.placing import ONE_NODE
from scenarios.inputs.trips.reading import TripTable, note_no_effect, read_rows
from scenarios.inputs.values import plain

# These four are our own assumptions.
_COMMUTING_SHARE = 0.45
_MEAN_KM = 8.0
_MODE_SHARES = {"car_driver": 60, "car_passenger": 6, "transit": 16, "active": 16, "other": 2}
_ACTIVE_KM = 1.5  # The odds of walking or cycling fall by e over this distance.
_BALANCING_STEPS = 60
_MOST_CELLS = 600
_INSIDE_SQUARE = 0.52  # The mean distance between two points of a square, over its side.
_ROAD_PER_STRAIGHT = 1.3


def generate_commuters(
    options: TripOptions, network: Network, *, snap_m: float = 250.0, seed: int = 0
) -> TripTable:
    """The table of `place_trips`, for people whose choice of a job falls off with distance."""
    notes, random = Notes(), np.random.default_rng([seed, *b"gravity"])
    region = ZoneSites(options, network, notes, commuters=True, snap_m=snap_m)
    if not len(region.sites.node):
        raise InputError(f"no zone of {options.zones} has a road. Is it of another city?")
    homes, jobs = (_weights(region, kind, options, notes) for kind in ("homes", "jobs"))
    everyone = options.commuters or _number_of(homes, notes)
    count = _number_to_draw(everyone, options, notes)
    if homes is None:
        notes.add("With no population given, homes are spread evenly over the road nodes")
    if jobs is None:
        notes.add("With no jobs given, workplaces are taken to lie where homes do (see trips.jobs)")
    living = np.ones(len(region.sites.node)) if homes is None else homes.to_numpy()
    working = living if jobs is None else jobs.to_numpy()
    cells = _Squares(network, region.sites.node)
    shares = _flows(cells, living, working, options.mean_km, notes, fill_jobs=jobs is not None)
    pairs = random.choice(shares.size, count, p=shares.ravel())
    home, work = np.divmod(pairs, len(shares))
    origin = cells.draw(home, living, np.full(count, -1), random)
    sites = origin, cells.draw(work, working, origin, random)
    trips = pd.DataFrame(index=pd.RangeIndex(1, count + 1))
    for end, site in zip(ENDS, sites, strict=True):
        trips[f"{end}_node"] = network.node_ids[region.sites.node[site]]
        if region.zones:
            ids = region.zones.ids.groupby(region.zone).first()
            trips[f"{end}_zone"] = ids.to_numpy()[region.sites.zone[site]]
    trips["usual_mode"] = _modes(cells.apart_km(*sites), options, notes, random)
    trips = with_departures(hourly_shares(options, notes, commuters=True), trips, random)
    for_files = "columns rows ignore scale timezone date_order time_unit modes sheet"
    note_no_effect(options, for_files, "the commuters are generated", notes)
    if not (options.zones or options.homes or options.jobs):
        note_no_effect(options, "crs zone_id encoding decimal", "there is no file to read", notes)
    reading = options.model_copy(update={"sample": None} if count < everyone else {})
    times = TimeReader(reading, ".", lambda _: "day-first", notes)
    table = read_rows([trips], times, seed, notes, kept_before=count / everyone)
    frame = table.frame.assign(**{end: _nodes(table.frame[f"{end}_node"], network) for end in ENDS})
    frame.loc[frame["origin"] == frame["destination"], "skip_reason"] = ONE_NODE
    names = region.zones.names(region.zones.ids) if region.zones else {}
    return replace(table, frame=frame, zone_names=names, commuters=True)


def _nodes(ids: pd.Series, network: Network) -> Nodes:
    codes, unique = pd.factorize(ids)
    return np.asarray(network.locate(unique.tolist())[codes])


def _weights(region: ZoneSites, kind: Kind, options: TripOptions, notes: Notes) -> pd.Series | None:
    """Each site's residents or jobs: from their own file, or else from a column of the zones."""
    weights = region.weights(kind)
    if weights is not None or region.zones is None or options.zones is None:
        return weights
    if (counts := counts_of(region.zones.shapes, kind, options, options.zones)) is None:
        return None
    notes.add(f"{kind.title()} are the column {shown(counts.name)} of {options.zones.name}")
    totals, nodes = np.bincount(region.zone, counts.to_numpy()), region.sites.sums()
    if not totals[nodes > 0].any():
        raise InputError(f"no zone of {options.zones} with {kind} has a road.")
    if lost := totals[nodes == 0].sum():
        ids = region.keys[(nodes == 0) & (totals > 0)].tolist()
        notes.add(
            f"Left out {lost:,.0f} of {shown(counts.name)} in zones with no road: {listed(ids)}"
        )
    return pd.Series(totals[region.sites.zone] / nodes[region.sites.zone], name=counts.name)


def _number_of(homes: pd.Series | None, notes: Notes) -> int:
    if homes is None or homes.name is None:
        raise InputError(
            "there is no trips.file, and no population to generate commuters from. Give the flows "
            "as trips.file, name the column of residents in trips.homes_column, or set "
            "trips.commuters to their number."
        )
    share = 1 if plain(str(homes.name)) in WORKERS.split() else _COMMUTING_SHARE
    notes.add(
        f"Took {share:.0%} of {homes.sum():,.0f} ({homes.name}) to commute (see trips.commuters)"
    )
    return max(1, round(share * homes.sum()))


def _number_to_draw(everyone: int, options: TripOptions, notes: Notes) -> int:
    """Only the sample, unless that is to be taken from a span of the day."""
    count = everyone
    if options.sample and options.start is None and options.end is None:
        share = min(options.sample / everyone, 1) if options.sample > 1 else options.sample
        count = max(1, round(share * everyone))
    if count > MAX_TRIPS:
        raise InputError(
            f"that is over {MAX_TRIPS:,} commuters, the limit. Set trips.commuters or trips.sample."
        )
    part = f"a sample of {everyone:,}, and " * (count < everyone)
    notes.add(
        f"The {count:,} commuters are {part}synthetic: drawn by a gravity model, not observed"
    )
    return count


def _flows(
    cells: _Squares,
    living: Floats,
    working: Floats,
    mean_km: float | None,
    notes: Notes,
    *,
    fill_jobs: bool,
) -> Floats:
    """The share of commuters between each two cells, decaying so as to give the mean length."""
    from scipy.optimize import brentq

    homes, jobs = (cells.sums(weights) / weights.sum() for weights in (living, working))
    km = cells.road_km()
    # Beyond each home's nearest job, so that no row of the decay underflows to nothing.
    further_km = np.maximum(km - km[:, jobs > 0].min(axis=1, keepdims=True), 0)
    # Nobody works on the node where they live.
    apart = 1 - np.diag(cells.sums(np.ones(len(living))) == 1)

    def shares(per_km: float) -> Floats:
        decay, pull = np.maximum(apart * np.exp(-per_km * further_km), 1e-100), jobs
        for _ in range(_BALANCING_STEPS * fill_jobs):
            pull = jobs / ((homes / (decay @ pull)) @ decay)
        flows = decay * pull * (homes / (decay @ pull))[:, None]
        return np.asarray(flows / flows.sum())

    def length_km(per_km: float) -> float:
        return float((shares(per_km) * km).sum())

    steepest = 5 / cells.side_km
    shortest, longest = length_km(steepest), length_km(0)
    wanted = mean_km or max(shortest, min(_MEAN_KM, 0.7 * longest))
    if shortest < wanted < longest:
        per_km = brentq(lambda per_km: length_km(per_km) - wanted, 0, steepest, rtol=1e-3)
    else:
        per_km = 0 if wanted >= longest else steepest
    if mean_km and not shortest <= mean_km <= longest:
        notes.warn(
            f"trips.mean_km is {mean_km:g}, but these homes and jobs allow only {shortest:.1f} to "
            f"{longest:.1f} km"
        )
    notes.add(f"They live about {length_km(per_km):.1f} km from work by road (see trips.mean_km)")
    return shares(per_km)


def _modes(km: Floats, options: TripOptions, notes: Notes, random: np.random.Generator) -> Shapes:
    """Exactly the wanted shares. The shorter a trip, the likelier it is walked or cycled."""
    weights = pd.Series(options.mode_shares or _MODE_SHARES, dtype=float)
    weights = weights.reindex(sorted(MODES, key=lambda mode: mode != "active"), fill_value=0)
    ends = (weights.cumsum() / weights.sum() * len(km)).round().astype(int)
    people = ends - ends.shift(fill_value=0)
    order = np.argsort(km / _ACTIVE_KM + random.logistic(size=len(km)))
    random.shuffle(order[people["active"] :])
    modes = np.empty(len(km), object)
    modes[order] = np.repeat(people.index.to_numpy(), people.to_numpy())
    if not options.mode_shares:
        notes.add("Their shares of the modes are assumed (see trips.mode_shares)")
    note_modes(people, notes)
    return modes


class _Squares:
    """The region cut into squares, few enough for a table of the distances between them.

    Only squares that hold some of `nodes` count. A site is a position in `nodes`.
    """

    def __init__(self, network: Network, nodes: Nodes) -> None:
        self._network, self._nodes = network, nodes
        self._km = on_plane_m(network, network.lat[nodes], network.lon[nodes]) / 1000
        self._km -= self._km.min(axis=0)
        self.side_km = max(float(self._km.max()) / 200, 0.01)
        while len(squares := np.unique(self._squares())) > _MOST_CELLS:
            self.side_km *= 1.15
        self._cell = np.searchsorted(squares, self._squares())
        order = np.argsort(self._cell, kind="stable")
        self._sites = Sites(self._cell[order], order, len(squares))

    def _squares(self) -> Nodes:
        return np.asarray((self._km // self.side_km).astype(np.int64) @ [1000, 1])

    def sums(self, weights: Floats) -> Floats:
        return np.asarray(np.bincount(self._cell, weights), float)

    def draw(
        self, cell: Nodes, weights: Floats, taken: Nodes, random: np.random.Generator
    ) -> Nodes:
        """A site in each cell, by weight. It is not the one `taken`, if there is another."""
        return self._sites.draw(cell, random.random(len(cell)), taken, weights[self._sites.node])

    def apart_km(self, first: Nodes, second: Nodes) -> Floats:
        """About how far two sites are from each other by road."""
        return np.asarray(np.hypot(*(self._km[first] - self._km[second]).T) * _ROAD_PER_STRAIGHT)

    def road_km(self) -> Floats:
        """The shortest way between the cells' most central nodes."""
        network, sizes = self._network, self._sites.sums()
        centres = np.column_stack([self.sums(axis) / sizes for axis in self._km.T])
        off_centre = np.hypot(*(self._km - centres[self._cell]).T)
        firsts = (np.cumsum(sizes) - sizes).astype(int)
        central = self._nodes[np.lexsort((off_centre, self._cell))[firsts]]
        shortest = Layer(network.edge_time_s, 0 * network.edge_time_s, network.edge_length_m)
        router = Router(network, [shortest], method="labels")
        km = router.between(central[:, None], central)[1] / 1000
        inside_km = _INSIDE_SQUARE * self.side_km * _ROAD_PER_STRAIGHT
        np.fill_diagonal(km, inside_km)
        return km
