"""A finished search: its result, the making of its tables, and what a fit leaves open.

A search's result is a study of its winner on fresh seeds, with the candidates, the frontier and a
summary beside it. After a fit to observed figures, the summary also says which values fit about as
well as the best do, since few figures seldom determine many settings.
"""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import qmc

from matching import InputError
from scenarios.files.text import check_version, read_csv, read_text
from scenarios.report import page
from scenarios.report.search.findings import findings
from scenarios.report.search.page import report_html, search_charts
from scenarios.report.study.page import notebook_html
from scenarios.search.evaluation import Evaluator
from scenarios.search.optimisation import Estimates, Ranking, RunHistory, Selection
from scenarios.settings.toml_files import written
from scenarios.studies import StudyResult
from scenarios.studies.result import read_tables
from scenarios.studies.space import Axis, Point, Space
from scenarios.studies.sweep import Design
from scenarios.tables.appraisal import YEARLY
from scenarios.tables.intervals import half_width, tidied
from scenarios.tables.search import BEST, FORMAT_VERSION, Aim, Floats, SearchTables, winner_name
from scenarios.tables.study import StudyTables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_SEARCHED_EARLIER = (
    "The appraisal's values were changed after the search. The best option was chosen, and its "
    "goal and limits are given, under the earlier ones. Search again: it reuses its runs."
)
_TABLES = "candidates", "frontier"

_EDGE_SHARE = 0.02  # A value within this share of a range's end is on its edge.

# Plausible values are sought at 2**13 points of the surface, then twice more near those found.
_SAMPLES_LOG2, _ZOOMS = 13, 3
_TIED_CORRELATION = 0.9  # From this on, one setting can stand in for another.
_WIDEST_DETERMINED = 0.5  # A setting is determined if at most this share of its range is plausible.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SearchResult(SearchTables, StudyResult):
    """A finished search, from `Search.run` or `SearchResult.load`."""

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read a search's folder."""
        path = Path(folder).expanduser()
        study = read_tables(path)
        if not (path / "summary.json").is_file():
            raise InputError(f"{path} is a study's folder, with no search. Use StudyResult.load.")
        try:
            summary = json.loads(read_text(path / "summary.json"))
            check_version(path / "summary.json", summary["format_version"], FORMAT_VERSION)
            texts = "variant", "outcome", "error"
            tables = {name: read_csv(path / f"{name}.csv", texts) for name in _TABLES}
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path} is not a whole search's folder: {error}\nRun the search again to mend it."
            ) from None
        return cls(**study, **tables, summary=summary)

    @property
    def finding(self) -> str:
        """What it found, in the sentences with which the report opens."""
        return " ".join(findings(self))

    def appraised(self, changes: Mapping[str, Any]) -> Self:
        """The winner under other values of ``[appraisal]``. The search is not repeated."""
        result = super().appraised(changes)
        asked = {one["indicator"] for one in (*self.summary["goals"], *self.summary["limits"])}
        if asked & YEARLY.keys() and _SEARCHED_EARLIER not in self.warnings:
            return replace(result, warnings=[*self.warnings, _SEARCHED_EARLIER])
        return result

    def write_report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report: one HTML file that works offline."""
        return page.write(report_html(self), path)

    @property
    def figure_names(self) -> list[str]:
        """The names that `figure` takes."""
        return list(dict.fromkeys([*search_charts(self), *super().figure_names]))

    def figure(self, name: str) -> "Figure":
        """One of the report's figures, for a paper."""
        from scenarios.report.drawing import chart_figure, check_name

        check_name(name, self.figure_names)
        charts = search_charts(self)
        return chart_figure(charts[name]) if name in charts else super().figure(name)

    def _more_files(self) -> dict[str, str | pd.DataFrame]:
        tables = {f"{name}.csv": getattr(self, name) for name in _TABLES}
        return tables | {"summary.json": json.dumps(self.summary, indent=2) + "\n"}

    def _repr_html_(self) -> str:
        return notebook_html(self, findings(self))

    def __repr__(self) -> str:
        return f"<SearchResult {self.name!r}: {self.summary['runs']:,} runs, best {self.best}>"


class Tabulation:
    """Turns a search's runs into its `candidates`, `frontier` and `summary`.

    `winners` are the chosen points, by their names as variants.
    """

    def __init__(
        self,
        design: Design,
        aim: Aim,
        history: RunHistory,
        evaluator: Evaluator,
        selection: Selection,
    ) -> None:
        self._design, self._aim, self._history, self._selection = design, aim, history, selection
        self._evaluator, self._space, self._names = evaluator, history.space, evaluator.names
        self.winners = {winner_name(place): point for place, point in enumerate(selection.chosen)}
        self._seeds = range(selection.first_seed, selection.first_seed + design.replications)
        self._ranking = Ranking(aim, selection.estimates, design.replications, caution=0)
        self._before = pd.DataFrame(evaluator([(None, s) for s in self._seeds]), None, self._names)

    def candidates(self) -> pd.DataFrame:
        """The winners come first, and the others by their rank in the search."""
        estimates, ranking = self._selection.estimates, self._ranking
        outcomes = dict.fromkeys(self._evaluator.errors, "failed")
        outcomes |= dict.fromkeys(self._selection.rejected, "rejected")
        outcomes |= {point: name for name, point in self.winners.items()}
        first = np.array([self._history.runs[point][0] for point in estimates.points])
        table = pd.DataFrame(
            {
                "candidate": range(1, len(first) + 1),
                **self._levers(estimates.points),
                "outcome": [outcomes.get(point, "") for point in estimates.points],
                "meets_limits": ranking.is_allowed,
                "runs": estimates.counts,
                **({"misfit": np.sqrt(ranking.losses[:, 0])} if self._aim.observed else {}),
                **dict(zip(self._names, estimates.expected.T.round(6), strict=True)),
                **{f"first_{n}": column for n, column in zip(self._names, first.T, strict=True)},
                "error": [self._evaluator.errors.get(point, "") for point in estimates.points],
            }
        ).replace(math.inf, math.nan)
        order = [*map(estimates.points.index, self._selection.chosen), *ranking.order()]
        return tidied(table.iloc[list(dict.fromkeys(order))].set_index("candidate"))

    def frontier(self) -> pd.DataFrame:
        """Each winner's levers, and its figures on the fresh seeds with their 95% intervals."""
        table = pd.DataFrame(
            {"variant": list(self.winners), **self._levers(self._selection.chosen)}
        )
        runs = [self._fresh(point) for point in self._selection.chosen]
        for name in self._names:
            found = np.array([_interval(its[name]) for its in runs]).reshape(-1, 3)
            table[[name, f"{name}_low", f"{name}_high"]] = found
        return tidied(table.set_index("variant"))

    def summary(self, study: StudyTables) -> dict[str, Any]:
        """The content of ``summary.json``. `study` is that of the winners on the fresh seeds."""
        best, selection, aim = self.winners.get(BEST), self._selection, self._aim
        effects = study.effects[study.effects["variant"] == BEST].drop(columns="variant")
        first_seed = self._design.baseline.seed
        summary = {
            "format_version": FORMAT_VERSION,
            "ridebid_version": version("ridebid"),
            "name": study.name,
            "best": best and self._settings(best),
            "effects": effects.set_index("indicator").to_dict("index"),
            "runs": int(selection.estimates.counts.sum()),
            "candidates": len(selection.estimates.points),
            "search_seeds": [first_seed + n for n in range(selection.estimates.seeds)],
            "fresh_seeds": [first_seed + n for n in self._seeds],
            "levers": self._space.described(),
            "on_edge": self._edges(best) if best else {},
            "goals": [goal._asdict() | self._figure(goal.indicator) for goal in aim.goals],
            "limits": [
                limit._asdict() | self._figure(limit.indicator) | {"nearest": nearest}
                for limit, nearest in zip(aim.limits, self._nearest(), strict=True)
            ],
            "rejected": [
                {"settings": self._settings(point)} | dict(zip(self._names, means, strict=True))
                for point, means in selection.rejected.items()
            ],
            "fit": self._fit(best) if aim.observed and best else None,
        }
        # JSON has no word for a blank but null.
        blanked: dict[str, Any] = json.loads(json.dumps(summary), parse_constant=lambda _: None)
        return blanked

    def _fresh(self, point: Point) -> pd.DataFrame:
        """A candidate's figures, with a row for each fresh seed."""
        return pd.DataFrame([self._history.runs[point][s] for s in self._seeds], None, self._names)

    def _figure(self, name: str) -> dict[str, float]:
        """The best's mean on the fresh seeds, and its difference from the baseline's."""
        if BEST not in self.winners:
            return {}
        before, after = self._before[name], self._fresh(self.winners[BEST])[name]
        keys = "mean", "low", "high", "difference", "difference_low", "difference_high"
        found = dict(zip(keys, (*_interval(after), *_interval(after - before)), strict=True))
        return found | {"baseline_mean": _interval(before)[0]}

    def _nearest(self) -> list[float]:
        """For each limit, the figure of the candidate that keeps furthest within it."""
        least = self._ranking.excess.min(axis=0)
        pairs = zip(self._aim.limits, least, strict=True)
        return [round(limit.bound + limit.sign * excess, 6) for limit, excess in pairs]

    def _fit(self, best: Point) -> dict[str, Any]:
        """How near the best comes to each observed figure, and which settings that determines."""
        estimates, aim = self._history.estimates(), self._aim
        errors = aim.errors(estimates.noise, len(self._seeds))
        (misses,) = aim.misses(self._fresh(best).mean().to_numpy()[None], errors)
        figures = [
            {"indicator": name, "observed": value, **self._figure(name)}
            | {"is_met": bool(abs(miss) <= tolerance(estimates))}
            for (name, value, _), miss in zip(aim.observed, misses, strict=True)
        ]
        return {"figures": figures, **identifiability(self._space, aim, estimates, best)}

    def _edges(self, best: Point) -> dict[str, dict[str, Any]]:
        """The levers whose best value lies at an end of their range, where a wider one may gain."""
        edges = {}
        for axis, at in zip(self._space.axes, best, strict=True):
            for end, place, outward in ("lower", 0, -1), ("upper", -1, 1):
                if axis.is_range:
                    near = _EDGE_SHARE * (axis.values[-1] - axis.values[0])
                    if abs(axis.values[at] - axis.values[place]) <= near:
                        can_widen = self._takes(best, axis, axis.values[place], outward * near)
                        edges[axis.key] = {"end": end, "can_widen": can_widen}
        return edges

    def _takes(self, best: Point, axis: Axis, end: float, step: float) -> bool:
        """Whether the setting may go a little beyond the end of its range."""
        beyond = end + (int(math.copysign(1, step)) if isinstance(end, int) else step)
        try:
            self._design.baseline.changed(self._space.changes(best) | {axis.key: beyond})
        except InputError:
            return False
        return True

    def _settings(self, point: Point) -> dict[str, Any]:
        return {key: written(value) for key, value in self._space.changes(point).items()}

    def _levers(self, points: list[Point]) -> dict[str, list[Any]]:
        """Numbers and true or false as they are, and other choices as text."""
        return {
            axis.key: [axis.values[p[n]] if is_plain else axis.text(p[n]) for p in points]
            for n, axis in enumerate(self._space.axes)
            for is_plain in [all(isinstance(value, int | float) for value in axis.values)]
        }


def _interval(values: pd.Series) -> tuple[float, float, float]:
    """The mean, and the ends of its 95% interval."""
    mean, half = values.mean(), half_width(values.sem(), values.count())
    return round(mean, 9), round(mean - half, 9), round(mean + half, 9)


def tolerance(estimates: Estimates) -> float:
    """How many standard errors still count as chance, with the noise known from few seeds."""
    is_estimated = estimates.seeds > 1 and estimates.noise.any()
    return float(half_width(1, estimates.seeds if is_estimated else np.inf))


def identifiability(space: Space, aim: Aim, estimates: Estimates, best: Point) -> dict[str, Any]:
    """Each setting's plausible values, and the pairs in which one can stand in for the other."""
    points = np.vstack([_plausible(space, aim, estimates), best])
    settings = {}
    for (key, values, is_range, _), places in zip(space.axes, points.T, strict=True):
        if is_range:
            low, high = values[places.min()], values[places.max()]
            is_narrow = high - low <= _WIDEST_DETERMINED * (values[-1] - values[0])
            settings[key] = {"range": [low, high], "is_determined": is_narrow}
        else:
            choices = [written(values[at]) for at in np.unique(places)]
            settings[key] = {"choices": choices, "is_determined": len(choices) == 1}
    ranges = [n for n, axis in enumerate(space.axes) if axis.is_range and np.ptp(points[:, n])]
    tied = []
    for pair in combinations(ranges, 2):
        keys, correlation = [space.keys[n] for n in pair], np.corrcoef(points[:, pair].T)[0, 1]
        is_open = len(aim.observed) < len(ranges) or not all(
            settings[key]["is_determined"] for key in keys
        )
        if is_open and abs(correlation) >= _TIED_CORRELATION:
            tied.append({"settings": keys, "correlation": round(correlation, 3)})
            for key in keys:
                settings[key]["is_determined"] = False
    return {"plausible": settings, "tied": tied}


def _plausible(space: Space, aim: Aim, estimates: Estimates) -> NDArray[np.int64]:
    """Points whose misfit is within chance of the least. Their extent is a profile interval."""
    errors, allowance = aim.errors(estimates.noise, estimates.seeds), tolerance(estimates) ** 2

    def within(points: NDArray[np.int64], figures: Floats) -> NDArray[np.int64]:
        misfit = aim.losses(figures, errors)[:, 0]
        return np.asarray(points[misfit <= misfit.min() + allowance])

    tried = np.array(estimates.points)
    if len(tried) == space.size:
        return within(tried, estimates.expected)
    shares = qmc.Sobol(len(space.axes), seed=0).random_base2(_SAMPLES_LOG2)
    if estimates.predict is None:  # Too few runs to rule anything out.
        return space.at(shares)
    found, low, high = tried, 0.0, 1.0
    for _ in range(_ZOOMS):
        points = np.vstack([found, space.at(low + shares * (high - low))])
        found = within(points, estimates.predict(points))
        low, high = found.min(axis=0) / space.sizes, (found.max(axis=0) + 1) / space.sizes
        room = np.maximum((high - low) / 2, 0.03)
        low, high = (low - room).clip(min=0), (high + room).clip(max=1)
    return found
