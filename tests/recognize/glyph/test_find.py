import json

import cv2
import numpy as np
import pytest

from edge_ocr.cli import main
from tests.support.drawing import SANS, draw_text

pytest.importorskip("numba")

from edge_ocr.recognize.glyph import Locator
from tools.benchmarks.papers.denoising import spoilt
from tools.benchmarks.papers.nsdf import DISTORTIONS, draw_scene

LINES = ["Lot 4471 of 4477", "see lot 4417 or 4471"]


@pytest.fixture
def picture(tmp_path):
    cv2.imwrite(str(tmp_path / "label.png"), draw_text(LINES))
    return str(tmp_path / "label.png")


def find(capsys, *arguments):
    code = main(["find", *map(str, arguments)])
    out, err = capsys.readouterr()
    return code, out.splitlines(), err.splitlines()


def test_boxes_are_printed_for_the_text_and_not_for_its_near_misses(picture, capsys):
    code, rows, _ = find(capsys, "4471", picture)
    cells = sorted(row.split("\t") for row in rows)
    assert (code, [row[:2] for row in cells]) == (0, [[picture, "1"]] * 2)
    boxes = np.array([row[2:6] for row in cells], int)
    assert boxes == pytest.approx(np.array([(101, 35, 79, 26), (294, 83, 79, 26)]), abs=6)


def test_json_and_an_annotated_picture(picture, capsys, tmp_path):
    options = "--font", SANS, "--height", "20-28"
    _, (row,), _ = find(capsys, "Lot 4471", picture, "-f", "json", *options)
    assert [line["text"] for line in json.loads(row)["lines"]] == ["Lot 4471"]
    assert find(capsys, "see", picture, "-o", tmp_path / "out.png", *options)[0] == 0
    assert np.ptp(cv2.imread(str(tmp_path / "out.png")), axis=2).any()
    assert "already exists" in find(capsys, "see", picture, "-o", tmp_path / "out.png", *options)[2][0]


def test_nothing_found_is_a_success_and_a_bad_file_stops_no_other(picture, capsys):
    assert find(capsys, "XYZ", picture, "--font", SANS) == (0, [], [])
    code, rows, errors = find(capsys, "see", "missing.png", picture, "--font", SANS)
    assert (code, len(rows), len(errors)) == (1, 1, 1)
    assert "missing.png" in errors[0]


@pytest.mark.parametrize(
    ("text", "options", "code", "cause"),
    [
        (" ", [], 2, "from 1 to 40"),
        ("中", [], 2, "no shape"),
        ("a", ["--min-confidence", "nan"], 2, "from 0 to 1"),
        ("a", ["--font", __file__], 1, "font"),
        ("a", ["--face", __file__], 1, "not a face"),
    ],
)
def test_a_wrong_call_gets_one_line(picture, capsys, text, options, code, cause):
    found, _, (error,) = find(capsys, text, picture, *options)
    assert found == code
    assert cause in error


@pytest.mark.parametrize(("ink", "ground"), [(20, 235), (235, 20)])
def test_bold_text_on_a_tight_label_is_found_whatever_lies_around_it(ink, ground):
    bold = SANS.replace("Sans", "Sans-Bold")
    label = draw_text(["8806 BOM"], font=bold, ink=ink, paper=ground, origin=(6, 0))[:38]
    assert len(Locator.from_font("BOM", bold).locate(np.pad(label, 60, constant_values=ink))) == 1


def test_tilted_noisy_light_text_is_found():
    scene = spoilt(draw_text(LINES, ink=210, paper=50, angle=15), 15, 0.05)
    hits = Locator.from_font("4471", SANS).locate(scene)
    ways = [np.subtract(hit.polygon[1], hit.polygon[0]) for hit in hits]
    assert [np.degrees(np.arctan2(-y, x)) for x, y in ways] == pytest.approx([15, 15], abs=3)


@pytest.mark.parametrize("distortion", ["rotation to 20°", "shear to 0.6", "side light"])
def test_a_letter_is_not_found_inside_other_letters(distortion):
    scene, letters = draw_scene(DISTORTIONS[distortion], np.random.default_rng(7))
    hits = Locator.from_font("c", SANS).locate(scene, (28, 34))
    cells = [np.mean(hit.polygon, axis=0).astype(int) * len(letters) // len(scene) for hit in hits]
    assert [letters[row, column] for column, row in cells] == ["c", "c"]


@pytest.mark.parametrize("shape", [(1, 1), (12, 500), (500, 12), (40, 40)])
def test_odd_pictures_hold_nothing(shape):
    assert Locator.from_font("AB", SANS).locate(np.random.default_rng(0).integers(0, 256, shape, np.uint8)) == []
