"""Whole pictures, read for the web server beside the frame loop."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

from aiohttp import web

from edge_ocr.common.results import Page

if TYPE_CHECKING:
    from edge_ocr.reader import Reader


class PictureReader:
    """Reads one picture at a time, in one thread, with the watch's networks and settings but a decoder of its own."""

    def __init__(self, reader: "Reader | None") -> None:
        self._shared = reader
        self._own: Reader | None = None
        self._thread = ThreadPoolExecutor(1, "edge-ocr-read")

    async def read(self, picture: Any) -> Page:
        if self._shared is None:
            raise web.HTTPNotFound(text="this server reads no pictures\n")
        return await asyncio.wrap_future(self._thread.submit(self._read, self._shared, picture))

    def _read(self, shared: "Reader", picture: Any) -> Page:
        self._own = reader = self._own or shared.variant()
        return reader.read(picture)
