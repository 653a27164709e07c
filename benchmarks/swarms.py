"""Each search beside random sampling with the same decoder, on auctions that none was tuned on."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.stats import wilcoxon

from benchmarks.commutes import campus
from benchmarks.real_hour import real_hour
from matching import Auction, clear, prices_of, solver_options
from scenarios import Scenario, read_auction
from scenarios.comparison.paper import ALGORITHMS

COLUMNS = (
    "solver",
    "3,000 drivers' taxi trips",
    "a 5-minute round of the real hour",
    "a campus of 1,500",
    "600 people from 12 homes",
)
SEEDS = 10
# The budgets that a simulation gives to `ccpso`, and to the other searches.
EVALUATIONS, LONG = 32, 200


def auctions_to_tune_on(data: Path) -> list[Auction]:
    files = (data / f"auctions/manhattan_{size}.json.gz" for size in ("300x450", "1000x1500"))
    return [*map(read_auction, files), _round(campus(data / "roads/delft.graphml.gz", 500), 1)]


def auctions_to_judge_on(data: Path) -> list[Auction]:
    manhattan = data / "roads/manhattan.graphml.gz"
    return [
        read_auction(data / "auctions/manhattan_3000x4500.json.gz"),
        _round(real_hour(data).changed({"matching.interval_s": 300}), 6),
        _round(campus(manhattan, 1_500, seed=1), 1),
        _round(campus(manhattan, 600, seed=2, homes=12), 1),
    ]


def _round(scenario: Scenario, number: int) -> Auction:
    return scenario.changed({"matching.save_rounds": [number]}).run().auctions[number]


def shares_of_bound(auction: Auction, seeds: int, solver: str, **options: float) -> list[float]:
    if "evaluations" in solver_options(solver):
        options = {"evaluations": EVALUATIONS, "gap": 0} | options
    given = {"options": options, "prices": prices_of(auction)}
    found = (clear(auction, solver, seed=seed, **given) for seed in range(seeds))
    return [clearing.value / clearing.bound for clearing in found]


def measure(data: Path, repeats: int, size: float) -> Iterator[tuple[str, ...]]:
    """Bold differs from the control at p < 0.01."""
    auctions, seeds = auctions_to_judge_on(data), max(2, round(SEEDS * size))
    searches = {"`random`, the control": {"solver": "random"}}
    searches |= {f"`{name}`": {"solver": name} for name in ("ccpso", *ALGORITHMS)}
    searches |= {
        "`ccpso` with `v_max=0`: its groups, but bits by coin toss": {
            "solver": "ccpso",
            "v_max": 0,
        },
        "*one* random point, decoded": {"solver": "random", "evaluations": 1},
        "`greedy`": {"solver": "greedy"},
        f"`pso`, {LONG} evaluations": {"solver": "pso", "evaluations": LONG},
        f"`alpso`, {LONG} evaluations": {"solver": "alpso", "evaluations": LONG},
    }
    found: dict[str, list[list[float]]] = {}
    for work, search in searches.items():
        found[work] = [shares_of_bound(auction, seeds, **search) for auction in auctions]
        yield work, *map(_figure, found[work], next(iter(found.values())))
    for budget, suffix in {EVALUATIONS: "", LONG: f", {LONG} evaluations"}.items():
        pairs = found[f"`alpso`{suffix}"], found[f"`pso`{suffix}"]
        yield f"Seeds on which `alpso` beats and trails `pso`, at {budget}", *map(_tally, *pairs)


def _tally(shares: list[float], others: list[float]) -> str:
    return f"{np.greater(shares, others).sum()} and {np.less(shares, others).sum()}"


def _figure(shares: list[float], control: list[float]) -> str:
    differs = shares != control and wilcoxon(shares, control).pvalue < 0.01
    return f"**{100 * np.mean(shares):.2f}**" if differs else f"{100 * np.mean(shares):.2f}"
