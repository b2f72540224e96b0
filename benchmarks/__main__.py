"""Run all benchmarks, the named modules, or rows such as headline.wsmi; print a Markdown table."""

import compileall
import importlib
import logging
import pkgutil
import sys
from collections.abc import Callable

import benchmarks
import ordstream.connectors
import ordstream.operators
from benchmarks.harness import Result

VERDICTS = {True: "met", False: "**missed**", None: ""}


def main(names: list[str]) -> None:
    # pip leaves bytecode when it installs a wheel, but not for an editable install.
    for package in (ordstream, ordstream.operators, ordstream.connectors):
        compileall.compile_dir(package.__path__[0], quiet=1)
    logging.getLogger("ordstream").setLevel(logging.WARNING)  # infomeasure turns notes on for all
    modules = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    names = names or sorted(modules, key=lambda name: name != "headline")
    print("| work | beside | measured | target | |\n|---|---|---|---|---|")
    for name in names:
        for measure in _chosen(*name.split(".", 1)):
            found = measure()
            for row in [found] if isinstance(found, Result) else found:
                cells = [row.work, row.baseline, row.outcome, row.target, VERDICTS[row.met]]
                print(f"| {' | '.join(cells)} |", flush=True)


def _chosen(name: str, row: str | None = None) -> list[Callable]:
    module = importlib.import_module(f"benchmarks.{name}")
    rows = {each.__name__: each for each in getattr(module, "ROWS", [])}
    rows |= {"measure": module.measure} if hasattr(module, "measure") else {}
    if row and row not in rows:
        sys.exit(f"{name} has no row {row}. Choose among: {', '.join(rows)}")
    return [rows[row]] if row else list(rows.values())


if __name__ == "__main__":
    main(sys.argv[1:])
