"""Getting a study's runs done, and keeping each in its folder as soon as it ends.

A study makes one plan, and a search or a sensitivity analysis makes many, each from the results of
the last. One `Runner` serves them all with the same folder and workers. For each plan a
`Dispatcher` skips the runs that the folder holds, feeds the others to the workers, and starts a run
once more if its worker dies.
"""

import pickle
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import NamedTuple

import pandas as pd

from scenarios.inputs.notes import warn_in_python
from scenarios.runs.scenario import Scenario
from scenarios.studies.jobs import Failure, Job
from scenarios.studies.planning import Inputs, JobPlan, Run
from scenarios.studies.result import StudyFolder
from scenarios.studies.workers import DaskPool, LocalPool, Outcome, WorkerPool
from scenarios.tables.effects import RUN

_DIED = "The run's worker died twice. It may have run out of memory: try fewer workers."


class FinishedRuns(NamedTuple):
    """A plan's finished runs: their keys in the folder, and indicators by day, and CPU times."""

    keys: dict[Run, str]
    days: pd.DataFrame
    timings: pd.DataFrame

    @property
    def last_days(self) -> pd.DataFrame:
        """A row for each run: the indicators of its last day."""
        return self.days.drop_duplicates(RUN, keep="last", ignore_index=True).drop(columns="day")


class Runner:
    """What it gives is in each plan's order, so nothing depends on which run ended first.

    Attributes
    ----------
    expected
        How many runs all the plans will have, as far as is known. It is for `progress`.
    reused, restarted
        How many runs an earlier start had left in the folder, and how many lost their worker.
    failures
        Why each run that failed did so.
    """

    def __init__(
        self,
        path: Path,
        workers: int | None,
        scheduler: str | None,
        progress: Callable[[float, float], None] | None,
    ) -> None:
        self.folder, self.inputs = StudyFolder(path), Inputs()
        self.expected = self.reused = self.restarted = 0
        self.failures: dict[Run, Failure] = {}
        self._workers, self._scheduler = workers, scheduler
        self._progress = progress or (lambda *_: None)
        self._pool: WorkerPool | None = None
        self._is_warm = self._has_failed = False
        self._count = 0
        self._warned_of: set[str] = set()
        self._finished: dict[Run, str] = {}

    @property
    def finished(self) -> int:
        """How many runs have ended well, in all plans so far."""
        return len(self._finished)

    def plan(self, scenarios: Mapping[str, Scenario], runs: list[Run]) -> JobPlan:
        """The plan for some runs, whose `variant` is a key of `scenarios`."""
        return JobPlan(scenarios, runs, self.inputs)

    def run(self, plan: JobPlan) -> FinishedRuns:
        """Do a plan's runs. Those that fail are left out, and added to `failures`."""
        if self._pool is None:
            address = self._scheduler
            self._pool = LocalPool(self._workers) if address is None else DaskPool(address)
        pool, total = self._pool, max(self.expected, self._count + len(plan.runs))

        def prepare(left: int) -> None:
            if not self._is_warm:
                self._is_warm = True
                pool.warm_up(left)
                plan.rehearse(min(left, pool.capacity()))

        def report(ended: int) -> None:
            """The first failure is told at once, since all the others may go the same way."""
            if work.failures and not self._has_failed:
                self._has_failed = True
                run, failure = next(iter(work.failures.items()))
                warn_in_python(f"A run of {run.variant!r} failed; the rest go on. {failure.error}")
            self._progress(self._count + ended, total)

        work = Dispatcher(plan, self.folder, pool, report)
        work.run(prepare)
        keys = {run: work.keys[run] for run in plan.runs if run in work.keys}
        self.failures |= {run: work.failures[run] for run in plan.runs if run in work.failures}
        seen = set(self._finished.values())
        self.reused += sum(key not in seen for key in work.held)
        self.restarted += len(work.deaths)
        self._count += len(plan.runs)
        self._finished |= keys
        days, timings = [], []
        for run, key in keys.items():
            kept = self.folder.read(key).attrs
            columns, warnings = kept["days"], kept["warnings"]
            timings.append(run._asdict() | kept["timings"])
            for topic in sorted(warnings.keys() - self._warned_of):
                self._warned_of.add(topic)
                self.inputs.warn([f"First met in {run.variant!r}: {warnings[topic]}"])
            rows = zip(*columns.values(), strict=True)
            days += [run._asdict() | dict(zip(columns, row, strict=True)) for row in rows]
        return FinishedRuns(
            keys,
            pd.DataFrame(days, columns=None if days else [*RUN, "day"]),
            pd.DataFrame(timings, columns=None if timings else [*RUN, "cpu_s"]).fillna(0.0),
        )

    def close(self) -> None:
        """Stop the workers, and give up any run that is under way."""
        if self._pool is not None:
            self._pool.close()


class Dispatcher:
    """Runs with one key share one job.

    Attributes
    ----------
    keys, failures
        For each run, either the key under which the folder holds it, or why it failed.
    held
        The keys of the runs that the folder held already.
    deaths
        The runs whose worker died under them.
    """

    def __init__(
        self, plan: JobPlan, folder: StudyFolder, pool: WorkerPool, progress: Callable[[int], None]
    ) -> None:
        self._plan, self._folder, self._pool, self._progress = plan, folder, pool, progress
        self.keys: dict[Run, str] = {}
        self.failures: dict[Run, Failure] = {}
        self.held: list[str] = []
        self.deaths: list[Run] = []
        self._under_way: dict[str, bytes] = {}
        self._runs_of: dict[str, list[Run]] = defaultdict(list)
        self._ended: dict[str, Failure | None] = {}
        self._arrivals: SimpleQueue[tuple[str, Failure | Exception | None]] = SimpleQueue()

    def run(self, prepare: Callable[[int], None]) -> None:
        """`prepare` is told how many runs are left, before the first of them is started."""
        for place, (run, job) in enumerate(self._plan.jobs()):
            if isinstance(job, Failure):
                self.failures[run] = job
            elif (key := job.key()) in self._runs_of:
                self._runs_of[key].append(run)
                self._settle(key)
            elif self._folder.holds(key):
                self.keys[run] = key
                self.held.append(key)
            else:
                if not self._runs_of:
                    prepare(len(self._plan.runs) - place)
                self._runs_of[key].append(run)
                self._start(key, job)
            self._report()
        while self._under_way:
            self._pool.capacity()  # Raises if the pool is gone.
            self._await_one()

    def _report(self) -> None:
        self._progress(len(self.keys) + len(self.failures))

    def _start(self, key: str, job: Job) -> None:
        """Wait for a free worker, and hand it the job."""
        pickled = pickle.dumps(job)
        while len(self._under_way) >= self._pool.capacity() or not self._arrivals.empty():
            self._await_one()
        self._under_way[key] = pickled
        self._submit(key)

    def _submit(self, key: str) -> None:
        self._pool.submit(self._under_way[key]).add_done_callback(partial(self._keep, key))

    def _keep(self, key: str, outcome: Outcome) -> None:
        """Runs in the pool's thread, so that saving never waits for the reading of trips."""
        if outcome.cancelled() or outcome.exception():
            cause = "cancelled" if outcome.cancelled() else repr(outcome.exception())
            self._arrivals.put((key, Failure(_DIED, cause)))
        elif isinstance(answer := outcome.result(), Failure):
            self._arrivals.put((key, answer))
        else:
            try:
                self._folder.keep(key, answer)
            except Exception as error:
                self._arrivals.put((key, error))
            else:
                self._arrivals.put((key, None))

    def _await_one(self) -> None:
        """Wait a moment at most, so that the caller notices a pool that has grown or gone."""
        try:
            key, failure = self._arrivals.get(timeout=1)
        except Empty:
            return
        if isinstance(failure, Exception):
            raise failure
        if failure and failure.error == _DIED and self._runs_of[key][0] not in self.deaths:
            self.deaths.append(self._runs_of[key][0])
            self._pool.capacity()  # Raises if the whole pool is gone, not just a worker.
            self._submit(key)
            return
        del self._under_way[key]
        self._ended[key] = failure
        self._settle(key)
        self._report()

    def _settle(self, key: str) -> None:
        """Give an ended job's outcome to all the runs that share it."""
        for run in self._runs_of[key] if key in self._ended else ():
            if failure := self._ended[key]:
                self.failures[run] = failure
            else:
                self.keys[run] = key
