"""Reading trips from a file or a DataFrame: the steps in their order, and the table they give."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.inputs.notes import Notes, paste, shown
from scenarios.inputs.options import MAX_TRIPS, TripOptions, altered
from scenarios.inputs.tables.columns import ENDS, STAFF_TEXT
from scenarios.inputs.tables.opening import Source, naming, open_table
from scenarios.inputs.tables.table import Table
from scenarios.inputs.times import (
    DAY_S,
    EPOCH,
    Clock,
    TimeReader,
    orders_shown,
    settle_order,
    split_times,
)
from scenarios.inputs.trips.layout import Layout, find_layout
from scenarios.inputs.trips.matrices import filled_cells, trips_of_matrix
from scenarios.inputs.trips.review import review_layout
from scenarios.inputs.trips.rows import OUT_OF_RANGE, RowReader, read_chunks
from scenarios.inputs.trips.selection import Span, gather, gather_first, too_many_trips
from scenarios.inputs.trips.units import Units, find_units
from scenarios.inputs.values import read_numbers
from scenarios.inputs.zones import cells_in_zones

if TYPE_CHECKING:
    from bidgen import Network

_TIME_COLUMNS = ("departure", "date", "announced", "latest_arrival", "dropoff")
_TIMES = ["departure_s", "announced_s", "latest_arrival_s"]
_ABSENT: dict[str, float | str] = {
    "id": "",
    "role": "",
    **dict.fromkeys(["seats", "party", *_TIMES], np.nan),
    **{f"{end}_{axis}": np.nan for end in ENDS for axis in ("lat", "lon")},
    **{f"{end}_{kind}": "" for kind in ("node", "zone") for end in ENDS},
    "observed_s": np.nan,
    "observed_km": np.nan,
    "skip_reason": "",
}
_ADVICE = {
    OUT_OF_RANGE: "If they are not degrees, name their true system in trips.crs.",
    "unreadable departure time": 'Write times as "2024-03-14 08:30", "08:30" or seconds.',
    "unreadable shift_start": 'Write times as "07:30" or "7:30 pm".',
    "no site": "Name each person's site in a column site.",
    "site not in trips.sites": "Give each site's latitude and longitude in trips.sites.",
    "unknown role": 'Write driver, passenger or either, or set trips.columns = {role = ""}.',
    "unknown usual mode": "Say what each value means in trips.modes.",
    "unknown node": "The ids must be those of the road graph. If they are zones, set trips.zones.",
    "unknown zone": "Check trips.zones, and name its column of ids in trips.zone_id.",
    "no road in the zone": "Are the trips from another city than the roads? If the zones have x "
    "and y, check their order and trips.crs.",
    "only a zone, and no trips.zones": "Set trips.zones to a file of the zones' polygons.",
}
# Only a source that has these columns gives them.
_SHIFTS = ["arrive_by_s", "shift_start_s", "shift_end_s"]


@dataclass(frozen=True, eq=False)
class TripTable:
    """Trips as they were read.

    Attributes
    ----------
    frame
        A row for every selected row of the input, in its order. ``skip_reason`` is empty where
        the trip is usable. Times are seconds since local midnight of the first day. What the
        input does not give is NaN or empty text. Only an input with modes has ``usual_mode``.
    notes
        Short lines for the user: what was recognised, left out and assumed.
    first_day
        The date of the earliest usable departure, if the input has dates.
    warnings
        Where the reading is in doubt, each with the setting that settles it.
    sampled_share
        The share of the travellers that ``trips.sample`` kept.
    zone_names
        The name of each zone's id, where the zones have names.
    commuters
        Whether the trips are journeys to work.
    has_times, period_s
        Whether the input itself says when trips leave, and the period that a matrix states.
    settings
        The reading that was found, as the settings that would say it, by their dotted names.
    """

    frame: pd.DataFrame
    notes: tuple[str, ...] = ()
    first_day: datetime.date | None = None
    warnings: tuple[str, ...] = ()
    sampled_share: float = 1.0
    zone_names: Mapping[str, str] = field(default_factory=dict)
    commuters: bool = False
    has_times: bool = True
    period_s: tuple[float, float] | None = None
    settings: Mapping[str, object] = field(default_factory=dict)

    @property
    def first_weekday(self) -> int:
        """The first day's place in the week, with Monday as 0; also 0 without dates."""
        return self.first_day.weekday() if self.first_day else 0


def read_trips(source: Source, options: TripOptions | None = None, *, seed: int = 0) -> TripTable:
    """Read trips, or draw them from an origin-destination matrix.

    Parameters
    ----------
    source
        A DataFrame, or the path of a CSV (compressed or not), Parquet, Excel, OMX or VISUM file,
        or of a folder of Parquet files.
    options
        What the file itself does not show, and the span or sample to take.
    seed
        Decides the sample and a matrix's departures.

    Raises
    ------
    InputError
        If the source is damaged or ambiguous, or has no usable row.
    """
    return read_source(source, options or TripOptions(), seed, Notes())[0]


def read_source(
    source: Source, options: TripOptions, seed: int, notes: Notes, network: Network | None = None
) -> tuple[TripTable, Units]:
    """The trips, and the units in which they were read. The `network` is where they will go."""
    with naming(source):
        layout = find_layout(open_table(source, options, notes), options, notes)
        review_layout(layout, notes)
        table, takes_all = layout.table, not (options.start or options.end or options.sample)
        if takes_all and not layout.is_matrix and table.holds_more_than(MAX_TRIPS):
            raise too_many_trips()
        chunks = read_chunks(layout, seed, notes)
        if (first := next(chunks, None)) is None:
            notes.settle()
            raise InputError("there is a header but no trips below it.")
        units = find_units(layout, first, notes, network)
        _ask_for_hours_and_zones(layout, notes, network)
        chunks, cells, shuffled = chain([first], chunks), None, 0
        if layout.is_matrix:
            with notes.asking():
                cells = filled_cells(chunks, layout, units.decimal, notes)
        notes.settle()
        if cells is not None:
            if layout.commuters and options.zones and cells["trips"].sum() > MAX_TRIPS:
                cells = cells_in_zones(cells, options, notes)
            flows = trips_of_matrix(cells, layout, seed, notes)
            if takes_all and flows.total > MAX_TRIPS:
                raise too_many_trips()
            chunks, shuffled = flows.chunks, flows.total * flows.shuffled
        order = partial(_date_order, cache(partial(_date_orders, table, layout.columns)), notes)
        reading = altered(layout.options, time_unit=units.time_unit, crs=units.crs)
        times = TimeReader(reading, units.decimal, order, notes, table.late_days)
        trips = read_rows(chunks, times, seed, notes, shuffled)
        _note_idle_settings(options, layout, first, trips, notes)
    trips = replace(
        trips, commuters=layout.commuters, has_times=layout.has_times, period_s=table.period_s
    )
    return with_notes(trips, notes), units


def with_notes(trips: TripTable, notes: Notes) -> TripTable:
    """The trips with all that the `notes` hold, in place of what they had."""
    lines, warnings = tuple(notes.lines()), notes.warnings()
    return replace(trips, notes=lines, warnings=warnings, settings=dict(notes.settings))


def with_more_notes(trips: TripTable, notes: Notes) -> TripTable:
    """The trips with what a later step has to say, after their own notes."""
    return replace(
        trips,
        notes=(*trips.notes, *notes.lines()),
        warnings=(*trips.warnings, *notes.warnings()),
        settings={**trips.settings, **notes.settings},
    )


def _ask_for_hours_and_zones(layout: Layout, notes: Notes, network: Network | None) -> None:
    """Ask for what a matrix lacks: when its trips leave, and where its zones lie."""
    options, columns = layout.options, layout.columns.keys()
    if layout.is_matrix and not (layout.has_times or layout.commuters or options.profile):
        notes.ask(
            "a matrix does not say when its trips leave. Set trips.profile to a weight for each "
            "hour or, for commuters in a morning peak, trips.to_work. "
            + paste({"profile": {"7": 1, "8": 3, "9": 1}}, {"to_work": True})
        )
    by_zone = [f"{e}_zone" in columns and not columns & {f"{e}_lat", f"{e}_node"} for e in ENDS]
    if network is not None and any(by_zone) and options.zones is None and not len(network.zone_ids):
        notes.ask("the trips are given by zone. Set trips.zones to a file of the zones' polygons.")


def _date_orders(table: Table, columns: Mapping[str, int]) -> dict[str, str]:
    """Look through the whole file for dates that tell day from month."""
    orders: dict[str, str] = {}
    for chunk in table.chunks({name: columns[name] for name in _TIME_COLUMNS if name in columns}):
        for _, column in chunk.items():
            if column.dtype.kind == "O":
                # Without their minutes and seconds, few of the texts differ.
                hours = column.str.replace(r":.*", ":00", regex=True).drop_duplicates()
                dates, _, _ = split_times(hours)
                orders |= orders_shown(dates.unique())
    return orders


def _date_order(orders: Callable[[], dict[str, str]], notes: Notes, unclear: str) -> str:
    order = settle_order(orders(), unclear)
    notes.add(f"Dates are read {order} (see trips.date_order)")
    notes.found(date_order=order)
    return order


def read_rows(
    chunks: Iterable[pd.DataFrame],
    times: TimeReader,
    seed: int,
    notes: Notes,
    shuffled: int = 0,
    kept_before: float = 1,
) -> TripTable:
    """Read and select the rows of all chunks, and put their times on one clock.

    `shuffled` is the number of rows, if they are so ordered that the first are a sample.
    `kept_before` is their share of all the travellers, if they are a sample already.
    """
    options = times.options
    span = Span(options, replace(times, notes=Notes()))
    reader = RowReader(times, Clock(options.timezone, notes), span, notes, seed)
    if shuffled and options.sample:
        rows, share = gather_first(map(reader.read, chunks), options.sample, shuffled, notes)
    else:
        rows, share = gather(map(reader.read, chunks), options.sample, seed, notes)
    reader.warn_of_unknown_labels()
    share *= kept_before
    if share < 1:
        notes.add(
            f"Every total is for this sample of {100 * share:.3g}%, not for all the travellers. "
            "A sample matches less often than they would, so its totals do not scale up"
        )
    if reader.outside_span:
        if rows["departure_s"].isna().all():
            raise span.missed()
        left_out = f"Rows outside trips.start and trips.end, left out: {reader.outside_span:,}"
        notes.add("The sample is of trips.start to trips.end" if shuffled else left_out)
    return replace(_finish(rows, reader.clock, reader.examples, notes), sampled_share=share)


def _finish(rows: pd.DataFrame, clock: Clock, examples: dict[str, str], notes: Notes) -> TripTable:
    """Give the selected rows their ids, their first day and every column."""
    if "party" in rows:
        alone = ~(rows["party"] > 0).to_numpy()
        notes.count("Took a party size of 0 or none as 1", alone)
        rows.loc[alone, "party"] = 1.0
    rows = rows.assign(**{name: value for name, value in _ABSENT.items() if name not in rows})
    if "days" in rows:  # One person may have a row for each shift.
        person = rows["id"].str.replace(r"^(\d+)\.0$", r"\1", regex=True)
        number = person.groupby(person).cumcount() + 1
        is_repeat = (number > 1) & (person != "")
        rows["id"] = _unique_ids(person.mask(is_repeat, person + "#" + number.astype("str")))
        rows["person"] = person.where(is_repeat, rows["id"])
    rows["id"] = _unique_ids(rows["id"])
    require_usable(rows, examples)
    first_day = _count_from_first_day(rows, clock, notes)
    for reason in rows["skip_reason"].unique():
        if reason in examples:
            notes.add(f"First skipped for {reason}: {examples[reason]}")
    has_modes = "usual_mode" in rows and (rows["usual_mode"] != "").any()
    if has_modes:
        blank = rows["usual_mode"] == ""
        notes.count(
            "Took a blank usual mode as other", (blank & (rows["skip_reason"] == "")).to_numpy()
        )
        rows.loc[blank, "usual_mode"] = "other"
    shifts = rows.columns.intersection([*_SHIFTS, *STAFF_TEXT, "person"])
    frame = rows[[*_ABSENT, *["usual_mode"] * bool(has_modes), *shifts]].reset_index(drop=True)
    return TripTable(frame, tuple(notes.lines()), first_day, notes.warnings())


def _unique_ids(ids: pd.Series) -> pd.Series:
    """The ids, with a row's number where it has none. One that stands twice is refused."""
    numbers = ids.index.to_series().astype("str")
    absent = ids == ""
    if absent.all():
        return numbers
    if (ids.str.fullmatch(r"\d+\.0") | absent).all():
        ids = ids.str.removesuffix(".0")  # Whole numbers that passed through a column of floats.
    if absent.any():
        ids = ids.mask(absent, "row " + numbers if numbers[absent].isin(ids).any() else numbers)
    if not ids.is_unique:
        repeats = ids[ids.duplicated()]
        first, second = ids.index[ids == repeats.iloc[0]][:2]
        raise InputError(
            f"duplicate id {shown(repeats.iloc[0])} in rows {first} and {second} "
            f"({len(repeats):,} in all). Make the ids unique, or have the rows numbered with "
            'trips.columns = {id = ""}.'
        )
    return ids


def _count_from_first_day(rows: pd.DataFrame, clock: Clock, notes: Notes) -> datetime.date | None:
    """Count the rows' times from midnight of the first day, and give its date, if any."""
    usable = rows["skip_reason"] == ""
    dated = bool(rows["dated"][usable].mean() >= 0.5)
    unlike = (rows["dated"] != dated) & rows["departure_s"].notna()
    reason = "departure without a date" if dated else "departure with a date, unlike the others"
    rows.loc[usable & unlike, "skip_reason"] = reason
    times = rows.columns.intersection([*_TIMES, *_SHIFTS])
    rows.loc[unlike, times] = np.nan
    if not dated:
        return None
    trips = rows.loc[usable & ~unlike, ["departure_s", "wall_s"]]
    instant_s, wall_s = trips.loc[trips["departure_s"].idxmin()]
    rows[times] = (rows[times] - clock.midnight_s(wall_s, round(wall_s - instant_s))).round(6)
    first, last = (
        EPOCH + datetime.timedelta(seconds // DAY_S) for seconds in (wall_s, trips["wall_s"].max())
    )
    notes.add(f"Trips leave on {first}" if first == last else f"Trips leave from {first} to {last}")
    if len(trips) > 1 and not (trips["wall_s"] % DAY_S).any():
        notes.add("Every trip leaves at midnight: is the time of day in another column?")
        notes.warn("No departure has a time of day. Name its column in trips.columns.departure")
    return first


def require_usable(rows: pd.DataFrame, examples: dict[str, str]) -> None:
    """Raise an error that names the cause if every row is skipped."""
    reasons = rows["skip_reason"].value_counts()
    if "" in reasons:
        return
    causes = "; ".join(
        f"{reason} in {count:,}" + (f" ({examples[reason]})" if reason in examples else "")
        for reason, count in reasons.head(4).items()
    )
    advice = _ADVICE.get(reasons.index[0], "Correct the file, or check trips.columns.")
    if reasons.index[0] == OUT_OF_RANGE:
        points = rows.loc[rows["skip_reason"] == OUT_OF_RANGE].filter(regex="_l(at|on)$")
        if points.abs().median().max() <= 180:
            advice = "Latitude and longitude look swapped. Swap their names, or set trips.columns."
    raise InputError(f"none of the {len(rows):,} rows is usable: {causes}. {advice}")


def _note_idle_settings(
    options: TripOptions, layout: Layout, first: pd.DataFrame, trips: TripTable, notes: Notes
) -> None:
    """Name each setting that the user gave, but that has no effect on this file."""
    columns, kind = layout.columns, layout.table.kind
    by_zone = any(name.endswith("_zone") for name in columns)
    has_modes = bool(layout.modes) or "usual_mode" in columns
    has_files = bool(options.zones or options.homes or options.jobs)
    has_sides = layout.table.is_square or kind in ("OMX", "VISUM")
    times = first.filter(items=["departure", "announced", "latest_arrival", "dropoff"])
    numbers = options.time_unit == "periods" or (
        options.time_unit
        and any(
            column.dtype.kind not in "mM" and np.isfinite(read_numbers(column, None)).any()
            for _, column in times.items()
        )
    )
    causes = {
        "commuters mean_km": (True, "the trips come from a file"),
        "mode_shares": (not layout.is_matrix or has_modes, "only a matrix with no modes is split"),
        "profile": (columns.keys() & {"departure", "hour"}, "the trips have times of their own"),
        "sites": ("shift_start" not in columns, "the trips are no staff list with a shift_start"),
        "scale": (not layout.is_matrix, "each row is one trip"),
        "orientation": (not has_sides, "the columns' names give the direction"),
        "time_unit": (not numbers, "no time is a plain number"),
        "timezone date_order": (trips.first_day is None, "the trips have no dates"),
        "sheet": (kind != "Excel", "the trips are not in a workbook"),
        "encoding": (kind != "text" and not has_files, "the trips are not in a CSV file"),
        "crs": ("origin_lat" not in columns and not has_files, "the trips have no coordinates"),
        "modes": ("usual_mode" not in trips.frame, "the trips have no modes"),
        "homes jobs": (not by_zone, "the trips are not given by zone"),
        "zone_id layer": (not options.zones and kind != "OMX", "trips.zones is not set"),
        "homes_column": (not options.homes, "trips.homes is not set"),
        "jobs_column": (not options.jobs, "trips.jobs is not set"),
    }
    for names, (applies, cause) in causes.items():
        if applies:
            note_no_effect(options, names, cause, notes)
    if options.zones and not by_zone:
        notes.add("trips.zones has no effect on where the trips go: they are not given by zone")


def note_no_effect(options: TripOptions, names: str, cause: str, notes: Notes) -> None:
    """Note those of some settings, with spaces between their `names`, that are set in vain."""
    for name in names.split():
        if getattr(options, name):
            notes.add(f"trips.{name} has no effect: {cause}")
