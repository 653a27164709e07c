"""Crowds, benefit, notice and hindsight. A kilometre takes 100 s and costs 1."""

import numpy as np
import pytest

from bidgen.bids import column_generation
from simulator.day import auctions
from tests.support.cities import driver, either, passenger, scenario, street, who_shares

pytestmark = pytest.mark.slow

LATE = {"late_commitment": True}
TWO_OFFERS = [
    driver("d", 0, 10, seats=1),
    passenger("first", 0, 3),
    passenger("better", 0, 9, announced=-200),
]


@pytest.mark.parametrize(("driving", "riding"), [(driver, passenger), (either, either)])
def test_a_crowd_with_one_trip_fills_its_cars(driving, riding):
    trips = [driving(f"d{n}", 0, 10) for n in range(100)]
    trips += [riding(f"p{n}", 0, 10) for n in range(300)]
    summary = scenario(street(), trips, matching={"certify": True}).run().summary
    assert summary["savings"] == pytest.approx(3000)
    assert summary["full_gap"] < 0.01


def test_a_wider_search_never_makes_a_round_worse():
    homes = np.random.default_rng(0).integers(9, size=140).tolist()
    roads = street(**{f"at_{n}": 0.1 + n / 50 for n in range(9)})
    trips = [(passenger if n % 4 else driver)(n, 100 + home, 10) for n, home in enumerate(homes)]
    first = [
        scenario(roads, trips, bids={"per_size": width}).run().rounds["value"][0]
        for width in (40, 80, 150)
    ]
    assert 0 < first[0] <= first[1] + 1e-9
    assert first[1] <= first[2] + 1e-9


def test_time_saved_in_a_lane_makes_a_bid_only_for_benefit(run):
    trips = [driver("d", 0, 10), passenger("p", 0, 10)]
    given = {
        "costs": {"per_km": 0},
        "policy": {"lane_roads": ["Main"], "lane_speed_gain": 1, "lane_min_occupancy": 2},
        "behaviour": {"value_of_time_per_hour": 36, "value_of_time_spread": 0},
    }
    assert not who_shares(run(street(), trips, **given))
    result = run(street(), trips, matching={"objective": "benefit"}, **given)
    assert result.summary["net_benefit"] == pytest.approx(2 * (500 - 30) / 100)


def test_for_benefit_the_drivers_subsidy_is_passed_on_to_win_the_passenger(run):
    """The ride saves 1, and each wants 2 for sharing."""
    trips = [driver("d", 0, 10), passenger("p", 9, 10, at=900)]
    given = {
        "policy": {"subsidy_per_passenger": 4},
        "behaviour": {"reluctance": 2, "reluctance_spread": 0},
    }
    assert not who_shares(run(street(), trips, **given))
    result = run(street(), trips, matching={"objective": "benefit"}, **given)
    assert result.trips.paid["p"] == pytest.approx(1 - 2)


@pytest.mark.parametrize(("notice_s", "rider"), [(120, "better"), (240, "first")])
def test_notice_makes_a_match_firm_sooner(run, notice_s, rider):
    result = run(street(), TWO_OFFERS, matching=LATE | {"notice_s": notice_s})
    assert who_shares(result) == {"d", rider}


@pytest.mark.parametrize("announced", [-240, -180, -120, -60])
def test_with_late_commitment_a_newcomer_is_met_in_the_first_round(run, monkeypatch, announced):
    """Cars take turns to look at everyone again, and this one cannot wait for that."""
    monkeypatch.setattr(column_generation, "_LOOKS_IN_A_ROUND", 1)
    trips = [driver("d", 0, 10), *(driver(f"back{n}", 10, 0) for n in range(4))]
    trips += [passenger(f"other{n}", 10, 0) for n in range(4)]
    trips += [passenger("p", 0, 10, at=announced, announced=announced)]
    result = run(street(), trips, matching=LATE, demand={"patience_s": 0})
    assert {"d", "p"} <= who_shares(result)


def test_hindsight_tells_what_deciding_early_lost(run):
    early = run(street(), TWO_OFFERS, matching={"hindsight": True}).summary
    assert (early["savings"], early["hindsight_savings"]) == (3, 9)
    assert early["hindsight_share"] == pytest.approx(1 / 3, abs=1e-5)
    late = run(street(), TWO_OFFERS, matching=LATE | {"hindsight": True}).summary
    assert late["hindsight_share"] == pytest.approx(1)


def test_windows_of_a_long_day_lose_no_ride_at_their_edges_and_count_none_twice(monkeypatch):
    monkeypatch.setattr(auctions, "WINDOW", 5)
    monkeypatch.setattr(auctions, "STRIDE", 3)
    trips = [(passenger if n % 2 else driver)(n, 0, 10, at=3600 * (n // 2)) for n in range(18)]
    summary = scenario(street(), trips, matching={"hindsight": True}).run().summary
    assert summary["hindsight_savings"] == pytest.approx(90)
