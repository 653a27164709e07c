"""A scenario, and one run of it: from the user's files to a `Result`.

A run reads the roads and the trips, puts the policy's tolls and lanes on the roads, and hands all
of that to the simulator. Whatever had to be assumed on the way is kept as a note, and whatever is
in doubt as a warning. Both go into the summary.
"""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from scenarios.files.names import readable
from scenarios.inputs.notes import warn_in_python
from scenarios.runs.checks import notes_on_settings
from scenarios.runs.inputs import (
    background_of,
    network_of,
    speeds_of,
    trip_table_of,
    warnings_on,
)
from scenarios.runs.result import FORMAT_VERSION, Result
from scenarios.settings.scenario import ScenarioSettings
from scenarios.settings.toml_files import plain
from simulator import (
    Simulation,
    Stopwatch,
    simulate_in_traffic,
    traffic_under,
    week_tables,
)


class Scenario(ScenarioSettings):
    """What to simulate. ``Scenario()`` is the bundled city with its trips.

    Each section is given as a dictionary. For `roads` a file or a NetworkX graph will do as well,
    and for `trips` a file or a DataFrame. ``docs/settings.md`` lists every setting.

    Examples
    --------
    >>> scenario = Scenario(demand={"rate_per_hour": 5000}, policy={"subsidy_per_passenger": 1})
    >>> result = scenario.changed({"matching.interval_s": 30}).run()
    """

    if TYPE_CHECKING:  # Checkers would derive a stricter one from the fields.

        def __init__(self, /, **settings: Any) -> None: ...

    def run(
        self, *, threads: int | None = None, progress: Callable[[float, float], None] | None = None
    ) -> Result:
        """Simulate it.

        Parameters
        ----------
        threads
            How many cores to use; all by default. It changes no result.
        progress
            Called now and then with the work done and the work in all.
        """
        return run_scenario(self, threads, progress)


def run_scenario(
    scenario: ScenarioSettings,
    threads: int | None = None,
    progress: Callable[[float, float], None] | None = None,
    say: Callable[[str], None] = lambda _: None,
    warn: Callable[[str], None] = warn_in_python,
) -> Result:
    """Read a scenario's inputs, simulate it, and gather the result.

    `say` gets each note and `warn` each warning as soon as it is known, so that a user can stop a
    long run whose inputs were misread. The other arguments are those of `Scenario.run`.
    """
    threads, notes = threads or os.cpu_count() or 1, list[str]()

    def note(*lines: str) -> None:
        for line in map(readable, lines):
            notes.append(line)
            say(line)

    with Stopwatch() as stopwatch:
        with stopwatch("reading"):
            network, speeds = network_of(scenario.roads), speeds_of(scenario.roads)
            table = trip_table_of(scenario, network)
            background, read = background_of(scenario, network, speeds)
        if "return_s" in table.frame:  # A staff list has its own ways home.
            scenario = scenario.changed({"demand.return_trips": True})
        note(*network.notes, *table.notes, *read.lines(), *notes_on_settings(scenario, speeds))
        warnings = [*warnings_on(network, table), *read.warnings()]
        for line in warnings:
            warn(line)
        with stopwatch("routing"):
            traffic = traffic_under(scenario.policy, network, speeds, table.first_weekday)
        simulation, congestion = simulate_in_traffic(
            table.frame,
            traffic,
            scenario,
            replace(background, sampled_share=table.sampled_share),
            threads=threads,
            progress=progress,
            stopwatch=stopwatch,
        )
    if congestion:
        note(*congestion.notes)
    for line in (simulation.warnings | (congestion.warnings if congestion else {})).values():
        warnings.append(line)
        warn(line)
    note(*_notes_on_outcome(scenario, simulation))
    summary = {
        "format_version": FORMAT_VERSION,
        "ridebid_version": version("ridebid"),
        "name": scenario.name or ("Manhattan" if scenario.roads.is_bundled else "Scenario"),
        **simulation.indicators,
        "sampled_share": table.sampled_share,
        "timings": {f"{part}_cpu_s": round(cpu_s, 4) for part, cpu_s in stopwatch.cpu_s.items()},
        "notes": notes,
        "warnings": warnings,
    }
    return Result(
        summary=summary,
        **simulation.tables._asdict(),
        **week_tables(simulation.log, simulation.tables.trips, network),
        days=simulation.days,
        settings=plain(scenario),
        auctions=simulation.auctions,
        **(congestion.tables() if congestion else {}),
        _traffic=congestion.traffic if congestion else traffic,
        _events=simulation._event_parts(members_only=scenario.output.members_only),
    )


def _notes_on_outcome(scenario: ScenarioSettings, simulation: Simulation) -> Iterator[str]:
    """Explain the figures that were asked for and came out blank."""
    if scenario.generates_trips and len(lengths_km := simulation.tables.trips["direct_km"]):
        yield f"The generated trips are {lengths_km.mean():.1f} km long on average."
    if scenario.matching.certify and simulation.tables.rounds["full_bound"].isna().any():
        yield (
            "No full bound is proven under the objective incentive, for standing groups, with "
            "lots, or while bids.points_per_end leaves out meeting points."
        )
    if scenario.matching.hindsight and simulation.indicators["hindsight_savings"] is None:
        yield (
            "There is no hindsight under the objective incentive, with return trips or lots, or "
            "once the budget has run out."
        )
    has_transit_times = scenario.trips.transit_times or scenario.modes.transit_km_per_hour
    if any(lot.station for lot in scenario.rides.open_lots) and not has_transit_times:
        yield (
            "Nobody goes on from a station without trips.transit_times or "
            "modes.transit_km_per_hour."
        )
    saved = scenario.matching.save_rounds
    if saved != "all" and (missing := sorted(set(saved) - set(simulation.auctions))):
        yield f"matching.save_rounds names rounds that were not held: {missing}."
