import shutil

import pytest

from epi_pipeline.engine.build import Build
from epi_pipeline.report.front.rows import make_front
from epi_pipeline.store.snapshot import open_tables
from epi_pipeline.tables import all_tables
from tests.report.pages import MARKUP, build_page, small_study


@pytest.fixture(scope="session")
def small_page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    return build_page(folder, small_study(), area=["RR"], report={"publisher": MARKUP})[0]


@pytest.fixture(scope="session")
def front(demo):
    home = demo.home
    with open_tables(home.store, home.scratch, all_tables()) as connection:
        return make_front(Build(home, home.settings(), connection, home.scratch))


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def open_page(browser):
    """Opens a bulletin. Any console message, error or request of its own fails the test."""
    faults, pages = [], []

    def open_it(path, address="", **options):
        page = browser.new_page(**options)
        page.set_default_timeout(120_000)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda r: r.url.startswith(path.as_uri()) or faults.append(r.url))
        page.goto(f"{path.as_uri()}#{address}")
        if options.get("java_script_enabled", True):
            page.wait_for_selector("body[data-state=ready]")
        pages.append(page)
        return page

    yield open_it
    for page in pages:
        page.close()
    assert faults == []
