"""One measure of some streams, and its mean as a matrix."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import listed
from ordstream.notebook.track import Track
from ordstream.operators import SettingsError

_SYMMETRIC = re.compile(
    r"(n|(similarity|js|cayley)_distance|(order_class_)?entropy|(order_class|kendall|cayley)_\d+"
    r"|((joint_)?coupling_)?complexity|js_independence|mutual_information|wsmi|tie_fraction"
    r"|((renyi|tsallis)_entropy|(cayley_)?lp_distance)_([\d.]+|inf)|forbidden_transcripts)(_p)?"
)
_REFERENCED = re.compile(
    r"(kl_(divergence|arithmetic|harmonic|complexity)|js_(divergence|complexity))(_by_order)?(_p)?"
)
_DIRECTED = re.compile(r"(transfer_entropy|transcript_mi)(_reverse)?(_p)?")
_SWAPPED = {"source_entropy": "target_entropy", "target_entropy": "source_entropy"}


@dataclass(frozen=True)
class Selection:
    tracks: Sequence[Track]
    measure: str
    variant: Mapping[str, Any]
    """The band and delay, where a run had several."""

    @property
    def channels(self) -> list[str]:
        ends = (name for track in self.tracks for pair in track.rows.pairs for name in pair)
        return list(dict.fromkeys(ends))

    def entries(self, track: Track) -> NDArray[np.intp]:
        """The places of the variant's pairs."""
        fits = np.ones(len(track.rows.pairs), bool)
        for name, value in self.variant.items():
            fits &= np.array(track.rows.labels[name]) == value
        return np.flatnonzero(fits)

    def matrix(self, chosen: Sequence[NDArray[np.bool_] | None]) -> NDArray[np.float64]:
        """Sources × targets: the mean of the streams' means over their `chosen` (rows, pairs)."""
        place = {name: number for number, name in enumerate(self.channels)}
        sums, counts = np.zeros((2, len(place), len(place)))
        for track, mask in zip(self.tracks, chosen, strict=True):
            if mask is not None and len(entries := self.entries(track)):
                ends = np.array([[place[name] for name in track.rows.pairs[i]] for i in entries])
                own, columns = np.full(sums.shape, np.nan), track.rows.columns
                name, sign = _reversed(self.measure, track.settings)
                if name and name in columns:
                    own[ends[:, 1], ends[:, 0]] = sign * known_mean(columns[name], mask)[entries]
                own[ends[:, 0], ends[:, 1]] = known_mean(columns[self.measure], mask)[entries]
                sums += np.where(np.isnan(own), 0, own)
                counts += ~np.isnan(own)
        return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def known_mean(values: NDArray[Any], chosen: Any = True, axis: int = 0) -> NDArray[np.float64]:
    """NaN where no value is both chosen and defined."""
    known = chosen & ~np.isnan(values)
    counts = known.sum(axis=axis)
    return np.asarray(values.sum(axis=axis, where=known) / np.where(counts > 0, counts, np.nan))


def _reversed(measure: str, settings: Mapping[str, Any]) -> tuple[str | None, int]:
    """The column, and its sign, that holds the value from the target to the source."""
    if found := _DIRECTED.fullmatch(measure):
        return found[1] + "_reverse" * (not found[2]) + (found[3] or ""), 1
    if measure == "directionality":
        return measure, -1
    if set(lags := settings.get("lag", [0])) != {-lag for lag in lags}:
        return None, 1
    if measure == "best_lag":
        return measure, -1
    weighted = not isinstance(settings.get("reference", ""), str)
    if _SYMMETRIC.fullmatch(measure) or (_REFERENCED.fullmatch(measure) and not weighted):
        return measure, 1
    return _SWAPPED.get(measure), 1


def variants(tracks: Sequence[Track], wanted: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Those that agree with `wanted`. What `auto` chose for each stream makes no variant."""
    found: dict[tuple[Any, ...], None] = {}
    for rows in (track.rows for track in tracks):
        names = [n for n in ("band", "delay") if len(set(rows.labels.get(n, ()))) > 1]
        for values in zip(*(rows.labels[name] for name in names), strict=True):
            found[tuple(zip(names, values, strict=True))] = None
    every = [dict(each) for each in found] or [{}]
    asked = {name: str(value) for name, value in wanted.items() if value is not None}
    if fitting := [v for v in every if all(str(v.get(k)) == asked[k] for k in asked)]:
        return fitting
    choices = f"Give one of: {spelled(every)}." if found else "It was not run with several."
    raise SettingsError(f"the result has no {spelled([wanted])}. {choices}")


def spelled(choices: Sequence[Mapping[str, Any]]) -> str:
    return "; ".join(
        listed([f"{name}={value!r}" for name, value in each.items() if value is not None])
        for each in choices
    )


def at_moment(track: Track, moment: Any) -> NDArray[np.bool_] | None:
    """The latest row up to `moment`; None if the stream's rows lie wholly before or after."""
    times = track.times
    if (times.dtype.kind == "M") != isinstance(moment, np.datetime64) or not len(times):
        return None
    earlier = np.flatnonzero(times <= moment)
    if not len(earlier):
        return None
    row = earlier[times[earlier].argmax()]
    if len(times) > 1 and moment - times[row] > 1.5 * np.median(np.abs(np.diff(times))):
        return None
    return np.asarray(np.arange(len(times)) == row)[:, None]
