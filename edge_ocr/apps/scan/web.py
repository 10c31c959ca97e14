"""The routes of the page of `scan --web`. They belong to that page's scripts, and may change."""

import asyncio
import itertools
import secrets
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, Any
from urllib.parse import quote

from aiohttp import web
from aiohttp.typedefs import Handler

from edge_ocr.apps.scan.documents import Documents, NotReadyError, OtherDocumentError
from edge_ocr.apps.scan.page_store import Entry
from edge_ocr.apps.scan.review import PREVIEW_PX, decode, small_jpeg
from edge_ocr.apps.scan.session import Session
from edge_ocr.apps.scan.uploads import Uploads, whole_number
from edge_ocr.capture.browser import BrowserSource
from edge_ocr.capture.frames import Frame
from edge_ocr.common.errors import Error, InputError
from edge_ocr.publish.web.camera import FrameReceiver, wanted_frames
from edge_ocr.publish.web.live import Preview
from edge_ocr.publish.web.server import Server, json_body, json_reply
from edge_ocr.settings.web import WebSettings

_THUMBNAIL_PX = 480
_FRAME_WAIT_S = 0.3
_READY_POLL_S = 0.1
_CHUNK_BYTES = 1 << 18
_MAX_SHOT_NAME = 64
_PAGE = "/pages/{id:[0-9]{1,15}}"


class ScanRoutes:
    """Answers the scanning page. Slow work runs in other threads, so that the live picture goes on meanwhile.

    A phone that gets no answer cannot know whether its request arrived, so every request that the page makes is safe
    to send again.
    """

    def __init__(self, session: Session, documents: Documents, settings: WebSettings) -> None:
        self._session, self._review, self._store = session, session.review, session.review.store
        self._documents, self._uploads = documents, Uploads()
        # Answers may overtake each other, so each state is numbered within this run of the command.
        self._run, self._serials = secrets.token_hex(4), itertools.count()
        self._receiver: FrameReceiver | None = None
        self._preview, self._view_fps = Preview(settings.video_width_px), settings.video_fps

    def routes(self, server: Server) -> list[web.RouteDef]:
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
            web.delete(_PAGE, self._edit(self._store.delete)),
            web.post(f"{_PAGE}/restore", self._edit(self._store.restore)),
            web.post(f"{_PAGE}/rotate", self._rotate),
            web.put(f"{_PAGE}/original", self._set_original),
            web.put(f"{_PAGE}/index", self._move),
            web.get(f"{_PAGE}/corners", self._corners),
            web.put(f"{_PAGE}/corners", self._set_corners),
            web.get(_PAGE + "/{kind:picture|preview|thumbnail}.jpg", self._picture),
            web.get("/scan.pdf", self._download, allow_head=False),
            web.get("/saved.pdf", self._download_saved, allow_head=False),
            web.post("/save", self._save),
            web.post("/finish", self._finish),
        ]

    def _described(self) -> dict[str, Any]:
        session, source, documents = self._session, self._session.source, self._documents
        kind = "browser" if isinstance(source, BrowserSource) else source and ("camera" if source.live else "video")
        sight, problems, saved = session.sight, list(session.problems), documents.saved
        pages = [
            {"id": e.id, "revision": e.revision, "ready": e.is_ready, "pages": e.pages, "words": e.words}
            | {"rotation": e.rotation, "original": e.is_original}
            for e in self._store.entries
        ]
        return {
            "run": self._run,
            "serial": next(self._serials),
            "document": documents.id,
            "name": documents.name,
            "can_name": documents.output is None,
            "can_finish": documents.can_finish,
            "saved": saved and {"document": saved.id, "name": saved.name, "pages": saved.pages},
            "source": kind,
            "importing": session.is_importing,
            "automatic": session.automatic,
            "phase": sight.phase,
            "page_in_view": sight.id,
            "saved_in_view": any(entry.id == sight.id for entry in self._store.saved),
            "camera_problem": session.viewfinder.problem,
            "problem": problems[-1] if problems else "",
            "problems": problems,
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

    async def _take(self, request: web.Request) -> web.Response:
        """Add or retake a page, from an uploaded photo, or with `?view` from the frame in view.

        `?shot` names the shot, `?document` the document that it was taken for, and `?seen` is that of `Session.take`.
        """
        id = int(request.match_info["id"]) if "id" in request.match_info else None
        shot, seen = request.query.get("shot", "")[:_MAX_SHOT_NAME], whole_number(request, "seen")
        if await asyncio.to_thread(self._session.has_shot, shot):
            return await self._state(request)
        photo = None
        if "view" not in request.query and (photo := await self._uploads.receive(request, shot)) is None:
            return json_reply({"received": self._uploads.received(shot)}, status=202)

        def take() -> None:
            with self._store.lock:
                if not self._session.has_shot(shot):
                    self._documents.check(request.query.get("document"))
                    self._session.take(photo, id, shot, seen)

        try:
            await asyncio.to_thread(take)
        except OtherDocumentError:
            raise web.HTTPConflict(text="It was taken for an earlier document.\n") from None
        self._uploads.forget(shot)
        return await self._state(request)

    async def _photo(self, request: web.Request) -> web.Response:
        shot = request.query.get("shot", "")[:_MAX_SHOT_NAME]
        if (photo := await self._uploads.receive(request, shot)) is None:
            return json_reply({"received": self._uploads.received(shot)}, status=202)
        self._uploads.forget(shot)
        self._session.offer_photo(int(request.match_info["id"]), photo)
        return await self._state(request)

    def _edit(self, change: Callable[[int], None]) -> Handler:
        async def handler(request: web.Request) -> web.Response:
            await asyncio.to_thread(change, int(request.match_info["id"]))
            return await self._state(request)

        return handler

    async def _rotate(self, request: web.Request) -> web.StreamResponse:
        """Turn a page `to` the rotation in the body, or without one by a quarter."""
        rotation = (await json_body(request)).get("to") if request.body_exists else None
        if rotation is not None and (type(rotation) is not int or rotation % 90):
            raise InputError("a page's rotation must be a multiple of 90 degrees")
        return await self._edit(lambda id: self._review.rotate(id, rotation))(request)

    async def _set_original(self, request: web.Request) -> web.StreamResponse:
        is_original = bool((await json_body(request)).get("on"))
        return await self._edit(lambda id: self._review.set_original(id, is_original))(request)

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

    async def _when_ready(self, work: Callable[[], object]) -> None:
        """Do work that needs every page, as soon as they have all been made."""
        while True:
            with suppress(NotReadyError):
                if self._review.is_ready:
                    await asyncio.to_thread(work)
                    return
            await asyncio.sleep(_READY_POLL_S)

    async def _download(self, request: web.Request) -> web.StreamResponse:
        """Send the current document. That also writes its output file, if it has one, but never into a folder."""
        await self._when_ready(self._documents.write_output)
        return await self._send_pdf(request, self._store.entries, self._documents.name)

    async def _download_saved(self, request: web.Request) -> web.StreamResponse:
        """Send the document that was saved last. It is made again, because another program may have taken its file."""
        if (saved := self._documents.saved) is None:
            raise web.HTTPNotFound(text="No document has been saved yet.\n")
        return await self._send_pdf(request, self._store.saved, saved.name)

    async def _send_pdf(self, request: web.Request, entries: Sequence[Entry], name: str) -> web.StreamResponse:
        disposition = f"attachment; filename*=UTF-8''{quote(name, safe='', errors='replace')}"
        response = web.StreamResponse(headers={"Content-Disposition": disposition})
        with await asyncio.to_thread(self._spooled_pdf, entries) as file:
            response.content_type, response.content_length = "application/pdf", file.tell()
            file.seek(0)
            await response.prepare(request)
            while chunk := await asyncio.to_thread(file.read, _CHUNK_BYTES):
                await response.write(chunk)
        return response

    def _spooled_pdf(self, entries: Sequence[Entry]) -> IO[bytes]:
        """Write a PDF to a nameless file, so that its length is known and a download that is cut short shows."""
        folder = self._store.path.parent  # /tmp is often memory
        try:
            file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
            file.writelines(self._review.pdf_chunks(entries))
        except OSError as error:
            raise Error(f"{folder}: cannot write: {error.strerror or error}") from None
        return file

    async def _save(self, request: web.Request) -> web.Response:
        body = await json_body(request)
        if not isinstance(id := body.get("document"), str) or not isinstance(name := body.get("name", ""), str):
            raise InputError("document and name must be text")
        await self._when_ready(lambda: self._documents.save(id, name))
        return await self._state(request)

    async def _finish(self, request: web.Request) -> web.Response:
        await self._when_ready(self._documents.finish)
        self._session.is_finished = True
        self._session.stop.set()
        return await self._state(request)
