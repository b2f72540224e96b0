"""Options for reading recordings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RecordingOptions:
    """Reading recordings"""
