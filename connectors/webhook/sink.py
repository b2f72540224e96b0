"""Posts each event to a URL, from a thread of its own, so the stream never waits."""

import base64
import hashlib
import logging
import re
import ssl
import threading
import time
from collections import deque
from collections.abc import Sequence
from http.client import HTTPException
from urllib import request
from urllib.error import URLError
from urllib.parse import quote, unquote, urlsplit, urlunsplit

import msgspec

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.json_sink import plain_json
from ordstream.connectors.interfaces import Sink, stop_requested
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Event
from ordstream.connectors.webhook.formats import formatter
from ordstream.connectors.webhook.options import WebhookOptions

MOST_WAITING = 1000
RETRY_PAUSES = (0.5, 1.0, 2.0, 4.0)
_TIMEOUT = 5.0
_LONGEST_PAUSE = 30.0
_CLOSING_SECONDS = 10.0
_CLOSING_SECONDS_ON_SIGNAL = 1.0
_WARN_EVERY = 60.0
_TRY_AGAIN = (408, 425, 429)
_URL_CHARACTERS = "%/:=&?~+!$,;'@()*[]"

logger = logging.getLogger(__name__)


class _DeliveryError(Exception):
    """`pause` is the least time before another try, or None if another would not help."""

    def __init__(self, cause: str, pause: float | None) -> None:
        super().__init__(cause)
        self.pause = pause


class _Endpoint:
    """Whatever follows the host may be a secret, so no message shows more than `name`."""

    def __init__(self, address: str) -> None:
        try:
            parts = urlsplit(address)
            host = parts.netloc.rpartition("@")[2].encode("idna").decode()
            valid = parts.port != 0 and parts.hostname and re.fullmatch(r"[\w.:\[\]%-]+", host)
        except ValueError:
            valid = False
        if not valid:
            raise ConnectorError(
                "the webhook's URL has no valid host and port. Write it as https://host/path, "
                "with any / ? # or @ in a password percent-encoded."
            )
        # With an unescaped / in a password, what reads as the host is part of the credentials.
        unclear = "@" in parts.path + parts.query + parts.fragment
        self.name = "the webhook" if unclear else f"the webhook at {parts.scheme}://{host}"
        path, query = (quote(text, _URL_CHARACTERS, errors="replace") for text in parts[2:4])
        self._url = urlunsplit((parts.scheme, host, path, query, ""))
        self._headers = {"Content-Type": "application/json", "User-Agent": "ordstream"}
        if parts.username is not None:
            login = unquote(f"{parts.username}:{parts.password or ''}").encode(errors="replace")
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"
        # Without the usual handlers for redirects and errors, every status comes back as it is.
        self._opener = request.OpenerDirector()
        for handler in (request.ProxyHandler(), request.HTTPHandler(), request.HTTPSHandler()):
            self._opener.add_handler(handler)

    def post(self, body: bytes, key: str) -> None:
        headers = self._headers | {"Idempotency-Key": key}
        try:
            with self._opener.open(
                request.Request(self._url, body, headers), None, _TIMEOUT
            ) as reply:
                status, wait = reply.status, reply.headers.get("Retry-After", "")
        except (OSError, HTTPException, ValueError) as error:
            raise _unreachable(error.reason if isinstance(error, URLError) else error) from None
        if status >= 500 or status in _TRY_AGAIN:
            pause = min(float(wait), _LONGEST_PAUSE) if wait.isdecimal() else 0.0
            raise _DeliveryError(f"it answered {status}", pause)
        if not 200 <= status < 300:
            hint = ", and redirects are not followed" if 300 <= status < 400 else ""
            raise _DeliveryError(f"it answered {status}{hint}", None)


def _unreachable(cause: object) -> _DeliveryError:
    """An error's own text can quote the URL or the reply, so only the system's is shown."""
    if isinstance(cause, ssl.SSLCertVerificationError):
        return _DeliveryError("its certificate is not trusted", None)
    if isinstance(cause, TimeoutError):
        return _DeliveryError("it did not answer in time", 0.0)
    return _DeliveryError(getattr(cause, "strerror", None) or "the connection failed", 0.0)


class WebhookSink(Sink[Event]):
    """Events go in order. A full queue drops its oldest; losses are counted and warned of."""

    def __init__(
        self,
        address: str,
        pauses: Sequence[float] = RETRY_PAUSES,
        options: WebhookOptions | None = None,
    ) -> None:
        self._endpoint, self._pauses = _Endpoint(address), pauses
        self._format = formatter(options or WebhookOptions())
        self._waiting: deque[Event] = deque()
        self._news = threading.Condition()
        self._closed = threading.Event()
        self._sending = False
        self._lost, self._warned_at = 0, -_WARN_EVERY
        threading.Thread(target=self._serve, name="webhook", daemon=True).start()

    def write(self, payload: Event) -> None:
        event = plain_json(payload)
        with self._news:
            if len(self._waiting) == MOST_WAITING:
                self._waiting.popleft()
                self._lose(f"{MOST_WAITING:,} more are waiting")
            self._waiting.append(event)
            self._news.notify_all()

    def close(self) -> None:
        """Wait a little for what is left."""
        start = time.monotonic()
        with self._news:
            if self._closed.is_set():
                return
            while (left := len(self._waiting) + self._sending) and not _overdue(start):
                self._news.wait(0.05)
            self._closed.set()
            self._news.notify_all()
            if lost := self._lost + left:
                logger.warning("events that did not reach %s: %d.", self._endpoint.name, lost)

    def _serve(self) -> None:
        while (event := self._next()) is not None:
            failure = self._deliver(event)
            with self._news:
                self._sending = False
                if failure and not self._closed.is_set():
                    self._lose(failure)
                self._news.notify_all()

    def _next(self) -> Event | None:
        with self._news:
            self._news.wait_for(lambda: self._waiting or self._closed.is_set())
            self._sending = not self._closed.is_set()
            return self._waiting.popleft() if self._sending else None

    def _deliver(self, event: Event) -> str | None:
        """Returns why it gave up, if it did."""
        key = hashlib.sha256(msgspec.json.encode(event)).hexdigest()[:32]
        body = msgspec.json.encode(self._format(event))
        pauses = iter(self._pauses)
        while True:
            try:
                self._endpoint.post(body, key)
            except _DeliveryError as error:
                pause = next(pauses, None)
                if pause is None or error.pause is None:
                    return str(error)
                if self._closed.wait(max(pause, error.pause)):
                    return str(error)
            else:
                return None

    def _lose(self, cause: str) -> None:
        self._lost += 1
        if (now := time.monotonic()) - self._warned_at >= _WARN_EVERY:
            self._warned_at = now
            logger.warning(
                "an event did not reach %s: %s. Check the URL and the server; the run goes on.",
                *(self._endpoint.name, cause),
            )


def _overdue(start: float) -> bool:
    patience = _CLOSING_SECONDS_ON_SIGNAL if stop_requested.is_set() else _CLOSING_SECONDS
    return time.monotonic() - start > patience


def open_webhook(address: str, options: ConnectorOptions, checkpoint: object) -> WebhookSink:
    return WebhookSink(address, options=options.webhook)
