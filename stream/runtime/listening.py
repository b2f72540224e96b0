"""For commands that read a source and then answer."""

from ordstream.connectors.registry import STANDARD_STREAM
from ordstream.runtime.local import LocalRun


def is_endless(run: LocalRun) -> bool:
    """The open source has no end to wait for. A pipe is taken to have one."""
    assert run.source
    piped = STANDARD_STREAM in run.plan.sources
    return not piped and (run.source.live or run.source.progress() is None)
