"""The search's method, on formulas whose best point is known."""

import numpy as np
import pytest

from scenarios.search.optimisation import RunHistory, confirm, explore
from scenarios.search.result import identifiability
from scenarios.studies.space import Axis, Space
from scenarios.tables.search import Aim, Goal, Limit, Observed

pytestmark = pytest.mark.slow

BUDGET = Aim([Goal("gain", "maximise")], [Limit("cost", "at_most", 1.0)], [])


def cube(*keys):
    return Space(Axis(key, list(np.linspace(0, 1, 201)), True, 0) for key in keys)


def searched(space, aim, formula, runs=60, seed=0):
    """The `formula` takes the levers, and a generator that every candidate gets alike."""

    def measure(asked):
        return np.array(
            [
                formula(*space.changes(p).values(), np.random.default_rng([seed, s]))
                for p, s in asked
            ]
        )

    record = RunHistory(space, measure)
    explore(record, aim, runs, 10, seed)
    assert len(record) == runs
    return record, confirm(record, aim, 10)


def gain(a, b, c):
    return 3 * np.sqrt(a) + 2 * np.sqrt(b) + np.sqrt(c)


@pytest.mark.parametrize("seed", range(2))
def test_it_nears_the_best_split_of_a_budget(seed):
    def day(a, b, c, random):
        return np.array([gain(a, b, c), a + b + c]) * random.normal(1, 0.02)

    space = cube("a", "b", "c")
    _, selection = searched(space, BUDGET, day, seed=seed)
    levers = space.changes(selection.chosen[0]).values()
    assert sum(levers) <= 1.01
    assert gain(*levers) >= 0.97 * np.sqrt(3**2 + 2**2 + 1)  # by Cauchy and Schwarz


def test_a_winner_that_breaks_its_limit_on_fresh_seeds_gives_way():
    space = Space([Axis("a", [0.0, 0.5, 1.0], False, 0)])

    def measure(asked):
        """The search's seeds are all cheap days."""
        return np.array([[a / 2, a / 2 * (1.5 if seed >= 1000 else 1)] for (a,), seed in asked])

    explore(record := RunHistory(space, measure), BUDGET, 9, 5, 0)
    selection = confirm(record, BUDGET, 5)
    assert (selection.chosen, list(selection.rejected)) == ([(1,)], [(2,)])
    assert selection.first_seed == 2000


@pytest.mark.parametrize(
    ("figures", "is_tied"),
    [(lambda a, b: (a + b, 2 * (a + b)), True), (lambda a, b: (a + b, 1 + a - b), False)],
)
def test_a_fit_says_whether_the_figures_tell_the_settings_apart(figures, is_tied):
    def day(a, b, random):
        return np.array(figures(a, b)) + random.normal(0, 0.01, 2)

    observed = [Observed(n, value, None) for n, value in zip("xy", figures(0.3, 0.6), strict=True)]
    space, aim = cube("a", "b"), Aim([], [], observed)
    record, selection = searched(space, aim, day, runs=40)
    found = identifiability(space, aim, record.estimates(), selection.chosen[0])
    assert [tie["settings"] for tie in found["tied"]] == [["a", "b"]] * is_tied
    for key, truth in {"a": 0.3, "b": 0.6}.items():
        low, high = found["plausible"][key]["range"]
        assert low <= truth <= high
        assert found["plausible"][key]["is_determined"] != is_tied


@pytest.mark.parametrize(("choices", "runs"), [(1, 61), (2, 60), (2, 4)])
def test_a_switch_is_tried_both_ways_within_the_budget(choices, runs):
    space = Space([Axis("a", list(range(choices)), False, 0)])
    record, selection = searched(space, BUDGET, lambda a, _: np.array([a, 0.0]), runs)
    assert (len(record.runs), selection.chosen) == (choices, [(choices - 1,)])
