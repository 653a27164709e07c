"""A chart as plain data, which both the browser and matplotlib draw, and its axis of time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

TEAL, BLUE, AMBER, CORAL, GREY = "#14998a", "#3f6fb5", "#eeb03a", "#e2604a", "#a3afbd"
VIOLET = "#8a63b8"
PALETTE = TEAL, BLUE, AMBER, CORAL, VIOLET, "#5bb8e0", "#8c6d4f", "#d47fb0"
OCCUPANCIES = {"Driver alone": GREY, "2 aboard": "#22b5a2", "3 aboard": AMBER, "4 or more": CORAL}

Values = list[float | None]


@dataclass(frozen=True)
class Series:
    """A value for each of a chart's labels. `low` and `high` are the ends of their intervals."""

    label: str
    color: str
    mark: Literal["bar", "line", "dot"]
    values: Values
    low: Values | None = None
    high: Values | None = None


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Values at the positions 0, 1, 2 and so on, each of which has a label.

    The positions run along the bottom, where `ticks` name some of them; or, with `rows`, down the
    side with all their labels. A chart with no labels has nothing to show, and says `if_empty`.
    With `positions`, in rising order, the bottom is a scale on which `limits` may be marked.
    Bars begin at `base`. The `caption` is for the page, while the `note` is needed to read the
    chart anywhere.
    """

    title: str
    caption: str = ""
    note: str = ""
    labels: Sequence[str]
    series: Sequence[Series]
    value_axis: str
    label_axis: str = ""
    ticks: Sequence[tuple[float, str]] = field(default_factory=list)
    rows: bool = False
    stacked: bool = False
    positions: Values | None = None
    limits: Sequence[tuple[float, str]] = field(default_factory=list)
    base: float = 0.0
    if_empty: str = "Nothing to show."

    @property
    def longest_label(self) -> int:
        return max(map(len, self.labels), default=0)


def values(numbers: ArrayLike) -> Values:
    """Numbers to six figures, with `None` for those that are missing."""
    return [float(f"{x:.6g}") + 0.0 if np.isfinite(x) else None for x in np.asarray(numbers, float)]


def round_step(least: float) -> float:
    """The first of 1, 2 or 5 times a power of ten that is at least so large."""
    power = 10.0 ** np.floor(np.log10(least))
    return float(next(power * m for m in (1, 2, 5, 10) if power * m >= least * (1 - 1e-9)))


def counting_ticks(numbers: Sequence[int]) -> list[tuple[float, str]]:
    """Ticks for positions that stand for days or rounds."""
    step = int(round_step(max(1, len(numbers) / 8)))
    return [(at, f"{number:,}") for at, number in enumerate(numbers) if number % step == 0]


_DAY_S = 86_400
_WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
_ROUND_MINUTES = 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720
_MOST_PERIODS = 100
_LONGEST_IDLE_PERIODS = 24


def _round_widths_s() -> Iterator[int]:
    yield from (60 * minutes for minutes in _ROUND_MINUTES)
    yield from (_DAY_S * m * 10**power for power in range(12) for m in (1, 2, 5))


def clock(time_s: float, *, with_day: bool = False, is_week: bool = False) -> str:
    """Such as ``08:05``, ``day 2, 08:05`` or ``Tue 08:05``. A week begins on Monday."""
    day, minute = divmod(int(time_s // 60), 1440)
    name = f"{_WEEKDAYS[day % 7]} " if is_week else f"day {day + 1:,}, "
    return name * with_day + f"{minute // 60:02}:{minute % 60:02}"


@dataclass(frozen=True)
class Timeline:
    """Periods of `width_s` that begin at `starts_s`. One empty period stands for each cut."""

    starts_s: NDArray[np.int64]
    width_s: int
    is_week: bool = False

    @classmethod
    def covering(cls, times_s: ArrayLike, *, is_week: bool = False) -> "Timeline":
        """The shortest round periods of which few enough hold all these times."""
        minutes = np.unique(np.asarray(times_s, float) // 60)
        minutes = minutes[np.isfinite(minutes)].astype(np.int64)
        if not minutes.size:
            return cls(minutes, 60)
        for width_s in _round_widths_s():
            busy = np.unique(minutes * 60 // width_s)
            idle = np.diff(busy, append=busy[-1] + 1) - 1
            kept = 1 + np.where(idle > _LONGEST_IDLE_PERIODS, 1, idle)
            if kept.sum() <= _MOST_PERIODS:
                break
        periods = [first + np.arange(count) for first, count in zip(busy, kept, strict=True)]
        return cls(np.concatenate(periods) * width_s, width_s, is_week)

    def counts(self, times_s: ArrayLike) -> NDArray[np.int64]:
        """How many of some covered times fall in each period."""
        period = self.starts_s.searchsorted(np.asarray(times_s, float), side="right") - 1
        return np.bincount(period, minlength=self.starts_s.size)

    def mean_under_way(self, from_s: ArrayLike, to_s: ArrayLike) -> NDArray[np.float64]:
        """How many of some spans of time are under way, on average, in each period."""
        return (self._time_past_s(from_s) - self._time_past_s(to_s)) / self.width_s

    def _time_past_s(self, times_s: ArrayLike) -> NDArray[np.float64]:
        """How much of each period lies after each of the times, summed over the times."""
        times_s = np.sort(np.asarray(times_s, float))
        ends_s = self.starts_s + self.width_s
        first, last = times_s.searchsorted(self.starts_s), times_s.searchsorted(ends_s)
        within = [
            (end_s - times_s[a:b]).sum() for a, b, end_s in zip(first, last, ends_s, strict=True)
        ]
        return np.asarray(first * self.width_s + np.array(within, float))

    @property
    def period(self) -> str:
        """Such as ``minute`` or ``2 hours``."""
        units = {"day": _DAY_S, "hour": 3600, "minute": 60}
        unit = next(name for name, unit_s in units.items() if self.width_s >= unit_s)
        count = self.width_s // units[unit]
        return unit if count == 1 else f"{count:,} {unit}s"

    @property
    def axis(self) -> str:
        is_cut = (np.diff(self.starts_s) > self.width_s).any()
        return "Time (idle stretches are cut out)" if is_cut else ""

    @property
    def labels(self) -> list[str]:
        if self.width_s >= _DAY_S and not self.is_week:
            return [f"day {start_s // _DAY_S + 1:,}" for start_s in self.starts_s.tolist()]
        with_day = self.starts_s.size > 0 and np.ptp(self.starts_s) > 1.25 * _DAY_S
        return [
            clock(start_s, with_day=bool(with_day), is_week=self.is_week)
            for start_s in self.starts_s.tolist()
        ]

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Round times, each at the start of its period; and the start of each stretch, if cut."""
        labels = self.labels
        room = len(labels) * (max(map(len, labels), default=0) + 3) / 64
        step_s = next(
            step_s
            for step_s in _round_widths_s()
            if step_s >= room * self.width_s and step_s % self.width_s == 0
        )
        is_round = self.starts_s % step_s == 0
        begins = np.diff(self.starts_s, prepend=-np.inf) > self.width_s
        chosen: list[int] = []
        for at in np.flatnonzero(is_round | (begins & (begins.sum() > 1 or not is_round.any()))):
            if not chosen or at - chosen[-1] >= room:
                chosen.append(int(at))
        return [(at - 0.5, labels[at]) for at in chosen]
