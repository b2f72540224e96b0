"""A partition without Kafka: a dict for the store, lists for the topics."""

import json

from ordstream.connectors.interfaces import Sink
from ordstream.connectors.kafka.messages import Message
from ordstream.connectors.kafka.results import encode_event, encode_rows
from ordstream.pipeline.from_options import pipeline_from
from ordstream.runtime.cluster.group import WorkerGroup
from ordstream.runtime.cluster.partition import Partition
from ordstream.runtime.host import InMemory
from ordstream.runtime.outputs import Outputs

SOURCE = "kafka://127.0.0.1:9092/samples"


def pipeline(**settings):
    return WorkerGroup(pipeline_from([SOURCE], {"to": (f"{SOURCE}-out",), **settings}))


class DictStore(dict):
    written = 0

    def set(self, key, value):
        self[key] = value
        self.written += len(value)

    def delete(self, key):
        self.pop(key, None)

    def committed(self, prefix):
        return [item for item in sorted(self.items()) if item[0].startswith(prefix)]


class _ListSink(Sink):
    def __init__(self, found, encode):
        self._found, self._encode = found, encode

    def write(self, payload):
        self._found += map(json.loads, self._encode(payload))


class Offline:
    def __init__(self, store=(), **settings):
        self.store, self.pipeline = DictStore(store), pipeline(**settings)
        self.rows, self.events, self.rejected = [], [], []
        self._outputs = Outputs()
        self._outputs.show("rows", _ListSink(self.rows, encode_rows))
        for takes in ("events", "rejected"):
            self._outputs.show(takes, _ListSink(getattr(self, takes), lambda e: [encode_event(e)]))
        self.take_over()

    def take_over(self):
        self.partition = Partition(
            ("samples", 0), self.store, self.pipeline, InMemory(), self._outputs
        )

    def feed(self, messages):
        numbered = enumerate(messages, self.partition.offset + 1)
        self.partition.feed([Message(key, value, "samples", 0, n) for n, (key, value) in numbered])
