"""Write the pages of the docs that come from the code: ``python -m tools.write_reference``."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from scenarios import Scenario
from scenarios.settings.presets import PRESETS, Value
from simulator import INDICATORS

DOCS = Path(__file__).parents[1] / "docs"
SOURCE = "<!-- Written by `python -m tools.write_reference`. Edit the code, not this page. -->"

MAIN_SETTINGS = (
    *("preset", "roads.file", "trips.file", "trips.zones", "demand.participation"),
    *("behaviour.value_of_time_per_hour", "costs.fuel_price"),
    *("policy.subsidy_per_passenger", "policy.parking_charge", "policy.parking_zones"),
    *("policy.cash_out", "policy.parking_spaces", "matching.standing_groups"),
    *("appraisal.setup_cost", "appraisal.running_cost_per_year"),
    *("appraisal.parking_space_per_year", "traffic.feedback"),
)

MAIN_INDICATORS = (
    *("net_benefit", "vehicle_km_saved", "cars_removed", "co2_kg_saved", "public_cost", "revenue"),
    *("members", "match_rate", "rides", "time_lost_hours", "stranded"),
    *("peak_parking", "parking_overflow", "delay_hours", "gap"),
)

# The indicators are listed in the order of `INDICATORS`. Each heading stands above the one named.
INDICATOR_HEADINGS = {
    "trips": "Trips and matches",
    "vehicle_km": "Driving and parking",
    "weekdays": "An employer's week",
    "car_driver_share": "Modes and the way home",
    "vehicle_hours": "All traffic",
    "cost": "The cost of travel",
    "journey_mean_s": "Waits and detours",
    "subsidy": "Spending and revenue",
    "time_lost_hours": "Costs and benefits",
    "rounds": "The quality of the matching and of the loops",
}

SETTINGS = """\
# Settings

A **scenario** is the set of settings that say what to simulate. This page lists them all. Most
users need only the first table, and leave the rest to a [preset](presets.md).
"""

HOW_TO_SET = """
## How to give a setting

A setting has the same name in a TOML file, on the command line and in Python. The part before the
dot is its section.

```toml
seed = 1

[demand]
rate_per_hour = 500
```

```sh
ridebid run --seed 1 --set demand.rate_per_hour=500 --no-report
```

```python
from scenarios import Scenario

scenario = Scenario(seed=1, demand={"rate_per_hour": 500})
busier = scenario.changed({"demand.rate_per_hour": 1000})
```

Flags override the file, and `--set KEY=` unsets a key. Files that a scenario names are found from
its own folder. An unknown key, or a value out of range, is an error. A name that ends in `_s` is in
seconds, and one in `_m` in metres. A share runs from 0 to 1. The defaults below hold without a
preset, and a blank one means that the setting is unset.

## Outside any section
"""

INDICATORS_PAGE = """\
# Indicators

An **indicator** is one figure about a simulated day, or about the week of a staff list. This page
defines them all. They are the keys of `summary.json` and `Result.summary`, and what a study
compares. A year's figures are [the appraisal's](appraisal.md#the-tables).
"""

ALL_INDICATORS = """
The full list follows. An indicator marked * also has its value **without sharing**, under its name
with `solo_` in front: that of the same travellers, each going as usual. A rate or mean of nobody is
`null`, except `match_rate`, which is then 0."""

DOING_NOTHING = """
## Doing nothing

These are indicators from above, counted on today's roads, at today's prices, with no policy and no
scheme:
"""

PRESETS_PAGE = """\
# Presets

A **preset** is a country's prices of 2023, with the behaviour of commuters: their choice of mode,
whether they join the scheme, and their way home. This page gives each value and its source. One
line turns a preset on, and any setting that you give wins over it:

```toml
preset = "gb"

[costs]
fuel_price = 1.55
```

```python
from scenarios import Scenario

scenario = Scenario(preset="gb", costs={"fuel_price": 1.55})
assert scenario.costs.currency == "GBP"
```

- The values are national, so prefer local ones. For another country, borrow a preset and replace
  every sum of money.
- `--set KEY=`, or `key = ""` in a file, unsets a preset's value. A setting that must have a value
  keeps the preset's.
- Driving costs only what a trip adds: fuel, maintenance and tyres. A rider still owns the car.
- Trips without usual modes get modes [drawn by distance](#usual-modes-by-distance).
- A result's folder has every value written out, so a later edition of a preset never changes it.
- `ridebid init` picks the preset of the country in which the roads lie. Near a border, give
  `--preset`.

Each value is *sourced*, *fitted* to [an observation](validation.md), or *assumed*. "Read
second-hand" means that the figure comes from someone's report of the source, and was not checked
against the original. Check those before you publish a result that rests on them.
"""

MODES_BY_DISTANCE = """
## Usual modes by distance

`trips.mode_shares_by_km` gives each mode's weight from so many km in a straight line. These modes
stand in for a census. They know nothing of where transit runs, so they cannot tell one zone or
workplace from another. A trip that has the role `driver` or `either` drives today,
and a `passenger` goes without a car.
"""


def settings_page() -> Iterator[str]:
    fields = Scenario.model_fields
    sections = {name: f.default for name, f in fields.items() if isinstance(f.default, BaseModel)}
    yield SETTINGS
    yield "## The settings that most users need\n"
    yield "| setting | default | in the preset `gb` | meaning |\n|---|---|---|---|"
    for key in MAIN_SETTINGS:
        section, _, name = key.rpartition(".")
        field = (type(sections[section]).model_fields if section else fields)[name]
        entry = PRESETS["gb"].values.get(key)
        in_preset = f"`{_written(entry)}`" if entry else ""
        yield f"| `{key}` | {_default(field)} | {in_preset} | {field.description} |"
    yield HOW_TO_SET
    yield from _table({name: fields[name] for name in sorted(fields.keys() - sections)})
    for name in dict.fromkeys(["roads", "trips", *sections]):
        kind = type(sections[name])
        yield f"\n## [{name}]\n\n{inspect.getdoc(kind)}\n"
        yield from _table(kind.model_fields)


def _table(fields: dict[str, FieldInfo]) -> Iterator[str]:
    yield "| key | default | meaning |\n|---|---|---|"
    for name in sorted(fields, key=lambda name: name != "file"):
        field = fields[name]
        yield f"| `{name}` | {_default(field)} | {field.description}{_choices(field)} |"


def _default(field: FieldInfo) -> str:
    written = re.sub(r"\.0\b", "", json.dumps(field.default))
    return "" if field.default in (None, "", (), {}) else f"`{written}`"


def _choices(field: FieldInfo) -> str:
    """What a setting may be, where that is a few words or a range that a user could overstep."""
    words = [word for word in getattr(field.annotation, "__args__", ()) if isinstance(word, str)]
    if words:
        return f" One of {', '.join(f'`{word}`' for word in words)}."
    most = next((limit.le for limit in field.metadata if hasattr(limit, "le")), 1)
    return f" At most {most:,g}." if 1 < most < 10_000 else ""


def indicators_page() -> Iterator[str]:
    header = "| name | label | unit | definition |\n|---|---|---|---|"
    yield INDICATORS_PAGE
    yield f"## The indicators that most users need\n\n{header}"
    for name in MAIN_INDICATORS:
        label, unit, definition, _ = INDICATORS[name]
        yield f"| `{name}` | {label} | {unit} | {definition} |"
    yield ALL_INDICATORS
    with_nothing_done = [name for name in INDICATORS if name.startswith("today_")]
    for name, (label, unit, definition, has_solo) in INDICATORS.items():
        if name in INDICATOR_HEADINGS:
            yield f"\n## {INDICATOR_HEADINGS[name]}\n\n{header}"
        if name not in with_nothing_done:
            yield f"| `{name}`{' *' * has_solo} | {label} | {unit} | {definition} |"
    yield DOING_NOTHING
    yield ", ".join(f"`{name}`" for name in with_nothing_done) + "."


def presets_page() -> Iterator[str]:
    yield PRESETS_PAGE
    by_distance = "trips.mode_shares_by_km"
    first, *others = (preset.values for preset in PRESETS.values())
    # The values that rest on the same ground in every country are listed once.
    common = [key for key in first if all(other[key][1:] == first[key][1:] for other in others)]
    yield "## In every preset\n\nSums set in US dollars are converted by purchasing power.\n"
    yield f"| setting | {' | '.join(PRESETS)} | basis | source or reason |"
    yield f"|---|{'--:|' * len(PRESETS)}---|---|"
    for key in common:
        values = " | ".join(_written(preset.values[key]) for preset in PRESETS.values())
        yield f"| `{key}` | {values} | {_ground(first[key])} |"
    for name, preset in PRESETS.items():
        yield f"\n## {name}: {preset.country}\n"
        yield "| setting | value | basis | source or reason |\n|---|--:|---|---|"
        rate = preset.per_usd
        yield f"| A dollar's purchasing power | {_written(rate)} | {_ground(rate)} |"
        for key, entry in preset.values.items():
            if key not in (*common, by_distance):
                yield f"| `{key}` | {_written(entry)} | {_ground(entry)} |"
    yield MODES_BY_DISTANCE
    for name, preset in PRESETS.items():
        entry = preset.values[by_distance]
        modes = list(entry.value[0])
        yield f"**{name}**, {_ground(entry).replace(' |', '.', 1)}\n"
        yield f"| from km | {' | '.join(modes)} |\n|{'--:|' * (1 + len(modes))}"
        for km, shares in entry.value.items():
            yield f"| {km} | {' | '.join(f'{shares[mode]:g}' for mode in modes)} |"
        yield ""


def _written(entry: Value) -> str:
    return re.sub(r"\.0\b", "", json.dumps(entry.value)).strip('"')


def _ground(entry: Value) -> str:
    return f"{entry.basis} | {entry.source}" + f" [Where it was read]({entry.url})." * bool(
        entry.url
    )


def pages() -> dict[Path, str]:
    made = {
        "settings.md": settings_page(),
        "indicators.md": indicators_page(),
        "presets.md": presets_page(),
    }
    return {DOCS / name: "\n".join([*lines, "", SOURCE, ""]) for name, lines in made.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
