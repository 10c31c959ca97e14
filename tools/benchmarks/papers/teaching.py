"""Teach a face that the engine has never seen, from its font and from ten pictures, and read random codes with it."""

import io
import string
import tempfile
import time
from contextlib import redirect_stderr
from pathlib import Path

import cv2
import numpy as np
from rapidfuzz.distance import Levenshtein

import edge_ocr
from edge_ocr.cli import main
from tools.benchmarks.papers.scenes import draw_lines, font_file, font_of_height, noisy, side_lit, turned

_CODE = string.digits + string.ascii_uppercase.replace("O", "").replace("I", "")
# None of these is in the shipped face. Codes leave out O and I, as real ones do.
FACES = {
    "OCR-A": ("debian/fonts-ocr-a/OCRA.ttf", _CODE + "-"),
    "IBM 3270": ("debian/fonts-3270/3270-Regular.*", _CODE + "-"),
    "Routed Gothic, slanted": ("debian/fonts-routed-gothic/routed-gothic-italic.ttf", _CODE + "-"),
    "Seven segments, slanted": ("debian/fonts-dseg/DSEG7Classic-Italic.ttf", string.digits + "."),
    "Seven segments, bold, slanted": ("debian/fonts-dseg/DSEG7Modern-BoldItalic.ttf", string.digits + "."),
    "Fourteen segments, slanted": ("debian/fonts-dseg/DSEG14Classic-Italic.ttf", _CODE + "."),
}
_CODES = 100


def codes(chars: str, count: int, random: np.random.Generator) -> list[str]:
    """Make up codes of 6 to 10 characters, dealt from shuffled packs so that all occur.

    Most hold the last of `chars`.
    """
    pack = [char for _ in range(count) for char in random.permutation(list(chars[:-1]))]
    found = []
    for _ in range(count):
        code = [pack.pop() for _ in range(random.integers(6, 10))]
        if random.random() < 0.8:
            code.insert(random.integers(1, len(code)), chars[-1])
        found.append("".join(code))
    return found


def photo(text: str, font: Path | str, random: np.random.Generator) -> np.ndarray:
    """Draw capitals of 18 to 60 px, tilted by up to 15 degrees, side-lit, blurred, noisy, and at times inverted."""
    picture = draw_lines([text], font_of_height(font, 18 * (60 / 18) ** random.random()))
    picture = turned(picture, random.uniform(-15, 15))
    picture = side_lit(255 - picture if random.random() < 0.25 else picture, random.uniform(0.6, 1))
    return noisy(picture, random, random.uniform(4, 12))


def write_labelled(folder: Path, texts: list[str], font: Path | str, random: np.random.Generator) -> None:
    for index, text in enumerate(texts):
        cv2.imwrite(str(folder / f"{index}.png"), photo(text, font, random))
        (folder / f"{index}.txt").write_text(text, encoding="utf-8")


def _examine(reader: edge_ocr.Reader, tests: list[tuple[str, np.ndarray]]) -> str:
    pairs = [(text, reader.read(picture).text) for text, picture in tests]
    right = 1 - sum(Levenshtein.distance(*pair) for pair in pairs) / sum(len(text) for text, _ in pairs)
    points = [text.find(".") == read.find(".") for text, read in pairs if "." in text]
    return f"{right:.1%}" + (f", {sum(points)} of {len(points)} points in place" if points else "")


def run() -> None:
    print(f"Teaching: characters read right in {_CODES} random codes, and the CPU time to learn.")
    for name, (file, chars) in FACES.items():
        font, random = font_file(file), np.random.default_rng(2024)
        tests = [(text, photo(text, font, random)) for text in codes(chars, _CODES, random)]
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            write_labelled(folder, codes(chars, 10, random), font, random)
            sources = {
                "its font": ["--font", str(font), "--chars", chars],
                "ten pictures, glyph": [temporary, "--engine", "glyph"],
                "ten pictures, neural": [temporary, "--engine", "neural"],
            }
            for source, arguments in sources.items():
                start, face = time.process_time(), folder / "faces/taught.face"
                face.parent.mkdir(exist_ok=True)
                with redirect_stderr(io.StringIO()) as said:
                    failed = main(["teach", *arguments, "-o", str(face)])
                spent = time.process_time() - start
                result = said.getvalue().splitlines()[-1] if failed else _examine(edge_ocr.Reader(face=face), tests)
                print(f"  {name:30} from {source:21}{spent:4.1f} s  {result}", flush=True)
