"""Dates and times in any usual spelling, and the local clock on which they are all put.

A time is kept as the wall clock showed it, with its offset from UTC where that is known. So the
hour of the day stays local, while differences are true across a change of the clocks.
"""

import datetime
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from matching import InputError
from scenarios.inputs.notes import Floats, Mask, Notes, example, shown
from scenarios.inputs.options import TripOptions
from scenarios.inputs.values import as_text, normalised, read_numbers

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\b(of|at)\b")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d\d|\d{4})\.?")
EPOCH = datetime.date(1970, 1, 1)
YEARS = range(1900, 2200)
DAY_S = 86_400
_SLOT_S = 900  # Clocks change on the quarter hour.
UNIT_S = {"milliseconds": 0.001, "seconds": 1, "minutes": 60, "hours": 3600, "days": DAY_S}
_SPREADSHEET_1970 = 25_569
SERIALS = (36_526, 54_789)  # A spreadsheet's days from 2000 to 2050
_UNIX_S = (6e8, 4.2e9)  # 1989 to 2103. No simulation counts that many seconds from its start.
_DATED_S = (-2.21e9, 7.25e9)  # 1900 to 2199
_DATE_AND_CLOCK = (
    r"(?i)^(?:(?P<date>.*?)(?:[\s,_]+|T))??"
    r"(?P<hour>\d{1,3})[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<utc>Z|UTC|GMT)?\s*(?:(?P<ahead>[+-]\d\d?)(?::?(?P<ahead_min>\d\d))?)?$"
)
_RESPELLINGS = {
    r"^((?:19|20)\d{6})T?(\d\d)(\d\d)(\d\d)(Z|[+-][\d:]+)?$": r"\1 \2:\3:\4\5",
    r"(?i)(^|\s)(\d\d?)\s*([ap]\.?m\.?)$": r"\1\2:00\3",
}
_EPOCH = datetime.datetime(1970, 1, 1)


def day_number(text: str, order: str | None, order_in_file: Callable[[str], str]) -> int | None:
    """Days since 1970, or None for what is no date.

    `order` is that of the day, month and year. Without it, `order_in_file` is asked about a date
    that can be read in two ways.
    """
    text = _FILLER.sub("", text.lower()).strip(" ,")
    parts = re.findall(r"[a-z]+|[0-9]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    if len(parts) != 3:
        return None
    named = [part for part in parts if part[:3] in _MONTHS]
    if named:
        parts.remove(named[0])
        year, day = parts if len(parts[0]) == 4 else parts[::-1]
        month = str(_MONTHS.index(named[0][:3]) + 1)
    elif len(parts[0]) == 4 or order == "year-first":
        year, month, day = parts
    elif _YEAR_LAST.fullmatch(text):
        day, month, year = parts
        if int(day) != int(month):
            order = order or _order_shown(text) or order_in_file(text)
        if order == "month-first":
            day, month = month, day
    else:
        return None
    try:
        century = 0 if len(year) != 2 else 2000 if int(year) < 70 else 1900
        date = datetime.date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return (date - EPOCH).days if date.year in YEARS else None


def _order_shown(text: str) -> str | None:
    if not (parts := _YEAR_LAST.search(text)):
        return None
    first, second = int(parts[1]), int(parts[3])
    return "day-first" if first > 12 >= second else "month-first" if second > 12 >= first else None


def orders_shown(dates: Iterable[str]) -> dict[str, str]:
    """The orders of day and month that some dates prove, each with one date that does."""
    year_last = (_FILLER.sub("", date.lower()).strip(" ,") for date in dates)
    return {
        order: date
        for date in year_last
        if _YEAR_LAST.fullmatch(date) and (order := _order_shown(date))
    }


def may_be_year_first(dates: Iterable[str]) -> str | None:
    """One of some dates such as 24-03-14, if with the year first they lie no further apart."""
    texts = list(dates)
    if not texts or not all(re.fullmatch(r"\d\d([-/.])\d\d\1\d\d", text) for text in texts):
        return None

    def span(order: str) -> int | None:
        days = [day for text in texts if (day := day_number(text, order, str)) is not None]
        return max(days) - min(days) if len(days) == len(texts) else None

    first, *others = map(span, ("year-first", "day-first", "month-first"))
    shortest = min((span for span in others if span is not None), default=None)
    if first is None or (shortest is not None and first > shortest):
        return None
    # With nothing to compare, only dashes suggest that the year comes first.
    return texts[0] if first != shortest or "-" in texts[0] else None


def settle_order(orders: dict[str, str], unclear: str) -> str:
    """The one order that a file's dates prove. Dates with dots have the day first by custom."""
    if len(orders) == 1:
        return next(iter(orders))
    if not orders and "." in unclear:
        return "day-first"
    cause = (
        f"the file has both {' and '.join(map(shown, orders.values()))}"
        if orders
        else "nothing in the file tells day from month"
    )
    raise InputError(
        f"the date {shown(unclear)} can be read in two ways, and {cause}. "
        'Set trips.date_order to "day-first" or "month-first".'
    )


class Times(NamedTuple):
    """A column of times. `wall_s` counts from 1970 where `dated`, and else from midnight."""

    wall_s: Floats
    offset_s: Floats  # Ahead of UTC; NaN where not known.
    dated: Mask

    @property
    def instant_s(self) -> Floats:
        """Seconds on a clock that is never put forward or back."""
        return self.wall_s - np.nan_to_num(self.offset_s)

    def where(self, rows: Mask, other: "Times") -> "Times":
        """These times in the marked rows, and the other ones elsewhere."""
        return Times._make(np.where(rows, *pair) for pair in zip(self, other, strict=True))

    def only(self, rows: Mask) -> "Times":
        return Times._make(values[rows] for values in self)


def undated(seconds: Floats) -> Times:
    """Times that are seconds since midnight, on no stated day."""
    return Times(seconds, np.full(len(seconds), np.nan), np.zeros(len(seconds), bool))


@dataclass(frozen=True)
class TimeReader:
    """Reads the time columns of one file. What is not a time becomes NaN."""

    options: TripOptions
    decimal: str
    order_in_file: Callable[[str], str]
    notes: Notes
    #: How much later than usual the workbook begins to count its days.
    late_days: int = 0

    def read(self, column: pd.Series) -> Times:
        """Read timestamps, durations, plain numbers or text. One column may mix the last two."""
        if column.dtype.kind == "M":
            return _from_timestamps(pa.array(column))
        if column.dtype.kind == "m":
            return undated(read_numbers(column, None))
        if column.dtype.kind == "O":
            if (tidy := _from_iso(column)) is not None:
                return tidy
            if column.str.contains(":", regex=False).all():
                return self._from_spelling(column)
        numbers = read_numbers(column, self.decimal)
        times = self._from_numbers(numbers, column)
        unread = np.isnan(times.wall_s)
        if not unread.any():
            return times
        return self._from_spelling(column).where(unread, times)

    def read_days(self, column: pd.Series) -> Floats:
        """The wall-clock seconds at which the days in a column of dates begin."""
        times = self._from_spelling(column)
        serial = read_numbers(column, None) + self.late_days
        serial[(serial < SERIALS[0]) | (serial > SERIALS[1])] = np.nan
        days = np.where(times.dated, times.wall_s / DAY_S, serial - _SPREADSHEET_1970)
        return np.floor(days) * DAY_S

    def _from_spelling(self, column: pd.Series) -> Times:
        """Read dates and clock times as people write them. Each distinct text is read once."""
        rows, texts = pd.factorize(as_text(column))
        dates, clock_s, offset_s = split_times(pd.Series(texts))
        days = {
            date: day_number(date, self.options.date_order, self.order_in_file)
            for date in dates.unique()
        }
        day = dates.map(days | {"": 0}).to_numpy(float, na_value=np.nan)
        dated = (dates != "").to_numpy() & ~np.isnan(day)
        times = Times(day * DAY_S + clock_s, np.where(dated, offset_s, np.nan), dated)
        return Times._make(values[rows] for values in times)

    def _from_numbers(self, numbers: Floats, column: pd.Series) -> Times:
        """Read numbers in ``trips.time_unit``. Those too large for that are Unix times."""
        unit = (self.options.time_unit or "seconds").replace("periods", "hours")
        if unit in ("hhmm", "hh.mm"):
            hours, minutes = np.divmod(numbers if unit == "hhmm" else (numbers * 100).round(), 100)
            seconds = np.where(minutes < 60, hours * 3600 + minutes * 60, np.nan)
        else:
            seconds = numbers * UNIT_S[unit]
        if unit == "days":
            dated = numbers > 366
            wall_s = seconds.round() - dated * (_SPREADSHEET_1970 - self.late_days) * DAY_S
            return undated(np.where(wall_s < _DATED_S[1], wall_s, np.nan))._replace(dated=dated)
        plain = np.abs(seconds) < _UNIX_S[0]
        times = undated(np.where(plain, seconds, np.nan))
        self.notes.count(f"Read {column.name} as {unit} from midnight", plain, column)
        for per_second in (1, 1e3, 1e6, 1e9):
            unix = (numbers >= _UNIX_S[0] * per_second) & (numbers < _UNIX_S[1] * per_second)
            if unix.any():
                self.notes.add("Large numbers are read as Unix time")
                times = Times(numbers / per_second, np.zeros(len(unix)), unix).where(unix, times)
        return times


def split_times(text: pd.Series) -> tuple[pd.Series, Floats, Floats]:
    """Each text's date as it is spelled, its seconds since midnight and its offset from UTC."""
    text = normalised(text)
    if not text.str.contains(r"\d:\d\d:").all():
        for pattern, spelling in _RESPELLINGS.items():
            text = text.str.replace(pattern, spelling, regex=True)
    found = pc.extract_regex(pa.array(text, pa.string()), _DATE_AND_CLOCK)
    parts = pd.DataFrame(
        {field.name: pc.struct_field(found, field.name).to_pandas() for field in found.type}
    ).set_axis(text.index)
    hour, minute, second, ahead, ahead_min = (
        np.nan_to_num(read_numbers(parts[name], None))
        for name in ("hour", "minute", "second", "ahead", "ahead_min")
    )
    parts = parts.assign(date=parts["date"].fillna(text)).fillna("")
    half = parts["half"].str.lower().to_numpy()
    twelve_hour = np.where(hour <= 12, hour % 12, np.nan) + 12 * (half == "p")
    clock_s = np.where(half == "", hour, twelve_hour) * 3600 + minute * 60 + second
    offset_s = ahead * 3600 + np.copysign(ahead_min, ahead) * 60
    has_offset = ((parts["utc"] != "") | (parts["ahead"] != "")) & (np.abs(ahead) <= 14)
    clock_s[(text == "").to_numpy() | (np.abs(ahead) > 14)] = np.nan
    return parts["date"], clock_s, np.where(has_offset, offset_s, np.nan)


def _from_iso(text: pd.Series) -> Times | None:
    """The commonest spelling, which Arrow reads many times faster than a pattern does."""
    try:
        return _from_timestamps(
            pa.array(text.mask(text == ""), pa.string()).cast(pa.timestamp("us"))
        )
    except pa.ArrowInvalid:
        return None


def _from_timestamps(stamps: pa.Array) -> Times:
    """Typed timestamps as wall-clock times, with their offsets if they have a time zone."""
    instant_s = np.asarray((np.asarray(stamps) - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    dated = (instant_s > _DATED_S[0]) & (instant_s < _DATED_S[1])
    offset_s = np.full(len(instant_s), np.nan)
    if name := stamps.type.tz:
        # Arrow's own tables have no summer time after 2037.
        fixed = name[0] in "+-"
        zone = datetime.datetime.strptime(name, "%z").tzinfo if fixed else ZoneInfo(name)
        offset_s[dated] = by_slot(instant_s[dated], partial(offset_at_instant, zone))
    return Times(np.where(dated, instant_s + np.nan_to_num(offset_s), np.nan), offset_s, dated)


def offset_at_instant(zone: datetime.tzinfo | None, instant_s: float) -> float:
    """How many seconds a time zone is ahead of UTC at a Unix time."""
    instant = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(0, instant_s)
    return (instant.astimezone(zone).utcoffset() or datetime.timedelta()).total_seconds()


def by_slot(seconds: Floats, offset_at: Callable[[float], float]) -> Floats:
    """Offsets from UTC, looked up once for each quarter of an hour that occurs."""
    slots, rows = np.unique(seconds // _SLOT_S, return_inverse=True)
    return np.array([offset_at(slot * _SLOT_S) for slot in slots.tolist()], float)[rows]


class Clock:
    """The local clock: that of a named time zone, or else whatever the file's times show."""

    def __init__(self, timezone: str | None, notes: Notes) -> None:
        self._zone = ZoneInfo(timezone) if timezone else None
        self._notes = notes
        self._examples: dict[bool, str] = {}

    def localise(self, times: Times, column: pd.Series, after_s: Floats | None = None) -> Times:
        """Dated times as local ones. One that occurs twice is the first that is not too early."""
        known = times.dated & ~np.isnan(times.wall_s)
        absolute = known & ~np.isnan(times.offset_s)
        local = known & ~absolute
        if self._zone is None:
            for has_offset, rows in ((True, absolute), (False, local)):
                if rows.any():
                    self._examples.setdefault(has_offset, example(column, rows))
            if len(self._examples) > 1:
                raise InputError(
                    f"some times have an offset from UTC ({self._examples[True]}) and others do "
                    f"not ({self._examples[False]}). Set trips.timezone to the city's."
                )
            if absolute.any() and not times.offset_s[absolute].any():
                self._notes.add("Times are in UTC: set trips.timezone to have local hours")
            return times
        wall_s, offset_s = times.wall_s.copy(), times.offset_s.copy()
        instant_s = times.instant_s[absolute]
        offset_s[absolute] = by_slot(instant_s, partial(offset_at_instant, self._zone))
        wall_s[absolute] = instant_s + offset_s[absolute]
        first = by_slot(wall_s[local], self._offset_at_wall)
        second = by_slot(wall_s[local], lambda seconds: self._offset_at_wall(seconds, fold=1))
        too_early = after_s is not None and wall_s[local] - first < after_s[local]
        offset_s[local] = np.where((first > second) & too_early, second, first)
        self._notes.count(
            f"Took the clocks as not yet changed where {column.name} is in the hour that they "
            "repeat or skip",
            (first != second) & (offset_s[local] == first),
            column[local],
        )
        return Times(wall_s, offset_s, times.dated)

    def on_day_of(self, times: Times, departures: Times, *, later: bool) -> Times:
        """Put clock times on the departure's day, or across midnight if that is clearly meant."""
        loose = ~times.dated & (departures.dated | (times.wall_s < DAY_S))
        wall_s = times.wall_s + np.where(departures.dated, departures.wall_s // DAY_S * DAY_S, 0)
        direction = 1 if later else -1
        wrong_way_s = direction * (departures.wall_s - wall_s)
        wall_s += direction * DAY_S * ((wrong_way_s > DAY_S / 2) & (wrong_way_s < DAY_S))
        # A named zone gives each time its own offset; otherwise the departure's is all there is.
        offset_s = times.offset_s if self._zone else departures.offset_s
        return Times(wall_s, offset_s, departures.dated).where(loose, times)

    def midnight_s(self, wall_s: float, offset_s: float) -> float:
        """The instant at which a local time's day began."""
        midnight_s = wall_s // DAY_S * DAY_S
        if self._zone:
            return midnight_s - self._offset_at_wall(midnight_s)
        return midnight_s - float(np.nan_to_num(offset_s))

    def _offset_at_wall(self, wall_s: float, fold: int = 0) -> float:
        wall = _EPOCH + datetime.timedelta(seconds=wall_s)
        offset = wall.replace(tzinfo=self._zone, fold=fold).utcoffset()
        return (offset or datetime.timedelta()).total_seconds()
