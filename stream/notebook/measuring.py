"""`ordstream.coupling`."""

import logging
import re
from numbers import Real
from typing import Any

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.memory.address import addresses_of, is_a
from ordstream.notebook.notices import noticed
from ordstream.notebook.result import CouplingResult
from ordstream.notebook.track import Recorder
from ordstream.pipeline.from_options import pipeline_from
from ordstream.runtime.local import LocalRun
from ordstream.runtime.provenance import combined
from ordstream.runtime.study import SomeFailedError
from ordstream.settings import READING
from ordstream.settings.table import checked_keywords

_GROUPS = (*READING, "analysis", "filters", "alerts", "output", "each", "max_streams")
_EPOCH = re.compile(r"epoch \d+$")

logger = logging.getLogger(__name__)


def coupling(data: Any, **settings: Any) -> CouplingResult:
    """Measure how the channels of `data` are coupled: the rows of `ordstream run`, in memory.

    `data` is an array of samples × channels, a dict of channels, a pandas or polars DataFrame,
    an MNE `Raw` or `Epochs`, an address, or with `each=True` a list of recordings. `settings`
    are the options of `ordstream run`, as in `window="4s"` or `pair=["C3:C4"]`; `alerts=True`
    looks for changes. Each epoch is analysed alone, by default as one window.

    >>> result = coupling("henon:?coupling=1.1&samples=2000", window=1000, hop=500)
    >>> result.matrix("similarity_distance").loc["x", "y"] < 0.1
    np.True_
    """
    with noticed() as notes:
        held = data if isinstance(data, list | tuple) else [data]
        epochs = [each for each in held if is_a(each, "mne.epochs", "BaseEpochs")]
        options = checked_keywords("coupling", _spelled_out(settings, epochs), *_GROUPS)
        recorder = Recorder()
        run = LocalRun(pipeline_from(addresses_of(data), options), [recorder])
        failure = run_through(run)
        tracks = recorder.tracks(lambda name: _EPOCH.sub("epochs", name) if epochs else name)
        if epochs:  # those whose rows wait for the end come in the order of their names
            tracks = {name: tracks[name] for name in sorted(tracks, key=_numbers)}
        if not tracks:
            raise failure or ConnectorError("the data gave no samples. Check it.")
        if failure:
            logger.warning("%s", failure)
    resolved = combined(run.plan, {name: track.settings for name, track in tracks.items()})
    zone = getattr(getattr(data, "index", None), "tz", None)
    return CouplingResult(tracks, recorder.events, resolved, notes, zone)


def run_through(run: LocalRun) -> SomeFailedError | None:
    """A live source has no end but an interruption, so what it gave until then is kept."""
    try:
        for _ in run.steps():
            pass
    except SomeFailedError as failure:
        return failure
    except KeyboardInterrupt:
        if not (run.source and run.source.live):
            raise
    return None


def _spelled_out(settings: dict[str, Any], epochs: list[Any]) -> dict[str, Any]:
    """The forms that only Python has, and the defaults that suit epochs."""
    given = {name: value for name, value in settings.items() if value is not None}
    if isinstance(given.get("alerts"), bool) and given.pop("alerts"):
        given.setdefault("false_alarms", 1)
    if _is_two(pair := given.get("pair"), str | int) and ":" not in str(pair):
        given["pair"] = [pair]
    if _is_two(given.get("band"), Real):
        given["band"] = "{}-{}".format(*given["band"])
    if epochs:
        given.setdefault("max_streams", max(len(each.events) for each in epochs) or 1)
    if epochs and not given.keys() & {"window", "half_life"}:
        given = {"window": "all", "hop": max(len(each.times) for each in epochs)} | given
    return given


def _numbers(name: str) -> list[int]:
    return list(map(int, re.findall(r"\d+", name)))


def _is_two(value: Any, kind: Any) -> bool:
    sized = isinstance(value, tuple | list) and len(value) == 2
    return sized and all(isinstance(each, kind) for each in value)
