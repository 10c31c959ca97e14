"""Lines that were traced across a gutter."""

import numpy as np
import pytest

from edge_ocr.common.results import Line, Word
from edge_ocr.common.ridge import Ridge
from edge_ocr.lines.gutters import split_at_gutters


def _line(row, edges):
    """A line with capitals of 10 px, whose words run between pairs of `edges`."""
    y = 40 + 20 * row
    boxes = [((a, y - 6), (b, y - 6), (b, y + 8), (a, y + 8)) for a, b in zip(edges[::2], edges[1::2], strict=True)]
    words = tuple(Word(f"r{row}x{box[0][0]}", 0.9, box) for box in boxes)
    ridge = Ridge(np.array([(edges[0], y), (edges[-1], y)], np.float32), 10.0)
    return ridge, Line(" ".join(word.text for word in words), 0.9, (*boxes[0][::3], *boxes[-1][1:3]), words)


def _bridged(row):
    return _line(row, [0, 40 + 9 * row, 44 + 9 * row, 148, 159, 200 + 9 * row, 204 + 9 * row, 310])


def _split(lines):
    picture = np.full((260, 330), 240, np.uint8)
    for word in (word for _, line in lines for word in line.words):
        (left, top), (right, bottom) = word.polygon[::2]
        picture[top:bottom, left:right] = 20
    return split_at_gutters(picture, lines)


def _starts(lines):
    return sorted(line.words[0].polygon[0][0] for _, line in _split(lines))


def test_lines_are_split_where_their_gaps_line_up_through_the_block():
    lines = [_bridged(row) for row in range(4)]
    assert _starts(lines) == [0] * 4 + [159] * 4
    ridge, line = _split(lines)[1]
    assert (line.text, ridge.points[:, 0].tolist()) == ("r0x159 r0x204", [159, 310])


def test_rows_that_were_found_in_two_parts_count_as_evidence():
    apart = [_line(row, edges) for row in (1, 2) for edges in ([0, 148], [159, 310])]
    assert _starts([_bridged(0), *apart]) == [0] * 3 + [159] * 3


@pytest.mark.parametrize("row", [-1, 3])
def test_gaps_that_line_up_by_chance_within_a_paragraph_are_left(row):
    assert _starts([*map(_bridged, range(3)), _line(row, [0, 120, 124, 310])]) == [0] * 4


def test_the_cells_of_a_table_are_left():
    assert _starts([_line(row, [0, 200, 212, 250]) for row in range(8)]) == [0] * 8


def test_a_river_in_typewriting_is_no_wider_than_its_other_gaps():
    lines = [
        _line(row, [0, 20 + 20 * row, 31 + 20 * row, 148, 159, 190 + 30 * row, 201 + 30 * row, 310]) for row in range(3)
    ]
    assert _starts(lines) == [0] * 3
