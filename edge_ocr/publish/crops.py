"""The crops of rejected readings, in a folder of bounded size, so that an owner can see why."""

import os
import re
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.common.errors import Error
from edge_ocr.common.events import Event
from edge_ocr.common.files import write_atomically
from edge_ocr.common.results import Polygon
from edge_ocr.publish.sink import Host, Services, View
from edge_ocr.publish.worker import Worker
from edge_ocr.settings.config import Config

BACKLOG_CROPS = 32
REPORT_EVERY_S = 600
_BLOCK_BYTES = 4096
_MAX_SIDE_PX = 1600
# Nothing else in the folder is ever deleted. The number gives the order, because a Pi's clock jumps.
_OUR_NAME = re.compile(r"(rejected-(\d{8,})-\d{8}T\d{6}Z)\.(?:png|json)")


def cut_around(frame: np.ndarray, polygon: Polygon) -> np.ndarray:
    """Give a copy of the polygon's bounding box and a margin, or of the whole frame if the polygon is outside it."""
    x, y, width, height = cv2.boundingRect(np.array(polygon, np.float32))
    margin = min(width, height) // 2
    crop = frame[max(y - margin, 0) : max(y + height + margin, 0), max(x - margin, 0) : max(x + width + margin, 0)]
    return (crop if crop.size else frame).copy()


def _on_disk(size: int) -> int:
    return -(-size // _BLOCK_BYTES) * _BLOCK_BYTES


class RejectedCrops:
    """Saves each `rejected` event as a PNG and a JSON file, and deletes the oldest to stay within `max_bytes`."""

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self._folder, self._max_bytes = folder, max_bytes
        self._kept: deque[tuple[str, int]] = deque()
        self._kept_bytes = self._number = 0
        self._report_at = 0.0
        self._worker = Worker("crops", self._save, backlog=BACKLOG_CROPS)

    def start(self, host: Host, view: View) -> None:
        self._host = host
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._take_stock()
        except OSError as error:
            if not isinstance(error, FileExistsError | NotADirectoryError | PermissionError):
                self._report(f"{self._folder}: {error.strerror}")  # a full or read-only disk must not stop the reading
                return
            raise Error(f"{self._folder}: cannot keep rejected crops there: {error.strerror}") from None

    def publish(self, events: Sequence[Event], view: View) -> None:
        for event in events:
            if event.type != "rejected" or view.frame is None or not event.polygon:
                continue
            if not self._worker.offer((event, cut_around(view.frame, event.polygon))):
                self._report(f"{self._folder}: the disk is too slow")

    def close(self) -> None:
        self._worker.close(2.0)

    def _take_stock(self) -> None:
        sizes: dict[tuple[int, str], int] = {}
        for name in os.listdir(self._folder):
            if match := _OUR_NAME.fullmatch(name):
                key = int(match[2]), match[1]
                sizes[key] = sizes.get(key, 0) + _on_disk(os.lstat(self._folder / name).st_size)
        self._kept.extend((stem, size) for (_, stem), size in sorted(sizes.items()))
        self._kept_bytes, self._number = sum(sizes.values()), max(sizes, default=(0,))[0]

    def _save(self, job: tuple[Event, np.ndarray]) -> None:
        event, crop = job
        if (scale := _MAX_SIDE_PX / max(crop.shape)) < 1:
            size = max(1, round(crop.shape[1] * scale)), max(1, round(crop.shape[0] * scale))
            crop = cv2.resize(crop, size, interpolation=cv2.INTER_AREA)
        files = {".png": cv2.imencode(".png", crop)[1].tobytes(), ".json": f"{event.to_json()}\n".encode()}
        needed = sum(_on_disk(len(data)) for data in files.values())
        if needed > self._max_bytes:
            self._report(f"{self._folder}: one crop is larger than rejected_max_mb")
            return
        while self._kept_bytes + needed > self._max_bytes:
            oldest, freed = self._kept.popleft()
            self._kept_bytes -= freed
            self._delete(oldest)
        self._number += 1
        stem = f"rejected-{self._number:08}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)  # its owner may have cleared it away
            for suffix, data in files.items():
                write_atomically(self._folder / (stem + suffix), data)
        except (Error, OSError) as error:
            self._delete(stem)
            self._report(str(error))
            return
        self._kept.append((stem, needed))
        self._kept_bytes += needed

    def _delete(self, stem: str) -> None:
        for suffix in (".png", ".json"):
            with suppress(OSError):
                (self._folder / (stem + suffix)).unlink()

    def _report(self, cause: str) -> None:
        if (now := time.monotonic()) >= self._report_at:
            self._report_at = now + REPORT_EVERY_S
            self._host.report("write_failed", f"rejected crops are not being saved: {cause}")


def open_output(config: Config, _services: Services) -> RejectedCrops:
    assert config.watch.rejected is not None
    return RejectedCrops(config.watch.rejected, round(config.watch.rejected_max_mb * 1e6))
