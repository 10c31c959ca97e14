"""From the lines of a column to its paragraphs and list items."""

import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from statistics import median

from edge_ocr.layout.geometry import Phrase, Row, Token, joined, overlap, runs_on
from edge_ocr.layout.hyphens import join_lines
from edge_ocr.layout.lists import BULLET, BULLETS, marker_of

_MAX_SPACE = 1.5  # phrases of a row that are closer than this are one line
_MAX_PITCH = 3.0  # lines that are further apart are in different stacks
_USUAL_PITCH, _PARAGRAPH_PITCHES = 1.45, 1.25  # a step of this many usual ones starts a paragraph
_SIZE_STEP = 1.22  # a line this much larger or smaller starts a paragraph; the detector's heights vary by a tenth
_FLOWING_SLACK = 1.25  # both limits are this much wider where the words show that a sentence goes on
_MIN_INDENT, _MAX_INDENT = 0.6, 4.0  # of a first line
_PROSE_WORDS = 5  # a line with fewer words was probably broken by hand, as in an address
_LABEL = re.compile(r"\w+(?: \w+)?: ")
_SENTENCE_END = re.compile(r"[.!?:…][\"'”’»)\]]*$")


@dataclass(slots=True, eq=False)
class ParagraphDraft:
    """A paragraph while it is being built.

    `passages` are its runs of wrapped lines: an address has one for each line, and prose has only one.
    """

    passages: list[list[Phrase]]
    marker: str = ""
    marker_length: int = 0  # the characters that it takes at the start of the first line
    continued: list["ParagraphDraft"] = field(default_factory=list)

    @property
    def lines(self) -> list[Phrase]:
        return [line for passage in self.passages for line in passage]

    @property
    def top(self) -> float:
        return self.passages[0][0].top

    @property
    def bottom(self) -> float:
        return self.passages[-1][-1].bottom

    @property
    def font_size(self) -> float:
        return median(token.font_size for line in self.lines for token in line.tokens)

    @property
    def text(self) -> str:
        """The text, with that of the parts in later columns, and without a list's marker."""
        passages = [[line.text for line in passage] for passage in self.passages]
        for part in self.continued:
            passages[-1] += [line.text for line in part.lines]
        text = "\n".join(map(join_lines, passages))
        return text[self.marker_length :].lstrip()


def ends_sentence(text: str) -> bool:
    return bool(_SENTENCE_END.search(text))


def flows(above: Phrase, line: Phrase) -> bool:
    """Say whether the words show that a sentence of prose goes on from one line to the next."""
    is_heading = above.text.isupper() and not line.text.isupper()
    return (len(above.tokens) > 2 or above.text.endswith("-")) and not is_heading and runs_on(above.text, line.text)


def _lines(row: Row) -> list[Phrase]:
    """Join the phrases of a row that only the wide spaces of justified text separate."""
    lines = [row[0]]
    for phrase in row[1:]:
        if phrase.left - lines[-1].right < _MAX_SPACE * min(phrase.height, lines[-1].height):
            lines[-1] = joined([lines[-1], phrase])
        else:
            lines.append(phrase)
    return lines


def _stacks(rows: Sequence[Row]) -> list[list[Phrase]]:
    """Group lines that follow one another down the page. Text that stands side by side makes separate stacks."""
    stacks: list[list[Phrase]] = []
    growing: list[list[Phrase]] = []
    for lines in map(_lines, rows):
        growing = [each for each in growing if lines[0].middle - each[-1].middle < _MAX_PITCH * each[-1].height]
        above = [[stack for stack in growing if overlap(stack[-1], line) > 0] for line in lines]
        if len(lines) == len(growing) == 1:  # an indented line may start past the end of a short one
            above = [growing] if lines[0].left - growing[0][-1].right < _MAX_PITCH * lines[0].height else above
        for line, over in zip(lines, above, strict=True):
            if len(over) == 1 and sum(over[0] in others for others in above) == 1:
                over[0].append(line)
            else:
                stacks.append([line])
                growing = [*(stack for stack in growing if stack not in over), stacks[-1]]
    return stacks


def _line_pitch(stack: Sequence[Phrase]) -> float:
    """Return the step between the lines of a paragraph, in line heights."""
    pairs = list(itertools.pairwise(stack))
    steps = [2 * (below.middle - above.middle) / (above.height + below.height) for above, below in pairs]
    if known := [step for step, pair in zip(steps, pairs, strict=True) if flows(*pair)]:
        return median(known)
    return max(_USUAL_PITCH, median(steps) if len(steps) > 4 else 0)


def _blocks(stack: Sequence[Phrase]) -> Iterator[list[Phrase]]:
    """Divide a stack where the space between lines widens, or their size changes."""
    pitch, block = _line_pitch(stack), [stack[0]]
    for above, line in itertools.pairwise(stack):
        small, large = sorted((median(each.height for each in block[-5:]), line.height))
        slack = _FLOWING_SLACK if flows(above, line) else 1
        is_far = line.middle - above.middle > _PARAGRAPH_PITCHES * slack * pitch * large
        is_short = min(len(above.text), len(line.text)) < 6  # its height is poorly measured
        if is_far or large > _SIZE_STEP * (_FLOWING_SLACK if is_short else slack) * small:
            yield block
            block = []
        block.append(line)
    yield block


def _is_full(block: Sequence[Phrase], index: int, *, is_prose: bool) -> bool:
    """Say whether the line before `index` ends because the next word would not fit."""
    above, line = block[index - 1], block[index]
    if len(above.tokens) < _PROSE_WORDS - is_prose:
        return False
    room = max(each.right for each in block[max(index - 4, 0) : index + 4]) - above.right
    needed = line.tokens[0].right - line.left + line.height
    return room < needed or (is_prose and room < above.width / 3 and not ends_sentence(above.text))


def _wraps(block: Sequence[Phrase], index: int, *, is_item: bool, is_prose: bool) -> bool:
    """Say whether the line at `index` goes on from the one above."""
    above, line = block[index - 1], block[index]
    if above.has_gap or line.has_gap:
        return False
    if flows(above, line):
        return True
    is_centred = not is_prose and abs(above.centre - line.centre) < line.height < abs(above.left - line.left)
    indent = (line.left - above.left) / line.height
    is_unlike = above.text.isupper() and any(map(str.islower, line.tokens[0].word.text))
    if is_unlike or _LABEL.match(line.text) or (abs(indent) > _MAX_INDENT and not is_centred):
        return False
    if is_centred:
        return len(above.tokens) >= _PROSE_WORDS and not ends_sentence(above.text)
    below = block[index + 1] if index + 1 < len(block) else line
    is_first_line = (indent > _MIN_INDENT and not is_item) or (
        line.left - below.left > _MIN_INDENT * line.height and flows(line, below)
    )
    return _is_full(block, index, is_prose=is_prose) and not (is_first_line and ends_sentence(above.text))


def _drafts(block: Sequence[Phrase], bullets: Collection[Token]) -> list[ParagraphDraft]:
    """Divide evenly spaced lines into paragraphs and list items. Short lines stay one paragraph, with breaks."""
    drafts: list[ParagraphDraft] = []
    is_prose = any(len(above.tokens) > 3 and flows(above, line) for above, line in itertools.pairwise(block))
    for index, line in enumerate(block):
        read = marker_of(line)
        marker = BULLET if read in BULLETS or line.tokens[0] in bullets else read
        is_item = bool(drafts and drafts[-1].marker)
        wraps = index > 0 and _wraps(block, index, is_item=is_item, is_prose=is_prose)
        if marker and wraps and not is_item and not ends_sentence(block[index - 1].text):
            marker = read = ""  # a dash or a number that happens to start a line of prose
        if wraps and not marker:
            drafts[-1].passages[-1].append(line)
        elif drafts and not (marker or is_prose or is_item):
            drafts[-1].passages.append([line])
        else:
            drafts.append(ParagraphDraft([[line]], marker, len(read)))
    return drafts


def _has_lost_bullet(before: ParagraphDraft, draft: ParagraphDraft, after: ParagraphDraft) -> bool:
    """Say whether a paragraph is aligned with the bulleted items above and below it, so its own bullet was missed."""
    is_aligned = abs(draft.lines[-1].left - before.lines[-1].left) < _MIN_INDENT * draft.lines[-1].height
    return before.marker == after.marker == BULLET and not draft.marker and is_aligned and len(before.lines) > 1


def _precedes(stack: Sequence[Phrase], draft: ParagraphDraft) -> bool:
    """Say whether a stack is read before a paragraph, because that lies below it or beside it on the right."""
    is_left = max(line.right for line in stack) < min(line.left for line in draft.lines)
    return draft.top > stack[-1].middle or (is_left and draft.bottom > stack[0].middle)


def find_paragraphs(rows: Sequence[Row], bullets: Collection[Token]) -> list[ParagraphDraft]:
    """Group a column's rows into paragraphs. `bullets` are the words that have an unread bullet before them."""
    drafts: list[ParagraphDraft] = []
    for stack in _stacks(rows):
        place = next((index for index, each in enumerate(drafts) if _precedes(stack, each)), len(drafts))
        drafts[place:place] = (draft for block in _blocks(stack) for draft in _drafts(block, bullets))
    for before, draft, after in zip(drafts, drafts[1:], drafts[2:], strict=False):
        if _has_lost_bullet(before, draft, after):
            draft.marker = BULLET
    return drafts
