"""Incremental operators: arrays in, arrays out; no I/O, clock or thread."""

from ordstream.operators.base import Chain, Operator
from ordstream.operators.counts import Counts
from ordstream.operators.errors import SettingsError
from ordstream.operators.histogram import Histogram
from ordstream.operators.measures.operator import Measures
from ordstream.operators.ordinal import OrdinalEncoder
from ordstream.operators.results import Results
from ordstream.operators.stream_info import StreamInfo
from ordstream.operators.symbol_encoders import SymbolEncoder, ThresholdEncoder
from ordstream.operators.symbols import Symbols
from ordstream.operators.transcript import Transcript
from ordstream.operators.views import Transcripts

__all__ = [
    "Chain",
    "Counts",
    "Histogram",
    "Measures",
    "Operator",
    "OrdinalEncoder",
    "Results",
    "SettingsError",
    "StreamInfo",
    "SymbolEncoder",
    "Symbols",
    "ThresholdEncoder",
    "Transcript",
    "Transcripts",
]
