"""`scan --web` in Chromium at phone size, from a camera or photos to an edited PDF."""

import signal

import cv2
import numpy as np
from playwright.sync_api import expect

from edge_ocr.apps.scan.page_store import PageStore
from edge_ocr.apps.scan.review import decode, store_path
from tests.support.paperwork import FIRST, SECOND, pdf_pages, photo, rendered, sheet
from tests.support.phone import address, downloaded, drag, middle, phone, scanning, write_camera_clip
from tools.trials.watch.cameras import MjpegCamera
from tools.trials.watch.rig import wait_for

SHAPE = (1000, 760)


def view(lines):
    return photo(sheet(lines), shape=SHAPE, roll=4, pitch=8)


def headings(path):
    return [next((name for name in ("ferry", "beans") if name in text), text) for text in pdf_pages(path)]


def test_from_the_phone_s_camera_through_a_killed_process_to_a_reordered_pdf(tmp_path):
    output, clip, config = tmp_path / "out.pdf", tmp_path / "camera.y4m", tmp_path / "config.toml"
    config.write_text("[camera]\nsize = [800, 600]\nfps = 4\n")
    arguments = "browser", "-o", output, "--config", config
    with phone(write_camera_clip(clip, [view(FIRST)])) as context:
        with scanning(*arguments) as scan:
            page = context.new_page()
            page.goto(address(scan, "scanning"))
            expect(page.locator("#count")).to_have_text("1")
            expect(page.locator("#hint")).to_contain_text("page 1")
            expect(page.locator("#outline path")).to_be_visible()
            wait_for(lambda: scan.log.count("page 1:") > 1 or page.wait_for_timeout(100), "the full-size photo")
            page.screenshot(path=tmp_path / "camera.png")
            page.locator("#automatic").tap()
            expect(page.locator("#hint")).to_have_text("Tap to take the page")
            url = page.url
            page.close()

            write_camera_clip(clip, [view(SECOND)])
            page = context.new_page()
            page.goto(url)
            expect(page.locator("#outline path")).to_be_visible()
            page.locator("#shutter").tap()
            expect(page.locator("#count")).to_have_text("2")
            scan.stop(signal.SIGKILL)
            expect(page.locator("#offline")).to_contain_text("The pages taken are kept")

        store = PageStore(store_path(output), "")
        assert [decode(store.picture(entry.id)[0]).shape[:2] for entry in store.entries] == [SHAPE, SHAPE]
        store.close()

        with scanning(*arguments) as scan:
            page.goto(address(scan, "scanning"))
            expect(page.locator("#hint")).to_have_text("Already taken as page 2")
            page.locator("#stack").tap()
            expect(page.locator("#summary")).to_have_text("2 pages")  # the page in view is not taken again
            grips = page.locator(".grip")
            with page.expect_response("**/index"):
                drag(page, middle(grips.nth(1)), middle(grips.nth(0)))
            page.screenshot(path=tmp_path / "pages.png")
            assert headings(downloaded(page, "#download", tmp_path / "got.pdf")) == ["beans", "ferry"]

            page.get_by_label("Page 2", exact=True).tap()
            page.locator("#retake").tap()
            expect(page.locator("#camera-title")).to_have_text("Retake page 2")
            expect(page.locator("#outline path")).to_be_visible()
            page.locator("#shutter").tap()
            page.locator("#to-pages").tap()
            page.locator("#finish").tap()
            page.screenshot(path=tmp_path / "finish.png")
            page.locator("#really-finish").tap()
            expect(page.locator("#finished-text")).to_contain_text("out.pdf has 2 pages")
            assert scan.wait(60) == 0 and "Traceback" not in scan.log
    assert headings(output) == ["beans", "beans"] and not store_path(output).exists()


def test_the_device_s_own_camera_and_photos_are_cropped_rotated_and_deleted(tmp_path):
    cv2.imwrite(str(first := tmp_path / "first.jpg"), view(FIRST))
    (tmp_path / "notes.jpg").write_text("no picture")
    with MjpegCamera("", fps=4) as camera, phone() as context:
        camera.picture = camera.encode(view(SECOND))
        with scanning(first, camera.url(), "-o", tmp_path / "out.pdf") as scan:
            page = context.new_page()
            page.goto(address(scan, "scanning"))
            expect(page.locator("#count")).to_have_text("2")
            expect(page.locator("#outline path")).to_be_visible()
            assert page.evaluate("document.getElementById('view').height") == SHAPE[0]
            page.locator("#files").set_input_files(tmp_path / "notes.jpg")
            expect(page.locator("#toast")).to_contain_text("notes.jpg")
            page.reload()  # the pages that are there at loading count as seen, so a tap then asks for a second copy
            expect(page.locator("#outline path")).to_be_visible()
            page.locator("#shutter").tap()
            expect(page.locator("#count")).to_have_text("3")
            page.locator("#stack").tap()
            for undo in (True, False):
                page.get_by_label("Page 3", exact=True).tap()
                page.locator("#delete").tap()
                expect(page.locator("#summary")).to_have_text("2 pages")
                if undo:
                    page.get_by_role("button", name="Undo").tap()

            page.get_by_label("Page 1", exact=True).tap()
            page.locator("#crop").tap()
            expect(page.locator("#apply-corners")).to_be_enabled()
            corners = np.array([middle(handle) for handle in page.locator("#corners circle").all()])
            for lower, upper in ((2, 1), (3, 0)):
                drag(page, corners[lower], corners[upper] + 0.4 * (corners[lower] - corners[upper]))
            page.screenshot(path=tmp_path / "corners.png")
            page.locator("#apply-corners").tap()
            with page.expect_response("**/rotate"):
                page.locator("#rotate").tap()
            expect(page.locator("#page-words")).to_contain_text("words")
            page.screenshot(path=tmp_path / "page.png")
            page.locator("#to-pages").tap()
            got = downloaded(page, "#download", tmp_path / "got.pdf")
            assert scan.stop() == 0 and "the same command goes on" in scan.log
    cropped, whole = pdf_pages(got)
    assert "ferry" in cropped and "ticket" not in cropped and "beans" in whole
    assert len(rendered(got, 100)) > 150  # a wide strip, turned on its side
    assert pdf_pages(tmp_path / "out.pdf") == [cropped, whole]
