from itertools import combinations

import numba
import numpy as np
import pytest
from scipy import special, stats

from matching import Auction, clear, solver_options
from matching.objectives import Objective
from matching.spaces import INFEASIBLE, evaluate, published_problem
from matching.swarms import population, rules, running
from matching.swarms.population import LEADER, new_swarm
from tests.matching.cases import SWARMS, bids_of, tiny, town, worked_example, worth

pytestmark = pytest.mark.slow

SMALL = town(0, 10, bids_each=1)


def published(auction, solver, seed=0, objective="incentive", **options):
    return clear(
        auction, solver, objective=objective, as_published=True, seed=seed, options=options
    )


@pytest.mark.parametrize("solver", SWARMS)
def test_the_worked_example_as_published(solver):
    found = published(Auction.from_dict(worked_example()), solver)
    assert (found.bids.tolist(), found.passengers.tolist()) == ([0], [0])
    assert round(found.value, 5) == 0.12017
    assert len(found.curve) == 10_001


@pytest.mark.parametrize("objective", ["savings", "incentive"])
@pytest.mark.parametrize("solver", SWARMS)
def test_an_answer_evaluated_again_gives_the_fitness_found(solver, objective):
    for seed in range(8):
        doc = tiny(seed)
        found = published(Auction.from_dict(doc), solver, objective=objective, generations=1000)
        assert found.feasible
        value = worth(doc, found.bids, found.passengers, objective)
        assert value == pytest.approx(found.curve[found.best_generation])
        assert found.best_generation < 1000


@numba.njit
def fitness_of(space, bits):
    return evaluate(space, bits)


@pytest.mark.parametrize("objective", ["savings", "incentive"])
def test_the_published_fitness_is_debs(objective):
    rng, seen = np.random.default_rng(0), set()
    for seed in range(30):
        doc = tiny(seed)
        auction, goal = Auction.from_dict(doc), Objective(name=objective, t_p=0.2, t_d=0.1)
        problem = published_problem(auction, goal)
        for bits in (rng.random((40, problem.dimensions)) < 0.25).astype(np.uint8):
            fitness = fitness_of(problem.space, bits)
            won, riders = problem.winners(bits)
            value = worth(doc, won, riders, objective, t_p=0.2, t_d=0.1)
            seen.add(value is None)
            if value is not None:
                assert fitness == pytest.approx(value)
            elif objective == "incentive":
                assert fitness - INFEASIBLE == pytest.approx(violation(doc, won, riders))
            else:
                assert fitness < INFEASIBLE
    assert seen == {True, False}


def violation(doc, bids, riders):
    won = [bids_of(doc)[bid] for bid in bids]
    carried = [doc["passengers"][rider] for rider in riders]
    slacks = [sum(bid["seats"].get(p["id"], 0) for _, bid in won) - p["seats"] for p in carried]
    slacks.append(
        sum(p["price"] for p in carried) - sum(b["cost"] - d["solo_cost"] for d, b in won)
    )
    for driver in doc["drivers"]:
        riding = any(p["id"] == driver.get("also_passenger") for p in carried)
        slacks.append(1 - riding - sum(d is driver for d, _ in won))
    return sum(min(slack, 0) for slack in slacks)


def test_a_run_that_ends_infeasible_says_so_and_clears_nothing():
    found = published(town(0, 100), "pso", generations=20)
    assert (found.feasible, found.bids.size, found.value) == (False, 0, 0)
    assert found.fitness < 0


@pytest.mark.parametrize("solver", [*SWARMS, "random"])
def test_budgets_are_kept_and_curves_never_fall(solver):
    found = published(SMALL, solver, evaluations=1234)
    assert found.evaluations == 1234
    assert (np.diff(found.curve) >= 0).all()
    assert (np.diff(found.curve_evaluations) > 0).all()
    assert len(published(SMALL, solver, generations=7).curve) == 8
    assert published(SMALL, solver, evaluations=1).evaluations == 1


@pytest.mark.parametrize("solver", SWARMS)
def test_pausing_for_the_clock_changes_nothing(solver, monkeypatch):
    whole = published(SMALL, solver, generations=60)
    monkeypatch.setattr(running, "_BITS_PER_CALL", 1)
    assert np.array_equal(published(SMALL, solver, generations=60).curve, whole.curve)


@pytest.mark.parametrize("solver", SWARMS)
def test_every_parameter_has_an_effect(solver):
    def curves(**options):
        runs = (published(SMALL, solver, seed, generations=300, **options) for seed in range(3))
        return np.concatenate([run.curve for run in runs])

    other = {"population": 5, "tolerance": 2, "group_sizes": [3], "v_max": 0.7}
    for name, default in solver_options(solver, as_published=True).items():
        if default is not None:
            value = not default if isinstance(default, bool) else other.get(name, 0.9)
            assert not np.array_equal(curves(**{name: value}), curves()), name


@pytest.mark.parametrize("solver", ["ccpso", "de1", "de3", "pso"])
def test_the_rules_learn(solver):
    auction = town(0, 30, bids_each=1)

    def mean(name):
        return np.mean([published(auction, name, k, evaluations=30_000).fitness for k in range(5)])

    assert mean(solver) > mean("random")


def test_the_six_mutations_are_equations_13_to_18():
    @numba.njit
    def mutate(rule, swarm, mutant):
        batch = population.new_batch(swarm.stream.copy())
        rules._mutate(rule, swarm, 2, mutant)
        return [population.below(batch, draw, 50) for draw in range(5)]

    rng, f, mutant = np.random.default_rng(0), 0.7, np.empty(6)
    swarm = new_swarm(50, 6, 4.0, 1, rng)
    z = swarm.now.real[:] = rng.normal(size=(50, 6))
    best = swarm.shared.real[LEADER] = z[9]
    for strategy in range(1, 7):
        r, a, b, c, d = z[mutate(rules.De(strategy, 0.5, np.full(50, f)), swarm, mutant)]
        expected = [
            r + f * (a - b),
            best + f * (a - b),
            r + f * (a - b) + f * (c - d),
            best + f * (a - b) + f * (c - d),
            z[2] + f * (best - z[2]) + f * (a - b),
            z[2] + f * (best - z[2]) + f * (a - b) + f * (c - d),
        ]
        assert mutant == pytest.approx(expected[strategy - 1])


def test_random_numbers_and_the_sigmoid_are_what_they_claim():
    @numba.njit
    def fill(stream, values, out):
        for first in range(0, len(values), 50):
            one, other = population.new_batch(stream), population.new_batch(stream)
            for n in range(50):
                out[0, first + n] = population.uniform(one, n)
                out[1, first + n] = population.normal(other, n)
                out[2, first + n] = population.sigmoid(values[first + n])

    values, out = np.linspace(-40, 40, 20_000), np.empty((3, 20_000))
    fill(np.zeros(1, np.uint64), values, out)
    assert stats.kstest(out[0], "uniform").pvalue > 0.01
    assert stats.kstest(out[1], "norm").pvalue > 0.01
    assert abs(np.corrcoef(out[0], out[1])[0, 1]) < 0.03
    assert out[2] == pytest.approx(special.expit(values), abs=1e-8)


@pytest.mark.parametrize("solver", ["pso", "clpso", "de1"])
def test_a_rule_that_goes_on_from_decoded_matchings_beats_random_sampling(solver):
    auction, options = town(4, 400), {"evaluations": 32, "gap": 0}
    found, control = (
        [clear(auction, name, seed=seed, options=options).value for seed in range(8)]
        for name in (solver, "random")
    )
    assert np.median(found) > np.quantile(control, 0.75)


def test_ccpso_beats_random_sampling_at_city_size():
    auction, options = town(4, 400), {"evaluations": 32, "gap": 0}
    ccpso, control = (
        [clear(auction, solver, seed=seed, options=options).value for seed in range(5)]
        for solver in ("ccpso", "random")
    )
    assert min(ccpso) > max(control)


CITY = town(4, 400)


def city_curves(solver, **options):
    """Three searches as short as a simulation's shortest."""
    options = {"evaluations": 32, "gap": 0} | options
    return [tuple(clear(CITY, solver, seed=seed, options=options).curve) for seed in range(3)]


def test_no_two_searches_are_the_same_at_city_size():
    curves = {solver: city_curves(solver) for solver in (*SWARMS, "random")}
    assert [(a, b) for a, b in combinations(curves, 2) if curves[a] == curves[b]] == []


@pytest.mark.parametrize("solver", ["ccpso", "clpso", "alpso", "firefly", "de1"])
def test_every_parameter_has_an_effect_at_city_size(solver):
    usual, other = city_curves(solver), {"population": 5, "tolerance": 10, "v_max": 0.3}
    for name, default in solver_options(solver).items():
        if default is not None and name != "gap":
            value = not default if isinstance(default, bool) else other.get(name, 0.1)
            assert city_curves(solver, **{name: value}) != usual, name


def test_alpsos_candidate_leader_both_wins_and_loses_contests_in_a_short_search(monkeypatch):
    advance, verdicts = running._advance, set()

    def watched(rule, *others):
        is_contest = rule.state[rules._STALLED] >= rule.tolerance
        generations = advance(rule, *others)
        if is_contest:
            verdicts.add(int(rule.state[rules._CANDIDATE_LEADS]))
        return generations

    monkeypatch.setattr(running, "_BITS_PER_CALL", 1)  # one generation at a time
    monkeypatch.setattr(running, "_advance", watched)
    for seed in range(8):
        clear(CITY, "alpso", seed=seed, options={"evaluations": 32, "gap": 0})
    assert verdicts == {0, 1}


def test_the_published_rules_keep_their_own_values():
    assert solver_options("alpso", as_published=True)["tolerance"] == 10
    firefly = solver_options("firefly", as_published=True)
    assert (firefly["gamma"], firefly["alpha"]) == (0.2, 0.2)


def test_de_moves_towards_the_answer_that_it_starts_from(monkeypatch):
    start, swarms = clear(CITY, options={"gap": 0}).bids, []
    monkeypatch.setattr(
        running, "new_swarm", lambda *how: swarms.append(new_swarm(*how)) or swarms[-1]
    )
    clear(CITY, "de2", start=start, options={"evaluations": 4, "gap": 0})
    shared = swarms[-1].shared
    assert np.array_equal(np.sign(shared.real[LEADER]), 2.0 * shared.bits[LEADER] - 1)
