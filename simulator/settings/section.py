"""What all sections of the settings have in common, and what a setting says of itself.

A setting's field holds all that the rest of the program needs to know of it. Reports take its label
and unit from there, a run finds there whether it can have any effect, and a study whether variants
that differ in it can still be compared. So a new setting is described once, where it is declared.
"""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

DAY_S = 86_400.0
MOST_MONEY = 1e12


class About(NamedTuple):
    """What is known of a setting besides its value.

    A condition is the full name of a setting, or of a property of the settings, that must be true
    or above 0, as in ``traffic.feedback``. It may also ask for a value: ``policy.sharing=equal``.

    Attributes
    ----------
    label
        Its name in plain words, for someone who has never seen the settings.
    unit
        Such as ``s``, ``km`` or ``share``. The word ``money`` stands for the currency, as in
        ``money a km``. It is empty for a count, a switch or a name.
    needs
        The condition without which it has no effect.
    changes
        Why net benefits cannot be compared between scenarios that differ in it: other
        ``travellers`` are on the roads, or things have other ``values``. Empty if they can.
    changes_if
        The condition under which that is so, if not whenever it has an effect.
    is_lever
        Whether it is a measure that someone takes. Doing nothing leaves every lever at its default.
    only_in_runs
        Whether it is a setting of the traffic that an assignment by itself has no use for.
    """

    label: str
    unit: str = ""
    needs: str = ""
    changes: Literal["", "travellers", "values"] = ""
    changes_if: str = ""
    is_lever: bool = False
    only_in_runs: bool = False


class Section(BaseModel):
    """Settings that cannot change, and among which an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def about(cls) -> dict[str, About]:
        """Every setting in this section and those within it, by a name such as ``policy.toll``."""
        found: dict[str, About] = {}
        for name, field in cls.model_fields.items():
            if isinstance(field.default, Section):
                found |= {f"{name}.{key}": each for key, each in field.default.about().items()}
            else:
                said: Any = field.json_schema_extra or {}
                found[name] = About(field.title or name.replace("_", " ").capitalize(), **said)
        return found

    @model_validator(mode="before")
    @classmethod
    def _in_any_letter_case(cls, given: object) -> object:
        """A setting given as `None` is left to its default."""
        if not isinstance(given, Mapping):
            return given
        named = {str(key).strip().casefold(): value for key, value in given.items()}
        if len(named) < len(given):
            raise ValueError("a key stands twice, in different letter case")
        return {k: v for k, v in named.items() if v is not None or k not in cls.model_fields}

    @field_validator("*", mode="before")
    @classmethod
    def _as_meant(cls, value: object, info: ValidationInfo) -> object:
        """Refuse `true` for a number, which would pass for 1, and take a choice in any case."""
        kind = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and kind not in (bool, bool | None):
            raise ValueError("this setting is not true or false")
        return value.casefold() if isinstance(value, str) and get_origin(kind) is Literal else value


def setting(default: object, label: str, description: str, **more: Any) -> Any:
    """Declare a setting. `more` holds the other fields of `About`, and Pydantic's limits."""
    about = {name: more.pop(name) for name in About._fields if name in more}
    return Field(default, title=label, description=description, json_schema_extra=about, **more)


def share(default: float | None, label: str, description: str, **more: Any) -> Any:
    """A setting from 0 to 1."""
    return setting(default, label, description, unit="share", ge=0, le=1, **more)


def money(default: float | None, label: str, description: str, per: str = "", **more: Any) -> Any:
    """A sum of money, which may be `per` something: ``"a km"``, say."""
    unit = f"money {per}".strip()
    return setting(default, label, description, unit=unit, ge=0, le=MOST_MONEY, **more)


def seconds(default: float | None, label: str, description: str, **more: Any) -> Any:
    """A length of time, of up to a week."""
    return setting(default, label, description, unit="s", ge=0, le=7 * DAY_S, **more)
