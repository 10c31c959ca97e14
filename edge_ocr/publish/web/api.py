"""The routes for programs: the present values, and the reading of one picture."""

import asyncio
import io
import math
from contextlib import suppress

from aiohttp import web
from PIL import Image

from edge_ocr.publish.rate import TokenBucket
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.reading import PictureReader
from edge_ocr.publish.web.server import json_reply, picture_body

MAX_PICTURE_BYTES = 10_000_000
READ_BURST, READ_EVERY_S = 10, 1.0
# A JPEG is decoded at a fraction of its size, and other formats whole, at up to 7 bytes a pixel.
MAX_WHOLE_PIXELS = 16_000_000
_BODIES_IN_MEMORY = 4  # the others wait in their sockets


class ApiRoutes:
    def __init__(self, board: Board, reader: PictureReader) -> None:
        self._board, self._reader = board, reader
        self._reads = TokenBucket(READ_BURST, READ_EVERY_S)
        self._waiting, self._bodies = 0, asyncio.Semaphore(_BODIES_IN_MEMORY)

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/api/values", self._values), web.post("/api/read", self._read)]

    async def _values(self, _request: web.Request) -> web.Response:
        return json_reply({"values": [value.to_dict() for value in self._board.saved.values]})

    async def _read(self, request: web.Request) -> web.Response:
        from edge_ocr.export import export_page

        if self._waiting >= READ_BURST or not self._reads.take():
            limit = f"at most {READ_BURST} at once, and then {1 / READ_EVERY_S:g} a second"
            retry = {"Retry-After": str(max(1, math.ceil(self._reads.wait_s())))}
            raise web.HTTPTooManyRequests(text=f"too many pictures: {limit}\n", headers=retry)
        self._waiting += 1
        try:
            async with self._bodies:
                picture = await picture_body(request, MAX_PICTURE_BYTES)
                await asyncio.to_thread(check_pixels, picture)
                page = await self._reader.read(picture, self._board.saved.fields)
        finally:
            self._waiting -= 1
        return web.Response(body=export_page(page, "json", name="-"), content_type="application/json")


def check_pixels(picture: bytes) -> None:
    """Refuse, by its header, a small file that would take much memory to decode."""
    pixels = 0.0
    with suppress(Exception):  # the reader says what is wrong with any other file
        try:
            header = Image.open(io.BytesIO(picture))
            pixels = 0 if header.format in ("JPEG", "MPO") else header.width * header.height
        except Image.DecompressionBombError:
            pixels = 0 if picture.startswith(b"\xff\xd8") else math.inf
    if pixels > MAX_WHOLE_PIXELS:
        text = f"a picture may have at most {MAX_WHOLE_PIXELS // 10**6} megapixels, unless it is a JPEG\n"
        raise web.HTTPRequestEntityTooLarge(MAX_PICTURE_BYTES, len(picture), text=text)
