"""One document after another into a folder that another program watches."""

import ctypes
import errno
import os
import random
import struct
import unicodedata
from contextlib import closing

import cv2
import numpy as np
import pytest

from edge_ocr.apps.scan.documents import Documents, OtherDocumentError
from edge_ocr.apps.scan.folder import add_pdf, safe_name
from edge_ocr.apps.scan.render import Capture
from edge_ocr.apps.scan.review import Review
from edge_ocr.common.errors import Error
from edge_ocr.settings.scan import ScanSettings
from tests.support.paperwork import command, pdf_pages

BLANK = np.full((60, 80), 200, np.uint8)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("Договор  №5", "Договор №5.pdf"),
        ("../../etc/passwd", "etc-passwd.pdf"),
        ("._hidden.pdf", "_hidden.pdf"),
        ("a\\b:c\n\x00d\u202e.", "a-b-c d.pdf"),
        ("nul", "Scan nul.pdf"),
        ("photo.jpg", "photo.jpg.pdf"),
    ],
)
def test_a_typed_name_stays_recognisable(typed, name):
    assert safe_name(typed) == name


def test_any_text_names_a_new_visible_pdf_in_the_folder(tmp_path):
    rng, parts = random.Random(0), [*"./\\ -~\x00\n\x1b:*é\u0301\ud800\u202e", "..", ".pdf", "CON", "я" * 90, "😀" * 40]
    for count in range(1, 200):
        path = add_pdf(tmp_path, safe_name("".join(rng.choices(parts, k=rng.randrange(7)))), [b"%d" % count])
        assert path.parent == tmp_path and path.suffix == ".pdf" and path.name[0] not in ".- "
        assert not any(unicodedata.category(char).startswith("C") for char in path.name)
        assert len(os.listdir(tmp_path)) == count


@pytest.mark.parametrize("has_links", [True, False])
def test_a_watcher_hears_of_a_pdf_once_it_is_whole_and_no_file_is_replaced(tmp_path, monkeypatch, has_links):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    def chunks():
        yield b"first half, "
        assert {name for name in os.listdir(tmp_path) if not name.endswith(".part")} == {"a.pdf", "a (2).pdf"}
        yield b"second half"

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    (tmp_path / "a.pdf").write_text("older")
    (tmp_path / "a (2).pdf").symlink_to("nowhere")
    libc, closed_or_moved = ctypes.CDLL(None), 0x08 | 0x80  # the events that the consumer of paperless-ngx waits for
    with open(libc.inotify_init(), "rb", buffering=0) as events:
        libc.inotify_add_watch(events.fileno(), bytes(tmp_path), closed_or_moved)
        assert add_pdf(tmp_path, "a.pdf", chunks()).read_text() == "first half, second half"
        data, names = events.read(4096), []
    while data:
        length = struct.unpack_from("iIII", data)[3]
        names, data = [*names, data[16 : 16 + length].rstrip(b"\0").decode()], data[16 + length :]
    assert [name for name in names if not name.endswith(".part")] == ["a (3).pdf"]
    assert (tmp_path / "a.pdf").read_text() == "older" and len(os.listdir(tmp_path)) == 3


def test_a_save_that_fails_keeps_the_pages_and_one_that_is_repeated_makes_one_file(reader, tmp_path):
    def opened():
        review = Review(reader, ScanSettings(), tmp_path / "pages", print)
        return review, Documents(review, tmp_path / "inbox", None, print)

    review, documents = opened()
    with closing(review.store):
        review.put(Capture(BLANK))
        review.make_next()
        with pytest.raises(Error, match=r"Bill\.pdf: cannot write"):
            documents.save(first := documents.id, "Bill")
        (tmp_path / "inbox").mkdir()
        documents.save(first, "Bill")
        review.put(Capture(BLANK))
        review.make_next()
    review, documents = opened()
    with closing(review.store):
        documents.save(first, "Bill")
        with pytest.raises(OtherDocumentError):
            documents.check(first)
        assert len(review.store.entries) == 1
    assert os.listdir(tmp_path / "inbox") == ["Bill.pdf"] and pdf_pages(tmp_path / "inbox/Bill.pdf") == [""]


def test_without_the_page_each_run_adds_one_dated_pdf(capfd, tmp_path):
    cv2.imwrite(str(picture := tmp_path / "a.png"), BLANK)
    for _ in range(2):
        assert command(capfd, "scan", picture, picture, "--output-dir", tmp_path / "inbox").code == 0
    assert [pdf_pages(path) for path in (tmp_path / "inbox").glob("Scan *.pdf")] == [["", ""]] * 2
    assert len(os.listdir(tmp_path / "inbox")) == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-o", "x.txt"], "only PDF"),
        (["-o", "x.JPG"], "only PDF"),
        ([], "-o OUT.pdf"),
        (["--output-dir", "a.png"], "not a folder"),
    ],
)
def test_a_destination_that_cannot_take_a_pdf_is_refused(capfd, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("a.png", BLANK)
    result = command(capfd, "scan", "a.png", *options)
    assert result.code and cause in result.err and os.listdir() == ["a.png"]
