"""A photo with its text, and the axes in which that text is level."""

from dataclasses import dataclass

import numpy as np

from edge_ocr.common.results import Line
from edge_ocr.enhance.colour import has_colour, to_grey
from edge_ocr.enhance.denoise import denoise
from edge_ocr.lines.ridge import Ridge
from edge_ocr.reader import Reader


@dataclass(frozen=True, slots=True)
class FoundLine:
    ridge: Ridge
    line: Line

    @property
    def letters(self) -> float:
        """About how many of its characters were read rightly."""
        return sum(len(word.text) * word.confidence for word in self.line.words)


def as_complex(points: np.ndarray) -> np.ndarray:
    return points[..., 0] + 1j * points[..., 1].astype(np.float64)


def as_pairs(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], axis=-1).astype(np.float32)


def read_lines(reader: Reader, pixels: np.ndarray) -> list[FoundLine]:
    plain = to_grey(pixels)
    grey = denoise(plain, reader.settings.denoise)
    source = pixels if grey is plain and has_colour(pixels) else grey
    readings = reader.read_lines(source, reader.find_lines(grey))
    return [FoundLine(reading.ridge, reading.line) for reading in readings if reading.line]


def letter_height_px(lines: list[FoundLine]) -> float:
    """The capital height of the typical letter."""
    by_height = sorted(lines, key=lambda found: found.ridge.height_px)
    letters = np.cumsum([found.letters for found in by_height])
    return by_height[np.searchsorted(letters, letters[-1] / 2)].ridge.height_px


class View:
    """Level points are x + iy from the photo's middle, in lengths of its longer side, with x along the text."""

    def __init__(self, pixels: np.ndarray, lines: list[FoundLine]) -> None:
        self.pixels, self.lines = pixels, lines
        height, width = pixels.shape[:2]
        self.long_px = max(height, width)
        self.letter_px = letter_height_px(lines) if lines else self.long_px / 100
        self._middle = complex(width - 1, height - 1) / 2
        self._unit = self.long_px * _direction(lines)

    def level(self, points_px: np.ndarray) -> np.ndarray:
        return (points_px - self._middle) / self._unit

    def in_photo(self, level: np.ndarray) -> np.ndarray:
        return level * self._unit + self._middle

    def runs_level(self, found: FoundLine) -> bool:
        return abs(np.angle(complex(*found.ridge.direction) / self._unit)) < 0.7

    def course(self, found: FoundLine) -> np.ndarray:
        """Level points along a line, a few letters apart."""
        ridge = found.ridge
        count = int(np.clip(ridge.length_px / ridge.height_px / 3, 2, 16))
        return self.level(as_complex(ridge.at(np.linspace(0, ridge.length_px, count))[0]))


def _direction(lines: list[FoundLine]) -> complex:
    votes = np.array([complex(*found.ridge.direction) * found.letters for found in lines])
    total = votes.sum()
    if abs(total) < 3:  # a stray character must not turn a picture over
        return 1
    # Once more without the lines that run another way, such as a note in the margin.
    total = votes[(votes * total.conjugate()).real > 0.8 * np.abs(votes * total)].sum() or total
    return complex(total / abs(total))
