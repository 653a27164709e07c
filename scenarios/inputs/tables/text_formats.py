"""The formats that hold rows of text: CSV and its relatives, Excel workbooks and VISUM matrices."""

import csv
import datetime
import io
import re
import shlex
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from matching import InputError
from scenarios.files.text import decode_stray_bytes, open_bytes, open_text, read_text
from scenarios.inputs.notes import Floats, Notes, listed, paste, shown
from scenarios.inputs.tables.grid import HEAD_ROWS, SURE_SCORE, columns_of, find_header, grid_table
from scenarios.inputs.tables.table import CHUNK_ROWS, Table
from scenarios.inputs.tables.typed_formats import open_frame
from scenarios.inputs.values import cell_text, read_numbers

BLOCK_CHARACTERS = 8_000_000
MAX_LINE_CHARACTERS = 1_000_000
_DELIMITERS = ",;\t| "
_NO_TABLES = {
    r"<.*\b(population|plans|events)\b": "MATSim's XML, not a table. Give the output_trips.csv.gz "
    "that MATSim writes with its results",
    r"<(!doctype )?html": "a web page, not a table. Download the file itself",
    r"<[?!]|<\w[^<>]*>\s*<": "XML, not a table. Export it as CSV or as an Excel workbook",
    r'(\[\s*)?\{\s*"': "JSON, not a table. Export it as CSV",
}
_THREE_NUMBERS = re.compile(r" *\d+ +\d+ +[\d.]+\s*")
# Padding, colour codes, a DOS end mark, and the marks and fences of pasted or joined files.
_LITTER = re.compile("[\x00\x1a\ufeff]|\x1b\\[[0-9;]*m|^```[a-z]*$", re.MULTILINE)
MAX_UNPACKED_BYTES = 2_000_000_000
_DAY_ZERO = {1900: datetime.datetime(1899, 12, 31), 1904: datetime.datetime(1904, 1, 1)}
_DAYS_TO_1904 = 1462
_VISUM_KIND = re.compile(r"(?i)\$([OV])([MNR]*)\s*(;.*)?")


def open_delimited(path: Path, encoding: str | None, names: Collection[str], notes: Notes) -> Table:
    """Find a text file's separator and header: the pair that shows most of the known names."""
    with open_text(path, encoding) as stream:
        head = list(islice(_lines(stream), HEAD_ROWS))
    if not "".join(head).strip():
        raise InputError(f"{path} is empty. Check that it was saved or exported in full.")
    _refuse_markup("".join(head).lstrip()[:20_000])
    headers = {}
    for mark in _DELIMITERS:
        if mark == "," or any(mark in line for line in head):
            headers[mark] = find_header([_split(line, mark) for line in head], names)
            if headers[mark][0][0] >= SURE_SCORE:
                break
    if " " in headers and not _is_split_by_spaces(head, *headers[" "]):
        del headers[" "]
    delimiter = max(headers, key=lambda mark: headers[mark][0])
    above = headers[delimiter][1]

    def columns_from(start: int, notes: Notes) -> Iterator[list[pa.Array]]:
        with open_text(path, encoding) as stream:
            for _line in islice(_lines(stream), start):
                pass
            yield from _blocks(stream, delimiter, start + 1, notes)

    rows = [_split(line, delimiter) for line in head]
    quoted = all(line.startswith('"') for line in head[above + 1 :] if line.strip())
    table = grid_table(rows, above, columns_from, notes, quoted=quoted)
    return replace(table, holds_more_than=partial(_has_more_lines, path), delimiter=delimiter)


def _is_split_by_spaces(head: list[str], rank: tuple[int, int], line: int) -> bool:
    """Any title or long name has spaces, so they separate fields only if that shows known names."""
    numbers = all(_THREE_NUMBERS.fullmatch(text) for text in head if text.strip())
    widths = [len(_split(text, " ")) for text in head[line:] if text.strip()]
    has_others = any(len(_split(head[line], mark)) > 2 for mark in ",;|")
    return bool((rank[0] or numbers) and np.median(widths) >= widths[0] - 1 and not has_others)


def _refuse_markup(text: str) -> None:
    """Say what a file is that is text but no table, and what to give in its place."""
    for pattern, cause in _NO_TABLES.items():
        if re.match(pattern, text, re.IGNORECASE | re.DOTALL):
            raise InputError(f"this is {cause}.")


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(
        csv.reader([line[:100_000].rstrip(" \n")], delimiter=delimiter, skipinitialspace=True), []
    )
    return [cell.strip() for cell in cells]


def _lines(stream: IO[str]) -> Iterator[str]:
    return map(_cleaned, iter(partial(_line, stream), ""))


def _line(stream: IO[str]) -> str:
    line = stream.readline(MAX_LINE_CHARACTERS)
    if len(line) == MAX_LINE_CHARACTERS:
        raise InputError(f"a line has over {MAX_LINE_CHARACTERS:,} characters. Is this a table?")
    return line


def _cleaned(text: str) -> str:
    littered = any(sign in text for sign in "\x00\x1a\ufeff\x1b`")
    return decode_stray_bytes(_LITTER.sub("", text) if littered else text)


def _blocks(stream: IO[str], delimiter: str, line: int, notes: Notes) -> Iterator[list[pa.Array]]:
    """Yield the rest of a file as columns, some megabytes at a time, from line number `line`."""
    while raw := stream.read(BLOCK_CHARACTERS) + _line(stream):
        if not raw.isascii() and decode_stray_bytes(raw) != raw:
            notes.add("The file is not UTF-8 and is read as Windows-1252 (see trips.encoding)")
        block = _cleaned(raw)
        columns = _regular_columns(block.strip("\n"), delimiter)
        lines = block.count("\n")
        if columns is None:
            rows, lines = _irregular_rows(block, _lines(stream), delimiter, line)
            columns = columns_of(rows)
        line += lines
        yield columns


def _regular_columns(block: str, delimiter: str) -> list[pa.Array] | None:
    """Split a block with Arrow, which is fast but needs rows of one line and equal length."""
    if delimiter == " " or f'{delimiter} "' in block or block.count('"') % 2:
        return None
    names = [str(place) for place in range(len(_split(block.partition("\n")[0], delimiter)))]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(block.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns) if names and len(table) == block.count("\n") + 1 else None


def _irregular_rows(
    block: str, rest: Iterable[str], delimiter: str, first_line: int
) -> tuple[list[list[str]], int]:
    """Split a block, and as much of the rest as its last row needs. Also count the lines used."""
    lines = [line + "\n" for line in block.removesuffix("\n").split("\n")]
    in_block = len(lines)

    def feed() -> Iterator[str]:
        yield from lines[:in_block]
        for line in chain(rest, ["\n"]):
            lines.append(line)
            yield line

    split = partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
    reader, rows, done = split(feed()), [], 0
    try:
        while done < in_block:
            rows.append(next(reader))
            if reader.line_num > done + 1:
                # A stray quote swallows the rows below it, which only the strict reader objects to.
                next(split(lines[done : reader.line_num], strict=True))
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f"line {first_line + done} opens a quotation mark that is not closed, or has a field "
            f"of over {csv.field_size_limit():,} characters. Correct or remove that line."
        ) from None
    return rows, done


def _has_more_lines(path: Path, rows: int) -> bool:
    """Count line ends, many times faster than parsing, with room for titles and blank lines."""
    lines = 0
    with open_bytes(path) as stream:
        while lines <= rows * 1.05 + HEAD_ROWS:
            if not (block := stream.read(1 << 22)):
                return False
            lines += block.count(b"\n")
    return True


class _Book(NamedTuple):
    """What yields the rows of each sheet, and whether the workbook counts days from 1904."""

    sheets: dict[str, Callable[[], Iterator[list[str]]]]
    from_1904: bool


def is_workbook(path: Path) -> bool:
    """Whether a file is an Excel workbook in the .xlsx format, whatever its name."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def open_workbook(path: Path, sheet: str | None, names: Collection[str], notes: Notes) -> Table:
    """Open the sheet that is asked for, or else the only one with a header that we know."""
    opened = partial(_new_book if is_workbook(path) else _old_book, path)
    with opened() as book:
        heads = {name: list(islice(rows(), HEAD_ROWS)) for name, rows in book.sheets.items()}
    if sheet is None:
        fitting = [name for name, head in heads.items() if find_header(head, names)[0][0] > 2]
        fitting = fitting or [max(heads, key=lambda name: len(heads[name]))]
    else:
        fitting = [name for name in heads if name.casefold() == sheet.casefold()]
    if len(fitting) != 1:
        cause = "several sheets hold such tables" if fitting else f"no sheet is {shown(sheet)}"
        choices = fitting or list(heads)
        lines = paste(*({"sheet": name} for name in choices[:10]))
        raise InputError(f"{cause}. Set trips.sheet to one of: {listed(choices)}. {lines}")
    name = fitting[0]
    if not any(map(any, heads[name])):
        raise InputError(f"the sheet {shown(name)} is empty.")
    _, above = find_header(heads[name], names)
    notes.add(f"Read the sheet {shown(name)}")
    notes.found(sheet=name)
    if others := [other for other, head in heads.items() if other != name and any(map(any, head))]:
        notes.add(f"Sheets left out (see trips.sheet): {listed(others)}")

    def columns_from(start: int, _: Notes) -> Iterator[list[pa.Array]]:
        with opened() as book:
            rows = islice(book.sheets[name](), start, None)
            while chunk := list(islice(rows, CHUNK_ROWS)):
                yield columns_of(chunk)

    table = grid_table(heads[name], above, columns_from, notes)
    return replace(table, kind="Excel", late_days=_DAYS_TO_1904 * book.from_1904)


@contextmanager
def _new_book(path: Path) -> Iterator[_Book]:
    """Open an .xlsx workbook, whose sheets are read a row at a time, as text."""
    import openpyxl

    def rows(sheet: Any) -> Iterator[list[str]]:
        # Some programs record a wrong size, which would cut the sheet short.
        sheet.reset_dimensions()
        return (list(map(_text, row)) for row in sheet.iter_rows(values_only=True))

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError("the workbook unpacks to over 2 GB, the limit. Save it as CSV.")
    with _refusing("the workbook is damaged ({}). Save it again."), path.open("rb") as file:
        with warnings.catch_warnings(action="ignore"):  # They concern styles.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        with closing(book):
            sheets = {sheet.title: partial(rows, sheet) for sheet in book.worksheets}
            yield _Book(dict(sheets), book.epoch.year == 1904)


@contextmanager
def _old_book(path: Path) -> Iterator[_Book]:
    """Open an .xls workbook, with its dates, times and errors spelled as in an .xlsx one."""
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype != xlrd.XL_CELL_DATE:
            return cell_text(cell.value)
        if cell.value < 366:
            return cell_text(datetime.timedelta(seconds=round(cell.value * 86_400, 3)))
        return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))

    def rows(sheet: Any) -> Iterator[list[str]]:
        return (list(map(text, row)) for row in sheet.get_rows())

    with _refusing("the workbook is encrypted or damaged ({}). Save it as .xlsx or CSV."):
        book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO())
        yield _Book(
            {sheet.name: partial(rows, sheet) for sheet in book.sheets()}, book.datemode == 1
        )


def _text(value: object) -> str:
    # Excel keeps a clock time past 24:00 as a date just after its first day.
    if isinstance(value, datetime.datetime) and value.year in _DAY_ZERO:
        return cell_text(value - _DAY_ZERO[value.year])
    return cell_text(value)


@contextmanager
def _refusing(message: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The libraries pass on whatever their own readers raise.
        raise InputError(message.format(error)) from None


def is_visum(path: Path, encoding: str | None) -> bool:
    """Whether a text file begins as a VISUM matrix does, with ``$O`` or ``$V``."""
    with open_text(path, encoding) as stream:
        lines = _visum_lines(decode_stray_bytes(stream.read(4096)))
    return bool(lines and _VISUM_KIND.fullmatch(lines[0]))


def read_visum(path: Path, notes: Notes) -> Table:
    """Read a list of cells (``$O``) or full rows (``$V``), as VISUM and SUMO write them."""
    first, *lines = _visum_lines(read_text(path))
    kind = _VISUM_KIND.fullmatch(first.upper())
    assert kind is not None
    # M adds a line with the means of transport, and N leaves out the period and the factor.
    lines = lines["M" in kind[2] :]
    end = next((n for n, line in enumerate(lines) if line.startswith("$")), len(lines))
    lines, period_s, factor = lines[:end], None, 1.0
    if "N" not in kind[2]:
        if len(lines) < 2 or len(lines[1].split()) != 1:
            raise InputError(
                "a VISUM matrix begins with a line for its period and one for a factor."
            )
        period_s, factor, lines = _period_s(lines[0]), _numbers(lines[1:2])[0], lines[2:]
    cells, zones = (
        (_list_of_cells(lines), []) if kind[1] == "O" else _rows_of_cells(" ".join(lines).split())
    )
    notes.add(f"Read a VISUM matrix in the {kind[1]} format, with a factor of {factor:g}")
    table = open_frame(cells.assign(trips=cells["trips"] * factor))
    return replace(table, kind="VISUM", period_s=period_s, zones=zones)


def _period_s(line: str) -> tuple[float, float] | None:
    """Times are hours and minutes: 7.30 is half past seven. Dashes stand for no period."""
    if not line.strip("- \t"):
        return None
    clock = r"(\d\d?)(?:[.,:]([0-5]\d|60|0))?"
    if not (found := re.fullmatch(rf"{clock}\s+{clock}", line)):
        raise InputError(
            f"the period {shown(line)} is not two times such as 7.00 8.30. Correct it."
        )
    start_s, end_s = (int(found[n]) * 3600 + int(found[n + 1] or 0) * 60 for n in (1, 3))
    return None if start_s == end_s else (start_s, end_s + 86_400 * (end_s < start_s))


def _numbers(words: list[str]) -> Floats:
    numbers = read_numbers(pd.Series(words, dtype=object), None)
    if (wrong := ~(numbers >= 0)).any():
        raise InputError(f"{shown(words[wrong.argmax()])} is not a number of trips. Correct it.")
    return numbers


def _list_of_cells(lines: list[str]) -> pd.DataFrame:
    """The O format has a line for each cell: an origin, a destination and a number."""
    rows = [shlex.split(line) if line.count('"') in (2, 4) else line.split() for line in lines]
    if odd := next((row for row in rows if len(row) != 3), None):
        raise InputError(
            f"the line {shown(' '.join(odd))} is not an origin, a destination and a number. "
            "Was the file cut short?"
        )
    cells = pd.DataFrame(rows, columns=["origin_zone", "destination_zone", "trips"])
    return cells.assign(trips=_numbers(cells["trips"].tolist()))


def _rows_of_cells(words: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """The V format has the number of zones, their ids, and then all cells row by row."""
    if not words or not words[0].isdecimal():
        raise InputError("the V format gives the number of zones after the factor. Add it.")
    size = int(words[0])
    zones, counts = np.array(words[1 : size + 1], object), words[size + 1 :]
    if len(counts) != size**2:
        raise InputError(
            f"a matrix of {size:,} zones has {size**2:,} cells, and this has {len(counts):,}. "
            "Was the file cut short?"
        )
    trips = _numbers(counts)
    origin, destination = np.divmod(np.flatnonzero(trips), size)
    ends = {"origin_zone": zones[origin], "destination_zone": zones[destination]}
    return pd.DataFrame(ends | {"trips": trips[trips > 0]}), zones.tolist()


def _visum_lines(text: str) -> list[str]:
    lines = (line.strip("\ufeff\x1a\x00 \t") for line in text.split("\n"))
    return [line for line in lines if line and not line.startswith("*")]
