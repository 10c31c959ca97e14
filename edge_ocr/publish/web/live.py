"""What an open page is sent. It asks for each update, so a hidden, paused or slow page causes no work and no queue.

An update is a line of JSON and then, if the frame is new, a JPEG: one message, so that boxes never lag their frame.
"""

import asyncio
import json
import time
from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from edge_ocr.common.events import TrackedLine
from edge_ocr.export.order import polygon_order
from edge_ocr.publish.sink import Host, Services, View
from edge_ocr.publish.units import class_fault, device_class_of, rate_of
from edge_ocr.publish.web.board import Board
from edge_ocr.publish.web.fields import item_table
from edge_ocr.publish.web.paint import Painter
from edge_ocr.publish.web.regions import as_toml, outlined_regions, present_regions
from edge_ocr.settings.field import field_table
from edge_ocr.settings.region import Region
from edge_ocr.settings.save import as_table
from edge_ocr.settings.web import WebSettings

_AWAKE_S = 5.0
_JPEG_QUALITY = 75
# With no news a page still hears from us this often, for its gauges and so that it knows we are there.
_QUIET_S = 1.0
_POSITIONS_FPS = 60.0
_GAUGES = ("problem", "fps", "cpu_percent", "memory_bytes")


class Preview:
    """Encodes a frame once, however many pages show it."""

    def __init__(self, width_px: int) -> None:
        self._width_px = width_px
        self._number: int | None = None
        self._jpeg = b""

    def jpeg(self, frame: np.ndarray, number: int) -> bytes:
        if number != self._number:
            height, width = frame.shape[:2]
            if width > self._width_px:
                size = self._width_px, max(1, round(height * self._width_px / width))
                # INTER_AREA is several times slower, and only a strong reduction needs it.
                method = cv2.INTER_AREA if width > 2 * self._width_px else cv2.INTER_LINEAR
                frame = cv2.resize(frame, size, interpolation=method)
            self._jpeg = cv2.imencode(".jpg", frame, (cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY))[1].tobytes()
            self._number = number
        return self._jpeg


class ReadingOrder:
    """Sorts lines so that copied text comes out in reading order. The order is worked out when lines come or go."""

    def __init__(self) -> None:
        self._ranks: dict[int, int] = {}

    def sorted(self, lines: Sequence[TrackedLine]) -> list[TrackedLine]:
        if self._ranks.keys() != {line.id for line in lines}:
            order = polygon_order([line.polygon for line in lines])
            self._ranks = {lines[index].id: rank for rank, index in enumerate(order)}
        return sorted(lines, key=lambda line: self._ranks[line.id])


class Viewer:
    """One open page, of one camera.

    Without a `preview` it is the transparent view, which gets only the lines. If it `is_kiosk`, it gets only the
    picture and the item in view. Those two show the saved set-up, and never a draft.
    """

    def __init__(
        self,
        board: Board,
        host: Host,
        settings: WebSettings,
        preview: Preview | None,
        camera: str | None,
        services: Services,
        *,
        is_kiosk: bool = False,
    ) -> None:
        self._is_kiosk = is_kiosk
        self._board, self._host, self._preview, self._camera, self._services = board, host, preview, camera, services
        self._interval_s = 1 / (settings.video_fps if preview else _POSITIONS_FPS)
        self._due = 0.0
        self._shown: View | None = None
        self._event_count = 0
        self._order, self._painter = ReadingOrder(), Painter()

    async def next_update(self) -> bytes:
        if self._preview:
            self._host.keep_awake(self._view().camera, _AWAKE_S)
        await asyncio.sleep(self._due - time.monotonic())
        await self._board.wait_for(self._has_news, _QUIET_S)
        self._due = max(self._due + self._interval_s, time.monotonic() + self._interval_s / 2)
        view, shown = self._view(), self._shown
        self._shown = view
        update, jpeg = view.hello(), b""
        if self._is_kiosk:
            update = {name: update[name] for name in ("width", "height", "camera")} | {"item": item_table(view)}
        else:
            lines = self._order.sorted(view.tracks) if self._preview else view.tracks
            update |= {"width": view.width, "height": view.height}
            update["lines"] = self._painter.describe(lines, view.frame, view.time)
            update |= self._panels(view) if self._preview else {}
        is_new = shown is None or shown.frame is None or view.number != shown.number
        if self._preview and view.frame is not None and is_new:
            jpeg = self._preview.jpeg(view.frame, view.number)
        return json.dumps(update, separators=(",", ":")).encode() + b"\n" + jpeg

    def _view(self) -> View:
        return (self._board.view if self._preview and not self._is_kiosk else self._board.saved).of(self._camera)

    def _has_news(self) -> bool:
        view, shown = self._view(), self._shown
        if shown is None:
            return True
        if self._is_kiosk:
            return view is not shown
        if self._preview:
            return view is not shown or self._board.event_count != self._event_count
        return view.tracks != shown.tracks

    def _panels(self, view: View) -> dict[str, Any]:
        events, self._event_count = self._board.events_since(self._event_count)
        whole, statistics, services = self._board.view, self._host.statistics(), self._services
        # Only the statistics show a stuck loop. They cover all saved cameras at once, so they suit only a lone one.
        problem = view.problem if whole.cameras or self._board.has_draft else statistics.problem
        return {
            "events": [event.to_dict() for event in events],
            "regions": [_region(region, view) for region in outlined_regions(view)],
            "fields": list(map(field_table, view.fields)),
            "item": item_table(view),
            "toml": as_toml(present_regions(whole)),
            "values": [value.to_dict() for value in whole.values if value.region],
            "name": view.camera,
            "cameras": [_camera(other) for other in whole.cameras],
            "problem": problem,
            "broker": services.broker_problem(),
            "warnings": statistics.warnings,
            "names": [region.name for region in whole.all_regions],
            "history": services.history.changes if services.history else None,
            "setup": services.setup.revision if services.setup else None,
            "statistics": {name: getattr(statistics, name) for name in _GAUGES},
        }


class RegionViewer:
    """One open overlay of named regions. It gets only their texts, each as soon as it changes."""

    def __init__(self, board: Board, names: Sequence[str]) -> None:
        self._board, self._names = board, names
        self._shown: list[str] | None = None

    async def next_update(self) -> bytes:
        await self._board.wait_for(lambda: self._texts() != self._shown, _QUIET_S)
        self._shown = self._texts()
        return json.dumps({"texts": self._shown}).encode() + b"\n"

    def _texts(self) -> list[str]:
        texts = self._board.texts.present(self._board.saved)
        return [texts.get(name, "") for name in self._names]


def _camera(view: View) -> dict[str, Any]:
    state = "lost" if view.problem else "waiting" if view.frame is None else "stale" if view.stale_regions else "ok"
    return {"name": view.camera, "state": state}


def _region(region: Region, view: View) -> dict[str, Any]:
    """Give a region's settings, and what the page says about it."""
    told = as_table(region) | {"corners": region.corners, "meter": region.is_meter}
    if region.is_meter:
        told |= {"sensor_class": device_class_of(region), "class_fault": class_fault(region)}
    if meter := view.meters.get(region.name):
        unit, _, factor = rate_of(region)
        sighting, flow = view.sightings().get(region.name), meter.flow_per_hour
        told["state"] = {
            "stale": meter.stale,
            "reason": meter.reason,
            "cycling": meter.cycling,
            "seen": sighting.time if sighting else None,
            "flow": None if flow is None else [flow * factor, unit],
        }
    return told
