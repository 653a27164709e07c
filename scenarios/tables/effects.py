"""A study's variants beside its baseline: mean indicators, effects, and what those cost.

An effect is a difference from the baseline on the same seed, so on the same travellers. Benefits
need one step more. A run counts its net benefit from its own travellers going alone, and a variant
can make going alone worse, by dearer fuel or slower roads, and so raise that figure while everyone
loses. Here every run's benefit is counted from the baseline's travellers going alone, so that an
effect is the fall in the total cost of travel.
"""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import pandas as pd

from scenarios.tables.intervals import mean_intervals, ratio_interval, tidied
from simulator import ledger_of, net_benefit

RUN = ["variant", "replication", "seed"]

# What is avoided: the indicator that it comes from, and how many of its units make one.
_AVOIDED = {"vehicle_km": ("vehicle_km", 1), "co2_tonne": ("co2_kg", 1000)}
_COST_COLUMNS = [
    *("variant", "per", "extra_public_cost", "extra_tolls", "avoided", "avoided_low"),
    *("avoided_high", "cost", "low", "high", "n", "extra_revenue"),
]

PARTS = (
    *("traveller_benefit", "other_traffic_benefit"),
    *("operator_benefit", "public_benefit", "co2_benefit"),
)
RATIO_COLUMNS = ["variant", "benefit", "cost", "ratio", "low", "high", "n"]

# Who is matched differs between runs, so a change in going alone cannot be split among these.
_BY_OUTCOME = ["driver_benefit", "passenger_benefit", "unmatched_benefit", "congestion_benefit"]
_ROUNDING = 1e-5

BENEFITS = "net_benefit", *PARTS, *_BY_OUTCOME
"""The indicators that `against` counts anew."""


class Basis(NamedTuple):
    """Numbers for who travels and for what things are worth. Benefits compare only on one basis."""

    travellers: int
    values: int


def alike(bases: Mapping[str, Basis], variant: str) -> list[str]:
    return [name for name, basis in bases.items() if basis == bases[variant]]


def against(runs: pd.DataFrame, baseline: str, comparable: Collection[str]) -> pd.DataFrame:
    """The runs, with benefits counted from the baseline's travellers going alone, or blank."""
    if "net_benefit" not in runs:
        return runs
    figures = runs.drop(columns=["variant", "seed"]).astype(float).astype({"replication": int})
    before = figures[runs["variant"] == baseline].set_index("replication")
    before = before.reindex(runs["replication"]).set_axis(runs.index)
    reference = ledger_of(before, "solo_")
    benefits = pd.DataFrame(net_benefit(ledger_of(figures), reference))
    # The travellers' gain can be split by outcome only if going alone is as it was.
    alone = net_benefit(ledger_of(figures, "solo_"), reference)["traveller_benefit"]
    benefits[_BY_OUTCOME] = figures[_BY_OUTCOME].where(alone.abs() < _ROUNDING)
    is_known = runs["variant"].isin(comparable) & before["solo_total_cost"].notna()
    return runs.assign(**benefits.round(6).where(is_known))


def _long(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each indicator of each run, run after run."""
    names = [name for name in runs if name in (*RUN, "day")]
    long = runs.melt(names, var_name="indicator", ignore_index=False).sort_index(kind="stable")
    return long.astype({"value": float, "indicator": "str"}).reset_index(drop=True)


def means_of(runs: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    return tidied(mean_intervals(_long(runs), [*by, "indicator"], "value"))


def effects_of(
    runs: pd.DataFrame, variants: list[str], baseline: str, comparable: Collection[str] = ()
) -> pd.DataFrame:
    """Both means are over the replications in which both sides have a value.

    Only the `comparable` variants have benefits, and those count from the baseline's world.
    """
    long, by = _long(against(runs, baseline, comparable)), ["variant", "indicator"]
    is_baseline = long["variant"] == baseline
    pairs = long[~is_baseline].merge(
        long[is_baseline], on=["replication", "indicator"], suffixes=("", "_before")
    )
    pairs = pairs.assign(difference=pairs["value"] - pairs["value_before"]).dropna()
    means = pairs.groupby(by)[["value_before", "value"]].mean()
    effects = means.set_axis(["baseline_mean", "variant_mean"], axis="columns").join(
        mean_intervals(pairs, by, "difference").rename(columns={"mean": "difference"})
    )
    rows = [[name for name in variants if name != baseline], long["indicator"].unique()]
    effects = effects.reindex(pd.MultiIndex.from_product(rows, names=by))
    return tidied(effects.assign(n=effects["n"].fillna(0).astype(int)))


def cost_effectiveness_of(
    days: pd.DataFrame, variants: list[str], unlike: Collection[str] = ()
) -> pd.DataFrame:
    """From the mean day of each run, since a subsidy may be paid on other days than it works.

    The first of the `variants` is the baseline. Those that are `unlike` it in the travel to be
    done are credited only with what their sharing avoids: staying at home is no success.
    """
    sums = ["public_cost", "tolls", "revenue", "vehicle_km", "co2_kg"]
    sums += ["vehicle_km_saved", "co2_kg_saved"]
    daily = {
        name: runs.groupby("replication")[sums].mean() for name, runs in days.groupby("variant")
    }
    rows = []
    for variant in variants[1:]:
        if not {variant, variants[0]} <= daily.keys():
            continue
        extra = (daily[variant] - daily[variants[0]]).dropna()
        for per, (indicator, units) in _AVOIDED.items() if len(extra) else ():
            fall = extra[f"{indicator}_saved"] if variant in unlike else -extra[indicator]
            pairs = extra.assign(per=per, avoided=fall / units)
            *avoided, count = mean_intervals(pairs, ["per"], "avoided").iloc[0]
            cost = ratio_interval(pairs["public_cost"].to_numpy(), pairs["avoided"].to_numpy())
            *money, revenue = extra[["public_cost", "tolls", "revenue"]].mean()
            rows.append((variant, per, *money, *avoided, *cost, int(count), revenue))
    return tidied(pd.DataFrame(rows, columns=_COST_COLUMNS).set_index("variant"))


def benefit_cost_of(days: pd.DataFrame, comparable: list[str]) -> pd.DataFrame:
    """What all others gain over what the public purse loses, on the mean day of each run.

    The first of the `comparable` variants is the baseline.
    """
    rows = []
    sums = ["total_cost", "public_cost", "revenue"]
    daily = {
        name: runs.groupby("replication")[sums].mean() for name, runs in days.groupby("variant")
    }
    for variant in comparable[1:]:
        if not {variant, comparable[0]} <= daily.keys():
            continue
        if len(extra := (daily[variant] - daily[comparable[0]]).dropna()):
            cost = (extra["public_cost"] - extra["revenue"]).to_numpy()
            benefit = cost - extra["total_cost"].to_numpy()
            ratio = math.nan, math.nan, math.nan
            if cost.mean() > _ROUNDING:
                ratio = ratio_interval(benefit, cost)
            rows.append((variant, benefit.mean(), cost.mean(), *ratio, len(extra)))
    return tidied(pd.DataFrame(rows, columns=RATIO_COLUMNS).set_index("variant"))
