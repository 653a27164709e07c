"""One simulation: trips in, and a day's events and their tables out, for each day in turn."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd
import pyarrow as pa

from bidgen import Traffic
from matching import Auction
from simulator.alternatives.joining import Expectations, Joining, Membership
from simulator.alternatives.plans import planned_trips
from simulator.day.auctions import record_hindsight
from simulator.day.groups import WEEKLY_ROUND, StandingGroups
from simulator.day.rounds import Auctioneer
from simulator.day.scheme import Scheme
from simulator.day.travellers import Day
from simulator.day.vanpools import book_vans
from simulator.demand.population import Floats, population_of
from simulator.events import Log, log_of
from simulator.frames import restore_labels, with_columns
from simulator.results.event_table import in_order_of_time, log_of_members
from simulator.results.indicators import Indicators, indicators_of
from simulator.results.tables import Tables, as_listed, members_results, tables_of
from simulator.settings import Settings
from simulator.stopwatch import Stopwatch

Progress = Callable[[float, float], None]


@dataclass(frozen=True)
class Simulation:
    """The last day's log, tables, indicators and kept auctions, and every day's indicators.

    The `warnings` go by their topics, so that a study can tell each once.
    """

    log: Log
    tables: Tables
    indicators: Indicators
    auctions: dict[int, Auction]
    days: pd.DataFrame
    warnings: dict[str, str] = field(default_factory=dict)

    def events(self) -> Iterator[pd.DataFrame]:
        """The log as one table, part by part."""
        return (part.to_pandas() for part in in_order_of_time(self.log))

    def _event_parts(self, *, members_only: bool) -> Callable[[], Iterator[pa.Table]]:
        """What gives those parts in Arrow, for a run's files."""
        return partial(in_order_of_time, log_of_members(self.log) if members_only else self.log)


@dataclass(frozen=True)
class SimulatedDay:
    """A day's log. Its tables are made when asked for, since most iterations need only a part."""

    log: Log
    auctions: dict[int, Auction]
    stopwatch: Stopwatch
    warnings: dict[str, str]

    @cached_property
    def members_results(self) -> pd.DataFrame:
        with self.stopwatch("tables"):
            return members_results(self.log)

    @cached_property
    def tables(self) -> Tables:
        with self.stopwatch("tables"):
            return tables_of(self.log)

    @cached_property
    def indicators(self) -> Indicators:
        tables = self.tables
        with self.stopwatch("tables"):
            return indicators_of(self.log, tables)


@dataclass(frozen=True)
class SimulatedRun:
    """A simulation's `last` day, the `membership` on it, and the `earlier` days' indicators."""

    last: SimulatedDay
    membership: Membership
    earlier: list[Indicators]

    def days(self, **of_the_last: float | None) -> pd.DataFrame:
        """A row of indicators for each day."""
        return table_of_days([*self.earlier, self.last.indicators | of_the_last])

    def simulation(self, warnings: dict[str, str], **more: float | None) -> Simulation:
        """The finished result, with `more` indicators that only the loop around it knows.

        It uses up the last day's table of trips, so it is the last thing to ask of a run.
        """
        last, indicators = self.last, self.last.indicators | more
        with last.stopwatch("tables"):
            tables = as_listed(last.tables, last.log)
            restore_labels(*tables, *last.log.values())
        warnings = last.warnings | warnings
        return Simulation(last.log, tables, indicators, last.auctions, self.days(**more), warnings)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Searching a day's objects for cycles only takes time. One search after it frees them all."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.collect(0)
            gc.enable()


@dataclass
class Simulator:
    """Simulates the trips of some `rows` on any roads. `simulate` explains the other fields."""

    rows: pd.DataFrame
    settings: Settings
    today: Traffic | None = None
    threads: int = 1
    progress: Progress | None = None
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    _planned_on: Traffic | None = field(default=None, init=False)

    def run(
        self, traffic: Traffic, expected: Expectations | None = None, offset: Floats | None = None
    ) -> SimulatedRun:
        """Simulate every day at these link times. `Membership` explains the other arguments."""
        settings, earlier = self.settings, list[Indicators]()
        with self.stopwatch("routing"):
            traffic.prepare(self.threads)
        with self.stopwatch("simulation"):
            self._plan(traffic)
            scheme = Scheme(self._trips, traffic, settings, self.threads)
            membership = Membership(self._joining, settings, expected, offset)
        day = self._day(scheme, membership, 1)
        for number in range(1, settings.behaviour.days):
            earlier.append(day.indicators)
            membership.learn(day.members_results, number)
            day = self._day(scheme, membership, number + 1)
        return SimulatedRun(day, membership, earlier)

    def _plan(self, traffic: Traffic) -> None:
        """Settle the trips' windows and modes. They hold for as long as the link times do."""
        if traffic is not self._planned_on:
            population = population_of(self.rows, traffic, self.settings)
            self._trips = planned_trips(population, traffic, self.today, self.settings)
            self._joining = Joining(self._trips, self.settings)
            self._skipped, self._planned_on = population.skipped, traffic

    @_no_garbage_collection()
    def _day(self, scheme: Scheme, membership: Membership, number: int) -> SimulatedDay:
        matching, stopwatch, warnings = self.settings.matching, self.stopwatch, dict[str, str]()
        start_s = scheme.trips["announced_s"].min()
        span_s = np.fmax(1.0, scheme.gives_up_s.max(initial=0) - start_s)

        def report(time_s: float) -> None:
            if self.progress:
                done = number - 1 + min(1.0, (time_s - start_s) / span_s)
                self.progress(done, self.settings.behaviour.days)

        with stopwatch("simulation"):
            scheme.begin(number, membership.stranding_chance)
            day = Day(scheme, membership.members, number)
            if self.settings.vans.count:
                with stopwatch("vans"):
                    if reason := book_vans(day):
                        warnings["vans"] = f"No van ran: {reason}."
            groups = StandingGroups(day, stopwatch) if matching.standing_groups else None
            auctioneer = Auctioneer(day, stopwatch, report)
            day.calendar.process(day.arrivals())
            day.calendar.process(auctioneer.rounds())
            day.calendar.run()
        if groups and (matching.save_rounds == "all" or WEEKLY_ROUND in matching.save_rounds):
            auctioneer.auctions[WEEKLY_ROUND] = groups.auction
        if matching.hindsight:
            with stopwatch("hindsight"):
                record_hindsight(day)
        with stopwatch("tables"):
            requests = with_columns(day.requests(), takes_part=day.members)
            log = log_of(day.recorder, requests, self._skipped, scheme.traffic.network)
        return SimulatedDay(log, auctioneer.auctions, stopwatch, warnings)


def table_of_days(days: list[Indicators]) -> pd.DataFrame:
    """A row for each day, counted from 1. An indicator that has no value is NaN."""
    rows = [{name: np.nan if it is None else it for name, it in day.items()} for day in days]
    return pd.DataFrame([{"day": number, **row} for number, row in enumerate(rows, start=1)])
