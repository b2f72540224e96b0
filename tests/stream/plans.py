"""Plans and hosts without a source, for feeding by hand."""

from collections import defaultdict

from ordstream.connectors import Sink
from ordstream.pipeline.from_options import pipeline_from
from ordstream.pipeline.plan import Plan
from ordstream.runtime.outputs import Outputs


def plan(**options):
    return Plan(pipeline_from((), options))


class _Appending(Sink):
    def __init__(self, found):
        self._found = found

    def write(self, payload):
        self._found.append(payload)


class Kept(Outputs):
    """`kept["rows"]`, `["events"]` and `["rejected"]` list what was written."""

    def __init__(self):
        super().__init__()
        self.kept = defaultdict(list)
        for takes in ("rows", "events", "rejected"):
            self.show(takes, _Appending(self.kept[takes]))
