"""Following the text from one column to the next."""

from collections.abc import Sequence

from edge_ocr.layout.geometry import PlacedTable
from edge_ocr.layout.paragraphs import SIZE_STEP, Draft, ends_sentence, flows

Block = Draft | PlacedTable

_MAX_INTERRUPTIONS = 2  # such as a caption, a pulled-out quotation or a headline


def _continues(draft: Draft, following: Draft) -> bool:
    last, first = (draft.continued or [draft])[-1].lines[-1], following.lines[0]
    small, large = sorted((draft.font_size, following.font_size))
    is_open = len(draft.passages[-1]) > 1 and not ends_sentence(last.text) and not following.marker
    is_onward = first.right > last.left and first.text[0].islower()
    return is_open and is_onward and large < SIZE_STEP * small and flows(last, first)


def _top(block: Block) -> float:
    return block.lines[0].top if isinstance(block, Draft) else block.top


def joined_across_columns(columns: Sequence[Sequence[Block]]) -> list[Block]:
    """List the columns' blocks, with each paragraph that goes on elsewhere joined to its start.

    What such a paragraph flows past stays behind it, unless that stands at the head of the paragraph's column.
    """
    blocks: list[Block] = []
    column_starts: dict[int, Block] = {}
    for column in columns:
        for block in column:
            column_starts[id(block)] = column[0]
            recent = (each for each in blocks[: -_MAX_INTERRUPTIONS - 2 : -1] if isinstance(each, Draft))
            if not isinstance(block, Draft) or not (start := next((x for x in recent if _continues(x, block)), None)):
                blocks.append(block)
                continue
            start.continued.append(block)
            head, passed = column_starts[id(start)], blocks[blocks.index(start) + 1 :]
            if passed and head in blocks and _top(passed[0]) < _top(head) + block.font_size < _top(start):
                del blocks[-len(passed) :]
                blocks[blocks.index(head) : blocks.index(head)] = passed
    return blocks
