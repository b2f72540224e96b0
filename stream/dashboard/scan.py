"""The scan of one pair, from the samples that are kept of its stream."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ordstream.connectors.files.table import valid_text
from ordstream.dashboard.history import MOST_GAPS, History
from ordstream.dashboard.series import Stretch

MOST_SAMPLES = 2**14
_FEWEST_SAMPLES = 50


class Excerpt(NamedTuple):
    """A copy, which can be scanned while the stream goes on."""

    names: tuple[str, str]
    signals: Stretch
    gaps: list[int]
    rate: float | None
    settings: Mapping[str, Any]


def excerpt(history: History[Any], pair: int) -> Excerpt | None:
    """None where a scan has no meaning, or too few samples are kept."""
    (ring, gaps), shape, status = history.verbatim(), history.shape, history.status
    if not (ring and shape and history.scannable and 0 <= pair < len(shape.pairs)):
        return None
    names, places = shape.pairs[pair], ring.places()[-MOST_SAMPLES:]
    if len(gaps) == MOST_GAPS:  # earlier ones are forgotten
        places = places[ring.sample[places] >= gaps[0]]
    if len(set(names) & set(history.channels)) < 2 or len(places) < _FEWEST_SAMPLES:
        return None
    signals = ring.copy(places, [0], [history.channels.index(name) for name in names])
    breaks = [gap - int(signals.sample[0]) for gap in gaps]
    rate, settings = (status.rate, status.settings) if status else (None, {})
    return Excerpt(names, signals, breaks, rate, settings)


def scanned(kept: Excerpt) -> dict[str, Any]:
    from ordstream.operators.scan.lag_map import lag_map
    from ordstream.operators.scan.record import Record
    from ordstream.operators.scan.search import search
    from ordstream.scanning.maps import column_of
    from ordstream.scanning.words import Words

    ties = {name: kept.settings[name] for name in ("ties", "seed") if kept.settings.get(name)}
    record = Record(kept.signals.columns[0], kept.gaps, channels=kept.names, **ties)
    [found], words = search(record, [(0, 1)]), Words(kept.names, kept.rate)
    answer = {"text": valid_text(words.sentence(found)), "sample": kept.signals.sample[[0, -1]]}
    if not record.delays:
        return answer
    drawn = lag_map(record, 0, 1).coarse()
    delays = drawn.delays.tolist()
    return answer | {
        "delays": delays,
        "lags": drawn.lags,
        "distances": drawn.distances.astype(float).round(3),
        "found": [delays.index(found.delay), column_of(drawn, found.lag)]
        if found.coupled
        else None,
    }
