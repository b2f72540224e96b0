import contextlib

import pytest
from kafka import KafkaProducer

from tests.broker_fixture import broker  # noqa: F401


@pytest.fixture
def topic(broker):  # noqa: F811
    return broker.create_topic()


@pytest.fixture
def produce(broker):  # noqa: F811
    """Sends values as a device would, with a bare client."""
    producer = KafkaProducer(bootstrap_servers=broker.address(), batch_size=1 << 18)

    def send(topic, values, key=b"s", wait=True, **details):
        sent = [producer.send(topic, value, key, **details) for value in values]
        if wait:
            producer.flush(60)
            assert all(future.succeeded() for future in sent)

    with contextlib.closing(producer):
        yield send
