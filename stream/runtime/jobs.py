"""The jobs behind `run`, `send` and `demo`."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.payloads import Times
from ordstream.connectors.registry import STANDARD_STREAM, local_path
from ordstream.operators.clock import OPENING_SAMPLES
from ordstream.runtime.job import Job
from ordstream.runtime.outputs import Destination
from ordstream.runtime.warm_up import warm_up_analysis
from ordstream.settings import Settings
from ordstream.settings.groups import group_file
from ordstream.settings.plan import Plan, listed_channels, stated_timing
from ordstream.stages.analysis import Analysis
from ordstream.stages.relay import Relay

TERMINAL = "terminal"

_DEMO_STAGES = {0.0: "no coupling", 0.55: "weak synchronisation", 1.1: "strong synchronisation"}
_DEMO_STAGE_SAMPLES = 8000
_DEMO_RATE = 1000


def analysis_job(addresses: Sequence[str], settings: Settings) -> Job:
    plan = Plan(settings)
    job = Job(
        addresses,
        settings,
        plan.source_channels,
        lambda stream, opening: Analysis(stream, plan, opening),
        warm_up=partial(warm_up_analysis, plan),
    )
    job.other_inputs += filter(None, [group_file(settings.analysis.group)])
    others = [Destination("events", address) for address in settings.alerts.alerts]
    others += _dead_letters(settings)
    stdout_taken = any(other.address == STANDARD_STREAM for other in others)
    usual = [] if stdout_taken else [TERMINAL if sys.stdout.isatty() else STANDARD_STREAM]
    for address in settings.output.to or usual:
        if address == TERMINAL:
            job.terminal = True
        elif (local_path(address) or Path()).suffix.lower() in (".html", ".htm"):
            job.reports.append(address)
        else:
            job.destinations.append(Destination("rows", address))
    job.destinations += others
    return job


def relay_job(addresses: Sequence[str], settings: Settings, patient: bool = False) -> Job:
    """Passes samples on, as yet to nowhere. If `patient`, live ones wait for the clock."""
    timing = replace(stated_timing(settings.input), patience=OPENING_SAMPLES if patient else 0)
    channels = listed_channels(settings.input)

    def start(stream: str, opening: Times | None) -> Relay:
        return Relay(stream, channels, settings.align, replace(timing, opening=opening))

    return Job(addresses, settings, channels, start)


def sending_job(addresses: Sequence[str], settings: Settings) -> Job:
    if not settings.output.to:
        raise ConnectorError("send needs somewhere to send to. Add --to, with - for stdout.")
    job = relay_job(addresses, settings)
    job.destinations = [Destination("signals", address) for address in settings.output.to]
    job.destinations += _dead_letters(settings)
    return job


def demo_job(settings: Settings) -> Job:
    couplings = list(_DEMO_STAGES)
    address = (
        f"henon:?coupling={','.join(map(str, couplings))}&every={_DEMO_STAGE_SAMPLES}"
        f"&samples={len(couplings) * _DEMO_STAGE_SAMPLES}&rate={_DEMO_RATE}"
    )

    def caption(sample: int) -> str:
        coupling = couplings[(sample - 1) // _DEMO_STAGE_SAMPLES]
        return f"coupling {coupling:.2f}: {_DEMO_STAGES[coupling]}"

    alerts = settings.alerts
    if settings.dashboard.dashboard:
        alerts = replace(alerts, baseline="6000")
    to = settings.output.to
    output = replace(settings.output, to=to if STANDARD_STREAM in to else (*to, TERMINAL))
    run = replace(settings.run, speed=1.0 if settings.run.speed is None else settings.run.speed)
    job = analysis_job([address], replace(settings, alerts=alerts, output=output, run=run))
    job.caption = caption
    return job


def _dead_letters(settings: Settings) -> list[Destination]:
    address = settings.output.dead_letters
    return [] if address is None else [Destination("rejected", address)]
