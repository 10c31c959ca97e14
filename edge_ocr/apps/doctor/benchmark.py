"""`edge-ocr doctor --benchmark`: this device's speed and memory, as Markdown to paste into a report.

The pictures are drawn and the settings are the defaults, so that the figures of two devices can be compared.
"""

import itertools
import os
import platform
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np

from edge_ocr import __version__
from edge_ocr.capture.demo import FRAME_RATE, ORDER_NUMBERS, SECONDS_PER_ORDER, demo_frames
from edge_ocr.capture.picamera import BOARD_MODEL
from edge_ocr.common.files import read_system_file
from edge_ocr.common.system import installed_memory_bytes, peak_resident_bytes
from edge_ocr.reader import Reader
from edge_ocr.stream import Stream

REPEATS = 5  # timed reads of each picture, after one that is not timed
STREAM_FPS = 15
STREAM_S = SECONDS_PER_ORDER * len(ORDER_NUMBERS)
_MAX_THREADS = 4
_PAGE_WORDS = "the meter shows 4217 units and each order is ready at the counter until nine".split()
_TEMPERATURE = Path("/sys/class/thermal/thermal_zone0/temp")
_THROTTLED = Path("/sys/devices/platform/soc/soc:firmware/get_throttled")  # a Pi's; "0" if it never was


def _picture(lines: list[str], size: tuple[int, int], scale: float) -> np.ndarray:
    picture = np.full(size[::-1], 230, np.uint8)
    for row, line in enumerate(lines, 1):
        origin = size[0] // 12, row * size[1] // (len(lines) + 1)
        cv2.putText(picture, line, origin, cv2.FONT_HERSHEY_SIMPLEX, scale, (30,), 2, cv2.LINE_AA)
    return picture


def _timed(work: Callable[[], object]) -> tuple[float, float]:
    """Return the milliseconds that `work` takes, by the clock and of CPU."""
    began, cpu_began = time.perf_counter(), time.process_time()
    work()
    return 1000 * (time.perf_counter() - began), 1000 * (time.process_time() - cpu_began)


def _reading_row(name: str, reader: Reader, lines: list[str], picture: np.ndarray) -> str:
    right = len(set(lines) & set(reader.read(picture).text.splitlines()))
    wall_ms, cpu_ms = zip(*(_timed(lambda: reader.read(picture)) for _ in range(REPEATS)), strict=True)
    medians = f"{statistics.median(wall_ms):.0f} | {statistics.median(cpu_ms):.0f}"
    return f"| {name} | {medians} | {right} of {len(lines)} lines right |"


def _stream_row(reader: Reader) -> str:
    stream, events, times = Stream(reader), [], []
    for frame, time_s in itertools.islice(demo_frames(), 0, STREAM_S * FRAME_RATE, FRAME_RATE // STREAM_FPS):
        times.append(_timed(lambda: events.extend(stream.feed(frame, time_s))))  # noqa: B023 - called at once
    wall_ms, cpu_ms = zip(*times, strict=True)
    shown = ORDER_NUMBERS[: STREAM_S // SECONDS_PER_ORDER]
    right = len(set(shown) & {event.text for event in events if event.type == "settled"})
    result = f"{right} of {len(shown)} numbers settled; the slowest frame took {max(wall_ms):.0f} ms"
    means = f"{statistics.mean(wall_ms):.1f} | {statistics.mean(cpu_ms):.1f}"
    return f"| A frame of the demo, 960x540 at {STREAM_FPS} a second | {means} | {result} |"


def _device() -> str:
    models = (line for line in read_system_file(Path("/proc/cpuinfo")).splitlines() if line.startswith("model name"))
    name = read_system_file(BOARD_MODEL) or next(models, "").partition(":")[2].strip() or platform.processor()
    memory_gb = installed_memory_bytes() / 2**30
    return f"{name or 'unknown'}, {platform.machine()}, {_cores()} core(s), {memory_gb:.1f} GB"


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _peak_mb() -> float:
    return peak_resident_bytes() / 2**20


def benchmark() -> Iterator[str]:
    """Yield the lines of the report, each as soon as it is measured. It names no host, user or path."""
    line = ["2758 4936"]
    line_picture = _picture(line, (640, 480), 1.4)
    began = time.perf_counter()
    reader = Reader()
    reader.read(line_picture)
    first_ms = 1000 * (time.perf_counter() - began)
    libraries = ", ".join(f"{name} {sys.modules[name].__version__}" for name in ("numpy", "cv2", "onnxruntime"))
    yield f"- Device: {_device()}"
    yield f"- Software: edge-ocr {__version__}, Python {platform.python_version()}, {libraries}"
    yield f"- Loading the networks and the first read: {first_ms:.0f} ms"
    yield from ("", "| Job | ms | CPU ms | Result |", "|---|--:|--:|---|")
    yield _reading_row("One line, 640x480", reader, line, line_picture)
    yield _stream_row(reader)
    stream_mb = _peak_mb()
    words = itertools.cycle(_PAGE_WORDS)
    page = [f"{row} {' '.join(itertools.islice(words, 9))}" for row in range(10, 40)]
    page_picture = _picture(page, (1240, 1754), 0.9)
    for threads in sorted({1, min(_cores(), _MAX_THREADS)}):
        name = f"A page, 1240x1754, {threads} thread(s)"
        yield _reading_row(name, reader if threads == 1 else Reader(threads=threads), page, page_picture)
    yield from ("", f"- Peak memory: {stream_mb:.0f} MB after the demo, {_peak_mb():.0f} MB after the page")
    if (millidegrees := read_system_file(_TEMPERATURE)).isdigit():
        yield f"- Temperature at the end: {int(millidegrees) / 1000:.0f} °C"
    if flags := read_system_file(_THROTTLED):
        yield "- Throttled since boot: " + ("no" if flags == "0" else f"yes (0x{flags}); check power and cooling")
