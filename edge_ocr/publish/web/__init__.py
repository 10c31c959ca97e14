"""The live page, its set-up and the HTTP API of a watch. docs/integrations.md lists the routes.

`endpoint`, `server` and `access` serve any page. `routes`, `api`, `camera`, `fields`, `history`, `setup`, `tapping` and
`teaching` each hold a group of a watch's routes.
"""

import logging
from collections.abc import Sequence
from importlib.util import find_spec
from urllib.parse import urlencode

from edge_ocr.common.errors import MissingExtraError
from edge_ocr.common.events import Event
from edge_ocr.publish.sink import Host, Services, View
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.endpoint import Endpoint
from edge_ocr.publish.web.invitation import invite
from edge_ocr.settings.config import Config
from edge_ocr.settings.web import WebSettings

_log = logging.getLogger("edge_ocr")


class WebPublisher:
    """A `Sink`. While no page is open, a frame costs it one assignment and its thread sleeps."""

    def __init__(self, settings: WebSettings, services: Services | None = None) -> None:
        if find_spec("aiohttp") is None:
            raise MissingExtraError("--web", "web")
        self.port = 0
        self._settings, self._services = settings, services or Services()
        self._endpoint: Endpoint | None = None

    def start(self, host: Host, view: View) -> None:
        browsers = self._services.browsers()
        endpoint = Endpoint(self._settings, from_browser=bool(browsers))
        self._board = Board(endpoint.loop, view)
        endpoint.start(lambda: self._serve(endpoint, host))
        self._endpoint, self.port = endpoint, endpoint.port
        if self._services.proxy is None:
            _log.info("live page at %s", endpoint.access.invitation(self.port))
        else:
            _log.info("the live page is served on port %d, to Home Assistant alone", self.port)
        for name in browsers:
            invite(endpoint, "camera page", "/camera", urlencode({"camera": name}) if name else "")

    async def _serve(self, endpoint: Endpoint, host: Host) -> None:
        # These take 15 MB, which a watch whose page is never opened does without.
        from edge_ocr.publish.web.api import ApiRoutes
        from edge_ocr.publish.web.camera import CameraRoutes
        from edge_ocr.publish.web.editor import RegionEditor
        from edge_ocr.publish.web.fields import FieldRoutes
        from edge_ocr.publish.web.history import HistoryRoutes
        from edge_ocr.publish.web.reading import PictureReader
        from edge_ocr.publish.web.routes import LiveRoutes
        from edge_ocr.publish.web.server import Server
        from edge_ocr.publish.web.setup import SetupRoutes
        from edge_ocr.publish.web.tapping import TappingRoutes
        from edge_ocr.publish.web.teaching import TeachingRoutes

        services, board = self._services, self._board
        server = Server(endpoint, proxy=services.proxy)
        live, reader = LiveRoutes(self._settings, board, host, services), PictureReader(services.reader)
        editor = RegionEditor(board, host, services.setup)
        routes = [
            *live.routes(server),
            *ApiRoutes(board, reader).routes(),
            *CameraRoutes(board, services.browsers).routes(server),
            *SetupRoutes(board, editor, reader, services.setup).routes(),
            *TappingRoutes(board, editor, reader).routes(),
            *(FieldRoutes(reader, services.setup).routes() if services.setup else ()),
            *(HistoryRoutes(board, host, services.history).routes() if services.history else ()),
        ]
        if services.history and services.reader and services.setup:
            routes += TeachingRoutes(board, services.reader, services.history, services.setup).routes()
        await server.serve(routes, live.close)

    def publish(self, events: Sequence[Event], view: View) -> None:
        self._board.post(events, view)

    def publish_draft(self, events: Sequence[Event], view: View | None) -> None:
        """Show the page a draft, in place of what `publish` is given, until `view` is None."""
        self._board.post_draft(events, view)

    def close(self) -> None:
        if self._endpoint is not None:
            self._board.close()
            self._endpoint.close()
            self._endpoint = None


def open_output(config: Config, services: Services) -> WebPublisher:
    publisher = WebPublisher(config.web, services)
    services.show_draft = publisher.publish_draft
    return publisher
