"""The colours that are measured for text in place."""

import cv2
import numpy as np
import pytest

from edge_ocr.common.events import TrackedLine
from edge_ocr.publish.web import paint
from edge_ocr.publish.web.paint import Painter, measure_paint
from tests.support.drawing import SANS, draw_text
from tests.support.scoreboard import BOLD


def rgb(colour):
    return np.array(list(bytes.fromhex(colour[1:])), int)


def printed(reader, ink, ground, **style):
    """Give a BGR picture of a line in these RGB colours, and the polygon that the reader finds for it."""
    cover = draw_text("Platform 9 departures", ink=255, paper=0, **style)
    picture = (ground + (np.subtract(ink, ground)) * cover[..., None] / 255)[..., ::-1].astype(np.uint8)
    return picture, reader.read(255 - cover).lines[0].polygon


@pytest.mark.parametrize(
    ("ink", "ground", "style"),
    [
        ((20, 20, 20), (240, 235, 220), {}),
        ((255, 220, 0), (10, 40, 130), {"font": BOLD}),
        ((200, 30, 30), (30, 125, 60), {"angle": 25}),  # equally bright
        ((255, 255, 255), (190, 20, 40), {"font": BOLD, "size_px": 90}),
        ((0, 0, 0), (255, 255, 255), {"size_px": 18}),
    ],
)
def test_ink_ground_and_weight_are_those_that_were_drawn(reader, ink, ground, style):
    found = measure_paint(*printed(reader, ink, ground, **style))
    assert np.abs(rgb(found.ink) - ink).max() < 30
    assert all(np.abs(rgb(colour) - ground).max() < 6 for colour in found.ground)
    assert found.bold == (style.get("font", SANS) == BOLD)


def test_the_ground_follows_a_shadow_along_the_line(reader):
    picture, polygon = printed(reader, (20, 20, 20), (240, 240, 240))
    shaded = cv2.cvtColor(
        (picture * np.linspace(1, 0.5, picture.shape[1])[:, None]).astype(np.uint8), cv2.COLOR_BGR2GRAY
    )
    levels = [rgb(colour)[0] for colour in measure_paint(shaded, polygon).ground]
    assert levels == sorted(levels, reverse=True) and levels[0] > 210 and levels[-1] < 150


@pytest.mark.parametrize("polygon", [[(5, 5)] * 4, [(-900, -50), (-100, -50), (-100, -9), (-900, -9)]])
def test_a_polygon_with_nothing_in_it_still_gets_legible_colours(polygon):
    found = measure_paint(np.full((60, 80), 200, np.uint8), polygon)
    assert (found.ink, set(found.ground)) == ("#000000", {"#c8c8c8"})


def test_a_page_of_lines_is_measured_once_and_then_a_few_at_a_time(monkeypatch):
    measured, frame, painter = [], np.zeros((9, 9), np.uint8), Painter()
    monkeypatch.setattr(
        paint, "measure_paint", lambda _, polygon: measured.append(polygon) or paint.Paint("", (), True)
    )
    lines = [TrackedLine(number, "x", 1.0, ((number, 0),) * 4) for number in range(20)]
    counts = []
    for time_s in (0, 0.1, 1, 1.1, 1.2, 1.3):
        assert all("ink" in line for line in painter.describe(lines, frame, time_s))
        counts.append(len(measured))
    assert counts == [20, 20, 28, 36, 40, 40]
