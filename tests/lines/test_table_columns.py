"""A column of digits that was traced downwards is split into cells, and other upright lines are left whole."""

from functools import partial

import numpy as np

from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.table_columns import split_table_columns
from tests.support.drawing import draw_text

ITEMS = ["Bread rolls", "Green apples", "Olive oil", "Brown rice", "Lemons"]
HEIGHT_PX, FIRST_PX, PITCH_PX = 23, 48, 48


def ridge(*points):
    return Ridge(np.array(points, np.float32), HEIGHT_PX, 0.9)


def table():
    picture = np.hstack([draw_text(list("24385"), shape=(300, 140)), draw_text(ITEMS, shape=(300, 320))])
    rows = [ridge((180, FIRST_PX + row * PITCH_PX), (330, FIRST_PX + row * PITCH_PX)) for row in range(5)]
    return picture, ridge((50, 36), (50, 252)), rows


def legible(worth, ridges):
    return [worth] * len(ridges)


def test_a_column_beside_rows_becomes_cells_that_read_across(reader):
    picture, column, rows = table()
    cells = split_table_columns(picture, [column, *rows], partial(legible, 0.6))[:-5]
    assert [reading.line.text for reading in reader.read_lines(picture, cells)] == list("24385")


def test_a_line_whose_pieces_cannot_be_read_stays_whole():
    picture, column, rows = table()
    assert split_table_columns(picture, [column, *rows], partial(legible, -0.4)) == [column, *rows]


def test_stacked_letters_with_no_rows_beside_them_stay_whole():
    picture, column, rows = table()
    below = [ridge(*(row.points + np.array([0, 400]))) for row in rows]
    assert split_table_columns(picture, [column, *below], partial(legible, 0.6)) == [column, *below]
