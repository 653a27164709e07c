"""A table of text, which a page, a notebook and the terminal can each show in their own way."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Bar(NamedTuple):
    """A bar from `zero` to `end`, with a line from `low` to `high`. All are % of its room."""

    zero: float
    end: float
    low: float | None
    high: float | None


class Cell(NamedTuple):
    """Text, with a `note` in small print under it. A `verdict` of better or worse colours it."""

    text: str
    note: str = ""
    verdict: str = ""
    bar: Bar | None = None

    def __str__(self) -> str:
        return self.text


class TextTable(NamedTuple):
    """Rows under a header, in which each entry is text or a `Cell`.

    The first `labels` columns name a row, and the others hold figures. The `caption` says what
    they are, and `id` is the table's anchor in a page.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    id: str = ""
    labels: int = 1


def verdict_of(gain: float) -> str:
    """How to colour an amount of which more is better."""
    return "better" if gain > 0 else "worse" if gain < 0 else ""


def bars_of(rows: Sequence[tuple[float, float, float]]) -> list[Bar | None]:
    """Bars on one scale that holds zero. Each row is a value and the ends of its range, or NaN."""
    known = [0.0, *(number for row in rows for number in row if not math.isnan(number))]
    least, span = min(known), (max(known) - min(known)) or 1.0

    def place(number: float) -> float:
        return round(100 * (number - least) / span, 1)

    return [
        None
        if math.isnan(value)
        else Bar(place(0), place(value), None, None)
        if math.isnan(low + high)
        else Bar(place(0), place(value), place(low), place(high))
        for value, low, high in rows
    ]
