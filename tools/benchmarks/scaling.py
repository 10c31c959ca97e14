"""Check that a page's cost grows no faster than the page, and what a second thread gains, on a quiet machine."""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cv2
import numpy as np

import edge_ocr
from edge_ocr.recognize.neural.session import open_session
from tests.support.drawing import draw_text

_SENTENCE = "Each parcel that reaches the depot before 17:45 is weighed, labelled and sent on by the next van."


def drawn_page(pages: int = 1) -> np.ndarray:
    """Draw an A4 page at 200 dpi with 50 full lines, or several of them one above the other."""
    return np.vstack([draw_text([_SENTENCE] * 50, size_px=28, shape=(2340, 1654), origin=(110, 110))] * pages)


def _cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _growth(pages: int) -> None:
    reader, page = edge_ocr.Reader(), drawn_page(pages)
    reader.read(page[:200])
    before_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds = min(_cpu_s(lambda: reader.read(page)) for _ in range(30 // pages))
    grown_mb = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb) / 1024
    print(
        f"{page.size / 1e6:5.1f} megapixels, {len(reader.read(page).lines)} lines: {seconds:.2f} s, +{grown_mb:.0f} MB"
    )


def _threads() -> None:
    """Time one thread and two. They take turns, so that a spell of other load falls on both."""
    page, seconds, results = drawn_page(), {1: [], 2: []}, {}
    readers = {threads: edge_ocr.Reader(threads=threads) for threads in seconds}
    for _ in range(40):
        for threads, reader in readers.items():
            cv2.setNumThreads(threads)
            start = time.perf_counter()
            results[threads] = reader.read(page)
            seconds[threads].append(time.perf_counter() - start)
    for name, pick in (("best", min), ("median", statistics.median)):
        one, two = map(pick, seconds.values())
        print(f"{name} of 40: one thread {1000 * one:.0f} ms, two {1000 * two:.0f} ms: {one / two:.2f} times as fast")
    print("the results are", "the same" if results[1] == results[2] else "DIFFERENT")


def _ceiling() -> None:
    """Measure what a second thread gains for a network alone. Two cores that share their units give little."""
    session = open_session(Path(edge_ocr.__file__).parent / "data/neural/reader.onnx")
    run, seconds = partial(session.run, None), {1: [], 2: []}
    for threads in (1, 2) * 15:
        with ThreadPoolExecutor(threads) as pool:
            start = time.perf_counter()
            list(pool.map(lambda row: len(run(row)), [{"input": np.zeros((1, 1, 24, 2048), np.float32)}] * 24))
            seconds[threads].append(time.perf_counter() - start)
    one, two = map(statistics.median, seconds.values())
    print(f"the reader's network alone, which needs no lock: {one / two:.2f} times as fast")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmarks.scaling", description=__doc__)
    parser.add_argument("--pages", type=int, help="only time this many pages joined into one picture")
    args = parser.parse_args()
    cv2.setNumThreads(1)
    if args.pages:
        _growth(args.pages)
    else:
        for pages in ("1", "10"):  # each in a process of its own, so that its peak memory is its own
            subprocess.run([sys.executable, "-m", "tools.benchmarks.scaling", "--pages", pages], check=True)
        _threads()
        _ceiling()


if __name__ == "__main__":
    main()
