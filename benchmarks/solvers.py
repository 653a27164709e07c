"""The default solver beside HiGHS, and the published metaheuristics beside NiaPy's."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np

from benchmarks.measuring import Cost, Row, cost_of, median, median_cost, turns
from matching import Auction, Clearing, clear
from matching.objectives import Objective
from matching.spaces import Published, evaluate, published_problem
from scenarios.comparison import paper_auctions, read_auction

# From long runs of HiGHS. The larger one is not proven, but is within 0.003% of its bound.
OPTIMA = {"manhattan_1000x1500": 1371.4074, "manhattan_3000x4500": 4794.4284}
# HiGHS is asked only for about what `ccpso` proves of its own answer.
GAP, LIMIT_S = 0.005, 20.0
POPULATION, OUR_EVALUATIONS, THEIR_EVALUATIONS = 30, 1_000_000, 15_000


def measure(data: Path, repeats: int, size: float) -> Iterator[Row]:
    for name, optimum in OPTIMA.items():
        auction = read_auction(data / "auctions" / f"{name}.json.gz")
        yield beside_highs(auction, optimum, repeats, LIMIT_S * size)
    yield from beside_niapy(repeats, size)


def beside_highs(auction: Auction, optimum: float, repeats: int, limit_s: float) -> Row:
    clear(auction)
    clear(auction, "exact", options={"time_limit_s": 0})
    ours, our_value = _timed(auction, "ccpso", {}, repeats)
    theirs, their_value = _timed(auction, "exact", {"gap": GAP, "time_limit_s": limit_s}, repeats)
    ratio = f"{theirs.cpu_s / ours.cpu_s:,.0f} times as long"
    highs = (
        f"was stopped unfinished after {ratio}"
        if theirs.wall_s >= limit_s
        else f"takes {ratio} to prove a gap of {GAP:.1%}"
    )
    return Row(
        f"`ccpso` on {len(auction.driver_solo_cost):,} drivers' {len(auction.bid_cost):,} bids",
        ours,
        f"It finds {our_value / optimum:.2%} of the optimum. HiGHS {highs}, with "
        f"{their_value / optimum:.2%}.",
    )


def _timed(
    auction: Auction, solver: str, options: dict[str, float], repeats: int
) -> tuple[Cost, float]:
    """The median cost over some seeds, and the worst of their values."""
    answers: list[Clearing] = []

    def solve() -> None:
        answers.append(clear(auction, solver, seed=len(answers), options=options))

    cost = median(cost_of(solve) for _ in turns(repeats))
    return cost, min(answer.value for answer in answers)


def beside_niapy(repeats: int, size: float) -> Iterator[Row]:
    """Both sides call one compiled fitness function, on the study's 30×30 auction.

    NiaPy's vectors are cut at zero, which costs it less than drawing the bits costs us.
    """
    from niapy.algorithms import basic

    auction = paper_auctions()["30x30"]
    problem = published_problem(auction, Objective(name="incentive"))
    fitness = _compiled_fitness(problem.space)
    our_count, their_count = round(OUR_EVALUATIONS * size), round(THEIR_EVALUATIONS * size)
    for solver, peer in {
        "pso": partial(basic.ParticleSwarmAlgorithm, w=0.4, c1=0.4, c2=0.6),
        "de1": partial(basic.DifferentialEvolution, crossover_probability=0.5),
        "firefly": partial(basic.FireflyAlgorithm, alpha=0.2, beta0=1.0, gamma=0.2),
    }.items():
        run = partial(clear, auction, solver, objective="incentive", as_published=True)
        run(options={"generations": 1})
        options = {"population": POPULATION, "evaluations": our_count}
        ours = median_cost(partial(run, options=options), repeats)
        theirs = cost_of(partial(_run_niapy, peer, fitness, problem.dimensions, their_count))
        ratio = theirs.cpu_s / their_count / (ours.cpu_s / our_count)
        yield Row(
            f"`{solver}` as published, for {our_count:,} evaluations",
            ours,
            f"An evaluation takes NiaPy {ratio:.0f} times as long.",
        )


def _compiled_fitness(space: Published) -> Callable[[np.ndarray], float]:
    """With the auction compiled in, so that a call from Python passes the vector alone."""

    @numba.njit
    def fitness(vector: np.ndarray) -> float:
        own = Published(*space[:-1], np.empty(len(space.slack)))
        return -evaluate(own, (vector > 0).view(np.uint8))

    fitness(np.zeros(space.terms.shape[1]))
    return fitness


def _run_niapy(
    peer: Any, fitness: Callable[[np.ndarray], float], dimensions: int, evaluations: int
) -> None:
    from niapy.problems import Problem
    from niapy.task import Task

    class Fitness(Problem):
        def _evaluate(self, vector: np.ndarray) -> float:
            return fitness(vector)

    task = Task(Fitness(dimensions, -4, 4), max_evals=evaluations)
    peer(population_size=POPULATION, seed=0).run(task)
    if task.evals != evaluations:
        raise RuntimeError(f"NiaPy made {task.evals} evaluations, not {evaluations}.")
