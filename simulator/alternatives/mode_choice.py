"""Choice of mode: a nested logit that pivots on the census.

Driving alone and an informal carpool share a nest, beside transit, walking or cycling, and other
modes. With ΔC the change in a person's cost of a day, time included, the shares move as::

    within the nest   p'(m) ∝ p(m) exp(−μ ΔC(m))       ΔC(car) = −ln Σ p(m) exp(−μ ΔC(m)) / μ
    between nests     P'(n) ∝ P(n) exp(−λ ΔC(n))

λ is ``behaviour.price_response``, and μ is that times ``behaviour.carpool_response``. Today's
shares are those among people who go about as far and have the same alternatives.

The simulation needs persons and not shares. So each person has a *margin* for each alternative: the
money by which the usual mode beats it today. The margins are drawn once from the logit's random
terms, given what the person does today, and the person takes the alternative whose margin plus ΔC
is least. Then nobody moves unless something changes, the same people move in every variant of a
study, the shares are those above, and the mean gain is the change in the logsum.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from matching import InputError
from simulator.alternatives.costs import Alternative, Alternatives, Choices
from simulator.demand.population import NO_TRIP, Floats, has_modes, per_day
from simulator.settings import Settings

Flags = NDArray[np.bool_]

# The columns of a table of margins or costs. Both people in a carpool have made one choice.
_ALONE, _CARPOOL, _TRANSIT, _ACTIVE, _OTHER = range(5)
_WITHOUT_CAR = _TRANSIT, _ACTIVE, _OTHER
_COLUMN_OF = np.array([_ALONE, _CARPOOL, _CARPOOL, *_WITHOUT_CAR])
_ALTERNATIVE_OF = np.delete(np.arange(_COLUMN_OF.size), Alternative.CARPOOL_PASSENGER)

_BAND = 100  # so many people of like distance give each other's shares of the modes
_NEIGHBOURS = 10  # a driver's second choice is the mode of one of so many on either side
_GOLDEN = (5**0.5 - 1) / 2
_OTHER_STEPS = np.sqrt([2, 3, 7, 11, 13, 17, 19, 23]) % 1


def choose_modes(
    trips: pd.DataFrame, usual: Choices, now: Alternatives, today: Alternatives, settings: Settings
) -> tuple[Choices, Floats]:
    """Each trip's alternative, and what a change gains on it over keeping to the `usual` one."""
    if not has_modes(trips):
        raise InputError(
            "behaviour.mode_choice needs each commuter's usual mode, and these trips have none. "
            "Give a column usual_mode, or name a matrix's columns in trips.modes."
        )
    each_way, once = _changes_in_cost(trips, now, today)
    # With no change nobody moves. A response that comes from fuel is still found, or refused.
    if settings.behaviour.price_response and not (each_way.any() or once.any()):
        return usual, np.zeros(usual.size)
    person = trips["person_number"].to_numpy()
    first = np.unique(person, return_index=True)[1]
    everyone, usual_column = np.arange(first.size), _COLUMN_OF[usual[first]]
    # A way home that is not simulated is taken to be as long as the way out.
    ways = np.where(trips["other_leg"] == NO_TRIP, 2, 1)
    rise = per_day(trips, ways[:, None] * each_way + once)
    rise -= rise[everyone, usual_column][:, None]

    km_by_car = (today[each].km for each in (Alternative.CARPOOL_DRIVER, Alternative.DRIVE_ALONE))
    km = per_day(trips, ways * np.where(trips["has_passenger"], *km_by_car))
    margins = _margins(usual[first], km, _open(today, person.size)[first], settings)
    margins[~_open(now, person.size)[first]] = np.inf
    margins[everyone, usual_column] = 0.0
    best = np.argmin(margins + rise, axis=1)
    moves = (margins + rise)[everyone, best] < 0
    best = np.where(moves, best, usual_column)

    # Of the money that a change saves, the margin is what it gives up. The rest is its gain.
    given_up = np.zeros(first.size)
    np.divide(margins[everyone, best], -rise[everyone, best], out=given_up, where=moves)
    of_leg, legs = each_way + once, np.arange(person.size)
    saved = of_leg[legs, usual_column[person]] - of_leg[legs, best[person]]
    choices = np.where(moves, _ALTERNATIVE_OF[best], usual[first])
    zone = pd.factorize(trips["destination_zone"].take(first))[0]
    choices = _with_carpools_paired(choices, usual[first], km, zone)
    return choices[person], (1 - given_up)[person] * saved


def _changes_in_cost(
    trips: pd.DataFrame, now: Alternatives, today: Alternatives
) -> tuple[Floats, Floats]:
    """How much dearer each trip's alternatives are than today: each way, and once a day.

    A cash-out is lost by parking, so it counts as a charge. The two in a carpool halve the car's
    costs. "Other" stands for too many things to have a price that could change.
    """
    each_way, once = np.zeros((2, len(_ALTERNATIVE_OF), len(trips))).transpose(0, 2, 1)
    per_hour, cash_out = trips["value_of_time_per_hour"].to_numpy(), trips["cash_out"].to_numpy()
    for column, heads in {_ALONE: 1, _CARPOOL: 2, _TRANSIT: 1}.items():
        after, before = now[_ALTERNATIVE_OF[column]], today[_ALTERNATIVE_OF[column]]
        each_way[:, column] = np.subtract(after.running_cost, before.running_cost) / heads
        each_way[:, column] += per_hour * np.subtract(after.time_s, before.time_s) / 3600
        once[:, column] = (np.add(after.toll, after.parking) + cash_out * after.cars) / heads
    return each_way, once


def _open(alternatives: Alternatives, trips: int) -> Flags:
    """Which alternatives each trip's traveller could take up."""
    return np.column_stack(
        [
            np.broadcast_to(alternatives[Alternative(each)].is_open, trips)
            for each in _ALTERNATIVE_OF.tolist()
        ]
    )


def _margins(usual: Choices, km: Floats, is_open: Flags, settings: Settings) -> Floats:
    """The money by which each person's usual mode beats each alternative, on a day as it is today.

    Without ``behaviour.carpool_response``, today's carpools stay as they are: their people take no
    part in the choice, and so no band has a carpool that could grow.
    """
    behaviour, column = settings.behaviour, _COLUMN_OF[usual]
    chooses = np.flatnonzero((column != _CARPOOL) | (behaviour.carpool_response is not None))
    # Many go equally far, and a table may list them mode by mode. Then no band would be mixed.
    shuffled = settings.stream("mode bands").random(km.size) * bool(behaviour.price_response)
    order = chooses[np.lexsort((shuffled[chooses], km[chooses], *is_open[chooses].T))]
    band = np.arange(order.size) * max(1, order.size // _BAND) // max(1, order.size)
    counts = np.array([np.bincount(band, column[order] == each) for each in range(_OTHER + 1)])
    shares = (counts / np.bincount(band)).T[band]
    by_car = ((counts[_ALONE] + counts[_CARPOOL]) / np.bincount(band))[band]

    response = behaviour.price_response or _response_from_fuel(
        column[order], by_car, km[order], km[usual <= Alternative.CARPOOL_DRIVER].sum(), settings
    )
    margins = np.full((km.size, _OTHER + 1), np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        margins[order] = _random_terms(column[order], shares, by_car, settings) / response
    return margins


def _response_from_fuel(
    usual: Choices, by_car: Floats, km: Floats, car_km: float, settings: Settings
) -> float:
    """The λ at which the car-km of those on the margin give ``behaviour.fuel_elasticity``."""
    costs = settings.costs
    fuel_per_km = (costs.usual_fuel_price or 0.0) * costs.fuel_l_per_km
    on_margin = (np.where(usual <= _CARPOOL, 1 - by_car, by_car) * km**2).sum() / 2 * fuel_per_km
    if not on_margin:
        raise InputError(
            "behaviour.mode_choice needs commuters who drive, others who do not, and fuel that "
            "costs something, since its scale comes from behaviour.fuel_elasticity. Or else give "
            "behaviour.price_response."
        )
    return float(-settings.behaviour.fuel_elasticity * car_km / on_margin)


def _random_terms(usual: Choices, shares: Floats, by_car: Floats, settings: Settings) -> Floats:
    """The margins times λ, for people in the order of their bands.

    A logit is a race, in which each nest finishes after an exponential time whose rate is its
    share. The winner is known, and a margin is the logarithm of a finishing time over the winner's.
    Exponential times have no memory, so each loser needs a fresh one after the winner has finished.

    The draws are evenly spread and not independent, so that a few hundred people already react much
    as the formula does.
    """
    random, people, in_car = (
        settings.stream("mode choice"),
        np.arange(usual.size),
        usual <= _CARPOOL,
    )
    draw = (random.random() + _GOLDEN * np.where(in_car, in_car.cumsum(), (~in_car).cumsum())) % 1
    rank = pd.Series(usual).groupby(usual).cumcount().to_numpy() + 1
    more = (settings.stream("mode margins").random((8, 1)) + _OTHER_STEPS[:, None] * rank) % 1
    winner_time = -np.log(more[0] * more[1]) * (1 - draw)
    # How long after the winner, over its time, comes the first from across the car nest's border.
    across = draw / ((1 - draw) * (1 - np.where(in_car, by_car, 1 - by_car)))

    # A driver's best mode without a car is that of someone without one who goes about as far.
    best_without_car, others = usual.copy(), usual[~in_car]
    near = (~in_car).cumsum()[in_car] + random.integers(-_NEIGHBOURS, _NEIGHBOURS, in_car.sum())
    if others.size:
        best_without_car[in_car] = others[near.clip(0, others.size - 1)]
    terms = np.empty_like(shares)
    for column, uniform in zip(_WITHOUT_CAR, more[2:5], strict=True):
        later = -np.log(uniform) / (shares[:, column] * winner_time)
        later[best_without_car == column] = 0.0
        terms[:, column] = np.log1p(np.where(in_car, across, 0.0) + later)

    behind = np.where(in_car, 0.0, across)
    pools = np.where(in_car, usual == _CARPOOL, more[5] * by_car < shares[:, _CARPOOL])
    best_in_car = np.where(pools, _CARPOOL, _ALONE)
    terms[:, _ALONE] = terms[:, _CARPOOL] = np.log1p(behind)
    terms[people, _ALONE + _CARPOOL - best_in_car] += _gap_in_nest(
        shares[people, best_in_car] / by_car,
        by_car * winner_time * (1 + behind),
        1 / (settings.behaviour.carpool_response or 1.0),
        more[6:],
    )
    return np.where(np.isnan(terms), np.inf, terms)


def _gap_in_nest(share: Floats, time: Floats, ratio: float, uniform: Floats) -> Floats:
    """By how much, times λ, the better of the two ways to go by car beats the other.

    `share` is the better one's within the nest, `time` the nest's finishing time times its share,
    and `ratio` is λ / μ. Two random terms in a nest can be written with one uniform number that
    splits them: near 1 they are nearly tied. Given the nest's time, that number is distributed as
    the larger of the two below.
    """
    split = np.maximum(
        uniform[0] ** np.divide(1, 1 - ratio), (1 - np.log(uniform[1]) / time) ** (-1 / ratio)
    )
    return np.asarray(ratio * np.log((1 - share * split) / ((1 - share) * split)))


def _with_carpools_paired(
    choices: Choices, usual: Choices, km: Floats, zone: NDArray[np.intp]
) -> Choices:
    """Make passengers of some of those who take up a carpool, who have all been made drivers.

    Among those bound for one zone, each new carpool gets a driver and a passenger, and whoever has
    lost a partner gets another. Passengers are spread evenly over the distances.
    """
    choices = choices.copy()
    drives, rides = Alternative.CARPOOL_DRIVER, Alternative.CARPOOL_PASSENGER
    new = np.flatnonzero((choices == drives) & (usual != drives))
    new = new[np.lexsort((km[new], zone[new]))]
    lost = ((usual == rides) & (choices != rides)) * 1 - ((usual == drives) & (choices != drives))
    lost_in_zone, wanted = np.bincount(zone, lost), 0.0
    in_zones = np.split(new, zone[new].searchsorted(np.arange(1, lost_in_zone.size)))
    for people, partners_lost in zip(in_zones, lost_in_zone.tolist(), strict=True):
        wanted += (people.size + partners_lost) / 2  # What is left over goes on.
        passengers = int(min(max(wanted, 0), people.size))
        places = (np.arange(passengers) + 0.5) * people.size // max(1, passengers)
        choices[people[places.astype(int)]] = rides
        wanted -= passengers
    return choices
