"""AequilibraE's side of the `assignment` benchmark. It runs in AequilibraE's own environment."""

import json
import os
import sys

os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"  # read on import

import numpy as np
import pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass
from measuring import cost_of  # beside this script

MOST_ITERATIONS = 5000


def cars_of(task: dict) -> TrafficClass:
    demand, is_blocked = task.pop("demand"), bool(task.pop("is_blocked"))
    zones, graph = np.arange(1, len(demand) + 1), Graph()
    links = pd.DataFrame(task).assign(link_id=np.arange(1, len(task["b"]) + 1), direction=1)
    # It refuses a time of 0 and a power below 1, which only links with b = 0 have.
    graph.network = links.assign(
        free_time=links["free_time"].clip(lower=1e-9), power=links["power"].clip(lower=1)
    )
    graph.prepare_graph(zones)
    graph.set_graph("free_time")
    graph.set_skimming([])
    graph.set_blocked_centroid_flows(is_blocked)
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["cars"], memory_only=True)
    matrix.index[:], matrix.matrices[:, :, 0] = zones, demand
    matrix.computational_view(["cars"])
    cars = TrafficClass("cars", graph, matrix)
    if links["fixed_cost"].any():
        cars.set_fixed_cost("fixed_cost")
    return cars


def solve(task: dict, gap: float, threads: int) -> dict:
    assignment, link_ids = TrafficAssignment(), np.arange(1, len(task["b"]) + 1)
    assignment.set_classes([cars_of(task)])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("free_time")
    assignment.set_cores(threads)  # first, as the algorithm keeps the number that it finds
    assignment.set_algorithm("bfw")
    assignment.max_iter, assignment.rgap_target = MOST_ITERATIONS, gap
    cost = cost_of(assignment.execute)
    report = assignment.report()
    return {
        "cost": cost,
        "gap": float(report["rgap"].iloc[-1]),
        "iterations": len(report),
        "flow": assignment.results()["PCE_tot"].reindex(link_ids).fillna(0).tolist(),
    }


if __name__ == "__main__":
    task, gap, threads = sys.argv[1:]
    print(json.dumps(solve(dict(np.load(task)), float(gap), int(threads))))
