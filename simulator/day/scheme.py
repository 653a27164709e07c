"""A ridesharing scheme: its travellers' terms as the bid generator takes them, and its clock."""

from collections.abc import Generator
from enum import IntEnum

import numpy as np
import pandas as pd
import simpy
from numpy.typing import ArrayLike, NDArray

from bidgen import CAR, REQUEST, BidGenerator, BidRules, Records, Sharing, Traffic
from matching import InputError
from simulator.demand.population import NO_TRIP, Floats
from simulator.pricing import Budget
from simulator.road_policy import meeting_points
from simulator.settings import Settings

MAX_ROUNDS = 1_000_000
MOST_WALKED_AT_AN_END = 1 / 3  # of the trip, so that some of it is left to ride

Process = Generator[simpy.Event, None, None]


class Phase(IntEnum):
    """The order of what happens at one instant.

    Someone who is announced, or must leave, at the instant of a round is in that round.
    """

    NEWS = 0
    ROUND = 1
    STREET = 2


_PHASES = len(Phase)


class Calendar(simpy.Environment):
    """SimPy's clock. Its `now` counts phases of microseconds, so no rounding can reorder events."""

    def __init__(self, start_s: float) -> None:
        super().__init__(round(start_s * 1e6) * _PHASES)

    @property
    def now_s(self) -> float:
        return self.now // _PHASES / 1e6

    def until(self, time_s: float, phase: Phase) -> simpy.Event:
        """Wait for a time. One that has passed comes at once."""
        delay = round(time_s * 1e6) * _PHASES + phase - self.now
        return simpy.Timeout(self, delay if delay > 0 else 0)

    def start(self, process: Process) -> None:
        """Run a process that nobody waits for or interrupts.

        SimPy's own `process` adds an event for the start and one for the end: half of a day's.
        """
        if (event := next(process, None)) is not None:
            event.callbacks.append(lambda _: self.start(process))


class Scheme:
    """What stays the same from day to day: the trips, their terms, the roads and the budget.

    Every array has an entry for each trip, by the trip's number.

    Attributes
    ----------
    cars, requests
        The terms on which each trip's traveller would drive, and would ride.
    way_home, way_out
        The other leg of a way out and of a way home, and else `NO_TRIP`.
    parking_discounts
        What a first passenger takes off the driver's parking. An informal carpool has it already.
    side_gains
        What riding brings from outside the ride: a cash-out, or a taxi home that is not needed.
    gives_up_s, gives_up_without_car_s
        When a traveller who has no match must leave alone; and likewise if the car is at home.
    """

    def __init__(
        self, trips: pd.DataFrame, traffic: Traffic, settings: Settings, threads: int
    ) -> None:
        self.trips, self.traffic, self.settings = trips, traffic, settings
        self._threads = threads
        self.budget = Budget(settings.policy)
        self.cost_per_m, self.stop_s = settings.costs.driving_per_km / 1000, settings.rides.stop_s

        is_out = (trips["leg"] == "out").to_numpy()
        self.way_home: NDArray[np.int64] = np.where(is_out, trips["other_leg"], NO_TRIP)
        self.way_out: NDArray[np.int64] = np.where(is_out, NO_TRIP, trips["other_leg"])
        self.both_ways: NDArray[np.bool_] = trips["both_ways"].to_numpy()
        self.is_insured: NDArray[np.bool_] = trips["is_insured"].to_numpy()
        self._home_guaranteed: Floats = trips["home_guaranteed"].to_numpy()

        self.parking: Floats = trips["parking_charge"].to_numpy()
        self.parking_shared: Floats = trips["parking_shared"].to_numpy()
        self.parking_discounts = np.asarray(trips["parking_discount"] * ~trips["has_passenger"])
        self.fallback: Floats = trips["fallback"].to_numpy()
        self.side_gains = np.asarray(trips["cash_out"] * trips["chosen_cars"] + trips["fallback"])
        self.cars, self.requests = self._cars(), self._requests()

        self.usual_departure_s: Floats = trips["usual_departure_s"].to_numpy()
        self.first_layers = traffic.first_layer(self.usual_departure_s)
        self.gives_up_s = self._gives_up_s((trips["seats"] > 0) & settings.rides.en_route)
        self.gives_up_without_car_s = self._gives_up_s(np.False_)
        self._check_rounds()
        self.generator = self.generator_of(settings.bids.per_size)

    @property
    def rules(self) -> BidRules:
        """What holds for every bid."""
        settings = self.settings
        return BidRules(
            stop_s=settings.rides.stop_s,
            cost_per_m=self.cost_per_m,
            sharing=Sharing[
                "OPEN" if settings.policy.pricing else settings.policy.sharing.upper()
            ].value,
            driver_share=settings.policy.driver_share,
            counts_time=settings.matching.objective == "benefit",
            wait_weight=settings.behaviour.wait_weight,
            early_weight=settings.behaviour.early_weight,
            walk_weight=settings.behaviour.walk_weight,
            min_incentive=settings.matching.min_incentive,
            **settings.bids.model_dump(),
        )

    def generator_of(self, per_size: int) -> BidGenerator:
        """A bid generator under the scheme's rules, which keeps so many bundles of each size."""
        settings, traffic = self.settings, self.traffic
        rules = self.rules._replace(per_size=per_size)
        meeting = meeting_points(settings, traffic.network)
        usual_s = self.usual_departure_s
        return BidGenerator(
            traffic, rules, meeting, threads=self._threads, usual_departure_s=usual_s
        )

    def requests_at(self, travellers: NDArray[np.int64], time_s: float) -> Records:
        """Some trips' requests as they stand at a time: by the clock, and by the budget."""
        requests = self.requests.take(travellers)
        waited_s = np.maximum(0, time_s - requests["earliest_s"])
        requests["earliest_s"] += waited_s
        requests["max_wait_s"] -= waited_s
        if not self.budget.is_open:
            requests["subsidy"] = requests["driver_subsidy"] = 0.0
        requests["subsidy"] += self.side_gains[travellers]
        behaviour = self.settings.behaviour
        if behaviour.stranding_fear or behaviour.stranding_cost is not None:
            requests["reluctance"] += self.stranding_fear(travellers)
        return requests

    def begin(self, day: int, stranding_chance: Floats) -> None:
        """Start a day, counted from 1, on which each trip's rider expects this chance of stranding.

        A rider who leaves a car at home weighs it by the trouble and the taxi. A guarantee pays the
        taxi, for as many of those days as its limit allows: the share that is `claimable`.
        """
        behaviour, limit = self.settings.behaviour, self.settings.policy.guarantee_limit
        self.budget.begin(day)
        self.stranding_chance, self.claimable = stranding_chance, np.ones(stranding_chance.size)
        if limit is not None:
            np.divide(limit, stranding_chance, out=self.claimable, where=stranding_chance > limit)
        leaves_car = (self.way_home != NO_TRIP) & (self.trips["role"] == "either").to_numpy()
        chance = stranding_chance * leaves_car
        self.both_ways = self.trips["both_ways"].to_numpy().copy()  # Standing groups add to it.
        self._trouble = chance * (behaviour.stranding_cost or 0.0)
        self._taxi = chance * self.trips["fallback"].to_numpy()[self.way_home]

    def stranding_fear(self, travellers: NDArray[np.int64]) -> Floats:
        """What some riders want for that risk, less the share that is guaranteed just now."""
        budget = self.budget
        holds = np.where(self.is_insured[travellers], budget.can_promise, budget.is_open)
        covered = self._home_guaranteed[travellers] * holds
        fear = (1 - covered) * self.settings.behaviour.stranding_fear
        taxi = (1 - covered * self.claimable[travellers]) * self._taxi[travellers]
        is_at_risk = (self.way_out[travellers] == NO_TRIP) & ~self.both_ways[travellers]
        return np.asarray((fear + self._trouble[travellers] + taxi) * is_at_risk)

    def hopeless(self) -> dict[int, str]:
        """Why no ride could ever be found, for those of whom that is so."""
        trips = self.trips
        has_car = trips["role"] != "passenger"
        most_seats = trips["seats"].max() if has_car.any() else np.inf
        alone_s = trips["earliest_departure_s"] + trips["direct_s"]
        reasons = {
            "party too large for any car": ~has_car & (trips["party"] > most_seats),
            "no free seat": (trips["role"] == "driver") & (trips["seats"] == 0),
            "window too tight": trips["latest_arrival_s"] < alone_s,
        }
        return {
            traveller: reason
            for reason, holds in reversed(reasons.items())
            for traveller in np.flatnonzero(holds).tolist()
        }

    def _cars(self) -> Records:
        """Everyone's car, parked at home. Those of passengers have no seats."""
        trips, cars = self.trips, self._with_common_terms(CAR)
        cars["node"], cars["parked"], cars["aboard"] = trips["origin"], True, trips["has_passenger"]
        cars["seats"] = trips["seats"] + cars["aboard"]
        cars["ready_s"] = trips["earliest_departure_s"]
        cars["max_ride_s"] = trips["direct_s"] * (1 + self.settings.rides.max_driver_detour)
        # The car parks with or without passengers, so a first one brings only the discount.
        cars["plan_cost"] = trips["chosen_cost"] - trips["chosen_parking"] + self.parking_discounts
        return cars

    def _requests(self) -> Records:
        """Everyone's request for a ride, while there is public money."""
        trips, rides = self.trips, self.settings.rides
        requests = self._with_common_terms(REQUEST)
        requests["origin"], requests["seats"] = trips["origin"], trips["party"]
        requests["earliest_s"] = trips["earliest_departure_s"]
        requests["max_wait_s"] = np.inf if rides.max_wait_s is None else rides.max_wait_s
        requests["max_wait_s"] += trips["early_s"]
        requests["max_ride_s"] = np.inf
        if (detour := rides.max_passenger_detour) is not None:
            requests["max_ride_s"] = rides.stop_s + trips["direct_s"] * (1 + detour)
        walk_m = np.minimum(rides.max_walk_m, 1000 * trips["direct_km"] * MOST_WALKED_AT_AN_END)
        requests["max_walk_s"] = walk_m / (rides.walk_km_per_hour / 3.6)
        requests["commission"] = trips["commission_due"]
        requests["driver_subsidy"] = trips["driver_subsidy"]
        requests["subsidy"] = trips["passenger_subsidy"]
        return requests

    def _with_common_terms(self, kind: np.dtype[np.void]) -> Records:
        """To the bid generator, `solo_cost` is the cost without a ride: the chosen mode's."""
        trips = self.trips
        records = np.zeros(len(trips), kind)
        records["traveller"] = np.arange(len(trips))
        for name in "destination", "latest_arrival_s", "reluctance", "least_gain":
            records[name] = trips[name]
        records["usual_arrival_s"] = trips["usual_departure_s"] + trips["direct_s"]
        records["solo_cost"] = trips["chosen_cost"]
        records["value_per_s"] = trips["value_of_time_per_hour"] / 3600
        return records

    def _gives_up_s(self, can_be_joined: ArrayLike) -> Floats:
        """When each must leave alone. A driver who can still be joined keeps time for a detour."""
        trips = self.trips
        latest_s = trips["latest_arrival_s"].to_numpy()
        leaves_s = self.traffic.before(latest_s, trips["edge_s"].to_numpy())
        early_s = np.minimum(leaves_s, latest_s - self.cars["max_ride_s"])
        leaves_s = np.where(can_be_joined, early_s, leaves_s)
        if (patience_s := self.settings.demand.patience_s) is not None:
            leaves_s = np.minimum(leaves_s, self.usual_departure_s + patience_s)
        return np.asarray(np.max([leaves_s, self.usual_departure_s, trips["announced_s"]], 0))

    def _check_rounds(self) -> None:
        """Refuse a day of too many rounds. There are none while nobody waits."""
        order = np.argsort(self.trips["announced_s"].to_numpy())
        start_s = self.trips["announced_s"].to_numpy()[order]
        end_s = np.maximum.accumulate(self.gives_up_s[order])
        busy_s = (np.minimum(end_s, np.append(start_s[1:], np.inf)) - start_s).sum()
        rounds = busy_s / self.settings.matching.interval_s
        if rounds > MAX_ROUNDS:
            raise InputError(
                f"These trips would take {rounds:,.0f} rounds, and a run holds at most "
                f"{MAX_ROUNDS:,}. Raise matching.interval_s, simulate a shorter time, or check "
                "that no trip is announced long before it leaves."
            )
