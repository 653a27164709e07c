import re
import sys
from pathlib import Path

import pandas as pd
import pytest

from bidgen import load_network
from scenarios import Scenario, Study, StudyResult
from tests.support.cities import driver, passenger, street

pytestmark = pytest.mark.slow


@pytest.fixture
def ridebid(pool, ridebid):
    """Takes a whole line, and starts no worker."""
    return lambda line: ridebid(*line.split())


@pytest.fixture
def own_city(ridebid):
    load_network(street()).save("roads.npz")
    pd.DataFrame([driver("d", 0, 10), passenger("p", 1, 9)]).to_csv("it's.csv", index=False)
    return "--roads roads.npz --trips it's.csv"


def rows_of(output):
    return [re.split(r"\s{2,}", line.strip()) for line in output.splitlines()]


def test_sweep_prints_a_case_that_can_be_worked_out(ridebid, own_city):
    # The commission of 6 leaves 2 of the 8 saved, which is less than the two want.
    Path("s.toml").write_text(
        """
        name = "[b]Two"
        baseline.costs = {per_km = 1, fuel_price = 0}
        baseline.policy = {commission = 0.75, sharing = "equal"}
        baseline.behaviour = {reluctance = 2, reluctance_spread = 0}
        variants.paid.policy = {subsidy_per_passenger = 2, passenger_subsidy_per_trip = 2}
        """
    )
    code, out, _ = ridebid(f"sweep s.toml {own_city} --replications 2 --details")
    rows = rows_of(out)
    assert code == 0
    assert ["[b]Two: 4 runs"] in rows
    assert ["paid", "0.0%", "100.0%", "+100 points", "+100 to +100"] in rows
    assert ["paid", "18.0 km", "10.0 km", "-8.00 km", "-8.00 to -8.00"] in rows
    assert ["paid", "Passengers", "+3.00", "+3.00 to +3.00", "+470 s"] in rows  # 600 less 130
    # On each of 220 days, 8 km save 8, less twice a reluctance of 2. The subsidies are 4.
    assert ["1", "paid", "880", "1,800", "0.41"] in rows
    assert ["paid", "880", "2.0"] in rows
    assert ["paid", "+440", "+1,320", "-880"] in rows
    assert "leaves out the time that people lose" in " ".join(out.split())
    assert Path("runs/b-two-study/report.html").is_file()
    assert "4 of them done before" in ridebid(f"sweep s.toml {own_city} --replications 2")[1]


def test_sweep_prints_the_means_of_a_baseline_alone(ridebid, own_city):
    Path("s.toml").write_text("replications = 2")
    out = ridebid(f"sweep s.toml {own_city} --no-report --details")[1]
    assert ["Vehicle-km", "10.0 km", "10.0 km to 10.0 km"] in rows_of(out)


def test_sweep_lists_failed_runs_and_exits_with_1(ridebid, own_city):
    Path("broken.py").write_text("def solve(auction, rng): return [99]")
    Path("s.toml").write_text("replications = 1\nvariants.mine.matching.solver = 'broken:solve'")
    code, out, messages = ridebid(f"sweep s.toml {own_city} --out out --no-report")
    del sys.modules["broken"]
    assert code == 1
    assert "Failed: mine, replication 1: The solver 'solve' chose bid 99" in messages
    assert ["s: 1 run"] in rows_of(out)


@pytest.mark.parametrize(("name", "count"), [("round_interval", 5), ("street", 7)])
def test_a_bundled_study_leaves_its_hours_behind_on_other_trips(ridebid, own_city, name, count):
    line = f"sweep {name} {own_city} --replications 1 --set seed=3 --out out --no-report"
    assert ridebid(line)[0] == 0
    runs = StudyResult.load("out").runs
    assert runs[["seed", "trips"]].to_numpy().tolist() == [[3, 2]] * count


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep subsidies", "The bundled ones: best_policy, car_park, carpool_lane"),
        ("sweep subsidy.py", "python subsidy.py"),
        ("sweep subsidy --set policy.tol=1", "Did you mean policy.toll"),
        ("sweep subsidy --replications 0", "whole number from 1"),
        ("init --example tolls", "Use one of: best_policy, car_park, carpool_lane"),
        ("init --example subsidy --trips a.csv", "Leave out"),
        ("init --trips absent.csv", "absent.csv is not a file"),
    ],
)
def test_a_mistake_exits_with_2_and_writes_nothing(ridebid, line, message):
    code, _, messages = ridebid(line)
    assert code == 2
    assert message in messages
    assert not list(Path().iterdir())


def test_init_names_the_users_files_from_the_new_folder(ridebid, own_city):
    code, out, _ = ridebid(f"init plans/a {own_city}")
    assert (code, out.splitlines()[-1].strip()) == (0, "ridebid sweep plans/a/study.toml")
    assert ridebid("sweep plans/a --replications 1 --out out --no-report")[0] == 0
    assert StudyResult.load("out").runs["trips"].tolist() == [2, 2, 2]


def test_init_with_roads_alone_generates_trips(ridebid, own_city):
    assert ridebid("init --roads roads.npz")[0] == 0
    assert Scenario.load("scenario.toml").generates_trips


def test_init_overwrites_nothing(ridebid):
    Path("study.toml").write_text("mine")
    assert ridebid("init")[0] == 2
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


def test_every_line_that_init_leaves_off_is_a_true_setting(ridebid):
    ridebid("init")
    for path in Path().iterdir():
        path.write_text(re.sub(r"(?m)^# (\[|[\w.]+ = )", r"\1", path.read_text()))
    study = Study.load("study.toml")
    for name in (
        *("roads.file", "roads.speeds", "trips.file", "trips.zones"),
        *("demand.participation", "demand.patience_s", "demand.return_trips"),
        *("behaviour.value_of_time_per_hour", "behaviour.reluctance", "behaviour.mode_choice"),
        *("matching.objective", "traffic.feedback"),
    ):
        section, key = name.split(".")
        assert key in getattr(study.baseline, section).model_fields_set
    assert len(study._scenarios) == 1 + 4 + 4


def test_init_names_the_zones(ridebid):
    Path("wards.geojson").touch()
    assert ridebid("init plan --zones wards.geojson")[0] == 0
    assert 'zones = "../wards.geojson"' in Path("plan/scenario.toml").read_text()


def test_init_copies_a_bundled_study(ridebid):
    assert "python subsidy.py" in ridebid("init --example subsidy")[1]
    assert "ridebid sweep street.toml" in ridebid("init --example street")[1]
    assert Study.load("street.toml").variants == Study.load("street").variants
