"""Take the kiosk guide's picture: python -m tools.benchmarks.records.picture docs/kiosk.png"""

import random
import shutil
import sys

import cv2
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from tools.benchmarks.records.hand import Backdrop, Presentation
from tools.benchmarks.records.items import DrawnItem, Entry, draw_item
from tools.trials.watch.cameras import MjpegCamera
from tools.trials.watch.owner import page_address
from tools.trials.watch.rig import Rig

_ENTRIES = Entry("Ship to", "Maria Gonzalez"), Entry("Depot", "Leeds"), Entry("Tracking", "RR123456785GB")
_PATIENCE_MS = 90_000


def main(path: str) -> None:
    item = Presentation(draw_item(DrawnItem("label", _ENTRIES, look=7)), random.Random(4), waved=False)
    with Rig() as rig, MjpegCamera("", fps=5) as camera, sync_playwright() as playwright:
        camera.picture = camera.encode(cv2.cvtColor(Backdrop(0).frame([item.layer(1.0)]), cv2.COLOR_BGR2GRAY))
        watch = rig.watch(camera.url(), "--web", 0, "--quiet", "--field", "Ship to", "--field", "Tracking")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 960, "height": 480})
        page.goto(f"{page_address(watch)}kiosk")
        expect(page.locator("#prompt")).to_have_text("Thank you", timeout=_PATIENCE_MS)
        page.evaluate("document.getElementById('full-screen').hidden = true")
        page.screenshot(path=path, animations="disabled")
    Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)


if __name__ == "__main__":
    main(sys.argv[1])
