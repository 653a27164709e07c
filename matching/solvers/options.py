"""The solvers' names, their options, and the checks on both."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from matching.common.errors import InputError, suggestion


class Option(NamedTuple):
    """A number's default, its range, and whether it is whole."""

    default: Any
    low: float
    high: float
    whole: bool = False


# A run's curve holds every generation, so this bounds its memory whatever the other budgets are.
MAX_GENERATIONS = 10**7

_TIME_LIMIT = {"time_limit_s": Option(None, 0, 1e9)}
_SEARCH = {
    "population": Option(10, 2, 10_000, whole=True),
    "generations": Option(None, 1, MAX_GENERATIONS, whole=True),
    "evaluations": Option(None, 1, 10**10, whole=True),
    "target": Option(None, -1e18, 1e18),
    "v_max": Option(4.0, 0, 20),
    **_TIME_LIMIT,
}
_CITY_SEARCH = {
    "population": Option(4, 2, 10_000, whole=True),
    "gap": Option(0.001, 0, 1),
}
_PSO = {"inertia": Option(0.4, 0, 10), "c1": Option(0.4, 0, 10), "c2": Option(0.6, 0, 10)}
_DE = {
    "crossover": Option(0.5, 0, 1),
    "scale_mean": Option(0.0, -10, 10),
    "scale_sd": Option(1.0, 0, 10),
}
_RULES: dict[str, dict[str, Option]] = {
    "ccpso": {
        "w1": Option(0.5, 0, 1),
        "w2": Option(0.5, 0, 1),
        "theta": Option(1.0, 0, 100),
        "group_sizes": Option((2, 5, 10), 1, 10**6, whole=True),
    },
    "pso": _PSO,
    "clpso": {**_PSO, "p_c": Option(0.5, 0, 1)},
    "alpso": {**_PSO, "p_c": Option(0.5, 0, 1), "tolerance": Option(10, 1, 10**7, whole=True)},
    "firefly": {
        "beta0": Option(1.0, 0, 10),
        "gamma": Option(0.2, 0, 100),
        "alpha": Option(0.2, 0, 10),
        "printed_rule": Option(False, 0, 1),
    },
    **{f"de{strategy}": _DE for strategy in range(1, 7)},
    "random": {},
}
# The paper's values suit tens of bits and 10,000 generations, and a city's round has thousands of
# bits and tens of generations. These were tuned on the auctions named in benchmarks/swarms.py.
_CITY_PSO = {"inertia": 0.7, "c1": 2.0, "c2": 4.0}
_CITY_DEFAULTS: dict[str, dict[str, float]] = {
    # A decoded point stands at ±V_max. The paper's leaves CCPSO too few bits to chance for so
    # short a search, and DE too many.
    "ccpso": {"v_max": 1.0},
    **{f"de{strategy}": {"v_max": 6.0} for strategy in range(1, 7)},
    "pso": _CITY_PSO,
    "clpso": _CITY_PSO,
    # A short search would end before ten generations had passed without a gain, and so be PSO.
    "alpso": {**_CITY_PSO, "tolerance": 1},
    # Two matchings differ in hundreds of bits, over which the paper's attraction fades to nothing.
    "firefly": {"gamma": 0.001, "alpha": 0.05},
}
_OTHERS = {"greedy": {}, "exact": {"gap": Option(0.0, 0, 1), **_TIME_LIMIT}}

SWARMS = tuple(_RULES)
SOLVERS = (*SWARMS, *_OTHERS)


def options_of(name: str, *, objective: str, as_published: bool) -> dict[str, Option]:
    """The options that have an effect on a solver in one search space."""
    if name not in _RULES:
        return _OTHERS.get(name, {})
    known = {**_SEARCH, **_RULES[name]}
    if name == "firefly" and as_published:
        # The printed rule turns ones into zeros, but it is the one that gives the paper's tables.
        known["printed_rule"] = known["printed_rule"]._replace(default=True)
    if objective != "incentive" and not as_published:
        known |= _CITY_SEARCH
        known.pop("group_sizes", None)  # CCPSO's groups follow the conflicts between bids.
        for key, default in _CITY_DEFAULTS.get(name, {}).items():
            known[key] = known[key]._replace(default=default)
    return known


def resolve(name: str, known: dict[str, Option], given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Check the options given, and fill in the defaults of the rest."""
    values = {key: option.default for key, option in known.items()}
    if not isinstance(given, Mapping | None):
        raise InputError(f"The options must be a mapping of names to values, not {given!r}.")
    for key, value in (given or {}).items():
        if key not in known:
            raise InputError(
                f"The solver {name!r} has no option {key!r}{_advice(name, key, known)}"
            )
        if value is not None:
            values[key] = _checked(f"The option {key!r}", value, known[key])
    return values


def number(what: str, value: Any, low: float, high: float, *, whole: bool = False) -> Any:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not low <= value <= high or (whole and value != int(value)):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{what} must be {kind} from {low:,} to {high:,}, not {value!r}.")
    return int(value) if whole else float(value)


def _checked(what: str, value: Any, option: Option) -> Any:
    if isinstance(option.default, bool):
        if not isinstance(value, bool):
            raise InputError(f"{what} must be true or false, not {value!r}.")
        return value
    if isinstance(option.default, tuple):
        items = value if isinstance(value, list | tuple) and value else [value]
        return tuple(_checked(what, item, option._replace(default=None)) for item in items)
    return number(what, value, option.low, option.high, whole=option.whole)


def _advice(name: str, key: str, known: dict[str, Option]) -> str:
    if not known:
        return ", nor any other. Leave it out."
    if name in _RULES and (key in _RULES[name] or key in _CITY_SEARCH):
        return " with this objective and search space. Leave it out."
    return f". {suggestion(key, known)}"
