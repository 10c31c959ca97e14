"""The live page's own routes: its documents, its WebSocket, health and metrics."""

import asyncio
import time
from collections import defaultdict
from contextlib import suppress
from functools import partial

from aiohttp import WSCloseCode, WSMsgType, web
from aiohttp.typedefs import Handler

from edge_ocr.publish.sink import Host, Services
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.live import Preview, RegionViewer, Viewer
from edge_ocr.publish.web.metrics import CONTENT_TYPE, as_prometheus
from edge_ocr.publish.web.server import Server
from edge_ocr.settings.web import WebSettings

MAX_VIEWERS = 32  # a scoreboard's scene may have a page for each of its numbers
_PING_S = 30.0
_POLLER_GONE_S = 10.0
# OBS adds its user's CSS as an inline style. Scripts and requests stay as restricted as on the other pages.
_OVERLAY_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'; frame-ancestors 'self'"


class LiveRoutes:
    def __init__(self, settings: WebSettings, board: Board, host: Host, services: Services) -> None:
        self._settings, self._board, self._host, self._services = settings, board, host, services
        self._previews: dict[str | None, Preview] = defaultdict(lambda: Preview(settings.video_width_px))
        self._sockets: set[web.WebSocketResponse] = set()
        self._pollers: dict[str, tuple[Viewer | RegionViewer, float]] = {}  # with when each last asked

    def routes(self, server: Server) -> list[web.RouteDef]:
        return [
            web.get("/", server.document("index.html")),
            web.get("/overlay", partial(self._overlay, server.document("overlay.html"))),
            web.get("/kiosk", partial(self._of_camera, server.document("kiosk.html"))),
            web.get("/live", self._live),
            web.get("/live/next", self._next),
            web.get("/health", self._health),
            web.get("/metrics", self._metrics),
        ]

    async def close(self) -> None:
        """Tell the open pages that the server is going."""
        with suppress(TimeoutError):
            async with asyncio.timeout(0.5):
                await asyncio.gather(*(page.close(code=WSCloseCode.GOING_AWAY) for page in self._sockets))

    async def _of_camera(self, document: Handler, request: web.Request) -> web.StreamResponse:
        names = [view.camera for view in self._board.saved.cameras]
        if (name := request.query.get("camera")) and name not in names:
            known = ", ".join(map(str, names)) or "one, with no name"
            raise web.HTTPNotFound(text=f"No camera is named {name!r:.70}. This watch has {known}.\n")
        return await document(request)

    async def _overlay(self, document: Handler, request: web.Request) -> web.StreamResponse:
        names = [region.name for region in self._board.saved.all_regions]
        for name in request.query.getall("region", ()):
            if name not in names:
                advice = "Press Save on the live page first." if self._board.view.region(name) else ""
                advice = advice or f"This watch has {', '.join(names) or 'none'}."
                raise web.HTTPNotFound(text=f"No region is named {name!r:.70}. {advice}\n")
        response = await self._of_camera(document, request)
        response.headers["Content-Security-Policy"] = _OVERLAY_POLICY
        return response

    def _count_viewers(self) -> int:
        now = time.monotonic()
        self._pollers = {key: entry for key, entry in self._pollers.items() if now - entry[1] < _POLLER_GONE_S}
        return len(self._sockets) + len(self._pollers)

    def _new_viewer(self, request: web.Request) -> Viewer | RegionViewer:
        if self._count_viewers() >= MAX_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"At most {MAX_VIEWERS} pages may be open at once.\n")
        if "region" in request.query:
            return RegionViewer(self._board, request.query.getall("region"))
        camera = self._board.view.of(request.query.get("camera")).camera
        preview, is_kiosk = self._previews[camera] if "video" in request.query else None, "kiosk" in request.query
        return Viewer(self._board, self._host, self._settings, preview, camera, self._services, is_kiosk=is_kiosk)

    async def _next(self, request: web.Request) -> web.Response:
        """Give one update to a page whose browser opens no WebSocket, as Safari does past a certificate's warning.

        201 says that the page was not known, and so gets the recent events from their beginning.
        """
        key = request.query.get("viewer", "")[:64]
        is_known = key in self._pollers
        viewer = self._pollers[key][0] if is_known else self._new_viewer(request)
        self._pollers[key] = viewer, time.monotonic()
        return web.Response(body=await viewer.next_update(), status=200 if is_known else 201)

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        viewer = self._new_viewer(request)
        page = web.WebSocketResponse(compress=False, heartbeat=_PING_S, max_msg_size=256)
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

    async def _health(self, _request: web.Request) -> web.Response:
        statistics, stale = self._host.statistics(), self._board.saved.stale_regions
        problem = statistics.problem or (f"no recent reading of {', '.join(stale)}" if stale else "")
        health = {
            "healthy": not problem,
            "problem": problem,
            "stale": stale,
            "warnings": statistics.warnings,
            "uptime_s": round(statistics.uptime_s, 1),
            "fps": round(statistics.fps, 1),
            "frames": statistics.frames,
            "resting": statistics.resting,
        }
        return web.json_response(health, status=503 if problem else 200)

    async def _metrics(self, _request: web.Request) -> web.Response:
        text = as_prometheus(self._host.statistics(), self._board.saved, self._count_viewers())
        return web.Response(body=text.encode(), headers={"Content-Type": CONTENT_TYPE})
