"""Timing a piece of work, and the rows that a timed benchmark reports.

The peers' own interpreters import this file too, so it keeps to Python 3.9's standard library.
"""

import multiprocessing
import statistics
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

# Repeats steady the time of short work. Work that has taken this long is steady enough.
LONG_ENOUGH_S = 6.0


class Cost(NamedTuple):
    """CPU time of all threads, wall time, and the process's peak resident memory."""

    cpu_s: float
    wall_s: float
    peak_mb: float


class Row(NamedTuple):
    """A piece of work, what it cost, and what it shows. A headline goes to the top of the page."""

    work: str
    cost: Cost
    finding: str = ""
    is_headline: bool = False

    def cells(self) -> tuple[str, ...]:
        seconds = f"{self.cost.cpu_s:,.1f}" if self.cost.cpu_s >= 1 else f"{self.cost.cpu_s:.2g}"
        return self.work, seconds, f"{self.cost.peak_mb:,.0f}", self.finding


def cost_of(work: Callable[[], object]) -> Cost:
    """Do the work once. The peak memory is Linux's, counted afresh from the start of the work."""
    Path("/proc/self/clear_refs").write_text("5")
    cpu_s, wall_s = time.process_time(), time.perf_counter()
    work()
    cpu_s, wall_s = time.process_time() - cpu_s, time.perf_counter() - wall_s
    return Cost(cpu_s, wall_s, peak_mb())


def peak_mb() -> float:
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def in_own_process(function: Callable[..., Any], *arguments: object) -> Any:
    """Call a function where no earlier work has left its memory or its caches."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def turns(repeats: int) -> Iterator[int]:
    """Count up to `repeats`, but stop early once the turns so far have taken long enough."""
    started_s = time.perf_counter()
    for turn in range(repeats):
        yield turn
        if time.perf_counter() - started_s > LONG_ENOUGH_S:
            return


def median(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def median_cost(work: Callable[[], object], repeats: int) -> Cost:
    return median(cost_of(work) for _ in turns(repeats))
