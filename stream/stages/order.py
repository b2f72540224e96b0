"""The one list of the stages that a stream passes through."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ordstream.connectors.payloads import Times
from ordstream.pipeline.stage import Stage
from ordstream.stages.alignment.aligning import Aligning
from ordstream.stages.conditioning import Conditioning
from ordstream.stages.intake.screening import Screening
from ordstream.stages.intake.selection import Selection
from ordstream.stages.intake.sequence import Sequence
from ordstream.stages.intake.timeline import Timeline
from ordstream.stages.measuring import Measuring, Unmeasured
from ordstream.stages.quality import QualityCheck

if TYPE_CHECKING:
    from ordstream.pipeline.plan import Plan


def stages(plan: Plan, opening: Times | None) -> Iterator[Stage]:
    """`opening` holds the stream's first times, if its source could be read ahead."""
    settings, selection = plan.settings, Selection(plan.channels)
    yield Screening(selection, [*plan.filters, *plan.analysis])
    yield Sequence()
    yield Aligning(settings.align, plan.channels, recorded=opening is not None)
    yield selection
    yield Timeline(replace(plan.timing, opening=opening))
    for number, operator in enumerate(plan.filters):
        yield Conditioning(operator, number)
    if not plan.analysis:
        yield Unmeasured()
        return
    yield Measuring(plan.analysis, settings.analysis.threads)
    yield QualityCheck()
    if settings.alerts.wanted:
        from ordstream.stages.alerts.stage import Alerting

        yield Alerting(settings.alerts)
