"""What a first look at a user's roads and trips shows: their country, and places for examples."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from bidgen import Network
from scenarios.inputs import TripTable
from scenarios.inputs.usual_modes import usable_trips

# Coarse outlines as longitude and latitude, drawn out to sea along the coasts. Within some tens
# of kilometres of a land border they may be wrong, so a country is only ever proposed.
_OUTLINES = {
    "us": (
        "-126 48.4, -123.2 48.3, -123 49, -95 49, -89.5 48, -84.3 46.5, -82.4 43, -82.9 42.38, "
        "-83.1 42.28, -83.1 41.9, -79 42.8, -79 43.4, -76.5 43.8, -74.8 45, -71.5 45, -69.2 47.4, "
        "-67.8 47.1, -66.8 44.6, -69 40, -79.5 31, -79.7 24.3, -83 24.3, -97.2 25.87, -99.1 26.4, "
        "-99.55 27.5, -101.4 29.8, -103.2 29, -106.5 31.76, -111 31.33, -114.8 32.5, "
        "-117.2 32.54, -121 33, -125 40",
        "-169 53, -169 72, -141 70, -141 60.3, -135 59.7, -130 55.5, -133 54.5",
        "-161 18.5, -161 22.6, -154 22.6, -154 18.5",
    ),
    "gb": (
        "-7 49.7, -1 50.3, 1.3 50.85, 2 51.4, 2 53, 0 61, -2 61, -8.7 58, -7 55.7, -5.85 55.25, "
        "-5.1 54.55, -4 54.55, -4 53.8, -5.6 53, -5.8 51.5",
    ),
    "fr": (
        "-5.3 48.6, -2 48.8, -2 49.8, 1.3 50.6, 1.7 51, 2.55 51.1, 2.8 50.72, 3.15 50.77, "
        "3.3 50.52, 4.15 50.25, 4.2 49.97, 4.85 50.1, 4.9 49.8, 5.8 49.53, 6.6 49.42, 6.8 49.2, "
        "8.2 48.97, 7.82 48.6, 7.58 47.6, 6.95 47.45, 6.1 46.6, 5.97 46.13, 6.25 46.17, 6.3 46.38, "
        "6.8 46.4, 7.05 45.9, 7.1 45.25, 6.65 45.1, 7 44.25, 7.7 44.1, 7.5 43.6, 6.3 42.8, "
        "3.2 42.43, 1.8 42.45, 1.7 42.65, -0.7 42.85, -1.78 43.35",
        "8.4 41.33, 8.4 43.1, 9.7 43.1, 9.7 41.33",
    ),
}
_MAIN_ROADS = "motorway", "trunk", "primary", "secondary"
# The side of the square cells in which workplaces are counted; a cordon is three cells wide.
_CELL_KM = 0.5
# A road counts for less by a factor of e with each so many km from the cordon.
_NEAR_KM = 2.0
_KM_PER_DEGREE = 111.2


@dataclass(frozen=True)
class RegionFacts:
    """The facts that the starting files use. Whatever could not be found is None.

    Attributes
    ----------
    country
        The preset of the country in which the roads seem to lie.
    has_commuters
        Whether the trips are journeys to work, for which a preset is meant.
    travellers
        How many trips there are in all.
    workplace, workplace_name
        The id and name of the zone in which most trips end.
    cordon
        The corners, as latitude and longitude, of a square round the densest destinations.
    main_road
        The road of the highest class with most length near that square or, where roads have no
        names, that class.
    """

    country: str | None = None
    has_commuters: bool = False
    travellers: int | None = None
    workplace: str | None = None
    workplace_name: str | None = None
    cordon: list[list[float]] | None = None
    main_road: str | None = None


def region_of(network: Network, table: TripTable | None) -> RegionFacts:
    """Look at the roads and, if they could be read, at the trips or a sample of them."""
    country = country_at(float(np.median(network.lat)), float(np.median(network.lon)))
    if table is None or (trips := usable_trips(table.frame)).empty:
        return RegionFacts(country, main_road=_main_road(network, None))
    zones = trips.get("destination_zone", pd.Series([""]))
    workplace = next(iter(zones[zones != ""].mode()), None)
    cordon = _cordon(network, trips["destination"].to_numpy())
    return RegionFacts(
        country=country,
        has_commuters=table.commuters or "usual_mode" in trips,
        travellers=round(len(trips) / table.sampled_share),
        workplace=workplace,
        workplace_name=table.zone_names.get(workplace or ""),
        cordon=cordon,
        main_road=_main_road(network, cordon),
    )


def country_at(lat: float, lon: float) -> str | None:
    """The name of the preset whose country's outline holds the point."""
    for name, outlines in _OUTLINES.items():
        for outline in outlines:
            corners = [tuple(map(float, corner.split())) for corner in outline.split(",")]
            if shapely.Polygon(corners).contains(shapely.Point(lon, lat)):
                return name
    return None


def _cordon(network: Network, destinations: np.ndarray) -> list[list[float]]:
    """The square of three by three cells in which most trips end."""
    lat, lon = network.lat[destinations], network.lon[destinations]
    height = _CELL_KM / _KM_PER_DEGREE
    width = height / np.cos(np.radians(np.median(lat)))
    cells = np.floor(np.column_stack([lat / height, lon / width]))
    steps = np.array([(north, east) for north in (-1, 0, 1) for east in (-1, 0, 1)])
    centres, ends = np.unique((cells[:, None] + steps).reshape(-1, 2), axis=0, return_counts=True)
    row, column = centres[ends.argmax()]
    return [
        [round(float((row + north) * height), 4), round(float((column + east) * width), 4)]
        for north, east in ((2, -1), (2, 2), (-1, 2), (-1, -1))
    ]


def _main_road(network: Network, cordon: list[list[float]] | None) -> str | None:
    weight = network.edge_length_m
    if cordon:
        lat, lon = np.mean(cordon, axis=0)
        east = (network.lon - lon) * np.cos(np.radians(lat))
        away_km = _KM_PER_DEGREE * np.hypot(network.lat - lat, east)
        weight = weight * np.exp(-away_km[network.edge_tail] / _NEAR_KM)
    roads = pd.DataFrame(
        {"kind": network.edge_highway, "name": network.edge_name, "weight": weight}
    )
    for kind in _MAIN_ROADS:
        of_kind = roads[roads["kind"] == kind]
        if len(of_kind):
            # An edge that joins several streets has their names with semicolons between.
            names = of_kind["name"].str.split(";").str[0]
            lengths = of_kind["weight"].groupby(names).sum().drop("", errors="ignore")
            return str(lengths.idxmax()) if len(lengths) else kind
    return None
