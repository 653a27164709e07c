"""Assembling a `Network` from a `Source`.

The drivable roads are chosen, measured, and sorted by their nodes' ids. The result therefore does
not depend on the order of the rows in a file.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from bidgen.roads.geography import Floats
from bidgen.roads.network import Network
from bidgen.roads.preparing.connectivity import KeptRoads, Road, select_roads
from bidgen.roads.preparing.measuring import Geometry, free_flow_s, geometry_of, lengths_m
from bidgen.roads.preparing.source import Source, numbers
from bidgen.roads.rules.lanes import lanes_of
from bidgen.roads.rules.tags import carpool_occupancy, number, values
from matching import InputError


class Link(NamedTuple):
    """An edge of a `Network`. Links sort in its order, so what is not known is 0, not NaN."""

    tail: Any
    head: Any
    time_s: float
    length_m: float
    osmid: str
    highway: str
    name: str
    shape: bytes
    """The longitude and latitude of each point between its ends."""
    lanes: float
    capacity_per_hour: float
    min_occupancy: int


def network_of(source: Source, *, connected: bool) -> Network:
    """Choose and measure the roads. If `connected`, a lone driver can get anywhere on them."""
    selection = select_roads(source, connected=connected)
    roads, nodes = selection.roads, selection.nodes
    geometry = geometry_of(source, [road.edge for road in roads])
    links = _without_carpool_only_nodes(nodes, _measured(roads, geometry, source), geometry.of_node)
    source.notes.insert(0, f"Roads: {len(nodes):,} nodes and {len(links):,} edges.")
    if for_carpools := sum(link.min_occupancy > 1 for link in links):
        source.notes.append(f"Edges open to carpools only: {for_carpools:,}.")
    if zero := [road.edge for road in roads if _says_zero(road.edge.tags.get("capacity"))]:
        named = ", ".join(f"{edge.tail} to {edge.head}" for edge in zero[:5])
        source.notes.append(
            f"Edges with a capacity of zero, which stay open with that of their lanes and class: "
            f"{len(zero):,}, such as {named}. To close one, take it out."
        )
    return _as_arrays(links, geometry.of_node, selection, source)


def _measured(roads: Sequence[Road], geometry: Geometry, source: Source) -> list[Link]:
    """Give each road its length, free-flow time, lanes and capacity.

    A road's carpool lanes become a second link beside it, and its bus lanes are left out. A stated
    capacity is that of all the lanes, and is shared out between them.
    """
    edges = [road.edge for road in roads]
    length_m, unit = lengths_m(numbers(edges, "length"), geometry.drawn_m, source, geometry.is_map)
    time_s = free_flow_s(edges, length_m, unit, source)
    links, with_bus_lanes = [], 0
    for ((tail, head, tags, side, is_two_way), access), edge_s, edge_m, shape in zip(
        roads, time_s.tolist(), length_m.tolist(), geometry.shapes, strict=True
    ):
        general, bus, carpool = lanes = lanes_of(tags, side, is_two_way)
        general, capacity = max(0.0, general), _capacity(tags.get("capacity"))
        if access.min_occupancy > 1:
            general, carpool = general + carpool, 0.0
        is_shared_out = (bus or carpool) and lanes.general > 0
        per_lane = capacity / sum(lanes) if is_shared_out else 0.0
        link = Link(
            tail,
            head,
            edge_s,
            edge_m,
            ";".join(values(tags.get("osmid"))),
            ";".join(values(tags.get("highway"))),
            ";".join(values(tags.get("name"))),
            shape.tobytes(),
            general,
            per_lane * general or capacity,
            access.min_occupancy,
        )
        links.append(link)
        if carpool:
            own = link._replace(lanes=carpool, capacity_per_hour=per_lane * carpool)
            links.append(own._replace(min_occupancy=carpool_occupancy(tags, side)))
        with_bus_lanes += bus > 0
    if with_bus_lanes:
        source.notes.append(f"Edges with bus lanes, which cars do not use: {with_bus_lanes:,}.")
    return links


def _says_zero(tag: object) -> bool:
    return tag is not None and 0 in map(number, values(tag))


def _capacity(tag: object) -> float:
    """The least of merged ways' capacities, or 0."""
    return min((one for one in map(number, values(tag)) if 0 < one < np.inf), default=0.0)


def _as_arrays(
    links: Sequence[Link], place: Mapping[Any, Floats], selection: KeptRoads, source: Source
) -> Network:
    """Number the nodes, sort the links, and store them column by column."""
    nodes, node_ids = _in_order(selection.nodes)
    index = {node: position for position, node in enumerate(nodes)}
    rows = sorted((index[link.tail], index[link.head], *link[2:]) for link in links)
    column = dict(zip(Link._fields, zip(*rows, strict=True), strict=True))
    lon, lat = np.array([place[node] for node in nodes]).T.copy()
    shape_lon, shape_lat = np.frombuffer(b"".join(column["shape"])).reshape(-1, 2).T.copy()
    lanes, capacity = np.array([column["lanes"], column["capacity_per_hour"]], float)
    zones = sorted((zone, index[node]) for zone, own in selection.zones.items() for node in own)
    return Network(
        node_ids=node_ids,
        lat=lat,
        lon=lon,
        edge_tail=np.array(column["tail"], np.int64),
        edge_head=np.array(column["head"], np.int64),
        edge_length_m=np.array(column["length_m"]),
        edge_time_s=np.array(column["time_s"]),
        edge_highway=np.array(column["highway"], object),
        edge_name=np.array(column["name"], object),
        edge_osmid=np.array(column["osmid"], object),
        shape_start=np.cumsum([0, *map(len, column["shape"])], dtype=np.int64)
        // (2 * lat.itemsize),
        shape_lat=shape_lat,
        shape_lon=shape_lon,
        edge_lanes=np.where(lanes > 0, lanes, np.nan),
        edge_capacity_per_hour=np.where(capacity > 0, capacity, np.nan),
        edge_min_occupancy=np.array(column["min_occupancy"], np.int64),
        zone_ids=np.array([zone for zone, _ in zones], str),
        zone_nodes=np.array([node for _, node in zones], np.int64),
        centroids=np.array(sorted(index[node] for node in selection.centroids), np.int64),
        notes=tuple(source.notes),
        warnings=tuple(source.warnings),
    )


def _in_order(nodes: set[Any]) -> tuple[list[Any], NDArray[Any]]:
    """Sort the nodes by id. GraphML holds ids as text, where 7 is a number but 007 is not."""
    named = {str(node): node for node in nodes}
    if len(named) < len(nodes):
        raise InputError("two of its nodes have ids that read the same, such as 1 and '1'.")
    if all(
        re.fullmatch(r"0|-?[1-9][0-9]{0,18}", name) and abs(int(name)) < 2**63 for name in named
    ):
        numbers = sorted(map(int, named))
        return [named[str(number)] for number in numbers], np.array(numbers, np.int64)
    return [named[name] for name in sorted(named)], np.array(sorted(named))


def _without_carpool_only_nodes(
    nodes: set[Any], links: Sequence[Link], place: Mapping[Any, Floats]
) -> list[Link]:
    """Join the links that pass other nodes than `nodes` into single links between those.

    A trip can start or end at any node of a `Network`, so none may lie where only carpools can go.
    Each fastest path from an entry of a carpool facility to an exit becomes one link.
    """
    direct = [link for link in links if link.tail in nodes and link.head in nodes]
    others = [link for link in links if link.tail not in nodes or link.head not in nodes]
    others.sort(key=lambda link: (link[2:], str(link[:2])))
    joined = {
        _joined(path, place)
        for aboard in {link.min_occupancy for link in others} - {1}
        for path in _fastest_paths(nodes, [link for link in others if link.min_occupancy <= aboard])
    }
    return direct + [link for link in joined if link.min_occupancy > 1]


def _fastest_paths(nodes: set[Any], links: Sequence[Link]) -> Iterator[list[Link]]:
    """The fastest path along the links from each of the `nodes` to each next one."""
    graph = nx.DiGraph()
    for link in links:
        # As an exit, each of the nodes is another node with no way on, so a path ends there.
        ends = (link.tail, False), (link.head, link.head in nodes)
        if not graph.has_edge(*ends):
            graph.add_edge(*ends, weight=link.time_s, link=link)
    for entry in nodes.intersection(link.tail for link in links):
        for (node, is_exit), path in nx.single_source_dijkstra_path(graph, (entry, False)).items():
            if is_exit and node != entry:
                yield [graph.edges[step]["link"] for step in pairwise(path)]


def _joined(path: Sequence[Link], place: Mapping[Any, Floats]) -> Link:
    """Make one link of a path. Its narrowest part gives the lanes and the capacity."""

    def texts(key: str) -> str:
        return ";".join(sorted({t for link in path for t in getattr(link, key).split(";") if t}))

    def least(key: str) -> float:
        return min(filter(None, (getattr(link, key) for link in path)), default=0.0)

    return Link(
        path[0].tail,
        path[-1].head,
        sum(link.time_s for link in path),
        sum(link.length_m for link in path),
        texts("osmid"),
        texts("highway"),
        texts("name"),
        path[0].shape + b"".join(place[link.tail].tobytes() + link.shape for link in path[1:]),
        least("lanes"),
        least("capacity_per_hour"),
        max(link.min_occupancy for link in path),
    )
