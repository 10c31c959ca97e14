"""The routes by which the live page sets a watch up: regions, cameras, the broker, a meter's value, and saving."""

import asyncio
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
from aiohttp import web

from edge_ocr.enhance.colour import to_grey
from edge_ocr.publish import survey
from edge_ocr.publish.sink import Host, Setup, View
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.reading import PictureReader
from edge_ocr.publish.web.regions import as_toml, edited, present_regions
from edge_ocr.publish.web.server import json_body, json_reply
from edge_ocr.settings.region import Region

_APPLY_S = 10.0
_FOCUS_WINDOW_PX = 640, 360


class SetupRoutes:
    """Changes come one at a time. Without a `Setup`, only regions and values can be changed, and nothing saved."""

    def __init__(self, board: Board, host: Host, reader: PictureReader, setup: Setup | None) -> None:
        self._board, self._host, self._reader, self._given_setup = board, host, reader, setup
        self._editing, self._surveying = asyncio.Lock(), asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/regions.toml", self._regions),
            web.put("/regions/{name}", self._put_region),
            web.delete("/regions/{name}", self._delete_region),
            web.put("/regions/{name}/value", self._put_value),
            web.get("/survey", self._survey),
            web.get("/focus", self._focus),
            web.get("/setup", self._describe),
            web.get("/setup/cameras", self._cameras),
            web.put("/setup/camera", self._put_camera),
            web.post("/setup/test-broker", self._test_broker),
            web.post("/setup/save", self._save),
        ]

    @property
    def _setup(self) -> Setup:
        if self._given_setup is None:
            raise web.HTTPNotFound(text="this watch cannot be set up from the page\n")
        return self._given_setup

    async def _regions(self, _request: web.Request) -> web.Response:
        return web.Response(text=as_toml(present_regions(self._board.view)))

    async def _put_region(self, request: web.Request) -> web.Response:
        changes = await json_body(request)
        async with self._editing:
            return await self._apply(edited(present_regions(self._board.view), request.match_info["name"], changes))

    async def _delete_region(self, request: web.Request) -> web.Response:
        async with self._editing:
            regions = present_regions(self._board.view)
            kept = [region for region in regions if region.name != request.match_info["name"]]
            if len(kept) == len(regions):
                raise web.HTTPNotFound(text="no region has that name\n")
            return await self._apply(kept)

    async def _apply(self, regions: Sequence[Region]) -> web.Response:
        """Hand the regions to the frame loop, and answer with what it made of them."""
        board, before = self._board, self._board.event_count

        def refusals() -> list[str]:
            details = (event.details for event in board.events_since(before)[0])
            return [status["message"] for status in details if status.get("state") == "regions_refused"]

        def is_applied() -> bool:
            return set(board.view.all_regions) == set(regions)

        if all(view.frame is None for view in board.view.every):
            raise web.HTTPServiceUnavailable(text="regions cannot change while there is no picture\n")
        self._host.set_regions(regions)
        await board.wait_for(lambda: is_applied() or refusals(), _APPLY_S)
        if refused := refusals():
            raise web.HTTPBadRequest(text=f"{refused[0]}\n")
        return web.Response(text=as_toml(regions), status=200 if is_applied() else 202)

    async def _put_value(self, request: web.Request) -> web.Response:
        typed = str((await json_body(request)).get("value"))
        return json_reply({"value": await asyncio.wrap_future(self._host.set_value(request.match_info["name"], typed))})

    async def _survey(self, request: web.Request) -> web.Response:
        """Read the whole frame once, for the text that lies outside the regions, and for advice on their places."""
        async with self._surveying:
            view = self._seen(request)
            lines, regions = (await self._reader.read(view.frame)).lines, present_regions(view)
        advice = survey.regions_off_frame(regions, view.width, view.height) + survey.regions_beside_text(lines, regions)
        outside = [{"text": line.text, "polygon": line.polygon} for line in survey.lines_outside(lines, regions)]
        return json_reply({"outside": outside, "advice": [asdict(item) for item in advice]})

    async def _focus(self, request: web.Request) -> web.Response:
        """Measure the blur around the first region, or else in the middle of the frame."""
        view = self._seen(request)
        assert view.frame is not None
        size, outline = np.array((view.width, view.height)), next(iter(view.region_polygons.values()), None)
        corner = (size / 2 if outline is None else np.mean(outline, axis=0)) - np.divide(_FOCUS_WINDOW_PX, 2)
        left, top = np.clip(corner, 0, np.maximum(size - _FOCUS_WINDOW_PX, 0)).astype(int)
        grey = to_grey(view.frame[top : top + _FOCUS_WINDOW_PX[1], left : left + _FOCUS_WINDOW_PX[0]])
        has_edges = np.ptp(np.percentile(grey[::2, ::2], (0.1, 99.9))) >= survey.MIN_CONTRAST
        blur_px = round(await asyncio.to_thread(survey.blur_px, grey), 2) if has_edges else None
        return json_reply({"blur_px": blur_px, "sharp_px": survey.HARMLESS_BLUR_PX})

    def _seen(self, request: web.Request) -> View:
        if (view := self._board.view.of(request.query.get("camera"))).frame is None:
            raise web.HTTPServiceUnavailable(text="there is no picture\n")
        return view

    async def _describe(self, _request: web.Request) -> web.Response:
        return json_reply(self._setup.describe())

    async def _cameras(self, _request: web.Request) -> web.Response:
        return json_reply(await asyncio.to_thread(self._setup.find_cameras))

    async def _put_camera(self, request: web.Request) -> web.Response:
        changes = await json_body(request)
        async with self._editing:
            await asyncio.to_thread(self._setup.change_camera, changes)
        return await self._describe(request)

    async def _test_broker(self, request: web.Request) -> web.Response:
        return json_reply({"message": await asyncio.to_thread(self._setup.test_broker, await json_body(request))})

    async def _save(self, request: web.Request) -> web.Response:
        broker = (await json_body(request)).get("broker")
        async with self._editing:
            await asyncio.to_thread(self._setup.save, present_regions(self._board.view), broker)
        return await self._describe(request)
