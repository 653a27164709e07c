"""Routing: a whole table beside SciPy's, new link times, and runs on larger and harder maps."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from benchmarks.measuring import Cost, Row, cost_of, median, turns
from benchmarks.real_hour import timed_run
from bidgen import Layer, Network, Router, load_network
from scenarios import Scenario

TRIPS, RETIMED_TRIPS = 20_000, 1_000
GRID_NODES, BLOCK_M, BLOCK_S = 90_000, 100.0, 10.0
_M_PER_DEGREE = 111_195


def measure(data: Path, repeats: int, size: float) -> Iterator[Row]:
    manhattan, porto = (
        load_network(data / f"roads/{city}.graphml.gz") for city in ("manhattan", "porto")
    )
    yield beside_scipy(manhattan, repeats)
    yield retimed(porto, repeats)
    maps = {"Manhattan": manhattan, "Porto": porto}
    maps["a uniform grid"] = uniform_grid(round((GRID_NODES * size) ** 0.5))
    yield from runs_on(maps, round(TRIPS * size))


def fastest_edges(network: Network) -> sparse.csr_array:
    """The first of the edges between two nodes is the fastest. SciPy would add them all up."""
    ends = np.array([network.edge_tail, network.edge_head])
    (tail, head), first = np.unique(ends, axis=1, return_index=True)
    return sparse.csr_array((network.edge_time_s[first], (tail, head)))


def beside_scipy(network: Network, repeats: int) -> Row:
    matrix, nodes = fastest_edges(network), np.arange(len(network.lat))
    # This compiles the kernels too. A graph of this size is never served from the cache.
    sampled_s = Router(network, method="table").between(nodes[::50, None], nodes)[0]
    np.testing.assert_allclose(sampled_s, dijkstra(matrix, indices=nodes[::50]), atol=1e-3)
    costs = [
        (cost_of(lambda: Router(network, method="table")), cost_of(lambda: dijkstra(matrix)))
        for _ in turns(repeats)
    ]
    ours, theirs = map(median, zip(*costs, strict=True))
    return Row(
        "The times and distances between all of Manhattan's nodes",
        ours,
        f"SciPy's Dijkstra takes {theirs.cpu_s / ours.cpu_s:.1f} times as long for times alone.",
    )


@contextmanager
def empty_cache() -> Iterator[None]:
    """Hide the stored hierarchies. The compiled kernels are still found."""
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, RIDEBID_CACHE=empty):
        yield


def retimed(network: Network, repeats: int) -> Row:
    random = np.random.default_rng(0)
    one_period(network, random)  # compiles
    periods = [one_period(network, random) for _ in turns(repeats)]
    whole, *parts = map(median, zip(*periods, strict=True))
    times, some, every = (part.cpu_s / whole.cpu_s for part in parts)
    return Row(
        "A whole router for Porto, from nothing",
        whole,
        f"New link times take {times:.0%} of that. With the routes of {RETIMED_TRIPS:,} trips they "
        f"take {some:.0%}, and with those of every node {every:.0%}.",
    )


def one_period(network: Network, random: np.random.Generator) -> tuple[Cost, ...]:
    """Each link is slowed by a factor of its own, from 1 to 3."""
    time_s = network.edge_time_s * random.uniform(1, 3, len(network.edge_time_s))
    layers = [Layer(time_s, np.zeros_like(time_s), time_s)]
    ends = random.integers(len(network.lat), size=(2, RETIMED_TRIPS))
    unknown = replace(network)
    with empty_cache():
        whole = cost_of(lambda: Router(unknown, layers).legs)
    return (
        whole,
        cost_of(lambda: Router(unknown, layers, method="labels")),
        cost_of(lambda: Router(unknown, layers, method="labels").between(*ends)),
        cost_of(lambda: Router(unknown, layers, method="labels").legs),
    )


def runs_on(maps: dict[str, Network], trips: int) -> Iterator[Row]:
    """From a saved network to the result tables, with no hierarchy at hand."""
    first = None
    with tempfile.TemporaryDirectory() as folder:
        for name, network in maps.items():
            network.save(roads := Path(folder, f"{name}.npz"))
            with empty_cache():
                run = timed_run(Scenario(roads=roads, demand={"rate_per_hour": trips}))
            first = first or run
            ratio = f"The simulation phase takes {run.trip_s / first.trip_s:.1f} times Manhattan's."
            yield Row(
                f"{trips:,} generated trips in an hour on {name}, of {len(network.lat):,} nodes",
                run.cost,
                "" if run is first else ratio,
            )


def uniform_grid(side: int) -> Network:
    """All of its blocks are alike, so a routing hierarchy has no main roads to lean on."""
    nodes = np.arange(side * side).reshape(side, side)
    one, other = np.append(nodes[:, :-1], nodes[:-1]), np.append(nodes[:, 1:], nodes[1:])
    tail, head = np.unique([np.append(one, other), np.append(other, one)], axis=1)
    lat, lon = np.array(np.divmod(nodes.ravel(), side)) * BLOCK_M / _M_PER_DEGREE
    blank = np.full(len(tail), "", object)
    return Network(
        node_ids=nodes.ravel(),
        lat=lat,
        lon=lon,
        edge_tail=tail,
        edge_head=head,
        edge_length_m=np.full(len(tail), BLOCK_M),
        edge_time_s=np.full(len(tail), BLOCK_S),
        edge_highway=blank,
        edge_name=blank,
        edge_osmid=blank,
        shape_start=np.zeros(len(tail) + 1, np.int64),
        shape_lat=np.empty(0),
        shape_lon=np.empty(0),
    )
