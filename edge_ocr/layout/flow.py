"""Following the text from one column to the next."""

import itertools
from collections.abc import Sequence

from edge_ocr.layout.geometry import PlacedTable
from edge_ocr.layout.paragraphs import ParagraphDraft, ends_sentence, flows

Block = ParagraphDraft | PlacedTable

# A paragraph may continue past this many others, such as a caption or a pull quote. Single lines do not count.
_MAX_INTERRUPTIONS = 2


def _continues(draft: ParagraphDraft, following: ParagraphDraft) -> bool:
    """Say whether one paragraph stops, and another starts, in the middle of a sentence."""
    last, first = (draft.continued or [draft])[-1].lines[-1], following.lines[0]
    is_open = not ends_sentence(last.text) and not following.marker
    return is_open and first.text[0].islower() and flows(last, first)


def _start_of(draft: ParagraphDraft, blocks: Sequence[Block]) -> ParagraphDraft | None:
    """Return the earlier paragraph that `draft` continues, if there is one."""
    earlier = (each for each in reversed(blocks) if isinstance(each, ParagraphDraft) and len(each.lines) > 1)
    return next((each for each in itertools.islice(earlier, _MAX_INTERRUPTIONS + 1) if _continues(each, draft)), None)


def joined_across_columns(columns: Sequence[Sequence[Block]]) -> list[Block]:
    """List the blocks of all columns, and join each paragraph that a column break or a caption has divided.

    The blocks between the two parts follow the joined paragraph. But if they start as high as its column does, they
    are the headline of the article, and move in front of that column.
    """
    blocks: list[Block] = []
    column_starts: dict[int, Block] = {}
    for column in columns:
        for block in column:
            column_starts[id(block)] = column[0]
            if not isinstance(block, ParagraphDraft) or not (start := _start_of(block, blocks)):
                blocks.append(block)
                continue
            start.continued.append(block)
            head, passed = column_starts[id(start)], blocks[blocks.index(start) + 1 :]
            if passed and head in blocks and passed[0].top < head.top + block.font_size < start.top:
                del blocks[-len(passed) :]
                blocks[blocks.index(head) : blocks.index(head)] = passed
    return blocks
