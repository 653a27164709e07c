"""A staff list: the days, shifts, cars and willingness of an employer's people.

The list is first read and placed as any list of trips is, which leaves these columns as text.
Here they get their meaning. A row stays one row: the simulator makes a commute of each of its days.
"""

import re
import unicodedata
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.inputs.notes import Mask, Notes, shown
from scenarios.inputs.times import DAY_S
from scenarios.inputs.trips.reading import TripTable, with_more_notes
from scenarios.inputs.values import NO, YES

_LEAST_REST_S = 2 * 3600.0  # Between two shifts there must be time to go home and come back.
_LONG_SHIFT_S = 16 * 3600.0  # A longer one is more likely 5:00 written for 17:00.
_MOST_SKIPPED = 0.05

_WEEK, _WORKING_WEEK = 0b1111111, 0b0011111
_DAY_NAMES = (
    *("mondays lundi", "tuesdays mardi", "wednesdays weds mercredi", "thursdays r jeudi"),
    *("fridays vendredi", "saturdays samedi", "sundays dimanche"),
)
_PHRASES = {
    "weekdays?|workdays": "mon-fri",
    "weekends?": "sat-sun",
    "daily|every ?day|all( week| days)?": "mon-sun",
    "to|thru|through|till|until|au|a": "-",
    "and|et|du|only": " ",
}
_BLANKS = {"", "-", "na", "n/a", "#n/a", "nan", "null", "?"}


class WorkingDays(NamedTuple):
    """So many days a week, among those whose bit is set in `among`. Monday is the lowest bit."""

    among: int
    number: int


def is_staff_list(table: TripTable) -> bool:
    """Whether the rows are people with working days or shifts, and not single trips."""
    return bool({"days", "shift_start_s"} & set(table.frame))


def read_staff(table: TripTable) -> TripTable:
    """Give a placed staff list's columns their meaning, and skip the rows that have none.

    ``days`` becomes a bit set, and ``days_a_week`` says on how many of those the person works.
    ``has_car`` and ``willing`` become true or false, and everyone gets a ``usual_mode``.
    """
    staff = _StaffList(table.frame)
    staff.read_shifts()
    staff.read_days()
    staff.read_willingness()
    staff.read_cars()
    staff.name_sites()
    staff.skip_clashing_shifts()
    staff.sum_up()
    return with_more_notes(replace(table, frame=staff.rows), staff.notes)


def working_days(text: str) -> WorkingDays | None:
    """Read days as people type them: ``Mon Tue``, ``Mon-Fri``, ``mon,wed``, ``MWF`` or ``3``.

    A count of up to five is of days from Monday to Friday. Returns None for what cannot be read,
    or could be read in two ways: a lone ``T``, or ``1-5``, where the week may begin on Sunday.
    """
    text = unicodedata.normalize("NFKD", text).casefold()
    text = re.sub(r"[\u0300-\u036f]", "", re.sub(r"[\u2010-\u2015\u2212]", "-", text)).strip()
    if text in _BLANKS | {"none"}:
        return WorkingDays(0, 0)
    per_week = r"(?: ?(?:x|d|days?|jours?))?(?: ?(?:/|a|per|par) ?(?:w|wk|week|semaine))?"
    if count := re.fullmatch(rf"([0-7])(?:[.,]0+)?{per_week}", text):
        return WorkingDays(_WORKING_WEEK if int(count[1]) <= 5 else _WEEK, int(count[1]))
    if re.fullmatch("[01]{7}", text):
        return WorkingDays(int(text[::-1], 2), text.count("1"))
    for phrase, meaning in _PHRASES.items():
        text = re.sub(rf"\b({phrase})\b", meaning, text)
    if re.search(r"""[^-a-z\s,;/|+&.\[\]'"]""", text):
        return None
    words = [part for word in re.findall("[a-z]+|-", text) for part in _split(word)]
    among = _days_named(words) if len(words) <= 21 else None
    return None if among is None else WorkingDays(among, among.bit_count())


def _meanings(word: str) -> list[int]:
    """The days whose names begin so. A French name needs three letters."""
    return [
        day
        for day, names in enumerate(map(str.split, _DAY_NAMES))
        if any(name.startswith(word) for name in names[: None if len(word) >= 3 else -1])
    ]


def _split(word: str) -> list[str]:
    """Take apart the names that are run together, as in ``MonTue`` and ``MWTh``."""
    if word == "-" or _meanings(word):
        return [word]
    parts = re.findall("mon?|tue?|wed?|thu?|fri?|sat?|sun?|[mtwrfs]", word)
    return parts if "".join(parts) == word else [word]


def _days_named(words: list[str]) -> int | None:
    """The bit set of some days and ranges. A letter for two days is read by its place in order."""
    meanings = [_meanings(word) for word in words if word != "-"]
    shape = "".join("-" if word == "-" else "d" for word in words)
    if not re.fullmatch("d(-?d)*", shape) or sum(len(days) > 1 for days in meanings) > 4:
        return None
    readings = list(product(*meanings))
    if len(readings) > 1:
        readings = [days for days in readings if all(a < b for a, b in pairwise(days))]
    if len(readings) != 1:
        return None
    days, among = readings[0], 0
    for run in re.findall("d(?:-d)*", shape):
        named, days = days[: run.count("d")], days[run.count("d") :]
        # Two names make a range, which may pass Sunday. In Mon-Wed-Fri the dashes only separate.
        if len(named) == 2:
            named = tuple((named[0] + day) % 7 for day in range((named[1] - named[0]) % 7 + 1))
        for day in named:
            among |= 1 << day
    return among


class _StaffList:
    """The rows of a list while they are read, and what the user is told of that."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows, self.notes = rows.copy(), Notes()
        self._usable_at_first = int(self._usable.sum())
        if "person" in rows:  # A home that was drawn in a zone is one home, on all of the rows.
            by_zone = rows[self._usable & rows["origin_lat"].isna() & (rows["origin_node"] == "")]
            homes = by_zone.groupby(["person", "origin_zone"])["origin"].transform("first")
            self.rows.loc[homes.index, "origin"] = homes

    @property
    def _usable(self) -> Mask:
        return np.asarray(self.rows["skip_reason"] == "")

    def _first(self, rows: Mask, column: str | None = None) -> str:
        row = self.rows.iloc[int(rows.argmax())]
        return shown(row["id"]) + (f", with {shown(row[column])}" if column else "")

    def _skip(self, reason: str, rows: Mask, column: str | None = None) -> None:
        if (rows := rows & self._usable).any():
            self.notes.add(f"First skipped for {reason}: {self._first(rows, column)}")
            self.rows.loc[rows, "skip_reason"] = reason

    def read_shifts(self) -> None:
        """A shift that ends no later in the day than it starts runs over midnight."""
        rows = self.rows
        if "shift_start_s" not in rows:
            return
        start_s = rows["shift_start_s"]
        if "arrive_by_s" not in rows:
            is_late = (start_s <= rows["departure_s"]).to_numpy()
            self._skip("departure not before the shift", is_late)
            rows["latest_arrival_s"] = np.fmin(rows["latest_arrival_s"], start_s)
        if "shift_end_s" not in rows:
            return
        self._skip("no end of shift", rows["shift_end_s"].isna().to_numpy())
        length_s = DAY_S - (start_s - rows["shift_end_s"]) % DAY_S
        rows["return_s"] = rows["shift_end_s"] = start_s + length_s
        self._skip("a shift of under a quarter of an hour", (length_s < 900).to_numpy())
        if (is_long := (length_s > _LONG_SHIFT_S).to_numpy() & self._usable).any():
            self.notes.warn(
                f"Shifts of over 16 hours: {is_long.sum():,}, the first being that of "
                f"{self._first(is_long)}. Write 17:00 or 5 pm for five in the afternoon"
            )

    def read_days(self) -> None:
        """Turn each row's days into a bit set, and the number of them that are worked."""
        rows = self.rows
        if "days" not in rows:
            return
        codes, texts = pd.factorize(rows["days"])
        read = [working_days(text) or (-1, -1) for text in texts]
        among, number = np.array(read, np.int64)[codes].T
        self._skip("unreadable days", among < 0, "days")
        self._skip("no working days", number == 0)
        self._skip("a date as well as days", (rows["departure_s"] >= 2 * DAY_S).to_numpy())
        rows["days"], rows["days_a_week"] = among.clip(min=0), number.clip(min=0)
        self.notes.count(
            "Drew the days at random where only their number is given, from Monday to Friday if "
            "it is five or less",
            self._usable & (number < np.bitwise_count(among)),
        )

    def _yes_or_no(self, column: str) -> tuple[Mask, Mask]:
        """Where a column says yes, and where it is blank."""
        words = self.rows[column].str.casefold().str.strip(". ")
        is_known = words.isin(YES | NO | _BLANKS).to_numpy()
        self._skip(f"neither yes nor no under {column}", ~is_known, column)
        return words.isin(YES).to_numpy(), words.isin(_BLANKS).to_numpy()

    def read_willingness(self) -> None:
        """Read who would share a car. A blank counts as no."""
        if "willing" in self.rows:
            self.rows["willing"], is_blank = self._yes_or_no("willing")
            self.notes.count("Took a blank under willing as no", is_blank & self._usable)
            self.notes.add(
                "Only the willing take part, and demand.participation is a share of them"
            )

    def read_cars(self) -> None:
        """Without usual modes, whoever has a car is taken to drive it."""
        rows = self.rows
        has_modes, has_car = "usual_mode" in rows, np.ones(len(rows), bool)
        if "has_car" in rows:
            says_yes, is_blank = self._yes_or_no("has_car")
            has_car = rows["has_car"] = says_yes | (is_blank & has_modes)
            answer = "yes" if has_modes else "no"
            self.notes.count(f"Took a blank under has_car as {answer}", is_blank & self._usable)
        if not has_modes:
            if (rows["role"] == "passenger").any():
                has_car = has_car & (rows["role"] != "passenger").to_numpy()
            rows["usual_mode"] = pd.array(np.where(has_car, "car_driver", "other"), dtype="str")
            who = "Everyone" if has_car.all() else "Whoever has a car"
            self.notes.add(f"{who} is taken to drive to work today: the list has no usual_mode")
        cannot_drive = (rows["usual_mode"] == "car_driver").to_numpy() & ~has_car
        self.notes.count("Took a driver with no car as going by other means", cannot_drive)
        rows.loc[cannot_drive, "usual_mode"] = "other"

    def name_sites(self) -> None:
        """A site is known by its name in the list, or else by its zone, or else by a number.

        The name stands as the destination's zone, so that the levers for places can name it.
        """
        rows, usable = self.rows, self._usable
        site = rows.pop("site") if "site" in rows else rows["destination_zone"]
        site = site.groupby(site.str.casefold()).transform("first")
        named = site[usable & (site != "")].groupby(rows["destination"]).first()
        unnamed = rows["destination"][usable & ~rows["destination"].isin(named.index)]
        nodes = (
            unnamed.value_counts().sort_index().sort_values(ascending=False, kind="stable").index
        )
        names = {node: f"Site {number}" for number, node in enumerate(nodes, 1)}
        if len(names) == 1 and named.empty:
            names = {nodes[0]: "Workplace"}
        names |= named.to_dict()
        by_node = [names.get(node, "") for node in rows["destination"]]
        rows["destination_zone"] = site.where(site != "", by_node)

    def skip_clashing_shifts(self) -> None:
        """Keep a person's rows in order for as long as their shifts leave time to rest."""
        rows = self.rows
        if "days" not in rows:
            return
        start_s = rows.get("shift_start_s", rows["departure_s"])
        end_s = rows.get("shift_end_s", start_s)
        person = rows.get("person", rows["id"])
        may_clash = person.duplicated(keep=False) | (end_s - start_s > DAY_S - _LEAST_REST_S)
        kept: dict[str, list[tuple[int, float, float]]] = {}
        clashes = np.zeros(len(rows), bool)
        for row in np.flatnonzero(may_clash & self._usable):
            days = [day for day in range(7) if rows["days"].iat[row] >> day & 1]
            shifts = [(day, start_s.iat[row], end_s.iat[row]) for day in days]
            week = sorted([*kept.get(person.iat[row], []), *shifts])
            next_monday = [(week[0][0] + 7, *week[0][1:])]
            clashes[row] = any(
                day == next_day or (next_day - day) * DAY_S + starts_s - ends_s < _LEAST_REST_S
                for (day, _, ends_s), (next_day, starts_s, _) in pairwise(week + next_monday)
            )
            if not clashes[row]:
                kept[person.iat[row]] = week
        self._skip("two shifts in one day, or under two hours apart", clashes)

    def sum_up(self) -> None:
        """Say how many people, sites and shifts remain, and refuse a list with none."""
        staff = self.rows[self._usable]
        if staff.empty:
            causes = " ".join(line for line in self.notes.lines() if line.startswith("First"))
            raise InputError(
                f"No row of the staff list is usable. {causes} Write days as Mon Tue, Mon-Fri or "
                "a number of days a week, times as 07:30, and yes or no under has_car and willing."
            )
        if (skipped := self._usable_at_first - len(staff)) > _MOST_SKIPPED * len(self.rows):
            self.notes.warn(
                f"{skipped:,} of the staff list's {len(self.rows):,} rows are skipped for their "
                "days, shifts or answers. trips.csv gives each one's reason"
            )
        people, sites = staff.get("person", staff["id"]).nunique(), staff["destination_zone"]
        at = "one site" if sites.nunique() == 1 else f"{sites.nunique():,} sites"
        span = "for one day, since the list has no days"
        if "days" in staff:
            span = f"who work {staff['days_a_week'].sum():,} shifts a week"
        self.notes.add(f"Read a staff list of {people:,} at {at}, {span}")
