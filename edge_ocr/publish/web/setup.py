"""The routes by which the live page sets a watch up: regions, cameras, the broker, a meter's value, and saving."""

import asyncio
from dataclasses import asdict

import numpy as np
from aiohttp import web

from edge_ocr.enhance.colour import to_grey
from edge_ocr.publish import survey
from edge_ocr.publish.sink import Setup, View
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.editor import RegionEditor
from edge_ocr.publish.web.reading import PictureReader
from edge_ocr.publish.web.regions import as_toml, edited, outlined_regions, present_regions
from edge_ocr.publish.web.server import json_body, json_reply
from edge_ocr.settings.region import Region

_FOCUS_WINDOW_PX = 640, 360


class SetupRoutes:
    """Without a `Setup`, only regions and values can be changed, at once, and nothing can be saved."""

    def __init__(self, board: Board, editor: RegionEditor, reader: PictureReader, setup: Setup | None) -> None:
        self._board, self._editor, self._reader, self._given_setup = board, editor, reader, setup
        self._surveying = asyncio.Lock()
        self._removed: Region | None = None

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/regions.toml", self._regions),
            web.put("/regions/{name}", self._put_region),
            web.delete("/regions/{name}", self._delete_region),
            web.post("/regions/{name}/restore", self._restore_region),
            web.put("/regions/{name}/value", self._put_value),
            web.get("/survey", self._survey),
            web.get("/focus", self._focus),
            web.get("/setup", self._describe),
            web.get("/setup/cameras", self._cameras),
            web.post("/setup/cameras", self._add_camera),
            web.put("/setup/camera", self._put_camera),
            web.post("/setup/test-broker", self._test_broker),
            web.post("/setup/save", self._save),
            web.post("/setup/discard", self._discard),
        ]

    @property
    def _setup(self) -> Setup:
        if self._given_setup is None:
            raise web.HTTPNotFound(text="this watch cannot be set up from the page\n")
        return self._given_setup

    async def _regions(self, _request: web.Request) -> web.Response:
        return web.Response(text=as_toml(present_regions(self._board.saved)))

    async def _put_region(self, request: web.Request) -> web.Response:
        name, changes = request.match_info["name"], await json_body(request)
        renamed = (name, new) if isinstance(new := changes.get("name"), str) and new != name else None
        regions = await self._editor.edit(lambda regions: edited(regions, name, changes), renamed)
        return web.Response(text=as_toml(regions))

    async def _delete_region(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        if self._board.view.region(name) is None:
            raise web.HTTPNotFound(text="no region has that name\n")

        def without(regions: list[Region]) -> list[Region]:
            self._removed = next((region for region in regions if region.name == name), None)
            return [region for region in regions if region.name != name]

        return web.Response(text=as_toml(await self._editor.edit(without)))

    async def _restore_region(self, request: web.Request) -> web.Response:
        """Bring back the region that was removed last, with the files that the page could not name."""
        if (removed := self._removed) is None or removed.name != request.match_info["name"]:
            raise web.HTTPNotFound(text="that region can no longer be brought back; Discard undoes every change\n")
        return web.Response(text=as_toml(await self._editor.edit(lambda regions: [*regions, removed])))

    async def _put_value(self, request: web.Request) -> web.Response:
        body = await json_body(request)
        typed, really_used = str(body.get("value")), body.get("really_used") is True
        return json_reply({"value": await self._editor.set_value(request.match_info["name"], typed, really_used)})

    async def _survey(self, request: web.Request) -> web.Response:
        """Read the whole frame once, for the text that lies outside the regions, and for advice on their places."""
        async with self._surveying:
            view, frame = view_with_picture(self._board, request.query.get("camera"))
            lines, regions = (await self._reader.read(frame)).lines, outlined_regions(view)
        advice = survey.regions_off_frame(regions, view.width, view.height) + survey.regions_beside_text(lines, regions)
        outside = [{"text": line.text, "polygon": line.polygon} for line in survey.lines_outside(lines, regions)]
        return json_reply({"outside": outside, "advice": [asdict(item) for item in advice]})

    async def _focus(self, request: web.Request) -> web.Response:
        """Measure the blur around the first region, or else in the middle of the frame."""
        view, frame = view_with_picture(self._board, request.query.get("camera"))
        size, outline = np.array((view.width, view.height)), next(iter(view.region_polygons.values()), None)
        corner = (size / 2 if outline is None else np.mean(outline, axis=0)) - np.divide(_FOCUS_WINDOW_PX, 2)
        left, top = np.clip(corner, 0, np.maximum(size - _FOCUS_WINDOW_PX, 0)).astype(int)
        grey = to_grey(frame[top : top + _FOCUS_WINDOW_PX[1], left : left + _FOCUS_WINDOW_PX[0]])
        has_edges = np.ptp(np.percentile(grey[::2, ::2], (0.1, 99.9))) >= survey.MIN_CONTRAST
        blur_px = round(await asyncio.to_thread(survey.blur_px, grey), 2) if has_edges else None
        return json_reply({"blur_px": blur_px, "sharp_px": survey.HARMLESS_BLUR_PX})

    async def _describe(self, _request: web.Request) -> web.Response:
        return json_reply(self._setup.describe())

    async def _cameras(self, _request: web.Request) -> web.Response:
        return json_reply(await asyncio.to_thread(self._setup.find_cameras))

    async def _add_camera(self, request: web.Request) -> web.Response:
        source = (await json_body(request)).get("source")
        return json_reply({"name": await asyncio.to_thread(self._setup.add_camera, source)})

    async def _put_camera(self, request: web.Request) -> web.Response:
        await asyncio.to_thread(self._setup.change_camera, await json_body(request))
        return await self._describe(request)

    async def _test_broker(self, request: web.Request) -> web.Response:
        return json_reply({"message": await asyncio.to_thread(self._setup.test_broker, await json_body(request))})

    async def _save(self, request: web.Request) -> web.Response:
        await asyncio.to_thread(self._setup.save, (await json_body(request)).get("broker"))
        return await self._describe(request)

    async def _discard(self, request: web.Request) -> web.Response:
        await asyncio.to_thread(self._setup.discard)
        return await self._describe(request)


def view_with_picture(board: Board, camera: str | None) -> tuple[View, np.ndarray]:
    """Give a camera's view and its frame, or answer that it has none."""
    if (view := board.view.of(camera)).frame is None:
        raise web.HTTPServiceUnavailable(text="there is no picture\n")
    return view, view.frame
