"""Running an update rule in a search space until its budget is spent.

Compiled code runs a batch of generations at a time, and returns to Python between batches so that
a time limit and Ctrl-C are heard.
"""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from matching.auction import Floats, Integers
from matching.common.compiled import body_of, kernel, step
from matching.common.errors import InputError
from matching.spaces import INFEASIBLE, Bits, Problem
from matching.swarms.population import (
    BEST_EVER,
    LEADER,
    Swarm,
    draw_position,
    generation,
    is_out_of_budget,
    new_swarm,
    try_particle,
)
from matching.swarms.rules import Alpso, Ccpso, Clpso, De, Firefly, Pso

MAX_SWARM_BITS = 100_000_000

# Compiled code returns after about this many bits, for the clock and for Ctrl-C.
_BITS_PER_CALL = 200_000
_GENERATIONS_PER_CALL = 1_000


class Budget(NamedTuple):
    """A search ends at the first of these, or at `enough` after `usual` evaluations."""

    generations: int
    evaluations: int
    target: float
    deadline_s: float
    usual: int
    enough: float


class Trace(NamedTuple):
    """The best point of a search, and its best fitness and evaluations after each generation."""

    bits: Bits
    feasible: bool
    curve: Floats
    curve_evaluations: Integers


class Sampling(NamedTuple):
    """The control: every point is drawn afresh, as the first population is."""


def run_swarm(
    name: str,
    options: Mapping[str, Any],
    problem: Problem,
    budget: Budget,
    rng: np.random.Generator,
) -> Trace:
    """Search `problem` with the rule called `name`, and return the best point with its history."""
    population, dimensions = options["population"], problem.dimensions
    if population * dimensions > MAX_SWARM_BITS:
        raise InputError(
            f"A population of {population} over {dimensions:,} variables passes the limit of "
            f"{MAX_SWARM_BITS:,} in all. Lower the option 'population'."
        )
    swarm = new_swarm(population, dimensions, options["v_max"], budget.evaluations, rng)
    rule = _rule(name, options, dimensions, rng)
    if problem.start is not None:
        for row in LEADER, BEST_EVER:
            swarm.shared.bits[row], swarm.shared.fitness[row] = problem.start
        # DE moves towards the leader's real vector, and not towards its bits.
        swarm.shared.real[LEADER] = np.where(problem.start[0], swarm.v_max, -swarm.v_max)
    curves, counts, done = [], [], 0
    while True:
        length = min(_GENERATIONS_PER_CALL, budget.generations + 1 - done)
        curve, count = np.empty(length), np.empty(length, np.int64)
        pause = swarm.evaluations[0] + _BITS_PER_CALL // (dimensions + 1)
        if swarm.evaluations[0] < budget.usual:
            pause = min(pause, budget.usual)
        ran = _advance(rule, swarm, problem.space, done == 0, budget.target, pause, curve, count)
        curves.append(curve[:ran])
        counts.append(count[:ran])
        done += ran
        spent = done > budget.generations or count[ran - 1] >= budget.evaluations
        spent |= count[ran - 1] >= budget.usual and curve[ran - 1] >= budget.enough
        if spent or curve[ran - 1] >= budget.target or time.perf_counter() >= budget.deadline_s:
            break
    curve = np.concatenate(curves)
    # Until a feasible point is seen, Deb's fitness is the violation alone.
    reported = np.where(curve <= INFEASIBLE, curve - INFEASIBLE, curve)
    feasible = bool(curve[-1] > INFEASIBLE)
    return Trace(swarm.shared.bits[BEST_EVER], feasible, reported, np.concatenate(counts))


def _rule(name: str, options: Mapping[str, Any], dimensions: int, rng: np.random.Generator) -> Any:
    if name.startswith("de"):
        scale = rng.normal(options["scale_mean"], options["scale_sd"], options["population"])
        return De(int(name[2:]), options["crossover"], scale)
    if name == "random":
        return Sampling()
    kinds: dict[str, Any] = {
        "pso": Pso, "clpso": Clpso, "alpso": Alpso, "ccpso": Ccpso, "firefly": Firefly,
    }  # fmt: skip
    fields = {
        **options,
        "state": np.zeros(2, np.int64),
        "order": np.arange(dimensions),
        "group_sizes": np.array(options.get("group_sizes", ()), np.int64),
    }
    return kinds[name](*(fields[field] for field in kinds[name]._fields))


@kernel
def _advance(
    rule: Any,
    swarm: Swarm,
    space: Any,
    is_new: bool,
    target: float,
    pause: int,
    curve: Floats,
    count: Integers,
) -> int:
    """Run generations, of which a new swarm's first is random, and return how many."""
    for index in range(len(curve)):
        if is_new and index == 0:
            _draw_afresh(swarm, space)
        else:
            generation(rule, swarm, space)
        curve[index] = swarm.shared.fitness[BEST_EVER]
        count[index] = swarm.evaluations[0]
        if curve[index] >= target or count[index] >= pause or is_out_of_budget(swarm):
            return index + 1
    return len(curve)


@step
def _draw_afresh(swarm: Swarm, space: Any) -> None:
    for i in range(len(swarm.now.fitness)):
        draw_position(swarm, swarm.now.real[i])
        try_particle(swarm, space, i)


@body_of(generation, Sampling)
def _sampling(rule: Sampling, swarm: Swarm, space: Any) -> None:
    _draw_afresh(swarm, space)
