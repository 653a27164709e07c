"""Every setting of a run, from Python or from a file, and what is said of a wrong one.

The simulator's own settings are extended here with the sources of roads and trips, of which it
knows nothing. Settings cannot be changed in place: `ScenarioSettings.changed` makes a checked copy,
which is how a study gets its variants. Pydantic's findings are reworded to name the setting at
fault and to suggest the one that was meant.
"""

import datetime
import os
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, Field, ValidationError, field_validator, model_validator

from matching import InputError
from scenarios.files.names import on_disk, readable
from scenarios.inputs import TripOptions
from scenarios.inputs.lots import read_lots
from scenarios.inputs.modes import MODES
from scenarios.inputs.options import TableOptions
from scenarios.inputs.travel_times import TIME_COLUMNS, UNIT_WORDS
from scenarios.settings.presets import PRESETS, PresetName
from scenarios.settings.toml_files import EXAMPLES, find_file, read_toml
from simulator import About, Appraisal, Section, Settings, setting

_NAMED_SPEEDS = "free_flow", "manhattan"
_SOURCES = "file", "place", "bbox"


def _path_or_data(source: object, attribute: str, kind: str) -> object:
    if isinstance(source, str | os.PathLike):
        return on_disk(Path(source))
    if source is not None and not hasattr(source, attribute):
        raise ValueError(f"give a file's name or, from Python, {kind}")
    return source


class Roads(Section):
    """The road network. With no file, place or box, it is the bundled Manhattan."""

    file: Any = setting(
        None,
        "Roads",
        "An OpenStreetMap extract or [another file of roads](roads.md); from Python, a "
        "NetworkX graph too.",
        unit="file",
        changes="travellers",
        changes_if="_roads_shape_trips",
    )
    place: str | None = setting(
        None,
        "Place of the roads",
        "A place to download, by name.",
        changes="travellers",
        changes_if="_roads_shape_trips",
    )
    bbox: tuple[float, float, float, float] | None = setting(
        None,
        "Bounds of the roads",
        "A box to download, as `[west, south, east, north]`.",
        changes="travellers",
        changes_if="_roads_shape_trips",
    )
    speeds: Literal["free_flow", "manhattan"] | Path | None = setting(
        None,
        "Speeds",
        "A file from `ridebid calibrate`, `free_flow`, or the bundled `manhattan`. "
        "If unset, the bundled roads have the bundled speeds and others flow freely.",
        unit="file",
        union_mode="left_to_right",
    )
    snap_m: float = setting(
        250.0,
        "Furthest from a road",
        "Skip a trip whose end is further than this from a node.",
        unit="m",
        ge=0,
    )
    time_of_day: str | None = setting(
        None,
        "Time of the roads' rules",
        "Take the roads with the restrictions that are in force at this moment, such "
        "as `08:00` on a weekday or `Sat 14:00`. If unset, none that depends on the time applies.",
        changes="travellers",
        changes_if="_roads_shape_trips",
    )

    @property
    def is_bundled(self) -> bool:
        return self.file is None and self.place is None and self.bbox is None

    @field_validator("file")
    @classmethod
    def _file_or_graph(cls, source: object) -> object:
        return source if hasattr(source, "edge_tail") else _path_or_data(source, "adj", "a graph")

    @field_validator("time_of_day", mode="before")
    @classmethod
    def _as_text(cls, moment: object) -> object:
        """TOML reads an unquoted 08:00:00 as a time."""
        return f"{moment:%H:%M}" if isinstance(moment, datetime.time) else moment

    @field_validator("speeds")
    @classmethod
    def _absolute(cls, speeds: object) -> object:
        return on_disk(speeds) if isinstance(speeds, Path) else speeds

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.file, self.place, self.bbox)) > 1:
            raise ValueError("give only one of roads.file, roads.place and roads.bbox")
        return self


class Trips(Section, TripOptions):
    """The trip file, and how to read it. Most files need only `file`."""

    file: Any = setting(
        None,
        "Trips",
        "A [census, matrix or list of trips](trips.md); from Python, a DataFrame too. If "
        "unset, trips are generated, or are the bundled roads' own.",
        unit="file",
    )
    mode_shares_by_km: dict[
        Annotated[int, Field(ge=0)], dict[str, Annotated[float, Field(ge=0)]]
    ] = setting(
        {},
        "Usual modes by distance",
        "For trips without usual modes, each mode's weight from so many km in a straight line, as "
        "in `{0 = {car_driver = 40, active = 60}, 3 = {car_driver = 80, transit = 20}}`. The modes "
        "are drawn by it.",
    )
    transit_times: Path | None = setting(
        None,
        "Times by transit",
        "A [matrix of door-to-door times](trips.md) by transit between the zones: OMX, a "
        "long or square CSV, or r5py's table.",
        changes_if="_transit_times_are_todays",
    )
    usual_transit_times: Path | None = setting(
        None,
        "Today's times by transit",
        "The times at which people took their usual modes; if unset, `transit_times` as it is "
        "when mode choice is turned on.",
    )
    cycling_times: Path | None = setting(
        None,
        "Times by bicycle",
        "A matrix of times by bicycle, likewise.",
    )
    walking_times: Path | None = setting(
        None,
        "Times on foot",
        "A matrix of times on foot, likewise.",
    )
    transit_times_options: dict[str, Any] = setting(
        {},
        "Reading of the times by transit",
        "How to read `transit_times`: its `unit` (`seconds`, `minutes` or `hours`) and the options "
        'of any table, as in `{unit = "minutes", columns = {value = "AM"}}`.',
        changes_if="_transit_times_are_todays",
    )
    usual_transit_times_options: dict[str, Any] = setting(
        {},
        "Reading of today's times by transit",
        "Likewise for `usual_transit_times`.",
    )
    cycling_times_options: dict[str, Any] = setting(
        {},
        "Reading of the times by bicycle",
        "Likewise for `cycling_times`.",
    )
    walking_times_options: dict[str, Any] = setting(
        {},
        "Reading of the times on foot",
        "Likewise for `walking_times`.",
    )

    @classmethod
    def about(cls) -> dict[str, About]:
        """Whatever changes the trips, or how they are read, makes other travellers."""
        return {name: each._replace(changes="travellers") for name, each in super().about().items()}

    @field_validator("file")
    @classmethod
    def _file_or_table(cls, source: object) -> object:
        return _path_or_data(source, "iloc", "a DataFrame")

    @field_validator("zones", "homes", "jobs", *TIME_COLUMNS)
    @classmethod
    def _absolute(cls, path: Path | None) -> Path | None:
        return path and on_disk(path)

    @field_validator("mode_shares_by_km")
    @classmethod
    def _bands_of_our_modes(cls, bands: dict[int, dict[str, float]]) -> dict[int, dict[str, float]]:
        for km, shares in bands.items():
            if not shares.keys() <= set(MODES) or not any(shares.values()):
                modes = ", ".join(MODES)
                raise ValueError(f"from {km} km, give weights, not all 0, to some of {modes}")
        if bands and 0 not in bands:
            raise ValueError("the first band begins at 0 km")
        return bands

    @field_validator(*(f"{name}_options" for name in TIME_COLUMNS))
    @classmethod
    def _options_of_times(cls, options: dict[str, Any]) -> dict[str, Any]:
        known = ["unit", *TableOptions.model_fields]
        if unknown := [name for name in options if name not in known]:
            raise ValueError(f"there is no option {unknown[0]}, but {', '.join(known)}")
        if options.get("unit", "seconds") not in list(UNIT_WORDS):
            raise ValueError(f"the unit is one of {', '.join(UNIT_WORDS)}")
        TableOptions(**{name: value for name, value in options.items() if name != "unit"})
        return options


class Output(Section):
    """What a run's folder holds. It changes no indicator."""

    members_only: bool = setting(
        False,
        "Files of members only",
        "Leave those who take no part out of `trips.csv` and of the event log, which for a region "
        "are then a tenth of the size. `trips.parquet`, `Result.trips` and the report have "
        "everyone.",
    )


class ScenarioSettings(Settings):
    """The simulator's settings, with the sources of roads and trips."""

    name: str = setting(
        "", "Name", "A title for the summary and report.", coerce_numbers_to_str=True
    )
    preset: PresetName | None = setting(
        None,
        "Country's preset",
        "`us`, `gb` or `fr`: a country's [prices and behaviour](presets.md). Any setting "
        "that is given wins over it.",
    )
    resolved_preset: PresetName | None = setting(
        None,
        "Preset that is written out",
        "Written into a run's or study's folder: this preset's values are all written "
        "out, and nothing more is taken from it.",
    )
    roads: Roads = Roads()
    trips: Trips = Trips()
    appraisal: Appraisal = Appraisal()
    output: Output = Output()

    def __init__(self, /, **settings: Any) -> None:
        settings, supplied, unset = _with_preset(settings)
        settings = {key: _with_lots_read(key, section) for key, section in settings.items()}
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise explained(error, type(self)) from None
        # A preset's values count as defaults, not as given, so `changed` looks them up anew.
        for key in supplied:
            section, _, name = key.rpartition(".")
            (getattr(self, section) if section else self).model_fields_set.discard(name)
        for section, name in unset:
            getattr(self, section).model_fields_set.add(name)

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> Self:
        """Read a TOML file, or a bundled scenario by its name."""
        path, settings = read_scenario(source)
        if settings.keys() & {"variants", "grid", "replications"}:
            raise InputError(f"{path} is a study. Run it with `ridebid sweep`, or `Study.load`.")
        try:
            return cls(**settings)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with some settings changed, as in ``{"policy.toll": 6}``.

        `None` unsets one, even if a preset gives it. A setting that must have a value then has
        the preset's, or else its default.
        """
        settings = _as_given(self)
        for key, value in changes.items():
            _change(settings, key.split("."), value)
        costs = settings.get("costs")
        if _preset_named(settings) != self.preset and isinstance(costs, dict):
            # Another country's prices are not a change of price for people to react to.
            for price in self._prices:
                if costs.get(f"usual_{price}") == getattr(self.costs, price):
                    del costs[f"usual_{price}"]
        return type(self)(**settings)

    @field_validator("name", mode="before")
    @classmethod
    def _readable(cls, name: object) -> object:
        return readable(name) if isinstance(name, str) else name

    @field_validator("preset", mode="before")
    @classmethod
    def _in_lower_case(cls, preset: object) -> object:
        return preset.strip().casefold() if isinstance(preset, str) else preset

    @model_validator(mode="after")
    def _stored_with_its_own_preset(self) -> Self:
        if self.resolved_preset and self.preset not in (None, self.resolved_preset):
            raise ValueError(
                f"this scenario has the values of the preset {self.resolved_preset} written out, "
                f"and they would win over those of {self.preset}. Change the preset in the file "
                "from which it was run, such as the scenario.toml of `ridebid init`"
            )
        return self

    @model_validator(mode="after")
    def _with_usual_transit_times(self) -> Self:
        """Pin them, so that a copy with other times is a change to which people react.

        Without `transit_times` the speeds are assumed, before and after, so nothing is pinned.
        """
        trips = self.trips
        if trips.transit_times is None and trips.usual_transit_times:
            usual: dict[str, Any] = {"usual_transit_times": None, "usual_transit_times_options": {}}
        elif self.behaviour.mode_choice and trips.transit_times and not trips.usual_transit_times:
            usual = {
                "usual_transit_times": trips.transit_times,
                "usual_transit_times_options": trips.transit_times_options,
            }
        elif trips.transit_times and trips.transit_times == trips.usual_transit_times:
            # An option that is added later, such as the unit, holds for both readings of the file.
            options = trips.transit_times_options | trips.usual_transit_times_options
            usual = {"usual_transit_times_options": options}
        else:
            return self
        object.__setattr__(self, "trips", trips.model_copy(update=usual))
        return self

    @field_validator("roads", "trips", mode="before")
    @classmethod
    def _source_alone(cls, section: object) -> object:
        return section if isinstance(section, Mapping | Roads | Trips) else {"file": section}

    @model_validator(mode="after")
    def _one_source_of_trips(self) -> Self:
        if self.trips.file is not None and (self.demand.rate_per_hour or self.demand.hours):
            raise ValueError(
                "demand.rate_per_hour and demand.hours generate trips, but trips.file is set too. "
                "To take part of a file, use trips.sample, trips.start and trips.end"
            )
        for_any_trips = Trips(mode_shares_by_km=self.trips.mode_shares_by_km)
        if self.generates_trips and self.trips != for_any_trips:
            raise ValueError(
                "the settings of [trips] are for a file, but trips.file is not set. To generate "
                "commuters, set trips.commuters or trips.zones, and neither demand.rate_per_hour "
                "nor demand.hours"
            )
        return self

    @property
    def generates_trips(self) -> bool:
        """Whether the trips are generated from the settings of [demand], not read."""
        asks = self.demand.rate_per_hour or self.demand.hours or not self.roads.is_bundled
        return self.trips.file is None and bool(asks) and not self.generates_commuters

    @property
    def _transit_times_are_todays(self) -> bool:
        """Whether other times by transit would describe other people, and not a better service."""
        return self.trips.usual_transit_times is None

    @property
    def _roads_shape_trips(self) -> bool:
        """Whether the trips are generated on the roads, so that other roads have other trips."""
        return self.generates_trips or self.generates_commuters

    @property
    def generates_commuters(self) -> bool:
        """Whether commuters are drawn by the gravity model, not read."""
        trips, demand = self.trips, self.demand
        # The bundled roads have trips of their own, for which zones may be meant.
        asks = trips.commuters or trips.homes or (trips.zones and not self.roads.is_bundled)
        return trips.file is None and bool(asks) and not (demand.rate_per_hour or demand.hours)


def _with_lots_read(name: str, section: Any) -> Any:
    """A table of lots becomes a list at once, so that a stored scenario needs no other file."""
    if name.strip().casefold() != "rides" or not isinstance(section, Mapping):
        return section
    own = {str(key).strip().casefold(): key for key in section}
    source = section.get(own.get("lots"))
    if isinstance(source, str | os.PathLike):
        source = on_disk(Path(source))
    elif not hasattr(source, "iloc"):
        return section
    return {**section, own["lots"]: read_lots(source, section.get(own.get("lots_options")))}


def _preset_named(settings: Mapping[str, Any]) -> str | None:
    named = {key.strip().casefold(): value for key, value in settings.items()}
    return str(named["preset"]).strip().casefold() if named.get("preset") else None


def with_other_appraisal(stored: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A result's stored settings with some changes, which may only be to ``[appraisal]``."""
    for key in changes:
        if key.strip().casefold().partition(".")[0] != "appraisal":
            raise InputError(
                f"{key} cannot be changed without simulating again. Only the settings of "
                "[appraisal] can, such as appraisal.years."
            )
    before = ScenarioSettings(appraisal=stored.get("appraisal", {}))
    after = before.changed(changes).appraisal
    if after.extra_replications != before.appraisal.extra_replications:
        raise InputError("appraisal.extra_replications takes new runs. Run the study again.")
    return {**stored, "appraisal": after.model_dump(exclude_none=True)}


def _with_preset(
    settings: dict[str, Any],
) -> tuple[dict[str, Any], list[str], list[tuple[str, str]]]:
    """Fill in the preset's value for each setting that is not given.

    Returns the settings, the keys that the preset supplied, and the section and name of those that
    the user unset. A setting that may do without a value is unset by `None` or, since TOML has no
    such word, by empty text.

    Whatever is wrong with the settings is left as it is, for their validation to name.
    """
    name = _preset_named(settings)
    filled = {key.strip().casefold(): value for key, value in settings.items()}
    if name not in PRESETS or filled.get("resolved_preset") or len(filled) < len(settings):
        return {key: _written_out(value) for key, value in settings.items()}, [], []
    filled = {key: _written_out(value) for key, value in filled.items() if value is not None}
    if not isinstance(filled.get("trips", {}), Mapping):
        filled["trips"] = {"file": filled["trips"]}
    supplied, unset = ["resolved_preset"], []
    for key, entry in PRESETS[name].values.items():
        section, setting = key.split(".")
        if not isinstance(table := filled.get(section, {}), Mapping):
            continue
        spellings = [own for own in table if str(own).strip().casefold() == setting]
        if any(table[own] not in (None, "") for own in spellings):
            continue
        filled[section] = {own: value for own, value in table.items() if own not in spellings}
        default = getattr(ScenarioSettings.model_fields[section].default, setting)
        if spellings and default in (None, {}):
            unset.append((section, setting))
        else:
            filled[section][setting] = entry.value
            supplied.append(key)
    return filled | {"resolved_preset": name}, supplied, unset


def _written_out(value: object) -> object:
    """Another scenario's section as a table, in which what its preset supplied counts as given."""
    if not isinstance(value, Section):
        return value
    fields = type(value).model_fields
    return {
        name: own
        for name, own in value
        if name in value.model_fields_set or own != fields[name].default
    }


def read_scenario(source: str | os.PathLike[str]) -> tuple[Path, dict[str, Any]]:
    """The file of a scenario, and its settings. Files that it names are found from its folder."""
    bundled = {file.stem: file for file in sorted(EXAMPLES.glob("*.toml"))}
    path = find_file(source, bundled, "scenario")
    settings = read_toml(path)
    locate_files(settings, path.parent)
    return path, {"name": path.stem} | settings


def locate_files(settings: dict[str, Any], folder: Path) -> None:
    """Make the names of files, which count from `folder`, absolute in place.

    A file is found from the folder of the scenario that names it, so a project can be moved or
    shared as a whole.
    """
    for name in "roads", "trips":
        if isinstance(settings.get(name), str):
            settings[name] = {"file": settings[name]}
    for name, wanted in _file_settings():
        if not isinstance(section := settings.get(name), dict):
            continue
        for key, value in section.items():
            if key.casefold() == wanted and isinstance(value, str) and value not in _NAMED_SPEEDS:
                section[key] = (folder / Path(value).expanduser()).absolute()


@cache
def _file_settings() -> list[tuple[str, str]]:
    """The section and key of each setting that takes a path, or whose unit is ``file``."""
    found = []
    for name, about in ScenarioSettings.about().items():
        section, _, key = name.rpartition(".")
        fields = ScenarioSettings.model_fields
        field = (type(fields[section].default).model_fields if section else fields)[key]
        if about.unit == "file" or Path in get_args(field.annotation):
            found.append((section, key))
    return found


def _as_given(section: Any) -> dict[str, Any]:
    """Only the settings that were given, as nested dictionaries. Defaults stay defaults."""
    values = {name: getattr(section, name) for name in section.model_fields_set}
    return {
        name: _as_given(value) if hasattr(type(value), "model_fields") else value
        for name, value in values.items()
    }


def _change(table: dict[str, Any], path: list[str], value: object, above: str = "") -> None:
    """Set the value at a dotted key's `path`, in place.

    A table given for a whole section changes only the keys that it has. A new source of roads
    replaces the old one, since only one may be set.
    """
    name, *rest = path
    if above.count(".") < 2:
        name = name.strip().casefold()
    if not above and not rest and isinstance(value, Mapping):
        for key, inner in value.items():
            _change(table, [name, *str(key).split(".")], inner)
    elif not above and not rest and name in ("roads", "trips"):
        _change(table, [name, "file"], value)
    elif rest:
        inner = table.get(name, {})
        if not isinstance(inner, Mapping):
            raise InputError(f"{above}{name} is a value, so it has no {'.'.join(rest)}.")
        table[name] = {str(key): item for key, item in inner.items()}
        _change(table[name], rest, value, f"{above}{name}.")
    else:
        for replaced in _SOURCES if above == "roads." and name in _SOURCES else ():
            table.pop(replaced, None)
        table[name] = value


def explained(error: ValidationError, model: type[BaseModel]) -> InputError:
    """One line for each setting at fault."""
    keys = list(dotted_keys(model))
    lines: dict[str, str] = {}
    for finding in error.errors():
        parts = [str(part) for part in finding["loc"]]
        if finding["type"] == "extra_forbidden":
            key = ".".join(parts)
            lines[key] = f"There is no setting {key}. {_suggestion(key, keys)}"
        else:
            key = ".".join(parts[:2]) if ".".join(parts[:2]) in keys else "".join(parts[:1])
            lines.setdefault(key, _complaint(key, finding))
    return InputError("\n".join(lines.values()))


def dotted_keys(model: type[BaseModel]) -> Iterator[str]:
    """The name of every section and setting, such as ``policy`` and ``policy.toll``."""
    for name, field in model.model_fields.items():
        yield name
        if isinstance(field.default, BaseModel):
            yield from (f"{name}.{key}" for key in type(field.default).model_fields)


def _suggestion(key: str, keys: list[str]) -> str:
    """Guess at a misspelt setting: first the same name in another section, then a near one."""
    section, _, name = key.casefold().rpartition(".")
    siblings = {k.rpartition(".")[2]: k for k in keys if k.rpartition(".")[0] == section}
    near = (
        [k for k in keys if k.rpartition(".")[2] == name]
        or [siblings[k] for k in get_close_matches(name, siblings, n=1)]
        or [k for k in keys if name and name in k.rpartition(".")[2]]
        or get_close_matches(key, keys, n=1, cutoff=0.75)
    )
    if near:
        return f"Did you mean {' or '.join(near[:3])}?"
    return f"{f'[{section}]' if section else 'A scenario'} has: {', '.join(siblings)}."


def _complaint(key: str, finding: Any) -> str:
    """One of Pydantic's findings as a sentence."""
    given = finding["input"]
    if finding["type"] == "model_type":
        return f"{key} is a section, not a value: set {key}.KEY."
    reason = finding["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    reason = reason.replace("Tuple", "the list").replace("valid tuple", "list, between [ and ]")
    reason = reason.replace(" after validation", "").rstrip(".")
    if finding["type"] == "value_error" and isinstance(given, dict | BaseModel):
        reason += "" if reason.endswith("?") else "."
        return reason if "." in reason[:-1] else f"[{key}] {reason}"
    return f"{key} cannot be {given!r:.80}: {reason}."
