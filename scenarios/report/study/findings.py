"""What a study found: its first pages, and its variants' days beside the baseline's.

In the appraisal the baseline is an option like any other, and all are set against doing nothing.
The effects, the map of who gains and the sensitivity are those of a simulated day, and set each
variant against the baseline.
"""

from collections.abc import Iterator

import pandas as pd

from scenarios.report.appraisal import MOST_OPTIONS, Options
from scenarios.report.first_pages import ReportAnswer, answers_of
from scenarios.report.study.assumptions import robustness
from scenarios.report.study.gains import zone_names, zones_sentence
from scenarios.report.study.selection import of_indicator, span
from scenarios.report.tables import TextTable
from scenarios.report.wording import (
    counted,
    currency_of,
    described,
    formatted,
    scheme_described,
)
from scenarios.tables.study import BASELINE, StudyTables


def options_of(study: StudyTables, chosen: str | None = None, **names: str) -> Options:
    """The baseline and its variants. `chosen` and `names` are as in `Options`."""
    currency, places = currency_of(study.baseline), zone_names(study)
    means = study.means[study.means["variant"] == BASELINE].set_index("indicator")["mean"]
    indicators = means.dropna().to_dict()
    descriptions = {BASELINE: scheme_described(study.baseline, indicators, places)} | {
        variant: f"The baseline, with {described(changes, currency, places)}."
        for variant, changes in study.variants.items()
    }
    return Options(
        result=study,
        settings=study.baseline,
        descriptions=descriptions,
        names={BASELINE: "the baseline", **names},
        indicators=indicators,
        chosen=chosen,
    )


def answers(study: StudyTables, options: Options | None = None) -> dict[str, ReportAnswer]:
    """The first pages, with the places that gain and lose, and any sensitivity tested."""
    options = options or options_of(study)
    found = answers_of(options)
    if options.leader in study.variants:
        found["who"].sentences += zones_sentence(study, options.leader)
    if tested := list(robustness(study)):
        found["rests"].sentences += tested
    if options.leader and len(cars_without_a_space(study)):
        found = {"compared": found["compared"], "fit": _fit(study, options)} | found
    return found


def cars_without_a_space(study: StudyTables) -> pd.Series:
    """The mean of each option that limits the spaces at work, in the simulated day or week."""
    return of_indicator(study.means, "parking_overflow")["mean"].dropna()


def _fit(study: StudyTables, options: Options) -> ReportAnswer:
    """The option with the highest net benefit need not be one whose cars fit."""
    assert options.leader is not None
    overflow, period = cars_without_a_space(study), span(study)
    name, cars = options.name(options.leader), overflow.get(options.leader)
    if cars is None:
        said = f"The spaces are not limited under {name}."
    elif round(cars):
        said = f"Not under {name}: a car finds no space {counted(round(cars), 'time')} a {period}."
    else:
        said = f"Yes, under {name}."
    sentences = [said]
    if len(overflow) > 1 and cars is not None and round(cars):
        fitting = [one for one in options.ranked.index if round(overflow.get(one, 1)) == 0]
        sentences[0] += (
            f" The best option under which they do is {options.name(fitting[0])}."
            if fitting
            else " Nor do they under any other."
        )
    peaks = of_indicator(study.means, "peak_parking")["mean"]
    rows = [
        [options.label(one), *(formatted(its.get(one), "count") for its in (peaks, overflow))]
        for one in options.first(MOST_OPTIONS)
    ]
    header = "Option", "Most cars at work at once", f"Cars that find no space, a {period}"
    tables = [TextTable(header, rows, id="overflow")] * (len(rows) > 1)
    return ReportAnswer(id="fit", question="Do the cars fit?", sentences=sentences, tables=tables)


def warnings_of(study: StudyTables) -> list[str]:
    """The study's own, after any word of runs that failed."""
    return [*_failures(study), *study.warnings]


def _failures(study: StudyTables) -> Iterator[str]:
    if count := len(study.failures):
        yield f"{counted(count, 'run')} failed, and the figures rest on the others."


def findings(study: StudyTables) -> list[str]:
    """The sentences of the first pages from the verdict on, for a notebook."""
    _, *found = answers(study).values()
    return [line for answer in found for line in (*answer.sentences, *answer.notes)]
