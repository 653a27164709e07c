"""What a search's page adds to a study's: the frontier or the fit, and the candidates.

A search estimates each candidate from few runs, and the best estimate is likely to be a lucky
one. So the winner is run again on fresh seeds. Charts and tables keep the two kinds of figure
apart, and only those from fresh seeds reach the first pages.
"""

import numpy as np
import pandas as pd

from scenarios.report.appraisal import Options
from scenarios.report.charts import BLUE, CORAL, GREY, TEAL, Chart, Series, values
from scenarios.report.first_pages import ReportAnswer, first_pages_html
from scenarios.report.page import ReportSection, report_page
from scenarios.report.search.findings import Words, findings, winner_sentences
from scenarios.report.study import findings as study
from scenarios.report.study.page import footer, sections_of
from scenarios.report.tables import TextTable
from scenarios.report.wording import (
    capital,
    counted,
    currency_of,
    listed,
    setting_name,
    setting_value,
)
from scenarios.tables.search import BEST, EFFECT, SearchTables


def search_charts(search: SearchTables) -> dict[str, Chart]:
    """The frontier where there is a goal, and for a fit the misfit along each range."""
    if search.summary["goals"]:
        return {"frontier": _frontier(search)}
    ranges = [key for key, lever in search.summary["levers"].items() if "range" in lever]
    return {f"misfit_{key}": _misfit(search, key) for key in ranges}


def _labels(search: SearchTables, rows: pd.DataFrame) -> list[str]:
    columns = _levers(search, rows)
    lines = ([f"{name}: {text}" for text in texts] for name, texts in columns.items())
    return ["\n".join(candidate) for candidate in zip(*lines, strict=True)]


def _cost(search: SearchTables) -> tuple[str, int]:
    """What the goal is traded against, and the sign of a change for the worse in it."""
    summary = search.summary
    signs = {"maximise": -1, "minimise": 1, "at_least": -1, "at_most": 1}
    goal, *others = ((one["indicator"], signs[one["sense"]]) for one in summary["goals"])
    limits = [(one["indicator"], signs[one["side"]]) for one in summary["limits"]]
    limits.sort(key=lambda limit: not limit[0].startswith("public_cost"))
    choices = [one for one in (*others, *limits, ("public_cost", 1)) if one[0] != goal[0]]
    varied = (one for one in choices if search.candidates[one[0]].nunique() > 1)
    return next(varied, ("candidate", 1))


def _frontier(search: SearchTables) -> Chart:
    """Each candidate's effect against its cost, with a line through those that none beats."""
    words, goal = Words(search), search.summary["goals"][0]
    (cost, worse), name = _cost(search), goal["indicator"]
    is_costed, has_effect = cost != "candidate", goal.get("baseline_mean", 0) is not None
    scale = words.counted_in(name)[1]
    cost_scale = words.counted_in(cost)[1] if is_costed else 1
    tried, fresh = search.candidates, search.frontier
    numbers = fresh["variant"].map(tried.groupby("outcome")["candidate"].first())
    rows = pd.concat([tried, fresh.assign(candidate=numbers)], ignore_index=True)
    y = EFFECT * has_effect + name
    rows = rows.dropna(subset=[cost, y]).sort_values(cost, kind="stable")
    effect, is_fresh = scale * rows[y], rows["variant"].notna()
    is_allowed = rows["meets_limits"].eq(True) & rows["outcome"].ne("rejected")

    # A candidate is on the frontier if every cheaper one does less.
    merit = (effect if goal["sense"] == "maximise" else -effect).where(~is_fresh)[::worse]
    limits = [one for one in search.summary["limits"] if one["indicator"] == cost]
    if len(limits) < len(search.summary["limits"]):
        merit = merit.where(is_allowed)
    leads = merit > merit.fillna(-np.inf).cummax().shift(fill_value=-np.inf)
    low, high = (values(scale * rows[f"{y}_{end}"]) for end in ("low", "high"))
    series = [
        Series("On fresh seeds", CORAL, "dot", values(effect.where(is_fresh)), low, high),
        Series("Frontier", TEAL, "line", values(effect.where(leads))),
        Series("Candidate", BLUE, "dot", values(effect.where(is_allowed))),
        Series("Breaks a limit", GREY, "dot", values(effect.where(~is_allowed & ~is_fresh))),
    ]
    return Chart(
        title=f"{words.label(name)} against {words.name(cost)}" if is_costed else words.label(name),
        note="Candidates are as the search estimated them, and luck flatters the best. Only the "
        "figures on fresh seeds, with their 95% interval, are fit to quote. The line joins only "
        "those that were tried, so a cheaper policy may do more than it shows.",
        labels=_labels(search, rows),
        positions=values(cost_scale * rows[cost]),
        limits=[(cost_scale * one["bound"], "Limit") for one in limits],
        series=[one for one in series if any(value is not None for value in one.values)],
        value_axis=words.axis(name, is_change=has_effect),
        label_axis=words.axis(cost) if is_costed else "Candidate, in the order tried",
        if_empty="No candidate has these figures.",
    )


def _misfit(search: SearchTables, key: str) -> Chart:
    """How far each candidate lies from the observed figures, along one of the fitted settings."""
    rows = search.candidates.dropna(subset="misfit").sort_values(key, kind="stable")
    is_best, fit = rows["outcome"] == BEST, search.summary["fit"]
    ends = fit["plausible"][key]["range"] if fit else []
    return Chart(
        title=f"Misfit along {setting_name(key)}",
        note="Each dot is a candidate, in which the other settings vary too. Between the dashed "
        "lines, some fit as well as the best.",
        labels=_labels(search, rows),
        positions=values(rows[key]),
        limits=[(end, "") for end in ends],
        series=[
            Series("Best", CORAL, "dot", values(rows["misfit"].where(is_best))),
            Series("Candidate", BLUE, "dot", values(rows["misfit"].mask(is_best))),
        ],
        value_axis="Standard errors from the observed",
        label_axis=capital(setting_name(key)),
    )


_MOST_CANDIDATES, _LEADING = 200, 8
_OUTCOMES = {"rejected": "broke a limit on fresh seeds", "failed": "could not be run"}


def candidates_table(search: SearchTables, most: int) -> TextTable:
    """A row begins with the candidate's number and what became of it."""
    rows = search.candidates.head(most)
    outcomes = rows["outcome"].fillna("").replace(_OUTCOMES)
    outcomes = outcomes.mask(outcomes.eq("") & ~rows["meets_limits"], "breaks a limit")
    columns = {"Candidate": rows["candidate"].astype(str), "Outcome": outcomes}
    columns |= _levers(search, rows)
    if "misfit" in rows:
        columns["Misfit"] = _texts(rows["misfit"], "")
    words = Words(search)
    for name, is_change in _figures(search):
        scaled = words.counted_in(name)[1] * rows[EFFECT * is_change + name]
        columns[words.axis(name, is_change=is_change)] = _texts(scaled, "+" * is_change)
    return TextTable(list(columns), pd.DataFrame(columns).to_numpy().tolist(), labels=2)


def fresh_table(search: SearchTables) -> TextTable:
    """The winners on their fresh seeds or, for a fit, each figure beside the observed."""
    words, rows = Words(search), search.frontier
    if fit := search.summary["fit"]:
        figures = [
            [words.label(name), words.amount(name, one["observed"]), words.level(one)]
            for one in fit["figures"]
            for name in [one["indicator"]]
        ]
        return TextTable(
            ["On fresh seeds", "Observed", "Fitted (95% interval)"], figures, id="fresh"
        )
    columns = {"On fresh seeds": rows["variant"], **_levers(search, rows)}
    for name, is_change in _figures(search):
        column = EFFECT * is_change + name
        found = rows[[column, f"{column}_low", f"{column}_high"]].to_numpy(float)
        columns[words.label(name) + ", change" * is_change] = [
            str(words.estimate(name, *one, signed=True)) if is_change else words.amount(name, *one)
            for one in found
        ]
    return TextTable(list(columns), pd.DataFrame(columns).to_numpy().tolist(), id="fresh")


def _figures(search: SearchTables) -> list[tuple[str, bool]]:
    """Each figure's name, and whether it is shown as a change from the baseline."""
    summary = search.summary
    first = [(g["indicator"], g.get("baseline_mean", 0) is not None) for g in summary["goals"][:1]]
    others = [*summary["goals"][1:], *summary["limits"], *(summary["fit"] or {}).get("figures", ())]
    names = [one["indicator"] for one in others]
    is_spent = summary["goals"] and search.candidates["public_cost"].any()
    has_cost = any(name.startswith("public_cost") for name in (*names, *dict(first)))
    names += ["public_cost"] * bool(is_spent and not has_cost)
    return list(dict.fromkeys([*first, *((name, False) for name in names)]))


def _levers(search: SearchTables, rows: pd.DataFrame) -> dict[str, list[str]]:
    keys = list(search.summary["levers"])
    names = [capital(setting_name(key)) for key in keys]
    return {
        name if names.count(name) == 1 else key: [
            setting_value(key, value, currency_of(search.baseline)) for value in rows[key].tolist()
        ]
        for key, name in zip(keys, names, strict=True)
    }


def _texts(figures: pd.Series, sign: str) -> list[str]:
    decimals = sum(figures.abs().max() < limit for limit in (100, 10, 1))
    return ["–" if pd.isna(x) else f"{x:{sign}z,.{decimals}f}".replace("-", "−") for x in figures]


def options_of(search: SearchTables) -> Options:
    """The winner is spoken of even where the baseline is worth more: it is what was asked for."""
    return study.options_of(search, BEST, **{BEST: "the best policy found"})


def answers(search: SearchTables) -> dict[str, ReportAnswer]:
    """The finding stands in place of the verdict. Only a policy that was found has an appraisal."""
    summary = search.summary
    found = study.answers(search, options_of(search))
    levers = listed(map(setting_name, summary["levers"]))
    tried = f"A search tried {counted(summary['candidates'], 'setting')} of {levers}."
    if summary["best"] is None or summary["fit"]:
        question = "How well does it fit?" if summary["fit"] else "Which is best?"
        tables = [fresh_table(search)] if summary["best"] else []
        return {
            "compared": ReportAnswer(id="compared", question="What was tried?", sentences=[tried]),
            "best": ReportAnswer(
                id="best", question=question, sentences=findings(search), tables=tables
            ),
        }
    found["compared"].sentences.insert(0, f"{tried} The best was then simulated afresh.")
    found["best"].sentences[:0] = winner_sentences(search)
    return found


def _frontier_section(search: SearchTables) -> ReportSection:
    summary, fresh = search.summary, fresh_table(search)
    lead = f"{counted(summary['candidates'], 'candidate')} in {counted(summary['runs'], 'run')}."
    if summary["best"]:
        lead += (
            f" The best was then run beside the baseline on "
            f"{counted(search.replications, 'fresh seed')}, from which all its figures come."
        )
    return ReportSection(
        id="frontier",
        title="Cost against effect" if summary["goals"] else "The misfit along each setting",
        link="Frontier" if summary["goals"] else "Fit",
        lead=lead,
        template="search.html",
        content={"tables": [fresh] * bool(fresh.rows and not summary["fit"]), "more": None},
        charts=search_charts(search),
    )


def _candidates_section(search: SearchTables) -> ReportSection:
    table = candidates_table(search, _MOST_CANDIDATES)
    leading, more = table.rows[:_LEADING], table.rows[_LEADING:]
    return ReportSection(
        id="candidates",
        title="Candidates",
        lead="From the best, as the search estimated them. candidates.csv has them all.",
        template="search.html",
        content={
            "tables": [table._replace(rows=leading, id="leading")],
            "more": table._replace(rows=more, id="others") if more else None,
        },
        is_technical=True,
    )


def report_html(search: SearchTables) -> str:
    """A study's page, with the search's own sections before the others."""
    sections = sections_of(search, options_of(search))
    if search.summary["fit"]:
        sections = [section for section in sections if section and section.id != "appraisal"]
    return report_page(
        search.name,
        first_pages_html(answers(search), study.warnings_of(search)),
        [_frontier_section(search), _candidates_section(search), *sections],
        footer(),
    )
