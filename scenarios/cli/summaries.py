"""A finished run, study or search in the terminal: one screen, or everything with ``--details``.

The sentences and tables are the report's own, so the two cannot disagree.
"""

from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

from scenarios.cli.terminal import messages, print_table, print_warning, results
from scenarios.report.appraisal import MOST_OPTIONS, Options, ranking
from scenarios.report.first_pages import ReportAnswer
from scenarios.report.run import findings as run_findings
from scenarios.report.run.charts import gaps_of
from scenarios.report.run.commuting import is_commute
from scenarios.report.search import page as search_page
from scenarios.report.study import findings as study_findings
from scenarios.report.study.assumptions import tested
from scenarios.report.study.gains import group_names
from scenarios.report.study.selection import headlines, span
from scenarios.report.tables import TextTable
from scenarios.report.wording import (
    capital,
    counted,
    currency_of,
    estimate,
    formatted,
    label_under,
    rounded,
    span_of,
    unit_of,
)
from scenarios.tables.run import RunTables
from scenarios.tables.search import SearchTables
from scenarios.tables.study import StudyTables
from scenarios.tables.totals import BY_RUN

_FIRST_OF_A_RUN = "match_rate vehicle_km co2_kg cost journey_mean_s"
_FIRST_OF_A_COMMUTE = "match_rate cars vehicle_km co2_kg delay_hours"
_MORE_OF_A_RUN = (
    "rides driver_match_rate passenger_match_rate either_match_rate vehicle_hours delay_hours "
    "occupancy savings time_lost_hours incentive wait_mean_s wait_p90_s passenger_detour_mean_s "
    "driver_detour_mean_s"
)
_MORE_OF_A_COMMUTE = (
    "rides parking_spaces_freed vehicle_hours car_driver_share car_passenger_share transit_share "
    "active_share riders_from_car riders_from_transit cost time_lost_hours"
)
_IF_ANY = (
    "members informal_passengers choice_error "
    "time_cost walk_mean_s stranded switched subsidy guarantee cash_out cost_per_car_removed tolls "
    "parking commission compensation"
)
_NEAREST_SHOWN, _TORNADOES_SHOWN = 3, 2
_MORE = "The report says who gains and what this rests on. So does --details."

# Not every terminal's code page has these.
_PLAIN = str.maketrans({"₂": "2", "−": "-"})


def print_run(result: RunTables, *, details: bool = False) -> None:
    """The verdict against doing nothing, and then the simulated day."""
    summary, answers = result.summary, run_findings.answers(result)
    _print_title(f"{summary['name']}: {counted(summary['trips'], 'trip')}")
    if details:
        _print_answers(answers)
    else:
        said = list(answers["best"].sentences)
        said += answers["costs"].sentences[:1] if "costs" in answers else []
        _print_sentences([*said, *_whether_cars_fit(answers)])
    results.print()
    _print_sentences(run_findings.day_sentences(result))
    _print_table(_indicators(result, details))
    if not details:
        results.print(_MORE, style="dim")
        return
    _print_table(_outcomes(result))
    if groups := run_findings.groups(result):
        _print_table(groups)
    if summary["rides"]:
        gaps = [[gap.cause, gap.figure, gap.beside] for gap in gaps_of(result)]
        _print_table(TextTable(["Lost by", "Share", "Measured against"], gaps, labels=3))


def print_summary(result: StudyTables, *, details: bool = False) -> None:
    """The verdict and the options in order."""
    runs = counted(len(result.runs), "run")
    totals, _ = result._appraisal_inputs
    if (further := len(totals.drop_duplicates(BY_RUN)) - len(result.runs)) > 0:
        runs += f" and {further:,} for the appraisal"
    options = study_findings.options_of(result)
    _print_study(result, runs, options, study_findings.answers(result, options), details)


def print_search(result: SearchTables, *, details: bool = False) -> None:
    """The finding, and the winner beside the baseline. With no winner, the nearest candidates."""
    runs = f"{result.summary['runs']:,} runs of candidates, and more on fresh seeds"
    tables = []
    if result.best is None:
        tables = [search_page.candidates_table(result, _NEAREST_SHOWN)]
    elif len(result.frontier) > 1:
        tables = [search_page.fresh_table(result)]
    options, answers = search_page.options_of(result), search_page.answers(result)
    _print_study(result, runs, options, answers, details, tables)


def _print_study(
    result: StudyTables,
    runs: str,
    options: Options,
    answers: Mapping[str, ReportAnswer],
    details: bool,
    tables: Iterable[TextTable] = (),
) -> None:
    for note in result.notes if details else ():
        messages.print(note, style="dim")
    reused = f", {result.reused:,} of them done before" * bool(result.reused)
    _print_title(f"{result.name}: {runs}{reused}")
    if details:
        _print_answers(answers)
        tables = [*tables, *_day_tables(result)]
    else:
        _print_sentences([*answers["best"].sentences, *_whether_cars_fit(answers)])
        tables = [*tables] or (
            [_ranking(result, options)] if "costs" in answers else answers["best"].tables
        )
    for table in tables:
        _print_table(table)
    if not details:
        results.print(_MORE, style="dim")
    for line in result.warnings:
        print_warning(line)


def _whether_cars_fit(answers: Mapping[str, ReportAnswer]) -> list[str]:
    return [fit.question, fit.sentences[0]] if (fit := answers.get("fit")) else []


def _ranking(study: StudyTables, options: Options) -> TextTable:
    """The first pages' ranking, with what each option costs in place of its CO2."""
    ranked = ranking(options, MOST_OPTIONS)
    spent = options.ranked.loc[options.first(MOST_OPTIONS), "public_cost_per_year"]
    rows = [
        [rank, str(name), str(net), rounded(cost), km]
        for (rank, name, net, km, _), cost in zip(ranked.rows, spent, strict=True)
    ]
    header, overflow_note = ["", "Option", "Net benefit", options.spending, "Km avoided"], ""
    if len(overflow := study_findings.cars_without_a_space(study)):
        header.append("No space")
        overflow_note = f" No space: the cars that find none, in a {span(study)}."
        for row, variant in zip(rows, spent.index, strict=True):
            row.append(formatted(overflow.get(variant), "count"))
    money = f", in {options.currency}" * bool(options.currency)
    left_out = len(options.ranked) - len(rows)
    return TextTable(
        header,
        rows,
        f"A year against doing nothing{money}.{overflow_note}"
        + f" The report has {left_out:,} more." * bool(left_out),
        labels=2,
    )


def _day_tables(result: StudyTables) -> Iterator[TextTable]:
    """Each variant's day beside the baseline's, or with no variants the baseline's own."""
    currency = currency_of(result.baseline)
    names = [name for name in headlines(result) if name != "net_benefit"]
    if not result.variants:
        rows = [
            [
                label_under(result.baseline, row.indicator),
                formatted(row.mean, unit := unit_of(row.indicator), currency),
                " to ".join(formatted(end, unit) for end in (row.low, row.high) if pd.notna(end)),
            ]
            for row in result.means[result.means["indicator"].isin(names)].itertuples()
        ]
        yield TextTable([f"A {span(result)}", "Baseline", "95% interval"], rows)
    for name in names if result.variants else ():
        effects, unit = result.effects.query("n > 0 and indicator == @name"), unit_of(name)
        rows = [
            [
                row.variant,
                *(formatted(mean, unit) for mean in (row.baseline_mean, row.variant_mean)),
                *estimate(row.difference, row.low, row.high, unit, currency)[:2],
            ]
            for row in effects.itertuples()
        ]
        label = f"{label_under(result.baseline, name)}, a {span(result)}"
        yield TextTable([label, "Baseline", "Variant", "Change", "95% interval"], rows)
    groups = group_names(result)
    rows = [
        [
            row.variant,
            groups[row.role],
            *estimate(row.money, row.money_low, row.money_high, "money", currency)[:2],
            estimate(row.time_s, row.time_low_s, row.time_high_s, "s").value,
        ]
        for row in result.gains_by_role.query("role != 'all'").itertuples()
    ]
    yield TextTable(["A trip saves", "Who", "Money", "95% interval", "Time"], rows, labels=2)
    for one in tested(result)[:_TORNADOES_SHOWN]:
        yield TextTable([one.chart.title, "Values", "Effects", "Share", "Turn"], one.rows, labels=2)


def _indicators(result: RunTables, details: bool) -> TextTable:
    summary, commutes = result.summary, is_commute(result)
    names = (_FIRST_OF_A_COMMUTE if commutes else _FIRST_OF_A_RUN).split()
    names += ["peak_parking", "parking_overflow"] * (result.parking is not None)
    if details:
        names += (_MORE_OF_A_COMMUTE if commutes else _MORE_OF_A_RUN).split()
        names += [name for name in _IF_ANY.split() if summary.get(name)]
    rows = [run_findings.indicator(result, name) for name in names if summary.get(name) is not None]
    return TextTable(
        [
            "",
            "In the week" if span_of(summary) == "week" else "On the day",
            capital(run_findings.reference_of(result)),
            "Change",
        ],
        [[row.label, row.value, row.solo, row.change] for row in rows],
    )


def _outcomes(result: RunTables) -> TextTable:
    """Every trip once: by what became of it, and why."""
    trips = result.trips
    is_outside = (trips["outcome"] == "unmatched") & ~trips["takes_part"]
    outcome = (
        trips["outcome"].replace("unmatched", "no match").mask(is_outside, "outside the scheme")
    )
    counts = trips.groupby([outcome, trips["reason"].fillna("")]).size()
    rows = [[capital(what), why, f"{count:,}"] for (what, why), count in counts.items()]
    return TextTable(["Trips", "Why", "How many"], rows, labels=2)


def _print_answers(answers: Mapping[str, ReportAnswer]) -> None:
    for answer in answers.values():
        results.print(f"\n{answer.question}", style="bold")
        figures = [
            f"{label}: {value} {note}".strip() + "." for label, value, note in answer.figures
        ]
        _print_sentences([*answer.sentences, *figures, *answer.notes])
        for table in answer.tables:
            _print_table(table)


def _print_title(title: str) -> None:
    results.print(f"\n{title}", style="bold")


def _print_sentences(sentences: Iterable[str]) -> None:
    results.print(" ".join(sentences).translate(_PLAIN))


def _print_table(table: TextTable) -> None:
    """Names stand to the left and figures to the right. A table with no rows is left out."""
    if not table.rows:
        return
    header, *rows = (
        [str(cell).translate(_PLAIN) for cell in row] for row in (table.header, *table.rows)
    )
    print_table(header, rows, labels=table.labels, end="")
    if table.caption:
        results.print(table.caption.translate(_PLAIN), style="dim")
