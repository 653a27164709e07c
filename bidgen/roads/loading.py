"""Loading roads of every kind, through a cache.

Files are recognised by their content, and the prepared network is cached under a hash of that
content. The readers and their libraries are imported only when the cache has no answer.
"""

import gc
import hashlib
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bidgen.roads.network import Network
from bidgen.roads.rules.time_of_day import TimeOfDay
from bidgen.roads.storage import DAMAGED, Arrays, cached, read_arrays
from matching import InputError

MAX_FILE_BYTES = 1_000_000_000

_GMNS_TABLES = (
    *("node", "link", "config", "geometry", "use_group", "lane", "link_tod", "lane_tod"),
    *("time_set_definition", "movement", "segment", "segment_lane", "segment_tod"),
)
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")


class _Options(NamedTuple):
    """What `load_network` was asked for. It is part of the cache's key."""

    when: TimeOfDay | None
    connected: bool


def load_network(
    source: str | PathLike[str] | Network | Any = None,
    *,
    place: str | None = None,
    bbox: Sequence[float] | None = None,
    time_of_day: str | None = None,
    connected: bool = True,
) -> Network:
    """Read roads, and keep the largest part in which a car can get anywhere from anywhere.

    Parameters
    ----------
    source
        A NetworkX graph, a `Network`, or a file: GraphML (plain or gzipped), an OpenStreetMap
        extract (``.osm``, ``.osm.bz2``, ``.osm.pbf``), a GMNS network (its folder, ``node.csv``
        or ``link.csv``), lines in a GeoPackage, shapefile or GeoJSON, or what `Network.save` wrote.
    place
        Instead, the name of an area to download from OpenStreetMap.
    bbox
        Instead, the west, south, east and north of an area to download, in degrees.
    time_of_day
        Apply the restrictions that are in force at this moment, such as ``"08:00"`` on a weekday
        or ``"Sat 14:00"``. By default none that depends on the time is applied.
    connected
        If false, keep every road that is open to cars, with its dead ends and all the connectors
        of each centroid. Such a network can be assigned, but not routed on or simulated.

    Raises
    ------
    InputError
        If the roads cannot be read or fetched, or a car cannot drive on them.
    """
    if sum(given is not None for given in (source, place, bbox)) != 1:
        raise InputError("Give the roads in one way: as a file or graph, a place, or a bbox.")
    options = _Options(None if time_of_day is None else TimeOfDay.parse(time_of_day), connected)
    if isinstance(source, Network):
        return _as_prepared(source, options)
    if isinstance(source, str | PathLike):
        with _naming(f"The roads in {source}"):
            return _from_file(Path(source).expanduser(), options)
    if source is None:
        with _naming(f"The roads of {place if bbox is None else bbox!r}"):
            return _from_download(place, None if bbox is None else _checked_box(bbox), options)
    if not hasattr(source, "is_multigraph"):
        raise InputError(f"Roads are a file or a NetworkX graph, not {type(source).__name__}.")
    with _naming("The road graph"):
        return _from_graph(source, options)


@contextmanager
def _naming(subject: str) -> Iterator[None]:
    """Put the name of the roads in front of any error about them."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject} cannot be used: {error}") from error.__cause__


def _prepared(options: _Options, read: Callable[..., Any], *what: Any) -> Network:
    """Call a reader, and assemble the network from what it found."""
    from bidgen.roads.preparing.assembly import network_of

    # Searching millions of small objects for cycles again and again takes a third of the time.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return network_of(read(*what, options.when), connected=options.connected)
    finally:
        if was_collecting:
            gc.enable()


def _as_prepared(network: Network, options: _Options) -> Network:
    """A network that was prepared before has lost its rules by time of day."""
    if options.when is None or any(str(options.when) in note for note in network.notes):
        return network
    warning = "roads.time_of_day has no effect on prepared roads. Give their original file."
    return replace(network, warnings=tuple(dict.fromkeys((*network.warnings, warning))))


def _from_graph(graph: Any, options: _Options) -> Network:
    from bidgen.roads.reading.graphs import read_graph

    return _prepared(options, read_graph, graph)


def _from_file(path: Path, options: _Options) -> Network:
    """Open a saved network, or else prepare the roads, unless the cache has them."""

    def prepare() -> Arrays:
        from bidgen.roads.reading.files import read_files

        return _prepared(options, read_files, files)._arrays()

    try:
        files = files_of(path)
        if sum(file.stat().st_size for file in files.values()) > MAX_FILE_BYTES:
            raise InputError(
                f"the file is over the limit of {MAX_FILE_BYTES // 10**6:,} MB. Cut it down to "
                "the area of your trips."
            )
        if "main" in files and _is_saved(path):
            return _as_prepared(_from_saved(path, options.connected), options)
        content = repr(({part: _digest(file) for part, file in files.items()}, options))
    except OSError as error:
        raise InputError(f"{str(error.strerror).lower()}. Check the path.") from None
    return Network._from_arrays(cached("roads", content, prepare))


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_saved(path: Path) -> bool:
    """Whether it is a zip archive, and not one of a shapefile."""
    with suppress(*DAMAGED), zipfile.ZipFile(path) as archive:
        if any(name.lower().endswith(".shp") for name in archive.namelist()):
            return False
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def _from_saved(path: Path, connected: bool) -> Network:
    """Open what `Network.save` wrote."""
    try:
        network = Network._from_arrays(read_arrays(path))
        if _is_sound(network):
            if connected and not _is_connected(network):
                raise InputError(
                    "it is not a whole network: some of its nodes cannot be reached from others, "
                    "as when it was loaded with connected=False. Give the original roads."
                )
            return network
    except InputError:
        raise
    except (*DAMAGED, TypeError):
        pass
    raise InputError(
        "it is a zip archive, but not a whole network that ridebid saved. If it holds GraphML or "
        "an extract, unpack it first."
    )


def _is_sound(network: Network) -> bool:
    """Compiled code checks no index, so a saved network's are checked here."""
    from scipy.sparse import csr_array

    count, ends = len(network.node_ids), (network.edge_tail, network.edge_head)
    ones = np.ones_like(network.edge_time_s)
    csr_array((ones, ends), shape=(count, count))  # refuses a node that is not there
    of_edges = (
        network.edge_length_m,
        network.edge_lanes,
        network.edge_capacity_per_hour,
        network.edge_min_occupancy,
    )
    return bool(
        len(network.lat) == len(network.lon) == count > 1
        and all(column.shape == ones.shape for column in of_edges)
        and (network.edge_tail != network.edge_head).all()
        and len(network.zone_ids) == len(network.zone_nodes)
        and np.isin(np.append(network.zone_nodes, network.centroids), np.arange(count)).all()
    )


def _is_connected(network: Network) -> bool:
    """Whether a lone driver can get from every node to every other."""
    from scipy.sparse import csgraph, csr_array

    count, alone = len(network.lat), network.edge_min_occupancy <= 1
    ends = network.edge_tail[alone], network.edge_head[alone]
    links = csr_array((np.ones(alone.sum()), ends), shape=(count, count))
    return bool(csgraph.connected_components(links, connection="strong")[0] == 1)


def _from_download(place: str | None, bbox: tuple[float, ...] | None, options: _Options) -> Network:
    def prepare() -> Arrays:
        from bidgen.roads.reading.download import download

        return _prepared(options, download, place, bbox)._arrays()

    return Network._from_arrays(cached("roads", repr((place, bbox, options)), prepare))


def _checked_box(bbox: Sequence[float]) -> tuple[float, ...]:
    try:
        west, south, east, north = np.asarray(bbox, dtype=float).tolist()
        in_order = -180 <= west < east <= 180 and -90 <= south < north <= 90
    except (TypeError, ValueError):
        in_order = False
    if not in_order:
        raise InputError("a bbox is four numbers in degrees: west, south, east, north.")
    return west, south, east, north


def files_of(path: Path) -> dict[str, Path]:
    """The tables of a GMNS network, by name. Or else the ``main`` file, and its companions."""
    path.stat()
    if path.is_dir() or _table_name(path) in ("node", "link"):
        return _gmns_tables(path if path.is_dir() else path.parent)
    beside = {"-wal": path.with_name(f"{path.name}-wal")}  # a GeoPackage's latest edits
    if path.suffix.lower() == ".shp":
        for suffix in (*_SHAPEFILE_PARTS, *map(str.upper, _SHAPEFILE_PARTS)):
            beside[suffix] = path.with_suffix(suffix)
    return {"main": path} | {part: file for part, file in beside.items() if file.is_file()}


def _table_name(path: Path) -> str:
    return path.stem.lower().removesuffix("s") if path.suffix.lower() == ".csv" else ""


def _gmns_tables(folder: Path) -> dict[str, Path]:
    """The GMNS tables in a folder, by name. Their files may be named in the plural."""
    # In reverse, so that node.csv comes after nodes.csv and is the one that counts.
    found = {_table_name(file): file for file in sorted(folder.iterdir(), reverse=True)}
    if missing := [f"{name}.csv" for name in ("node", "link") if name not in found]:
        raise InputError(
            f"the directory has no {' or '.join(missing)}. A GMNS network needs node.csv and "
            "link.csv side by side; for other roads, name the file itself."
        )
    return {name: found[name] for name in _GMNS_TABLES if name in found}
