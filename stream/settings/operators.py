"""The operators that the filter and analysis options stand for."""

import logging
import re
from collections.abc import Iterator
from typing import Any

from ordstream.operators import (
    Histogram,
    Measures,
    Operator,
    OrdinalEncoder,
    SettingsError,
    Transcript,
)
from ordstream.operators.conditioning import (
    AverageReference,
    BandPass,
    BipolarReference,
    Decimate,
    Notch,
)
from ordstream.operators.errors import whole_number
from ordstream.operators.spans import span_items
from ordstream.pipeline.choose_pairs import ChoosePairs
from ordstream.pipeline.monitor import plain_encoder
from ordstream.pipeline.variants import one_of
from ordstream.settings import AnalysisOptions, Settings, listed_channels
from ordstream.settings.filters import FilterOptions
from ordstream.settings.groups import named_group

_BANDS = {
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
}
_EDGES = re.compile(r"(\d+\.?\d*|\.\d+)\s*[-–]\s*(\d+\.?\d*|\.\d+)\s*(?:hz)?")


def filter_operators(options: FilterOptions) -> Iterator[Operator[Any, Any]]:
    if pairs := _bipolar_names(options):
        yield BipolarReference(pairs)
    elif options.rereference is not None:
        yield AverageReference(_reference_names(options.rereference) or None)
    if options.notch is not None:
        yield Notch(options.notch)
    if bands := {_band_edges(band): band for band in span_items(options.band, "--band", 1000)}:
        yield one_of("band", {band: BandPass(*edges) for edges, band in bands.items()})
    factor = 1 if options.decimate is None else options.decimate
    if whole_number("--decimate", factor, 1, Decimate.LARGEST_FACTOR) > 1:
        yield Decimate(factor)


def pair_operators(settings: Settings) -> Iterator[Operator[Any, Any]]:
    pairs, channels = settings.analysis.pair, listed_channels(settings.input.channels)
    if pairs or (channels and channels != source_channels(settings)):
        yield ChoosePairs(channels, pairs)


def analysis_operators(settings: Settings) -> Iterator[Operator[Any, Any]]:
    options = settings.analysis
    yield from pair_operators(settings)
    yield _encoder(options)
    yield Transcript(options.lag or 0, horizon=options.horizon)
    spans = {"half_life": options.half_life, "surrogates": options.surrogates, "seed": options.seed}
    yield Histogram(options.window, options.hop, **spans)  # type: ignore[arg-type]
    named = not any(map(str.isdigit, options.reference))
    reference = options.reference if named else _numbers(options.reference, "--reference")
    names = filter(None, [options.measures])
    yield Measures(*names, reference=reference, miller_madow=options.miller_madow)


def source_channels(settings: Settings) -> tuple[str, ...]:
    """What the source must deliver; empty for every signal.

    The average is over every signal, so a pair's result does not depend on what else is analysed.
    """
    filters, pairs = settings.filters, settings.analysis.pair
    if filters.bipolar:
        return tuple(dict.fromkeys(name for pair in _bipolar_names(filters) for name in pair))
    if any(text.count(":") > 1 or "," in text for text in pairs):
        return ()  # only the real names tell which colon or comma is part of one
    named = (name.strip() for text in pairs for name in text.split(":"))
    wanted = (*listed_channels(settings.input.channels), *named)
    references = _reference_names(filters.rereference or "average")
    if filters.rereference is not None and not (wanted and references):
        return ()
    return tuple(dict.fromkeys(wanted + references))


def _encoder(options: AnalysisOptions) -> Operator[Any, Any]:
    group = None if options.group is None else named_group(options.group)
    edges = None if options.thresholds is None else _numbers(options.thresholds, "--thresholds")
    delay = options.delay or ("1",)
    ordinal = OrdinalEncoder(options.length, delay, ties=options.ties, seed=options.seed)
    if (plain := plain_encoder(group, edges)) is None:
        return ordinal
    if (options.length, delay, options.ties) != (3, ("1",), "random"):
        logging.getLogger(__name__).warning(
            "--length, --delay and --ties shape ordinal patterns, so they do nothing beside "
            "--group or --thresholds."
        )
    return plain


def _bipolar_names(options: FilterOptions) -> list[tuple[str, str]]:
    if options.bipolar and options.rereference is not None:
        raise SettingsError("any reference cancels in a --bipolar difference. Drop --rereference.")
    pairs = []
    for text in options.bipolar:
        names = [name.strip() for name in text.split(":")]
        if len(names) != 2 or not all(names):
            raise SettingsError(
                f"--bipolar {text!r} is not two channels. Give names or numbers, as in fp1:f7."
            )
        pairs.append((names[0], names[1]))
    return pairs


def _reference_names(text: str) -> tuple[str, ...]:
    """Empty for the average of all."""
    return () if text.strip().lower() == "average" else tuple(map(str.strip, text.split(",")))


def _band_edges(text: str) -> tuple[float, float]:
    if edges := _EDGES.fullmatch(text):
        return float(edges[1]), float(edges[2])
    if text not in _BANDS:
        raise SettingsError(
            f"--band {text!r} is not a band. Give {', '.join(_BANDS)}, or edges in Hz, as in 8-13."
        )
    return _BANDS[text]


def _numbers(text: str, option: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise SettingsError(f"{option} {text!r} is not a list of numbers, such as 0,1.5.") from None
