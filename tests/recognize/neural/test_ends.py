"""A number whose ridge stops short of one of its ends."""

from pathlib import Path

import numpy as np

import edge_ocr
from edge_ocr.lines.ridge import Ridge
from edge_ocr.recognize.neural.best_path import best_path
from edge_ocr.recognize.neural.network import Network
from edge_ocr.recognize.neural.user_model import open_recogniser
from tests.support.drawing import draw_text

SHIPPED = Path(edge_ocr.__file__).parent / "data/neural"


def test_the_missed_digit_is_read_and_the_longer_number_is_voted_on(reader):
    picture = draw_text("74258")
    (whole,) = reader.find_lines(picture)
    start, end = whole.points[0], whole.points[-1]
    short = Ridge(np.array([start + 0.3 * (end - start), end], np.float32), whole.height_px, whole.score)
    assert Network.open(SHIPPED / "large.onnx").run(picture, [short])[0].text == "4258"
    (scores,) = open_recogniser(SHIPPED).score(picture, [short])
    assert best_path(scores.probabilities).text(scores.classes) == "74258"
    assert 0.5 < scores.agreement < 1
