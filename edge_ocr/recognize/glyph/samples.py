"""Samples of glyphs as a camera would see them: from a font, or from glyphs cut out of pictures."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.recognize.glyph.ink import BASELINE_ROW, CAPITAL_PX, CENTRE_ROW, ROWS, measure_slant, to_ink
from edge_ocr.recognize.glyph.windows import EDGE, MASS, SPREAD_X, X, Y, cut_windows, moments_between, running_sums

# Glyphs are kept at this many times the size of a strip, so that their strokes can thicken by less than a pixel.
FINE = 2
_GAP_PX = 12 * FINE
_ROW_GLYPHS = 128


@dataclass(frozen=True, slots=True, eq=False)
class Glyph:
    """One character's uint8 ink, `FINE * ROWS` high, and the columns at which its advance width starts and ends."""

    label: int
    ink: np.ndarray
    start_px: float
    end_px: float


@dataclass(frozen=True, slots=True, eq=False)
class Samples:
    """Labels, windows and boxes, as in `Face`."""

    labels: np.ndarray
    windows: np.ndarray
    boxes: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        """Return all the samples, in order of label."""
        order = np.argsort(np.concatenate([part.labels for part in parts]), kind="stable")
        return cls(*(np.concatenate([getattr(part, name) for part in parts])[order] for name in cls.__slots__))


def _side_by_side(glyphs: Sequence[Glyph]) -> tuple[np.ndarray, np.ndarray]:
    """Return the glyphs in one row with room between them, and the column at which each one's cell starts."""
    gap = np.zeros((FINE * ROWS, _GAP_PX), np.uint8)
    row = np.hstack([part for glyph in glyphs for part in (gap, glyph.ink, gap)])
    return row, np.cumsum([0] + [glyph.ink.shape[1] + 2 * _GAP_PX for glyph in glyphs])


def natural_slant(glyphs: Sequence[Glyph]) -> float:
    """Return the lean of a face, which is 0 for one that is meant to be upright."""
    row = _side_by_side(glyphs[:_ROW_GLYPHS])[0]
    slant = measure_slant(cv2.resize(row, (row.shape[1] // FINE, ROWS), interpolation=cv2.INTER_AREA) / np.float32(255))
    return slant if abs(slant) > 0.03 else 0.0


def _degrade(row: np.ndarray, random: np.random.Generator, wear: float) -> np.ndarray:
    """Simulate a camera's view of a row of ink: bolder or lighter, sometimes thresholded, blurred and noisy."""
    size = (row.shape[1] // FINE, ROWS)
    if random.random() < 0.6:
        soft = cv2.GaussianBlur(row, (0, 0), random.uniform(0.8, 0.8 + 0.9 * wear))
        edge = np.percentile(soft[soft > 40][::16], 90) * (0.47 + wear * random.uniform(-0.25, 0.17))
        row = cv2.LUT(soft, np.clip((np.arange(256) - edge) * 5 + 128, 0, 255).astype(np.uint8))
    shrink = np.exp(-wear * random.uniform(0, 0.95))
    small = cv2.resize(row, size, interpolation=cv2.INTER_AREA)
    small = cv2.GaussianBlur(small, (0, 0), random.uniform(0.3, 0.55) / shrink)
    small = cv2.resize(small, None, fx=shrink, fy=shrink).astype(np.float32)
    noise = random.standard_normal(small.shape, np.float32) * np.float32(wear * random.uniform(0, 3) ** 2)
    return cv2.resize(np.clip(220 - 0.7 * small + noise, 0, 255).astype(np.uint8), size)


def boxes_of(moments: np.ndarray, starts_px: np.ndarray, ends_px: np.ndarray) -> np.ndarray:
    """Return the (N, 5) `Face.boxes` of glyphs, from their moments and the columns where the pen starts and ends."""
    reach = EDGE * moments[:, SPREAD_X]
    bearings = [moments[:, X] - reach - starts_px, ends_px - moments[:, X] - reach]
    return np.column_stack([BASELINE_ROW - moments[:, Y], moments[:, SPREAD_X:], *bearings]) / CAPITAL_PX


def simulate_shots(
    glyphs: Sequence[Glyph], random: np.random.Generator, *, shots: int, slant: float = 0.0, wear: float = 1.0
) -> Samples:
    """Simulate `shots` camera views of each glyph, with `slant` removed. `wear`, 0 to 1, sets how degraded."""
    parts = []
    for start in range(0, len(glyphs), _ROW_GLYPHS):
        some = glyphs[start : start + _ROW_GLYPHS]
        row, cells = _side_by_side(some)
        labels = np.array([glyph.label for glyph in some])
        pens = (cells[:-1] + _GAP_PX + np.array([(glyph.start_px, glyph.end_px) for glyph in some]).T) / FINE - 0.5
        first, last = np.arange(len(some)), np.arange(len(some)) + 1
        for _ in range(shots):
            # A line's height and slant are never measured exactly, and perspective narrows or widens it.
            lean, zoom = slant + wear * random.normal(0, 0.045), np.exp(wear * random.normal(0, 0.07))
            stretch = np.exp(wear * random.normal(0, 0.07))
            middle = FINE * (CENTRE_ROW + 0.5) - 0.5
            matrix = np.array([[stretch, stretch * lean, -stretch * lean * middle], [0, 1, middle / zoom - middle]])
            width = int(row.shape[1] * stretch * zoom) // FINE
            ink = to_ink(_degrade(cv2.warpAffine(row, matrix * zoom, (width * FINE, len(row))), random, wear))
            ink *= cv2.dilate((ink > 0.25).view(np.uint8), np.ones((3, 3), np.uint8))
            cuts = np.repeat((cells * width // cells[-1]).astype(np.int32)[:, None], ROWS, axis=1)
            moments = moments_between(running_sums(ink, cuts), first, last)
            windows = cut_windows(ink, cuts, first, last, moments, CAPITAL_PX)
            seen = moments[:, MASS] > 2
            moments[:, Y] -= CENTRE_ROW
            moments /= zoom
            moments[:, Y] += CENTRE_ROW
            parts.append(Samples(labels[seen], windows[seen], boxes_of(moments, *pens * stretch)[seen]))
    return Samples.joined(parts)
