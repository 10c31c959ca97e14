"""Show where the CPU time of reading goes, by stage: for each folder of pictures or clips, or else for a drawn page."""

import argparse
import os
import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cv2

import edge_ocr
from edge_ocr.capture.pictures import picture_files
from edge_ocr.recognize.neural.session import onnxruntime
from tests.support.drawing import encoded
from tools.benchmarks.scaling import drawn_page

# Time goes to the stage of the innermost of our modules that is running. The first name that fits counts.
_STAGES = {
    "decode": ("capture",),
    "enhance": ("enhance",),
    "scales": ("recognize.neural.text_map", "lines.scales"),
    "trace": ("lines.trace", "lines.hessian", "lines.crests", "lines.pieces", "lines.smoothing"),
    "cut": ("lines.strips", "recognize.strip_input"),
    "layout": ("lines",),
    "glyphs": ("recognize.glyph",),
    "choose": ("recognize",),
    "lexicon": ("lexicon",),
    "stream": ("stream",),
}
# Geometry is done on behalf of its caller.
_SHARED = ("lines.ridge", "common")
_COLUMNS = ("decode", "enhance", "map", "scales", "trace", "cut", "reader", "large", "glyphs", "choose", "lexicon")
_COLUMNS += ("layout", "stream", "other")
_SAMPLE_S = 0.002


def _stage(frame: FrameType | None) -> str | None:
    """Name the stage that a stack is in, or give None if it is not in edge_ocr at all."""
    ours = False
    while frame:
        if isinstance(session := frame.f_locals.get("self"), onnxruntime.InferenceSession):
            outputs = {output.name for output in session.get_outputs()}
            return "map" if "cells" in outputs else "large" if "features" in outputs else "reader"
        package, _, module = frame.f_globals["__name__"].partition(".")
        if package == "edge_ocr" and not module.startswith(_SHARED):
            return next((stage for stage, modules in _STAGES.items() if module.startswith(modules)), "other")
        ours, frame = ours or package == "edge_ocr", frame.f_back
    return "other" if ours else None


@contextmanager
def _sampled() -> Iterator[Counter]:
    """Gather CPU seconds by stage. A signal waits for a library's call to return, so samples are weighed by time."""
    spent, last_s = Counter(), time.process_time()

    def sample(_: int, frame: FrameType | None) -> None:
        nonlocal last_s
        elapsed_s = time.process_time() - last_s
        spent[_stage(frame)] += elapsed_s
        last_s = time.process_time()
        signal.setitimer(signal.ITIMER_REAL, _SAMPLE_S)

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, _SAMPLE_S)
    try:
        yield spent
    finally:
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        del spent[None]


def _work(reader: edge_ocr.Reader, folder: Path) -> Iterator[Callable[[], Any]]:
    """Yield the reading of each picture in a folder, and of each frame of its MP4 clips."""
    for path in picture_files(folder):
        yield partial(reader.read, path.read_bytes())
    for path in sorted(folder.glob("*.mp4")):
        stream, clip = edge_ocr.Stream(reader), cv2.VideoCapture(str(path), cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1])
        while (frame := clip.read()[1]) is not None:
            yield partial(stream.feed, frame, clip.get(cv2.CAP_PROP_POS_MSEC) / 1000)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmarks.stages", description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--engine")
    args = parser.parse_args()
    reader, page = edge_ocr.Reader(engine=args.engine), encoded(drawn_page(), ".jpg")
    reader.read(page)
    jobs = {folder.name: _work(reader, folder) for folder in args.folders} or {
        "drawn page": [partial(reader.read, page)] * 20
    }
    print(f"{'% of CPU time':16}", *(f"{column:>7}" for column in _COLUMNS), "ms each")
    for name, calls in jobs.items():
        with _sampled() as spent:
            count = len([call() for call in calls])
        if not spent:
            parser.error(f"{name}: no pictures or clips")
        shares = (f"{100 * spent[column] / spent.total():7.0f}" for column in _COLUMNS)
        print(f"{name:16}", *shares, f"{1000 * spent.total() / count:7.1f}", flush=True)


if __name__ == "__main__":
    main()
