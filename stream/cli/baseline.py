"""`ordstream baseline add`."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ordstream.operators import SettingsError
from ordstream.operators.spans import check_span
from ordstream.pipeline.from_options import pipeline_from
from ordstream.pipeline.pipeline import Pipeline
from ordstream.pipeline.plan import split_at_encoder
from ordstream.settings import READING
from ordstream.settings.table import checked_keywords, names_in
from ordstream.stages.alerts import baseline_file
from ordstream.stages.alerts.baseline_file import AGAIN, Document, names_file
from ordstream.stages.alerts.baseline_fit import check_alike
from ordstream.stages.alerts.recorded import learn_from

_USAGE = "as in: ordstream baseline add normal.json recording.csv --from 10min --to 40min"


def add_stretch(
    files: Sequence[str], options: dict[str, Any], start: str | None, end: str | None
) -> None:
    name = options.pop("baseline", None) or next(filter(names_file, files), None)
    sources = [file for file in files if file != name]
    if name is None or not sources:
        raise SettingsError(f"give both a saved baseline and a recording, {_USAGE}.")
    document = baseline_file.read(path := Path(name))
    if document.plain:
        raise SettingsError(f"{name} is of format 1, which takes no further states. {AGAIN}")
    pipeline = pipeline_from(sources, _options_of(document, options) | options)
    stretch = f"{_span(pipeline, start, '--from')}..{_span(pipeline, end, '--to')}"
    learned = learn_from(pipeline, stretch)
    if len(learned) > 1 and document.stream not in learned:
        raise SettingsError(
            f"the recording has several streams, but not {document.stream!r}, whose baseline "
            f"{name} is. Give a recording with that stream, or with only one."
        )
    state = learned.get(document.stream) or next(iter(learned.values()))
    check_alike(name, document.settings, document.rate, state.settings, state.rate)
    count = baseline_file.add_state(path, state.series)
    logging.getLogger(__name__).info("%s now holds %d normal states.", name, count)


def _options_of(document: Document, given: dict[str, Any]) -> dict[str, Any]:
    """Those that the baseline was learned with."""
    levels = [each.source for each in document.series if each.target is None]
    pairs = dict.fromkeys(f"{e.source}:{e.target}" for e in document.series if e.target is not None)
    measures = {each.measure for each in document.series}
    watch = ["coupling"] * bool(pairs) + ["level"] * ("level" in measures)
    options: dict[str, Any] = {"watch": watch}
    if "pipeline" not in given:
        shaping = document.settings.keys() & set(names_in("analysis", "filters"))
        options |= {name: document.settings[name] for name in shaping} | {"pair": list(pairs)}
        if half_life := options.get("half_life"):
            options["half_life"] = round(half_life)
        if not pairs and not options.get("bipolar"):
            options["channels"] = levels
    return checked_keywords("the baseline", options, *options)


def _span(pipeline: Pipeline, text: str | None, option: str) -> str:
    """A date and time become the number of samples before them."""
    if text is None:
        return ""
    try:
        check_span(text, option)
    except SettingsError as error:
        try:
            moment = np.datetime64(text.removesuffix("Z"), "ns")
        except ValueError:
            raise SettingsError(f"{error} Or give a time such as 2024-05-01T14:00.") from None
    else:
        return text
    reading = {k: v for k, v in pipeline._options.items() if k in names_in(*READING)}
    filters = tuple(split_at_encoder(pipeline._operators)[0])
    before: dict[str, int] = {}
    for block in replace(pipeline, _operators=filters, _options=reading):
        times = getattr(block, "times", None)
        if times is None or times.dtype.kind != "M" or before.keys() - {block.stream}:
            raise SettingsError(
                f"{option} {text} needs a recording of one stream with dates. Give a duration."
            )
        before[block.stream] = before.get(block.stream, 0) + int(np.sum(times < moment))
    return str(sum(before.values()))
