import pytest

from tests.broker_fixture import broker  # noqa: F401
from tests.stream.runtime.cluster.rig import Rig


@pytest.fixture
def rig(broker, tmp_path):  # noqa: F811
    """Makes pipelines, and ends their workers after the test."""
    made = []

    def make(partitions=1, **settings):
        made.append(Rig(broker, tmp_path / f"rig{len(made)}", partitions, **settings))
        return made[-1]

    yield make
    for each in made:
        each.close()
