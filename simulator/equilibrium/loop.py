"""The one loop in which choices, matches and traffic come to agree.

An iteration simulates the day with some link times and some expectations *in force*. People choose
their modes by the first, and whether to join and to ride by the second. The day then *causes* link
times, through its cars, and bears out expectations, through its members' gains. The loop ends once
what was in force is close to what came of it, and reports the difference that is left. A run with
neither feedback nor such choices has nothing to agree on, and is one simulation.

Two states come before a policy's own. Today's roads are loaded with everyone going as usual. And
the scheme is simulated on them with no policy, which fixes the constant of the choice to join.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bidgen import Traffic
from simulator.alternatives.joining import Expectations
from simulator.demand.population import Floats
from simulator.equilibrium.findings import (
    Iteration,
    Outcome,
    days_of,
    links_table,
    notes_on,
    warnings_on,
)
from simulator.equilibrium.today import Today, today_of
from simulator.road_policy import check_lane, layers_under
from simulator.settings import Policy, Settings
from simulator.simulation import Progress, SimulatedRun, Simulation, Simulator, table_of_days
from simulator.stopwatch import Stopwatch
from simulator.supply.assignment import RoadSupply
from simulator.supply.totals import RoadState
from simulator.supply.vehicle_trips import (
    Background,
    fingerprint,
    lone_cars,
    ride_legs,
    scaled,
    summed,
)

# Expectations are settled within this share of the members, and within the chance of who is
# matched, which is about this many members over the root of their number.
_CHOICE_TOLERANCE, _CHANCE_MEMBERS = 0.03, 1.5
_SHORTEST_STEP, _LONGEST_STEP = 0.3, 1.5  # of the way from expectations to what was found
_KEPT_SCHEMES = 16  # schemes with no policy: one for each seed and assumption of a study


def simulate(
    trips: pd.DataFrame,
    traffic: Traffic,
    settings: Settings,
    *,
    today: Traffic | None = None,
    threads: int = 1,
    progress: Progress | None = None,
    stopwatch: Stopwatch | None = None,
) -> Simulation:
    """Simulate some trips at given link times, on as many days as the settings say.

    Parameters
    ----------
    trips
        `id`, `departure_s`, and `origin` and `destination` as numbers of nodes. Optional: `role`,
        `seats`, `party`, `announced_s`, `latest_arrival_s`, `usual_mode`, `skip_reason`, each end's
        `_zone` and `_name`, and the times `by_transit_s`, `by_bicycle_s` and `on_foot_s`. Rows with
        one `person` are that person's trips, each on its `day`, and a row with a `return_s` has a
        way home that leaves no sooner.
    today
        The roads on which people took their usual modes. By default they are those of `traffic`,
        without its tolls.
    progress
        Called after each round with the days done, as a fraction, and the days in all.
    """
    simulator = Simulator(trips, settings, today, threads, progress, stopwatch or Stopwatch())
    return _equilibrium(simulator, traffic, None)


def simulate_in_traffic(
    trips: pd.DataFrame,
    traffic: Traffic,
    settings: Settings,
    background: Background,
    *,
    threads: int = 1,
    progress: Progress | None = None,
    stopwatch: Stopwatch | None = None,
) -> "tuple[Simulation, Congestion | None]":
    """`simulate`, with speeds that follow the flows if ``traffic.feedback`` is on."""
    check_lane(settings)
    watch, settings = stopwatch or Stopwatch(), settings.for_sample(background.sampled_share)
    usual = _todays_roads(traffic, background)
    has_other_layers = not np.array_equal(traffic.every_layer, usual.every_layer)
    simulator = Simulator(
        trips, settings, usual if has_other_layers else None, threads, progress, watch
    )
    if not settings.traffic.feedback:
        return _equilibrium(simulator, traffic, None), None

    with watch("traffic"):
        today = today_of(trips, usual, settings, background, threads)
        start = today.state
        if has_other_layers or settings.policy.lane_kind:
            start = start.reassign(RoadSupply(start.caused.roads.region, settings.policy))
    roads = _RoadFeedback(today, start)
    simulator = replace(simulator, today=today.state.caused.traffic)
    simulation = _equilibrium(simulator, traffic, roads)
    outcome = Outcome(roads.state, roads.iterations, simulation.days, roads.first_days)
    with watch("traffic"):
        days = days_of(outcome, start, today, settings)
    simulation = replace(simulation, indicators=days[-1], days=table_of_days(days))
    notes = list(notes_on(start, today, background))
    warnings = dict(warnings_on(outcome, start, today, settings))
    return simulation, Congestion(today, start, outcome, notes, warnings)


@dataclass(frozen=True)
class Congestion:
    """The roads of a run with feedback: `today`, without sharing, and as the loop left them.

    The `warnings` go by their topics.
    """

    today: Today
    solo: RoadState
    settled: Outcome
    notes: list[str]
    warnings: dict[str, str]

    @property
    def traffic(self) -> Traffic:
        """The link times that were in force."""
        return self.settled.state.in_force.traffic

    def tables(self) -> dict[str, pd.DataFrame]:
        """The links, the loop's record, and any counts."""
        today, counts = self.today.state, self.today.counts
        return {
            "links": links_table(self.settled.state.caused, self.solo.caused, today.caused),
            "convergence": pd.DataFrame(self.settled.iterations),
            **({} if counts is None else {"counts": counts.round(6)}),
        }


class _RoadFeedback:
    """The link times in force, from one iteration to the next.

    They are those of a running mean of the cars: the method of successive averages. Its ever
    shorter steps calm both overshooting and the chance in who is matched.
    """

    def __init__(self, today: Today, start: RoadState) -> None:
        self._today, self._start, self._region = today, start, start.caused.roads.region
        self._mean_cars, self._mean_other, self._has_changed = start.cars, start.other, False
        self.state, self.iterations, self.first_days = start, list[Iteration](), pd.DataFrame()

    def agrees_with(self, run: SimulatedRun) -> bool:
        """Assign a run's cars, and say whether they cause nearly the times that were in force."""
        settings, share, state = self._region.settings, self._region.sampled_share, self.state
        day = run.last.tables, self._region.traffic.network, self._today.period_of_trip
        cars, other = scaled(summed(lone_cars(*day), ride_legs(*day)), 1 / share), state.other
        if settings.elasticity:
            state = replace(state, today=self._today.state)
            other = self._today.state.other_traffic_at(state.in_force, settings.elasticity)
        self._has_changed = not (cars.equals(state.cars) and other.equals(state.other))
        if self._has_changed:
            self.state = replace(state, cars=cars, other=other, caused=state.assign(cars, other))
        caused, loop = self.state.caused, len(self.iterations) + 1
        hours, apart = share * caused.vehicle_hours, share * caused.difference_hours(state.in_force)
        self.iterations.append(
            Iteration(loop, apart / (hours or 1), apart, hours, caused.relative_gap)
        )
        # Nobody has met the change yet, so the first error must be small beside the change.
        scale = hours if loop > 1 else abs(hours - share * self._start.caused.vehicle_hours)
        return apart <= settings.tolerance * min(hours, scale)

    def update(self) -> None:
        state, step = self.state, 2 / (len(self.iterations) + 1) if self._has_changed else 1.0
        self._mean_cars = summed(scaled(self._mean_cars, 1 - step), scaled(state.cars, step))
        if state.today:
            self._mean_other = summed(scaled(self._mean_other, 1 - step), scaled(state.other, step))
        in_force = state.caused if step == 1 else state.assign(self._mean_cars, self._mean_other)
        self.state = replace(state, in_force=in_force)


class _NoPolicy(NamedTuple):
    """The expectations that were in force with no policy, and the `offset` that gives them back."""

    expected: Expectations
    offset: Floats


class _ChoiceFeedback:
    """The expectations in force, from one iteration to the next.

    More members mean better matches, and so more members again: a plain step would creep up on the
    answer. So the step's length is fitted to the last two shortfalls, as in the secant method.
    """

    def __init__(self, no_policy: _NoPolicy | None) -> None:
        self.expected = no_policy.expected if no_policy else None
        self.offset = no_policy.offset if no_policy else None
        self.error = self.tolerance = 0.0
        self._shortfalls: list[Floats] = []
        self._step = 1.0

    def agrees_with(self, run: SimulatedRun) -> bool:
        """Whether a run's last day bore out what its people expected."""
        membership, results = run.membership, run.last.members_results
        assert membership.expected is not None
        self._in_force, self._found = membership.expected, membership.found_in(results)
        shortfall = membership.joining.shortfall(self._in_force, self._found, results)
        self._shortfalls.append(shortfall)
        self.error = float(np.abs(shortfall).sum())
        self.tolerance = _CHOICE_TOLERANCE + _CHANCE_MEMBERS / math.sqrt(max(1, membership.count))
        return self.error <= self.tolerance

    def update(self) -> None:
        if self.error <= self.tolerance:
            self._shortfalls.clear()
            return
        if len(self._shortfalls) > 1:
            before, fall = self._shortfalls[-2], self._shortfalls[-2] - self._shortfalls[-1]
            secant = self._step * (before @ fall) / max(float(fall @ fall), 1e-12)
            self._step = float(
                np.clip(secant if secant > 0 else 1.0, _SHORTEST_STEP, _LONGEST_STEP)
            )
        self.expected = self._in_force.towards(self._found, self._step)


def _iterate(
    simulator: Simulator,
    traffic: Traffic,
    roads: _RoadFeedback | None,
    choices: _ChoiceFeedback | None,
    first: SimulatedRun | None = None,
) -> SimulatedRun:
    """Simulate until all agree, or ``traffic.max_loops`` times. Returns the last iteration.

    `first` is the first iteration, if that has been simulated already.
    """
    settings, watch = simulator.settings, simulator.stopwatch
    loop = 1
    while True:
        beliefs = (choices.expected, choices.offset) if choices else (None, None)
        in_force = roads.state.in_force.traffic if roads else traffic
        run, first = first or simulator.run(in_force, *beliefs), None
        # Over repeated days people learn as they go, and the days are their iterations.
        learning = choices if settings.behaviour.days == 1 else None
        all_agree = not choices or choices.agrees_with(run) or not learning
        if roads:
            if loop == 1:
                roads.first_days = run.days()
            with watch("traffic"):
                all_agree = roads.agrees_with(run) and all_agree
        if all_agree or loop == settings.traffic.max_loops:
            return run
        del run  # The next iteration needs its memory.
        if learning:
            learning.update()
        if roads:
            with watch("traffic"):
                roads.update()
        loop += 1


def _equilibrium(simulator: Simulator, traffic: Traffic, roads: _RoadFeedback | None) -> Simulation:
    """The simulation in which the choices, and any `roads`, agree with the matches."""
    settings = simulator.settings
    if not settings.behaviour.has_expectations:
        return _iterate(simulator, traffic, roads, None).simulation({})
    run, choices = _settled(simulator, traffic, roads)
    warnings = {}
    if choices.error > choices.tolerance:
        advice = "behaviour.days" if settings.behaviour.days > 1 else "traffic.max_loops"
        warnings["choices"] = (
            f"The choices have not settled: going by the last simulation, {choices.error:.0%} of "
            f"the members would choose otherwise. The results are that one's. Raise {advice}."
        )
    return run.simulation(warnings, choice_error=round(choices.error, 6))


def _settled(
    simulator: Simulator, traffic: Traffic, roads: _RoadFeedback | None
) -> tuple[SimulatedRun, _ChoiceFeedback]:
    """The last iteration and its choices, which start from those of the scheme with no policy."""
    settings, choices, first = simulator.settings, _ChoiceFeedback(None), None
    if settings.behaviour.joining_response:
        usual = replace(simulator, settings=_for_one_day(settings.without_policy()), today=None)
        today = simulator.today or _without_tolls(traffic)
        start = roads.state.in_force.traffic if roads else traffic
        has_no_policy = start is today and usual.settings.model_dump() == settings.model_dump()
        key, is_the_answer = _key_of(usual, today), has_no_policy and not roads
        if is_the_answer or key not in _schemes:
            first = _iterate(usual, today, None, choices)
            _keep(key, first)
            if is_the_answer:
                return first, choices
            # With no policy, only the roads have yet to agree with this same day.
            first.membership.offset = _schemes[key].offset
            first = first if has_no_policy else None
        del usual  # Its trips take as much memory as those that follow.
        choices = _ChoiceFeedback(_schemes[key])
    return _iterate(simulator, traffic, roads, choices, first), choices


_schemes: dict[Hashable, _NoPolicy] = {}


def _key_of(simulator: Simulator, today: Traffic) -> Hashable:
    """All that a scheme with no policy depends on. Nothing tells what a user's function does."""
    settings = simulator.settings
    if any(callable(value) for _, value in (*settings.matching, *settings.policy)):
        return object()
    layers = hash(np.array(today.every_layer).tobytes())
    roads = today.network.fingerprint, today.hourly_factors.tobytes(), layers
    rows, values = simulator.rows, settings.model_dump()
    if "today_by_transit_s" not in rows or rows["today_by_transit_s"].equals(rows["by_transit_s"]):
        # Nothing has changed, so it does not matter how strongly people would respond.
        values["behaviour"]["price_response"] = bool(settings.behaviour.price_response)
    return fingerprint(rows), roads, repr(values)


def _keep(key: Hashable, run: SimulatedRun) -> None:
    """Keep what people expect in a run with no policy, which a study's variants share.

    The offset holds the constant, and also the error that the loop left. So a policy that changes
    no gain changes no member.
    """
    expected = run.membership.expected
    assert expected is not None
    appeal = run.membership.joining.appeal(run.last.members_results)
    if len(_schemes) >= _KEPT_SCHEMES:
        del _schemes[next(iter(_schemes))]
    _schemes[key] = _NoPolicy(expected, expected.log_odds - appeal)


def _for_one_day(settings: Settings) -> Settings:
    behaviour = settings.behaviour.model_copy(update={"days": 1})
    return settings.model_copy(update={"behaviour": behaviour})


def _todays_roads(traffic: Traffic, background: Background) -> Traffic:
    """The roads at their usual speeds, with none of the policy's tolls and lanes."""
    network, observed_s = traffic.network, background.observed_s
    usual_s = network.edge_time_s if observed_s is None else observed_s
    return traffic.by_period(np.zeros(1), [layers_under(Policy(), network, usual_s)])


def _without_tolls(traffic: Traffic) -> Traffic:
    if not any(layer.toll.any() for layer in traffic.every_layer):
        return traffic
    free = {n: layer._replace(toll=0 * layer.toll) for n, layer in traffic.layers.items()}
    return Traffic(traffic.network, free, traffic.hourly_factors)
