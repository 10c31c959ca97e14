"""Ridges, strips and reading order, against answers known in advance."""

import cv2
import numpy as np
import pytest

from edge_ocr.common.ridge import Ridge
from edge_ocr.lines.order import reading_order
from edge_ocr.lines.scales import merge_scales
from edge_ocr.lines.strips import cut_strips
from edge_ocr.lines.trace import THRESHOLD, BandPixels, trace_ridges


def level(left, right, y, height_px=10.0, score=0.9):
    return Ridge(np.array([(left, y), (right, y)], np.float32), height_px, score)


def traced(band, height, scale=1):
    where = np.flatnonzero(band > THRESHOLD)
    heights, unknown = np.full(len(where), height, np.float32), np.zeros(len(where), np.complex64)
    return trace_ridges(BandPixels(where, band.take(where), heights, unknown), band.shape, scale)


def band_along(*curves, thickness=5):
    band = np.zeros((300, 400), np.float32)
    cv2.polylines(band, [np.rint(curve).astype(np.int32) for curve in curves], False, 0.95, thickness - 2)
    return band


@pytest.mark.parametrize("degrees", [0, 7, -35, 80])
def test_traces_a_straight_band_at_its_angle_and_scale(degrees):
    way = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    (ridge,) = traced(band_along([(200, 150) - 120 * way, (200, 150) + 120 * way]), 12.0, scale=2)
    assert ridge.direction == pytest.approx(way, abs=0.01)
    assert ridge.centre == pytest.approx((400.5, 300.5), abs=2)
    assert ridge.length_px == pytest.approx(488, abs=6)


@pytest.mark.parametrize("half_turn", [0.4, 1.0, 1.9])
def test_traces_an_arc(half_turn):
    turn = np.linspace(-half_turn, half_turn, 60)
    (ridge,) = traced(band_along(np.stack([200 + 110 * np.sin(turn), 150 - 110 * np.cos(turn)], 1)), 12.0)
    assert np.hypot(*(ridge.points - (200, 150)).T) == pytest.approx(110, abs=2.5)
    assert ridge.length_px == pytest.approx(220 * half_turn, abs=10)
    assert ridge.direction[0] > 0.99


def test_joins_words_but_not_cells():
    band = band_along([(20, 50), (100, 50)], [(113, 50), (200, 50)], [(250, 50), (300, 50)])
    assert [round(ridge.length_px, -1) for ridge in traced(band, 12.0)] == [180, 60]


def test_parts_two_lines_that_touch():
    band = band_along([(20, 50), (300, 50)], [(20, 62), (300, 62)])
    band[53:60, 100:110] = 0.55
    assert [round(float(ridge.centre[1])) for ridge in traced(band, 12.0)] == [50, 62]


@pytest.mark.parametrize("height_px", [8, 20, 90])
@pytest.mark.parametrize("points", [[(300, 200), (700, 500)], [(700, 200), (500, 380), (250, 450)]])
def test_a_strip_puts_a_mark_where_it_lies_along_the_ridge(points, height_px):
    ridge = Ridge(np.array(points, np.float32), height_px)
    (x, y), (down_x, down_y) = (values[0] for values in ridge.at(np.array([150.0])))
    rows, columns = np.indices((800, 1000))
    distance = np.hypot(columns - x - down_x * height_px / 4, rows - y - down_y * height_px / 4)
    (strip,) = cut_strips(
        (255 * np.exp(-((6 * distance / height_px) ** 2))).astype(np.uint8), [ridge], rows=24, capital_px=14
    )
    moments = cv2.moments(strip.pixels)
    assert strip.start_px + (moments["m10"] / moments["m00"] + 0.5) * strip.column_px == pytest.approx(150, abs=1.5)
    assert moments["m01"] / moments["m00"] == pytest.approx(11.5 + 14 / 4, abs=0.3)


def test_a_ridge_outside_the_picture_still_gives_a_strip():
    strips = cut_strips(np.full((50, 50), 7, np.uint8), [level(500, 600, -300)], rows=24, capital_px=14)
    assert (strips[0].pixels == 7).all()


def test_a_large_line_replaces_its_pieces_but_never_a_paragraph():
    whole, pieces = level(0, 600, 100, 90), [level(10, 120, 100, 60), level(300, 380, 95, 50)]
    assert merge_scales(pieces, [whole], 28) == [whole]
    paragraph = [level(0, 600, y) for y in (70, 90, 110, 130)]
    assert merge_scales(paragraph, [whole], 28) == paragraph


LAYOUTS = {
    "heading, two columns, footer": [
        level(100, 500, 0),
        *(level(0, 280, y) for y in range(40, 140, 20)),
        *(level(320, 600, y) for y in range(40, 140, 20)),
        level(0, 600, 170),
    ],
    "three columns": [level(x, x + 180, y) for x in (0, 210, 420) for y in range(0, 100, 20)],
    "a table beside a paragraph": [
        *(level(x, x + 40, y) for y in range(0, 170, 17) for x in (0, 70, 140)),
        *(level(220, 520, y) for y in range(0, 170, 21)),
    ],
    "long items and three figures each": [
        level(*ends, y) for y in range(0, 160, 20) for ends in ((0, 300), (330, 370), (400, 440), (470, 510))
    ],
    "items and prices": [level(*ends, y) for y in range(0, 120, 20) for ends in ((0, 200), (330, 370))],
}


@pytest.mark.parametrize("degrees", [0, 9, 90, 200])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_reading_order_holds_however_the_page_is_turned(layout, degrees):
    shuffle = np.random.default_rng(1).permutation(len(LAYOUTS[layout]))
    turn = cv2.getRotationMatrix2D((0, 0), degrees, 1)
    order = reading_order([LAYOUTS[layout][index].transformed(turn) for index in shuffle])
    assert shuffle[order].tolist() == sorted(shuffle)
