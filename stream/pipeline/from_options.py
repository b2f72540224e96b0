"""The pipeline that the command line's options describe."""

import importlib
import logging
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ordstream.connectors.registry import Held
from ordstream.operators import Operator, SettingsError
from ordstream.pipeline.pipeline import Pipeline
from ordstream.pipeline.plan import split_at_encoder
from ordstream.settings.command import arguments
from ordstream.settings.operators import analysis_operators, filter_operators, source_channels
from ordstream.settings.table import all_settings, settings_from


def pipeline_from(sources: Sequence[str], options: Mapping[str, Any]) -> Pipeline:
    """`options` are those that were given. They win over what a `--pipeline` reads and writes."""
    own = _load(options["pipeline"]) if "pipeline" in options else Pipeline()
    for name in sorted(own._options.keys() & options.keys() & {"to", "alerts", "rule"}):
        logging.getLogger(__name__).info("--%s replaces that of the pipeline.", name)
    given = {**own._options, **options}
    settings = settings_from(given)
    operators = [*filter_operators(settings.filters), *own._operators]
    if split_at_encoder(operators)[1] or (
        "to" in own._options and not _shaping(options, "analysis")
    ):
        if shaping := _shaping(options, "analysis") or _shaping(options, "filters"):
            raise SettingsError(
                f"--{shaping.replace('_', '-')} cannot change the operators of --pipeline. "
                "Set it in their Python code."
            )
    else:
        operators += analysis_operators(settings)
        given["channels"] = source_channels(settings)
    in_memory = any(isinstance(source, Held) for source in sources)
    command = None if in_memory else shlex.join(["ordstream", "run", *arguments(sources, options)])
    return Pipeline(tuple(sources) or own._sources, tuple(operators), given, _command=command)


def _shaping(options: Mapping[str, Any], group: str) -> str | None:
    names = (name for name in options if name not in ("pipeline", "threads"))
    return next((name for name in names if all_settings()[name].group == group), None)


def _load(text: str) -> Pipeline:
    module, _, name = text.rpartition(":")
    if not module or not name.isidentifier():
        raise SettingsError(f"--pipeline {text!r} is not module:name, as in plant:pipeline.")
    path = Path(module).absolute()
    folder, module = (path.parent, path.stem) if path.suffix == ".py" else (Path.cwd(), module)
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    try:
        names = vars(importlib.import_module(module))
    except ModuleNotFoundError as error:
        raise SettingsError(
            f"--pipeline {text}: there is no module {error.name}. Put it in {folder}."
        ) from None
    found = names.get(name)
    found = found() if callable(found) else found
    if not isinstance(found, Pipeline | Operator):
        raise SettingsError(
            f"--pipeline {text}: {module} has no pipeline or operator {name}. Check the name."
        )
    return Pipeline() | found
