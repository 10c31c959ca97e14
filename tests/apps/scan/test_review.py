"""A scan under review, without a browser: its stored pages, their edits, and going on after a restart."""

import itertools
import random
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import cv2
import numpy as np
import pytest

from edge_ocr.apps.batch.inputs import Input
from edge_ocr.apps.scan import review as review_module
from edge_ocr.apps.scan.auto_capture import AutoCapture
from edge_ocr.apps.scan.documents import Documents
from edge_ocr.apps.scan.page_store import PageStore
from edge_ocr.apps.scan.render import Capture
from edge_ocr.apps.scan.review import Review, decode, store_path
from edge_ocr.apps.scan.session import Session, Sight
from edge_ocr.capture.browser import BrowserSource
from edge_ocr.capture.frames import Frame
from edge_ocr.capture.sources import open_source
from edge_ocr.common.errors import Error, InputError
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.scan import ScanSettings
from tests.support.paperwork import FIRST, SECOND, command, pdf_pages, photo, sheet, write_clip

BLANK = Capture(np.full((60, 80), 200, np.uint8))


@contextmanager
def session_for(reader, output, **settings):
    said = []
    review = Review(reader, ScanSettings(**settings), store_path(output), said.append)
    with closing(review.store):
        yield Session(reader, review, said.append), review


def documents_of(review, output):
    return Documents(review, output.parent, output, print)


def test_any_edits_leave_the_list_that_a_plain_one_would_have_also_after_reopening(tmp_path):
    rng, expected, undo = random.Random(3), [], None
    store = PageStore(tmp_path / "pages", "")
    for step in range(120):
        action = rng.choice(["add", "add", "move", "delete", "reopen"]) if len(expected) > 1 else "add"
        if undo and rng.random() < 0.5:
            store.restore(undo[1])
            expected.insert(*undo)
        undo = None
        if action == "add":
            expected.append(store.put(b"%d" % step, b"", None))
        elif action == "move":
            id, index = expected.pop(rng.randrange(len(expected))), rng.randrange(len(expected) + 3)
            store.move(id, index)
            expected.insert(index, id)
        elif action == "delete":
            undo = (index := rng.randrange(len(expected))), expected.pop(index)
            store.delete(undo[1])
        else:
            store.close()
            store = PageStore(tmp_path / "pages", "")
        assert [entry.id for entry in store.entries] == expected
    store.close()


def test_format_1_opens_with_its_order_edits_and_pages(reader, tmp_path):
    with closing(sqlite3.connect(store_path(output := tmp_path / "out.pdf"))) as db:
        db.executescript(Path(__file__).with_name("pages-format-1.sql").read_text())
    with session_for(reader, output) as (_, review):
        second, first = review.store.entries
        assert (second.id, second.rotation, first.corners[2]) == (2, 90, (171.0, 45.0))
        assert [review.store.sheets(id)[0].page.text for id in (1, 2)] == ["Ferry", "Garden"]
        while review.make_next():
            pass
        documents_of(review, output).write_output()
    assert pdf_pages(output) == ["Garden", "Ferry"]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (None, "not a database"),
        ("CREATE TABLE other (a);", "not the pages of a scan"),
        (f"CREATE TABLE t (a); PRAGMA application_id = {int.from_bytes(b'eoSc')}; PRAGMA user_version = 3;", "later"),
    ],
)
def test_a_file_that_is_not_ours_is_named_and_left_alone(tmp_path, script, cause):
    (path := tmp_path / "out.pdf.pages").write_text("" if script else "some notes " * 20)
    if script:
        with closing(sqlite3.connect(path)) as db:
            db.executescript(script)
    before = path.read_bytes()
    with pytest.raises(Error, match=f"out.pdf.pages: .*{cause}"):
        PageStore(path, "")
    assert path.read_bytes() == before


def test_two_scans_cannot_share_their_pages(tmp_path):
    with closing(PageStore(tmp_path / "pages", "")), pytest.raises(Error, match="another scan is using it"):
        PageStore(tmp_path / "pages", "")
    assert not list(tmp_path.iterdir())


def test_a_restart_adds_no_picture_twice_and_brings_back_no_deleted_one(reader, tmp_path):
    cv2.imwrite(str(still := tmp_path / "a.png"), BLANK.pixels)
    clip = write_clip(tmp_path / "b.avi", [photo(sheet(FIRST))] * 6 + [photo(sheet(SECOND))] * 6)
    for run in range(2):
        with session_for(reader, tmp_path / "out.pdf") as (session, review), open_source(clip) as source:
            session.scan_files([Input(str(still))])
            session.scan_frames(source)
            assert [entry.id for entry in review.store.entries] == [[1, 2, 3], [1, 3]][run]
            if not run:
                review.store.delete(2)
    with session_for(reader, tmp_path / "out.pdf", mode="bw") as (_, review):
        assert not any(entry.is_ready for entry in review.store.entries)


def test_a_photo_replaces_its_frame_only_if_it_shows_the_same_page(reader, tmp_path):
    clip = write_clip(tmp_path / "b.avi", [photo(sheet(FIRST))] * 6)
    with session_for(reader, tmp_path / "out.pdf") as (session, review), open_source(clip) as source:
        session.scan_frames(source)
        for lines, rows in ((SECOND, 900), (FIRST, 1000)):
            session.offer_photo(1, Capture(photo(sheet(lines), shape=(1000, 1000))))
            session.make_pages()
            assert len(decode(review.store.picture(1)[0])) == rows


@pytest.mark.parametrize(
    "corners", [7, "abcd", [[0, 0]] * 4, [[0, 0], [1, 1], [1, 0], [0, 1]], [["0", "0"]] * 4, [[10**400, 0]] * 4]
)
def test_corners_that_hold_no_page_change_nothing(reader, tmp_path, corners):
    with session_for(reader, tmp_path / "out.pdf") as (_, review):
        entry = review.put(BLANK)
        with pytest.raises(InputError, match="corners"):
            review.set_corners(entry.id, corners)
        assert review.store.entries == (entry,)


def test_a_page_that_cannot_be_made_is_kept_as_its_picture(reader, tmp_path, monkeypatch):
    monkeypatch.setattr(review_module, "render_capture", lambda *_: 1 / 0)
    with session_for(reader, tmp_path / "out.pdf") as (_, review):
        review.put(BLANK)
        assert review.make_next() and documents_of(review, tmp_path / "out.pdf").write_output() == 1
    assert pdf_pages(tmp_path / "out.pdf") == [""]


def test_a_pdf_that_the_scan_did_not_write_needs_overwrite(reader, tmp_path, capfd):
    with session_for(reader, output := tmp_path / "out.pdf") as (_, review):
        review.put(BLANK)
        documents_of(review, output).claim_output()
    output.write_text("another file")
    result = command(capfd, "scan", "browser", "-o", output, "--web", 0)
    assert result.code == 1 and "--overwrite" in result.err
    assert output.read_text() == "another file" and store_path(output).exists()


ONE, TWO = (photo(sheet(lines), shape=(720, 720), distance=760) for lines in (FIRST, SECOND))
DESK = np.full_like(ONE, 60)


@contextmanager
def at_the_camera(reader, tmp_path):
    """Give a session whose camera is a phone, and a function that holds a picture before it and says what is seen."""
    with session_for(reader, tmp_path / "out.pdf") as (session, review):
        session.source, auto, ticks = BrowserSource(CameraSettings()), AutoCapture(reader), itertools.count()

        def show(pixels):
            for _ in range(5):
                session.follow_camera(auto, Frame(pixels, next(ticks) / 5))
            return session.sight

        yield session, review, show


def test_the_page_in_view_is_said_to_be_taken_only_while_it_is_in_the_scan(reader, tmp_path):
    with at_the_camera(reader, tmp_path) as (session, review, show):
        assert show(ONE) == Sight("captured", 1)
        assert show(DESK).id is None and show(ONE) == Sight("known", 1)
        review.store.delete(1)
        assert show(ONE) == Sight("captured", 2)
        session.take(Capture(TWO), 2)
        assert show(ONE) == Sight("captured", 3)
        assert show(TWO) == Sight("known", 2)
        documents = Documents(review, tmp_path, None, print)
        documents.save(documents.id)
        assert show(TWO) == Sight("known", 2) and not review.store.entries  # still there from the last document


def test_a_page_that_could_not_be_stored_is_not_said_to_be_taken(reader, tmp_path, monkeypatch):
    def full(*_):
        raise Error("database or disk is full")

    with at_the_camera(reader, tmp_path) as (session, review, show):
        monkeypatch.setattr(review.store, "put", full)
        assert show(ONE) == Sight("not_kept") and session.failures == 1


@pytest.mark.parametrize(
    ("tapped", "seen", "pages"), [(ONE, 0, 1), (TWO, 0, 2), (ONE, 1, 2)], ids=["race", "other", "copy"]
)
def test_a_tap_that_races_automatic_capture_gives_one_page(reader, tmp_path, tapped, seen, pages):
    with at_the_camera(reader, tmp_path) as (session, review, show):
        show(ONE)
        for _ in range(2):
            session.take(Capture(tapped), shot="the same shot", seen=seen)
        show(ONE)
        assert len(review.store.entries) == pages


@pytest.mark.parametrize("deleted", [1, 2], ids=["automatic", "tapped"])
@pytest.mark.parametrize("is_merged", [False, True], ids=["before", "after"])
def test_deleting_either_duplicate_as_they_are_merged_leaves_the_page(reader, tmp_path, deleted, is_merged):
    with at_the_camera(reader, tmp_path) as (session, review, show):
        show(ONE)
        session.take(Capture(ONE), shot="a tap", seen=0)
        if is_merged:
            session.make_pages()
        review.store.delete(deleted)
        session.make_pages()
        (entry,) = review.store.entries
        assert entry.is_ready and review.store.sheets(entry.id)[0].page.text.splitlines() == FIRST
        assert decode(review.store.picture(entry.id)[0]).shape == ONE.shape and review.store.preview(entry.id)
        assert show(ONE).id == entry.id


def test_original_gives_the_picture_as_it_was_taken_with_its_text(reader, tmp_path):
    with session_for(reader, tmp_path / "out.pdf", mode="bw") as (session, review):
        review.put(Capture(np.ascontiguousarray(np.rot90(ONE))))
        for is_original in (True, False):
            review.set_original(1, is_original)
            session.make_pages()
            preview = decode(review.store.preview(1))
            assert (preview.shape == ONE.shape and cv2.absdiff(preview, ONE).mean() < 3) == is_original
            assert review.store.sheets(1)[0].page.text.splitlines() == FIRST


def test_a_stored_page_that_cannot_be_read_is_made_again(reader, tmp_path):
    with session_for(reader, output := tmp_path / "out.pdf") as (session, review):
        review.put(Capture(ONE))
        session.make_pages()
    with closing(sqlite3.connect(store_path(output))) as db, db:
        db.execute("UPDATE results SET sheets = '[{'")
    with session_for(reader, output) as (session, review):
        with pytest.raises(Error, match="still being made"):
            documents_of(review, output).write_output()
        session.make_pages()
        documents_of(review, output).write_output()
    assert "ferry" in pdf_pages(output)[0]
