"""The tables in which transport models keep their networks, as people and programs save them.

This covers what GMNS tables and GIS layers have in common: finding a column under the names that
it goes by, and translating kinds of road and allowed uses into OpenStreetMap's tags. It also reads
a CSV file that has been through a spreadsheet.
"""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from bidgen.roads.preparing.source import CONNECTOR
from bidgen.roads.rules.speed_limits import USUAL_KMH
from matching import InputError

Row = dict[str, str]

_CLASS_BY_WORD = {
    **dict.fromkeys(("sidewalk", "crosswalk", "walkway", "walk", "footpath"), "footway"),
    **dict.fromkeys(("bikeway", "bike"), "cycleway"),
    **dict.fromkeys(("rail", "railway", "subway", "tram"), "no"),
    "track": "track",
    "ramp": "motorway_link",
    **dict.fromkeys(("freeway", "interstate", "motorway"), "motorway"),
    "expressway": "trunk",
    "arterial": "primary",
    "collector": "tertiary",
    "local": "residential",
}
_CARS = {"all", "auto", "car", "sov", "drive", "da", "c"}
_OTHER_MOTOR_VEHICLES = {"bus", "truck", "transit", "taxi", "t"}
_NOT_CARS = _OTHER_MOTOR_VEHICLES | {"walk", "bike", "rail", "railway", "aeroway", "none"}
_NOT_CARS |= {"ped", "pedestrian", "bicycle", "w", "b", "parking", "shoulder"}

_SHAPEFILE_LETTERS = 10
_UTF_16_MARKS = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE
_BLANKS = {"", "nan", "null", "na", "n/a", "#n/a", "-"}
_TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|totaal|totale|sum|summe|gesamt)\b")
_FIGURES = "x_coord", "y_coord", "length", "free_speed", "capacity", "lanes", "toll"
# Thousands may be set off by a space of any width or an apostrophe, or by the other mark.
_SPACES = " \u00a0\u202f\u2009'\u2019"
_NUMBER = {
    mark: re.compile(rf"-?(\d*|[1-9]\d{{0,2}}([{other}{_SPACES}]\d{{3}})+)([{mark}]\d+)?")
    for mark, other in (".,", ",.")
}


def class_tags(kind: str) -> dict[str, object]:
    """OpenStreetMap's class for a kind of road, such as "Major Arterial". Others keep theirs."""
    kind = kind.strip().lower()
    if kind in USUAL_KMH or kind.startswith("["):
        return {"highway": kind}
    named = set(re.split(r"[\W_]+", kind))
    if "centroid" in named or kind == "connector":
        return {"highway": CONNECTOR, "access": "destination"}
    return {"highway": next((osm for word, osm in _CLASS_BY_WORD.items() if word in named), kind)}


def listed(names: Iterable[object]) -> str:
    """The first few names, for a message."""
    texts = sorted(map(str, names))
    return ", ".join(map(repr, texts[:5])) + (f" and {len(texts) - 5:,} more" * (len(texts) > 5))


def column_called(name: str, columns: Collection[str]) -> str | None:
    """Find a column by its name, however that is spaced, or cut to a shapefile's ten letters."""
    if name in columns:
        return name
    bare = _bare(name)
    same = (column for column in columns if _bare(column) == bare)
    cut = (
        column
        for column in columns
        if len(column) == _SHAPEFILE_LETTERS < len(name) and bare.startswith(_bare(column))
    )
    return next(same, None) or next(cut, None)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name) or name


class AllowedUses:
    """Reads GMNS's ``allowed_uses``, such as "hov2, bus", and keeps the names that it cannot.

    `groups` gives the uses that each name in ``use_group.csv`` stands for.
    """

    def __init__(self, groups: Mapping[str, str]) -> None:
        self._groups, self._unknown = groups, set[str]()

    def min_occupancy(self, text: str) -> int | None:
        """The people that a car needs aboard, or None if no car is allowed. A blank allows all."""
        uses = self._expanded(text)
        if not uses or uses & _CARS:
            return 1
        carpools = [found for use in uses if (found := re.fullmatch(r"(?:hov|sr)_?(\d?)\+?", use))]
        if carpools:
            return min(int(found[1] or 2) for found in carpools)
        self._unknown |= uses - _NOT_CARS
        return None if uses <= _NOT_CARS else 1

    def access_tags(self, text: str) -> dict[str, object]:
        """The same, as OpenStreetMap's tags."""
        aboard = self.min_occupancy(text)
        if aboard is None:
            return {"access": "no"}
        return {"access": "hov", "hov:minimum": aboard} if aboard > 1 else {}

    def has_other_motor_vehicles(self, text: str) -> bool:
        """Whether buses, trucks or taxis are among them."""
        return not self._expanded(text).isdisjoint(_OTHER_MOTOR_VEHICLES)

    def warnings(self) -> list[str]:
        if not self._unknown:
            return []
        return [
            f"Links whose allowed_uses are {listed(self._unknown)} were taken as open to cars. "
            "Say what these stand for in use_group.csv."
        ]

    def _expanded(self, text: str) -> set[str]:
        """The uses that are named, and all those in the groups among them."""
        uses: set[str] = set()
        while new := set(re.findall(r"[^\s,;|]+", text.lower())) - uses:
            uses |= new
            text = ",".join(self._groups.get(use, "") for use in new)
        return uses - (self._groups.keys() - _CARS)


def read_csv(path: Path, needed: Sequence[str], notes: list[str]) -> list[Row]:
    """Read a table's rows as text, with column names in lower case and numbers in plain form.

    Titles above the header, totals, and notes below the table are left out, the last two with a
    line in `notes`. The `needed` columns must be there, and the first of them marks the header.
    """
    content = path.read_bytes()
    try:
        text = content.decode("utf-16" if content[:2] in _UTF_16_MARKS else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    text = re.sub(r"(?i)^sep=.\n", "", re.sub(r"\r\n?", "\n", text)).strip("\ufeff\x1a\x00")
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a long road's geometry
    if needed and (header_line := re.search(f"(?im)^.*{needed[0].replace('_', '[_ ]')}", text)):
        text = text[header_line.start() :]
    delimiter = max(",;\t|", key=text.lstrip().partition("\n")[0].count)
    try:
        lines = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
        header, *cells = [row for row in lines if any(map(str.strip, row))] or [[]]
    except csv.Error as error:
        raise InputError(f"{path.name} is truncated or damaged ({error}). Save it again.") from None
    names = ["_".join(name.lower().split()) for name in header]
    if missing := set(needed) - set(names):
        raise InputError(f"{path.name} lacks the columns {listed(missing)}, which GMNS requires.")

    rows, left_out = [], []
    for count, line in enumerate(cells, 1):
        row = dict(zip(names, map(_cell, line), strict=False))
        if line == header:  # It is repeated where files were joined.
            continue
        if needed and _is_total_or_note(row, needed):
            left_out.append(next(cell for cell in line if cell.strip())[:30])
        elif any(map(str.strip, line[len(names) :])) or any(names[len(line) :]):
            raise InputError(
                f"row {count:,} of {path.name} has {len(line)} fields, and its header "
                f"{len(names)}. Check that the file is whole, and put quotes around text with "
                "commas."
            )
        else:
            rows.append(row)
    if left_out:
        notes.append(f"Rows of {path.name} left out as totals or notes: {listed(left_out)}.")
    _make_numbers_plain(rows, "," if delimiter == ";" else ".")
    return rows


def _cell(text: str) -> str:
    return "" if text.strip().lower() in _BLANKS else text.strip()


def _is_total_or_note(row: Row, needed: Sequence[str]) -> bool:
    """Whether a row begins with a word for a total and lacks its ids, or is a mere sentence."""
    filled = [cell for cell in row.values() if cell]
    if not filled:
        return True
    if _TOTAL.match(filled[0]):
        is_in_full = all(row.get(name) for name in needed)
        return not is_in_full or bool(_TOTAL.fullmatch(filled[0].rstrip(":")))
    is_sentence = " " in filled[0] or filled[0].startswith(("#", "*"))
    has_ids = any(cell for name, cell in row.items() if name.endswith("_id"))
    is_sum = not has_ids and not any(row.get(name) for name in needed)
    return is_sum or (is_sentence and not all(row.get(name) for name in needed))


def _make_numbers_plain(rows: list[Row], usual_mark: str) -> None:
    """Take the thousands separators out of figures and ids, and make the decimal mark a point.

    A cell such as 1,800 can be read in two ways. The cells of its column that can be read in only
    one decide, then those of the other columns, and last the `usual_mark` for the file's delimiter.
    Ids are whole numbers, and so are capacities unless their column shows otherwise.
    """
    names = rows[0].keys() if rows else ()
    columns = [name for name in names if name in _FIGURES or name.endswith("_id")]
    odd = {name: {row[name] for row in rows if not row[name].isdecimal()} for name in columns}
    shown = {name: _decimal_marks(odd[name]) for name in columns if name in _FIGURES}
    in_file = set().union(*shown.values())
    for name in columns:
        is_whole = name not in _FIGURES or (name == "capacity" and not shown[name])
        marks = next((m for m in (shown.get(name, set()), in_file) if len(m) == 1), None)
        (mark,) = marks or {"." if any("." in cell for cell in odd[name]) else usual_mark}
        if name not in _FIGURES and not all(re.search(r"\D\d{3}$|^$", c) for c in odd[name]):
            continue  # Ids such as 12.1 are names.
        plain = {cell: _plain_number(cell, mark, is_whole=is_whole) for cell in odd[name]}
        for row in rows:
            row[name] = plain.get(row[name], row[name])


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that are a number with one mark and not with the other."""
    readings = ([mark for mark in _NUMBER if _NUMBER[mark].fullmatch(cell)] for cell in cells)
    return {marks[0] for marks in readings if len(marks) == 1}


def _plain_number(cell: str, mark: str, *, is_whole: bool) -> str:
    """A cell as Python reads numbers, given the decimal `mark`. Other text stays as it is."""
    other = "," if mark == "." else "."
    if is_whole and re.fullmatch(rf"[1-9]\d?[{mark}]\d{{3}}", cell):
        return cell.replace(mark, "")
    for each in mark, other:
        if _NUMBER[each].fullmatch(cell):
            return re.sub(rf"[^-\d{each}]", "", cell).replace(",", ".")
    return cell
