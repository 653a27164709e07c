"""What ``ridebid init`` makes of a user's own region."""

import json
import re
from pathlib import Path

import networkx as nx
import pytest
import shapely

from bidgen import load_network
from scenarios import Scenario, Search, Study
from scenarios.examples.start import starting_files
from scenarios.examples.start.region import RegionFacts, country_at

STEP = 0.01
ROAD = 'The "High" Road\\'


def write_town(lat, lon, flows="home,work,commuters\nWest,East,40\nEast,West,5\n"):
    """Ten nodes from west to east, in two zones. Most people work in the eastern one."""
    roads = nx.MultiGraph(crs="EPSG:4326")
    for node in range(10):
        roads.add_node(node, x=lon + node * STEP, y=lat)
    for node in range(9):
        roads.add_edge(node, node + 1, length=700, travel_time=60, highway="primary", name=ROAD)
    load_network(roads.to_directed()).save("roads.npz")
    features = []
    for name, first in ("West", -0.5), ("East", 4.5):
        box = shapely.box(lon + first * STEP, lat - STEP, lon + (first + 5) * STEP, lat + STEP)
        shape = shapely.geometry.mapping(box)
        features.append({"type": "Feature", "properties": {"zone": name}, "geometry": shape})
    Path("zones.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    Path("flows.csv").write_text(flows)
    return "--roads roads.npz --trips flows.csv --zones zones.geojson"


@pytest.mark.parametrize(
    ("lat", "lon", "country"),
    [
        *[(*at, "us") for at in [(40.7, -74), (47.6, -122.3), (25.8, -80.2), (42.35, -83.1)]],
        *[(*at, "us") for at in [(61.2, -149.9), (21.3, -157.9), (32.7, -117.2), (42.9, -78.8)]],
        *[(*at, "gb") for at in [(51.5, -0.1), (50.7, -1.3), (57.1, -2.1), (51.5, -3.2)]],
        *[(*at, "fr") for at in [(49.4, 1.1), (50.63, 3.06), (48.58, 7.75), (41.9, 8.7)]],
        *[(*at, None) for at in [(43.65, -79.4), (49.3, -123.1), (45.5, -73.6), (25.7, -100.3)]],
        *[(*at, None) for at in [(53.3, -6.3), (50.85, 4.35), (46.2, 6.14), (49.6, 6.1)]],
        *[(*at, None) for at in [(45.1, 7.7), (41.4, 2.2), (-29.9, -71.3), (54.6, -5.9)]],
    ],
)
def test_cities_lie_in_their_countries(lat, lon, country):
    assert country_at(lat, lon) == country


@pytest.mark.slow
def test_commuters_get_their_countrys_preset_and_examples_of_their_own(ridebid, pool):
    code, out, _ = ridebid(*f"init plan {write_town(49.4, 1.1)}".split())
    assert (code, "France, so the preset is fr" in out) == (0, True)
    assert Scenario.load("plan").costs.currency == "EUR"
    assert Search.load("plan/search.toml").baseline.policy.parking_zones == ("East",)

    path = Path("plan/study.toml")
    path.write_text(re.sub(r"(?m)^# (\[variants|policy)", r"\1", path.read_text()))
    variants = Study.load(path).variants
    assert variants["Carpool lane"]["policy.lane_roads"] == [ROAD]
    centre = shapely.Polygon(variants["Cordon toll"]["policy.toll_area"]).centroid
    assert centre.x == pytest.approx(49.4, abs=STEP)
    assert 1.145 < centre.y < 1.2
    assert ridebid(*["sweep", "plan", "--replications", "1", "--out", "out", "--no-report"])[0] == 0


@pytest.mark.parametrize(
    ("place", "flag", "preset", "said"),
    [
        ((49.4, 1.1), "--preset GB", "gb", "France, but the preset is gb"),
        ((49.4, 1.1), "--preset none", None, "Wrote"),
        ((52.0, 4.4), "", None, "No preset is of the roads' country"),
        ((52.0, 4.4), "--preset fr", "fr", "Wrote"),
    ],
)
def test_the_user_has_the_last_word_on_the_preset(ridebid, place, flag, preset, said):
    assert said in ridebid(*f"init {write_town(*place)} {flag}".split()).out
    assert Scenario.load("scenario.toml").preset == preset


def test_other_trips_than_commutes_only_get_a_proposal(ridebid):
    town = write_town(51.5, -0.1, "origin_zone,destination_zone,departure\nWest,East,22:00\n")
    assert "add --preset gb" in ridebid(*f"init {town}".split()).out
    assert Scenario.load("scenario.toml").preset is None


def test_trips_that_need_settings_are_named_all_the_same(ridebid):
    code, out, _ = ridebid(*f"init {write_town(51.5, -0.1, 'a,b')} --preset gb".split())
    assert (code, "The trips cannot be read as they are" in out) == (0, True)
    assert Study.load("study.toml").baseline.trips.file.name == "flows.csv"


def test_an_unknown_preset_is_refused(ridebid):
    assert ridebid("init", "--preset", "de")[0] == 2
    assert not list(Path().iterdir())


@pytest.mark.parametrize(("travellers", "is_large"), [(42_000, False), (236_000, True)])
def test_a_large_region_writes_only_its_members(tmp_path, travellers, is_large):
    text = starting_files(RegionFacts(travellers=travellers), "gb", {})["scenario.toml"]
    (tmp_path / "scenario.toml").write_text(text, "utf-8")
    assert Scenario.load(tmp_path / "scenario.toml").output.members_only == is_large
