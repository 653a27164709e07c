"""How much a day's effects owe to the assumptions that a study lists under ``[sensitivity]``.

It is told in sentences, in a table and as tornado charts. The ranges that every appraisal has by
default are another thing, and are on the first pages.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from scenarios.report.charts import AMBER, BLUE, Chart, Series, values
from scenarios.report.page import ReportSection
from scenarios.report.study.selection import foremost, span
from scenarios.report.wording import (
    capital,
    counted_in,
    currency_of,
    estimate,
    in_a_sentence,
    label_under,
    setting_name,
    setting_value,
    unit_of,
)
from scenarios.tables.study import StudyTables

_MOST_VARIANTS = 6


class Row(NamedTuple):
    """An assumption's line in the table of one effect."""

    assumption: str
    span: str
    effects: str
    share: str
    turn: str


class Tested(NamedTuple):
    """One variant's effect on one indicator, under the assumptions."""

    name: str
    chart: Chart
    rows: list[Row]


def tested(study: StudyTables) -> list[Tested]:
    """The first goes by the name ``tornado``."""
    return [
        Tested(
            "tornado" + f"_{place + 1}" * bool(place),
            _tornado(study, spread, rows),
            [_row(study, row) for row in rows.itertuples()],
        )
        for place, (spread, rows) in enumerate(_effects(study, study._foremost))
    ]


def assumptions_section(study: StudyTables) -> ReportSection | None:
    """A tornado chart and a table for each effect that was tested."""
    if not (found := tested(study)):
        return None
    return ReportSection(
        id="assumptions",
        title=f"What a {span(study)}’s effects owe to the assumptions",
        link="Assumptions",
        lead="Changes from the baseline, which takes each assumption too. A share is the part of "
        "the effect’s variance that the assumption explains by itself.",
        template="assumptions.html",
        content={"tested": found},
        charts={one.name: one.chart for one in found},
    )


def robustness(study: StudyTables, whose: str = "") -> Iterator[str]:
    """Of the leading variant's first effect and its net benefit."""
    effects = list(_effects(study, [study._foremost[0], "net_benefit"]))
    for spread, rows in effects:
        if spread.variant != effects[0][0].variant:
            continue
        effect = whose or f"the effect of “{spread.variant}”"
        subject = f"{effect} on {in_a_sentence(study.baseline, spread.indicator)}"
        if math.isnan(spread.p5):
            yield f"The assumptions move {subject} less than chance does."
        else:
            said = f"Over the assumptions, {subject} runs from {_middle_range(study, spread)}"
            said += f" in a {span(study)}"
            top = rows.sort_values("total_share", kind="stable").iloc[-1]
            if len(rows) > 1 and top.total_share > 0:
                said += f", and owes most to {setting_name(top.assumption)}"
            yield f"{said}."
        for row in rows[rows["turn_is_sure"].eq(True)].itertuples():
            name = setting_name(row.assumption)
            yield f"It {_turn(row)} where {name} is above {_at(study, row)}."


def _effects(study: StudyTables, indicators: list[str]) -> Iterator[tuple[Any, pd.DataFrame]]:
    """The variants from the most beneficial, each with its assumptions from the widest swing."""
    spread = study.spread[study.spread["variant"].isin(foremost(study, _MOST_VARIANTS)[0])]
    net = spread[spread["indicator"] == "net_benefit"].set_index("variant")["difference"]
    for variant in sorted(spread["variant"].unique(), key=lambda name: -net.get(name, -math.inf)):
        for name in dict.fromkeys(indicators):
            its, rows = (
                table[(table["variant"] == variant) & (table["indicator"] == name)]
                for table in (spread, study.sensitivity)
            )
            for found in its.itertuples():
                ends = rows[["from_effect", "to_effect"]].assign(usual=found.difference)
                swing = ends.max(axis="columns") - ends.min(axis="columns")
                yield found, rows.loc[swing.sort_values(ascending=False, kind="stable").index]


def _tornado(study: StudyTables, spread: Any, rows: pd.DataFrame) -> Chart:
    counts, scale = counted_in(unit_of(spread.indicator), currency_of(study.baseline))
    note = "Each assumption is moved alone. Bars begin at the effect as it was assumed."
    if not math.isnan(spread.p5):
        note += (
            f" When all move at once, nine effects in ten lie from {_middle_range(study, spread)}."
        )
    return Chart(
        title=f"{label_under(study.baseline, spread.indicator)}: “{spread.variant}”",
        note=note,
        labels=[
            f"{setting_name(row.assumption)}, {row.from_value} to {row.to_value}"
            for row in rows.itertuples()
        ],
        series=[
            Series("At the first value", AMBER, "bar", values(scale * rows["from_effect"])),
            Series("At the second", BLUE, "bar", values(scale * rows["to_effect"])),
        ],
        base=scale * spread.difference,
        value_axis=f"A {span(study)}’s change from the baseline" + f", {counts}" * bool(counts),
        rows=True,
    )


def _row(study: StudyTables, row: Any) -> Row:
    turn = ""
    if not math.isnan(row.turns_at):
        turn = f"It {_turn(row)} above {_at(study, row)}" + ", if not by chance" * (
            not row.turn_is_sure
        )
    return Row(
        capital(setting_name(row.assumption)),
        f"{row.from_value} to {row.to_value}",
        _between(study, row.indicator, row.from_effect, row.to_effect),
        "–" if math.isnan(row.share) else f"{row.share:.0%}",
        turn,
    )


def _middle_range(study: StudyTables, spread: Any) -> str:
    return _between(study, spread.indicator, spread.p5, spread.p95)


def _between(study: StudyTables, indicator: str, one: float, other: float) -> str:
    unit, currency = unit_of(indicator), currency_of(study.baseline)
    if math.isnan(one + other):
        return "–"
    ends = estimate(one, one, other, unit).interval or "0 to 0"
    return f"{ends} {counted_in(unit, currency)[0]}".strip()


def _turn(row: Any) -> str:
    return "turns positive" if row.turns_to > 0 else "turns negative"


def _at(study: StudyTables, row: Any) -> str:
    return setting_value(row.assumption, float(f"{row.turns_at:.3g}"), currency_of(study.baseline))
