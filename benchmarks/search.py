"""A search of 60 runs, beside a full grid of 512 and beside candidates drawn at random."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice, product
from pathlib import Path

import numpy as np

from benchmarks.small_city import small_city
from scenarios.search.optimisation import (
    Proposer,
    Ranking,
    RunHistory,
    at_random,
    confirm,
    explore,
    propose,
)
from scenarios.studies.space import Point, Space, space_of
from scenarios.tables.search import Aim, Floats, Goal, Limit

COLUMNS = "method", "vehicle-km avoided by its winner", "public cost"
BUDGET, RUNS, FRESH, SEARCHES, SIDE, FINALISTS = 200, 60, 10, 5, 8, 12
JUDGES = range(900_000, 900_020)
CITY = small_city(600)
LEVERS = {
    "policy.subsidy_per_passenger": [0, 2],
    "policy.subsidy_per_km": [0, 0.5],
    "matching.interval_s": [200, 900],
}
SPACE = space_of(LEVERS, CITY, "levers")
AIM = Aim([Goal("vehicle_km_saved", "maximise")], [Limit("public_cost", "at_most", BUDGET)], [])


@cache
def _run(point: Point | None, seed: int) -> Floats:
    changes = {"seed": seed} | (SPACE.changes(point) if point else {})
    summary = CITY.changed(changes).run(threads=1).summary
    return np.array([summary["vehicle_km_saved"], summary["public_cost"]])


def _effect(point: Point, seeds: Sequence[int]) -> Floats:
    """The mean of the kilometres avoided beyond the baseline, and of the cost."""
    return np.mean([_run(point, seed) - _run(None, seed) for seed in seeds], axis=0)


def _best_of_grid(side: int) -> Floats:
    """The finalists are told apart on the judges' own seeds, which flatters the grid."""
    grid = list(product(*(np.linspace(0, n - 1, side).round().astype(int) for n in SPACE.sizes)))
    km, cost = np.array([_effect(point, [0]) for point in grid]).T
    nearest = abs(cost - BUDGET).argmin()
    cost *= _effect(grid[nearest], JUDGES)[1] / cost[nearest]  # Seed 0 may be a dear day.
    finalists = np.argsort(np.where(cost <= 1.05 * BUDGET, -km, np.inf))[: FINALISTS * side // SIDE]
    judged = [_effect(grid[n], JUDGES) for n in finalists]
    return max((found for found in judged if found[1] <= BUDGET), key=lambda found: found[0])


def _searched(proposer: Proposer, seed: int) -> Floats:
    record = RunHistory(SPACE, lambda asked: np.array([_effect(p, [seed + s]) for p, s in asked]))
    explore(record, AIM, RUNS, FRESH, seed, proposer)
    chosen = confirm(record, AIM, FRESH).chosen
    return _effect(chosen[0], JUDGES) if chosen else np.zeros(2)


def _by_lot(space: Space, _: Ranking, wanted: int, rng: np.random.Generator) -> list[Point]:
    return list(islice(at_random(space, rng), wanted))


def measure(data: Path, repeats: int, size: float) -> Iterator[tuple[str, ...]]:
    side, searches = max(2, round(SIDE * size ** (1 / 3))), max(1, round(SEARCHES * size))
    best, cost = _best_of_grid(side)
    yield f"A grid of {side ** len(LEVERS)} runs", f"{best:.1f}", f"{cost:.0f}"
    for work, proposer in {"searches": propose, "random searches": _by_lot}.items():
        km, spent = np.array([_searched(proposer, 10_000 * (n + 1)) for n in range(searches)]).T
        yield (
            f"{searches} {work} of {RUNS} runs",
            f"{km.mean() / best:.1%} of that ({km.min() / best:.1%} to {km.max() / best:.1%})",
            f"{spent.min():.0f} to {spent.max():.0f}",
        )
