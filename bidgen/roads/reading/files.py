"""Reading a file of roads by what it holds, whatever it is called."""

import bz2
import codecs
import gzip
import io
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from bidgen.roads.preparing.source import Source
from bidgen.roads.reading.extracts import read_extract
from bidgen.roads.reading.gmns import read_gmns
from bidgen.roads.reading.graphs import read_graph, read_graphml
from bidgen.roads.rules.time_of_day import TimeOfDay
from matching import InputError

MAX_UNPACKED_BYTES = 1_000_000_000

_UNKNOWN_KIND = (
    "it is not a road graph that ridebid reads. Give GraphML as OSMnx saves it, an "
    "OpenStreetMap extract (.osm, .osm.bz2 or .osm.pbf), a GMNS network's node.csv and link.csv, "
    "or lines in a GeoPackage, shapefile or GeoJSON."
)
# A GeoPackage, a shapefile, a zipped one, and GeoJSON.
_STARTS_OF_LINES = b"SQLite format 3", b"\x00\x00\x27\x0a", b"PK", b"{"


def read_files(files: Mapping[str, Path], when: TimeOfDay | None) -> Source:
    """Read the files of one network: GMNS tables by name, or else the ``main`` file."""
    if "main" not in files:
        return read_gmns(files, when)
    with files["main"].open("rb") as file:
        start = file.read(1000).removeprefix(codecs.BOM_UTF8).lstrip()
    if start.startswith(_STARTS_OF_LINES):
        if b'"osm3s"' in start:
            raise InputError("it is Overpass's JSON. Ask for XML instead, with [out:xml].")
        from bidgen.roads.reading.lines import read_lines  # GeoPandas is slow to import

        return read_lines(files["main"].resolve(), when)
    content = _unpacked(files["main"])
    if not content or content.isspace():
        raise InputError("the file is empty. Save or download it again.")
    if b"OSMHeader" in content[:32]:
        return read_extract(content, "pbf", when)
    try:
        _, root = next(ElementTree.iterparse(io.BytesIO(content), events=["start"]))
    except (ElementTree.ParseError, ValueError, LookupError):
        raise InputError(_UNKNOWN_KIND) from None
    match root.tag.rpartition("}")[2]:
        case "graphml":
            return read_graph(read_graphml(content), when)
        case "osm":
            return read_extract(content, "osm", when)
    raise InputError(_UNKNOWN_KIND)


def _unpacked(path: Path) -> bytes:
    """A file's content, unpacked if it is in gzip or bzip2."""
    with path.open("rb") as file:
        openers: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open}
        opener = openers.get(file.read(2), open)
    try:
        with opener(path, "rb") as stream:
            content: bytes = stream.read(MAX_UNPACKED_BYTES + 1)
    except (EOFError, OSError, zlib.error) as error:
        raise InputError(
            f"the compressed file is truncated or damaged ({error}). Download it again."
        ) from None
    if len(content) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6:,} MB. Cut it "
            "down to the area of your trips, or use the .osm.pbf format."
        )
    return content
