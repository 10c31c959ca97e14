"""Take the picture of docs/streaming.md again: `python -m tools.assets.streaming [FOLDER]`.

The scoreboard is drawn, and is shown on a virtual screen. The live page and the overlay are real.
"""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from tests.support.desktop import Desktop
from tests.support.scoreboard import scoreboard
from tools.trials.watch.owner import page_address
from tools.trials.watch.rig import Rig

_DOCS = Path(__file__).resolve().parents[2] / "docs"
_WIDTH, _PAGE_HEIGHT, _SCENE_HEIGHT = 1200, 700, 130
_PITCH = 46, 110, 62
_PATIENCE_MS = 120_000


def main() -> None:
    target = (Path(sys.argv[1]) if len(sys.argv) > 1 else _DOCS) / "streaming.png"
    css = (_DOCS / "streaming.md").read_text(encoding="utf-8").split("```css\n")[1].split("```")[0]
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright, Rig() as rig, Desktop(960, 540) as desktop:
        desktop.show(scoreboard("8:15", "27", "24"), 0, 0)
        env = {"DISPLAY": desktop.display, "WAYLAND_DISPLAY": ""}
        address = page_address(rig.watch("screen", "--web", 0, "--quiet", config="version = 1", env=env))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": _WIDTH, "height": _PAGE_HEIGHT}, locale="en-GB")
        page.goto(address)
        expect(page.locator(".line.settled", has_text="GUEST")).to_have_count(1)
        page.click("#obs summary")
        page.click("#find-scoreboard")
        expect(page.locator(".present output")).to_have_text(["8:15", "27", "2", "24"])
        page.click("#save")
        expect(page.locator("#obs-addresses")).to_be_visible()
        page.wait_for_timeout(1500)  # the saved regions are read afresh
        expect(page.locator(".line.settled")).to_have_count(4)
        page.evaluate("scrollTo(0, 0)")
        live = Image.open(io.BytesIO(page.screenshot()))

        page.set_viewport_size({"width": _WIDTH, "height": _SCENE_HEIGHT})
        page.goto(f"{address}overlay?region=home&region=clock&region=guest")
        page.add_style_tag(content=css)
        expect(page.locator(".region")).to_have_text(["27", "8:15", "24"])
        overlay = Image.open(io.BytesIO(page.screenshot(omit_background=True))).convert("RGBA")
    sheet = Image.new("RGB", (_WIDTH, _PAGE_HEIGHT + _SCENE_HEIGHT), _PITCH)
    sheet.paste(live)
    sheet.paste(overlay, (0, _PAGE_HEIGHT), overlay)
    sheet.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(target, optimize=True)
    print(f"{target}: {target.stat().st_size // 1000} KB")


if __name__ == "__main__":
    main()
