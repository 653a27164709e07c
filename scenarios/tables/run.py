"""The tables of a run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa

from bidgen import Traffic
from matching import Auction
from scenarios.tables.appraisal import (
    SHARING,
    UNSHARED,
    Appraised,
    AppraisedOption,
    Appraiser,
    assumed_in,
)
from scenarios.tables.totals import (
    has_ways_home,
    knows_doing_nothing,
    sampled_share_in,
    totals_of,
    without_sharing,
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunTables(Appraised):
    """All that a run's folder holds and its report shows.

    Attributes
    ----------
    summary
        The indicators, with `name`, `timings` and `notes`.
    trips, rides, stops, rounds
        The tables of the last day.
    days
        The indicators of every day.
    settings
        Every setting as resolved. ``Scenario(**result.settings)`` repeats the run.
    auctions
        The auctions that ``matching.save_rounds`` kept, by round.
    links, convergence, counts
        With ``traffic.feedback``: each link's flow and time, the loop's errors, and any counts.
    groups, ungrouped, parking
        For a staff list: the standing groups' timetable, who is in none and why, and the cars at
        each site by the quarter of an hour.
    """

    summary: dict[str, Any]
    trips: pd.DataFrame
    rides: pd.DataFrame
    stops: pd.DataFrame
    rounds: pd.DataFrame
    days: pd.DataFrame
    settings: dict[str, Any]
    auctions: dict[int, Auction]
    links: pd.DataFrame | None = None
    convergence: pd.DataFrame | None = None
    counts: pd.DataFrame | None = None
    groups: pd.DataFrame | None = None
    ungrouped: pd.DataFrame | None = None
    parking: pd.DataFrame | None = None
    _traffic: Traffic
    _events: Callable[[], Iterator[pa.Table]]

    @cached_property
    def events(self) -> pd.DataFrame:
        """The log from which all the rest is computed."""
        return pa.concat_tables(self._events()).to_pandas()

    @property
    def _baseline_settings(self) -> dict[str, Any]:
        return self.settings

    @cached_property
    def _appraisal_inputs(self) -> tuple[pd.DataFrame, dict[str, AppraisedOption]]:
        name = self.summary["name"]
        share = self.summary.get("sampled_share") or sampled_share_in(self.summary["notes"])
        days, options = (
            {name: self.days},
            {name: AppraisedOption(assumed=assumed_in(self.settings))},
        )
        legs = 2 if has_ways_home(self.settings, self.days) else 1
        if (
            knows_doing_nothing(self.days)
            and (alone := without_sharing(self.days, legs)) is not None
        ):
            days[UNSHARED], options[UNSHARED] = alone, AppraisedOption(is_part=True)
        costs = dict.fromkeys(days, self.settings["costs"])
        totals = [totals_of(its.assign(variant=n, replication=1), costs) for n, its in days.items()]
        return pd.concat(totals, ignore_index=True).assign(sampled_share=share), options

    @cached_property
    def _appraiser(self) -> Appraiser:
        lever = SHARING if self._knows_doing_nothing else "Any policy and sharing together"
        return Appraiser(*self._appraisal_inputs, self.appraisal_values, lever)

    @property
    def _knows_doing_nothing(self) -> bool:
        return knows_doing_nothing(self.days)
