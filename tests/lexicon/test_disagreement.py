from dataclasses import replace

import pytest

from edge_ocr import StreamSettings
from edge_ocr.lexicon import Decoder
from tests.support.doubting import scores_of


@pytest.mark.parametrize(
    ("text", "agreement", "settles"), [("1192.7", 0.9, True), ("1192.7", 0.75, False), ("Open", 0.5, True)]
)
def test_a_number_on_which_cuts_disagree_is_kept_but_would_not_settle(text, agreement, settles):
    reading = Decoder().decode(replace(scores_of(text), agreement=agreement))
    assert reading.text == text
    assert {one.confidence >= StreamSettings().min_confidence for one in (reading, *reading.spans)} == {settles}
