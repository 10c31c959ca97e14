"""Hessian ridges under the conditions that their paper names: are the lines found, and is their height right?"""

import string
from collections.abc import Callable

import cv2
import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.lines.hessian import find_lines
from tools.benchmarks.papers.scenes import OFFICE_FONTS, PAPER, draw_lines, font_file, font_of_height, noisy, side_lit

_LINES, _PITCH, _MARGIN_PX = 10, 1.4, 120
# A distortion: it takes a picture and (..., 2) points in it, and returns both distorted.
Spoil = Callable[[np.ndarray, np.ndarray, np.random.Generator], tuple[np.ndarray, np.ndarray]]


def _warped(picture: np.ndarray, points: np.ndarray, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    moved = cv2.perspectiveTransform(points.reshape(1, -1, 2), matrix).reshape(points.shape)
    return cv2.warpPerspective(picture, matrix, picture.shape[::-1], borderValue=PAPER), moved


def _turned(picture: np.ndarray, points: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    matrix = cv2.getRotationMatrix2D((picture.shape[1] / 2, picture.shape[0] / 2), random.uniform(-90, 90), 0.9)
    return _warped(picture, points, np.vstack([matrix, [0, 0, 1]]))


def _oblique(picture: np.ndarray, points: np.ndarray, _: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    size, square = picture.shape[::-1], np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    seen = np.array([[0, 0], [0.95, 0.2], [0.9, 0.85], [0.05, 1]])
    return _warped(picture, points, cv2.getPerspectiveTransform(np.float32(square * size), np.float32(seen * size)))


def _curved(picture: np.ndarray, points: np.ndarray, _: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    def sag(x: np.ndarray) -> np.ndarray:
        return 0.07 * picture.shape[1] * np.sin(np.pi * x / picture.shape[1] * 1.3)

    y, x = np.indices(picture.shape, np.float32)
    moved = points + sag(points[..., :1]) * [0, 1]
    return cv2.remap(picture, x, y - sag(x), cv2.INTER_LINEAR, borderValue=PAPER), moved


def _cluttered(picture: np.ndarray, points: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    desk = np.full_like(picture, 110)
    for _ in range(120):
        ends, shade = (random.random((2, 2)) * picture.shape[::-1]).astype(int).tolist(), int(random.integers(256))
        cv2.line(desk, *ends, shade, int(random.integers(1, 14)), cv2.LINE_AA)
    page = (slice(_MARGIN_PX, -_MARGIN_PX),) * 2
    desk[page] = picture[page]
    return desk, points


_CONDITIONS: dict[str, Spoil] = {
    "flat": lambda picture, points, _: (picture, points),
    "light falling to 15%": lambda picture, points, _: (side_lit(picture, 0.15), points),
    "any angle": _turned,
    "perspective": _oblique,
    "curved page": _curved,
    "clutter": _cluttered,
}


def _page(file: str, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw lines of random words, and (lines, 2, 20, 2) points along the tops of their capitals and their baselines."""
    capital_px = random.uniform(12, 22)
    font = font_of_height(font_file(file), capital_px)
    words = ["".join(random.choice(list(string.ascii_lowercase), random.integers(2, 9))) for _ in range(5 * _LINES)]
    lines = [" ".join(words[row::_LINES]).capitalize() for row in range(_LINES)]
    points = np.empty((_LINES, 2, 20, 2))
    for row, line in enumerate(lines):
        points[row, ..., 0] = font.size + font.getlength(line) * np.linspace(0.02, 0.98, 20)
        points[row, ..., 1] = font.size * (2 + _PITCH * row) - np.array([[capital_px], [0]])
    return np.pad(draw_lines(lines, font, _PITCH), _MARGIN_PX, constant_values=PAPER), points + _MARGIN_PX


def _height_error(line: np.ndarray, ridges: list[Ridge]) -> float | None:
    """Return the height error of a ridge that is within 0.4 capital heights of 90% of the line's middle, if any is."""
    capital_px = np.linalg.norm(line[0] - line[1], axis=1).mean()
    for ridge in ridges:
        along = ridge.at(np.linspace(0, ridge.length_px, 200))[0]
        if (np.linalg.norm(line.mean(axis=0)[:, None] - along, axis=2).min(axis=1) < 0.4 * capital_px).mean() >= 0.9:
            return abs(ridge.height_px / capital_px - 1)
    return None


def run() -> None:
    print(f"Ridges of {_LINES * len(OFFICE_FONTS)} lines. Paper: no figure; it holds under all of these.")
    for name, spoil in _CONDITIONS.items():
        random, errors, others = np.random.default_rng(1), [], 0
        for file in OFFICE_FONTS.values():
            picture, lines = spoil(*_page(file, random), random)
            ridges = find_lines(noisy(picture, random, 3))
            found = [error for line in lines if (error := _height_error(line, ridges)) is not None]
            errors, others = errors + found, others + len(ridges) - len(found)
        print(f"  {name:22}{len(errors):3} found whole, height off by {np.median(errors):3.0%}; {others} other ridges")
