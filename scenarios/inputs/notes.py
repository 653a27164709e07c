"""What the user is told about how a file was read."""

import json
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from matching import InputError
from scenarios.files.names import readable

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


class InputWarning(UserWarning):
    """An input was read in a way that is in doubt. The text names the setting that settles it."""


def warn_in_python(line: str) -> None:
    """Issue an `InputWarning`, which a script can filter or turn into an error."""
    # The line to blame is the one that called `Scenario.run`.
    warnings.warn(line, InputWarning, stacklevel=4)


class Notes:
    """Short lines in the order they arose, each once, however many chunks repeat it.

    A note says what was done. A warning says that the reading is in doubt, and names the setting
    that settles it. A question must be answered before anything can be read. This is only a log:
    the steps of a reading add to it, and none of them decides anything by what it holds.
    """

    def __init__(self) -> None:
        self._examples: dict[str, str] = {}
        self._counts: Counter[str] = Counter()
        self._warnings: dict[str, None] = {}
        self._questions: dict[str, None] = {}
        #: What was found without being said, as the settings that would say it, by dotted name.
        self.settings: dict[str, object] = {}

    def warn(self, line: str) -> None:
        self._warnings.setdefault(line)

    def warnings(self) -> tuple[str, ...]:
        return tuple(readable(line) + "." * ("\n" not in line) for line in self._warnings)

    def found(self, **settings: object) -> None:
        """Record a choice as the settings of ``[trips]`` that would make it, for ``check``."""
        self.settings |= {f"trips.{key}": value for key, value in settings.items() if value}

    def ask(self, question: str) -> None:
        self._questions.setdefault(question)

    @contextmanager
    def asking(self) -> Iterator[None]:
        """Keep a refusal as a question, so that the checks after it are made too."""
        try:
            yield
        except InputError as error:
            self.ask(str(error))

    def settle(self) -> None:
        """Raise all the open questions as one error."""
        if len(self._questions) > 1:
            points = (f"\n- {text}" for text in self._questions)
            raise InputError(f"{len(self._questions)} things are needed:{''.join(points)}")
        if self._questions:
            raise InputError(next(iter(self._questions)))

    def add(self, line: str) -> None:
        self._examples.setdefault(line, "")

    def count(self, line: str, rows: Mask, values: pd.Series | None = None) -> None:
        """Add the marked rows to a line's count, and keep the first one's value as an example."""
        if rows.any():
            self._examples.setdefault(line, "" if values is None else example(values, rows))
            self._counts[line] += int(rows.sum())

    def lines(self) -> list[str]:
        """The notes as sentences, each with its count of rows and its first example."""
        lines = []
        for line, first in self._examples.items():
            count = self._counts[line]
            counted = f": {count:,} row{'s' * (count > 1)}" if count else ""
            lines.append(readable(line) + counted + (f" ({first})" if first else "") + ".")
        return lines


def paste(*choices: Mapping[str, object]) -> str:
    """The end of a question: for each possible answer, a line to paste into the scenario."""
    lines = (f"\n    {key} = {as_toml(value)}" for each in choices for key, value in each.items())
    return f"Paste {'one of these' if len(choices) > 1 else 'this'} under [trips]:{''.join(lines)}"


def as_toml(value: object) -> str:
    """Spell a setting's value on one line, as both a scenario file and ``--set`` take it."""
    if isinstance(value, Mapping):
        keys = (key if re.fullmatch("[A-Za-z0-9_]+", key) else as_toml(key) for key in value)
        pairs = zip(keys, map(as_toml, value.values()), strict=True)
        return "{" + ", ".join(map(" = ".join, pairs)) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=not str(value).isprintable())


def example(values: pd.Series, rows: Mask) -> str:
    """Name the first marked row and its value."""
    first = int(rows.argmax())
    return f"row {values.index[first]}: {shown(values.iloc[first])}"


def shown(value: object) -> str:
    """Quote a user's value: short, on one line, and with no control codes for the terminal."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def clock_text(seconds: float) -> str:
    """Seconds since midnight as 08:30. Later days go on past 24:00."""
    return f"{seconds // 3600:02.0f}:{seconds % 3600 // 60:02.0f}"


def tally(counts: Mapping[str, float]) -> str:
    """Each label with its count."""
    return ", ".join(f"{shown(label)} ({count:,.0f})" for label, count in counts.items())


def listed(names: list[str], most: int = 30) -> str:
    """The first names, safe for a terminal, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(shown(name)[1:-1] for name in names[:most]) + more
