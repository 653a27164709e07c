"""Reading a model's matrices of vehicles, such as those of cars and of trucks.

A census counts people by their mode, and only its car drivers are vehicles. A model's matrices
count vehicles already, in fractions, and each class takes its own room on the road. The two are
told apart by their names: matrices that are all named for vehicles, with a goods vehicle among
them, are classes. ``traffic.car_equivalents`` says so outright.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.inputs.notes import Notes, listed
from scenarios.inputs.values import words_of


class VehicleType(NamedTuple):
    """How many cars' room a vehicle takes, and the people aboard, who may open a carpool lane."""

    car_equivalent: float = 1.0
    occupancy: int = 1


# The car equivalents are our own round figures for level roads.
_USUAL = {"car": 1.0, "van": 1.0, "truck": 2.0, "bus": 2.0, "motorcycle": 0.5}
_WORDS = {
    "car": r"cars?|autos?|sov|da|drive ?alone|taxis?|pkw|voitures?|vl|(hov|sr) ?\d?",
    "van": r"vans?|lgvs?|lcvs?|light (trucks?|goods|commercials?)|vul",
    "truck": r"trucks?|trks?|lorry|lorries|hgvs?|hcvs?|ogv|freight|goods|heavy|lkw|pl|vracht",
    "bus": r"bus|buses|coach|coaches|psv",
    "motorcycle": r"motor ?(cycle|bike)s?|mopeds?|motos?|mc",
}
_OF_A_CENSUS = r"walk\w*|foot|(bi)?cycle\w*|bike|train|rail|transit|passengers?|home|other"
_PERIODS = r"am|pm|md|ip|op|ev|nt|ea|daily|day"
_TOTALS = r"totals?|all( vehicles)?|sum"
_ENDS = ["origin", "destination"]


def vehicle_types(
    cells: pd.DataFrame, car_equivalents: Mapping[str, float], notes: Notes
) -> dict[str, VehicleType]:
    """The matrices among the columns of `cells` that are to be loaded as classes, if any.

    Raises
    ------
    InputError
        If they are classes, but one has no known car equivalent or they are of several periods.
    """
    names = [str(name) for name in cells.columns.drop(_ENDS)]
    kinds = {name: _kind(name) for name in names}
    if not car_equivalents and (
        len(names) < 2
        or not {"van", "truck"} & set(kinds.values())
        or any(_has(_OF_A_CENSUS, name) for name in names if kinds[name] is None)
    ):
        return {}
    spelled = {_words(name): name for name in names}
    if unknown := [name for name in car_equivalents if _words(name) not in spelled]:
        raise InputError(
            f"traffic.car_equivalents names {listed(unknown)}, but the matrices are "
            f"{listed(names, 20)}."
        )
    given = {spelled[_words(name)]: room for name, room in car_equivalents.items()}
    if totals := [name for name in names if name not in given and _is_total(name, cells)]:
        notes.add(f"Left out as the sum of the other matrices: {listed(totals)}")
    names = [name for name in names if name not in totals]
    assumed = [name for name in names if name not in given]
    periods = {_has(_PERIODS, name) for name in names if given.get(name) != 0}
    unclear = [name for name in assumed if kinds[name] is None]
    if unclear or (assumed and len(periods - {""}) > 1):
        cause = f"{listed(unclear)} is no known vehicle" if unclear else "of several periods"
        lines = ", ".join(f'"{n}" = {given.get(n, _USUAL.get(kinds[n] or "", 1)):g}' for n in names)
        raise InputError(
            f"The matrices are classes of vehicle, but {cause}. Give the cars that each counts "
            f"as, and 0 to leave one out: traffic.car_equivalents = {{{lines}}}"
        )
    rooms = {name: given[name] if name in given else _USUAL[str(kinds[name])] for name in names}
    if unwanted := [name for name in names if not rooms[name]]:
        notes.add(f"Matrices left out by traffic.car_equivalents: {listed(unwanted, 20)}")
    types = {name: VehicleType(room, _occupancy(name)) for name, room in rooms.items() if room}
    if not types:
        raise InputError("traffic.car_equivalents leaves out every matrix. Give one more than 0.")
    each = ", ".join(f"{name} {kind.car_equivalent:g}" for name, kind in types.items())
    notes.add(
        f"The matrices are classes of vehicle, which count as this many cars: {each}"
        + ". Set your own figures in traffic.car_equivalents" * bool(assumed)
    )
    return types


def _words(name: str) -> str:
    """A name such as ``HeavyTruck_AM`` as the words "heavy truck am"."""
    return " ".join(words_of(name))


def _has(pattern: str, name: str) -> str:
    """The first of a name's words that fits the pattern, or an empty text."""
    found = re.search(rf"\b(?:{pattern})\b", _words(name))
    return found[0] if found else ""


def _kind(name: str) -> str | None:
    """The kind of vehicle that a name stands for. A census's "Car, truck, or van" is none."""
    kinds = {kind for kind, pattern in _WORDS.items() if _has(pattern, name)}
    if kinds == {"van", "truck"}:  # a light truck
        return "van"
    return kinds.pop() if len(kinds) == 1 and not _has("passengers?$", name) else None


def _occupancy(name: str) -> int:
    carpool = _has(r"(hov|sr) ?\d?", name)
    return int(carpool[-1]) if carpool[-1:].isdecimal() else 2 if carpool else 1


def _is_total(name: str, cells: pd.DataFrame) -> bool:
    others = cells.drop(columns=[*_ENDS, name]).sum(axis="columns")
    is_named_so = re.fullmatch(_TOTALS, _words(name))
    return bool(is_named_so and np.allclose(cells[name].fillna(0), others, rtol=0.01, atol=0.5))
