"""Reading a chunk's values, and finding the rows that cannot be used."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce
from operator import add

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.files.text import UNDECODED
from scenarios.inputs.modes import (
    CARPOOL,
    CARPOOL_NOTE,
    MODES,
    NO_TRIP,
    describe_unknown,
    labelled_modes,
)
from scenarios.inputs.notes import Floats, Mask, Notes, example, shown, tally
from scenarios.inputs.tables.accounting import dimension_columns
from scenarios.inputs.tables.columns import ENDS, STAFF_TEXT
from scenarios.inputs.times import Clock, TimeReader, Times
from scenarios.inputs.trips.layout import CODE_PARTS, POINT, Layout
from scenarios.inputs.trips.selection import Span
from scenarios.inputs.values import (
    as_text,
    extract_ids,
    is_blank,
    normalised,
    plain,
    random_draws,
    read_numbers,
    read_place_ids,
    read_roles,
)
from scenarios.inputs.zones import unknown_crs

MAX_SEATS = 99
OUT_OF_RANGE = "coordinates out of range"
# Each result's columns in order of preference, with their size and how a cell may spell the unit.
_OBSERVED: dict[str, dict[str, tuple[float, str]]] = {
    "observed_s": {"observed_s": (1, "s|sec"), "observed_min": (60, "min")},
    "observed_km": {
        "observed_km": (1, "km"),
        "observed_m": (0.001, "m"),
        "observed_miles": (1.609344, "mi|miles"),
    },
}
_MISSING = re.compile(r"-(\d|9+[6-9]|(\d)\2+)")
_RUN_COLUMNS = {"earliest_departure_s", "outcome", "ride_id"}


def read_chunks(layout: Layout, seed: int, notes: Notes) -> Iterator[pd.DataFrame]:
    """The table's rows under our names, with the columns that are made from several joined.

    A matrix also has ``mode POSITION`` for each mode's count, and its `dimension_columns`.
    """
    table, options = layout.table, layout.options
    places = {**layout.columns, **{f"mode {place}": place for place in layout.modes}}
    places |= dimension_columns(table, layout.used, options) if layout.is_matrix else {}
    periods_s = _periods_s(layout, notes)
    if layout.drawn:
        notes.add("Each row is one trip, and leaves at a time drawn from trips.profile")
    for chunk in table.chunks(places, notes):
        if layout.drawn:
            edges = np.append(0, np.cumsum(options.profile or ()))
            drawn = random_draws(chunk.apply(as_text), seed, b"profile") * edges[-1]
            hours = np.interp(drawn, edges, np.arange(len(edges)))
            chunk = chunk.assign(departure=pd.to_timedelta(np.floor(hours * 3600), unit="s"))
        chunk = _joined_times(_joined_places(chunk, layout), layout, notes)
        if periods_s:
            chunk = chunk.assign(departure=_within_periods(chunk, *periods_s, seed))
        if "id" in chunk and set(table.header) >= _RUN_COLUMNS:
            # A run's own table has its ids disarmed for spreadsheets.
            chunk = chunk.assign(id=as_text(chunk["id"]).str.removeprefix("'"))
        yield chunk


def _joined_places(chunk: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Join the parts of census codes, cut ids out of labels, and split WKT points in two."""
    for end in ENDS:
        if parts := {f"{end}_{k}": n for k, n in CODE_PARTS.items() if f"{end}_{k}" in chunk}:
            codes = (as_text(chunk[part]).str.lstrip("0").str.zfill(n) for part, n in parts.items())
            chunk = chunk.assign(**{f"{end}_zone": reduce(add, codes)}).drop(columns=list(parts))
        for name in chunk.columns.intersection([f"{end}_zone", f"{end}_node"]):
            chunk = chunk.assign(**{name: extract_ids(chunk[name], layout.options.id_pattern)})
        if layout.columns.get(f"{end}_lat", -1) == layout.columns.get(f"{end}_lon"):
            # WKT has x, the longitude, first. What is no point is left to be found unreadable.
            text = as_text(chunk[f"{end}_lat"])
            text = text.mask(text.str.upper() == "POINT EMPTY", "")
            point = text.str.extract(POINT)
            chunk = chunk.assign(**{f"{end}_{axis}": point[axis].fillna(text) for axis in point})
    return chunk


def _joined_times(chunk: pd.DataFrame, layout: Layout, notes: Notes) -> pd.DataFrame:
    """Make one text of each time that is spread over columns: hour, minute, AM or PM."""
    for name, column in chunk.filter(items=["departure", "latest_arrival"]).items():
        # Surveys write -1, -9 or -99 for no answer. Among other negative times they are times too.
        kind = column.dtype.kind
        if kind in "mM" or (kind == "O" and not column.str.startswith(("-", "−")).any()):
            continue
        numbers = read_numbers(column, None)
        negative = numbers < 0
        if negative.any() and all(_MISSING.fullmatch(f"{n:g}") for n in set(numbers[negative])):
            notes.count(f"Took a negative {name} as a code for none", negative, column)
            chunk = chunk.assign(**{name: as_text(column).mask(negative, "")})
    if "minute" in chunk and "departure" in chunk:
        hour, minute = (read_place_ids(chunk[name]) for name in ("departure", "minute"))
        chunk = chunk.assign(departure=(hour + ":" + minute.str.zfill(2)).mask(hour == "", ""))
    for half in chunk.head(0).filter(regex="_half$"):
        name = half.removesuffix("_half")
        clock = as_text(chunk[name]).str.replace(r"^(\d\d?)(\d\d)$", r"\1:\2", regex=True)
        clock = (clock + " " + as_text(chunk[half]).str.replace(" ", "")).mask(is_blank(clock), "")
        chunk = chunk.assign(**{name: clock.str.strip()})
    if plain(layout.name("departure")).startswith("earliestpickup") and "announced" in chunk:
        # A request with no earliest pickup is for now.
        departure, announced = as_text(chunk["departure"]), as_text(chunk["announced"])
        chunk = chunk.assign(departure=departure.mask(is_blank(departure), announced))
    return chunk


def _periods_s(layout: Layout, notes: Notes) -> tuple[int, int] | None:
    """When period 0 begins and how long one lasts, if departures are the numbers of periods."""
    if layout.is_hourly:
        return 0, 3600
    if layout.options.time_unit != "periods" or "departure" not in layout.columns:
        return None
    name, labels = shown(layout.name("departure")), layout.table.labels(layout.columns["departure"])
    if not (read_numbers(pd.Series(list(labels), dtype="str"), None) > 24).any():
        notes.add(f"Each trip leaves at a random time in the hour {name}")
        return 0, 3600
    notes.warn(
        f"{name} goes beyond 24, so it is read as half hours, with 1 from 03:00, as ActivitySim "
        'has them. If the model counts hours, set trips.time_unit to "hours"'
    )
    return 9000, 1800


def _within_periods(chunk: pd.DataFrame, first_s: int, length_s: int, seed: int) -> pd.Series:
    """A clock time within each row's period. What is no period is left as it is written."""
    text = as_text(chunk["departure"])
    periods = read_numbers(text.str.replace("(:00)+$", "", regex=True), None)
    within_s = np.floor(random_draws(chunk.apply(as_text), seed, b"period") * length_s)
    seconds = first_s + periods * length_s + within_s
    whole = pd.Series(np.nan_to_num(seconds).astype(np.int64), text.index)
    hour, minute, second = (
        as_text(part).str.zfill(2) for part in (whole // 3600, whole // 60 % 60, whole % 60)
    )
    return (hour + ":" + minute + ":" + second).where(seconds >= 0, text)


class Skips:
    """The first reason why each row of a chunk cannot be used."""

    def __init__(self, rows: int, examples: dict[str, str]) -> None:
        self.reasons = np.full(rows, "", object)
        self._usable = np.ones(rows, bool)
        self._examples = examples

    def add(self, reason: str, rows: Mask, values: pd.Series | None = None) -> None:
        rows = rows & self._usable
        if values is not None and rows.any():
            self._examples.setdefault(reason, example(values, rows))
        self.reasons[rows] = reason
        self._usable &= ~rows

    def add_unread(self, reason: str, unread: Mask, values: pd.Series) -> None:
        """Skip the rows where something is written that could not be read."""
        if unread.any():
            self.add(reason, unread & ~is_blank(values), values)


@dataclass
class RowReader:
    """Turns one file's chunks into typed columns, with times not yet counted from a first day."""

    times: TimeReader
    clock: Clock
    span: Span
    notes: Notes
    seed: int
    #: The first row and value behind each skip reason.
    examples: dict[str, str] = field(default_factory=dict)
    outside_span: int = 0
    #: How many rows have each label that is no known mode or role, by the column.
    unknown: dict[str, Counter[str]] = field(
        default_factory=lambda: {"role": Counter(), "usual_mode": Counter()}
    )

    def read(self, chunk: pd.DataFrame) -> pd.DataFrame:
        """The rows within the span, each with the first reason, if any, to skip it."""
        departures = self._departures(chunk)
        inside = self.span.holds(departures)
        self.outside_span += int((~inside).sum())
        chunk, departures = chunk[inside], departures.only(inside)
        skips = Skips(len(chunk), self.examples)
        untimed = np.isnan(departures.wall_s)
        if "date" in chunk:
            skips.add_unread("unreadable date", untimed & departures.dated, chunk["date"])
        first = "shift_start" if {"shift_start", "arrive_by"} <= set(chunk) else "departure time"
        skips.add_unread(f"unreadable {first}", untimed, chunk["departure"])
        skips.add(f"no {first}", untimed)
        columns: dict[str, object] = {
            "departure_s": departures.instant_s,
            "wall_s": departures.wall_s,
            "dated": departures.dated,
        }
        for end in ENDS:
            columns |= self._place(chunk, end, skips)
        columns |= self._people(chunk, skips)
        columns |= self._window(chunk, departures, skips)
        columns |= self._observed(chunk, departures)
        columns |= self._shifts(chunk, departures, skips)
        columns["skip_reason"] = pd.Series(skips.reasons, chunk.index, "str")
        return pd.DataFrame(columns, chunk.index)

    def _departures(self, chunk: pd.DataFrame) -> Times:
        """Each row's departure on the local clock, with its day from any column of dates."""
        times = self.times.read(chunk["departure"])
        if "date" in chunk and not times.dated.all():
            days = self.times.read_days(chunk["date"])
            on_day = Times(days + times.wall_s, times.offset_s, ~np.isnan(times.wall_s))
            times = times.where(times.dated | is_blank(chunk["date"]), on_day)
        return self.clock.localise(times, chunk["departure"])

    def _place(self, chunk: pd.DataFrame, end: str, skips: Skips) -> dict[str, object]:
        """One end of the trips: by node if that is given, else by coordinates, else by zone."""
        columns: dict[str, object] = {}
        given = {kind: np.zeros(len(chunk), bool) for kind in ("node", "zone", "point")}
        for kind in ("node", "zone"):
            if (name := f"{end}_{kind}") in chunk:
                ids = columns[name] = read_place_ids(_decoded(chunk[name]), self.times.decimal)
                given[kind] = (ids != "").to_numpy()
        if f"{end}_lat" in chunk:
            lat, lon = self._point(chunk, end, ~given["node"], skips)
            columns |= {f"{end}_lat": lat, f"{end}_lon": lon}
            given["point"] = ~np.isnan(lat)
        if end == "destination" and "shift_start" in chunk and self.times.options.sites:
            needed = ~(given["node"] | given["zone"] | given["point"])
            for axis, degrees in self._site(chunk, needed, skips).items():
                own = columns.get(f"{end}_{axis}", np.nan)
                columns[f"{end}_{axis}"] = np.where(needed, degrees, np.asarray(own))
            given["point"] |= needed
            if "site" not in chunk:
                columns["site"] = np.where(needed, next(iter(self.times.options.sites)), "")
        skips.add(f"no {end}", ~(given["node"] | given["zone"] | given["point"]))
        return columns

    def _site(self, chunk: pd.DataFrame, needed: Mask, skips: Skips) -> dict[str, Floats]:
        """The point of each row's site in ``trips.sites``. An only site need not be named."""
        sites = {name.casefold(): point for name, point in self.times.options.sites.items()}
        names = as_text(chunk["site"]) if "site" in chunk else pd.Series("", chunk.index)
        if len(sites) == 1:
            sites[""] = next(iter(sites.values()))
        site = pd.Index(list(sites)).get_indexer(names.str.casefold())
        skips.add("no site", needed & (site < 0) & (names == "").to_numpy())
        skips.add("site not in trips.sites", needed & (site < 0), names)
        lat, lon = np.array([*sites.values(), (np.nan, np.nan)])[site].T
        return {"lat": lat, "lon": lon}

    def _point(
        self, chunk: pd.DataFrame, end: str, needed: Mask, skips: Skips
    ) -> tuple[Floats, Floats]:
        """One end's latitudes and longitudes in degrees, or NaN where they are not `needed`."""
        crs = self.times.options.crs
        written = chunk[f"{end}_lat"], chunk[f"{end}_lon"]
        lat, lon = (read_numbers(axis, self.times.decimal if crs else None) for axis in written)
        for numbers, axis in zip((lat, lon), written, strict=True):
            skips.add_unread("unreadable coordinates", needed & np.isnan(numbers), axis)
        skips.add("coordinates at 0,0", needed & (lat == 0) & (lon == 0))
        given = needed & ~np.isnan(lat + lon)
        if crs:
            lat, lon = _in_degrees(lat, lon, crs)
        skips.add(OUT_OF_RANGE, given & (np.abs(lat) > 90), written[0])
        skips.add(OUT_OF_RANGE, given & (np.abs(lon) > 180), written[1])
        return np.where(given, lat, np.nan), np.where(given, lon, np.nan)

    def _people(self, chunk: pd.DataFrame, skips: Skips) -> dict[str, object]:
        """Each traveller's id, role, usual mode, seats and party, as far as they are given."""
        columns: dict[str, object] = {}
        if "id" in chunk:
            columns["id"] = normalised(as_text(_decoded(chunk["id"])), "NFC")
        if "role" in chunk:
            roles = columns["role"] = read_roles(chunk["role"])
            self._skip_unknown(chunk["role"], (roles == "").to_numpy(), skips)
        if "usual_mode" in chunk:
            columns["usual_mode"] = self._modes(chunk, skips)
        for name in "seats", "party":
            if name in chunk:
                count = read_numbers(chunk[name], self.times.decimal)
                sound = (count >= 0) & (count <= MAX_SEATS) & (count % 1 == 0)
                skips.add_unread(f"{name} not from 0 to {MAX_SEATS}", ~sound, chunk[name])
                columns[name] = np.where(sound, count, np.nan)
        return columns

    def _modes(self, chunk: pd.DataFrame, skips: Skips) -> pd.Series:
        """Our mode for each label. One in so many of a carpool's members is drawn as its driver."""
        labels = as_text(chunk["usual_mode"])
        modes = labelled_modes(labels.unique(), self.times.options.modes)
        kinds = as_text(labels.map({label: mode.kind for label, mode in modes.items()}))
        if (pooled := kinds == CARPOOL).any():
            self.notes.add(CARPOOL_NOTE)
            sizes = labels.map({label: mode.occupants or 2 for label, mode in modes.items()})
            drives = (
                random_draws(chunk.apply(as_text), self.seed, b"carpool") * sizes.astype(float) < 1
            )
            kinds = kinds.mask(pooled, "car_passenger").mask(pooled & drives, "car_driver")
        skips.add("works at home or does not travel", (kinds == NO_TRIP).to_numpy())
        self._skip_unknown(labels, ~kinds.isin([*MODES, NO_TRIP]).to_numpy(), skips)
        return kinds.where(kinds.isin(MODES), "")

    def _skip_unknown(self, labels: pd.Series, unknown: Mask, skips: Skips) -> None:
        name = str(labels.name)
        skips.add_unread(f"unknown {name.replace('_', ' ')}", unknown, labels)
        if unknown.any():
            self.unknown[name].update(as_text(labels[unknown & ~is_blank(labels)]))

    def warn_of_unknown_labels(self) -> None:
        """List every label that made a row unusable, once all the rows are read."""
        if modes := dict(self.unknown["usual_mode"].most_common(200)):
            advice = describe_unknown(modes, self.times.options.modes)
            self.notes.warn(f"Trips are skipped whose mode is not known: {advice}")
        if roles := tally(dict(self.unknown["role"].most_common(200))):
            self.notes.warn(
                f"Trips are skipped whose role is not known: {roles}. Write driver, passenger or "
                'either, or have all roles drawn with trips.columns = {role = ""}'
            )

    def _window(self, chunk: pd.DataFrame, departures: Times, skips: Skips) -> dict[str, object]:
        """When each trip is announced and by when it must arrive, in seconds."""
        columns: dict[str, object] = {}
        for name, words in (
            ("announced", "announcement time"),
            ("latest_arrival", "latest arrival"),
        ):
            if name in chunk:
                instant_s = self._beside(chunk[name], departures, later=name != "announced")
                skips.add_unread(f"unreadable {words}", np.isnan(instant_s), chunk[name])
                columns[f"{name}_s"] = instant_s
                if name == "latest_arrival":
                    early = instant_s <= departures.instant_s
                    skips.add("latest arrival not after departure", early, chunk[name])
        return columns

    def _shifts(self, chunk: pd.DataFrame, departures: Times, skips: Skips) -> dict[str, object]:
        """When people are due at work. The simulator works their departures out from that."""
        columns: dict[str, object] = {}
        if "arrive_by" in chunk:
            columns["arrive_by_s"] = departures.instant_s
        for name in chunk.columns.intersection(["shift_start", "shift_end"]):
            instant_s = self._beside(chunk[name], departures, later=True)
            skips.add_unread(f"unreadable {name}", np.isnan(instant_s), chunk[name])
            columns[f"{name}_s"] = instant_s
        for name in chunk.columns.intersection(STAFF_TEXT):
            columns[name] = as_text(_decoded(chunk[name]))
        return columns

    def _beside(self, column: pd.Series, departures: Times, *, later: bool) -> Floats:
        """The instants of times that come before or after the departures."""
        times = self.times.read(column)
        if not times.dated.all():
            # Plain seconds mean what they say; only a clock can have gone round.
            counted = ~departures.dated & ~np.isnan(read_numbers(column, None))
            times = times.where(counted, self.clock.on_day_of(times, departures, later=later))
        times = self.clock.localise(times, column, departures.instant_s if later else None)
        return np.where(times.dated == departures.dated, times.instant_s, np.nan)

    def _observed(self, chunk: pd.DataFrame, departures: Times) -> dict[str, object]:
        """What a trip really took, in seconds and km, for calibrating speeds."""
        columns: dict[str, object] = {}
        for name, units in _OBSERVED.items():
            if source := next((source for source in units if source in chunk), None):
                (size, unit), cells = units[source], chunk[source]
                if cells.dtype.kind == "O":
                    cells = cells.str.replace(rf"\s*({unit})$", "", regex=True)
                amount = read_numbers(cells, self.times.decimal)
                amount *= 1 if cells.dtype.kind == "m" else size
            elif name == "observed_s" and (source := "dropoff") in chunk:
                amount = self._beside(chunk[source], departures, later=True) - departures.instant_s
            else:
                continue
            unusable = ~(amount > 0)
            if unusable.any():
                line = f"Left {name} empty where it is unreadable, 0 or less"
                self.notes.count(line, unusable & ~is_blank(chunk[source]), chunk[source])
            columns[name] = np.where(unusable, np.nan, amount.round(6))
        return columns


def _decoded(column: pd.Series) -> pd.Series:
    """Refuse text in an unknown encoding, in which different ids could come to read alike."""
    if column.dtype.kind == "O":
        garbled = as_text(column).str.contains(UNDECODED, regex=False).to_numpy()
        if garbled.any():
            raise InputError(
                f"{column.name} in {example(column, garbled)} is in an encoding that is neither "
                "UTF-8 nor Windows-1252. Name it in trips.encoding, or save the file as UTF-8."
            )
    return column


def _in_degrees(y: Floats, x: Floats, crs: str) -> tuple[Floats, Floats]:
    import pyproj

    try:
        lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    except pyproj.exceptions.ProjError:
        raise unknown_crs(crs) from None
    return lat, lon
