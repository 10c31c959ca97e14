"""A PDF page's own text in place of what was read there. What was read elsewhere, as in its pictures, stays."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from edge_ocr.common.results import Line, Page, Word
from edge_ocr.export.order import polygon_order


def with_own_text(page: Page, own: Sequence[Line]) -> Page:
    """Merge the lines that a PDF page has with those that were read from its picture, in reading order."""
    if not own:
        return page
    corners = np.array([line.polygon for line in own])
    low, high = corners.min(axis=1), corners.max(axis=1)

    def is_new(word: Word) -> bool:
        middle = np.mean(word.polygon, axis=0)
        return not ((low <= middle) & (middle <= high)).all(axis=1).any()

    def new_parts(line: Line) -> Iterator[Line]:
        return (line.part(tuple(run)) for is_kept, run in itertools.groupby(line.words_or_whole, is_new) if is_kept)

    lines = [*own, *(part for line in page.lines if not line.symbology for part in new_parts(line))]
    ordered = (lines[index] for index in polygon_order([line.polygon for line in lines]))
    return replace(page, lines=(*ordered, *(line for line in page.lines if line.symbology))).with_ink(page.ink)
