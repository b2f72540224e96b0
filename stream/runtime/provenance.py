"""The version and the resolved settings, as outputs record them. No secret is among them."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from ordstream import __version__
from ordstream.pipeline.observer import Observer, StreamStatus, Update
from ordstream.pipeline.plan import Plan
from ordstream.pipeline.state_format import json_value, unpack_state
from ordstream.settings import TABLE_GROUPS

MOST_STREAMS = 10_000


def may_record(address: str) -> bool:
    """Asking each stream for its settings takes time, which most outputs would waste."""
    return address.lower().endswith(".parquet")


def combined(plan: Plan, streams: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """What all streams share, and under `streams` what is each one's own."""
    first, *others = streams.values() or [plan.identity]
    shared = {k: v for k, v in first.items() if all(each.get(k) == v for each in others)}
    own = {
        name: differing
        for name, settings in streams.items()
        if (differing := {k: v for k, v in settings.items() if k not in shared and v is not None})
    }
    settings = plan.settings.chosen(*TABLE_GROUPS) | shared | {"streams": own or None}
    return {name: value for name, value in settings.items() if value is not None}


def metadata(settings: Mapping[str, Any]) -> dict[str, str]:
    text = json.dumps(settings, sort_keys=True)
    return {"ordstream.version": __version__, "ordstream.settings": text}


class Provenance(Observer):
    """Notes the settings of the first `MOST_STREAMS` streams."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._streams: dict[str, Mapping[str, Any]] = {}
        self.resumed: Mapping[str, bytes] = {}
        """The packed streams of a checkpoint, which may have had their last rows already."""

    def observe(self, update: Update, status: Callable[[], StreamStatus | None]) -> None:
        new = update.rows and update.stream not in self._streams
        if new and len(self._streams) < MOST_STREAMS and (known := status()):
            self._streams[update.stream] = known.settings

    def metadata(self) -> dict[str, str]:
        for name in self.resumed.keys() - self._streams.keys():
            if "settings" in (state := unpack_state(self.resumed[name])):
                self._streams[name] = json_value(state["settings"])
        return metadata(combined(self._plan, self._streams))
