"""Score edge_ocr and other OCR engines on the same labelled folders, with the measures of `edge-ocr eval`.

The others are no dependencies of ours, so give them an environment of their own:

    python3 -m venv /tmp/peers && /tmp/peers/bin/pip install . faster-paddle rapidocr
    /tmp/peers/bin/python -m tools.benchmarks.peers FOLDER...

Tesseract also needs `pip install tesserocr`, and Debian's tesseract-ocr-eng and -osd or TESSDATA_PREFIX. Each engine
runs with its default settings on one thread, in a process of its own. On clips, all but our stream run in
`PollingLoop`. Peak memory includes what this script loads, OpenCV above all, which Tesseract itself does not need.
"""

import argparse
import glob
import io
import os
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from importlib.util import find_spec
from multiprocessing import get_context
from typing import Any

import cv2
import numpy as np

import edge_ocr
from edge_ocr.apps.evaluate import clips, measure
from edge_ocr.apps.labels import FolderLabels, labelled_pictures
from edge_ocr.capture.demo import demo_frames
from edge_ocr.settings.languages import LANGUAGES, language_codes

# Takes an encoded picture, and gives its lines of text.
Read = Callable[[bytes], str]

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS")
_ENVIRONMENT = dict.fromkeys((*_THREAD_LIMITS, "ORT_DISABLE_TELEMETRY"), "1")


@cache
def _reader(languages: tuple[str, ...]) -> "edge_ocr.Reader":
    return edge_ocr.Reader(languages=languages)


def _ours(languages: tuple[str, ...]) -> Read:
    return lambda data: _reader(languages).read(data).text


def _ppocr_tiny(_languages: tuple[str, ...]) -> Read:
    from faster_paddle import OcrEngine

    engine = OcrEngine(model_size="tiny", threads=1)
    return lambda data: engine.ocr(data)["text"]


def _ppocr_small(_languages: tuple[str, ...]) -> Read:
    from rapidocr import RapidOCR

    engine = RapidOCR(
        params={
            "EngineConfig.onnxruntime.intra_op_num_threads": 1,
            "EngineConfig.onnxruntime.inter_op_num_threads": 1,
            "Global.log_level": "error",
        }
    )
    return lambda data: "\n".join(engine(data).txts or [])


def _tesseract(languages: tuple[str, ...]) -> Read:
    from PIL import Image, ImageOps
    from tesserocr import PSM, PyTessBaseAPI

    folder = os.environ.get("TESSDATA_PREFIX") or max(glob.glob("/usr/share/tesseract-ocr/*/tessdata"), default=".")
    engine = PyTessBaseAPI(folder, "+".join(LANGUAGES[code].names[0] for code in languages), PSM.AUTO_OSD)

    def read(data: bytes) -> str:
        engine.SetImage(ImageOps.exif_transpose(Image.open(io.BytesIO(data))).convert("RGB"))
        return engine.GetUTF8Text()

    return read


# Each engine's name, the module that it needs, and what opens it.
ENGINES = {
    "edge-ocr": ("edge_ocr", _ours),
    "edge-ocr-loop": ("edge_ocr", _ours),  # our reader without our stream
    "ppocr-tiny": ("faster_paddle", _ppocr_tiny),
    "ppocr-small": ("rapidocr", _ppocr_small),
    "tesseract": ("tesserocr", _tesseract),
}


def _bitmap(frame: np.ndarray) -> bytes:
    return cv2.imencode(".bmp", frame)[1].tobytes()


class PollingLoop:
    """What a user would write round an engine that reads single pictures. It is a `clips.Feed`.

    It reads a frame every `period_s`, and reports a line that two readings in a row hold. A line is reported again
    only after it has been absent for `forget_s`.
    """

    def __init__(self, read: Read, period_s: float = 0.25, forget_s: float = 2.0) -> None:
        self._read, self._period_s, self._forget_s = read, period_s, forget_s
        self._slot = -1
        self._previous: list[str] = []
        self._reported: dict[str, float] = {}  # when each was last in view

    def __call__(self, frame: np.ndarray, time_s: float) -> list[str]:
        if (slot := int(time_s / self._period_s)) == self._slot:
            return []
        lines = [line for line in map(str.strip, self._read(_bitmap(frame)).splitlines()) if line]
        self._reported = {line: seen_s for line, seen_s in self._reported.items() if time_s - seen_s <= self._forget_s}
        news = []
        for line in lines:
            if line not in self._reported and line in self._previous:
                news.append(line)
            if line in self._reported or line in news:
                self._reported[line] = time_s
        self._slot, self._previous = slot, lines
        return news


def score(name: str, labels: FolderLabels, languages: tuple[str, ...], ignore_case: bool) -> list[list[str]]:
    """Run one engine. Give a row of the table for the pictures, and one for the clips."""
    cv2.setNumThreads(1)
    read, rows = ENGINES[name][1](languages), []
    read(_bitmap(next(demo_frames())[0]))  # to warm up

    def row(kind: str, count: int, totals: dict[str, Any], errors: float | None, cpu_ms: float) -> list[str]:
        rates = ["" if rate is None else f"{100 * rate:.1f}" for rate in (totals["word_f1"], errors)]
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        return [name, f"{totals['exact']} of {count} {kind}", *rates, f"{cpu_ms:.1f}", f"{peak_mb:.0f}"]

    if labels.pictures and name != "edge-ocr-loop":
        cases = []
        for picture in labels.pictures:
            data, start = picture.path.read_bytes(), time.process_time()
            text, cpu_s = read(data), time.process_time() - start
            cases.append(measure.compare(picture.path, picture.text, text, cpu_s, ignore_case=ignore_case))
        totals, mean_ms = measure.summary(cases), 1000 * sum(case.cpu_s for case in cases) / len(cases)
        rows.append(row("pictures", len(cases), totals, totals["character_error_rate"], mean_ms))
    if labels.clips:
        played = []
        for clip in labels.clips:
            feed = clips.settled_by(edge_ocr.Stream(_reader(languages))) if name == "edge-ocr" else PollingLoop(read)
            played.append(clips.measure(feed, clip, ignore_case=ignore_case))
        totals = clips.summary(played)
        rows.append(row("clips", len(played), totals, None, totals["mean_cpu_ms"]))
    return rows


def _compare(folder: str, names: list[str], args: argparse.Namespace) -> bool:
    """Print a folder's rows, and tell whether every engine got through it."""
    labels, whole = labelled_pictures(folder, clips=True), True
    labels = FolderLabels(labels.pictures[: args.limit], labels.problems, labels.clips[: args.limit])
    for problem in labels.problems:
        print(problem, file=sys.stderr)
    for name in names:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            try:
                rows = pool.submit(score, name, labels, language_codes([args.lang]), args.ignore_case).result()
            except Exception as error:  # each engine has errors of its own
                print(f"{name} failed on {folder}: {error}", file=sys.stderr)
                rows, whole = [], False
        for row in rows:
            print("|", " | ".join([os.path.basename(os.path.abspath(folder)), *row]), "|", flush=True)
    return whole


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", metavar="FOLDER", help="pictures or clips, labelled as for edge-ocr eval")
    parser.add_argument("--engine", action="append", choices=ENGINES, help="may be repeated (default: all installed)")
    parser.add_argument("--lang", default="en", metavar="en,ru", help="for edge_ocr and Tesseract")
    parser.add_argument("--ignore-case", action="store_true", help="count capital and small letters as the same")
    parser.add_argument("--limit", type=int, metavar="N", help="only the first N pictures and clips of each folder")
    args = parser.parse_args(argv)
    os.environ.update(_ENVIRONMENT)  # for the engines' processes
    names = args.engine or [name for name, (module, _) in ENGINES.items() if find_spec(module)]
    print("| Folder | Engine | Exact | Word F1 | Character errors, % | CPU ms a picture or frame | Peak MB |")
    print("|---|---|---|--:|--:|--:|--:|")
    try:
        failures = sum(not _compare(folder, names, args) for folder in args.folders)
    except edge_ocr.Error as error:
        print(error, file=sys.stderr)
        return error.exit_code
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
