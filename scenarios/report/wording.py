"""How figures, indicators and settings are put into words, on pages and in the terminal alike.

There are three ways to show a number. `formatted` gives a day's indicator in its unit. `estimate`
gives a mean over seeds with its interval. `rounded` gives a yearly figure with no more digits than
its uncertainty deserves. Labels and units come from the indicators' and the settings' own
definitions.
"""

import math
import re
from collections.abc import Iterable, Mapping
from functools import cache
from numbers import Real
from pathlib import PurePath, PureWindowsPath
from typing import Any, NamedTuple

from scenarios.settings.scenario import ScenarioSettings
from scenarios.settings.toml_files import plain
from scenarios.tables.appraisal import YEARLY, YEARLY_UNITS
from simulator import INDICATORS


def capital(text: str) -> str:
    """With its first letter in upper case and the others as they are."""
    return text[:1].upper() + text[1:]


def lower(label: str) -> str:
    """A label as it stands inside a sentence. One that begins with an abbreviation is kept."""
    return label if label[1:2].isupper() else label[:1].lower() + label[1:]


def counted(count: int, noun: str) -> str:
    """As in ``1 ride`` or ``1,200 rides``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def spelled(count: int) -> str:
    """A count in letters if it is small, as a sentence has it."""
    words = "no one two three four five six seven eight nine"
    return words.split()[count] if count < 10 else f"{count:,}"


def listed(parts: Iterable[str]) -> str:
    """As in ``a, b and c``."""
    *most, last = parts
    return f"{', '.join(most)} and {last}" if most else last


def first_sentence(text: str) -> str:
    return re.split(r"(?<=[.?]) (?=[A-Z])|\n", text, maxsplit=1)[0]


def rounding_step(value: float, uncertainty: float) -> float:
    """The power of ten to which a value deserves to be rounded.

    That is the place of the second digit of its `uncertainty`, which is the width of its range,
    within one to three significant figures of the value. Where the uncertainty is not known, and
    given as NaN, the value gets two. Nothing is rounded finer than to a thousandth.
    """
    if math.isnan(value) or not round(value, 3):
        return 1.0
    first_digit = math.floor(math.log10(abs(value)))
    place = first_digit - 1
    if not math.isnan(uncertainty):
        width = min(uncertainty, 100 * abs(value))
        place = math.floor(math.log10(width)) - 1 if width > 0 else first_digit - 2
    return float(10 ** max(-3, first_digit - 2, min(place, first_digit)))


def rounded(value: float, step: float | None = None, *, sign: bool = False) -> str:
    """A value to the nearest `step`, which is a power of ten, or else to three figures."""
    if math.isnan(value):
        return "–"
    step = step or rounding_step(value, 0)
    value, decimals = round(value / step) * step, max(0, -round(math.log10(step)))
    return f"{value:{'+' * sign},.{decimals}f}".replace("-", "−") if value else "0"


def rounded_range(low: float, high: float, step: float) -> str:
    """Two ends to the nearest `step`. An end near zero keeps one figure, and with it its sign."""
    ends = (rounded(end, min(step, rounding_step(end, math.inf))) for end in (low, high))
    return " to ".join(ends)


def formatted(value: float | None, unit: str, currency: str = "") -> str:
    """A value in one of the units of `simulator.INDICATORS`. Only money shows the currency."""
    if value is None or math.isnan(value):
        return "–"
    if unit == "share":
        return f"{value:z.{1 if value == 0 or abs(value) >= 0.01 else 2}%}"
    if unit == "s":
        return f"{value / 60:z,.1f} min"
    if unit in ("km", "kg", "hours"):
        return f"{value:z,.{0 if abs(value) >= 100 else 1}f} {unit}"
    if unit == "money":
        return f"{value:z,.2f} {currency}".strip()
    return f"{value:,.0f}" if unit == "count" else f"{value:,.2f}"


def with_currency(label: str, currency: str) -> str:
    """The heading of a column or an axis of money."""
    return f"{label}, {currency}" if currency else label


_MOST_DECIMALS = 4


class Estimate(NamedTuple):
    """`sign` is that of the whole interval: 0 if it holds zero, or if there is none."""

    value: str = "–"
    interval: str = ""
    sign: int = 0

    def __str__(self) -> str:
        return self.value + f" ({self.interval})" * bool(self.interval)


def counted_in(unit: str, currency: str) -> tuple[str, int]:
    """What a difference is counted in, and how many of those make one of the indicator's unit."""
    if unit == "share":
        return "points", 100
    return {"money": currency, "count": "", "people": ""}.get(unit, unit), 1


def estimate(
    value: float,
    low: float,
    high: float,
    unit: str = "",
    currency: str = "",
    *,
    signed: bool = True,
) -> Estimate:
    """All three to the same decimal place, at which the largest has three figures or more."""
    if math.isnan(value):
        return Estimate()
    name, scale = counted_in(unit, currency)
    largest = scale * max(abs(x) for x in (value, low, high) if not math.isnan(x))
    decimals = min(max(0, 2 - math.floor(math.log10(largest or 100))), _MOST_DECIMALS)
    decimals = min(decimals, {"share": 2, "s": 1, "count": 1}.get(unit, decimals))

    def text(number: float) -> str:
        sign = "−" if number < 0 else "+" * bool(signed and number > 0)
        return f"{sign}{abs(scale * number):,.{decimals}f}"

    return Estimate(
        f"{text(value)} {name}".strip(),
        f"{text(low)} to {text(high)}" if largest and not math.isnan(low) else "",
        int(low > 0) - int(high < 0),
    )


# Savings are not here: dearer fuel raises them while everyone pays more.
_MORE_IS_BETTER = (
    *("participation", "match_rate", "occupancy", "net_benefit"),
    *("cars_removed", "parking_spaces_freed"),
)
_LESS_IS_BETTER = (
    *("vehicle_km", "co2_kg", "cost", "journey_mean_s"),
    *("peak_parking", "parking_overflow", "overflow_cost"),
    *("cars", "car_driver_share", "stranded", "fallback_cost"),
    *("vehicle_hours", "delay_hours", "traffic_km", "traffic_co2_kg"),
)
_WITH_TIME = (
    *("total_cost", "net_benefit", "net_benefit_per_year", "traveller_benefit"),
    *("driver_benefit", "passenger_benefit", "unmatched_benefit"),
)
_FILES = (
    *(".file", ".speeds", ".zones", ".homes", ".jobs", ".other_trips", ".counts", ".lots"),
    *(".transit_times", ".cycling_times", ".walking_times"),
)
_MOST_LISTED = 3

REFERENCES = {"solo_": " without sharing", "today_": " if nothing is done"}
"""What may stand in front of an indicator's name, and what that adds to its label."""
_LONGEST_SETTING = 200


def label_of(name: str) -> str:
    """The label of a yearly figure or an indicator, which may have one of the `REFERENCES`."""
    if name in YEARLY:
        return YEARLY[name].replace("CO2", "CO₂")
    prefix, plain_name = _split(name)
    return INDICATORS[plain_name].label.replace("CO2", "CO₂") + REFERENCES.get(prefix, "")


def unit_of(name: str) -> str:
    """The unit of any name that `label_of` takes."""
    return YEARLY_UNITS.get(name) or INDICATORS[_split(name)[1]].unit


def _split(name: str) -> tuple[str, str]:
    prefix = next((prefix for prefix in REFERENCES if name.startswith(prefix)), "")
    return prefix, name.removeprefix(prefix)


def verdict(name: str, change: float) -> str:
    """``better`` or ``worse``, or nothing where that is a matter of opinion."""
    good = change * ((name in _MORE_IS_BETTER) - (name in _LESS_IS_BETTER))
    return "better" if good > 0 else "worse" if good < 0 else ""


def currency_of(settings: dict[str, Any]) -> str:
    """The scenario's currency, or nothing if it names none."""
    return str(settings.get("costs", {}).get("currency", ""))


def span_of(indicators: Mapping[str, Any]) -> str:
    """What a run's totals are for: a ``day``, or for a staff list a ``week``."""
    return "week" if (indicators.get("weekdays") or 0) > 0 else "day"


def values_time(settings: dict[str, Any]) -> bool:
    """If not, a net benefit leaves time out, and must not be shown as if it were whole."""
    return bool(settings.get("behaviour", {}).get("value_of_time_per_hour"))


def is_sample(settings: dict[str, Any]) -> bool:
    """Whether a day's totals are those of only some of the travellers."""
    return bool((settings.get("trips", {}).get("sample") or 1) != 1)


def sample_note(settings: dict[str, Any]) -> list[str]:
    """A sentence if the totals are not those of all the travellers."""
    sample = settings.get("trips", {}).get("sample") or 1
    size = f"{100 * sample:.3g}%" if sample <= 1 else f"at most {sample:,.0f}"
    said = f"Totals are those of a sample, {size} of the travellers, unless they are a year’s."
    return [said] * (sample != 1)


def label_under(settings: dict[str, Any], name: str) -> str:
    """An indicator's label, which says so if the figure leaves out time."""
    lacks_time = _split(name)[1] in _WITH_TIME and not values_time(settings)
    return label_of(name) + " before time" * lacks_time


def in_a_sentence(settings: dict[str, Any], name: str) -> str:
    """An indicator's label, as in ``time to arrive (mean)``."""
    label, _, kind = label_under(settings, name).partition(", ")
    return f"{lower(label)} ({kind})" if kind else lower(label)


@cache
def _about(key: str) -> tuple[str, str]:
    """A setting's label and unit. Its key may be in any letter case."""
    key = key.strip().casefold()
    if about := ScenarioSettings.about().get(key):
        return about.label.replace("CO2", "CO₂"), about.unit
    return key.replace("_", " ").replace(".", " "), ""


def setting_name(key: str) -> str:
    """A setting's plain label for use in a sentence, as in ``parking charge``."""
    label, _, kind = _about(key)[0].partition(", ")
    return f"{lower(label)} {kind}".strip()


def setting_value(
    key: str, value: object, currency: str, places: Mapping[str, str] | None = None
) -> str:
    """A setting's value with its unit, as in ``2 GBP a day``. `places` are zones' names by id."""

    def each(one: object) -> str:
        return setting_value(key, one, currency, places)

    if isinstance(value, bool) or value is None:
        return {True: "on", False: "off", None: "unset"}[value]
    if isinstance(value, Mapping) and "name" in value:
        return str(value["name"])  # A row of a table, such as a car park.
    if isinstance(value, Mapping):
        value = [f"{each(amount)} for {each(str(name))}" for name, amount in value.items()]
    if isinstance(value, list | tuple):
        if value and isinstance(value[0], list | tuple):
            return counted(len(value), "point")
        more = [f"{len(value) - _MOST_LISTED:,} more"] * (len(value) > _MOST_LISTED)
        shown = (each(one if _about(key)[1] else str(one)) for one in value[:_MOST_LISTED])
        return listed([*shown, *more]) if value else "none"
    if not isinstance(value, Real):
        text = setting_texts({key: value})[key]
        return (places or {}).get(text, text)
    unit, value = _about(key)[1], float(value)
    if math.isnan(value) or unit == "share":
        return "–" if math.isnan(value) else f"{100 * value:.8g}%"
    has_cents = "money" in unit and value % 1 and round(value, 2) == value
    text = f"{value:,.2f}" if has_cents else f"{value:,.10g}"
    return " ".join([text.replace("-", "−"), *unit.replace("money", currency).split()])


def setting_range(key: str, low: float, high: float, currency: str) -> str:
    """Two values of a setting with their unit once, as in ``1 to 3 GBP a day``."""
    first = setting_value(key, low, currency).partition(" ")[0]
    return f"{first} to {setting_value(key, high, currency)}"


def described(
    changes: Mapping[str, Any], currency: str, places: Mapping[str, str] | None = None
) -> str:
    """Settings by their dotted keys, as in ``parking charge at 2 GBP a day and a toll``."""
    parts = []
    for key, value in changes.items():
        name, text = setting_name(key), setting_value(key, value, currency, places)
        if isinstance(value, bool):
            parts.append(name if value else f"no {name}")
        else:
            has_unit = isinstance(value, Real) and _about(key)[1]
            parts.append(f"{name} at {text}" if has_unit else f"{name} ({text})")
    return listed(parts) if parts else "no change"


def levers_in(settings: dict[str, Any]) -> dict[str, Any]:
    """The measures that a scenario takes and doing nothing does not, by their dotted keys."""
    usual, found = plain(ScenarioSettings()), {}
    for key, about in ScenarioSettings.about().items():
        section, _, name = key.partition(".")
        value = settings.get(section, {}).get(name) if about.is_lever else None
        if value is not None and value != usual[section].get(name):
            found[key] = value
    return found


def scheme_described(
    settings: dict[str, Any], indicators: Mapping[str, Any], places: Mapping[str, str]
) -> str:
    """What a scenario does that doing nothing does not: its scheme, and its levers."""
    share = settings["demand"]["participation"]
    # A staff list may say who is willing, and the share who join is then a share of those.
    people = "the willing staff" if span_of(indicators) == "week" else "the travellers"
    who = f"all {people}" if share == 1 else f"{100 * share:.3g}% of {people}"
    said = f"A service matches drivers with passengers, and {who} would join it as things are."
    said = said if share else "There is no service to match drivers with passengers."
    if share and settings["matching"].get("standing_groups"):
        said += " It forms groups that travel together all week."
    if levers := levers_in(settings):
        said += f" The policy has {described(levers, currency_of(settings), places)}."
    return said


def setting_texts(settings: dict[str, Any]) -> dict[str, str]:
    """By their dotted keys. A page gets passed on, so files lose their folders."""
    texts = {}
    for key, value in _flat(settings).items():
        if value is not None and (key.endswith(_FILES) or key in ("roads", "trips")):
            is_file = isinstance(value, str | PurePath)
            text = PureWindowsPath(str(value)).name if is_file else "in memory"
            text = counted(len(value), "row") if isinstance(value, list | tuple) else text
        else:
            text = _text(value)
        texts[key] = text[:_LONGEST_SETTING] + "…" * (len(text) > _LONGEST_SETTING)
    return texts


def unusual_settings(settings: dict[str, Any]) -> dict[str, str]:
    """Those that are not at their defaults."""
    usual = setting_texts(plain(ScenarioSettings()))
    texts = sorted(setting_texts(settings).items())
    is_own = re.compile(r"name$|resolved_preset|trips\.mode_shares_by_km").match
    return {key: text for key, text in texts if not is_own(key) and text != usual.get(key)}


def _text(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "unset", True: "true", False: "false"}[value]
    return f"{value:.8g}" if isinstance(value, float) else str(value)


def _flat(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings by their dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat
