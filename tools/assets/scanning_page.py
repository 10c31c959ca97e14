"""Take docs/scanning-page.png, in Chromium with a drawn camera: `python -m tools.assets.scanning_page`."""

import tempfile
from pathlib import Path

import cv2
import numpy as np
from playwright.sync_api import expect

from tests.support.paperwork import FIRST, SECOND, photo, sheet
from tests.support.phone import address, phone, scanning, write_camera_clip

OUTPUT = Path(__file__).parents[2] / "docs/scanning-page.png"
_GAP_PX = 16


def main() -> None:
    shots = []
    first, second = (photo(sheet(lines), shape=(1060, 720), roll=4, pitch=14, shade=0.3) for lines in (FIRST, SECOND))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cv2.imwrite(str(folder / "first.jpg"), first)
        with (
            phone(write_camera_clip(folder / "camera.y4m", [second])) as context,
            scanning(folder / "first.jpg", "browser", "-o", folder / "notes.pdf") as scan,
        ):
            page = context.new_page()
            page.goto(address(scan, "scanning"))
            expect(page.locator("#hint")).to_contain_text("Got it")
            shots.append(page.screenshot())
            page.locator("#stack").tap()
            expect(page.locator("#summary")).to_have_text("2 pages")
            page.wait_for_function("() => [...document.images].every((image) => image.complete)")
            shots.append(page.screenshot())
            page.get_by_label("Page 1", exact=True).tap()
            page.locator("#crop").tap()
            expect(page.locator("#apply-corners")).to_be_enabled()
            page.locator("#corners circle").nth(2).hover()
            page.mouse.down()
            shots.append(page.screenshot())
    screens = [cv2.imdecode(np.frombuffer(shot, np.uint8), cv2.IMREAD_COLOR) for shot in shots]
    gap = np.full((len(screens[0]), _GAP_PX, 3), 255, np.uint8)
    cv2.imwrite(
        str(OUTPUT), np.hstack([screens[0], gap, screens[1], gap, screens[2]]), (cv2.IMWRITE_PNG_COMPRESSION, 9)
    )


if __name__ == "__main__":
    main()
