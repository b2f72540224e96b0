"""Run the named benchmarks, or all of them, and print a Markdown table."""

import compileall
import importlib
import logging
import pkgutil
import sys

import benchmarks
import ordstream.connectors
import ordstream.operators

VERDICTS = {True: "met", False: "**missed**", None: ""}


def main(names: list[str]) -> None:
    # pip leaves bytecode when it installs a wheel, but not for an editable install.
    for package in (ordstream, ordstream.operators, ordstream.connectors):
        compileall.compile_dir(package.__path__[0], quiet=1)
    logging.getLogger("ordstream").setLevel(logging.WARNING)  # infomeasure turns notes on for all
    names = names or [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    print("| work | baseline | measured | target | |\n|---|---|---|---|---|")
    for name in names:
        module = importlib.import_module(f"benchmarks.{name}")
        for row in getattr(module, "measure", tuple)():
            cells = [row.work, row.baseline, row.outcome, row.target, VERDICTS[row.met]]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
