"""``ridebid run``, on the bundled city and on every real file."""

import io
import json
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from scenarios import Result
from scenarios.cli.terminal import messages

pytestmark = pytest.mark.slow

SMALL = "--set", "demand.rate_per_hour=300"


def test_a_run_prints_its_summary_and_takes_a_new_folder(ridebid):
    said = [ridebid("run", *SMALL, "--no-report") for _ in range(2)]
    assert [code for code, _, _ in said] == [0, 0]
    assert sorted(path.name for path in Path("runs").iterdir()) == ["manhattan", "manhattan-2"]
    summary = json.loads(Path("runs/manhattan/summary.json").read_text())
    assert f"{summary['trips']} trips" in said[0].out
    assert f"{summary['match_rate']:.1%}" in said[0].out


@pytest.mark.parametrize(("flags", "is_kept"), [([], False), (["--details"], True)])
def test_on_a_terminal_the_notes_make_way_for_the_results(ridebid, monkeypatch, flags, is_kept):
    printed = []
    monkeypatch.setattr(type(messages), "is_terminal", True)
    monkeypatch.setattr(messages, "print", lambda *lines, **_: printed.extend(map(str, lines)))
    assert ridebid("run", *SMALL, "--no-report", "--out", "o", *flags).code == 0
    assert (Result.load("o").summary["notes"][0] in printed) == is_kept
    assert any("ridebid check" in line for line in printed) != is_kept


def test_flags_override_the_file(ridebid):
    Path("s.toml").write_text("seed = 1\n[demand]\nrate_per_hour = 100\nhours = 0.5")
    changes = "--set", "policy.sharing=equal", "--set", "demand.hours="
    flags = "--seed", 5, "--solver", "greedy", "--out", "o", "--no-report"
    assert ridebid("run", "s.toml", *flags, *changes).code == 0
    settings = Result.load("o").settings
    assert (settings["seed"], settings["matching"]["solver"]) == (5, "greedy")
    assert (settings["policy"]["sharing"], settings["demand"]["rate_per_hour"]) == ("equal", 100)
    assert "hours" not in settings["demand"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nothing"], "neither a file nor a bundled scenario"),
        (["trips.csv"], "Give it as --trips"),
        (["--roads", "gone.graphml"], "gone.graphml"),
        (["--trips", "gone.csv"], "gone.csv"),
        (["--trips", "."], "folder"),
        (["--solver", "best"], "ccpso"),
        (["--set", "demand.hours"], "SECTION.KEY=VALUE"),
        (["--set", "demand.hour=2"], "Did you mean demand.hours?"),
        (["--set", "demand.hours=1,5"], "demand.hours cannot be '1,5'"),
        (["--set", "seed.x=1"], "seed"),
        (["--set", "roads.speeds=gone.json"], "gone.json"),
        (["--set", "demand.rate_per_hour=1e9"], "5,000,000"),
        (["--out", "."], "folder that you are in"),
    ],
)
def test_a_mistake_exits_with_2_and_writes_nothing(ridebid, words, message):
    code, out, err = ridebid("run", *words)
    assert (code, out) == (2, "")
    assert message in err
    assert not list(Path().iterdir())


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "scenarios", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "numba", "networkx", "scipy"}


def test_a_run_that_is_stopped_leaves_no_folder(ridebid, monkeypatch):
    monkeypatch.setattr(
        "scenarios.runs.result.report_html", lambda *_: signal.raise_signal(signal.SIGTERM)
    )
    assert ridebid("run", *SMALL, "--out", "o").code == 130
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "name",
    [
        "delft.graphml.gz",
        "helsinki.osm.pbf",
        "lower_manhattan.graphml.gz",
        "nootdorp_projected.graphml",
        "piedmont_with_footways.graphml.gz",
        "west_oakland.osm.bz2",
    ],
)
def test_real_roads_run_with_generated_trips(ridebid, data, name):
    assert ridebid("run", "--roads", data / "roads" / name, "--out", "o", "--no-report").code == 0
    trips = pd.read_csv("o/trips.csv")
    assert 850 < len(trips) < 1150
    assert set(trips["outcome"]) == {"matched", "unmatched"}


@pytest.mark.parametrize(
    "name",
    [
        "green_tripdata_2016-01.csv",
        "yellow_tripdata_2009-01.csv",
        "yellow_tripdata_2014-01.csv",
        "yellow_tripdata_2015-01.csv",
        "yellow_tripdata_2016-07.csv",
        "yellow_tripdata_2017-01.csv",
    ],
)
def test_each_row_of_a_real_trip_file_is_accounted_for(ridebid, data, name):
    path, zones = data / "trips/tlc" / name, f"trips.zones={data / 'trips/tlc/taxi_zones.zip'}"
    said = ridebid("run", "--trips", path, "--set", zones, "--out", "o", "--no-report")
    assert said.code == 0, said.err
    trips = pd.read_csv("o/trips.csv")
    assert len(trips) == sum(bool(line.strip()) for line in path.read_text().splitlines()) - 1
    assert trips["reason"][trips["outcome"] != "matched"].notna().all()


@pytest.mark.parametrize(
    ("flag", "name", "cause"),
    [
        ("--roads", "roads/one_node.graphml", "1 node and no edge"),
        ("--trips", "trips/tlc/green_tripdata_2013-08.csv", "coordinates at 0,0 in 92"),
        ("--trips", "trips/tlc/yellow_2014-01_truncated.csv.gz", "truncated or damaged"),
        ("--trips", "trips/tlc/green_tripdata_2024-01.parquet", "trips.zones"),
    ],
)
def test_a_real_file_that_cannot_run_gets_its_cause(ridebid, data, flag, name, cause):
    code, _, err = ridebid("run", flag, data / name)
    assert code == 2
    assert cause in err


def test_a_run_with_no_ride_saves_exactly_nothing(ridebid):
    ridebid("run", *SMALL, "--set", "demand.participation=0", "--out", "o", "--no-report")
    summary = Result.load("o").summary
    assert (summary["rides"], summary["savings"], summary["vehicle_km_saved"]) == (0, 0, 0)


def test_a_setting_with_no_effect_is_pointed_out(ridebid):
    said = ridebid("run", *SMALL, "--set", "policy.driver_share=0.8", "--no-report")
    assert "The share who drive is demand.driver_share" in said.err


def test_a_name_beyond_the_terminals_code_page_is_escaped(ridebid, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert ridebid("run", *SMALL, "--set", "name=Київ", "--no-report").code == 0
    assert rb"\u041a" in sys.stdout.buffer.getvalue()
