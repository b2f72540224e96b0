"""Where pickles of version 1 look for the detector."""

from ordstream.river.drift import BaselineDetector

__all__ = ["BaselineDetector"]
