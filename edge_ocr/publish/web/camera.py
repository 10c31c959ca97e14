"""Frames from a page's own camera, for the source `browser`.

A page posts one frame and waits for the answer, so a slow network or device builds no queue. It is HTTP and not a
WebSocket, to which Safari is known not to extend the exception that a user makes for a self-signed certificate.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from aiohttp import web

from edge_ocr.capture.browser import MAX_FRAME_BYTES, BrowserSource
from edge_ocr.export.order import polygon_order
from edge_ocr.publish.rate import TokenBucket
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.paint import Painter
from edge_ocr.publish.web.server import Server, json_reply, picture_body

_BURST = 4  # frames, for a network that delivers unevenly
_MAX_UPLOADS = 4  # each holds its frame in memory
_RESULT_S = 0.3  # the longest that an answer waits for the frame's own lines


class FrameReceiver:
    """Passes one page's frames to a source. A page that asks to `take` the source replaces the one that had it."""

    def __init__(self, fps: float) -> None:
        self._rate = TokenBucket(_BURST, 1 / fps)
        self._sender: str | None = None
        self._uploads = 0

    async def receive(self, request: web.Request, source: BrowserSource) -> None:
        """Offer the request's body to `source`, or answer with the reason why not."""
        sender = request.query.get("sender", "")
        if self._sender not in (None, sender) and "take" not in request.query and not source.is_silent:
            raise web.HTTPConflict(text="Another device is the camera now.\n")
        if self._uploads >= _MAX_UPLOADS or not self._rate.take():
            text = f"too many frames: at most {source.fps:g} a second\n"
            raise web.HTTPTooManyRequests(text=text, headers={"Retry-After": "1"})
        self._sender = sender
        self._uploads += 1
        try:
            source.offer(await picture_body(request, MAX_FRAME_BYTES))
        finally:
            self._uploads -= 1


def wanted_frames(source: BrowserSource) -> dict[str, Any]:
    """Tell a page which frames to send."""
    return {"long_px": source.long_px, "fps": source.fps, "max_bytes": MAX_FRAME_BYTES}


class CameraRoutes:
    """The page at /camera of a watch. `browsers` gives the present sources of that kind, by their cameras' names."""

    def __init__(self, board: Board, browsers: Callable[[], Mapping[str | None, BrowserSource]]) -> None:
        self._board, self._browsers = board, browsers
        self._receivers = {source: FrameReceiver(source.fps) for source in browsers().values()}
        self._painters: dict[str | None, Painter] = defaultdict(Painter)

    def routes(self, server: Server) -> list[web.RouteDef]:
        return [
            web.get("/camera", server.document("camera.html")),
            web.get("/camera/frames", self._wanted),
            web.post("/camera/frames", self._frame),
        ]

    def _chosen(self, request: web.Request) -> tuple[str | None, BrowserSource]:
        for name, source in self._browsers().items():
            if request.query.get("camera", name) == name:
                return name, source
        raise web.HTTPNotFound(text="This watch does not take its picture from a browser.\n")

    async def _wanted(self, request: web.Request) -> web.Response:
        return json_reply(wanted_frames(self._chosen(request)[1]))

    async def _frame(self, request: web.Request) -> web.Response:
        name, source = self._chosen(request)
        await self._receivers[source].receive(request, source)
        number = self._board.view.of(name).number
        await self._board.wait_for(lambda: self._board.view.of(name).number != number, _RESULT_S)
        view = self._board.view.of(name)
        # Ordered afresh each time, since the phone may have been turned, and unsure junk apart from the rest.
        groups = ([line for line in view.tracks if line.settled is sure] for sure in (True, False))
        ordered = [group[at] for group in groups for at in polygon_order([line.polygon for line in group])]
        lines = self._painters[name].describe(ordered, view.frame, view.time)
        return json_reply({"width": view.width, "height": view.height, "lines": lines})
