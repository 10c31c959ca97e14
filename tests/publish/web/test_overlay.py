"""What a streamer sees, in headless Chromium: the overlay's two forms, and setting a scoreboard up."""

import io
import shutil

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from edge_ocr.publish.sink import Value
from edge_ocr.publish.web import WebPublisher
from edge_ocr.settings.config import load_config
from edge_ocr.settings.region import Region
from edge_ocr.settings.web import WebSettings
from tests.support.desktop import Desktop
from tests.support.drawing import draw_text
from tests.support.scoreboard import scoreboard
from tests.support.web_rig import Script, watching
from tools.trials.watch.owner import page_address
from tools.trials.watch.rig import wait_for

PATIENCE_MS = 90_000
REGIONS = Region("clock", (0, 0, 90, 40)), Region("home", (0, 50, 90, 40))


@pytest.fixture(scope="module")
def page():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_page()
        page.set_default_timeout(PATIENCE_MS)
        yield page
        browser.close()


def server():
    return WebPublisher(WebSettings(listen=0))


def values(**texts):
    return tuple(Value(name, text, None, None, 0.0) for name, text in texts.items())


def test_regions_are_shown_alone_as_text_and_take_the_css_that_obs_adds(page):
    with Script(server(), regions=REGIONS, values=values(home="7")) as host:
        page.goto(f"http://127.0.0.1:{host.sink.port}/overlay?region=home&region=clock")
        expect(page.locator(".region")).to_have_text(["7", ""])
        host.show(values=values(home="<img src=x>", clock="59.9"))
        expect(page.locator(".region")).to_have_text(["<img src=x>", "59.9"])
        css = "body { font-size: 30px } [data-name=clock] { color: rgb(1, 2, 3) }"
        page.evaluate("css => document.head.appendChild(document.createElement('style')).append(css)", css)
        expect(page.locator("[data-name=clock]")).to_have_css("color", "rgb(1, 2, 3)")
        expect(page.locator("[data-name=home]")).to_have_css("font-size", "30px")
        assert Image.open(io.BytesIO(page.screenshot(omit_background=True))).getchannel("A").getbbox()[3] < 45

        reply = page.request.get(f"http://127.0.0.1:{host.sink.port}/overlay?region=clok")
        assert (reply.status, reply.text()) == (404, "No region is named 'clok'. This watch has clock, home.\n")
    expect(page.locator(".region")).to_have_text(["", ""])  # a score must not stay on air after the watch has ended


def test_text_in_place_has_the_colours_of_its_own_ink_and_ground(page, reader):
    signs = ((255, 220, 0), (10, 40, 130), "Departures"), ((20, 20, 20), (245, 240, 225), "Gate closes soon")
    covers = [draw_text(text, ink=255, paper=0, size_px=48, shape=(130, 560))[..., None] / 255 for *_, text in signs]
    picture = np.vstack([g + np.subtract(i, g) * cover for (i, g, _), cover in zip(signs, covers, strict=True)])
    page.set_viewport_size({"width": 560, "height": 260})
    with watching(reader, picture[..., ::-1].astype(np.uint8), web := server()):
        page.goto(f"http://127.0.0.1:{web.port}/overlay")
        expect(page.locator(".line.settled.painted")).to_have_count(2)
        shot = np.array(Image.open(io.BytesIO(page.screenshot(omit_background=True))), int)
    for (ink, ground, _), half in zip(signs, np.split(shot, 2), strict=True):
        drawn = half[half[..., 3] == 255][:, :3]
        is_ink, is_ground = (np.abs(drawn - colour).max(axis=1) < 25 for colour in (ink, ground))
        assert is_ink.mean() > 0.05 and is_ground.mean() > 0.5 and (is_ink | is_ground).mean() > 0.85


def test_the_camera_page_moves_its_lines_with_the_picture_since_their_frame(page):
    script = """async (moves) => {
        const { shiftBetween, thumbnail } = await import("./static/drift.js");
        const lines = new (await import("./static/lines.js")).Lines(document.getElementById("lines"));
        const view = (x, y, words) => {
            const canvas = Object.assign(document.createElement("canvas"), { width: 1280, height: 720 });
            const context = canvas.getContext("2d");
            Object.assign(context, { fillStyle: "#ddd", font: "70px sans-serif" }).fillRect(0, 0, 1280, 720);
            context.fillStyle = "#222";
            words.forEach((word, row) => context.fillText(word, 300 + x + 40 * row, 220 + y + 110 * row));
            return thumbnail(canvas);
        };
        const words = ["Opening hours", "Monday 9 to 5", "Closed Sunday"];
        return [...moves.map(([x, y]) => view(x, y, words)), view(90, 50, ["Quite another sign"])].map((after) => {
            lines.show({ width: 1280, height: 720, lines: [] });
            lines.shift(shiftBetween(view(0, 0, words), after));
            return [-lines.svg.viewBox.baseVal.x, -lines.svg.viewBox.baseVal.y];
        });
    }"""
    moves = [(0, 0), (5, -3), (-47, 22), (160, 90), (-31, -118)]
    with Script(server()) as host:
        page.goto(f"http://127.0.0.1:{host.sink.port}/overlay")
        assert np.abs(np.subtract(page.evaluate(script, moves), [*moves, (0, 0)])).max() < 3


def test_a_streamer_chooses_the_screen_finds_the_scoreboard_and_gets_its_files_and_addresses(page, rig):
    config, folder = rig.folder / "match.toml", rig.folder / "obs"
    page.set_viewport_size({"width": 1200, "height": 800})
    with Desktop(960, 540) as desktop:
        desktop.show(scoreboard("8:15", "27", "9"), 0, 0)
        env = {"DISPLAY": desktop.display, "WAYLAND_DISPLAY": ""}
        page.goto(page_address(rig.watch("--web", 0, "--config", config, "--text-files", folder, env=env)))
        page.click("text=Screen 1 (960x540)")
        expect(page.locator(".line.settled", has_text="GUEST")).to_have_count(1)
        page.click("#obs summary")
        page.click("#find-scoreboard")
        expect(page.locator(".present output")).to_have_text(["8:15", "27", "2", "9"])
        expect(page.locator("#obs-addresses")).to_be_hidden()
        page.click("#find-scoreboard")
        expect(page.locator("#scoreboard-error")).to_contain_text("was found outside the regions")
        page.click("#save")
        expect(page.locator("#obs-addresses")).to_be_visible()
        page.goto(page.locator("#obs-addresses a", has_text="All regions").get_attribute("href"))
        desktop.show(scoreboard("7:58", "27", "12"), 0, 0)
        expect(page.locator(".region")).to_have_text(["7:58", "27", "2", "12"])
        wait_for(lambda: (folder / "guest.txt").read_text() == "12", "the guests' score")
    saved = load_config(config)
    assert [region.name for region in saved.region] == ["clock", "home", "period", "guest"]
    assert (saved.watch.source, saved.watch.text_files) == ("screen:1", folder)
