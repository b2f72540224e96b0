"""The command line. Each command imports its work only when it runs, to keep `--help` quick."""

import json
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ordstream import __version__
from ordstream.cli.config import read_config
from ordstream.cli.flags import Command, all_settings, flags, settings_from
from ordstream.cli.messages import announce_compiling, reporting
from ordstream.connectors.errors import ConnectorError, import_extra
from ordstream.settings import Settings

_READING = ("input", "align", "text", "recording", "kafka")
_SOURCES = """

SOURCE is a file, - for stdin, kafka://host:port/topic, lsl://name or
'henon:?coupling=0.55&samples=10000'. Several files are merged by time."""


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="ordstream")
def main() -> None:
    """How strongly signals are coupled, live, and when that changes."""


def _command(
    *groups: str, reads: bool = True, extra: tuple[click.Parameter, ...] = ()
) -> Callable[[Callable[..., int | None]], click.Command]:
    """Register a function of the sources and the settings, which returns the exit status."""

    def register(work: Callable[..., int | None]) -> click.Command:
        def callback(config: Path | None = None, **values: Any) -> None:
            with reporting():
                values = _with_config(values, config)
                if reads and not values["source"]:
                    raise ConnectorError("there is nothing to read. Give a SOURCE; see --help.")
                own = {parameter.name: values[str(parameter.name)] for parameter in extra}
                status = work(values.get("source", ()), settings_from(values), **own)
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
        command = Command(work.__name__, callback=callback, params=parameters, help=text)
        main.add_command(command)
        return command

    return register


def _with_config(values: dict[str, Any], config: Path | None) -> dict[str, Any]:
    """Flags first, then the environment, then the config file."""
    context, stored = click.get_current_context(), read_config(config) if config else {}
    for name in stored.keys() & values.keys():
        if (
            context.get_parameter_source(name) is click.core.ParameterSource.DEFAULT
            or values[name] == ()
        ):
            values[name] = stored[name]
    for name, setting in all_settings().items():
        if setting.secret:
            values[name] = os.environ.get(setting.variable or "") or stored.get(name)
    return values


@_command(*_READING, "analysis", "output", "run", "alerts", "dashboard", "filters")
def run(sources: tuple[str, ...], settings: Settings) -> int:
    """Measure coupling: a live table on a terminal, CSV when piped."""
    from ordstream.runtime.jobs import analysis_job

    announce_compiling()
    return analysis_job(sources, settings).run()


@_command(*_READING, "output", "run")
def send(sources: tuple[str, ...], settings: Settings) -> int:
    """Copy samples: record a live stream, or replay a recording into Kafka or LSL."""
    from ordstream.runtime.jobs import sending_job

    announce_compiling()
    return sending_job(sources, settings).run()


@_command(*_READING, extra=(click.Option(["--json", "as_json"], is_flag=True, help="Print JSON."),))
def inspect(sources: tuple[str, ...], settings: Settings, as_json: bool) -> None:
    """Show channels, rate, gaps, ties and settings worth trying."""
    from ordstream.cli import inspection
    from ordstream.cli.findings import findings_text

    findings, fault = inspection.inspect(sources, settings)
    click.echo(json.dumps(findings, indent=2) if as_json else findings_text(findings, sources))
    if fault:
        raise fault


@_command("speed", "to", "dashboard", reads=False)
def demo(_: tuple[str, ...], settings: Settings) -> int:
    """Watch two Hénon maps go from no coupling to weak and strong synchronisation."""
    from ordstream.runtime.jobs import demo_job

    announce_compiling()
    return demo_job(settings).run()


@_command(
    *("input", "align", "kafka", "analysis", "filters", "alerts", "output", "dashboard"),
    *("worker", "idle", "max_streams", "time_column", "date_order"),
    reads=False,
    extra=(click.Argument(["source"], nargs=-1),),
)
def worker(sources: tuple[str, ...], settings: Settings, **_: object) -> None:
    """Share a topic's streams with other workers, exactly once.

    SOURCE and every output are topics of one cluster, as in kafka://host:port/topic.
    """
    from ordstream.runtime.cluster.pipeline import Pipeline

    announce_compiling()
    pipeline = Pipeline(sources, settings)
    with warnings.catch_warnings(record=True):  # one of its dependencies insists on its own
        import_extra("quixstreams", "cluster", "A worker")
    from ordstream.runtime.cluster.worker import work

    work(pipeline)


@_command(
    *("kafka", "host", "port"),
    reads=False,
    extra=(
        click.Argument(["to"], nargs=-1, metavar="[RESULTS]..."),
        click.Option(["--alerts"], multiple=True, help="A topic of alerts. Repeatable."),
    ),
)
def dashboard(_: tuple[str, ...], settings: Settings, **__: object) -> None:
    """Serve the live page for what workers or runs write to a topic.

    RESULTS is kafka://host:port/topic; with --config, the file's `to`.
    """
    from ordstream.runtime.cluster.watching import watch

    watch(settings)


@main.command()
@click.option("--to", type=click.Path(path_type=Path), default="sweep", help="The output folder.")
@click.option("--samples", type=click.IntRange(100, 10**7), default=10_000, show_default=True)
@click.option("--figures/--no-figures", default=True, help="Draw the four result figures.")
def sweep(to: Path, samples: int, figures: bool) -> None:
    """Repeat the paper's experiment: couplings from 0 to 1.2."""
    with reporting():
        from ordstream.cli.sweep import run_sweep

        announce_compiling()
        click.echo(run_sweep(to, samples=samples, figures=figures))
