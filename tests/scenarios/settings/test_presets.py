"""Presets: what they supply, what wins over them, and what a folder keeps of them."""

import tomllib

import pytest

from matching import InputError
from scenarios import Result, Scenario, Study, StudyResult
from scenarios.settings.presets import PRESETS, Value, preset_values_in
from scenarios.settings.toml_files import changes_of, plain
from tests.support.cities import street

FUEL = "costs.fuel_price"


def fuel_price_of(name):
    return PRESETS[name].values[FUEL].value


def on_a_street(**settings):
    demand = {"rate_per_hour": 120, "hours": 0.5, "participation": 1}
    behaviour = {"value_of_time_per_hour": 1}
    return Scenario(roads=street(), demand=demand, behaviour=behaviour, **settings)


def later_edition(monkeypatch):
    """One value is revised, and a setting that had no value gets one."""
    monkeypatch.setitem(PRESETS["gb"].values, FUEL, Value(9.0, "assumed", ""))
    monkeypatch.setitem(PRESETS["gb"].values, "rides.max_wait_s", Value(1, "assumed", ""))


@pytest.mark.parametrize(("name", "currency"), [("us", "USD"), ("gb", "GBP"), (" FR", "EUR")])
def test_a_preset_gives_each_of_its_values(name, currency):
    scenario = Scenario(preset=name)
    assert scenario.costs.currency == currency
    assert scenario.demand.return_trips
    assert scenario.behaviour.mode_choice
    assert preset_values_in(plain(scenario)) == PRESETS[scenario.preset].values


def test_every_country_has_the_same_settings_each_with_its_ground():
    assert len({frozenset(preset.values) for preset in PRESETS.values()}) == 1
    for preset in PRESETS.values():
        assert all(entry.source.endswith(".") for entry in preset.values.values())


def test_a_given_setting_wins_even_at_its_default_and_in_any_letter_case():
    scenario = Scenario(Preset="gb", COSTS={"Fuel_Price": 2}, demand={"return_trips": False})
    assert (scenario.costs.fuel_price, scenario.demand.return_trips) == (2, False)
    assert scenario.costs.currency == "GBP"
    assert {FUEL, "demand.return_trips"}.isdisjoint(preset_values_in(plain(scenario)))


def test_a_setting_that_needs_a_value_has_the_presets_again():
    scenario = Scenario(preset="gb", costs={"per_km": 9})
    assert scenario.changed({"costs.per_km": None}).costs == Scenario(preset="gb").costs


def test_a_presets_optional_value_can_be_unset_and_stays_so():
    flags = changes_of(None, None, ["policy.guarantee_limit=", "trips.mode_shares_by_km="])
    scenario = Scenario(preset="gb", modes={"Max_Active_s": ""}).changed(flags)
    for copy in scenario, scenario.changed({"preset": "fr"}), Scenario(**plain(scenario)):
        assert (copy.policy.guarantee_limit, copy.modes.max_active_s) == (None, None)
        assert (copy.trips.mode_shares_by_km, copy.modes.max_transit_s) == ({}, 5400)


def test_another_preset_replaces_all_but_what_was_given():
    given = {"demand": {"participation": 0.3}, "costs": {"transit_fare": 2.0}}
    swapped = Scenario(preset="gb", **given).changed(changes_of(None, None, ["preset=fr"]))
    assert plain(swapped) == plain(Scenario(preset="fr", **given))
    assert swapped.costs.transit_fare == 2.0
    assert plain(swapped.changed({"preset": None})) == plain(Scenario(**given))


def test_another_presets_prices_are_those_that_people_are_used_to():
    costs = Scenario(preset="gb").changed({"preset": "fr"}).costs
    assert costs == Scenario(preset="fr").costs
    assert costs.usual_transit_fare == costs.transit_fare


def test_dearer_fuel_in_a_variant_is_a_change_from_the_presets_price():
    costs = Scenario(preset="fr").changed({FUEL: 3}).changed({"seed": 1}).costs
    assert (costs.usual_fuel_price, costs.fuel_price) == (fuel_price_of("fr"), 3)


def test_a_section_keeps_its_presets_values_in_another_scenario():
    borrowed = Scenario(costs=Scenario(preset="gb").costs).changed({"seed": 1})
    assert borrowed.costs.fuel_price == fuel_price_of("gb")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"preset": "de"}, "preset cannot be 'de'.*'us', 'gb' or 'fr'"),
        ({"preset": "gb", "costs": 3}, "costs is a section"),
        ({"preset": "gb", "costs": {"fuel": 3}}, "no setting costs.fuel"),
        ({"trips": {"mode_shares_by_km": {0: {"bus": 1}}}}, "some of car_driver"),
        ({"trips": {"mode_shares_by_km": {2: {"transit": 1}}}}, "begins at 0"),
    ],
)
def test_a_mistake_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario(**settings)


@pytest.mark.slow
def test_a_stored_run_outlives_a_change_of_its_preset(tmp_path, monkeypatch):
    result = on_a_street(preset="gb").run()
    assert result.summary["rides"]
    assert any("preset's for Great Britain" in note for note in result.summary["notes"])
    result.save(tmp_path / "run")
    written = tomllib.loads((tmp_path / "run" / "scenario.toml").read_text("utf-8"))
    assert written["costs"]["fuel_price"] == (price := fuel_price_of("gb"))

    later_edition(monkeypatch)
    assert Scenario(preset="gb").rides.max_wait_s == 1
    stored = Scenario.load(tmp_path / "run").changed({"name": "Again"})
    assert (stored.costs.fuel_price, stored.rides.max_wait_s) == (price, None)
    assert stored.run().trips.equals(result.trips)
    vouched_for = preset_values_in(Result.load(tmp_path / "run").settings)
    assert vouched_for.keys() == PRESETS["gb"].values.keys() - {
        FUEL,
        "rides.max_wait_s",
        "demand.participation",
        "behaviour.value_of_time_per_hour",
    }
    with pytest.raises(InputError, match="values of the preset gb written out"):
        stored.changed({"preset": "fr"})


@pytest.mark.slow
def test_a_study_takes_a_preset_and_stores_its_values(tmp_path, monkeypatch, pool):
    (tmp_path / "study.toml").write_text('[baseline]\npreset = "fr"\n[grid]\nrides.stop_s = [1]')
    assert Study.load(tmp_path).baseline.costs.currency == "EUR"

    variants = {"fuel": {FUEL: 4}}
    study = Study(on_a_street(preset="gb"), variants=variants, replications=2)
    result = study.run(tmp_path / "out", report=False)
    assert result.failures.empty
    price = fuel_price_of("gb")
    later_edition(monkeypatch)
    settings = StudyResult.load(tmp_path / "out").baseline
    stored = Scenario(**settings | {"roads": {}})
    assert (stored.costs.fuel_price, stored.rides.max_wait_s) == (price, None)
