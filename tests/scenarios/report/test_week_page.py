"""An employer's report, with names and without."""

import json
import random
import re

import pandas as pd
import pytest

from scenarios import Scenario, Study
from scenarios.cli.summaries import print_summary
from scenarios.report.run.week import FEWEST_IN_A_SQUARE, fit_sentences
from tests.scenarios.studies.small import PoolOfThisProcess
from tests.support.cities import KM, street

pytestmark = pytest.mark.filterwarnings("ignore:.*rows are skipped")

HOMES = 0, 1, 2


@pytest.fixture(scope="module")
def workplace():
    dice = random.Random(0)
    staff = pd.DataFrame(
        {
            "staff_id": f"<b>Name{n}</b>",
            "home_node": HOMES[n % 3],
            "days": dice.choice(["Mon-Fri", "3"]),
        }
        for n in range(16)
    )
    staff.loc[14:, "days"] = "Sun", "never"
    trips = {"file": staff.assign(shift_start="09:00", shift_end="17:00"), "sites": [0, 10 * KM]}
    return Scenario(
        roads=street(),
        trips=trips,
        matching={"standing_groups": True},
        policy={"parking_spaces": 8},
    )


@pytest.fixture(scope="module")
def result(workplace):
    return workplace.run()


@pytest.mark.slow
def test_the_page_says_whether_the_cars_fit(workplace, result):
    assert fit_sentences(result)[0] == "Yes: every car finds one of the 8 spaces."
    alone = workplace.changed({"demand.participation": 0}).run()
    short = alone.summary["peak_parking"] - 8
    assert f"Workplace is {short} spaces short" in fit_sentences(alone)[0]
    reserved = workplace.changed(
        {"demand.participation": 0, "policy": {"parking_spaces": 20, "carpool_bays": 15}}
    )
    assert "bays reserved" in fit_sentences(reserved.run())[0]


def two_sites(**policy):
    """Three neighbours work by day at one site, and three at another from noon."""
    staff = pd.DataFrame({"site": list("AAABBB"), "home_node": 0, "days": "Mon"})
    staff["shift_start"] = ["06:00"] * 3 + ["12:00"] * 3
    staff["shift_end"] = ["11:00", "11:00", "14:00", "20:00", "20:00", "20:00"]
    trips = {"file": staff, "sites": {"A": [0, 9 * KM], "B": [0, 10 * KM]}}
    values = {"value_of_time_per_hour": 6}
    return Scenario(roads=street(), trips=trips, policy=policy, behaviour=values)


def test_spaces_are_freed_site_by_site():
    """The region's peak is 4 cars, but the two sites need 3 spaces each."""
    summary = two_sites().changed({"demand.participation": 0}).run().summary
    assert (summary["peak_parking"], summary["parking_spaces_used"]) == (4, 6)


def test_a_site_without_a_number_of_spaces_is_not_said_to_fit():
    said = " ".join(fit_sentences(two_sites(parking_spaces={"A": 3}).run()))
    assert "every car" not in said
    assert "No number of spaces is given for 1 other site." in said


@pytest.mark.slow
def test_a_study_says_whether_its_best_option_fits(monkeypatch, capsys):
    PoolOfThisProcess().stand_in(monkeypatch)
    roomy = {"policy.parking_spaces": 3, "appraisal.running_cost_per_year": 99_999}
    alone = two_sites(parking_spaces=2).changed({"demand.participation": 0})
    study = Study(alone, variants={"build": roomy}, replications=1).run()
    print_summary(study)
    assert (
        "Do the cars fit? Not under the baseline: a car finds no space 2 times a week. The best "
        "option under which they do is “build”."
    ) in " ".join(capsys.readouterr().out.split())


def test_the_cost_of_parking_elsewhere_is_among_the_assumptions_varied():
    full = two_sites(parking_spaces=1).changed({"costs.parking_elsewhere": 2})
    result = full.run()
    ranges = result.appraisal_ranges.set_index("assumption")
    assert result.summary["parking_overflow"] < result.summary["solo_parking_overflow"]
    for key, value in ("costs.parking_elsewhere", 3), ("costs.parking_elsewhere_s", 900):
        again = full.changed({key: value}).run().appraisal.net_benefit_per_year[0]
        assert ranges.net_at_high[key] == pytest.approx(again, abs=0.01)


@pytest.mark.slow
def test_an_anonymous_report_has_no_id_and_no_home(result, ridebid, tmp_path):
    result.save(tmp_path / "run")
    assert ridebid("report", "run", "--anonymous").code == 0
    full, anonymous = (
        (tmp_path / "run" / f"{name}.html").read_text("utf-8") for name in ("report", "anonymous")
    )
    assert "Full report" in full
    assert all(f"Name{n}" in full for n in range(16))
    assert "Anonymous report" in anonymous
    assert not re.search(r"Name\d", anonymous)
    data = dict(re.findall(r'<script type="application/json" id="(.*?)">(.*?)</script>', anonymous))
    assert data.keys() == {"chart-data", "groups-data"}
    drawn = json.loads(data["groups-data"])
    assert drawn["groups"] == []
    assert drawn["squares"]
    for lat, lon, _, members in drawn["squares"]:
        assert members >= FEWEST_IN_A_SQUARE
        assert all(abs(lat) + abs(lon - home * KM) > 0.4 * KM for home in HOMES)


def test_a_group_is_found_by_a_members_id(result, opened):
    page, row = opened(result), result.groups.iloc[-1]
    page.fill("#group-query", row["person"].lower())
    page.press("#group-query", "Enter")
    assert page.inner_text("#group-title") == f"Group {row['group']}"
    assert (
        page.locator("#group-timetable tr").count()
        == (result.groups["group"] == row["group"]).sum()
    )
    mine = result.groups[result.groups["person"] == row["person"]]
    fares = page.locator("#group-fares tr", has_text=row["person"]).locator("td").all_inner_texts()
    assert fares[0] == f"{(mine['role'] == 'driver').sum()} of {len(mine)}"
    assert float(fares[2]) == pytest.approx(mine["paid"].sum(), abs=0.03)
    assert "No colleague in the scheme with the same hours" in page.inner_text("#reasons")


def test_an_anonymous_page_opens_on_a_phone(result, opened, tmp_path):
    page = opened(result.write_report(tmp_path / "page.html", anonymous=True), width=390)
    assert page.locator("#groups-map canvas").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
