"""Each page's commands and scripts are run in order, in an empty folder, as a reader would.

The pages show commands for whole regions. To keep those quick here, the folder holds small versions
of the bundled scenarios, studies have few runs, and `ridebid` runs in this process.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import tomli_w

from scenarios import Scenario, bundled
from scenarios.settings.scenario import read_scenario
from scenarios.settings.toml_files import plain
from tests.scenarios.studies.small import PoolOfThisProcess
from tools.write_reference import pages

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BIN = Path(sys.executable).parent
# Options that are added to a page's commands, and win over those shown.
QUICKER = {
    "sweep": "--replications 1 --set appraisal.extra_replications=0 --set traffic.max_loops=1",
    "search": "--replications 2 --runs 4",
    "sites": "--replications 0 --keep 12",
    "compare": "--seeds 2 --population 10 --evaluations 200 --workers 1",
}
SAMPLES = {"commute": 400, "workplace": 60, "busy_hour": 300, "evening": 300}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"))


def lay_out_a_checkout(folder):
    """`make` finds everything installed, and `make test` a small suite in place of this one."""
    for name in "Makefile", "pyproject.toml", "benchmarks", "tools":
        (folder / name).symlink_to(ROOT / name)
    (folder / "tests").mkdir()
    (folder / "tests" / "test_small.py").write_text("def test_it():\n    import scenarios\n")
    (folder / ".venv").mkdir()
    for name in "bin", "lib", "pyvenv.cfg":
        (folder / ".venv" / name).symlink_to(BIN.parent / name)
    for stamp in "installed", "installed-dev":
        (folder / ".venv" / stamp).touch()


def lay_out_small_scenarios(folder):
    """A file in the current folder is found before the bundled scenario of the same name."""
    for name, sample in SAMPLES.items():
        _, settings = read_scenario(name)
        settings["trips"]["sample"] = sample
        # So few people have rides only if all take part.
        settings["demand"] = settings.get("demand", {}) | {"participation": 1}
        settings["appraisal"] = {"extra_replications": 0}
        settings["traffic"] = {"max_loops": 1}
        (folder / name).write_text(tomli_w.dumps(plain(settings)), encoding="utf-8")


def lay_out_the_readers_files(folder):
    """What the pages ask a reader to bring. A file of roads is recognised by its content."""
    shutil.copy(bundled.REGION_ROADS, folder / "roads.osm.pbf")
    shutil.copy(bundled.REGION_ZONES, folder / "zones.geojson")
    flows = [f"{home},107,40,28,2,6,4\n" for home in (10, 12, 57, 106)]
    header = "geo_code1,geo_code2,all,car_driver,car_passenger,bus,foot\n"
    (folder / "flows.csv").write_text("".join([header, *flows]))
    shown = (code for _, code in blocks(ROOT / "docs/employers.md"))
    (folder / "staff.csv").write_text(next(code for code in shown if code.startswith("staff_id")))


def run_in_a_shell(code, ridebid):
    """Commands of `ridebid` run in this process, which spares each its start of some seconds."""
    for part in re.split(r"(?m)^(ridebid .*)\n", code.replace("\\\n", "")):
        if part.startswith("ridebid "):
            _, command, *words = shlex.split(part, comments=True)
            if command == "compare" and not words:  # The paper's whole study
                words = ["--solver", "ccpso,de1"]
            said = ridebid(command, *words, *QUICKER.get(command, "").split())
            assert said.code == 0, f"{part}\n{said.out}\n{said.err}"
        elif part.strip():
            done = subprocess.run(["bash", "-ec", part], capture_output=True, text=True)
            assert done.returncode == 0, f"{part}\n{done.stdout}\n{done.stderr}"


def check_toml(text):
    """A study is tried where its page runs it. A scenario's keys and values must be valid."""
    settings = tomllib.loads(text)
    if settings.keys() <= Scenario.model_fields.keys():
        Scenario(**settings)


@each_page
@pytest.mark.slow
def test_the_page_works_as_typed(page, tmp_path, monkeypatch, request, ridebid):
    folder = tmp_path / "work"
    folder.mkdir()
    lay_out_small_scenarios(folder)
    lay_out_the_readers_files(folder)
    if any(code.startswith(("make ", "python -m benchmarks")) for _, code in blocks(page)):
        lay_out_a_checkout(folder)
    if any("../shared/data" in code for _, code in blocks(page)):
        (tmp_path / "shared").symlink_to(request.getfixturevalue("data").parent)
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PATH", f"{BIN}{os.pathsep}{os.environ['PATH']}")
    PoolOfThisProcess().stand_in(monkeypatch)
    script = {"__name__": "__main__"}
    for language, shown in blocks(page):
        assert language in ("sh", "python", "toml", "json", "text"), shown
        code = re.sub(r"replications=\d+", "replications=1", shown)
        # A page adds to the reader's own module between two blocks. Other tests have one too.
        sys.modules.pop("mine", None)
        if language == "sh":
            run_in_a_shell(code, ridebid)
        elif language == "python":
            exec(compile(code, page.name, "exec"), script)
        elif language == "toml":
            check_toml(shown)
    sys.modules.pop("mine", None)


@each_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8").lower())
            assert anchor in {re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings}, target


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_generated_pages_are_up_to_date():
    for path, text in pages().items():
        assert path.read_text(encoding="utf-8") == text, "run python -m tools.write_reference"
