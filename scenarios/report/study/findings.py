"""What a study found: its first pages, and its variants' days beside the baseline's.

In the appraisal the baseline is an option like any other, and all are set against doing nothing.
The effects, the map of who gains and the sensitivity are those of a simulated day, and set each
variant against the baseline.
"""

from collections.abc import Iterator

from scenarios.report.appraisal import Options
from scenarios.report.first_pages import Answer, answers_of
from scenarios.report.study.assumptions import robustness
from scenarios.report.study.gains import zone_names, zones_sentence
from scenarios.report.wording import (
    counted,
    currency_of,
    described,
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


def answers(study: StudyTables, options: Options | None = None) -> dict[str, Answer]:
    """The first pages, with the places that gain and lose, and any sensitivity tested."""
    options = options or options_of(study)
    found = answers_of(options)
    if options.leader in study.variants:
        found["who"].sentences += zones_sentence(study, options.leader)
    if tested := list(robustness(study)):
        found["rests"].sentences += tested
    return found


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
