"""`--each`: files one after another, each a stream of its own, into the same outputs."""

import glob
import logging
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path, PurePath

from ordstream.common.errors import OrdstreamError
from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Source, stop_requested
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.registry import Held, local_path, open_source
from ordstream.pipeline.plan import Plan
from ordstream.runtime.checkpoint import PackedStreams
from ordstream.runtime.host import Host
from ordstream.runtime.playback import Playback
from ordstream.runtime.runner import Runner
from ordstream.settings.table import names_in

logger = logging.getLogger(__name__)


class SomeFailedError(ConnectorError):
    """Raised at the very end, when all that could be written has been."""


class _FileError(ConnectorError):
    """A fault of one input. That of an output ends the study."""

    def __init__(self, cause: Exception) -> None:
        ours = isinstance(cause, OrdstreamError | OSError)
        super().__init__(str(cause) if ours else f"{cause!r} was raised.")


class _FileHost(Host):
    def _fail(self, name: str, error: Exception, consequence: str, samples: int) -> None:
        raise _FileError(error) from error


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
        settings = self._plan.settings
        for turn, address in enumerate(self._addresses):
            self._turn = turn
            runner.playback = playback = Playback(self, settings.run.speed, settings.input.rate)
            runner.ended, runner.packed = False, PackedStreams()
            runner.host = _FileHost(
                self._plan,
                runner.packed,
                runner.outputs,
                keyed=False,
                opening=playback.openings.get,
            )
            try:
                yield from runner.steps()
            except _FileError as error:
                self._failed.append(address if local_path(address) else self._names[self._turn])
                # Without arguments it is not held back as one of many like it.
                logger.error(f"{self._failed[-1]} failed: {error}")
                runner.ended = True
            self.counters += runner.host.counters()
            if stop_requested.is_set():
                runner.ended = False
                return

    def read(self) -> Iterator[Batch]:
        address, name = self._addresses[self._turn], self._names[self._turn]
        usual = _stem(PurePath(address)).name
        try:
            with closing(open_source(address, self._options)) as self._open:
                self._plan.meet(self._open)
                for batch in self._open.read():
                    yield [
                        replace(
                            item, stream=name if item.stream == usual else f"{name}/{item.stream}"
                        )
                        for item in batch
                    ]
        except Exception as error:
            raise _FileError(error) from error
        finally:
            self._open = None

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
        if not (local_path(address) or isinstance(address, Held) or address.startswith("henon:")):
            raise ConnectorError("--each takes files. Run a live source or stdin by itself.")
