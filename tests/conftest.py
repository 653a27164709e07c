import gc
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from scenarios.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # as the command does: searching for cycles takes a tenth of the time


@pytest.fixture(scope="session")
def data():
    """The folder of real roads, trips and auctions, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real data in ../shared/data")
    return folder


class Said(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def ridebid(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        monkeypatch.setattr(sys, "argv", ["ridebid", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Said(stop.value.code or 0, *capsys.readouterr())

    return command


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Real data and a browser make a test slow. The longest go first, not last and alone."""
    for item in items:
        if {"data", "tab"} & set(item.fixturenames):
            item.add_marker("slow")
    # While one worker installs the package, the other compiles the kernels that both will use.
    longest = {"test_packaging.py": 0, "test_notebook.py": 1}
    items.sort(key=lambda item: longest.get(item.path.name, len(longest)))
