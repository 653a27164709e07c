"""Who gains, by place: the map of zones, their names, and a sentence on the best and the worst.

A gain here is that of the mean trip from a zone, in money or in time, beside the baseline.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely

from scenarios.report import roads
from scenarios.report.charts import values
from scenarios.report.page import ReportSection
from scenarios.report.study.selection import foremost
from scenarios.report.wording import currency_of, formatted
from scenarios.tables.study import StudyTables

MEASURES = {
    "money": ["money", "money_low", "money_high"],
    "time": ["time_s", "time_low_s", "time_high_s"],
}
ROLES = {"all": "Everyone", "driver": "Drivers", "passenger": "Passengers", "either": "Either role"}

_FEWEST_TRIPS = 20  # for a zone to be named on the first pages
_MOST_ROWS = 80_000
_MOST_OUTLINE_POINTS = 150_000


def scale_of(rows: pd.DataFrame, measure: str) -> float:
    """The gain that takes the strongest colour. A few thinly travelled zones may lie beyond."""
    sizes = rows[MEASURES[measure][0]].to_numpy(float)
    if not sizes.any():
        return 1.0
    weights = rows["trips"].to_numpy(float)[sizes != 0]
    most = np.quantile(abs(sizes[sizes != 0]), 0.9, weights=weights, method="inverted_cdf")
    return float(f"{most:.2g}")


def group_names(study: StudyTables) -> dict[str, str]:
    """What to call each role. A folder whose table does not name its groups has the plain roles."""
    table = study.gains_by_role
    names = dict(zip(table["role"], table.get("group", table["role"].map(ROLES)), strict=True))
    return {role: names[role] for role in ROLES if role in names}


def zone_names(study: StudyTables) -> dict[str, str]:
    """By their ids. Where a zone has no name, or only a numbered one, its main road is added."""
    zones, network = study.zones, study._network
    names = zones.get("name", zones["zone"]).fillna("").astype(str)
    names = names.where(names != "", zones["zone"]).reset_index(drop=True)
    edges = np.flatnonzero(network.edge_name != "")
    tails = network.edge_tail[edges]
    starts = shapely.STRtree(shapely.points(network.lon[tails], network.lat[tails]))
    zone, inside = starts.query(zones.geometry.to_numpy(), predicate="intersects")
    # A metre of a main road counts for more than many metres of a back street.
    weight = (network.edge_length_m * 4.0 ** roads.ranks_of(network))[edges[inside]]
    road = [name.partition(";")[0] for name in network.edge_name[edges[inside]]]
    lengths = pd.Series(weight).groupby([zone, road]).sum().sort_values(kind="stable")
    main = dict(lengths.index.tolist())
    return {
        key: f"{name}, around {main[at]}" if at in main and name[-1:].isdigit() else name
        for at, (key, name) in enumerate(zip(zones["zone"], names, strict=True))
    }


def zones_sentence(study: StudyTables, variant: str) -> Iterator[str]:
    """Name the zones whose trips save most and pay most, among those where that is not chance."""
    rows = study.gains_by_zone
    rows = rows[(rows["variant"] == variant) & (rows["role"] == "all")]
    rows = rows[rows["trips"] >= _FEWEST_TRIPS].set_index("zone")
    sure = rows["money"][~(rows["money_low"] * rows["money_high"] <= 0)].round(2)
    names, said = zone_names(study), []
    for words, amounts in ("saves the most", sure[sure > 0]), ("pays the most", -sure[sure < 0]):
        if len(amounts) and len(rows) > 1:
            place = names.get(amounts.idxmax(), amounts.idxmax())
            money = formatted(amounts.max(), "money", currency_of(study.baseline))
            more = " more" * words.startswith("pays")
            said.append(f"from {place}{',' * (', ' in place)} {words} ({money}{more})")
    if said:
        yield f"Beside the baseline, the average trip {', and one '.join(said)}."


def gains_section(
    study: StudyTables, most_variants: int, leader: str | None
) -> ReportSection | None:
    """The map, which opens on the leading option."""
    if not study.variants:
        return None
    data = _map_data(study, most_variants)
    return ReportSection(
        id="gains",
        title="Who gains, by where they set out",
        link="Places",
        lead="What the average trip saves beside the baseline, shared or not, by the zone where "
        f"it begins. A way home counts in the home zone. {data['note']}",
        template="gains.html",
        content={"gains": data, "leader": leader, "currency": currency_of(study.baseline)},
        scripts=("roads.js", "gains.js") if data["variants"] else (),
        data=data,
    )


def _map_data(study: StudyTables, most_variants: int) -> dict[str, Any]:
    """What gains.js reads. All variants share one scale of colours, so that they compare."""
    by_role, by_zone = study.gains_by_role, study.gains_by_zone
    rows_each = max(by_zone["variant"].value_counts(), default=1)
    variants, note = foremost(study, min(most_variants, max(1, _MOST_ROWS // rows_each)))
    variants = list(filter(set(by_role["variant"]).__contains__, variants))
    by_role, by_zone = (table[table["variant"].isin(variants)] for table in (by_role, by_zone))
    zones = pd.Index([*study.zones["zone"], *by_zone["zone"]]).unique()
    roles, names = group_names(study), zone_names(study)
    return {
        "note": note,
        "has_intervals": study.replications > 1,
        "variants": variants,
        "roles": list(roles.items()),
        "zones": [names.get(zone, zone) for zone in zones],
        "outlines": _outlines(study.zones.geometry.to_numpy()),
        "roads": roads.packed(study._network, roads.backdrop(study._network)),
        "scales": {
            role: {name: scale_of(by_zone[by_zone["role"] == role], name) for name in MEASURES}
            for role in roles
        },
        "by_role": _columns(by_role, variants),
        "by_zone": _columns(by_zone, variants)
        | {"zone": zones.get_indexer(by_zone["zone"]).tolist()},
    }


def _columns(gains: pd.DataFrame, variants: list[str]) -> dict[str, list[Any]]:
    return {
        "variant": pd.Index(variants).get_indexer(gains["variant"]).tolist(),
        "role": gains["role"].tolist(),
        "trips": values(gains["trips"]),
        **{
            name + end: values(gains[column])
            for name, columns in MEASURES.items()
            for end, column in zip(("", "_low", "_high"), columns, strict=True)
        },
    }


def _outlines(shapes: np.ndarray) -> list[dict[str, Any]]:
    """GeoJSON geometries to about a metre, or as much coarser as keeps the page small."""
    for tolerance in 1e-5 * 3.0 ** np.arange(8):
        simpler = shapely.simplify(shapes, tolerance)
        if shapely.get_num_coordinates(simpler).sum() <= _MOST_OUTLINE_POINTS:
            break
    return [s.__geo_interface__ for s in shapely.transform(simpler, lambda at: at.round(5))]
