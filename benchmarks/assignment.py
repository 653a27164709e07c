"""The user equilibrium beside AequilibraE's bi-conjugate Frank-Wolfe, and from a warm start.

Both sides start from arrays, on one thread. Ours includes its preparation, while AequilibraE's
graph and matrix are built off the clock. It runs once, being slow.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import Cost, Row, median_cost
from benchmarks.peers import AEQUILIBRAE
from bidgen import Links, VehicleClass, equilibrate, load_network, loading_points, road_links
from scenarios.assignment import tntp
from scenarios.inputs import TripOptions, place_trips

GAP, THREADS = 1e-6, 1
# The weights of a unit of toll and of length, and the relative gap. The last digit of the gap would
# cost AequilibraE a minute on the largest network.
NETWORKS = {
    "Sioux Falls": (0, 0, GAP),
    "Anaheim": (0, 0, GAP),
    "Barcelona": (0, 0, GAP),
    "Chicago Sketch": (0.02, 0.04, 10 * GAP),
}


def problem(folder: Path, name: str, task: Path) -> tuple[Links, VehicleClass]:
    """Read a network, and write it to `task` for the other side."""
    stem = name.replace(" ", "")
    links, length, toll, header = tntp.read_network(folder / f"{stem}_net.tntp")
    matrix = tntp.read_matrix(next(folder.glob(f"{stem}_trips.*")))
    fixed_cost = NETWORKS[name][0] * toll + NETWORKS[name][1] * length
    demand = np.zeros((int(header["NUMBER OF ZONES"]),) * 2)
    demand[matrix.origin - 1, matrix.destination - 1] = matrix.vehicles
    np.savez(
        task,
        a_node=links.node_ids[links.tail],
        b_node=links.node_ids[links.head],
        **{key: getattr(links, key) for key in ("free_time", "capacity", "b", "power")},
        fixed_cost=fixed_cost,
        demand=demand,
        is_blocked=not links.through.all(),
    )
    ends = np.searchsorted(links.node_ids, [matrix.origin, matrix.destination])
    return links, VehicleClass(*ends, matrix.vehicles, fixed_cost=fixed_cost)


def objective(links: Links, vehicles: VehicleClass, flow: np.ndarray) -> float:
    delay = links.b * (flow / links.capacity) ** links.power / (links.power + 1)
    return float(flow @ (links.free_time * (1 + delay) + vehicles.fixed_cost))


def beside_aequilibrae(folder: Path, name: str, gap: float, repeats: int) -> Row:
    with tempfile.TemporaryDirectory() as scratch:
        links, vehicles = problem(folder, name, task := Path(scratch) / "task.npz")
        peer = AEQUILIBRAE.run(task, gap, THREADS)
    solve = partial(equilibrate, links, [vehicles], gap=gap, threads=THREADS)
    found, ours = solve(), median_cost(solve, repeats)
    if max(found.relative_gap, peer["gap"]) > gap:
        raise RuntimeError(f"On {name} the gaps are {found.relative_gap} and {peer['gap']}.")
    apart = abs(objective(links, vehicles, np.array(peer["flow"])) / found.objective - 1)
    return Row(
        f"Traffic assignment on {name}, to a gap of {gap:.0e}".replace("e-0", "e-"),
        ours,
        f"AequilibraE {AEQUILIBRAE.version} takes {Cost(*peer['cost']).cpu_s / ours.cpu_s:,.0f} "
        f"times as long, and its objective differs by {apart:.4%}.",
        is_headline=name == "Chicago Sketch",
    )


def warm_start(place: str, folder: Path, zone_id: str, repeats: int, size: float) -> Row:
    """Half of the car commuters, in three classes. Then a fiftieth of those alone form carpools."""
    network = load_network(next(folder.glob("roads.*")))
    columns = {"trips": "car_driver", "origin_zone": "geo_code1", "destination_zone": "geo_code2"}
    options = TripOptions(
        columns=columns,
        zones=folder / "zones.geojson",
        zone_id=zone_id,
        profile=(1,),
        sample=size / 2,
    )
    trips = place_trips(folder / "flows.csv", options, network).frame.query("skip_reason == ''")
    links, lots = road_links(network), np.random.default_rng(0).random(len(trips))
    cars = VehicleClass(*trips[["origin", "destination"]].to_numpy().T, np.ones(len(trips)))
    cars = cars.gathered(loading_points(network, links, [cars], 200))

    def classes(alone: float) -> list[VehicleClass]:
        per_m = np.array([0.03, 0.015, 0.01])
        kind = np.digitize(lots, [alone, 0.95])
        return [
            replace(cars, vehicles=1.0 * (kind == n), fixed_cost=cost * network.edge_length_m)
            for n, cost in enumerate(per_m)
        ]

    cold = partial(equilibrate, links, classes(0.8), gap=GAP, threads=THREADS)
    warm = partial(equilibrate, links, classes(0.784), gap=GAP, threads=THREADS, start=cold())
    from_cold, from_warm = median_cost(cold, repeats), median_cost(warm, repeats)
    return Row(
        f"{len(trips):,} cars in three classes on {place}'s {len(network.lat):,} nodes",
        from_cold,
        f"After 2% change class, a warm start takes {from_warm.cpu_s / from_cold.cpu_s:.0%} of it.",
    )


def measure(data: Path, repeats: int, size: float) -> Iterator[Row]:
    for name, (*_, gap) in NETWORKS.items():
        yield beside_aequilibrae(data / "assignment", name, gap / size**2, repeats)
    regions = data / "regions"
    yield warm_start("the Isle of Wight", regions / "isle-of-wight", "geo_code", repeats, size)
    yield warm_start("Leeds", regions / "leeds", "msoa11cd", repeats, size)
