"""The audit can fail: each kind of fault, written into a sound run's files, is found."""

import json

import pandas as pd
import pytest

from tests.support.audit import audit, kinds_of_fault
from tests.support.cities import EIGHT, driver, passenger, scenario, street


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """The stops: d leaves, a boards at 100 s, b at 430, b leaves at 860, a at 990, d arrives."""
    trips = [driver("d", 0, 10), passenger("a", 1, 7), passenger("b", 103, 6), passenger("c", 9, 0)]
    result = scenario(street(at_3=1), trips, policy={"subsidy_per_passenger": 1}).run(threads=1)
    folder = result.save(tmp_path_factory.mktemp("sound") / "run", report=False)
    assert audit(folder) == []
    return folder


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "kind"),
    [
        ("stops", 2, "time_s", EIGHT + 429, "jump"),
        ("stops", 3, "time_s", EIGHT + 861, "dawdling"),
        ("stops", 2, "km", 3.99, "length"),
        ("stops", 1, "node", 2, "walk"),
        ("stops", 2, "trip_id", "a", "one ride"),
        ("trips", 0, "seats", 1, "seats"),
        ("trips", 0, "role", "passenger", "role"),
        ("trips", 1, "latest_arrival_s", EIGHT + 989, "window"),
        ("trips", 1, "announced_s", EIGHT, "foresight"),
        ("trips", 1, "paid", 6.01, "dearer"),
        ("trips", 1, "paid", 3.59, "share"),
        ("trips", 1, "reluctance", 2.41, "acceptance"),
        ("trips", 1, "direct_km", 5.99, "direct"),
        ("trips", 3, "solo_cost", 9.01, "solo cost"),
        ("trips", 3, "outcome", "cancelled", "outcome"),
        ("trips", 1, "time_lost_s", 1, "time"),
        ("trips", 3, "weighted_time_lost_s", 1, "time"),
        ("trips", 3, "time_cost", 0.01, "gain"),
        ("trips", 0, "gain", 0, "gain"),
        ("rides", 0, "compensation", 0.01, "balance"),
        ("rides", 0, "subsidy", 2.01, "subsidy"),
        ("rides", 0, "savings", 8.01, "account"),
    ],
)
def test_a_wrong_cell_is_found(folder, table, row, column, value, kind):
    path = folder / f"{table}.csv"
    cells = pd.read_csv(path, dtype=str)
    cells.loc[row, column] = str(value)
    cells.to_csv(path, index=False)
    assert kind in kinds_of_fault(folder)


@pytest.mark.parametrize(
    ("section", "setting", "kind"),
    [
        ("rides", "max_wait_s = 429", "wait"),
        ("rides", "max_passenger_detour = 0.4", "detour"),
        ("policy", "budget = 1.99", "budget"),
        ("demand", "patience_s = 599", "window"),
    ],
)
def test_a_broken_limit_is_found(folder, section, setting, kind):
    path = folder / "scenario.toml"
    path.write_text(path.read_text().replace(f"[{section}]", f"[{section}]\n{setting}"))
    assert kinds_of_fault(folder) == {kind}


def test_every_wrong_indicator_is_found(folder):
    path = folder / "summary.json"
    summary = json.loads(path.read_text())
    names = pd.read_csv(folder / "days.csv").columns.drop("day")
    path.write_text(json.dumps(summary | {name: (summary[name] or 0) + 0.01 for name in names}))
    assert {fault.split()[1] for fault in audit(folder)} == set(names)
