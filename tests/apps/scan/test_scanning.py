"""Turning one photo into a flat, clean page."""

import cv2
import numpy as np
import pytest

from edge_ocr.apps.scan.corners import find_corners
from edge_ocr.apps.scan.render import Capture, render_capture
from edge_ocr.common.errors import InputError
from edge_ocr.settings.scan import ScanSettings
from tests.support.drawing import draw_text
from tests.support.paperwork import (
    FIRST,
    SECOND,
    SHEET,
    SKIN,
    photo,
    sheet,
    with_hand,
)
from tools.benchmarks.scan_losses import compare, find_losses

ONE = photo(sheet(FIRST), shape=(720, 720), distance=760)


def scanned(reader, pixels, corners=None, rotation=0, **settings):
    return render_capture(reader, Capture(pixels, corners, rotation), ScanSettings(**settings))


def layout(page):
    """The middle of every word, in widths of the page."""
    return np.array([np.mean(word.polygon, axis=0) for line in page.lines for word in line.words]) / page.width


@pytest.mark.parametrize(
    "pose",
    [{"pitch": 22, "roll": 8, "shade": 0.55}, {"roll": 172, "pitch": -12}, {"roll": 95, "bend": 70, "pitch": 15}],
)
def test_a_photo_becomes_the_flat_upright_evenly_lit_sheet(reader, pose):
    (scan,) = scanned(reader, photo(sheet(FIRST), **pose))
    assert scan.text.text.splitlines() == FIRST
    assert scan.text.height / scan.text.width == pytest.approx(SHEET[0] / SHEET[1], rel=0.05)
    # Read afresh, the picture must have each word where the sheet had it, and where the text layer says.
    seen = layout(reader.read(scan.pixels))
    assert np.abs(seen - layout(reader.read(sheet(FIRST)))).max() < 0.025
    assert np.abs(seen - layout(scan.text)).max() < 0.015
    assert scan.pixels[int(0.65 * scan.text.height) :].min() > 240


def test_the_back_of_a_sheet_that_shows_through_is_neither_read_nor_taken_to_say_which_way_is_up(reader):
    back = cv2.GaussianBlur(cv2.flip(sheet(SECOND), 1), (0, 0), 1.2)
    (scan,) = scanned(reader, (sheet(FIRST[1:2]) * (0.88 + 0.1 * back / 255)).astype(np.uint8))
    assert scan.text.text == FIRST[1] and scan.text.lines[0].box[1] < scan.text.height / 2


def test_an_open_book_is_one_page_or_two(reader):
    spread = np.hstack([sheet(FIRST), sheet(SECOND)])
    fold = 1 - 0.3 * np.exp(-np.abs(np.arange(spread.shape[1]) - SHEET[1]) / 8)
    pixels = photo((spread * fold[:, None]).astype(np.uint8), shape=(800, 1280), bend=50, leaves=2, distance=1250)
    assert [scan.text.text.splitlines() for scan in scanned(reader, pixels, split=True)] == [FIRST, SECOND]
    (both,) = scanned(reader, pixels, mode="grey")
    assert both.text.text.splitlines() == FIRST + SECOND
    assert both.text.lines[-1].polygon[0][0] > both.text.width / 2


def test_a_picture_on_the_page_stays_and_a_thumb_goes(reader):
    paper = cv2.rectangle(sheet(FIRST), (60, 400), (300, 580), (160, 60, 30), cv2.FILLED)
    (scan,) = scanned(reader, with_hand(photo(paper, shade=0.3), (600, 700)))
    small = cv2.resize(scan.pixels, SHEET[::-1], interpolation=cv2.INTER_AREA)
    assert small[490, 180, 0] > 120 > small[490, 180, 2]
    assert small[400:, 330:].min() > 230


def on_sheet(scan):
    return cv2.resize(scan.pixels, SHEET[::-1], interpolation=cv2.INTER_AREA)


def test_print_that_was_not_read_stays_beside_a_thumb(reader):
    paper = sheet(FIRST)
    paper[497:501, 250:390:6] = paper[497:501, 251:390:6] = paper[497:501, 252:390:6] = 30  # dots, just above its tip
    clear = photo(paper, shade=0.3)
    scans = (scanned(reader, pixels)[0] for pixels in (clear, with_hand(clear, (480, 684))))
    ink, ink_by_thumb = ((255 - on_sheet(scan)[480:520, 240:400]).mean() for scan in scans)
    assert ink_by_thumb == pytest.approx(ink, rel=0.2) and ink > 0


def test_a_picture_too_soft_to_have_edges_keeps_its_colour(reader):
    spot = cv2.GaussianBlur(cv2.circle(np.zeros(SHEET, np.float32), (280, 480), 45, 1, cv2.FILLED), (0, 0), 18)
    paper = (sheet(FIRST) * (1 - spot[..., None] * (0.35, 0.25, 0.05))).astype(np.uint8)
    (scan,) = scanned(reader, photo(paper, roll=4, shade=0.3))
    assert np.ptp(on_sheet(scan)[480, 280]) > 50


def test_a_stain_is_evened_out_and_the_words_on_it_stay(reader):
    paper = sheet(FIRST)
    paper[130:, :130] = paper[130:, :130] * (0.5, 0.68, 0.9)
    (scan,) = scanned(reader, photo(paper, roll=3, shade=0.2))
    assert reader.read(scan.pixels).text.splitlines() == FIRST
    assert on_sheet(scan)[420:620, 15:110].min() > 230


def test_a_desk_of_nearly_the_papers_tone_is_cut_off_though_the_edge_has_a_gap(reader):
    desk = np.linspace(170, 90, 900)[:, None, None].repeat(900, 1).repeat(3, 2).astype(np.uint8)
    desk[130:770, 170:730] = sheet(FIRST) * 0.9
    desk[200:240, 720:800] = np.linspace(desk[220, 720], desk[220, 810], 80)  # a glint where the edge fades
    (scan,) = scanned(reader, desk)
    assert scan.text.height / scan.text.width == pytest.approx(SHEET[0] / SHEET[1], rel=0.05)


@pytest.mark.parametrize("area", [np.s_[420:600, 380:], np.s_[480:, :]], ids=["one side", "three sides"])
@pytest.mark.parametrize("colour", [(160, 60, 30), SKIN], ids=["blue", "skin"])
def test_a_picture_that_runs_off_the_paper_stays(reader, area, colour):
    paper = sheet(FIRST)
    paper[area] = colour
    (scan,) = scanned(reader, photo(paper, roll=4, shade=0.2))
    assert scan.text.height / scan.text.width == pytest.approx(SHEET[0] / SHEET[1], rel=0.05)
    assert np.ptp(on_sheet(scan)[540, 470]) > 60


def portrait(rows=150, columns=120):
    """A face with dark hair, on a pale blue ground."""
    picture = np.full((rows, columns, 3), (235, 215, 200), np.uint8)
    cv2.ellipse(picture, (columns // 2, rows // 2), (48, 62), 0, 0, 360, (30, 40, 60), cv2.FILLED)
    cv2.ellipse(picture, (columns // 2, rows // 2 + 16), (38, 58), 0, 0, 360, (150, 185, 235), cv2.FILLED)
    return cv2.GaussianBlur(picture, (0, 0), 1.5)


def marked(kind):
    """A sheet with a mark that the clean-up might take for a finger, the desk or a shadow."""
    paper = sheet(FIRST)
    if kind == "portrait in the corner":
        paper[-153:-3, -123:-3] = portrait()
    elif kind == "round patch of skin colour":
        cv2.circle(paper, (535, 520), 60, SKIN, cv2.FILLED)
    elif kind == "red arrows":
        for row in range(450, 530, 20):
            cv2.arrowedLine(paper, (559, row), (480, row), (30, 30, 220), 9)
    elif kind == "bar code":
        paper[-70:, 60:300] = np.random.default_rng(0).choice([20, 255], 80).repeat(3)[:, None]
    elif kind == "soft highlighter":
        spot = cv2.GaussianBlur(cv2.rectangle(np.zeros(SHEET, np.float32), (150, 150), (400, 230), 1, -1), (0, 0), 14)
        paper = (paper * (1 - spot[..., None] * (0.45, 0.03, 0))).astype(np.uint8)
    return paper


@pytest.mark.parametrize("distance", [900, 690], ids=["on a desk", "filling the photo"])
@pytest.mark.parametrize(
    "kind", ["portrait in the corner", "round patch of skin colour", "red arrows", "bar code", "soft highlighter"]
)
def test_the_clean_up_removes_no_mark_from_the_paper(reader, kind, distance):
    pixels = photo(marked(kind), shape=(760, 660), roll=0.8, shade=0.25, distance=distance * 0.85)
    (losses,) = find_losses(reader, pixels, reader.read(pixels))
    assert not losses.is_reported
    assert losses.flat.shape[0] / losses.flat.shape[1] == pytest.approx(SHEET[0] / SHEET[1], rel=0.05)


def test_a_portrait_in_the_corner_stays_on_a_desk_of_its_own_colour(reader):
    pixels = photo(marked("portrait in the corner"), roll=4, desk=(120, 155, 200))
    (losses,) = find_losses(reader, pixels, reader.read(pixels))
    assert not losses.is_reported


@pytest.mark.parametrize(("kind", "lost"), [("bar code", "ink"), ("soft highlighter", "colour")])
def test_the_benchmark_finds_a_mark_that_was_removed(kind, lost):
    assert getattr(compare(marked(kind), sheet(FIRST) + 20, []), lost).mean() > 0.005
    assert not compare(marked(kind), marked(kind), []).is_reported


def test_a_card_with_a_printed_ground_keeps_its_own_colours(reader):
    card = (sheet(FIRST) * (0.85, 0.75, 0.65)).astype(np.uint8)
    card[440:590, 60:180] = portrait()
    (scan,) = scanned(reader, photo(card, roll=4))
    for place in ((530, 120), (530, 400)):
        assert on_sheet(scan)[place] == pytest.approx(card[place], abs=6)


def slide():
    pixels = np.full((560, 700, 3), 255, np.uint8)
    pixels[20:420, 70:630] = 255 - sheet(FIRST)[:400]
    return pixels


def banded():
    pixels = sheet(FIRST)
    pixels[560:] = (90, 60, 20)
    return pixels


@pytest.mark.parametrize("turns", [0, 1])
@pytest.mark.parametrize("drawn", [slide, banded])
def test_a_picture_that_is_already_square_keeps_every_pixel(reader, drawn, turns):
    (scan,) = scanned(reader, np.ascontiguousarray(np.rot90(drawn(), turns)))
    assert np.array_equal(scan.pixels, drawn()) and scan.text.text.splitlines() == FIRST


def test_a_dark_cover_is_cut_out_in_its_own_colours(reader):
    cover = np.maximum(255 - sheet(FIRST), np.uint8([170, 90, 20]))
    (scan,) = scanned(reader, photo(cover, pitch=15, roll=5))
    assert scan.text.height / scan.text.width == pytest.approx(SHEET[0] / SHEET[1], rel=0.05)
    assert on_sheet(scan)[500, 280] == pytest.approx(cover[500, 280], abs=6)


def test_corners_that_were_found_or_dragged_give_the_page_turned_as_asked(reader):
    pixels = photo(sheet(FIRST), pitch=20, roll=10, shade=0.3)
    corners = find_corners(with_hand(pixels, (450, 700)))
    (scan,) = scanned(reader, pixels, corners)
    assert scan.text.text.splitlines() == FIRST
    assert np.abs(layout(scan.text) - layout(reader.read(sheet(FIRST)))).max() < 0.025
    (turned,) = scanned(reader, pixels, corners, 90)
    assert np.array_equal(turned.pixels, np.rot90(scan.pixels, -1)) and turned.text.text == scan.text.text
    x, y = scan.text.lines[0].polygon[0]
    assert turned.text.lines[0].polygon[0] == pytest.approx((scan.text.height - 1 - y, x), abs=0.2)


@pytest.mark.parametrize(
    "corners",
    [
        [(0, 0), (90, 90), (90, 0), (0, 90)],
        [(5, 5)] * 4,
        [(0, 0), (90, 0), (90, 90)],
        [(0, 0), (90, 0), (90, 90), (0,)],
        [(0, 0), (1e9, 0), (90, 90), (0, np.nan)],
    ],
)
def test_corners_that_enclose_no_page_are_refused(reader, corners):
    with pytest.raises(InputError, match="corners"):
        scanned(reader, ONE, corners)


def test_without_crop_the_desk_stays(reader):
    (scan,) = scanned(reader, ONE, crop=False)
    assert scan.pixels[20:40, 20:-20].max() < 128 and scan.text.text.splitlines() == FIRST


@pytest.mark.parametrize("shape", [(1, 1), (3, 900), (120, 90, 3)])
def test_a_picture_of_no_page_is_kept_as_it_is(reader, shape):
    (scan,) = scanned(reader, np.random.default_rng(0).integers(100, 140, shape, np.uint8))
    assert scan.pixels.size and not scan.text.lines


@pytest.mark.parametrize("is_original", [False, True])
def test_a_flat_scan_keeps_its_resolution_and_a_photo_does_not(reader, is_original):
    def dpi_of(pixels):
        return render_capture(reader, Capture(pixels, dpi=200, is_original=is_original), ScanSettings())[0].dpi

    assert (dpi_of(draw_text(FIRST, size_px=24, paper=255)), dpi_of(ONE)) == (200, None)


def test_a_skewed_flatbed_scan_is_straightened(reader):
    (page,) = scanned(reader, draw_text(FIRST, size_px=24, paper=255, angle=4))
    (left, top), (right, bottom) = max(page.text.lines, key=lambda line: len(line.text)).polygon[:2]
    assert page.text.text.splitlines() == FIRST and abs(bottom - top) < 0.02 * (right - left)
