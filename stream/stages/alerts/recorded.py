"""Learns baselines from a recording, by running the same pipeline over it."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ordstream.common.errors import OrdstreamError
from ordstream.connectors.errors import ConnectorError
from ordstream.pipeline.pipeline import Pipeline
from ordstream.pipeline.variants import Variant
from ordstream.settings import READING
from ordstream.settings.table import names_in
from ordstream.stages.alerts import baseline_file
from ordstream.stages.alerts.baseline_file import PLACEHOLDER, Document
from ordstream.stages.alerts.baseline_text import names_recording


def with_recorded(variant: Variant, pipeline: Pipeline) -> Variant:
    if (text := variant.alerts.baseline) is None or not names_recording(text):
        return variant
    own = replace(pipeline, _sources=(text,), _operators=(*variant.filters, *variant.analysis))
    return variant._replace(recorded=learn_from(own))


def learn_from(pipeline: Pipeline, stretch: str = "..") -> dict[str, Document]:
    """By stream, the baseline of that stretch of the pipeline's sources."""
    from ordstream.runtime.local import LocalRun
    from ordstream.runtime.outputs import short_name

    wanted = set(names_in(*READING, "watch", "threads", "first")) - set(names_in("kafka"))
    options = {key: pipeline._options[key] for key in wanted & pipeline._options.keys()}
    name = ", ".join(map(short_name, pipeline._sources))
    # What the baseline can detect is said when it is used, and the recording's events are no news.
    with (
        tempfile.TemporaryDirectory() as folder,
        _silent("ordstream.stages.alerts"),
        _silent("ordstream.runtime.summary"),
    ):
        options |= {"baseline": stretch, "save_baseline": f"{folder}/{PLACEHOLDER}.json"}
        try:
            for _ in LocalRun(replace(pipeline, _options=options)).steps():
                pass
        except OrdstreamError as error:
            raise ConnectorError(f"while learning the baseline from {name}: {error}") from None
        documents = list(map(baseline_file.read, sorted(Path(folder).iterdir())))
    if not documents:
        lack = "is shorter than a window" if stretch == ".." else f"does not hold all of {stretch}"
        raise ConnectorError(
            f"no baseline can be learned from {name}: it {lack}. "
            "`ordstream inspect` shows how long it is."
        )
    return {document.stream: document for document in documents}


@contextmanager
def _silent(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
