"""A search: a baseline, the levers that may move, and what they are moved for.

A search goes in three steps. It *explores* the levers within a budget of runs. It *confirms* its
choice on fresh seeds, since the best of many noisy candidates is partly the luckiest. And it ends
with an ordinary study of the winner on those seeds, from which all reported figures come. This file
states the question, checks it, and takes those steps.
"""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

from matching import InputError
from scenarios.search.evaluation import Evaluator
from scenarios.search.optimisation import (
    FRESH_SEEDS,
    MOST_ON_FRONTIER,
    RunHistory,
    confirm,
    explore,
)
from scenarios.search.result import SearchResult, Tabulation
from scenarios.studies import Study
from scenarios.studies.planning import replicated
from scenarios.studies.runner import Runner
from scenarios.studies.space import Space, check_count, require, space_of
from scenarios.studies.sweep import Design, sweep
from scenarios.tables.search import BEST, FURTHER, Aim, Goal, Limit, Observed, winner_name
from scenarios.tables.study import BASELINE, StudyTables
from simulator import INDICATORS

_KEYS = "maximise", "minimise", "at_most", "at_least", "observed", "runs", "levers"
_MOST_RUNS = 5000

_NORMAL_95 = 1.96
_NEVER_NEGATIVE = (
    *("public_cost", "subsidy", "guarantee", "tolls", "commission", "cost", "vehicle_km", "co2_kg"),
    *("wait_mean_s", "wait_median_s", "wait_p90_s", "wait_max_s", "journey_mean_s"),
    "public_cost_per_year",
)
_UNBOUNDED_SHARES = "incentive", "hindsight_share"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Search(Study):
    """A study whose variant ``best`` is searched for. ``docs/search.md`` has the method.

    It takes all that a `Study` does. `replications` counts the fresh seeds on which the winner is
    run again, beside the baseline and any other `variants`.

    Parameters
    ----------
    levers
        For each setting, a range as ``[low, high]``, or choices: any other list, or
        ``{"choices": [60, 120]}``.
    maximise, minimise
        An indicator. Two in all give a frontier.
    at_most, at_least
        Limits on the means of indicators, as in ``{"public_cost": 500}``. Goals and limits may
        also be the appraisal's yearly figures, such as ``public_cost_per_year``.
    observed
        In place of a goal, figures to which the levers are fitted, as in ``{"rides": 120}``.
    runs
        How many runs of candidates to spend. The baseline's and the fresh ones come on top.

    Examples
    --------
    >>> levers = {"policy.subsidy_per_passenger": [0, 3]}
    >>> search = Search(levers=levers, maximise="rides", at_most={"public_cost": 500})
    >>> search.run("runs/budget").best
    """

    levers: Mapping[str, Any] = field(default_factory=dict)
    maximise: str | Sequence[str] | None = None
    minimise: str | Sequence[str] | None = None
    at_most: Mapping[str, float] = field(default_factory=dict)
    at_least: Mapping[str, float] = field(default_factory=dict)
    observed: Mapping[str, float | Sequence[float]] = field(default_factory=dict)
    runs: int = 60
    name: str = "Search"

    _aim: Aim = field(init=False)
    _space: Space = field(init=False)

    if TYPE_CHECKING:

        def run(
            self,
            folder: str | os.PathLike[str] | None = None,
            *,
            workers: int | None = None,
            scheduler: str | None = None,
            report: bool = True,
            progress: Callable[[float, float], None] | None = None,
        ) -> SearchResult: ...

    def __repr__(self) -> str:
        return f"<Search {self.name!r}: {len(self._space.axes)} levers, {self.runs} runs>"

    @classmethod
    def _from_file(cls, given: dict[str, Any]) -> Self:
        if not isinstance(table := given.pop("search", None), dict):
            raise InputError("It has no [search]. Add one, or run it with `ridebid sweep`.")
        for key in table:
            if key.casefold() not in _KEYS:
                near = get_close_matches(key.casefold(), _KEYS, n=1)
                hint = f"Did you mean {near[0]}?" if near else f"It has: {', '.join(_KEYS)}."
                raise InputError(f"[search] has no key {key}. {hint}")
        return cls(**given, **{key.casefold(): value for key, value in table.items()})

    def _read_question(self) -> list[str]:
        """Check the goals, limits and levers, and return the keys of the settings that vary."""
        check_count("runs", self.runs, most=_MOST_RUNS)
        check_count("replications", self.replications, most=FRESH_SEEDS)
        aim = aim_of(self.maximise, self.minimise, self.at_most, self.at_least, self.observed)
        object.__setattr__(self, "_aim", aim)
        object.__setattr__(self, "_space", space_of(self.levers, self.baseline, "levers"))
        if aim.observed and (len(self._changes) > 1 or self.sensitivity or aim.limits):
            raise InputError("A fit takes no limits, variants or sensitivity. Study those after.")
        if taken := self._changes.keys() & map(winner_name, range(MOST_ON_FRONTIER)):
            raise InputError(f"The search names a winner {min(taken)!r}. Rename that variant.")
        return self._space.keys

    def _expected_runs(self) -> int:
        winners = MOST_ON_FRONTIER if len(self._aim.goals) > 1 else 1
        tested = 2 * self._assumptions.runs_each(self.replications) if self._assumptions else 0
        return self.runs + (winners + len(self._scenarios)) * self.replications + tested

    def _compute(self, runner: Runner) -> SearchResult:
        return _run_search(self._design(), self._space, self._aim, int(self.runs), runner)


def _run_search(design: Design, space: Space, aim: Aim, runs: int, runner: Runner) -> SearchResult:
    """The `design` has the user's own variants, which are run beside the winner."""
    require("optuna", "A search")
    evaluator = Evaluator(design, space, aim, runner)
    evaluator.check()
    runner.plan(design.scenarios, replicated([BASELINE], design.baseline.seed, 1)).check()
    # The winner is not known yet, so the assumptions are checked on the baseline.
    _on_fresh_seeds(design, {BEST: {}}, FRESH_SEEDS, aim).analysis(runner)

    history = RunHistory(space, evaluator)
    explore(history, aim, runs, design.replications, design.baseline.seed)
    selection = confirm(history, aim, design.replications)
    tabulation = Tabulation(design, aim, history, evaluator, selection)
    winners = {name: space.changes(point) for name, point in tabulation.winners.items()}
    study = sweep(_on_fresh_seeds(design, winners, selection.first_seed, aim), runner)
    tables: dict[str, Any] = {field.name: getattr(study, field.name) for field in fields(study)}
    tables["notes"] = [*study.notes, *_notes(study, aim, evaluator)]
    return SearchResult(
        **tables,
        summary=tabulation.summary(study),
        candidates=tabulation.candidates(),
        frontier=tabulation.frontier(),
    )


def _on_fresh_seeds(
    design: Design, winners: dict[str, dict[str, Any]], first_seed: int, aim: Aim
) -> Design:
    """The study of the winners, and of the user's own variants, on seeds that chose nothing."""
    baseline = design.baseline.changed({"seed": design.baseline.seed + first_seed})
    changes = {BASELINE: design.changes[BASELINE], **winners, **design.changes}
    goals = [goal.indicator for goal in aim.goals if goal.indicator not in FURTHER]
    return design._replace(
        scenarios={name: baseline.changed(its) for name, its in changes.items()},
        changes=changes,
        tested=list(winners)[:1],
        foremost=[*goals[:1], "net_benefit"],
    )


def _notes(study: StudyTables, aim: Aim, evaluator: Evaluator) -> Iterator[str]:
    """Tell of candidates that failed, and of a goal whose reference the levers move too."""
    if errors := [error for point, error in evaluator.errors.items() if point is not None]:
        yield f"Candidates that could not be run: {len(errors):,}. The first: {errors[0]}"
    effects = study.effects[study.effects["variant"] == BEST].set_index("indicator")["difference"]
    from_solo = {"savings": "cost", "vehicle_km_saved": "vehicle_km", "co2_kg_saved": "co2_kg"}
    for name, _ in aim.goals:
        if abs(effects.get(f"solo_{from_solo.get(name)}", 0)) > 0:
            yield (
                f"The levers also change the {from_solo[name]} of going alone, from which {name} "
                f"counts. To judge by what happens in all, minimise {from_solo[name]}."
            )


def aim_of(
    maximise: object, minimise: object, at_most: object, at_least: object, observed: object
) -> Aim:
    """Check a search's goals, limits and observed figures, and refuse any that cannot be met."""
    goals = [*_goals("maximise", maximise), *_goals("minimise", minimise)]
    limits = [
        Limit(name, side, _possible(side, name, bound))
        for side, given in {"at_most": at_most, "at_least": at_least}.items()
        for name, bound in _by_indicator(side, given)
    ]
    figures = [_observed(name, value) for name, value in _by_indicator("observed", observed)]
    if bool(goals) == bool(figures):
        raise InputError(
            'A search needs either a goal, such as maximise = "vehicle_km_saved", or figures to '
            "fit, such as observed = {rides = 120}."
        )
    if len(goals) > 2 or len({goal.indicator for goal in goals}) < len(goals):
        raise InputError("A search takes one goal, or two different ones. Make the others limits.")
    most = {limit.indicator: limit.bound for limit in limits if limit.side == "at_most"}
    for name, _, least in limits:
        if least > most.get(name, math.inf):
            raise InputError(f"{name} cannot be at least {least:g} and at most {most[name]:g}.")
    return Aim(goals, limits, figures)


def _goals(sense: str, given: object) -> Iterator[Goal]:
    is_list = isinstance(given, Sequence) and not isinstance(given, str)
    for name in given if is_list else [given] * (given is not None):  # type: ignore[attr-defined]
        yield Goal(_indicator(sense, name), sense)


def _by_indicator(key: str, given: object) -> Iterator[tuple[str, Any]]:
    if not isinstance(given, Mapping):
        raise InputError(f"{key} must give figures by indicator, such as {{public_cost = 500}}.")
    return ((_indicator(key, name), value) for name, value in given.items())


def _indicator(key: str, name: object) -> str:
    """An indicator's name as the tables have it, or a refusal with the nearest ones."""
    names = [*INDICATORS, *(f"solo_{n}" for n, one in INDICATORS.items() if one.has_solo)]
    names += FURTHER * (key != "observed")
    if not isinstance(name, str) or name.strip().casefold() not in names:
        near = get_close_matches(str(name).casefold(), names)
        hint = f"Did you mean {' or '.join(near)}?" if near else f"There are: {', '.join(names)}."
        raise InputError(f"{key}: there is no indicator {name!r}. {hint}")
    return name.strip().casefold()


def _possible(key: str, name: str, value: Any) -> float:
    """A bound or an observed figure, if the indicator can take such a value."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{key}: {name} needs a number, not {value!r}.")
    unit = INDICATORS[name].unit if name in INDICATORS else ""
    if unit == "share" and name not in _UNBOUNDED_SHARES and not 0 <= float(value) <= 1:
        raise InputError(f"{key}: {name} is a share from 0 to 1, so it cannot be {value}.")
    if key != "at_least" and value < 0 and name in _NEVER_NEGATIVE:
        raise InputError(f"{key}: {name} is never below 0, so no candidate can meet {value}.")
    return float(value)


def _observed(name: str, given: object) -> Observed:
    """A figure, or the two ends of its 95% interval."""
    if not isinstance(given, list | tuple):
        return Observed(name, _possible("observed", name, given), None)
    ends = [_possible("observed", name, end) for end in given]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"observed: {name} needs a figure, or an interval such as [110, 130].")
    return Observed(name, sum(ends) / 2, (ends[1] - ends[0]) / 2 / _NORMAL_95)
