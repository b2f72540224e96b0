"""The one request that changes a run: to take an episode's state as normal."""

import asyncio

import msgspec
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

from ordstream.common.errors import OrdstreamError
from ordstream.connectors.files.table import valid_text
from ordstream.dashboard.access import is_same_origin
from ordstream.dashboard.board import Board

_LARGEST_BODY = 2**16
_PATIENCE_SECONDS = 8.0


class _Wanted(msgspec.Struct):
    stream: str
    episode: int


async def dismiss(board: Board, request: Request) -> Response:
    # No other site's form can send JSON, and its scripts need a permission that is never given.
    is_json = request.headers.get("content-type", "").startswith("application/json")
    if not (is_json and is_same_origin(request.headers)):
        return _answer(403, "an alert is dismissed with JSON, from the dashboard's own page.")
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LARGEST_BODY:
            return _answer(413, "the request is too long.")
    try:
        wanted = msgspec.json.decode(body, type=_Wanted)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        return _answer(400, f"{error}.")
    with board.lock:
        history = board.streams.get(wanted.stream)
        episode = history.episodes.numbered(wanted.episode) if history else None
    if board.dismissals is None or episode is None or episode.first["kind"] != "change":
        return _answer(404, "there is no such change that could be dismissed here.")
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            await asyncio.wrap_future(board.dismissals.request(episode.reference))
    except OrdstreamError as error:
        return _answer(409, str(error))
    except TimeoutError:
        return _answer(503, "the run is busy. Try again.")
    episode.dismissed = True
    return Response(status_code=204)


def _answer(status: int, text: str) -> Response:
    return PlainTextResponse(f"{valid_text(text)}\n", status)
