"""Telling headings from other paragraphs, by their size and position."""

import math
import re
from collections.abc import Sequence
from statistics import median

from edge_ocr.layout.geometry import PlacedTable
from edge_ocr.layout.lists import BULLET
from edge_ocr.layout.paragraphs import ParagraphDraft

_LARGE = 1.3  # type of this many times the body's size is a heading wherever it stands
_LEVEL_STEP = 1.2  # the ratio of the sizes of two levels of heading
_MAX_LINES, _MAX_WORDS = 3, 20
_MAX_PLAIN_WORDS = 8  # of a heading that is no larger than the body
_MAX_LEVEL = 3
_MIN_CONFIDENCE = 0.5  # a logo or a picture is often read as large nonsense
_MAX_GAP = 3.0  # between a heading of the body's size and its text
_FOOTER_LINES, _PAGE_LINES = 3, 25  # on a page of 25 lines or more, large type in the last 3 is a footer
_NUMBERING = re.compile(r"[\dIVX]+(?:\.\d+)*\.? ")


def _is_titled(draft: ParagraphDraft) -> bool:
    """Say whether a paragraph's length, case and punctuation suit a heading."""
    text, words = _NUMBERING.sub("", draft.text, count=1), [token.word for line in draft.lines for token in line.tokens]
    if len(draft.lines) > _MAX_LINES or len(words) > _MAX_WORDS or text[-1:] in ",;.":
        return False
    if draft.marker == BULLET or "://" in text or any(line.has_gap for line in draft.lines):
        return False
    is_legible = median(word.confidence for word in words) >= _MIN_CONFIDENCE
    return is_legible and not text[:1].islower() and sum(map(str.isalpha, text)) > max(2, 0.6 * len(text))


def _goes_on_list(before: ParagraphDraft | PlacedTable, draft: ParagraphDraft) -> bool:
    """Say whether a numbered line stands close under another item, and so is no numbered heading."""
    if not (draft.marker and isinstance(before, ParagraphDraft) and before.marker):
        return False
    return draft.top - before.bottom < draft.lines[0].height


def _introduces(draft: ParagraphDraft, following: ParagraphDraft | PlacedTable | None) -> bool:
    """Say whether a short line stands just above prose, a list or a table."""
    line = draft.lines[0]
    if following is None or len(draft.lines) > 1 or len(line.tokens) > _MAX_PLAIN_WORDS:
        return False
    if ": " in line.text or line.text.endswith("?"):
        return False
    if not 0 < following.top - line.middle < _MAX_GAP * line.height:
        return False
    if isinstance(following, PlacedTable):
        return True
    if following.marker:  # "2. Payment" heads the clause "2.1.", but is only the item before "3."
        return following.marker.startswith(draft.marker) and following.marker != draft.marker
    return len(following.passages[0]) > 1


def heading_levels(blocks: Sequence[ParagraphDraft | PlacedTable], body_size: float) -> list[int]:
    """Return each block's level as a heading, from 1 for the largest, or 0 if it is none."""
    bottoms = [block.bottom for block in blocks]
    is_tall = bool(blocks) and max(bottoms) - min(block.top for block in blocks) > _PAGE_LINES * body_size
    foot = max(bottoms) - _FOOTER_LINES * body_size if is_tall else math.inf
    sizes = {}
    for index, (block, following) in enumerate(zip(blocks, [*blocks[1:], None], strict=False)):
        if (
            isinstance(block, ParagraphDraft)
            and _is_titled(block)
            and not (index and _goes_on_list(blocks[index - 1], block))
        ):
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
