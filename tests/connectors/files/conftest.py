import pytest

from ordstream.connectors.files import row_group


@pytest.fixture
def small_groups(monkeypatch):
    """Row groups of 12 rows, so that small outputs have several."""
    monkeypatch.setattr(row_group, "_MOST_ROWS", 12)
