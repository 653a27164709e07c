import shutil

import pytest

from tests.scenarios.studies.small import PoolOfThisProcess


@pytest.fixture
def pool(monkeypatch):
    return PoolOfThisProcess().stand_in(monkeypatch)


@pytest.fixture(scope="session")
def tab():
    """The one tab of an offline Chromium. Opening another costs more than most tests do."""
    # The headless shell is the same engine without the browser's own windows, at half the cost.
    names = "chromium-headless-shell", "chromium", "chromium-browser"
    if not (chromium := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        offline = ["--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=chromium, args=offline).new_page(
            offline=True
        )
        page.set_default_timeout(20_000)
        yield page


@pytest.fixture
def opened(tab, tmp_path):
    """Opens a report or a result. The test fails if the page complains or asks for anything."""
    troubles, files = [], set()
    listeners = {
        "console": lambda said: troubles.append(said.text),
        "pageerror": lambda error: troubles.append(error.stack),
        "request": lambda asked: asked.url in files or troubles.append(asked.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_report(source, width=1366):
        if hasattr(source, "write_report"):
            source.write_report(path := tmp_path / f"{len(files)}.html")
            source = path
        files.add(source.as_uri())
        tab.set_viewport_size({"width": width, "height": 900})
        tab.goto(source.as_uri())
        return tab

    yield open_report
    tab.goto("about:blank")
    tab.mouse.move(0, 0)  # or it would hover over the next test's page
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not troubles
