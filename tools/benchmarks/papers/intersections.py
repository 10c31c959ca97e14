"""The Bresenham paper's test, for the PNN too: scanned Latin letters, 20 templates and 100 tests a class."""

import string
import time

import cv2
import numpy as np

from edge_ocr.recognize.glyph.building import build_face
from edge_ocr.recognize.glyph.cascade import Classifier
from edge_ocr.recognize.glyph.face import TALL, WIDE
from edge_ocr.recognize.glyph.fonts import draw_glyphs
from edge_ocr.recognize.glyph.ink import CAPITAL_PX, ROWS
from edge_ocr.recognize.glyph.samples import FINE, Glyph, Samples, boxes_of
from edge_ocr.recognize.glyph.windows import cut_windows, log_aspects, moments_between, running_sums
from tools.benchmarks.papers.scenes import OFFICE_FONTS, font_file

_TEMPLATES, _TESTS = 20, 100
_FLIPPED = 0.02  # of the pixels


def _scanned(glyph: Glyph, random: np.random.Generator) -> Samples:
    """Draw a letter with capitals of 14 to 30 px, askew by up to 2 degrees, blurred, thresholded and speckled."""
    ink = np.pad(glyph.ink, ((0, 0), (4, 4)))
    ink = cv2.warpAffine(
        ink, cv2.getRotationMatrix2D((ink.shape[1] / 2, ROWS), random.uniform(-2, 2), 1), ink.shape[::-1]
    )
    zoom = random.uniform(14, 30) / (FINE * CAPITAL_PX)
    small = cv2.GaussianBlur(cv2.resize(ink, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA), (0, 0), 0.6)
    black = (small + random.normal(0, 20, small.shape) > random.uniform(80, 130)).view(np.uint8)
    left, top, width, height = cv2.boundingRect(black)
    black[top : top + height, left : left + width] ^= random.random((height, width)) < _FLIPPED
    strip = cv2.resize(black.astype(np.float32), (ink.shape[1] // FINE, ROWS))
    cuts, ends = np.full((2, ROWS), [[0], [strip.shape[1]]], np.int32), (np.array([0]), np.array([1]))
    moments = moments_between(running_sums(strip, cuts), *ends)
    return Samples(
        np.array([glyph.label]), cut_windows(strip, cuts, *ends, moments, CAPITAL_PX), boxes_of(moments, *ends)
    )


def run() -> None:
    letters, random = string.ascii_lowercase, np.random.default_rng(1)
    fonts = [
        draw_glyphs(font_file(file), {c: label for label, c in enumerate(letters)})[0] for file in OFFICE_FONTS.values()
    ]
    known, tests = (
        Samples.joined([_scanned(glyph, random) for _ in range(count) for glyph in fonts[random.integers(len(fonts))]])
        for count in (_TEMPLATES, _TESTS)
    )
    face = build_face(letters, known, [_TEMPLATES] * len(letters), slant=0, space=1)
    aspects, hints = log_aspects(tests.boxes[:, WIDE : TALL + 1], 1.0), np.zeros((len(tests.labels), len(letters)))
    print(f"Scanned letters a to z in {len(fonts)} faces, {_TEMPLATES} templates a class. Paper: 91% by intersections.")
    for name in ("bresenham", "pnn", "nsdf", "cascade"):
        classifier = Classifier(face, name)
        classifier.break_ties(
            tests.windows[:1], 0 * classifier.costs(tests.windows[:1], aspects[:1], hints[:1]).clip(0, 1)
        )
        start = time.process_time()
        costs = classifier.costs(tests.windows, aspects, hints)
        spent_us = (time.process_time() - start) * 1e6 / len(costs)
        first, second = (
            (c.argmin(axis=1) == tests.labels).mean()
            for c in (costs, costs + classifier.break_ties(tests.windows, costs))
        )
        print(f"  {name:10}{first:7.1%} in {spent_us:3.0f} µs a letter;{second:7.1%} after second opinions", flush=True)
