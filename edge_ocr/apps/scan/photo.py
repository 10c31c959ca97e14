"""A photo with its lines of text, and the axes in which that text is horizontal.

Points are complex numbers, x + iy, throughout this package, so that a rotation is a multiplication.
"""

import cmath
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge_ocr.common.results import Line
from edge_ocr.common.ridge import Ridge

_MAX_HORIZONTAL_RADIANS = 0.7
_MAX_STRAIGHT_RADIANS = np.radians(3)
_MIN_DIRECTION_CHARACTERS = 3  # a stray character must not turn a picture over
_MIN_AGREEMENT_COSINE = 0.8  # lines that run further off the main direction, such as a marginal note, do not vote
_DEFAULT_LETTER_SHARE = 0.01  # of the longer side, where no text was read


@dataclass(frozen=True)
class TextLine:
    """A line that was read, with its centre curve."""

    ridge: Ridge
    line: Line

    @cached_property
    def legible_characters(self) -> float:
        """Estimate how many of its characters were read rightly."""
        return sum(len(word.text) * word.confidence for word in self.line.words)


def as_complex(points: np.ndarray) -> np.ndarray:
    """Turn (..., 2) pairs into x + iy."""
    return points[..., 0] + 1j * points[..., 1].astype(np.float64)


def as_pairs(points: np.ndarray) -> np.ndarray:
    """Turn x + iy into the float32 (..., 2) pairs that OpenCV takes."""
    return np.stack([points.real, points.imag], axis=-1).astype(np.float32)


def sample(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the pixels nearest to points given as x + iy. Points outside the picture take its border."""
    height, width = picture.shape[:2]
    x, y = np.clip(np.rint(points.real), 0, width - 1), np.clip(np.rint(points.imag), 0, height - 1)
    return picture[y.astype(int), x.astype(int)]


def _letter_height_px(lines: list[TextLine]) -> float:
    """Return the capital height of the median character."""
    by_height = sorted(lines, key=lambda found: found.ridge.height_px)
    counts = np.cumsum([found.legible_characters for found in by_height])
    return by_height[np.searchsorted(counts, counts[-1] / 2)].ridge.height_px


def _text_direction(lines: list[TextLine]) -> complex:
    """Return the unit vector along which most of the text runs."""
    votes = np.array([complex(*found.ridge.direction) * found.legible_characters for found in lines])
    total = votes.sum()
    if abs(total) < _MIN_DIRECTION_CHARACTERS:
        return 1
    total = votes[(votes * total.conjugate()).real > _MIN_AGREEMENT_COSINE * np.abs(votes * total)].sum() or total
    return complex(total / abs(total))


class Photo:
    """A grey or BGR picture with the lines that were read in it, which may be none.

    In its text axes, points count from the picture's middle in lengths of its longer side, with x along the text.
    """

    def __init__(self, pixels: np.ndarray, lines: list[TextLine]) -> None:
        self.pixels, self.lines = pixels, lines
        height, width = pixels.shape[:2]
        self.long_px = max(height, width)
        self.letter_px = _letter_height_px(lines) if lines else self.long_px * _DEFAULT_LETTER_SHARE
        self.direction = _text_direction(lines)
        self._middle = complex(width - 1, height - 1) / 2

    @property
    def skew_radians(self) -> float:
        """Return the angle between the text and the nearest side of the picture."""
        return float(np.angle(self.direction**4)) / 4

    def to_text_axes(self, points_px: np.ndarray) -> np.ndarray:
        """Map pixels to the text axes."""
        return (points_px - self._middle) / (self.long_px * self.direction)

    def to_pixels(self, points: np.ndarray) -> np.ndarray:
        """Map points of the text axes to pixels."""
        return points * (self.long_px * self.direction) + self._middle

    def is_horizontal(self, found: TextLine) -> bool:
        """Say whether a line runs roughly with the rest of the text."""
        return abs(cmath.phase(complex(*found.ridge.direction) / self.direction)) < _MAX_HORIZONTAL_RADIANS

    def centre_curve(self, found: TextLine) -> np.ndarray:
        """Return from 2 to 16 points along a line, in the text axes, about three capital heights apart."""
        ridge = found.ridge
        count = int(np.clip(ridge.length_px / ridge.height_px / 3, 2, 16))
        return self.to_text_axes(as_complex(ridge.at(np.linspace(0, ridge.length_px, count))[0]))

    def has_straight_lines(self, lines: list[TextLine]) -> bool:
        """Say whether nine tenths of these lines are straight and parallel. Very short lines do not count."""
        curves = (self.centre_curve(found) for found in lines if self.is_horizontal(found))
        steps = [np.diff(curve) for curve in curves if len(curve) > 2]
        return not steps or bool(np.percentile(np.abs(np.angle(np.concatenate(steps))), 90) < _MAX_STRAIGHT_RADIANS)
