"""The HTTP side of the live page, on aiohttp."""

import asyncio
import json
import logging
import socket
from collections.abc import Sequence
from contextlib import suppress
from importlib.resources import files

from aiohttp import WSCloseCode, WSMsgType, web
from aiohttp.http_exceptions import HttpProcessingError
from aiohttp.typedefs import Handler

from edge_ocr.common.errors import SettingsError
from edge_ocr.publish.sink import Host
from edge_ocr.publish.web import metrics
from edge_ocr.publish.web.access import Access, is_same_origin
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.live import Preview, Viewer
from edge_ocr.publish.web.regions import as_toml, edited, present_regions
from edge_ocr.settings.region import Region
from edge_ocr.settings.web import WebSettings

MAX_VIEWERS = 16
MAX_BODY_BYTES = 1 << 14
_APPLY_S = 10.0
_PING_S = 30.0
_COOKIE_S = 365 * 86_400
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    # Should recognised text ever be taken for markup, it still could not run or call out.
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'self'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_STATIC = files("edge_ocr.publish.web") / "static"

# A malformed request is answered with 400. aiohttp would also log a traceback, with any token that was in it.
_server_log = logging.getLogger("edge_ocr.web")
_server_log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


class Site:
    def __init__(self, settings: WebSettings, access: Access, board: Board, host: Host) -> None:
        self._settings, self._access, self._board, self._host = settings, access, board, host
        self._preview = Preview(settings.video_width_px)
        self._sockets: set[web.WebSocketResponse] = set()
        self._editing = asyncio.Lock()
        self._files = {file.name: file.read_bytes() for file in _STATIC.iterdir()}

    async def serve(self, listener: socket.socket) -> None:
        """Answer on `listener` until the board closes."""
        # Browsers share cookies between ports, and each port may have a token of its own.
        self._cookie = f"edge_ocr_{listener.getsockname()[1]}"
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_BODY_BYTES)
        app.on_response_prepare.append(self._add_headers)
        app.add_routes(
            [
                web.get("/", self._page),
                web.get("/overlay", self._overlay),
                web.get("/static/{name}", self._static, name="static"),
                web.get("/live", self._live),
                web.get("/regions.toml", self._regions),
                web.put("/regions/{name}", self._put_region),
                web.delete("/regions/{name}", self._delete_region),
                web.get("/health", self._health),
                web.get("/metrics", self._metrics),
            ]
        )
        runner = web.AppRunner(app, access_log=None, logger=_server_log, shutdown_timeout=0.3)
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            await self._board.closed.wait()
            with suppress(TimeoutError):
                async with asyncio.timeout(0.5):
                    await asyncio.gather(*(page.close(code=WSCloseCode.GOING_AWAY) for page in self._sockets))
        finally:
            await runner.cleanup()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        if not self._access.knows_host(host):
            raise web.HTTPForbidden(text="Unknown host name. If it is yours, add it to web.hosts in the config.\n")
        if not is_same_origin(request.headers.get("Origin"), host):
            raise web.HTTPForbidden(text="Pages of other origins may not use this server.\n")
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        in_query = request.query.get("token", "").replace(" ", "+")  # a pasted "+" arrives as a space
        offered = in_query, bearer, request.cookies.get(self._cookie, "")
        # The static files are the same on every device, and the form that asks for the token needs them.
        if not any(map(self._access.accepts, offered)) and request.match_info.route.name != "static":
            if request.path == "/":
                return self._file("token.html", status=401)
            raise web.HTTPUnauthorized(text="This needs the token: ?token=TOKEN, or Authorization: Bearer TOKEN.\n")
        return await handler(request)

    async def _add_headers(self, _request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)
        response.headers["Server"] = "edge-ocr"
        if response.status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"

    def _file(self, name: str, status: int = 200) -> web.Response:
        kind = _TYPES[name.rpartition(".")[2]]
        return web.Response(body=self._files[name], status=status, content_type=kind, charset="utf-8")

    def _document(self, name: str) -> web.Response:
        """A page, with the cookie by which its scripts get in as it did."""
        response = self._file(name)
        if self._access.token is not None:
            response.set_cookie(self._cookie, self._access.token, max_age=_COOKIE_S, httponly=True, samesite="Lax")
        return response

    async def _page(self, _request: web.Request) -> web.Response:
        return self._document("index.html")

    async def _overlay(self, _request: web.Request) -> web.Response:
        return self._document("overlay.html")

    async def _static(self, request: web.Request) -> web.Response:
        if request.match_info["name"] not in self._files:
            raise web.HTTPNotFound
        return self._file(request.match_info["name"])

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._sockets) >= MAX_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"At most {MAX_VIEWERS} pages may be open at once.\n")
        page = web.WebSocketResponse(compress=False, heartbeat=_PING_S, max_msg_size=256)
        viewer = Viewer(self._board, self._host, self._settings, self._preview if "video" in request.query else None)
        self._sockets.add(page)
        try:
            await page.prepare(request)
            with suppress(ConnectionError):
                async for message in page:
                    if message.type is WSMsgType.TEXT:
                        await page.send_bytes(await viewer.next_update())
        finally:
            self._sockets.discard(page)
        return page

    async def _regions(self, _request: web.Request) -> web.Response:
        return web.Response(text=as_toml(present_regions(self._board.view)))

    async def _put_region(self, request: web.Request) -> web.Response:
        try:
            changes = json.loads(await request.read())
            json.dumps(changes, ensure_ascii=False).encode()  # half a surrogate pair is JSON, but not text
        except (ValueError, RecursionError):
            raise web.HTTPBadRequest(text="expected JSON\n") from None
        except ConnectionError:
            raise web.HTTPBadRequest(text="the request was cut short\n") from None
        async with self._editing:
            try:
                regions = edited(present_regions(self._board.view), request.match_info["name"], changes)
            except (SettingsError, OverflowError) as error:
                raise web.HTTPBadRequest(text=f"{error}\n") from None
            return await self._apply(regions)

    async def _delete_region(self, request: web.Request) -> web.Response:
        async with self._editing:
            regions = present_regions(self._board.view)
            kept = [region for region in regions if region.name != request.match_info["name"]]
            if len(kept) == len(regions):
                raise web.HTTPNotFound(text="no region has that name\n")
            return await self._apply(kept)

    async def _apply(self, regions: Sequence[Region]) -> web.Response:
        """Hand the regions to the frame loop, and answer with what it made of them."""
        board, before = self._board, self._board.event_count

        def refusals() -> list[str]:
            details = (event.details for event in board.events_since(before)[0])
            return [status["message"] for status in details if status.get("state") == "regions_refused"]

        if board.view.frame is None:
            raise web.HTTPServiceUnavailable(text="regions cannot change while there is no picture\n")
        self._host.set_regions(regions)
        await board.wait_for(lambda: board.view.regions == tuple(regions) or refusals(), _APPLY_S)
        if refused := refusals():
            raise web.HTTPBadRequest(text=f"{refused[0]}\n")
        return web.Response(text=as_toml(regions), status=200 if board.view.regions == tuple(regions) else 202)

    async def _health(self, _request: web.Request) -> web.Response:
        statistics = self._host.statistics()
        health = {
            "healthy": not statistics.problem,
            "problem": statistics.problem,
            "uptime_s": round(statistics.uptime_s, 1),
            "fps": round(statistics.fps, 1),
            "frames": statistics.frames,
        }
        return web.json_response(health, status=503 if statistics.problem else 200)

    async def _metrics(self, _request: web.Request) -> web.Response:
        text = metrics.as_prometheus(self._host.statistics(), self._board.view, len(self._sockets))
        return web.Response(body=text.encode(), headers={"Content-Type": metrics.CONTENT_TYPE})
