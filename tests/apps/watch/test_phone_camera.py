"""`watch browser`, from Chromium's fake camera at phone size to a settled event."""

import cv2
import numpy as np
import segno
import zxingcpp
from playwright.sync_api import expect

from tests.support.drawing import draw_text
from tests.support.phone import address, middle, phone, write_camera_clip

TICKET = "https://example.org/t/423089?<b>"


def ticket():
    grey = draw_text(["Order 423089", "Collect at noon"], size_px=44, shape=(800, 480), origin=(60, 200))
    code = np.kron(np.array(list(segno.make_qr(TICKET).matrix_iter()), np.uint8), np.ones((6, 6), np.uint8))
    grey[420 : 420 + len(code), 120 : 120 + len(code)] = 255 - 255 * code
    return cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR)


def printed_code(log):
    rows = [row for row in log.splitlines() if row.startswith("█")]
    modules = [[255 * (block in light) for block in row] for row in rows for light in ("█▀", "█▄")]
    return zxingcpp.read_barcodes(np.kron(np.array(modules, np.uint8), np.ones((4, 4), np.uint8)))[0].text


def test_from_the_phone_s_camera_to_a_settled_event_and_selectable_text(rig, tmp_path):
    config, state = "[web]\ntls = true\n[camera]\nfps = 5\n", {"XDG_STATE_HOME": str(tmp_path)}
    watch = rig.watch("browser", "--web", 0, "--barcodes", "--quiet", config=config, env=state)
    client, url = rig.client(), address(watch, "camera")
    with phone(write_camera_clip(tmp_path / "camera.y4m", [ticket()])) as context:
        context.grant_permissions(["clipboard-read", "clipboard-write", "camera"])
        page = context.new_page()
        assert page.goto(url.partition("?")[0]).status == 401
        assert url.startswith("https://") and printed_code(watch.log) == url
        page.goto(url)
        client.expect("settled", text="Order 423089")
        order = page.locator(".line.settled text", has_text="Order 423089")
        expect(order).to_be_visible()
        expect(page.locator(".line.code text")).to_have_text(TICKET)
        expect(page.locator("#codes span")).to_have_text(TICKET)
        assert "token" not in page.url
        page.screenshot(path=tmp_path / "live.png")

        # The text lies on the print, wherever the picture has been fitted.
        video, (x, y) = page.locator("video").bounding_box(), middle(order)
        zoom = min(video["width"] / 480, video["height"] / 800)
        rows, columns = np.nonzero(ticket()[:250, :, 0] < 128)
        assert abs(video["x"] + video["width"] / 2 + zoom * (columns.mean() - 240) - x) < 15
        assert abs(video["y"] + video["height"] / 2 + zoom * (rows.mean() - 400) - y) < 10

        page.mouse.click(x, y, click_count=3)
        assert "423089" in page.evaluate("getSelection().toString()")
        assert page.evaluate("document.querySelector('video').paused")
        page.evaluate("getSelection().selectAllChildren(document.getElementById('lines'))")
        page.keyboard.press("Control+c")
        assert "Order 423089\nCollect at noon" in page.evaluate("navigator.clipboard.readText()")
        page.evaluate("navigator.clipboard.writeText('')")
        page.locator("#copy").tap()
        expect(page.locator("#toast")).to_contain_text("Text copied")
        assert page.evaluate("navigator.clipboard.readText()").startswith("Order 423089\n")

        second = context.new_page()
        second.goto(url)
        expect(page.locator("#notice")).to_contain_text("Another device is the camera now")
        second.close()
        assert "stopped sending" in client.expect("status", state="camera_lost")["message"]
    assert watch.stop() == 0 and "Traceback" not in watch.log


def test_a_refused_camera_is_explained(rig):
    watch = rig.watch("browser", "--web", 0, "--quiet")
    with phone(allow_camera=False) as context:
        page = context.new_page()
        page.goto(address(watch, "camera"))
        expect(page.locator("#notice")).to_contain_text("may not use the camera")
    assert "for a phone, use --web 0.0.0.0:" in watch.log
