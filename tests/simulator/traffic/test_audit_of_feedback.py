"""Runs with feedback pass the audit, and faults that are written into their files are found."""

import numpy as np
import pandas as pd
import pytest

from tests.simulator.traffic.test_random_traffic import congested
from tests.support import THOROUGH
from tests.support.audit import audit, kinds_of_fault
from tests.support.cities import driver, passenger, scenario, street

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.mark.parametrize("seed", range(100) if THOROUGH else [2, 5, 7, 9, 13, 16])
def test_a_random_city_with_feedback_passes(seed, tmp_path):
    town = congested(seed, tmp_path)
    changes = {"traffic.demand_factor": 6000 / len(town.trips.file)}
    changes |= {"roads.speeds": None} if seed % 3 else {}
    result = town.changed(changes).run(threads=1)
    assert audit(result.save(tmp_path / "run", report=False)) == []


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Two of five cars leave a street that is near its capacity. There is only one route."""
    trips = [driver("d", 0, 10), driver("e", 1, 9), driver("back", 8, 2)]
    trips += [passenger("a", 1, 7), passenger("b", 2, 8)]
    traffic = {"feedback": True, "demand_factor": 2, "lane_capacity_per_hour": {"other": 8}}
    town = scenario(
        street(),
        trips,
        traffic=traffic,
        behaviour={"value_of_time_per_hour": 5},
        costs={"co2_price_per_tonne": 200},
    )
    result = town.run(threads=1)
    assert result.summary["solo_delay_hours"] > 2 * result.summary["delay_hours"] > 0
    folder = result.save(tmp_path_factory.mktemp("sound") / "run", report=False)
    assert audit(folder) == []
    return folder


@pytest.mark.parametrize("state", ["", "solo_", "today_"])
@pytest.mark.parametrize(
    ("column", "kinds"), [("flow", {"flow", "link time"}), ("time_s", {"link time", "equilibrium"})]
)
def test_a_wrong_link_is_found(folder, state, column, kinds):
    links = pd.read_csv(folder / "links.csv")
    links.loc[links["flow"].idxmax(), state + column] *= 1.05
    links.to_csv(folder / "links.csv", index=False)
    assert kinds <= kinds_of_fault(folder)


def test_cars_that_drove_at_other_link_times_are_found(folder):
    with np.load(folder / "traffic.npz") as saved:
        arrays = dict(saved)
    arrays["layers"][:, 0] *= 1.01
    np.savez(folder / "traffic.npz", **arrays)
    assert {"jump", "direct"} <= kinds_of_fault(folder)


def test_every_wrong_indicator_is_found(folder):
    path = folder / "days.csv"
    days = pd.read_csv(path).set_index("day")
    (days.fillna(0) + 0.05).to_csv(path)
    assert {fault.split()[1] for fault in audit(folder)} == set(days)
