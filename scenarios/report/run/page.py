"""A run's page: which sections it has, in which order, and what the plainer of them hold.

To add a section, write a function from the run's tables to a `ReportSection`, or to `None` where
it does not apply, and name it in `SECTIONS`. To add something to the map, write one that returns a
list of `MapLayer`, and name it in `LAYERS`.
"""

from collections.abc import Callable
from functools import partial

from scenarios.report.appraisal import appraisal_section, sources_section
from scenarios.report.charts import Chart
from scenarios.report.first_pages import first_pages_html
from scenarios.report.page import ReportSection, render, report_page
from scenarios.report.run import findings, lots, week
from scenarios.report.run.charts import charts_of
from scenarios.report.run.commuting import commute_section, is_commute
from scenarios.report.run.replay import MapLayer, replay_section
from scenarios.report.run.traffic import traffic_checks, traffic_section
from scenarios.report.wording import currency_of, span_of, unusual_settings
from scenarios.tables.run import RunTables
from simulator import INDICATORS

_HEADLINES = "vehicle_km", "co2_kg", "cost", "occupancy", "journey_mean_s"
_FOR_COMMUTES = "cars", "vehicle_km", "co2_kg", "cost", "occupancy"
_OF_PLACES = "trips.", "roads.", "rides.meeting_points", "policy.home_zones"
_IN_NOTEBOOK = (
    *("trips", "rides", "match_rate", *_HEADLINES, "savings", "break_even_per_hour"),
    *("wait_mean_s", "public_cost", "gap", "full_gap", "hindsight_share"),
)


def _charts(result: RunTables, *names: str) -> dict[str, Chart]:
    """Those of the named charts that the run has."""
    makers = charts_of(result)
    return {name: makers[name](result) for name in names if name in makers}


def _day(result: RunTables) -> ReportSection:
    """The match rate stands above all three roles, since it is their weighted mean."""
    cards = _FOR_COMMUTES if is_commute(result) else _HEADLINES
    return ReportSection(
        id="day",
        title=f"The simulated {span_of(result.summary)}",
        link=f"The {span_of(result.summary)}",
        lead=" ".join(findings.day_sentences(result)),
        template="day.html",
        content={
            "match_rate": findings.indicator(result, "match_rate"),
            "roles": {
                who: findings.indicator(result, name)
                for role, who in findings.ROLES.items()
                if result.summary.get(name := f"{role}_match_rate") is not None
            },
            "headlines": [findings.indicator(result, name) for name in cards],
            "reference": findings.reference_of(result),
        },
        charts=_charts(result, "demand", "occupancy", "days", "daily_km"),
    )


def _map(result: RunTables) -> ReportSection:
    return replay_section(result, [layer for make in LAYERS for layer in make(result)])


def _travellers(result: RunTables) -> ReportSection:
    return ReportSection(
        id="travellers",
        title="What sharing meant for travellers",
        link="Travellers",
        template="travellers.html",
        content={"groups": findings.groups(result)},
        charts=_charts(result, "wait", "detour", "savings"),
    )


def _appraisal(result: RunTables) -> ReportSection | None:
    return appraisal_section(findings.options_of(result))


def _matching(result: RunTables) -> ReportSection:
    charts = _charts(result, "unmatched", "gaps", "gap")
    return ReportSection(
        id="matching", title="How well the matching did", charts=charts, is_technical=True
    )


def _sources(result: RunTables) -> ReportSection | None:
    return sources_section(result.settings)


def _warnings_counted(result: RunTables) -> list[str]:
    count = len(result.summary.get("warnings", []))
    return [f"Warnings that only the full report shows: {count}."] * bool(count)


def _details(result: RunTables, *, anonymous: bool = False) -> ReportSection:
    """Notes and warnings quote rows, and settings may name homes, so not all can be passed on."""
    summary, settings = result.summary, unusual_settings(result.settings)
    if anonymous:
        summary = summary | {"warnings": _warnings_counted(result), "notes": []}
        settings = {key: text for key, text in settings.items() if not key.startswith(_OF_PLACES)}
    return ReportSection(
        id="details",
        title="Every figure, note and setting",
        template="run_details.html",
        content={
            "rows": [findings.indicator(result, name) for name in INDICATORS if name in summary],
            "reference": findings.reference_of(result),
            "warnings": summary.get("warnings", []),
            "notes": summary["notes"],
            "currency": currency_of(result.settings),
            "settings": settings,
            "span": span_of(summary),
        },
        is_technical=True,
    )


SECTIONS: list[Callable[[RunTables], ReportSection | None]] = [
    _day,
    week.car_park_section,
    week.groups_section,
    week.left_out_section,
    lots.lots_section,
    _map,
    commute_section,
    traffic_section,
    _travellers,
    _appraisal,
    _matching,
    traffic_checks,
    _sources,
    _details,
]
"""What follows the first pages, in order."""

ANONYMOUS_SECTIONS: list[Callable[[RunTables], ReportSection | None]] = [
    _day,
    week.car_park_section,
    partial(week.groups_section, anonymous=True),
    partial(week.left_out_section, anonymous=True),
    lots.lots_section,
    _travellers,
    _appraisal,
    _matching,
    _sources,
    partial(_details, anonymous=True),
]
"""Those of an anonymous report. Name only a section that shows no id, point, route or street."""

LAYERS: list[Callable[[RunTables], list[MapLayer]]] = [lots.lot_layers]
"""What stands on the map beside the cars."""


def report_html(result: RunTables, *, anonymous: bool = False) -> str:
    """The whole page."""
    summary, kind = result.summary, week.privacy_note(result, anonymous=anonymous)
    warnings = _warnings_counted(result) if anonymous else summary.get("warnings", [])
    return report_page(
        summary["name"],
        first_pages_html(findings.answers(result), warnings, kind),
        [make(result) for make in (ANONYMOUS_SECTIONS if anonymous else SECTIONS)],
        f"Simulated with ridebid {summary['ridebid_version']}.",
    )


def notebook_html(result: RunTables) -> str:
    """The verdict, and a table of the day's main indicators."""
    return render(
        "run_notebook.html",
        name=result.summary["name"],
        verdict=findings.answers(result)["best"].sentences,
        days=len(result.days),
        span=span_of(result.summary),
        reference=findings.reference_of(result),
        rows=[findings.indicator(result, name) for name in _IN_NOTEBOOK if name in result.summary],
    )
