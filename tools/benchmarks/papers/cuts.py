"""Shortest-path cuts against straight ones, on lines whose letters overhang and touch."""

import string

import cv2
import numpy as np

from edge_ocr.recognize.glyph.fonts import draw_glyphs
from edge_ocr.recognize.glyph.ink import ROWS
from edge_ocr.recognize.glyph.lattice import Lattice
from edge_ocr.recognize.glyph.samples import FINE, Glyph
from tools.benchmarks.papers.scenes import font_file

_LINES, _LETTERS = 20, 30
# A cut parts two letters if it leaves less than this share of the smaller one's ink on the wrong side.
_TOLERANCE = 0.08
_SETTINGS = {  # font, and tracking in pixels where capitals have 24
    "serif": ("debian/fonts-liberation2/LiberationSerif-Regular.ttf", 0.0),
    "serif, touching": ("debian/fonts-liberation2/LiberationSerif-Regular.ttf", -1.5),
    "bold sans, touching": ("debian/fonts-liberation2/LiberationSans-Bold.ttf", -3.0),
    "italic": ("debian/fonts-liberation2/LiberationSerif-Italic.ttf", 0.0),
}


def _layers(glyphs: list[Glyph], tracking_px: float) -> np.ndarray:
    """Return the ink of each letter in its place on the line, as (letters, rows, columns)."""
    pens = 40 + np.cumsum([0] + [glyph.end_px - glyph.start_px + FINE * tracking_px for glyph in glyphs])
    width, layers = int(pens[-1]) // FINE + 20, []
    for glyph, pen in zip(glyphs, pens, strict=False):
        fine = cv2.warpAffine(
            glyph.ink, np.array([[1, 0, pen - glyph.start_px], [0, 1, 0]]), (FINE * width, FINE * ROWS)
        )
        layers.append(cv2.resize(fine, (width, ROWS), interpolation=cv2.INTER_AREA) / np.float32(255))
    return np.array(layers)


def _parted(layers: np.ndarray, paths: np.ndarray) -> int:
    """Count the pairs of neighbouring letters that some path separates."""
    running = np.pad(np.cumsum(layers, axis=2), ((0, 0), (0, 0), (1, 0)))
    left, masses = running[:, np.arange(ROWS), paths].sum(axis=2), layers.sum(axis=(1, 2))
    astray = (masses[:-1, None] - left[:-1] + left[1:]).min(axis=1)
    return int((astray < _TOLERANCE * np.minimum(masses[:-1], masses[1:])).sum())


def run() -> None:
    print("Neighbouring letters parted, and cuts made for each letter. Paper: no figure.")
    for name, (file, tracking_px) in _SETTINGS.items():
        glyphs, random = (
            draw_glyphs(font_file(file), dict.fromkeys(string.ascii_lowercase, 0))[0],
            np.random.default_rng(1),
        )
        totals = np.zeros((2, 2))
        for _ in range(_LINES):
            layers = _layers([glyphs[index] for index in random.integers(len(glyphs), size=_LETTERS)], tracking_px)
            ink = layers.max(axis=0)
            profile = ink.sum(axis=0)
            minima = 1 + np.flatnonzero((profile[1:-1] < profile[:-2]) & (profile[1:-1] <= profile[2:]))
            straight = np.repeat((minima + (profile[minima - 1] > profile[minima + 1]))[:, None], ROWS, axis=1)
            totals += [(_parted(layers, paths), len(paths)) for paths in (Lattice(ink).cuts.paths, straight)]
        (paths, many), (lines, more) = totals / (_LINES * (_LETTERS - 1))
        print(f"  {name:20} paths{paths:7.1%} with {many:.1f}; straight cuts{lines:7.1%} with {more:.1f}", flush=True)
