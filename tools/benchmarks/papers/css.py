"""The test of the CSS paper: learn the Russian letters of one face, then cut and read lines in others."""

import cv2
import numpy as np
from rapidfuzz.distance import Levenshtein

from edge_ocr.lines.hessian import find_lines
from edge_ocr.lines.strips import cut_strips
from edge_ocr.recognize.glyph.building import build_face
from edge_ocr.recognize.glyph.fonts import draw_glyphs
from edge_ocr.recognize.glyph.ink import CAPITAL_PX, ROWS, line_ink
from edge_ocr.recognize.glyph.line import LineParser
from edge_ocr.recognize.glyph.samples import simulate_shots
from tools.benchmarks.papers.scenes import OFFICE_FONTS, draw_lines, font_file, font_of_height, noisy

_SMALL = "абвгдеёжзийклмнопрстуфхцчшщъыьэюя"
_LINES = (
    "Утром щенок съел жёлтую грушу",
    "ВЫХОД ЧЕРЕЗ ЮЖНЫЕ ВОРОТА",
    "Эта фабрика шьёт хорошие вещи",
    "Цветы растут вдоль новой дороги",
    "Поезд прибывает в шесть часов",
)


def _read(reader: LineParser, picture: np.ndarray) -> str:
    """Read the letters of a picture's longest line, with no dictionary and no spaces."""
    ridges = sorted(find_lines(picture), key=lambda ridge: -ridge.length_px)[:1]
    strips = cut_strips(picture, ridges, rows=ROWS, capital_px=CAPITAL_PX)
    if not strips or not (parse := reader.parse(line_ink(strips[0].pixels))):
        return ""
    costs = (parse.found.shapes + parse.others)[parse.path]
    return "".join(reader.face.classes[label] for label in costs.argmin(axis=1))


def run() -> None:
    letters, random = _SMALL + _SMALL.upper(), np.random.default_rng(1)
    glyphs, space = draw_glyphs(font_file(OFFICE_FONTS["Carlito"]), {c: label for label, c in enumerate(letters)})
    samples = simulate_shots(glyphs, random, shots=1, wear=0.0)
    reader = LineParser(
        build_face(letters, samples, [1] * len(letters), slant=0, space=space, prose=True), "css", ["ru"]
    )
    print(f"Extended CSS, from one picture of each of {len(letters)} Russian letters in Carlito. Paper: 85%.")
    shares = []
    for name, file in OFFICE_FONTS.items():
        errors = 0
        for text in _LINES:
            picture = draw_lines([text], font_of_height(font_file(file), random.uniform(14, 34)))
            mottle = cv2.resize(random.uniform(0.7, 1.1, (4, 24)), picture.shape[::-1], interpolation=cv2.INTER_CUBIC)
            errors += Levenshtein.distance(
                text.replace(" ", ""), _read(reader, noisy(picture * mottle, random, 4, 0.5))
            )
        shares.append(1 - errors / len("".join(_LINES).replace(" ", "")))
        print(f"  {name:20}{shares[-1]:7.1%}", flush=True)
    print(f"  {'mean':20}{np.mean(shares):7.1%}")
