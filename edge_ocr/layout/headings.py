"""Telling headings from other paragraphs, by their size and by how they stand."""

import math
import re
from collections.abc import Sequence
from statistics import median

from edge_ocr.layout.geometry import PlacedTable
from edge_ocr.layout.lists import BULLET
from edge_ocr.layout.paragraphs import Draft

_LARGE, _LEVEL_STEP = 1.3, 1.2  # times the size of the body text, and of the next level's headings
_MAX_LINES, _MAX_WORDS, _MAX_PLAIN_WORDS = 3, 20, 8
_MAX_LEVEL = 3
_MIN_CONFIDENCE = 0.5  # a logo or a picture is often read as large nonsense
_MAX_GAP = 3.0  # between a heading of the body's size and its text
_FOOTER_LINES, _PAGE_LINES = 3, 25  # large type this near to the foot of a page this tall is its footer
_NUMBERING = re.compile(r"[\dIVX]+(?:\.\d+)*\.? ")


def _is_titled(draft: Draft) -> bool:
    """Say whether a paragraph is worded as a heading is."""
    text, words = _NUMBERING.sub("", draft.text, count=1), [token.word for line in draft.lines for token in line.tokens]
    if draft.is_margin or len(draft.lines) > _MAX_LINES or len(words) > _MAX_WORDS or text[-1:] in ",;.":
        return False
    if draft.marker == BULLET or "://" in text or any(line.has_gap for line in draft.lines):
        return False
    is_legible = median(word.confidence for word in words) >= _MIN_CONFIDENCE
    return is_legible and not text[:1].islower() and sum(map(str.isalpha, text)) > max(2, 0.6 * len(text))


def _goes_on_list(before: Draft | PlacedTable, draft: Draft) -> bool:
    """Say whether a numbered line stands close under another item, and so is no numbered heading."""
    if not (draft.marker and isinstance(before, Draft) and before.marker):
        return False
    return draft.lines[0].top - before.lines[-1].bottom < draft.lines[0].height


def _introduces(draft: Draft, following: Draft | PlacedTable | None) -> bool:
    """Say whether a short line stands just above prose, a list or a table."""
    line = draft.lines[0]
    if following is None or len(draft.lines) > 1 or len(line.tokens) > _MAX_PLAIN_WORDS:
        return False
    if ": " in line.text or line.text.endswith("?"):
        return False
    if isinstance(following, PlacedTable):
        return 0 < following.top - line.middle < _MAX_GAP * line.height
    first = following.lines[0]
    is_prose = len(following.passages[0]) > 1 and len(first.tokens) > 3
    is_near = 0 < first.top - line.middle < _MAX_GAP * line.height
    is_in_list = draft.marker and first.left > line.left + line.height / 2  # what follows is the item's own text
    return is_near and not is_in_list and (not draft.marker if following.marker else is_prose)


def heading_levels(blocks: Sequence[Draft | PlacedTable], body_size: float) -> list[int]:
    """Return each block's level as a heading, from 1 for the largest, or 0 if it is none."""
    tops = [each.lines[0].top if isinstance(each, Draft) else each.top for each in blocks]
    bottoms = [each.lines[-1].bottom if isinstance(each, Draft) else each.bottom for each in blocks]
    is_tall = bool(blocks) and max(bottoms) - min(tops) > _PAGE_LINES * body_size
    foot = max(bottoms) - _FOOTER_LINES * body_size if is_tall else math.inf
    sizes = {}
    for index, (block, following) in enumerate(zip(blocks, [*blocks[1:], None], strict=False)):
        if isinstance(block, Draft) and _is_titled(block) and not (index and _goes_on_list(blocks[index - 1], block)):
            if block.font_size > _LARGE * body_size and bottoms[index] < foot:
                sizes[index] = block.font_size
            elif block.font_size > body_size / _LEVEL_STEP and _introduces(block, following):
                sizes[index] = body_size
    levels, level, size = [0] * len(blocks), 0, math.inf
    for index in sorted(sizes, key=lambda index: -sizes[index]):
        if sizes[index] < size / _LEVEL_STEP:
            level, size = level + 1, sizes[index]
        levels[index] = min(max(level, 2 if size == body_size else 1), _MAX_LEVEL)
    return levels
