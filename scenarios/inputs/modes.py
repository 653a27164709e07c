"""Modes of travel: the names that censuses and models give them, and a census's split by mode."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.inputs.notes import Floats, Notes, listed, paste, shown, tally
from scenarios.inputs.values import plain, words_of

MODES = ("car_driver", "car_passenger", "transit", "active", "other")
#: Beside the modes, a census counts those who make no journey, and everyone.
NO_TRIP, EVERYONE = "no_trip", "total"
CARPOOL = "carpool"
CARPOOL_NOTE = "One in each carpool is its driver; a carpool of no stated size is taken as two"
# Where a name has words of several kinds, the earliest kind here wins.
_WORDS = {
    NO_TRIP: "home wfh telework teleworking telecommute remote unemployed not no",
    "other": "taxi taxicab taxis cab tnc hail hailing ridehail motorbike motorcycle motorcycles "
    "moped scooter escooter drt",
    CARPOOL: "carpool carpooled carpools carpooling vanpool hov shared sr",
    "transit": "transit public pt bus buses minibus coach train rail railroad railway underground "
    "metro subway tube tram streetcar trolley trolleybus ferry ferryboat dart luas loc lrf exp "
    "hvy com prm mix pnr knr schoolbus",
    "active": "active walk walked walking walks foot pedestrian bicycle bike cycle cycling cycled "
    "cyclist ebike",
    "car_passenger": "passenger passengers pass ride",
    "car_driver": "driver drivers driving drive drove drivealone sov",
    "car": "car cars van truck lorry auto automobile vehicle",
    "rest": "other others",
    EVERYONE: "all total totals everyone workers commuters persons people employed jobs "
    "insgesamt totaal",
}
_KIND = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_FILLER_WORDS = (
    "a an and as at by from in of on or the to with work worked working works mainly mostly only "
    "method methods means mode modes travel travelled transport transportation used categories "
    "category specification measures value estimate est count number n num trips flow alone "
    "person more light heavy elevated long distance commuter excluding including share did does "
    "go apply employment aged years under over motor private e free pay single workplace usual "
    "school sch main commute commuting company jog stated trip"
)
_FILLER = set(_FILLER_WORDS.split())
_NUMBERS = {"two": "2", "three": "3", "four": "4", "five": "5", "six": "6", "seven": "7"}
_JOINED = {
    first + second: [first, second]
    for first, seconds in {
        "car": "driver passenger",
        "drove": "alone",
        "drivealone": "free pay",
        "light": "rail",
        "on": "foot",
        "from": "home",
        "public": "transport transit",
        "all": "methods modes",
        "other": "method",
    }.items()
    for second in seconds.split()
}
# Censuses round or perturb each count on its own, so that sums are a little off.
_ROUNDING = 0.05


class Mode(NamedTuple):
    """One of `MODES`, `NO_TRIP`, `EVERYONE` or `CARPOOL`, with a carpool's size if it is stated."""

    kind: str
    occupants: float = 0
    #: Whether it says only "car", which may hold passengers too.
    any_car: bool = False


@lru_cache(4096)
def mode_named(name: str) -> Mode | None:
    """The mode of a column or a label. Every word must fit: "bus_minutes" counts no people."""
    name = re.sub(r"(?i)\(?(excluding|except)\b.*", "", unicodedata.normalize("NFKC", name[:200]))
    name = re.sub(r"(?i)motor[\W_]*(cycle|bike)s?", "motorcycle", name)  # It is no bicycle.
    words = [_NUMBERS.get(word, word) for word in words_of(name)]
    words = [word for part in words for word in _JOINED.get(part, [part])]
    if not all(word in _KIND or word in _FILLER or word.isdecimal() for word in words):
        return Mode(EVERYONE) if re.match(r"(?i)(total|all categories)( -|:)", name) else None
    kinds = {_KIND[word] for word in words if word in _KIND}
    if words[:1] == ["passenger"] and "car" in kinds:  # whatever else it lists, as a company's bus
        return Mode("car_passenger")
    kind = next((kind for kind in _WORDS if kind in kinds), None)
    if kind is None or ("share" in words and "ride" not in words) or words in (["no"], ["not"]):
        return None
    if words[-1] == "distance" or words[-2:] == ["not", "stated"]:
        return None
    if kind == CARPOOL:
        if len(seat := {"driver", "passenger"} & set(words)) == 1:
            return Mode(f"car_{seat.pop()}")
        sizes = [int(word) for word in words if word.isdecimal() and 2 <= int(word) <= 15]
        return Mode(CARPOOL, sum(sizes) / len(sizes) if sizes else 0)
    if kind == "car":
        return Mode("car_driver", any_car=True)
    return Mode("other" if kind == "rest" else kind)


def labelled_modes(labels: Iterable[str], mapping: Mapping[str, Sequence[str]]) -> dict[str, Mode]:
    """The mode of each label that is recognised, or is in `mapping`, which is ``trips.modes``."""
    mapped = {
        plain(name): mode._replace(any_car=False)
        for ours, theirs in mapping.items()
        for name in theirs
        if name and (mode := mode_named(ours))
    }
    modes = {
        label: mapped.get(plain(label))
        or mapped.get(re.sub(r"[.,]0+$", "", label))
        or mode_named(label)
        for label in labels
    }
    return {label: mode for label, mode in modes.items() if mode}


def propose_modes(
    labels: Iterable[str], mapping: Mapping[str, Sequence[str]]
) -> dict[str, list[str]]:
    """``trips.modes`` with more labels, each under the mode that its known words suggest.

    This is a guess for the user to correct, and is never used without them.
    """
    proposal = {ours: list(theirs) for ours, theirs in mapping.items()}
    for label in labels:
        known = [w for w in words_of(label) if w in _KIND or w in _JOINED or w.isdecimal()]
        mode = mode_named(" ".join(known)) or Mode("other")
        size = f"_{mode.occupants:.0f}" if mode.occupants else ""
        proposal.setdefault(mode.kind + size, []).append(label)
    return proposal


def describe_unknown(counts: Mapping[str, float], mapping: Mapping[str, Sequence[str]]) -> str:
    """Name every label that is no known mode with its count, and the line that would map them."""
    line = paste({"modes": propose_modes(counts, mapping)})
    return f"{tally(counts)}. Say what they are in trips.modes, and correct this guess. {line}"


def split_by_mode(
    places: pd.DataFrame, counts: Mapping[str, Floats], modes: Mapping[str, Mode], notes: Notes
) -> pd.DataFrame:
    """A row for each pair of places and usual mode, with its number of ``trips``.

    `counts` and `modes` go by the file's own names, and `places` has a row for each count.
    Subtotals are left out, and what a total has beyond the named modes is taken as other.
    """
    parts = {name: count for name, count in counts.items() if modes[name].kind != EVERYONE}
    total = next((name for name in counts if name not in parts), None)
    # Where the modes come to the total as they are, one that equals two others does so by chance.
    add_up = total is not None and np.allclose(sum(parts.values()), counts[total])
    if subtotals := [name for name in parts if not add_up and _is_subtotal(name, parts, modes)]:
        notes.add(f"Left out as sums of other modes: {listed(subtotals)}")
    parts = {name: count for name, count in parts.items() if name not in subtotals}
    if total:
        parts = _as_people(parts, counts[total], total, notes)
    else:
        _warn_of_overlap(parts, modes, notes)
    people = {kind: np.zeros(len(places)) for kind in (*MODES, NO_TRIP)}
    names: dict[str, list[str]] = {}
    for name in parts:
        names.setdefault(modes[name].kind, []).append(name)
        for kind, share in _shares(modes[name], notes).items():
            people[kind] += share * parts[name]
    read = "; ".join(f"{kind} = {listed(theirs)}" for kind, theirs in names.items())
    notes.add(f"Modes recognised (see trips.modes): {read}")
    if total:
        _fit_to_total(people, counts[total], total, notes)
    if staying := people.pop(NO_TRIP).sum():
        notes.add(f"People who work at home or do not travel, and are not trips: {staying:,.0f}")
    return pd.concat(
        places.assign(usual_mode=mode, trips=count)[count > 0] for mode, count in people.items()
    )


def _as_people(
    parts: dict[str, Floats], total: Floats, name: str, notes: Notes
) -> dict[str, Floats]:
    """Modes that come to 1, or to 100, in rows of any total are shares of that total."""
    named = np.sum(list(parts.values()), axis=0)
    if len(parts) < 2 or np.isnan(total).any() or np.allclose(named, total, rtol=_ROUNDING):
        return parts
    in_fractions = any((count % 1).any() for count in parts.values())
    for whole, possible in (1, in_fractions), (100, len(set(total)) > 1):
        if possible and np.allclose(named, whole, rtol=_ROUNDING):
            notes.add(f"The modes add up to {whole} in each row: they are shares of {shown(name)}")
            return {mode: count / named * total for mode, count in parts.items()}
    return parts


def _shares(mode: Mode, notes: Notes) -> dict[str, float]:
    """How a mode's people divide between our modes: a carpool has one driver."""
    if mode.kind != CARPOOL:
        return {mode.kind: 1}
    notes.add(CARPOOL_NOTE)
    drivers = 1 / (mode.occupants or 2)
    return {"car_driver": drivers, "car_passenger": 1 - drivers}


def _is_subtotal(name: str, counts: Mapping[str, Floats], modes: Mapping[str, Mode]) -> bool:
    """Whether a count, such as "public transport", repeats two or more finer ones."""
    mode = modes[name]
    kinds = ("car_driver", "car_passenger", CARPOOL) if mode.any_car else (mode.kind,)
    finer = [other for other in counts if other != name and modes[other].kind in kinds]
    if mode.any_car:
        finer = [n for n in finer if modes[n].any_car or not _is_subtotal(n, counts, modes)]
    if len(finer) < 2 or any(counts[other].sum() >= counts[name].sum() for other in finer):
        return False
    difference = np.abs(counts[name] - sum(counts[other] for other in finer))
    return bool(difference.sum() <= _ROUNDING * counts[name].sum())


def _fit_to_total(people: dict[str, Floats], total: Floats, name: str, notes: Notes) -> None:
    """Make the modes add up to the total, in each row that has one."""
    travelling = np.sum([people[mode] for mode in MODES], axis=0)
    named = travelling + people[NO_TRIP]
    total = np.where(np.isnan(total), named, total)
    if (named > total).any() and np.allclose(travelling, total):
        return  # This total leaves out those who stay at home.
    excess = np.maximum(named - total, 0).round(6)
    if excess.sum() > _ROUNDING * total.sum():
        raise InputError(
            f"the modes add up to {named.sum():,.0f} people, but {listed([name])} to "
            f"{total.sum():,.0f}. Is a mode counted twice? Name the columns in trips.modes, and "
            'leave a sum out with {total = "NAME"}; or name the total in trips.columns.trips.'
        )
    if excess.any():
        notes.add(
            f"Modes are scaled down to {listed([name])} where they add up to more: "
            f"{excess.sum():,.0f} people in all"
        )
        for kind in people:
            people[kind] *= 1 - np.divide(excess, named, out=np.zeros(len(named)), where=named > 0)
    if (rest := np.maximum(total - named, 0).round(6)).any():
        notes.add(f"{listed([name])} has {rest.sum():,.0f} beyond the named modes, taken as other")
        people["other"] += rest


def _warn_of_overlap(counts: Mapping[str, Floats], modes: Mapping[str, Mode], notes: Notes) -> None:
    """With no total to test by, "public transport" may still hold the "bus" beside it."""
    for name, count in counts.items():
        mode = modes[name]
        kinds = ("car_driver", CARPOOL) if mode.any_car else (mode.kind,)
        finer = [other for other in counts if other != name and modes[other].kind in kinds]
        is_broad = mode.any_car or re.search(
            "transit|publictransport|active|^all|total", plain(name)
        )
        if is_broad and finer and (count >= sum(counts[other] for other in finer)).all():
            notes.warn(
                f"{shown(name)} is added to {listed(finer)}, but may include them. If it does, "
                "leave one side out with trips.ignore or trips.rows"
            )


def explicit_modes(
    labels: Iterable[str], mapping: Mapping[str, Sequence[str]]
) -> dict[str, list[str]]:
    """``trips.modes`` with the labels that are recognised, as far as a key can say the same."""
    modes = {ours: list(theirs) for ours, theirs in mapping.items()}
    mapped = set(map(plain, chain(*mapping.values())))
    for label, mode in labelled_modes(labels, {}).items():
        if plain(label) not in mapped and not (mode.any_car or mode.occupants % 1):
            size = f"_{mode.occupants:.0f}" if mode.occupants else ""
            modes.setdefault(mode.kind + size, []).append(label)
    return modes
