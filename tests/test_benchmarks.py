"""The benchmarks' command keeps the docs' tables, and asks before it needs another Python."""

import sys
from pathlib import Path

import pytest

from benchmarks import __main__ as command
from benchmarks import pages, peers
from benchmarks.pages import Table

PLACES = "headlines", "stamps", "first", "second"
COLUMNS = "work", "CPU s"


def test_tables_are_replaced_one_by_one_and_the_prose_is_kept(tmp_path):
    page = tmp_path / "page.md"
    parts = (
        f"## On {name}\n\nProse.\n\n<!-- measured: {name} -->\n<!-- end -->\n" for name in PLACES
    )
    page.write_text("".join(parts))

    def write(name, figure, stamp):
        table = Table(COLUMNS, [(f"{name} row", figure)], [(f"{name} headline", figure)])
        assert pages.write(name, table, stamp, tmp_path) == page
        return page.read_text()

    write("second", "2", "today")
    both = write("first", "1", "today")
    assert "The tables were measured today." in both
    assert write("first", "1", "today") == both
    text = write("second", r"\3", "tomorrow")
    assert [
        line for line in text.splitlines() if line.startswith(("| first", "| second", "- "))
    ] == [
        "| first headline | 1 | [`first`](#on-first) |",
        r"| second headline | \3 | [`second`](#on-second) |",
        "- Measured today: `first`.",
        "- Measured tomorrow: `second`.",
        "| first row | 1 |",
        r"| second row | \3 |",
    ]
    assert text.count("Prose.") == len(PLACES)
    assert pages.write("third", Table(COLUMNS, [], []), "today", tmp_path) is None


def test_every_table_in_the_docs_has_one_place_and_a_benchmark():
    places = [
        (place["name"], page.name)
        for page in pages.DOCS.glob("*.md")
        for place in pages._PLACE.finditer(page.read_text(encoding="utf-8"))
    ]
    timed = [name for name, page in places if page == "benchmarks.md"]
    assert sorted(timed) == sorted([*command.TIMED, "headlines", "stamps"])
    others = [name for name, page in places if page != "benchmarks.md"]
    assert len(set(others)) == len(others)
    assert set(others) <= set(command.FINDINGS)
    for name in *command.TIMED, *command.FINDINGS:
        assert "\ndef measure(" in Path(pages.__file__).with_name(f"{name}.py").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks read Linux's /proc")
def test_a_missing_python_is_said_first_and_a_failure_stops_no_other(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(peers, "cache_folder", lambda: tmp_path)
    monkeypatch.setenv("RIDEPY_PYTHON", str(tmp_path / "no-python"))
    monkeypatch.setattr(command, "FINDINGS", ("absent", "lost"))
    monkeypatch.setattr(sys, "argv", ["", "absent", "peer", "lost", "--data", str(tmp_path)])
    with pytest.raises(SystemExit, match="Not measured: peer, absent, lost"):
        command.main()
    errors = capfd.readouterr().err
    assert errors.startswith("The benchmark peer is left out. RidePy needs Python 3.9")
    assert "benchmarks.lost" in errors
