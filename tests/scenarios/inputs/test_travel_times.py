"""Matrices of door-to-door times, in each layout, and what the trips get from them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from matching import InputError
from scenarios import Scenario
from scenarios.runs.inputs import network_of, trip_table_of
from tests.support.cities import KM, street

NAN, NONE = np.nan, np.inf
#: Zones 1 to 3 each hold three nodes of the street, from node 0, 3 and 6.
PAIRS = [(1, 2), (2, 1), (1, 3), (3, 1), (2, 2), (3, 3)]
MINUTES = [[0, 20, 35], [22, 5, 25], [0, 24, 0]]
SECONDS = [1200, 1320, 2100, NONE, 300, NAN]


@pytest.fixture(autouse=True)
def zones(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def zone(number):
        west, east = (3 * number - 3.5) * KM, (3 * number - 0.5) * KM
        ring = [[west, -KM], [east, -KM], [east, KM], [west, KM], [west, -KM]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"zone": number}, "geometry": shape}

    zones = {"type": "FeatureCollection", "features": [zone(number) for number in (1, 2, 3)]}
    (tmp_path / "zones.geojson").write_text(json.dumps(zones))


def long_table(names="origin,destination,minutes", factor=1, empty=None):
    rows = [
        f"{origin},{destination},{factor * time or empty}"
        for origin, times in enumerate(MINUTES, 1)
        for destination, time in enumerate(times, 1)
        if time or empty is not None
    ]
    return "\n".join([names, *rows, ""])


def table_with(text, trips=None, setting="transit_times", name="times.csv", **options):
    if text is not None:
        Path(name).write_text(text, "utf-8")
    if trips is None:
        trips = pd.DataFrame(PAIRS, columns=["origin_zone", "destination_zone"])
    given = {setting: name, f"{setting}_options": options, "zones": "zones.geojson"}
    scenario = Scenario(roads=street(), trips={"file": trips.assign(departure="08:00"), **given})
    return trip_table_of(scenario, network_of(scenario.roads))


def assert_seconds(table, expected=SECONDS, column="by_transit_s"):
    np.testing.assert_allclose(table.frame[column], expected)


SQUARE = "zone,1,2,3\n" + "".join(f"{n},{a},{b},{c}\n" for n, (a, b, c) in enumerate(MINUTES, 1))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (long_table(), {}),
        (long_table(empty=0), {}),
        (long_table("origin,destination,time_s", 60), {}),
        (long_table("origin,destination,time_s"), {"unit": "minutes"}),
        (long_table("from_id,to_id,travel_time", empty=""), {}),
        (long_table("origin,destination,skim", empty=99999), {"unit": "minutes"}),
        (long_table().replace("\n1,", "\n01,").replace(",", ";"), {}),
        (SQUARE, {"unit": "minutes"}),
    ],
)
def test_each_layout_gives_the_same_times(text, options):
    table = table_with(text, **options)
    assert_seconds(table)
    assert not table.warnings


def test_one_of_an_omx_files_matrices_is_named():
    omx = pytest.importorskip("openmatrix")
    with omx.open_file("skims.omx", "w") as file:
        file["total"], file["wait"] = np.array(MINUTES, float), np.ones((3, 3))
        file.create_mapping("zone", [1, 2, 3])
    with pytest.raises(InputError, match="several matrices: total, wait"):
        table_with(None, name="skims.omx", unit="minutes")
    assert_seconds(table_with(None, name="skims.omx", unit="minutes", columns={"value": "total"}))


def test_a_zone_with_only_zeros_has_no_connection():
    table = table_with("zone,1,2,3\n1,0,20,0\n2,22,5,0\n3,0,0,0\n", unit="minutes")
    assert_seconds(table, [1200, 1320, NONE, NONE, 300, NAN])


@pytest.mark.parametrize(
    ("setting", "column"), [("cycling_times", "by_bicycle_s"), ("walking_times", "on_foot_s")]
)
def test_each_mode_has_its_column(setting, column):
    table = table_with(long_table(), setting=setting)
    assert_seconds(table, column=column)
    assert "by_transit_s" not in table.frame


def test_trips_by_node_take_the_zones_in_which_they_lie():
    trips = pd.DataFrame({"origin_node": [0, 5, 8, 10], "destination_node": [4, 2, 3, 0]})
    table = table_with(long_table(), trips)
    assert_seconds(table, [1200, 1320, 1440, NAN])
    assert "(outside every zone)" in table.warnings[0]


def test_a_zone_that_the_matrix_lacks_is_named_and_its_times_are_unknown():
    table = table_with("origin,destination,minutes\n1,2,20\n2,1,22\n")
    assert_seconds(table, [1200, 1320, NAN, NAN, NAN, NAN])
    assert "lacks 1 of the trips' zones (3)" in table.warnings[0]


def test_a_wrong_unit_is_warned_of():
    assert "km an hour" in table_with(long_table(), unit="seconds").warnings[0]


def test_riders_without_a_connection_are_warned_of():
    trips = pd.DataFrame({"origin_zone": [3, 1], "destination_zone": [1, 2], "usual_mode": "bus"})
    assert "50% of those who take transit" in table_with(long_table(), trips).warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SQUARE, {}, "does not say its unit, and its median is 23"),
        (long_table("origin,destination,min_time"), {}, "does not say its unit"),
        (long_table(), {"unit": "days"}, "one of seconds, minutes, hours"),
        (long_table(), {"units": "hours"}, "no option units"),
        (long_table(factor=60), {"unit": "hours"}, "over 16 hours"),
        (long_table() + "1,2,21\n", {}, "different times from '1' to '2'"),
        (long_table() + "3,1,-1\n", {}, "negative time, from '3' to '1'"),
        (long_table() + "3,1,soon\n", {}, "soon"),
        ("origin,destination,minutes\nA,B,5\n", {}, "fits no trip.*1, 2, 3.*such as a"),
    ],
)
def test_what_would_be_a_guess_is_refused(text, options, message):
    with pytest.raises(InputError, match=message):
        table_with(text, **options)


def test_a_scenario_finds_the_matrix_from_its_own_folder(tmp_path):
    (folder := tmp_path / "plan").mkdir()
    (folder / "scenario.toml").write_text('[trips]\nfile = "t.csv"\ntransit_times = "pt.csv"')
    assert Scenario.load(folder).trips.transit_times == folder / "pt.csv"


def test_a_variants_times_are_a_change_from_those_that_people_are_used_to():
    Path("today.csv").write_text(long_table())
    Path("faster.csv").write_text(long_table("origin,destination,skim", factor=30))
    trips = pd.DataFrame(PAIRS, columns=["origin_zone", "destination_zone"])
    given = {"file": trips.assign(departure="08:00"), "zones": "zones.geojson"}
    today = Scenario(preset="gb", roads=street(), trips=given | {"transit_times": "today.csv"})
    changes = {"transit_times": "faster.csv", "transit_times_options": {"unit": "seconds"}}
    faster = today.changed({f"trips.{key}": value for key, value in changes.items()})

    table = trip_table_of(faster, network_of(faster.roads))
    assert_seconds(table, np.divide(SECONDS, 2))
    assert_seconds(table, column="today_by_transit_s")
    assert faster.basis("travellers") == today.basis("travellers")
    mended = today.changed({"trips.transit_times_options.unit": "minutes"}).trips
    assert mended.usual_transit_times_options == {"unit": "minutes"}
    assert today.changed({"trips.transit_times": None}).trips.usual_transit_times is None


@pytest.mark.parametrize("text", [long_table(), "o,d,minutes\n1,clinic,20\n3,clinic,24\n"])
def test_staff_get_the_times_to_their_site_by_its_zone_or_its_name(text):
    staff = pd.DataFrame({"origin_node": [0, 6], "destination_node": 4, "site": "Clinic"})
    given = {"transit_times": "times.csv", "zones": "zones.geojson"}
    Path("times.csv").write_text(text)
    scenario = Scenario(roads=street(), trips={"file": staff.assign(shift_start="08:00"), **given})
    assert_seconds(trip_table_of(scenario, network_of(scenario.roads)), [1200, 1440])


def test_two_times_for_one_mode_and_pair_are_not_averaged():
    with pytest.raises(InputError, match="different times from '1' to '2'"):
        table_with("o,d,mode,period,minutes\n1,2,bus,am,10\n1,2,bus,night,90\n", unit="minutes")
