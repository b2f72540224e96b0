"""The command line. Each command imports its work only when it runs, to keep `--help` quick."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from ordstream.cli.messages import announce_compiling, reporting
from ordstream.cli.registering import Options, command, main
from ordstream.connectors.errors import ConnectorError
from ordstream.settings import READING, SCANNING
from ordstream.settings.table import settings_from

__all__ = ["main"]


@command(*READING, "analysis", "output", "run", "study", "alerts", "dashboard", "filters")
def run(sources: tuple[str, ...], options: Options) -> int:
    """Measure coupling: a live table on a terminal, CSV when piped."""
    from ordstream.pipeline.from_options import pipeline_from
    from ordstream.pipeline.pipeline import write
    from ordstream.runtime.local import TERMINAL, LocalRun

    announce_compiling()
    pipeline = pipeline_from(sources, options)
    given = pipeline._options
    others = (*given.get("alerts", ()), given.get("dead_letters"), given.get("summary"))
    if not given.get("to") and "-" not in others:
        pipeline |= write(TERMINAL if sys.stdout.isatty() else "-")
    return LocalRun(pipeline).run()


@command(
    *SCANNING,
    extra=(
        click.Option(["--json", "as_json"], is_flag=True, help="Print JSON."),
        click.Option(["--to", "page"], type=click.Path(path_type=Path), help="An .html page."),
    ),
)
def scan(sources: tuple[str, ...], options: Options, as_json: bool, page: Path | None) -> None:
    """Find which pairs are coupled, and at which delay and lag.

    It searches all that the record can test, unless --delay or --lag name some.
    """
    from ordstream.cli.scanning import print_scan

    announce_compiling()
    print_scan(sources, options, as_json, page)


@command(*READING, "output", "run")
def send(sources: tuple[str, ...], options: Options) -> int:
    """Copy samples: record a live stream, or replay a recording into Kafka or LSL."""
    from ordstream.pipeline.pipeline import Pipeline
    from ordstream.runtime.local import LocalRun

    if not options.get("to"):
        raise ConnectorError("send needs somewhere to send to. Add --to, with - for stdout.")
    announce_compiling()
    return LocalRun(Pipeline(sources, (), options)).run()


@command(*READING, extra=(click.Option(["--json", "as_json"], is_flag=True, help="Print JSON."),))
def inspect(sources: tuple[str, ...], options: Options, as_json: bool) -> None:
    """Show channels, rate, gaps, ties and settings worth trying."""
    from ordstream.cli import inspection
    from ordstream.cli.findings import findings_text

    findings, fault = inspection.inspect(sources, options)
    click.echo(json.dumps(findings, indent=2) if as_json else findings_text(findings, sources))
    if fault:
        raise fault


@command("speed", "to", "dashboard", reads=False)
def demo(_: tuple[str, ...], options: Options) -> int:
    """Watch two Hénon maps go from no coupling to weak and strong synchronisation."""
    from ordstream.cli.demo import run_demo

    announce_compiling()
    return run_demo(options)


@command(
    *("input", "align", "kafka", "analysis", "filters", "alerts", "output", "dashboard"),
    *("worker", "idle", "max_streams", "time_column", "date_order", "decimal", "encoding"),
    *("stream_column", "sensor_column", "value_column", "pair_across", "exclude", "missing"),
    reads=False,
    extra=(click.Argument(["source"], nargs=-1),),
)
def worker(sources: tuple[str, ...], options: Options, **_: object) -> None:
    """Share a topic's streams with other workers, exactly once.

    SOURCE and every output are topics of one cluster, as in kafka://host:port/topic.
    """
    from ordstream.pipeline.from_options import pipeline_from
    from ordstream.runtime.cluster.group import WorkerGroup, import_quix

    announce_compiling()
    group = WorkerGroup(pipeline_from(sources, options))
    import_quix()
    from ordstream.runtime.cluster.worker import work

    work(group)


@command(
    *("checkpoint", "consumer_group", "to", "kafka"),
    reads=False,
    extra=(click.Argument(["stream"]), click.Argument(["source"], nargs=-1)),
)
def reset(sources: tuple[str, ...], options: Options, stream: str, **_: object) -> None:
    """Delete one stream's state, so that it starts afresh. Stop the run or the workers first.

    Give a run's --checkpoint, or the workers' --config, or their SOURCE and --consumer-group.
    """
    from ordstream.cli.reset import reset_stream

    reset_stream(stream, sources, options)


@command(
    *("kafka", "host", "port"),
    reads=False,
    extra=(
        click.Argument(["to"], nargs=-1, metavar="[RESULTS]..."),
        click.Option(["--alerts"], multiple=True, help="A topic of alerts. Repeatable."),
    ),
)
def dashboard(_: tuple[str, ...], options: Options, **__: object) -> None:
    """Serve the live page for what workers or runs write to a topic.

    RESULTS is kafka://host:port/topic; with --config, the file's `to`.
    """
    from ordstream.dashboard.topics import watch

    watch(settings_from(options))


@main.group()
def baseline() -> None:
    """Change a saved baseline."""


@command(
    *(*READING, "analysis", "filters"),
    reads=False,
    under=baseline,
    extra=(
        click.Argument(["files"], nargs=-1, metavar="BASELINE.json RECORDING..."),
        click.Option(
            ["--from", "start"], help="Samples, a duration or a date. Default: the start."
        ),
        click.Option(["--to", "end"], help="The same. Default: the end."),
        click.Option(["--baseline"], help="The .json file, if it is not named first."),
    ),
)
def add(_: tuple[str, ...], options: Options, files: tuple[str, ...], **stretch: Any) -> None:
    """Add a stretch of a recording as a further state that is normal.

    The pairs, patterns, window and filters are those that the baseline was learned with.
    """
    from ordstream.cli.baseline import add_stretch

    announce_compiling()
    add_stretch(files, options, stretch["start"], stretch["end"])


@main.command()
@click.option("--to", type=click.Path(path_type=Path), default="sweep", help="The output folder.")
@click.option(
    "--samples",
    type=click.IntRange(100, 10**7),
    default=10_000,
    show_default=True,
    help="Samples at each coupling.",
)
@click.option(
    "--transient",
    type=click.IntRange(0, 10**7),
    default=1000,
    show_default=True,
    help="Steps discarded first. Weak synchronisation needs about 30000 to settle.",
)
@click.option("--figures/--no-figures", default=True, help="Draw the four result figures.")
def sweep(to: Path, samples: int, transient: int, figures: bool) -> None:
    """Repeat the paper's experiment: couplings from 0 to 1.2."""
    with reporting():
        from ordstream.cli.sweep import run_sweep

        announce_compiling()
        click.echo(run_sweep(to, samples=samples, transient=transient, figures=figures))
