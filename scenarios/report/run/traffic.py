"""What a run with traffic feedback shows of its roads: flows and delays, the loop, and the counts.

``links.csv`` has three states of the roads: today, which is doing nothing; the policy's roads
without sharing; and the run itself. Its flows are those of all traffic, also where the travellers
are a sample, and so is every figure here. A street is both directions of a stretch between two
junctions with any carpool lane beside it, and a road is all the streets of one name.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scenarios.report import roads
from scenarios.report.charts import GREY, TEAL, Chart, Series, counting_ticks, round_step, values
from scenarios.report.page import ReportSection
from scenarios.report.wording import formatted
from scenarios.tables.run import RunTables

_ENDS = "from_node", "to_node"
_MOST_STREETS = 12_000
_LEAST_SHOWN = 0.5  # Less than this rounds to nothing, in vehicles an hour or in per cent.
_BLUES = "#b8c7dc", "#7f9fcd", "#3f6fb5", "#14264a"
_WARM = "#b9c4cf", "#eeb03a", "#e2604a", "#7d1d2c"
_FALL_TO_RISE = "#06574d", "#14998a", "#86cfc4", "#c9d0d8", "#f29a5c", "#dd4b32", "#8a1c24"
_WIDTHS_PX = 0.8, 2.0, 3.2, 4.6


class Measure(NamedTuple):
    """What a map of the streets shows. `colors` run from its lowest class to its highest."""

    title: str
    unit: str
    colors: tuple[str, ...]

    @property
    def has_sign(self) -> bool:
        return self.colors == _FALL_TO_RISE


MEASURES = {
    "change_from_today": Measure(
        "Change in traffic, against doing nothing", "vehicles an hour", _FALL_TO_RISE
    ),
    "delay_change": Measure(
        "Change in delay, against doing nothing", "% of the free-flow time", _FALL_TO_RISE
    ),
    "flows": Measure("Traffic, both ways", "vehicles an hour", _BLUES),
    "delay": Measure("Delay, the worse way", "% of the free-flow time", _WARM),
    "change": Measure(
        "Change in traffic, against the policy’s roads with everyone going as usual",
        "vehicles an hour",
        _FALL_TO_RISE,
    ),
}


class Band(NamedTuple):
    """A class of a map's key: the whole numbers from `low` to `high`, and how they are drawn."""

    low: int
    high: int
    color: str
    width_px: float

    @property
    def label(self) -> str:
        sign = "+" * (self.color in _FALL_TO_RISE)
        ends = (f"{end:{sign if end else ''},}" for end in dict.fromkeys((self.low, self.high)))
        return " to ".join(ends).replace("-", "−")


def bands_of(measure: Measure, amounts: pd.Series) -> list[Band]:
    """Classes with round limits, of which the outermost end at the least and the greatest value.

    Each limit is about a quarter of the next. So a small rise on a side road is still drawn
    boldly where the main roads fall by far more, and rises and falls share one scale.
    """
    whole = amounts.round()
    sizes = whole.abs()[whole != 0]
    top = max(10, round_step(max(1.0, sizes.quantile(0.9) if len(sizes) else 1.0)))
    a, b, c = (int(round_step(max(least, top / part))) for part, least in ((25, 1), (5, 5), (1, 1)))
    starts: list[float] = [0, a, b, c]
    widths: tuple[float, ...] = _WIDTHS_PX
    if measure.has_sign:
        starts, widths = [-np.inf, 1 - c, 1 - b, 1 - a, a, b, c], _WIDTHS_PX[:0:-1] + _WIDTHS_PX
    lows = np.maximum(starts, whole.min())
    highs = np.minimum(np.append(starts[1:], np.inf) - 1, whole.max())
    return [
        Band(int(low), int(high), color, width)
        for low, high, color, width in zip(lows, highs, measure.colors, widths, strict=True)
        if low <= high
    ]


def changes_roads(links: pd.DataFrame) -> bool:
    """Whether a lane or a toll moves the traffic even while everyone goes as usual."""
    return not np.allclose(links["solo_flow"], links["today_flow"], atol=_LEAST_SHOWN)


def streets_of(links: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each period, from the busiest, the `MEASURES` of each street by one of its edges.

    Flows are summed over a street's links, and its delay is that of the worst link in use.
    """
    nodes = pd.factorize(pd.concat([links["from_node"], links["to_node"]]))[0]
    ends = np.sort(nodes.reshape(2, -1), axis=0)
    street = links["edge"].groupby([ends[0], ends[1], links["length_m"].round()]).transform("min")

    def delay(state: str) -> pd.Series:
        free_s = links["free_flow_time_s"].where(links["free_flow_time_s"] > 0)
        slower = (links[f"{state}time_s"] / free_s - 1).clip(lower=0).fillna(0)
        return 100 * slower * (links[f"{state}flow"] > 0)

    by = [links["period"], street]
    flows = links[["flow", "solo_flow", "today_flow"]].groupby(by).sum()
    delays = pd.DataFrame({"run": delay(""), "today": delay("today_")}).groupby(by).max()
    streets = pd.DataFrame(
        {
            "change_from_today": flows["flow"] - flows["today_flow"],
            "delay_change": delays["run"] - delays["today"],
            "flows": flows["flow"],
            "delay": delays["run"],
            "change": flows["flow"] - flows["solo_flow"],
        }
    )
    busiest = links.groupby("period")["flow"].sum().sort_values(ascending=False, kind="stable")
    return {period: streets.loc[period] for period in busiest.index}


def _road_names(links: pd.DataFrame) -> pd.Series:
    """Each link's first name. One without any goes by a named road that it joins, if it does."""
    names = links["name"].astype(str).str.partition(";")[0]
    named = names[names != ""]
    at_node = pd.concat([named.set_axis(links.loc[named.index, end]) for end in _ENDS])
    at_node = at_node.groupby(level=0).min()
    # The first in the alphabet of both ends, so that the two directions of a street agree.
    first, last = (
        at_node.reindex(links[end], fill_value="").set_axis(links.index) for end in _ENDS
    )
    joined = first.where((first != "") & ((first <= last) | (last == "")), last)
    unnamed = ("A road off " + joined).where(joined != "", "Unnamed roads")
    return names.where(names != "", unnamed)


def _delay_hours(links: pd.DataFrame) -> pd.DataFrame:
    """The vehicle-hours lost on each link in its period, in each state of the roads."""
    return pd.DataFrame(
        {
            name: (links[f"{state}time_s"] - links["free_flow_time_s"]).clip(lower=0)
            * links[f"{state}flow"]
            * (links["period_hours"] / 3600)
            for name, state in {"today": "today_", "solo": "solo_", "run": ""}.items()
        }
    ).fillna(0)


def traffic_headline(result: RunTables) -> str:
    """What became of congestion on the day, with the loop's error beside it."""
    assert result.links is not None
    today, solo, run = (formatted(each, "hours") for each in _delay_hours(result.links).sum())
    error = result.summary["loop_error_hours"] / result.summary.get("sampled_share", 1)
    said = f"In a day all traffic loses {run} to congestion, against {today} if nothing is done."
    if changes_roads(result.links):
        said += f" With the policy’s roads and everyone going as usual, it would lose {solo}."
    return f"{said} A change below {formatted(error, 'hours')} is within the model’s own error."


def traffic_section(result: RunTables) -> ReportSection | None:
    """The map of the streets, and beside it the roads whose delay changes most."""
    if (links := result.links) is None:
        return None
    names = [name for name in MEASURES if name != "change" or changes_roads(links)]
    data = _map_data(result, links, names)
    return ReportSection(
        id="traffic",
        title="Traffic",
        link="Traffic",
        lead=traffic_headline(result),
        template="traffic.html",
        content={"map": data},
        scripts=("roads.js", "traffic.js"),
        data=data,
    )


def _map_data(result: RunTables, links: pd.DataFrame, names: list[str]) -> dict[str, Any]:
    """What traffic.js reads. All periods share a key, so that they can be compared."""
    network, periods = result._traffic.network, streets_of(links)
    every = pd.concat(periods.values())
    busiest = every[["flows", "change_from_today"]].abs().max(axis=1).groupby(level=0).max()
    edges = busiest[busiest >= _LEAST_SHOWN].nlargest(_MOST_STREETS).index.to_numpy(np.int64)[::-1]
    road = _road_names(links)
    road_of_street = road.groupby(links["edge"]).first()[edges]
    listed = pd.Index(sorted(set(road_of_street), key=str.casefold))
    hours = _delay_hours(links).groupby([links["period"], road]).sum().round(1)
    return {
        "roads": roads.packed(network, edges),
        "names": listed.tolist(),
        "road": listed.get_indexer(road_of_street).tolist(),
        "measures": [
            {
                "name": name,
                "title": MEASURES[name].title,
                "unit": MEASURES[name].unit,
                "has_sign": MEASURES[name].has_sign,
                "bands": [
                    band._asdict() | {"label": band.label}
                    for band in (
                        bands_of(MEASURES[name], every.loc[edges, name]) if len(edges) else ()
                    )
                ],
            }
            for name in names
        ],
        "periods": [
            {
                "name": period,
                "values": [streets.loc[edges, name].round().astype(int).tolist() for name in names],
                "delay": hours.loc[period].loc[listed, ["today", "run"]].to_dict("list"),
            }
            for period, streets in periods.items()
        ],
    }


def traffic_checks(result: RunTables) -> ReportSection | None:
    """For a modeller: whether the loop settled, and how the flows compare with the counts."""
    if result.convergence is None:
        return None
    charts = {"convergence": convergence_chart(result)}
    if result.counts is not None:
        charts["counts"] = counts_chart(result)
    title = "How the traffic settled" + ", and how it fits the counts" * ("counts" in charts)
    return ReportSection(id="traffic-checks", title=title, charts=charts, is_technical=True)


def convergence_chart(result: RunTables) -> Chart:
    """The error left after each iteration of the loop between simulation and assignment."""
    iterations = result.convergence
    assert iterations is not None
    loops, limit = iterations["loop"].tolist(), result.settings["traffic"]["tolerance"]
    return Chart(
        title="Simulation and traffic, in turn",
        caption="How far the link times in force were from those that the simulated cars caused.",
        labels=[f"Loop {loop}" for loop in loops],
        ticks=counting_ticks(loops),
        series=[
            Series("Error", TEAL, "bar", values(100 * iterations["error"])),
            Series("Tolerance", GREY, "line", values([100 * limit] * len(loops))),
        ],
        value_axis="% of all vehicle-hours",
        label_axis="Loop",
    )


def counts_chart(result: RunTables) -> Chart:
    """Today's modelled flow against each count. Only the counts kept back are a test."""
    assert result.counts is not None
    counts = result.counts.sort_values("counted", kind="stable")
    is_fitted = counts["fitted"].astype(bool)
    return Chart(
        title="Modelled against counted",
        note="Today’s vehicles in the busiest hour. The amount of other traffic was fitted to "
        "half of the counts, and the others were kept back as a test.",
        labels=[
            f"{row.road} {row.id}, GEH {row.geh:.1f}".strip()
            for row in counts.fillna({"road": ""}).itertuples()
        ],
        positions=values(counts["counted"]),
        series=[
            Series("Kept back", TEAL, "dot", values(counts["modelled"].mask(is_fitted))),
            Series("Fitted", GREY, "dot", values(counts["modelled"].where(is_fitted))),
            Series("As counted", "#5b6978", "line", values(counts["counted"])),
        ],
        value_axis="Modelled",
        label_axis="Counted",
    )
