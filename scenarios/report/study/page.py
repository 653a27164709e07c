"""A study's page: which sections it has, in which order, and the tables of a day's effects."""

import math
from functools import partial
from importlib.metadata import version
from typing import Any, NamedTuple

from scenarios.report.appraisal import Options, appraisal_section, sources_section
from scenarios.report.first_pages import first_pages_html
from scenarios.report.page import ReportSection, render, report_page
from scenarios.report.study.assumptions import assumptions_section
from scenarios.report.study.charts import charts_of
from scenarios.report.study.findings import answers, options_of, warnings_of
from scenarios.report.study.gains import gains_section
from scenarios.report.study.selection import foremost, headlines, moved, span
from scenarios.report.wording import (
    REFERENCES,
    Estimate,
    currency_of,
    estimate,
    formatted,
    is_sample,
    label_under,
    setting_texts,
    unit_of,
    unusual_settings,
    values_time,
    verdict,
)
from scenarios.tables.study import BASELINE, StudyTables

_MOST_VARIANTS, _MOST_IN_NOTEBOOK, _MOST_FAILURES = 200, 30, 20


class Effect(NamedTuple):
    """What a variant does to an indicator, over `n` replications."""

    before: str
    after: str
    change: Estimate
    n: int


def _mean(value: float, name: str, currency: str) -> str:
    return formatted(value, unit_of(name), currency)


def _effects(study: StudyTables, variants: list[str]) -> dict[str, dict[str, Effect]]:
    """By variant and indicator. A value without sharing is left out unless a variant moves it."""
    effects: dict[str, dict[str, Effect]] = {variant: {} for variant in variants}
    changed, currency = moved(study), currency_of(study.baseline)
    for row in study.effects[study.effects["variant"].isin(variants)].itertuples():
        name = row.indicator
        if row.n and (name in changed or not name.startswith(tuple(REFERENCES))):
            change = estimate(row.difference, row.low, row.high, unit_of(name), currency)
            means = (
                _mean(row.baseline_mean, name, currency),
                _mean(row.variant_mean, name, currency),
            )
            effects[row.variant][name] = Effect(*means, change, row.n)
    return effects


def _verdict(study: StudyTables, name: str, change: float) -> str:
    """A benefit that leaves out time may be none, so it is not shown as good."""
    is_unknown = name == "net_benefit" and change > 0 and not values_time(study.baseline)
    return "" if is_unknown else verdict(name, change)


def _overview(study: StudyTables, most_variants: int) -> dict[str, Any]:
    """What the tables of effects take. The net benefit that leads is the appraisal's alone."""
    variants, note = foremost(study, most_variants)
    means = study.means[study.means["variant"] == BASELINE].set_index("indicator")["mean"]
    currency = currency_of(study.baseline)
    names = [name for name in headlines(study) if name != "net_benefit"]
    return {
        "study": study,
        "note": note,
        "span": span(study),
        "baseline": {name: _mean(means.get(name, math.nan), name, currency) for name in names},
        "effects": _effects(study, variants),
        "label_of": partial(label_under, study.baseline),
        "verdict": partial(_verdict, study),
    }


def _effects_section(study: StudyTables, overview: dict[str, Any]) -> ReportSection:
    makers, has_charts = charts_of(study), len(study.variants) > 1
    return ReportSection(
        id="effects",
        title=f"A {span(study)} under each option, beside the baseline",
        link=f"A {span(study)}",
        lead=f"What each option changes in one simulated {span(study)}."
        + " These are the totals of the sample, and are not scaled up." * is_sample(study.baseline),
        template="effects.html",
        content=overview,
        charts={name: makers[name](study) for name in overview["baseline"] if has_charts},
    )


def _days_section(study: StudyTables) -> ReportSection | None:
    if study.days.empty:
        return None
    makers = {name: make for name, make in charts_of(study).items() if name.startswith("daily_")}
    return ReportSection(
        id="days",
        title=f"From {span(study)} to {span(study)}",
        link=f"{span(study).capitalize()} to {span(study)}",
        lead=f"A line is the mean{', and its band the 95% interval' * (study.replications > 1)}.",
        charts={name: make(study) for name, make in makers.items()},
    )


def _details_section(study: StudyTables, overview: dict[str, Any]) -> ReportSection:
    changes = {name: setting_texts(study.variants[name]) for name in overview["effects"]}
    return ReportSection(
        id="details",
        title="Every figure, note and setting",
        lead=f"Each variant’s indicators are those of a {span(study)}, and its benefits count "
        "from the baseline’s travellers going as usual.",
        template="study_details.html",
        content=overview
        | {
            "changes": changes,
            "currency": currency_of(study.baseline),
            "settings": unusual_settings(study.baseline),
            "failures": list(study.failures.head(_MOST_FAILURES).itertuples()),
        },
        is_technical=True,
    )


def sections_of(study: StudyTables, options: Options) -> list[ReportSection | None]:
    """What follows the first pages, in order."""
    overview = _overview(study, _MOST_VARIANTS)
    return [
        appraisal_section(options),
        _effects_section(study, overview),
        gains_section(study, _MOST_VARIANTS, options.leader),
        _days_section(study),
        assumptions_section(study),
        sources_section(study.baseline),
        _details_section(study, overview),
    ]


def footer() -> str:
    return f"Written by ridebid {version('ridebid')}."


def report_html(study: StudyTables) -> str:
    """The whole page."""
    options = options_of(study)
    first_pages = first_pages_html(answers(study, options), warnings_of(study))
    return report_page(study.name, first_pages, sections_of(study, options), footer())


def notebook_html(study: StudyTables, said: list[str]) -> str:
    """Some sentences and the table of effects, for a notebook."""
    return render("study_notebook.html", **_overview(study, _MOST_IN_NOTEBOOK), findings=said)
