"""How often the winner's 95% interval holds its true effect, over many small searches.

Each search draws its days from one stock of simulated days, whose mean is so the truth. The
candidates are nearly as good as each other, which is where luck flatters a winner most.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.small_city import small_city
from scenarios.search.optimisation import RunHistory, confirm, explore
from scenarios.studies.space import Axis, Space
from scenarios.tables.intervals import half_width
from scenarios.tables.search import Aim, Floats, Goal, Limit

COLUMNS = (
    "searches",
    "intervals that hold the truth",
    "the same on days that decided nothing",
    "error of the effect on fresh seeds",
    "and in the search",
)
DAYS, SEARCHES, RUNS, FRESH = 60, 400, 12, 10
CANDIDATES = [
    {"policy.subsidy_per_passenger": each, "policy.subsidy_per_km": per_km}
    for each, per_km in [(1.2, 0), (0.8, 0.08), (0.4, 0.16), (0, 0.24), (0.6, 0)]
]
SPACE = Space([Axis("policy", CANDIDATES, False, None)])
GOAL = Goal("vehicle_km_saved", "maximise")


def _stock(days: int) -> Floats:
    """By candidate and day: the kilometres avoided beyond the baseline, and the cost."""
    city = small_city(150)
    summaries = [
        [city.changed(changes | {"seed": day}).run(threads=1).summary for day in range(days)]
        for changes in [{}, *CANDIDATES]
    ]
    runs = np.array([[(s[GOAL.indicator], s["public_cost"]) for s in its] for its in summaries])
    return runs[1:] - runs[0]


def _search(stock: Floats, aim: Aim, seed: int) -> tuple[float, ...] | None:
    """Whether the interval holds, and one on days that tested no limit; and the effect's errors."""
    days = np.random.default_rng(seed).integers(stock.shape[1], size=5000)
    columns = len(aim.names)
    record = RunHistory(
        SPACE, lambda asked: np.array([stock[n, days[s], :columns] for (n,), s in asked])
    )
    explore(record, aim, RUNS, FRESH, seed)
    if not (selection := confirm(record, aim, FRESH)).chosen:
        return None
    best, estimates = selection.chosen[0], selection.estimates
    truth = stock[best[0], :, 0].mean()
    fresh = np.array([record.runs[best][selection.first_seed + n][0] for n in range(FRESH)])
    holds = (
        abs(of.mean() - truth) <= half_width(of.std(ddof=1) / FRESH**0.5, FRESH)
        for of in (fresh, stock[best[0], days[-FRESH:], 0])
    )
    searched = estimates.expected[estimates.points.index(best), 0]
    return *holds, fresh.mean() / truth - 1, searched / truth - 1


def measure(data: Path, repeats: int, size: float) -> Iterator[tuple[str, ...]]:
    stock, searches = _stock(max(3, round(DAYS * size))), max(2, round(SEARCHES * size))
    # A budget that the good candidates just meet or just break.
    budget = Limit("public_cost", "at_most", float(np.median(stock[:-1, :, 1].mean(axis=1))))
    for work, limits in {"with no limit": [], "with a tight budget": [budget]}.items():
        found = (_search(stock, Aim([GOAL], limits, []), seed) for seed in range(searches))
        winners = [one for one in found if one]
        holds, on_others, *errors = np.mean(winners, axis=0)
        signed = (f"{error:+.1%}".replace("-", "−") for error in errors)
        yield f"{len(winners)} {work}", f"{holds:.1%}", f"{on_others:.1%}", *signed
