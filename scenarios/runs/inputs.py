"""The inputs that a scenario names: its roads, its speeds, its trips and the other traffic.

Runs, studies and ``ridebid check`` all read through these functions, so they understand a file in
the same way. Only the trips depend on the seed.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bidgen import Network, Speeds, load_network
from scenarios import bundled
from scenarios.inputs import TripOptions, TripTable, place_trips
from scenarios.inputs.counts import read_counts
from scenarios.inputs.gravity import generate_commuters
from scenarios.inputs.lots import with_station_times
from scenarios.inputs.notes import Notes, listed
from scenarios.inputs.options import checked_options
from scenarios.inputs.staff import is_staff_list, read_staff
from scenarios.inputs.tables.opening import reading_for
from scenarios.inputs.travel_times import with_travel_times
from scenarios.inputs.usual_modes import with_drawn_modes
from scenarios.settings.scenario import Roads, ScenarioSettings
from simulator import Background, generate_trips

_NO_HOUR = 47  # the last of a profile: it marks the trips that have no time of their own
_MOST_SKIPPED = 0.05
_SHARED_WITH_OTHER_TRIPS = "zones", "zone_id", "zones_options", "layer", "crs", "timezone"


def background_of(
    scenario: ScenarioSettings, network: Network, speeds: Speeds | None
) -> tuple[Background, Notes]:
    """What the roads carry besides the simulated trips. No seed or policy changes it."""
    traffic, notes = scenario.traffic, Notes()
    observed_s = speeds.edge_time_s(network) if speeds else None
    if not traffic.feedback:
        return Background(observed_s), notes
    counts = traffic.counts and read_counts(
        traffic.counts, network, traffic.peak_hour_share, notes, traffic.counts_options
    )
    other_trips = traffic.other_trips and _other_trips(scenario, network, notes)
    return Background(observed_s, other_trips, counts), notes


def _other_trips(scenario: ScenarioSettings, network: Network, notes: Notes) -> pd.DataFrame:
    """Read ``traffic.other_trips`` by options of its own, in the zones of the simulated trips.

    Only car drivers count. A file without times stands for one hour's vehicles in every period,
    which is marked by a blank `departure_s`. A matrix that states a period gives its mean hour.
    """
    path, snap_m = scenario.traffic.other_trips, scenario.roads.snap_m
    assert path
    with reading_for("traffic.other_trips", path, notes) as own:
        shared = {key: getattr(scenario.trips, key) for key in _SHARED_WITH_OTHER_TRIPS}
        given = checked_options(shared | scenario.traffic.other_trips_options, TripOptions)
        options = given.model_copy(update={"profile": given.profile or (0.0,) * _NO_HOUR + (1.0,)})
        table = place_trips(path, options, network, snap_m=snap_m)
        hours = (table.period_s[1] - table.period_s[0]) / 3600 if table.period_s else 1
        if hours != 1 and not given.profile:
            options = options.model_copy(update={"scale": (given.scale or 1) / hours})
            table = place_trips(path, options, network, snap_m=snap_m)
            (own.warn if hours > 4 else own.add)(
                f"The matrix is for {hours:g} hours, so its mean hour is loaded. To load the "
                "busier hours as they are, weigh them in trips.profile"
            )
        for line in table.notes:
            if line.startswith(("Columns", "Left out", "The largest flow")):
                own.add(line.removesuffix("."))
        for line in table.warnings:
            own.warn(line.removesuffix("."))
        own.settings |= {k: v for k, v in table.settings.items() if k[6:] not in shared}
    trips = table.frame
    if "usual_mode" in trips:
        trips = trips[trips["usual_mode"] == "car_driver"]
    skipped = trips["skip_reason"][trips["skip_reason"] != ""].value_counts()
    if len(skipped):
        reasons = listed([f"{count:,} for {reason}" for reason, count in skipped.items()])
        tell = notes.warn if skipped.sum() > _MOST_SKIPPED * len(trips) else notes.add
        tell(f"Of the {len(trips):,} vehicles of {path.name}, left out {reasons}")
        for line in table.notes:
            if line.startswith("First skipped"):
                tell(f"{path.name}: {line.removesuffix('.')}")
    trips = trips.loc[trips["skip_reason"] == "", ["origin", "destination", "departure_s"]]
    if (trips["departure_s"] // 3600 == _NO_HOUR).all():
        notes.add(
            f"{path.name} has no times, so its {len(trips):,} vehicles are read as an hour's, the "
            "same in every period"
        )
        return trips.assign(departure_s=np.nan)
    notes.add(
        f"Of the {len(trips):,} vehicles of {path.name}, those count that leave at the same times "
        "of day as the simulated trips"
    )
    return trips


def warnings_on(network: Network, table: TripTable) -> list[str]:
    """Where the reading of the inputs is in doubt."""
    return [*network.warnings, *table.warnings]


def network_of(roads: Roads) -> Network:
    """Load the roads from a file, a download or the bundled city."""
    source = bundled.network() if roads.is_bundled else roads.file
    return load_network(source, place=roads.place, bbox=roads.bbox, time_of_day=roads.time_of_day)


def speeds_of(roads: Roads) -> Speeds | None:
    """Load the fitted speeds. With `None`, cars drive at the roads' free-flow speeds."""
    if isinstance(roads.speeds, Path):
        return Speeds.load(roads.speeds)
    if roads.speeds == "manhattan" or (roads.speeds is None and roads.is_bundled):
        return bundled.speeds()
    return None


def trip_table_of(scenario: ScenarioSettings, network: Network) -> TripTable:
    """The trips on the roads, whether they are read or generated.

    They come with their zones' names and, where ``[trips]`` asks for them, with drawn usual modes
    and with times by other modes than the car.
    """
    table, trips = _placed_trips(scenario, network), scenario.trips
    has_assumed_modes = scenario.generates_commuters and not trips.mode_shares
    if trips.mode_shares_by_km and (has_assumed_modes or "usual_mode" not in table.frame):
        table = with_drawn_modes(table, network, trips.mode_shares_by_km, scenario.seed)
    table = with_travel_times(table, trips, network)
    table = with_station_times(table, scenario.rides.lots, trips, network)
    if is_staff_list(table):  # Last, since it puts the sites' names in place of their zones.
        table = read_staff(table)
    if not table.zone_names:
        return table
    names = {
        f"{end}_name": table.frame[f"{end}_zone"].map(table.zone_names).fillna("")
        for end in ("origin", "destination")
    }
    return replace(table, frame=table.frame.assign(**names))


def _placed_trips(scenario: ScenarioSettings, network: Network) -> TripTable:
    if scenario.generates_trips:
        trips = generate_trips(network, scenario)
        return TripTable(trips, (f"Generated {len(trips):,} trips from the settings of [demand].",))
    snap_m, seed = scenario.roads.snap_m, scenario.seed
    if scenario.generates_commuters:
        return generate_commuters(scenario.trips, network, snap_m=snap_m, seed=seed)
    source = bundled.TRIPS if scenario.trips.file is None else scenario.trips.file
    return place_trips(source, scenario.trips, network, snap_m=snap_m, seed=seed)
