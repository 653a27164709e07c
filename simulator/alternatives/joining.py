"""Who takes part in the scheme, and what people expect of it.

With ``behaviour.joining_response``, joining is a choice. A person's odds of taking part rise with
the gain that can be expected of a day in the scheme::

    ln odds = constant + response × asinh(expected gain / behaviour.joining_threshold)

The curve is a straight line for gains that are small beside the threshold, and a logarithm beyond,
so that twice the gain multiplies the odds alike for a short commute and a long one. The constant is
that at which ``demand.participation`` join with no policy. The gain that a person expects is what
members like that person got in the last simulation, and so is a rider's chance of being stranded.
Gains depend on who joins, so `equilibrium` repeats the simulation until the two agree.

Otherwise members are drawn at random, and over repeated days people join by word of mouth and leave
by their own experience.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simulator.demand.population import DRIVER, NO_TRIP, TRANSIT, Floats, per_day
from simulator.settings import Settings

Flags = NDArray[np.bool_]
Groups = NDArray[np.int64]

_PRIOR_MEMBERS = 30  # a group of so many members is believed half, and its surroundings half
_BAND_RATIO = 1.4  # each band of distance ends so many times further out than it begins
_FIRST_SHARE = 0.05  # of the cost of driving: the gain that the loop starts from
_FIRST_CHANCE = 0.5  # of being stranded, before any day has been simulated
_OFFERS = ["parking_charge", "cash_out", "chosen_toll", "driver_subsidy", "passenger_subsidy"]
_UNSERVED = ["no suitable partner", "no round with the other side"]


class Expectations(NamedTuple):
    """Each person's `log_odds` of taking part, and `stranding_chance` after a ride to work."""

    log_odds: Floats
    stranding_chance: Floats

    def towards(self, other: "Expectations", step: float) -> "Expectations":
        """These, moved a share of the way to some others. A chance never goes beyond them."""
        chance = self.stranding_chance
        return Expectations(
            self.log_odds + step * (other.log_odds - self.log_odds),
            chance + min(step, 1.0) * (other.stranding_chance - chance),
        )


class Joining:
    """The choice of joining, for some planned trips' persons.

    `results` are always those of the members' trips on a simulated day, by the trips' numbers.
    """

    def __init__(self, trips: pd.DataFrame, settings: Settings) -> None:
        self._trips, self._settings = trips, settings
        self.person = trips["person_number"].to_numpy()
        self.eligible = per_day(trips, trips["is_eligible"]) > 0
        self.draws = settings.stream("participation").random(self.eligible.size)

    @cached_property
    def _first_trips(self) -> Groups:
        """The number of each person's first trip."""
        return np.unique(self.person, return_index=True)[1]

    @cached_property
    def _km(self) -> Floats:
        """How far each person goes."""
        return np.asarray(self._trips["direct_km"].to_numpy()[self._first_trips])

    @cached_property
    def _modes(self) -> Groups:
        """Those who may drive or ride, those who must drive, transit's riders, and the rest."""
        role, mode = self._trips["role"], self._trips["mode"]
        has_car = (mode == DRIVER) | (role != "passenger")
        kinds = np.select([has_car & (role == "either"), has_car, mode == TRANSIT], [0, 1, 2], 3)
        return np.asarray(kinds[self._first_trips])

    @cached_property
    def _like_people(self) -> list[Groups]:
        """Ever finer ways to group the persons, in the order in which `appeal` takes them."""
        trips, first, mode = self._trips, self._first_trips, self._modes
        offer = sum(
            2**bit * (trips[name].to_numpy()[first] > 0) for bit, name in enumerate(_OFFERS)
        )
        zones = (trips[f"{end}_zone"].take(first) for end in ("destination", "origin"))
        return [
            mode,
            _both(mode, _bands(self._km)),
            _both(mode, np.asarray(offer)),
            *(pd.factorize(zone)[0] for zone in zones),
        ]

    def first_guess(self) -> Expectations:
        """What people expect before any simulation: a share of the cost of their driving."""
        trips = self._trips
        guess = self._valued(
            _FIRST_SHARE * per_day(trips, trips["chosen_running_cost"] * trips["chosen_cars"])
        )
        return Expectations(guess + self.constant(guess), np.full(guess.size, _FIRST_CHANCE))

    def members(self, expected: Expectations | None) -> Flags:
        """The persons who take part. Each has one draw, so better odds only ever add members."""
        if expected is None or not self._settings.behaviour.joining_response:
            return self.eligible & (self.draws < self._settings.demand.participation)
        return self.eligible & (_log_odds(self.draws) < expected.log_odds)

    def of_trips(self, members: Flags) -> Flags:
        """Whether each trip's traveller takes part."""
        return np.asarray(members[self.person] & self._trips["is_eligible"].to_numpy())

    def constant(self, appeal: Floats) -> float:
        """The constant at which ``demand.participation`` of those who are offered the scheme join.

        Passengers of informal carpools count among those, although they never join.
        """
        offered = (per_day(self._trips, self._trips["is_offered"]) > 0).sum()
        needed = np.sort((_log_odds(self.draws) - appeal)[self.eligible])
        count = min(round(self._settings.demand.participation * offered), needed.size)
        edges = np.concatenate(
            [[needed.min(initial=0) - 100], needed, [needed.max(initial=0) + 100]]
        )
        return float(edges[count] + edges[count + 1]) / 2

    def experience(self, results: pd.DataFrame) -> Floats:
        """What a day in the scheme has gained each member. It is NaN for all others."""
        trips = self._trips
        # A change of mode, and a cash-out for it, are to be had outside the scheme too.
        anyway = trips["usual_cost"] - trips["chosen_cost"] - trips["switch_cost"]
        anyway += trips["cash_out"] * (1 - trips["chosen_cars"])
        gain = results["gain"].reindex(trips.index) - anyway.round(6)
        return per_day(trips, gain.where(trips["is_eligible"], 0.0))

    def appeal(self, results: pd.DataFrame) -> Floats:
        """Each person's log-odds of joining less the constant, by the gains of like members.

        People are alike in turn by their mode and distance, by what the policy offers them, and by
        where they work and live. Each step corrects the one before by the members' mean gain over
        their predicted one, as far as there are members enough to tell.
        """
        gain = self.experience(results)
        known = ~np.isnan(gain) & self.eligible
        if not known.any():
            return np.zeros(gain.size)
        weight = 1 + self._km  # Gains grow with distance, and so do the differences between groups.
        expected = weight * _shrunk_means(gain / weight, known, np.zeros(gain.size, np.int64), 0)
        for groups in self._like_people:
            unexplained = (gain - expected) / weight
            expected += weight * _shrunk_means(unexplained, known, groups, _PRIOR_MEMBERS)
        return self._valued(expected)

    def _valued(self, gain: Floats) -> Floats:
        behaviour = self._settings.behaviour
        return np.asarray(
            behaviour.joining_response * np.arcsinh(gain / behaviour.joining_threshold)
        )

    def stranding_chance(self, results: pd.DataFrame) -> Floats:
        """The share of like riders who, with no ride home booked, found none.

        Where few take that risk, it is the share of all members for whom no ride home was possible.
        """
        trips = self._trips

        def of_all(holds: pd.Series) -> Flags:
            flags = np.zeros(len(trips), bool)
            flags[results.index] = holds
            return flags

        is_home = (trips["leg"] == "home").to_numpy()
        rode_out = of_all(results["rode_as"] == "passenger")[trips["other_leg"]] & is_home
        at_risk = rode_out & ~of_all(results["both_ways"])
        asked = is_home & of_all(results["takes_part"])
        unserved = of_all(results["reason"].isin(_UNSERVED))
        chance = np.full(len(trips), unserved[asked].mean() if asked.any() else _FIRST_CHANCE)
        stranded = of_all(results["outcome"] == "unmatched")
        mode = self._modes[self.person]
        for groups in mode, _both(mode, _bands(trips["direct_km"].to_numpy())):
            chance += _shrunk_means(stranded - chance, at_risk, groups, _PRIOR_MEMBERS / 3)
        return per_day(trips, chance.clip(0, 1) * is_home)

    def shortfall(
        self, expected: Expectations, found: Expectations, results: pd.DataFrame
    ) -> Floats:
        """How far what people expected is from what a simulation found, as five shares.

        The first four are the members that would be gained in each quarter of the commuters by
        distance, over all members. The last is the mean rise in riders' chance of being stranded.
        """
        behaviour, shortfall = self._settings.behaviour, np.zeros(5)
        if behaviour.joining_response and self.eligible.any():
            before, after = (_chance(each.log_odds) * self.eligible for each in (expected, found))
            rank = np.empty(self._km.size, np.int64)
            rank[self._km.argsort(kind="stable")] = np.arange(rank.size)
            gained = np.bincount(4 * rank // rank.size, after - before, 4)
            shortfall[:4] = gained / max(1.0, before.sum())
        if behaviour.stranding_cost is not None:
            rode = results[results["rode_as"] == "passenger"]
            legs = self._trips[["leg", "other_leg"]].loc[rode.index]
            riders = rode[(legs["leg"] == "out") & (legs["other_leg"] != NO_TRIP)]
            at_risk = self.person[riders.index[~riders["both_ways"]]]
            rise = found.stranding_chance[at_risk] - expected.stranding_chance[at_risk]
            shortfall[4] = rise.sum() / max(1, len(riders))
        return shortfall


class Membership:
    """The members from day to day, and what they expect. `learn` moves both on by a day.

    `offset` is each person's log-odds of joining less the scheme's appeal: the constant, as it was
    found with no policy.
    """

    def __init__(
        self,
        joining: Joining,
        settings: Settings,
        expected: Expectations | None = None,
        offset: Floats | None = None,
    ) -> None:
        self.joining, self._settings, self.offset = joining, settings, offset
        if expected is None and settings.behaviour.has_expectations:
            expected = joining.first_guess()
        self.expected, self._members = expected, joining.members(expected)
        self._opinion = np.full(self._members.size, np.nan)

    @property
    def members(self) -> Flags:
        """Whether each trip's traveller takes part."""
        return self.joining.of_trips(self._members)

    @property
    def stranding_chance(self) -> Floats:
        """The chance that each trip's traveller weighs, or 0 where riders weigh none."""
        is_weighed = self._settings.behaviour.stranding_cost is not None
        nobody = np.zeros(self._members.size)
        chance = self.expected.stranding_chance if self.expected and is_weighed else nobody
        return np.asarray(chance[self.joining.person])

    @property
    def count(self) -> int:
        """How many persons take part."""
        return int(self._members.sum())

    def found_in(self, results: pd.DataFrame) -> Expectations:
        """What people would expect if they went by one day's results alone."""
        appeal = self.joining.appeal(results)
        offset = self.joining.constant(appeal) if self.offset is None else self.offset
        return Expectations(appeal + offset, self.joining.stranding_chance(results))

    def learn(self, results: pd.DataFrame, day: int) -> None:
        """Take in a day's results, and settle who takes part on the next."""
        behaviour, random = self._settings.behaviour, self._settings.stream("word of mouth", day)
        if self.expected is not None:
            self.expected = self.expected.towards(self.found_in(results), behaviour.learning_rate)
        if behaviour.joining_response:
            thinks_again = random.random(self._members.size) < behaviour.word_of_mouth
            chosen = self.joining.members(self.expected)
            self._members = np.where(thinks_again, chosen, self._members)
        else:
            self._by_word_of_mouth(self.joining.experience(results), random)

    def _by_word_of_mouth(self, experience: Floats, random: np.random.Generator) -> None:
        """Members leave once they think that they lose. Outsiders join if they meet a glad one."""
        behaviour, members = self._settings.behaviour, self._members
        opinion = np.where(np.isnan(self._opinion), experience, self._opinion)
        learns = members & ~np.isnan(experience)
        opinion += behaviour.learning_rate * (experience - opinion)
        self._opinion[learns] = opinion[learns]

        count = members.size
        asked = random.integers(count, size=count) if count else members * 0
        asks = self.joining.eligible & ~members & (random.random(count) < behaviour.word_of_mouth)
        joins = asks & members[asked] & (self._opinion[asked] > 0)
        self._opinion[joins] = self._opinion[asked[joins]]
        self._members = joins | (members & ~(self._opinion < 0))


def _shrunk_means(values: Floats, known: Flags, groups: Groups, prior: float) -> Floats:
    """The mean of the known values in each one's group, as if `prior` more of them were 0."""
    size = groups.max() + 1
    sums, counts = (np.bincount(groups[known], each, size) for each in (values[known], None))
    return np.asarray(sums / (counts + prior))[groups]


def _bands(km: Floats) -> Groups:
    return np.asarray(np.log1p(km) / np.log(_BAND_RATIO)).astype(np.int64)


def _both(one: Groups, other: Groups) -> Groups:
    return np.asarray(one * (other.max() + 1) + other)


def _log_odds(chance: Floats) -> Floats:
    return np.asarray(np.log(chance) - np.log1p(-chance))


def _chance(log_odds: Floats) -> Floats:
    return np.asarray((1 + np.tanh(log_odds / 2)) / 2)
