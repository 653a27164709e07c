"""Fitting a city's speeds to observed trips, and testing them on trips that the fit never saw."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bidgen import Layer, Network, Router, Speeds, Traffic, fit_speeds, load_network
from matching import InputError
from scenarios.inputs import TripOptions, place_trips

MIN_TRIPS = 50
MAX_TRIPS = 100_000
_HELD_OUT = 0.2  # the share of the trips on which the fit is tested
# Beyond these limits, an observed time is taken for a fault of the meter.
_MAX_SPEEDUP = 2
_MAX_SLOWDOWN = 10
_MAX_DELAY_S = 3600


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    """Fitted speeds, and how well they predict.

    Attributes
    ----------
    errors
        On the held-out trips, the median of ``|predicted - observed| / observed`` with the
        ``free flow``, with ``one factor per hour``, and with the ``fitted speeds``.
    fitted, held_out
        The number of trips that the speeds were fitted to, and tested on.
    left_out
        The number of other trips, by reason.
    notes
        What was recognised and assumed, in lines for the user.
    warnings
        Where the reading of the trips is in doubt.
    """

    speeds: Speeds
    errors: dict[str, float]
    fitted: int
    held_out: int
    left_out: dict[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def calibrate(
    roads: str | PathLike[str] | Network | Any,
    trips: str | PathLike[str] | pd.DataFrame,
    *,
    options: TripOptions | None = None,
    snap_m: float = 250.0,
    seed: int = 0,
    progress: Callable[[float, float], None] | None = None,
) -> Calibration:
    """Fit speeds to four fifths of the trips, and measure their error on the rest.

    Parameters
    ----------
    roads
        Anything that `bidgen.load_network` takes.
    trips
        A trip file or DataFrame that also tells each trip's arrival or duration.
    options
        How to read the trips.
    snap_m
        A trip with an end further than this from a node is left out.
    seed
        Decides which trips are held out.
    progress
        Called with the work done and the total.
    """
    network = load_network(roads)
    table = place_trips(trips, options, network, snap_m=snap_m, seed=seed)
    usable, left_out = _usable(table.frame, network, seed)
    if len(usable) < MIN_TRIPS:
        name = "The table of trips" if isinstance(trips, pd.DataFrame) else trips
        raise InputError(
            f"{name} has {len(usable)} usable trips with an observed time, and fitting speeds "
            f"takes {MIN_TRIPS}{''.join(f'; {why}: {n:,}' for why, n in left_out.items())}. Give "
            "more trips, with a column of arrival times or durations, and name it in "
            "trips.columns if it is not recognised." + "".join(f" {w}" for w in table.warnings)
        )
    split = round(_HELD_OUT * len(usable))
    unseen, seen = usable[:split], usable[split:]
    speeds = fit_speeds(
        network,
        *(seen[name].to_numpy() for name in ("origin", "destination", "departure_s", "observed_s")),
        first_weekday=table.first_weekday,
        progress=progress,
    )
    notes = [*network.notes, *table.notes]
    if empty_hours := 24 - len(set(_hours(seen))):
        notes.append(f"No trip leaves in {empty_hours} of the 24 hours: their speeds are guesses.")
    return Calibration(
        speeds=speeds,
        errors=_errors(seen, unseen, _simulated_s(network, speeds, table.first_weekday, unseen)),
        fitted=len(seen),
        held_out=len(unseen),
        left_out=left_out,
        notes=tuple(notes),
        warnings=table.warnings,
    )


def _usable(
    trips: pd.DataFrame, network: Network, seed: int
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The trips whose times can be believed, shuffled, and the number of the others by reason."""
    placed = trips[trips["skip_reason"] == ""]
    # Sorted first, so that the file's order does not decide which trips are held out.
    placed = placed.sort_values(["departure_s", "origin", "destination", "observed_s"])
    placed = placed.iloc[np.random.default_rng(seed).permutation(len(placed))]
    free_s = Router(network, method="labels").between(placed["origin"], placed["destination"])[0]
    observed_s = placed["observed_s"].to_numpy()
    faults = {
        "no observed time": ~(observed_s > 0),
        "over twice as fast as free flow": observed_s * _MAX_SPEEDUP < free_s,
        "an hour over ten times free flow": observed_s > _MAX_SLOWDOWN * free_s + _MAX_DELAY_S,
    }
    sound = ~np.any(list(faults.values()), axis=0)
    faults[f"beyond a sample of {MAX_TRIPS:,}"] = sound.cumsum() > MAX_TRIPS
    fault = pd.Series(np.select(list(faults.values()), list(faults), ""), placed.index)
    reasons = pd.concat([trips["skip_reason"], fault]).value_counts().drop("", errors="ignore")
    return placed.assign(free_flow_s=free_s)[fault == ""], reasons.to_dict()


def _errors(seen: pd.DataFrame, unseen: pd.DataFrame, simulated_s: pd.Series) -> dict[str, float]:
    """The median error on the unseen trips, beside those of two simpler models."""
    predictions = {
        "free flow": unseen["free_flow_s"],
        "one factor per hour": unseen["free_flow_s"] * _factor_by_hour(seen)[_hours(unseen)],
        "fitted speeds": simulated_s,
    }
    return {
        name: float((time_s / unseen["observed_s"] - 1).abs().median())
        for name, time_s in predictions.items()
    }


def _hours(trips: pd.DataFrame) -> NDArray[np.int64]:
    return np.array(trips["departure_s"] // 3600 % 24, np.int64)


def _factor_by_hour(trips: pd.DataFrame) -> NDArray[np.float64]:
    """The median ratio of observed to free-flow time in each of the 24 hours."""
    ratio = trips["observed_s"] / trips["free_flow_s"]
    return np.array(ratio.groupby(_hours(trips)).median().reindex(range(24)).fillna(ratio.median()))


def _simulated_s(
    network: Network, speeds: Speeds, first_weekday: int, trips: pd.DataFrame
) -> pd.Series:
    """How long the trips take in a simulation at these speeds."""
    time_s = speeds.edge_time_s(network)
    router = Router(network, [Layer(time_s, np.zeros_like(time_s), time_s)], method="labels")
    edge_s = router.between(trips["origin"], trips["destination"])[0]
    traffic = Traffic(network, hourly_factors=speeds.hourly_factors(first_weekday))
    return traffic.after(trips["departure_s"], edge_s) - trips["departure_s"]
