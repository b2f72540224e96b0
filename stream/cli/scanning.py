"""`ordstream scan`."""

import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.output import Explained, check_writable, replace_file
from ordstream.connectors.files.table import valid_text
from ordstream.runtime.outputs import check_distinct
from ordstream.scanning.reading import scan_sources


def print_scan(
    sources: Sequence[str], options: Mapping[str, Any], as_json: bool, page: Path | None
) -> None:
    if page is not None:
        if page.suffix.lower() not in (".html", ".htm"):
            raise ConnectorError(
                f"--to {page} is for a page: end its name in .html. --json prints the findings."
            )
        check_distinct([str(page)], sources, ())
        with Explained(str(page)):
            check_writable(page)
    found = scan_sources(sources, options)
    if page is not None:
        replace_file(page.resolve(), valid_text(found.to_html()).encode())
    text = json.dumps(found._json(), indent=2) if as_json else repr(found)
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))
