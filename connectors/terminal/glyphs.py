"""Numbers and names as text of a fixed width."""

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len, set_cell_size

_LEAST_SPAN = 0.05
"""A chart's range is at least this, so that noise does not look like change."""


class Glyphs:
    """Falls back to ASCII where the terminal's encoding has no block characters."""

    def __init__(self, encoding: str) -> None:
        self._encoding = encoding
        unicode = encoding.startswith("utf")
        self._rising = " ▁▂▃▄▅▆▇█" if unicode else " __..--##"
        self.arrow, self.dot, self.rule, self._more = "→·─…" if unicode else ">|-~"
        self.full, self._half = "━╸" if unicode else "=-"

    def name(self, text: str, width: int | None = None) -> str:
        """Control characters cannot reach the terminal. A long name loses its middle."""
        text = "".join(letter if letter.isprintable() else "?" for letter in text[:500])
        text = text.encode(self._encoding, "replace").decode(self._encoding)
        if width is None or cell_len(text) <= width:
            return text
        end = set_cell_size(text[::-1], width // 2)[::-1]
        return set_cell_size(text, max(0, width - width // 2 - 1)) + self._more + end

    def bar(self, share: float, width: int) -> str:
        halves = 0 if np.isnan(share) else round(2 * width * min(max(share, 0), 1))
        return self.full * (halves // 2) + self._half * (halves % 2)

    def chart(
        self, values: NDArray[np.float32], width: int, height: int
    ) -> tuple[list[str], float, float]:
        """Lines from the top down, and the values at the bottom and the top."""
        columns = _means(values, width)
        known = np.isfinite(columns)
        if not known.any():
            return [" " * width] * height, np.nan, np.nan
        low, high = float(columns[known].min()), float(columns[known].max())
        if high - low < _LEAST_SPAN:
            centred = (low + high - _LEAST_SPAN) / 2
            low = max(centred, 0) if low >= 0 else centred
            high = low + _LEAST_SPAN
        eighths = 1 + np.rint((columns - low) / (high - low) * (8 * height - 1))
        eighths = np.where(known, eighths, 0).astype(int)
        levels = [np.clip(eighths - 8 * line, 0, 8).tolist() for line in reversed(range(height))]
        lines = ["".join(self._rising[level] for level in line).ljust(width) for line in levels]
        return lines, low, high


def number(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.3f}"


def _means(values: NDArray[np.float32], width: int) -> NDArray[np.float64]:
    """At most `width` means of neighbouring values."""
    count = min(width, len(values))
    starts = np.arange(count) * len(values) // count
    known = np.isfinite(values)
    sums = np.add.reduceat(np.where(known, values, 0), starts, dtype=np.float64)
    counts = np.add.reduceat(known, starts, dtype=np.int64)
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
