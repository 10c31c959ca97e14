"""Reading the digits that stand alone in the boxes of a ruled grid.

The detector often misses a lone digit, or joins it to its neighbours, and an empty cell would then be a wrong value.
The rules show exactly where to look, so such boxes are read from the ink mask by the recogniser that ships.
"""

import itertools
import threading
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from edge_ocr.common.results import Line, Word
from edge_ocr.common.ridge import Ridge
from edge_ocr.layout.flat_page import FlatPage
from edge_ocr.layout.geometry import Phrase
from edge_ocr.layout.phrases import line_tokens
from edge_ocr.layout.ruled import Grid
from edge_ocr.lines.strips import Pyramid
from edge_ocr.recognize.candidates import Read

_MIN_HEIGHT_PX = 10  # smaller print is not legible in a one-bit mask
_MIN_HEIGHT, _MAX_HEIGHT = 0.3, 1.5  # of a digit
_BORDER_SHARE = 0.1  # of a box's shorter side, which its rules may take
_MAX_DIGITS = 2
_MIN_FILL = 0.2  # the share of its bounding box that a digit inks
_MAX_BOXES = 2000  # which bounds the time that one page takes
_MIN_PROBABILITY = 0.8  # of a reading from the mask
_SURE = 0.95  # a box that was already read with this confidence is not read again
_CROP_PX, _DIGIT_PX = 96, 24  # the heights of the patch on which a mark is redrawn, and of the mark
_LOCK = threading.Lock()


class _Mark(NamedTuple):
    """The ink in one box, and the top left and bottom right corners of the box and of the ink, in flat coordinates."""

    ink: np.ndarray
    box: tuple[complex, complex]
    bounds: tuple[complex, complex]


def _holds(box: tuple[complex, complex], phrase: Phrase) -> bool:
    return box[0].real < phrase.centre < box[1].real and box[0].imag < phrase.middle < box[1].imag


def _mark(flat: FlatPage, box: tuple[complex, complex]) -> _Mark | None:
    """Cut out the ink in a box, if it is the size of a digit or two."""
    assert flat.ink
    inset = _BORDER_SHARE * min((box[1] - box[0]).real, (box[1] - box[0]).imag) * (1 + 1j)
    origin, size, scale = box[0] + inset, box[1] - box[0] - 2 * inset, flat.ink.scale
    start, right, down = flat.ink.to_mask(flat.flatten.undo(origin + np.array([0, size.real, 1j * size.imag])))
    width, height = round(size.real * scale), round(size.imag * scale)
    if min(width, height) < _MIN_HEIGHT_PX:
        return None
    columns = np.array([(right - start) / width, (down - start) / height, start])
    flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    patch = cv2.warpAffine(flat.ink.ink, np.array([columns.real, columns.imag]), (width, height), flags=flags)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(patch, connectivity=4)
    x, y, w, h, area = stats.T
    is_rule = ((x == 0) | (x + w == width)) & (w < width / 4) | ((y == 0) | (y + h == height)) & (h < height / 4)
    is_rule |= (w == width) | (h == height)
    area = np.where(is_rule | (np.arange(len(stats)) == 0), 0, area)
    is_stroke = area > area.max() / 4
    ink = is_stroke[labels].view(np.uint8)
    left, top, across, tall = cv2.boundingRect(ink)
    longer = max(across, tall)
    if longer < _MIN_HEIGHT_PX or not _MIN_HEIGHT < longer / scale / flat.height < _MAX_HEIGHT:
        return None
    if is_stroke.sum() > _MAX_DIGITS or ink.sum() < _MIN_FILL * across * tall:  # the paper's grain
        return None
    bounds = origin + complex(left, top) / scale, origin + complex(left + across, top + tall) / scale
    return _Mark(ink[top : top + tall, left : left + across], box, bounds)


def _marks(flat: FlatPage, grid: Grid) -> Iterator[_Mark]:
    """Yield the mark in each box, except where text of more than two characters lies in or across the box."""
    long = [each for each in (*flat.phrases, *flat.sideways) if len(each.text) > _MAX_DIGITS and grid.holds(each)]
    for (top, bottom), (left, right) in itertools.product(itertools.pairwise(grid.ys), itertools.pairwise(grid.xs)):
        is_taken = any(top < each.middle < bottom and each.left < right and left < each.right for each in long)
        if not is_taken and (mark := _mark(flat, (complex(left, top), complex(right, bottom)))):
            yield mark


@cache
def _recogniser() -> Read:
    from edge_ocr.recognize.neural import NeuralEngine

    return NeuralEngine().recognisers.accurate


def _read(inks: Sequence[np.ndarray]) -> list[tuple[str, float]]:
    """Read each mark, redrawn at one size on clean paper. Return its text and probability, which is 0 for no digit."""
    sheet, ridges = np.full((_CROP_PX * len(inks), 2 * _CROP_PX), 255, np.uint8), []
    for index, ink in enumerate(inks):
        width = int(np.clip(round(_DIGIT_PX * ink.shape[1] / ink.shape[0]), 2, _CROP_PX))
        x, y = _CROP_PX - width // 2, index * _CROP_PX + (_CROP_PX - _DIGIT_PX) // 2
        drawn = cv2.resize(255 - 255 * ink, (width, _DIGIT_PX), interpolation=cv2.INTER_AREA)
        sheet[y : y + _DIGIT_PX, x : x + width] = drawn
        middle = y + _DIGIT_PX / 2
        ridges.append(Ridge(np.array([(x, middle), (x + width, middle)], np.float32), _DIGIT_PX))
    with _LOCK:
        outputs = _recogniser()(Pyramid(cv2.blur(sheet, (2, 2))), ridges, [1.0] * len(ridges))
    return [
        (each.text, 1 - each.path.weakest if each.text.isdecimal() and len(each.text) <= _MAX_DIGITS else 0.0)
        for each in outputs
    ]


def quarter_turns(flat: FlatPage, grids: Sequence[Grid]) -> int:
    """Count the quarter turns, anticlockwise, that set the digits upright on a page whose words do not show that."""
    if flat.ink is None or sum(sum(map(str.isalpha, each.text)) > 3 for each in flat.phrases) > 2:
        return 0
    inks = [mark.ink for mark in itertools.islice((mark for grid in grids for mark in _marks(flat, grid)), 24)]
    if len(inks) < 4:
        return 0
    merits = []
    for turns in range(4):
        merits.append(sum(probability for _, probability in _read([np.rot90(ink, turns) for ink in inks])))
        if merits[-1] > _MIN_PROBABILITY * len(inks):
            return turns
    return int(np.argmax(np.array(merits) - (0, 1, 1, 1)))  # the lines' own direction counts as one digit


def with_lone_digits(flat: FlatPage, grid: Grid, phrases: Sequence[Phrase]) -> list[Phrase]:
    """Return a grid's phrases, with the digits that were missed, or joined to their neighbours, read box by box."""
    if flat.ink is None or len(grid.xs) * len(grid.ys) > _MAX_BOXES:
        return list(phrases)

    def is_read(mark: _Mark) -> bool:
        inside = [phrase for phrase in phrases if _holds(mark.box, phrase)]
        lines = [phrase.tokens[0].line for phrase in inside]
        return len(inside) == 1 and inside[0].text == lines[0].text and lines[0].confidence > _SURE

    marks, result = [mark for mark in _marks(flat, grid) if not is_read(mark)], list(phrases)
    for mark, (text, probability) in zip(marks, _read([mark.ink for mark in marks]) if marks else (), strict=True):
        if probability >= _MIN_PROBABILITY:
            low, high = mark.bounds
            flat_corners = np.array([low, complex(high.real, low.imag), high, complex(low.real, high.imag)])
            corners = flat.turn.undo(flat.flatten.undo(flat_corners)).round(1).tolist()
            polygon = tuple((corner.real, corner.imag) for corner in corners)
            line = Line(text, probability, polygon, (Word(text, probability, polygon),))
            result = [phrase for phrase in result if not _holds(mark.box, phrase)]
            result.append(Phrase(line_tokens(line, flat.rules, flat.to_flat)))
    return result
