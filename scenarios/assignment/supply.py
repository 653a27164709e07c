"""The supply side of an assignment: its links, from a TNTP file or from any roads.

A TNTP file brings its own curves, in its own units. Other roads get a capacity and a BPR curve from
the traffic settings, and are timed in seconds. The notes say what was assumed.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bidgen import Links, Network, load_network, road_links
from matching import InputError
from scenarios.assignment import tntp
from scenarios.inputs.notes import Floats, Mask
from scenarios.inputs.times import UNIT_S
from scenarios.settings.scenario import ScenarioSettings

_FOR_TNTP = "toll_weight", "time_unit"
_FOR_ROADS = "lanes", "lane_capacity_per_hour", "bpr_b", "bpr_power", "loading_points"


@dataclass(frozen=True, eq=False, kw_only=True)
class Supply:
    """The links to load, with what is needed to put trips on them and to report on them.

    Attributes
    ----------
    links, fixed_cost
        The curves, and what each link costs besides its time, in the same unit.
    unit_s
        The seconds in that unit.
    network
        The roads, with an edge for each link. A TNTP file has none, as its nodes have no places.
    zones
        The number of zones that a TNTP file states.
    columns
        Further columns for the table of links.
    """

    links: Links
    fixed_cost: Floats
    unit_s: float
    notes: list[str]
    warnings: list[str]
    network: Network | None = None
    zones: float | None = None
    columns: dict[str, ArrayLike] = field(default_factory=dict)

    def locate(self, ids: NDArray[np.generic]) -> NDArray[np.int64]:
        """The nodes that have these ids, or -1."""
        codes, names = pd.factorize(ids)
        if self.network:
            return np.asarray(self.network.locate(names)[codes], np.int64)
        numbers = pd.to_numeric(names, errors="coerce")
        return np.asarray(pd.Index(self.links.node_ids).get_indexer(numbers)[codes], np.int64)

    @property
    def has_zones(self) -> bool:
        """Whether the roads are a model's, with zones of their own."""
        return self.network is not None and len(self.network.zone_ids) > 0

    def allowed(self, occupancy: int) -> Mask:
        """The links that a car may use with this many people aboard."""
        if self.network is None:
            return np.ones(len(self.links.tail), bool)
        return self.network.edge_min_occupancy <= occupancy

    def has_route(
        self, origin: NDArray[np.int64], destination: NDArray[np.int64], occupancy: int
    ) -> Mask:
        """Whether such a car can drive each trip without passing through a centroid.

        The search runs between the strongly connected parts of the links, which are few.
        """
        from scipy.sparse import csgraph, csr_array

        links, count = self.links, len(self.links.node_ids)
        # Routes arrive at a copy of each centroid, from which no link leads on.
        arrival = np.arange(count) + (0 if links.through is None else count * ~links.through)
        usable = self.allowed(occupancy) & ~links.closed
        ends = np.array([links.tail[usable], arrival[links.head[usable]]], np.int32)
        graph = csr_array((np.ones(usable.sum()), tuple(ends)), shape=(2 * count, 2 * count))
        parts, part = csgraph.connected_components(graph, connection="strong")
        between = csr_array((np.ones(usable.sum()), tuple(part[ends])), shape=(parts, parts))
        first, last = part[origin], part[arrival[destination]]
        found: Mask = first == last
        for start, trips in pd.Series(first).groupby(first).indices.items():
            reached = csgraph.breadth_first_order(between, start, return_predecessors=False)
            found[trips] = np.isin(last[trips], reached)
        return found


def supply_of(
    settings: ScenarioSettings, matrix_header: dict[str, float], *, connected: bool
) -> Supply:
    """Read the links. If `connected`, other roads than TNTP's are cut to their connected part."""
    is_tntp = tntp.is_tntp(settings.roads.file)
    usual = type(settings.traffic)()
    for key in _FOR_ROADS if is_tntp else _FOR_TNTP:
        if getattr(settings.traffic, key) != getattr(usual, key):
            why = "a TNTP file has its own links and zones" if is_tntp else "it is for TNTP links"
            raise InputError(f"traffic.{key} has no effect here: {why}. Leave it unset.")
    if is_tntp and settings.roads.time_of_day:
        raise InputError("roads.time_of_day has no effect on a TNTP file. Leave it unset.")
    supply = _from_tntp(settings, matrix_header) if is_tntp else _from_roads(settings, connected)
    if (closed := supply.links.closed).any():
        supply.warnings.append(
            "Links with a capacity of zero or no finite time are closed: "
            f"{supply.links.named(closed)}."
        )
    return supply


def _from_tntp(settings: ScenarioSettings, matrix_header: dict[str, float]) -> Supply:
    """Weigh tolls and lengths as the settings say, or else as either header does."""
    traffic = settings.traffic
    links, length, toll, header = tntp.read_network(settings.roads.file)
    notes = [
        f"The network has {len(links.node_ids):,} nodes and {len(links.tail):,} links. Its times "
        f"are read as {traffic.time_unit} (traffic.time_unit)."
    ]
    if ends := np.count_nonzero(links.through == np.False_):
        notes.append(f"No route passes through the {ends:,} nodes below <FIRST THRU NODE>.")
    stated = header | matrix_header
    per_toll, per_length = (
        stated.get(tag, 0.0) if given is None else given
        for tag, given in (
            ("TOLL FACTOR", traffic.toll_weight),
            ("DISTANCE FACTOR", traffic.distance_weight),
        )
    )
    notes.append(
        f"A link costs its time + {per_toll:g} × toll + {per_length:g} × length. If the network's "
        "README gives other weights, set traffic.toll_weight and traffic.distance_weight."
    )
    warnings = []
    if toll.any() and not per_toll and traffic.toll_weight is None:
        warnings.append(
            f"The tolls of {np.count_nonzero(toll):,} links deter nobody. Set traffic.toll_weight."
        )
    fixed_cost = np.zeros(len(toll))
    for weight, column in (per_toll, toll), (per_length, length):
        fixed_cost += weight * column if weight else 0
    return Supply(
        links=links,
        fixed_cost=fixed_cost,
        unit_s=UNIT_S[traffic.time_unit],
        notes=notes,
        warnings=warnings,
        zones=header.get("NUMBER OF ZONES"),
    )


def _from_roads(settings: ScenarioSettings, connected: bool) -> Supply:
    """Give each edge a capacity and a curve, and count where the capacities came from."""
    traffic, roads = settings.traffic, settings.roads
    network = load_network(roads.file, time_of_day=roads.time_of_day, connected=connected)
    links = road_links(
        network,
        lanes=traffic.lanes,
        lane_capacity_per_hour=traffic.lane_capacity_per_hour,
        b=traffic.bpr_b,
        power=traffic.bpr_power,
    )
    stated, has_lanes = ~np.isnan(network.edge_capacity_per_hour), ~np.isnan(network.edge_lanes)
    counts = {
        "from the file": stated,
        "by their lanes and class": ~stated & has_lanes,
        "assumed from the class alone": ~stated & ~has_lanes,
    }
    sources = (f"{which.sum():,} {source}" for source, which in counts.items() if which.any())
    notes = [
        *network.notes,
        f"Capacities of edges: {', '.join(sources)} (traffic.lanes, "
        "traffic.lane_capacity_per_hour).",
        f"An edge takes its free-flow time × (1 + {traffic.bpr_b:g} × (flow / capacity)^"
        f"{traffic.bpr_power:g}). Junctions add no delay.",
    ]
    occupancy = network.edge_min_occupancy
    return Supply(
        links=links,
        fixed_cost=(traffic.distance_weight or 0) * 60 * network.edge_length_m / 1000,
        unit_s=1.0,
        notes=notes,
        warnings=list(network.warnings),
        network=network,
        columns={
            "length_m": network.edge_length_m,
            "highway": network.edge_highway,
            "name": network.edge_name,
            **({"min_occupancy": occupancy} if (occupancy > 1).any() else {}),
        },
    )
