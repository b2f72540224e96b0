"""The streams that a worker keeps in memory, so that a message need not load its stream's state."""

from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.payloads import Block, Readings, Rejected
from ordstream.operators import SettingsError
from ordstream.runtime.cluster.records import Journal
from ordstream.runtime.observer import StreamStatus, Update
from ordstream.settings.plan import Plan
from ordstream.stages.analysis import Analysis
from ordstream.stages.intake.slices import size

Outcomes = Iterator[Update | Rejected]


@dataclass(slots=True)
class LiveStream:
    name: str
    plan: Plan
    analysis: Analysis = field(init=False)
    journal: Journal | None = None
    """None until it has a snapshot."""
    counted_before: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.analysis = Analysis(self.name, self.plan)

    def feed(self, items: Iterable[Block | Readings]) -> Outcomes:
        for item in items:
            yield from self._guarded(partial(self.analysis.feed, item), size(item))

    def finish(self) -> Outcomes:
        return self._guarded(self.analysis.finish, 0)

    def status(self) -> StreamStatus | None:
        """Its counters start when it was loaded, so that the workers' metrics add up."""
        if (status := self.analysis.status()) is None:
            return None
        before = self.counted_before
        return replace(
            status, counters={k: n - before.get(k, 0) for k, n in status.counters.items()}
        )

    def _guarded(self, work: Callable[[], Iterator[Update]], samples: int) -> Outcomes:
        try:
            yield from work()
        except (ConnectorError, SettingsError) as error:
            if not self.analysis.started:
                self.analysis = Analysis(self.name, self.plan)  # its next message starts afresh
            yield Rejected(self.name, str(error), {"samples": samples})


class LiveStreams:
    """The most recently used, by partition and name. Dropping one loses nothing: it is stored."""

    def __init__(self, most: int, forget: Callable[[str], None]) -> None:
        self._most, self._forget = most, forget
        self._streams: OrderedDict[tuple[int, str], LiveStream] = OrderedDict()

    def use(self, partition: int, name: str, load: Callable[[str], LiveStream]) -> LiveStream:
        key = partition, name
        if key not in self._streams:
            if len(self._streams) >= self._most:
                self.drop(*next(iter(self._streams)))
            self._streams[key] = load(name)
        self._streams.move_to_end(key)
        return self._streams[key]

    def drop(self, partition: int, name: str) -> None:
        if self._streams.pop((partition, name), None):
            self._forget(name)

    def clear(self) -> None:
        for key in list(self._streams):
            self.drop(*key)
