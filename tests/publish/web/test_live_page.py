"""The page, in headless Chromium."""

import io
import shutil
import time
import tomllib
from contextlib import closing

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from edge_ocr.common.events import Event
from edge_ocr.publish.sink import Services, Statistics, status
from edge_ocr.publish.web import WebPublisher
from edge_ocr.settings.config import Config, from_table
from edge_ocr.settings.region import Region
from edge_ocr.settings.web import WebSettings
from tests.support.web_rig import POLYGON, Script, settled, sign, tracked, watching
from tools.trials.mosquitto import wait_until

PATIENCE_MS = 90_000
PHONE = {"width": 390, "height": 760}
DESK = {"width": 1100, "height": 460}  # so low that the picture has bars at its sides
TOKEN = "correct+horse/battery"


@pytest.fixture(scope="module")
def tab():
    """One tab for all, because starting it is most of the cost."""
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        tab = browser.new_page(has_touch=True)
        tab.set_default_timeout(PATIENCE_MS)
        yield tab
        browser.close()


@pytest.fixture
def page(tab):
    faults = []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": lambda message: "Content Security Policy" in message.text and faults.append(message.text),
        "request": lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url),
    }
    for name, listener in listeners.items():
        tab.on(name, listener)
    tab.set_viewport_size(DESK)
    yield tab
    for name, listener in listeners.items():
        tab.remove_listener(name, listener)
    assert not faults


def server(**settings):
    return WebPublisher(WebSettings(**{"listen": 0, "video_fps": 3} | settings))


def scripted(**settings):
    return Script(server(**settings), frame=sign(), width=560, height=300)


def visit(page, web, path="/"):
    page.goto(f"http://127.0.0.1:{web.port}{path}")


def edges(locator):
    return np.array(
        locator.evaluate("e => { const r = e.getBoundingClientRect(); return [r.left, r.top, r.right, r.bottom] }")
    )


def ink_rows(page):
    """Left, top, right and bottom of each dark line on the white sign, found in a screenshot without our drawing."""
    page.evaluate("lines.style.visibility = captions.style.visibility = 'hidden'")
    shot = np.array(Image.open(io.BytesIO(page.screenshot())).convert("L"))
    page.evaluate("lines.style.visibility = captions.style.visibility = ''")
    left, top, right, bottom = edges(page.locator("#stage")).astype(int)
    stage = shot[top + 12 : bottom - 12, left:right]
    paper = np.flatnonzero(stage[0] > 200)[[4, -4]]
    ink = stage[:, paper[0] : paper[1]] < 120
    rows = np.flatnonzero(np.diff(ink.any(axis=1))).reshape(-1, 2) + 1
    boxes = [(*np.flatnonzero(ink[y0:y1].any(axis=0))[[0, -1]], y0, y1) for y0, y1 in rows]
    return np.array(boxes)[:, [0, 2, 1, 3]] + (left + paper[0], top + 12) * 2


def on_screen(page, x, y):
    return page.evaluate(
        "([x, y]) => { const p = new DOMPoint(x, y).matrixTransform(outlines.getScreenCTM()); return [p.x, p.y] }",
        [x, y],
    )


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()


def swipe(page, start, end):
    tools = page.context.new_cdp_session(page)
    for kind, points in (("Start", [start]), ("Move", [np.add(start, end) / 2]), ("Move", [end]), ("End", [])):
        touches = [{"x": float(x), "y": float(y)} for x, y in points]
        tools.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})
    tools.detach()


def pasted(page):
    page.evaluate("document.body.appendChild(document.createElement('textarea')).focus()")
    page.keyboard.press("Control+V")
    return page.locator("textarea").evaluate("e => (e.remove(), e.value)")


def test_boxes_sit_on_the_text_at_two_window_sizes(page, reader):
    web = server(video_width_px=400)  # the video is smaller than the frame, and the boxes must not care
    with watching(reader, sign("ORDER 4217", "", "TABLE 36 NORTH"), web):
        visit(page, web)
        expect(page.locator(".line.settled text")).to_have_text(["ORDER 4217", "TABLE 36 NORTH"])
        for size in (DESK, PHONE):
            page.set_viewport_size(size)
            for ink, line in zip(ink_rows(page), page.locator(".line").all(), strict=True):
                height = ink[3] - ink[1]
                assert np.abs(edges(line.locator("polygon")) - ink).max() < 0.6 * height
                assert np.abs(edges(line.locator("text")) - ink).max() < 0.9 * height
                for caption in map(edges, page.locator("#captions .sure rect").all()):
                    assert (caption[:2] >= ink[2:]).any() or (caption[2:] <= ink[:2]).any()
            expect(page.locator("#captions .sure")).to_have_text(["ORDER 4217", "TABLE 36 NORTH"])
            expect(page.locator(".line polygon").first).to_have_css("fill", "rgba(0, 0, 0, 0)")
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        expect(page.locator("#fps")).not_to_have_text("–")


def test_a_drawn_region_takes_effect_and_comes_back_as_toml(page, reader):
    web = server()
    with watching(reader, sign("ORDER 4217", "", "580"), web) as camera:
        visit(page, web)
        expect(page.locator(".line.settled")).to_have_count(2)
        page.click("#draw")
        drag(page, on_screen(page, 300, 250), on_screen(page, 30, 150))
        expect(page.locator(".line text")).to_have_text(["580"])

        page.click(".more summary")
        page.fill("input[name=name]", "total")
        page.keyboard.press("Enter")
        expect(page.locator("#outlines .name")).to_have_text("total")
        page.fill("input[name=pattern]", "(")
        page.keyboard.press("Enter")
        expect(page.locator("#region-error")).to_contain_text("pattern")
        page.fill("input[name=pattern]", r"\d+")
        page.fill("input[name=max]", "100")
        page.keyboard.press("Enter")
        expect(page.locator("#log [data-type=rejected]").first).to_contain_text("total: 580 is above the maximum")
        expect(page.locator("#region-error")).to_be_hidden()

        page.click("#config summary")
        page.click("#copy-toml")
        (region,) = from_table(Config, tomllib.loads(pasted(page))).region
        assert camera.stream.regions == (region,)
        assert (region.name, region.pattern, region.max) == ("total", r"\d+", 100)
        assert region.box == pytest.approx((30, 150, 270, 100), abs=2)

        page.click(".remove")
        expect(page.locator("#region-forms form")).to_have_count(0)
        expect(page.locator(".line.settled")).to_have_count(2)


def test_a_region_beside_the_text_or_off_the_frame_is_explained_and_a_tap_mends_it(page, reader):
    web = WebPublisher(WebSettings(0, video_fps=3), Services(reader))
    with watching(reader, sign("004217"), web, regions=[Region("old", (400, 200, 300, 80))]) as camera:
        visit(page, web)
        off_frame, beside = "'old' reaches outside the 560x300 frame", "'004217' lies outside every region"
        expect(page.locator("#advice li")).to_contain_text([off_frame, beside])
        page.click("#outlines .outside polygon")
        expect(page.locator(".region output")).to_have_text(["–", "4217"])
        assert camera.stream.regions[1].preset == "counter"


def test_a_finger_draws_moves_and_resizes_a_region(page):
    page.set_viewport_size(PHONE)
    with scripted() as host:

        def shown_box_becomes(*box):
            wait_until(lambda: [region.box for region in host.view.regions] == [pytest.approx(box, abs=3)])
            x, y, width, height = map(int, host.view.regions[0].box)
            expect(page.locator("#toml")).to_contain_text(f"[{x}, {y}, {width}, {height}]")

        visit(page, host.sink)
        expect(page.locator("#state")).to_have_text("Live")
        page.tap("#draw")
        swipe(page, on_screen(page, 100, 100), on_screen(page, 300, 180))
        shown_box_becomes(100, 100, 200, 80)
        swipe(page, on_screen(page, 130, 83), on_screen(page, 180, 143))
        shown_box_becomes(150, 160, 200, 80)
        swipe(page, on_screen(page, 350, 240), on_screen(page, 500, 280))
        shown_box_becomes(150, 160, 350, 120)


def test_a_sign_that_reads_script_stays_text(page):
    text = "<script>hit=1</script><img src=x onerror='hit=1'>"
    with scripted() as host:
        visit(page, host.sink)
        host.figures = Statistics(problem=text)
        rejected = Event("rejected", 2.0, 1, text, 0.5, POLYGON, reason=text)
        host.show(settled(text), rejected, status("camera_lost", text, 3), tracks=(tracked(text),))
        expect(page.locator(".line text")).to_have_text(text)
        expect(page.locator("#log .text")).to_have_text([text, text + text, text])
        expect(page.locator("#notice")).to_have_text(text)
        assert page.locator("main script, main img").count() == 0
        assert page.evaluate("window.hit") is None


def test_unsure_text_looks_different_and_all_text_copies_in_reading_order(page):
    lines = tracked("second 007.50", number=1, down_px=120, is_settled=False), tracked("First строка", number=2)
    with scripted() as host:
        host.show(tracks=lines)
        visit(page, host.sink)
        page.click("#in-place")
        style = "e => [getComputedStyle(e).stroke, getComputedStyle(e).strokeDasharray]"
        sure, unsure = (page.locator(f".line.{kind} polygon").evaluate(style) for kind in ("settled", "unsure"))
        assert sure[0] != unsure[0] and sure[1] != unsure[1]

        page.click("#copy-text")
        assert pasted(page) == "First строка\nsecond 007.50"

        first, second = (edges(text) for text in page.locator(".line text").all())
        drag(page, (first[0] + 3, first[1::2].mean()), (second[2] - 9, second[1::2].mean()))
        host.show(tracks=(lines[0], tracked("First строка", number=2, down_px=9)))
        expect(page.locator(".line.settled polygon")).to_have_attribute("points", "32.5,39 447.5,39 447.5,89 32.5,89")
        page.keyboard.press("Control+C")  # the selection has outlasted the movement
        assert pasted(page).strip() == "First строка\nsecond 007.50"


def test_a_paused_page_asks_for_nothing(page):
    with scripted() as host:
        asked = []
        host.statistics = lambda: asked.append(1) or Statistics()
        visit(page, host.sink)
        page.click("#pause")
        host.show(tracks=(tracked("one"),))  # answers the request that may be under way
        time.sleep(0.5)
        before = len(asked)
        for number in range(10):
            host.show(settled("later"), number=number, tracks=(tracked("later"),))
            time.sleep(0.15)
        assert len(asked) <= before + 1
        page.click("#pause")
        expect(page.locator("#log li")).to_have_count(10)


def test_the_obs_view_is_transparent_around_its_text(page):
    page.set_viewport_size({"width": 1120, "height": 600})
    with scripted(token=TOKEN) as host:
        host.show(tracks=(tracked("GOAL"), tracked("maybe", number=2, is_settled=False, down_px=150)))
        visit(page, host.sink, f"/overlay?settled&token={TOKEN}")
        expect(page.locator(".line.settled")).to_be_visible()
        opaque = Image.open(io.BytesIO(page.screenshot(omit_background=True))).getchannel("A").getbbox()
        assert opaque == pytest.approx((80, 60, 880, 160), abs=2)


def test_the_page_asks_for_the_token_and_outlives_a_restart(page):
    with scripted(token=TOKEN) as host:
        visit(page, host.sink)
        expect(page.locator("#wrong-token")).to_be_hidden()
        page.fill("input[name=token]", "wrong")
        page.keyboard.press("Enter")
        expect(page.locator("#wrong-token")).to_be_visible()
        page.fill("input[name=token]", f"{TOKEN} ")
        page.keyboard.press("Enter")
        expect(page.locator("#state")).to_have_text("Live")
        assert "token" not in page.url
    expect(page.locator("#state")).to_have_text("Offline")
    with scripted(token=TOKEN, listen=host.sink.port) as host:
        host.show(tracks=(tracked("back"),))
        expect(page.locator(".line text")).to_have_text("back")


def test_a_renamed_region_keeps_its_form_though_the_list_of_names_runs_a_frame_ahead(page):
    script = """async () => {
        const regions = new (await import("./static/regions.js")).Regions(() => {});
        const show = (name, names) => regions.show({ regions: [{ name }], names, toml: "", values: [], events: [] });
        show("region1", ["region1"]);
        const card = document.querySelector(".region");
        card.dataset.next = "gas";
        show("region1", ["gas"]);
        show("gas", ["gas"]);
        return [card.isConnected, card.dataset.name, document.querySelectorAll(".region").length];
    }"""
    with scripted() as host:
        visit(page, host.sink)
        assert page.evaluate(script) == [True, "gas", 1]


def test_the_page_works_where_no_websocket_opens(tab):
    page = tab.context.browser.new_page()
    page.add_init_script("WebSocket = class { constructor() { setTimeout(() => this.onclose?.()); } close() {} }")
    with closing(page), scripted() as host:
        visit(page, host.sink)
        for text in ("one", "two"):
            host.show(settled(text), tracks=(tracked(text),))
            expect(page.locator(".line text")).to_have_text(text)
        expect(page.locator("#log li")).to_have_count(2)


def test_the_overlay_says_when_a_restart_has_brought_another_token(page):
    with scripted(token=TOKEN) as host:
        host.show(tracks=(tracked("GOAL"),))
        visit(page, host.sink, f"/overlay?token={TOKEN}")
        expect(page.locator(".line")).to_be_visible()
    with scripted(token=TOKEN[::-1], listen=host.sink.port):
        expect(page.locator("#refused")).to_be_visible()
