"""Results in the forms of pandas and xarray."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.common.durations import duration_seconds
from ordstream.connectors.errors import import_extra
from ordstream.connectors.files.table import Column, Labels, Table
from ordstream.connectors.payloads import Rows, pair_name
from ordstream.notebook.track import Track
from ordstream.operators import SettingsError
from ordstream.runtime.provenance import metadata


def frame_of(tables: Iterable[Table], zone: Any = None) -> Any:
    pandas = import_extra("pandas", "notebook", "A DataFrame")

    def values(column: Column, utc: bool) -> Any:
        if isinstance(column, Labels):
            return pandas.Index(column.names).take(column.codes)
        return times_of(column, utc, zone)

    frames = [
        pandas.DataFrame({name: values(column, t.utc) for name, column in t.columns.items()})
        for t in tables
    ]
    return pandas.concat([f for f in frames if len(f)] or frames[:1], ignore_index=True)


def times_of(times: NDArray[Any], utc: bool, zone: Any) -> Any:
    """Date-times that had a zone get one again."""
    if not (utc and times.dtype.kind == "M"):
        return times
    pandas = import_extra("pandas", "notebook", "A time zone")
    return pandas.DatetimeIndex(times, tz="UTC").tz_convert(zone or "UTC")


def moment_of(at: Any, zone: Any) -> Any:
    """Seconds, or a date-time as the rows hold them. One without a zone is in the data's."""
    if isinstance(at, timedelta):
        return at.total_seconds()
    if isinstance(at, str) and (seconds := duration_seconds(at)) is not None:
        return seconds
    try:
        moment = import_extra("pandas", "notebook", "A date").Timestamp(at)
    except (TypeError, ValueError):
        raise SettingsError(f"at={at!r} is no time. Give seconds, or a date and time.") from None
    return (moment.tz_localize(zone) if zone and not moment.tz else moment).to_datetime64()


def dataset_of(tracks: Sequence[Track], settings: Mapping[str, Any]) -> Any:
    """Streams share the time axis if they can. Otherwise `time` is a coordinate of stream × row."""
    xarray = import_extra("xarray", "notebook", "to_xarray")
    keys = [_keys(track.rows) for track in tracks]
    places = {key: n for n, key in enumerate(dict.fromkeys(key for own in keys for key in own))}
    longest = max(tracks, key=lambda track: len(track.times))
    shared = all(
        t.times.dtype == longest.times.dtype and (t.times == longest.times[: len(t.times)]).all()
        for t in tracks[len(tracks) == 1 :]
    )
    axis, length = "time" if shared else "row", len(longest.times)

    def padded(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
        shape = (len(tracks), length, len(places))[: parts[0].ndim + 1]
        whole = np.zeros(shape, parts[0].dtype)
        whole[:] = np.array(None if whole.dtype.kind in "fM" else 0).astype(whole.dtype)
        for layer, part, own in zip(whole, parts, keys, strict=True):
            layer[(slice(len(part)), [places[key] for key in own])[: part.ndim]] = part
        return whole

    if len({track.times.dtype.kind == "M" for track in tracks}) > 1:
        raise SettingsError("some streams have dates and others seconds. Choose one with stream=.")
    times = [t.times.astype(np.result_type(*(t.times.dtype for t in tracks))) for t in tracks]
    ends = list(zip(*(key[1:] for key in places), strict=True))
    names = ["source", "target", *longest.rows.labels]
    dataset = xarray.Dataset(
        {
            name: (("stream", axis, "pair"), padded([t.rows.columns[name] for t in tracks]))
            for name in longest.rows.columns
        },
        {
            "stream": [track.rows.stream for track in tracks],
            "time": longest.times if shared else (("stream", axis), padded(times)),
            "sample": (("stream", axis), padded([track.rows.sample for track in tracks])),
            "pair": [key[0] for key in places],
            **{name: ("pair", list(values)) for name, values in zip(names, ends, strict=True)},
        },
        metadata(settings),
    )
    if longest.rows.times is None:
        dataset["time"].attrs["long_name"] = "samples received"
    elif longest.rows.utc:
        dataset["time"].attrs["long_name"] = "time (UTC)"
    return dataset if len(tracks) > 1 else dataset.squeeze("stream")


def _keys(rows: Rows) -> list[tuple[Any, ...]]:
    """For each pair its name, its ends and its labels."""
    return [
        (pair_name(rows, i), *pair, *(values[i] for values in rows.labels.values()))
        for i, pair in enumerate(rows.pairs)
    ]
