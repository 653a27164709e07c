"""Running an assignment: from users' files to an equilibrium, and from that to tables.

Flows on links are in car equivalents an hour, which is what the curves and capacities are in.
Totals such as vehicle-km count each vehicle once, whatever its size.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bidgen import Equilibrium, Links, VehicleClass, equilibrate
from matching import InputError
from scenarios.assignment import tntp
from scenarios.assignment.demand import HourlyDemand, demand_of, loses_many
from scenarios.assignment.result import FORMAT_VERSION, KIND, Assignment
from scenarios.assignment.supply import Supply, supply_of
from scenarios.assignment.vehicle_classes import VehicleType
from scenarios.settings.scenario import ScenarioSettings
from scenarios.settings.toml_files import plain

_JAMMED = 1.5  # Beyond this ratio of flow to capacity, the BPR curve describes no real road.


def assign(
    roads: object,
    trips: object,
    settings: Mapping[str, Any] | None = None,
    *,
    gap: float | None = None,
    threads: int | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Assignment:
    """Load trips onto roads until no driver has a cheaper route.

    Parameters
    ----------
    roads, trips
        TNTP files, or whatever a `Scenario` takes as ``roads.file`` and ``trips.file``.
    settings
        Any of ``traffic.*``, ``trips.*``, ``roads.snap_m``, ``roads.time_of_day`` and ``seed``, as
        in ``{"traffic.distance_weight": 0.04}``.
    gap
        Short for ``traffic.gap``: the relative gap to reach, 1e-6 by default. If it is not
        reached, ``summary["converged"]`` is false.
    threads
        How many cores to use; all by default. It changes no result.
    progress
        Called now and then with the work done and the work in all.
    """
    return run(settings_of(roads, trips, settings or {}, gap), threads, progress)


def settings_of(
    roads: object, trips: object, changes: Mapping[str, Any], gap: float | None
) -> ScenarioSettings:
    """Check the settings of an assignment, and refuse any that would do nothing in one."""
    if roads is None or trips is None:
        raise InputError("An assignment needs both roads and trips.")
    usable = "traffic", "trips", "roads.snap_m", "roads.time_of_day", "seed"
    for_runs = {name for name, about in ScenarioSettings.about().items() if about.only_in_runs}
    for key, value in changes.items():
        for name in [f"{key}.{inner}" for inner in value] if isinstance(value, Mapping) else [key]:
            name = name.strip().casefold()
            if not name.startswith(usable) or name in ("trips", "trips.file"):
                raise InputError(
                    f"{name} has no effect here. Set only traffic.KEY, trips.KEY, roads.snap_m, "
                    "roads.time_of_day or seed."
                )
            if name in for_runs:
                raise InputError(f"{name} has no effect here. It is for `ridebid run`.")
    files = ScenarioSettings(roads=roads, trips=trips)
    return files.changed({**changes, **({} if gap is None else {"traffic.gap": gap})})


def run(
    settings: ScenarioSettings,
    threads: int | None = None,
    progress: Callable[[float, float], None] | None = None,
    say: Callable[[str], None] = lambda _: None,
) -> Assignment:
    """Read, assign and tabulate.

    `say` is given the notes before the long part, so that a user can stop a wrong input.
    """
    began_s = time.process_time()
    supply, demand = _read(settings)
    for note in (notes := supply.notes + demand.notes):
        say(note)
    read_s = time.process_time()
    _load_kernels()
    ready_s = time.process_time()
    found = equilibrate(
        supply.links,
        list(demand.classes.values()),
        gap=settings.traffic.gap,
        max_iterations=settings.traffic.max_iterations,
        threads=threads,
        progress=progress,
    )
    cpu_s = {
        "reading_cpu_s": read_s - began_s,
        "compiling_cpu_s": ready_s - read_s,
        "assignment_cpu_s": time.process_time() - ready_s,
    }
    links = _links_table(supply, demand, found)
    summary = {
        "format_version": FORMAT_VERSION,
        "ridebid_version": version("ridebid"),
        "ridebid_kind": KIND,
        **_figures(found, links, demand),
        "timings": {name: round(value, 4) for name, value in cpu_s.items()},
        "warnings": [*supply.warnings, *demand.warnings, *_on_outcome(settings, supply, found)],
        "notes": notes,
        "settings": _as_used(settings),
    }
    return Assignment(summary, links, pd.DataFrame(found.convergence).round({"cpu_s": 4}))


def _read(settings: ScenarioSettings) -> tuple[Supply, HourlyDemand]:
    """The links, and the trips on them.

    Trips usually go onto the connected part of the roads, where every trip has a route. They get
    the whole network as it was coded if they go by its own zones, or if that part will not do.
    """
    matrix = tntp.read_matrix(settings.trips.file) if tntp.is_tntp(settings.trips.file) else None
    header = matrix.header if matrix else {}

    @cache
    def on_all_roads() -> tuple[Supply, HourlyDemand]:
        supply = supply_of(settings, header, connected=False)
        return supply, demand_of(settings, supply, matrix, connected=False)

    may_need_all = not (settings.trips.zones or tntp.is_tntp(settings.roads.file))
    try:
        supply = supply_of(settings, header, connected=True)
        if may_need_all and supply.has_zones and on_all_roads()[1].by_id:
            return on_all_roads()
        demand = demand_of(settings, supply, matrix, connected=True)
    except InputError:
        if not may_need_all:
            raise
        return on_all_roads()
    return on_all_roads() if may_need_all and loses_many(demand) else (supply, demand)


def _load_kernels() -> None:
    """Solve two parallel links, so that compiling or fetching the code is timed apart."""
    start, end, ones = np.array([0, 0]), np.array([1, 1]), np.ones(2)
    curves = {"free_time": ones, "capacity": ones, "b": ones, "power": ones}
    links = Links(node_ids=np.arange(2), tail=start, head=end, **curves, through=None)
    equilibrate(links, [VehicleClass(start, end, ones)], threads=1)


def _links_table(supply: Supply, demand: HourlyDemand, found: Equilibrium) -> pd.DataFrame:
    """A row for each link. Classes of vehicle add their own flows, and the sum of those."""
    links, by_class = supply.links, {}
    if _has_classes(demand):
        flows = zip(demand.classes, found.class_flow, strict=True)
        by_class = {"vehicles": found.class_flow.sum(axis=0)}
        by_class |= {f"vehicles_{name}": flow for name, flow in flows}
    return pd.DataFrame(
        {
            "from_node": links.node_ids[links.tail],
            "to_node": links.node_ids[links.head],
            "flow": found.flow,
            "time_s": np.where(links.closed, np.nan, found.time * supply.unit_s),
            "capacity": links.capacity,
            "free_flow_time_s": np.where(links.closed, np.nan, links.free_time * supply.unit_s),
            **supply.columns,
            **by_class,
        }
    )


def _has_classes(demand: HourlyDemand) -> bool:
    return list(demand.types.values()) not in ([], [VehicleType()])


def _figures(found: Equilibrium, links: pd.DataFrame, demand: HourlyDemand) -> dict[str, Any]:
    """The summary's figures, for all vehicles and for each class."""
    figures: dict[str, Any] = {
        "converged": bool(found.converged),
        "relative_gap": found.relative_gap,
        "objective": found.objective,
        "iterations": found.convergence[-1].iteration,
        "vehicles": demand.vehicles,
        "left_out": demand.left_out,
        **_totals(links, links.get("vehicles", links["flow"])),
    }
    if _has_classes(demand):
        figures["classes"] = {
            name: {
                "vehicles": float(trips.vehicles.sum()),
                "car_equivalent": trips.car_equivalent,
                **_totals(links, links[f"vehicles_{name}"]),
            }
            for name, trips in demand.classes.items()
        }
    return figures


def _totals(links: pd.DataFrame, vehicles: pd.Series) -> dict[str, float | None]:
    """The time and distance of the vehicles on the links. A TNTP file's lengths have no unit."""
    time_s, has_lengths = links["time_s"], "length_m" in links
    return {
        "vehicle_hours": float((vehicles * time_s).sum() / 3600),
        "delay_hours": float((vehicles * (time_s - links["free_flow_time_s"])).sum() / 3600),
        "vehicle_km": float((vehicles * links["length_m"]).sum() / 1000) if has_lengths else None,
    }


def _on_outcome(settings: ScenarioSettings, supply: Supply, found: Equilibrium) -> Iterator[str]:
    """Warn of overloaded roads, and of a gap that was not reached."""
    # Some TNTP files give every link a capacity of 1, and put the rest into b.
    if supply.network and (jammed := found.flow > _JAMMED * supply.links.capacity).any():
        yield (
            f"These edges carry over {_JAMMED:g} times their capacity, so their times mean little: "
            f"{supply.links.named(jammed)}. Check the capacities, and that the trips are an hour's."
        )
    if not found.converged:
        yield (
            f"Not converged: after {settings.traffic.max_iterations:,} iterations the relative gap "
            f"is still {found.relative_gap:.2e}, above {settings.traffic.gap:g}. The results are "
            "those reached so far. Raise traffic.max_iterations."
        )


def _as_used(settings: ScenarioSettings) -> dict[str, Any]:
    """The settings for the summary, less any data that was given in place of a file."""
    used = {name: plain(getattr(settings, name)) for name in ("seed", "roads", "trips", "traffic")}
    for name in "roads", "trips":
        if not isinstance(getattr(settings, name).file, Path):
            used[name].pop("file")
    return used
