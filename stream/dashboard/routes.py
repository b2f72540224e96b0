"""What the server answers."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, TypeAlias

import msgspec
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from ordstream.dashboard.access import refusal
from ordstream.dashboard.assets import MEDIA_TYPES, STATIC, content_policy, to_json
from ordstream.dashboard.board import Board
from ordstream.dashboard.dismissing import dismiss
from ordstream.dashboard.fleet import FleetQuery, fleet
from ordstream.dashboard.metrics import exposition
from ordstream.dashboard.views import (
    OverviewQuery,
    PairQuery,
    StoryQuery,
    overview,
    pair_view,
    scan_view,
    story,
)

Endpoint: TypeAlias = Callable[[Request], Awaitable[Response]]

_REST = 30
_LONGEST_REST = 2.0
_OTHER_SOURCES = "connect-src 'self'; img-src 'self'; frame-ancestors 'none'"
_HEADERS = {
    "Content-Security-Policy": content_policy("'self'", "'self'", _OTHER_SOURCES),
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def application(board: Board, page: bool, token: str | None) -> Starlette:
    endpoints: dict[str, Endpoint] = {"/metrics": partial(_metrics, board, _Turns())}
    if page:
        turns = _Turns()
        endpoints["/api/overview"] = partial(_view, turns, partial(overview, board), OverviewQuery)
        endpoints["/api/pair"] = partial(_view, turns, partial(pair_view, board), PairQuery)
        endpoints["/api/story"] = partial(_view, turns, partial(story, board), StoryQuery)
        endpoints["/api/fleet"] = partial(_view, turns, partial(fleet, board), FleetQuery)
        aside = _Turns(threaded=True)
        endpoints["/api/scan"] = partial(_view, aside, partial(scan_view, board), PairQuery)
        endpoints |= _files()
    routes = [Route(path, partial(_guarded, token, each)) for path, each in endpoints.items()]
    if page:
        guarded = partial(_guarded, token, partial(dismiss, board))
        routes.append(Route("/api/dismiss", guarded, methods=["POST"]))
    # Probes come without credentials and name the pod's address as the host.
    probes = Route("/healthz", partial(_alive, board)), Route("/readyz", partial(_ready, board))
    return Starlette(routes=[*routes, *probes])


class _Turns:
    """Answers share the interpreter with the pipeline, so each is followed by a long rest.

    More visitors then get slower pages, and the pipeline keeps its time.
    """

    def __init__(self, *, threaded: bool = False) -> None:
        """Work that is `threaded` may take long without holding up the other routes."""
        self._threaded = threaded
        self._turn = asyncio.Lock()
        self._free_at = 0.0

    async def take(self, work: Callable[[], bytes]) -> bytes:
        async with self._turn:
            await asyncio.sleep(self._free_at - time.monotonic())
            return await asyncio.to_thread(self._do, work) if self._threaded else self._do(work)

    def _do(self, work: Callable[[], bytes]) -> bytes:
        began = time.thread_time()
        answer = work()
        self._free_at = time.monotonic() + min(_REST * (time.thread_time() - began), _LONGEST_REST)
        return answer


async def _guarded(token: str | None, endpoint: Endpoint, request: Request) -> Response:
    response = refusal(request.headers, token) or await endpoint(request)
    response.headers.update(_HEADERS)
    return response


async def _alive(board: Board, _: Request) -> Response:
    """A restart may mend a loop that stands still, but not a source that is gone."""
    if board.vitals.stuck() and not board.finished:
        return PlainTextResponse("stuck\n", 503)
    return PlainTextResponse("ok\n")


async def _ready(board: Board, _: Request) -> Response:
    if reason := board.unready():
        return PlainTextResponse(f"not ready: {reason}\n", 503)
    return PlainTextResponse("ok\n")


async def _metrics(board: Board, turns: _Turns, _: Request) -> Response:
    text = await turns.take(partial(exposition, board))
    return Response(text, media_type="text/plain; version=0.0.4")


async def _view(
    turns: _Turns, view: Callable[[Any], object], query_type: type, request: Request
) -> Response:
    try:
        query: object = msgspec.convert(dict(request.query_params), query_type, strict=False)
    except msgspec.ValidationError as error:
        return PlainTextResponse(f"{error}\n", 400)
    return Response(await turns.take(lambda: to_json(view(query))), media_type="application/json")


def _files() -> dict[str, Endpoint]:
    """Media types come from a table, since Windows' own can call a script plain text."""

    async def send(content: bytes, media_type: str, _: Request) -> Response:
        return Response(content, media_type=media_type)

    files: dict[str, Endpoint] = {
        f"/static/{path.relative_to(STATIC).as_posix()}": partial(
            send, path.read_bytes(), MEDIA_TYPES.get(path.suffix, "text/plain")
        )
        for path in STATIC.rglob("*")
        if path.is_file()
    }
    files["/"] = files.pop("/static/index.html")
    return files
