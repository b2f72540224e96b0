"""`read(address) | operators | Alerts(...) | write(address)`."""

from __future__ import annotations

import os
import signal
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

from ordstream.connectors.memory.address import addresses_of
from ordstream.operators import Chain, Operator, SettingsError
from ordstream.settings import READING
from ordstream.settings.table import checked_keywords

if TYPE_CHECKING:
    from ordstream.pipeline.results import StreamResults

Address: TypeAlias = str | os.PathLike[str]

_ORDER = "The order is: read(...) | operators | Alerts(...) | write(...)."


@dataclass(frozen=True)
class Pipeline:
    """A description: it opens nothing until it is run or iterated, and can be used again.

    Its operators are templates, of which each stream gets its own copy.

    >>> from ordstream.operators import Histogram, Measures, OrdinalEncoder, Transcript
    >>> measuring = OrdinalEncoder() | Transcript() | Histogram("10s", "10s") | Measures()
    >>> for results in read("henon:?coupling=1.1&samples=1000&rate=100") | measuring:
    ...     print(results.pairs, results.time, results["similarity_distance"] < 0.1)
    (('x', 'y'),) [9.99] [[ True]]
    """

    _sources: tuple[str, ...] = field(default=(), repr=False)
    _operators: tuple[Operator[Any, Any], ...] = ()
    _options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """Those that were given, by their config keys."""
    _ended: bool = field(default=False, repr=False)
    """It has alerts or an output."""
    _command: str | None = field(default=None, repr=False)
    """The command line that it was made from, without secrets."""

    def __or__(self, following: Pipeline | Operator[Any, Any]) -> Pipeline:
        if isinstance(following, Operator):
            following = Pipeline(
                _operators=following.steps if isinstance(following, Chain) else (following,)
            )
        if not isinstance(following, Pipeline):
            raise SettingsError(f"{following!r} is no operator. Make one by calling its class.")
        if following._sources and (self._sources or self._operators or self._ended):
            raise SettingsError(f"read comes first and once; it takes several files. {_ORDER}")
        if following._operators and self._ended:
            raise SettingsError(f"an operator cannot follow Alerts or write. {_ORDER}")
        options = dict(self._options)
        for name, value in following._options.items():
            if name in ("to", "alerts", "rule"):
                options[name] = options.get(name, ()) + value
            elif options.setdefault(name, value) != value:
                raise SettingsError(f"{name} is given twice, with different values. Keep one.")
        sources, ended = self._sources + following._sources, self._ended or following._ended
        return Pipeline(sources, self._operators + following._operators, options, ended)

    def __ror__(self, earlier: Operator[Any, Any]) -> Pipeline:
        return Pipeline() | earlier | self

    def run(self, checkpoint: Address | None = None, **options: Any) -> None:
        """Run to the end of the input, or until Ctrl-C.

        With a `checkpoint` folder, the same call resumes. `options` are those of the command line
        for running and the dashboard, such as `speed=1` or `dashboard=True`, and `threads`.
        """
        from ordstream.runtime.local import LocalRun

        groups = ("run", "study", "dashboard", "threads", "dead_letters")
        given = checked_keywords("run", options | {"checkpoint": checkpoint}, *groups)
        run = LocalRun(self | Pipeline(_options=given))
        if not (self._ended or any(map(given.get, ("dashboard", "metrics", "summary")))):
            raise SettingsError("the results would go nowhere. Add | write(address), or iterate.")
        # A script must not go on as if its input had been read to the end.
        if (status := run.run()) == 128 + signal.SIGINT:
            raise KeyboardInterrupt
        if status:
            raise SystemExit(status)

    def __iter__(self) -> Iterator[StreamResults]:
        """Run, and yield the rows as they are completed. Without measures it yields `Block`s."""
        from ordstream.pipeline.results import Collector
        from ordstream.runtime.local import LocalRun

        collector = Collector()
        return collector.drain(LocalRun(self, [collector]).steps())


def read(*sources: Any, **options: Any) -> Pipeline:
    """Begin a pipeline at any source of the command line; several files are merged by time.

    A source can also be an array, a DataFrame, or an MNE `Raw` or `Epochs`. `options` are the
    command line's for reading, as in `channels=["C3", "C4"]` or `rate=250`.
    """
    if not sources:
        raise SettingsError("read takes addresses, such as 'recording.edf' or a Path.")
    groups = (*READING, "each", "speed", "idle", "max_streams", "dead_letters")
    addresses = tuple(address for source in sources for address in addresses_of(source))
    return Pipeline(addresses, (), checked_keywords("read", options, *groups))


def write(address: Address, **options: Any) -> Pipeline:
    """Add an output, as `--to` does: of the results, or of the samples if nothing is measured."""
    given = checked_keywords("write", options | {"to": address}, "output", "kafka")
    return Pipeline(_options=given, _ended=True)


class Alerts(Pipeline):
    """Watch for changes and rules. `to` is `--alerts`; `options` are the other alert options."""

    def __init__(self, to: Address | list[Address] | None = None, **options: Any) -> None:
        given = checked_keywords("Alerts", {"alerts": to} | options, "alerts")
        if not given.keys() & {"rule", "alerts", "baseline"}:  # it still asks for changes
            given = {"false_alarms": "1"} | given
        super().__init__(_options=given, _ended=True)
