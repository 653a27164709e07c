"""The tables of a study."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from bidgen import Network
from matching import InputError
from scenarios.tables.appraisal import Appraised, AppraisedOption, assumed_in
from scenarios.tables.effects import RATIO_COLUMNS, Basis, alike, effects_of
from scenarios.tables.levers import real_changes
from scenarios.tables.totals import sampled_share_in, totals_of

if TYPE_CHECKING:
    import geopandas as gpd

BASELINE = "baseline"
FOREMOST = "net_benefit", "vehicle_km"
SENSITIVITY_COLUMNS = [
    *("variant", "indicator", "assumption", "from_value", "to_value", "from_effect", "to_effect"),
    *("share", "total_share", "turns_at", "turns_to", "turn_is_sure"),
]
SPREAD_COLUMNS = ["variant", "indicator", "difference", "p5", "p95", "above_zero", "explained"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyTables(Appraised):
    """All that a study's folder holds and its report shows.

    `low` and `high` bound a 95% interval, from `n` replications; with one they are blank.
    ``docs/studies.md`` defines the columns.

    Attributes
    ----------
    runs
        `variant`, `replication`, `seed` and every indicator, on the last day if there are several.
    means
        `variant`, `indicator`, `mean`, `low`, `high`, `n`. The first variant is ``baseline``.
    effects
        `variant`, `indicator`, `baseline_mean`, `variant_mean`, `difference`, `low`, `high`, `n`.
        Net benefit and its parts count from the baseline's travellers going alone.
    benefit_cost
        `variant`, `benefit`, `cost` (to the public purse), `ratio`, `low`, `high`, `n`.
    cost_effectiveness
        `variant`, `per` (``vehicle_km`` or ``co2_tonne``), `extra_public_cost`, `extra_tolls`,
        `avoided`, `avoided_low`, `avoided_high`, `cost` (of a unit avoided), `low`, `high`, `n`,
        `extra_revenue` (tolls and parking).
    gains_by_role, gains_by_zone
        `variant`, `zone` (in the second), `role` (``all`` too), `trips`, and what a trip gains on
        the baseline: `money`, `money_low`, `money_high`, `time_s`, `time_low_s`, `time_high_s`
        and `n`.
    zones
        `zone` and `geometry`, in EPSG:4326.
    days
        As `means`, with `day`. It is empty unless some run has several days.
    failures
        `variant`, `replication`, `seed`, `error` and `details` of each run that failed.
    assumptions
        The range or choices of each setting whose sensitivity was asked for. Without any, the
        next two are empty.
    spread
        `variant`, `indicator`, `difference`, and its `p5`, `p95` and share `above_zero` over all
        the assumptions, with the share of the runs' variance that they have `explained`.
    sensitivity
        `variant`, `indicator`, `assumption`, `from_value`, `to_value`, `from_effect`, `to_effect`,
        `share`, `total_share`, `turns_at`, `turns_to`, `turn_is_sure`.
    baseline, variants
        The baseline's settings, and each variant's changes by its name.
    notes, warnings
        What a reader of the tables should know, and where the reading of the inputs is in doubt.
    reused
        How many of the runs the folder held already.
    """

    name: str
    replications: int
    baseline: dict[str, Any]
    variants: dict[str, dict[str, Any]]
    notes: list[str]
    reused: int
    runs: pd.DataFrame
    means: pd.DataFrame
    effects: pd.DataFrame
    cost_effectiveness: pd.DataFrame
    gains_by_role: pd.DataFrame
    gains_by_zone: pd.DataFrame
    zones: "gpd.GeoDataFrame"
    days: pd.DataFrame
    failures: pd.DataFrame
    _network: Network
    # A folder from before there were benefits has neither.
    benefit_cost: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=RATIO_COLUMNS))
    _bases: dict[str, Basis] = field(default_factory=dict)
    _totals: pd.DataFrame | None = None
    _options: dict[str, AppraisedOption] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    assumptions: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    spread: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=SPREAD_COLUMNS))
    sensitivity: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=SENSITIVITY_COLUMNS)
    )

    @property
    def _foremost(self) -> list[str]:
        """The indicators whose sensitivity a report shows."""
        return list(FOREMOST)

    def effects_against(self, variant: str) -> pd.DataFrame:
        """`effects`, with another variant in the baseline's place."""
        names = [BASELINE, *self.variants]
        if variant not in names:
            raise InputError(f"There is no variant {variant!r}. Use one of: {'; '.join(names)}.")
        return effects_of(self.runs, names, variant, alike(self._bases, variant))

    @property
    def _baseline_settings(self) -> dict[str, Any]:
        return self.baseline

    @cached_property
    def _appraisal_inputs(self) -> tuple[pd.DataFrame, dict[str, AppraisedOption]]:
        if self._totals is not None:
            return self._totals, self._options
        # A folder without totals is appraised from its runs' last days, as far as those allow.
        comparable = alike(self._bases, BASELINE) if self._bases else [BASELINE, *self.variants]
        options, costs = {}, {}
        for name, given in {BASELINE: {}, **self.variants}.items():
            changes = real_changes(given, self.baseline)
            costs[name] = {
                k: changes.get(f"costs.{k}", v) for k, v in self.baseline["costs"].items()
            }
            assumed = assumed_in({**self.baseline, "costs": costs[name]})
            options[name] = AppraisedOption({}, changes, assumed, name in comparable)
        totals = totals_of(self.runs.assign(day=1), costs)
        return totals.assign(sampled_share=sampled_share_in(self.notes)), options

    @property
    def _knows_doing_nothing(self) -> bool:
        return self._totals is not None
