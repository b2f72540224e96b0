"""Draws a pair's delay × lag map, as SVG and as text."""

from collections.abc import Iterator
from html import escape

import numpy as np

from ordstream.operators.scan.lag_map import LagMap
from ordstream.operators.scan.search import Finding
from ordstream.scanning.words import duration

TOGETHER, OPPOSED = "#1769b5", "#d1620a"
_WIDTH, _LEFT, _ROW, _BELOW = 440, 48, 15, 38
_SHADES = "@=- .+#"
_SHADE_LEVELS = np.array([0.4, 0.65, 0.9])
"""Shares of the finding's own distance from 0.5."""


def _ticks(drawn: LagMap) -> list[int]:
    """The columns that are labelled."""
    middle = len(drawn.lags) // 2
    return sorted({middle + sign * (middle * n // 10) for n in (0, 5, 9) for sign in (1, -1)})


def map_svg(whole: LagMap, found: Finding, names: tuple[str, str], rate: float | None) -> str:
    """Text takes the colour around it, so that it suits light and dark pages."""
    drawn = whole.coarse()
    rows, columns = drawn.distances.shape
    step, height = (_WIDTH - _LEFT - 8) / columns, rows * _ROW
    source, target = map(escape, names)

    def span(samples: int) -> str:
        return duration(samples / rate) if rate and samples else f"{samples:,}"

    def parts() -> Iterator[str]:
        for (row, column), distance in np.ndenumerate(drawn.distances[::-1]):
            if (strength := 2 * abs(distance - 0.5)) >= 0.03:
                yield (
                    f'<rect x="{_LEFT + column * step:.2f}" y="{row * _ROW}" width="{step:.2f}" '
                    f'height="{_ROW}" fill="{TOGETHER if distance < 0.5 else OPPOSED}" '
                    f'opacity="{strength:.2f}" shape-rendering="crispEdges"/>'
                )
        frame = f'x="{_LEFT}" width="{columns * step:.0f}" height="{height}"'
        yield f'<rect {frame} fill="none" stroke="currentColor" opacity="0.3"/>'
        for row, delay in enumerate(drawn.delays[::-1].tolist()):
            y = (row + 0.5) * _ROW
            yield f'<text x="{_LEFT - 4}" y="{y + 3}" text-anchor="end">{span(delay)}</text>'
            if found.coupled and delay == found.delay:
                centre = f'cx="{_LEFT + (column_of(drawn, found.lag) + 0.5) * step:.1f}" cy="{y}"'
                yield f'<circle {centre} r="7" fill="none" stroke="currentColor" stroke-width="2"/>'
        for column in _ticks(drawn):
            x = f"{_LEFT + (column + 0.5) * step:.1f}"
            yield f'<path d="M{x} {height}v4" stroke="currentColor"/>'
            yield f'<text x="{x}" y="{height + 15}">{span(int(drawn.lags[column]))}</text>'
        y = height + 31
        yield f'<text x="{_LEFT}" y="{y}" text-anchor="start">← {target} leads</text>'
        yield f'<text x="{_LEFT + columns * step / 2:.0f}" y="{y}">lag</text>'
        yield f'<text x="{_WIDTH - 8}" y="{y}" text-anchor="end">{source} leads →</text>'
        yield f'<text x="{_LEFT - 4}" y="-5" text-anchor="end">delay</text>'

    return (
        f'<svg viewBox="0 -16 {_WIDTH} {height + _BELOW + 16}" role="img" font-size="10" '
        f'fill="currentColor" text-anchor="middle" aria-label="The similarity distance of {source} '
        f'and {target} at each delay and lag">{"".join(parts())}</svg>'
    )


def column_of(drawn: LagMap, lag: int) -> int:
    middle = len(drawn.lags) // 2
    outward = int(np.searchsorted(drawn.lags[middle:], abs(lag), "right")) - 1
    return middle + (outward if lag > 0 else -outward)


def map_lines(whole: LagMap, found: Finding) -> Iterator[str]:
    drawn, levels = whole.coarse(30), _SHADE_LEVELS * abs(found.similarity_distance - 0.5)
    shades = np.digitize(np.nan_to_num(0.5 - drawn.distances), [*-levels[::-1], *levels])
    yield f"{'delay':>7}"
    for delay, row in zip(drawn.delays[::-1], shades[::-1], strict=True):
        yield f"{delay:7,} |{''.join(_SHADES[shade] for shade in row)}|"
    axis = f"{'lag':>7}"
    for column in _ticks(drawn):
        label = f"{drawn.lags[column]:,}"
        axis = f"{axis} ".ljust(9 + column - len(label) // 2) + label
    yield axis
    key = "{:.2f}, {:.2f} and {:.2f}".format(*levels)
    yield f"{'':9}together . + #   opposed - = @   ({key} from 0.5)"
