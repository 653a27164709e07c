"""A day in the scheme, as its travellers live it.

A trip is announced, and its traveller joins the pool of those who wait. Rounds take people out of
the pool and put them into journeys. Whoever is still there when it is time to leave goes alone, and
whoever is let down by a cancellation joins the pool again if there is time. On the way home, a
traveller can only drive or only ride, by where the car is.

Travellers are named by the numbers of their trips.
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
import simpy
from numpy.typing import ArrayLike, NDArray

from simulator.day.lots import Lots
from simulator.day.scheme import Calendar, Phase, Process, Scheme
from simulator.day.vehicles import Fleet, Journey
from simulator.demand.population import AT_HOME, NO_TRIP, PASSENGER, Floats, has_modes
from simulator.events import FELL_THROUGH, Cancelled, Recorder, Released, WentAlone
from simulator.frames import with_columns

NOT_TAKING_PART = "not taking part"
_WHY_OUTSIDE = "outside the scheme", "already shares a car", "works at home"


class Stage(IntEnum):
    """How near a traveller has come to a ride, which is the reason given for going alone."""

    NO_ROUND = 0
    NO_BID = 1
    OUTBID = 2
    LET_DOWN = 3
    NO_RIDE_HOME = 4


_REASONS = (
    *("no round with the other side", "no suitable partner", "outbid", FELL_THROUGH),
    "no ride home to book",
)


def _one_by_one(values: ArrayLike) -> Any:
    """A copy that Python reads and writes as fast as a list, but with no object for each trip."""
    return np.array(values).data


class Pool:
    """Waiting travellers, by the roles that they could take. One may stand on both sides."""

    def __init__(self, calendar: Calendar, trips: pd.DataFrame) -> None:
        self._calendar = calendar
        self._can_drive = _one_by_one(trips["seats"] > 0)
        self._can_ride = _one_by_one(trips["role"] != "driver")
        self._newcomer: simpy.Event | None = None
        self._waiting: set[int] = set()
        self.drivers: set[int] = set()
        self.passengers: set[int] = set()

    def __contains__(self, traveller: int) -> bool:
        return traveller in self._waiting

    def join(self, traveller: int) -> None:
        self._waiting.add(traveller)
        if self._can_drive[traveller]:
            self.drivers.add(traveller)
        if self._can_ride[traveller]:
            self.passengers.add(traveller)
        self.wake_auctioneer()

    def wake_auctioneer(self) -> None:
        if self._newcomer:
            self._newcomer.succeed()
            self._newcomer = None

    def leave(self, traveller: int) -> None:
        self._waiting.discard(traveller)
        self.drivers.discard(traveller)
        self.passengers.discard(traveller)

    def keep_from_riding(self, traveller: int) -> None:
        self._can_ride[traveller] = False
        self.passengers.discard(traveller)

    def keep_from_driving(self, traveller: int) -> None:
        self._can_drive[traveller] = False
        self.drivers.discard(traveller)

    def next_newcomer(self) -> simpy.Event:
        self._newcomer = self._calendar.event()
        return self._newcomer


def in_order(travellers: set[int]) -> NDArray[np.int64]:
    """A set as an array, sorted so that no result depends on how Python stores it."""
    order = np.fromiter(travellers, np.int64, len(travellers))
    order.sort()
    return order


class Day:
    """The travellers' processes, and the state that they share with rounds and journeys.

    Attributes
    ----------
    members
        Whether each trip's traveller takes part.
    at_work
        The ways out whose way home has been announced.
    lots
        The car parks and stations, if any are open.
    in_vans
        The trips that were booked into a van.
    booked_ahead_s
        The ways home that were matched together with a way out, and when.
    """

    def __init__(self, scheme: Scheme, members: NDArray[np.bool_], number: int) -> None:
        trips = scheme.trips
        self.scheme, self.number, self.members = scheme, number, members
        self.calendar = Calendar(trips["announced_s"].min() if len(trips) else 0.0)
        self.recorder = Recorder()
        self.record = self.recorder.record
        self.pool = Pool(self.calendar, trips)
        self.stage = np.full(len(trips), Stage.NO_BID)
        self.was_in_round = np.zeros(len(trips), bool)
        self.both_ways = scheme.both_ways
        self.booked_ahead_s: dict[int, float] = {}
        self.at_work = np.zeros(len(trips), bool)

        self._has_car = _one_by_one(trips["role"] != "passenger")
        self._gives_up_s = _one_by_one(scheme.gives_up_s)
        self._hopeless = scheme.hopeless()
        self._out_of_time: set[int] = set()
        terms = ["edge_s", "direct_km", "chosen_toll", "fallback", "guaranteed", "home_guaranteed"]
        self._without_a_ride: list[Floats] = [trips[name].to_numpy() for name in terms]
        self._own_time_s: Floats = trips["own_time_s"].to_numpy()
        claims = scheme.settings.stream("claims", number).random(len(trips))
        self._has_a_claim_left = claims < scheme.claimable
        self._cancels_s, self.no_shows = self._draw_cancellations()
        self.cancelled: set[int] = set()
        self.in_vans = np.zeros(len(trips), bool)
        self.lots = Lots(scheme, members) if scheme.settings.rides.open_lots else None
        for opened in self.lots.opened(self.calendar.now_s) if self.lots else ():
            self.record(opened)
        takes_more = scheme.settings.rides.en_route or scheme.settings.matching.standing_groups
        self.fleet = Fleet(
            scheme,
            self.calendar,
            self.record,
            self.no_shows,
            self.cancel,
            self.lots,
            is_open_to_change=bool(takes_more or self._cancels_s or self.no_shows),
            is_driving=np.zeros(len(trips), bool),
        )

    def _draw_cancellations(self) -> tuple[dict[int, float], set[int]]:
        """When each who cancels does so, and who stays away without a word."""
        trips, settings = self.scheme.trips, self.scheme.settings
        rates = settings.cancellations
        if not any(dict(rates).values()):
            return {}, set()
        fate, when = settings.stream("cancellations", self.number).random((2, len(trips)))
        fate[self.scheme.way_out != NO_TRIP] = np.nan  # Whoever came to work goes home.
        fate[(trips["mode"] == AT_HOME).to_numpy()] = np.nan
        cancels = np.flatnonzero(fate < np.where(self._has_car, rates.drivers, rates.passengers))
        no_show_rate = np.where(self._has_car, rates.driver_no_shows, rates.passenger_no_shows)
        notice_s = (trips["earliest_departure_s"] - trips["announced_s"]).clip(lower=0)
        cancels_s = (trips["announced_s"] + when * notice_s).to_numpy()[cancels]
        no_shows = np.flatnonzero(1 - fate <= no_show_rate)
        return dict(zip(cancels.tolist(), cancels_s.tolist(), strict=True)), set(no_shows.tolist())

    def arrivals(self) -> Process:
        """Start each traveller's process when the trip is announced."""
        announced_s = self.scheme.trips["announced_s"].to_numpy()
        order = np.arange(announced_s.size)
        if has_modes(self.scheme.trips):
            order = order[~self._travel_as_usual()]
        order = order[np.argsort(announced_s[order], kind="stable")]
        last_s = -math.inf
        for traveller, time_s in zip(order.tolist(), announced_s[order].tolist(), strict=True):
            if time_s > last_s:
                yield self.calendar.until(last_s := time_s, Phase.NEWS)
            self.calendar.start(self._trip(traveller, time_s))

    def _travel_as_usual(self) -> NDArray[np.bool_]:
        """Record at once the commuters outside the scheme, who are most of a region. Say who."""
        scheme, trips, outside = self.scheme, self.scheme.trips, ~self.members
        staying = [*self._cancels_s, *self.no_shows]
        outside[staying] = outside[np.isin(scheme.way_out, staying)] = False
        numbers = np.flatnonzero(outside)
        time_s = np.maximum(scheme.usual_departure_s, trips["announced_s"].to_numpy())[numbers]
        why = np.where(trips["mode"] == PASSENGER, 2, ~trips["is_eligible"])[numbers]
        is_at_home = (trips["mode"] == AT_HOME).to_numpy()[numbers]
        why[is_at_home] = 3
        reasons = pd.array([NOT_TAKING_PART, *_WHY_OUTSIDE], "str")
        own_s = self._own_time_s[numbers]
        arrived_s = np.where(
            own_s > 0,
            time_s + own_s,
            scheme.traffic.after(time_s, trips["edge_s"].to_numpy()[numbers]),
        )
        self.recorder.record_all(
            WentAlone,
            time_s=time_s,
            trip=numbers,
            reason=reasons.take(why),
            arrived_s=np.where(is_at_home, time_s, arrived_s),
            guarantee=0.0,
            fallback=0.0,
        )
        return outside

    def _trip(self, traveller: int, announced_s: float) -> Process:
        """Wait for a match until it is too late, and then go alone."""
        if (way_out := self.scheme.way_out.item(traveller)) != NO_TRIP:
            if traveller in self.cancelled:
                return
            self._turn_home(way_out, traveller)
        is_matched = traveller in self.fleet.riders or self.fleet.is_driving.item(traveller)
        # Whoever has booked a way out counts on it until told otherwise, and then joins the pool.
        is_matched |= way_out == NO_TRIP and traveller in self.booked_ahead_s
        takes_part = self.members[traveller]
        if takes_part and not is_matched:
            self.pool.join(traveller)
        if traveller in self._cancels_s:
            yield self.calendar.until(self._cancels_s[traveller], Phase.NEWS)
            self.cancel(traveller, self._cancels_s[traveller], "cancelled")
        elif takes_part:
            yield self.calendar.until(self._gives_up_s[traveller], Phase.STREET)
            if traveller in self.pool:
                self._go_alone(traveller, self._gives_up_s[traveller])
            else:
                self._out_of_time.add(traveller)
        else:
            usual_s = self.scheme.usual_departure_s.item(traveller)
            self._go_alone(traveller, max(announced_s, usual_s))

    def _turn_home(self, out: int, home: int) -> None:
        """Whoever drove must take the car back, and whoever rode has none."""
        self.at_work[out] = True
        if out in self.fleet.riders:
            self._has_car[home] = False
            self._gives_up_s[home] = self.scheme.gives_up_without_car_s.item(home)
            self.pool.keep_from_driving(home)
        elif self._has_car[home]:
            self.pool.keep_from_riding(home)
        elif self.both_ways[home]:
            self.members[home] = False

    def _go_alone(self, traveller: int, time_s: float) -> None:
        """Leave without a match: in one's own car, by one's own mode, or if stranded by taxi."""
        self.pool.leave(traveller)
        if traveller in self.no_shows:
            self.cancel(traveller, time_s, "no-show")
            return
        scheme, takes_part = self.scheme, self.members[traveller]
        terms = [column.item(traveller) for column in self._without_a_ride]
        edge_s, km, toll, taxi, guaranteed, if_stranded = terms
        own_s, guarantee = self._own_time_s.item(traveller), 0.0
        arrived_s = time_s + own_s if own_s else scheme.traffic.arrival_s(time_s, edge_s)
        is_stranded = scheme.way_out.item(traveller) in self.fleet.riders
        fallback = taxi * is_stranded
        if self.lots and traveller in self.lots.parked:
            arrived_s, fallback, drive = self.lots.by_taxi(traveller, time_s)
            self.record(drive)
        if self._has_car[traveller]:
            journey = Journey(self.fleet, traveller, takes_part=takes_part)
            journey.drive_alone(time_s, arrived_s, 1000 * km, toll)
        elif takes_part and (covered := if_stranded if is_stranded else guaranteed):
            claim = covered * (float(scheme.requests["solo_cost"][traveller]) + fallback)
            if is_stranded and scheme.is_insured[traveller]:
                is_paid = self._has_a_claim_left[traveller] and scheme.budget.honour(
                    traveller, claim
                )
            else:
                is_paid = scheme.budget.draw(claim)
            guarantee = claim if is_paid else 0.0
        stage = self.stage.item(traveller) if self.was_in_round[traveller] else Stage.NO_ROUND
        reason = self._hopeless.get(traveller) or _REASONS[stage]
        reason = reason if takes_part else NOT_TAKING_PART
        self.record(WentAlone(time_s, traveller, reason, arrived_s, guarantee, fallback))

    def cancel(self, traveller: int, time_s: float, reason: str) -> None:
        """Take someone who will not travel out of the pool, or out of a match."""
        self.cancelled.add(traveller)
        self.pool.leave(traveller)
        if journey := self.fleet.booked_on.get(traveller):
            self._give_up_seat(journey, traveller, time_s)
        elif journey := self.fleet.journeys.get(traveller):
            for passenger, sets_out_s in journey.call_off().items():
                learns_s = max(time_s, sets_out_s) if traveller in self.no_shows else time_s
                self.calendar.start(self._be_let_down(passenger, learns_s))
        self.record(Cancelled(time_s, traveller, f"{reason} after a match" if journey else reason))
        if (home := self.scheme.way_home.item(traveller)) != NO_TRIP:
            self.cancel(home, time_s, "stayed at home")

    def _give_up_seat(self, journey: Journey, passenger: int, time_s: float) -> None:
        if (driver := journey.lose(passenger, time_s)) is not None:
            self.release(driver, time_s)

    def _be_let_down(self, passenger: int, time_s: float) -> Process:
        yield self.calendar.until(time_s, Phase.NEWS)
        if passenger not in self.cancelled:
            self.release(passenger, time_s)

    def release(self, traveller: int, time_s: float) -> None:
        """Someone whose match fell through waits for another, if there is time."""
        self.record(Released(time_s, traveller))
        self.stage[traveller] = Stage.LET_DOWN
        home, out = self.scheme.way_home.item(traveller), self.scheme.way_out.item(traveller)
        if journey := self.fleet.booked_on.get(home):  # both ways or neither
            self._give_up_seat(journey, home, time_s)
            self.record(Released(time_s, home))
        if traveller in self._out_of_time:
            self._go_alone(traveller, time_s)
        elif out == NO_TRIP or self.at_work[out]:
            self.pool.join(traveller)

    def offer_spare_seats(self, driver: int) -> None:
        """Let a journey that was booked ahead bid in the rounds, until it sets out."""
        if (journey := self.fleet.journeys.get(driver)) and journey.is_parked:
            self.fleet.spare_seats.add(driver)
            self.pool.wake_auctioneer()

    def requests(self) -> pd.DataFrame:
        """The trips as their travellers came to ask: on the way home, by where their cars were."""
        trips = with_columns(self.scheme.trips, stranding_chance=self.scheme.stranding_chance)
        is_home = self.scheme.way_out != NO_TRIP
        if not is_home.any():
            return trips
        trips = trips.assign(both_ways=self.both_ways)
        has_car = np.array(self._has_car)
        announced_s = trips["announced_s"].to_numpy().copy()
        announced_s[list(self.booked_ahead_s)] = list(self.booked_ahead_s.values())
        role = trips["role"].mask(is_home & (trips["role"] == "either"), "driver")
        role = role.where(has_car, "passenger")
        return trips.assign(role=role, seats=trips["seats"] * has_car, announced_s=announced_s)
