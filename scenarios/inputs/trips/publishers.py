"""Known publishers' layouts. Each is a few of the user's own options, kept in publishers.toml."""

import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.inputs.notes import Notes, paste
from scenarios.inputs.options import TripOptions, altered
from scenarios.inputs.tables.columns import mapped_columns
from scenarios.inputs.tables.table import Table, ignored_columns, select_rows
from scenarios.inputs.values import as_text, matches, plain, read_numbers


def apply_layout(
    table: Table, options: TripOptions, notes: Notes
) -> tuple[Table, TripOptions, dict[str, int]]:
    """The table and options under the first layout that fits, and the columns that it names.

    A layout only fills in what the user has left unsaid.
    """
    layout = next((layout for layout in _layouts() if _fits(layout, table, options)), None)
    if layout is None:
        return table, options, {}
    notes.add(f"The layout is that of {layout['name']}")
    known = TripOptions(**layout["options"])
    columns: dict[str, int] = {}
    taken = set(mapped_columns(table, options.columns).values())
    taken |= ignored_columns(table.header, options.ignore)
    said = {name.split("_")[0] for name in options.columns}
    for ours, pattern in known.columns.items():
        places = [p for p in _places(table, str(pattern)) if p not in {*taken, *columns.values()}]
        if places and ours.split("_")[0] not in said:
            columns[ours] = places[0]
    rows = {
        table.header[place]: values
        for pattern, values in known.rows.items()
        for place in _places(table, pattern)[:1]
        if plain(table.header[place]) not in map(plain, options.rows)
    }
    unsaid = layout["options"].keys() - {"columns", "rows", "ignore"}
    unsaid -= set() if "usual_mode" in columns or "usual" in said else {"modes"}
    found = {key: getattr(known, key) for key in unsaid if getattr(options, key) in (None, {})}
    for key in found.keys() & layout.get("doubts", {}):
        notes.warn(
            f"As in {layout['name']}, it is assumed that {layout['doubts'][key]}. "
            f"Confirm or correct that in trips.{key}. {paste({key: layout['options'][key]})}"
        )
    ignore = tuple(
        pattern for pattern in known.ignore if any(matches(pattern, name) for name in table.header)
    )
    found |= {"rows": options.rows | rows, "ignore": options.ignore + ignore}
    notes.found(**found)
    return select_rows(table, rows), altered(options, **found), columns


@cache
def _layouts() -> list[dict[str, Any]]:
    text = Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
    return list(tomllib.loads(text)["layout"])


def _places(table: Table, pattern: str) -> list[int]:
    pattern = "*".join(map(plain, pattern.split("*")))
    return [place for place, name in enumerate(table.header) if matches(pattern, plain(name))]


def _fits(layout: Mapping[str, Any], table: Table, options: TripOptions) -> bool:
    """Whether a table has the columns that mark a layout, and no setting rules it out."""
    return (
        all(_places(table, pattern) for pattern in layout["has"])
        and not getattr(options, layout.get("unless", ""), None)
        and all(
            _are_periods(table.head[_places(table, name)[0]]) for name in layout.get("periods", ())
        )
    )


def _are_periods(column: pd.Series) -> bool:
    """Whether a column has whole numbers up to 48, besides negative codes for no value."""
    numbers = read_numbers(as_text(column), None)
    numbers = numbers[numbers >= 0]
    return bool(len(numbers) and (numbers % 1 == 0).all() and numbers.max() <= 48)
