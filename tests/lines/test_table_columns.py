"""A table's column of single digits lines up downwards, and must still be read across."""

import numpy as np

from tests.support.drawing import draw_text

ITEMS = ["Bread rolls", "Green apples", "Olive oil", "Brown rice", "Lemons"]


def test_a_column_of_digits_beside_rows_is_read_across(reader):
    picture = np.hstack([draw_text(list("24385"), shape=(300, 140)), draw_text(ITEMS, shape=(300, 320))])
    rows = " ".join(f"{count} {item}" for count, item in zip("24385", ITEMS, strict=True))
    assert reader.read(picture).text.split() == rows.split()
