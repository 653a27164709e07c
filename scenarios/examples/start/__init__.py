"""The files that ``ridebid init`` writes, filled in from the user's own roads and trips."""

from collections.abc import Mapping
from pathlib import Path

import tomli_w
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from scenarios.examples.start.region import RegionFacts
from scenarios.settings.presets import PRESETS, PRICE_YEAR


def starting_files(
    region: RegionFacts, preset: str | None, sources: Mapping[str, str]
) -> dict[str, str]:
    """The text of each file by its name. Only a commuter's day, with a preset, gets a search.

    `sources` are the paths of the user's ``roads``, ``trips`` and ``zones``, as far as given.
    """
    chosen = PRESETS[preset or "us"]

    def money(usd: float) -> float:
        """A sum of about that purchasing power, with two significant digits."""
        amount = float(f"{usd * chosen.per_usd.value:.2g}")
        return int(amount) if amount.is_integer() else amount

    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {"toml": _as_toml, "money": money}
    facts = {
        "region": region,
        "preset": preset,
        "country": chosen.country,
        "price_year": PRICE_YEAR,
        "usual": {key: entry.value for key, entry in chosen.values.items()},
        "sources": sources,
    }
    names = ["scenario.toml", "study.toml", *["search.toml"] * bool(preset)]
    return {name: templates.get_template(f"{name}.jinja").render(facts) for name in names}


def _as_toml(text: str) -> str:
    """A text as a quoted TOML string on one line, whatever characters a user's name has."""
    return tomli_w.dumps({"text": text}).removeprefix("text = ").strip()
