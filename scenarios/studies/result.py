"""A finished study, and its folder.

``study.json`` describes the study and says whether it is finished. Each table is a CSV file beside
it, and ``runs`` holds every run that has ended, so that the study can be resumed or extended. A
search's folder is a study's with three more files.
"""

import json
import os
import shutil
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from bidgen import load_network
from matching import InputError
from scenarios.files.text import check_version, read_csv, read_text, write_csv
from scenarios.files.writing import FolderKind, move_files, replacing, replacing_folder, writing
from scenarios.report import page
from scenarios.report.study.charts import figure_names
from scenarios.report.study.findings import findings
from scenarios.report.study.page import notebook_html, report_html
from scenarios.settings.scenario import with_other_appraisal
from scenarios.tables import appraisal
from scenarios.tables.effects import RUN, Basis
from scenarios.tables.study import StudyTables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


FORMAT_VERSION = 1
TABLES = (
    *("runs", "means", "effects", "benefit_cost", "cost_effectiveness"),
    *("gains_by_role", "gains_by_zone", "days", "failures"),
)
TEXT_COLUMNS = "variant", "indicator", "per", "zone", "role", "group", "error", "details"
SEARCH_FILES = "summary.json", "candidates.csv", "frontier.csv"

_DESCRIPTION = "name", "replications", "baseline", "variants", "notes", "reused"
_LATER = "warnings", "assumptions"  # An older folder has none.
_TOTALS = "appraisal_totals"
_EARLIER_TABLES = ".ridebid-earlier"
_SENSITIVITY_TABLES = "sensitivity", "spread"
_SENSITIVITY_TEXTS = "assumption", "from_value", "to_value"
_RESULTS = (
    *(f"{name}.csv" for name in (*TABLES, *_SENSITIVITY_TABLES, "timings")),
    *(f"{name}.csv" for name in (*appraisal.TABLES, _TOTALS)),
    *("zones.geojson", "roads.npz", "report.html", *SEARCH_FILES),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyResult(StudyTables):
    """A finished study, from `Study.run` or `StudyResult.load`.

    Attributes
    ----------
    timings
        `variant`, `replication`, `seed`, and the CPU seconds of each run: `cpu_s` in all, and its
        parts. Unlike the tables of results, it depends on the machine.
    """

    timings: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=[*RUN, "cpu_s"]))

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read a study's folder."""
        return cls(**read_tables(Path(folder).expanduser()))

    def appraised(self, changes: Mapping[str, Any]) -> Self:
        """The study under other values, as in ``{"appraisal.years": 5}``, without simulating.

        A variant keeps any value that it sets for itself.
        """
        return replace(self, baseline=with_other_appraisal(self.baseline, changes))

    def write_report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report: one HTML file that works offline."""
        return page.write(report_html(self), path)

    @property
    def figure_names(self) -> list[str]:
        """The names that `figure` takes."""
        return figure_names(self)

    def figure(self, name: str) -> "Figure":
        """One of the report's figures, for a paper."""
        from scenarios.report.study.figures import study_figure

        return study_figure(self, name)

    def _more_files(self) -> dict[str, str | pd.DataFrame]:
        """What its folder holds beside a study's tables."""
        return {}

    def _repr_html_(self) -> str:
        return notebook_html(self, findings(self))

    def __repr__(self) -> str:
        return (
            f"<StudyResult {self.name!r}: {len(self.variants)} variants, "
            f"{len(self.runs):,} runs, {len(self.failures):,} failed>"
        )


def _own_files(manifest: dict[str, Any]) -> tuple[str, ...]:
    if "ridebid_version" not in manifest:
        raise KeyError("ridebid_version")
    check_version(Path("study.json"), manifest.get("format_version"), FORMAT_VERSION)
    return _RESULTS


STUDY_FOLDER = FolderKind("a study", "study.json", _own_files)


class StudyFolder:
    """Where a study keeps each run as it ends, in ``runs``, and at the end its tables.

    A run's file is named by the key of its job, so a study that is started again finds the runs
    that it need not repeat. Once a new run is kept, the tables of an earlier study there are out of
    date. They are hidden until `finish` replaces them or, if the study fails, `restore` brings them
    back.
    """

    def __init__(self, path: Path) -> None:
        STUDY_FOLDER.check(path)
        self._path, self._hidden = path, path / _EARLIER_TABLES
        self._is_under_way = False
        self._lock = threading.Lock()  # Each worker's thread keeps that worker's runs.

    def holds(self, key: str) -> bool:
        """Whether a run is there. A damaged file does not count, and its run is done again."""
        try:
            return "days" in self.read(key).attrs
        except (OSError, ValueError):
            return False

    def read(self, key: str) -> pd.DataFrame:
        """How each trip of a run fared. The rest of what `jobs` kept is in its ``attrs``."""
        return pd.read_parquet(self._path / "runs" / f"{key}.parquet")

    def keep(self, key: str, content: bytes) -> None:
        """Store a finished run's file."""
        with writing(self._path):
            with self._lock:
                if not self._is_under_way:
                    self._mark_as_under_way()
                    self._is_under_way = True
            with replacing(self._path / "runs", f"{key}.parquet") as draft:
                draft.write_bytes(content)

    def finish(self, result: StudyResult, *, report: bool) -> None:
        """Write all the tables, or none."""
        names = *TABLES, *_SENSITIVITY_TABLES * bool(result.assumptions), "timings"
        tables = {f"{name}.csv": getattr(result, name) for name in names}
        description = {name: getattr(result, name) for name in (*_DESCRIPTION, *_LATER)}
        tables |= result._appraisal_tables()
        if result._totals is not None:
            tables[f"{_TOTALS}.csv"] = result._totals
            description["options"] = {name: o._asdict() for name, o in result._options.items()}
        with replacing_folder(self._path, STUDY_FOLDER) as draft:
            for name, content in (tables | result._more_files()).items():
                if isinstance(content, str):
                    (draft / name).write_text(content, "utf-8")
                else:
                    write_csv(content, draft / name)
            (draft / "zones.geojson").write_text(result.zones.to_json(drop_id=True), "utf-8")
            result._network.save(draft / "roads.npz")
            if report:
                result.write_report(draft / "report.html")
            _describe(draft / "study.json", finished=True, **description, bases=result._bases)
        shutil.rmtree(self._hidden, ignore_errors=True)

    def restore(self) -> None:
        """Bring back the tables of the earlier study, if there was one."""
        if (self._hidden / "study.json").exists() and not self._is_finished():
            with suppress(OSError):
                move_files(self._moves(self._hidden, self._path, (*_RESULTS, "study.json")))
                self._hidden.rmdir()

    def _is_finished(self) -> bool:
        return bool((_manifest(self._path) or {}).get("finished"))

    def _mark_as_under_way(self) -> None:
        """The folder never lacks its ``study.json``, so it can be resumed after any crash."""
        if self._is_finished():
            shutil.rmtree(self._hidden, ignore_errors=True)
            with replacing(self._hidden, "study.json") as draft:
                shutil.copyfile(self._path / "study.json", draft)
        with replacing(self._path, "study.json") as draft:
            _describe(draft, finished=False)
        move_files(self._moves(self._path, self._hidden, _RESULTS))

    @staticmethod
    def _moves(source: Path, destination: Path, names: Iterable[str]) -> list[tuple[Path, Path]]:
        return [(source / name, destination / name) for name in names if (source / name).exists()]


def _describe(path: Path, **fields: object) -> None:
    versions = {"format_version": FORMAT_VERSION, "ridebid_version": version("ridebid")}
    path.write_text(json.dumps(versions | fields, indent=2) + "\n", "utf-8")


def _manifest(path: Path) -> dict[str, Any] | None:
    """What ``study.json`` says, if ridebid wrote it."""
    try:
        manifest = json.loads(read_text(path / "study.json"))
    except ValueError:
        return None
    if not isinstance(manifest, dict) or "ridebid_version" not in manifest:
        return None
    check_version(path / "study.json", manifest.get("format_version"), FORMAT_VERSION)
    return manifest


def _appraisal_inputs(path: Path, manifest: dict[str, Any]) -> dict[str, Any]:
    """What the appraisal is made from, if the folder has it. Its tables are not read back."""
    if "options" not in manifest:
        return {}
    return {
        "_totals": read_csv(path / f"{_TOTALS}.csv", ["variant"]),
        "_options": {
            name: appraisal.AppraisedOption(**o) for name, o in manifest["options"].items()
        },
    }


def read_tables(path: Path) -> dict[str, Any]:
    """Read a finished study's folder as the fields of `StudyResult`."""
    import geopandas as gpd

    if (manifest := _manifest(path)) is None:
        raise InputError(f"{path} is not a study's folder: it has no study.json of ridebid's.")
    if not manifest.get("finished"):
        raise InputError(f"The study in {path} is not finished. Run it again, and it resumes.")
    # A folder from before there were benefits has no bases, and no table of them.
    tables = [name for name in TABLES if name != "benefit_cost" or "bases" in manifest]
    tables += _SENSITIVITY_TABLES * bool(manifest.get("assumptions"))
    tables += ["timings"] * (path / "timings.csv").exists()
    texts = *TEXT_COLUMNS, *_SENSITIVITY_TEXTS
    try:
        features = json.loads(read_text(path / "zones.geojson"))["features"]
        zones = gpd.GeoDataFrame.from_features(features, columns=["zone", "name", "geometry"])
        zones["name"] = zones["name"].astype(object).fillna("").astype("str")  # It may have none.
        return {
            **{name: manifest[name] for name in _DESCRIPTION},
            **{name: read_csv(path / f"{name}.csv", texts) for name in tables},
            **{name: manifest[name] for name in _LATER if name in manifest},
            "_bases": {name: Basis(*basis) for name, basis in manifest.get("bases", {}).items()},
            **_appraisal_inputs(path, manifest),
            "zones": zones.set_crs(4326),
            "_network": load_network(path / "roads.npz"),
        }
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not a whole study's folder: {error}\nRun the study again to mend it."
        ) from None
