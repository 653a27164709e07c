"""What can be said of a scenario before it is run: what is refused, and what is set in vain."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from bidgen import Speeds, Traffic
from scenarios.settings.presets import describe_preset
from scenarios.settings.scenario import ScenarioSettings
from scenarios.settings.toml_files import plain
from simulator import Background, Settings, simulate_in_traffic


def notes_on_settings(scenario: ScenarioSettings, speeds: Speeds | None) -> Iterator[str]:
    """What the user should know of the settings."""
    if scenario.preset:
        yield describe_preset(plain(scenario))
    if speeds is None and not scenario.traffic.feedback:
        yield "Speeds are the roads' own, with no congestion. `ridebid calibrate` fits real ones."
    if scenario.output.members_only:
        yield (
            "Those who take no part are left out of trips.csv and the event log. trips.parquet has "
            "everyone (see output.members_only)."
        )
    yield from set_in_vain(scenario)


def set_in_vain(scenario: ScenarioSettings) -> Iterator[str]:
    """Name each setting that the user has changed, but that needs another to have any effect."""
    about = scenario.about()
    for name, condition in scenario.without_effect().items():
        section, _, key = name.rpartition(".")
        if key not in getattr(scenario, section, scenario).model_fields_set:
            continue  # It is the preset's value, not the user's.
        # A setting of the same name in another section may be the one that was meant.
        namesakes = (other for other in about if other != name and other.endswith(f".{key}"))
        hints = (f" The {about[other].label.lower()} is {other}." for other in namesakes)
        yield f"{name} has no effect unless {_in_words(condition, scenario)}.{next(hints, '')}"


def _in_words(condition: str, scenario: ScenarioSettings) -> str:
    """A condition on a setting's value, or on a property whose docstring begins with Whether."""
    name, _, wanted = condition.partition("=")
    section, _, key = name.rpartition(".")
    holder = getattr(scenario, section, scenario)
    if key not in type(holder).model_fields:
        whether = (
            getattr(type(holder), key).__doc__ or f"the scenario {key.replace('_', ' ').strip()}"
        )
        return whether.partition("\n")[0].removeprefix("Whether ").rstrip(".")
    if wanted:
        return f'{name} is "{wanted}"'
    return f"{name} is {'true' if isinstance(getattr(holder, key), bool) else 'set'}"


def dry_run(
    trips: pd.DataFrame, traffic: Traffic, settings: Settings, background: Background
) -> None:
    """Raise the `InputError` that a run would, in a small part of its time.

    Many settings can only be judged against the inputs: a parking zone needs a trip that ends
    there, and a choice of mode needs people who do not drive. So all the trips go through the
    simulator itself, for one day on which nobody takes part and no ride is matched. There is thus
    no second list of checks to fall behind the first.
    """
    idle = with_changes(
        settings,
        demand={"participation": 0.0},
        behaviour={"days": 1, "joining_response": 0.0},
        matching={"solver": "greedy", "options": {}, "as_published": False, "hindsight": False},
        policy={"pricing": None},
        # No refusal depends on how near the roads are to their equilibrium.
        traffic={"max_loops": 1, "max_iterations": 1},
    )
    simulate_in_traffic(trips, traffic, idle, background)


def with_changes(settings: Settings, **sections: dict[str, Any]) -> Settings:
    """A copy with other values in some sections. They are not validated, so they must be right."""
    changed = {
        name: getattr(settings, name).model_copy(update=values) for name, values in sections.items()
    }
    return settings.model_copy(update=changed)
