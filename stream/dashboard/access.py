"""Who may look: anyone with the token or, where there is none, this machine alone."""

import base64
import hmac
import ipaddress
import re
from contextlib import suppress

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse, Response

_HOST_AND_PORT = re.compile(r"(?:\[(?P<bracketed>[^\]]+)\]|(?P<plain>[^:]+))(?::\d+)?")


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


def refusal(headers: Headers, token: str | None) -> Response | None:
    if token:
        if hmac.compare_digest(_presented(headers), token.encode(errors="surrogateescape")):
            return None
        return PlainTextResponse(
            "This needs the token: as the password, with any user name, or as a bearer token.\n",
            401,
            {"WWW-Authenticate": 'Basic realm="ordstream", charset="UTF-8"'},
        )
    # A web site can point its own name at 127.0.0.1; its requests then carry that name.
    host = _HOST_AND_PORT.fullmatch(headers.get("host", ""))
    if host and is_loopback(host["bracketed"] or host["plain"]):
        return None
    return PlainTextResponse(
        "Open this as localhost. To serve it under another name, set ORDSTREAM_TOKEN.\n", 403
    )


def is_same_origin(headers: Headers) -> bool:
    """Browsers say where a request comes from, and other programs say nothing."""
    if site := headers.get("sec-fetch-site"):  # it holds behind a proxy that changes the host
        return site == "same-origin"
    host = headers.get("host")
    return headers.get("origin") in (None, f"http://{host}", f"https://{host}")


def _presented(headers: Headers) -> bytes:
    scheme, _, credentials = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return credentials.encode("latin-1").strip()
    with suppress(ValueError):
        if scheme.lower() == "basic":
            return base64.b64decode(credentials).partition(b":")[2]
    return b""
