"""The sources whose columns have names and types of their own: DataFrames, Parquet and OMX."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
from numpy.typing import NDArray

from matching import InputError
from scenarios.files.omx import open_omx
from scenarios.inputs.notes import Floats, Notes, listed, shown
from scenarios.inputs.options import TableOptions
from scenarios.inputs.tables.accounting import is_count, is_skim
from scenarios.inputs.tables.grid import HEAD_ROWS, is_square
from scenarios.inputs.tables.table import CHUNK_ROWS, Table
from scenarios.inputs.values import as_text, cell_text, plain

_CELLS_AT_ONCE = 2_000_000


def open_frame(frame: pd.DataFrame) -> Table:
    """A DataFrame's index counts as a column if it is named, or labels a matrix's rows."""
    header = list(map(cell_text, frame.columns))
    head = frame.head(HEAD_ROWS)
    rows = [[cell_text(label)] for label in head.index]
    if not isinstance(frame.index, pd.RangeIndex):
        rows = [list(map(cell_text, row)) for row in head.itertuples(name=None)]
    titles = [["", cell_text(frame.columns.name)]] if frame.columns.name else []
    named_index = any(name is not None and name not in header for name in frame.index.names)
    if named_index or is_square(["", *header], rows):
        frame = frame.reset_index(allow_duplicates=True)
        header = [cell_text(name) for name in frame.columns] if named_index else ["", *header]
    numbered = pd.DataFrame(frame).set_axis(range(len(header)), axis="columns")

    def read(_: Notes) -> Iterator[pd.DataFrame]:
        for first in range(0, len(numbered), CHUNK_ROWS):
            yield _without_empty_rows(numbered.iloc[first : first + CHUNK_ROWS])

    return Table(header, read, lambda rows: len(frame) > rows, kind="DataFrame", titles=titles)


def _without_empty_rows(chunk: pd.DataFrame) -> pd.DataFrame:
    empty = chunk.reset_index(drop=True)
    for place in chunk:
        cells = empty[place]
        empty = empty[as_text(cells).eq("") if cells.dtype.kind in "OU" else cells.isna()]
    return chunk.reset_index(drop=True).drop(empty.index)


def parquet_files(folder: Path) -> list[Path]:
    """The Parquet files in a folder and in those below it."""
    return [path for path in _data_files(folder) if _is_parquet(path)]


def _data_files(folder: Path) -> list[Path]:
    """Spark and its kin put their own records in files that begin with _ or a dot."""
    return [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file() and not any(part[0] in "._" for part in path.relative_to(folder).parts)
    ]


def _is_parquet(path: Path) -> bool:
    """Hive's files have no suffix. One that has it counts even if damaged, so as to be refused."""
    if path.suffix:
        return path.suffix.lower() in (".parquet", ".parq", ".pq")
    with suppress(OSError), path.open("rb") as file:
        return file.read(4) == b"PAR1"
    return False


def open_parquet(source: Path, files: list[Path], notes: Notes) -> Table:
    """A folder such as ``date=2024-03-14`` gives the files in it a column."""
    names, keys, length = {}, {}, 0
    for path in files:
        parts = (part.partition("=") for part in path.relative_to(source).parts[:-1])
        with _opened_parquet(path) as file:
            own, length = file.schema_arrow.names, length + file.metadata.num_rows
        keys[path] = {key: unquote(value) for key, sign, value in parts if sign and key not in own}
        names[path] = [*own, *keys[path]]
    header = names[files[0]]
    for path in files:
        if odd := set(map(str.casefold, names[path])) ^ set(map(str.casefold, header)):
            raise InputError(
                f"{path.name} and {files[0].name} differ in the columns {listed(sorted(odd))}. "
                "Keep only files of one layout in the folder."
            )
    if source.is_dir():
        notes.add(f"Parquet files read as one table: {len(files):,}")
        if others := [path.name for path in _data_files(source) if path not in names]:
            notes.add(f"Other files in the folder, left out: {listed(others, 5)}")

    def read(_: Notes) -> Iterator[pd.DataFrame]:
        for path in files:
            with _opened_parquet(path) as file:
                for batch in file.iter_batches(CHUNK_ROWS):
                    # Integers beside a null would become floats, and lose the digits of large ids.
                    chunk = batch.to_pandas(
                        ignore_metadata=True, types_mapper={pa.int64(): pd.Int64Dtype()}.get
                    ).assign(**keys[path])
                    chunk = _with_shapes_as_text(chunk, file.schema_arrow.metadata or {})
                    if names[path] != header:
                        chunk = chunk.rename(columns=str.casefold)[list(map(str.casefold, header))]
                    yield _without_empty_rows(chunk.set_axis(range(len(header)), axis="columns"))

    return Table(header, read, lambda rows: length > rows, kind="Parquet")


def _with_shapes_as_text(chunk: pd.DataFrame, metadata: dict[bytes, bytes]) -> pd.DataFrame:
    """GeoParquet's shapes as WKT, in degrees if their system is known."""
    if b"geo" not in metadata:
        return chunk
    import geopandas as gpd

    for name, column in json.loads(metadata[b"geo"])["columns"].items():
        if name in chunk and column.get("encoding") == "WKB":
            shapes = gpd.GeoSeries.from_wkb(chunk[name], crs=column.get("crs"), on_invalid="ignore")
            shapes = shapes.to_crs(4326) if shapes.crs else shapes
            chunk = chunk.assign(**{name: shapes.to_wkt(rounding_precision=-1)})
    return chunk


@contextmanager
def _opened_parquet(path: Path) -> Iterator[pyarrow.parquet.ParquetFile]:
    try:
        # Arrow cannot itself open a file whose name is not UTF-8.
        with (
            path.open("rb") as raw,
            pyarrow.parquet.ParquetFile(raw, buffer_size=1 << 20, pre_buffer=False) as file,
        ):
            yield file
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"this Parquet file is truncated or damaged ({path.name}: {error}). "
            "Download or copy it again."
        ) from None


def open_matrices(path: Path, options: TableOptions, notes: Notes, *, counts: bool) -> Table:
    """An OMX file as a row for each pair of zones, and a column for each matrix.

    Pairs that are 0 in all matrices are left out, and a matrix's value for "not available" is NaN.
    If `counts` are wanted, matrices that are named as times or costs are not read.
    """
    with _opened_omx(path) as file:
        names = file.list_matrices()
        if not names:
            raise InputError("this HDF5 file holds no OMX matrix.")
        shape = tuple(map(int, file[names[0]].shape))
        missing_values = {name: _attribute(file[name], "NA") for name in names}
        origins, destinations = (_zone_ids(file, shape, axis, options, notes) for axis in (0, 1))
    names = _of_counts(names, path, options, notes) if counts else names
    notes.add(f"Read an OMX file of {shape[0]:,} by {shape[1]:,} zones: {listed(names)}")

    def read(_: Notes) -> Iterator[pd.DataFrame]:
        step = max(1, _CELLS_AT_ONCE // (shape[1] * len(names)))
        with _opened_omx(path) as file:
            for first in range(0, shape[0], step):
                blocks = np.array(
                    [_rows_of(file[n], first, step, missing_values[n]) for n in names]
                )
                row, column = np.nonzero(blocks.any(axis=0))
                columns = [origins[first + row], destinations[column], *blocks[:, row, column]]
                yield pd.DataFrame(dict(enumerate(columns)))

    zones = list(dict.fromkeys([*origins, *destinations]))
    return Table(["origin_zone", "destination_zone", *names], read, kind="OMX", zones=zones)


def _rows_of(matrix: Any, first: int, rows: int, missing_value: float | None) -> Floats:
    values = matrix[first : first + rows]
    return np.asarray(np.where(values == missing_value, np.nan, values), float)


def _attribute(node: Any, name: str) -> float | None:
    """A number that the OMX standard keeps with a matrix or a lookup, under a name in any case."""
    given = [node.attrs[key] for key in (name, name.lower()) if key in node.attrs]
    with suppress(IndexError, ValueError):
        return float(np.ravel(given)[0])
    return None


def _of_counts(names: list[str], path: Path, options: TableOptions, notes: Notes) -> list[str]:
    """The matrices that the user names, or else all that are not times, distances or costs."""
    given = options.columns.get("trips", ())
    wanted = set(map(plain, [given] if isinstance(given, str) else given))
    modes = {plain(name) for names in getattr(options, "modes", {}).values() for name in names}
    if wanted and not modes:
        return [name for name in names if plain(name) in wanted] or names
    in_skims = "skim" in path.name.casefold()
    skims = [
        name
        for name in names
        if plain(name) not in wanted | modes
        and (is_skim(name) or (in_skims and not is_count(name)))
    ]
    if skims == names:
        raise InputError(
            f"the matrices {listed(skims)} look like times or costs, not trips. If one holds "
            "trips, name it in trips.columns.trips."
        )
    if skims:
        notes.add(f"Matrices left out as times or costs: {listed(skims)}")
    return [name for name in names if name not in skims]


def _zone_ids(
    file: Any, shape: tuple[int, ...], axis: int, options: TableOptions, notes: Notes
) -> NDArray[Any]:
    """The ids of the rows (`axis` 0) or columns, from the lookup that belongs to them.

    A lookup may hold any attribute of the zones, but only one that differs in all can be ids.
    """
    lookups = {}
    for name in file.list_mappings():
        ids = list(map(cell_text, file.map_entries(name)))
        # Before version 0.4, OpenMatrix is built on PyTables.
        node = file.get_node("/lookup", name) if hasattr(file, "get_node") else file.lookup[name]
        if (dimension := _attribute(node, "DIM")) is None:
            side = re.match("(?i)(rows?|orig)|(col(umn)?s?\\b|dest)", name.replace("_", " "))
            dimension = int(side[1] is None) if side and len(file.list_mappings()) > 1 else axis
        if dimension == axis and len(ids) == len(set(ids)) == shape[axis]:
            lookups[name] = ids
    if not lookups:
        notes.add("The file has no lookup of the zones' ids, so they are numbered from 1")
        return np.array([str(number + 1) for number in range(shape[axis])], object)
    named = [n for n in lookups if plain(n) == plain(getattr(options, "zone_id", None) or "")]
    name = (named or sorted(lookups, key=lambda name: not lookups[name][0].isdecimal()))[0]
    notes.add(f"The zones' ids are the lookup {shown(name)}")
    if not named and any(ids != lookups[name] for ids in lookups.values()):
        notes.warn(
            f"The lookups {listed(list(lookups))} could each be the zones' ids, and {shown(name)} "
            "is taken. Name the right one in trips.zone_id"
        )
    return np.array(lookups[name], object)


@contextmanager
def _opened_omx(path: Path) -> Iterator[Any]:
    try:
        with open_omx(path) as file:
            yield file
    except InputError:
        raise
    except (OSError, LookupError, RuntimeError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"this is no OMX file, or a damaged one ({error}).") from None
