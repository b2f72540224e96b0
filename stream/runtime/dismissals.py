"""Hands dismissals from any thread, such as the dashboard's, to the one that runs the streams."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any, TypeAlias

from ordstream.common.errors import OrdstreamError

Alert: TypeAlias = Mapping[str, Any]
"""A `change` event, or at least its `stream`, its `sample` and any `variant`."""

_MOST_WAITING = 100
_OVER = "the run is over. Add this state to a saved baseline with `ordstream baseline add`."


class Dismissals:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: list[tuple[Alert, Future[None]]] = []
        self._open = True

    def request(self, alert: Alert) -> Future[None]:
        """It is answered after the present batch, with an `OrdstreamError` if it is refused."""
        answer: Future[None] = Future()
        with self._lock:
            if self._open and len(self._waiting) < _MOST_WAITING:
                self._waiting.append((alert, answer))
            else:
                reason = "too many dismissals are waiting. Try again." if self._open else _OVER
                answer.set_exception(OrdstreamError(reason))
        return answer

    def serve(self, dismiss: Callable[[Alert], None]) -> bool:
        """Returns whether there was any."""
        if not self._waiting:
            return False
        with self._lock:
            waiting, self._waiting = self._waiting, []
        for alert, answer in waiting:
            if answer.set_running_or_notify_cancel():
                try:
                    dismiss(alert)
                except OrdstreamError as error:
                    answer.set_exception(error)
                else:
                    answer.set_result(None)
        return True

    def close(self) -> None:
        with self._lock:
            self._open = False
        self.serve(_refuse)


def _refuse(_: Alert) -> None:
    raise OrdstreamError(_OVER)
