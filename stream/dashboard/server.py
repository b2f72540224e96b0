"""Serves the page, /metrics and /healthz from a background thread."""

import asyncio
import errno
import logging
import socket
import threading
import time
from contextlib import suppress

import uvicorn

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.table import valid_text
from ordstream.dashboard.access import is_loopback
from ordstream.dashboard.board import LATEST_ONLY, PAGE_BUDGET, Board
from ordstream.dashboard.routes import application
from ordstream.runtime.dismissals import Dismissals
from ordstream.settings.dashboard import DashboardOptions

_CLOSING_SECONDS = 3.0

logger = logging.getLogger(__name__)


def _is_a_fault(record: logging.LogRecord) -> bool:
    """Closing cancels the requests under way, and uvicorn would print a traceback for each."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


class Dashboard(Board):
    """An observer that can be looked at over HTTP until it is closed."""

    def __init__(self, listener: socket.socket, page: bool, token: str | None) -> None:
        super().__init__(PAGE_BUDGET if page else LATEST_ONLY)
        self.url = _url(listener)
        config = uvicorn.Config(
            application(self, page, token),
            loop="asyncio",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
            proxy_headers=False,
        )
        logging.getLogger("uvicorn.error").addFilter(_is_a_fault)
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(
            target=self._serve, args=(listener,), name="dashboard", daemon=True
        )
        self._thread.start()

    def _serve(self, listener: socket.socket) -> None:
        with listener:
            self._server.run([listener])

    def linger(self) -> None:
        """Show the run as finished, and go on serving until Ctrl-C."""
        self.finished = True
        with suppress(KeyboardInterrupt):
            logger.info("finished. The dashboard stays at %s until you press Ctrl-C.", self.url)
            while self._thread.is_alive():
                time.sleep(0.1)

    def close(self) -> None:
        self.finished = True
        # Without force, it would wait for browsers that have stopped reading.
        self._server.should_exit = self._server.force_exit = True
        self._thread.join(_CLOSING_SECONDS)


def serve(
    options: DashboardOptions, command: str | None = None, dismissals: Dismissals | None = None
) -> Dashboard:
    # Secrets that are read from files tend to end in a line break.
    token = (options.token or "").strip() or None
    dashboard = Dashboard(_listen(options.host, options.port, token), options.dashboard, token)
    dashboard.command, dashboard.dismissals = command and valid_text(command), dismissals
    if options.dashboard:
        advice = " (sign in with any name, and the token as the password)" if token else ""
        logger.info("the dashboard is at %s%s", dashboard.url, advice)
    else:
        logger.info("metrics are at %smetrics", dashboard.url)
    return dashboard


def _listen(host: str, port: int, token: str | None) -> socket.socket:
    if not 0 <= port <= 65535:
        raise ConnectorError(f"--port must be from 0 to 65535, not {port}. 0 picks a free one.")
    address = "127.0.0.1" if host.lower() == "localhost" else host.strip("[]")
    if not (token or is_loopback(address)):
        raise ConnectorError(
            f"--host {host!r} would show the results to other machines, so it needs a token. "
            "Put a long random one in the environment variable ORDSTREAM_TOKEN."
        )
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        return socket.create_server((address, port), family=family)
    except (OSError, TypeError) as error:
        raise ConnectorError(_explained(error, host, port)) from error


def _explained(error: Exception, host: str, port: int) -> str:
    code = getattr(error, "errno", None)
    if code in (errno.EADDRINUSE, errno.EACCES):
        cause = "is in use" if code == errno.EADDRINUSE else "needs special rights"
        return f"port {port} {cause}. Choose another with --port; --port 0 picks a free one."
    return (
        f"--host {host!r} is not an address of this machine. "
        "Give one that is, without a port, or 0.0.0.0 for all of them."
    )


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
