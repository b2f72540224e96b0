"""`--each`: files one after another, each a stream of its own, into the same outputs."""

import glob
import logging
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path, PurePath

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Source, stop_requested
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Rejected
from ordstream.connectors.registry import Held, local_path, open_source
from ordstream.pipeline.plan import Plan
from ordstream.runtime.checkpoint import PackedStreams
from ordstream.runtime.faults import cause_of
from ordstream.runtime.host import Host
from ordstream.runtime.playback import Playback
from ordstream.runtime.runner import Runner
from ordstream.settings.table import names_in

logger = logging.getLogger(__name__)


class SomeFailedError(ConnectorError):
    """Raised at the very end, when all that could be written has been."""


class _FileError(ConnectorError):
    """A fault of one input. That of an output ends the study."""


@contextmanager
def _of_the_file() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise _FileError(cause_of(error)) from error


class _FileHost(Host):
    def _fail(self, name: str, error: Exception, sequel: str, item: object) -> None:
        raise _FileError(cause_of(error)) from error

    def _reject(self, rejected: Rejected) -> None:
        raise _FileError(rejected.reason)


class Study(Source):
    """As a source it is the input whose turn it is. Only that one is open, or held in memory."""

    has_columns, own_options = True, tuple(names_in("recording"))
    """Whether an option applies is asked of each input in its turn."""

    def __init__(self, plan: Plan, options: ConnectorOptions) -> None:
        _check(plan)
        self._plan, self._options = plan, options
        self._addresses = [found for address in plan.sources for found in _matching(address)]
        self._names = stream_names(self._addresses)
        self.files = tuple(filter(None, map(local_path, self._addresses)))
        self.counters: Counter[str] = Counter()
        self._failed: list[str] = []
        self._turn = 0
        self._open: Source | None = None

    def steps(self, runner: Runner) -> Iterator[None]:
        for turn, address in enumerate(self._addresses):
            self._turn, runner.ended = turn, False
            try:
                with ExitStack() as closing:
                    self._begin(runner, closing)
                    yield from runner.steps()
            except _FileError as error:
                self._failed.append(address if local_path(address) else self._names[turn])
                logger.error("%s: %s", self._failed[-1], error, extra={"kind": "failed"})
                runner.ended = True
            if stop_requested.is_set():
                runner.ended = False
                return

    def _begin(self, runner: Runner, closing: ExitStack) -> None:
        plan = copy(self._plan)
        with _of_the_file():
            source = self._open = open_source(self._addresses[self._turn], self._options)
            closing.callback(source.close)
            plan.meet(source)
        self.roles, runner.packed = source.roles, PackedStreams()
        runner.playback = Playback(self, plan.settings.run.speed, plan.settings.input.rate)
        opening = runner.playback.openings.get
        host = _FileHost(plan, runner.packed, runner.outputs, keyed=False, opening=opening)
        runner.host = host
        closing.callback(lambda: self.counters.update(host.counters()))

    def read(self) -> Iterator[Batch]:
        name, usual = self._names[self._turn], _stem(PurePath(self._addresses[self._turn])).name

        def renamed(stream: str) -> str:
            return name if stream == usual else f"{name}/{stream}"

        with _of_the_file():
            for batch in self._open.read() if self._open else ():
                yield [replace(item, stream=renamed(item.stream)) for item in batch]

    def progress(self) -> float:
        share = self._open and self._open.progress()
        return (self._turn + (share or 0)) / len(self._addresses)

    def report(self) -> None:
        if failed := self._failed:
            raise SomeFailedError(
                f"{len(failed):,} of {len(self._addresses):,} inputs failed: {listed(failed, 20)}. "
                "The outputs hold the others, and what came before each fault."
            )


def stream_names(addresses: Sequence[str]) -> list[str]:
    """A file's stem, with as much of its path as tells it apart. What is no file has its number.

    >>> stream_names(["x/a/rest.edf", "x/b/rest.edf", "x/task.csv.gz", "x/eo.csv", "x/eo.edf"])
    ['a/rest', 'b/rest', 'task', 'eo.csv', 'eo.edf']
    """
    paths = {n: Path(os.path.abspath(a)) for n, a in enumerate(addresses) if local_path(a)}  # noqa: PTH100 - a link keeps its name
    for path, count in Counter(paths.values()).items():
        if count > 1:
            raise ConnectorError(f"{path} is given {count} times. Give each file once.")
    stems = Counter(map(_stem, paths.values()))
    parts = {n: (p if stems[_stem(p)] > 1 else _stem(p)).parts for n, p in paths.items()}
    endings = Counter(own[start:] for own in parts.values() for start in range(len(own)))
    names = {
        n: next((own[-k:] for k in range(1, len(own)) if endings[own[-k:]] == 1), paths[n].parts)
        for n, own in parts.items()
    }
    return ["/".join(names.get(n, [f"#{n + 1}"])) for n in range(len(addresses))]


def _stem(path: PurePath) -> PurePath:
    return path.parent / PurePath(path.name.removesuffix(".gz").removesuffix(".zip")).stem


def _matching(address: str) -> list[str]:
    """Python and config files have no shell to expand a pattern."""
    path = local_path(address)
    return sorted(glob.glob(address) if path and not path.exists() else []) or [address]  # noqa: PTH207


def _check(plan: Plan) -> None:
    settings = plan.settings
    refused = {
        "--checkpoint": settings.run.checkpoint,
        "--follow": settings.text.follow,
        "--merge": settings.recording.merge,
    }
    if given := [flag for flag, value in refused.items() if value]:
        raise ConnectorError(
            f"--each reads whole files one by one, and cannot be combined with {given[0]}. "
            "Leave one out, or run a command for each file."
        )
    for address in plan.sources:
        made = isinstance(address, Held) or address.startswith(("henon:", "example:"))
        if not (local_path(address) or made):
            raise ConnectorError("--each takes files. Run a live source or stdin by itself.")
