"""The routes of the page of `scan --web`. They belong to that page's scripts, and may change."""

import asyncio
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

from aiohttp import web
from aiohttp.typedefs import Handler

from edge_ocr.apps.scan.render import Capture
from edge_ocr.apps.scan.review import PREVIEW_PX, decode, small_jpeg
from edge_ocr.apps.scan.session import Session, as_capture
from edge_ocr.capture.browser import BrowserSource
from edge_ocr.capture.frames import Frame
from edge_ocr.capture.pictures import open_document
from edge_ocr.common.errors import InputError
from edge_ocr.publish.rate import TokenBucket
from edge_ocr.publish.web.camera import FrameReceiver, wanted_frames
from edge_ocr.publish.web.live import Preview
from edge_ocr.publish.web.server import Server, json_body, json_reply, picture_body
from edge_ocr.settings.web import WebSettings

MAX_PHOTO_BYTES = 30_000_000
PHOTO_BURST, PHOTO_EVERY_S = 30, 0.5
_MAX_UPLOADS = 3  # each holds its photo in memory
_THUMBNAIL_PX = 480
_FRAME_WAIT_S = 0.3
_READY_POLL_S = 0.1
_CHUNK_BYTES = 1 << 18
_PAGE = "/pages/{id:[0-9]{1,15}}"


class ScanRoutes:
    """Work on pictures and on the store runs in other threads, so that the live picture goes on meanwhile."""

    def __init__(self, session: Session, settings: WebSettings) -> None:
        self._session, self._review, self._store = session, session.review, session.review.store
        self._receiver: FrameReceiver | None = None
        self._preview, self._view_fps = Preview(settings.video_width_px), settings.video_fps
        self._photos, self._uploads, self._decoding = TokenBucket(PHOTO_BURST, PHOTO_EVERY_S), 0, asyncio.Lock()

    def routes(self, server: Server) -> list[web.RouteDef]:
        review, store = self._review, self._store
        return [
            web.get("/", server.document("scan.html")),
            web.get("/state", self._state),
            web.put("/automatic", self._set_automatic),
            web.get("/view", self._view),
            web.get("/camera/frames", self._wanted_frames),
            web.post("/camera/frames", self._frame),
            web.post("/pages", self._take),
            web.put(_PAGE, self._take),
            web.put(f"{_PAGE}/photo", self._photo),
            web.delete(_PAGE, self._edit(store.delete)),
            web.post(f"{_PAGE}/restore", self._edit(store.restore)),
            web.post(f"{_PAGE}/rotate", self._edit(review.rotate)),
            web.put(f"{_PAGE}/index", self._move),
            web.get(f"{_PAGE}/corners", self._corners),
            web.put(f"{_PAGE}/corners", self._set_corners),
            web.get(_PAGE + "/{kind:picture|preview|thumbnail}.jpg", self._picture),
            web.get("/scan.pdf", self._download, allow_head=False),
            web.post("/finish", self._finish),
        ]

    def _described(self) -> dict[str, Any]:
        session, source = self._session, self._session.source
        kind = "browser" if isinstance(source, BrowserSource) else source and ("camera" if source.live else "video")
        pages = [
            {"id": e.id, "revision": e.revision, "ready": e.is_ready, "pages": e.pages, "words": e.words}
            for e in self._store.entries
        ]
        return {
            "name": self._review.output.name,
            "source": kind,
            "importing": session.is_importing,
            "automatic": session.automatic,
            "phase": session.phase,
            "camera_problem": session.viewfinder.problem,
            "problem": session.problem,
            "failures": session.failures,
            "view_fps": self._view_fps,
            "pages": pages,
        }

    async def _state(self, _request: web.Request) -> web.Response:
        return json_reply(self._described())

    async def _set_automatic(self, request: web.Request) -> web.Response:
        self._session.automatic = bool((await json_body(request)).get("on"))
        return await self._state(request)

    def _browser(self) -> BrowserSource:
        if not isinstance(source := self._session.source, BrowserSource):
            raise web.HTTPNotFound(text="This scan does not take its picture from a browser.\n")
        return source

    async def _wanted_frames(self, _request: web.Request) -> web.Response:
        return json_reply(wanted_frames(self._browser()))

    async def _frame(self, request: web.Request) -> web.Response:
        """Take a browser's frame, and answer with its outline and the page, if any, that needs a photo."""
        source, before = self._browser(), self._session.viewfinder.frame
        self._receiver = self._receiver or FrameReceiver(source.fps)
        await self._receiver.receive(request, source)
        _, outline = await self._look(request, before)
        wanted, self._session.wanted_photo = self._session.wanted_photo, None
        return json_reply({"outline": outline, "wanted_photo": wanted})

    async def _view(self, request: web.Request) -> web.Response:
        """Answer with the next frame of the device's own source. Its outline is in a header, so that neither lags."""
        frame, outline = await self._look(request, self._session.viewfinder.frame)
        if frame is None:
            return web.Response(status=204)
        jpeg = self._preview.jpeg(frame.pixels, round(frame.time_s * 1000))
        return web.Response(body=jpeg, content_type="image/jpeg", headers={"Outline": str(outline or "null")})

    async def _look(self, request: web.Request, before: Frame | None) -> tuple[Frame | None, list[list[float]] | None]:
        viewfinder = self._session.viewfinder
        if "hold" in request.query:
            self._session.hold()
        frame = await asyncio.to_thread(viewfinder.next_frame, before, _FRAME_WAIT_S) or viewfinder.frame
        return frame, await asyncio.to_thread(viewfinder.outline, frame) if frame else None

    async def _uploaded(self, request: web.Request) -> Capture:
        if self._uploads >= _MAX_UPLOADS or not self._photos.take():
            text = f"too many photos: at most {1 / PHOTO_EVERY_S:g} a second, and {_MAX_UPLOADS} at once\n"
            raise web.HTTPTooManyRequests(text=text, headers={"Retry-After": "1"})
        self._uploads += 1
        try:
            body = await picture_body(request, MAX_PHOTO_BYTES)
            async with self._decoding:
                return await asyncio.to_thread(_decoded, body, request.query.get("name", "the photo")[:100])
        finally:
            self._uploads -= 1

    async def _take(self, request: web.Request) -> web.Response:
        """Add or retake a page, from the photo in the body, or with `?view` from the frame in view."""
        id = int(request.match_info["id"]) if "id" in request.match_info else None
        if "view" in request.query:
            await asyncio.to_thread(self._session.take, id)
        else:
            await asyncio.to_thread(self._review.put, await self._uploaded(request), id)
        return await self._state(request)

    async def _photo(self, request: web.Request) -> web.Response:
        self._session.offer_photo(int(request.match_info["id"]), await self._uploaded(request))
        return await self._state(request)

    def _edit(self, change: Callable[[int], None]) -> Handler:
        async def handler(request: web.Request) -> web.Response:
            await asyncio.to_thread(change, int(request.match_info["id"]))
            return await self._state(request)

        return handler

    async def _move(self, request: web.Request) -> web.StreamResponse:
        if type(index := (await json_body(request)).get("index")) is not int:
            raise InputError("index must be a whole number")
        return await self._edit(lambda id: self._store.move(id, index))(request)

    async def _corners(self, request: web.Request) -> web.Response:
        return json_reply(await asyncio.to_thread(self._review.corners, int(request.match_info["id"])))

    async def _set_corners(self, request: web.Request) -> web.StreamResponse:
        corners = (await json_body(request)).get("corners")
        return await self._edit(lambda id: self._review.set_corners(id, corners))(request)

    async def _picture(self, request: web.Request) -> web.Response:
        id, kind = int(request.match_info["id"]), request.match_info["kind"]

        def jpeg() -> bytes:
            if kind == "picture":
                return small_jpeg(decode(self._store.picture(id)[0]), PREVIEW_PX)
            preview = self._store.preview(id)
            return preview if kind == "preview" else small_jpeg(decode(preview), _THUMBNAIL_PX)

        return web.Response(body=await asyncio.to_thread(jpeg), content_type="image/jpeg")

    async def _write_pdf(self) -> None:
        while not self._review.is_ready:
            await asyncio.sleep(_READY_POLL_S)
        await asyncio.to_thread(self._review.write_pdf)

    async def _download(self, request: web.Request) -> web.StreamResponse:
        await self._write_pdf()
        name = quote(self._review.output.name, safe="", errors="replace")
        response = web.StreamResponse(headers={"Content-Disposition": f"attachment; filename*=UTF-8''{name}"})
        with self._review.output.open("rb") as file:
            response.content_type, response.content_length = "application/pdf", file.seek(0, 2)
            file.seek(0)
            await response.prepare(request)
            while chunk := await asyncio.to_thread(file.read, _CHUNK_BYTES):
                await response.write(chunk)
        return response

    async def _finish(self, request: web.Request) -> web.Response:
        await self._write_pdf()
        self._session.is_finished = True
        self._session.stop.set()
        return await self._state(request)


def _decoded(data: bytes, name: str) -> Capture:
    with open_document(data, name=name) as document:
        if len(document) > 1:
            raise InputError(f"{name}: has {len(document)} pages; give such a file on the command line")
        return as_capture(document[0])
