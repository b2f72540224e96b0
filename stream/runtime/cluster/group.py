"""What all workers of a group do, checked before any of them reaches the broker."""

import re
import warnings
from collections.abc import Sequence

from ordstream.connectors.durations import parse_duration
from ordstream.connectors.errors import ConnectorError, import_extra
from ordstream.connectors.kafka.address import Address, parse_address
from ordstream.connectors.kafka.decoder import Decoder
from ordstream.connectors.options import ConnectorOptions
from ordstream.pipeline.pipeline import Pipeline
from ordstream.pipeline.plan import Plan
from ordstream.runtime.cluster.capacity import check_capacity
from ordstream.runtime.outputs import check_distinct, destinations, short_name

_KAFKA = "kafka://"
_GROUP = re.compile(r"\w[\w.-]*", re.ASCII)
_LONGEST_NAMES = 220
"""Of the group and the source together, as both go into the name of the state's topic."""
_FAILOVER_SECONDS = (6, 300)
"""Brokers refuse a shorter session, and clients one that outlasts their longest pause."""


class WorkerGroup:
    def __init__(self, pipeline: Pipeline) -> None:
        self.source, self.plan = shared_source(pipeline._sources), Plan(pipeline)
        self.settings = self.plan.settings
        self.start = self.source.query.get("from", "earliest")
        self.topics = _output_topics(self.source, self.plan)
        """By what they take: rows, events or rejected."""
        self.name = self._name()
        options = ConnectorOptions(
            self.plan.channels, self.settings.text, kafka=self.settings.kafka
        )
        self.decoder = Decoder(options, self.source.topic)
        self.failover_seconds = _failover(self.settings.worker.failover)
        check_capacity(self.plan)

    def _name(self) -> str:
        first = [*self.topics["rows"], *self.topics["events"]][0]
        group = self.settings.worker.consumer_group or "-".join(
            ["ordstream", *self.source.topics, first]
        )
        longest = max(self.source.topics, key=len)
        if not _GROUP.fullmatch(group) or len(group + longest) > _LONGEST_NAMES:
            raise ConnectorError(
                "--consumer-group takes letters, digits, '.', '_' and '-', and with the source "
                f"topic at most {_LONGEST_NAMES} of them. Give such a name."
            )
        return group


def import_quix() -> None:
    with warnings.catch_warnings(record=True):  # one of its dependencies insists on its own
        import_extra("quixstreams", "cluster", "A worker")


def shared_source(sources: Sequence[str]) -> Address:
    if len(sources) != 1 or not sources[0].startswith(_KAFKA):
        raise ConnectorError(
            "workers share one topic. Give kafka://host:port/topic as the source; "
            "`ordstream send` copies other sources into a topic."
        )
    source = parse_address(sources[0], ("from",), several=True)
    if source.query.get("from", "earliest") not in ("earliest", "latest"):
        raise ConnectorError("a new group starts ?from=earliest or ?from=latest. Give one of them.")
    return source


def _output_topics(source: Address, plan: Plan) -> dict[str, list[str]]:
    output, alerts = plan.settings.output, plan.settings.alerts
    if alerts.save_baseline:
        raise ConnectorError(
            "a worker writes no files, as they cannot be part of its transactions. "
            "Leave --save-baseline out, and save one with `ordstream run`."
        )
    if not (output.to or alerts.alerts):
        raise ConnectorError("a worker needs an output. Add --to kafka://host:port/topic.")
    if plan.settings.run.speed or not plan.analysis:
        raise ConnectorError(
            "a worker measures live data. End its pipeline in Measures, and leave speed out."
        )
    options = {"rows": "--to", "events": "--alerts", "rejected": "--dead-letters"}
    topics: dict[str, list[str]] = {takes: [] for takes in options}
    for to in destinations(plan):
        topics[to.takes].append(_output_topic(source, to.address, options[to.takes]))
    for names in topics.values():
        check_distinct(
            [f"{_KAFKA}/{name}" for name in names],
            [f"{_KAFKA}/{name}" for name in source.topics],
            [],
        )
    return topics


def _output_topic(source: Address, text: str, option: str) -> str:
    address = parse_address(text) if text.startswith(_KAFKA) else None
    if address is None or set(address.servers.split(",")) != set(source.servers.split(",")):
        raise ConnectorError(
            f"{option} {short_name(text)} cannot be part of a worker's transactions. Give a topic "
            f"on the brokers of the source, as in {_KAFKA}{source.servers}/NAME."
        )
    return address.topic


def _failover(text: str) -> float:
    least, most = _FAILOVER_SECONDS
    if not least <= (seconds := parse_duration(text, "--failover")) <= most:
        raise ConnectorError(f"--failover must be from {least}s to {most}s, not {text}.")
    return seconds
