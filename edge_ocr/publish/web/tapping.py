"""The routes that find things in the picture: a display's outline and registers, a dial's centre, and a scoreboard."""

import asyncio
from dataclasses import asdict, replace

from aiohttp import web

from edge_ocr.common.errors import InputError
from edge_ocr.common.results import Point
from edge_ocr.publish.registers import RegisterSearch
from edge_ocr.publish.scoreboard import propose_regions
from edge_ocr.publish.sink import View
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.editor import RegionEditor
from edge_ocr.publish.web.reading import PictureReader
from edge_ocr.publish.web.regions import outlined_regions
from edge_ocr.publish.web.server import json_body, json_reply
from edge_ocr.publish.web.setup import view_with_picture
from edge_ocr.settings.region import Region, check_regions
from edge_ocr.stream.meter import fit_display, snap_to_dial


class TappingRoutes:
    def __init__(self, board: Board, editor: RegionEditor, reader: PictureReader) -> None:
        self._board, self._editor, self._reader = board, editor, reader
        self._search: RegisterSearch | None = None  # of one display at a time

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/fit/display", self._display),
            web.get("/fit/dial", self._dial),
            web.post("/fit/scoreboard", self._scoreboard),
            web.post("/regions/{name}/registers", self._look_for_registers),
            web.put("/regions/{name}/registers", self._take_registers),
        ]

    async def _display(self, request: web.Request) -> web.Response:
        view, frame = view_with_picture(self._board, request.query.get("camera"))
        point = _point(request, view)
        display = await self._reader.run(lambda reader: fit_display(reader, frame, point))
        return json_reply(display and asdict(display))

    async def _dial(self, request: web.Request) -> web.Response:
        view, frame = view_with_picture(self._board, request.query.get("camera"))
        if (hub := await asyncio.to_thread(snap_to_dial, frame, _point(request, view))) is None:
            raise InputError("there is no needle there; tap the middle of a dial")
        return json_reply([round(hub[0], 1), round(hub[1], 1)])

    async def _scoreboard(self, request: web.Request) -> web.Response:
        """Add a region for each value of a scoreboard that has none yet, and list their names."""
        view, frame = view_with_picture(self._board, request.query.get("camera"))
        present, taken = outlined_regions(view), [region.name for region in self._board.view.all_regions]
        found = await self._reader.run(lambda reader: propose_regions(reader, frame, present, taken))
        if not found:
            where = " outside the regions" if present else ""
            raise InputError(f"no clock or score was found{where}; press Add a region and drag over one")

        def with_found(regions: list[Region]) -> list[Region]:
            regions = [*regions, *(replace(region, camera=view.camera) for region in found)]
            check_regions(regions)
            return regions

        await self._editor.edit(with_found)
        return json_reply([region.name for region in found])

    async def _look_for_registers(self, request: web.Request) -> web.Response:
        """Look at a region's display once more, and list the registers that were seen so far."""
        name = request.match_info["name"]
        cameras = ((view, one) for view in self._board.view.every for one in outlined_regions(view) if one.name == name)
        if (found := next(cameras, None)) is None:
            raise web.HTTPNotFound(text="no region has that name\n")
        view, frame = view_with_picture(self._board, found[0].camera)
        if (search := self._search) is None or search.region.corners != found[1].corners:
            search = self._search = RegisterSearch(found[1])
        search.region = found[1]
        left, top, right, bottom = search.window(view.width, view.height)
        search.add((await self._reader.read(frame[top:bottom, left:right])).lines, (left, top))
        return json_reply([asdict(register) for register in search.registers()])

    async def _take_registers(self, request: web.Request) -> web.Response:
        """Replace a region by one for each of the chosen registers, and one for their code."""
        name, codes, search = request.match_info["name"], (await json_body(request)).get("codes"), self._search
        if search is None or search.region.name != name:
            raise web.HTTPNotFound(text="look for that region's registers first\n")
        if not (chosen := [one for one in search.registers() if isinstance(codes, list) and one.code in codes]):
            raise InputError("choose at least one register")
        new = search.regions(chosen)
        await self._editor.edit(lambda regions: [*(region for region in regions if region.name != name), *new])
        self._search = None
        return json_reply([region.name for region in new])


def _point(request: web.Request, view: View) -> Point:
    try:
        x, y = float(request.query["x"]), float(request.query["y"])
        if 0 <= x <= view.width and 0 <= y <= view.height:
            return x, y
    except (KeyError, ValueError):
        pass
    raise web.HTTPBadRequest(text="x and y must be a point of the picture\n")
