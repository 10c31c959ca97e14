"""What the live page costs the device, in CPU time and memory: `python -m tools.benchmarks.page_cost`."""

import asyncio
import threading
import time
from itertools import islice
from typing import Any

import cv2

from edge_ocr import Reader, Stream
from edge_ocr.capture.demo import demo_frames
from edge_ocr.common.system import resident_bytes
from edge_ocr.publish.sink import Statistics, View
from edge_ocr.publish.web import WebPublisher
from edge_ocr.settings.web import WebSettings

_FRAMES = 60
_SIZE = (1280, 720)


class _Host:
    statistics = staticmethod(Statistics)

    def keep_awake(self, camera: object, seconds: float) -> None:
        """Do nothing: the recorded frames never rest."""


def _views() -> list[View]:
    stream, views = Stream(Reader()), []
    for number, (frame, time_s) in enumerate(islice(demo_frames(), _FRAMES)):
        frame = cv2.resize(frame, _SIZE)
        stream.feed(frame, time_s)
        views.append(View(frame, number, time_s, *_SIZE, stream.tracks))
    return views


async def _play(web: WebPublisher, views: list[View], path: str | None) -> tuple[float, float]:
    """For each frame: the milliseconds of CPU in the server's thread, and the kilobytes sent."""
    import aiohttp

    (thread,) = (thread.ident for thread in threading.enumerate() if thread.name == "edge-ocr-web")
    clock = time.pthread_getcpuclockid(thread or 0)
    async with aiohttp.ClientSession(f"http://127.0.0.1:{web.port}") as session:
        await session.get("/health")
        link = await session.ws_connect(path) if path else None
        began, sent = time.clock_gettime(clock), 0
        for view in views:
            web.publish([], view)
            if link:
                await link.send_str("next")
                sent += len(await link.receive_bytes())
            else:
                await asyncio.sleep(1 / 30)
        return 1000 * (time.clock_gettime(clock) - began) / len(views), sent / 1000 / len(views)


def main() -> None:
    views, web = _views(), WebPublisher(WebSettings(0))
    host: Any = _Host()
    before = resident_bytes()
    web.start(host, View())
    print(f"{'the server':<12}{(resident_bytes() - before) / 1e6:6.1f} MB")
    for name, path in (("nobody", None), ("OBS view", "/live"), ("live page", "/live?video")):
        print("{:<12}{:6.2f} ms {:6.1f} KB a frame".format(name, *asyncio.run(_play(web, views, path))))
    web.close()


if __name__ == "__main__":
    main()
