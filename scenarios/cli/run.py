"""``ridebid run``, ``check`` and ``report``: the commands for one scenario and for a stored folder.

A function's docstring is its help on the command line. Each imports pandas and the simulator only
when it runs, so that ``--help`` answers at once.
"""

import re
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from scenarios.cli.terminal import (
    as_folder_name,
    messages,
    print_warning,
    print_where,
    progress_bar,
    results,
    say_when_compiling,
)

if TYPE_CHECKING:
    from bidgen import Network
    from scenarios.inputs import TripTable
    from scenarios.runs.result import Result
    from scenarios.runs.scenario import Scenario
    from scenarios.studies import StudyResult


_DATA_FILE = re.compile(r"(?i)\.(csv|parquet|xlsx|graphml|osm|pbf|gz|bz2)$")


def run(
    scenario: Annotated[
        str | None, Argument(help="A TOML file or a bundled scenario's name.", show_default=False)
    ] = None,
    roads: Annotated[
        Path | None, Option(help="An OpenStreetMap extract, GraphML or lines.")
    ] = None,
    trips: Annotated[
        Path | None, Option(help="A list of trips, a census's flows or a matrix.")
    ] = None,
    solver: Annotated[str | None, Option(help="ccpso by default.", metavar="NAME")] = None,
    seed: Annotated[int | None, Option(help="0 by default.", metavar="N")] = None,
    changes: Annotated[
        list[str] | None, Option("--set", help="Change a setting.", metavar="SECTION.KEY=VALUE")
    ] = None,
    out: Annotated[
        Path | None, Option(help="The run's folder; a new one in runs/ by default.")
    ] = None,
    report: Annotated[bool, Option(help="Write report.html.")] = True,
    details: Annotated[
        bool, Option("--details", help="Print every table, not one screen.")
    ] = False,
) -> None:
    """Simulate a scenario: by default, a day of taxi trips in Manhattan. Try `commute`."""
    from matching import InputError
    from scenarios.cli.rehearsal import compiling_ahead
    from scenarios.cli.summaries import print_run
    from scenarios.runs.result import RUN_FOLDER
    from scenarios.runs.scenario import Scenario, run_scenario
    from scenarios.settings.toml_files import changes_of

    if scenario and _DATA_FILE.search(scenario):
        raise InputError(f"{scenario} is not a scenario. Give it as --trips or as --roads.")
    chosen = Scenario.load(scenario) if scenario else Scenario()
    flags = {"matching.solver": solver, "seed": seed}
    if not chosen.name and (source := trips or roads):
        flags["name"] = source.name.partition(".")[0]
    given = {key: value for key, value in flags.items() if value is not None}
    chosen = chosen.changed(given | changes_of(roads, trips, changes or []))
    out = out or _new_folder(chosen.name)
    RUN_FOLDER.check(out)

    say_when_compiling()
    # The notes let a user stop a run whose inputs were misread. On a terminal they then make way
    # for the results, which are to fit on one screen. A log keeps them.
    notes: list[str] = []
    notes_vanish = messages.is_terminal and not details
    with compiling_ahead(), progress_bar("Simulating", notes) as progress:
        say = notes.append if notes_vanish else partial(messages.print, style="dim")
        result = run_scenario(chosen, progress=progress, say=say, warn=print_warning)
    with progress_bar("Writing"):
        result.save(out, report=report)
    print_run(result, details=details)
    if notes:
        messages.print("To see how the inputs were read, use ridebid check.", style="dim")
    # Once more, since the first time may have scrolled away.
    for line in result.summary["warnings"]:
        print_warning(line)
    print_where(out, report=report)


def _new_folder(name: str) -> Path:
    """A folder in ``runs`` that does not exist yet, named after the scenario."""
    stem = as_folder_name(name) or "manhattan"
    folders = (Path("runs") / (f"{stem}-{n}" if n > 1 else stem) for n in count(1))
    return next(folder for folder in folders if not folder.exists())


def check(
    scenario: Annotated[
        str | None, Argument(help="A TOML file or a bundled scenario's name.", show_default=False)
    ] = None,
    roads: Annotated[Path | None, Option(help="The roads, as for run.")] = None,
    trips: Annotated[Path | None, Option(help="The trips, as for run.")] = None,
    seed: Annotated[int | None, Option(help="0 by default.", metavar="N")] = None,
    changes: Annotated[
        list[str] | None, Option("--set", help="Change a setting.", metavar="SECTION.KEY=VALUE")
    ] = None,
    write: Annotated[
        Path | None,
        Option(help="Write a new scenario file, with the reading that was found as its settings."),
    ] = None,
) -> None:
    """Read a scenario's inputs and say how they are understood. It refuses what run would."""
    from dataclasses import replace

    from scenarios.runs.checks import dry_run, notes_on_settings
    from scenarios.runs.inputs import (
        background_of,
        network_of,
        speeds_of,
        trip_table_of,
        warnings_on,
    )
    from scenarios.runs.scenario import Scenario
    from scenarios.settings.toml_files import changes_of
    from simulator import traffic_under

    chosen = Scenario.load(scenario) if scenario else Scenario()
    flags = {} if seed is None else {"seed": seed}
    chosen = chosen.changed(flags | changes_of(roads, trips, changes or []))
    network, speeds = network_of(chosen.roads), speeds_of(chosen.roads)
    table = trip_table_of(chosen, network)
    background, read = background_of(chosen, network, speeds)
    on_settings = notes_on_settings(chosen, speeds)
    for note in *network.notes, *table.notes, *read.lines(), *on_settings:
        results.print(note, soft_wrap=True)
    results.print("", *_totals(table, network), sep="\n", soft_wrap=True)
    warnings = [*warnings_on(network, table), *read.warnings()]
    for warning in warnings:
        print_warning(warning)
    say_when_compiling()
    with progress_bar("Checking the settings"):
        traffic = traffic_under(chosen.policy, network, speeds, table.first_weekday)
        background = replace(background, sampled_share=table.sampled_share)
        dry_run(table.frame, traffic, chosen, background)
    if not warnings:
        messages.print("No warnings.")
    if write:
        _write_reading(chosen.changed({**table.settings, **read.settings}), warnings, write)


def _write_reading(scenario: "Scenario", warnings: list[str], path: Path) -> None:
    """Write the settings that were given or found, below the warnings as comments to go through."""
    import tomli_w

    from matching import InputError
    from scenarios.files.writing import writing
    from scenarios.settings.presets import PRESETS
    from scenarios.settings.toml_files import plain

    if path.exists():
        raise InputError(f"{path} exists already. Give --write the name of a new file.")
    settings, folder = (
        scenario.model_dump(exclude_unset=True, warnings=False),
        path.absolute().parent,
    )
    of_preset = PRESETS[scenario.preset].values if scenario.preset else {}
    for name, section in settings.items():
        for key, value in section.items() if isinstance(section, dict) else ():
            if isinstance(value, Path) and value.is_relative_to(folder):
                section[key] = value.relative_to(folder).as_posix()
            elif value is None and f"{name}.{key}" in of_preset:
                section[key] = ""  # Left out, it would have the preset's value again.
    given = {name: section for name, section in settings.items() if section != {}}
    doubts = "".join(f"# {line}\n" for text in warnings for line in f"Warning: {text}".split("\n"))
    with writing(path):
        path.write_text(doubts + "\n" * bool(doubts) + tomli_w.dumps(plain(given)), "utf-8")
    messages.print(f"Wrote the reading to {path}. Look it over, and then run that file.")


def _totals(table: "TripTable", network: "Network") -> Iterator[str]:
    """The lines by which a user can tell whether the trips and roads were read as meant."""
    import numpy as np

    from scenarios.inputs.notes import clock_text
    from scenarios.inputs.places import straight_m

    rows = table.frame
    reasons = rows["skip_reason"] if "skip_reason" in rows else rows["id"].str[:0]
    trips = rows[reasons == ""]
    is_staff = "return_s" in rows
    yield f"{len(trips):>9,} usable {'rows of staff' if is_staff else 'trips'}"
    for column in trips.columns.intersection(["role", "usual_mode"]):
        for value, number in trips[column].value_counts().drop("", errors="ignore").items():
            yield f"{number:>17,} {value}"
    yield f"{len(rows) - len(trips):>9,} skipped"
    for reason, number in reasons.value_counts().drop("", errors="ignore").items():
        yield f"{number:>17,} {reason}"
    if trips.empty:
        return
    first_s, last_s = trips["departure_s"].min(), trips["departure_s"].max()
    days = int(last_s // 86_400 - first_s // 86_400)
    later = f", {days:,} day{'s' * (days > 1)} later" * (days > 0)
    first, last = clock_text(first_s % 86_400), clock_text(last_s % 86_400)
    what = "Shifts start" if is_staff and "arrive_by_s" in rows else "Departures"
    yield f"\n{what}: from {first} to {last}{later}"
    by_hour = (trips["departure_s"] // 3600 % 24).value_counts().sort_index()
    yield "By hour: " + ", ".join(f"{hour:02.0f}h {number:,}" for hour, number in by_hour.items())
    km = np.quantile(straight_m(network, trips["origin"], trips["destination"]) / 1000, [0.5, 1])
    yield f"In a straight line: median {km[0]:,.1f} km, longest {km[1]:,.1f} km"
    road_km, road_h = network.edge_length_m.sum() / 1000, network.edge_time_s.sum() / 3600
    speed = f", at {road_km / road_h:.0f} km/h in free flow" if road_h else ""
    yield f"Roads: {road_km:,.0f} km, each direction counted{speed}"


def report(
    folder: Annotated[Path, Argument(help="A run's or a study's folder.")],
    out: Annotated[
        Path | None, Option(help="The HTML file; report.html in the folder by default.")
    ] = None,
    rides: Annotated[
        Path | None, Option(help="Export a run's rides too, to a .geojson or .gpkg file.")
    ] = None,
    matrix: Annotated[
        Path | None, Option(help="Export a run's cars by occupancy too, to an .omx or .csv file.")
    ] = None,
    zones: Annotated[
        Path | None, Option(help="The matrix's zones; the trips' own by default.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        Option(
            "--set",
            help="Appraise again with another value. The folder keeps it, unless --out is given.",
            metavar="appraisal.KEY=VALUE",
        ),
    ] = None,
    anonymous: Annotated[
        bool,
        Option(
            "--anonymous",
            help="Leave out all ids, homes and routes. It goes to anonymous.html by default.",
        ),
    ] = False,
) -> None:
    """Write the report of a run or a study again, from its stored files."""
    from matching import InputError
    from scenarios.runs.result import Result
    from scenarios.search import SearchResult
    from scenarios.settings.toml_files import parse_change
    from scenarios.studies import StudyResult
    from scenarios.studies.result import StudyFolder

    is_study = (folder / "study.json").is_file()
    if not is_study and not (folder / "summary.json").is_file():
        problem = "has no summary.json or study.json" if folder.is_dir() else "is not a folder"
        raise InputError(
            f"{folder} {problem}. Name a folder that ridebid run or ridebid sweep wrote."
        )
    if is_study and rides:
        raise InputError(f"{folder} is a study's folder, which keeps no rides. Leave out --rides.")
    if (is_study and matrix) or (zones and not matrix):
        raise InputError("--matrix needs a run's folder, and --zones needs --matrix.")
    values = dict(map(parse_change, changes or []))
    if anonymous and is_study:
        raise InputError(f"{folder} is a study's folder, and --anonymous needs a run's.")
    out = out or (folder / "anonymous.html" if anonymous else None)
    is_kept, out = bool(values) and out is None, out or folder / "report.html"
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out}: name a file that ends in .html.")

    say_when_compiling()
    with progress_bar("Writing"):
        try:
            kind = SearchResult if (folder / "candidates.csv").is_file() else StudyResult
            result = kind.load(folder) if is_study else Result.load(folder)
            result = result.appraised(values) if values else result
            if rides and isinstance(result, Result):
                result.export_rides(rides)
            if matrix and isinstance(result, Result):
                result.export_vehicle_trips(matrix, zones=zones)
            if anonymous and isinstance(result, Result):
                result.write_report(out, anonymous=True)
            elif not is_kept:
                result.write_report(out)
            elif isinstance(result, Result):
                result.save(folder)
            else:
                StudyFolder(folder).finish(result, report=True)
        except InputError:
            raise
        except (AttributeError, LookupError, NameError, TypeError, ValueError) as error:
            # What pandas raises for a table that has lost a column or some of its rows.
            raise InputError(
                f"{folder}: its tables do not fit together ({error!r}). "
                "If one was edited, put it back or run the simulation again."
            ) from None
    if values:
        _print_appraised(result)
    if is_kept:
        results.print(f"The appraisal's tables in {folder} have the new values.", soft_wrap=True)
    results.print(f"Report: {out}" + f"\nRides:  {rides}" * bool(rides), soft_wrap=True)
    if matrix:
        results.print(f"Matrix: {matrix}", soft_wrap=True)


def _print_appraised(result: "Result | StudyResult") -> None:
    from scenarios.cli.summaries import print_run, print_search, print_summary
    from scenarios.runs.result import Result
    from scenarios.search import SearchResult

    if isinstance(result, Result):
        print_run(result)
    elif isinstance(result, SearchResult):
        print_search(result)
    else:
        print_summary(result)
