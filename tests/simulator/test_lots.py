"""Car parks, stations and vans on a corridor that can be worked out on paper, and at random.

The corridor is a main road from node 0 to work at node 40, with a node every kilometre. A village
lies 4 km north of node 10, at node 110. Driving costs 1 a km and takes 100 s a km.
"""

import random
from itertools import product

import pandas as pd
import pytest

from matching import InputError
from scenarios import Scenario
from tests.support.audit import audit
from tests.support.audit.week import audit_week
from tests.support.cities import KM, city, driver, either, passenger, scenario
from tests.support.random_cities import random_commute
from tests.support.workplaces import random_week

CORRIDOR = city(
    {n: (n, 0) for n in range(41)} | {110: (10, 4)},
    [*((n, n + 1, 1) for n in range(40)), (10, 110, 4)],
)
JUNCTION = {"name": "Junction", "node": 10, "spaces": 20}
DAY = {"return_trips": True, "stay_spread_hours": 0, "flexibility_s": 1200}


def on_the_corridor(trips, folder, **sections):
    """No driver has time for the 8 km to the village and back. The run is audited."""
    sections["rides"] = {"max_driver_detour": 0.15, "stop_s": 0} | sections.get("rides", {})
    sections["demand"] = DAY | sections.get("demand", {})
    result = scenario(CORRIDOR, trips, **sections).run()
    result.save(folder / "run", report=False)
    assert audit(folder / "run") == []
    return result


def villagers(count):
    """They would pass the junction as the driver from node 0 does."""
    return [either(f"v{n}", 110, 40, 600, seats=1) for n in range(count)]


def test_a_lot_at_the_junction_saves_the_thirty_shared_kilometres_each_way(tmp_path):
    trips = [driver("dee", 0, 40, announced=-600), *villagers(1)]
    assert on_the_corridor(trips, tmp_path).summary["savings"] == 0
    result = on_the_corridor(trips, tmp_path, rides={"lots": [JUNCTION]})
    summary, rider = result.summary, result.trips.set_index("id").loc[["v0", "v0-home"]]
    assert (summary["savings"], summary["vehicle_km"]) == (60, 2 * (40 + 4))
    assert (summary["lot_riders"], summary["lot_cars"], summary["stranded"]) == (1, 1, 0)
    assert (summary["lot_cost"], summary["public_cost"], summary["net_benefit"]) == (20, 20, 40)
    assert rider[["lot", "lot_end", "lot_by", "lot_km"]].to_numpy().tolist() == [
        ["Junction", "start", "car", 4],
        ["Junction", "end", "car", 4],
    ]
    # The 30 saved are split as 40 to 30, and the 4 km to the lot are the rider's own.
    assert rider["paid"].iloc[0] == pytest.approx(34 - 30 * 30 / 70)


@pytest.mark.parametrize("spaces", [0, 1, 2, 3])
def test_a_lot_fills_up(spaces, tmp_path):
    trips = [driver("dee", 0, 40), *villagers(3)]
    trips[1:] = [
        trip | {"seats": 0, "announced": trips[0]["departure"] - 600} for trip in trips[1:]
    ]
    result = on_the_corridor(trips, tmp_path, rides={"lots": [JUNCTION | {"spaces": spaces}]})
    assert (result.summary["lot_cars"], result.summary["savings"]) == (spaces, 60 * spaces)


def test_a_ride_home_to_a_lot_is_booked_without_counting_a_taxi_to_the_door(tmp_path):
    trips = [driver("dee", 0, 40, announced=-600), *villagers(1)]
    dear_taxis = {"costs": {"fallback_per_km": 30}, "behaviour": {"stranding_cost": 1}}
    rides, demand = {"lots": [JUNCTION], "max_driver_detour": 0.15}, DAY | {"both_ways_share": 1}
    summary = scenario(CORRIDOR, trips, rides=rides, demand=demand, **dear_taxis).run().summary
    assert (summary["lot_cars"], summary["savings"]) == (1, 60)


def test_someone_with_no_ride_home_takes_a_taxi_to_the_car(tmp_path):
    trips = [driver("dee", 0, 40), either("v0", 110, 40, 600, announced=-600)]
    costs = {"fallback_base": 5, "fallback_per_km": 2}
    demand = {"stay_spread_hours": 3}
    result = on_the_corridor(
        trips, tmp_path, rides={"lots": [JUNCTION]}, demand=demand, costs=costs
    )
    home = result.trips.set_index("id").loc["v0-home"]
    assert (home["outcome"], home["lot"], home["vehicle_km"]) == ("unmatched", "Junction", 34)
    assert home["paid"] == 5 + 2 * 30 + 4


def test_a_ride_ends_at_a_station_and_the_train_does_the_rest(tmp_path):
    times = tmp_path / "transit.csv"
    times.write_text("origin,destination,minutes\n20,40,15\n0,20,50\n0,40,70\n")
    trips = [driver("dee", 0, 20), passenger("pat", 0, 40)]
    station = {"name": "Halt", "node": 20, "station": True}
    base = scenario(
        CORRIDOR, trips, rides={"lots": [station], "stop_s": 0}, costs={"transit_fare": 3}
    )
    result = base.changed({"trips.transit_times": times}).run()
    result.save(tmp_path / "run", report=False)
    assert audit(tmp_path / "run") == []
    pat, summary = result.trips.set_index("id").loc["pat"], result.summary
    assert pat["arrived_s"] - pat["departed_s"] == 2000 + 15 * 60
    assert (summary["savings"], summary["vehicle_km"]) == (40 - 3, 20)
    assert (summary["riders_to_transit"], summary["transit_fares"]) == (1, 3)


VAN = {"count": 2, "cost_per_day": 30, "cost_per_km": 1.5}


@pytest.mark.parametrize("solver", ["ccpso", "greedy", "exact"])
def test_a_van_beats_three_cars_whatever_the_solver(solver, tmp_path):
    """Twelve who would each spend 68. Three cars cost 204, and a van 30 + 1.5 * 68 = 132."""
    trips = [either(f"v{n}", 110, 40) for n in range(12)]
    summary = on_the_corridor(trips, tmp_path, vans=VAN, matching={"solver": solver}).summary
    assert (summary["vans"], summary["van_riders"], summary["van_cost"]) == (1, 11, 132)
    assert (summary["savings"], summary["public_cost"]) == (12 * 68 - 132, 0)


@pytest.mark.parametrize(
    ("vans", "running", "employer"),
    [({"cost_per_day": 110}, 0, 0), ({"cost_per_day": 110, "fare": 2}, 1, 212 - 12 * 4)],
)
def test_a_dear_van_runs_only_where_the_employer_pays(vans, running, employer, tmp_path):
    trips = [either(f"v{n}", 110, 40) for n in range(12)]
    summary = on_the_corridor(trips, tmp_path, vans=VAN | vans).summary
    assert (summary["vans"], summary["van_subsidy"]) == (running, employer)
    assert summary["savings"] == 12 * 68 - (212 if running else 204)
    assert summary["net_benefit"] == summary["savings"]
    assert ("sharing their own cars" in " ".join(summary["warnings"])) == (not running)


def test_a_van_that_cannot_be_filled_is_explained(tmp_path):
    trips = [either(f"v{n}", 110, 40) for n in range(2)]
    (warning,) = on_the_corridor(trips, tmp_path, vans=VAN).summary["warnings"]
    assert warning.startswith("No van ran: too few members")


@pytest.mark.parametrize(("count", "spaces", "riders"), [(2, 20, 20), (1, 20, 14), (2, 9, 9)])
def test_vans_gather_at_a_lot_as_far_as_there_are_vans_and_spaces(count, spaces, riders, tmp_path):
    drivers = [either(name, 0, 40) for name in ("dee", "dan")]
    trips = drivers + [trip | {"seats": 0} for trip in villagers(20)]
    vans, rides = VAN | {"count": count}, {"lots": [JUNCTION | {"spaces": spaces}]}
    result = on_the_corridor(trips, tmp_path, vans=vans, rides=rides)
    in_vans = result.trips["ride_id"].isin(result.rides["ride_id"][result.rides["van"].notna()])
    assert (result.trips["lot_end"][in_vans] == "start").sum() in (riders, riders - 1)
    assert result.summary["vans"] <= count
    assert result.summary["lot_cars"] <= spaces


def test_vans_need_a_way_home():
    with pytest.raises(InputError, match=r"vans\.count needs a way home"):
        scenario(CORRIDOR, villagers(6), vans=VAN).run()


def with_lots_and_vans(seed, folder):
    drawn, dice = random_commute(seed, folder), random.Random(f"lots {seed}")
    nodes = dice.sample(sorted(drawn.roads.file), 5)
    lots = [
        {"name": f"L{n}", "node": node, "spaces": dice.choice([0, 1, 3]), "station": n == 0}
        for n, node in enumerate(nodes)
    ]
    trips = drawn.trips.file
    works = sorted(set(trips["destination_node"][:4]))
    trips = trips.assign(
        destination_node=[dice.choice([own, *works]) for own in trips["destination_node"]]
    )
    trips = trips[trips["origin_node"] != trips["destination_node"]]
    trips = trips.replace("transit", "other")  # The audit times every whole trip as a drive.
    pairs = product(sorted(drawn.roads.file), repeat=2)
    times = pd.DataFrame(pairs, columns=["origin", "destination"]).assign(seconds=150)
    times.to_csv(folder / "transit.csv", index=False)
    vans = {
        "count": dice.choice([0, 1, 3]),
        "cost_per_day": 0.5,
        "cost_per_km": 1.1,
        "least_riders": 2,
    }
    vans |= dice.choice([{}, {"fare": 0.1}]) | dice.choice([{}, {"seats": 4, "stops": 2}])
    changes = {
        "rides": {"lots": lots, "lot_walk_m": dice.choice([0, 400]), "max_driver_detour": 1},
        "trips": {"file": trips, "transit_times": folder / "transit.csv"},
        "demand": {"stay_spread_hours": dice.choice([0, 0.03]), "flexibility_s": 900},
        "costs.transit_fare": 0.2,
        "bids.pruning": True,
        "behaviour.mode_choice": False,
    }
    is_used = {
        "policy.parking_zones": None,
        "policy.workplaces": None,
        "policy.parking_charge_by_zone": None,
    }
    vans["count"] *= drawn.demand.return_trips
    return drawn.changed(changes | is_used | {"vans": vans})


@pytest.mark.slow
def test_random_commutes_with_lots_stations_and_vans_pass_the_audit(tmp_path):
    used = pd.Series(0, ["lot_cars", "riders_to_transit", "van_riders", "van_subsidy"], float)
    for seed in 4, 8, 16, 17, 22, 32:
        result = with_lots_and_vans(seed, tmp_path).run()
        result.save(tmp_path / "run", report=False)
        assert audit(tmp_path / "run") == [], seed
        used += pd.Series(result.summary)[used.index]
    assert (used > 0).all(), used


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lat,lon\nA,0,0\n", "row 1 has no spaces"),
        ("name,east,north,spaces\nA,0,0,3\n", "no columns lat and lon"),
        ("name,lat,lon,spaces\nA,0,0,3\nB,0,,3\n", "row 2: the lot B needs a lat and a lon"),
        ("name,lat,lon,spaces\nA,0,0,2.5\n", "row 1: spaces is 2.5"),
        ("name,lat,lon,spaces\nA,0,0,3\nA,0,0.01,3\n", "two lots called A"),
        ("name,lat,lon,spaces\nA,0,0,3\nB,0,0,3\n", "A and B stand at the same junction"),
        ("name,lat,lon,spaces\nA,1,0,3\n", "A is .* m from the nearest junction"),
        ("name,lat,lon,spaces,station\nA,0,0,3,perhaps\n", "Write yes or no"),
    ],
)
def test_a_lot_that_cannot_be_used_is_named(text, message, tmp_path):
    (tmp_path / "lots.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        scenario(CORRIDOR, villagers(2), rides={"lots": tmp_path / "lots.csv"}).run()


def test_a_file_of_lots_is_found_beside_its_scenario_and_kept_in_the_settings(tmp_path):
    rows = "Car park;Latitude;Longitude;Capacity;Type\n"
    rows += f"A;0;{10 * KM:.5f};20;layby\nB;0;0;;Rail station\n"
    (tmp_path / "lots.csv").write_text(rows.replace(".", ","))
    (tmp_path / "s.toml").write_text('[rides]\nlots = "lots.csv"\n')
    loaded = Scenario.load(tmp_path / "s.toml")
    (tmp_path / "lots.csv").unlink()
    lots = loaded.changed({"seed": 2}).rides.lots
    assert [(lot.name, lot.spaces, lot.station) for lot in lots] == [
        ("A", 20, False),
        ("B", 0, True),
    ]
    assert lots[0].lon == pytest.approx(10 * KM, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("spaces", [1, 2])
def test_a_standing_group_meets_at_a_lot_all_week(spaces):
    shift = {
        "shift_start": "09:00",
        "shift_end": "17:00",
        "days": "Mon-Wed",
        "destination_node": 40,
    }
    staff = pd.DataFrame(
        {"id": ["dee", "v0", "v1"], "origin_node": [0, 110, 110], "seats": [3, 0, 0], **shift}
    )
    result = scenario(
        CORRIDOR,
        staff.assign(usual_mode="car_driver").to_dict("records"),
        rides={"max_driver_detour": 0.15, "stop_s": 0, "lots": [JUNCTION | {"spaces": spaces}]},
        matching={"standing_groups": True},
    ).run()
    summary, riders = result.summary, result.groups.query("role == 'passenger'")
    assert (summary["savings"], summary["lot_cars"]) == (3 * 60 * spaces, 3 * spaces)
    assert (summary["lot_cost"], summary["stranded"]) == (3 * spaces, 0)
    assert riders["lot"].tolist() == ["Junction"] * 3 * spaces
    trips = result.trips.query("rode_as == 'passenger'")
    assert riders["paid"].sum() == pytest.approx(trips["paid"].sum())
    assert sorted(riders["leaves_home_s"]) == sorted(trips.query("leg == 'out'")["departed_s"])


def week_with_lots_and_vans(seed, folder):
    drawn, dice = random_week(seed, folder), random.Random(f"lots {seed}")
    nodes = dice.sample(sorted(drawn.roads.file), 4)
    lots = [{"name": f"L{node}", "node": node, "spaces": dice.choice([1, 2])} for node in nodes]
    vans = {"count": seed % 2, "cost_per_day": 0.1, "cost_per_km": 0.7, "least_riders": 2}
    # The audit knows who was booked into a van only by who rode in one.
    certain = dict.fromkeys(dict(drawn.cancellations), 0) if vans["count"] else {}
    rides = {"lots": lots, "lot_walk_m": dice.choice([0, 400]), "max_driver_detour": 0.4 + seed % 2}
    return drawn.changed(
        {"rides": rides, "vans": vans, "cancellations": certain, "bids.pruning": True}
    )


@pytest.mark.slow
def test_random_weeks_with_lots_and_vans_pass_the_audit(tmp_path):
    used = pd.Series(0, ["lot_cars", "van_riders", "in groups at lots"], float)
    for seed in 2, 15:
        result = week_with_lots_and_vans(seed, tmp_path).run()
        result.save(tmp_path / "run", report=False)
        assert audit_week(tmp_path / "run") == [], seed
        at_lots = 0 if result.groups is None else (result.groups["lot"] != "").sum()
        used += pd.Series(result.summary | {"in groups at lots": at_lots})[used.index]
    assert (used > 0).all(), used
