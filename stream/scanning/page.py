"""A scan as one HTML page, without scripts."""

from collections.abc import Iterator
from html import escape

from ordstream import __version__
from ordstream.operators.scan.search import Finding
from ordstream.scanning.maps import OPPOSED, TOGETHER, map_svg
from ordstream.scanning.report import Scan
from ordstream.scanning.words import HEADINGS

_MAPS, _ROWS = 12, 200
_PAGE_STYLE = """
:root { color-scheme: light dark }
body { max-width: 64em; margin: 2em auto; padding: 0 1em; font: 15px/1.45 system-ui, sans-serif }
"""
_STYLE = f"""
.ordstream-scan {{ overflow-wrap: anywhere }}
.ordstream-scan .maps {{ display: grid; gap: 1em;
  grid-template-columns: repeat(auto-fit, minmax(min(24em, 100%), 1fr)) }}
.ordstream-scan figure {{ margin: 0; padding: 1em; max-width: 44em; border: 1px solid #8885;
  border-radius: 8px }}
.ordstream-scan svg {{ width: 100%; margin-top: .6em }}
.ordstream-scan pre {{ padding: .8em; background: #8882; white-space: pre-wrap; user-select: all }}
.ordstream-scan .table {{ overflow-x: auto }}
.ordstream-scan table {{ border-collapse: collapse; white-space: nowrap }}
.ordstream-scan :is(th, td) {{ padding: .25em 1.4em .25em 0; text-align: left;
  border-bottom: 1px solid #8884 }}
.ordstream-scan .note {{ opacity: .75 }}
.ordstream-scan .ramp {{ display: inline-block; width: 8em; height: .8em;
  background: linear-gradient(90deg, {TOGETHER}, transparent, {OPPOSED}) }}
"""


def page(scan: Scan) -> str:
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"<title>Scan of {escape(scan._question.stream)}</title><style>{_PAGE_STYLE}</style>"
        f"<body>{body(scan, _MAPS)}</body></html>\n"
    )


def body(scan: Scan, maps: int) -> str:
    parts = (part for each in [scan, *scan.other_streams] for part in _parts(each, maps))
    return f'<div class="ordstream-scan"><style>{_STYLE}</style>{"".join(parts)}</div>'


def _parts(scan: Scan, maps: int) -> Iterator[str]:
    words, findings = scan._words, scan._findings
    yield f"<h1>{scan._headline()}</h1>"
    yield f'<p class="note">{escape(scan._question.stream)}. {scan._searched()}</p>'
    shown = [(found, words.sentence(found)) for found in scan._coupled[:maps]]
    shown = [*shown, *scan._doubts()] or [(findings[0], words.sentence(findings[0]))]
    yield f'<div class="maps">{"".join(_figure(scan, *each) for each in shown)}</div>'
    yield (
        '<p class="note">0 together <span class="ramp"></span> 1 opposed. A map shows the '
        "similarity distance at each delay (the spacing of the samples that are compared) and lag. "
        "Columns widen away from lag 0, and show their strongest value. "
        "A ring marks the finding.</p>"
    )
    if scan._coupled:
        advice, command = map(escape, scan._advice())
        yield f"<p>{advice}</p><pre>{command}</pre>"
    yield f'<div class="table"><table>{_row("th", HEADINGS)}'
    rows = findings[: _ROWS * maps // _MAPS]
    yield from (_row("td", words.cells(found)) for found in rows)
    yield '</table></div><p class="note">'
    if len(rows) < len(findings):
        yield f"The strongest {len(rows):,} of {len(findings):,} pairs. "
    yield (
        "p pays for the search over delays and lags. The chance that any independent pair is "
        f"called coupled is at most 5 %. ordstream {__version__}</p>"
    )


def _figure(scan: Scan, found: Finding, sentence: str) -> str:
    whole, names = scan._map(found.source, found.target), scan._words.names(found)
    picture = map_svg(whole, found, names, scan._question.rate) if len(whole.delays) else ""
    return f"<figure><figcaption>{escape(sentence)}</figcaption>{picture}</figure>"


def _row(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
