"""`Reader` end to end, on drawn pictures and the shipped weights."""

import doctest
import inspect
import os
import subprocess
import sys

import cv2
import numpy as np
import pytest
from PIL import Image

import edge_ocr
from edge_ocr.common.ridge import Ridge
from edge_ocr.recognize.best_path import best_path
from edge_ocr.recognize.neural.network import Network
from tests.support.drawing import draw_text, encoded

LINES = ["Parcels leave the depot at 17:45", "Reference 6209 is ready", "Thank you for waiting"]
TEXT = "\n".join(LINES)


def test_reads_every_kind_of_argument(reader, tmp_path):
    grey = draw_text(LINES)
    path = tmp_path / "note.png"
    path.write_bytes(encoded(grey))
    for picture in (
        grey,
        cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR),
        encoded(grey),
        Image.fromarray(grey),
        path,
        str(path),
    ):
        assert reader.read(picture).text == TEXT


@pytest.mark.parametrize("angle", [7, 40, 90, 135, 180, 250, 270])
def test_reads_at_any_angle(reader, angle):
    assert reader.read(draw_text(LINES, angle=angle)).text == TEXT


@pytest.mark.parametrize("size_px", [13, 24, 70, 160])
def test_reads_at_any_size(reader, size_px):
    assert reader.read(draw_text(LINES, size_px=size_px)).text == TEXT


def test_reads_light_on_dark_under_side_light(reader):
    picture = draw_text(LINES, ink=240, paper=40)
    assert reader.read((picture * np.linspace(0.25, 1, picture.shape[1])).astype(np.uint8)).text == TEXT


def test_reads_text_that_differs_from_its_ground_in_hue_alone(reader):
    ink = draw_text(LINES, ink=255, paper=0)[..., None] / 255
    picture = (ink * (0, 0, 255) + (1 - ink) * (0, 130, 0)).astype(np.uint8)
    assert np.ptp(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)) <= 2
    assert reader.read(picture).text == TEXT


def test_follows_curved_lines(reader):
    flat = draw_text(LINES, origin=(40, 70))
    y, x = np.indices(flat.shape, np.float32)
    bent = cv2.remap(flat, x, y + 35 * np.sin(x / 170), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    page = reader.read(bent)
    assert page.text == TEXT
    assert len(page.lines[0].polygon) > 4


def test_reads_columns_one_after_the_other(reader):
    left = ["The first column starts here", "and carries on below that", "until it reaches the bottom"]
    right = ["Then the second one begins", "with more words to be read", "before the page is finished"]
    columns = [draw_text(lines, size_px=24, shape=(170, 440)) for lines in (left, right)]
    assert reader.read(np.hstack(columns)).text.splitlines() == left + right


@pytest.mark.parametrize(("scale", "suffix"), [(1, ".png"), (8, ".jpg")])
def test_polygons_are_in_the_pixels_of_the_picture_given(reader, scale, suffix):
    picture = draw_text(["Platform"], size_px=30 * scale, shape=(480 * scale, 640 * scale), origin=(300 * scale,) * 2)
    rows, columns = np.nonzero(picture < 128)
    page = reader.read(encoded(picture, suffix))
    assert (page.height, page.width) == picture.shape
    corners = np.array(page.lines[0].words[0].polygon)
    assert np.abs(corners[0] - (columns.min(), rows.min())).max() < 11 * scale
    assert np.abs(corners[2] - (columns.max(), rows.max())).max() < 11 * scale


def test_a_large_photo_of_tiny_text_is_decoded_again_at_full_size(reader):
    picture = draw_text(LINES, size_px=15, shape=(2200, 3000), origin=(900, 700))
    assert reader.read(encoded(picture, ".jpg")).text == TEXT


def test_reads_faint_digits_in_a_dark_window(reader):
    picture = np.full((480, 860), 215, np.uint8)
    window = draw_text(["4082.75"], size_px=110, shape=(130, 520), origin=(30, 0), ink=18, paper=38)
    window[:, 200:330] += 25  # a reflection
    picture[150:280, 170:690] = window
    assert reader.read(picture).text == "4082.75"


def test_reads_condensed_print(reader):
    lines = ["FILLING STATION 114", "Little bills fill the till"]
    assert reader.read(cv2.resize(draw_text(lines, size_px=40), None, fx=0.55, fy=1)).text.splitlines() == lines


def test_reads_russian_beside_english():
    lines = ["Касса работает до вечера", "Open every morning"]
    assert edge_ocr.Reader(languages=("ru", "en")).read(draw_text(lines)).text.splitlines() == lines


def test_reads_western_european_letters():
    lines = ["Größe und Länge prüfen", "Le café coûte 3,50 €"]
    assert edge_ocr.Reader(languages=("de", "fr")).read(draw_text(lines)).text.splitlines() == lines


@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (900, 1), (3, 40_000), (31, 33), (480, 640)])
def test_a_picture_without_text_gives_an_empty_page(reader, shape):
    noise = np.random.default_rng(0).normal(150, 6, (*shape, 3)).astype(np.uint8)
    page = reader.read(noise)
    assert (page.text, page.lines) == ("", ())


def test_threads_do_not_change_the_result(reader):
    picture = draw_text([" ".join(LINES)] * 30, size_px=18)
    page = reader.read(picture)
    assert len(page.lines) == 30
    assert edge_ocr.Reader(threads=2).read(picture) == page


def test_confidence_falls_with_legibility(reader):
    sharp = draw_text(["Ref 80638-5XK"])
    blurred = reader.read(cv2.GaussianBlur(sharp, (0, 0), 4)).lines
    assert 1 >= reader.read(sharp).lines[0].confidence > max([0.5, *(line.confidence for line in blurred)])


def test_a_variant_has_its_own_constraints(reader):
    picture = draw_text(LINES)
    assert reader.variant(pattern=r"Reference \d+ is \w+").read(picture).text == LINES[1]
    assert reader.read(picture).text == TEXT


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"languages": ("xx",)}, "'xx'"),
        ({"languages": ()}, "languages"),
        ({"engine": "magic"}, "'magic'"),
        ({"threads": 0}, "threads"),
        ({"denoise": "lots"}, "'lots'"),
        ({"engine": "neural", "face": "a.face"}, "glyph"),
        ({"pattern": "(unclosed"}, "pattern"),
    ],
)
def test_a_wrong_argument_is_named(options, named):
    with pytest.raises(edge_ocr.SettingsError, match=named):
        edge_ocr.Reader(**options)


def test_the_default_path_is_light_and_turns_telemetry_off():
    program = (
        "import os, sys, numpy, edge_ocr; edge_ocr.Reader().read(numpy.zeros((99, 99), 'uint8'));"
        "print(os.environ['ORT_DISABLE_TELEMETRY'], {'numba', 'curvelets', 'scipy', 'torch'} & set(sys.modules))"
    )
    clean = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    assert subprocess.check_output([sys.executable, "-c", program], env=clean, text=True) == "1 set()\n"


def test_the_readers_help_names_every_argument_and_its_example_runs():
    help_text = inspect.getdoc(edge_ocr.Reader)
    assert [name for name in inspect.signature(edge_ocr.Reader).parameters if f"\n{name} : " not in help_text] == []
    example = doctest.DocTestParser().get_doctest(help_text, {"Reader": edge_ocr.Reader}, "Reader", None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed


def test_a_preset_marks_a_failed_code_on_the_page_and_refuses_it_to_the_stream():
    reader = edge_ocr.Reader(preset="container")
    picture = draw_text(["Box CSQU 305438 3 full", "Gate closed", "Box CSQU 305438 4 empty"])
    assert [(line.text, line.valid) for line in reader.read(picture).lines] == [
        ("CSQU3054383", True),
        ("CSQU3054384", False),
    ]
    results = reader.read_lines(picture, sorted(reader.find_lines(picture), key=lambda ridge: ridge.centre[1]))
    assert [(bool(result.line), bool(result.refusal)) for result in results] == [
        (True, False),
        (False, True),
        (True, True),
    ]


def test_the_raw_scores_of_a_line_ignore_the_readers_constraints(reader):
    picture = draw_text(["Gate 4725"])
    (scores,) = reader.variant(charset="0-9").score_lines(picture, reader.find_lines(picture))
    assert best_path(scores.probabilities).text(scores.classes) == "Gate 4725"


def test_reads_text_in_hue_alone_beside_white_text(reader):
    white, red = (
        draw_text(lines, shape=(170, 420), ink=255, paper=0)[..., None] / 255
        for lines in (["Door 4"], ["", "Keep shut"])
    )
    picture = (white * 255 + red * (0, 0, 255) + (1 - white - red) * (0, 130, 0)).astype(np.uint8)
    assert reader.read(picture).text == "Door 4\nKeep shut"


def test_a_mirrored_picture_is_read_and_its_words_are_outlined_where_they_lie(reader):
    picture = draw_text(LINES)
    plain, mirrored = reader.read(picture), reader.read(picture[:, ::-1].copy())
    assert mirrored.text == TEXT
    expected = np.array(plain.lines[0].words[0].polygon) * (-1, 1) + (picture.shape[1], 0)
    assert np.abs(mirrored.lines[0].words[0].polygon - expected).max() < 10


@pytest.mark.parametrize("heading", [[], ["NOTICE"]])
def test_one_line_of_small_type_is_found_in_24_megapixels(reader, heading):
    picture = draw_text(LINES[1:2], size_px=20, shape=(4000, 6000), origin=(3100, 2500))
    picture[:600, :900] = draw_text(heading, size_px=100, shape=(600, 900), origin=(300, 300))
    assert reader.read(encoded(picture, ".jpg")).text.splitlines() == [*heading, LINES[1]]


@pytest.mark.parametrize("angle", [0, 180])
def test_the_back_of_a_sheet_that_shows_through_is_not_read(reader, angle):
    front = draw_text(["Paid in full today"], shape=(420, 640), angle=angle)
    back = draw_text(["", "", *LINES, *LINES], shape=(420, 640), ink=200, angle=angle)[:, ::-1]
    assert reader.read(np.minimum(front, cv2.blur(back, (3, 3)))).text == "Paid in full today"


@pytest.mark.parametrize("digits", ["998", "866", "6", "9", "1089", "606"])
def test_digits_that_could_be_upside_down_are_taken_for_upright(reader, digits):
    assert reader.read(draw_text([digits], size_px=48)).text == digits


@pytest.mark.parametrize("text", ["Platform 4", "74258", "74250", "-12.5 kg"])
def test_a_clear_line_is_read_at_most_three_times_and_is_sure(reader, text, monkeypatch):
    strips, run_row = [], Network._run_row
    monkeypatch.setattr(Network, "_run_row", lambda network, row: strips.extend(row) or run_row(network, row))
    (line,) = reader.read(draw_text([text], size_px=48)).lines
    assert (line.text, len(strips) <= 3, line.confidence > 0.8) == (text, True, True)


@pytest.mark.parametrize("on_page", [False, True])
@pytest.mark.parametrize("text", ["74258", "74250", "-12.5 kg"])
def test_a_sign_or_digit_beyond_a_numbers_ridge_is_read_whatever_surrounds_it(reader, text, on_page):
    picture = draw_text([text, *LINES * 3 * on_page], origin=(80, 30))
    whole, *others = sorted(reader.find_lines(picture), key=lambda ridge: ridge.centre[1])
    first_inked = np.flatnonzero(picture[30:75].min(axis=0) < 128)[0]
    start = (first_inked + (1.55 if text[0] == "7" else 1.15) * whole.height_px, whole.points[0][1])
    short = Ridge(np.array([start, whole.points[-1]], np.float32), whole.height_px, whole.score)
    assert reader.read_lines(picture, [short, *others])[0].line.text == text


def test_a_search_gives_what_finding_and_reading_do(reader):
    picture = draw_text(LINES)
    assert sorted(result.line.text for result in reader.search_lines(picture)) == sorted(LINES)
    assert reader.search_lines(picture[:0]) == reader.read_lines(picture, []) == []


@pytest.mark.parametrize("size_px", [24, 60, 200])
def test_a_crop_without_a_margin_is_read(reader, size_px):
    picture = draw_text(["PARCEL 6209"], size_px=size_px)
    rows, columns = np.nonzero(picture < 128)
    assert reader.read(picture[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]).text == "PARCEL 6209"


def test_words_far_apart_on_a_blank_page_are_placed_where_they_are(reader):
    places = {"North": (40, 30), "East": (820, 300), "South": (400, 650)}
    picture = np.min(
        [draw_text([word], size_px=20, shape=(730, 950), origin=at) for word, at in places.items()], axis=0
    )
    lines = reader.read(picture).lines
    assert [line.text for line in lines] == list(places)
    for line, origin in zip(lines, places.values(), strict=True):
        assert line.box[:2] == pytest.approx(origin, abs=8)
