"""The figures by which a search judges a candidate, from runs done as a study's are.

A goal is measured as its change from the baseline on the same seed, which chance moves far less
than the figure itself. A limit is measured as it stands. A candidate that cannot be run gets
blanks, which rank last, and the search goes on.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.runs.scenario import Scenario
from scenarios.studies.appraising import options_of, totals_for
from scenarios.studies.bases import bases_of
from scenarios.studies.gains import worst_zone_gain
from scenarios.studies.planning import Run
from scenarios.studies.runner import Runner
from scenarios.studies.space import Point, Space
from scenarios.studies.sweep import Design
from scenarios.tables.appraisal import YEARLY, Appraiser
from scenarios.tables.effects import BENEFITS, RUN, against, alike
from scenarios.tables.search import EFFECT, WORST_ZONE, Aim, Floats
from scenarios.tables.study import BASELINE

# A subsidy may be paid on other days than the last, so these count on the mean day.
_SPENDING = "public_cost", "subsidy", "guarantee", "cash_out"
_YEARLY_BENEFITS = "net_benefit_per_year", "net_present_value", "benefit_cost_ratio"


class Evaluator:
    """Runs candidates, and gives their figures. The candidate `None` is the baseline.

    Attributes
    ----------
    names
        The figures: the aim's, the goals' own indicators, and the public cost. Where the baseline
        has no value, as for a mean over nobody, an effect is counted from 0.
    errors
        Why a candidate could not be run, or failed.
    """

    def __init__(self, design: Design, space: Space, aim: Aim, runner: Runner) -> None:
        self._baseline, self._space, self._runner = design.baseline, space, runner
        self._goals = [goal.indicator for goal in aim.goals]
        self.names = list(dict.fromkeys([*aim.names, *self._goals, "public_cost"]))
        self.errors: dict[Point | None, str] = {}
        self._zoning = design.zoning(runner)
        self._has_benefits = not aim.observed and bool(
            {*BENEFITS, *_YEARLY_BENEFITS} & set(self.names)
        )
        self._labels: dict[Point | None, str] = {None: BASELINE}
        self._scenarios: dict[str, Scenario] = {BASELINE: design.baseline}
        self._keys: dict[Run, str] = {}
        self._days = pd.DataFrame()

    def __call__(self, asked: Sequence[tuple[Point | None, int]]) -> Floats:
        """A row of figures for each candidate and seed. Seeds count from the baseline's, as 0."""
        is_first, first_seed = not self._keys, self._baseline.seed
        runs = [Run(self._label(point), seed + 1, first_seed + seed) for point, seed in asked]
        before = [run._replace(variant=BASELINE) for run in runs if self._goals]
        self._run([*before, *runs])
        for (point, _), run in zip(asked, runs, strict=True):
            if run in self._runner.failures:
                self.errors.setdefault(point, self._runner.failures[run].error)
        figures = self._figures(runs, before)
        if is_first:
            self._refuse_blanks(figures)
        return figures

    def check(self) -> None:
        """Refuse, before any run, a lever whose ends have no inputs or no comparable benefit."""
        ends = {BASELINE: self._baseline}
        for axis in self._space.axes:
            for end in axis.ends:
                try:
                    scenario = self._baseline.changed({axis.key: axis.values[end]})
                except InputError:  # It needs another lever's help, and is checked as a candidate.
                    continue
                ends[f"{axis.key} = {axis.text(end)}"] = scenario
        self._runner.plan(ends, [Run(BASELINE, 1, self._baseline.seed)]).check()
        comparable = alike(bases_of(ends, pd.DataFrame(columns=RUN)), BASELINE)
        if self._has_benefits and (apart := [end for end in ends if end not in comparable]):
            raise InputError(
                f"levers: with {apart[0]} the travellers, the traffic model or a value differs, "
                "so benefits cannot be compared. An assumption goes under [sensitivity]."
            )

    def _label(self, point: Point | None) -> str:
        """The name under which a candidate is run. Its scenario is made when it is first met."""
        if point is not None and point not in self._labels:
            label = self._labels[point] = f"candidate {len(self._labels)}"
            try:
                self._scenarios[label] = self._baseline.changed(self._space.changes(point))
            except InputError as error:
                self.errors[point] = str(error)
        return self._labels[point]

    def _run(self, runs: list[Run]) -> None:
        """Do those of some runs that have not been tried."""
        tried = self._keys.keys() | self._runner.failures.keys()
        new = [r for r in dict.fromkeys(runs) if r.variant in self._scenarios and r not in tried]
        scenarios = {run.variant: self._scenarios[run.variant] for run in new}
        done = self._runner.run(self._runner.plan(scenarios, new))
        self._keys |= done.keys
        if done.keys:
            self._days = pd.concat([self._days, done.days], ignore_index=True)

    def _figures(self, runs: list[Run], before: list[Run]) -> Floats:
        """The figures of some `runs`. `before` has the baseline's run on each one's seed."""
        if not self._keys.keys() & runs:
            return np.full((len(runs), len(self.names)), math.nan)
        by_run = self._days.groupby(RUN, sort=False)
        table = by_run.tail(1).set_index(RUN)
        spending = [name for name in _SPENDING if name in self.names]
        table[spending] = by_run[spending].mean()
        table = table[table.index.isin([*before, *runs])].reset_index()
        scenarios = {name: self._scenarios[name] for name in (BASELINE, *table["variant"])}
        if YEARLY.keys() & set(self.names):
            totals = totals_for(self._days.merge(table[RUN]), scenarios, self._runner)
            appraiser = Appraiser(
                totals, options_of(scenarios, {}, table), self._baseline.appraisal
            )
            table = table.join(appraiser.runs[list(YEARLY)], on=["variant", "replication"])
        if self._has_benefits:
            table = against(table, BASELINE, alike(bases_of(scenarios, table), BASELINE))
        table = table.set_index(RUN).astype(float).assign(**{WORST_ZONE: 0.0})
        found = table.reindex(list(map(tuple, runs)))
        if WORST_ZONE in self.names:
            found[WORST_ZONE] = list(map(self._worst_zone_gain, before, runs))
        for name in self._goals:
            usual = table[name].fillna(0).reindex(list(map(tuple, before)))
            found[EFFECT + name] = (found[name] - usual.to_numpy()).round(9)
        return np.asarray(found[self.names].to_numpy(float))

    def _worst_zone_gain(self, before: Run, after: Run) -> float:
        if before not in self._keys or after not in self._keys:
            return math.nan
        old, new = (self._runner.folder.read(self._keys[run]) for run in (before, after))
        return worst_zone_gain(old, new, self._zoning)

    def _refuse_blanks(self, figures: Floats) -> None:
        """The first candidates lie all over the ranges, so the others would fare no better."""
        blanks = np.isnan(figures).all(axis=0)
        for run, failure in self._runner.failures.items():
            if run.variant == BASELINE:
                raise InputError(f"The baseline could not be run: {failure.error}")
        if blanks.all() and self.errors:
            why = next(iter(self.errors.values()))
            raise InputError(f"None of the first {len(figures)} candidates could be run: {why}")
        if blanks.any():
            raise InputError(
                f"{self.names[blanks.argmax()].removeprefix(EFFECT)} is blank for all the first "
                f"{len(figures)} candidates: it needs a setting that is off, or it is a mean over "
                "nobody."
            )
