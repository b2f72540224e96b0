"""The page's files: as they are for the server, or folded into one document for a report."""

import base64
import hashlib
import re
from pathlib import Path
from typing import Any

import msgspec

STATIC = Path(__file__).parent / "static"
MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}

_STYLE_SHEET = re.compile(r'<link rel="stylesheet" href="static/([^"]+)">')
_SCRIPT = re.compile(r'<script( type="module")? src="static/([^"]+)"></script>')
_ICON = "static/icon.svg"
_CHARSET = '<meta charset="utf-8">'
_IMPORT = re.compile(r'^import (\{[^}]*\}) from "\./([\w-]+\.js)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?(?:function|class|const) (\w+))", re.MULTILINE)


def to_json(value: Any) -> bytes:
    """NaN and infinities become null."""
    return msgspec.json.encode(value, enc_hook=lambda array: array.tolist())


def content_policy(scripts: str, styles: str, others: str) -> str:
    return (
        f"default-src 'none'; script-src {scripts}; style-src {styles}; {others}; "
        "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
    )


def standalone_page(data: Any) -> str:
    """The page with its styles, its scripts and `data` inside. It can load nothing else."""
    styles: list[str] = []
    scripts: list[str] = []

    def inline_style(link: re.Match[str]) -> str:
        styles.append(_read(link[1]))
        return f"<style>{styles[-1]}</style>"

    def inline_script(tag: re.Match[str]) -> str:
        scripts.append(_bundle("report.js") if tag[1] else _read(tag[2]))
        return f"<script{tag[1] or ''}>{scripts[-1]}</script>"

    icon = base64.b64encode((STATIC / "icon.svg").read_bytes()).decode()
    page = _read("index.html").replace(_ICON, f"data:image/svg+xml;base64,{icon}")
    page = _SCRIPT.sub(inline_script, _STYLE_SHEET.sub(inline_style, page))
    policy = content_policy(_hashes(scripts), _hashes(styles), "img-src data:")
    head = f'{_CHARSET}\n<meta http-equiv="Content-Security-Policy" content="{policy}">'
    stored = to_json(data).decode().replace("<", "\\u003c")
    return page.replace(_CHARSET, head, 1).replace(
        "</body>",
        f'<script type="application/json" id="stored">{stored}</script>\n'
        f"<!-- This file includes uPlot.\n{_read('uplot/LICENSE')}-->\n</body>",
    )


def _read(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")


def _hashes(texts: list[str]) -> str:
    digests = (base64.b64encode(hashlib.sha256(text.encode()).digest()) for text in texts)
    return " ".join(f"'sha256-{digest.decode()}'" for digest in digests)


def _bundle(entry: str) -> str:
    """The modules in one script, each in a scope of its own. They use named imports only."""
    done: dict[str, str] = {}

    def include(name: str) -> None:
        source = _read(f"js/{name}")
        for _, needed in _IMPORT.findall(source):
            if needed not in done:
                include(needed)
        exports = ", ".join(exported for _, exported in _EXPORT.findall(source))
        body = _EXPORT.sub(r"\1", _IMPORT.sub(r'const \1 = modules["\2"];', source))
        done[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exports} }};\n}})();'

    include(entry)
    return "\n".join(["const modules = {};", *done.values()])
