"""Matrices and censuses: the cells that hold trips, and a row for each trip of those cells."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.inputs.modes import (
    EVERYONE,
    MODES,
    Mode,
    describe_unknown,
    explicit_modes,
    labelled_modes,
    split_by_mode,
)
from scenarios.inputs.notes import Floats, Notes, clock_text, example, shown
from scenarios.inputs.options import MAX_TRIPS, TripOptions
from scenarios.inputs.tables.accounting import counted_once, published, without_totals
from scenarios.inputs.tables.columns import ENDS
from scenarios.inputs.tables.table import CHUNK_ROWS
from scenarios.inputs.trips.layout import Layout
from scenarios.inputs.values import as_text, is_blank, normalised, read_numbers

MAX_MATRIX_CELLS = 10_000_000
MAX_MATRIX_TRIPS = 100_000_000
#: The percentage of commuters who leave home in each hour. The shape is our own assumption.
MORNING_PEAK = (0, 0, 0, 0, 0, 4, 14, 35, 35, 12)
_GOLDEN = (5**0.5 - 1) / 2
_EVENING_HOURS = slice(15, 24)
_COUNTS, _KEYS = "^(trips|mode )", "^(?!trips|mode |by )"


def filled_cells(
    chunks: Iterable[pd.DataFrame], layout: Layout, decimal: str, notes: Notes
) -> pd.DataFrame:
    """A row for each cell with its ``trips``, sorted so that the file's order does not matter."""
    parts, options = [], layout.options
    for chunk in chunks:
        cells = chunk.assign(
            **{name: normalised(as_text(chunk[name])) for name in chunk.filter(regex=_KEYS)}
        )
        cells = without_totals(cells, list(cells.head(0).filter(regex="_(zone|node)$")), notes)
        parts.append(_counted(cells, layout, decimal, notes))
        if sum(map(len, parts)) > MAX_MATRIX_CELLS:
            raise InputError(f"the matrix has over {MAX_MATRIX_CELLS:,} cells in use, the limit.")
    cells = pd.concat(parts, ignore_index=True)
    if cells.empty:
        raise InputError("the matrix holds no trips.")
    keys = list(cells.head(0).filter(regex=_KEYS))
    people = (
        cells["trips"].fillna(0) if "trips" in cells else cells.filter(regex=_COUNTS).sum(axis=1)
    )
    cells = counted_once(cells, keys, people, layout.table, options, notes)
    if layout.modes:
        cells = _from_columns(cells, layout, notes)
    elif "usual_mode" in cells:
        cells = _from_labels(cells, options, notes)
    elif shares := options.mode_shares:
        notes.add("The flows have no modes, so each is split by trips.mode_shares")
        cells = pd.concat(
            cells.assign(usual_mode=mode, trips=cells["trips"] * share / sum(shares.values()))
            for mode, share in shares.items()
        )
    elif layout.commuters:
        notes.warn(
            "The flows have no modes, so every commuter counts as a car trip. If they include "
            "walkers or bus riders, set trips.mode_shares, as in {car_driver = 70, transit = 30}"
        )
    if options.scale:
        notes.add(f"Each count is multiplied by {options.scale:,g} (trips.scale)")
        cells = cells.assign(trips=(cells["trips"] * options.scale).round(9))
    _say_direction(cells, layout, notes)
    # With each mode's cells together, rounding keeps each mode's total.
    return cells.sort_values(sorted(cells, key=lambda name: (name != "usual_mode", name)))


def _say_direction(cells: pd.DataFrame, layout: Layout, notes: Notes) -> None:
    """Name the largest flow, by which someone who knows the region sees at once if it is turned."""
    ends = [next(iter(cells.head(0).filter(regex=f"^{end}_(zone|node)$")), "") for end in ENDS]
    if not all(ends):
        return
    flows = cells[cells[ends[0]] != cells[ends[1]]].groupby(ends)["trips"].sum()
    if len(flows):
        origin, destination = map(shown, flows.idxmax())
        if layout.commuters:
            flow = f"commuters who live in {origin} and work in {destination}"
        else:
            flow = f"trips from {origin} to {destination}"
        notes.add(f"The largest flow between two places is {flows.max():,.0f} {flow}")


def _counted(cells: pd.DataFrame, layout: Layout, decimal: str, notes: Notes) -> pd.DataFrame:
    """The rows that count somebody, with their counts and hours as numbers."""
    counts = {}
    for name, column in cells.filter(regex=_COUNTS).items():
        counts[str(name)] = _checked(published(column), "a number of trips", decimal, np.inf)
        if (absent := np.isnan(counts[str(name)])).any():
            # Among many counts, a gap is a way to write 0.
            is_one_of_many = layout.table.is_square or name != "trips"
            gap = as_text(column).isin(["", "-"]).to_numpy() & is_one_of_many
            notes.count("Found no number of trips, and took none", absent & ~gap, column)
    if more := [name for name in counts if name.startswith("trips ")]:
        counts["trips"] = np.nansum([counts.pop(name) for name in ("trips", *more)], axis=0)
    cells = cells.drop(columns=more).assign(**counts)
    cells = cells[np.any([count > 0 for count in counts.values()], axis=0)]
    if "hour" in cells:
        hours = cells["hour"].str.replace("(:00)+$", "", regex=True)
        cells = cells.assign(hour=_checked(hours, "an hour from 0 to 47", decimal, 48))
    return cells


def _checked(column: pd.Series, meaning: str, decimal: str, below: float) -> Floats:
    """A column's numbers, from 0 up to `below`, with NaN for a blank. Others are refused."""
    numbers = read_numbers(column, decimal)
    wrong = ~((numbers >= 0) & (numbers < below)) & ~is_blank(column)
    if wrong.any():
        raise InputError(f"{example(column, wrong)} is not {meaning}. Correct that cell.")
    return numbers


def _from_columns(cells: pd.DataFrame, layout: Layout, notes: Notes) -> pd.DataFrame:
    """Split the cells of a table that has a column of counts for each mode."""
    header = layout.table.header
    modes = {header[place]: mode for place, mode in layout.modes.items()}
    if len(modes) < len(layout.modes):
        raise InputError("several modes' columns have one name. Rename or remove all but one.")
    counts = {header[p]: np.nan_to_num(cells[f"mode {p}"].to_numpy()) for p in layout.modes}
    if "trips" in cells:
        total = header[layout.columns["trips"]]
        modes[total], counts[total] = Mode(EVERYONE), cells["trips"].to_numpy()
    return split_by_mode(cells.filter(regex=_KEYS), counts, modes, notes)


def _from_labels(cells: pd.DataFrame, options: TripOptions, notes: Notes) -> pd.DataFrame:
    """Split the cells of a table that has a row for each mode."""
    people = cells.groupby("usual_mode")["trips"].sum()
    modes = labelled_modes(people.index, options.modes)
    notes.found(modes=explicit_modes(people.index, options.modes))
    keys = [name for name in cells if name not in ("usual_mode", "trips")]
    wide = cells.groupby([*keys, "usual_mode"], dropna=False)["trips"].sum().unstack()
    largest = people.idxmax()
    off = (wide.sum(axis="columns") - 2 * wide[largest].fillna(0)).abs().sum()
    if largest not in modes and len(people) > 2 and len(wide) > 1 and off <= 0.02 * people.max():
        notes.add(f"{shown(largest)} is the sum of the other modes, and is taken as their total")
        modes[largest] = Mode(EVERYONE)
    if unknown := people.drop(list(modes)).to_dict():
        advice = describe_unknown(unknown, options.modes)
        if all(mode.kind == EVERYONE for mode in modes.values()):
            raise InputError(f"these modes are not known: {advice}")
        notes.warn(f"These modes are not known, and are taken as other: {advice}")
        # With a total they are whatever it leaves over, so that a subtotal is not counted twice.
        if Mode(EVERYONE) not in modes.values():
            modes |= dict.fromkeys(unknown, Mode("other"))
    counts = {
        label: wide[label].to_numpy(na_value=np.nan if mode.kind == EVERYONE else 0)
        for label, mode in modes.items()
    }
    return split_by_mode(wide.index.to_frame(index=False), counts, modes, notes)


class MatrixTrips(NamedTuple):
    """A matrix's trips. If `shuffled`, any first part of the chunks is a fair sample."""

    total: int
    chunks: Iterator[pd.DataFrame]
    shuffled: bool


def trips_of_matrix(cells: pd.DataFrame, layout: Layout, seed: int, notes: Notes) -> MatrixTrips:
    """A row for each trip of a matrix's cells."""
    options, random = layout.options, np.random.default_rng([seed, *b"matrix"])
    wanted, cells = cells["trips"].to_numpy(), cells.drop(columns="trips")
    if wanted.sum() > MAX_MATRIX_TRIPS:
        raise InputError(f"the matrix holds over {MAX_MATRIX_TRIPS:,} trips, the limit.")
    # Rounding the running total keeps the sum, where rounding each cell would lose the small ones.
    ends = np.floor(np.cumsum(wanted).round(6) + random.random()).astype(np.int64)
    total = int(ends[-1]) if len(ends) else 0
    if not total:
        raise InputError("the matrix holds no trips.")
    what = "commuters, each with one trip to work" if layout.commuters else "trips"
    notes.add(f"Read as an origin-destination matrix of {total:,} {what}")
    if "usual_mode" in cells:
        people = pd.Series(np.diff(ends, prepend=0)).groupby(cells["usual_mode"].to_numpy()).sum()
        note_modes(people, notes)
    if (wanted % 1).any():
        notes.add("Fractions of trips are rounded at random, keeping their total")
    depart = _departures(layout, options, notes)
    # Too many to look at each. A stride of the golden section visits them all, evenly spread.
    shuffled = total > MAX_TRIPS and options.sample is not None
    stride, offset = 1, 0
    if shuffled:
        stride = next(n for n in itertools.count(round(total * _GOLDEN)) if math.gcd(n, total) == 1)
        offset = int(random.integers(total))

    def expand() -> Iterator[pd.DataFrame]:
        for first in range(0, total, CHUNK_ROWS):
            numbers = np.arange(first, min(first + CHUNK_ROWS, total))
            cell = np.searchsorted(ends, (offset + numbers * stride) % total, "right")
            yield depart(cells.iloc[cell].set_axis(numbers + 1), random)

    return MatrixTrips(total, expand(), shuffled)


def _departures(
    layout: Layout, options: TripOptions, notes: Notes
) -> Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame]:
    """How a matrix's trips get their times: by a column, the file's period or the profile."""
    period_s = layout.table.period_s
    if "departure" in layout.columns:
        return lambda trips, _: trips
    if "hour" in layout.columns:
        return partial(with_departures, np.empty(0))
    if period_s is None or options.profile:
        if period_s:
            notes.add("trips.profile takes the place of the matrix's own period")
        return partial(with_departures, hourly_shares(options, notes, commuters=layout.commuters))
    start_s, end_s = map(int, period_s)
    (notes.warn if end_s - start_s > 12 * 3600 else notes.add)(
        f"Trips leave evenly from {clock_text(start_s)} to {clock_text(end_s)}, the matrix's "
        "period. trips.profile would weigh the hours"
    )
    return lambda trips, random: trips.assign(
        departure=pd.to_timedelta(random.integers(start_s, end_s, len(trips)), unit="s")
    )


def note_modes(people: pd.Series, notes: Notes) -> None:
    """Tell the user how many people have each usual mode."""
    modes = ", ".join(f"{people[mode]:,} {mode}" for mode in MODES if mode in people)
    notes.add(f"Usual modes: {modes}")


def hourly_shares(options: TripOptions, notes: Notes, *, commuters: bool) -> Floats:
    """The share of the trips that leave in each hour from midnight."""
    weights = np.array(options.profile or MORNING_PEAK, float)
    shares: Floats = weights / weights.sum()
    if options.profile is None:
        hours = ", ".join(f"{p}% from {h:02}:00" for h, p in enumerate(MORNING_PEAK) if p)
        notes.add(f"Assumed a morning peak of journeys to work (see trips.profile): {hours}")
    elif commuters and (evening := shares[_EVENING_HOURS].sum()):
        notes.warn(
            f"trips.profile sends {100 * evening:.3g}% of the commuters to work after 15:00. If "
            "those hours are meant for the way home, take them out and set demand.return_trips"
        )
    return shares


def with_departures(
    shares: Floats, trips: pd.DataFrame, random: np.random.Generator
) -> pd.DataFrame:
    """Give each trip a departure within its own hour, or within one that is drawn."""
    if "hour" in trips:
        hours = np.array(trips["hour"], float)
    else:
        hours = random.choice(len(shares), len(trips), p=shares).astype(float)
    seconds = hours * 3600 + random.integers(3600, size=len(trips))
    return trips.assign(departure=pd.to_timedelta(seconds, unit="s"))
