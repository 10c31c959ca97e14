"""A picture of what a face has learnt and what it confuses."""

from collections.abc import Sequence

import cv2
import numpy as np

from edge_ocr.recognize.glyph.face import Face, shipped_face
from edge_ocr.recognize.glyph.teach.training_set import Confusion

_CAPITAL_PX, _TEMPLATES, _CONFUSIONS = 20, 5, 2
_CELL = 2 * _CAPITAL_PX
_NAME_PX, _CONFUSION_PX = 64, 104
_WIDTH = _NAME_PX + _TEMPLATES * _CELL + _CONFUSIONS * _CONFUSION_PX
_COLUMN_ROWS, _MAX_COLUMNS = 20, 4
_BLUE, _BLACK, _RED = (160, 70, 0), (0, 0, 0), (30, 30, 200)


def _stamp(row: np.ndarray, x: int, ink: np.ndarray, colour: tuple[int, int, int]) -> None:
    area = row[:, x : x + ink.shape[1]]
    area[:] = np.minimum(area, 255 - ink[..., None] / 255 * (255 - np.array(colour)))


def _write(row: np.ndarray, x: int, text: str, colour: tuple[int, int, int], scale: float = 0.45) -> None:
    cv2.putText(row, text, (x, 3 * _CELL // 4), cv2.FONT_HERSHEY_SIMPLEX, scale, colour, 1, cv2.LINE_AA)


def _name(row: np.ndarray, x: int, character: str, colour: tuple[int, int, int]) -> None:
    """Draw a character in ordinary print, or its code point if the shipped face lacks it."""
    if character.isascii():
        _write(row, x + 12, character, colour, 0.8)
    elif len(printed := shipped_face().pictures(character, _CAPITAL_PX, 1)):
        _stamp(row, x, printed[0], colour)
    else:
        _write(row, x, f"U+{ord(character):04X}", colour, 0.35)


def draw_sheet(face: Face, confusions: Sequence[Confusion]) -> np.ndarray:
    """Draw a BGR sheet with a row for each character: its name, its commonest templates, and its confusions."""
    columns = min(-(-len(face.classes) // _COLUMN_ROWS), _MAX_COLUMNS)
    depth = -(-len(face.classes) // columns)
    sheet = np.full(((depth + 1) * _CELL, columns * _WIDTH, 3), 255, np.uint8)
    for index, character in enumerate(face.classes):
        column, place = divmod(index, depth)
        row = sheet[(place + 1) * _CELL :, column * _WIDTH :][:_CELL, :_WIDTH]
        row[0] = 220
        _name(row, 4, character, _BLUE)
        for at, template in enumerate(face.pictures(character, _CAPITAL_PX, _TEMPLATES)):
            _stamp(row, _NAME_PX + at * _CELL, template, _BLACK)
        for at, confusion in enumerate([one for one in confusions if one.character == character][:_CONFUSIONS]):
            x = _NAME_PX + _TEMPLATES * _CELL + at * _CONFUSION_PX
            _name(row, x, confusion.taken_for, _RED)
            _write(row, x + 50, f"{confusion.share:.0%}", _RED)
    for left in range(0, sheet.shape[1], _WIDTH):
        _write(sheet, left + 4, "name", _BLUE)
        _write(sheet, left + _NAME_PX + 8, "learnt as", _BLACK)
        _write(sheet, left + _NAME_PX + _TEMPLATES * _CELL + 8, "taken for", _RED)
    return sheet
