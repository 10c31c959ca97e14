"""Memory, growth with length and `--jobs`, each measured by running `edge-ocr` on files that are drawn here.

`scans FOLDER` instead compares the text layer of `scan` with `read` on a folder of labelled photos, and
`ocrmypdf [SCAN.pdf]` times OCRmyPDF with our plugin and with Tesseract. `jobs` takes wall time, so it needs two idle
cores.
"""

import argparse
import multiprocessing
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_SENTENCE = "Each parcel that reaches the depot before 17:45 is weighed, labelled and sent on."
_QUICKLY: dict[str, dict[str, Any]] = {
    ".tif": {"compression": "tiff_lzw"},
    ".webp": {"method": 0},
    ".avif": {"speed": 10},
    ".heic": {"tile_size": 512, "enc_params": {"preset": "ultrafast"}},  # phones save tiles
}


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float


def _run(*arguments: object, module: str = "edge_ocr") -> Cost:
    start = time.perf_counter()
    command = [sys.executable, "-m", module, *map(str, arguments)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def _draw(path: Path, pages: int, lines: int) -> None:
    import cv2
    from PIL import Image

    from edge_ocr.common.results import Page
    from edge_ocr.export.pdf import pdf_chunks
    from edge_ocr.export.pdf_image import encode_image
    from edge_ocr.export.sheet import Sheet
    from tests.support.drawing import draw_text

    page = draw_text([_SENTENCE] * lines, size_px=32, shape=(2340, 1654), origin=(110, 110))  # A4 at 200 dpi
    if path.suffix == ".pdf":
        path.write_bytes(b"".join(pdf_chunks([Sheet(Page((), 1654, 2340), image=encode_image(page, 200))] * pages)))
        return
    picture = Image.fromarray(cv2.resize(cv2.merge([page, page, page // 8 * 7]), (6000, 8000)))
    if path.suffix == ".heic":
        import_module("pillow_heif").register_heif_opener()
    picture.save(path, **_QUICKLY.get(path.suffix, {}))


def _drawn(path: Path, pages: int = 1, lines: int = 40) -> Path:
    """Draw pages in a process of its own, because Linux counts a parent's memory in the peak of its child."""
    artist = multiprocessing.Process(target=_draw, args=(path, pages, lines))
    artist.start()
    artist.join()
    return path


def photo(folder: Path) -> None:
    """HEIC is measured only if pillow-heif is installed, because our own dependencies cannot write it."""
    for suffix in ("jpg", "png", "tif", "webp", "avif", "heic")[: None if find_spec("pillow_heif") else -1]:
        path, output = _drawn(folder / f"photo.{suffix}"), ("-o", folder / "out.pdf", "--overwrite")
        peaks = [_run(*call).peak_mb for call in (("read", path), ("read", path, *output), ("scan", path, *output))]
        print("48 megapixels, {}: read {:.0f} MB, read to a PDF {:.0f} MB, scan {:.0f} MB".format(suffix, *peaks))


def pages(folder: Path) -> None:
    costs = {}
    for count in (1, 20, 200):
        cost = costs[count] = _run("read", _drawn(folder / f"{count}.pdf", count, 3), "-o", folder / f"{count}-out.pdf")
        print(f"{count} pages, PDF to searchable PDF: {cost.peak_mb:.0f} MB, {cost.cpu_s:.2f} s of CPU")
    each_ms = [1000 * (costs[count].cpu_s - costs[1].cpu_s) / (count - 1) for count in (20, 200)]
    print(f"ten times the pages take {costs[200].cpu_s / costs[20].cpu_s:.1f} times as long")
    print(f"a page, without start-up: {each_ms[0]:.0f} ms among 20, {each_ms[1]:.0f} ms among 200")


def jobs(folder: Path) -> None:
    """Time --jobs.

    Two separate runs on half of the pages each show how much this machine's second core can give at all.
    """
    document, half = _drawn(folder / "full.pdf", 300), _drawn(folder / "half.pdf", 150)
    rounds = []
    for _ in range(3):
        with ThreadPoolExecutor(2) as pool:
            apart = max(cost.wall_s for cost in pool.map(_run, ["read"] * 2, [half] * 2))
        rounds.append((*(_run("read", document, "--jobs", count).wall_s for count in (1, 2)), apart))
    one, two, apart = map(statistics.median, zip(*rounds, strict=True))
    print(f"300 full pages, median of 3: {one:.1f} s with one job, {two:.1f} s with two: {one / two:.2f} times as fast")
    print(f"two separate runs on half each: {apart:.1f} s, {one / apart:.2f} times as fast")


def ocrmypdf(folder: Path, scan: Path | None) -> None:
    """Time OCRmyPDF with each engine. The CPU time includes its child processes."""
    scan = scan or _drawn(folder / "in.pdf", 5)
    for engine, options in {"edge_ocr": ("--plugin", "edge_ocr.ocrmypdf"), "Tesseract": ()}.items():
        cost = _run(*options, "--jobs", 1, "--output-type", "pdfa", scan, folder / "out.pdf", module="ocrmypdf")
        words = subprocess.check_output(["pdftotext", folder / "out.pdf", "-"]).split()
        print(f"OCRmyPDF with {engine}: {cost.cpu_s:.1f} s of CPU, {cost.peak_mb:.0f} MB, {len(words)} words")
    print(f"edge-ocr read alone, with no PDF/A: {_run('read', scan, '-o', folder / 'own.pdf').cpu_s:.1f} s of CPU")


def _word_f1(truth: str, text: str) -> float:
    ours, theirs = (Counter(re.findall(r"\w(?:\S*\w)?", each)) for each in (text, truth))
    return 200 * (ours & theirs).total() / max(ours.total() + theirs.total(), 1)


def scans(folder: Path, photos: Path, languages: str) -> None:
    import edge_ocr
    from edge_ocr.apps.labels import labelled_pictures

    pictures, reader = labelled_pictures(photos).pictures, edge_ocr.Reader(languages=languages)
    cost = _run("scan", *(picture.path for picture in pictures), "--lang", languages, "-o", folder / "scan.pdf")
    # Without -raw, pdftotext joins the words that a line's end divides, and the labels do not.
    layers = subprocess.check_output(["pdftotext", "-raw", folder / "scan.pdf", "-"], text=True).split("\f")
    read = [_word_f1(picture.text, reader.read(picture.path).text) for picture in pictures]
    scanned = [_word_f1(picture.text, layer) for picture, layer in zip(pictures, layers, strict=False)]
    print(f"word F1 on {len(read)} photos: read {sum(read) / len(read):.1f}, scan {sum(scanned) / len(read):.1f}")
    print(f"scan: {cost.cpu_s / len(read):.2f} s of CPU a photo, {cost.peak_mb:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=("photo", "pages", "jobs", "scans", "ocrmypdf"))
    parser.add_argument("path", nargs="?", type=Path)
    parser.add_argument("--lang", default="en")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if args.benchmark == "scans":
            scans(Path(scratch), args.path or parser.error("scans needs a FOLDER"), args.lang)
        elif args.benchmark == "ocrmypdf":
            ocrmypdf(Path(scratch), args.path)
        else:
            {"photo": photo, "pages": pages, "jobs": jobs}[args.benchmark](Path(scratch))


if __name__ == "__main__":
    main()
