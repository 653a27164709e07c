"""Reviewing a layout: saying which column is which, and what stays open or in doubt.

A column that is lacking becomes a question, and one that is left over is accounted for. Each
question and warning ends in the lines that would settle it.
"""

import re

from scenarios.inputs.modes import CARPOOL, explicit_modes, mode_named, propose_modes
from scenarios.inputs.notes import Notes, listed, paste, shown
from scenarios.inputs.tables.accounting import (
    is_count,
    possible_counts,
    warn_of_multiples,
    warn_of_unused,
    without_breakdowns,
)
from scenarios.inputs.tables.columns import ENDS, NAMES, REQUEST_NAMES, STAFF_NAMES, missing
from scenarios.inputs.trips.layout import OF_ONE_TRIP, TRIPS_IN_TOUR, Layout
from scenarios.inputs.values import as_text, is_blank, plain, words_of

_OF_DEPARTURE = {"earliest", "scheduled", "desired", "preferred", "planned", "tdep"}


def review_layout(layout: Layout, notes: Notes) -> None:
    """Say which column is which, ask for those that are lacking, and account for the others."""
    table, options = layout.table, layout.options
    theirs = {ours: layout.name(ours) for ours in layout.columns if not ours.endswith("_half")}
    if {"shift_start", "arrive_by"} <= theirs.keys():
        del theirs["departure"], theirs["arrive_by"]
    if not table.is_square:
        said = (
            k if plain(k) == plain(v) else f"{k.split()[0]} = {shown(v)}" for k, v in theirs.items()
        )
        notes.add(f"Columns recognised: {', '.join(said)}")
    if ignored := [name for p, name in enumerate(table.header) if name and p not in layout.used]:
        notes.add(f"Columns ignored: {listed(ignored)}")
    counts = possible_counts(table, layout.used, options)
    lacking = [
        k for k in missing(layout.columns) if k in ENDS or not (layout.modes or layout.drawn)
    ]
    if lacking:
        notes.ask(_question(layout, lacking, counts))
        return
    _check_staff_list(layout, notes)
    if "trips" in layout.columns:
        counts = without_breakdowns(table, counts, layout.columns["trips"])
    if layout.is_matrix:
        counted = [place for ours, place in layout.columns.items() if ours.startswith("trips")]
        warn_of_multiples(table, [*counted, *layout.modes], options, notes)
    advice = "To count by one, name it in trips.columns.trips"
    if layout.modes:
        advice = "If it counts a mode, name it in trips.modes"
    if "trips" in options.columns and not (layout.modes and "trips" in layout.columns):
        # The user has chosen among the columns that are plainly counts.
        counts = [
            p for p in counts if not (is_count(table.header[p]) or mode_named(table.header[p]))
        ]
    if not layout.is_matrix and OF_ONE_TRIP & set(map(plain, table.header)):
        counts = [p for p in counts if plain(table.header[p]) not in TRIPS_IN_TOUR]
    warn_of_unused(table, counts, advice, options, notes)
    _warn_of_rivals(layout, notes)
    _warn_of_modes(layout, notes)
    _record(layout, notes)


def _check_staff_list(layout: Layout, notes: Notes) -> None:
    """Ask where a staff list's people work, and warn of one that is read as a list of trips."""
    columns, options = layout.columns, layout.options
    has_workplace = any(ours.startswith("destination") for ours in columns)
    if "shift_start" in columns and not (has_workplace or options.sites):
        names = list(layout.table.labels(columns["site"])) if "site" in columns else ["Workplace"]
        notes.ask(
            "the staff list does not say where its people work. Add the columns work_lat and "
            "work_lon, or give each site's latitude and longitude in trips.sites. "
            + paste({"sites": {name: [0.0, 0.0] for name in names[:10] if name}})
        )
    if has_workplace and options.sites:
        notes.add("The list gives its workplaces, so trips.sites serves only rows that have none")
    days = [name for name in layout.free().values() if plain(name) in STAFF_NAMES["days"]]
    if days and "days" not in options.columns and "departure" in columns:
        shift = {"shift_start": layout.name("departure"), "shift_end": layout.name("dropoff")}
        is_shift = plain(shift["shift_start"]).startswith("start") and shift["shift_end"]
        week = {"days": days[0]} | (shift if is_shift else {})
        notes.warn(
            f"Each row is one trip that leaves at {shown(layout.name('departure'))}, and "
            f"{shown(days[0])} is not used. To simulate a week, name it in trips.columns. "
            + paste(*({"columns": options.columns | named} for named in (week, {"days": ""})))
        )


def _question(layout: Layout, lacking: list[str], counts: list[int]) -> str:
    """Ask for the columns that are lacking, with lines that are filled in by their order."""
    table, options = layout.table, layout.options
    free = {p: name for p, name in layout.free().items() if name and plain(name) != "id"}
    clocks = [p for p in free if as_text(table.head[p]).str.contains(r"\d:\d").any()]
    ends = [end for end in lacking if end in ENDS]
    places = [place for place in free if place not in clocks][: len(ends)]
    guess = (
        options.columns
        | dict.fromkeys(ends, "NAME")
        | dict(zip(ends, map(free.get, places), strict=False))
    )
    names = [table.header[place] for place in counts if place not in places]
    wanted = [f"{end}_lat and {end}_lon (or {end}_node, or {end}_zone)" for end in ends]
    choices: list[dict[str, object]] = [{"columns": guess}]
    other = ""
    if "departure" in lacking and not clocks and (names or options.profile or options.zones):
        wanted.insert(0, "the number of trips")
        other = " Counts by mode go in trips.modes, and the hours in trips.profile. If each row is "
        other += "one trip, name its time instead, as departure."
        totals = [*(names[:6] or ["NAME"]), *[names] * (len(names) > 1)]
        choices = [{"columns": guess | {"trips": total}} for total in totals]
        modes = propose_modes(names, {})
        choices += [{"modes": modes}] * (not ends and bool(modes.keys() - {"other"}))
    elif "departure" in lacking:
        wanted.insert(0, "departure")
        other = ' If this is a matrix, name its count instead, {trips = "NAME"}.'
        choices = [
            {"columns": guess | {"departure": free.get(p, "NAME")}} for p in clocks[:4] or [-1]
        ]
    if all(name[-1:].isdecimal() for name in table.header):
        other += " If those are values, add a header."
    return (
        f"found no column for {'; '.join(wanted)}. The columns are: {listed(table.header)}. Say "
        f"which is which in trips.columns.{other} Check these guesses first. {paste(*choices)}"
    )


def _warn_of_rivals(layout: Layout, notes: Notes) -> None:
    """Warn where an unused column, or a title, contradicts the reading."""
    table, options = layout.table, layout.options
    departure = layout.name("departure")
    rivals = [
        name
        for place, name in layout.free().items()
        if _OF_DEPARTURE.intersection(words_of(name))
        and not {"arrival", "dropoff", "delivery"} & set(words_of(name))
        and not is_blank(table.head[place]).all()
    ]
    if rivals and plain(departure) in REQUEST_NAMES and "departure" not in options.columns:
        notes.warn(
            f"Trips leave when they are booked, at {shown(departure)}. If {listed(rivals)} is "
            "their departure, name it in trips.columns.departure"
        )
    titles = [cell for row in table.titles for cell in row if table.is_square]
    skims = [text for text in titles if re.search(r"(?i)travel.times?|skim|minutes|distance", text)]
    if skims and "trips" not in options.columns:
        notes.warn(
            f"The matrix is read as trips, but {shown(skims[0])} suggests times or distances. If "
            f"they are trips, say so in trips.columns. {paste({'columns': {'trips': 'trips'}})}"
        )


def _warn_of_modes(layout: Layout, notes: Notes) -> None:
    """Warn of columns of modes whose names, which nobody has confirmed, may mislead."""
    if layout.options.modes:
        return
    names = {layout.table.header[place]: mode for place, mode in layout.modes.items()}
    pools = [name for name, mode in names.items() if mode.kind == CARPOOL]
    stems = {name: plain(re.sub(r"\d", "", name)) for name in names if name not in pools}
    if twins := [name for name, stem in stems.items() if list(stems.values()).count(stem) > 1]:
        notes.warn(
            f"The columns {listed(twins)} differ only in a number, and are added up. If they count "
            "the same people, leave some out with trips.ignore; if not, name them in trips.modes"
        )
    if pools and layout.table.kind == "OMX":
        notes.warn(
            f"The matrices {listed(pools)} are read as people. If they count cars, as those for an "
            "assignment do, name them under car_driver in trips.modes"
        )


def _record(layout: Layout, notes: Notes) -> None:
    """Keep the reading as the settings that give it without any guess."""
    names: dict[str, object] = {ours: layout.name(ours) for ours in layout.columns if ours in NAMES}
    counts = [layout.name(ours) for ours in layout.columns if ours.startswith("trips")]
    names |= {"trips": counts} if len(counts) > 1 else {}
    # These are made from other columns, and are found again in the same way.
    made = [f"{end}_zone" for end in ENDS if f"{end}_state" in layout.columns]
    made += ["departure"] * bool(
        layout.is_hourly
        or "arrive_by" in layout.columns
        or layout.name("departure") == layout.name("shift_start")
    )
    if not layout.table.is_square:
        given = {k: v for k, v in layout.options.columns.items() if k not in ENDS}
        notes.found(columns=given | {k: v for k, v in names.items() if k not in made})
    modes = [layout.table.header[place] for place in layout.modes]
    notes.found(modes=explicit_modes(modes, layout.options.modes))
    notes.settings["trips.to_work"] = layout.commuters
