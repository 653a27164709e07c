"""Rows of text, as CSV files and spreadsheets hold them: where the table is, and what is data.

Published tables have titles above them, footnotes below, and sometimes further tables of the same
shape. The header is the row that shows most of the names that we know, or that heads a matrix.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain, zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.inputs.modes import mode_named
from scenarios.inputs.notes import Notes, listed
from scenarios.inputs.tables.columns import KNOWN_NAMES, end_named
from scenarios.inputs.tables.table import BLOCK, Table
from scenarios.inputs.values import plain

Rows = Sequence[Sequence[str]]
HEAD_ROWS = 100
#: A row with so many known names, above a row of data, is the header: the search stops there.
SURE_SCORE = 4
_UNIT = re.compile(
    r"\[\D*\]|\(\D*\)|[-–#%°]|deg(rees?)?|s(ec(onds?)?)?|min(utes?)?|h(ours?)?|k?m|mi(les)?|kg"
    r"|[ymdhs]{2,4}([-/.: ][ymdhs]{2,4})+|text|count|number|units?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?")
_CORNER = re.compile(r"(o|orig|origins?|from|zones?|taz)?(d|dest|destinations?|to)?|unnamed0")
#: A zone's label that stands for a sum of others, as "Total" and "North total" do.
TOTAL = (
    r"(?i)(?:^|[\s_])(?:totals?|sum|summe|gesamt|totaal|totale):?$|\bsub[ -]?total|^total\s*[:(]"
    "|^(?:Σ|∑|insgesamt|suma|soma|somme|totalt|razem|итого|合計|productions?|attractions?)$"
    r"|^(?:total|all)[\s_](?:origins?|destinations?|zones|areas|trips|productions|attractions"
    r"|workplaces|residences|regions|districts|counties|places(?: of .*)?)$"
)
_FOOTNOTE = (
    r"(?i)((data )?sources?|(foot)?notes?( \d+)?|info|released|quelle|bron)(:|$)|©|copyright"
)
#: What censuses write in place of a count that is too small to publish.
WITHHELD = r"(?i)([-−]99+([.,]0+)?|<=? ?\d+|\.{1,3}|\*+|:|\(?[xcsd]\)?|\[[xcs]\]|np)$"
BARE_TOTAL = "(?i)^(grand |sub)?(totals?|sum):?$"


def find_header(rows: Rows, names: Collection[str]) -> tuple[tuple[int, int], int]:
    """The best header among a file's first rows: its score and width, and its position.

    `names` are the plain names of further columns that are expected.
    """
    scores = []
    for row, cells in enumerate(rows):
        scores.append(_header_score(rows, row, names))
        below = rows[row + 1 : row + 2]
        if (
            scores[-1] >= SURE_SCORE
            and below
            and len(below[0]) >= len(cells)
            and has_counts(below[0])
        ):
            return (scores[-1], 0), row
    # One known word is no evidence: a title may hold it. A blank first name is still a column.
    ranks = [
        (score, 0) if score > 1 else (0, _filled(cells) + (_filled(cells) > 1 and not cells[0]))
        for score, cells in zip(scores, rows, strict=True)
    ]
    best = max(ranks, default=(0, 0))
    return best, ranks.index(best) if ranks else 0


def _header_score(rows: Rows, row: int, expected: Collection[str]) -> int:
    """How much a row looks like the header: 0 for not at all."""
    cells, below = rows[row], rows[row + 1 :]
    if any(re.search(r"[;\t].*[;\t]", cell[:1000]) for cell in cells):
        return 0  # The line is cut at the wrong separator.
    # In a block of numbers, a row may repeat the first cells below it by chance.
    in_block = row and _is_number(cells[:1]) and _filled(rows[row - 1]) >= _filled(cells) - 1
    square = 3 if _lacks_corner(cells, below) else 0 if in_block else _matrix_score(cells, below)
    modes = {plain(cell) for cell in cells[:100] if mode_named(cell)}
    known = {name for name in map(plain, cells) if name in KNOWN_NAMES or name in expected}
    ends = {end[0]: plain(cell) for cell in cells[:100] if (end := end_named(cell[:100]))}
    known |= set(ends.values()) if len(ends) == 2 else set()
    return max(square, len((known | modes if len(modes) > 2 else known) - {""}))


def is_square(header: Sequence[str], below: Rows) -> bool:
    """Whether these are a matrix's, with origins down the side and destinations along the top."""
    return _matrix_score(header, below) > 0


def _matrix_score(header: Sequence[str], below: Rows) -> int:
    """3 if the first cells below repeat the labels; 2 for a matrix's corner above numbers."""
    labels = [label_key(cell) for cell in header[1:] if cell.strip()]
    again = (n for n, row in enumerate(below) if n and _heads_a_block(row, header, below[n - 1]))
    below = below[: next(again, None)]
    rows = [row for row in below if row and row[0].strip()]
    stub = rows[0][0] if rows and _filled(rows[0]) == 1 else ""
    if any(_is_number([cell]) for row in rows for cell in row[1:3]):
        rows = [row for row in rows if label_key(row[0]) in labels or has_counts(row[1:])]
    firsts = [label_key(row[0]) for row in rows]
    if not rows or not labels or len(set(labels)) < len(labels) or len(set(firsts)) < len(firsts):
        return 0
    if len(labels) == 2 and _is_number(header) and header[0].strip() != "0":
        return 0  # An origin, a destination and a count.
    if len(set(firsts) & set(labels)) >= max(2, len(firsts) / 2, min(len(labels), len(below)) / 2):
        return 3
    # Under names that we do not know, these are more likely the row numbers of pandas or R.
    counted = any(firsts == [str(n + first) for n in range(len(firsts))] for first in (0, 1))
    sides = [side for side in (stub, *re.split(r"[\\/]", header[0])) if end_named(side)]
    return 2 * bool(
        (_CORNER.fullmatch(plain(header[0])) or len(sides) > 1)
        and (_is_number(labels) or not counted)
        and not any(plain(label) in KNOWN_NAMES for label in labels)
        and sum(mode_named(label) is not None for label in labels) < 2
        and all(_filled(row) <= len(labels) + 1 and len(row) > 1 for row in rows)
        and _is_number([cell for row in rows for cell in row[1:] if cell.strip(" -")])
    )


def has_counts(cells: Iterable[str]) -> bool:
    """Whether a row holds a number, or a mark for a withheld one. A footnote holds neither."""
    return any(_NUMBER.fullmatch(cell) or re.match(WITHHELD, cell) for cell in cells)


def _heads_a_block(row: Sequence[str], header: Sequence[str], above: Sequence[str]) -> bool:
    """Whether a row is the header again. After a gap, a title may stand in its first cell."""
    if list(filter(None, row[1:])) != list(filter(None, header[1:])) or not any(row[1:]):
        return False
    is_title = header[0] and _filled(above) < 2 and not _is_number(row[:1]) and row[0] not in header
    return row[0] == header[0] or bool(is_title)


def label_key(label: str) -> str:
    """A zone's label without what programs change: case, zeros, and R's X before a number."""
    return re.sub(r"^x?0*(\d+)(\.0)?$", r"\1", label.strip().casefold())


def grid_table(
    head: Rows,
    above: int,
    columns_from: Callable[[int, Notes], Iterator[list[pa.Array]]],
    notes: Notes,
    *,
    quoted: bool = False,
) -> Table:
    """The table whose header is row `above` of a file's first rows.

    `columns_from` yields the file's cells in chunks of columns, from a given row on. `quoted` says
    that the rows begin with a quotation mark, as R writes the names of rows.
    """
    if margin := _margin(head):
        sides = [
            cell for row in head if has_counts(row[margin + 1 :]) for cell in row[:margin] if cell
        ]
        head = [_folded(row, margin) for row in head]
        above = find_header(head, ())[1]
    titles = [row for row in head[:above] if any(row)]
    if titles:
        notes.add(f"The header is line {above + 1}; what stands above it is ignored")
    header, units, start = _line_up(head, above, notes, quoted=quoted)
    square = is_square(header, head[start:])
    title = _title(titles[-1] if titles else []) or header[0] * square
    titles = [[f"Rows: {sides[0]}"], *titles] if margin and sides else titles

    def read(notes: Notes) -> Iterator[pd.DataFrame]:
        chunks = (_folded_columns(cells, margin) for cells in columns_from(start, notes))
        frames = (_lined_up(cells, header, notes, square=square) for cells in chunks)
        return _data_rows(frames, header, title, notes, square=square)

    return Table(header, read, units=units, titles=titles)


def _margin(head: Rows) -> int:
    """How many columns stand empty to the left of a square matrix, but for titles and one label."""
    for margin in 1, 2:
        if sum(any(row[:margin]) for row in head if has_counts(row[margin + 1 :])) > 1:
            break
        rows = [_folded(row, margin) for row in head]
        above = find_header(rows, ())[1]
        if _matrix_score(rows[above], rows[above + 1 :]) == 3:
            return margin
    return 0


def _folded(row: Sequence[str], margin: int) -> list[str]:
    """A row with its margin and its label as one cell, which is the last that is filled."""
    return [next(filter(None, row[margin::-1]), ""), *row[margin + 1 :]]


def _folded_columns(columns: list[pa.Array], margin: int) -> list[pa.Array]:
    """The same as `_folded`, for a chunk of columns."""
    if not margin or not columns:
        return columns
    rows = zip(*(column.fill_null("").to_pylist() for column in columns[: margin + 1]), strict=True)
    return [
        pa.array([_folded(row, margin)[0] for row in rows], pa.string()),
        *columns[margin + 1 :],
    ]


def _title(row: Sequence[str]) -> str:
    """What a row says, if it is a title: a cell alone, or one after a label such as "Sex:"."""
    cells = [cell for cell in row if cell]
    is_title = (len(cells) == 1 and row[0]) or (len(cells) == 2 and cells[0].endswith(":"))
    return cells[-1] if is_title else ""


def _line_up(
    head: Rows, above: int, notes: Notes, *, quoted: bool
) -> tuple[list[str], list[str], int]:
    """The columns' names, their units if a row gives them, and the first row of data."""
    header, below = [cell.strip() for cell in head[above]], head[above + 1 :]
    if (lost := sum(_is_like_data(row, len(header)) for row in head[:above])) > 1:
        notes.warn(
            f"{lost} rows of numbers stand above the header, in row {above + 1}, and are not read. "
            "If the file holds several tables, save the right one alone"
        )
    if _lacks_corner(header, below) or (quoted and _has_row_numbers(header, below)):
        notes.add("The header has no cell above the names of the rows, and is moved one right")
        return ["", *header], [], above + 1
    if _is_a_flow(header) and not is_square(header, below):
        notes.warn(
            "There is no header, so the three columns are taken as origin, destination and trips. "
            "If they are not, add a header"
        )
        return ["origin", "destination", "trips"], [], above
    units = [cell.strip() for cell in below[0]] if below else []
    if any(units) and all(map(_UNIT.fullmatch, filter(None, units))):
        notes.add(f"The units below the header are no trip: {listed(list(filter(None, units)))}")
        return header, units, above + 2
    return header, [], above + 1


def _is_like_data(cells: Sequence[str], width: int) -> bool:
    """Whether a row above the header fills the table's width with numbers."""
    return width > 2 and _filled(cells) >= width - 1 and _is_number(list(filter(None, cells))[1:])


def _lacks_corner(header: Sequence[str], below: Rows) -> bool:
    """Whether this is a square matrix whose header has no cell above the rows' labels."""
    rows = [row for row in below if any(row)]
    if (
        not rows
        or not header
        or not all(header)
        or not all(len(row) == len(header) + 1 for row in rows)
    ):
        return False
    return (
        any(row[-1] for row in rows)
        and label_key(header[0]) in (label_key(row[0]) for row in rows)
        and is_square(["", *header], rows)
    )


def _has_row_numbers(header: Sequence[str], below: Rows) -> bool:
    """Whether each row begins with its number, which R writes with no name above it."""
    rows = [row for row in below if any(row)]
    return (
        len(rows) > 1
        and not plain(header[0]).endswith("id")
        and all(len(row) == len(header) + 1 and row[-1] for row in rows)
        and [row[0] for row in rows] == [str(number + 1) for number in range(len(rows))]
    )


def _is_a_flow(cells: Sequence[str]) -> bool:
    """Whether a first row is an origin, a destination and a count, so there is no header."""
    known = any(plain(cell) in KNOWN_NAMES for cell in cells if len(cell) > 1)
    return len(cells) == 3 and all(cells) and _is_number(cells[2:]) and not known


def _is_number(cells: Sequence[str]) -> bool:
    return bool(cells) and all(_NUMBER.fullmatch(cell.strip()) for cell in cells)


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def columns_of(rows: Sequence[Sequence[str]]) -> list[pa.Array]:
    """Turn rows of any lengths into columns, with nulls where a row has ended."""
    return [pa.array(cells, pa.string()) for cells in zip_longest(*rows)]


def _lined_up(
    columns: Sequence[pa.Array], header: Sequence[str], notes: Notes, *, square: bool
) -> pd.DataFrame:
    """Trimmed text under each of the header's cells. Fields are read from the left."""
    length = len(columns[0]) if columns else 0
    cells = [pc.utf8_trim_whitespace(column.fill_null("")) for column in columns]
    cells += [pa.repeat("", length)] * (len(header) - len(cells))
    frame = pd.DataFrame({place: cells[place].to_pandas() for place in range(len(header))})
    long = np.zeros(length, bool)
    for column in cells[len(header) :]:
        long |= np.asarray(pc.not_equal(column, ""))
    line = "Ignored values to the right of the header's last column (is a separator unquoted?)"
    notes.count(line, long)
    if square:
        # A row of a matrix that has lost or gained a field may be shifted.
        last = max(place for place, name in enumerate(header) if name)
        short = (
            np.asarray(columns[last].is_null()) if last < len(columns) else np.ones(length, bool)
        )
        for rows, fault in (short, "shorter"), (long, "longer"):
            uneven = frame[rows].to_numpy(object)
            names = [row[0] for row in uneven if row[0] and has_counts(row[1:])]
            if names := [name for name in names if not re.match(_FOOTNOTE, name)]:
                notes.warn(
                    f"Rows of the matrix are {fault} than its header, and are read from the left: "
                    f"{listed(names, 10)}. Check that no cell is lost or shifted"
                )
    return frame


def _data_rows(
    frames: Iterable[pd.DataFrame], header: Sequence[str], title: str, notes: Notes, *, square: bool
) -> Iterator[pd.DataFrame]:
    """Drop empty rows, totals and repeats of the header, and give each row its table's title."""
    held, blocks, title = pd.DataFrame(), 1, title or "table 1"
    for frame in chain(frames, [None]):
        is_last = frame is None
        frame = pd.concat([held, frame], ignore_index=True) if len(held) else frame
        if frame is None:
            return
        filled = (frame != "").to_numpy().sum(axis=1)
        kept, titles, again = filled > 0, np.full(len(frame), title, object), filled > 0
        for place in range(min(1, len(header) - 1), min(len(header), 8)):
            again &= (frame[place] == header[place]).to_numpy()
        for n in np.flatnonzero(again):
            row, before = frame.iloc[n].tolist(), frame.iloc[n - 1].tolist() if n else []
            if row == list(header) or _heads_a_block(row, header, before):
                notes.count("Left out repeats of the header", np.ones(1, bool))
                blocks, kept[n] = blocks + 1, False
                title = f"table {blocks}" if row[0] == header[0] else row[0]
                last = next((m for m in range(n - 1, -1, -1) if filled[m]), None)
                if (
                    last is not None
                    and len(header) > 1
                    and (own := _title(frame.iloc[last].tolist()))
                ):
                    title, kept[last] = own, False
                titles[n:] = title
        # A title in the last row may be that of a table which begins in the next chunk.
        *_, previous, end = -1, -1, *np.flatnonzero(filled)[-2:]
        is_held = end >= 0 and not is_last and _title(frame.iloc[end].tolist())
        cut = previous + 1 if is_held else len(frame)
        held, kept[cut:] = frame[cut:], False
        totals = kept & (filled < len(header)) & frame[0].str.match(BARE_TOTAL).to_numpy(bool)
        notes.count("Left out totals", totals)
        # A footnote that follows an empty row may hold commas and a year, and look like a flow.
        footnotes = kept & np.maximum.accumulate(filled == 0)
        footnotes[footnotes] = frame[0][footnotes].str.match(_FOOTNOTE).to_numpy(bool)
        footnotes &= (filled > 1) | (not square)
        notes.count("Left out footnotes", footnotes)
        frame = pd.concat([frame, pd.Series(titles, frame.index, "str", BLOCK)], axis="columns")
        yield frame[kept & ~totals & ~footnotes]
