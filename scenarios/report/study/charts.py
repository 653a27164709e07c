"""A study's charts: each variant's effect on a day, as a dot on the line of its 95% interval."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from scenarios.report.charts import BLUE, GREY, PALETTE, Chart, Series, counting_ticks, values
from scenarios.report.study.assumptions import tested
from scenarios.report.study.selection import foremost, headlines, moved, of_indicator, span
from scenarios.report.wording import (
    capital,
    counted_in,
    currency_of,
    label_of,
    label_under,
    unit_of,
    with_currency,
)
from scenarios.tables.study import StudyTables

AVOIDED = {"vehicle_km": "vehicle-km", "co2_tonne": "tonne of CO₂"}
MAPS = {"map": "money", "time_map": "time"}

_DAILY = "participation", "match_rate", "vehicle_km_saved", "public_cost"
_MOST_ROWS = 30
_NO_PAIRS = "No variant could be compared with the baseline."


def _series(label: str, color: str, rows: pd.DataFrame, value: str, scale: float = 1) -> Series:
    middle, low, high = (values(scale * rows[end].astype(float)) for end in (value, "low", "high"))
    return Series(label, color, "line" if "day" in rows else "dot", middle, low, high)


def _effect(name: str, study: StudyTables) -> Chart:
    label, unit = label_under(study.baseline, name), unit_of(name)
    variants, note = foremost(study, _MOST_ROWS)
    rows = of_indicator(study.effects, name).reindex(variants)
    counts, scale = counted_in(unit, currency_of(study.baseline))
    return Chart(
        title=label,
        note=note,
        labels=variants if rows["difference"].notna().any() else [],
        series=[_series("Change", BLUE, rows, "difference", scale)],
        value_axis=f"A {span(study)}’s change from the baseline" + f", {counts}" * bool(counts),
        rows=True,
        if_empty=_NO_PAIRS,
    )


def _cost(per: str, study: StudyTables) -> Chart:
    variants, note = foremost(study, _MOST_ROWS)
    costs = study.cost_effectiveness
    rows = costs[(costs["per"] == per) & (costs["extra_public_cost"] != 0)]
    known = rows[rows["variant"].isin(variants) & rows["cost"].notna()].sort_values("cost")
    if 0 < len(known) < len(variants):
        note += " Variants that cost the public nothing more, or may avoid nothing, are left out."
    return Chart(
        title=f"Public cost of avoiding a {AVOIDED[per]}",
        note=note.strip(),
        labels=known["variant"].tolist(),
        series=[_series("Cost", BLUE, known, "cost")],
        value_axis=with_currency(f"Cost for each {AVOIDED[per]}", currency_of(study.baseline)),
        rows=True,
        if_empty="No variant both changes the public cost and surely avoids driving.",
    )


def _daily(name: str, study: StudyTables) -> Chart:
    label, unit = label_of(name), unit_of(name)
    variants, note = foremost(study, len(PALETTE))
    table = study.days[study.days["indicator"] == name]
    days = sorted(set(table["day"].astype(int)))
    series = []
    for variant, color in zip(["baseline", *variants], [GREY, *PALETTE], strict=False):
        rows = table[table["variant"] == variant].set_index("day").reindex(days).reset_index()
        series.append(_series(variant, color, rows, "mean", 100 if unit == "share" else 1))
    return Chart(
        title=f"{label}, by {span(study)}",
        note=note,
        labels=[f"{capital(span(study))} {day}" for day in days],
        ticks=counting_ticks(days),
        series=series,
        value_axis={"share": "%", "km": "km"}.get(unit, currency_of(study.baseline) or "Money"),
        label_axis=capital(span(study)),
    )


def _made(chart: Chart, _: StudyTables) -> Chart:
    return chart


def charts_of(study: StudyTables) -> dict[str, Callable[[StudyTables], Chart]]:
    """What makes each of the page's charts, by name."""
    return {
        **{name: partial(_effect, name) for name in headlines(study)},
        **{f"cost_per_{per}": partial(_cost, per) for per in AVOIDED},
        **{f"daily_{name}": partial(_daily, name) for name in _DAILY if len(study.days)},
        **{one.name: partial(_made, one.chart) for one in tested(study)},
    }


def every_chart(study: StudyTables) -> dict[str, Callable[[StudyTables], Chart]]:
    """The page's charts, and one for savings and each other indicator that a variant changes."""
    others = sorted({"savings", *moved(study)})
    return charts_of(study) | {name: partial(_effect, name) for name in others}


def figure_names(study: StudyTables) -> list[str]:
    return [*every_chart(study), *MAPS]
