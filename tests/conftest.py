import signal

import pytest
from hypothesis import settings

from ordstream.connectors import registry
from ordstream.operators.measures.table import MEASURES
from tests.support import DATA, unavailable

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Under nohup or `&` these are ignored, and the processes that tests stop would inherit that.
for number in (signal.SIGHUP, signal.SIGINT):
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, lambda *_: None)


@pytest.fixture(autouse=True)
def registrations_forgotten():
    tables = [registry._SOURCES, registry._ROW_SINKS, MEASURES]
    before = list(map(dict, tables))
    yield
    for now, then in zip(tables, before, strict=True):
        now.clear()
        now.update(then)


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings, which is not part of the project."""
    if not DATA.is_dir():
        unavailable(f"there is no data folder {DATA}")
    return DATA
