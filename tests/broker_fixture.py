"""The real Kafka broker for tests. In a conftest.py: `from tests.broker_fixture import broker`."""

import atexit
import functools

import pytest

from deploy.broker import Broker
from deploy.broker_engines import BrokerUnavailableError
from tests.support import unavailable


@functools.cache
def _shared_broker():
    """One for each test process, however many folders import the fixture."""
    started = Broker(secure=True).__enter__()
    atexit.register(started.__exit__)
    return started


@pytest.fixture
def broker():
    """A running broker. A test may stop it; make your own topics with `create_topic`."""
    try:
        shared = _shared_broker()
    except BrokerUnavailableError as error:
        unavailable(str(error))
    if not shared.running():
        shared.kill()
        shared.start()
    return shared
