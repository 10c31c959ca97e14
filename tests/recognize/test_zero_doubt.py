"""An O that might stand for a zero casts no doubt on a number, but does on a code."""

import pytest

from edge_ocr.recognize.best_path import best_path, without_zero_doubt
from tests.support.doubting import scores_of


@pytest.mark.parametrize(
    "parts, doubt",
    [
        (("1", {"0": 0.7, "O": 0.3}, "5"), 0),
        (("1", {"0": 0.7, "8": 0.3}, "5"), 0.3),
        (("XK", {"0": 0.7, "O": 0.3}, "PZ"), 0.3),
    ],
)
def test_only_the_letter_o_in_a_number_is_no_doubt(parts, doubt):
    scores = scores_of(*parts)
    path = without_zero_doubt(best_path(scores.probabilities), scores.probabilities, scores.classes)
    assert path.weakest == pytest.approx(doubt, abs=0.02)
