import pytest
from hypothesis import settings

from tests.support import DATA, unavailable

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings, which is not part of the project."""
    if not DATA.is_dir():
        unavailable(f"there is no data folder {DATA}")
    return DATA
