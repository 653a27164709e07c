"""An employer's week: the car parks against their spaces, the standing groups, and who has none.

A staff list holds people's homes, so the groups can be shown in two ways. The full report names
each member and draws each home. The anonymous one has only counts, in squares of the map that
hold several people each.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from scenarios.report import roads
from scenarios.report.charts import CORAL, GREY, TEAL, Chart, Series, clock, values
from scenarios.report.page import ReportSection
from scenarios.report.tables import Cell, TextTable
from scenarios.report.wording import counted, currency_of, formatted, listed, span_of, with_currency
from scenarios.tables.run import RunTables

FEWEST_IN_A_SQUARE = 5

_WEEKDAYS = "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"
_DAY_S = 86_400
_MOST_SITES = 6
_MOST_GROUPS = 2_000  # drawn on the map, which takes about a kilobyte each
_MOST_NAMES = 500  # listed under one reason
_SQUARES_KM = 1, 2, 4, 8, 16
_KM_A_DEGREE = 111.195

_WHAT_WOULD_HELP = {
    "not willing": "They said no in the staff list.",
    "not taking part": "They have not joined the scheme.",
    "outside the scheme": "The scheme is not open to their home or site.",
    "already shares a car": "They ride with someone today, and are left as they are.",
    "works at home": "They do not come in on any day.",
    "has no way home": "The list gives no end of their shift.",
    "has no cost to save": "They walk or cycle, so only a subsidy would make a ride worth it.",
    "no colleague in the scheme with the same hours": "More members on their shift would help.",
    "no colleague near enough for all to gain": "A longer detour, or more members, would help.",
    "colleagues gain more in other groups": "They could be in a group, but not in these ones.",
}


def is_week(result: RunTables) -> bool:
    return span_of(result.summary) == "week"


def privacy_note(result: RunTables, *, anonymous: bool) -> str:
    """Which kind of report this is. Only a list of staff, or their groups, call for saying so."""
    if anonymous:
        return "Anonymous report: it has no names, no exact points and no routes."
    if is_week(result) or result.groups is not None:
        return (
            "Full report: it names people and shows where they live. For one to pass on, use "
            "ridebid report --anonymous."
        )
    return ""


# The car parks


def _sites(result: RunTables) -> dict[str, pd.DataFrame]:
    """Each site's quarters of an hour, the site with the most cars first."""
    if result.parking is None:
        return {}
    sites = {str(name): rows for name, rows in result.parking.groupby("site", sort=False)}
    return dict(sorted(sites.items(), key=lambda site: -site[1]["solo_cars"].max()))


def _when(result: RunTables, time_s: float) -> str:
    return f"{_WEEKDAYS[int(time_s // _DAY_S) % 7]} " * is_week(result) + clock(time_s)


def fit_sentences(result: RunTables) -> list[str]:
    """Whether the cars fit in the spaces, and how many there are at most."""
    summary, sites = result.summary, _sites(result)
    if not sites:
        return []
    peak, usual = summary["peak_parking"], summary["solo_peak_parking"]
    most = f"The most cars at work at once are {peak:,}, against {usual:,} as usual."
    if (share := summary.get("sampled_share", 1)) < 1:
        most += (
            f" That is for a sample of {formatted(share, 'share')}, with that share of any spaces."
        )
    if summary["parking_overflow"] is None:
        return [most, "Set policy.parking_spaces to ask whether they fit."]
    short = {name: (rows["cars"] - rows["spaces"]).max() for name, rows in sites.items()}
    short = {name: round(cars) for name, cars in short.items() if cars > 0}
    spaces = round(np.nansum([rows["spaces"].iloc[0] for rows in sites.values()]))
    span = f"in the {span_of(result.summary)}"
    turned_away = f"A car finds no space {counted(summary['parking_overflow'], 'time')} {span}."
    if short:
        places = [f"{name} is {counted(cars, 'space')} short" for name, cars in short.items()]
        if len(places) > 4:
            places[3:] = [f"{len(places) - 3:,} more are short too"]
        return [f"No: at the busiest time, {listed(places)}.", most, turned_away]
    if summary["parking_overflow"]:
        return ["Not with so many bays reserved for carpools.", most, turned_away]
    unchecked = sum(rows["spaces"].isna().all() for rows in sites.values())
    if unchecked:
        unknown = f"No number of spaces is given for {counted(unchecked, 'other site')}."
        return [f"Yes, at the sites that have the {counted(spaces, 'space')}.", most, unknown]
    return [f"Yes: every car finds one of the {counted(spaces, 'space')}.", most]


def charts_of(result: RunTables) -> dict[str, Callable[[RunTables], Chart]]:
    """``parking`` is the site with the most cars, ``parking_2`` the next, and so on."""
    sites = list(_sites(result))[:_MOST_SITES]
    return {
        "parking" + f"_{number}" * (number > 1): partial(_parking_chart, site=site)
        for number, site in enumerate(sites, 1)
    }


def _parking_chart(result: RunTables, site: str) -> Chart:
    rows = _sites(result)[site]
    series = [
        Series("With the scheme and its policy", TEAL, "line", values(rows["cars"])),
        Series("Everyone going as usual", GREY, "line", values(rows["solo_cars"])),
    ]
    if rows["spaces"].notna().any():
        series.append(Series("Spaces", CORAL, "line", values(rows["spaces"])))
    times_s = rows["time_s"].tolist()
    ticks = [(float(at), clock(time_s)) for at, time_s in enumerate(times_s) if not time_s % 14_400]
    if is_week(result):
        noons = np.flatnonzero(rows["time_s"] % _DAY_S == _DAY_S / 2)
        ticks = [(float(at), day[:3]) for at, day in zip(noons, _WEEKDAYS, strict=True)]
    return Chart(
        title=f"Cars at {site or 'work'}",
        caption="The most in each quarter of an hour, whether or not they find a space.",
        note="A day’s name stands at its noon." * is_week(result),
        labels=[_when(result, time_s) for time_s in times_s],
        series=series,
        value_axis="Cars",
        ticks=ticks,
    )


def car_park_section(result: RunTables) -> ReportSection | None:
    """Each site's cars through the week, against its spaces."""
    if not (sites := _sites(result)):
        return None
    rows = []
    for name, quarters in list(sites.items())[: 5 * _MOST_SITES]:
        busiest = quarters.loc[quarters["cars"].idxmax()]
        spare = busiest["spaces"] - busiest["cars"]
        bays = f"{busiest['carpool_bays']:,.0f} for carpools" * bool(busiest["carpool_bays"] > 0)
        verdict = "" if np.isnan(spare) else "worse" if spare < 0 else "better"
        rows.append(
            [
                name or "All workplaces",
                Cell(formatted(busiest["spaces"], "count"), bays),
                formatted(quarters["solo_cars"].max(), "count"),
                Cell(formatted(busiest["cars"], "count"), _when(result, busiest["time_s"])),
                Cell(formatted(spare, "count").replace("-", "−"), "", verdict),
            ]
        )
    header = "Site", "Spaces", "Most cars, as usual", "Most cars, with the scheme", "To spare"
    caption = (
        "Shifts overlap, so the peak may be short. Only the cars of the people simulated count: "
        "take any spaces for visitors off first. parking.csv has every site."
    )
    return ReportSection(
        id="parking",
        title="The car parks",
        link="Parking",
        lead=" ".join(fit_sentences(result)[-2:]),
        template="car_parks.html",
        content={"sites": TextTable(header, rows, caption, "sites")},
        charts={name: make(result) for name, make in charts_of(result).items()},
    )


# The groups


def group_sentences(result: RunTables) -> Iterator[str]:
    """How many are in groups, and what that saves a member."""
    groups, ungrouped = result.groups, result.ungrouped
    if groups is None or ungrouped is None:
        return
    if groups.empty:
        yield "No standing group could be formed."
        return
    saved = (groups["alone_cost"] - groups["paid"]).groupby(groups["person"]).sum()
    currency, span = currency_of(result.settings), span_of(result.summary)
    yield (
        f"{saved.size:,} of {saved.size + len(ungrouped):,} people are in "
        f"{counted(groups['group'].nunique(), 'standing group')}."
    )
    yield (
        f"The median member pays {formatted(saved.median(), 'money', currency)} a {span} less "
        "than without the group."
    )


def _sizes(groups: pd.DataFrame, currency: str, span: str) -> TextTable:
    by_group = groups.assign(saved=groups["alone_cost"] - groups["paid"]).groupby("group")
    drivers = groups[groups["role"] == "driver"].groupby("group")["person"].nunique()
    each = pd.DataFrame({"days": by_group["weekday"].nunique(), "take_turns": drivers > 1}).assign(
        people=by_group["person"].nunique(), saved=by_group["saved"].sum()
    )
    rows = [
        [
            f"{people} people",
            f"{len(some):,}",
            f"{some['days'].mean():.1f}",
            f"{some['take_turns'].mean():.0%}",
            formatted(some["saved"].mean() / people, "money"),
        ]
        for people, some in each.groupby("people")
    ]
    header = "Groups of", "Groups", "Days that they run", "Take turns to drive"
    saved = with_currency(f"Saved by a member in a {span}", currency)
    return TextTable([*header, saved], rows, id="sizes")


def groups_section(result: RunTables, *, anonymous: bool = False) -> ReportSection | None:
    """The groups on the map: each with its timetable and fares, or only counted by area."""
    groups, network = result.groups, result._traffic.network
    if groups is None or groups.empty:
        return None
    sites = groups.drop_duplicates("site")[["site", "work_lat", "work_lon"]]
    data: dict[str, Any] = {
        "roads": roads.packed(network, roads.backdrop(network)),
        "sites": sites.round(2 if anonymous else 5).to_numpy().tolist()[: 5 * _MOST_SITES],
        "squares": _squares(groups) if anonymous else [],
        "groups": [] if anonymous else _timetables(groups),
    }
    note = "groups.csv has every timetable, with the points."
    if anonymous:
        note = (
            f"Each circle stands in the middle of a square of {_SQUARES_KM[0]} km or more in "
            f"which at least {FEWEST_IN_A_SQUARE} members live. Any others are not drawn."
        )
    elif groups["group"].max() > _MOST_GROUPS:
        note = f"The first {_MOST_GROUPS:,} are drawn. {note}"
    currency = currency_of(result.settings)
    return ReportSection(
        id="groups",
        title="Standing groups",
        link="Groups",
        lead=" ".join([*group_sentences(result), note]),
        template="groups.html",
        content={
            "has_names": not anonymous,
            "sizes": _sizes(groups, currency, span_of(result.summary)),
            "currency": currency,
        },
        scripts=("roads.js", "groups.js"),
        data=data,
    )


def _timetables(groups: pd.DataFrame) -> list[dict[str, Any]]:
    """Each group's members as [id, lat, lon], and its rows as the page's script reads them."""
    times = ["leaves_home", "arrives_at_work", "leaves_work", "arrives_home"]
    found = []
    for number, rows in groups[groups["group"] <= _MOST_GROUPS].groupby("group"):
        by_distance = rows.sort_values("leaves_home_s", key=lambda time_s: time_s % _DAY_S)
        members = by_distance.drop_duplicates("person")[["person", "home_lat", "home_lon"]]
        rows = rows.assign(member=pd.Index(members["person"]).get_indexer(rows["person"]))
        found.append(
            {
                "number": int(number),
                "site": rows[["work_lat", "work_lon"]].iloc[0].round(5).tolist(),
                "members": members.round(5).to_numpy().tolist(),
                "rows": rows[["weekday", "member", *times, "alone_cost", "paid"]]
                .round(2)
                .to_numpy()
                .tolist(),
            }
        )
    return found


def _squares(groups: pd.DataFrame) -> list[list[float]]:
    """The middle, side in km and members of each square. Where few live, squares are larger.

    The grid hangs on whole degrees, so that its place says nothing about anyone's home.
    """
    homes = groups.drop_duplicates("person")[["home_lat", "home_lon"]].to_numpy()
    km_a_degree = _KM_A_DEGREE * np.array([1, np.cos(np.radians(homes[:, 0].mean().round()))])
    squares = []
    for side_km in _SQUARES_KM:
        cells, cell, counts = np.unique(
            homes * km_a_degree // side_km, axis=0, return_inverse=True, return_counts=True
        )
        is_full = counts >= FEWEST_IN_A_SQUARE
        middles = ((cells + 0.5) * side_km / km_a_degree).round(3)
        squares += np.column_stack((middles, np.full(len(cells), side_km), counts))[
            is_full
        ].tolist()
        homes = homes[~is_full[cell.ravel()]]
    return squares


def left_out_section(result: RunTables, *, anonymous: bool = False) -> ReportSection | None:
    """Who is in no group, by the reason."""
    if (ungrouped := result.ungrouped) is None or ungrouped.empty:
        return None
    trips, people = result.trips, ungrouped.groupby("reason")["person"].agg(list)
    people = people.iloc[np.argsort(-people.map(len).to_numpy(), kind="stable")]
    sharing = set(trips["person"][trips["outcome"] == "matched"])
    rows = [
        [
            Cell(reason.capitalize(), _WHAT_WOULD_HELP.get(reason, "")),
            f"{len(ids):,}",
            f"{len(sharing.intersection(ids)):,}",
        ]
        for reason, ids in people.items()
    ]
    names = {
        reason.capitalize(): ", ".join(ids[:_MOST_NAMES]) + " and more" * (len(ids) > _MOST_NAMES)
        for reason, ids in people.items()
    }
    header = "Why", "People", "Of whom share a ride on some day"
    return ReportSection(
        id="ungrouped",
        title="Who is in no group, and why",
        lead="Members among them can still be matched day by day."
        + " ungrouped.csv lists them all." * (not anonymous),
        template="ungrouped.html",
        content={
            "reasons": TextTable(header, rows, id="reasons"),
            "names": {} if anonymous else names,
        },
    )
