"""What a table of trips is taken for: a list or a matrix, and which column is which.

The user's settings come first, then a known publisher's layout, then the usual names, and last
what the words in other names and the first values suggest.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, product

from scenarios.inputs.modes import (
    EVERYONE,
    Mode,
    labelled_modes,
    mode_named,
    propose_modes,
)
from scenarios.inputs.notes import Notes, listed, paste, shown, tally
from scenarios.inputs.options import TripOptions, altered
from scenarios.inputs.tables.accounting import (
    earlier_years,
    is_skim,
)
from scenarios.inputs.tables.columns import (
    END_WORDS,
    ENDS,
    end_named,
    leads_home,
    mapped_columns,
    missing,
    names_commuters,
    recognise,
)
from scenarios.inputs.tables.square import as_square, long_form
from scenarios.inputs.tables.table import Table, ignored_columns
from scenarios.inputs.trips.publishers import apply_layout
from scenarios.inputs.values import as_text, is_blank, plain, words_of

OF_ONE_TRIP = {"tripid", "tourid", "tripnum", "tripnumber", "personid"}
TRIPS_IN_TOUR = {"tripcount", "numtrips", "ntrips"}
_CLOCKS = "departure", "announced", "latest_arrival", "dropoff"
_MODE_WORDS = {"mode", "method", "means", "modes"}
_NO_PLACE = {"indicator", "hour", "lat", "lon", "lng", "latitude", "longitude", "x", "y"}
_NO_PLACE |= {"easting", "northing", "status", "type", "class", "sector", "industry", *_MODE_WORDS}
_COUNTS = (
    "s000 observation obsvalue value estimate est n number flows viajes viagens anzahl "
    "pendler aantal"
)
#: The parts of a US census's code of an area, and their digits.
CODE_PARTS = {"state": 2, "county": 3, "tract": 6}
POINT = r"(?i)^(?:SRID=\d+;)?\s*POINT\s*Z?\s*\(\s*(?P<lon>[^\s)]+)\s+(?P<lat>[^\s)]+)[^)]*\)$"
_HALF_OF_DAY = r"(?i)^(?:[ap]\.?\s?m\.?)?$"
_TWELVE_HOURS = r"(?:^|[\sT])(?:0?[1-9]|1[0-2])(?::?[0-5]\d(?::\d\d(?:\.\d+)?)?)?$"


@dataclass(frozen=True)
class Layout:
    """The reading of a table.

    Attributes
    ----------
    table, options
        The table in long form, and the user's options with what a publisher's layout adds.
    columns, modes
        The position of each of our columns, and the mode of each that counts one mode's people.
    commuters
        Whether the rows are journeys to work.
    drawn, is_hourly
        Whether it is a list whose departures are drawn from the profile, or within a given hour.
    """

    table: Table
    options: TripOptions
    columns: Mapping[str, int]
    modes: Mapping[int, Mode] = field(default_factory=dict)
    commuters: bool = False
    drawn: bool = False
    is_hourly: bool = False

    @property
    def is_matrix(self) -> bool:
        """Whether a row counts several trips."""
        return "trips" in self.columns or bool(self.modes)

    @property
    def has_times(self) -> bool:
        """Whether the source itself says when its trips leave."""
        return bool(self.columns.keys() & {"departure", "hour"} or self.table.period_s)

    @property
    def used(self) -> set[int]:
        """The positions of all the columns that are read."""
        return {*self.columns.values(), *self.modes}

    def name(self, ours: str) -> str:
        """The file's name for one of our columns, or nothing."""
        return self.table.header[self.columns[ours]] if ours in self.columns else ""

    def first_value(self, ours: str) -> str:
        rows = self.table.head_as_text(1)
        return rows[0][self.columns[ours]] if rows and ours in self.columns else ""

    def free(self) -> dict[int, str]:
        """The columns that are neither in use nor ignored by the user."""
        hidden = self.used | ignored_columns(self.table.header, self.options.ignore)
        return {place: name for place, name in enumerate(self.table.header) if place not in hidden}

    def with_columns(self, **changes: int | None) -> "Layout":
        """A copy in which some of our columns are added, moved or, by None, taken out."""
        columns = {**self.columns, **changes}
        return replace(
            self, columns={k: place for k, place in columns.items() if place is not None}
        )


def find_layout(table: Table, given: TripOptions, notes: Notes) -> Layout:
    """The likeliest reading of a table's columns, under the options that the user has `given`.

    A table is whole if the usual names and the user's give both ends, a count or a departure, and
    hours. It is then read as plain trips: no modes or commuters are guessed into it.
    """
    ends = {k: name for k, name in given.columns.items() if k not in ("trips", "usual_mode")}
    lacking = missing(recognise(table.header, given, mapped_columns(table, ends)))
    if lacking and (square := as_square(table)):
        table = long_form(square, given, notes)
        given = altered(given, columns={k: v for k, v in given.columns.items() if k not in ends})
    given = altered(given, ignore=(*given.ignore, *earlier_years(table, given, notes)))
    plainly = _recognised(table, given, {})
    is_whole = not missing(plainly.columns) and (plainly.has_times or given.profile is not None)
    layout = _columns_and_modes(table, given, notes, is_whole=is_whole)
    if layout.is_matrix and re.fullmatch(r"\d{4}", layout.first_value("date")):
        layout = layout.with_columns(date=None)  # It is the year of a census.
    layout = _with_times(_with_points(layout if is_whole else _with_code_parts(layout)), notes)
    names = table.titles[-1] if table.is_square else map(layout.name, layout.columns)
    is_census = not is_whole and (layout.options.to_work or names_commuters(names))
    commuters = bool(
        layout.modes
        or layout.columns.keys() & {"usual_mode", "shift_start"}
        or (layout.is_matrix and (is_census or given.mode_shares))
    )
    return replace(layout, commuters=commuters if given.to_work is None else given.to_work)


def _columns_and_modes(table: Table, given: TripOptions, notes: Notes, *, is_whole: bool) -> Layout:
    """Find our columns and those of the modes, from the surest evidence to the weakest.

    A publisher's layout and the usual names come first. Unless the table `is_whole`, its ends and
    its count are then looked for by the words in the remaining names.
    """
    table, options, published = apply_layout(table, given, notes)
    if is_whole and "usual_mode" in published:
        only_cars = set(table.labels(published["usual_mode"])) == {"car"}
        published = {k: p for k, p in published.items() if not (only_cars and k == "usual_mode")}
    layout, known = _recognised(table, options, published), published
    if _counts_trips_of_tour(layout):
        options = altered(options, columns=options.columns | {"trips": ""})
        layout = _recognised(table, options, known)
        layout = replace(layout, drawn=bool(options.profile) and not layout.has_times)
    elif not is_whole:
        known = _ends_by_words(layout, notes)
        known |= _total_by_words(layout, known.values()) | published
        layout = _recognised(table, options, known)
    used = not is_whole or table.is_square or bool(options.modes or given.to_work)
    layout = _with_modes(layout, notes, used=used)
    columns = layout.columns
    if layout.modes:  # Rows count people, so a bare "origin" is a zone and not a node.
        columns = _recognised(table, options, known, counted=True).columns
        columns = {ours: place for ours, place in columns.items() if place not in layout.modes}
    # Random draws depend on the order of the columns, so that order is part of a stored result.
    rank = {place: n for n, place in enumerate(published.values(), 1) if is_whole}
    return replace(layout, columns=dict(sorted(columns.items(), key=lambda c: rank.get(c[1], 0))))


def _recognised(
    table: Table, options: TripOptions, known: Mapping[str, int], *, counted: bool = False
) -> Layout:
    """The layout by the usual names, given the columns that are `known` or set by the user."""
    hidden = ignored_columns(table.header, options.ignore)
    header = ["" if place in hidden else name for place, name in enumerate(table.header)]
    known = {ours: place for ours, place in known.items() if ours not in options.columns}
    if table.kind == "OMX" and len(header) == 3 and not options.modes:
        known |= {"trips": 2}  # The only matrix, whatever its name.
    known |= mapped_columns(table, options.columns)
    return Layout(table, options, recognise(header, options, known, counted=counted))


def _counts_trips_of_tour(layout: Layout) -> bool:
    """Whether the column of counts is no flow, since each row is one person's trip."""
    names = set(map(plain, layout.table.header))
    is_unsaid = "trips" not in layout.options.columns
    return is_unsaid and plain(layout.name("trips")) in TRIPS_IN_TOUR and bool(names & OF_ONE_TRIP)


def _ends_by_words(layout: Layout, notes: Notes) -> dict[str, int]:
    """The ends that are still lacking, by the words in the other columns' names."""
    lacking = missing(layout.columns)
    names = {
        place: name
        for place, name in layout.free().items()
        if plain(name) == "home"
        or not (_NO_PLACE & set(words_of(name)) or mode_named(name) or is_skim(name))
    }
    # A code goes before a name, and a stronger word before a weaker one.
    ranked = sorted(
        (bool({"name", "label", "nm"} & set(words_of(name))), end[1], place, end[0])
        for place, name in names.items()
        if (end := end_named(name)) and end[0] in lacking
    )
    found = {end: place for *_, place, end in ranked[::-1]}
    numbered = [
        (first, second)
        for first, second in product(names, names)
        if (stem := re.fullmatch(r"(.*\D)1", plain(names[first])))
        and plain(names[second]) == f"{stem[1]}2"
    ]
    is_guess = bool(not found and numbered and set(ENDS) <= set(lacking))
    found = dict(zip(ENDS, numbered[0], strict=True)) if is_guess else found
    if len(found) == 2:
        pair = [names[found[end]] for end in ENDS]
        either = [dict(zip(ENDS, both, strict=True)) for both in (pair, pair[::-1])]
        lines = paste(*({"columns": layout.options.columns | ends} for ends in either))
        route = f"from {shown(pair[0])} to {shown(pair[1])}"
        advice = f"Say which is the origin in trips.columns. {lines}"
        if is_guess:
            notes.warn(f"Only their numbers suggest that trips lead {route}. {advice}")
        elif leads_home(*pair):
            notes.ask(f"trips {route} lead from work to home, unlike commuters' flows. {advice}")
    return {end: found[end] for end in ENDS[::-1] if end in found}


def _total_by_words(layout: Layout, taken: Collection[int]) -> dict[str, int]:
    """The column of counts, if there is neither one nor a departure."""
    free = {place: name for place, name in layout.free().items() if place not in taken}
    totals = [place for place, name in free.items() if mode_named(name) == Mode(EVERYONE)]
    totals += [p for word in _COUNTS.split() for p, name in free.items() if plain(name) == word]
    return {"trips": totals[0]} if totals and "departure" in missing(layout.columns) else {}


def _with_modes(layout: Layout, notes: Notes, *, used: bool) -> Layout:
    """Find a column of labels, or a column of counts for each mode. Unless `used`, only warn."""
    options, table = layout.options, layout.table
    if "usual_mode" in layout.columns or "usual_mode" in options.columns:
        return layout
    if (label := _label_column(layout)) is not None:
        if not used and len(set(map(mode_named, labels := table.labels(label)))) > 1:
            name = table.header[label]
            choices = ({"columns": options.columns | {"usual_mode": n}} for n in (name, ""))
            notes.warn(
                f"The column {shown(name)} is not used, so trips of every mode count as car trips: "
                f"{tally(labels)}. Use it in trips.columns, or leave it out with an empty name. "
                + paste(*choices)
            )
        return layout.with_columns(usual_mode=label) if used else layout
    is_list = (layout.drawn or "departure" in layout.columns) and not layout.is_matrix
    modes = {} if is_list and not options.modes else _mode_columns(layout)
    names = [table.header[place] for place in modes]
    if modes and not used:
        notes.warn(
            f"The modes ({listed(names)}) are not used: everyone counts as a car trip, and roles "
            "are drawn by demand.driver_share. To use them, name them in trips.modes. "
            + paste({"modes": propose_modes(names, {})})
        )
        return replace(layout, options=altered(options, ignore=(*options.ignore, *names)))
    return replace(layout, modes=modes)


def _mode_columns(layout: Layout) -> dict[int, Mode]:
    """The columns that each count the people of one mode."""
    options, free = layout.options, layout.free()
    for name in filter(None, chain(*options.modes.values())):
        layout.table.place(name, "a name in trips.modes")  # It must be there.
    own = mode_named(layout.name("trips"))
    if own and own.kind != EVERYONE and not options.modes and "trips" in options.columns:
        # The user asks for this mode's people alone, or for the plain sum of several columns.
        is_sum = any(ours.startswith("trips ") for ours in layout.columns)
        return {} if is_sum else {layout.columns["trips"]: own}
    named = labelled_modes(free.values(), options.modes)
    modes = {p: named[n] for p, n in free.items() if n in named and named[n].kind != EVERYONE}
    # Percentages stand for counts only where there are no counts.
    return {place: mode for place, mode in modes.items() if "%" not in free[place]} or modes


def _label_column(layout: Layout) -> int | None:
    """The column that names each row's mode: by its name or, in a matrix, by all its labels."""
    table, mapping, free = layout.table, layout.options.modes, layout.free()
    named = [
        p for p, name in free.items() if _MODE_WORDS & set(words_of(name)) and not mode_named(name)
    ]
    known = {p: len(labelled_modes(as_text(table.head[p]).unique()[:100], mapping)) for p in free}
    if named:
        return max(named, key=known.__getitem__)  # Of a code and its label, that is the label.
    for place in (place for place in free if known[place] and layout.is_matrix):
        labels = table.labels(place)
        kinds = [mode.kind for mode in labelled_modes(labels, mapping).values()]
        if "car_driver" in kinds and len(set(kinds)) > 1 and 2 * len(kinds) > len(labels):
            return place
    return None


def _with_code_parts(layout: Layout) -> Layout:
    """The US census gives an area as its state, its county within that, and perhaps its tract."""
    table = layout.table
    for end in ENDS:
        parts: dict[str, int] = {}
        for place, name in enumerate(table.header):
            for part in CODE_PARTS.keys() & words_of(name):
                is_code = as_text(table.head[place]).str.fullmatch(rf"0?\d{{0,{CODE_PARTS[part]}}}")
                if (end_named(name) or [""])[0] == end and is_code.all():
                    parts.setdefault(f"{end}_{part}", place)
        is_unsaid = not layout.options.columns.keys() & {end, f"{end}_zone"}
        is_whole = parts.keys() >= {f"{end}_state", f"{end}_county"}
        if is_unsaid and is_whole and layout.columns.get(f"{end}_zone") in parts.values():
            layout = layout.with_columns(**parts)
    return layout


def _with_points(layout: Layout) -> Layout:
    """Take an end from a column of WKT points, if it has no coordinates of its own."""
    if all(f"{end}_lat" in layout.columns for end in ENDS):
        return layout
    head = layout.table.head.head(100)
    points = [
        p for p in head if head[p].dtype.kind == "O" and as_text(head[p]).str.match(POINT).any()
    ]
    for end in ENDS:
        own = {ours: place for ours, place in layout.columns.items() if ours.startswith(end)}
        words = set(END_WORDS[end].split())
        named = [p for p in points if words & set(words_of(layout.table.header[p]))]
        if found := [place for place in own.values() if place in points] or named * (not own):
            layout = layout.with_columns(
                **{k: None for k, place in own.items() if place == found[0]}
            )
            layout = layout.with_columns(**{f"{end}_{axis}": found[0] for axis in ("lat", "lon")})
    return layout


def _with_times(layout: Layout, notes: Notes) -> Layout:
    """Find the further columns from which the departure of each row is made."""
    columns, names = layout.columns, {plain(name): p for p, name in layout.free().items()}
    is_single = columns.keys() & {"id", "role"} or OF_ONE_TRIP & set(
        map(plain, layout.table.header)
    )
    if "departure" not in columns:
        hours = {plain(layout.name("hour")): columns["hour"]} if "hour" in columns else names
        minutes = [
            (place, columns.get("minute", names.get(re.sub("hour|hr", unit, name), -1)))
            for name, place in hours.items()
            for unit in ("minute", "min")
            if "hour" in columns
            or re.fullmatch("(departure|depart|dep|start|pickup)?(hour|hr)", name)
        ]
        if clock := next((pair for pair in minutes if pair[1] not in (-1, pair[0])), None):
            layout = layout.with_columns(hour=None, departure=clock[0], minute=clock[1])
        elif layout.is_matrix or layout.drawn:
            return layout
        elif "hour" in columns and is_single:
            notes.add(f"Each trip leaves at a random time in its {shown(layout.name('hour'))}")
            return replace(layout, is_hourly=True).with_columns(
                hour=None, departure=columns["hour"]
            )
        elif arrivals := _arrival_columns(layout):
            name = shown(layout.table.header[arrivals[0]])
            notes.add(f"There are no departures: trips must arrive by {name}")
            unused = {ours: None for ours, place in columns.items() if place == arrivals[0]}
            layout = layout.with_columns(**unused, departure=arrivals[0], arrive_by=arrivals[0])
        else:
            return layout
    return _with_halves_of_day(layout, notes)


def _arrival_columns(layout: Layout) -> list[int]:
    """The columns that could say when a trip must arrive, the likeliest first."""
    known = [
        layout.columns[ours] for ours in ("latest_arrival", "dropoff") if ours in layout.columns
    ]
    return known + [
        place
        for place, name in layout.free().items()
        if "arriv" in plain(name) and as_text(layout.table.head[place]).str.contains(r"\d:\d").any()
    ]


def _with_halves_of_day(layout: Layout, notes: Notes) -> Layout:
    """A column of AM and PM belongs to the time before it, or else to the departure."""
    head = layout.table.head
    clocks = {layout.columns[name]: name for name in _CLOCKS if name in layout.columns}
    for place, theirs in layout.free().items():
        halves = as_text(head[place].head(200))
        if not (halves != "").any() or not halves.str.match(_HALF_OF_DAY).all():
            continue
        name = clocks.get(place - 1, "departure")
        times = as_text(head[layout.columns[name]])
        # Beside a 24-hour clock it names a model's period.
        fits = times[~is_blank(times)].str.contains(_TWELVE_HOURS).all()
        if fits and f"{name}_half" not in layout.columns:
            layout = layout.with_columns(**{f"{name}_half": place})
            notes.add(f"AM and PM of the {name} are taken from {shown(theirs)}")
    return layout
