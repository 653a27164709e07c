"""The real hour's simulation phase, beside RidePy on the same graph and trips."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import Cost, Row
from benchmarks.peers import RIDEPY
from benchmarks.real_hour import median_run, real_hour, timed_run
from benchmarks.routing import fastest_edges
from bidgen import load_network
from scenarios import Scenario

CARS, STOP_S = 1000, 60


def task_for_ridepy(scenario: Scenario, stop_s: float) -> dict[str, object]:
    """The usable trips with their windows. Cars start where trips do."""
    network, edges = load_network(scenario.roads.file), {}
    for (tail, head), time_s in fastest_edges(network).todok().items():
        ends = tuple(sorted((int(tail), int(head))))
        edges[ends] = min(edges.get(ends, np.inf), float(time_s))
    trips = scenario.run().trips.query("outcome != 'skipped'").sort_values("earliest_departure_s")
    start_s = trips["earliest_departure_s"].min()
    columns = [(trips[name] - start_s) for name in ("earliest_departure_s", "latest_arrival_s")]
    columns += [
        network.locate(trips[f"{end}_node"].astype(int)) for end in ("origin", "destination")
    ]
    return {
        "nodes": len(network.lat),
        "edges": list(edges),
        "times_s": list(edges.values()),
        "cars": np.random.default_rng(0).choice(columns[2], CARS).tolist(),
        "trips": list(zip(*(column.tolist() for column in columns), strict=True)),
        "stop_s": stop_s,
    }


def measure(data: Path, repeats: int, size: float) -> Iterator[Row]:
    hour, stop_s = real_hour(data, size), STOP_S * size
    with tempfile.TemporaryDirectory() as scratch:
        task = Path(scratch) / "task.json"
        task.write_text(json.dumps(task_for_ridepy(hour, stop_s)))
        before = [timed_run(hour) for _ in range(min(repeats, 2))]
        theirs = RIDEPY.run(task)
    ours, cost = median_run(before + [timed_run(hour) for _ in before]), Cost(*theirs["cost"])
    their_rate = theirs["handled"] / cost.cpu_s
    yield Row(
        f"RidePy {RIDEPY.version} on the same trips, stopped after {stop_s:g} s",
        cost,
        f"It handles {their_rate:.1f} trips a second. ridebid simulates "
        f"{1 / ours.trip_s / their_rate:,.0f} times as many, though its job is a different one.",
        is_headline=True,
    )
