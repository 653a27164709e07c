"""The periodic rounds: the pool becomes an auction, and its winners become journeys.

A round is held at every multiple of ``matching.interval_s`` at which both a car and a passenger
wait. Its winning routes are made firm at once, or with late commitment only when someone in them
has to leave. A rider who asks for both ways or neither needs a second auction, of the ways home,
before the ride to work can stand. Subsidies are drawn from the budget as each ride is made firm.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain, compress

import numpy as np
from numpy.typing import NDArray

from bidgen import CAR, STOP, Action, Records, Stop
from matching import Auction
from simulator.day.auctions import Cleared, Market, disjoint
from simulator.day.scheme import Phase, Process
from simulator.day.travellers import Day, Stage, in_order
from simulator.day.vehicles import Deal, Journey, states_at, surplus
from simulator.demand.population import NO_TRIP, Floats
from simulator.events import RoundHeld
from simulator.stopwatch import Stopwatch

_NO_PROMISES = np.empty(0, STOP)


class Auctioneer:
    """Holds a day's rounds. `auctions` keeps those that the settings ask for, by round."""

    def __init__(self, day: Day, stopwatch: Stopwatch, on_round: Callable[[float], None]) -> None:
        self._day, self._scheme, self._settings = day, day.scheme, day.scheme.settings
        self._market, self._on_round = Market(day.scheme, day.number, stopwatch, day.lots), on_round
        self._both_ways = BothWays(day, self._market) if day.both_ways.any() else None
        self._held, self._promising = 0, day.scheme.budget.can_promise
        self._earlier: Cleared | None = None
        self.auctions: dict[int, Auction] = {}

    def rounds(self) -> Process:
        """Hold a round at each multiple of the interval at which both sides have someone."""
        day, interval_s = self._day, self._settings.matching.interval_s
        tick = -math.inf
        while True:
            while not self._has_both_sides():
                yield day.pool.next_newcomer()
            tick = max(tick + 1, math.ceil(round(day.calendar.now_s / interval_s, 9)))
            time_s = tick * interval_s
            yield day.calendar.until(time_s, Phase.ROUND)
            while self._has_both_sides() and not self._hold(time_s):
                pass
            self._on_round(time_s)

    def _has_both_sides(self) -> bool:
        day = self._day
        has_cars = day.pool.drivers or (self._settings.rides.en_route and day.fleet.journeys)
        return bool((has_cars or day.fleet.spare_seats) and day.pool.passengers)

    def _hold(self, time_s: float) -> bool:
        """Hold one round. False if the budget or a lot ran out: those left then bid again."""
        budget = self._scheme.budget
        subsidised, self._promising = budget.is_open, budget.can_promise
        cars, promises = self._cars(time_s)
        requests = self._scheme.requests_at(in_order(self._day.pool.passengers), time_s)
        lots, variants = self._day.lots, None
        if lots:
            requests, variants = lots.offer(requests)
        is_open = self._settings.matching.late_commitment
        cleared = self._earlier = self._market.hold(
            cars, requests, promises, self._earlier, variants, is_open=is_open
        )
        self._note_stages(cleared)

        due, home = disjoint(self._due(cleared.routes, time_s)), None
        wanted, due = len(due), lots.fitting(due) if lots else due
        all_fit = len(due) == wanted
        if self._both_ways:
            due, home = self._both_ways.secure(due, time_s)
        ways_home = disjoint(home.routes) if home else []
        if ways_home and not self._is_affordable([*due, *ways_home], subsidised):
            due, ways_home = [], []
        self._record(cleared, sum(self.commit(route, subsidised, time_s) for route in due), time_s)
        if home and self._both_ways:
            self._both_ways.announce(ways_home, time_s)
            rides = sum(self.commit(route, subsidised, time_s) for route in ways_home)
            self._record(home, rides, time_s)
        return all_fit and (subsidised, self._promising) == (budget.is_open, budget.can_promise)

    def _cars(self, time_s: float) -> tuple[Records, Records]:
        """The cars that bid, parked or on the road, and the stops that they have promised."""
        day, fleet = self._day, self._day.fleet
        booked = fleet.journeys if self._settings.rides.en_route else sorted(fleet.spare_seats)
        return _bidders(day, in_order(day.pool.drivers), booked, time_s)

    def _note_stages(self, cleared: Cleared) -> None:
        """Remember who was in the round, and who in a bid."""
        drivers, passengers = cleared.cars["traveller"], cleared.requests["traveller"]
        self._day.was_in_round[drivers] = self._day.was_in_round[passengers] = True
        if cleared.bids.size:
            auction, stage = cleared.bids.auction, self._day.stage
            for some in drivers[auction.bid_driver], passengers[auction.offer_passenger]:
                stage[some] = np.maximum(stage[some], Stage.OUTBID.value)

    def _record(self, cleared: Cleared, rides: int, time_s: float) -> None:
        """Log a round, and keep its auction if asked to."""
        self._held += 1
        cars, requests, bids, winners, _, *values = cleared
        sizes = cars.size, requests.size, bids.size, winners.size, rides
        self._day.record(RoundHeld(time_s, self._held, *sizes, *values))
        wanted = self._settings.matching.save_rounds
        if wanted == "all" or self._held in wanted:
            ids = self._scheme.trips["id"]
            self.auctions[self._held] = replace(
                bids.auction,
                driver_ids=ids[cars["traveller"]].tolist(),
                passenger_ids=ids[requests["traveller"]].tolist(),
            )

    def _due(self, routes: list[Records], time_s: float) -> list[Records]:
        """The matches that must be made firm now. The others can go into the next round."""
        matching = self._settings.matching
        if not (matching.late_commitment and routes):
            return routes
        stops = np.frombuffer(b"".join(route.tobytes() for route in routes), STOP)
        starts = np.cumsum([0, *map(len, routes[:-1])])
        sets_out_s = stops["time_s"] - stops["walk_s"] - matching.notice_s
        due_s = np.minimum(sets_out_s, self._scheme.gives_up_s[stops["traveller"]])
        is_due = np.minimum.reduceat(due_s, starts) < time_s + matching.interval_s
        if self._settings.rides.en_route or self._day.fleet.spare_seats:
            is_due |= np.isin(stops["traveller"][starts], list(self._day.fleet.journeys))
        return list(compress(routes, is_due))

    def _deals(self, route: list[Stop], subsidised: bool) -> dict[int, Deal]:
        """The terms of a route's new passengers."""
        deals, booked, lots = {}, self._day.fleet.booked_on, self._day.lots
        for stop in route[1:-1]:
            if stop.action == Action.DROPOFF and stop.traveller not in booked:
                request = self._scheme.requests[stop.traveller]
                side_gain = self._scheme.side_gains.item(stop.traveller)
                transfer = lots.transfer_in(route, stop.traveller) if lots else None
                if lots and transfer:
                    request, side_gain = transfer.request, lots.side_gain(transfer)
                alone = float(request["solo_cost"]) + side_gain
                margin = self._market.margin(route[0].traveller, stop.traveller)
                deals[stop.traveller] = Deal(
                    alone - stop.gain,
                    float(request["subsidy"] + request["driver_subsidy"]) * subsidised,
                    float(request["commission"]) + margin,
                    transfer,
                )
        return deals

    def _is_affordable(self, routes: list[list[Stop]], subsidised: bool) -> bool:
        """Rides that depend on each other make one claim on the budget."""
        deals = [self._deals(route, subsidised) for route in routes]
        claim = sum(deal.subsidy for some in deals for deal in some.values())
        promised = sum(sum(self._taxis_promised(some).values()) for some in deals)
        return self._scheme.budget.can_meet(claim, promised)

    def _taxis_promised(self, riders: dict[int, Deal]) -> dict[int, float]:
        """What a limited budget must reserve for some new riders, by their ways home."""
        day, scheme = self._day, self._scheme
        if not (self._promising and scheme.budget.is_limited):
            return {}
        rates = self._settings.cancellations
        may_be_let_down = bool(rates.drivers or rates.driver_no_shows)
        at_risk = (rider for rider in riders if may_be_let_down or not day.both_ways[rider])
        ways_home = (scheme.way_home.item(rider) for rider in at_risk if scheme.is_insured[rider])
        fallback = {
            scheme.way_home.item(rider): day.lots.fallback_after(deal.transfer)
            for rider, deal in riders.items()
            if day.lots and deal.transfer
        }
        return {
            home: float(scheme.requests["solo_cost"][home])
            + max(scheme.side_gains.item(home), fallback.get(home, 0.0))
            for home in ways_home
            if home != NO_TRIP
        }

    def commit(self, route: list[Stop], subsidised: bool, time_s: float) -> bool:
        """Make a route firm as a journey, if the budget can pay its subsidies."""
        day, driver, deals = self._day, route[0].traveller, self._deals(route, subsidised)
        budget, subsidies = self._scheme.budget, sum(deal.subsidy for deal in deals.values())
        if not budget.draw(subsidies, self._taxis_promised(deals)):
            return False
        if (way_out := self._scheme.way_out.item(driver)) != NO_TRIP and day.at_work[way_out]:
            for rider in deals:  # A driver who has come to work does not cancel.
                budget.release(rider)
        for traveller in driver, *deals:
            day.pool.leave(traveller)
        journey = day.fleet.journeys.get(driver) or Journey(day.fleet, driver)
        journey.take_on(route, deals, time_s)
        return True


def _bidders(
    day: Day, free: NDArray[np.int64], booked: Iterable[int], time_s: float
) -> tuple[Records, Records]:
    """The cars of some drivers with no journey and of some with one, and the latter's promises."""
    cars = day.scheme.cars.take(free)
    cars["ready_s"] = np.maximum(cars["ready_s"], time_s)
    journeys = (day.fleet.journeys[driver] for driver in booked)
    if not (outlooks := [journey.outlook() for journey in journeys if journey.has_seats]):
        return cars, _NO_PROMISES
    moving, promises = states_at(time_s, outlooks, day.scheme.cost_per_m)
    return np.concatenate((cars.view(np.uint8), moving.view(np.uint8))).view(CAR), promises


class BothWays:
    """Finds rides home for those of a round's riders who ask for both ways or neither."""

    def __init__(self, day: Day, market: Market) -> None:
        scheme = day.scheme
        self._day, self._scheme, self._market = day, scheme, market
        self._announced_s = scheme.trips["announced_s"].to_numpy()
        has_way_home = scheme.way_home != NO_TRIP
        self._asks = day.both_ways & has_way_home
        self._can_drive_home = day.members & (scheme.cars["seats"] > 0) & has_way_home

    def secure(
        self, routes: list[list[Stop]], time_s: float
    ) -> tuple[list[list[Stop]], Cleared | None]:
        """The routes that can stand, and the auction of their riders' ways home.

        A rider who wins no ride home asks no more. Those who were to share that car bid again in
        the next round.
        """
        day, scheme, home = self._day, self._scheme, None
        while asking := sorted(set().union(*map(self._asking, routes))):
            requests = scheme.requests_at(scheme.way_home[asking], time_s)
            if scheme.settings.behaviour.stranding_cost is not None:
                requests["reluctance"] += self._taxis_not_at_stake(asking, routes)
            requests, variants = day.lots.offer(requests, routes) if day.lots else (requests, None)
            cars, promises = self._cars_home(routes, time_s)
            home = self._market.hold(cars, requests, promises, home, variants, is_open=True)
            served = [stop.traveller for route in disjoint(home.routes) for stop in route]
            if not (failed := set(asking) - set(scheme.way_out[served].tolist())):
                return routes, home
            for rider in failed:
                day.pool.keep_from_riding(rider)
                day.stage[rider] = Stage.NO_RIDE_HOME
            routes = [route for route in routes if failed.isdisjoint(self._asking(route))]
        return routes, None

    def announce(self, ways_home: list[list[Stop]], time_s: float) -> None:
        """Their people have asked for them ahead of time, and their drivers must drive to work."""
        for route in ways_home:
            self._day.pool.keep_from_riding(self._scheme.way_out.item(route[0].traveller))
            for stop in route:
                self._day.booked_ahead_s.setdefault(stop.traveller, time_s)

    def _taxis_not_at_stake(self, riders: list[int], routes: list[list[Stop]]) -> Floats:
        """What to take off the worth of some riders' ways home, which counts a taxi avoided.

        They have not left yet, and can still drive. So the ride home may lose them no more than
        the ride to work gains.
        """
        scheme, stops = self._scheme, defaultdict[int, list[Stop]](list)
        for stop in chain.from_iterable(routes):
            stops[stop.traveller].append(stop)
        usual_s, weights = scheme.usual_departure_s, scheme.settings.behaviour
        lots, beyond = self._day.lots, np.zeros(len(riders))
        for place, rider in enumerate(riders):
            request, leaves_s = scheme.requests[rider], usual_s[rider]
            taxi = scheme.side_gains.item(scheme.way_home.item(rider))
            if lots and (transfer := lots.transfer_in(stops[rider], rider)):
                request, leaves_s = transfer.request, leaves_s + transfer.before_s
                taxi = lots.fallback_after(transfer) if transfer.event.by == "car" else taxi
            pickup, dropoff = stops[rider]
            beyond[place] = max(0.0, taxi - surplus(pickup, dropoff, request, leaves_s, weights))
        return beyond

    def _asking(self, route: list[Stop]) -> set[int]:
        """A route's new riders who need a ride home with it."""
        riders = (stop.traveller for stop in route if stop.action == Action.DROPOFF)
        return {rider for rider in riders if self._asks[rider] and rider in self._day.pool}

    def _cars_home(self, routes: list[list[Stop]], time_s: float) -> tuple[Records, Records]:
        """The cars of all who have booked a way out and are not to ride it, if they have room."""
        day, scheme = self._day, self._scheme
        is_free = self._can_drive_home & (self._announced_s <= time_s) & ~day.at_work
        riding = [stop.traveller for route in routes for stop in route[1:-1]]
        is_free[[*riding, *day.fleet.riders, *day.cancelled]] = False
        is_free &= ~day.fleet.is_driving[scheme.way_home]
        booked = day.fleet.spare_seats_home.difference(route[0].traveller for route in routes)
        return _bidders(day, scheme.way_home[is_free], sorted(booked), time_s)
