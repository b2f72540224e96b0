"""Keys and names come from outside. Shown raw, they could forge a line or command a terminal."""

import re

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def harmless(text: str, keep: str = "") -> str:
    r"""
    >>> print(harmless("a\n\x1b[2J\u202e"))
    a\n\x1b[2J\u202e
    """
    return _CONTROLS.sub(lambda found: found[0] if found[0] in keep else repr(found[0])[1:-1], text)
