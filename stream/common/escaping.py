"""Names come from outside, and must neither steer a terminal nor begin a line of their own."""

import re

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
"""With the line separators, and the marks that turn the direction of text."""


def one_line(text: str) -> str:
    r"""
    >>> print(one_line("a\nb\x1b"))
    a\nb\x1b
    """
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], text)
