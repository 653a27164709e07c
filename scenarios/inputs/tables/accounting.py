"""Accounting for every column and row of a table, so that nobody is lost or counted twice.

A column is used, or is shown to be no count by its name or its values, or the user is warned.
Rows that give the same places again differ in some dimension, such as year, sex or "estimate and
margin of error". Each dimension is resolved by what its labels say, or the user is warned.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import chain

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.inputs.modes import mode_named
from scenarios.inputs.notes import Floats, Mask, Notes, listed, paste, shown, tally
from scenarios.inputs.options import TableOptions
from scenarios.inputs.tables.grid import TOTAL, WITHHELD
from scenarios.inputs.tables.table import BLOCK, EVIDENCE_ROWS, Table, ignored_columns
from scenarios.inputs.values import as_text, is_blank, plain, read_numbers, words_of

_COUNT_WORDS = (
    "trips count counts flow flows demand volume weight weights wt wgt expansion factor workers "
    "commuters persons people residents jobs vehicles"
)
_SKIM_WORDS = (
    "time times traveltime tt ivt duration minutes mins dist distance distances km kms mile miles "
    "length cost costs fare fares skim skims speed logsum impedance"
)
# The first words rule a count out. The others do so unless the name also speaks of a count, or
# has a number in it, as "age 16 to 24" has.
_NEVER_COUNTS = (
    "id ids code cd moe margin error percent percentage pct share rate ratio mean median average "
    "avg index lat lon lng latitude longitude easting northing"
)
_ATTRIBUTES = (
    f"{_SKIM_WORDS} x y no nr key zone taz node link tract county state region area postcode zip "
    "year maxyear month week day weekday date hour minute min sec seconds s m timestamp age sex "
    "gender income type class category status flag purpose amount amt price fee tax toll tolls tip "
    "tips surcharge extra phone capacity lanes"
)
_NO_COUNT_LABEL = (
    r"(?i).*\b(margins? of error|moe|standard errors?|rse|confidence|(lower|upper).*"
    r"(ci|bound|limit))\b.*|margin|cv|percent(age)?s?|%|share"
)
_TOTAL_LABEL = (
    r"(?i)(totals?|all|both|persons|insgesamt|gesamt|zusammen|totaal|totale|ensemble|tous|ambos)\b"
    r"|.*\btotal$|_t$"
)
_YEAR = r"(?<!\d)((?:19|20)\d\d)(?!\d)"
_YEAR_NAME = r"(census|ref|reference|time|survey)?(years?|jahr|jaar|ann[ée]e|año|period(en)?|date)"
_VERSIONS = {"scenario", "iteration", "run", "variant", "measure", "statistic", "unit", "census"}
_MULTIPLES = (
    r"(?i)thousands?\b(?! (?-i:[A-Z]))|\b(x|×|in|en) ?1[ ,.']?000\b|(?<![\d,.])['’(]000s?\b"
    r"|\b000s\b|\(1[ ,.']?000s?\)|\b1,?000s\b|^ths\b|\btsd\b|tausend|milliers|duizend"
)
_ALSO_PLACES = "(?i)somme|soma|suma"
_MOST_CHOICES = 6  # that a warning offers to paste
_MOST_LABELS = 200  # A column with more is not searched for years or margins of error.


def is_count(name: str) -> bool:
    """Whether a name speaks of a number of trips or people, or of a survey's weight."""
    return not set(_COUNT_WORDS.split()).isdisjoint(words_of(name))


def is_skim(name: str) -> bool:
    """Whether a matrix is named as times, distances or costs, which "full time" is not."""
    words = re.sub(r"\b(full|part|day|night|lunch) ?time", "", " ".join(words_of(name))).split()
    joined = any(re.search("(time|dist|distance|cost)$", word) for word in words)
    return (joined or not set(_SKIM_WORDS.split()).isdisjoint(words)) and not is_count(name)


def names_no_count(name: str) -> bool:
    """Whether a column's name shows that it counts nobody."""
    words = set(words_of(re.sub(rf"(?i)(full|part)[\W_]?time|{_YEAR}", " ", name)))
    if "%" in name or words & set(_NEVER_COUNTS.split()) or re.search("[a-z]{4}id$", plain(name)):
        return True
    is_class = any(word.isdecimal() for word in words) or is_count(name)
    return bool(words & set(_ATTRIBUTES.split())) and not is_class


def numbers_in(table: Table, place: int) -> Floats | None:
    """A column's first numbers, if it holds mostly numbers. Withheld ones are NaN."""
    cells = table.head[place]
    if cells.dtype.kind not in "iuf":
        cells = as_text(cells)
    numbers = read_numbers(cells, None)
    given = ~is_blank(cells) & ~as_text(cells).str.match(WITHHELD).to_numpy(bool)
    numbers = np.where(given, numbers, np.nan)
    return numbers if 2 * np.isfinite(numbers).sum() > given.sum() else None


def possible_counts(table: Table, taken: Collection[int], options: TableOptions) -> list[int]:
    """The columns of numbers that are not in use, and that nothing shows to be no counts."""
    if "*" in options.ignore:
        return []
    settled = {*taken, *ignored_columns(table.header, options.ignore)}
    selecting = set(map(plain, options.rows))
    places = []
    for place, name in enumerate(table.header):
        if place in settled or plain(name) in selecting or names_no_count(name):
            continue
        if (numbers := numbers_in(table, place)) is None:
            continue
        steps = np.diff(numbers)
        numbers_rows = len(steps) and (steps == 1).all() and not is_count(name)
        is_index = numbers_rows or re.fullmatch(r"(unnamed\d+)?", plain(name))
        all_zero = not np.nanmax(numbers) and len(numbers) < EVIDENCE_ROWS
        are_years = np.isin(numbers, range(1950, 2100)).all() and not is_count(name)
        if not (is_index or all_zero or are_years or np.nanmedian(numbers) < 0):
            places.append(place)
    return places


def without_breakdowns(table: Table, places: list[int], total: int) -> list[int]:
    """Those of some columns that are not in a run which adds up to the total, as by sex or age."""
    if (whole := numbers_in(table, total)) is None:
        return places
    whole = np.nan_to_num(whole)
    parts = [np.nan_to_num(read_numbers(as_text(table.head[p]), None)).clip(0) for p in places]
    for first in range(len(places)):
        off = np.abs(np.cumsum(parts[first:], axis=0) - whole).sum(axis=1)
        if off[1:].min(initial=np.inf) <= 0.02 * whole.sum():
            rest = places[first + int(off[1:].argmin()) + 2 :]
            return places[:first] + without_breakdowns(table, rest, total)
    return places


def warn_of_unused(
    table: Table, places: Sequence[int], advice: str, options: TableOptions, notes: Notes
) -> None:
    """Warn of columns that may be counts. `advice` says how to use one."""
    if names := [table.header[place] for place in places]:
        notes.warn(
            f"Nothing in {listed(names)} is counted, although that holds numbers. {advice}. If it "
            f"is no count, say so in trips.ignore. {paste({'ignore': [*options.ignore, *names]})}"
        )


def warn_of_multiples(
    table: Table, places: Iterable[int], options: TableOptions, notes: Notes
) -> None:
    """Warn if the titles, or the names or units of the counts, say that they are thousands."""
    texts = [cell for row in table.titles for cell in row]
    texts += [text for p in places for text in (table.header[p], *table.units[p : p + 1])]
    texts += chain(*table.head_as_text(1))  # A column may give the unit of every row.
    said = [text for text in texts if re.search(_MULTIPLES, text.replace("_", " "))]
    if said and options.scale is None:
        notes.warn(
            f"{shown(said[0])} speaks of thousands, but the numbers are read as they stand. Set "
            f"trips.scale. {paste({'scale': 1000}, {'scale': 1})}"
        )


def earlier_years(table: Table, options: TableOptions, notes: Notes) -> list[str]:
    """The columns to leave out, where the same counts stand side by side for several years.

    The latest year is read, unless the user's settings name or ignore the columns of one.
    """
    hidden = ignored_columns(table.header, options.ignore)
    dated = {
        name: (found[1], stem)
        for place, name in enumerate(table.header)
        if place not in hidden and (found := re.search(_YEAR, name))
        if not names_no_count(stem := re.sub(_YEAR, "", name))
    }
    stems = Counter(stem for _, stem in dated.values())
    rivals = sorted({year for year, stem in dated.values() if stems[stem] > 1})
    if len(rivals) < 2:
        return []
    # A place keeps the year of its boundaries in its name, and has no twin.
    years = {
        name: year
        for name, (year, stem) in dated.items()
        if year in rivals and (stems[stem] > 1 or mode_named(name))
    }
    given = plain(str([options.columns, getattr(options, "modes", "")]))
    if named := {year for name, year in years.items() if plain(name) in given}:
        return [name for name, year in years.items() if year not in named]
    others = [[name for name in years if years[name] != year] for year in rivals[::-1]]
    notes.warn(
        f"The table has columns for {' and '.join(rivals)}, and only {rivals[-1]} is read. Choose "
        "the year by leaving the others out with trips.ignore. "
        + paste(*({"ignore": [*options.ignore, *names]} for names in others))
    )
    notes.found(ignore=[*options.ignore, *others[0]])
    return others[0]


def dimension_columns(
    table: Table, taken: Collection[int], options: TableOptions
) -> dict[str, int]:
    """The unused columns that may tell repeated rows apart, under the names ``by POSITION``."""
    # A dimension that may be summed over is still searched for its total and its margins.
    hidden = {*taken, *ignored_columns(table.header, [p for p in options.ignore if "*" in p])}
    places = [place for place in (*range(len(table.header)), BLOCK) if place not in hidden]
    is_unsaid = "*" not in options.ignore and table.kind != "OMX"
    return {f"by {place}": place for place in places if is_unsaid}


def counted_once(
    rows: pd.DataFrame,
    keys: list[str],
    people: pd.Series,
    table: Table,
    options: TableOptions,
    notes: Notes,
) -> pd.DataFrame:
    """Drop the rows that would count people again, and the columns of `dimension_columns`.

    Rows with equal `keys` are later added up. `people` is each row's count. Margins of error go,
    as do earlier years, and the parts of a total. Any other sum over a dimension is warned of.
    """
    unused = rows.filter(regex="^by ")
    rows, sizes = rows.drop(columns=unused.columns), unused.nunique()
    said = set(map(plain, [*options.rows, *options.ignore]))
    dimensions = []
    for column in sizes.index[sizes > 1]:
        name, labels = table.name(int(column.removeprefix("by "))), as_text(unused[column])
        is_code = labels.head(100).str.fullmatch(r"[-\d.]*").all()
        # A label goes before its code, and of the others the coarsest first.
        rank = is_code, (plain(name) in said) == is_code, sizes[column]
        dimensions.append((rank, name, labels))
    dimensions.sort(key=lambda dimension: dimension[0])
    # Each row's group holds the rows that nothing so far tells apart. Dropped rows leave it.
    group = rows.groupby(keys, dropna=False, sort=False).ngroup()
    is_survey = bool({"departure", "date"} & set(keys))  # Its rows differ in everything.
    for (*_, size), name, labels in dimensions:
        if size <= _MOST_LABELS and _splits(labels, group):
            group = group[_without_margins(name, labels[group.index], notes)]
        if size <= _MOST_LABELS and not is_survey and plain(name) not in said:
            group = group[_of_latest_year(name, labels[group.index], group, options, notes)]
    for _, name, labels in dimensions:
        if not _splits(labels, group):
            continue
        group = group[_parts_or_total(name, labels[group.index], group, people[group.index], notes)]
        is_open = not is_survey or re.fullmatch(_YEAR_NAME, plain(name)) or _is_version(name)
        if is_open and plain(name) not in said and _splits(labels, group):
            _warn_of_sum(name, people[group.index].groupby(labels).sum(), options, notes)
        group = group.groupby([group, labels[group.index]]).ngroup()
    if repeats := int(group.duplicated(keep=False).sum()):
        line = f"{repeats:,} rows share their origin and destination with another, and are added up"
        is_doubled = rows.loc[group.index].duplicated(keep=False).all() and len(rows) > 3
        if is_doubled and not options.ignore and not is_survey:
            notes.warn(f"{line}. Every row is there twice or more: was the table pasted in again?")
        else:
            notes.add(line)
    return rows.loc[group.index]


def _splits(labels: pd.Series, group: pd.Series) -> bool:
    """Whether some rows of one group differ in their labels, which makes those a dimension."""
    repeated = group[group.duplicated(keep=False)]
    return bool((labels[repeated.index].groupby(repeated).nunique() > 1).any())


def _is_version(name: str) -> bool:
    """Whether a dimension's labels are other accounts of the same people, and never parts."""
    return not _VERSIONS.isdisjoint(words_of(name))


def _without_margins(name: str, labels: pd.Series, notes: Notes) -> Mask:
    """Which rows are counts, and not margins of error or percentages, by their labels."""
    values = labels.unique().tolist()
    counts = [value for value in values if not re.fullmatch(_NO_COUNT_LABEL, value)] or values
    kept: Mask = labels.isin(counts).to_numpy()
    notes.count(f"Left out where {shown(name)} says that it is no count", ~kept, labels)
    return kept


def _of_latest_year(
    name: str, labels: pd.Series, group: pd.Series, options: TableOptions, notes: Notes
) -> Mask:
    """The rows of the latest year if the labels are years, and else all the rows."""
    values = sorted(labels.unique())
    years = {value: found[1] for value in values if (found := re.search(_YEAR, value))}
    are_years = len(years) == len(values) and len(set(years.values())) > 1
    if are_years and not re.fullmatch(_YEAR_NAME, plain(name)):
        is_of_people = re.search("(?i)birth|born|arriv|since|built|code|zip", name)
        are_years = len(values) <= 30 and not is_of_people and _splits(labels, group)
    if not are_years:
        return np.ones(len(labels), bool)
    latest_first = sorted(years, key=lambda value: (years[value], value), reverse=True)
    choices = [{"rows": options.rows | {name: value}} for value in latest_first[:_MOST_CHOICES]]
    notes.warn(
        f"The table has rows for {listed(values)} in {shown(name)}, and only {latest_first[0]} is "
        f"read. Choose with trips.rows. {paste(*choices)}"
    )
    notes.found(**choices[0])
    return np.asarray(labels == latest_first[0])


def _parts_or_total(
    name: str, labels: pd.Series, group: pd.Series, people: pd.Series, notes: Notes
) -> Mask:
    """Where a dimension has a total, keep that and not its parts, which may be rounded or few."""
    sums = people.groupby(labels).sum()
    largest = sums.index[sums >= 0.9 * sums.max()]
    named = [x for x in largest if re.match(_TOTAL_LABEL, x) and "other" not in words_of(x)]
    total = max(named, key=sums.get) if named else sums.idxmax()
    whole = people.where(labels == total, 0).groupby(group).transform("sum")
    is_part = (labels != total) & (whole > 0)
    if named:  # A label such as "both" is no total if others are often larger.
        is_total = (people - whole)[is_part].clip(lower=0).sum() <= 0.05 * sums[total]
    else:  # Under any name, a label is one if it equals the others' sum for pair after pair.
        off = people.where(labels == total, -people).groupby(group).sum().abs()
        is_total = len(sums) > 2 and len(off) > 2 and off.sum() <= 0.01 * sums[total]
    again: Mask = is_part.to_numpy() & bool(is_total)
    notes.count(f"Left out the parts of {shown(total)}, which is the total of {shown(name)}", again)
    return ~again


def _warn_of_sum(name: str, sums: pd.Series, options: TableOptions, notes: Notes) -> None:
    """Say that rows are added up over a dimension. Over scenarios and the like, refuse to."""
    labels = sums.sort_values(ascending=False, kind="stable").index[:_MOST_CHOICES]
    each = tally(sums[labels].to_dict())
    each += f" and {len(sums) - len(labels):,} more" * (len(sums) > len(labels))
    lines = paste(
        *({"rows": options.rows | {name: label}} for label in labels),
        {"ignore": [*options.ignore, name]},
    )
    text = (
        f"for the same places, the table has several values of {shown(name)}: {each}. Choose one "
        f"with trips.rows or, if they count different people, add them with trips.ignore. {lines}"
    )
    if _is_version(name):
        raise InputError(text)
    notes.warn(f"Rows are added up where, {text}")


def without_totals(cells: pd.DataFrame, ends: list[str], notes: Notes) -> pd.DataFrame:
    """Drop the rows in which a column of `ends` names a sum of zones, and not a zone."""
    totals = np.zeros(len(cells), bool)
    labels_of_totals = []
    for end in ends:
        names = set(cells[end].unique())
        sums = [
            name
            for name in names
            if (re.search(TOTAL, name) and not _is_a_place(name, cells, end))
            or name == "All"  # As pandas has it.
            or (name[:6].lower() == "total " and name[6:].removeprefix("for ") in names)
        ]
        totals |= cells[end].isin(sums).to_numpy()
        labels_of_totals += sums
    if totals.any():
        notes.add(f"The matrix's totals are left out: {listed(sorted({*labels_of_totals}), 5)}")
        # Between its subtotals, a spreadsheet's pivot table writes each label only once.
        for end, labels in cells[ends].items():
            if (blank := (labels == "") & ~totals).any():
                notes.count(f"Took a blank {end} as the one above it", blank.to_numpy())
                cells = cells.assign(**{end: as_text(labels.mask(blank).mask(totals, "").ffill())})
    return cells[~totals]


def _is_a_place(label: str, cells: pd.DataFrame, end: str) -> bool:
    """Whether a foreign word for a sum, such as Somme or SoMa, is a zone: it sums no others."""
    counts = cells.filter(regex="^(trips|mode |value )")
    if not re.fullmatch(_ALSO_PLACES, label) or counts.empty:
        return False
    numbers = np.nan_to_num(read_numbers(counts.iloc[:, 0], None))
    is_own = (cells[end] == label).to_numpy()
    return not np.isclose(numbers[is_own].sum(), numbers[~is_own].sum(), rtol=0.02)


def published(counts: pd.Series) -> pd.Series:
    """A column of counts, with those that the publisher withheld left blank."""
    if counts.dtype.kind != "O" and not (counts < 0).any():
        return counts
    text = as_text(counts)
    return text.mask(text.str.match(WITHHELD), "")
