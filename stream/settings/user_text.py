"""Small files that users write by hand, whatever their editor saved them as."""

import codecs
from pathlib import Path

from ordstream.connectors.errors import ConnectorError


def user_text(path: Path) -> str:
    raw = path.read_bytes()
    encoding = (
        "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    )
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ConnectorError(
            f"{path}, line {line}, is not UTF-8. Save the file as UTF-8."
        ) from None
    if "\0" in text:
        raise ConnectorError(f"{path} is not UTF-8 text. Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
