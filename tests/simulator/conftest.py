import shutil
from dataclasses import replace

import pytest

from tests.support.audit import audit
from tests.support.cities import scenario


@pytest.fixture
def run(tmp_path):
    """Simulate a small case and audit it. The result's `trips` go by id."""

    def run(roads, trips, **sections):
        result = scenario(roads, trips, **sections).run(threads=1)
        assert audit(result.save(tmp_path / "run", report=False)) == []
        return replace(result, trips=result.trips.set_index("id"))

    return run


@pytest.fixture
def folder(sound, tmp_path):
    """A copy of the test file's `sound` run, for a test to write a fault into."""
    return shutil.copytree(sound, tmp_path / "run")
