"""What a table's numbers mean: the decimal mark, the unit of time and the coordinate system.

A file seldom says. Each is tested against the first rows, and against the roads where they are
known. It is then kept, kept with a warning, or asked for.
"""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.inputs.notes import Floats, Mask, Notes, clock_text, example, shown
from scenarios.inputs.options import TimeUnit
from scenarios.inputs.places import on_plane_m, straight_m
from scenarios.inputs.tables.table import EVIDENCE_ROWS
from scenarios.inputs.times import DAY_S, SERIALS, may_be_year_first, split_times
from scenarios.inputs.trips.layout import Layout
from scenarios.inputs.values import as_text, decimal_mark, read_numbers, words_of

if TYPE_CHECKING:
    from bidgen import Network

_UNITS: dict[TimeUnit, str] = {
    "seconds": "s sec secs seconds",
    "minutes": "min mins minutes",
    "hours": "h hr hrs hour hours",
    "milliseconds": "ms milliseconds",
}
_FRACTION = r"[.,](?:\d\d|[1-9])$"
_FASTEST_M_PER_S = 50  # Times that need a higher speed cannot be seconds.
_LONG_IF_MINUTES = 240  # Trips that typically last so long are counted in seconds.
# The largest departure that bears out a unit in the column's name: that of a week.
_MOST = {"minutes": 7 * 1440, "hours": 7 * 24, "milliseconds": np.inf}
_POINTS = 200  # on which each coordinate system is tried
_NEAR_M = 500  # A system fits if it puts most of them this near a node.
_FEET_PER_M = 3.3


class Units(NamedTuple):
    """What was found of a table's units, where the settings leave them open."""

    decimal: str
    time_unit: TimeUnit | None = None
    crs: str | None = None
    #: Whether plain numbers are read as seconds with nothing to show it, and what they look like.
    guessed_seconds: bool = False
    likelier_unit: str | None = None


def find_units(layout: Layout, first: pd.DataFrame, notes: Notes, network: Network | None) -> Units:
    """Judge by the `first` chunk, and put all that is open or in doubt to `notes`."""
    options = layout.options
    units = Units(options.decimal or ".", options.time_unit, options.crs)
    with notes.asking():
        units = units._replace(
            decimal=options.decimal or _decimal_mark(first, layout.table.delimiter)
        )
    if "departure" in first and options.time_unit is None:
        with notes.asking():
            units = _with_time_unit(units, layout, first, notes)
    if "departure" in first and options.time_unit not in ("hhmm", "hh.mm"):
        _examine_codes(first["departure"].head(EVIDENCE_ROWS), units.decimal, notes)
    if options.date_order is None:
        _examine_dates(first, notes)
    if options.crs is None and _is_projected(first):
        units = units._replace(crs=_find_system(first, units.decimal, network, notes))
    notes.found(decimal=units.decimal.strip("."), time_unit=units.time_unit, crs=units.crs)
    return units


def _with_time_unit(units: Units, layout: Layout, first: pd.DataFrame, notes: Notes) -> Units:
    """Settle what departures count that are plain numbers.

    A unit in the column's name is taken if the numbers bear it out. Otherwise they are seconds,
    with a warning if another unit is likelier, or a question if it is as likely.
    """
    column, table, decimal = first["departure"], layout.table, units.decimal
    if column.dtype.kind in "mM" or "departure" not in layout.columns:
        return units
    numbers, place = read_numbers(column, decimal), layout.columns["departure"]
    if np.isnan(numbers).all():
        return units
    name = table.header[place]
    unit = _unit_named(name, "".join(table.units[place : place + 1]))
    unit = unit or ("seconds" if "rq_time" in table.header else None)  # as all FleetPy's times are
    # "min" is also the lower end of a window, so the numbers must bear the name out.
    if unit == "seconds" or (unit and np.nanmax(numbers) < _MOST[unit]):
        return units._replace(time_unit=unit)
    _refuse_unclear_numbers(column, decimal)
    likelier = _other_unit(numbers[~_outlying_nines(numbers)])
    for end in first.columns.intersection(["latest_arrival", "dropoff"]):
        windows = pd.Series(read_numbers(first[end], decimal) - numbers).dropna()
        if len(windows) and windows.median() >= _LONG_IF_MINUTES and likelier != "milliseconds":
            return units
    if likelier:
        notes.warn(
            f"{shown(name)} is read as seconds from midnight, so the trips leave from "
            f"{clock_text(np.nanmin(numbers))} to {clock_text(np.nanmax(numbers))}. If it counts "
            f'{likelier}, set trips.time_unit to "{likelier}"; if not, to "seconds"'
        )
    return units._replace(guessed_seconds=True, likelier_unit=likelier)


def _unit_named(name: str, unit: str) -> TimeUnit | None:
    """What a column's name, or the cell below it, says that its numbers count."""
    if name.casefold().endswith(("_s", "sec", "seconds")):
        return "seconds"
    last = (words_of(unit) or words_of(name)[1:] or [""])[-1]
    return next((unit for unit, words in _UNITS.items() if last in words.split()), None)


def _other_unit(numbers: Floats) -> str | None:
    """A likelier unit than seconds, for departures that as seconds would be an odd day."""
    values = numbers[np.isfinite(numbers)]
    if not len(values) or values.max() <= 0:
        return None
    if values.max() <= 30:
        return "days" if values.max() < 1 else "hours"
    clock = (values % 1 == 0) & (values % 100 < 60) & (values >= 400) & (values < 2400)
    if clock.all() and values.max() > 1440:
        return "hhmm"
    # A second day's minutes, unless the count begins near 0 as a simulation's seconds do.
    if values.max() <= (2880 if values.min() >= 120 else 1800):
        return "minutes"
    return "milliseconds" if 7.2e6 < values.max() < 1.1e8 else None


def _outlying_nines(numbers: Floats) -> Mask:
    """Surveys write 999 or 9998 for no answer. Near the other times, such a number is a time."""
    nines = np.isin(numbers, [10**digits - less for digits in range(3, 8) for less in (1, 2, 3)])
    others = numbers[~nines & np.isfinite(numbers)]
    if len(others) < 2:
        return np.zeros(len(numbers), bool)
    far: Mask = (numbers > 1.5 * others.max()) | (numbers < others.min() / 1.5)
    return nines & far


def _refuse_unclear_numbers(column: pd.Series, decimal: str) -> None:
    """Refuse departures that are as likely days, dates or clock times as seconds."""
    head = column.head(2000)
    numbers = read_numbers(head, decimal)
    given = np.isfinite(numbers)
    if head.dtype.kind in "mM" or not given.any():
        return
    values, texts = numbers[given], as_text(head)
    if _like_days(values):
        meaning, advice = "a spreadsheet's serial number", '"days"'
    elif (padded := texts.str.fullmatch(r"0\d[0-5]\d").to_numpy()).any():
        meaning, advice, given = "hours and minutes", '"hhmm"', padded
    elif _like_hours_and_minutes(values):
        meaning, advice = "hours and minutes", '"hhmm"'
    elif values.min() >= 4 and values.max() < 25 and texts[given].str.contains(_FRACTION).any():
        meaning, advice = "a time of day", '"hh.mm" (8.30 is half past eight) or "hours" (8.5 is)'
    elif texts[given].str.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d").all():
        meaning, advice = "a date with no time", "name the column of times in trips.columns"
    else:
        return
    raise InputError(
        f"the departure in {example(head, given)} may be seconds or {meaning}. "
        f'Set trips.time_unit to "seconds" or {advice}.'
    )


def _like_days(days: Floats) -> bool:
    """A spreadsheet's days have long fractions that come to whole seconds."""
    on_seconds = np.abs(days * DAY_S - np.round(days * DAY_S)).max() < 0.05
    long_fractions = (np.abs(days * 100 - np.round(days * 100)) > 1e-4).any()
    this_century = days.min() >= SERIALS[0] and days.max() <= SERIALS[1]
    close_together = len(days) > 1 and np.ptp(days) < 32 and (days % 1).any()
    return bool(
        ((this_century or days.max() < 2) and on_seconds and long_fractions)
        or (this_century and close_together)
    )


def _like_hours_and_minutes(values: Floats) -> bool:
    """Of eight different seconds that are not round, one would almost surely end in 60 to 99."""
    values = np.unique(values)
    fit = (values % 1 == 0) & (values % 100 < 60) & (values >= 400) & (values < 2400)
    uneven = values[(values % 50 != 0) & (values % 60 != 0)]
    return bool(fit.all() and len(uneven) >= 8 and np.ptp(values) > 100)


def _examine_codes(column: pd.Series, decimal: str, notes: Notes) -> None:
    """Warn of a departure such as 999, which may be a survey's code for no answer."""
    if column.dtype.kind in "mM":
        return
    if (nines := _outlying_nines(read_numbers(column, decimal))).any():
        notes.warn(
            f"The departure in {example(column, nines)} lies far from the others, and is read as a "
            "time. If it is a code for no answer, blank it, or set trips.start and trips.end"
        )


def examine_windows(units: Units, trips: pd.DataFrame, network: Network, notes: Notes) -> None:
    """Seconds that are in doubt are ruled out if no car could then keep the trips' own times."""
    if not units.guessed_seconds:
        return
    trips = trips[trips["skip_reason"] == ""]
    window_s = (trips["latest_arrival_s"] - trips["departure_s"]).fillna(trips["observed_s"])
    speeds = (straight_m(network, trips["origin"], trips["destination"]) / window_s).dropna()
    if len(speeds) < 2 or (speeds > _FASTEST_M_PER_S).mean() <= 0.5:
        return
    cause = (
        f"to arrive in time, half of the trips would have to go at {3.6 * speeds.median():,.0f} "
        'km/h or more. Set trips.time_unit to "minutes" or "hours"'
    )
    if units.likelier_unit:
        raise InputError(f"the times cannot be seconds: {cause}.")
    notes.warn(f"The times are read as seconds, but {cause}")


def _examine_dates(first: pd.DataFrame, notes: Notes) -> None:
    """Warn of dates such as 24-03-14, which may have the year first or last."""
    for _, column in first.filter(items=["departure", "date"]).items():
        if column.dtype.kind != "O" or not column.head(100).str.match(r"\d\d[-/.]\d\d[-/.]").any():
            continue
        dates = split_times(column.str.replace(r":.*", ":00", regex=True).drop_duplicates())[0]
        if date := may_be_year_first(dates[dates.str.match(r"\d")].unique()):
            notes.warn(
                f"Dates such as {shown(date)} are read with the year last. If it comes first, set "
                'trips.date_order to "year-first"; if not, to "day-first" or "month-first"'
            )


def _find_system(
    first: pd.DataFrame, decimal: str, network: Network | None, notes: Notes
) -> str | None:
    """The coordinate system that puts the trips on the roads. With none, ask for it."""
    x, y = (
        np.concatenate([read_numbers(axis, decimal) for _, axis in first.filter(like=name).items()])
        for name in ("_lon", "_lat")
    )
    if network is not None and (found := _system_that_fits(x, y, network)):
        notes.warn(
            f"The coordinates are not degrees, and are read as {found[0]} ({found[1]}), which puts "
            "them on the roads. Set trips.crs to that, or to their true system"
        )
        return found[0]
    notes.ask(
        "the coordinates are out of range for degrees. Name their system in trips.crs, "
        'as in "EPSG:28992".'
    )
    return None


def _system_that_fits(x: Floats, y: Floats, network: Network) -> tuple[str, str] | None:
    """The code and name of a system of the roads' region that puts most points near them."""
    import pyproj

    given = np.flatnonzero(np.isfinite(x + y) & (x != 0))
    if not len(given):
        return None
    x, y = (axis[given[:: len(given) // _POINTS + 1]] for axis in (x, y))
    lon, lat = network.lon.mean(), network.lat.mean()
    reach = _FEET_PER_M * (np.ptp(on_plane_m(network, network.lat, network.lon), 0).max() + _NEAR_M)
    region = pyproj.aoi.AreaOfInterest(lon, lat, lon, lat)
    off_m = {}
    for system in pyproj.database.query_crs_info("EPSG", pyproj.enums.PJType.PROJECTED_CRS, region):
        code = f"EPSG:{system.code}"
        with suppress(pyproj.exceptions.ProjError):
            # A bare projection is much quicker to set up than a change of datum.
            centre = pyproj.Proj(code)(lon, lat)
            if np.hypot(*np.subtract(centre, (np.median(x), np.median(y)))) < reach:
                change = pyproj.Transformer.from_crs(code, 4326, always_xy=True)
                off_m[code, system.name] = network.snap(*change.transform(x, y)[::-1])[1]
    fits = {key: np.median(m) for key, m in off_m.items() if (m < _NEAR_M).mean() > 0.5}
    # Systems that differ only in their datum fit almost alike, and WGS 84 is then the likeliest.
    best = [key for key in sorted(fits) if fits[key] <= 1.25 * min(fits.values()) + 2]
    return min(best, key=lambda key: (not key[1].startswith("WGS 84"), fits[key]), default=None)


def _is_projected(first: pd.DataFrame) -> bool:
    """Whether the trips have only coordinates, and none of them is in degrees."""
    if not first.filter(regex="_(node|zone)$").empty:
        return False
    axes = [np.abs(read_numbers(axis, None)) for _, axis in first.filter(like="_lat").items()]
    given = np.concatenate([[], *axes])
    return bool((given > 180).any() and not ((given > 0) & (given <= 180)).any())


def _decimal_mark(chunk: pd.DataFrame, delimiter: str) -> str:
    degrees = chunk.filter(regex="_l(at|on)$")
    others = chunk.drop(
        columns=[*degrees, "id", "role", "date", *chunk.filter(regex="^by ")], errors="ignore"
    )
    return decimal_mark(
        [degrees[name] for name in degrees], [others[name] for name in others], delimiter
    )
