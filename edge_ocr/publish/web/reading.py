"""Whole pictures, read for the web server beside the frame loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, TypeVar

from aiohttp import web

from edge_ocr.common.results import Page
from edge_ocr.settings.field import Field

if TYPE_CHECKING:
    from edge_ocr.reader import Reader

_Result = TypeVar("_Result")


class PictureReader:
    """Reads one picture at a time, in one thread, with the watch's networks and settings but a decoder of its own."""

    def __init__(self, reader: "Reader | None") -> None:
        self._shared = reader
        self._own: Reader | None = None
        self._thread = ThreadPoolExecutor(1, "edge-ocr-read")

    async def read(self, picture: Any, fields: tuple[Field, ...] = ()) -> Page:
        """Read a picture, and find these fields in it."""
        return await self.run(lambda reader: (reader.variant(fields=fields) if fields else reader).read(picture))

    async def run(self, job: Callable[["Reader"], _Result]) -> _Result:
        """Give the reader to `job`, in the reader's thread."""
        if (shared := self._shared) is None:
            raise web.HTTPNotFound(text="this server reads no pictures\n")

        def work() -> _Result:
            self._own = self._own or shared.variant(fields=())
            return job(self._own)

        return await asyncio.wrap_future(self._thread.submit(work))
