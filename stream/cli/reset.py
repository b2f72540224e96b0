"""`ordstream reset`: one stream starts afresh, and the others keep their state."""

import logging
from pathlib import Path
from typing import Any

from ordstream.connectors.errors import ConnectorError
from ordstream.pipeline.from_options import pipeline_from
from ordstream.runtime.checkpoint import reset_in_checkpoint
from ordstream.runtime.cluster.group import WorkerGroup, import_quix, shared_source
from ordstream.settings.table import settings_from

logger = logging.getLogger(__name__)


def reset_stream(stream: str, sources: tuple[str, ...], options: dict[str, Any]) -> None:
    settings = settings_from(options)
    folder, group = settings.run.checkpoint, settings.worker.consumer_group
    if folder and group:
        raise ConnectorError(
            "both a checkpoint and a consumer group are set. Give only the one that holds the "
            "stream, without --config."
        )
    if folder:
        reset_in_checkpoint(Path(folder), stream)
    elif sources and (group or settings.output.to):
        source = shared_source(sources)
        group = group or WorkerGroup(pipeline_from(sources, options)).name
        import_quix()
        from ordstream.runtime.cluster.reset import reset_in_group

        reset_in_group(source, settings.kafka, group, stream)
    else:
        raise ConnectorError(
            "say where the stream is kept: give a run's --checkpoint, or the workers' --config, "
            "or their SOURCE with --consumer-group or --to."
        )
    logger.info("%s was reset. It starts afresh with its next message.", stream)
