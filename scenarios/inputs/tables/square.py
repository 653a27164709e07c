"""Square matrices: which way round they are, and their cells as a long table."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.inputs.notes import Notes, example, listed, paste, shown
from scenarios.inputs.options import TableOptions
from scenarios.inputs.tables.columns import ENDS, end_named
from scenarios.inputs.tables.grid import HEAD_ROWS, TOTAL, has_counts, is_square, label_key
from scenarios.inputs.tables.table import BLOCK, CHUNK_ROWS, Table
from scenarios.inputs.values import as_text, cell_text

_ORIENTATIONS = {"origin": "origins-in-rows", "destination": "destinations-in-rows"}
_OTHER_END = dict(zip(ENDS, ENDS[::-1], strict=True))
_CHOICES = [{"orientation": orientation} for orientation in _ORIENTATIONS.values()]


def as_square(table: Table) -> Table | None:
    """The table with the zones of its rows in the first column, if it is a square matrix.

    They may also stand in the last column, if they are the very zones that the header names.
    """
    rows, last = table.head_as_text(HEAD_ROWS), len(table.header) - 1
    if is_square(table.header, rows):
        return table
    down = {label_key(row[last]) for row in rows}
    if not 1 < len(down) == len(rows) or not down <= set(map(label_key, table.header[:last])):
        return None
    moved = {place: (place + 1) % (last + 1) for place in range(last + 1)}
    return replace(
        table,
        header=[table.header[last], *table.header[:last]],
        read=lambda notes: (chunk.rename(columns=moved) for chunk in table.read(notes)),
    )


def long_form(table: Table, options: TableOptions, notes: Notes) -> Table:
    """A square matrix as a table of ``origin_zone``, ``destination_zone`` and ``trips``.

    Stacked matrices get the column ``block``, so they are accounted for as any other dimension
    is. What the corner says of the rows and the columns becomes the last of the titles.
    """
    places = [place for place, name in enumerate(table.header) if name and place]
    labels = {label_key(table.header[place]) for place in places}
    rows = table.head_as_text(HEAD_ROWS)
    stub = rows[0][0] if not has_counts(rows[0][1:]) and label_key(rows[0][0]) not in labels else ""
    names = [row[places[0]] for row in rows if has_counts(row[1:])]
    if len(places) > 2 and all(re.search(r"[^\W\d]{2}", name) for name in names):
        notes.add(f"The column {shown(table.header[places.pop(0)])} is taken as the rows' names")
    across = [table.header[place] for place in places]
    if any(row[0][:1].isdecimal() for row in rows):
        across = [re.sub(r"^X(?=\d+$)", "", name) for name in across]  # As R has them.
    down_end = _end_of_rows(table, stub, options, notes)
    notes.found(orientation=_ORIENTATIONS[down_end])
    grid = pd.concat(table.chunks({str(place): place for place in (0, BLOCK, *places)}, notes))
    side, block = as_text(grid.pop("0")), grid.pop(str(BLOCK))
    kept = side.map(label_key).isin(labels).to_numpy(copy=True)
    others = grid[~kept].to_numpy(object)
    kept[~kept] = (side[~kept] != "") & np.array(
        [has_counts(map(cell_text, r)) for r in others], bool
    )
    is_stub = ((side == stub) & (side != "")).to_numpy()
    notes.count("Left out as totals, titles or footnotes", ~kept & ~is_stub, side)
    footnotes = side[~kept & ~is_stub].tolist()
    grid, side, block = grid[kept], side[kept], block[kept]
    _describe_shape(side.tolist(), across, (down_end, _OTHER_END[down_end]), notes)
    again = pd.DataFrame({"block": block, "zone": side}).duplicated() & ~side.str.contains(TOTAL)
    if again.sum() > side.nunique() / 2:
        raise InputError(
            f"from {example(side, again.to_numpy())} on, the rows come again under another header "
            "or none. Save each matrix alone, or give all the same header and a title."
        )
    if again.any():
        notes.warn(f"Several rows are called {listed(side[again].tolist(), 10)}, and are added up")
    is_stacked = block.nunique() > 1 or "block" in options.rows

    def read(_: Notes) -> Iterator[pd.DataFrame]:
        step = max(1, CHUNK_ROWS // max(1, len(grid)))
        for first in range(0, len(across), step):
            part = grid.iloc[:, first : first + step]
            row, column = (
                np.tile(np.arange(len(part)), part.shape[1]),
                np.arange(part.size) // len(part),
            )
            ends = [side.array[row], pd.array(across, "str")[first + column]]
            counts = pd.concat([as_text(cells) for _, cells in part.items()])
            columns = [*ends[:: 1 if down_end == "origin" else -1], counts.array, block.array[row]]
            yield pd.DataFrame(dict(enumerate(columns[: 3 + is_stacked])), counts.index)

    header = ["origin_zone", "destination_zone", "trips", *["block"] * is_stacked]
    titles = [*table.titles, footnotes, [table.header[0], stub]]
    zones = [zone for zone in across if not re.search(TOTAL, zone)]
    return Table(
        header,
        read,
        kind=table.kind,
        delimiter=table.delimiter,
        titles=titles,
        zones=zones,
        is_square=True,
    )


def _end_of_rows(table: Table, stub: str, options: TableOptions, notes: Notes) -> str:
    """Whether the rows are origins or destinations.

    The user's word is final. Then come labels that belong to one side beyond doubt, which must
    agree. A hint never turns the matrix: rows are origins by custom, and a contrary hint warns.
    """
    said = {name.removesuffix("_zone") for name in options.columns} & set(ENDS)
    if options.orientation or said:
        turned = options.orientation == "destinations-in-rows" or said == {"destination"}
        return "destination" if turned else "origin"
    corner, titles = table.header[0], " ; ".join(" ".join(row) for row in table.titles)
    parts = re.split(r"[\\/]", corner)
    # A label above the zones of the header, or beside them if the rows have their own, is theirs.
    over = [cell for row in table.titles[-1:] for cell in row[1:] if cell][:1]
    on_rows = [
        stub,
        *re.findall(r"(?i)\brows?\b(?: are| show|:| =)([^;,.]*?)(?=\bcolumn|[;,.]|$)", titles),
    ]
    on_columns = [
        *over,
        *re.findall(r"(?i)\bcolumns?\b(?: are| show|:| =)([^;,.]*?)(?=\brow|[;,.]|$)", titles),
    ]
    if stub:
        on_columns.append(corner)
    elif "\\" in corner:
        on_rows, on_columns = [*on_rows, parts[0]], [*on_columns, parts[-1]]
    elif any(map(end_named, over)):
        on_rows.append(corner)
    votes = {end[0]: label for label in on_rows if (end := end_named(label))}
    votes |= {_OTHER_END[end[0]]: label for label in on_columns if (end := end_named(label))}
    if len(votes) == 1:
        return next(iter(votes))
    ends = [end_named(part) for part in parts]
    if votes or (
        len(parts) == 2 and all(ends) and ends[0] in (("destination", 0), ("destination", 2))
    ):
        raise InputError(
            f"the labels {listed([label.strip() for label in votes.values()] or [corner])} leave "
            f"open whether the rows are origins or destinations. Set trips.orientation. "
            + paste(*_CHOICES)
        )
    crossed = re.search(r"(?i)([^;]*) by ([^;]*)", titles)
    hints = [parts[0], *([crossed[1]] if crossed and end_named(crossed[2]) else [])]
    for hint in [text for text in hints if (end_named(text) or [""])[0] == "destination"][:1]:
        notes.warn(
            f"The matrix's rows are read as origins, but {shown(hint.strip())} suggests that they "
            f"are destinations. Set trips.orientation. {paste(*_CHOICES)}"
        )
    return "origin"


def _describe_shape(
    down: list[str], across: list[str], ends: tuple[str, ...], notes: Notes
) -> None:
    """Note the size and orientation, and warn of zones that only one side has."""
    rows, columns = (
        {label_key(label): label for label in labels if label and not re.search(TOTAL, label)}
        for labels in (down, across)
    )
    notes.add(
        f"The matrix has {len(rows):,} rows, read as {ends[0]}s, and {len(columns):,} columns, "
        f"read as {ends[1]}s"
    )
    for few, many, kind in (rows, columns, "row"), (columns, rows, "column"):
        if few.keys() < many.keys():
            lacking = [label for key, label in many.items() if key not in few]
            notes.warn(
                f"The matrix has no {kind} for {listed(lacking, 10)}. Check that it is whole"
            )
