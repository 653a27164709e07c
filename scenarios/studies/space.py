"""Settings that may vary, and a smooth surface through the runs made among them.

A search moves levers, and a sensitivity analysis moves assumptions. Both give each setting a range
or some choices, which makes it an `Axis` of a `Space`. A range is cut into at most 500 round steps,
so that a winner reads as a policy (1.25, not 1.2483) and a point that is asked for twice is the
same run. Runs are costly, so figures between them are read off a `Surface`.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache, reduce
from importlib.util import find_spec
from itertools import product
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import RBFInterpolator

from matching import InputError
from scenarios.report.charts import round_step
from scenarios.report.wording import setting_texts
from scenarios.runs.scenario import Scenario
from scenarios.settings.toml_files import dotted, identity, written

MOST_AXES = 20

_MOST_STEPS = 500

# How sharply a spline may bend, and how far it may pass from the runs.
_SHAPES = [(sharpness, 10.0**power) for sharpness in (1.0, 4.0) for power in range(-6, 2)]


Point = tuple[int, ...]
"""For each axis, the place of a value among its `values`."""


class Axis(NamedTuple):
    """One setting and the `values` that it may take: some choices, or the steps of a range.

    `usual` is the place of the baseline's value among them, if it is there.
    """

    key: str
    values: list[Any]
    is_range: bool
    usual: int | None

    @property
    def ends(self) -> list[int]:
        """Those of a range, or else every choice."""
        return [0, len(self.values) - 1] if self.is_range else list(range(len(self.values)))

    def text(self, place: int) -> str:
        """A value as a reader should see it."""
        return "; ".join(setting_texts({self.key: written(self.values[place])}).values())


class Space:
    """All the combinations of some axes' values. `size` is how many there are."""

    def __init__(self, axes: Iterable[Axis]) -> None:
        self.axes = list(axes)
        self.keys = [axis.key for axis in self.axes]
        self.sizes = np.array([len(axis.values) for axis in self.axes])
        self.size = math.prod(self.sizes.tolist())
        self._features = [
            np.interp(axis.values, [axis.values[0], axis.values[-1]], [0, 1])[:, None]
            if axis.is_range
            else np.eye(len(axis.values)) / math.sqrt(2)
            for axis in self.axes
        ]

    @property
    def usual(self) -> Point | None:
        """The baseline's own point, if it is one."""
        places = tuple(axis.usual for axis in self.axes if axis.usual is not None)
        return places if len(places) == len(self.axes) else None

    def changes(self, point: Point) -> dict[str, Any]:
        """A point as `Scenario.changed` takes it."""
        return {axis.key: axis.values[at] for axis, at in zip(self.axes, point, strict=True)}

    def described(self) -> dict[str, dict[str, list[Any]]]:
        """Each setting's range or choices, as a result stores them."""
        return {
            key: {"range" if is_range else "choices": [written(values[at]) for at in axis.ends]}
            for axis in self.axes
            for key, values, is_range, _ in [axis]
        }

    def at(self, shares: NDArray[np.float64]) -> NDArray[np.int64]:
        """The points that lie at some shares of the way along each axis."""
        return np.asarray(np.clip((shares * self.sizes).astype(np.int64), 0, self.sizes - 1))

    def features(self, points: ArrayLike) -> NDArray[np.float64]:
        """Coordinates in which a range's ends are 1 apart, and so are any two choices."""
        columns = np.asarray(points, np.int64).reshape(-1, len(self.axes)).T
        return np.hstack([of[at] for of, at in zip(self._features, columns, strict=True)])

    def spread(self, count: int, seed: int) -> list[Point]:
        """Points all over it, by a Latin hypercube; or all that there are, if those are no more."""
        if self.size <= count:
            return list(product(*map(range, self.sizes)))
        cube = _latin_hypercube(len(self.axes), count, seed)
        return list(dict.fromkeys(map(tuple, self.at(cube).tolist())))


@lru_cache(16)
def _latin_hypercube(dimensions: int, count: int, seed: int) -> NDArray[np.float64]:
    """Evening out even three points can take SciPy seconds, so the last few samples are kept."""
    from scipy.stats import qmc

    return np.array(
        qmc.LatinHypercube(dimensions, optimization="random-cd", seed=seed).random(count)
    )


def space_of(given: object, baseline: Scenario, table: str) -> Space:
    """Read the `table` of a study's file, and check every end and choice against the settings."""
    if not isinstance(given, Mapping) or not given:
        raise InputError(
            f"[{table}] must give some settings a range or choices, such as "
            '"policy.commission" = [0, 0.2].'
        )
    asked: dict[str, tuple[list[Any], bool]] = {}
    for name, values in dotted(given, depth=4).items():
        name = name.strip().casefold()
        if (key := name.removesuffix(".choices")) in asked:
            raise InputError(f"{table}: {key} stands twice. Keep one.")
        asked[key] = _values(f"{table}: {key}", values, may_be_range=key == name)
    if "seed" in asked:
        raise InputError(f"{table}: the seed cannot vary here. Each replication has its own.")
    if len(asked) > MOST_AXES:
        raise InputError(f"[{table}] has {len(asked)} settings, and takes at most {MOST_AXES}.")
    axes = []
    for key, (values, is_range) in asked.items():
        others = {other: ends for other, (ends, _) in asked.items() if other != key}
        read = [_as_read(baseline, key, value, others, table) for value in values]
        usual = value_in(baseline, key)
        if is_range:
            if not all(isinstance(end, Real) for end in read):
                raise InputError(f"{table}: {key} is no number. Write {{choices = {values}}}.")
            is_whole = all(isinstance(end, int) for end in read)
            read = values = _steps(read[0], read[1], usual, is_whole=is_whole)
        places = (at for at, value in enumerate(read) if identity(value) == identity(usual))
        axes.append(Axis(key, values, is_range, next(places, None)))
    return Space(axes)


def value_in(scenario: Scenario, key: str) -> Any:
    """The value of a setting by its dotted key, or `None` if it is not there."""

    def inside(table: Any, name: str) -> Any:
        if isinstance(table, Mapping):
            return {str(inner): value for inner, value in table.items()}.get(name)
        return getattr(table, name, None)

    return reduce(inside, key.split("."), scenario)


def _values(subject: str, given: object, *, may_be_range: bool) -> tuple[list[Any], bool]:
    """Check one setting's list, and say whether it is a range: two numbers, the lower first."""
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    values = list(given) if is_list else []  # type: ignore[call-overload]
    if len(values) < 2:
        raise InputError(
            f"{subject} needs a range, such as [0, 3], or choices, such as [false, true], "
            f"not {given!r:.80}. A fixed value goes under [baseline]."
        )
    if len(set(map(identity, values))) < len(values):
        raise InputError(f"{subject} has a value twice. A fixed value goes under [baseline].")
    are_numbers = all(isinstance(v, Real) and not isinstance(v, bool) for v in values)
    is_range = may_be_range and are_numbers and len(values) == 2
    if is_range and values[0] >= values[1]:
        raise InputError(f"{subject} has the range {values}. Put its lower end first.")
    return values, is_range


def _as_read(
    baseline: Scenario, key: str, value: Any, others: Mapping[str, list[Any]], table: str
) -> Any:
    """The value as the scenario holds it. It may need the others' help, as a floor does a cap's."""
    try:
        return value_in(baseline.changed({key: value}), key)
    except InputError as error:
        for company in _companies(others):
            with suppress(InputError):
                return value_in(baseline.changed(company | {key: value}), key)
        raise InputError(f"{table}: {error}") from None


def _companies(others: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    """Values of the other settings with which to try one that fails alone."""
    for end in 0, -1:
        yield from ({key: values[end]} for key, values in others.items())
        yield {key: values[end] for key, values in others.items()}


def _steps(low: float, high: float, usual: object, *, is_whole: bool) -> list[Any]:
    """A range's ends, the round values between them, and the baseline's own."""
    step = Decimal(f"{max(round_step((high - low) / _MOST_STEPS), is_whole):.1e}")
    first, last = (int(Decimal(str(end)) // step) for end in (low, high))
    between: list[Any] = [(int if is_whole else float)(n * step) for n in range(first, last + 1)]
    between += [usual] * isinstance(usual, Real)
    return [low, *sorted({value for value in between if low < value < high}), high]


Floats = NDArray[np.float64]


class Surface:
    """A spline for each column of `figures`, as smooth as best predicts a run left out.

    `counts` says of how many runs each row is the mean.

    Attributes
    ----------
    explained
        For each column, the share of its variance that is predicted of runs left out.
    """

    def __init__(self, features: Floats, figures: Floats, counts: ArrayLike = 1) -> None:
        # A spline needs points that span its space, which those with choices do not.
        self._centre = features.mean(axis=0)
        _, lengths, directions = np.linalg.svd(features - self._centre, full_matrices=False)
        self._directions = directions[lengths > 1e-9].T
        places = self._places(features)
        weights = np.broadcast_to(np.asarray(counts, float), len(places))

        def spline(values: Floats, sharpness: float, smoothing: float) -> Any:
            shape = {"kernel": "multiquadric", "epsilon": sharpness, "degree": 1}
            return RBFInterpolator(places, values, smoothing=smoothing / weights, **shape)

        errors = []
        for shape in _SHAPES:
            left = np.eye(len(places)) - spline(np.eye(len(places)), *shape)(places)
            # A point that the plane through the others cannot reach has no such prediction.
            known = left.diagonal() > 1e-9
            missed = (left @ figures)[known] / left.diagonal()[known, None]
            errors.append((missed**2).mean(axis=0) if known.any() else figures.var(axis=0))
        best = np.argmin(errors, axis=0)
        self._splines = [
            (best == n, spline(figures[:, best == n], *_SHAPES[n])) for n in np.unique(best)
        ]
        variance = figures.var(axis=0)
        self.explained: Floats = np.clip(
            1 - np.min(errors, axis=0) / np.where(variance > 0, variance, np.inf), 0, 1
        )

    def __call__(self, features: Floats) -> Floats:
        found, places = np.empty((len(features), self.explained.size)), self._places(features)
        for columns, spline in self._splines:
            found[:, columns] = spline(places)
        return found

    def _places(self, features: Floats) -> Floats:
        return np.asarray((features - self._centre) @ self._directions)


def require(library: str, purpose: str) -> None:
    """Refuse, with advice, if a library of the extra ``search`` is not installed."""
    if find_spec(library) is None:
        raise InputError(
            f"{purpose} needs {library}, which comes with ridebid's extra `search`. In ridebid's "
            'folder, install it with: pip install ".[search]"'
        )


def check_count(name: str, count: Any, least: int = 1, most: int | None = None) -> None:
    is_whole = isinstance(count, Integral) and not isinstance(count, bool)
    if not is_whole or not least <= count <= (most or count):
        bounds = f"from {least:,}" + (f" to {most:,}" if most else "")
        raise InputError(f"{name} must be a whole number {bounds}, not {count!r}.")
