"""A wrong reading is corrected on the live page, in headless Chromium, and the region stays taught."""

import json
import re
import shutil
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import cv2
import pytest
from playwright.sync_api import expect, sync_playwright

from edge_ocr.settings.config import load_config
from tests.support.odd_digits import odd_display
from tools.trials.mosquitto import wait_until
from tools.trials.watch import owner
from tools.trials.watch.cameras import MjpegCamera

PATIENCE_MS = 60_000
REGION = '# the hall\n[[region]]\nname = "zähler"\nbox = [20, 20, 280, 80]\n'


def show(camera, text):
    camera.picture = camera.encode(cv2.cvtColor(odd_display(text), cv2.COLOR_GRAY2BGR))


def test_a_correction_teaches_the_region_and_survives_a_restart(rig):
    camera = rig.enter_context(MjpegCamera("", fps=5))
    show(camera, "54714")
    config = f'[watch]\nhistory = "history.sqlite"\n{REGION}'
    watch = rig.watch(camera.url(), "--web", 0, "--quiet", config=config)
    expect.set_options(timeout=PATIENCE_MS)
    playwright, faults = rig.enter_context(sync_playwright()), []
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
    page = browser.new_page(viewport={"width": 390, "height": 760})
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(owner.page_address(watch))
    newest, result = page.locator("#readings b").first, page.locator(".teach output")
    expect(newest).to_contain_text("5")
    assert newest.text_content() != "54714"

    page.locator("#readings button", has_text="Misread?").first.click()
    for typed, answer in (("<b>9988", "does not fit"), (" 54714 ", "Taught. This picture now reads as 54714.")):
        page.fill(".teach input", typed)
        page.keyboard.press("Enter")
        expect(result).to_contain_text(answer)
    expect(newest).to_have_text("54714")
    page.locator("#readings [aria-expanded=true]").click()
    for text in ("20486", "46314"):  # one example of the odd digit is too few to be sure of it everywhere
        show(camera, text)
        expect(newest).to_have_text(re.compile(text.replace("4", ".")))
        page.locator("#readings button", has_text="Misread?").first.click()
        page.fill(".teach input >> nth=0", text)
        page.keyboard.press("Enter")
        expect(result.first).to_contain_text(f"now reads as {text}")
    show(camera, "74509")
    expect(newest).to_have_text("74509")
    page.click("#examples summary")
    page.locator("#example-list img").first.scroll_into_view_if_needed()
    page.wait_for_function("() => document.querySelector('#example-list img').naturalWidth > 100")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.screenshot(path=rig.folder / "taught.png", full_page=True)

    watch.stop()
    saved = rig.folder / "config.toml"
    assert load_config(saved).region[0].face == rig.folder / "faces/zähler.face" and "# the hall" in saved.read_text()
    show(camera, "96341")
    page.goto(owner.page_address(rig.watch(camera.url(), "--web", 0, "--quiet", "--config", saved)))
    expect(newest).to_have_text("96341")
    page.click("#examples summary")
    for left in (2, 1, 0):
        page.click("#example-list button >> nth=0")
        expect(page.locator("#example-list li")).to_have_count(left)
    expect(page.locator("#examples")).to_be_hidden()
    expect(newest).not_to_have_text("96341")
    assert not faults


def test_a_correction_never_replaces_another_file_and_bad_ones_get_one_line(rig):
    camera = rig.enter_context(MjpegCamera("", fps=5))
    show(camera, "54714")
    (rig.folder / "faces").mkdir()
    (rig.folder / "faces/zähler.face").write_text("mine")
    address = owner.page_address(rig.watch(camera.url(), "--web", 0, "--quiet", config=REGION))
    wait_until(lambda: json.load(urlopen(f"{address}history"))["readings"])

    def correct(reading, text):
        return json.load(
            urlopen(Request(f"{address}history/{reading}/text", json.dumps({"text": text}).encode(), method="PUT"))
        )

    for reading, text, status in ((1, "", 400), (1, 54714, 400), (1, "5\0", 400), (1, "7" * 500, 400), (99, "1", 404)):
        with pytest.raises(HTTPError) as caught:
            correct(reading, text)
        assert caught.value.code == status and caught.value.read().count(b"\n") == 1
    assert [correct(1, "54714")["examples"] for _ in range(2)] == [1, 1]
    assert sorted(path.name for path in (rig.folder / "faces").iterdir()) == ["zähler-2.face", "zähler.face"]
    assert (rig.folder / "faces/zähler.face").read_text() == "mine"
