"""Where the `ordstream` process starts."""

import atexit
import gc


def launch() -> None:
    # Loading numba makes very many lasting objects. Searching them for cycles, as they appear
    # and again at exit, would take a quarter of a short run and pause a live one.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from ordstream.cli import main

    main(prog_name="ordstream")


if __name__ == "__main__":
    launch()
