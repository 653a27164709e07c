"""Reading any table or matrix that fits in memory, with the options that the user gave for it.

Beside each setting that names a table, such as ``traffic.counts``, stands one with its options,
``traffic.counts_options``. Messages name the file and those options.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.inputs.notes import Floats, Notes, example, listed, paste, shown
from scenarios.inputs.options import Options, TableOptions, altered, checked_options
from scenarios.inputs.tables.accounting import (
    counted_once,
    dimension_columns,
    names_no_count,
    numbers_in,
    possible_counts,
    published,
    warn_of_multiples,
    warn_of_unused,
    without_totals,
)
from scenarios.inputs.tables.columns import ENDS
from scenarios.inputs.tables.grid import BARE_TOTAL
from scenarios.inputs.tables.opening import Source, open_table, reading_for
from scenarios.inputs.tables.table import Table, ignored_columns
from scenarios.inputs.trips.layout import find_layout
from scenarios.inputs.values import (
    as_text,
    decimal_mark,
    extract_ids,
    is_blank,
    plain,
    read_numbers,
    read_place_ids,
    words_of,
)

MAX_ROWS = 1_000_000
_CLASS_WORDS = {"class", "vehicle", "veh", "mode", "block"}


class Column(NamedTuple):
    """A column to look for: its other usual names, with spaces between, and what it holds."""

    names: str = ""
    number: bool = False
    required: bool = True


class Matrix(NamedTuple):
    """A matrix's cells, the period that it states in seconds, and all the zones that it names.

    `cells` has the text columns ``origin`` and ``destination``, and one of numbers for each matrix.
    `by_node` says that the file names its ends as nodes, and not as zones.
    """

    cells: pd.DataFrame
    period_s: tuple[float, float] | None
    zones: Sequence[str] = ()
    by_node: bool = False


def read_table(
    source: Source,
    wanted: Mapping[str, Column],
    options: Options,
    notes: Notes,
    *,
    setting: str,
    attributes: str = "",
) -> pd.DataFrame:
    """The `wanted` columns that the table has, indexed by the row's number from 1.

    Numbers are floats, with NaN for a blank, and all else is text. A further column of numbers
    is warned of, unless its name shows that it is no count, or matches the pattern `attributes`.
    ``attrs`` has the file's ``names`` for those columns, its ``header`` and its ``delimiter``.
    """
    with reading_for(setting, source, notes) as own:
        given = checked_options(options)
        usual = {ours: [ours, *column.names.split()] for ours, column in wanted.items()}
        table = open_table(source, given, own, chain(*usual.values()))
        places = _find(table, usual, given)
        if lacking := [ours for ours in wanted if wanted[ours].required and ours not in places]:
            raise InputError(
                f"found no column for {listed(lacking)}. The columns are: {listed(table.header)}. "
                "Say which is which in trips.columns. "
                + paste({"columns": given.columns | dict.fromkeys(lacking, "NAME")})
            )
        if table.holds_more_than(MAX_ROWS):
            raise InputError(f"it has over {MAX_ROWS:,} rows, the limit. Keep the region's.")
        if not (parts := list(table.chunks(places | {"first": 0}, own))):
            raise InputError("there is a header but no rows below it.")
        rows = _without_footnotes(pd.concat(parts), own)
        numeric = [ours for ours in places if wanted[ours].number]
        counts = [ours for ours in numeric if not names_no_count(ours)]
        degrees = [rows[ours] for ours in numeric if ours not in counts]
        decimal = given.decimal or decimal_mark(degrees, [rows[n] for n in counts], table.delimiter)
        for ours, cells in rows.items():
            values = _numbers(cells, decimal) if ours in numeric else as_text(cells)
            rows[ours] = values * (given.scale or 1) if ours in counts else values
        unused = possible_counts(table, places.values(), given)
        unused = [
            p for p in unused if not (attributes and re.search(attributes, plain(table.header[p])))
        ]
        warn_of_unused(table, unused, "To use it, name it in trips.columns", given, own)
        warn_of_multiples(table, [places[ours] for ours in counts], given, own)
        rows.attrs["names"] = {ours: table.header[place] for ours, place in places.items()}
        rows.attrs |= {"header": table.header, "delimiter": table.delimiter}
        own.found(columns=rows.attrs["names"])
    return rows


def _find(table: Table, usual: Mapping[str, list[str]], options: TableOptions) -> dict[str, int]:
    """The position of each column that the user names, and then of those with a usual name."""
    if unknown := [ours for ours in options.columns if ours not in usual]:
        raise InputError(
            f'trips.columns names {shown(unknown[0])} (write ours = "theirs"). '
            f"Ours are {', '.join(usual)}."
        )
    mapped = ((ours, str(name)) for ours, name in options.columns.items() if name)
    places = {ours: table.place(name, f"trips.columns.{ours}") for ours, name in mapped}
    hidden = ignored_columns(table.header, options.ignore)
    for ours in (ours for ours in usual if ours not in options.columns):
        taken = {*hidden, *places.values()}
        free = {plain(name): p for p, name in enumerate(table.header) if p not in taken}
        if found := [name for name in map(plain, usual[ours]) if name in free]:
            places[ours] = free[found[0]]
    return {ours: places[ours] for ours in usual if ours in places}


def _without_footnotes(rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Drop totals, as the file's ``first`` column names them, and last rows of only one cell."""
    first, text = as_text(rows.pop("first")), rows.apply(as_text)
    is_note = (text != "").sum(axis="columns") <= (len(text.columns) > 2)
    is_note = is_note[::-1].cummin()[::-1].to_numpy()
    is_note = is_note | first.str.match(BARE_TOTAL).to_numpy(bool)
    notes.count("Left out as totals or footnotes", is_note, text.max(axis="columns"))
    return rows[~is_note].copy()


def _numbers(cells: pd.Series, decimal: str, *, may_be_infinite: bool = False) -> Floats:
    """A column's numbers, with NaN for a blank. Anything else is refused."""
    numbers = read_numbers(cells, decimal)
    if may_be_infinite:  # A skim says so where there is no path.
        numbers[as_text(cells).str.fullmatch(r"(?i)\+?inf(inity)?").to_numpy(bool)] = np.inf
    if (wrong := np.isnan(numbers) & ~is_blank(cells)).any():
        raise InputError(f"{cells.name} in {example(cells, wrong)} is not a number. Correct it.")
    return numbers


def read_matrix(
    source: Source, options: Options, notes: Notes, *, setting: str, counts: bool = False
) -> Matrix:
    """A matrix of any quantity, unrounded: square, long, OMX or VISUM.

    The option ``columns = {value = "NAME"}`` picks one of several. A long table's column of modes
    or vehicle classes is spread into a column for each. With `counts`, the cells are trips: times
    and costs are left out, and totals, years and margins are accounted for as in a trip file.
    """
    with reading_for(setting, source, notes) as own:
        given = checked_options(options)
        mapping = {"trips" if k == "value" else k: name for k, name in given.columns.items()}
        given = altered(given, columns=mapping)
        opened = open_table(source, given, own, counts=counts)
        layout = find_layout(opened, given, own)
        table, given, columns = layout.table, layout.options, layout.columns
        ends = {k[:-5]: p for k, p in columns.items() if k.endswith(("_zone", "_node"))}
        values = [p for k, p in columns.items() if k.startswith("trips")]
        if "trips" not in mapping:
            free = set(range(len(table.header))) - ignored_columns(table.header, given.ignore)
            free -= {p for k, p in columns.items() if counts or k == "id"} | {*ends.values()}
            numeric = [p for p in sorted(free) if numbers_in(table, p) is not None]
            values += possible_counts(table, {*columns.values()}, given) if counts else numeric
        if len(ends) < 2 or not values or (counts and columns.keys() & {"departure", "hour"}):
            raise InputError(
                f"found no origins, destinations and numbers among {listed(table.header)}. Say "
                "which is which in trips.columns. "
                + paste({"columns": dict.fromkeys([*ENDS, "value"], "NAME")})
            )
        cells = _cells(table, ends, sorted(set(values)), given, own, counts=counts)
    zones = dict.fromkeys([*extract_ids(pd.Series(table.zones, dtype="str"), given.id_pattern)])
    zones |= dict.fromkeys(chain(*(cells[end].unique() for end in ENDS)))
    return Matrix(cells, table.period_s, list(zones), "node" in plain(table.header[ends["origin"]]))


def _cells(
    table: Table,
    ends: dict[str, int],
    values: list[int],
    options: TableOptions,
    notes: Notes,
    *,
    counts: bool,
) -> pd.DataFrame:
    """Read a matrix's cells, with a column for each of the `values` or each class of vehicle.

    `ends` and `values` are positions in the header. Totals are left out, and with `counts` so is
    every row that would count the same trips again.
    """
    names = [table.header[place] for place in values]
    places = ends | {f"value {place}": place for place in values}
    classes = [
        place
        for place, name in enumerate(table.header)
        if place not in places.values() and _CLASS_WORDS & set(words_of(name)) and len(values) == 1
    ]
    places |= {"class": classes[0]} if classes else {}
    keys = [*ends, *["class"] * bool(classes)]
    places |= dimension_columns(table, places.values(), options) if counts else {}
    if not (parts := list(table.chunks(places, notes))):
        raise InputError("the matrix holds nothing.")
    cells = pd.concat(parts)
    cells = cells.assign(
        **{k: read_place_ids(extract_ids(cells[k], options.id_pattern)) for k in ends}
    )
    cells = without_totals(cells, list(ends), notes)
    written = {}
    for name, place in zip(names, values, strict=True):
        written[name] = published(column := cells.pop(f"value {place}"))
        withheld = is_blank(written[name]) & ~is_blank(column)
        notes.count("Took a withheld number as none", withheld, column)
    decimal = options.decimal or decimal_mark([], list(written.values()), table.delimiter)
    numbers = pd.DataFrame(
        {
            n: _numbers(column.rename(n), decimal, may_be_infinite=not counts)
            for n, column in written.items()
        }
    )
    is_placed = (cells[list(ends)] != "").all(axis="columns").to_numpy()
    if (lost := ~is_placed & (numbers > 0).any(axis="columns").to_numpy()).any():
        rows = list(map(str, cells.index[lost]))
        notes.warn(f"Rows with no origin or no destination are left out: {listed(rows, 5)}")
    cells = cells.reset_index(drop=True)[is_placed]
    if counts:
        cells = counted_once(cells, keys, numbers.sum(axis="columns"), table, options, notes)
    numbers = numbers.loc[cells.index] * (options.scale or 1)
    if classes:
        column, labels = numbers[names[0]], [as_text(cells[key]) for key in keys]
        # Counts of one cell add up. Other repeats stay rows of their own, for the caller to judge.
        repeat = column.groupby(labels).cumcount() * (not counts)
        by_cell = column.groupby([repeat, *labels], sort=False).sum(min_count=int(not counts))
        wide = by_cell.unstack(fill_value=0 if counts else None).droplevel(0)
        return wide.rename_axis(columns=None).reset_index()
    return pd.concat([cells[list(ENDS)], numbers], axis="columns").reset_index(drop=True)
