"""A run's folder: it reads back whole, repeats the run, and harms nothing else."""

import json
from dataclasses import replace
from functools import partial

import networkx as nx
import pandas as pd
import pytest

from scenarios import InputError, Result, Scenario
from scenarios.runs import result as run_folder
from simulator.results.event_table import in_order_of_time
from tests.support.cities import driver, passenger, scenario, street

pytestmark = pytest.mark.slow

TABLES = "trips", "rides", "stops", "rounds", "days"
TRIPS = [
    driver("007", 0, 10),
    passenger("=1+1", 2, 8),
    passenger("<b>x</b>", 3, 7),
    passenger("NA", 9, 1),
    passenger("nowhere", 4, 4),
]


@pytest.fixture(scope="module")
def result():
    return scenario(street(), TRIPS, matching={"save_rounds": "all"}).run()


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def assert_same(one, other):
    for name in (*TABLES, "events"):
        pd.testing.assert_frame_equal(
            getattr(one, name), getattr(other, name), check_dtype=name != "days", obj=name
        )
    assert one.summary == other.summary


def test_a_saved_run_reads_back_the_same(result, tmp_path):
    loaded = Result.load(result.save(tmp_path / "run"))
    assert_same(loaded, result)
    assert list(loaded.trips["id"]) == [trip["id"] for trip in TRIPS]
    assert loaded.auctions[1].to_dict() == result.auctions[1].to_dict()


@pytest.mark.parametrize(
    ("roads", "trips"),
    [
        (street(), [passenger("alone", 0, 5)]),
        (
            nx.relabel_nodes(street(), "{:03}".format),
            [driver("d", "000", "010"), passenger("p", "002", "008"), passenger("q", "x", "008")],
        ),
    ],
    ids=["no round", "nodes named by text"],
)
def test_an_odd_run_reads_back_the_same(roads, trips, tmp_path):
    result = scenario(roads, trips).run()
    assert_same(Result.load(result.save(tmp_path / "run")), result)


def test_a_spreadsheet_finds_no_formula(result, tmp_path):
    result.save(tmp_path / "run", report=False)
    for name in TABLES:
        cells = pd.read_csv(tmp_path / "run" / f"{name}.csv", dtype=str).stack().dropna()
        assert not cells.str.startswith("=").any()


def test_the_folder_repeats_its_run_after_it_is_moved(result, tmp_path):
    result.save(tmp_path / "first", report=False).rename(tmp_path / "moved")
    Scenario.load(tmp_path / "moved").run().save(tmp_path / "again", report=False)
    for name in TABLES:
        one, other = (tmp_path / folder / f"{name}.csv" for folder in ("moved", "again"))
        assert one.read_bytes() == other.read_bytes()


def test_a_folder_can_be_run_again_in_place(result, tmp_path):
    folder = result.save(tmp_path / "run", report=False)
    for _ in range(2):
        Scenario.load(folder).run().save(folder, report=False)
    pd.testing.assert_frame_equal(Result.load(folder).trips, result.trips)


def test_a_new_run_replaces_the_old_one_and_keeps_the_users_files(result, tmp_path):
    folder = result.save(tmp_path / "run")
    (folder / "figures").mkdir()
    (folder / "figures" / "notes.txt").write_text("mine")
    scenario(street(), TRIPS[:2]).run().save(folder, report=False)
    assert (folder / "figures" / "notes.txt").read_text() == "mine"
    assert not (folder / "report.html").exists()
    assert not (folder / "auctions").exists()
    assert len(Result.load(folder).trips) == 2


@pytest.mark.parametrize("name", ["trips.csv", "summary.json"])
def test_a_folder_that_is_not_a_runs_is_left_alone(result, tmp_path, name):
    (tmp_path / name).write_text('{"mine": 1}')
    with pytest.raises(InputError, match="not a run's folder"):
        result.save(tmp_path)
    assert list(contents(tmp_path).values()) == [b'{"mine": 1}']


@pytest.mark.parametrize("earlier", [False, True])
def test_an_interrupted_save_changes_nothing(result, tmp_path, monkeypatch, earlier):
    if earlier:
        result.save(tmp_path / "run", report=False)
    before = contents(tmp_path), sorted(tmp_path.iterdir())

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(run_folder, "report_html", interrupt)
    with pytest.raises(KeyboardInterrupt):
        result.save(tmp_path / "run")
    assert (contents(tmp_path), sorted(tmp_path.iterdir())) == before


@pytest.mark.parametrize("name", ["summary.json", "stops.csv", "roads.npz", "events.parquet"])
def test_a_missing_file_is_named(result, tmp_path, name):
    (result.save(tmp_path / "run", report=False) / name).unlink()
    with pytest.raises(InputError, match=name):
        Result.load(tmp_path / "run")


def test_a_folder_from_a_later_release_is_refused(result, tmp_path):
    path = result.save(tmp_path / "run", report=False) / "summary.json"
    later = json.loads(path.read_text()) | {"format_version": run_folder.FORMAT_VERSION + 1}
    path.write_text(json.dumps(later))
    with pytest.raises(InputError, match="Upgrade ridebid"):
        Result.load(tmp_path / "run")


def test_events_written_in_parts_are_the_same(result, tmp_path, monkeypatch):
    whole = result.events
    monkeypatch.setattr("simulator.simulation.in_order_of_time", partial(in_order_of_time, rows=2))
    pd.testing.assert_frame_equal(Result.load(result.save(tmp_path / "run")).events, whole)
    assert whole["time_s"].dropna().is_monotonic_increasing


def test_files_of_members_only_open_whole_and_give_the_same_report(tmp_path):
    trips = [driver(f"00{n}", n % 3, 10 - n % 2) for n in range(12)]
    trips += [*(passenger(f"p{n}", 2, 8) for n in range(6)), passenger("nowhere", 4, 4)]
    everyone = scenario(street(), trips, demand={"participation": 0.5})
    whole, run = everyone.run(), everyone.changed({"output.members_only": True}).run()
    pd.testing.assert_frame_equal(run.trips, whole.trips)
    assert any("trips.parquet" in note for note in run.summary["notes"])

    loaded = Result.load(folder := run.save(tmp_path / "run"))
    assert_same(loaded, run)
    # The stored settings name the folder's copies of the roads and trips.
    again = replace(loaded, settings=run.settings).write_report(tmp_path / "again.html")
    assert again.read_bytes() == (folder / "report.html").read_bytes()

    members = whole.trips["id"][whole.trips["takes_part"]].tolist()
    assert 0 < len(members) < 18
    assert set(pd.read_csv(folder / "trips.csv", dtype=str)["id"]) == {*members, "nowhere"}
    numbers = whole.events["trip"][whole.events["id"].isin(members)]
    expected = whole.events[whole.events["trip"].isin(numbers) | whole.events["trip"].isna()]
    pd.testing.assert_frame_equal(loaded.events, expected.reset_index(drop=True))
