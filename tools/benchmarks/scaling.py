"""Where a reading's CPU time goes, and how near the networks run to this CPU's peak.

With no arguments it draws its own pages, and also checks that cost grows no faster than the page, and what a second
thread gains. Run it on a quiet machine.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cv2
import numpy as np

import edge_ocr
from edge_ocr import reader as wiring
from edge_ocr.lexicon import Decoder
from edge_ocr.recognize.neural import network, text_map
from tests.support.drawing import draw_text, encoded

_SENTENCE = "Each parcel that reaches the depot before 17:45 is weighed, labelled and sent on by the next van."
_NETWORKS = {"map": (1, 1, 256, 256), "reader": (1, 1, 24, 1024), "large": (1, 1, 24, 1024)}


def _page(pages: int = 1) -> np.ndarray:
    """An A4 page at 200 dpi with 50 full lines, or several of them one above the other."""
    return np.vstack([draw_text([_SENTENCE] * 50, size_px=28, shape=(2340, 1654), origin=(110, 110))] * pages)


def _macs_per_pixel(name: str) -> float:
    """Multiply-adds for one input pixel, from the shapes of the shipped model's convolutions."""
    import onnx
    import onnxruntime

    model = onnx.load(Path(edge_ocr.__file__).parent / f"data/neural/{name}.onnx")
    for side, size in zip(model.graph.input[0].type.tensor_type.shape.dim, _NETWORKS[name], strict=True):
        side.dim_value = size
    convolutions = [node for node in model.graph.node if node.op_type in ("Conv", "QLinearConv")]
    del model.graph.output[:]
    model.graph.output.extend(onnx.ValueInfoProto(name=node.output[0]) for node in convolutions)
    outputs = onnxruntime.InferenceSession(model.SerializeToString()).run(
        None, {"input": np.zeros(_NETWORKS[name], np.float32)}
    )
    fan_in = {tensor.name: np.prod(tensor.dims[1:]) for tensor in model.graph.initializer}
    weights = (node.input[1 if node.op_type == "Conv" else 3] for node in convolutions)
    return sum(fan_in[w] * output.size for w, output in zip(weights, outputs, strict=True)) / np.prod(_NETWORKS[name])


def _best_s(work: Callable[[], object], clock: Callable[[], float] = time.process_time, runs: int = 5) -> float:
    seconds = []
    for _ in range(runs):
        start = clock()
        work()
        seconds.append(clock() - start)
    return min(seconds)


def _stages(pictures: list[bytes]) -> None:
    reader, spent, pixels = edge_ocr.Reader(), Counter(), Counter()

    def timed(stage: str, owner: Any, name: str) -> None:
        call = getattr(owner, name)

        def wrapper(*args: Any, **options: Any) -> Any:
            start = time.process_time()
            result = call(*args, **options)
            spent[stage] += time.process_time() - start
            pixels[stage] += args[1]["input"].size if name == "run" else 0
            return result

        setattr(owner, name, wrapper)

    reader.read(pictures[0])
    timed("decode the file", wiring, "load_picture")
    timed("normalise", text_map, "normalise")
    timed("map", reader._engine._map._session, "run")
    timed("trace ridges", text_map, "trace_ridges")
    timed("cut strips", network, "cut_strips")
    timed("reader", reader._engine._reader.small._session, "run")
    timed("large", reader._engine._reader.large._session, "run")
    timed("lexicon", Decoder, "decode_all")
    total_s = _best_s(lambda: [reader.read(picture) for picture in pictures], runs=1)
    square = np.ones((1024, 1024), np.float32)
    peak = square.size * len(square) / _best_s(lambda: square @ square)
    print(f"float32 peak of one core, by a large matrix product: {peak / 1e9:.0f} G multiply-adds a second")
    for stage, seconds in [*spent.items(), ("all else", total_s - spent.total()), ("total", total_s)]:
        row = f"{stage:16}{1000 * seconds / len(pictures):7.1f} ms{seconds / total_s:6.0%}"
        if stage in _NETWORKS:
            macs = _macs_per_pixel(stage) * pixels[stage]
            row += f"{macs / len(pictures) / 1e9:7.2f} G multiply-adds, at {macs / seconds / peak:.0%} of that peak"
        print(row)


def _growth(pages: int) -> None:
    reader, page = edge_ocr.Reader(), _page(pages)
    reader.read(page[:200])
    before_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds = _best_s(lambda: reader.read(page), runs=2)
    grown_mb = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb) / 1024
    print(
        f"{page.size / 1e6:5.1f} megapixels, {len(reader.read(page).lines)} lines: {seconds:.2f} s, +{grown_mb:.0f} MB"
    )


def _threads() -> None:
    """The two take turns, so that a spell of other load falls on both."""
    page, seconds, results = _page(), {1: [], 2: []}, {}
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


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmarks.stages", description=__doc__)
    parser.add_argument("pictures", nargs="*", type=Path)
    parser.add_argument("--pages", type=int, help="only time this many pages joined into one picture")
    args = parser.parse_args()
    cv2.setNumThreads(1)
    if args.pages:
        _growth(args.pages)
    elif args.pictures:
        _stages([path.read_bytes() for path in args.pictures])
    else:
        for pages in ("1", "10"):  # each in a process of its own, so that its peak memory is its own
            subprocess.run([sys.executable, "-m", "tools.benchmarks.stages", "--pages", pages], check=True)
        _threads()
        _stages([encoded(_page(), ".jpg")] * 10)


if __name__ == "__main__":
    main()
