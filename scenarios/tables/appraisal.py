"""The appraisal of a run or a study: what each option is worth in a year, against doing nothing.

It is a function of the simulated days' totals and of the values in ``[appraisal]``, so a stored
result can be appraised again without simulating. ``docs/appraisal.md`` has the method and defines
the columns.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

from scenarios.tables.intervals import mean_intervals, tidied
from scenarios.tables.levers import Package, as_text
from scenarios.tables.totals import BY_RUN, TODAY, has_ways_home, yearly_sums
from simulator import Appraisal, annuity_factor, net_benefit, yearly_ledger

PARTIES = {
    "travellers": "The travellers",
    "other_traffic": "Other traffic",
    "operator": "The scheme's operator",
    "employers": "Those who provide parking",
    "public": "The public budget",
    "treasury": "The treasury",
    "transit": "Public transport's operators",
    "society": "Everyone else",
}
"""Who can gain or lose, with plain labels."""

# A day's ledger names two of them after their released indicators.
_PARTY_OF = {"traveller": "travellers", "co2": "society"}

KINDS = {
    entry.kind: entry.kind[0].upper() + entry.kind[1:]
    for entry in yearly_ledger({}, pd.DataFrame([dict(Appraisal())], dtype=float))
}
"""What can be gained or lost, with plain labels: the kinds of entry in a year's ledger."""

UNSHARED = "The policy without sharing"
"""Among the options of a single run: what its policy would do if nobody shared."""
SHARING = "Sharing"
OWN_COSTS = "Setting up and running"
"""Among the levers: what an option costs whatever it does."""

TABLES = "appraisal", "appraisal_parts", "appraisal_levers", "appraisal_ranges"

NET, COST, KM = "net_benefit_per_year", "public_cost_per_year", "vehicle_km_avoided_per_year"
YEARLY = {
    NET: "Net benefit a year",
    COST: "Public cost a year",
    "public_revenue_per_year": "Public revenue a year",
    "net_present_value": "Net present value",
    "benefit_cost_ratio": "Benefit-cost ratio",
    KM: "Vehicle-km avoided a year",
    "co2_tonnes_avoided_per_year": "Tonnes of CO2 avoided a year",
}
"""The figures that a search can aim at or be limited by, with plain labels."""

YEARLY_UNITS = dict.fromkeys(YEARLY, "money") | {
    "benefit_cost_ratio": "number",
    KM: "km",
    "co2_tonnes_avoided_per_year": "number",
}

_RANGE_COLUMNS = [
    *("variant", "assumption", "label", "value", "low_value", "high_value"),
    *("net_at_low", "net_at_high", "switching_value", "simulated"),
]
_OLDER_FOLDER = (
    "This result was stored without the figures of doing nothing. Its travellers going as usual "
    "stand in for those, so any toll or lane in the baseline is taken as given, and of a study's "
    "repeated days only the last is counted. Run it again for the whole appraisal."
)
# What an option costs is its own. With any other value of its own, it is on another scale.
_VALUES_OF_AN_OPTION = {"setup_cost", "running_cost_per_year", "extra_replications"}


class Assumption(NamedTuple):
    """A value in doubt, and the factors on it that give the two ends of its range."""

    label: str
    low: float
    high: float
    most: float = math.inf


# The ranges are our own judgement. A space saves nothing unless its land finds another use, a
# rider costs nothing where buses have spare seats, and costs overrun more often than not.
VALUED = {
    "appraisal.parking_space_per_year": Assumption("A parking space's cost a year", 0, 1.5),
    "appraisal.external_cost_per_km": Assumption("Crashes, air, noise and wear a km", 0.5, 1.5),
    "costs.co2_price_per_tonne": Assumption("The harm of a tonne of CO2", 0.5, 1.5),
    "appraisal.transit_cost_per_trip": Assumption(
        "The cost of a rider on public transport", 0, 1.5
    ),
    "costs.parking_elsewhere_s": Assumption("The time lost on finding no space at work", 0.5, 1.5),
    "costs.parking_elsewhere": Assumption("The price of parking elsewhere", 0.5, 1.5),
    "appraisal.running_cost_per_year": Assumption("The running cost a year", 0.8, 1.5),
    "appraisal.setup_cost": Assumption("The cost of setting up", 0.8, 1.5),
}
"""The assumptions that are varied with all decisions fixed, so net benefit is linear in each.

Only the cost of parking elsewhere bears on a decision at all: on who joins the scheme.
"""

SIMULATED = {
    "behaviour.price_response": Assumption("How strongly people respond to prices", 0.5, 2),
    "demand.participation": Assumption("The share who join with no policy", 0.5, 2, most=1),
}
"""Those that act through decisions, so that each end of their ranges takes runs of its own."""


class AppraisedOption(NamedTuple):
    """A scenario that was simulated, as its appraisal sees it.

    Attributes
    ----------
    own_values
        The values of ``[appraisal]`` that it does not take from the baseline.
    changes
        The settings in which its simulation differs from the baseline's.
    assumed
        The value in it of each assumption that is not in ``[appraisal]``.
    is_comparable
        Whether it has the baseline's travellers and prices of time and CO2. If so it is set
        against the baseline's doing nothing, and if not against its own.
    variant, assumption
        For a run at an end of an assumption's range: the variant that it is a case of, and a name
        for that end.
    is_part
        Whether it was run only to split a package among its levers.
    """

    own_values: Mapping[str, Any] = {}
    changes: Mapping[str, Any] = {}
    assumed: Mapping[str, float] = {}
    is_comparable: bool = True
    variant: str | None = None
    assumption: str | None = None
    is_part: bool = False


def assumed_in(settings: Mapping[str, Any]) -> dict[str, float]:
    """The assumptions outside ``[appraisal]`` that have an effect in some nested settings."""
    found = {}
    for key in (key for key in (*VALUED, *SIMULATED) if not key.startswith("appraisal.")):
        section, name = key.split(".")
        if (value := settings[section].get(name)) is not None:
            found[key] = value
    if not settings["behaviour"].get("mode_choice"):
        found.pop("behaviour.price_response", None)
    return found


class Appraiser:
    """Makes the appraisal's tables.

    Parameters
    ----------
    totals
        A row for each day of each run: `variant`, `replication`, `day`, `sampled_share`, and each
        total beside its value when doing nothing.
    options
        The scenarios by the names under `variant`. The first is the baseline.
    values
        The baseline's ``[appraisal]``.
    baseline_lever
        What the baseline's own effect is called among the levers.
    """

    def __init__(
        self,
        totals: pd.DataFrame,
        options: Mapping[str, AppraisedOption],
        values: Appraisal,
        baseline_lever: str = "The baseline",
    ) -> None:
        self._baseline_lever = baseline_lever
        self._options, self._baseline = options, next(iter(options))
        self._variants = [n for n, o in options.items() if o.variant is None and not o.is_part]
        self._values_of = {n: {**dict(values), **o.own_values} for n, o in options.items()}
        by_option = pd.DataFrame(list(self._values_of.values()), list(options), dtype=float)
        self._year = yearly_sums(self._with_common_reference(totals), by_option)
        self._values = by_option.loc[self._year.index.get_level_values("variant")]
        self._values.index = self._year.index
        self._case = yearly_ledger(self._year, self._values)
        self._reference = yearly_ledger(self._year, self._values, TODAY)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """Each run's yearly figures, by `variant` and `replication`."""
        net = net_benefit(self._case, self._reference)["net_benefit"]
        cost = sum(entry.amount for entry in self._case if entry.payer == "public")
        figures = {
            NET: net,
            COST: cost,
            "public_revenue_per_year": sum(e.amount for e in self._case if e.payee == "public"),
            "net_present_value": net * annuity_factor(self._values),
            "benefit_cost_ratio": _ratio(net, cost),
            KM: self._avoided("traffic_km"),
            "co2_tonnes_avoided_per_year": self._avoided("traffic_co2_kg") / 1000,
            "parking_spaces_freed": self._avoided("parking_spaces"),
        }
        return pd.DataFrame(figures)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row a variant. The ratio is that of the means, not the mean of the runs' ratios."""
        runs = self.runs.reset_index()
        table = self._means.assign(benefit_cost_ratio=_ratio(self._means[NET], self._means[COST]))
        interval = mean_intervals(runs, ["variant"], NET).reindex(self._variants)
        nets = table[NET][[name for name in self._variants if self._is_ranked(name)]].dropna()
        behind = pd.DataFrame(math.nan, table.index, ["mean", "low", "high"])
        if len(nets):
            best = self.runs.loc[nets.round(2).idxmax(), NET]
            runs["behind"] = runs["replication"].map(best) - runs[NET]
            behind = mean_intervals(runs, ["variant"], "behind").reindex(nets.index)
        ranges = self.ranges[self.ranges["low_value"] < self.ranges["high_value"]]
        ends = ranges.groupby("variant")[["net_at_low", "net_at_high"]]
        least, most = ends.min().min(axis="columns"), ends.max().max(axis="columns")
        columns = {
            "rank": nets.round(2).rank(method="first", ascending=False),
            NET: table[NET],
            **interval[["low", "high"]],
            "least": least.reindex(table.index).astype(float).clip(upper=table[NET]),
            "most": most.reindex(table.index).astype(float).clip(lower=table[NET]),
            **table.drop(columns=NET),
            "behind_best": behind["mean"],
            **behind[["low", "high"]].add_prefix("behind_best_"),
            "n": interval["n"].fillna(0).astype(int),
        }
        return _rounded(pd.DataFrame(columns, table.index).astype({"rank": "Int64"}))

    @cached_property
    def parts(self) -> pd.DataFrame:
        """Each variant's net benefit by who gains, and by what."""
        found = {(party, kind): 0.0 for party in PARTIES for kind in KINDS}
        for now, before in zip(self._case, self._reference, strict=True):
            for party, sign in (now.payer, -1), (now.payee, 1):
                if party is not None:
                    key = _PARTY_OF.get(party, party), now.kind
                    found[key] += sign * (now.amount - before.amount)
        gains = pd.DataFrame(found, self._year.index).groupby("variant").mean()
        rows = [
            (variant, party, kind, amount)
            for variant in self._variants
            if variant in gains.index
            for (party, kind), amount in gains.loc[variant].items()
            if round(amount, 2)
        ]
        return _rounded(_table(rows, ["variant", "party", "kind", "per_year"]))

    @cached_property
    def levers(self) -> pd.DataFrame:
        """Each variant's effect by lever: the baseline's, and what the variant's levers add."""
        figures = self.runs[[NET, COST, KM]].copy()
        # What an option costs to set up and run belongs to no one lever, so it has its own row.
        fixed = self._values["setup_cost"] / annuity_factor(self._values)
        fixed += self._values["running_cost_per_year"]
        figures[NET] += fixed
        figures[COST] -= fixed
        runs = {name: its.droplevel("variant") for name, its in figures.groupby("variant")}
        # Of two scenarios with the same changes, the first has the most seeds.
        packages = {
            as_text(option.changes): runs[name]
            for name, option in reversed(list(self._options.items()))
            if name in runs and option.assumption is None and self._is_ranked(name)
        }
        rows = []
        for variant in (name for name in self._variants if name in runs):
            changes, whole = self._options[variant].changes, runs[variant].mean()
            package = Package(changes)
            parts = {"The whole option": whole}
            if UNSHARED in runs:
                parts = {UNSHARED: runs[UNSHARED].mean(), SHARING: whole - runs[UNSHARED].mean()}
            elif not package.has_scheme:
                parts = {" + ".join(package.levers) or "No scheme": whole}
            elif self._is_ranked(variant) and self._baseline in runs:
                added = package.split(packages | {as_text(changes): runs[variant]})
                parts = {self._baseline_lever: whole - sum(added.values()), **added}
            rows += [(variant, lever, *part) for lever, part in parts.items()]
            if cost := fixed[variant].mean():
                rows.append((variant, OWN_COSTS, -cost, cost, 0.0))
        table = _table(rows, ["variant", "lever", NET, COST, KM])
        is_bought = (table[COST] > 0.005) & (table[KM] > 0.005)
        return _rounded(table.assign(cost_per_km_avoided=table[COST] / table[KM].where(is_bought)))

    @cached_property
    def ranges(self) -> pd.DataFrame:
        """Net benefit at both ends of each assumption, with the others as they are."""
        nets = self._means[NET].dropna()
        table = _table([*self._valued(nets), *self._simulated(nets)], _RANGE_COLUMNS)
        width = (table["net_at_high"] - table["net_at_low"]).astype(float).abs().round(2)
        keys = pd.DataFrame({"place": table.index.map(self._variants.index), "width": -width.array})
        return _rounded(table.iloc[keys.sort_values(["place", "width"], kind="stable").index])

    @cached_property
    def _means(self) -> pd.DataFrame:
        return self.runs.groupby("variant").mean().reindex(self._variants)

    def _with_common_reference(self, totals: pd.DataFrame) -> pd.DataFrame:
        """Give comparable options the baseline's doing nothing, on the same seed.

        An option's own has its prices, so one that makes fuel dearer would hide that loss. A run
        whose baseline failed keeps its own.
        """
        baselines = {
            option.assumption: name
            for name, option in self._options.items()
            if self._baseline in (name, option.variant)
        }
        reference = {
            name: baselines.get(option.assumption)
            for name, option in self._options.items()
            if option.is_comparable
        }
        keys = [totals["variant"].map(reference), totals["replication"], totals["day"]]
        columns = [name for name in totals if name.startswith(TODAY)]
        common = totals.set_index([*BY_RUN, "day"])[columns]
        common = common.reindex(pd.MultiIndex.from_arrays(keys)).set_axis(totals.index)
        return totals.assign(**common.fillna(totals[columns]))

    def _avoided(self, total: str) -> pd.Series:
        before, after = self._year.reindex(columns=[TODAY + total, total], fill_value=0.0).T.values
        return pd.Series(before - after, self._year.index)

    def _assumed(self, key: str) -> pd.Series:
        """Each run's value of an assumption outside ``[appraisal]``, or 0 where it has none."""
        variants = self._year.index.get_level_values("variant")
        values = [self._options[variant].assumed.get(key, 0.0) for variant in variants]
        return pd.Series(values, self._year.index, dtype=float)

    def _is_ranked(self, name: str) -> bool:
        own, usual = self._values_of[name], self._values_of[self._baseline]
        is_alike = all(own[key] == usual[key] for key in own.keys() - _VALUES_OF_AN_OPTION)
        return is_alike and self._options[name].is_comparable

    def _valued(self, nets: pd.Series) -> Iterator[tuple[object, ...]]:
        """From the net benefit's slope in each value, which is the quantity that it prices."""
        cars_spared = self._avoided("parking_overflow")
        price, time_s = (
            self._assumed(f"costs.{name}") for name in ("parking_elsewhere", "parking_elsewhere_s")
        )
        time_cost_spared = self._avoided("overflow_cost") - price * cars_spared
        slopes = pd.DataFrame(
            {
                "appraisal.parking_space_per_year": self.runs["parking_spaces_freed"],
                "appraisal.external_cost_per_km": self.runs[KM],
                "costs.co2_price_per_tonne": self.runs["co2_tonnes_avoided_per_year"],
                "appraisal.transit_cost_per_trip": self._avoided("transit_trips"),
                "costs.parking_elsewhere_s": (time_cost_spared / time_s.where(time_s > 0)).fillna(
                    0
                ),
                "costs.parking_elsewhere": cars_spared,
                "appraisal.running_cost_per_year": -1.0,
                "appraisal.setup_cost": -1 / annuity_factor(self._values),
            }
        )
        slopes = slopes.groupby("variant").mean().round(9).to_dict("index")
        for variant, net in nets.items():
            values = {f"appraisal.{key}": value for key, value in self._values_of[variant].items()}
            values |= self._options[variant].assumed
            for key, (label, low, high, _) in VALUED.items():
                value, slope = values.get(key, 0.0), slopes[variant][key]
                if value is None:
                    continue
                turn = value - net / slope if slope else math.nan
                turn = turn if turn >= 0 else math.nan
                if slope and (value or turn > 0):
                    ends = [net + slope * value * (factor - 1) for factor in (low, high)]
                    yield variant, key, label, value, value * low, value * high, *ends, turn, False

    def _simulated(self, nets: pd.Series) -> Iterator[tuple[object, ...]]:
        """An end's few runs are paired with the variant's own, and move its mean over all seeds."""
        lines: dict[tuple[str, str], dict[float, float]] = {}
        by_seed = dict(list(self.runs[NET].groupby("variant")))
        for name, option in self._options.items():
            if option.variant is not None and option.variant in nets.index and name in by_seed:
                usual = self._options[option.variant].assumed
                after, before = (by_seed[each].droplevel(0) for each in (name, option.variant))
                for key in SIMULATED.keys() & usual.keys():
                    if (
                        option.assumed[key] != usual[key]
                        and (moved := after - before).notna().any()
                    ):
                        line = lines.setdefault((option.variant, key), {usual[key]: 0.0})
                        line[option.assumed[key]] = moved.mean()
        for (variant, key), line in lines.items():
            points = sorted((value, nets[variant] + moved) for value, moved in line.items())
            (low, at_low), (high, at_high) = points[0], points[-1]
            value = self._options[variant].assumed[key]
            label, turn = SIMULATED[key].label, _crossing(points, value)
            yield variant, key, label, value, low, high, at_low, at_high, turn, True


def _crossing(points: list[tuple[float, float]], near: float) -> float:
    """Where straight lines through some points cross zero, nearest to a value."""
    found = [
        x0 + (x1 - x0) * y0 / (y0 - y1) for (x0, y0), (x1, y1) in pairwise(points) if y0 * y1 < 0
    ]
    return min(found, key=lambda x: abs(x - near), default=math.nan)


def _ratio(net: pd.Series, cost: pd.Series) -> pd.Series:
    """All that is gained, revenue included, for each unit that the public spends."""
    return 1 + net / cost.where(cost > 0.005)


def _table(rows: list[Any], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=columns).set_index("variant")


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    return tidied(table.rename_axis("variant").round(6))


class Appraised:
    """The appraisal, as every run, study and search has it.

    All its money is that of a year, for all the travellers and not only a sample, against doing
    nothing: today's roads, no policy and no scheme.
    """

    @property
    def appraisal(self) -> pd.DataFrame:
        """A row a `variant`: its net benefit, public cost, present value and ratio."""
        return self._appraiser.summary

    @property
    def appraisal_parts(self) -> pd.DataFrame:
        """Each `variant`'s net benefit `per_year`, by the `party` who gains and the `kind`."""
        return self._appraiser.parts

    @property
    def appraisal_levers(self) -> pd.DataFrame:
        """Each `variant`'s net benefit, public cost and driving avoided, by `lever`."""
        return self._appraiser.levers

    @property
    def appraisal_ranges(self) -> pd.DataFrame:
        """Each `variant`'s net benefit at both ends of an `assumption`, and where it turns."""
        return self._appraiser.ranges

    @property
    def appraisal_values(self) -> Appraisal:
        """The baseline's ``[appraisal]``."""
        return Appraisal(**self._baseline_settings.get("appraisal", {}))

    @property
    def appraisal_notes(self) -> list[str]:
        """What the yearly figures rest on, in sentences."""
        notes = list(_notes(self._baseline_settings, *self._appraisal_inputs))
        return notes if self._knows_doing_nothing else [*notes, _OLDER_FOLDER]

    def _appraisal_tables(self) -> dict[str, pd.DataFrame]:
        """The tables that a folder holds, by their files' names."""
        return {f"{name}.csv": getattr(self, name) for name in TABLES}

    @property
    def _knows_doing_nothing(self) -> bool:
        raise NotImplementedError

    @cached_property
    def _appraiser(self) -> Appraiser:
        return Appraiser(*self._appraisal_inputs, self.appraisal_values)

    @property
    def _baseline_settings(self) -> Mapping[str, Any]:
        raise NotImplementedError

    @property
    def _appraisal_inputs(self) -> tuple[pd.DataFrame, dict[str, AppraisedOption]]:
        raise NotImplementedError


def _notes(
    settings: Mapping[str, Any], totals: pd.DataFrame, options: Mapping[str, AppraisedOption]
) -> Iterator[str]:
    usual = Appraisal(**settings.get("appraisal", {}))
    values = [usual.model_copy(update=option.own_values) for option in options.values()]
    if not has_ways_home(settings, totals):
        yield (
            "No way home is added to the trips, so a year holds only the trips that were given, "
            f"{values[0].days_per_year:g} times over."
        )
    if (totals["weekdays"] > 0).any():
        yield f"A week was simulated, and a year is {values[0].days_per_year / 5:g} such weeks."
    if (totals["days_at_home"] > 0).any():
        yield "A day at home counts as a commute saved, with no change in output or in heating."
    if (share := totals["sampled_share"].min()) < 1:
        yield (
            f"A sample of {100 * share:.3g}% of the travellers was simulated, and is scaled up to "
            "all of them. A sample finds fewer matches, so sharing is understated."
        )
    if not any(each.setup_cost or each.running_cost_per_year for each in values):
        yield "No cost of setting up or running a scheme, a charge or a lane is counted."
    if not settings["behaviour"].get("value_of_time_per_hour"):
        yield "Time has no value here, so waits and detours cost nothing."
    adds_spaces = any("policy.parking_spaces" in option.changes for option in options.values())
    if adds_spaces and not usual.parking_space_per_year:
        yield "An option changes the number of parking spaces, and a space costs nothing here."
    if not any(each.parking_space_per_year or each.external_cost_per_km for each in values):
        yield "Parking spaces, crashes, air pollution, noise and road wear have no value here."
