"""Options of a run that do not suit its source, or each other."""

import math

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Source
from ordstream.connectors.registry import STANDARD_STREAM
from ordstream.pipeline.plan import Plan


def check_run(plan: Plan, source: Source, reports: bool) -> None:
    run, summary = plan.settings.run, plan.settings.study.summary
    if run.speed is not None and not 0 < run.speed < math.inf:
        raise ConnectorError(f"--speed must be above 0, not {run.speed:g}. 1 is real time.")
    if run.speed and source.live and plan.sources != (STANDARD_STREAM,):
        raise ConnectorError("a live source sets its own pace. Leave --speed out.")
    if plan.settings.text.pair_across and not source.keyed:
        raise ConnectorError("--pair-across is for topics. Leave it out for this source.")
    if run.checkpoint and not source.seekable:
        raise ConnectorError(
            "--checkpoint needs a source that can be read again: a file, a topic or henon:. "
            "Record this one with `ordstream send` and analyse the copy."
        )
    if run.checkpoint and run.speed and source.keyed:
        raise ConnectorError("a topic cannot be replayed with both --speed and --checkpoint.")
    if run.checkpoint and reports:
        raise ConnectorError(
            "an .html report covers one unbroken run. Make it without --checkpoint."
        )
    if run.checkpoint and summary:
        raise ConnectorError("--summary covers one unbroken run. Make it without --checkpoint.")
    if summary and not plan.analysis:
        raise ConnectorError("a summary is of results. Put an encoder and the measures first.")
