"""The routes for programs: the present values, and the reading of one picture."""

import math

from aiohttp import web

from edge_ocr.publish.rate import TokenBucket
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.reading import PictureReader
from edge_ocr.publish.web.server import json_reply, picture_body

MAX_PICTURE_BYTES = 10_000_000
READ_BURST, READ_EVERY_S = 10, 1.0
MAX_WAITING_READS = 4  # each holds its picture in memory


class ApiRoutes:
    def __init__(self, board: Board, reader: PictureReader) -> None:
        self._board, self._reader = board, reader
        self._reads = TokenBucket(READ_BURST, READ_EVERY_S)
        self._waiting = 0

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/api/values", self._values), web.post("/api/read", self._read)]

    async def _values(self, _request: web.Request) -> web.Response:
        return json_reply({"values": [value.to_dict() for value in self._board.view.values]})

    async def _read(self, request: web.Request) -> web.Response:
        from edge_ocr.export import export_page

        if self._waiting >= MAX_WAITING_READS or not self._reads.take():
            limit = f"at most {1 / READ_EVERY_S:g} a second, and {MAX_WAITING_READS} at once"
            retry = {"Retry-After": str(max(1, math.ceil(self._reads.wait_s())))}
            raise web.HTTPTooManyRequests(text=f"too many pictures: {limit}\n", headers=retry)
        self._waiting += 1
        try:
            page = await self._reader.read(await picture_body(request, MAX_PICTURE_BYTES))
        finally:
            self._waiting -= 1
        return web.Response(body=export_page(page, "json", name="-"), content_type="application/json")
