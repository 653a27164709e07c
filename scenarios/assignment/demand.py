"""The demand side of an assignment: the vehicles of one hour, between nodes of the links.

There are three kinds of input. A TNTP matrix goes onto the nodes that it names. A model's matrices
of vehicles are loaded as they are, fractions included. Any other trips are read as a simulation
reads them, a car each, and those of the busiest hour are loaded. Whatever is not loaded is counted,
with its reason.
"""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bidgen import Network, VehicleClass, loading_points
from matching import InputError
from scenarios.assignment.supply import Supply
from scenarios.assignment.tntp import TntpMatrix
from scenarios.assignment.vehicle_classes import VehicleType, vehicle_types
from scenarios.inputs import TripOptions, TripTable, place_trips, read_trips
from scenarios.inputs.notes import Floats, Notes, clock_text, listed
from scenarios.inputs.places import Nodes
from scenarios.inputs.small_tables import Matrix, read_matrix
from scenarios.inputs.tables.columns import ENDS
from scenarios.settings.scenario import ScenarioSettings

_HOUR_S, _STEP_S = 3600, 900
_PLACEHOLDER_PROFILE = (0.0,) * 47 + (1.0,)  # gives a matrix with no times one hour for all trips
_MOST_SKIPPED = 0.05  # the share of the trips that may be lost without a warning
_MOST_PIECES = 2_000_000  # into which matrices are cut, to spread them over their zones' nodes
_CARS = "cars"
_WITHIN_A_ZONE, _NO_ROUTE = "within one zone", "no route"
_OFF_THE_LINKS = "unknown node", "unknown zone"
_COUNT_OF_VEHICLES = re.compile(r"(?i)trips|volume|flow|demand|vehicles")
_ONE_HOUR = (
    "The matrix has no times, so all its trips are loaded in one hour. If they are a day's or a "
    "longer peak's, set trips.profile or traffic.period_hours."
)


@dataclass(kw_only=True)
class HourlyDemand:
    """The vehicles to load, and what was assumed of them.

    Attributes
    ----------
    classes
        The trips of each class of vehicle, by its name. Most inputs have only one.
    types
        What is known of each class beyond its trips. A plain car needs no entry.
    left_out
        The input's trips that are not among the vehicles, by the reason.
    by_id
        Whether the trips name the network's own nodes or zones, and not places on the map.
    """

    classes: dict[str, VehicleClass]
    types: dict[str, VehicleType] = field(default_factory=dict)
    left_out: dict[str, float]
    by_id: bool
    notes: list[str]
    warnings: list[str]

    @property
    def vehicles(self) -> float:
        return float(sum(trips.vehicles.sum() for trips in self.classes.values()))


def demand_of(
    settings: ScenarioSettings, supply: Supply, tntp: TntpMatrix | None, *, connected: bool
) -> HourlyDemand:
    """Read the trips, put them on the links, and scale them to an hour's flow.

    Unless the roads are `connected`, some trips may have no route. They are left out, and counted.
    """
    if tntp:
        demand = _of_tntp(settings, supply, tntp)
    else:
        demand = _of_matrices(settings, supply) or _of_trips(settings, supply)
    if not connected:
        _leave_out_without_route(demand, supply)
    traffic = settings.traffic
    if traffic.period_hours:
        demand.notes.append(f"The trips are spread evenly over {traffic.period_hours:g} h.")
    if traffic.demand_factor != 1:
        demand.notes.append(f"Each trip stands for {traffic.demand_factor:g} vehicles.")
    for name, trips in demand.classes.items():
        kind = demand.types.get(name, VehicleType())
        demand.classes[name] = replace(
            trips,
            vehicles=trips.vehicles * traffic.demand_factor / (traffic.period_hours or 1),
            allowed=supply.allowed(kind.occupancy),
            fixed_cost=supply.fixed_cost,
            car_equivalent=kind.car_equivalent,
        )
    drive_alone = all(kind.occupancy == 1 for kind in demand.types.values())
    if drive_alone and (empty := np.count_nonzero(~supply.allowed(1))):
        demand.notes.append(f"Everyone drives alone, so {empty:,} carpool edges stay empty.")
    if supply.network and connected and not tntp and not (demand.by_id and supply.has_zones):
        _gather(demand, supply, traffic.loading_points)
    return demand


def loses_many(demand: HourlyDemand) -> bool:
    """Whether many of the trips name nodes or zones that the roads lack."""
    lost = sum(demand.left_out.get(reason, 0) for reason in _OFF_THE_LINKS)
    return demand.by_id and lost > _MOST_SKIPPED * (lost + demand.vehicles)


def _leave_out_without_route(demand: HourlyDemand, supply: Supply) -> None:
    """Take the trips that have no route out of the `demand`, and warn of them."""
    ids, lost = supply.links.node_ids, 0.0
    pairs: dict[str, None] = {}
    for name, trips in demand.classes.items():
        occupancy = demand.types.get(name, VehicleType()).occupancy
        kept = supply.has_route(trips.origin, trips.destination, occupancy)
        ends = zip(ids[trips.origin[~kept]], ids[trips.destination[~kept]], strict=True)
        pairs |= dict.fromkeys(f"{start} to {end}" for start, end in ends)
        lost += trips.vehicles[~kept].sum()
        demand.classes[name] = VehicleClass(
            trips.origin[kept], trips.destination[kept], trips.vehicles[kept]
        )
    cause = f"no route leads from node {listed(list(pairs))}. Check the links' directions."
    if not demand.vehicles:
        raise InputError(f"No trip can be loaded, since {cause}")
    if lost:
        demand.left_out[_NO_ROUTE] = float(lost)
        demand.warnings.append(f"{lost:,.6g} trips are left out, since {cause}")


def _gather(demand: HourlyDemand, supply: Supply, count: int) -> None:
    """Move the trips' ends onto about `count` loading points, and say how far they went."""
    from pyproj import Geod

    assert supply.network
    given = list(demand.classes.values())
    point_of = loading_points(supply.network, supply.links, given, count)
    demand.classes = {name: trips.gathered(point_of) for name, trips in demand.classes.items()}
    old, new = (
        np.concatenate([end for trips in classes for end in (trips.origin, trips.destination)])
        for classes in (given, demand.classes.values())
    )
    if (old != new).any():
        lat, lon = supply.network.lat, supply.network.lon
        moved_m = Geod(ellps="WGS84").inv(lon[old], lat[old], lon[new], lat[new])[2]
        demand.notes.append(
            f"The trips' ends are gathered from {len(np.unique(old)):,} nodes onto "
            f"{len(np.unique(new[old != new])):,} points, {moved_m.mean():,.0f} m away on "
            "average, so side streets' flows are rough (traffic.loading_points)."
        )


def _of_tntp(settings: ScenarioSettings, supply: Supply, matrix: TntpMatrix) -> HourlyDemand:
    """A TNTP matrix, whose zones are nodes unless the network has them as zones of its own."""
    for key, value in TripOptions():
        if getattr(settings.trips, key) != value:
            raise InputError(f"trips.{key} has no effect on a TNTP matrix. Leave it unset.")
    if settings.traffic.car_equivalents:
        raise InputError("traffic.car_equivalents has no effect on a TNTP matrix. Leave it unset.")
    ids = np.union1d(matrix.origin, matrix.destination)
    zones = matrix.header.get("NUMBER OF ZONES", supply.zones)
    is_counted_from_one = _counts_zones_from_one(supply)
    extra = [str(zone) for zone in ids[ids > (supply.zones or np.inf)]]
    beyond = f", and these are only in the matrix: {listed(extra, 10)}" if extra else ""
    if is_counted_from_one and zones != supply.zones:
        raise InputError(
            f"The zones differ: the matrix has {zones:,.0f} and the network {supply.zones:,.0f}"
            f"{beyond}. Give the files of one network, or mend <NUMBER OF ZONES>."
        )
    if supply.network and (supply.network.nodes_in_zones(ids) >= 0).all():
        origin, destination = map(
            supply.network.nodes_in_zones, (matrix.origin, matrix.destination)
        )
    else:
        origin, destination = _nodes(supply, matrix.origin, matrix.destination)
    if is_counted_from_one and extra and len(supply.links.node_ids) > (zones or 0):
        raise InputError(
            f"The network has {zones:,.0f} zones{beyond}. Mend the matrix, or <NUMBER OF ZONES>."
        )
    stays = origin == destination
    if stays.all():
        raise InputError(f"{settings.trips.file} holds no trips from one zone to another.")
    return HourlyDemand(
        classes={_CARS: VehicleClass(origin[~stays], destination[~stays], matrix.vehicles[~stays])},
        left_out={_WITHIN_A_ZONE: float(matrix.vehicles[stays].sum())} if stays.any() else {},
        by_id=True,
        notes=["The matrix is read as vehicles in the period that the capacities are for."],
        warnings=list(matrix.warnings),
    )


def _counts_zones_from_one(supply: Supply) -> bool:
    """Whether a TNTP network's zones are its nodes 1, 2, 3 and so on, as the format intends.

    Networks that were exported from other programs keep their own numbers, and their count of
    zones then says nothing of which numbers a matrix may use.
    """
    if not supply.zones:
        return False
    ids = supply.links.node_ids
    numbered = np.count_nonzero(ids <= supply.zones)
    is_every_node_a_zone = len(ids) <= supply.zones
    return bool(numbered == len(ids) if is_every_node_a_zone else numbered > supply.zones / 2)


def _nodes(supply: Supply, *ends: NDArray[np.generic]) -> list[Nodes]:
    """The nodes that origins and destinations name. An id that no link has is refused."""
    ids = np.concatenate(ends)
    nodes = supply.locate(ids)
    if (nodes < 0).any():
        names = [str(name) or "(blank)" for name in np.unique(ids[nodes < 0])]
        raise InputError(
            f"These zones have trips, but no link begins or ends at them: {listed(names, 10)}. "
            "Give trips between the network's own node numbers."
        )
    return np.split(nodes, 2)


def _of_matrices(settings: ScenarioSettings, supply: Supply) -> HourlyDemand | None:
    """A model's matrices of vehicles, unrounded. Returns None for trips of any other kind.

    They are classes of vehicle, or one matrix that states a period of over an hour or goes by the
    network's own zones.
    """
    trips, named, notes = settings.trips, settings.traffic.car_equivalents, Notes()
    if not named and (trips.modes or trips.columns.get("trips")):
        return None
    try:
        matrix = read_matrix(trips.file, trips, notes, setting="trips", counts=True)
    except InputError:
        if named:
            raise
        return None  # If it is no other kind of trips either, their reader will say why.
    types = vehicle_types(matrix.cells, named, notes)
    choosing = [key for key in ("sample", "start", "end") if getattr(trips, key) is not None]
    if types and choosing:
        raise InputError(
            f"trips.{choosing[0]} has no effect on classes of vehicle. Leave it unset."
        )
    if not types:
        name, *others = matrix.cells.columns.drop(["origin", "destination"]).tolist() or [""]
        is_modelled = _hours(matrix) > 1 or (supply.has_zones and trips.zones is None)
        is_plain = not others and _COUNT_OF_VEHICLES.fullmatch(name) and not trips.mode_shares
        if choosing or trips.profile or not is_modelled or not is_plain:
            return None
        types = {name: VehicleType()}
    counts = matrix.cells[list(types)].fillna(0)
    if (counts < 0).any(axis=None):
        raise InputError(f"{trips.file} has a negative number of vehicles. Give 0 or more.")

    used = counts.any(axis="columns")
    placed = _place_cells(settings, supply, matrix, counts.sum(axis="columns")[used], notes)
    counts = counts.loc[placed["cell"]].mul(placed["share"].to_numpy(), axis="index")
    vehicles, reasons = counts.sum(axis="columns").to_numpy(), placed["skip_reason"].to_numpy()
    left_out: dict[str, float] = pd.Series(vehicles).groupby(reasons).sum().to_dict()
    usable = left_out.pop("", 0.0)
    if not usable:
        raise InputError("No trip that is loaded leads from one zone to another.")
    if (lost := sum(left_out.values()) - left_out.get(_WITHIN_A_ZONE, 0)) > _MOST_SKIPPED * (
        lost + usable
    ):
        notes.warn(f"The flows are too low, since {lost:,.0f} trips were skipped")
    share = _busiest_share(settings, matrix, notes)
    left_out["outside the busiest hour"] = usable * (1 - share)
    loaded = reasons == ""
    ends = [placed[end].to_numpy(np.int64)[loaded] for end in ENDS]
    return HourlyDemand(
        classes={
            name: VehicleClass(ends[0], ends[1], share * counts[name].to_numpy()[loaded])
            for name in types
        },
        types=types,
        left_out={reason: float(trips) for reason, trips in left_out.items() if trips},
        by_id=trips.zones is None,
        notes=list(notes.lines()),
        warnings=list(notes.warnings()),
    )


def _hours(matrix: Matrix) -> float:
    """The length of the period that a matrix states, or 0."""
    return (matrix.period_s[1] - matrix.period_s[0]) / _HOUR_S if matrix.period_s else 0.0


def _busiest_share(settings: ScenarioSettings, matrix: Matrix, notes: Notes) -> float:
    """The share of a matrix's trips that leave in its busiest hour."""
    profile, hours = settings.trips.profile, _hours(matrix)
    if settings.traffic.period_hours:
        return 1.0
    if profile:
        notes.add(f"The busiest hour of trips.profile is loaded, from {np.argmax(profile):02}:00")
        return max(profile) / sum(profile)
    if not hours:
        notes.warn(_ONE_HOUR.removesuffix("."))
    elif hours > 1:
        (notes.warn if hours > 4 else notes.add)(
            f"The matrix is for {hours:g} hours, and one of them is loaded. Its trips leave "
            "evenly, so the busiest hour has no peak. Weigh the hours with trips.profile"
        )
    return 1 / max(hours, 1)


def _place_cells(
    settings: ScenarioSettings, supply: Supply, matrix: Matrix, vehicles: pd.Series, notes: Notes
) -> pd.DataFrame:
    """Put the cells that have `vehicles` on nodes.

    Returns a row for each piece of a ``cell``, with its ``share`` of it, its ``origin`` and
    ``destination`` and any ``skip_reason``. A cell between two centroids is one piece. Where a zone
    has many nodes, a cell is cut into pieces of about one vehicle, each drawn as a trip would be.
    """
    network, cells = supply.network, matrix.cells.loc[vehicles.index]
    zoned = None if matrix.by_node else network
    in_areas = zoned is not None and settings.trips.zones is not None
    pieces = np.ones(len(cells), np.int64)
    if in_areas or (zoned and len(set(zoned.zone_ids)) < len(zoned.zone_ids)):
        size = max(1.0, vehicles.sum() / _MOST_PIECES)
        pieces = np.ceil(vehicles.to_numpy() / size).astype(np.int64)
    ids = [cells[end].to_numpy(object).repeat(pieces) for end in ENDS]
    if network is None:
        placed = pd.DataFrame(dict(zip(ENDS, _nodes(supply, *ids), strict=True)))
        placed["skip_reason"] = ""
    elif in_areas:
        placed = _in_areas(settings, network, ids, notes)
    else:
        placed = _on_own_nodes(settings, supply, ids, notes, by_node=matrix.by_node)
    stays = (placed["origin"] == placed["destination"]) & (placed["origin"] >= 0)
    placed.loc[stays, "skip_reason"] = _WITHIN_A_ZONE
    return placed.assign(cell=cells.index.repeat(pieces), share=1 / pieces.repeat(pieces))


def _on_own_nodes(
    settings: ScenarioSettings,
    supply: Supply,
    ids: list[NDArray[np.generic]],
    notes: Notes,
    *,
    by_node: bool,
) -> pd.DataFrame:
    """Find the ends that are given as the network's own nodes, or as its own zones."""
    assert supply.network
    ends, kind = np.concatenate(ids), "node" if by_node else "zone"
    if by_node:
        nodes = supply.locate(ends)
    elif supply.has_zones:
        draws = np.random.default_rng([settings.seed, *b"zones"]).random(len(ends))
        nodes = supply.network.nodes_in_zones(ends, draws)
    else:
        raise InputError(
            "The trips are given by zone, and the roads have no zones of their own. Set "
            "trips.zones to a file of the zones' polygons."
        )
    origin, destination = np.split(nodes, 2)
    is_lost = (origin < 0) | (destination < 0)
    lacking = f"The roads have no {kind} {listed(pd.unique(ends[nodes < 0]).tolist(), 20)}"
    if is_lost.all():
        raise InputError(f"{lacking}, so no trip can be loaded. Give the files of one model.")
    if is_lost.any():
        notes.add(lacking)
    reasons = np.where(is_lost, f"unknown {kind}", "")
    return pd.DataFrame({"origin": origin, "destination": destination, "skip_reason": reasons})


def _in_areas(
    settings: ScenarioSettings, network: Network, ids: list[NDArray[np.generic]], notes: Notes
) -> pd.DataFrame:
    """Draw the ends within the polygons of ``trips.zones``, as a simulation draws its trips'."""
    of_places = ("zone", "homes", "jobs", "crs", "encoding")
    keys = [key for key in TripOptions.model_fields if key.startswith(of_places)]
    options = TripOptions.model_validate({key: getattr(settings.trips, key) for key in keys})
    frame = pd.DataFrame({"origin_zone": ids[0], "destination_zone": ids[1]})
    frame["departure"] = pd.Timedelta(hours=8)  # Any time will do.
    table = place_trips(frame, options, network, snap_m=settings.roads.snap_m, seed=settings.seed)
    for warning in table.warnings:
        notes.warn(warning.removesuffix("."))
    for note in table.notes:
        if note.startswith("Zones"):
            notes.add(note.removesuffix("."))
    return table.frame[[*ENDS, "skip_reason"]].copy()


def _of_trips(settings: ScenarioSettings, supply: Supply) -> HourlyDemand:
    """A car for each trip, or each car driver, of the busiest hour. A sample is scaled up."""
    table, warnings = _read(settings, supply)
    trips, notes = table.frame, list(table.notes)
    warnings += table.warnings
    reasons = trips["skip_reason"].astype("str")
    if "usual_mode" in trips:
        reasons = reasons.mask(trips["usual_mode"] != "car_driver", "not a car's driver")
        notes.append("Only those who usually drive are vehicles.")
    else:
        notes.append("Each trip is one car, whatever its role.")
    usable = (reasons == "").to_numpy()
    if not usable.any():
        raise InputError("None of the usable trips is a car driver's. Check trips.modes.")
    skipped = (reasons != "") & (reasons == trips["skip_reason"])
    if skipped.sum() > _MOST_SKIPPED * (skipped.sum() + usable.sum()):
        warnings.append(f"The flows are too low, since {skipped.sum():,} trips were skipped.")
    if (each := 1 / table.sampled_share) > 1:
        notes = [note for note in notes if not note.startswith("Every total is for this sample")]
        notes.append(
            f"Each trip of the sample is loaded as {each:,.3g} cars, so totals are everyone's."
        )
    if settings.traffic.period_hours is None:
        departure_s = trips["departure_s"].to_numpy()
        first_s = _busiest_hour(departure_s[usable])
        outside = (departure_s < first_s) | (departure_s >= first_s + _HOUR_S)
        reasons = reasons.mask(usable & outside, "outside the busiest hour")
        if (usable & outside).any():
            notes.append(
                f"The busiest hour is loaded: departures from {_clock(table, first_s)}. Choose "
                "another with trips.start and trips.end, or all with traffic.period_hours."
            )
    trips = trips[reasons == ""]
    if supply.network:
        origin, destination = trips["origin"].to_numpy(), trips["destination"].to_numpy()
    else:
        origin, destination = _nodes(supply, _ids(trips, "origin"), _ids(trips, "destination"))
    moves = origin != destination
    if not moves.any():
        raise InputError("No trip that is loaded leads from one zone to another.")
    reasons[trips.index[~moves]] = _WITHIN_A_ZONE
    notes.append("There is no traffic but these trips (traffic.demand_factor).")
    left_out = reasons[reasons != ""].value_counts()
    vehicles = VehicleClass(origin[moves], destination[moves], np.full(moves.sum(), each))
    return HourlyDemand(
        classes={_CARS: vehicles},
        left_out=(left_out * each if each > 1 else left_out).to_dict(),
        by_id=settings.trips.zones is None and bool(trips["origin_lat"].isna().all()),
        notes=notes,
        warnings=warnings,
    )


def _read(settings: ScenarioSettings, supply: Supply) -> tuple[TripTable, list[str]]:
    """Read the trips, with any warning about their times.

    A simulation spreads a matrix over a morning, but one that is assigned is usually an hour's.
    """

    def read(options: TripOptions) -> TripTable:
        source, seed = settings.trips.file, settings.seed
        if supply.network is None:
            return read_trips(source, options, seed=seed)
        return place_trips(source, options, supply.network, snap_m=settings.roads.snap_m, seed=seed)

    if settings.trips.profile or settings.trips.start or settings.trips.end:
        return read(settings.trips), []
    table = read(settings.trips.model_copy(update={"profile": _PLACEHOLDER_PROFILE}))
    # A census's commuters have a morning peak by default, and a matrix's own period counts.
    if table.period_s or (not table.has_times and "usual_mode" in table.frame):
        return read(settings.trips), []
    if table.has_times:
        notes = tuple(note for note in table.notes if not note.startswith("trips.profile"))
        return replace(table, notes=notes), []
    return table, [] if settings.traffic.period_hours else [_ONE_HOUR]


def _ids(trips: pd.DataFrame, end: str) -> NDArray[np.generic]:
    nodes = trips[f"{end}_node"]
    return np.asarray(nodes.mask(nodes == "", trips[f"{end}_zone"]), object)


def _busiest_hour(departure_s: Floats) -> float:
    """Its start: on a quarter of an hour, unless all trips fit into one hour."""
    if np.ptp(departure_s) < _HOUR_S:
        return float(departure_s.min())
    ordered = np.sort(departure_s)
    starts = np.unique(ordered // _STEP_S) * _STEP_S
    counts = np.searchsorted(ordered, starts + _HOUR_S) - np.searchsorted(ordered, starts)
    return float(starts[counts.argmax()])


def _clock(table: TripTable, time_s: float) -> str:
    if table.first_day:
        return f"{pd.Timestamp(table.first_day) + pd.Timedelta(seconds=time_s):%Y-%m-%d %H:%M}"
    return clock_text(time_s)
