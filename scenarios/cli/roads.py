"""``ridebid assign`` and ``ridebid calibrate``: traffic and speeds, with no ridesharing."""

import os
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from scenarios.cli.terminal import (
    messages,
    print_table,
    print_warning,
    print_where,
    progress_bar,
    results,
    say_when_compiling,
)

_ROWS = {
    "vehicle_km": ("Vehicle-km", ",.1f"),
    "vehicle_hours": ("Vehicle-hours", ",.1f"),
    "delay_hours": ("Of which delay", ",.1f"),
    "objective": ("Beckmann's objective", ",.10g"),
    "relative_gap": ("Relative gap", ".1e"),
    "iterations": ("Iterations", ","),
}


def assign(
    roads: Annotated[Path, Option(help="TNTP links, a GMNS folder, or any file of roads.")],
    trips: Annotated[Path, Option(help="A TNTP matrix, or any matrix or table of trips.")],
    out: Annotated[Path, Option(help="The folder to write.")],
    gap: Annotated[float | None, Option(help="The relative gap to reach; 1e-6 by default.")] = None,
    changes: Annotated[
        list[str] | None,
        Option(
            "--set",
            help="Set traffic.KEY, trips.KEY, roads.snap_m, roads.time_of_day or seed.",
            metavar="SECTION.KEY=VALUE",
        ),
    ] = None,
) -> None:
    """Find the traffic on each road, at user equilibrium."""
    from scenarios.assignment import running
    from scenarios.assignment.result import ASSIGNMENT_FOLDER
    from scenarios.settings.toml_files import parse_change

    settings = running.settings_of(roads, trips, dict(map(parse_change, changes or [])), gap)
    ASSIGNMENT_FOLDER.check(out := out.expanduser())
    say_when_compiling()
    with progress_bar("Assigning") as progress:
        found = running.run(settings, progress=progress, say=partial(messages.print, style="dim"))
    found.save(out)
    _print_assignment(found.summary)
    print_where(out, report=False)


def _print_assignment(summary: dict[str, Any]) -> None:
    results.print(f"\n{_count(summary['vehicles']):>12} vehicles loaded", style="bold")
    for name, own in summary.get("classes", {}).items():
        room = f"car equivalent {own['car_equivalent']:g}"
        results.print(f"{_count(own['vehicles']):>12} of them {name} ({room})")
    for reason, trips in summary["left_out"].items():
        results.print(f"{_count(trips):>12} trips left out: {reason}")
    rows = (
        [label, format(summary[name], style)]
        for name, (label, style) in _ROWS.items()
        if summary[name] is not None
    )
    print_table(["Converged" if summary["converged"] else "NOT converged", ""], rows)
    for warning in summary["warnings"]:
        print_warning(warning)


def _count(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def calibrate(
    roads: Annotated[Path, Option(help="GraphML or an OpenStreetMap extract.")],
    trips: Annotated[Path, Option(help="Trips with their arrival times or durations.")],
    out: Annotated[Path, Option(help="The file of speeds to write, for roads.speeds.")],
    changes: Annotated[
        list[str] | None,
        Option("--set", help="Set trips.KEY, roads.snap_m or seed.", metavar="SECTION.KEY=VALUE"),
    ] = None,
) -> None:
    """Fit a city's speeds, by place and hour, to observed trips."""
    from matching import InputError
    from scenarios import calibration
    from scenarios.runs.scenario import Scenario
    from scenarios.settings.toml_files import parse_change

    given = dict(map(parse_change, changes or []))
    chosen = Scenario().changed(given)
    for key in (key.strip().casefold() for key in given):
        if key == "trips.file" or not (key.startswith("trips.") or key in ("roads.snap_m", "seed")):
            raise InputError(f"{key} has no effect here. Set only trips.KEY, roads.snap_m or seed.")
    if out.is_dir() or os.path.realpath(out) in map(os.path.realpath, (roads, trips)):
        raise InputError(f"--out {out} is a folder or an input. Name a file, such as speeds.json.")

    say_when_compiling()
    with progress_bar("Fitting") as progress:
        found = calibration.calibrate(
            roads,
            trips,
            options=chosen.trips,
            snap_m=chosen.roads.snap_m,
            seed=chosen.seed,
            progress=progress,
        )
    try:
        found.speeds.save(out)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}. Change --out.") from None

    for note in found.notes:
        messages.print(note, style="dim")
    for warning in found.warnings:
        print_warning(warning)
    results.print(f"\n{found.fitted:>9,} trips fitted\n{found.held_out:>9,} held out")
    for reason, count in found.left_out.items():
        results.print(f"{count:>9,} left out: {reason}")
    errors = ([name.capitalize(), f"{error:.1%}"] for name, error in found.errors.items())
    print_table(["Time of held-out trips by", "Median error"], errors)
    results.print(f"Simulate with them: ridebid run --set roads.speeds={out}", soft_wrap=True)
