"""The routes that give the history: as CSV, and as the page's list, crops and charts."""

import asyncio
import time

from aiohttp import web

from edge_ocr.publish.history.store import HistoryStore
from edge_ocr.publish.history.table import csv_chunks
from edge_ocr.publish.sink import Host
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.server import json_reply

_LIST_ROWS = 20
_CHART_POINTS = 240


class HistoryRoutes:
    """Queries run in other threads, because the store may be waiting for the disk."""

    def __init__(self, board: Board, host: Host, store: HistoryStore) -> None:
        self._board, self._host, self._store = board, host, store

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/history.csv", self._csv, allow_head=False),
            web.get("/history", self._list),
            web.get(r"/history/{id:[0-9]{1,15}}.jpg", self._crop),
            web.put(r"/history/{id:[0-9]{1,15}}/withdrawn", self._withdraw),
            web.delete(r"/history/{id:[0-9]{1,15}}/withdrawn", self._withdraw),
            web.get("/history/series/{region}", self._series),
        ]

    async def _csv(self, request: web.Request) -> web.StreamResponse:
        attachment = 'attachment; filename="history.csv"'
        response = web.StreamResponse(headers={"Content-Disposition": attachment})
        response.content_type, response.charset = "text/csv", "utf-8"
        await response.prepare(request)
        chunks = csv_chunks(self._store, request.query.get("region"))
        while chunk := await asyncio.to_thread(next, chunks, b""):
            await response.write(chunk)
        return response

    async def _list(self, request: web.Request) -> web.Response:
        region, before = request.query.get("region"), _whole_number(request, "before")
        view = self._board.view
        others = [camera for camera in view.every if camera is not view.of(request.query.get("camera"))]
        names = [name for other in others for name in (other.camera or "", *(region.name for region in other.regions))]
        readings = await asyncio.to_thread(
            self._store.readings, region, before=before, limit=_LIST_ROWS + 1, leaving_out=names
        )
        more, kept = len(readings) > _LIST_ROWS, self._store.path is not None
        return json_reply({"readings": readings[:_LIST_ROWS], "more": more, "kept": kept})

    async def _crop(self, request: web.Request) -> web.Response:
        if (crop := await asyncio.to_thread(self._store.crop, int(request.match_info["id"]))) is None:
            raise web.HTTPNotFound(text="that reading has no picture\n")
        return web.Response(body=crop.jpeg, content_type="image/jpeg")

    async def _withdraw(self, request: web.Request) -> web.Response:
        """Take a reading out, or put it back. If it was the last good one, the meter's value follows."""
        number, withdrawn = int(request.match_info["id"]), request.method == "PUT"
        last = await asyncio.to_thread(self._store.withdraw, number, withdrawn)
        if last is not None and self._board.saved.region(last[0]):
            await asyncio.wrap_future(self._host.set_value(*last, really_used=not withdrawn))
        return json_reply({"withdrawn": withdrawn})

    async def _series(self, request: web.Request) -> web.Response:
        now = time.time()
        since = now - span_s if (span_s := _whole_number(request, "span_s")) else 0.0
        name = request.match_info["region"]
        increasing = (region := self._board.saved.region(name)) is not None and region.increasing
        points = await asyncio.to_thread(self._store.series, name, since, now, _CHART_POINTS, increasing=increasing)
        used = await asyncio.to_thread(self._store.used, name, since) if increasing else None
        return json_reply({"since": since, "now": now, "points": points, "used": used})


def _whole_number(request: web.Request, name: str) -> int | None:
    if (text := request.query.get(name)) is None:
        return None
    if not text.isdecimal() or len(text) > 15:
        raise web.HTTPBadRequest(text=f"{name} must be a whole number\n")
    return int(text)
