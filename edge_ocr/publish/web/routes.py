"""The live page's own routes: its documents, its WebSocket, health and metrics."""

import asyncio
from collections import defaultdict
from contextlib import suppress

from aiohttp import WSCloseCode, WSMsgType, web

from edge_ocr.publish.sink import Host, Services
from edge_ocr.publish.web import metrics
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.live import Preview, Viewer
from edge_ocr.publish.web.server import Server
from edge_ocr.settings.web import WebSettings

MAX_VIEWERS = 16
_PING_S = 30.0


class LiveRoutes:
    def __init__(self, settings: WebSettings, board: Board, host: Host, services: Services) -> None:
        self._settings, self._board, self._host, self._history = settings, board, host, services.history
        self._previews: dict[str | None, Preview] = defaultdict(lambda: Preview(settings.video_width_px))
        self._sockets: set[web.WebSocketResponse] = set()

    def routes(self, server: Server) -> list[web.RouteDef]:
        return [
            web.get("/", server.document("index.html")),
            web.get("/overlay", server.document("overlay.html")),
            web.get("/live", self._live),
            web.get("/health", self._health),
            web.get("/metrics", self._metrics),
        ]

    async def close(self) -> None:
        """Tell the open pages that the server is going."""
        with suppress(TimeoutError):
            async with asyncio.timeout(0.5):
                await asyncio.gather(*(page.close(code=WSCloseCode.GOING_AWAY) for page in self._sockets))

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._sockets) >= MAX_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"At most {MAX_VIEWERS} pages may be open at once.\n")
        page = web.WebSocketResponse(compress=False, heartbeat=_PING_S, max_msg_size=256)
        camera = self._board.view.of(request.query.get("camera")).camera
        preview = self._previews[camera] if "video" in request.query else None
        viewer = Viewer(self._board, self._host, self._settings, preview, camera, self._history)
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
        statistics = self._host.statistics()
        health = {
            "healthy": not statistics.problem,
            "problem": statistics.problem,
            "uptime_s": round(statistics.uptime_s, 1),
            "fps": round(statistics.fps, 1),
            "frames": statistics.frames,
            "resting": statistics.resting,
        }
        return web.json_response(health, status=503 if statistics.problem else 200)

    async def _metrics(self, _request: web.Request) -> web.Response:
        text = metrics.as_prometheus(self._host.statistics(), self._board.view, len(self._sockets))
        return web.Response(body=text.encode(), headers={"Content-Type": metrics.CONTENT_TYPE})
