"""Where the `ordstream` process starts."""

import atexit
import gc
import io
import sys


def launch() -> None:
    # Loading numba makes very many lasting objects. Searching them for cycles, as they appear
    # and again at exit, would take a quarter of a short run and pause a live one.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    _allow_any_text()
    from ordstream.cli import main

    main(prog_name="ordstream")


def _allow_any_text() -> None:
    """Windows gives a pipe or a file its old code page, which lacks most names and symbols."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="replace")


if __name__ == "__main__":
    launch()
