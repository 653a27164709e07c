"""``ridebid init``: the first files of a scenario, a study and a search."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from scenarios.cli.terminal import results

if TYPE_CHECKING:
    from scenarios.examples.start.region import RegionFacts

# So many trips are enough to show where most of them end.
_SAMPLE = 20_000


def init(
    folder: Annotated[
        Path, Argument(help="Where to write; the current folder by default.", show_default=False)
    ] = Path(),
    roads: Annotated[Path | None, Option(help="Your roads, to be named in the scenario.")] = None,
    trips: Annotated[Path | None, Option(help="Your trips, likewise.")] = None,
    example: Annotated[
        str | None, Option(help="Copy this bundled study instead.", metavar="NAME")
    ] = None,
    zones: Annotated[Path | None, Option(help="The zones of your trips, likewise.")] = None,
    preset: Annotated[
        str | None,
        Option(
            help="A commuter's day with a country's prices: us, gb, fr or none. By default, "
            "commuters get that of the country in which the roads lie.",
            metavar="NAME",
        ),
    ] = None,
) -> None:
    """Write a commented scenario and study to start from, with examples from your own region."""
    from matching import InputError

    sources = {"roads": roads, "trips": trips, "zones": zones}
    given = {kind: path.expanduser() for kind, path in sources.items() if path}
    if example is None:
        texts = _starting_files(folder, given, preset)
    elif given or preset:
        raise InputError("--example copies a study as it is. Leave out your files and the preset.")
    else:
        texts = _copy_of(example)

    _write(texts, folder)
    *others, last = (str(folder / name) for name in texts)
    results.print(f"Wrote {' and '.join(filter(None, [', '.join(others), last]))}. Next:")
    for name in texts:
        command = "ridebid run" if name == "scenario.toml" else "ridebid sweep"
        command = "ridebid search" if "\n[search]" in texts[name] else command
        command = "python" if name.endswith(".py") else command
        path = str(folder / name)
        # Windows's command prompt knows no single quotes.
        quoted = subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(path)
        results.print(f"  {command} {quoted}", soft_wrap=True)


def _copy_of(example: str) -> dict[str, str]:
    from matching import InputError
    from scenarios.studies.study import bundled_studies

    if source := bundled_studies().get(example):
        return {source.name: source.read_text("utf-8")}
    names = ", ".join(bundled_studies())
    raise InputError(f"There is no bundled study {example!r}. Use one of: {names}.")


def _starting_files(folder: Path, given: dict[str, Path], preset: str | None) -> dict[str, str]:
    from matching import InputError
    from scenarios.examples.start import starting_files
    from scenarios.settings.presets import PRESETS

    preset = preset and preset.strip().casefold()
    if preset not in (None, "none", *PRESETS):
        raise InputError(f"There is no preset {preset!r}. Use one of: {', '.join(PRESETS)}, none.")
    named = {}
    for kind, source in given.items():
        if not source.exists():
            raise InputError(f"{source} is not a file. Check its name.")
        try:
            from_folder = Path(os.path.relpath(source.resolve(), folder.resolve()))
        except ValueError:  # On Windows, no relative path leads to another drive.
            from_folder = source.resolve()
        named[kind] = (source if source.is_absolute() else from_folder).as_posix()
    region = _look_at(given)
    return starting_files(region, _chosen_preset(preset, region), named)


def _look_at(given: dict[str, Path]) -> "RegionFacts":
    """Read the inputs for examples. Files that need settings to be read do not stop `init`."""
    from matching import InputError
    from scenarios.examples.start.region import RegionFacts, region_of
    from scenarios.runs.inputs import network_of, trip_table_of
    from scenarios.runs.scenario import Scenario

    network = table = None
    try:
        network = network_of(Scenario(roads=given.get("roads")).roads)
        trips = {"file": given.get("trips"), "zones": given.get("zones")}
        sample = {"sample": _SAMPLE} if any(trips.values()) else {}
        table = trip_table_of(Scenario(roads=given.get("roads"), trips=trips | sample), network)
    except InputError as error:
        results.print(
            f"The {'trips' if network else 'roads'} cannot be read as they are, so the study has "
            f"no examples from them. Mend this, and try it with `ridebid check`:\n{error}",
            soft_wrap=True,
        )
    return region_of(network, table) if network else RegionFacts()


def _chosen_preset(asked: str | None, region: "RegionFacts") -> str | None:
    """The preset to write. One is taken unasked only for commuters, and the choice is said."""
    from scenarios.settings.presets import PRESETS

    if asked == "none":
        return None
    where = f"The roads seem to lie in {PRESETS[region.country].country}" if region.country else ""
    if asked:
        remark = f"{where}, but the preset is {asked}." * (region.country not in (None, asked))
    elif region.country and region.has_commuters:
        asked = region.country
        remark = f"{where}, so the preset is {asked}. For another, or none, use --preset."
    elif region.country:
        remark = f"{where}. If the trips are journeys to work, add --preset {region.country}."
    else:
        remark = region.has_commuters * (
            "No preset is of the roads' country. To borrow a commuter's day and its prices, add "
            f"--preset with one of {', '.join(PRESETS)}."
        )
    if remark:
        results.print(remark, soft_wrap=True)
    return asked


def _write(texts: dict[str, str], folder: Path) -> None:
    from matching import InputError
    from scenarios.files.writing import writing

    for name in texts:
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name} exists, so nothing is written. Name another folder.")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            (folder / name).write_text(text, "utf-8")
