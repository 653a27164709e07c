"""A benchmark's table: making it, and writing it into the docs.

A page marks the place of a table with ``<!-- measured: NAME -->`` and ``<!-- end -->``, and all
between them is replaced. The first mark also keeps a stamp of when and where it was measured. Two
more places, in docs/benchmarks.md, are shared: ``headlines`` holds the rows that benchmarks send to
the top of the page, and ``stamps`` says in words what that page's stamps are.
"""

import importlib
import os
import platform
import re
import subprocess
import warnings
from collections.abc import Iterable, Sequence
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from benchmarks.measuring import Row

DOCS = Path(__file__).parents[1] / "docs"

_PLACE = re.compile(
    r"<!-- measured: (?P<name>\w+) ?(?P<stamp>[^\n]*?) ?-->\n(?P<text>.*?)<!-- end -->", re.DOTALL
)
_FIGURES = "CPU s", "peak MB"


class Table(NamedTuple):
    """The cells of a benchmark's rows. `headlines` stand at the top of its page and not in it."""

    columns: Sequence[str]
    rows: list[Sequence[str]]
    headlines: list[Sequence[str]]


def table_of(name: str, data: Path, repeats: int, size: float) -> Table:
    """Measure one benchmark in this process, and print each row as it comes."""
    module = importlib.import_module(f"benchmarks.{name}")
    warnings.simplefilter("ignore")  # The runs' advice to their users would bury the table.
    table = Table(getattr(module, "COLUMNS", ("work", *_FIGURES, "finding")), [], [])
    print(_header(table.columns), flush=True)
    for row in module.measure(data, repeats, size):
        cells = row.cells() if isinstance(row, Row) else row
        (table.headlines if isinstance(row, Row) and row.is_headline else table.rows).append(cells)
        print(_line(cells), flush=True)
    return table


def stamp() -> str:
    """The day, the commit and the machine, as the end of a sentence."""
    describe = ["git", "describe", "--always", "--exclude=*"]
    commit = subprocess.run(describe, cwd=DOCS.parent, capture_output=True, text=True).stdout
    chip = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory_gb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"on {date.today()} at commit {commit.strip() or 'unknown'}, with {os.cpu_count()} cores "
        f"({chip[1] if chip else platform.machine()}), {memory_gb:.0f} GB, Linux, Python "
        f"{platform.python_version()} and Numba {version('numba')}"
    )


def write(name: str, table: Table, stamp: str, docs: Path = DOCS) -> Path | None:
    """Put a table in its place, and return the page that has it, if any does."""
    for page in sorted(docs.glob("*.md")):
        text = page.read_text(encoding="utf-8")
        if name in (places := _places(text)):
            rows = _markdown(table.columns, map(_line, table.rows))
            text = _filled(text, name, rows, stamp)
            if "headlines" in places:
                text = _with_headlines(text, name, table)
            if "stamps" in places:
                text = _filled(text, "stamps", _in_words(text))
            page.write_text(text, encoding="utf-8")
            return page
    return None


def _places(text: str) -> dict[str, re.Match[str]]:
    return {place["name"]: place for place in _PLACE.finditer(text)}


def _filled(text: str, name: str, content: str, stamp: str = "") -> str:
    start, end = _places(text)[name].span()
    mark = f"<!-- measured: {name} {stamp}".rstrip() + " -->"
    return (
        text[:start] + "\n\n".join(filter(None, [mark, content])) + "\n\n<!-- end -->" + text[end:]
    )


def _with_headlines(text: str, name: str, table: Table) -> str:
    """Each headline ends in a link to its benchmark's section, by which it is found again."""
    places = _places(text)
    heading = re.findall(r"(?m)^#+ (.*)", text[: places[name].start()])[-1]
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    own = [_line([*cells, f"[`{name}`](#{anchor})"]) for cells in table.headlines]
    old = places["headlines"]["text"].splitlines()
    lines = [
        line
        for each in places
        for line in (own if each == name else [line for line in old if f"| [`{each}`](#" in line])
    ]
    return _filled(text, "headlines", _markdown([*table.columns, "method"], lines))


def _in_words(text: str) -> str:
    """One sentence if all of a page's tables come from one run, and otherwise one for each run."""
    runs: dict[str, list[str]] = {}
    for name, place in _places(text).items():
        if place["stamp"]:
            runs.setdefault(place["stamp"], []).append(f"`{name}`")
    if len(runs) == 1:
        return f"The tables were measured {next(iter(runs))}."
    return "\n".join(f"- Measured {stamp}: {', '.join(names)}." for stamp, names in runs.items())


def _markdown(columns: Sequence[str], lines: Iterable[str]) -> str:
    body = "\n".join(lines)
    return f"{_header(columns)}\n{body}" if body else ""


def _header(columns: Sequence[str]) -> str:
    rules = "|".join("--:" if column in _FIGURES else "---" for column in columns)
    return f"{_line(columns)}\n|{rules}|"


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"
