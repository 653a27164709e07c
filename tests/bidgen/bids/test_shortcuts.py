"""What the search skips, beside the same search made in full."""

import numpy as np
import pytest

from bidgen import BidGenerator, Traffic
from bidgen.bids import column_generation
from bidgen.bids.bidders import Bidders
from matching import clear
from tests.bidgen.bids.rounds import RULES, TIME_COUNTS, a_round, costs_of, layers_of, small_city

PRUNED = RULES._replace(pruning=True, per_size=40)


def a_tight_round(seed, features=frozenset(), drivers=30, passengers=12):
    random = np.random.default_rng(seed)
    network = small_city(random, 6)
    traffic = Traffic(network, layers_of(network, features, random))
    cars, requests, promises = a_round(traffic, features, random, drivers, passengers)
    cars["max_ride_s"] *= 0.5
    return traffic, cars, requests, promises


@pytest.mark.parametrize("probed_from", [1, 1000])
@pytest.mark.parametrize("features", [set(), {"limits", "lanes", "en route", "either"}])
def test_idle_cars_that_wait_for_news_miss_no_bid(monkeypatch, features, probed_from):
    monkeypatch.setattr(column_generation, "_WORTH_PROBING", probed_from)
    searches, bid = [], Bidders.bid

    def counting(self, search, turns, **among):
        searches.append(turns.size * bool(search.width))
        return bid(self, search, turns, **among)

    monkeypatch.setattr(Bidders, "bid", counting)
    spared = woken = 0
    for seed in range(6):
        traffic, cars, requests, promises = a_tight_round(seed, features)
        generator = BidGenerator(traffic, PRUNED)
        first = generator.bid(cars[:25], requests[:9], promises, guided=False)
        given = cars, requests[2:], promises
        searches.clear()
        afresh = generator.bid(*given, guided=False).auction
        assert costs_of(generator.bid(*given, guided=False, earlier=first).auction) == costs_of(
            afresh
        )
        spared += searches[0] - sum(searches[1:])
        woken += len(set(afresh.bid_driver) - set(first.auction.bid_driver) - set(range(25, 30)))
    assert spared > 0
    assert woken > 0


def test_an_idle_car_whose_plan_has_changed_looks_again():
    traffic, cars, requests, promises = a_tight_round(0)
    generator, hurried = BidGenerator(traffic, PRUNED), cars.copy()
    hurried["max_ride_s"], hurried["usual_arrival_s"] = 0, 0
    first = generator.bid(hurried, requests, promises)
    assert not first.auction.bid_cost.size
    assert generator.bid(cars, requests, promises, earlier=first).auction.bid_cost.size


def test_a_passenger_who_saves_nothing_is_bid_for_only_where_a_fuller_car_gains():
    def bids_for_them(features, rules):
        traffic, cars, requests, promises = a_tight_round(1, features, passengers=30)
        cars["max_ride_s"], requests["solo_cost"], requests["seats"] = 1e4, 0, 2
        cars["value_per_s"], requests["reluctance"] = 0.01, 0.01
        rules = rules._replace(max_passengers=1, **TIME_COUNTS)
        return costs_of(BidGenerator(traffic, rules).bid(cars, requests, promises).auction)

    assert bids_for_them(set(), PRUNED) == bids_for_them(set(), RULES) == {}
    with_lanes = bids_for_them({"lanes"}, PRUNED)
    assert with_lanes
    assert {car for car, _ in with_lanes} == {car for car, _ in bids_for_them({"lanes"}, RULES)}


@pytest.mark.parametrize("time", [{}, TIME_COUNTS], ids=["savings", "benefit"])
@pytest.mark.parametrize(
    ("features", "loss"),
    [
        *(({name}, 0.01) for name in ("limits", "lanes", "tolls", "en route")),
        # A full car takes quite other roads here, so its parts say least about a bundle.
        ({"limits", "lanes", "tolls", "en route"}, 0.04),
    ],
)
def test_guessing_at_detours_loses_little_of_the_best_of_all_bundles(features, loss, time):
    guessed = best = 0.0
    for seed in range(5):
        traffic, *given = a_tight_round(seed, features | {"behaviour", "limits"}, 8, 30)
        given[0]["max_ride_s"] *= 1.6
        how = {"objective": "benefit", "solver": "exact"}
        pruned = BidGenerator(traffic, PRUNED._replace(**time)).bid(*given)
        every = BidGenerator(traffic, RULES._replace(**time)).bid(*given)
        kept, costs = costs_of(pruned.auction), costs_of(every.auction)
        assert kept == pytest.approx({bid: costs[bid] for bid in kept}, abs=1e-9)
        guessed += clear(pruned.auction, **how).value
        best += clear(every.auction, **how).value
    assert (1 - loss) * best < guessed <= best + 1e-9


def test_a_standing_car_that_does_not_look_again_still_adds_a_newcomer_to_its_ride(monkeypatch):
    monkeypatch.setattr(column_generation, "_LOOKS_IN_A_ROUND", 1)  # so it looks in every second
    traffic, cars, requests, promises = a_tight_round(0, drivers=1, passengers=2)
    cars["max_ride_s"], cars["seats"], requests["seats"] = 1e4, 3, 1
    requests["origin"], requests["destination"] = cars["node"], cars["destination"]
    cars["latest_arrival_s"] = requests["latest_arrival_s"] = 1e4
    generator = BidGenerator(traffic, PRUNED)
    first = generator.bid(cars, requests[:1], promises)
    second = generator.bid(cars, requests, promises, earlier=first, standing=np.array([0]))
    assert (0, frozenset({0, 1})) in costs_of(second.auction)
