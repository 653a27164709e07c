"""Car parks, stations and vans in a run's report: their use, their catchments and their routes."""

import numpy as np
import pandas as pd
import shapely

from scenarios.report.charts import BLUE, CORAL, VIOLET, clock
from scenarios.report.page import ReportSection
from scenarios.report.run.replay import Feature, MapLayer, legs_of, nodes_of, paths_of
from scenarios.report.tables import TextTable
from scenarios.report.wording import counted, currency_of, formatted, span_of
from scenarios.tables.run import RunTables
from simulator import Lot, lot_nodes

_MOST_VANS = 200  # drawn and listed


def _open_lots(result: RunTables) -> list[Lot]:
    rides = result.settings["rides"]
    return [Lot(**lot) for lot in rides.get("lots", [])[: rides.get("lots_open")]]


def _users(result: RunTables, lot: Lot) -> pd.DataFrame:
    return result.trips[result.trips["lot"].astype("str") == lot.name]


def _most_cars(users: pd.DataFrame) -> int:
    """The most that stand at a lot at once. With no way home in the run, they all stay."""
    cars = users[users["lot_by"] == "car"]
    comes = (cars["lot_end"] == "start").to_numpy()
    time_s = np.where(comes, cars["departed_s"] + cars["lot_s"], cars["arrived_s"] - cars["lot_s"])
    return int(np.where(comes, 1, -1)[time_s.argsort()].cumsum().max(initial=0))


def _vans_to_work(result: RunTables) -> pd.DataFrame:
    """The vans' rides on the way out, each with its driver's `weekday`, if there is one."""
    if "van" not in result.rides:
        return result.rides[:0]
    trips = result.trips[(result.trips["rode_as"] == "driver") & (result.trips["leg"] == "out")]
    weekday = trips.get("weekday", pd.Series("", trips.index)).set_axis(trips["ride_id"])
    vans = result.rides[result.rides["van"].notna() & result.rides["ride_id"].isin(weekday.index)]
    return vans.assign(weekday=vans["ride_id"].map(weekday)).head(_MOST_VANS)


def _van_name(van: pd.Series) -> str:
    return f"Van {van['van']:.0f}" + f", {van['weekday']}" * bool(van["weekday"])


def lot_sentences(result: RunTables) -> list[str]:
    """What the lots and the vans were used for, and what they cost."""
    summary, found = result.summary, []
    span, currency = span_of(summary), currency_of(result.settings)
    if _open_lots(result):
        found.append(
            f"In the {span}, {counted(summary['lot_riders'], 'trip')} to work went by way of a "
            f"lot: {summary['lot_cars']:,} left a car there, and {summary['riders_to_transit']:,} "
            "went on by public transport. The lots cost "
            f"{formatted(summary['lot_cost'], 'money', currency)}."
        )
    if (count := result.settings.get("vans", {}).get("count")) and not summary["vans"]:
        found.append(
            f"With {counted(count, 'van')} on offer, none ran: too few people go the same way at "
            "the same hours, or they gain more in cars."
        )
    elif count:
        cost, subsidy = (
            formatted(summary[name], "money", currency) for name in ("van_cost", "van_subsidy")
        )
        found.append(
            f"Vans went to work and back {counted(summary['vans'], 'time')}, with "
            f"{counted(summary['van_riders'], 'rider')} in all. They cost {cost}, of which the "
            f"employer paid {subsidy}."
        )
    return found


def lots_section(result: RunTables) -> ReportSection | None:
    """Each lot's use against its spaces, and each van's load. It names no person or street."""
    if not (sentences := lot_sentences(result)):
        return None
    tables, share, rows = [], result.summary.get("sampled_share") or 1, []
    for lot in _open_lots(result):
        users = _users(result, lot)
        by = users["lot_by"][users["leg"] == "out"].value_counts()
        counts = [np.ceil(lot.spaces * share), _most_cars(users)]
        counts += [by.get(mode, 0) for mode in ("car", "walk", "transit")]
        rows.append([lot.name, *(f"{count:,.0f}" for count in counts)])
    if rows:
        header = (
            "Lot",
            "Spaces",
            "Most cars at once",
            "Came by car",
            "On foot",
            "Went on by transit",
        )
        caption = (
            "Trips to work. Some of these people would have shared from their door if there were "
            "no lot, so a study against a baseline without lots tells what they add."
        )
        tables.append(TextTable(header, rows, caption, "lots"))
    if len(vans := _vans_to_work(result)):
        rows = [
            [_van_name(van), clock(van["arrived_s"]), f"{van['passengers']:,}", f"{van['km']:,.1f}"]
            for _, van in vans.iterrows()
        ]
        caption = "Each takes the same people home."
        if result.summary["vans"] > len(vans):
            caption += f" These are the first {len(vans):,}, and rides.csv has them all."
        tables.append(TextTable(("Van", "At work", "Riders", "km each way"), rows, caption, "vans"))
    return ReportSection(
        id="lots",
        title="Car parks to meet at, and vans",
        link="Lots and vans",
        lead=" ".join(sentences),
        template="lots.html",
        content={"tables": tables},
    )


def lot_layers(result: RunTables) -> list[MapLayer]:
    """Each lot, the outline around it and its users' homes, and each van's way to work."""
    network, lots = result._traffic.network, _open_lots(result)
    places, catchments, routes = [], [], []
    for lot, node in zip(lots, lot_nodes(lots, network).tolist(), strict=True):
        users = _users(result, lot)
        homes = nodes_of(network, users["origin_node"][users["leg"] == "out"])
        text = (
            f"{counted(homes.size, 'trip')} to work; at most {counted(_most_cars(users), 'car')}."
        )
        nodes = np.append(node, homes)
        points = np.column_stack((network.lat[nodes], network.lon[nodes])).round(5)
        places.append(Feature(points[:1].tolist(), lot.name, text))
        outline = shapely.get_coordinates(shapely.MultiPoint(points).convex_hull)
        if len(outline) > 1:
            catchments.append(Feature(outline.tolist(), f"Catchment of {lot.name}", text))
    if len(vans := _vans_to_work(result)):
        legs = legs_of(result)
        for _, van in vans.iterrows():
            edges = np.concatenate(paths_of(legs[legs["car"] == van["ride_id"]], result._traffic))
            nodes = np.append(network.edge_tail[edges[:1]], network.edge_head[edges])
            points = np.column_stack((network.lat[nodes], network.lon[nodes])).round(5)
            text = f"{counted(van['passengers'], 'rider')}, at work at {clock(van['arrived_s'])}."
            routes.append(Feature(points.tolist(), _van_name(van), text))
    layers = [
        MapLayer("Catchments of the lots", BLUE, catchments),
        MapLayer("Vans’ routes", CORAL, routes),
        MapLayer("Lots and stations", VIOLET, places),
    ]
    return [layer for layer in layers if layer.features]
