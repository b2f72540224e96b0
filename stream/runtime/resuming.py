"""Whether stored streams may go on under the present settings, and how version 1 stored them."""

import hashlib
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ordstream.common.errors import OrdstreamError
from ordstream.operators.base import State
from ordstream.pipeline.from_options import pipeline_from
from ordstream.pipeline.pipeline import Pipeline
from ordstream.pipeline.plan import Plan
from ordstream.pipeline.state_format import json_array, json_value, unpack_state
from ordstream.settings import TABLE_GROUPS, changed_settings
from ordstream.settings.groups import group_file
from ordstream.settings.table import checked_keywords, names_in

_PLACES = ("source", "to")
_MOVED = [
    (r"(intake/)?(timeline|alignment)/", r"\2/"),
    (r"core/filters/(\d+)/", r"filter\1/operator/"),
    (r"core/(monitor/|time)", r"measuring/\1"),
    (r"core/", ""),
]


def stored_settings(plan: Plan, **places: list[str]) -> dict[str, Any]:
    return {"version": 2, **plan.identity, **places}


def changes(
    before: dict[str, Any], plan: Plan, states: Iterable[tuple[str, State]], **places: list[str]
) -> str:
    """How the settings differ from those stored, in words; empty if their effect is the same."""
    earlier, now = None, stored_settings(plan, **places)
    if "version" not in before:
        earlier = _plan_of_version_1(before, plan)
        before = stored_settings(earlier, **{key: before[key] for key in places})
    differing = {key for key in {*before, *now} if before.get(key) != now.get(key)}
    found = changed_settings(before, now)
    if not differing or differing & {*_PLACES, *names_in(*TABLE_GROUPS)}:
        return found
    # Only a stream can tell that 10s is 1,000 samples, or that channel 2 is Cz.
    compared = False
    for name, state in states:
        try:
            then = _restored(earlier, name, state) if earlier else json_value(state["settings"])
            if "reached" in state or changed_settings(then, _restored(plan, name, state)):
                return found
        except (OrdstreamError, KeyError):
            return found
        compared = True
    return "" if compared else found


def _restored(plan: Plan, name: str, state: State) -> dict[str, Any]:
    (stream := plan.stream(name)).set_state(state)
    return stream.settings()


def _plan_of_version_1(stored: dict[str, Any], plan: Plan) -> Plan:
    """It kept the options as they were typed, less those that do not shape the state."""
    typed = {key: value for key, value in stored.items() if key not in _PLACES}
    typed |= {"alerts": "-" if typed.get("alerts") else None}
    typed["save_baseline"] = plan.settings.alerts.save_baseline
    if table := group_file(plan.settings.analysis.group):
        digest = f"the table {hashlib.sha256(table.read_bytes()).hexdigest()[:12]}"
        typed["group"] = str(table) if typed.get("group") == digest else typed.get("group")
    options = checked_keywords("version 1", typed, *typed)
    return Plan(pipeline_from((), options) if plan.analysis else Pipeline(_options=options))


def stream_state(record: bytes) -> State:
    """What `Stream.set_state` takes, whichever version packed it."""
    state = unpack_state(record)
    if (intake := state.pop("intake/about", state.pop("about", None))) is None:
        return state
    about, moved = json_value(intake), {}
    for key, array in state.items():
        old, new = next(rule for rule in _MOVED if re.match(rule[0], key))
        if not key.endswith("monitor/settings"):  # the settings are compared as a whole
            moved[re.sub(old, new, key, count=1)] = array
    moved["sequence/about"] = json_array(about["sequence"] | {"counters": about["counters"]})
    if about["layout"] is None:
        return moved | {"reached": np.array("alignment")}
    moved["selection/layout"] = json_array(about["layout"])
    if "quality/samples" in moved:
        moved["measuring/samples"] = moved["quality/samples"]
    elif not json_value(moved["timeline/about"])["clock"]:
        moved["reached"] = np.array("timeline")
    return moved
