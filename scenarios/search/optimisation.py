"""How a search spends its runs, and how its winner is put to the test on fresh seeds.

Every candidate is run on the same seed, so candidates differ by their levers and not by their
travellers. A few leaders are also run on other seeds, which shows the noise and how typical that
first seed is. From those runs `RunHistory` estimates each candidate's figures, and `Ranking` orders
the candidates, keeping a margin from each limit.

New candidates come from two sources. Optuna's tree-structured Parzen estimator explores well, but
is slow to land on the edge of a limit, where the best usually lies. So each batch also takes what
SciPy's differential evolution finds best on a surface through the runs.

Nothing here depends on the number of workers, and all chance comes from the seed. So a search that
is started again asks for the same runs, and finds them in its folder.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import differential_evolution

from scenarios.studies.space import Point, Space, Surface
from scenarios.tables.search import Aim, Floats

# A spline's cost grows with the cube of its points. The first lie all over, the last near the best.
_FIRST_KEPT, _LAST_KEPT = 80, 160
# The surface is linear in a figure up to this share of its median, and logarithmic beyond.
_LINEAR_SHARE = 0.3

# Some candidates keep a wider margin, in case the best breaks a limit on fresh seeds.
_SAFER = 2.5
_MOST_ASKED = 20  # more points than are wanted, since Optuna may repeat those already run

FRESH_SEEDS = 1000
"""Those of attempt `n` begin at `n` times this, counted from the baseline's seed."""
MOST_ON_FRONTIER = 5
"""With two goals, how many candidates are run again on the fresh seeds."""

_SPREAD_SHARE = 0.25  # of the runs, which go to a first sample of the whole space
_REPEAT_SHARE = 0.1  # of the runs, which each leader gets on other seeds
_REPEATS_AT = 0.4, 0.75, 1.0  # the shares of the candidates after which a leader is chosen
_MOST_SEEDS = 100  # for one leader
# More batches learn sooner from the runs, and larger ones keep more workers busy.
_BATCHES, _LEAST_BATCH = 16, 4
# The margin from each limit, in standard errors, in each attempt to confirm a winner.
_CAUTIONS = 0.75, 1.5, 3.0


Predict = Callable[[ArrayLike], Floats]
Evaluate = Callable[[Sequence[tuple[Point, int]]], Floats]
"""A row of figures for each candidate and seed, blank where its run failed. Seeds count from 0."""


@dataclass(frozen=True)
class Estimates:
    """What the runs so far say of each candidate, with a column for each of the search's figures.

    Attributes
    ----------
    points, expected, counts
        The candidates, each one's figures on a typical seed, and how often it was run.
    noise, seeds
        Each figure's standard deviation between seeds, and how many seeds have been run.
    predict
        The figures of points that were not run, or `None` while there are too few to tell.
    """

    points: list[Point]
    expected: Floats
    counts: Floats
    noise: Floats
    seeds: int
    predict: Predict | None


class RunHistory:
    """The figures of every run so far: `runs` has them by candidate, and then by seed."""

    def __init__(self, space: Space, evaluate: Evaluate) -> None:
        self.space, self._evaluate = space, evaluate
        self.runs: dict[Point, dict[int, Floats]] = {}

    def __len__(self) -> int:
        return sum(map(len, self.runs.values()))

    def run(self, points: Iterable[Point], seeds: Sequence[int] = (0,)) -> None:
        """Run each of some candidates on each of some seeds."""
        asked = [(point, seed) for point in points for seed in seeds]
        for (point, seed), figures in zip(asked, self._evaluate(asked), strict=True):
            self.runs.setdefault(point, {})[seed] = figures

    def estimates(self) -> Estimates:
        """Estimate each candidate's figures on a typical seed.

        Its run on seed 0 is drawn towards the surface through its neighbours, by no more than the
        noise. To that are added the mean shift from seed 0 to the other seeds, and whatever its own
        runs on those show beyond that shift.
        """
        points = list(self.runs)
        rows = {(n, s): row for n, p in enumerate(points) for s, row in self.runs[p].items()}
        runs = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows))
        by_point = runs.groupby(level=0)
        freedom = (by_point.count() - 1).clip(lower=0)
        variance = (by_point.var() * freedom).sum() / freedom.sum()
        noise = np.sqrt(variance.fillna(0).to_numpy()).round(9)

        first = runs.xs(0, level=1).to_numpy()
        smooth, usual = self._smoothed(points, first), first
        if smooth:
            # Neighbours tell a run's luck from its merit, but luck is no greater than the noise.
            usual = first + (smooth(points) - first).clip(-noise, noise)
        beyond = runs - usual[runs.index.get_level_values(0)]
        beyond.loc[pd.IndexSlice[:, 0], :] = 0.0
        offsets = beyond.groupby(level=1).mean()
        shift = offsets.mean().to_numpy() * (noise > 0)
        own = beyond - offsets.loc[runs.index.get_level_values(1)].to_numpy()
        expected = usual + own.groupby(level=0).mean().to_numpy() + shift
        # The shift was seen near the best. It must not give a cost to what costs nothing.
        expected = expected.clip(min=np.where((runs < 0).any(), -np.inf, 0))
        expected[(runs == 0).groupby(level=0).all().to_numpy()] = 0
        predict = (lambda at: smooth(at) + shift) if smooth else None
        return Estimates(points, expected, by_point.size().to_numpy(), noise, len(offsets), predict)

    def _smoothed(self, points: list[Point], figures: Floats) -> Predict | None:
        """A surface through the candidates' runs on seed 0, once there are enough of them."""
        known = np.flatnonzero(np.isfinite(figures).all(axis=1))
        known = np.union1d(known[:_FIRST_KEPT], known[-_LAST_KEPT:])
        features, figures = self.space.features(points)[known], figures[known]
        if len(known) <= features.shape[1] + 2:
            return None
        # On a nearly logarithmic scale, or the dearest candidates would bend the whole surface.
        unit = _LINEAR_SHARE * np.median(abs(figures), axis=0)
        unit = np.where(unit > 0, unit, abs(figures).mean(axis=0) + 1e-9)
        surface = Surface(features, np.arcsinh(figures / unit))
        return lambda at: unit * np.sinh(surface(self.space.features(at)).clip(-30, 30))


class Ranking:
    """The candidates in order of merit, under limits that are tightened by a safety margin.

    `losses` has a column for each goal, where less is better, and `excess` says by how much each
    limit is broken. The margin is `caution` standard errors of the difference between the mean so
    far and a mean over `fresh` new seeds, which is the test that the winner must pass.
    """

    def __init__(self, aim: Aim, estimates: Estimates, fresh: int, caution: float) -> None:
        self.aim, self.estimates = aim, estimates
        self.margins = caution * estimates.noise * np.sqrt(1 / estimates.seeds + 1 / fresh)
        self.errors = aim.errors(estimates.noise, estimates.seeds)
        self.losses = aim.losses(estimates.expected, self.errors)
        self.excess = aim.excess(estimates.expected, self.margins)
        finite = np.where(np.isfinite(self.excess), abs(self.excess), 0)
        self._scales = np.where(finite.any(axis=0), finite.mean(axis=0), 1)
        self.is_known = np.asarray(np.isfinite(self.losses).all(axis=1))
        self.is_allowed = np.asarray(self.is_known & (self.excess <= 0).all(axis=1))

    def breach(self, excess: Floats) -> Floats:
        """All the limits in one figure, which is 0 where they are met."""
        return np.asarray((excess.clip(min=0) / self._scales).sum(axis=1))

    def order(self) -> NDArray[np.intp]:
        """The allowed from the best on the first goal, then the rest from the nearest miss."""
        return np.lexsort([*self.losses.T[::-1], self.breach(self.excess), ~self.is_known])

    def frontier(self) -> list[int]:
        """The allowed that no other beats on every goal, from the best on the first."""
        found: list[int] = []
        for n in self.order()[: self.is_allowed.sum()]:
            if not found or self.losses[n, -1] < self.losses[found[-1], -1]:
                found.append(int(n))
        return found


def propose(space: Space, ranking: Ranking, wanted: int, rng: np.random.Generator) -> list[Point]:
    """Propose the next candidates: first by the surface, then by Optuna, and last at random.

    None has been run before. There are fewer than `wanted` only if no more are left.
    """
    tried = set(ranking.estimates.points)
    wanted = min(wanted, space.size - len(tried))
    found: dict[Point, None] = {}
    sources = _on_the_surface(space, ranking, rng), _by_optuna(space, ranking, wanted, rng)
    for source in *sources, at_random(space, rng):
        while len(found) < wanted and (point := next(source, None)) is not None:
            if point not in tried:
                found[point] = None
    return list(found)


def at_random(space: Space, rng: np.random.Generator) -> Iterator[Point]:
    """Points without end, for when the other sources repeat themselves."""
    return (tuple(rng.integers(space.sizes).tolist()) for _ in count())


def _on_the_surface(space: Space, ranking: Ranking, rng: np.random.Generator) -> Iterator[Point]:
    """The best points on the surface through the runs, by differential evolution.

    With two goals, each is the best on the first goal among those that reach a random level on the
    second. That spreads the candidates along the frontier.
    """
    aim, predict = ranking.aim, ranking.estimates.predict
    if predict is None or not ranking.is_known.any():
        return
    known = ranking.losses[ranking.is_known]
    spans, reached = np.ptp(known, axis=0) + 1e-9, ranking.losses[ranking.frontier(), -1]

    def cost(points: Floats, caution: float, level: float) -> Floats:
        """Any point that breaks a limit costs more than all that keep to them."""
        figures = predict(points.T.round())
        losses = aim.losses(figures, ranking.errors)
        breach = ranking.breach(aim.excess(figures, caution * ranking.margins))
        breach += (losses[:, -1] - level).clip(min=0) / spans[-1]
        scaled = np.arctan((losses[:, 0] - known[:, 0].min()) / spans[0])
        return np.where(breach > 0, np.pi + breach, scaled)

    whole = [(0, size - 1) for size in space.sizes]
    if len(aim.goals) > 1 and reached.size:
        levels = rng.uniform(reached.min(), reached.max() + np.ptp(reached) / 4, 2)
        tries = [(whole, 1.0, level) for level in levels]
    else:
        # The surface knows little of the ends of a range until some run has gone there.
        pinned, n = whole.copy(), rng.integers(len(whole))
        pinned[n] = (rng.choice(space.axes[n].ends),) * 2
        tries = [(whole, 1.0, np.inf), (pinned, 1.0, np.inf)]
        tries += [(whole, _SAFER, np.inf)] * bool(ranking.margins.any() and aim.limits)
    for bounds, *arguments in tries:
        best = differential_evolution(
            cost,
            bounds,
            tuple(arguments),
            maxiter=40,
            tol=1e-4,
            seed=rng,
            polish=False,
            updating="deferred",
            integrality=[True] * len(space.sizes),
            vectorized=True,
        )
        yield tuple(best.x.round().astype(int).tolist())


def _by_optuna(
    space: Space, ranking: Ranking, wanted: int, rng: np.random.Generator
) -> Iterator[Point]:
    """Points from Optuna's sampler.

    It is given the whole history each time, since new seeds move the estimates of old candidates.
    """
    from optuna import create_study, distributions, samplers, trial

    axes: dict[str, Any] = {
        key: distributions.IntDistribution(0, len(values) - 1)
        if is_range
        else distributions.CategoricalDistribution(range(len(values)))
        for key, values, is_range, _ in space.axes
    }
    breaches = np.where(ranking.is_known, ranking.breach(ranking.excess), np.inf)
    with _quiet_optuna():
        sampler = samplers.TPESampler(n_startup_trials=2, seed=int(rng.integers(2**31)))
        study = create_study(directions=["minimize"] * ranking.losses.shape[1], sampler=sampler)
    for point, losses, breach in zip(
        ranking.estimates.points, ranking.losses, breaches, strict=True
    ):
        told = trial.create_trial(
            params=dict(zip(axes, point, strict=True)),
            distributions=axes,
            values=losses.tolist(),
            constraints={"limits": float(breach)},
        )
        study.add_trial(told)
    for _ in range(wanted + _MOST_ASKED):
        asked = study.ask(axes).params
        yield tuple(asked[key] for key in axes)


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    from optuna import logging

    usual = logging.get_verbosity()
    logging.set_verbosity(logging.WARNING)
    try:
        yield
    finally:
        logging.set_verbosity(usual)


Proposer = Callable[[Space, Ranking, int, np.random.Generator], list[Point]]


class Selection(NamedTuple):
    """The outcome of `confirm`.

    Attributes
    ----------
    estimates
        What the search's own runs said, before any fresh seed.
    chosen
        The best, followed with two goals by others of the frontier. It is empty if none will do.
    rejected
        Each earlier choice that broke a limit on its fresh seeds, with its means there.
    first_seed
        That of the last attempt's fresh seeds.
    """

    estimates: Estimates
    chosen: list[Point]
    rejected: dict[Point, Floats]
    first_seed: int


def explore(
    history: RunHistory, aim: Aim, runs: int, fresh: int, seed: int, proposer: Proposer = propose
) -> None:
    """Spend a budget of `runs`: first all over the space, then in batches near the best.

    Up to three times on the way, the best candidate so far is also run on other seeds. `fresh` is
    the number of seeds on which the winner will be confirmed, which sets the margin from the
    limits.
    """
    space, rng = history.space, np.random.default_rng(seed)
    batch = max(_LEAST_BATCH, runs // _BATCHES)
    # Runs that a few choices cannot use up go to more seeds.
    leaders = min(space.size, len(_REPEATS_AT))
    more = max(int(_REPEAT_SHARE * runs), (runs - space.size) // leaders)
    seeds = range(1, 1 + min(more, _MOST_SEEDS))
    candidates = min(space.size, runs - leaders * len(seeds))

    def ranking() -> Ranking:
        return Ranking(aim, history.estimates(), fresh, caution=1)

    first = space.size if candidates == space.size else max(1, round(_SPREAD_SHARE * runs))
    usual = [space.usual] if space.usual else []
    history.run(list(dict.fromkeys([*usual, *space.spread(first, seed)]))[:candidates])
    for share in _REPEATS_AT:
        while (left := round(share * candidates) - len(history.runs)) > 0:
            history.run(proposer(space, ranking(), min(batch, left), rng))
        ranked = ranking()
        once = (n for n in ranked.order() if ranked.estimates.counts[n] == 1 and ranked.is_known[n])
        if seeds and (leader := next(once, None)) is not None:
            history.run([ranked.estimates.points[leader]], seeds)


def confirm(history: RunHistory, aim: Aim, fresh: int) -> Selection:
    """Run the best candidate on `fresh` new seeds, and keep it if its means meet the limits.

    Otherwise one with a wider margin takes its place, up to three in all. Each gets seeds of its
    own, so that no seed both chooses a candidate and tests it.
    """
    searched = estimates = history.estimates()
    rejected: dict[Point, Floats] = {}
    for attempt, caution in enumerate(_CAUTIONS, start=1):
        if not (chosen := _choose(aim, estimates, fresh, caution, rejected)):
            break
        seeds = range(attempt * FRESH_SEEDS, attempt * FRESH_SEEDS + fresh)
        history.run(chosen, seeds)
        means = [
            pd.DataFrame([history.runs[p][s] for s in seeds]).mean().to_numpy() for p in chosen
        ]
        holds = [(row <= 0).all() for row in aim.excess(np.array(means), 0 * estimates.noise)]
        if holds[0]:
            kept = [point for point, is_kept in zip(chosen, holds, strict=True) if is_kept]
            return Selection(searched, kept, rejected, seeds[0])
        rejected[chosen[0]] = means[0]
        estimates = history.estimates()
    return Selection(searched, [], rejected, FRESH_SEEDS)


def _choose(
    aim: Aim, estimates: Estimates, fresh: int, caution: float, rejected: dict[Point, Floats]
) -> list[Point]:
    """The best candidate not yet rejected or, with two goals, some along the frontier.

    If none keeps the margin, one that just meets the limits is still worth the test.
    """
    expected = estimates.expected.copy()
    expected[[point in rejected for point in estimates.points]] = np.nan
    estimates = replace(estimates, expected=expected)
    ranking = Ranking(aim, estimates, fresh, caution)
    if not (frontier := ranking.frontier()):
        is_allowed = Ranking(aim, estimates, fresh, 0).is_allowed
        return [estimates.points[n] for n in ranking.order() if is_allowed[n]][:1]
    along = ranking.losses[frontier, -1]
    levels = np.linspace(along[0], along[-1], MOST_ON_FRONTIER)
    picked = dict.fromkeys(abs(along - levels[:, None]).argmin(axis=1))
    return [estimates.points[frontier[n]] for n in picked]
