"""How a function becomes a command: its flags, its config file and its messages."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import click

from ordstream import __version__
from ordstream.cli.config import read_config
from ordstream.cli.flags import Command, flags
from ordstream.cli.messages import reporting
from ordstream.connectors.errors import ConnectorError
from ordstream.settings.table import all_settings

Options: TypeAlias = dict[str, Any]
"""Those that were given, by their config keys."""

_SOURCES = """

SOURCE is a file, - for stdin, kafka://host:port/topic, lsl://name, or made-up data:
example:pump, example:eeg, 'henon:?coupling=0.55&samples=10000'.
Several files are merged by time."""


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="ordstream")
def main() -> None:
    """How strongly signals are coupled, live, and when that changes."""


def command(
    *groups: str,
    reads: bool = True,
    extra: tuple[click.Parameter, ...] = (),
    under: click.Group = main,
) -> Callable[[Callable[..., int | None]], click.Command]:
    """Register a function of the sources and the options, which returns the exit status."""

    def register(work: Callable[..., int | None]) -> click.Command:
        def callback(config: Path | None = None, **values: Any) -> None:
            with reporting() as log:
                own = {parameter.name: values[str(parameter.name)] for parameter in extra}
                options = _given(values, config)
                sources = options.pop("source", ())
                log.service = _is_service(work.__name__, sources, options)
                if reads and not (sources or "pipeline" in options):
                    raise ConnectorError("there is nothing to read. Give a SOURCE; see --help.")
                status = work(sources, options, **own)
                sys.stdout.flush()
                sys.exit(status)

        parameters = [*extra, *flags(*groups)]
        if reads:
            parameters.insert(0, click.Argument(["source"], nargs=-1))
        if "kafka" in groups:
            text = "A TOML file whose keys are these flags' names, and source. Flags win over it."
            parameters.append(
                click.Option(["--config"], type=click.Path(path_type=Path), help=text)
            )
        text = f"{work.__doc__}{_SOURCES if reads else ''}"
        made = Command(work.__name__, callback=callback, params=parameters, help=text)
        under.add_command(made)
        return made

    return register


def _is_service(name: str, sources: tuple[str, ...], options: Options) -> bool:
    """Whether it is meant to run until it is stopped."""
    endless = any("://" in source and "until=" not in source for source in sources)
    lasting = endless or any(map(options.get, ("follow", "metrics")))
    return name in ("worker", "dashboard") or (name in ("run", "send") and lasting)


def _given(values: dict[str, Any], config: Path | None) -> Options:
    """Flags first, then the environment, then the config file."""
    context, known = click.get_current_context(), {"source": None, **all_settings()}
    options = {}
    for name, value in (read_config(config) if config else {}).items():
        setting = known[name]
        if name in values or (setting and setting.secret and not os.getenv(setting.variable or "")):
            options[name] = value
    for name in values.keys() & known.keys():
        usual = context.get_parameter_source(name) is click.core.ParameterSource.DEFAULT
        if not usual and values[name] != ():
            options[name] = values[name]
    return options
