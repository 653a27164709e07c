"""Running every solver on every auction, for every population and seed."""

import itertools
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from matching import Auction, Clearing, InputError, check_solver, clear, solver_options
from scenarios.comparison import paper
from scenarios.comparison.results import Comparison, comparison_of
from scenarios.files.auctions import read_auction

Solver: TypeAlias = str | Callable[..., Any]
Source: TypeAlias = Auction | str | os.PathLike[str]

MAX_RUNS = 1_000_000
_SEARCHES = (*paper.ALGORITHMS, "random")
_BUDGETS = {"generations", "evaluations"}


class _Run(NamedTuple):
    auction: str
    population: int
    solver: str
    seed: int


def compare(
    auctions: Source | Sequence[Source] | Mapping[str, Source] | None = None,
    solvers: Solver | Sequence[Solver] | Mapping[str, Solver] = "paper",
    *,
    seeds: int = 10,
    objective: str | None = None,
    as_published: bool | None = None,
    populations: Sequence[int] | None = None,
    evaluations: int | None = None,
    options: Mapping[str, Any] | None = None,
    min_incentive: float = 0.0,
    t_p: float = 0.0,
    t_d: float = 0.0,
    exact_limit_s: float = 60.0,
    workers: int | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Comparison:
    """Compare solvers with each other and with the optimum.

    Parameters
    ----------
    auctions, solvers
        Auctions, files or folders, and whatever `matching.clear` takes as a solver. A mapping
        names them. With no auctions, this is the paper's study. The solver ``"paper"`` stands
        for its eleven algorithms.
    seeds
        Each solver runs with the seeds 0 to ``seeds - 1``.
    objective, as_published, populations
        By default the paper's for its study, and otherwise those of `matching.clear`.
    evaluations
        One budget for every search, in place of a number of generations.
    options
        Each is passed to the solvers that have it.
    exact_limit_s
        How long HiGHS may take to prove each auction's optimum.
    workers, progress
        The runs made at once, and a function that is told the runs done and their total.
    """
    is_study = auctions is None
    options = {**(options or {}), **({} if evaluations is None else {"evaluations": evaluations})}
    objective = objective or ("incentive" if is_study else "savings")
    plan = _Plan(
        auctions=paper.paper_auctions() if auctions is None else _named_auctions(auctions),
        solvers=_named_solvers(solvers),
        goal={"objective": objective, "min_incentive": min_incentive, "t_p": t_p, "t_d": t_d},
        as_published=is_study if as_published is None else as_published,
        options=options,
        is_study=is_study,
    )
    runs = plan.runs(populations, seeds)
    if workers is not None and workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}.")
    rows, optima = _run_all(plan, runs, exact_limit_s, workers, progress or (lambda *_: None))
    settings = {**plan.goal, "as_published": plan.as_published, "seeds": seeds, "options": options}

    return comparison_of(rows, optima, settings)


@dataclass(frozen=True)
class _Plan:
    auctions: dict[str, Auction]
    solvers: dict[str, Solver]
    goal: dict[str, Any]
    as_published: bool
    options: dict[str, Any]
    is_study: bool

    def runs(self, populations: Sequence[int] | None, seeds: int) -> list[_Run]:
        """List the runs, having checked every argument so that none fails late."""
        if populations is None:
            usual = solver_options("pso", **self._space("pso"))["population"]
            given = self.options.get("population")
            populations = paper.POPULATIONS if self.is_study else [usual]
            populations = populations if given is None else [given]
        for population in populations:
            check_solver("pso", options={"population": population})
        sizes = list(dict.fromkeys(int(population) for population in populations))
        most = MAX_RUNS // max(len(self.auctions) * len(sizes) * len(self.solvers), 1)
        if not isinstance(seeds, int) or not 1 <= seeds <= most:
            raise InputError(
                f"seeds must be a whole number from 1 to {most:,}, not {seeds!r}: a comparison "
                f"makes {MAX_RUNS:,} runs at most."
            )
        if not (self.auctions and self.solvers and sizes):
            raise InputError("There is nothing to compare: give an auction, a solver and a size.")
        self._check_options()
        combinations = itertools.product(self.auctions, sizes, self.solvers, range(seeds))
        return list(itertools.starmap(_Run, combinations))

    def clear(self, run: _Run, optimum: Clearing) -> Clearing:
        solver = self.solvers[run.solver]
        options = self._own_options(solver)
        if solver == "exact" and not options:
            return optimum
        if solver in _SEARCHES:
            options["population"] = run.population
        if solver in _SEARCHES and self.as_published:
            if self.is_study and not _BUDGETS & options.keys():
                options["generations"] = paper.CASES[run.auction].generations
            # At the bound a run has its final fitness and generation, so the rest is only time.
            if optimum.bound is not None:
                options.setdefault("target", optimum.bound * (1 - 1e-12))
        arguments = {**self.goal, **self._space(solver), "options": options}
        return clear(self.auctions[run.auction], solver, seed=run.seed, **arguments)

    def _check_options(self) -> None:
        """Refuse an option that no solver has, and one that its solver cannot use."""
        solvers = list(self.solvers.values())
        used = {key for solver in solvers for key in self._own_options(solver)}
        if unused := [key for key in self.options if key not in used]:
            # The first solver's own error suggests its nearest option, unless it takes any name.
            options = self._own_options(solvers[0]) | {unused[0]: self.options[unused[0]]}
            check_solver(solvers[0], options=options, **self._space(solvers[0]))
            raise InputError(
                f"No solver has a parameter called {unused[0]!r}. A comparison gives each solver "
                "only the options that it names."
            )
        for solver in solvers:
            check_solver(solver, options=self._own_options(solver), **self._space(solver))

    def _space(self, solver: Solver) -> dict[str, Any]:
        published = self.as_published and solver in _SEARCHES
        return {"objective": self.goal["objective"], "as_published": published}

    def _own_options(self, solver: Solver) -> dict[str, Any]:
        known = solver_options(solver, **self._space(solver))
        return {key: value for key, value in self.options.items() if key in known}


def _run_all(
    plan: _Plan,
    runs: list[_Run],
    exact_limit_s: float,
    workers: int | None,
    progress: Callable[[float, float], None],
) -> tuple[list[dict[str, Any]], dict[str, Clearing]]:
    """A row for each run, in the order of `runs`, and each auction's optimum."""
    total = len(plan.auctions) + len(runs)
    optima: dict[str, Clearing] = {}
    for name, auction in plan.auctions.items():
        progress(len(optima), total)
        optima[name] = clear(auction, "exact", options={"time_limit_s": exact_limit_s}, **plan.goal)
    figures: dict[_Run, dict[str, Any]] = {}
    for run, found in _results(plan, runs, optima, workers):
        figures[run] = found
        progress(len(optima) + len(figures), total)
    return [run._asdict() | figures[run] for run in runs], optima


def _results(
    plan: _Plan, runs: list[_Run], optima: dict[str, Clearing], workers: int | None
) -> Iterator[tuple[_Run, dict[str, Any]]]:
    """Compiled searches share threads. Users' solvers need not be safe in them, and go first."""

    def result(run: _Run) -> tuple[_Run, dict[str, Any]]:
        return run, _figures(plan.clear(run, optima[run.auction]))

    yield from (result(run) for run in runs if plan.solvers[run.solver] not in _SEARCHES)
    pool = ThreadPoolExecutor(workers or os.cpu_count())
    try:
        yield from pool.map(result, (run for run in runs if plan.solvers[run.solver] in _SEARCHES))
    finally:
        pool.shutdown(cancel_futures=True)


def _figures(clearing: Clearing) -> dict[str, Any]:
    """What is kept of a run. Of its curve, that is the generations in which it rose."""
    rises = np.flatnonzero(np.diff(clearing.curve, prepend=-np.inf) > 0)
    names = "feasible", "fitness", "value", "incentive", "best_generation", "evaluations", "seconds"
    return {
        **{name: getattr(clearing, name) for name in names},
        "generations": len(clearing.curve) - 1,
        "rises": (rises, clearing.curve_evaluations[rises], clearing.curve[rises]),
    }


def _named_auctions(given: Source | Sequence[Source] | Mapping[str, Source]) -> dict[str, Auction]:
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        listed = [given] if isinstance(given, Auction | str | os.PathLike) else given
        sources = [source for item in listed for source in _sources_in(item)]
        pairs = [(_name_of(source), source) for source in sources]
    return {
        name: source if isinstance(source, Auction) else read_auction(source)
        for name, source in _numbered(pairs).items()
    }


def _sources_in(source: Source) -> Sequence[Source]:
    if isinstance(source, Auction) or not Path(source).is_dir():
        return [source]
    files = [path for pattern in ("*.json", "*.json.gz") for path in Path(source).glob(pattern)]
    if not files:
        raise InputError(f"{source} holds no .json or .json.gz file. Name the auction files.")
    # Shorter names first, so that round_10 comes after round_9.
    return sorted(files, key=lambda path: (len(path.name), path.name))


def _name_of(source: Source) -> str:
    if isinstance(source, Auction):
        return f"{len(source.driver_solo_cost)}x{len(source.passenger_price)}"
    return Path(source).name.removesuffix(".gz").removesuffix(".json")


def _named_solvers(given: Solver | Sequence[Solver] | Mapping[str, Solver]) -> dict[str, Solver]:
    if isinstance(given, Mapping):
        return dict(given)
    words = [given] if isinstance(given, str) or callable(given) else given
    groups = (paper.ALGORITHMS if word == "paper" else [word] for word in words)
    listed = dict.fromkeys(itertools.chain.from_iterable(groups))
    return _numbered([(getattr(solver, "__name__", str(solver)), solver) for solver in listed])


def _numbered(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Keep things of one name apart, as ``name`` and ``name (2)``."""
    named: dict[str, Any] = {}
    for name, thing in pairs:
        choices = itertools.chain([name], (f"{name} ({count})" for count in itertools.count(2)))
        named[next(choice for choice in choices if choice not in named)] = thing
    return named
