"""The real hour, busier and longer demand made from it, and the timing of a run beside it."""

import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from benchmarks.measuring import Cost, cost_of, median, turns
from bidgen import load_network
from scenarios import Result, Scenario


class Run(NamedTuple):
    """A run on one thread. `cost` is from files to tables, without compiling.

    `simulation_s` is the CPU time of the simulation phase, which leaves out reading, the routing
    table and the result tables.
    """

    cost: Cost
    simulation_s: float
    summary: dict[str, Any]
    rounds: pd.DataFrame

    @property
    def trips(self) -> int:
        return self.summary["trips"] - self.summary["skipped"]

    @property
    def trip_s(self) -> float:
        return self.simulation_s / self.trips


def timed_run(scenario: Scenario) -> Run:
    results: list[Result] = []
    cost = cost_of(lambda: results.append(scenario.run(threads=1)))
    summary, rounds = results[0].summary, results[0].rounds
    cost = cost._replace(cpu_s=cost.cpu_s - summary["timings"]["compiling_cpu_s"])
    return Run(cost, summary["timings"]["simulation_cpu_s"], summary, rounds)


def median_run(runs: list[Run]) -> Run:
    simulation_s = statistics.median(run.simulation_s for run in runs)
    return runs[0]._replace(cost=median(run.cost for run in runs), simulation_s=simulation_s)


def sampled(scenario: Scenario, size: float) -> Scenario:
    return scenario.changed({"trips.sample": size}) if size < 1 else scenario


def real_hour(data: Path, size: float = 1) -> Scenario:
    roads, trips = data / "roads/manhattan.graphml.gz", data / "trips/nyc_hour.csv"
    return sampled(Scenario(roads=roads, trips=trips), size)


def like_the_real_hour(data: Path, *, trips: int, hours: int) -> Scenario:
    """Real trips at new random times, with both ends moved to one of the eight nearest nodes.

    Exact copies would be all too easy to match.
    """
    scenario, random = real_hour(data), np.random.default_rng(0)
    network = load_network(scenario.roads.file)
    real = scenario.run().trips.query("outcome != 'skipped'")
    drawn = real.sample(trips, replace=True, random_state=0)
    points = np.column_stack([network.lat, network.lon * np.cos(np.radians(network.lat))])
    nearest = KDTree(points).query(points, k=8)[1]
    table = pd.DataFrame({"departure": random.uniform(0, 3600 * hours, trips).round()})
    for end in "origin_node", "destination_node":
        nodes = network.locate(drawn[end].to_numpy(np.int64))
        table[end] = network.node_ids[nearest[nodes, random.integers(8, size=trips)]]
    table["passenger_count"] = drawn["party"].to_numpy(np.int64)
    return scenario.changed({"trips.file": table, "trips.time_unit": "seconds"})


class Reference:
    """A scenario that is run before and after each piece of work, to give that work a ratio.

    A drift in the machine's speed then falls on both sides. `runs` holds all of its own runs.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        scenario.run()  # loads the kernels, and makes the routing table
        self.runs = [timed_run(scenario)]

    def beside(
        self, scenario: Scenario, repeats: int, timed: Callable[[Scenario], Run] = timed_run
    ) -> tuple[Run, float]:
        """A scenario's run, and its simulation time for each trip over the reference's."""
        runs, ratios = [], []
        for _ in turns(repeats):
            runs.append(timed(scenario))
            self.runs.append(timed_run(self._scenario))
            ratios.append(runs[-1].trip_s / statistics.fmean(run.trip_s for run in self.runs[-2:]))
        return median_run(runs), statistics.median(ratios)
