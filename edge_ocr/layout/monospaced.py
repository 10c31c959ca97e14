"""A page as plain text in which spaces keep everything in its place."""

import itertools
from statistics import median

from edge_ocr.common.results import Page
from edge_ocr.layout.flat_page import flatten_page
from edge_ocr.layout.geometry import Phrase, row_middle, text_rows

_MAX_COLUMNS, _MAX_BLANK_LINES = 400, 2
_ALIGNED = 0.4  # edges that differ by less than this are in line
_MIN_GAP_COLUMNS = 2


def _aligned_groups(phrases: list[Phrase]) -> list[tuple[list[Phrase], bool]]:
    """Group phrases that start, or else end, in line. Return the groups from left to right, and whether they end so."""

    def groups(edge: str) -> dict[Phrase, list[Phrase]]:
        found: dict[Phrase, list[Phrase]] = {}
        group: list[Phrase] = []
        for phrase in sorted(phrases, key=lambda phrase: getattr(phrase, edge)):
            if group and getattr(phrase, edge) - getattr(group[len(group) // 2], edge) > _ALIGNED * phrase.height:
                group = []
            group.append(phrase)
            found[phrase] = group
        return found

    by_left, by_right = groups("left"), groups("right")
    chosen: dict[int, tuple[list[Phrase], bool]] = {}
    for phrase in phrases:
        ends_in_line = len(by_right[phrase]) > len(by_left[phrase])
        chosen.setdefault(id((by_right if ends_in_line else by_left)[phrase]), ([], ends_in_line))[0].append(phrase)
    return sorted(chosen.values(), key=lambda pair: max(phrase.left for phrase in pair[0]))


def monospaced_lines(page: Page) -> list[str]:
    """Lay a page's text out on a grid of characters. Bar codes, and text that runs another way, come last."""
    flat, lines = flatten_page(page), []
    if flat and flat.phrases:
        left, right = min(phrase.left for phrase in flat.phrases), max(phrase.right for phrase in flat.phrases)
        pitch = median(phrase.width / len(phrase.text) for phrase in flat.phrases for _ in phrase.tokens)
        pitch = max(pitch, (right - left) / _MAX_COLUMNS, 1e-3)
        rows = text_rows(flat.phrases)
        before = {phrase: row[:index] for row in rows for index, phrase in enumerate(row)}
        starts: dict[Phrase, int] = {}
        for group, ends_in_line in _aligned_groups(flat.phrases):
            # A group moves right as a whole if one of its phrases would run into its neighbour.
            lead = {phrase: len(phrase.text) * ends_in_line for phrase in group}
            column = round(median((each.right if ends_in_line else each.left) - left for each in group) / pitch)
            for phrase in group:
                ends = (starts[each] + len(each.text) + _MIN_GAP_COLUMNS for each in before[phrase] if each in starts)
                column = max(column, max(ends, default=0) + lead[phrase])
            starts |= {phrase: column - lead[phrase] for phrase in group}
        middles = [row_middle(row) for row in rows]
        steps = [below - above for above, below in itertools.pairwise(middles)]
        line_pitch = max(median(steps or [0]), 1.2 * flat.height)
        for row, step in zip(rows, [0.0, *steps], strict=True):
            lines += [""] * min(round(step / line_pitch - 0.05) - 1, _MAX_BLANK_LINES)
            text = ""
            for phrase in row:
                text = text.ljust(max(starts[phrase], len(text) + 1 if text else 0)) + phrase.text
            lines.append(text)
    lines += (phrase.text for phrase in (flat.sideways if flat else ()))
    return lines + [line.text for line in page.lines if line.symbology]
