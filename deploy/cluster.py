"""Several brokers on loopback, each also a controller, for trials of their faults."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Self

from deploy.broker import Broker
from deploy.broker_engines import BrokerUnavailableError, JavaEngine, choose_engine


class Cluster:
    """Use it in a `with` block. Every broker has a copy of each topic; a majority takes writes."""

    def __init__(self, size: int = 3, settings: Mapping[str, object] | None = None) -> None:
        if not isinstance(choose_engine(), JavaEngine):
            raise BrokerUnavailableError(
                "containers cannot reach each other on loopback. Set ORDSTREAM_BROKER=java."
            )
        self.brokers = [Broker() for _ in range(size)]
        """The first has the node id 1."""
        controllers = [broker.address("CONTROLLER") for broker in self.brokers]
        shared = {
            "controller.quorum.voters": ",".join(
                f"{n}@{at}" for n, at in enumerate(controllers, 1)
            ),
            "controller.quorum.bootstrap.servers": ",".join(controllers),
            "default.replication.factor": size,
            "offsets.topic.replication.factor": size,
            "transaction.state.log.replication.factor": size,
            "min.insync.replicas": size // 2 + 1,
            "transaction.state.log.min.isr": size // 2 + 1,
        }
        for number, broker in enumerate(self.brokers, 1):
            broker.settings |= {"node.id": number, **shared, **(settings or {})}

    def __enter__(self) -> Self:
        with ExitStack() as started:
            for broker in self.brokers:
                started.callback(broker.__exit__)
                broker.launch()  # none serves before a majority is up
            for broker in self.brokers:
                broker.await_service()
            self._ending = started.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._ending.close()

    def address(self) -> str:
        return ",".join(broker.address() for broker in self.brokers)

    def url(self, topic: str) -> str:
        return f"kafka://{self.address()}/{topic}"

    def create_topic(
        self, name: str | None = None, partitions: int = 1, config: Mapping[str, str] | None = None
    ) -> str:
        return self.brokers[0].create_topic(name, partitions, config)
