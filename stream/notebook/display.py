"""What a result shows of itself, in a console or a notebook."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import listed
from ordstream.connectors.payloads import Event, pair_name
from ordstream.notebook.selection import known_mean
from ordstream.notebook.track import Track
from ordstream.runtime.condition_means import averaged
from ordstream.runtime.summary import UNCOUPLED_AT

_MOST_PAIRS, _MOST_MEASURES = 8, 4
_SHOWN_SETTINGS = ("rate", "window", "half_life", "hop", "band", "length", "delay", "lag")
SCALES = {"similarity_distance": "0: alike, 0.5: no coupling at this delay and lag, 1: opposed"}


def strength(measure: str, values: NDArray[Any]) -> NDArray[Any]:
    return np.where(np.isnan(values), -1, np.abs(values - UNCOUPLED_AT.get(measure, 0)))


def span(track: Track, zone: Any) -> str:
    if track.rows.times is None:
        return f"from sample {track.times[0]:,} to {track.times[-1]:,}"
    if track.times.dtype.kind != "M":
        return f"from {track.times[0]:.10g} s to {track.times[-1]:.10g} s"
    ends = track.times[[0, -1]].astype("M8[us]").tolist()
    if track.rows.utc:
        ends = [end and end.replace(tzinfo=UTC).astimezone(zone or UTC) for end in ends]
    return "from {} to {}".format(*ends)


@dataclass(frozen=True)
class Overview:
    tracks: Mapping[str, Track]
    settings: Mapping[str, Any]
    events: Sequence[Event]
    notes: Sequence[str]
    zone: Any

    def text(self) -> str:
        facts = (f"  {name}: {value}" for name, value in self._facts())
        return "\n".join([f"<CouplingResult: {self._size()}", *facts]) + ">"

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str = "td") -> str:
            left = f'<{tag} style="text-align: left">'
            return "<tr>" + "".join(f"{left}{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        head, *pairs = self._strongest()
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><b>CouplingResult</b>: {self._size()}'
            f"<table>{''.join(map(row, self._facts()))}</table>"
            f"<table>{row(head, 'th') * bool(pairs)}{''.join(map(row, pairs))}</table>"
            "<small>plot(), matrix(), by_condition(), to_pandas(), to_xarray(), to_mne(), "
            "events, settings</small></div>"
        )

    def _size(self) -> str:
        tracks = self.tracks.values()
        counts = {
            "stream": len(tracks),
            "pair": len({pair for track in tracks for pair in track.rows.pairs}),
            "window": sum(len(track.rows.sample) for track in tracks),
        }
        return ", ".join(f"{n:,} {word}{'s' * (n != 1)}" for word, n in counts.items())

    def _facts(self) -> list[tuple[str, str]]:
        first, *others = self.tracks.values()
        kinds = Counter(str(event["kind"]) for event in self.events)
        shown = (name for name in _SHOWN_SETTINGS if name in self.settings)
        facts = {
            "streams": listed([*self.tracks], 6) if others else "",
            "rows": span(first, self.zone) if len(first.times) and not others else "",
            "measures": listed(list(first.rows.columns)[1:], 8),
            "settings": ", ".join(f"{name} {_plain(self.settings[name])}" for name in shown),
            "conditions": listed(sorted(set().union(*(t.labels for t in self.tracks.values()))), 8),
            "events": ", ".join(f"{count:,} {kind}" for kind, count in kinds.items()),
        }
        return [fact for fact in facts.items() if fact[1]] + [("note", n) for n in self.notes]

    def _strongest(self) -> list[list[str]]:
        """The mean over time, and over streams, of the pairs that lie furthest from chance."""
        names = averaged(next(iter(self.tracks.values())).rows)[:_MOST_MEASURES]
        means: dict[str, list[NDArray[Any]]] = {}
        for rows in (track.rows for track in self.tracks.values() if len(track.times)):
            own = np.column_stack([known_mean(rows.columns[name]) for name in names])
            for entry, values in enumerate(own):
                means.setdefault(pair_name(rows, entry), []).append(values)
        pooled = {pair: known_mean(np.array(values)) for pair, values in means.items()}
        order = sorted(pooled, key=lambda pair: -strength(names[0], pooled[pair][0]))
        head = "mean of " + ("the strongest pairs" if len(order) > _MOST_PAIRS else "each pair")
        body = ([pair, *(f"{v:.3f}" for v in pooled[pair])] for pair in order[:_MOST_PAIRS])
        return [[head, *names], *body]


def _plain(value: Any) -> str:
    if isinstance(value, list):
        return listed(list(dict.fromkeys(map(_plain, value))), 6).replace(", ", ",")
    return f"{value:g}" if isinstance(value, float) else str(value)
