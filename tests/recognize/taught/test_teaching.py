import json
from dataclasses import replace

import numpy as np
import pytest

from edge_ocr import InputError, Reader, SettingsError
from edge_ocr.common.face_file import EXAMPLES, read_face, write_face
from edge_ocr.recognize.taught import teaching
from edge_ocr.recognize.taught.face import TaughtFace, load_taught_face, save_taught_face
from edge_ocr.recognize.taught.training import make_example
from tests.support.odd_digits import odd_display

UNSEEN = ["74509", "96341", "20486"]


@pytest.fixture(scope="module")
def reader():
    return Reader()


def example(reader, shown, typed=None, seed=0):
    picture = odd_display(shown, seed=seed)
    return make_example(reader.teachable_network(), picture, reader.find_lines(picture), typed or shown, f"{seed}")


@pytest.fixture(scope="module")
def face(reader):
    examples = [example(reader, text, seed=seed) for seed, text in enumerate(["10432", "54784", "46914"])]
    return teaching.fit_face(reader.teachable_network(), examples)


@pytest.fixture
def path(face, tmp_path):
    save_taught_face(face, tmp_path / "my.face")
    return tmp_path / "my.face"


def read(reader):
    return [reader.read(odd_display(text, size_px=38, seed=9)).text for text in UNSEEN]


def test_three_examples_teach_an_odd_digit_and_leave_the_first_reader_alone(reader, path):
    taught = reader.variant(face=path)
    assert read(taught) == read(Reader(face=path, engine="neural")) == read(taught.variant(preset="counter")) == UNSEEN
    assert not set(read(reader) + read(taught.variant(face=None))) & set(UNSEEN)
    assert taught.teachable_network() is reader.teachable_network()


def test_words_are_still_read_and_placed(reader, path):
    picture = odd_display("Error 27")
    (taught,), (untaught,) = reader.variant(face=path).read(picture).lines, reader.read(picture).lines
    assert taught.text == "Error 27" and np.abs(np.subtract(taught.polygon, untaught.polygon)).max() < 15


def test_weights_are_reused_for_their_own_network_and_fitted_afresh_for_another(reader, face, path):
    save_taught_face(replace(face, weights=0 * face.weights), path)
    assert read(reader.variant(face=path)) != UNSEEN
    save_taught_face(replace(face, network_digest="another", weights=0 * face.weights), path)
    assert read(reader.variant(face=path)) == UNSEEN


def test_one_correction_is_enough_for_its_own_display(reader, tmp_path):
    face = teaching.with_example(reader.teachable_network(), TaughtFace(), example(reader, "54714"))[0]
    save_taught_face(face, tmp_path / "one.face")
    assert reader.variant(face=tmp_path / "one.face").read(odd_display("54714", seed=3)).text == "54714"


def test_a_correction_that_harms_the_stored_examples_is_refused(reader):
    network = reader.teachable_network()
    face, reading = teaching.with_example(network, TaughtFace(), example(reader, "10432"))
    assert reading == "10432"
    with pytest.raises(InputError, match="the example '10432' would be read as"):
        teaching.with_example(network, face, replace(example(reader, "10432", "10732"), source="later"))


def test_correcting_a_picture_again_replaces_its_text(reader):
    network = reader.teachable_network()
    face = teaching.with_example(network, TaughtFace(), example(reader, "10432", "10732"))[0]
    assert [one.text for one in teaching.with_example(network, face, example(reader, "10432"))[0].examples] == ["10432"]


@pytest.mark.parametrize(
    ("typed", "cause"), [("999888", "does not fit"), ("1漢", "no character"), ("1" * 101, "1 to 100")]
)
def test_a_text_that_cannot_be_the_pictures_is_refused(reader, typed, cause):
    with pytest.raises(InputError, match=cause):
        example(reader, "10532", typed)


def test_a_face_without_templates_or_a_teachable_network_says_so(reader, path):
    with pytest.raises(InputError, match="no templates"):
        Reader(face=path, engine="glyph")
    with pytest.raises(SettingsError, match="second reader"):
        Reader(face=path, second_reader=path.parent)


@pytest.mark.parametrize(
    "name", ["text", "jpeg_bytes", "points", "height_px", "weight", "shape", "template_bytes", "examples"]
)
def test_a_damaged_header_is_refused(path, name):
    line, _, rest = read_face(path)[0].partition(b"\n")
    for value in (None, "\0", -9, 1e400, 10**30, [[1]], [[0, 0], [float("nan"), 1]], [7, 7]):
        header = json.loads(line)
        (header if name in header else header["examples"][0])[name] = value
        write_face(path, EXAMPLES, json.dumps(header).encode() + b"\n" + rest)
        with pytest.raises(InputError, match=r"my\.face: damaged face"):
            load_taught_face(path)
