"""Vanpools in the simulated day: an auction ahead of it, in which vans bid against cars.

A van needs many people at once, and both ways, which the rounds would have matched away one by one
as they were announced. So each day's vans are settled first. Those who could be in a van make one
auction of their ways to work. Their cars bid in it as in a round, the vans bid at the prices that
those bids give people, and the scheme's solver picks among them all. The vans that win are booked
there and back. The cars that win are not: their people go on to the standing groups and the rounds.
"""

import math
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from bidgen import (
    BOARDING,
    STOP,
    MeetingPoints,
    Records,
    Roster,
    VanBid,
    VanBidder,
    VanRules,
    with_vans,
)
from matching import SOLVERS, InputError, clear, prices_of
from simulator.day.lots import NO_TRANSFER, By
from simulator.day.travellers import Day
from simulator.day.vehicles import Deal, Journey, Van
from simulator.demand.population import NO_TRIP

Ints = NDArray[np.int64]

# Prices are those of fractional rides, which flatter the cars. So vans bid at a little less, and
# leave a close call to the solver.
_PRICE_SHARE = 0.9


class _Reached(IntEnum):
    """How near a day's best van came to running."""

    NOT_FILLED = 0
    OUTBID = 1
    NO_ROOM = 2
    BOOKED = 3


_WHY_NO_VAN = {
    _Reached.NOT_FILLED: (
        "too few members travel the same way at the same times to fill one at a price that each "
        "would pay. More members, a lower vans.least_riders or a vans.fare that the employer tops "
        "up may change that"
    ),
    _Reached.OUTBID: "those who could fill one gain more by sharing their own cars",
    _Reached.NO_ROOM: "the budget or the lots' spaces did not reach to those that won",
}


def book_vans(day: Day) -> str:
    """Hold the vans' auction for each day on which people travel, and book the winners.

    Returns why no van runs, or nothing if one does.
    """
    scheme = day.scheme
    if len(scheme.trips) and (scheme.way_home == NO_TRIP).all():
        raise InputError(
            "vans.count needs a way home: give the staff list a shift_end, or set "
            "demand.return_trips."
        )
    is_known_in_time = scheme.trips["announced_s"].to_numpy() <= scheme.requests["earliest_s"]
    out = np.flatnonzero(day.members & (scheme.way_home != NO_TRIP) & is_known_in_time)
    if not out.size:
        return "nobody who takes part books in time and has a way home"
    rides, requests = scheme.settings.rides, scheme.requests
    doors = np.append(requests["origin"][out], requests["destination"][out])
    speed = rides.walk_km_per_hour / 3.6
    walks = MeetingPoints.within(scheme.traffic.network, rides.lot_walk_m, speed, doors)
    days, random = scheme.trips["day"].to_numpy()[out], scheme.settings.stream("vans", day.number)
    reached = max(_VanAuction(day, out[days == n], walks, random).hold() for n in np.unique(days))
    return _WHY_NO_VAN.get(reached, "")


class _VanAuction:
    """The vans of the persons who make the trips `out`. Persons go by their places in it."""

    def __init__(
        self, day: Day, out: Ints, walks: MeetingPoints, random: np.random.Generator
    ) -> None:
        self._day, self._scheme, self._random = day, day.scheme, random
        scheme, vans = day.scheme, day.scheme.settings.vans
        self._trips = np.column_stack((out, scheme.way_home[out]))
        self._is_subsidised = scheme.budget.is_open
        self._transfers = day.lots.starts_of(out) if day.lots else out[:0]
        rules = VanRules(
            seats=vans.seats,
            least_riders=min(vans.least_riders, vans.seats - 1),
            stops=vans.stops,
            cost_per_day=vans.cost_per_day,
            cost_per_m=vans.cost_per_km / 1000,
            fare=math.inf if vans.fare is None else vans.fare,
        )
        roster, lots = self._roster(), self._boardings()
        self._bidder = VanBidder(
            roster, self._trips, scheme.traffic, scheme.rules, rules, walks, lots
        )

    def hold(self) -> _Reached:
        """Book the vans that win, the best first, for as long as there are vans and spaces."""
        scheme, lots = self._scheme, self._day.lots
        spaces = lots.spaces_free(self._transfers) if lots else np.zeros(0, np.int64)
        if scheme.settings.bids.pruning:
            drivers, people = self._bidder.candidates(self._random)
        else:
            drivers, people = None, np.arange(len(self._trips))
        winners = self._winners(drivers, people, spaces) if people.size else None
        if not winners:
            return _Reached.NOT_FILLED if winners is None else _Reached.OUTBID
        booked = 0
        for bid in winners:
            if booked < scheme.settings.vans.count:
                booked += self._book(bid, booked + 1)
        return _Reached.BOOKED if booked else _Reached.NO_ROOM

    def _winners(self, drivers: Ints | None, people: Ints, spaces: Ints) -> list[VanBid] | None:
        """The vans that the solver prefers to the cars of some `people`; `None` if none fills."""
        day, scheme, matching = self._day, self._scheme, self._scheme.settings.matching
        objective = "benefit" if scheme.rules.counts_time else "savings"
        trips = self._trips[people, 0]
        drives, rides = scheme.cars["seats"][trips] > 0, self._may_ride()[trips]
        requests, variants = scheme.requests_at(trips[rides], -math.inf), None
        if day.lots:
            requests, variants = day.lots.offer(requests)
        seed = int(self._random.integers(2**31))
        cars = scheme.generator.bid(
            scheme.cars[trips[drives]], requests, np.empty(0, STOP), seed=seed, variants=variants
        )
        driver, passenger = np.full((2, len(self._trips)), -1)
        driver[people[drives]], passenger[people[rides]] = (
            np.arange(drives.sum()),
            np.arange(rides.sum()),
        )

        if drivers is None:
            bids = self._bidder.every_bid()
        else:
            prices = prices_of(cars.auction, objective=objective, earlier=cars.prices)
            price = np.full(len(self._trips), np.inf)
            own = np.where(rides, passenger[people], requests.size + driver[people])
            price[people] = 2 * _PRICE_SHARE * prices[own]
            bids = self._bidder.bids(drivers, price, spaces, scheme.settings.vans.count)
        if not bids:
            # Those that could be filled are not worth their people's price in the cars' auction.
            return None if drivers is None else []
        auction, van_of = with_vans(cars.auction, bids, driver, passenger)
        # A user's own solver may read a round's tables, which this auction does not have.
        solver, options = (
            (matching.solver, matching.options) if matching.solver in SOLVERS else ("ccpso", {})
        )
        if matching.objective != objective or matching.as_published:
            options = {}
        won = van_of[clear(auction, solver, objective=objective, seed=seed, options=options).bids]
        counts_time = scheme.rules.counts_time
        winners = [bids[place] for place in won[won >= 0]]
        return sorted(winners, key=lambda bid: bid.time_cost.sum() * counts_time - bid.savings)

    def _may_ride(self) -> NDArray[np.bool_]:
        return np.asarray(self._scheme.trips["role"] != "driver")

    def _roster(self) -> Roster:
        """The terms of a round, but with no fear of stranding and no taxi to be spared."""
        scheme, requests = self._scheme, self._scheme.requests.copy()
        if not self._is_subsidised:
            requests["subsidy"] = requests["driver_subsidy"] = 0.0
        requests["subsidy"] += scheme.side_gains - scheme.fallback
        return Roster(
            self._trips, scheme.cars, requests, self._may_ride(), scheme.usual_departure_s
        )

    def _boardings(self) -> Records:
        """The transfers as vans' stops. Subsidies that a shorter ride loses count as a cost."""
        boardings = np.zeros(self._transfers.size, BOARDING)
        if not self._day.lots:
            return boardings
        out = self._day.lots.transfers[self._transfers]
        boardings["person"] = self._trips[:, 0].searchsorted(out["trip"])
        boardings["node"], boardings["lot"] = out["node"], out["lot"]
        boardings["on_foot"], boardings["takes_space"] = out["by"] == By.WALK, out["by"] == By.CAR
        for way, transfers in enumerate((out, self._day.lots.transfers[out["back"]])):
            requests = self._scheme.requests[transfers["trip"]]
            lost = sum(requests[name] - transfers[name] for name in ("subsidy", "driver_subsidy"))
            boardings["time_s"][:, way] = transfers["time_s"]
            boardings["cost"][:, way] = (
                transfers["cost"] + transfers["toll"] + lost * self._is_subsidised
            )
        return boardings

    def _book(self, bid: VanBid, number: int) -> bool:
        """Make a van's two journeys firm, if the lots and the budget allow."""
        day, scheme = self._day, self._scheme
        now_s = math.floor(day.calendar.now_s * 1000) / 1000  # as the tables give times
        transfers = [self._transfer_numbers(boarding) for boarding in bid.boardings]
        if day.lots and not day.lots.have_room([out for out, _ in transfers if out != NO_TRANSFER]):
            return False
        # What each member pays for the day is split between the ways as their costs are.
        bill = bid.cost + bid.tolls
        parts = bill / bill.sum() if bill.any() else np.full(2, 0.5)
        deals = [
            {
                trip: self._deal(trip, numbers[way], parts[way] * share)
                for trip, numbers, share in zip(
                    self._trips[bid.people[1:], way].tolist(), transfers, bid.share[1:], strict=True
                )
            }
            for way in range(2)
        ]
        if not scheme.budget.draw(sum(deal.subsidy for each in deals for deal in each.values())):
            return False
        for way, route in enumerate(bid.routes):
            employer_pays = max(0.0, bill[way] - parts[way] * bid.share.sum())
            van = Van(number, float(parts[way] * bid.share[0]), float(employer_pays))
            day.booked_ahead_s |= dict.fromkeys([stop.traveller for stop in route], now_s)
            Journey(day.fleet, route[0].traveller, van=van).take_on(route, deals[way], now_s)
        day.in_vans[self._trips[bid.people]] = True
        return True

    def _transfer_numbers(self, boarding: Records) -> tuple[int, int]:
        """The transfers of a rider's way out and way home."""
        if not self._day.lots or boarding["lot"] < 0:
            return NO_TRANSFER, NO_TRANSFER
        own = self._day.lots.transfers[self._transfers]
        is_it = (own["trip"] == self._trips[boarding["person"], 0]) & (
            own["lot"] == boarding["lot"]
        )
        return self._transfers[is_it].item(), own["back"][is_it].item()

    def _deal(self, trip: int, number: int, share: float) -> Deal:
        """A rider pays a share of the van and any commission, less the subsidies of the ride."""
        lots = self._day.lots
        transfer = lots.transfer(number) if lots and number != NO_TRANSFER else None
        request = transfer.request if transfer else self._scheme.requests[trip]
        subsidy = float(request["subsidy"] + request["driver_subsidy"]) * self._is_subsidised
        commission = float(request["commission"])
        return Deal(float(share) + commission - subsidy, subsidy, commission, transfer)
