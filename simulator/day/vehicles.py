"""A car's journey, stop by stop: its plan, the deals made for it, and how its money is settled.

A journey follows the route of a winning bid, or goes straight to the destination if its driver has
no match. Each passenger's *deal* fixes a price and a latest arrival, which no later passenger may
break. With ``rides.en_route`` a car goes on bidding while it drives, so it must be able to say
where it can next turn off: that is its *outlook*. At the destination the driver pays what is left.
"""

import math
import struct
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidgen import CAR, STOP, Action, Car, Records, Stop, Traffic
from simulator.day.lots import Lots, Transfer
from simulator.day.scheme import Calendar, Phase, Process, Scheme
from simulator.events import Event, Matched, Settled, Stopped, VanRan
from simulator.settings import Behaviour, Settings

_ACTION_NAMES = [action.name.lower() for action in Action]
_WEEK_S = 7 * 86_400.0

Plan = deque[Stop]
"""The stops that a car has still to make."""

# NumPy takes ten times as long to turn a tuple into a record.
_CAR, _STOP = (
    struct.Struct("".join("d" if kind[name].kind == "f" else "q" for name in kind.names or ()))
    for kind in (CAR, STOP)
)


def as_stops(route: Records) -> list[Stop]:
    """A route of the bid generator's, as the tuples that Python reads fastest."""
    return list(map(Stop._make, _STOP.iter_unpack(route.tobytes())))


def pack_car(car: Car) -> bytes:
    return _CAR.pack(*car)


def pack_stops(stops: list[Stop]) -> bytes:
    return b"".join(starmap(_STOP.pack, stops))


class Leg:
    """The nodes between two stops, and when the car passes them. Any wait is at the end."""

    def __init__(
        self, traffic: Traffic, first_layer: int, start: Stop, leaves_s: float, end: Stop
    ) -> None:
        self._start, network = start, traffic.network
        number = first_layer + traffic.layer_of(1 + start.aboard).item()
        layer = traffic.router.layers[number]
        edges = traffic.router.path(start.node, end.node, number)
        self._times_s = [leaves_s, *traffic.after(leaves_s, layer.time_s[edges].cumsum()).tolist()]
        self._nodes = network.edge_head[edges]
        self._lengths_m = network.edge_length_m[edges].cumsum()
        self._tolls = layer.toll[edges].cumsum()

    def reached(self, now_s: float) -> tuple[int, float, float, float]:
        """The next node at which the car can turn, and the time, length and toll up to it."""
        edge = min(bisect_left(self._times_s, now_s), self._nodes.size) - 1
        if edge < 0:
            return self._start.node, now_s, 0.0, 0.0
        time_s = max(now_s, self._times_s[edge + 1])
        return self._nodes.item(edge), time_s, self._lengths_m.item(edge), self._tolls.item(edge)

    def turn(self, driver: int, now_s: float) -> Stop:
        node, time_s, length_m, toll = self.reached(now_s)
        aboard = self._start.aboard
        return Stop(driver, Action.TURN, node, aboard, time_s, length_m=length_m, toll=toll)


class Outlook(NamedTuple):
    """What holds for a car from one stop to the next. A parked car has no `leg`.

    `car` is its packed state as of that stop, which it can leave at `free_s`.
    """

    car: bytes
    promises: bytes
    leg: Leg | None
    free_s: float


def states_at(now_s: float, outlooks: list[Outlook], cost_per_m: float) -> tuple[Records, Records]:
    """The states from which some cars bid, and the stops that they have promised."""
    cars = np.frombuffer(bytearray().join([outlook.car for outlook in outlooks]), CAR)
    promises = np.frombuffer(bytearray().join([outlook.promises for outlook in outlooks]), STOP)
    cars["first_promise"] = cars["promises"].cumsum() - cars["promises"]
    cars["ready_s"] = np.maximum(cars["ready_s"], now_s)
    if turns := [(*leg.reached(now_s), free_s) for _, _, leg, free_s in outlooks if leg]:
        node, time_s, length_m, toll, free_s = map(np.array, zip(*turns, strict=True))
        moves = np.flatnonzero(cars["parked"] == 0)
        cars["node"][moves], cars["ready_s"][moves] = node, time_s
        cars["dwell_s"][moves] = np.maximum(0.0, free_s - time_s)
        left = cars["plan_cost"][moves] - length_m * cost_per_m - toll
        cars["plan_cost"][moves] = np.maximum(0.0, left)
    return cars, promises


def without(stops: list[Stop], passenger: int, seats: int) -> list[Stop]:
    """The stops that are left when a party that is not aboard yet drops out."""
    left, freed = [], 0
    for stop in stops:
        if stop.traveller == passenger:
            freed = seats if stop.action == Action.PICKUP else 0
        else:
            left.append(stop._replace(aboard=stop.aboard - freed))
    return left


class Deal(NamedTuple):
    """A passenger's price, net, and the subsidies and commission that come with that passenger.

    With a `transfer`, the ride begins or ends at a lot, and the passenger pays for that part too.
    """

    price: float
    subsidy: float
    commission: float
    transfer: Transfer | None = None


class Van(NamedTuple):
    """A van's number on its day, and what its driver and the employer pay for one way of it."""

    number: int
    driver_pays: float
    employer_pays: float


class Bill(NamedTuple):
    """What a journey has cost: running the car, tolls, and parking at its end."""

    cost: float
    tolls: float
    parking: float
    employer_pays: float = 0.0


def schedule_loss_s(late_s: float, weights: Behaviour) -> float:
    """What setting out so late, or early, weighs beyond the change in arrival that it brings."""
    return (weights.wait_weight - 1 if late_s > 0 else -weights.early_weight - 1) * late_s


def surplus(pickup: Stop, dropoff: Stop, request: Any, usual_s: float, weights: Behaviour) -> float:
    """What a ride gains its passenger, in money, after the time lost and the reluctance."""
    lost_s = dropoff.time_s + dropoff.walk_s - request["usual_arrival_s"]
    lost_s += (weights.walk_weight - 1) * (pickup.walk_s + dropoff.walk_s)
    lost_s += schedule_loss_s(pickup.time_s - pickup.walk_s - usual_s, weights)
    return float(dropoff.gain - request["reluctance"] - request["value_per_s"] * lost_s)


def promise(
    route: list[Stop], passenger: int, request: Any, usual_s: float, settings: Settings
) -> tuple[Stop, Stop]:
    """Narrow a new passenger's two stops in `route` to what no later deal may break.

    The car comes no sooner than planned. It is later by no more than the limit, nor by so much
    that the passenger would have declined.
    """
    boards, leaves = [number for number, stop in enumerate(route) if stop.traveller == passenger]
    pickup, dropoff = route[boards], route[leaves]
    slack_s = settings.rides.max_added_delay_s
    if value_per_s := float(request["value_per_s"]):
        spare_s = surplus(pickup, dropoff, request, usual_s, settings.behaviour) / value_per_s
        slack_s = min(slack_s, max(0.0, spare_s) / max(1.0, settings.behaviour.wait_weight))
    ride_ends_s = max(dropoff.time_s, pickup.time_s + float(request["max_ride_s"]))
    boards_by_s = min(pickup.close_s, pickup.time_s + slack_s)
    leaves_by_s = min(dropoff.close_s, dropoff.time_s + slack_s, ride_ends_s)
    route[boards] = _within(pickup, pickup.time_s, boards_by_s)
    route[leaves] = _within(dropoff, dropoff.open_s, leaves_by_s)
    return route[boards], route[leaves]


def _within(stop: Stop, open_s: float, close_s: float) -> Stop:
    """The same stop with another window. `_replace` would take four times as long."""
    return Stop._make((*stop[:5], open_s, close_s, *stop[7:]))


def settle(
    car: Car, deals: Collection[Deal], agreed_gain: float, bill: Bill, time_s: float
) -> Settled:
    """The driver pays what the passengers' prices and the subsidies leave.

    After a cancellation that can be more than the driver ever agreed to. Then the operator makes
    up the difference. `agreed_gain` is below 0 for a driver who has agreed to pay for time saved.
    """
    prices = subsidy = commission = 0.0
    for deal in deals:
        prices += deal.price
        subsidy += deal.subsidy
        commission += deal.commission
    due = bill.cost + bill.tolls + bill.parking + commission - prices - subsidy - bill.employer_pays
    least_gain = min(car.least_gain, agreed_gain) if deals else 0.0
    paid = min(due, car.solo_cost - least_gain)
    driver = car.traveller
    sums = bill.cost, bill.tolls, subsidy, commission, due - paid, bill.parking
    return Settled(time_s, driver, driver, paid, *sums)


@dataclass
class Fleet:
    """A day's journeys, and what they need of the day. `cancel` is told of each no-show.

    Attributes
    ----------
    is_open_to_change
        Whether a plan can change once it is made: by a cancellation, or by a later passenger. If
        not, a journey's stops are known in advance, and are recorded without waiting for each.
    is_driving
        By trip: whether a member's car has a journey for it, or has made one.
    """

    scheme: Scheme
    calendar: Calendar
    record: Callable[[Event], None]
    no_shows: set[int]
    cancel: Callable[[int, float, str], None]
    lots: Lots | None
    is_open_to_change: bool
    is_driving: NDArray[np.bool_]
    journeys: dict[int, "Journey"] = field(default_factory=dict)  # by driver, if taking part
    booked_on: dict[int, "Journey"] = field(default_factory=dict)  # by passenger
    riders: set[int] = field(default_factory=set)  # booked, aboard or set down
    # The drivers of standing groups who have a seat to spare and have not set out: those whose
    # trip has been announced, and those whose way home can only be booked with a way out so far.
    spare_seats: set[int] = field(default_factory=set)
    spare_seats_home: set[int] = field(default_factory=set)


class Journey:
    """One driver's way from home to the destination, and the deals made for it."""

    def __init__(
        self, fleet: Fleet, driver: int, *, takes_part: bool = True, van: Van | None = None
    ) -> None:
        self._fleet, self._scheme, self._van = fleet, fleet.scheme, van
        self._car = Car._make(fleet.scheme.cars.item(driver))
        self.has_seats = self._car.seats > 0 and not van  # A van takes only those who booked it.
        if van:
            pays = van.driver_pays + fleet.scheme.parking_shared.item(driver)
            seats = fleet.scheme.settings.vans.seats - 1
            self._car = self._car._replace(seats=seats, solo_cost=pays, least_gain=0.0)
        self._plan: Plan = deque()
        self._deals: dict[int, Deal] = {}  # by passenger
        self._last: Stop | None = None
        self._outlook: Outlook | None = None
        self._departed_s = self._free_s = -math.inf
        self._length_m = self._tolls = self._agreed_gain = 0.0
        if takes_part:
            fleet.journeys[driver], fleet.is_driving[driver] = self, True

    @property
    def is_parked(self) -> bool:
        return self._last is None

    def drive_alone(self, time_s: float, arrival_s: float, length_m: float, toll: float) -> None:
        """Go straight to the destination. Someone may still join on the way."""
        driver, origin, destination = self._car[:3]
        aboard = self._car.aboard
        arrival = Stop(
            driver, Action.ARRIVE, destination, aboard, arrival_s, length_m=length_m, toll=toll
        )
        self._follow([Stop(driver, Action.DEPART, origin, aboard, time_s), arrival])

    def take_on(self, route: list[Stop], deals: dict[int, Deal], time_s: float) -> None:
        """Follow a winning bid's route, and make its new passengers their promises."""
        for passenger, deal in deals.items():
            request = self._scheme.requests[passenger]
            usual_s = self._scheme.usual_departure_s.item(passenger)
            after_s = 0.0
            if deal.transfer and self._fleet.lots:
                self._fleet.lots.take(deal.transfer)
                _, request, before_s, after_s, _ = deal.transfer
                usual_s += before_s
            pickup, dropoff = promise(route, passenger, request, usual_s, self._scheme.settings)
            self._deals[passenger], self._fleet.booked_on[passenger] = deal, self
            self._fleet.riders.add(passenger)
            arrival_s = dropoff.close_s + dropoff.walk_s + after_s
            self._fleet.record(
                Matched(
                    time_s, passenger, self._car.traveller, deal.price, pickup.close_s, arrival_s
                )
            )
        self._agreed_gain += route[-1].gain
        self._divert(route, time_s)

    def _divert(self, route: list[Stop], now_s: float) -> None:
        """Change to another route: from the next junction, if the car is on the road."""
        if self._last and (leg := self.outlook().leg):
            route[0] = leg.turn(self._car.traveller, now_s)
        self._follow(route)

    def _follow(self, route: list[Stop]) -> None:
        if self._fleet.is_open_to_change:
            self._plan, self._outlook = deque(route), None
            self._fleet.calendar.start(self._drive(self._plan))
        else:
            for stop in route:
                self._stop(stop)

    def _drive(self, plan: Plan) -> Process:
        """Make a plan's stops, for as long as no other has taken its place."""
        until, no_shows, street = self._fleet.calendar.until, self._fleet.no_shows, Phase.STREET
        while plan and plan is self._plan:
            yield until(plan[0].time_s, street)
            if plan is not self._plan:
                return
            stop = plan[0]
            if stop.traveller not in no_shows:
                self._stop(plan.popleft())
                continue
            if stop.action == Action.PICKUP:
                assert self._last
                self._stop(stop._replace(action=Action.MISSED, aboard=self._last.aboard))
            self._fleet.cancel(stop.traveller, stop.time_s, "no-show")

    def _stop(self, stop: Stop) -> None:
        """Record a stop. A passenger pays on getting out, and the driver on arriving."""
        fleet, driver = self._fleet, self._car.traveller
        traveller, action, node, aboard, time_s, _, _, walk_s, _, length_m, toll = stop
        self._last, self._outlook = stop, None
        self._length_m += length_m
        self._tolls += toll
        km = self._length_m / 1000
        fleet.record(
            Stopped(time_s, traveller, driver, _ACTION_NAMES[action], node, km, aboard, walk_s)
        )
        if traveller != driver:
            self._free_s = time_s + self._scheme.stop_s
            if action == Action.DROPOFF:
                del fleet.booked_on[traveller]
                self._settle_with(traveller, time_s)
        elif action == Action.DEPART:
            self._departed_s = time_s
            fleet.spare_seats.discard(driver)
        elif action == Action.ARRIVE:
            fleet.journeys.pop(driver, None)
            scheme, deals = self._scheme, self._deals.values()
            parking = (scheme.parking_shared if deals else scheme.parking).item(driver)
            bill = Bill(self._length_m * scheme.cost_per_m, self._tolls, parking)
            if van := self._van:
                vans = scheme.settings.vans
                cost = km * vans.cost_per_km + vans.cost_per_day / 2
                bill = Bill(
                    cost, self._tolls, scheme.parking_shared.item(driver), van.employer_pays
                )
                fleet.record(
                    VanRan(time_s, driver, van.number, km, cost, van.employer_pays, vans.co2_factor)
                )
            fleet.record(settle(self._car, deals, self._agreed_gain, bill, time_s))

    def _settle_with(self, passenger: int, time_s: float) -> None:
        """A passenger pays the price, and has had or will have the costs of any transfer."""
        deal, driver, cost, tolls = self._deals[passenger], self._car.traveller, 0.0, 0.0
        if deal.transfer:
            self._fleet.record(event := deal.transfer.event._replace(time_s=time_s))
            cost, tolls = event.cost, event.tolls
        self._fleet.record(
            Settled(time_s, passenger, driver, deal.price + cost + tolls, cost, tolls)
        )

    def outlook(self) -> Outlook:
        """What the car bids from, until its next stop."""
        self._outlook = self._outlook or self._look_ahead()
        return self._outlook

    def _look_ahead(self) -> Outlook:
        """New bids are set against the present plan, not against driving alone."""
        scheme, car, plan, last = self._scheme, self._car, self._plan, self._last
        promises = [stop for stop in plan if stop.traveller != car.traveller]
        # The driver's first deal has met the least gain, and made up for the reluctance.
        is_first = not self._deals
        cost = sum([stop.length_m * scheme.cost_per_m + stop.toll for stop in plan])
        terms: dict[str, Any] = {
            "promises": len(promises),
            "usual_arrival_s": plan[-1].time_s,
            "plan_cost": cost + scheme.parking_discounts.item(car.traveller) * is_first,
            "least_gain": car.least_gain * is_first,
            "reluctance": car.reluctance * is_first,
        }
        leg = None
        if last:
            latest_s = min(car.latest_arrival_s, self._departed_s + car.max_ride_s)
            terms.update(parked=False, aboard=last.aboard, ready_s=last.time_s)
            terms.update(latest_arrival_s=latest_s, max_ride_s=math.inf)
            first_layer = scheme.first_layers.item(car.traveller)
            leg = Leg(scheme.traffic, first_layer, last, max(last.time_s, self._free_s), plan[0])
        elif car.value_per_s:
            # A later start than usual is part of the plan, which bids are set against.
            late_s = plan[0].time_s - scheme.usual_departure_s[car.traveller]
            loss_s = schedule_loss_s(late_s, scheme.settings.behaviour)
            terms["reluctance"] -= car.value_per_s * loss_s
        return Outlook(pack_car(car._replace(**terms)), pack_stops(promises), leg, self._free_s)

    def lose(self, passenger: int, time_s: float) -> int | None:
        """Go on without a passenger. Returns the driver if left with nobody, and still at home."""
        self._undo_deal(passenger)
        if not self._deals and not self._last:
            self.call_off()
            return self._car.traveller
        car, promised = states_at(time_s, [self._look_ahead()], self._scheme.cost_per_m)
        seats = int(self._scheme.requests["seats"][passenger])
        promises = without(as_stops(promised), passenger, seats)
        # The emptier car may lose its lane and run late: the stops must be made all the same.
        car["promises"], car["latest_arrival_s"] = len(promises), time_s + _WEEK_S
        car["max_ride_s"] = math.inf
        unhurried = np.array([stop._replace(close_s=math.inf) for stop in promises], STOP)
        route = as_stops(self._scheme.generator.replan(car, unhurried))
        for number, stop in enumerate(promises, start=1):
            route[number] = route[number]._replace(close_s=stop.close_s)
        self._divert(route, time_s)
        return None

    def call_off(self) -> dict[int, float]:
        """Undo a journey that has not begun. Returns when each passenger was to set out."""
        pickups = [stop for stop in self._plan if stop.action == Action.PICKUP]
        to_lot_s = {who: d.transfer.before_s for who, d in self._deals.items() if d.transfer}
        for passenger in list(self._deals):
            self._undo_deal(passenger)
        self._plan = deque()
        del self._fleet.journeys[self._car.traveller]
        self._fleet.is_driving[self._car.traveller] = False
        self._fleet.spare_seats.discard(self._car.traveller)
        self._fleet.spare_seats_home.discard(self._car.traveller)
        return {
            stop.traveller: stop.open_s - stop.walk_s - to_lot_s.get(stop.traveller, 0.0)
            for stop in pickups
        }

    def _undo_deal(self, passenger: int) -> None:
        deal = self._deals.pop(passenger)
        self._scheme.budget.refund(deal.subsidy)
        if deal.transfer and self._fleet.lots:
            self._fleet.lots.give_back(deal.transfer)
        del self._fleet.booked_on[passenger]
        self._fleet.riders.remove(passenger)
