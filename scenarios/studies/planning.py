"""From a study's scenarios to jobs that a worker can do without any file.

Variants mostly share their roads and trips, so `Inputs` reads each of those once. `JobPlan` makes
the jobs one at a time, since thousands would not fit in memory together, and in an order that lets
a worker reuse its routing tables.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from bidgen import Network, Speeds, Traffic
from matching import SOLVERS, InputError
from scenarios.inputs.notes import warn_in_python
from scenarios.runs.checks import dry_run, with_changes
from scenarios.runs.inputs import background_of, network_of, speeds_of, trip_table_of, warnings_on
from scenarios.runs.scenario import Scenario
from scenarios.settings.toml_files import identity, plain
from scenarios.studies.jobs import CODE, Failure, Job, packed, routes_digest, table_digest
from scenarios.tables.study import BASELINE
from simulator import Background, Settings, simulate_in_traffic, traffic_under

_REHEARSAL_TRIPS = 100


class RoadInputs(NamedTuple):
    """`bare` is the network without the search indexes that would travel with each job."""

    network: Network
    bare: Network
    speeds: Speeds | None


class TripInputs(NamedTuple):
    """One seed's trips on the roads. The `digest` tells whether two runs have the same."""

    table: pd.DataFrame
    first_weekday: int
    notes: list[str]
    digest: str
    sampled_share: float


class Inputs:
    """The roads, trips and users' functions of a study's scenarios, each read once.

    Its `warnings` are also raised as they are met, so that a wrong study can be stopped early.
    """

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._read_before: set[str] = set()
        self._roads: dict[str, RoadInputs] = {}
        self._trips: dict[str, TripInputs] = {}
        self._trips_seed: int | None = None
        self._backgrounds: dict[str, Background] = {}
        self._functions: dict[object, tuple[bytes, str]] = {}

    def roads(self, scenario: Scenario) -> RoadInputs:
        key = identity(scenario.roads)
        if key not in self._roads:
            network = network_of(scenario.roads)
            self._roads[key] = RoadInputs(network, replace(network), speeds_of(scenario.roads))
        return self._roads[key]

    def trips(self, scenario: Scenario) -> TripInputs:
        """Only one seed's trips are held at a time."""
        if scenario.seed != self._trips_seed:
            self._trips, self._trips_seed = {}, scenario.seed
        demand = scenario.demand if scenario.generates_trips else None
        stations = [lot for lot in scenario.rides.lots if lot.station]
        key = identity([scenario.roads, scenario.trips, demand, stations])
        if key not in self._trips:
            network = self.roads(scenario).network
            read = trip_table_of(scenario, network)
            notes, digest = [*network.notes, *read.notes], table_digest(read.frame)
            self._trips[key] = TripInputs(
                read.frame, read.first_weekday, notes, digest, read.sampled_share
            )
            # Another seed would give the same warnings with other counts.
            self.warn(() if key in self._read_before else warnings_on(network, read))
            self._read_before.add(key)
        return self._trips[key]

    def background(self, scenario: Scenario) -> Background:
        """The other traffic and the counts, for runs with feedback."""
        key = identity([scenario.roads, scenario.trips, scenario.traffic])
        if key not in self._backgrounds:
            network, _, speeds = self.roads(scenario)
            self._backgrounds[key], read = background_of(scenario, network, speeds)
            self.warn(read.warnings())
        return replace(self._backgrounds[key], sampled_share=self.trips(scenario).sampled_share)

    def warn(self, lines: Iterable[str]) -> None:
        """Tell the user of each line, unless it has been told."""
        for line in lines:
            if line not in self.warnings:
                self.warnings.append(line)
                warn_in_python(line)

    def traffic(self, scenario: Scenario, first_weekday: int) -> Traffic:
        """The roads with the scenario's speeds, tolls and lanes."""
        roads = self.roads(scenario)
        return traffic_under(scenario.policy, roads.bare, roads.speeds, first_weekday)

    def function(self, given: Any) -> tuple[bytes, str]:
        """A user's solver or pricing rule as a pickle, and its digest."""
        key = given if isinstance(given, str) else id(given)
        if key not in self._functions:
            self._functions[key] = packed(given)
        return self._functions[key]


class Run(NamedTuple):
    """One replication of one variant. Replications count from 1."""

    variant: str
    replication: int
    seed: int


def replicated(variants: Iterable[str], first_seed: int, replications: int) -> list[Run]:
    """Every replication of every variant, with the same seeds for each."""
    return [Run(name, r + 1, first_seed + r) for name in variants for r in range(replications)]


class JobPlan:
    """The jobs for some `runs` of some scenarios, which go by the runs' `variant`."""

    def __init__(self, scenarios: Mapping[str, Scenario], runs: list[Run], inputs: Inputs) -> None:
        self._scenarios, self.runs, self._inputs = scenarios, runs, inputs
        self._traffic = cache(lambda variant, weekday: inputs.traffic(scenarios[variant], weekday))
        # Those of the first run's seed, whose trips are then read only once.
        self._samples = [runs[0]._replace(variant=variant) for variant in scenarios if runs]

    def check(self) -> None:
        """Read every scenario's inputs, or raise `InputError`."""
        for run in self._samples:
            with _naming(run.variant):
                self.job(run)

    def jobs(self) -> Iterator[tuple[Run, Job | Failure]]:
        """Made one at a time, in the order in which routes and trips are reused the most."""
        routes = dict.fromkeys(self._scenarios, "")
        routes |= {variant: _reused_by(job) for variant, job in self._sample_jobs()}
        place = {digest: n for n, digest in enumerate(dict.fromkeys(routes.values()))}
        for run in sorted(self.runs, key=lambda run: (place[routes[run.variant]], run.seed)):
            try:
                yield run, self.job(run)
            except InputError as error:
                yield run, Failure(str(error))

    def job(self, run: Run) -> Job:
        """A run's job. Its settings name no file, so its key depends only on what was read."""
        scenario = self._scenarios[run.variant].model_copy(update={"seed": run.seed})
        trips = self._inputs.trips(scenario)
        sections = {name: getattr(scenario, name) for name in Settings.model_fields}
        settings = with_changes(
            Settings.model_construct(**sections),
            matching={"save_rounds": ()},
            traffic={"counts": None, "other_trips": None},
        )
        functions = {}
        for section, name in ("matching", "solver"), ("policy", "pricing"):
            if (given := getattr(sections[section], name)) not in (None, *SOLVERS):
                functions[section, name], its_digest = self._inputs.function(given)
                settings = with_changes(settings, **{section: {name: its_digest}})
        traffic = self._traffic(run.variant, trips.first_weekday)
        background = self._inputs.background(scenario)
        return Job(settings, traffic, background, trips.table, trips.digest, functions, CODE)

    def rehearse(self, workers: int) -> None:
        """Before any worker starts, refuse what a run would, and compile what the runs need.

        One job of each kind is tried. The verdict comes from a dry run of all its trips, since any
        part of them may lack a zone or a mode. If there are several `workers`, a few trips are
        then matched, only so that the kernels are compiled once and not by each of them.
        """
        kinds, compiled = set(), set()
        for variant, job in self._sample_jobs():
            if (kind := _kind_of(job)) in kinds:
                continue
            kinds.add(kind)
            # A copy, so that the plan holds on to no router.
            network = self._inputs.roads(self._scenarios[variant]).network
            traffic = Traffic(network, job.traffic.layers, job.traffic.hourly_factors)
            with _naming(variant):
                dry_run(job.trips, traffic, job.settings, job.background)
            plainer = _without_levers(job)
            if workers > 1 and (kind := _kind_of(plainer)) not in compiled:
                compiled.add(kind)
                _match_a_few(plainer, traffic)

    def _sample_jobs(self) -> Iterator[tuple[str, Job]]:
        """One job for each variant whose inputs can be read."""
        for run in self._samples:
            with suppress(InputError):  # Its runs fail with that error.
                yield run.variant, self.job(run)


def _reused_by(job: Job) -> str:
    """A worker keeps its latest router or, with feedback, today's traffic, whatever the policy."""
    if job.settings.traffic.feedback:
        return identity([job.trips_digest, job.settings.traffic])
    return routes_digest(job.traffic)


def _kind_of(job: Job) -> str:
    """Jobs of one kind have the same inputs, and settings that differ only in their amounts.

    A subsidy of 1 is refused or not as one of 2 is, and needs the same kernels.
    """

    def without_amounts(value: object) -> object:
        if isinstance(value, dict):
            return {key: without_amounts(inner) for key, inner in value.items()}
        return bool(value) if isinstance(value, int | float) else value

    inputs = job.traffic.network.fingerprint, job.trips_digest, job.background.fingerprint
    return identity([inputs, without_amounts(plain(job.settings))])


def _without_levers(job: Job) -> Job:
    """A job that needs the same kernels to match, and no particular trips."""
    settings = with_changes(
        job.settings.model_copy(update={"policy": Settings().policy}),
        demand={"participation": 1.0},
        behaviour={"days": 1, "mode_choice": False},
        matching={"solver": "greedy", "options": {}}
        if ("matching", "solver") in job.functions
        else {},
        traffic={"feedback": False, "max_loops": 1},
    )
    return job._replace(settings=settings)


def _match_a_few(job: Job, traffic: Traffic) -> None:
    usable = job.trips[job.trips["origin"].ge(0) & job.trips["destination"].ge(0)]
    few = usable.head(_REHEARSAL_TRIPS).reset_index(drop=True)
    with suppress(InputError):  # What these few cannot do says nothing of the whole.
        simulate_in_traffic(few, traffic, job.settings, Background())


@contextmanager
def _naming(variant: str) -> Iterator[None]:
    """Put the variant's name before any refusal."""
    try:
        yield
    except InputError as error:
        subject = "The baseline" if variant == BASELINE else f"Variant {variant!r}"
        raise InputError(f"{subject}: {error}") from error.__cause__
