import pytest
from playwright.sync_api import expect

from ordstream.dashboard.server import serve
from ordstream.settings.dashboard import DashboardOptions
from tests.stream.dashboard.browser import CHROMIUM, chromium
from tests.support import unavailable

expect.set_options(timeout=60_000)


@pytest.fixture
def served():
    """Starts servers on free ports of the loopback address."""
    started = []

    def start(**options):
        started.append(serve(DashboardOptions(**{"dashboard": True, "port": 0, **options})))
        return started[-1]

    yield start
    for dashboard in started:
        dashboard.close()


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        unavailable("there is no chromium on the PATH")
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser, served):
    """Opens pages. The test fails if one leaves anything in `page.errors`, its console.

    It asks for `served` so that the pages close before their servers do.
    """
    pages = []

    def open_page(url, **options):
        options = {"viewport": {"width": 1400, "height": 1100}, **options}
        page = browser.new_context(**options).new_page()
        page.errors, page.requests = [], []
        page.on("console", lambda message: page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(error.stack))
        page.on("request", lambda request: page.requests.append(request.url))
        pages.append(page)
        page.goto(url, timeout=160_000)
        return page

    yield open_page
    for page in pages:
        page.context.close()
    assert [error for page in pages for error in page.errors] == []
