"""Show where the CPU time of reading goes, by stage: for each folder of pictures or clips, or else for a drawn page.

A second table sets each network's multiply-adds a second beside this CPU's peak. With `--before`, another checkout of
the project is measured too. The two take turns at each picture, so that other load falls on both alike.
"""

import argparse
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from types import FrameType
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

# The package is imported inside the functions, since each worker process must first be told which checkout to use.

# Time goes to the stage of the innermost of our modules that is running. The first name that fits counts.
_STAGES = {
    "decode": ("capture",),
    "enhance": ("enhance",),
    "scales": ("recognize.neural.text_map", "lines.scales"),
    "trace": ("lines.trace", "lines.hessian", "lines.crests", "lines.pieces", "lines.smoothing"),
    "cut": ("lines.strips", "recognize.strip_input"),
    "layout": ("lines", "layout"),
    "glyphs": ("recognize.glyph",),
    "choose": ("recognize",),
    "lexicon": ("lexicon",),
    "stream": ("stream",),
}
# Geometry is done on behalf of its caller.
_SHARED = ("common.ridge", "common")
_COLUMNS = ("decode", "enhance", "map", "scales", "trace", "cut", "reader", "large", "glyphs", "choose", "lexicon")
_COLUMNS += ("layout", "stream", "other")
_NETWORKS = ("map", "reader", "large")
_SAMPLE_S = 0.002


def _stage(frame: FrameType | None) -> str | None:
    """Name the stage that a stack is in, or give None if it is not in edge_ocr at all."""
    ours = False
    while frame:
        package, _, module = frame.f_globals["__name__"].partition(".")
        if package == "edge_ocr" and not module.startswith(_SHARED):
            return next((stage for stage, modules in _STAGES.items() if module.startswith(modules)), "other")
        ours, frame = ours or package == "edge_ocr", frame.f_back
    return "other" if ours else None


class _Profiler:
    """Reads with the checkout at `root`. Networks are timed exactly, and the other stages by sampling the stack."""

    def __init__(self, root: Path, engine: str | None) -> None:
        sys.path.insert(0, str(root))
        import edge_ocr
        from edge_ocr.recognize.neural.session import onnxruntime
        from tools.benchmarks.scaling import drawn_page

        self._spent, self._pixels, self._last_s = Counter(), Counter(), 0.0
        self._run, self._in_network = onnxruntime.InferenceSession.run, False
        onnxruntime.InferenceSession.run = lambda *arguments: self._run_network(*arguments)
        self._reader, self._new_stream = edge_ocr.Reader(engine=engine), edge_ocr.Stream
        self._reader.read(drawn_page())

    def _run_network(self, session: Any, wanted: Any, inputs: dict) -> list:
        self._in_network, start_s = True, time.process_time()
        outputs = self._run(session, wanted, inputs)
        name, seconds = {1: "map", 2: "reader"}.get(len(outputs), "large"), time.process_time() - start_s
        self._spent[name] += seconds
        self._pixels[name] += inputs["input"].size
        self._last_s, self._in_network = self._last_s + seconds, False
        return outputs

    def _sample(self, _: int, frame: FrameType | None) -> None:
        """Book the time since the last sample. A signal waits for a library's call to return, so that may be long."""
        if not self._in_network:
            self._spent[_stage(frame)] += time.process_time() - self._last_s
            self._last_s = time.process_time()
        signal.setitimer(signal.ITIMER_REAL, random.uniform(0, _SAMPLE_S))

    @contextmanager
    def _sampled(self) -> Iterator[None]:
        self._spent, self._pixels, self._last_s = Counter(), Counter(), time.process_time()
        signal.signal(signal.SIGALRM, self._sample)
        signal.setitimer(signal.ITIMER_REAL, _SAMPLE_S)
        try:
            yield
        finally:
            signal.signal(signal.SIGALRM, lambda *_: None)
            signal.setitimer(signal.ITIMER_REAL, 0)
            del self._spent[None]

    def measure(self, path: Path) -> tuple[int, Counter, Counter]:
        """Read a picture or an MP4 clip. Give its frames, the seconds of each stage and the pixels of each network."""
        import cv2

        if path.suffix != ".mp4":
            data = path.read_bytes()
            with self._sampled():
                self._reader.read(data)
            return 1, self._spent, self._pixels
        stream, count = self._new_stream(self._reader), 0
        clip = cv2.VideoCapture(str(path), cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1])
        with self._sampled():
            while (frame := clip.read()[1]) is not None:
                stream.feed(frame, clip.get(cv2.CAP_PROP_POS_MSEC) / 1000)
                count += 1
        return count, self._spent, self._pixels


_profiler = cache(_Profiler)


def _measure(root: Path, engine: str | None, path: Path) -> tuple[int, Counter, Counter]:
    return _profiler(root, engine).measure(path)


def _files(folders: list[Path], scratch: Path) -> dict[str, list[Path]]:
    from edge_ocr.capture.pictures import picture_files
    from tests.support.drawing import encoded
    from tools.benchmarks.scaling import drawn_page

    if folders:
        return {folder.name: [*picture_files(folder), *sorted(folder.glob("*.mp4"))] for folder in folders}
    (page := scratch / "page.jpg").write_bytes(encoded(drawn_page(), ".jpg"))
    return {"drawn page": [page] * 20}


def _print_networks(roots: dict[str, Path], spent: dict[str, Counter], pixels: dict[str, Counter]) -> None:
    from tools.benchmarks.arithmetic import multiply_adds_per_pixel, peak_multiply_adds_per_s

    peak = peak_multiply_adds_per_s()
    print(f"\n{'Multiply-adds':24}{'a pixel':>9}{'billion/s':>11}{'% of peak':>11}")
    for name in _NETWORKS:
        for label, root in roots.items():
            if pixels[label][name]:
                each = multiply_adds_per_pixel(root / f"edge_ocr/data/neural/{name}.onnx")
                rate = each * pixels[label][name] / spent[label][name]
                print(f"{name:17}{label:7}{each:9.0f}{rate / 1e9:11.0f}{100 * rate / peak:11.0f}")
    print(f"{'peak: an int8 matrix product':33}{peak / 1e9:11.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmarks.stages", description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--engine")
    parser.add_argument("--before", type=Path, metavar="CHECKOUT", help="an earlier checkout to compare with")
    args, here = parser.parse_args(), Path(__file__).parents[2]
    if args.before and not (args.before / "edge_ocr").is_dir():
        parser.error(f"{args.before}: not a checkout of edge_ocr")
    roots = {"before": args.before.resolve(), "after": here} if args.before else {"": here}
    all_spent, all_pixels = ({label: Counter() for label in roots} for _ in range(2))
    with ExitStack() as stack:
        files = _files(args.folders, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        if empty := [name for name, paths in files.items() if not paths]:
            parser.error(f"{empty[0]}: no pictures or clips")
        workers = {label: stack.enter_context(ProcessPoolExecutor(1, get_context("spawn"))) for label in roots}
        print(f"{'CPU ms each':23}", *(f"{column:>7}" for column in (*_COLUMNS, "in all")))
        for name, paths in files.items():
            spent, counts = {label: Counter() for label in roots}, Counter()
            for path, (label, root) in product(paths, roots.items()):
                count, seconds, pixels = workers[label].submit(_measure, root, args.engine, path).result()
                counts[label] += count
                spent[label] += seconds
                all_pixels[label] += pixels
            for label, seconds in spent.items():
                figures = (*(seconds[column] for column in _COLUMNS), seconds.total())
                print(f"{name:16} {label:6}", *(f"{1000 * one / counts[label]:7.1f}" for one in figures), flush=True)
                all_spent[label] += seconds
    _print_networks(roots, all_spent, all_pixels)


if __name__ == "__main__":
    main()
