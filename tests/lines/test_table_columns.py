"""A column of digits that was traced downwards is split into cells, and other upright lines are left whole."""

import numpy as np
import pytest

from edge_ocr.common.ridge import Ridge
from edge_ocr.lines.table_columns import table_columns
from edge_ocr.recognize.candidates import Recognisers
from edge_ocr.recognize.select import Selection
from tests.support.doubting import scores_of
from tests.support.drawing import draw_text
from tests.support.selecting import PlainModel, ScriptedNetwork

ITEMS = ["Bread rolls", "Green apples", "Olive oil", "Brown rice", "Lemons"]
HEIGHT_PX, FIRST_PX, PITCH_PX = 23, 48, 48


def ridge(*points):
    return Ridge(np.array(points, np.float32), HEIGHT_PX, 0.9)


def table():
    picture = np.hstack([draw_text(list("24385"), shape=(300, 140)), draw_text(ITEMS, shape=(300, 320))])
    rows = [ridge((180, FIRST_PX + row * PITCH_PX), (330, FIRST_PX + row * PITCH_PX)) for row in range(5)]
    return picture, ridge((50, 36), (50, 252)), rows


def test_a_column_beside_rows_becomes_cells_that_read_across(reader):
    picture, column, rows = table()
    ((index, cells),) = table_columns(picture, [column, *rows])
    assert index == 0
    assert [reading.line.text for reading in reader.read_lines(picture, cells)] == list("24385")


@pytest.mark.parametrize(("cell", "lines"), [("4", 10), ({"4": 0.3, "A": 0.25, "H": 0.25, "k": 0.2}, 6)])
def test_a_line_whose_pieces_cannot_be_read_stays_whole(cell, lines):
    picture, column, rows = table()
    selection = Selection(
        picture, [column, *rows], Recognisers(ScriptedNetwork(lambda _: scores_of(cell))), PlainModel()
    )
    selection.split_table_columns(picture)
    assert len(selection.lines) == lines


def test_stacked_letters_with_no_rows_beside_them_stay_whole():
    picture, column, rows = table()
    below = [ridge(*(row.points + np.array([0, 400]))) for row in rows]
    assert list(table_columns(picture, [column, *below])) == []
