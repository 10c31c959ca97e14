import json
import pickle
import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest

import edge_ocr
from edge_ocr.common.errors import InputError
from edge_ocr.recognize.glyph.face import load_face, save_face
from edge_ocr.recognize.glyph.teach.from_font import training_set_from_font
from edge_ocr.recognize.glyph.teach.training_set import fit_templates
from tests.support.drawing import SANS, draw_text

MAGIC = b"edge-ocr face\n"
BODY = len(MAGIC) + 12


@pytest.fixture(scope="module")
def face():
    return fit_templates(training_set_from_font(SANS, "147", print))


@pytest.fixture(scope="module")
def whole(face, tmp_path_factory):
    path = tmp_path_factory.mktemp("face") / "whole.face"
    save_face(face, path)
    return path.read_bytes()


def packed(content, version=1):
    payload = zlib.compress(content, 1)
    return MAGIC + struct.pack("<III", version, len(payload), zlib.crc32(payload)) + payload


def refusal(tmp_path, data):
    (tmp_path / "bad.face").write_bytes(data)
    with pytest.raises(InputError, match=r"bad\.face: ") as caught:
        load_face(tmp_path / "bad.face")
    return str(caught.value)


def test_a_face_survives_its_file(face, whole, tmp_path):
    (tmp_path / "a.face").write_bytes(whole)
    again = load_face(tmp_path / "a.face")
    assert (again.classes, again.slant, again.space) == (face.classes, face.slant, face.space)
    assert (again.labels == face.labels).all() and (again.groups == face.groups).all()
    assert np.abs(again.windows.astype(int) - face.windows).max() <= 8
    assert np.abs(again.centres - face.centres).max() <= 1 / 16


def test_each_kind_of_damage_is_named(whole, tmp_path):
    assert "empty" in refusal(tmp_path, b"")
    assert "not a face" in refusal(tmp_path, pickle.dumps({"classes": "147"}))
    assert "longer" in refusal(tmp_path, whole + b"\n")
    assert "version 3" in refusal(tmp_path, packed(b"", version=3))
    with pytest.raises(InputError, match="No such file"):
        edge_ocr.Reader(face=tmp_path / "absent.face")


def test_any_cut_or_changed_byte_is_refused(whole, tmp_path):
    random = np.random.default_rng(0)
    for at in [*range(1, BODY + 2), *random.integers(BODY, len(whole), 100).tolist()]:
        assert ("cut short" if at >= len(MAGIC) else "not a face") in refusal(tmp_path, whole[:at])
        message = refusal(tmp_path, whole[:at] + bytes([whole[at] ^ 1 << random.integers(8)]) + whole[at + 1 :])
        assert at < BODY or "checksum" in message


@pytest.mark.parametrize("name", ["classes", "shape", "slant", "space"])
@pytest.mark.parametrize("value", [None, [], "x", -9, 1e400, [[1]], [10**30, 80], ["a", "a", "b"]])
def test_a_wrong_header_is_refused(whole, tmp_path, name, value):
    line, _, arrays = zlib.decompress(whole[BODY:]).partition(b"\n")
    header = json.dumps(json.loads(line) | {name: value}).encode()
    assert "damaged face" in refusal(tmp_path, packed(header + b"\n" + arrays))


def test_arrays_that_would_mislead_the_kernels_are_refused(face, tmp_path):
    for change in ({"labels": face.labels[::-1]}, {"labels": 2 * face.labels}, {"axes": face.axes * np.nan}):
        save_face(replace(face, **change), tmp_path / "odd.face")
        assert "damaged face" in refusal(tmp_path, (tmp_path / "odd.face").read_bytes())


def test_whatever_passes_the_checks_can_be_read_with(whole, tmp_path):
    random, content, picture, opened = np.random.default_rng(0), zlib.decompress(whole[BODY:]), draw_text("741"), 0
    for _ in range(25):
        changed = np.frombuffer(content, np.uint8).copy()
        changed[random.integers(content.index(b"\n") + 121, 47_000, 200)] = random.integers(0, 256, 200)
        (tmp_path / "odd.face").write_bytes(packed(changed.tobytes()))
        try:
            reader = edge_ocr.Reader(face=tmp_path / "odd.face")
        except InputError:
            continue
        assert set(reader.read(picture).text) <= set("147 ")
        opened += 1
    assert opened
