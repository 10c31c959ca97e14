"""The one way by which the page's routes change regions and values."""

import asyncio

from aiohttp import web

from edge_ocr.publish.sink import Host, RegionEdit, Setup
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.regions import present_regions
from edge_ocr.settings.region import Region

_APPLY_S = 10.0


class RegionEditor:
    """Changes the draft of a `Setup`. Without one there is no draft, and a change goes straight to the loop."""

    def __init__(self, board: Board, host: Host, setup: Setup | None) -> None:
        self._board, self._host, self._setup = board, host, setup
        self._editing = asyncio.Lock()

    async def edit(self, edit: RegionEdit, renamed: tuple[str, str] | None = None) -> list[Region]:
        """Replace the regions by what `edit` makes of them, and give the new ones. A refusal raises."""
        if self._setup is not None:
            return await asyncio.to_thread(self._setup.edit_regions, edit, renamed)
        board = self._board
        async with self._editing:
            regions, before = edit(present_regions(board.view)), board.event_count
            await asyncio.wait_for(asyncio.wrap_future(self._host.set_regions(regions)), _APPLY_S)
            for event in board.events_since(before)[0]:
                if event.details.get("state") == "regions_refused":
                    raise web.HTTPBadRequest(text=f"{event.details['message']}\n")
        return regions

    async def set_value(self, region: str, value: str, really_used: bool) -> str:
        """Give a meter a value, and return it as events write it."""
        if self._setup is not None:
            return await asyncio.to_thread(self._setup.set_value, region, value, really_used=really_used)
        return await asyncio.wrap_future(self._host.set_value(region, value, really_used=really_used))
