"""From the filter options to a chain of operators: reference, notch, band, decimation."""

import logging
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TypeAlias

from ordstream.connectors.channels import distinct_names, find_channel, listed
from ordstream.connectors.payloads import Times
from ordstream.operators.base import Chain, Operator, State
from ordstream.operators.conditioning import (
    AverageReference,
    BandPass,
    BipolarReference,
    Decimate,
    Notch,
)
from ordstream.operators.conditioning.samples import Samples
from ordstream.operators.errors import SettingsError, whole_number
from ordstream.settings.filters import FilterOptions

_Step: TypeAlias = Operator[Samples, Samples]

_BANDS = {
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
}
_EDGES = re.compile(r"(\d+\.?\d*|\.\d+)\s*[-–]\s*(\d+\.?\d*|\.\d+)\s*(?:hz)?")
_AVERAGE = "average"


class Conditioning:
    """The filters of one stream. `channels` and `rate` describe what comes out.

    Channel numbers count along `offered`, if the source delivers only a selection of it.
    """

    def __init__(
        self,
        options: FilterOptions,
        channels: tuple[str, ...],
        rate: float | None,
        offered: tuple[str, ...] = (),
    ) -> None:
        def column(name: str) -> int:
            return channels.index(find_channel(name, offered or channels, channels))

        factor = 1 if options.decimate is None else options.decimate
        whole_number("--decimate", factor, 1, Decimate.LARGEST_FACTOR)
        self.channels = channels
        self.rate = None if rate is None else rate / factor
        steps: list[_Step] = []
        if pairs := _bipolar_columns(options, column):
            self.channels = distinct_names(f"{channels[a]}-{channels[b]}" for a, b in pairs)
            steps.append(BipolarReference(pairs))
        elif options.rereference is not None:
            steps.append(_rereference(options.rereference, channels, column))
        steps += _filters(options, rate, factor)
        self._decimate = Decimate(factor) if factor > 1 else None
        self._chain: _Step = Chain(*steps, *filter(None, [self._decimate]))

    def apply(self, samples: Samples, times: Times | None) -> tuple[Samples, Times | None]:
        if self._decimate and times is not None:
            times = times[self._decimate.kept]
        return self._chain.update(samples), times

    def gap(self, missed: int) -> int:
        """Restart the filters, and return how many samples were missed at the new rate."""
        return self._chain.gap(missed)

    def get_state(self) -> State:
        return self._chain.get_state()

    def set_state(self, state: State) -> None:
        self._chain.set_state(state)


def input_channels(options: FilterOptions, wanted: tuple[str, ...]) -> tuple[str, ...]:
    """What the source must deliver for `wanted` to come out. In both, empty means every signal.

    The average is over every signal, so a pair's result does not depend on what else is analysed.
    """
    if options.bipolar:
        return tuple(dict.fromkeys(name for pair in _bipolar_names(options) for name in pair))
    if options.rereference is None:
        return wanted
    references = _reference_names(options.rereference)
    return tuple(dict.fromkeys(wanted + references)) if wanted and references else ()


def _bipolar_names(options: FilterOptions) -> Iterator[tuple[str, str]]:
    if options.bipolar and options.rereference is not None:
        raise SettingsError("any reference cancels in a --bipolar difference. Drop --rereference.")
    for text in options.bipolar:
        names = [name.strip() for name in text.split(":")]
        if len(names) != 2 or not all(names):
            raise SettingsError(
                f"--bipolar {text!r} is not two channels. Give names or numbers, as in fp1:f7."
            )
        yield names[0], names[1]


def _bipolar_columns(options: FilterOptions, column: Callable[[str], int]) -> list[tuple[int, int]]:
    pairs = []
    for first, second in _bipolar_names(options):
        if column(first) == column(second):
            raise SettingsError(f"--bipolar {first}:{second} is always 0. Name two channels.")
        pairs.append((column(first), column(second)))
    return list(dict.fromkeys(pairs))


def _reference_names(text: str) -> tuple[str, ...]:
    """Empty for the average of all."""
    return () if text.strip().lower() == _AVERAGE else tuple(map(str.strip, text.split(",")))


def _rereference(text: str, channels: tuple[str, ...], column: Callable[[str], int]) -> _Step:
    if names := _reference_names(text):
        return AverageReference(sorted(set(map(column, names)), key=channels.__getitem__))
    if len(channels) < 3:
        raise SettingsError(
            f"--rereference average needs at least 3 signals, but there are only {len(channels)}: "
            "two become mirror images, which reads as perfect coupling. Drop the option."
        )
    _announce_average(channels)
    return AverageReference()


@lru_cache(maxsize=16)  # once, however many streams have these channels
def _announce_average(channels: tuple[str, ...]) -> None:
    logging.getLogger(__name__).warning(
        "the reference is the mean of all %d signals: %s. If some are not EEG or are dead, "
        "list the good ones, as in --rereference a,b,c.",
        len(channels),
        listed(channels),
    )


def _filters(options: FilterOptions, rate: float | None, factor: int) -> Iterator[_Step]:
    if options.notch is None and options.band is None:
        return
    if rate is None:
        raise SettingsError("--band and --notch need the sampling rate. Give it with --rate.")
    if options.notch is not None:
        yield Notch(options.notch, rate)
    if options.band is not None:
        low, high = _band_edges(options.band)
        yield BandPass(low, high, rate)
        if factor > 1 and high > (limit := Decimate.PASSBAND * rate / factor):
            raise SettingsError(
                f"--decimate {factor} keeps frequencies up to {limit:g} Hz, "
                f"but --band {options.band} reaches {high:g} Hz. Decimate less."
            )


def _band_edges(text: str) -> tuple[float, float]:
    plain = text.strip().lower()
    if edges := _EDGES.fullmatch(plain):
        return float(edges[1]), float(edges[2])
    if plain not in _BANDS:
        raise SettingsError(
            f"--band {text!r} is not a band. Give {', '.join(_BANDS)}, or edges in Hz, as in 8-13."
        )
    return _BANDS[plain]
