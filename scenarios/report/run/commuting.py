"""What a scheme did to a region's commute: modes, riders, and the corridors with most to gain.

A corridor is a pair of places between which many still drive alone, far, and at the same time. It
shows where a scheme might recruit. Its figure is a ceiling, since it asks nobody whether they
would share.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bidgen import Network
from scenarios.report import roads
from scenarios.report.charts import BLUE, TEAL, Chart, Series, values
from scenarios.report.page import ReportSection
from scenarios.report.run.replay import nodes_of
from scenarios.report.wording import currency_of, formatted, span_of
from scenarios.tables.run import RunTables

_MODES = {
    "car_driver_share": "Drive",
    "car_passenger_share": "Ride in a car",
    "transit_share": "Bus or rail",
    "active_share": "Walk or cycle",
    "other_share": "Other",
}
_RIDERS = {
    "riders_from_car": "Used to drive",
    "riders_from_transit": "Took public transport",
    "riders_from_other": "Walked, cycled or other",
}


def is_commute(result: RunTables) -> bool:
    """Whether modes, ways home, early starts or parking play any part in the run."""
    return "mode" in result.trips


def has_modes(result: RunTables) -> bool:
    """Whether the travellers have usual modes, as those of a census do."""
    return result.summary.get("car_driver_share") is not None


def headline(result: RunTables) -> list[str]:
    """Who takes part, and what that does to the cars."""
    summary, lines = result.summary, []
    if is_commute(result) and summary["solo_cars"] and summary["solo_vehicle_km"]:
        trips = result.trips
        out = trips["takes_part"][(trips["leg"] == "out") & trips["departed_s"].notna()]
        removed, saved = summary["cars_removed"], summary["vehicle_km_saved"]
        cars = "car" if round(abs(removed)) == 1 else "cars"
        who = "commutes" if span_of(summary) == "week" else "commuters"
        lines.append(
            f"With {out.sum():,} of {out.size:,} {who} in the scheme, {abs(removed):,.0f} "
            f"{'more' if removed < 0 else 'fewer'} {cars} went to work, and the driving of "
            f"all commuters {'rose' if saved < 0 else 'fell'} by "
            f"{formatted(abs(saved) / summary['solo_vehicle_km'], 'share')}."
        )
        if summary["switched"]:
            lines.append(
                f"That counts {summary['switched']:,} who changed mode other than for the scheme."
            )
        before, after = (summary.get(f"{solo}informal_passengers") for solo in ("solo_", ""))
        if before is not None and after is not None and after != before:
            lines.append(
                f"Those who ride with family or colleagues, outside the scheme, "
                f"{'rose' if after > before else 'fell'} from {before:,.0f} to {after:,.0f}."
            )
        if summary["stranded"]:
            lines.append(f"Of the riders, {summary['stranded']:,} found no ride home.")
    return lines


def commute_section(result: RunTables) -> ReportSection | None:
    """The modes before and after, where riders came from, and the corridors."""
    if not is_commute(result):
        return None
    summary, currency = result.summary, currency_of(result.settings)
    freed = summary["parking_spaces_freed"]
    lead = f"Parking spaces {'added' if freed < 0 else 'freed'} at the peak: {abs(freed):,.0f}."
    if summary["stranded"]:
        taxis = formatted(summary["fallback_cost"], "money", currency)
        lead += (
            f" Riders with no ride home: {summary['stranded']:,}, whose taxis cost {taxis} more "
            "than driving."
        )
    return ReportSection(
        id="commute",
        title="The commute",
        link="Commute",
        lead=lead,
        template="commuting.html",
        content={"corridors": picture_of(result), "title": TITLE, "method": METHOD},
        charts={name: make(result) for name, make in charts_of(result).items()},
    )


def charts_of(result: RunTables) -> dict[str, Callable[[RunTables], Chart]]:
    """What makes each of the commute's charts, by name."""
    return {"modes": _modes, "riders": _riders} if has_modes(result) else {}


def _modes(result: RunTables) -> Chart:
    shares = {
        label: (result.summary[f"solo_{name}"], result.summary[name])
        for name, label in _MODES.items()
    }
    changes = [100 * (after - before) for before, after in shares.values()]
    return Chart(
        title="How people get to work, before and after",
        caption="Shares of all commuters. The scheme’s passengers are among those who ride.",
        labels=[
            f"{label}: {before:.1%} → {after:.1%}" for label, (before, after) in shares.items()
        ],
        series=[Series("Change", BLUE, "bar", values(changes))],
        value_axis="Change, in percentage points",
        rows=True,
    )


def _riders(result: RunTables) -> Chart:
    riders = [result.summary[name] for name in _RIDERS]
    return Chart(
        title="Where riders came from",
        caption="Only those who used to drive take a car off the road.",
        labels=list(_RIDERS.values()) if any(riders) else [],
        series=[Series("Riders", TEAL, "bar", values(riders))],
        value_axis="Riders to work",
        rows=True,
        if_empty="Nobody rode to work.",
    )


TITLE = "Corridors with most to gain"
METHOD = "The km that would go if those who still drive alone paired up, within the hour."
_SHOWN = 10
_MOST_ZONES = 40
_CELLS = 10  # along the map's longer side
_SIDE = 1000  # of the picture


class Corridor(NamedTuple):
    """`ends` are the longitudes and latitudes of its origin and destination."""

    origin: str
    destination: str
    cars: int
    km_to_gain: float
    ends: NDArray[np.float64]


class Picture(NamedTuple):
    """The flow map in SVG's units. Each arrow is a path, its width, and the place of its number."""

    width: int
    height: int
    roads: str
    arrows: list[tuple[str, float, int, int]]
    rows: list[tuple[str, ...]]


def corridors_of(result: RunTables) -> list[Corridor]:
    """The best first. They are counted on the way out."""
    trips, network = result.trips, result._traffic.network
    is_alone = (trips["outcome"] == "unmatched") & (trips["role"] != "passenger")
    cars = trips[is_alone & (trips["leg"] == "out") & ~trips["has_passenger"]]
    if cars.empty:
        return []
    place, names, points = _places(cars, network)
    flows = pd.DataFrame(
        {"from": place[0], "to": place[1], "hour": cars["departed_s"] // 3600}
    ).assign(km=cars["direct_km"])
    hourly = flows[place[0] != place[1]].groupby(["from", "to", "hour"])["km"].agg(["size", "mean"])
    hourly["gain"] = hourly["size"] // 2 * hourly["mean"]
    best = hourly.groupby(["from", "to"]).sum().query("gain > 0").nlargest(_SHOWN, "gain")
    return [
        Corridor(names[a], names[b], int(size), gain, points[[a, b]])
        for (a, b), size, gain in zip(best.index, best["size"], best["gain"], strict=True)
    ]


def _places(
    cars: pd.DataFrame, network: Network
) -> tuple[NDArray[np.int64], list[str], NDArray[np.float64]]:
    """The number of the place at each end, and each place's name and centre.

    A place is a zone. Where zones are many, or there are none, it is a square of the map: the flows
    between small zones are mostly chance.
    """

    def both(kind: str) -> pd.Series:
        return pd.concat([cars[f"origin_{kind}"], cars[f"destination_{kind}"]], ignore_index=True)

    def centres_of(groups: NDArray[np.intp]) -> NDArray[np.float64]:
        return np.asarray(pd.DataFrame(points).groupby(groups).mean())

    node = nodes_of(network, both("node"))
    points = np.column_stack([network.lon[node], network.lat[node]])
    place, zones = pd.factorize(both("zone"))
    has_zones = "" not in zones
    is_grouped = not has_zones or zones.size > _MOST_ZONES
    if is_grouped:
        at = centres_of(place)[place] if has_zones else points
        cell = (at - at.min(axis=0)) // (np.ptp(at, axis=0).max() / _CELLS + 1e-9)
        place = pd.factorize(cell @ [_CELLS + 1, 1])[0]
    centres = centres_of(place)
    middle = pd.Series(np.hypot(*(points - centres[place]).T)).groupby(place).idxmin()
    names = both("name")[middle].tolist() if "origin_name" in cars else [""]
    if not all(names):
        corners = roads.corner_names(network, node[middle])
        corner = dict(zip(dict.fromkeys(node[middle]), corners, strict=True))
        names = [corner[at] for at in node[middle]]
        if not is_grouped:
            names = [f"{zone}, at {name}" for zone, name in zip(zones, names, strict=True)]
    return place.reshape(2, -1), [name + " and around" * is_grouped for name in names], centres


def picture_of(result: RunTables) -> Picture | None:
    """The corridors as numbered arrows over the main roads, drawn to fit them."""
    if not (corridors := corridors_of(result)):
        return None
    network = result._traffic.network
    stretch = np.array([np.cos(np.radians(network.lat.mean())), -1])
    ends = np.array([corridor.ends for corridor in corridors]) * stretch
    low, high = ends.min(axis=(0, 1)), ends.max(axis=(0, 1))
    span = np.maximum(high - low, 0.75 * (high - low).max()) * 1.25 + 1e-9
    corner, scale = (low + high - span) / 2, _SIDE / span.max()
    width, height = (span * scale).round().astype(int).tolist()

    edges = roads.backdrop(network)
    main = edges[roads.ranks_of(network)[edges] > 0]
    edges = main if 10 * main.size > edges.size else edges
    nodes = (np.column_stack([network.lon, network.lat]) * stretch - corner) * scale
    lines = np.hstack([nodes[network.edge_tail[edges]], nodes[network.edge_head[edges]]])
    is_inside = (lines > 0) & (lines < [width, height] * 2)
    is_seen = is_inside[:, 0] & is_inside[:, 1] | is_inside[:, 2] & is_inside[:, 3]
    streets = "".join(f"M{a} {b}L{c} {d}" for a, b, c, d in lines[is_seen].astype(int).tolist())

    arrows = []
    for corridor, (start, end) in zip(corridors, (ends - corner) * scale, strict=True):
        bend = (start + end) / 2 + (end - start)[::-1] * [-0.15, 0.15]  # so two ways lie apart
        path = "M{:.0f} {:.0f}Q{:.0f} {:.0f} {:.0f} {:.0f}".format(*start, *bend, *end)
        x, y = ((start + end + 2 * bend) / 4).astype(int).tolist()
        arrows.append((path, round(2 + 9 * corridor.km_to_gain / corridors[0].km_to_gain, 1), x, y))
    rows: list[tuple[str, ...]] = [
        (c.origin, c.destination, f"{c.cars:,}", formatted(c.km_to_gain, "km")) for c in corridors
    ]
    return Picture(width, height, streets, arrows, rows)
