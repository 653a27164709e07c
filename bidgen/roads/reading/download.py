"""Fetching the roads of a place or a bounding box through OSMnx."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import networkx as nx
import osmnx
import requests
import shapely

from bidgen.roads.geography import METRES_PER_DEGREE
from bidgen.roads.preparing.source import Source, edges_of_way
from bidgen.roads.reading.extracts import refuse_partial
from bidgen.roads.reading.graphs import read_graph
from bidgen.roads.rules.lanes import LANE_KEYS, lanes_of
from bidgen.roads.rules.speed_limits import SPEED_KEYS, STREET_CLASSES, limit_kmh
from bidgen.roads.rules.tags import ACCESS_KEYS, AGAINST, ONEWAY_KEYS, access_of, carpool_occupancy
from bidgen.roads.rules.time_of_day import CONDITIONAL_KEYS, ConditionalTags, TimeOfDay
from matching import InputError

MAX_AREA_KM2 = 20_000
RETRY_WAITS_S = (10, 30)
MAX_STATUS_CHECKS = 24  # OSMnx makes one every five seconds while the server has no free slot

_BUSY = (429, 504)
_STREETS = f'["highway"~"^({"|".join(STREET_CLASSES)})$"]'
_TAGS = {"highway", "name", "area", "junction", "oneway"}
_TAGS |= {*ONEWAY_KEYS, *ACCESS_KEYS, *LANE_KEYS, *SPEED_KEYS, *CONDITIONAL_KEYS}
_TRY_LATER = "Try again later, or give an .osm.pbf extract to work offline."


def download(place: str | None, bbox: tuple[float, ...] | None, when: TimeOfDay | None) -> Source:
    """Ask the servers that ``osmnx.settings`` names for the public roads of an area."""
    try:
        with _osmnx_settings():
            area = shapely.box(*bbox) if bbox else osmnx.geocode_to_gdf(place).union_all()
            _check_size(area)
            _check_server()
            ways = osmnx.graph_from_polygon(
                area, custom_filter=_STREETS, retain_all=True, simplify=False
            )
    except InputError:
        raise
    except requests.JSONDecodeError as error:
        raise InputError(f"the server's answer is cut short or is no data. {_TRY_LATER}") from error
    except OSError as error:
        raise InputError(
            f"OpenStreetMap's servers cannot be reached ({type(error).__name__}). Check the "
            "connection, or give a GraphML file or an .osm.pbf extract to work offline."
        ) from error
    except (ValueError, TypeError) as error:
        raise InputError(
            f"OpenStreetMap gave no roads for it ({error}). Check the name or the box on "
            "openstreetmap.org, or try again later."
        ) from error
    conditional = ConditionalTags(when)
    source = read_graph(_simplified(ways, conditional), None)
    source.notes += conditional.notes()
    return source


def _simplified(ways: Any, conditional: ConditionalTags) -> Any:
    """Apply the rules before OSMnx merges ways, since that mixes their tags up."""
    graph = nx.MultiDiGraph(**ways.graph)
    resolved = {}
    for first, last, way in ways.edges(data=True):
        ends = (last, first) if way.get("oneway") in AGAINST else (first, last)
        if way["osmid"] not in resolved:
            resolved[way["osmid"]] = conditional.resolved(way)
        for tail, head, tags, side, is_two_way in edges_of_way(*ends, resolved[way["osmid"]]):
            if access := access_of(tags, side):
                own = {key: tags[key] for key in ("osmid", "highway", "name") if key in tags}
                lanes = lanes_of(tags, side, is_two_way)
                for key, value in [
                    ("maxspeed", limit_kmh(tags, side)),
                    ("lanes", sum(lanes)),
                    ("lanes:bus", lanes.bus),
                    ("lanes:hov", lanes.carpool),
                    ("hov:minimum", lanes.carpool and carpool_occupancy(tags, side)),
                ]:
                    own |= {key: value} if value > 0 else {}
                if access.min_occupancy > 1:
                    own |= {"access": "hov", "hov:minimum": access.min_occupancy}
                elif access.is_local:
                    own["access"] = "destination"
                graph.add_edge(tail, head, length=way["length"], oneway=True, **own)
    graph.add_nodes_from((node, ways.nodes[node]) for node in list(graph))
    return osmnx.simplify_graph(
        graph, edge_attrs_differ=["access", "hov:minimum", "lanes:bus", "lanes:hov"]
    )


def _check_size(area: Any) -> None:
    km2 = area.area * (METRES_PER_DEGREE / 1000) ** 2 * math.cos(math.radians(area.centroid.y))
    if km2 > MAX_AREA_KM2:
        raise InputError(
            f"the area is {km2:,.0f} km², over the limit of {MAX_AREA_KM2:,}. Name a smaller one "
            "(a bbox is west, south, east, north), or give an .osm.pbf extract."
        )


def _check_server() -> None:
    """Fail now: OSMnx waits a minute for a server that it cannot reach."""
    options = {"timeout": 20, "headers": {"User-Agent": osmnx.settings.http_user_agent}}
    status = f"{osmnx.settings.overpass_url.rstrip('/')}/status"
    requests.get(status, **(options | osmnx.settings.requests_kwargs))


class _Answers:
    """Sees each answer before OSMnx, which would retry for ever and accept a partial one."""

    def __init__(self) -> None:
        self._status_checks = 0

    def __call__(self, response: Any, **options: Any) -> Any:
        for wait_s in RETRY_WAITS_S:
            if response.status_code in _BUSY:
                response.close()
                time.sleep(wait_s)
                response = response.connection.send(response.request, **options)
        answer = f"{response.status_code} {response.reason}"
        if response.status_code in _BUSY:
            tries = len(RETRY_WAITS_S) + 1
            raise InputError(
                f"the server is busy: it answered {answer} {tries} times. {_TRY_LATER}"
            )
        is_status = response.url.endswith("/status")
        self._status_checks = self._status_checks + 1 if is_status else 0
        if self._status_checks > MAX_STATUS_CHECKS:
            raise InputError(f"the server is busy: it has had no free slot for long. {_TRY_LATER}")
        if not is_status and not response.is_redirect:
            if not response.ok:
                raise InputError(f"the server answered {answer}. {_TRY_LATER}")
            if isinstance(content := response.json(), dict):
                refuse_partial(str(content.get("remark", "")))
        return response


@contextmanager
def _osmnx_settings() -> Iterator[None]:
    """Change OSMnx's global settings for one download, and then put the user's back."""
    own = {
        "use_cache": False,  # the prepared network is cached; OSMnx would leave a folder here
        "all_oneway": True,  # which leaves the one-way tags as they are
        "useful_tags_way": sorted(_TAGS),
        "requests_kwargs": osmnx.settings.requests_kwargs | {"hooks": {"response": _Answers()}},
    }
    usual = {name: getattr(osmnx.settings, name) for name in own}
    vars(osmnx.settings).update(own)
    try:
        yield
    finally:
        vars(osmnx.settings).update(usual)
