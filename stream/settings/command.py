"""Options as the words of a command line that can be shown to anyone."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ordstream.settings.table import all_settings

_URL = re.compile(r"(?P<scheme>[A-Za-z][\w+.-]*)://(?:.*@)?(?P<place>[^?]*)(?P<query>.*)", re.S)
_HIDDEN = "HIDDEN"


def arguments(sources: Sequence[str], options: Mapping[str, Any]) -> Iterator[str]:
    """For `shlex.join`. Secret options are left out, and so is what may be secret in a URL."""
    yield from map(_public, sources)
    for name, setting in all_settings().items():
        value = options.get(name)
        if value is None or value is False or setting.secret:
            continue
        for each in value if isinstance(value, tuple) else [value]:
            yield "--" + name.replace("_", "-")
            if isinstance(each, float):
                yield str(each).removesuffix(".0")
            elif each is not True:
                yield _public(str(each), service=setting.group == "kafka")


def _public(text: str, *, service: bool = False) -> str:
    """Any part of a webhook's or a plugin's address can be its key."""
    if not (url := _URL.fullmatch(text.strip())):
        return text.rpartition("@")[2] if service and re.match(r"[^/@]*:.*@", text) else text
    if url["scheme"] == "lsl":
        return text
    if url["scheme"] == "kafka":
        return f"kafka://{url['place']}{url['query']}"
    return f"{url['scheme']}://{url['place'] if service else _HIDDEN}"
