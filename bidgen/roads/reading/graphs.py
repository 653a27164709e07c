"""Reading a NetworkX graph or a GraphML file, as OSMnx or a person made it.

The main task is to recover each edge's direction. OSMnx usually writes two edges for a two-way
street, but it can also write one edge for each way, or an undirected graph.
"""

import io
import sys
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from bidgen.roads.preparing.source import Edge, Source, Triple, check_node_count, edges_of_way
from bidgen.roads.rules.tags import (
    AGAINST,
    VEHICLES,
    YES,
    Side,
    Tags,
    access_of,
    directions,
    is_set,
    values,
    words,
)
from bidgen.roads.rules.time_of_day import ConditionalTags, TimeOfDay
from matching import InputError

_SIDE_IF_REVERSED: dict[tuple[str, ...], Side] = {
    **dict.fromkeys([("False",), ("false",), ("0",)], "forward"),
    **dict.fromkeys([("True",), ("true",), ("1",)], "backward"),
}


def read_graph(graph: Any, when: TimeOfDay | None) -> Source:
    """Turn a directed or undirected graph into directed edges."""
    check_node_count(len(graph))
    source = Source(nodes=graph.nodes, edges=[], crs=graph.graph.get("crs"))
    conditional = ConditionalTags(when)
    triples = [(u, v, conditional.resolved(tags)) for u, v, tags in graph.edges(data=True)]
    source.notes += conditional.notes()
    if graph.is_directed() and _has_each_way_once(triples):
        source.notes.append("The graph has one edge for each way: two-way streets got a second.")
        for tail, head, tags in triples:
            is_turned = words(tags.get("oneway")) & AGAINST
            source.edges += edges_of_way(*((head, tail) if is_turned else (tail, head)), tags)
    else:
        add_directed(source, triples if graph.is_directed() else list(_both_ways(triples)))
    if closed := sum(_is_closed_by_access_alone(edge) for edge in source.edges):
        source.notes.append(
            f"Edges closed by their access tag alone: {closed:,}. A graph may have lost a tag "
            "that opens them to cars, which an extract keeps."
        )
    return source


def _is_closed_by_access_alone(edge: Edge) -> bool:
    """OSMnx keeps ``access``, but by default none of the tags that make exceptions to it."""
    tags = edge.tags
    return (
        "access" in tags
        and not any(values(tags.get(vehicle)) for vehicle in VEHICLES)
        and access_of(tags, edge.side) is None
        and access_of({**tags, "access": None}, edge.side) is not None
    )


def add_directed(source: Source, triples: Sequence[Triple]) -> None:
    """Add edges that each run one way, but for those that their own tags forbid."""
    ways = {(tail, head, values(tags.get("osmid"))) for tail, head, tags in triples}
    forbidden = 0
    for tail, head, tags in triples:
        oneway, sides, side = words(tags.get("oneway")), directions(tags), _side(tags)
        has_opposite = (head, tail, values(tags.get("osmid"))) in ways
        if not sides or (side and side not in sides and has_opposite):
            forbidden += 1
        elif oneway == {"no"} and not has_opposite:
            source.edges += edges_of_way(tail, head, tags)
        else:
            is_two_way = not oneway & (YES | AGAINST) if oneway else has_opposite
            is_two_way &= side is None or len(sides) == 2
            source.edges.append(Edge(tail, head, tags, side, is_two_way))
    if forbidden:
        source.notes.append(
            f"Edges left out as against a one-way road, such as a motorway: {forbidden:,}."
        )


def _side(tags: Tags) -> Side | None:
    """OSMnx points a one-way street's edge the way it is driven, and marks the other ones."""
    oneway = words(tags.get("oneway"))
    if oneway & YES:
        return "forward"
    return "backward" if oneway & AGAINST else _SIDE_IF_REVERSED.get(values(tags.get("reversed")))


def _has_each_way_once(triples: Sequence[Triple]) -> bool:
    """OSMnx's ``all_oneway`` reverses no edge, and leaves ``oneway`` as the way had it."""
    return bool(triples) and all(
        words(tags.get("reversed")) == {"false"}
        and words(tags.get("oneway")).isdisjoint({"true", "false"})
        for *_, tags in triples
    )


def _both_ways(triples: Sequence[Triple]) -> Iterator[Triple]:
    """An undirected graph's edges, in each direction that may be driven."""
    for tail, head, tags in triples:
        if "to" not in tags:  # OSMnx's note of the direction that an undirected graph loses
            unsided = {**tags, "reversed": None, "oneway": None}
            yield from ((tail, head, unsided), (head, tail, unsided))
            continue
        if str(tags["to"]) == str(tail):
            tail, head = head, tail
        yield tail, head, tags
        if not is_set(tags.get("oneway")):
            side = _side(tags)
            yield head, tail, {**tags, "reversed": side and side == "forward"}


def read_graphml(content: bytes) -> Any:
    """The file's first graph, with every attribute as text.

    It is read an element at a time. NetworkX's reader holds the whole document, some fifteen times
    the file's size, and keeps only one of the parallel edges that share an id.
    """
    check_node_count(content.count(b"<node "))
    try:
        return _first_graph(content)
    except ElementTree.ParseError as error:
        raise InputError(f"the XML is truncated or damaged ({error}). Save it again.") from None
    except KeyError as error:
        raise InputError(f"it is not valid GraphML: {error} is missing. Save it again.") from None


def _first_graph(content: bytes) -> Any:
    """Collect keys, nodes and edges as their elements end, until a graph ends."""
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}}
    nodes, edges, stated_directed = [], [], set()

    def tags_of(element: ElementTree.Element, kind: str) -> dict[str, str]:
        data = (child for child in element if child.tag.endswith("data"))
        return defaults[kind] | {names[d.attrib["key"]]: sys.intern(d.text or "") for d in data}

    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        given = element.attrib
        match kind := element.tag.rpartition("}")[2]:
            case "key":
                name = names[given["id"]] = given.get("attr.name", given["id"])
                default = element.findtext("{*}default")
                for owner, tags in defaults.items():
                    if default is not None and given.get("for", "all") in (owner, "all"):
                        tags[name] = default
            case "node":
                nodes.append((given["id"], tags_of(element, kind)))
                element.clear()
            case "edge":
                edges.append((given["source"], given["target"], tags_of(element, kind)))
                stated_directed.add(given.get("directed"))
                element.clear()
            case "graph":
                directed = given.get("edgedefault") != "undirected"
                if ("false" if directed else "true") in stated_directed:
                    raise InputError("it mixes directed and undirected edges. Make all directed.")
                graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
                graph.graph.update(tags_of(element, kind))
                graph.add_nodes_from(nodes)
                graph.add_edges_from(edges)
                return graph
    raise KeyError("graph")
