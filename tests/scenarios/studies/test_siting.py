"""Ranking sites for car parks, on a corridor where the answer is known."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from scenarios import Scenario
from scenarios.cli import app
from scenarios.report.run.lots import lot_layers
from scenarios.studies.siting import candidates_for, ranked, what_each_adds
from tests.support.cities import KM, city, driver, either, scenario

# Villages lie 4 km north of the main road, at nodes 110 and 130. Work is at node 40.
ROADS = city(
    {n: (n, 0) for n in range(41)} | {110: (10, 4), 130: (30, 4)},
    [*((n, n + 1, 1) for n in range(40)), (10, 110, 4), (30, 130, 4)],
)
TRIPS = [
    driver("dee", 0, 40),
    *(either(f"far{n}", 110, 40, 600, seats=0, announced=-600) for n in range(2)),
    either("near", 130, 40, 2600, seats=0, announced=-600),
]


def corridor(*nodes):
    lots = [{"name": f"At {node}", "node": node, "spaces": 2} for node in nodes]
    rides = {"max_driver_detour": 0.15, "stop_s": 0, "lots": lots}
    return scenario(ROADS, TRIPS, rides=rides, demand={"flexibility_s": 300})


@pytest.mark.slow
def test_sites_are_ranked_by_what_they_add(pool):
    """Two ride 30 km from node 10, and one 10 km from node 30. A lot costs 2."""
    base = corridor(2, 30, 38, 10)
    sites, _ = candidates_for(base, 20)
    table = ranked(base, sites, keep=2)
    assert table["name"].tolist()[:2] == ["At 10", "At 30"]
    assert table["riders"].tolist()[:2] == [2, 1]
    measured = what_each_adds(base, [sites[3], sites[1], sites[0]], 2, workers=1)
    assert measured["adds"].tolist() == pytest.approx([58, 8, -2])
    assert measured["high"].tolist() == pytest.approx([58, 8, -2])


def test_with_no_candidates_the_junction_that_long_drives_pass_early_comes_first():
    sites, source = candidates_for(corridor(), 7)
    assert "junctions" in source
    assert (sites[0]["lon"], sites[0]["spaces"]) == (pytest.approx(10 * KM, abs=1e-5), 7)


EXTRACT = """<osm version="0.6">
<node id="1" lat="0" lon="0"/><node id="2" lat="0" lon="0.05"/><node id="3" lat="0" lon="0.1"/>
<node id="4" lat="0.001" lon="0.05"/><node id="5" lat="0.001" lon="0.051"/>
<node id="6" lat="0.001" lon="0"><tag k="amenity" v="car_pooling"/></node>
<node id="7" lat="0.001" lon="0.1"><tag k="amenity" v="parking"/><tag k="park_ride" v="no"/></node>
<node id="8" lat="0.5" lon="0"><tag k="amenity" v="car_pooling"/></node>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="secondary"/></way>
<way id="3"><nd ref="4"/><nd ref="5"/><tag k="amenity" v="parking"/><tag k="park_ride" v="train"/>
<tag k="name" v="Halt"/><tag k="capacity" v="80"/></way>
</osm>"""


@pytest.mark.slow
def test_the_command_ranks_an_extracts_car_parks_and_writes_a_file_of_lots(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "roads.osm").write_text(EXTRACT)
    trips = [driver("dee", 1, 3), either("pat", 1, 3)]
    pd.DataFrame(trips).assign(departure="08:00").to_csv("trips.csv", index=False)
    (tmp_path / "s.toml").write_text('roads = "roads.osm"\ntrips = "trips.csv"\n')
    done = CliRunner().invoke(app, ["sites", "s.toml", "--replications", "0", "--out", "sites"])
    assert done.exit_code == 0, done.exception
    lots = Scenario.load("s.toml").changed({"rides.lots": "sites/lots.csv"}).rides.lots
    found = [(lot.name, lot.spaces, lot.station) for lot in lots]
    assert found == [("Carpool car park", 20, False), ("Halt", 80, True)]


@pytest.mark.slow
def test_the_map_shows_a_lots_catchment_and_a_vans_route(tmp_path):
    vans = {"count": 1, "least_riders": 2, "fare": 0}
    demand = {"return_trips": True, "stay_spread_hours": 0, "flexibility_s": 1200}
    result = corridor(10, 2).changed({"vans": vans, "demand": demand}).run()
    catchments, routes, places = lot_layers(result)
    assert [feature.name for feature in places.features] == ["At 10", "At 2"]
    (catchment,), (route,) = catchments.features, routes.features
    assert max(lat for lat, _ in catchment.points) == pytest.approx(4 * KM, abs=1e-5)
    assert len(route.points) == 41
    page = (result.save(tmp_path / "run") / "report.html").read_text("utf-8")
    assert "Catchment of At 10" in page
    assert "with 2 riders in all" in page
