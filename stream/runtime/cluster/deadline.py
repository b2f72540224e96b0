"""A deadline for the one call of librdkafka that keeps none.

If the group's coordinator drops out of the metadata, as any broker does while it restarts,
`send_offsets_to_transaction` can wait for ever and ignores its timeout. The consumer's heartbeats
go on meanwhile, so no other worker would take over. See
https://github.com/confluentinc/librdkafka/issues/5511
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from quixstreams.exceptions import QuixException


def send_offsets_within(seconds: float, send: Callable[..., object], *arguments: Any) -> None:
    """A call that is given up can commit nothing, and the next producer aborts its transaction."""
    sent: Future[object] = Future()

    def attempt() -> None:
        try:
            sent.set_result(send(*arguments))
        except Exception as error:
            sent.set_exception(error)

    # Not an executor's thread, which Python would wait for as it exits.
    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(seconds)
    if not sent.done():
        raise QuixException(f"the offsets were not taken within {seconds:g} s")
    sent.result()
