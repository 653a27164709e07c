"""The first pages: their order, their rounding, their verdicts, and that they print on two."""

import math
import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import Result, Scenario, SearchResult, Study, StudyResult
from scenarios.cli.summaries import print_run, print_summary
from scenarios.report.appraisal import Options
from scenarios.report.first_pages import fit_to_counts, verdict
from scenarios.report.run.findings import answers
from scenarios.report.wording import described, rounded, rounded_range, rounding_step
from scenarios.tables.appraisal import UNSHARED
from tests.scenarios.report.reading import rows_of
from tests.scenarios.studies.small import PoolOfThisProcess
from tests.support.cities import driver, passenger, scenario, street, traveller

NAN = math.nan
STORED = Path(__file__).parents[1] / "stored"
QUESTIONS = ["compared", "best", "costs", "who", "rests"]


def number(text):
    return float(re.search(r"-?[\d.]+", text.replace(",", "").replace("−", "-"))[0])


@pytest.mark.parametrize(
    ("value", "uncertainty", "shown"),
    [
        (123_456, 4_000, "123,000"),
        (123_456, 260_000, "120,000"),
        (123_456, NAN, "120,000"),
        (123_456, 0, "123,000"),
        (-4_321, 260_000, "−4,000"),
        (0.4712, NAN, "0.47"),
        (0, 5, "0"),
        (NAN, NAN, "–"),
    ],
)
def test_money_is_rounded_as_its_uncertainty_deserves(value, uncertainty, shown):
    assert rounded(value, rounding_step(value, uncertainty)) == shown


def test_an_end_of_a_range_is_never_rounded_to_zero():
    assert rounded_range(-2_345, 443_210, 10_000) == "−2,000 to 440,000"


@given(st.floats(1, 1e12), st.floats(0, 1e13), st.sampled_from([-1, 1]))
def test_rounding_keeps_the_sign_and_one_to_three_figures(size, uncertainty, sign):
    step = rounding_step(sign * size, uncertainty)
    text = rounded(sign * size, step)
    assert abs(number(text) - sign * size) <= 0.5001 * step
    assert 1 <= len(re.sub(r"\D", "", text).strip("0")) <= 3
    assert number(text) * sign > 0


def test_levers_have_plain_names_and_units_and_zones_their_names():
    changes = {
        "policy.parking_charge": 2.5,
        "policy.parking_zones": ["E01"],
        "policy.parking_carpool_discount": 0.5,
        "policy.guaranteed_ride_home": True,
    }
    assert described(changes, "GBP", {"E01": "Newport"}) == (
        "parking charge at 2.50 GBP a day, zones with a parking policy (Newport), "
        "parking discount for carpools at 50% and guaranteed ride home"
    )


def options_with(nets, ranges=(), indicators=None):
    """`nets` are each option's net benefit with its interval, and how far it is behind the best."""
    columns = ["net_benefit_per_year", "low", "high", "behind_best", "behind_best_low"]
    table = pd.DataFrame(nets.values(), columns=columns).assign(variant=list(nets), n=5)
    table["behind_best_high"] = 2 * table.behind_best - table.behind_best_low
    table["rank"] = table.net_benefit_per_year.rank(ascending=False)
    ranges = pd.DataFrame(ranges, columns=["variant", "net_at_low", "net_at_high"]).assign(
        assumption="costs.co2_price_per_tonne", label="CO2", value=100, simulated=False
    )
    ends = ranges.set_index("variant")[["net_at_low", "net_at_high"]].astype(float)
    table = (
        table.join(ends.agg(["min", "max"], axis=1).set_axis(["least", "most"], axis=1), "variant")
        if len(ends)
        else table.assign(least=NAN, most=NAN)
    )
    result = SimpleNamespace(
        appraisal=table,
        appraisal_ranges=ranges.assign(low_value=50, high_value=150, switching_value=NAN),
    )
    settings = {"behaviour": {"value_of_time_per_hour": 9}, "traffic": {"feedback": True}}
    return Options(
        result=result, settings=settings, descriptions={}, names={}, indicators=indicators or {}
    )


@pytest.mark.parametrize(
    ("a", "b", "says", "never"),
    [
        # The intervals overlap, but a is ahead on every seed.
        ((250, 50, 450, 0, 0), (240, 40, 440, 10, 9), "“a” is the best option", "could be chance"),
        ((250, 50, 450, 0, 0), (215, 200, 230, 35, -150), "behind, which could be chance", "best"),
        ((250, -50, 550, 0, 0), (-90, -99, -81, 340, 40), "no different from doing", "best"),
        ((-25, -30, -20, 0, 0), (-90, -99, -81, 65, 60), "both options cost more than", "best"),
        ((250, NAN, NAN, 0, NAN), (100, NAN, NAN, 150, NAN), "simulated once", "best"),
    ],
)
def test_an_option_is_called_the_best_only_beyond_chance(a, b, says, never):
    said = " ".join(verdict(options_with({"b": b, "a": a})))
    assert says in said
    assert never not in said


def test_a_lead_is_rounded_like_the_figures_beside_it():
    nets = {"a": (212_000, -400_000, 824_000, 0, 0), "b": (2_000, 1_000, 3_000, 210_000, 9)}
    said = " ".join(verdict(options_with(nets)))
    assert "about 200,000 a year" in said
    assert "200,000 a year behind" in said
    nets = {"a": (144_000, 140_000, 150_000, 0, 0), "b": (86_000, 20_000, 152_000, 58_000, 9)}
    assert "50,000 a year behind" in " ".join(verdict(options_with(nets)))  # 144,000 and 90,000


def test_rounding_never_shows_the_options_out_of_order():
    options = options_with({"a": (64_000, 0, 128_000, 0, 0), "b": (63_000, 60_000, 66_000, 9, 0)})
    assert [options.step(name) for name in "ab"] == [10_000, 10_000]


def test_the_verdict_says_when_an_assumption_would_overturn_it():
    nets = {"a": (250, 240, 260, 0, 0), "b": (200, 190, 210, 50, 45)}
    steady = " ".join(verdict(options_with(nets, [("a", 210, 290), ("b", 190, 210)])))
    assert "from 210 to 290, so it gains in every case tried" in steady
    assert "would come first" not in steady
    shaky = " ".join(verdict(options_with(nets, [("a", -100, 600), ("b", 190, 210)])))
    assert "on the values assumed" in shaky
    assert "so it could gain or lose" in shaky
    assert "If CO₂ were 50 a tonne, “b” would come first" in shaky


@pytest.mark.parametrize(
    ("net", "ends", "says"),
    [
        (250, (-100, 600), "rests on CO₂, taken as 100 a tonne: below 64 a tonne it would lose."),
        (-250, (-600, 100), "taken as 100 a tonne: above 140 a tonne it would gain."),
        (250, (40, 460), "taken as 100 a tonne: at 50 a tonne its net benefit would be 40."),
        (250, (200, 300), None),
    ],
)
def test_the_verdict_names_an_assumption_that_could_undo_half_of_it(net, ends, says):
    options = options_with({"a": (net, NAN, NAN, 0, NAN)}, [("a", *ends)])
    options.result.appraisal_ranges["switching_value"] = 100 - net * 100 / (ends[1] - ends[0])
    said = " ".join(verdict(options))
    assert says in said if says else "rests on" not in said


@pytest.mark.parametrize(("share", "is_reliable"), [(0.25, False), (0.9, True)])
def test_a_poor_fit_to_the_counts_is_called_poor(share, is_reliable):
    (said,) = fit_to_counts(options_with({}, indicators={"count_geh_share": share}))
    assert f"{share:.0%} of the places" in said
    assert ("not reliable" not in said) == is_reliable


def test_the_loops_remaining_error_is_among_what_the_answer_rests_on(pair):
    unsettled = replace(pair, summary=pair.summary | {"choice_error": 0.024})
    assert "2.4% in who joins the scheme" in " ".join(answers(unsettled)["rests"].notes)
    assert "error" not in " ".join(answers(pair)["rests"].notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "folder"),
    [
        (Result, "1/run"),
        (StudyResult, "1/study"),
        (StudyResult, "2/parking"),
        (SearchResult, "2/search"),
    ],
)
def test_a_folder_stored_by_a_release_has_first_pages(opened, kind, folder):
    page = opened(kind.load(STORED / folder))
    assert page.locator("header section").evaluate_all("all => all.map(s => s.id)") == QUESTIONS
    assert not {"nan", "None", "undefined"} & set(page.text_content("header").split())


@pytest.fixture(scope="module")
def base():
    """Sharing saves 8 of 18 km. A km costs 1, does harm of 0.5, and emits 0.235 kg."""
    return scenario(
        street(),
        [driver("d", 0, 10), passenger("p", 1, 9)],
        name="Two neighbours",
        rides={"stop_s": 0},
        costs={"currency": "EUR", "co2_price_per_tonne": 200},
        behaviour={"value_of_time_per_hour": 0.001, "value_of_time_spread": 0},
        appraisal={
            "days_per_year": 200,
            "years": 10,
            "discount_rate": 0.035,
            "external_cost_per_km": 0.5,
            "running_cost_per_year": 400,
            "setup_cost": 100,
        },
    )


@pytest.fixture(scope="module")
def council(base):
    """More options than the first pages hold, with long names and several levers each."""
    variants = {
        f"Package {n}: a subsidy with a charge for parking": {
            "policy.subsidy_per_passenger": n,
            "policy.parking_charge": 1.5,
            "policy.commission": 0.05,
            "appraisal.running_cost_per_year": 300 * n,
        }
        for n in range(1, 8)
    }
    with pytest.MonkeyPatch.context() as patch:
        PoolOfThisProcess().stand_in(patch)
        found = Study(base, variants=variants, replications=2, name="A council’s options").run()
    return replace(found, warnings=["Some roads are far over capacity. Set traffic.lanes."] * 3)


@pytest.mark.slow
def test_a_run_with_a_policy_leads_with_its_effect_against_doing_nothing(opened, base):
    policy = {"policy.parking_charge": 3, "policy.subsidy_per_passenger": 1}
    page = opened(base.changed(policy).run())
    # 200 days of 8 km at 1.547 a km, less 400 and the 12 a year that pay off 100.
    assert "a net benefit of about 2,100 EUR a year" in page.inner_text("#verdict")
    assert "takes 612 EUR of public money a year, and raises 600 EUR" in page.inner_text("#costs")
    who = {name: number(gain) for name, gain in rows_of(page, "#by-party")[1:]}
    assert who["The travellers"] == 200 * (8 - 3 + 1)
    assert "parking charge at 3 EUR a day" in page.inner_text("#compared")


@pytest.mark.slow
def test_a_levys_effect_is_not_credited_to_sharing():
    """Drivers give up their cars for a levy. Nobody can share, since no car has a free seat."""
    person, modes = traveller(""), ["car_driver", "car_driver", "transit"]
    trips = [person(f"c{n}", 0, 9, usual_mode=modes[n % 3], seats=0) for n in range(60)]
    trips += [person(name, 10, 1, usual_mode="car_driver") for name in "ab"]  # But for these two.
    result = scenario(
        street(),
        trips,
        costs={"fuel_price": 1},
        behaviour={"mode_choice": True},
        policy={"parking_charge": 0.5},
    ).run()
    nets = result.appraisal_levers.set_index("lever").net_benefit_per_year
    said = answers(result)["best"].sentences[-1]
    policy, sharing = map(number, said.split(" and the service "))
    assert result.summary["switched"]
    assert (policy, sharing) == pytest.approx(nets.abs()[[UNSHARED, "Sharing"]].tolist(), rel=0.05)
    costly = answers(result.appraised({"appraisal.running_cost_per_year": 700}))
    assert costly["best"].sentences[-1].endswith("before the 700 for setting up and running.")
    assert ("would lose" in said) == (nets[UNSHARED] < 0)


@pytest.mark.slow
def test_a_studys_first_pages_are_its_appraisal_in_order(opened, council):
    page = opened(council)
    assert page.locator("header section").evaluate_all("all => all.map(s => s.id)") == QUESTIONS
    table = council.appraisal.sort_values("rank").set_index("variant")
    names = [name.replace("baseline", "The baseline") for name in table.index[:6]]
    tables = [rows_of(page, f"#{name}")[1:] for name in ("ranking", "spending", "by-party")]
    for name, row, ranked, spent, parts in zip(names, table.itertuples(), *tables, strict=False):
        assert [ranked[1].strip(), spent[0], parts[0]] == [name] * 3
        assert number(ranked[2]) == pytest.approx(row.net_benefit_per_year, abs=50)
        assert number(spent[1]) == pytest.approx(row.public_cost_per_year, rel=0.005)
        assert sum(map(number, parts[1:])) == pytest.approx(number(ranked[2]), abs=200)
    assert len(rows_of(page, "#all-ranking")) == 1 + 8
    assert "a year of 200 working days" in page.inner_text("#compared")
    technical = [key for key in Scenario.about() if "." in key]
    assert not [key for key in technical if key in page.inner_text("header")]
    assert "traffic.lanes" in page.inner_text("#technical")


@pytest.mark.slow
@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_first_pages_print_on_two(opened, council, paper):
    page = opened(council)
    page.evaluate("document.querySelectorAll('.part, footer').forEach((one) => one.remove())")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2


@pytest.mark.slow
def test_the_terminal_gives_one_screen_and_the_rest_when_asked(council, pair, capsys):
    for show, result in (print_summary, council), (print_run, pair):
        show(result)
        assert len(capsys.readouterr().out.splitlines()) <= 28
        show(result, details=True)
        assert "What does the answer rest on?" in capsys.readouterr().out
