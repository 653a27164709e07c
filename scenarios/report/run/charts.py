"""A run's charts: demand over time, what sharing meant for travellers, and the matching's gaps.

Each is a function from the run's tables to a `Chart`, which the page and `Result.figure` both
draw. A caption says which trips or cars the chart counts.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from scenarios.report.charts import (
    AMBER,
    BLUE,
    CORAL,
    GREY,
    OCCUPANCIES,
    TEAL,
    Chart,
    Series,
    Timeline,
    counting_ticks,
    round_step,
    values,
)
from scenarios.report.run import commuting, week
from scenarios.report.run.replay import cars_shown, legs_of
from scenarios.report.run.traffic import MEASURES, convergence_chart, counts_chart
from scenarios.report.wording import capital, currency_of, formatted, span_of, with_currency
from scenarios.tables.run import RunTables


class Gap(NamedTuple):
    """`share` is None where the run did not measure it, and `beside` then says how to."""

    cause: str
    share: float | None
    figure: str
    beside: str


def gaps_of(result: RunTables) -> list[Gap]:
    """The three ways in which a day's matching can fall short, each beside its own yardstick."""
    summary, matching = result.summary, result.settings["matching"]
    kept = summary.get("hindsight_share")
    late = "" if matching["late_commitment"] else "; matching.late_commitment loses less"

    def gap(cause: str, share: float | None, words: str, beside: str, setting: str) -> Gap:
        if share is not None:
            return Gap(cause, share, words + formatted(share, "share"), beside)
        is_asked = not setting or matching.get(setting)
        mend = "there is none for this run" if is_asked else f"set matching.{setting}"
        if setting == "hindsight" and result.settings["demand"].get("return_trips"):
            mend = "there is none with return trips"
        return Gap(cause, None, "not known", mend + late * (setting == "hindsight"))

    return [
        gap("The solver", summary["gap"], "at most ", "a bound on the bids made", ""),
        gap(
            "The solver and pruning",
            summary.get("full_gap"),
            "at most ",
            "a bound on every feasible bundle",
            "certify",
        ),
        gap(
            "Deciding round by round",
            None if kept is None else 1 - kept,
            "about ",
            f"one auction of the whole day{late}",
            "hindsight",
        ),
    ]


def gaps_chart(result: RunTables) -> Chart:
    gaps = gaps_of(result)
    known = [gap for gap in gaps if gap.share is not None]
    return Chart(
        title="What the matching lost",
        caption=" ".join(f"{gap.cause}: {gap.figure} ({gap.beside})." for gap in gaps),
        labels=[gap.cause for gap in known],
        series=[Series("Lost, %", AMBER, "bar", values([100 * (g.share or 0) for g in known]))],
        value_axis="% of the best",
        rows=True,
        if_empty="No round had a bound.",
    )


_OUTCOMES = {
    "matched": "Matched",
    "unmatched": "No match",
    "cancelled": "Cancelled",
    "skipped": "Skipped",
}
_NO_TRIPS, _NO_RIDES = "No trip was simulated.", "No ride was shared."
_MOST_BINS, _MOST_REASONS, _MOST_ROUNDS = 30, 10, 300


def _demand(result: RunTables) -> Chart:
    trips = result.trips.loc[result.trips["takes_part"], ["outcome", "earliest_departure_s"]]
    time = Timeline.covering(trips["earliest_departure_s"], is_week=week.is_week(result))
    series = [
        Series(_OUTCOMES[outcome], color, "bar", values(time.counts(times_s)))
        for outcome, color in {"matched": TEAL, "unmatched": GREY, "cancelled": AMBER}.items()
        if len(times_s := trips["earliest_departure_s"][trips["outcome"] == outcome])
    ]
    return Chart(
        title="Demand and matches",
        caption="The trips that took part, by their earliest departure, and what became of them.",
        labels=time.labels,
        ticks=time.ticks,
        series=series,
        value_axis=f"Trips per {time.period}",
        label_axis=time.axis,
        stacked=True,
        if_empty="No trip took part.",
    )


def _occupancy(result: RunTables) -> Chart:
    legs = legs_of(result)
    time = Timeline.covering(legs[["from_s", "to_s"]].to_numpy(), is_week=week.is_week(result))
    level = legs["aboard"].clip(upper=len(OCCUPANCIES))
    series = [
        Series(label, color, "bar", values(time.mean_under_way(its["from_s"], its["to_s"])))
        for aboard, (label, color) in enumerate(OCCUPANCIES.items(), start=1)
        if len(its := legs[level == aboard])
    ]
    return Chart(
        title="The scheme’s cars on the road, by occupancy",
        caption=cars_shown(result),
        labels=time.labels,
        ticks=time.ticks,
        series=series[::-1],
        value_axis="Cars, on average",
        label_axis=time.axis,
        stacked=True,
        if_empty="No driver set out.",
    )


def _histogram(title: str, caption: str, axis: str, by_role: dict[str, pd.Series]) -> Chart:
    """Equal bins. The last also takes in a thin tail that would squeeze the rest."""
    by_role = {role: found.dropna().to_numpy(float).round(4) for role, found in by_role.items()}
    every = np.concatenate(list(by_role.values()))
    labels, ticks, series, note = [], [], [], ""
    if every.size:
        low, high = min(0.0, every.min()), np.quantile(every, 0.995, method="higher")
        step = round_step(max((high - low) / _MOST_BINS, 0.01) if high > low else 1)
        bins = np.arange(np.floor(low / step), np.floor(high / step + 1e-9) + 2).astype(int)
        edges = (bins * step).round(9)
        labels = [f"{a:,g} to {a + step:,g}" for a in edges[:-1]]
        if every.max() >= edges[-1]:
            labels[-1] = f"{edges[-2]:,g} or more"
            note = f"The last bar takes in all up to {every.max():,.1f}."
        every_nth = round(round_step(max(step * len(labels) / 7, step)) / step + 0.01)
        every_nth = 5 if every_nth == 3 else every_nth
        ticks = [
            (at - 0.5, f"{edges[at]:,g}") for at in range(len(bins)) if not bins[at] % every_nth
        ]
        for role, found in by_role.items():
            counts = np.histogram(found, [*edges[:-1], np.inf])[0]
            series.append(
                Series(role, TEAL if role == "Passengers" else BLUE, "bar", values(counts))
            )
    return Chart(
        title=title,
        caption=caption,
        note=note,
        labels=labels,
        ticks=ticks,
        series=series,
        value_axis="Trips",
        label_axis=axis,
        stacked=True,
        if_empty=_NO_RIDES,
    )


def _by_role(result: RunTables, measure: pd.Series) -> dict[str, pd.Series]:
    rode_as = result.trips["rode_as"]
    return {"Passengers": measure[rode_as == "passenger"], "Drivers": measure[rode_as == "driver"]}


def _wait(result: RunTables) -> Chart:
    minutes = _by_role(result, result.trips["wait_s"] / 60)["Passengers"]
    caption = "From a matched passenger’s usual departure to setting out, if that is later."
    return _histogram("Wait", caption, "Minutes", {"Passengers": minutes})


def _detour(result: RunTables) -> Chart:
    caption = "Time from door to door, stops included, beyond that of going alone."
    return _histogram("Detour", caption, "Minutes", _by_role(result, result.trips["detour_s"] / 60))


def _savings(result: RunTables) -> Chart:
    saved = _by_role(result, result.trips["solo_cost"] - result.trips["paid"])
    caption = "How much less each matched trip paid than going as usual, after any subsidy."
    axis = with_currency("Money saved", currency_of(result.settings))
    return _histogram("Savings", caption, axis, saved)


def _unmatched(result: RunTables) -> Chart:
    """Those outside the scheme never looked for a match, so they are not among those with none."""
    trips = result.trips
    is_outside = (trips["outcome"] == "unmatched") & ~trips["takes_part"]
    left = trips.loc[(trips["outcome"] != "matched") & ~is_outside, ["outcome", "reason"]]
    counts = left.groupby(["reason", "outcome"]).size().unstack(fill_value=0)
    counts = counts.loc[counts.sum(axis=1).sort_values(ascending=False, kind="stable").index]
    if len(counts) > _MOST_REASONS:
        others = counts.iloc[_MOST_REASONS - 1 :].sum().to_frame("other reasons").T
        counts = pd.concat([counts.iloc[: _MOST_REASONS - 1], others])
    outcomes = {"unmatched": GREY, "cancelled": AMBER, "skipped": CORAL}
    return Chart(
        title="Why trips found no match",
        caption="Those outside the scheme are left out. " * bool(is_outside.any())
        + "The outbid were in a bid that lost. Skipped rows could not be simulated.",
        labels=[reason[:1].upper() + reason[1:] for reason in counts.index],
        series=[
            Series(_OUTCOMES[name], color, "bar", values(counts[name].where(counts[name] > 0)))
            for name, color in outcomes.items()
            if name in counts
        ],
        value_axis="Trips",
        rows=True,
        stacked=True,
        if_empty="Every trip in the scheme was matched." if len(result.trips) else _NO_TRIPS,
    )


def _gap(result: RunTables) -> Chart:
    rounds = result.rounds[["round", "value", "bound"]].astype(float).dropna()
    gap = (1 - rounds["value"] / rounds["bound"].where(rounds["bound"] > 0)).fillna(0).clip(lower=0)
    caption = "The most that any solver could have added to a round, with the same bids."
    size = int(round_step(max(1, len(rounds) / _MOST_ROUNDS)))
    groups = rounds.assign(gap=100 * gap).groupby((rounds["round"] - 1) // size)
    first, last = (groups["round"].agg(end).astype(int).tolist() for end in ("min", "max"))
    if result.summary["gap"] is not None:
        caption += f" Over all rounds it is {formatted(result.summary['gap'], 'share')}."
    return Chart(
        title="Each round’s gap to its bound",
        caption=caption,
        note=f"Each bar is the worst of {size:,} rounds." * (size > 1),
        labels=[f"Round {a:,}" + f" to {b:,}" * (b > a) for a, b in zip(first, last, strict=True)],
        ticks=[(at, f"{last[int(at)]:,}") for at, _ in counting_ticks(range(1, len(last) + 1))],
        series=[Series("Gap, %", BLUE, "bar", values(groups["gap"].max()))],
        value_axis="% of the bound",
        label_axis="Round",
        if_empty="These rounds have no bound." if len(result.rounds) else "No round was held.",
    )


def _days(result: RunTables) -> Chart:
    days = result.days
    numbers, span = days["day"].astype(int).tolist(), span_of(result.summary)
    return Chart(
        title=f"From {span} to {span}",
        caption="Who takes part, and how many of those are matched.",
        labels=[f"{capital(span)} {number}" for number in numbers],
        ticks=counting_ticks(numbers),
        series=[
            Series("Taking part", BLUE, "line", values(100 * days["participation"].astype(float))),
            Series("Match rate", TEAL, "line", values(100 * days["match_rate"].astype(float))),
        ],
        value_axis="%",
        label_axis=capital(span),
    )


def _daily_km(result: RunTables) -> Chart:
    numbers, span = result.days["day"].astype(int).tolist(), span_of(result.summary)
    return Chart(
        title=f"Driving avoided, by {span}",
        caption="Vehicle-km with everyone going as usual, less those that were driven.",
        labels=[f"{capital(span)} {number}" for number in numbers],
        ticks=counting_ticks(numbers),
        series=[Series("Vehicle-km avoided", TEAL, "bar", values(result.days["vehicle_km_saved"]))],
        value_axis="km",
        label_axis=capital(span),
    )


def charts_of(result: RunTables) -> dict[str, Callable[[RunTables], Chart]]:
    """What makes each of a run's charts, by name."""
    makers = [_demand, _occupancy, _wait, _detour, _savings, _unmatched, _gap]
    makers += [_days, _daily_km] * (len(result.days) > 1)
    others = {"gaps": gaps_chart, **commuting.charts_of(result), **week.charts_of(result)}
    if result.convergence is not None:
        others["convergence"] = convergence_chart
    if result.counts is not None:
        others["counts"] = counts_chart
    return {maker.__name__.removeprefix("_"): maker for maker in makers} | others


def figure_names(result: RunTables) -> list[str]:
    """The charts, and then the maps."""
    return [
        *charts_of(result),
        "map",
        *["corridors"] * commuting.is_commute(result),
        *(MEASURES if result.links is not None else ()),
    ]
