"""Receiving photos from the scanning page, in pieces, so that an upload goes on from where the network cut it."""

import asyncio

from aiohttp import web

from edge_ocr.apps.scan.files import as_capture
from edge_ocr.apps.scan.render import Capture
from edge_ocr.capture.pictures import open_document
from edge_ocr.common.errors import InputError
from edge_ocr.publish.rate import TokenBucket
from edge_ocr.publish.web.server import picture_body

MAX_PHOTO_BYTES = 30_000_000
PHOTO_BURST, PHOTO_EVERY_S = 30, 0.5
_MAX_UPLOADS = 3  # requests under way, and also photos that have partly arrived: each holds its bytes in memory
_MAX_DIGITS = 15


def whole_number(request: web.Request, name: str) -> int | None:
    """Return a number from a request's query, or None if it has none of that name."""
    if (text := request.query.get(name)) is None:
        return None
    if not (text.isascii() and text.isdigit() and len(text) <= _MAX_DIGITS):
        raise InputError(f"{name} must be a whole number")
    return int(text)


class Uploads:
    """Puts photos together from their pieces, and decodes one at a time. It serves the server's thread alone.

    A request's body is the piece that starts at `?offset` of a photo of `?size` bytes, or else the whole photo.
    A piece that does not follow on is ignored, and the sender goes on from `received`.
    """

    def __init__(self) -> None:
        self._parts: dict[str, bytearray] = {}  # by the shot's name, with the one that was added to last at the end
        self._rate, self._under_way, self._decoding = TokenBucket(PHOTO_BURST, PHOTO_EVERY_S), 0, asyncio.Lock()

    def received(self, shot: str) -> int:
        """Count the bytes of a shot that have arrived."""
        return len(self._parts.get(shot, b""))

    def forget(self, shot: str) -> None:
        """Free the bytes of a shot that is dealt with."""
        self._parts.pop(shot, None)

    async def receive(self, request: web.Request, shot: str) -> Capture | None:
        """Take a request's piece of `shot`, and return the photo if it is whole now."""
        size, offset = whole_number(request, "size"), whole_number(request, "offset") or 0
        name = request.query.get("name", "the photo")[:100]
        if size is not None and size > MAX_PHOTO_BYTES:
            text = f"{name}: a picture may have at most {MAX_PHOTO_BYTES // 10**6} MB\n"
            raise web.HTTPRequestEntityTooLarge(MAX_PHOTO_BYTES, size, text=text)
        if self._under_way >= _MAX_UPLOADS or not (offset or self._rate.take()):
            text = f"too many photos: at most {1 / PHOTO_EVERY_S:g} a second, and {_MAX_UPLOADS} at once\n"
            raise web.HTTPTooManyRequests(text=text, headers={"Retry-After": "1"})
        self._under_way += 1
        try:
            data = await picture_body(request, MAX_PHOTO_BYTES)
            if size is not None:
                self._add(shot, data, offset, size)
                if self.received(shot) < size:
                    return None
                data = bytes(self._parts[shot])
            async with self._decoding:
                return await asyncio.to_thread(_decoded, data, name)
        except InputError:
            self.forget(shot)
            raise
        finally:
            self._under_way -= 1

    def _add(self, shot: str, piece: bytes, offset: int, size: int) -> None:
        if offset + len(piece) > size:
            raise InputError("a piece lies beyond the end of its photo")
        parts = self._parts[shot] = self._parts.pop(shot, bytearray())
        if offset == len(parts):
            parts += piece
        if len(self._parts) > _MAX_UPLOADS:
            self.forget(next(iter(self._parts)))


def _decoded(data: bytes, name: str) -> Capture:
    with open_document(data, name=name) as document:
        if len(document) > 1:
            raise InputError(f"{name}: has {len(document)} pages; give such a file on the command line")
        return as_capture(document[0])
