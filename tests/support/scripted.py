"""A reader that says what a test tells it to, so that the stream's logic is tested apart from the networks."""

import numpy as np

from edge_ocr.common.results import Line, Word
from edge_ocr.reader import LineReading
from edge_ocr.settings.reader import ReaderSettings
from edge_ocr.stream.geometry import box_around, straight, window


def _ink(picture):
    """The rows and columns of the pixels that are far darker than the paper. A dark picture has none."""
    return np.nonzero((picture < 0.4 * picture.max(initial=0)) & (picture.max(initial=0) > 20))


class ScriptedReader:
    """Finds all the dark ink of a grey picture as one level line, and reads `text` along any ridge through ink.

    A line that runs from right to left reads as `turned`, a (text, confidence) pair. With `prefers_turned`, it is
    turned whenever that is allowed.
    """

    def __init__(self, text="", confidence=0.98):
        self.settings, self.text, self.confidence = ReaderSettings(denoise="off"), text, confidence
        self.turned, self.prefers_turned = ("", 0.0), False

    def find_lines(self, grey, height_px=None):
        rows, columns = _ink(grey)
        if not len(rows) or min(np.ptp(rows), np.ptp(columns)) < 5:
            return []
        middle = 1j * float(rows.min() + rows.max()) / 2
        return [straight(columns.min() + middle, columns.max() + middle, float(np.ptp(rows)), 0.9)]

    def read_lines(self, picture, ridges, *, turn=True, vote=True):
        turning = (
            ridge.reversed() if turn and (ridge.chord.real < 0) != self.prefers_turned else ridge for ridge in ridges
        )
        return [self._read(picture, ridge) for ridge in turning]

    def _read(self, picture, ridge):
        text, confidence = self.turned if ridge.chord.real < 0 else (self.text, self.confidence)
        left, top, right, bottom = window(box_around(ridge, ridge.height_px / 2), picture.shape[::-1])
        rows, columns = _ink(picture[top:bottom, left:right])
        along, across = left + columns - ridge.centre[0], top + rows - ridge.centre[1]
        across = across[np.abs(along) < ridge.length_px / 2 - 2]
        if not (text and len(across) and across.min() < -ridge.height_px / 5 and across.max() > ridge.height_px / 5):
            return LineReading(ridge, None)
        words = tuple(Word(word, confidence, ridge.polygon()) for word in text.split())
        return LineReading(ridge, Line(text, confidence, ridge.polygon(), words))
