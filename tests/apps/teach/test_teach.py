import cv2
import numpy as np
import pytest

import edge_ocr
from edge_ocr.cli import main
from tests.support.drawing import SANS, draw_text

ENDS = {"a": (0, 0, 1, 0), "b": (1, 0, 1, 1), "c": (1, 1, 1, 2), "d": (0, 2, 1, 2), "e": (0, 1, 0, 2)}
ENDS |= {"f": (0, 0, 0, 1), "g": (0, 1, 1, 1)}
LIT = "abcdef bc abdeg abcdg bcfg acdfg acdefg abc abcdefg abcdfg".split()
LABELS = "1023.45 678.901 24.6803 5791.38 90.2746 38517.2 460.958 7.31625 8294.07 153.864".split()


def display(text, height_px=48, angle=0, seed=0):
    """Slanted seven-segment digits, whose segments do not touch."""
    picture, left = np.full((300, 80 * len(text) + 200), 200, np.uint8), 100
    for char in text:
        if char == ".":
            cv2.circle(picture, (left - 16, 202), 6, 40, -1)
            continue
        for segment in LIT[int(char)]:
            one, other = np.reshape(ENDS[segment], (2, 2)) * 50 + (left, 100)
            inset = np.sign(other - one) * 9
            cv2.line(picture, (one + inset).tolist(), (other - inset).tolist(), 40, 9)
        left += 82
    rows, columns = picture.shape
    matrix = cv2.getRotationMatrix2D((columns / 2, 150), angle, 1) @ [[1, -0.15, 22], [0, 1, 0], [0, 0, 1]]
    picture = cv2.warpAffine(picture, matrix, (columns, rows), borderValue=200)
    picture = cv2.resize(picture, None, fx=height_px / 110, fy=height_px / 110, interpolation=cv2.INTER_AREA)
    return (picture + np.random.default_rng(seed).normal(0, 5, picture.shape)).clip(0, 255).astype(np.uint8)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "shots").mkdir()
    for index, text in enumerate(LABELS):
        cv2.imwrite(str(tmp_path / f"shots/{index}.png"), display(text, seed=index))
        (tmp_path / f"shots/{index}.txt").write_text(text)
    return tmp_path / "shots"


@pytest.fixture
def teach(tmp_path, capsys):
    def run(*arguments):
        return main(["teach", "-o", str(tmp_path / "my.face"), *map(str, arguments)]), capsys.readouterr().err

    return run


def assert_reads_displays(face):
    reader = edge_ocr.Reader(face=face)
    for text, height_px, angle in [("905.174", 30, 5), ("3.8626", 80, -8), ("2110.47", 40, 0), ("88071", 55, 3)]:
        assert reader.read(display(text, height_px, angle)).text == text


def test_learns_a_display_from_ten_pictures(folder, teach, tmp_path):
    code, said = teach(folder)
    assert code == 0 and "learnt: .0123456789\n" in said and "not fit" not in said
    assert cv2.imread(str(tmp_path / "my.face.png")).std() > 10
    assert_reads_displays(tmp_path / "my.face")


def test_reads_a_tight_crop_and_a_dim_window(folder, teach, tmp_path):
    teach(folder)
    reader, crop = edge_ocr.Reader(face=tmp_path / "my.face"), display("50.28", 110)[88:216, 70:-130]
    assert reader.read(crop).text == "50.28"
    assert reader.read(np.pad(np.pad(crop // 4, 30, constant_values=50), 100, constant_values=220)).text == "50.28"


def test_labels_that_do_not_fit_are_named_and_left_out(folder, teach, tmp_path):
    (folder / "1.txt").write_text("678.941")
    (folder / "4.txt").write_text("90.274")
    (folder / "6.txt").write_text("460.9581")
    (folder / "broken.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    cv2.imwrite(str(folder / "blank.png"), np.full((80, 200), 200, np.uint8))
    (folder / "labels.csv").write_text("broken.png,12\nblank.png,34\n")
    code, said = teach(folder)
    named = {line.split(": ")[1].rpartition("/")[2] for line in said.splitlines() if line.startswith("edge-ocr: ")}
    assert code == 0 and named == {"1.png", "4.png", "6.png", "broken.png", "blank.png"}
    assert "character 6 looks like '0', not '4'" in said
    assert_reads_displays(tmp_path / "my.face")


def test_labels_of_other_pictures_teach_nothing(folder, teach, tmp_path):
    for index, text in enumerate(LABELS[::-1]):
        (folder / f"{index}.txt").write_text(text)
    code, said = teach(folder)
    assert code == 1 and "of 10 labelled lines fit" in said and not (tmp_path / "my.face").exists()


def test_learns_unknown_letters_and_spaces_from_among_other_lines(teach, tmp_path):
    (tmp_path / "shots").mkdir()
    for index, text in enumerate(["ΔΣΩ ΨΞ12", "Ω2Ψ Δ1ΞΣ", "ΞΔ Σ1ΩΨ2", "2ΣΨΩ Ξ1Δ"]):
        cv2.imwrite(str(tmp_path / f"shots/{index}.png"), draw_text(["Serial number of this unit", text]))
        (tmp_path / f"shots/{index}.txt").write_text(text, encoding="utf-8")
    assert teach(tmp_path / "shots")[0] == 0
    assert edge_ocr.Reader(face=tmp_path / "my.face").read(draw_text("Ψ1Ω ΣΔΞ2", size_px=50)).text == "Ψ1Ω ΣΔΞ2"


def test_learns_from_a_font(teach, tmp_path):
    font, chars = SANS.replace("Sans", "Serif-Bold"), "ΔΣΩΨЖЯ§0123456789"
    code, said = teach("--font", font, "--chars", chars + "漢")
    assert code == 0 and "the font has no 漢" in said
    reader, random = edge_ocr.Reader(face=tmp_path / "my.face"), np.random.default_rng(0)
    for size_px, angle in [(26, 0), (40, 10), (70, -6)]:
        text = "".join(random.permutation(list(chars)))
        assert reader.read(draw_text(text, font=font, size_px=size_px, angle=angle)).text == text


def test_says_what_it_confuses_and_repeats_itself(teach, tmp_path):
    said = teach("--font", SANS, "--chars", "AА7")[1]
    first = (tmp_path / "my.face").read_bytes()
    confused = said.partition("confused: ")[2].splitlines()[0]
    assert ("A as А" in confused or "А as A" in confused) and "7 as" not in confused
    teach("--font", SANS, "--chars", "AА7")
    assert (tmp_path / "my.face").read_bytes() == first


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ([], 2, "either a folder"),
        ([".", "--font", SANS], 2, "either a folder"),
        ([".", "--chars", "12"], 2, "--chars needs --font"),
        (["--font", SANS, "--chars", " "], 2, "from 1 to 500"),
        (["--font", "absent.ttf", "--sheet", "absent.ttf"], 2, "different files"),
        (["--font", SANS, "--chars", "漢"], 1, "none of the characters"),
        (["--font", __file__], 1, "not a TrueType"),
        (["--font", "absent.ttf"], 1, "absent.ttf: No such file"),
        (["absent"], 1, "absent: No such file"),
    ],
)
def test_a_wrong_call_gets_one_line(teach, arguments, code, cause):
    result, said = teach(*arguments)
    assert result == code and cause in said and said.count("\n") == 1


def test_a_face_from_pictures_serves_both_engines(folder, teach, tmp_path):
    assert "10 examples" in teach(folder)[1]
    assert edge_ocr.Reader(face=tmp_path / "my.face").settings.chosen_engine == "neural"
    assert edge_ocr.Reader(face=tmp_path / "my.face", engine="glyph").read(display("905.174")).text == "905.174"


@pytest.mark.parametrize("engine", ["neural", "glyph"])
def test_one_engine_can_be_taught_alone(folder, teach, tmp_path, engine):
    assert teach(folder, "--engine", engine)[0] == 0 and (tmp_path / "my.face.png").exists() == (engine == "glyph")
    assert edge_ocr.Reader(face=tmp_path / "my.face").settings.chosen_engine == engine
