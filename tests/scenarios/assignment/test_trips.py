from dataclasses import replace

import pandas as pd
import pytest

from scenarios import InputError, assign
from scenarios.assignment import demand
from tests.support.cities import driver, street


def flow(found, tail, head):
    return found.links.set_index(["from_node", "to_node"]).flow[tail, head]


def morning():
    """Two trips at 07:00, three from 08:30 to 09:20, and one to nowhere."""
    minutes = -60, -60, 30, 70, 80
    rows = [driver(f"d{n}", 0, 2, at=60 * minute) for n, minute in enumerate(minutes)]
    return pd.DataFrame([*rows, driver("lost", 0, 99)])


def test_the_busiest_hour_is_loaded_and_the_rest_accounted_for():
    found = assign(street(), morning(), {"trips.time_unit": "seconds"})
    assert (flow(found, 0, 1), flow(found, 1, 0), found.summary["vehicle_km"]) == (3, 0, 6)
    assert found.summary["left_out"] == {"outside the busiest hour": 2, "unknown node": 1}
    assert any("from 08:30" in note for note in found.summary["notes"])
    assert not any("profile" in note for note in found.summary["notes"])
    assert "1 trips were skipped" in found.summary["warnings"][0]


def test_a_period_is_averaged_and_scaled():
    traffic = {"period_hours": 2.5, "demand_factor": 400, "bpr_b": 0.5}
    found = assign(street(), morning(), {"trips.time_unit": "seconds", "traffic": traffic})
    first = found.links.iloc[0]
    assert (first.flow, first.capacity, first.time_s) == pytest.approx((800, 800, 150))


def test_jammed_edges_are_named():
    found = assign(
        street(), morning(), {"trips.time_unit": "seconds", "traffic.demand_factor": 401}
    )
    assert "mean little: 0 to 1, 1 to 2." in found.summary["warnings"][-1]


def test_a_matrix_without_times_is_one_hour():
    matrix = pd.DataFrame({"origin_node": [0, 5], "destination_node": [3, 2], "trips": [40, 9]})
    found = assign(street(), matrix)
    assert (flow(found, 2, 3), flow(found, 3, 2)) == (40, 9)
    assert "in one hour" in found.summary["warnings"][0]


def test_only_those_who_drive_are_vehicles(monkeypatch):
    def with_modes(*given, place=demand.place_trips, **more):
        table = place(*given, **more)
        modes = ["car_driver", "transit", "car_driver", "car_passenger", "active"]
        return replace(table, frame=table.frame.assign(usual_mode=modes))

    monkeypatch.setattr(demand, "place_trips", with_modes)
    settings = {"trips.time_unit": "seconds", "traffic.period_hours": 1}
    found = assign(street(), morning()[:5], settings)
    assert (flow(found, 0, 1), found.summary["left_out"]) == (2, {"not a car's driver": 3})
    assert not found.summary["warnings"]


@pytest.mark.parametrize(
    "change",
    [
        {"policy.toll": 3},
        {"roads": {"speeds": "manhattan"}},
        {"traffic.toll_weight": 1},
        {"traffic": {"elasticity": -0.5}},
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(change):
    with pytest.raises(InputError, match="has no effect here"):
        assign(street(), morning(), change)


def test_a_sample_is_scaled_up_in_what_is_left_out_too():
    trips = pd.DataFrame([driver(f"d{n}", 0, 2, at=7200 * (n % 2)) for n in range(200)])
    summary = assign(street(), trips, {"trips.sample": 50, "trips.time_unit": "seconds"}).summary
    assert summary["vehicles"] + sum(summary["left_out"].values()) == pytest.approx(200)
