"""What a worker is held against: Quix Streams only forwarding, with a counter for each key."""

import sys
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

from quixstreams import Application


def count(value, state):
    state.set("messages", state.get("messages", 0) + 1)


def main(config):
    settings = tomllib.loads(Path(config).read_text())
    source, to = (urlsplit(settings[key]) for key in ("source", "to"))
    application = Application(
        source.netloc,
        consumer_group=f"forwarder-{source.path[1:]}",
        processing_guarantee="exactly-once",
        auto_offset_reset="earliest",
        commit_interval=0.5,
        consumer_poll_timeout=0.05,
        loglevel="WARNING",
    )
    raw = {"value_deserializer": "bytes", "value_serializer": "bytes"}
    frame = application.dataframe(application.topic(source.path[1:], **raw))
    frame.update(count, stateful=True).to_topic(application.topic(to.path[1:], **raw))
    application.run()


if __name__ == "__main__":
    main(sys.argv[-1])
