"""Comparing the text that a PDF page already has with what the page shows."""

import itertools
import string
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np

from edge_ocr.capture.pictures.pdf import EmbeddedText
from edge_ocr.common.results import Line, Page, Word
from edge_ocr.export.order import polygon_order
from edge_ocr.lexicon.wordlists import has_shipped_words, shipped_words

_MIN_CONTRAST = 32  # grey levels, across the edge of a mark
_MARK_PX, _TEXT_PAD_PX = (9, 400), 3  # the shorter side of a letter or a word, and the reach of its blur, at 200 dpi
_HIDDEN_SLACK = 0.5  # line heights
_MIN_SHARED_AREA = 0.25  # of a word, or of a run of the page's own text, whichever is smaller
# A page's own text is nonsense if it holds under this share of at least so many words that were read with confidence.
_MIN_AGREEMENT, _MIN_WORDS, _MIN_LETTERS, _SURE = 0.25, 3, 4, 0.9


def _runs(line: Line, is_kept: Callable[[Word], bool]) -> Iterator[tuple[Word, ...]]:
    return (tuple(run) for kept, run in itertools.groupby(line.words_or_whole, is_kept) if kept)


def with_own_text(page: Page, own: Sequence[Line]) -> Page:
    """Merge the lines that a PDF page has with those that were read from its picture, in reading order."""
    if not own:
        return page
    corners = np.array([line.polygon for line in own])
    low, high = corners.min(axis=1), corners.max(axis=1)

    def is_new(word: Word) -> bool:
        middle = np.mean(word.polygon, axis=0)
        return not ((low <= middle) & (middle <= high)).all(axis=1).any()

    lines = [*own, *(line.part(run) for line in page.lines if not line.symbology for run in _runs(line, is_new))]
    ordered = (lines[index] for index in polygon_order([line.polygon for line in lines]))
    return replace(page, lines=(*ordered, *(line for line in page.lines if line.symbology))).with_ink(page.ink)


def _areas_px(own: EmbeddedText, width: int, height: int) -> np.ndarray:
    """Return the (N, 4) boxes of a page's own text. An earlier OCR's boxes are inexact, and are widened."""
    areas = np.array(own.areas).reshape(-1, 4) * (width, height, width, height)
    slack = (areas[:, 2:] - areas[:, :2]).min(axis=1, keepdims=True) * (0 if own.visible else _HIDDEN_SLACK)
    return areas + slack * (-1, -1, 1, 1)


def has_ink_without_text(grey: np.ndarray, own: EmbeddedText) -> bool:
    """Say whether a drawn PDF page shows marks of the size of letters, dark or light, away from its own text."""
    edges = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) > _MIN_CONTRAST
    for left, top, right, bottom in _areas_px(own, *grey.shape[::-1]).round().astype(int).tolist():
        pad = _TEXT_PAD_PX + min(right - left, bottom - top) // 4
        edges[max(top - pad, 0) : max(bottom + pad, 0), max(left - pad, 0) : max(right + pad, 0)] = False
    sides = cv2.connectedComponentsWithStats(edges.view(np.uint8))[2][1:, 2:4]
    # Rules are thin, and frames are large.
    return bool(((sides.min(axis=1) >= _MARK_PX[0]) & (sides.min(axis=1) <= _MARK_PX[1])).any())


def _covered_words(page: Page, own: EmbeddedText) -> set[Word]:
    """Return the words that were read where the PDF's page already has text."""
    areas, covered = _areas_px(own, page.width, page.height), set()
    sizes = (areas[:, 2:] - areas[:, :2]).prod(axis=1)
    for word in (word for line in page.lines for word in line.words_or_whole):
        x, y, width, height = word.box
        shared = (np.minimum(areas[:, 2:], (x + width, y + height)) - np.maximum(areas[:, :2], (x, y))).clip(0)
        if (shared.prod(axis=1) > _MIN_SHARED_AREA * np.minimum(sizes, width * height)).any():
            covered.add(word)
    return covered


def without_own_text(page: Page, own: EmbeddedText) -> Page:
    """Return only what was read where the PDF's page has no text."""
    covered = _covered_words(page, own)
    runs = ((line, run) for line in page.lines for run in _runs(line, lambda word: word not in covered))
    return replace(page, lines=tuple(line.part(run) for line, run in runs))


def looks_like_words(own: EmbeddedText, languages: Sequence[str]) -> bool:
    """Say whether a fair share of a PDF page's own text is in the word lists. If so, it needs no check by reading."""
    lists = [shipped_words(language) for language in languages if has_shipped_words(language)]
    words = [word.strip(string.punctuation).lower() for word in own.text.split() if len(word) >= _MIN_LETTERS]
    return sum(any(each.mark(word) for each in lists) for word in words) >= _MIN_AGREEMENT * len(words)


def is_nonsense(own: EmbeddedText, page: Page) -> bool:
    """Say whether a PDF page's own text differs from what is plainly read in its place, as with a scrambled font."""
    words = (word for word in _covered_words(page, own) if word.confidence >= _SURE)
    seen = [word.text.casefold() for word in words if len(word.text) >= _MIN_LETTERS and word.text.isalpha()]
    text = "".join(own.text.split()).casefold()
    return len(seen) >= _MIN_WORDS and sum(word in text for word in seen) < _MIN_AGREEMENT * len(seen)
