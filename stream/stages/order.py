"""The one list of the stages that a stream passes through."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from typing import TYPE_CHECKING

from ordstream.connectors.payloads import Times
from ordstream.pipeline.stage import Stage
from ordstream.pipeline.variants import Alternatives, Variant
from ordstream.stages.alignment.aligning import Aligning
from ordstream.stages.branching import Branching
from ordstream.stages.conditioning import Conditioning
from ordstream.stages.intake.omitting import Omitting
from ordstream.stages.intake.screening import Screening
from ordstream.stages.intake.selection import Selection
from ordstream.stages.intake.sequence import Sequence
from ordstream.stages.intake.timeline import Timeline
from ordstream.stages.measuring import Measuring
from ordstream.stages.quality import QualityCheck

if TYPE_CHECKING:
    from ordstream.pipeline.plan import Plan


def stages(plan: Plan, opening: Times | None) -> Iterator[Stage]:
    """`opening` holds the stream's first times, if its source could be read ahead."""
    settings, selection = plan.settings, Selection(plan.channels)
    yield Omitting(settings.text, plan.channels, settings.align.align is not None, plan.check_names)
    yield Screening(selection, [*plan.filters, *plan.analysis], settings.align.align is not None)
    yield Sequence()
    yield Aligning(settings.align, plan.channels, recorded=opening is not None)
    yield selection
    yield Timeline(replace(plan.timing, opening=opening))
    shared = len(list(takewhile(lambda step: not isinstance(step, Alternatives), plan.operators)))
    for number, operator in enumerate(plan.filters[:shared]):
        yield Conditioning(operator, number)
    branches = [(each.labels, list(_own_stages(plan, each, shared))) for each in plan.variants]
    yield from branches[0][1] if len(branches) == 1 else [Branching(branches)]


def _own_stages(plan: Plan, variant: Variant, shared: int) -> Iterator[Stage]:
    options = plan.settings.analysis
    for number, operator in enumerate(variant.filters[shared:], shared):
        yield Conditioning(operator, number)
    if not variant.analysis:
        yield plan.ending()
        return
    if variant.automatic:
        from ordstream.stages.choosing import Choosing

        yield Choosing(variant.analysis, variant.automatic, options.first)
    yield Measuring(variant.analysis, options.threads)
    yield QualityCheck()
    if variant.alerts.wanted:
        from ordstream.stages.alerts.stage import Alerting

        yield Alerting(variant.alerts, variant.recorded)
