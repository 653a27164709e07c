"""``ridebid check``, and names that are not UTF-8."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from bidgen import load_network
from scenarios import Result, Scenario
from tests.support.cities import street

TRIPS = (
    "departure,origin_lat,origin_lon,destination_lat,destination_lon\n"
    "480,40.7523,-73.9897,40.7768,-73.9494\n1020,40.7460,-73.9905,40.7679,-73.9857\n"
    "500,40.7460,-73.9905,40.7679,-74.1\n"
)


def test_check_says_how_the_inputs_are_read(ridebid):
    Path("trips.csv").write_text(TRIPS)
    said = ridebid("check", "--trips", "trips.csv")
    assert said.code == 0
    for line in "2 usable trips", "1 too far from the roads", "m off", "from 00:08 to 00:17":
        assert line in said.out
    assert said.err.startswith("Warning: 'departure' is read as seconds")
    settled = ridebid("check", "--trips", "trips.csv", "--set", "trips.time_unit=minutes")
    assert ("from 08:00 to 17:00" in settled.out, settled.err) == (True, "No warnings.\n")
    assert [path.name for path in Path().iterdir()] == ["trips.csv"]
    assert ridebid("check", "--trips", "none.csv").code == 2
    assert "usable trips" in ridebid("check", "--set", "demand.hours=1").out


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_name_that_is_not_utf8_in_an_ascii_locale(tmp_path):
    name = os.fsdecode(b"caf\xe9.csv")
    (tmp_path / name).write_text(TRIPS)
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    env = os.environ | locale | {"PYTHONPATH": str(Path(__file__).parents[3])}
    words = [sys.executable, "-m", "scenarios", "run", "--trips", name, "--set", "name=Zoë"]
    subprocess.run(words, cwd=tmp_path, env=env, check=True, capture_output=True)
    folder = tmp_path / "runs" / "zoë"
    assert Result.load(folder).summary["name"] == "Zoë"
    assert Scenario.load(folder).trips.file == tmp_path / name


def test_check_writes_the_reading_that_it_found(ridebid):
    Path("flows.csv").write_text(
        "origin_lat,origin_lon,destination_lat,destination_lon,year,Drove alone,Bus\n"
        "40.7523,-73.9897,40.7768,-73.9494,2016,9,9\n40.7523,-73.9897,40.7768,-73.9494,2021,5,2\n"
    )
    said = ridebid("check", "--trips", "flows.csv", "--write", "read.toml")
    assert "only 2021 is read" in said.err
    assert "No warnings" not in said.err
    assert 'file = "flows.csv"' in Path("read.toml").read_text()
    trips = Scenario.load("read.toml").trips
    assert (trips.rows, trips.modes["transit"]) == ({"year": ("2021",)}, ("Bus",))
    again = ridebid("check", "read.toml")
    assert ("7 usable trips" in again.out, again.err.endswith("No warnings.\n")) == (True, True)
    assert ridebid("check", "read.toml", "--write", "read.toml").code == 2


def test_check_writes_the_unit_of_travel_times_the_lots_and_what_is_unset(ridebid):
    load_network(street()).save("roads.npz")
    Path("trips.csv").write_text("departure,origin_node,destination_node\n08:00,0,5\n")
    Path("times.csv").write_text("from_id,to_id,travel_time\n0,5,20\n")
    Path("lots.csv").write_text("name,node,spaces\nMill,2,40\n")
    changes = "preset=gb", "trips.transit_times=times.csv", "rides.lots=lots.csv"
    flags = [f"--set={change}" for change in (*changes, "modes.max_active_s=")]
    said = ridebid("check", "--roads=roads.npz", "--trips=trips.csv", *flags, "--write=read.toml")
    assert said.code == 0, said.err
    written = Scenario.load("read.toml")
    assert written.trips.transit_times_options == {"unit": "minutes"}
    assert (written.rides.lots[0].spaces, written.modes.max_active_s) == (40, None)
