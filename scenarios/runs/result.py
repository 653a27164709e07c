"""A finished run, and its folder.

The folder holds the tables as CSV, the event log as Parquet, the roads with their link times, and
every setting as it was resolved. That is enough to write the report again without simulating, and
to repeat the run. ``summary.json`` lists the run's own files, so that a later run in the same
folder replaces those and leaves the user's alone.
"""

import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import tomli_w

from bidgen import Traffic
from matching import InputError
from scenarios.files.auctions import read_auction, write_auction
from scenarios.files.names import on_disk
from scenarios.files.text import check_version, read_csv, read_text, write_csv
from scenarios.files.writing import FolderKind, replacing_folder
from scenarios.report import page
from scenarios.report.page import write
from scenarios.report.run.charts import figure_names
from scenarios.report.run.page import notebook_html, report_html
from scenarios.report.wording import currency_of, formatted
from scenarios.settings import toml_files
from scenarios.settings.scenario import locate_files, with_other_appraisal
from scenarios.tables.run import RunTables

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure


FORMAT_VERSION = 1
RUN_FOLDER = FolderKind(
    "a run",
    "summary.json",
    lambda summary: [*summary["ridebid_files"], "report.html"],
    may_be_current=False,
)

_ALL_TRIPS = "trips.parquet"
_TABLES = "rides", "stops", "rounds", "days"
_OPTIONAL = "links", "convergence", "counts", "groups", "ungrouped", "parking"
_TEXT = (
    "id role outcome reason rode_as origin_zone destination_zone driver_id trip_id action person "
    "leg usual_mode mode origin_name destination_name period lane highway name road weekday site "
    "leaves_home arrives_at_work leaves_work arrives_home lot lot_end lot_by"
)
_NODES: tuple[str, ...] = "origin_node", "destination_node", "node", "from_node", "to_node"
_NODES += "home_node", "work_node", "lot_node"
_AUCTION = re.compile(r"auctions/round_(\d+)\.json\.gz")
_COUNTS = "ride_id seats party passengers aboard round drivers bids winners rides group"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(RunTables):
    """A finished run, from `Scenario.run` or `Result.load`. ``docs/results.md`` has the columns."""

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write a run folder, whole or not at all. An earlier run there is replaced."""
        with replacing_folder(Path(folder), RUN_FOLDER) as draft:
            _write(self, draft, report=report)
        return Path(folder)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Result":
        """Read a run folder."""
        return cls(**_load(Path(folder)))

    def appraised(self, changes: Mapping[str, Any]) -> Self:
        """The run under other values, as in ``{"appraisal.years": 5}``, without simulating."""
        return replace(self, settings=with_other_appraisal(self.settings, changes))

    def write_report(self, path: str | os.PathLike[str], *, anonymous: bool = False) -> Path:
        """Write the report: one HTML file that works offline.

        An `anonymous` one has no traveller's id, no exact point and no route.
        """
        return page.write(report_html(self, anonymous=anonymous), path)

    @property
    def figure_names(self) -> list[str]:
        """The names that `figure` takes."""
        return figure_names(self)

    def figure(self, name: str) -> "Figure":
        """One of the report's charts, or a map, as a matplotlib figure to change or save."""
        from scenarios.report.run.figures import run_figure

        return run_figure(self, name)

    def rides_geodataframe(self) -> "GeoDataFrame":
        """`rides`, each with the line that its car drove, in longitude and latitude."""
        from scenarios.report.run.gis import rides_geodataframe

        return rides_geodataframe(self)

    def export_rides(self, path: str | os.PathLike[str]) -> Path:
        """Write `rides_geodataframe` as GeoJSON or a GeoPackage: ``.geojson`` or ``.gpkg``."""
        from scenarios.report.run.gis import export_rides

        return export_rides(self, Path(path))

    def links_geodataframe(self) -> "GeoDataFrame":
        """`links`, each with its line, in longitude and latitude."""
        from scenarios.report.run.gis import links_geodataframe

        return links_geodataframe(self)

    def export_links(self, path: str | os.PathLike[str]) -> Path:
        """Write `links_geodataframe` as GeoJSON or a GeoPackage: ``.geojson`` or ``.gpkg``."""
        from scenarios.report.run.gis import export_links

        return export_links(self, Path(path))

    def export_vehicle_trips(
        self, path: str | os.PathLike[str], *, zones: str | os.PathLike[str] | None = None
    ) -> Path:
        """Write the cars as a matrix by occupancy, ``.omx`` or ``.csv``, in the trips' `zones`."""
        from scenarios.runs.vehicle_trips import export_vehicle_trips

        return export_vehicle_trips(self, Path(path), zones)

    def _repr_html_(self) -> str:
        return notebook_html(self)

    def __repr__(self) -> str:
        summary = self.summary
        saved = formatted(summary["savings"], "money", currency_of(self.settings))
        return (
            f"<Result {summary['name']!r}: {summary['trips']:,} trips, "
            f"{summary['match_rate']:.1%} matched, {saved} saved>"
        )


def _write(result: RunTables, draft: Path, *, report: bool) -> None:
    """Write all of a run's files into an empty folder, ending with the summary that lists them."""
    _write_trips(result, draft)
    for name in *_TABLES, *_OPTIONAL:
        if (table := getattr(result, name)) is not None:
            write_csv(table, draft / f"{name}.csv")
    for name, table in result._appraisal_tables().items():
        write_csv(table, draft / name)
    _write_parquet(result._events(), draft / "events.parquet")
    result._traffic.save(draft)
    for number, auction in result.auctions.items():
        (draft / "auctions").mkdir(exist_ok=True)
        write_auction(auction, draft / "auctions" / f"round_{number}.json.gz")
    settings = _with_inputs_kept(result.settings, draft)
    (draft / "scenario.toml").write_text(
        tomli_w.dumps({"format_version": toml_files.FORMAT_VERSION, **settings}), "utf-8"
    )
    if report:
        write(report_html(result), draft / "report.html")
    files = sorted(["summary.json", *(p.relative_to(draft).as_posix() for p in draft.rglob("*"))])
    summary = json.dumps(result.summary | {"ridebid_files": files}, indent=2)
    (draft / "summary.json").write_text(summary + "\n", "utf-8")


def _write_trips(result: RunTables, draft: Path) -> None:
    """Where the CSV file has only the members and the skipped rows, a Parquet file has all."""
    trips = result.trips
    if result.settings.get("output", {}).get("members_only"):
        whole = pa.Table.from_pandas(trips, preserve_index=False, nthreads=1)
        _write_parquet(iter([whole]), draft / _ALL_TRIPS)
        of_members = pc.is_in(whole["person"], whole["person"].filter(whole["takes_part"]))
        trips = trips[of_members.to_numpy() | (trips["outcome"] == "skipped")]
    write_csv(trips, draft / "trips.csv")


def _write_parquet(parts: Iterator[pa.Table], path: Path) -> None:
    """Write a table part by part, so that a large one need never be in memory whole."""
    part = next(parts)
    # Looking for repeated values pays only in labels.
    texts = [each.name for each in part.schema if not pa.types.is_primitive(each.type)]
    labels = [name for name in texts if name not in ("id", "person")]
    options = {"compression": "zstd", "use_dictionary": labels, "write_statistics": False}
    # Arrow cannot itself open a path that is not UTF-8.
    with path.open("wb") as raw, pq.ParquetWriter(raw, part.schema, **options) as file:
        file.write_table(part)
        for part in parts:
            file.write_table(part)


def _read_parquet(path: Path) -> pa.Table:
    with path.open("rb") as raw:
        return pq.read_table(raw)


def _with_inputs_kept(settings: dict[str, Any], draft: Path) -> dict[str, Any]:
    """The settings to store. Inputs that could be gone later are copied into the folder.

    Those are data in memory, and the files of a run's folder, which the next run there replaces.
    """
    settings = dict(toml_files.plain(settings))
    roads, trips = settings["roads"], settings["trips"]
    if not isinstance(source := roads.get("file", ""), str) or _is_part_of_a_run(source):
        roads["file"] = "roads.npz"
    if isinstance(source := trips.get("file", ""), pd.DataFrame):
        trips["file"] = "input_trips.parquet"
        mixed = {name: "string" for name, kind in source.dtypes.items() if kind == "object"}
        source.astype(mixed).rename(columns=str).to_parquet(draft / trips["file"])
    elif _is_part_of_a_run(source):
        trips["file"] = "input_trips" + "".join(Path(source).suffixes)
        shutil.copyfile(on_disk(Path(source)), draft / trips["file"])
    return settings


def _is_part_of_a_run(file: str) -> bool:
    path = on_disk(Path(file)).resolve()
    return path.is_file() and path.name in RUN_FOLDER.files_in(path.parent)


def _load(folder: Path) -> dict[str, Any]:
    """Read a run's folder as the fields of `RunTables`. The log is read only when asked for."""
    if not (folder / "summary.json").is_file():
        raise InputError(f"{folder} is not a run's folder: it has no summary.json.")
    try:
        summary = json.loads(read_text(folder / "summary.json"))
        check_version(folder, summary["format_version"], FORMAT_VERSION)
        if summary.get("ridebid_kind") == "assignment":
            raise InputError(
                f"{folder} is an assignment's folder, which has no report and no rides. Its "
                "results are links.csv, convergence.csv and summary.json."
            )
        files = set(summary.pop("ridebid_files")) - {"report.html"}
        if gone := sorted(name for name in files if not (folder / name).exists()):
            raise InputError(f"{folder} is not a whole run's folder: {gone[0]} is missing.")
        traffic = Traffic.load(folder)
        node_type = traffic.network.id_dtype
        names = *_TABLES, *(name for name in _OPTIONAL if f"{name}.csv" in files)
        tables = {name: _read_table(folder / f"{name}.csv", node_type) for name in names}
        if _ALL_TRIPS in files:
            tables["trips"] = _read_parquet(folder / _ALL_TRIPS).to_pandas()
        else:
            tables["trips"] = _read_table(folder / "trips.csv", node_type)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder} is not a whole run's folder: {error!r}.") from None

    settings = toml_files.read_toml(folder / "scenario.toml")
    locate_files(settings, folder)
    rounds = sorted(int(found[1]) for name in files if (found := _AUCTION.fullmatch(name)))
    return {
        "summary": summary,
        **tables,
        "settings": settings,
        "auctions": {n: read_auction(folder / "auctions" / f"round_{n}.json.gz") for n in rounds},
        "_traffic": traffic,
        "_events": partial(map, _read_parquet, [folder.absolute() / "events.parquet"]),
    }


def _read_table(path: Path, node_type: str) -> pd.DataFrame:
    """A column's type must not depend on its values. Only among trips may a count be blank."""
    count_type = "Int64" if path.stem == "trips" else "int64"
    types = dict.fromkeys(_COUNTS.split(), count_type) | dict.fromkeys(_NODES, node_type)
    table = read_csv(path, [*_TEXT.split(), *types])
    for name in types.keys() & set(table):
        table[name] = table[name].mask(table[name] == "").astype(types[name])
    return table
