"""The appraisal as a reader sees it: options in order, with figures rounded as they deserve.

Runs, studies and searches all have the same tables of appraisal, in which every figure is a
year's, for all travellers, against doing nothing. Here they become tables of text. The first
pages show the beginning of each, and `appraisal_section` has them whole.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import pandas as pd

from scenarios.report.page import ReportSection
from scenarios.report.tables import Cell, TextTable, bars_of, verdict_of
from scenarios.report.wording import (
    capital,
    counted,
    currency_of,
    rounded,
    rounded_range,
    rounding_step,
    setting_name,
    setting_range,
    setting_value,
    span_of,
    with_currency,
)
from scenarios.settings.presets import preset_values_in
from scenarios.tables.appraisal import COST, KINDS, KM, NET, PARTIES, Appraised

CO2 = "co2_tonnes_avoided_per_year"

# What the first pages have room for, and the section in detail.
MOST_OPTIONS, MOST_ASSUMPTIONS = 6, 4
_MOST_IN_FULL = 30


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of an appraisal, and how each of their figures is put into words.

    Attributes
    ----------
    result, settings
        A run, a study or a search, and the settings of its baseline.
    descriptions
        What each option does, by its name in the appraisal's tables.
    names
        What to call an option, where that is not its name in the tables.
    indicators
        Those of the baseline's day, from which its travellers and its fit to counts are told.
    chosen
        The option to speak of, if not the one with the highest net benefit.
    """

    result: Appraised
    settings: dict[str, Any]
    descriptions: Mapping[str, str]
    names: Mapping[str, str]
    indicators: Mapping[str, Any]
    chosen: str | None = None

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The appraisal by variant, from the best. Those that cannot be ranked come last."""
        table = self.result.appraisal.set_index("variant").astype(float)
        return table.sort_values("rank", kind="stable")

    @cached_property
    def leader(self) -> str | None:
        """The option that the sentences are about. There is none if no run finished."""
        known = self.ranked.index[self.ranked[NET].notna()]
        return self.chosen if self.chosen in known else next(iter(known), None)

    @property
    def currency(self) -> str:
        return currency_of(self.settings)

    @property
    def is_for_staff(self) -> bool:
        """If so an employer may be the one who pays, and has the public's place in the ledger."""
        return span_of(self.indicators) == "week"

    @property
    def spending(self) -> str:
        """What to call the public cost."""
        return "Spending" if self.is_for_staff else "Public spending"

    def first(self, most: int) -> list[str]:
        """So many of the best options, of which the leader is always one."""
        others = [variant for variant in self.ranked.index if variant != self.leader]
        kept = {self.leader, *others[: most - bool(self.leader)]}
        return [variant for variant in self.ranked.index if variant in kept]

    def label(self, variant: str) -> str:
        """An option's name at the head of a row."""
        return capital(self.names[variant]) if variant in self.names else variant

    def name(self, variant: str) -> str:
        """An option's name inside a sentence."""
        return self.names.get(variant, f"“{variant}”")

    def range(self, variant: str) -> tuple[float, float]:
        """The wider of the ranges over the assumptions and over the seeds, or NaN."""
        row = self.ranked.loc[variant]
        return row[["least", "low"]].min(), row[["most", "high"]].max()

    def step(self, variant: str) -> float:
        """What an option's net benefit is rounded to."""
        return self._steps[variant]

    @cached_property
    def _steps(self) -> dict[str, float]:
        """Two neighbours share the coarser step if their own would show them out of order."""
        steps = {variant: self._own_step(variant) for variant in self.ranked.index}
        nets = self.ranked.loc[self.ranked["rank"].notna(), NET].to_dict()

        def shown(variant: str) -> float:
            return float(round(nets[variant] / steps[variant]) * steps[variant])

        while swapped := [
            (a, b) for a, b in pairwise(nets) if steps[a] != steps[b] and shown(a) < shown(b)
        ]:
            ahead, behind = swapped[0]
            steps[ahead] = steps[behind] = max(steps[ahead], steps[behind])
        return steps

    def _own_step(self, variant: str) -> float:
        """The step that its uncertainty deserves. One simulation never earns three figures."""
        row, (low, high) = self.ranked.loc[variant], self.range(variant)
        return max(
            rounding_step(row[NET], width) for width in (high - low, row["high"] - row["low"])
        )

    def money(self, amount: float, step: float | None = None) -> str:
        """With the currency. Without a `step` it is rounded to three figures."""
        return f"{rounded(amount, step)} {self.currency}".strip()

    def between(self, low: float, high: float, step: float) -> str:
        return f"{rounded_range(low, high, step)} {self.currency}".strip()


def roughly(amount: float) -> str:
    """To two figures, for an amount whose uncertainty is not known."""
    return rounded(amount, rounding_step(amount, math.nan))


def typeset(label: str) -> str:
    """A label from the tables, with a page's subscripts and apostrophes."""
    return label.replace("CO2", "CO₂").replace("'", "’")


def ranking(options: Options, most: int) -> TextTable:
    """The options from the best, each with its net benefit as a figure and as a bar."""
    shown = options.ranked.loc[options.first(most)]
    ranges = [options.range(variant) for variant in shown.index]
    bars = bars_of([(net, *ends) for net, ends in zip(shown[NET], ranges, strict=True)])
    rows = []
    for (variant, row), (low, high), bar in zip(shown.iterrows(), ranges, bars, strict=True):
        step, place = (
            options.step(variant),
            "–" if math.isnan(row["rank"]) else f"{row['rank']:.0f}",
        )
        ends = rounded_range(low, high, step) if low < high else ""
        colour = "open" if low <= 0 <= high and low < high else verdict_of(row[NET])
        is_known = not math.isnan(row[NET])
        rows.append(
            [
                place,
                Cell(options.label(variant), "No run finished" * (not is_known)),
                Cell(rounded(row[NET], step), ends, colour, bar),
                roughly(row[KM]),
                roughly(row[CO2]),
            ]
        )
    caption = "Net benefit is all that anyone gains, less all that anyone loses."
    if shown["least"].notna().any():
        chance = "chance and " * bool(shown["low"].notna().any())
        caption += f" The line is its range, over {chance}the assumptions tried."
    elif shown["low"].notna().any():
        caption += " The line is the 95% interval of chance alone, with all assumptions fixed."
    if any(low <= 0 <= high and low < high for low, high in ranges):
        caption += " A grey bar could be a gain or a loss."
    net = with_currency("Net benefit a year", options.currency)
    header = ["", "Option", net, "Driving avoided, km a year", "CO₂ avoided, tonnes a year"]
    return TextTable(header, rows, caption, "ranking", labels=2)


def parts_of(options: Options, variant: str, by: str) -> pd.Series:
    """An option's net benefit by `party` or by `kind`. Transfers cancel in the second."""
    parts = options.result.appraisal_parts
    sums = parts[parts["variant"] == variant].groupby(by, sort=False)["per_year"].sum()
    return sums[sums.round(2) != 0]


def parts_step(options: Options, variant: str, parts: pd.Series) -> float:
    """Parts are rounded finely enough to add up as shown, but to four figures at most."""
    three_figures = rounding_step(parts.abs().max() if len(parts) else 0.0, 0)
    step = options.step(variant)
    return max(three_figures / 10, min(step, max(step / 10, three_figures)))


def _who_they_are(parties: Iterable[str]) -> str:
    """Explain those of some parties whose names do not speak for themselves."""
    meanings = {
        "treasury": "The treasury collects the fuel tax.",
        "society": "Everyone else bears the climate’s cost, crashes, bad air, noise and road wear.",
    }
    return " ".join(meanings[party] for party in parties if party in meanings)


def parts_table(
    options: Options, variant: str, by: str, heading: str, labels: Mapping[str, str]
) -> list[TextTable]:
    """An option's net benefit by `party` or by `kind`, as bars from the largest gain."""
    parts = parts_of(options, variant, by).sort_values(ascending=False, kind="stable")
    step = parts_step(options, variant, parts)
    bars = bars_of([(amount, math.nan, math.nan) for amount in parts])
    rows = [
        [
            typeset(labels[name]),
            Cell(rounded(amount, step, sign=True), "", verdict_of(amount), bar),
        ]
        for (name, amount), bar in zip(parts.items(), bars, strict=True)
    ]
    header = [heading, with_currency("Gain or loss a year", options.currency)]
    return [TextTable(header, rows, _who_they_are(parts.index), f"by-{by}")] if rows else []


def made_of(options: Options, variant: str) -> list[TextTable]:
    """The real gains and losses that add up to an option's net benefit, if it has any."""
    return parts_table(options, variant, "kind", "What the net benefit is made of", KINDS)


def parts_by_option(options: Options, most: int, by: str) -> TextTable:
    """A row an option, and a column for each `party` or each `kind` of gain that any has."""
    shown = [name for name in options.first(most) if not math.isnan(options.ranked.loc[name, NET])]
    parts = {variant: parts_of(options, variant, by) for variant in shown}
    labels = PARTIES if by == "party" else KINDS
    names = [name for name in labels if any(name in its for its in parts.values())]
    rows = []
    for variant, its in parts.items():
        step = parts_step(options, variant, its)
        amounts = (round(its.get(name, 0.0) / step) * step for name in names)
        cells = [Cell(rounded(each, step, sign=True), "", verdict_of(each)) for each in amounts]
        rows.append([options.label(variant), *cells])
    caption = (
        "Gains and losses a year. But for rounding, a row adds up to the option’s net benefit."
    )
    caption = f"{caption} {_who_they_are(names)}".strip()
    return TextTable(
        ["Option", *(typeset(labels[name]) for name in names)], rows, caption, f"by-{by}"
    )


def appraisal_period(options: Options) -> str:
    """As in ``Over 10 years, discounted at 3.5%``."""
    values = options.result.appraisal_values
    rate = f", discounted at {100 * values.discount_rate:g}%" * bool(values.discount_rate)
    return f"Over {counted(values.years, 'year')}{rate}"


def present_value(options: Options, variant: str) -> str:
    """An option's net present value, which is as uncertain as its net benefit."""
    row, (low, high) = options.ranked.loc[variant], options.range(variant)
    value = row["net_present_value"]
    return rounded(value, rounding_step(value, (high - low) * value / (row[NET] or math.nan)))


def ratio_text(ratio: float) -> str:
    """Two figures, or as many more as keep a ratio near 1 on its own side of 1."""
    if math.isnan(ratio):
        return "–"
    return rounded(
        ratio, 0.01 if abs(ratio - 1) < 0.05 else max(0.1, rounding_step(ratio, math.nan))
    )


def costs(options: Options, most: int) -> TextTable:
    """What each option spends and raises, and what that buys."""
    shown = options.ranked.loc[options.first(most)].dropna(subset=NET)
    columns: dict[str, Sequence[str]] = {
        "Option": [options.label(variant) for variant in shown.index],
        f"{options.spending} a year": [rounded(amount) for amount in shown[COST]],
    }
    caption = "Spending includes any cost of setting up, spread over the years."
    if shown["public_revenue_per_year"].round(2).any():
        columns["Charges raised a year"] = list(map(rounded, shown["public_revenue_per_year"]))
    if shown["benefit_cost_ratio"].notna().any():
        columns["Benefit–cost ratio"] = list(map(ratio_text, shown["benefit_cost_ratio"]))
        caption += " The ratio is what all gain for each 1 spent, so 1 breaks even."
    if options.result.appraisal_values.years > 1:
        columns["Net present value"] = [present_value(options, name) for name in shown.index]
        caption += f" {appraisal_period(options)}, the net benefits add up to the present value."
    return TextTable(list(columns), list(zip(*columns.values(), strict=True)), caption, "spending")


def lever_rows(options: Options, variant: str) -> pd.DataFrame:
    """The levers of an option that make any difference."""
    table = options.result.appraisal_levers
    rows = table[table["variant"] == variant]
    return rows[rows[[NET, COST, KM]].astype(float).round(2).ne(0).any(axis="columns")]


def levers(options: Options, variants: Sequence[str]) -> list[TextTable]:
    """Each lever's own part of some options, for those that have more than one."""
    rows = []
    for variant in variants:
        found = lever_rows(options, variant)
        for place, lever in enumerate(found.to_dict("records") if len(found) > 1 else ()):
            per_km = lever["cost_per_km_avoided"]
            rows.append(
                [
                    *[options.label(variant) * (not place)] * (len(variants) > 1),
                    typeset(lever["lever"]),
                    Cell(roughly(lever[NET]), "", verdict_of(round(lever[NET], 2))),
                    rounded(lever[COST]),
                    roughly(lever[KM]),
                    rounded(per_km, min(0.01, rounding_step(per_km, math.nan))),
                ]
            )
    header = [
        *["Option"] * (len(variants) > 1),
        *("Its parts", "Net benefit a year", f"{options.spending} a year"),
        *("Driving avoided, km a year", "Spent for each km avoided"),
    ]
    return [TextTable(header, rows, id="levers", labels=len(header) - 4)] if rows else []


def assumptions(options: Options, variant: str, most: int | None = None) -> list[TextTable]:
    """What an option is worth at both ends of each assumption, and where it breaks even."""
    ranges, rows = options.result.appraisal_ranges, []
    for row in ranges[ranges["variant"] == variant].iloc[:most].itertuples():
        key, tried, nets = row.assumption, "", "–"
        if row.low_value < row.high_value:
            ends = (float(f"{end:.3g}") for end in (row.low_value, row.high_value))
            tried = f"tried {setting_range(key, next(ends), next(ends), options.currency)}"
            step = max(
                rounding_step(net, abs(row.net_at_high - row.net_at_low))
                for net in (row.net_at_low, row.net_at_high)
            )
            nets = rounded_range(row.net_at_low, row.net_at_high, min(step, options.step(variant)))
        value, turn = (
            setting_value(key, each, options.currency)
            for each in (row.value, float(f"{row.switching_value:.2g}"))
        )
        rows.append([typeset(row.label), Cell(value, tried), nets, turn])
    whose = f" for {options.name(variant)}" * (len(options.ranked) > 1)
    header = [f"Assumption{whose}", "Value used", "Net benefit a year at the two ends"]
    return [TextTable([*header, "Breaks even at"], rows)] if rows else []


def appraisal_section(options: Options) -> ReportSection | None:
    """The tables that the first pages cut short or leave out."""
    if options.leader is None:
        return None
    count, nets = len(options.ranked), options.ranked[NET].dropna()
    shown = [variant for variant in options.first(_MOST_IN_FULL) if variant in nets]
    tables: dict[str, list[TextTable]] = {}
    if count > MOST_OPTIONS:
        every = ranking(options, _MOST_IN_FULL), costs(options, _MOST_IN_FULL)
        tables["The options"] = [*every, parts_by_option(options, _MOST_IN_FULL, "party")]
    if count > 1:
        tables["What each net benefit is made of"] = [
            parts_by_option(options, _MOST_IN_FULL, "kind")
        ]
        tables["What each lever does"] = levers(options, shown)
    ranges = [table for variant in shown for table in assumptions(options, variant)]
    if count > 1 or any(len(table.rows) > MOST_ASSUMPTIONS for table in ranges):
        tables["Every assumption"] = ranges
    cut = f" Of {count:,} options, the best {len(shown)} are shown." * (count > _MOST_IN_FULL)
    # The first pages have tables of the same kinds, and an id must be unique.
    cards = {
        title: [table._replace(id=table.id and f"all-{table.id}") for table in some]
        for title, some in tables.items()
        if some
    }
    section = ReportSection(
        id="appraisal",
        title="The appraisal in full",
        link="Appraisal",
        lead=f"A year’s figures for all travellers, against doing nothing.{cut}",
        template="tables.html",
        content={"tables": cards, "folded": ["Every assumption"]},
    )
    return section if cards else None


def sources_section(settings: dict[str, Any]) -> ReportSection | None:
    """Where each of a preset's values comes from. Those that were assumed stand first."""
    found = sorted(preset_values_in(settings).items(), key=lambda item: item[1].basis)
    rows = [
        [
            Cell(capital(setting_name(key)), f"{value.source} {value.url}".strip()),
            setting_value(key, value.value, currency_of(settings)),
            capital(value.basis),
        ]
        for key, value in found
    ]
    title = "The preset’s values that were used"
    table = TextTable(["Setting", "Value", "Basis"], rows, id="sourced")
    section = ReportSection(
        id="sources",
        title="Where the values come from",
        template="tables.html",
        content={"tables": {title: [table]}, "folded": [title]},
        is_technical=True,
    )
    return section if rows else None
