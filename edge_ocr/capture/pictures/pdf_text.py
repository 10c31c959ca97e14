"""The text that a PDF page already has, as lines and words with their places."""

import ctypes
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from edge_ocr.common.results import Line, Polygon, Word

_LINE_END_HYPHENS = ("\x02", "\ufffe")  # PDFium gives these for a hyphen that ends a line, and no line break
_MAX_GAP_HEIGHTS = 1.5  # a wider gap within a row parts two columns or cells
_MAX_UNMAPPED_SHARE = 0.05  # of the characters; with more, the fonts do not say which letters they draw
_UNMAPPED = ("Cc", "Co", "Cn")  # Unicode's categories of control, private and unassigned characters


@dataclass(frozen=True, slots=True)
class _Character:
    """`corners` are those of its box as x + iy, and `direction` is the unit vector along its line."""

    text: str
    corners: tuple[complex, ...]
    direction: complex


def embedded_lines(raw: Any, text: Any, to_pixels: Callable[[float, float], complex], size: complex) -> list[Line]:
    """Give the lines of a PDFium text page that lie within the picture of `size`, or none if they are nonsense."""
    rows = list(_rows(raw, text, to_pixels, size))
    letters = [character.text for row in rows for word in row for character in word]
    unmapped = sum(letter == "\ufffd" or unicodedata.category(letter) in _UNMAPPED for letter in letters)
    return [] if unmapped > _MAX_UNMAPPED_SHARE * len(letters) else [_line(row) for row in rows]


def _rows(
    raw: Any, text: Any, to_pixels: Callable[[float, float], complex], size: complex
) -> Iterator[list[list[_Character]]]:
    """Yield the characters of each line, by words."""
    row: list[list[_Character]] = []
    starts_word = starts_row = False
    box, matrix = raw.FS_RECTF(), raw.FS_MATRIX()
    for index in range(text.count_chars()):
        letter = chr(min(raw.FPDFText_GetUnicode(text, index), 0x10FFFF))
        if letter.isspace():
            starts_word, starts_row = True, starts_row or letter in "\r\n"
            continue
        raw.FPDFText_GetLooseCharBox(text, index, ctypes.byref(box))
        raw.FPDFText_GetMatrix(text, index, ctypes.byref(matrix))
        corners = tuple(to_pixels(x, y) for x in (box.left, box.right) for y in (box.top, box.bottom))
        along, middle = to_pixels(matrix.a, matrix.b) - to_pixels(0, 0), sum(corners) / 4
        if not (along and 0 <= middle.real <= size.real and 0 <= middle.imag <= size.imag):
            continue
        character = _Character("-" if letter in _LINE_END_HYPHENS else letter, corners, along / abs(along))
        if row and (starts_row or _is_apart(row[-1][-1], character)):
            yield row
            row = []
        if starts_word or not row:
            row.append([])
        row[-1].append(character)
        starts_word, starts_row = False, letter in _LINE_END_HYPHENS
    if row:
        yield row


def _bounds(characters: list[_Character], direction: complex) -> tuple[float, float, float, float]:
    """Give the left, top, right and bottom of characters, in axes along and across `direction`."""
    points = [corner / direction for character in characters for corner in character.corners]
    xs, ys = [point.real for point in points], [point.imag for point in points]
    return min(xs), min(ys), max(xs), max(ys)


def _is_apart(one: _Character, other: _Character) -> bool:
    (left, top, right, bottom), (start, _, end, _) = (_bounds([each], one.direction) for each in (one, other))
    return max(start - right, left - end) > _MAX_GAP_HEIGHTS * (bottom - top)


def _polygon(characters: list[_Character]) -> Polygon:
    direction = characters[0].direction
    left, top, right, bottom = _bounds(characters, direction)
    corners = (complex(x, y) * direction for x, y in ((left, top), (right, top), (right, bottom), (left, bottom)))
    return tuple((round(corner.real, 1), round(corner.imag, 1)) for corner in corners)


def _line(row: list[list[_Character]]) -> Line:
    # A character beyond Unicode's first plane comes as two halves.
    texts = ("".join(each.text for each in word).encode("utf-16", "surrogatepass") for word in row)
    words = tuple(
        Word(text.decode("utf-16", "replace"), 1.0, _polygon(word)) for text, word in zip(texts, row, strict=True)
    )
    return Line(" ".join(word.text for word in words), 1.0, _polygon([each for word in row for each in word]), words)
