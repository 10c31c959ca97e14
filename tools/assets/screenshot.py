"""Take the live page's pictures in docs/ again: `python -m tools.assets.screenshot [FOLDER]`.

The meter and the demo are drawn scenes. The gauges are real, so use an idle machine.
"""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Page, expect, sync_playwright

from tools.trials.mosquitto import Mosquitto
from tools.trials.watch import owner
from tools.trials.watch.cameras import MjpegCamera
from tools.trials.watch.rig import Rig

_DOCS = Path(__file__).resolve().parents[2] / "docs"
_DESK, _PHONE = {"width": 1200, "height": 760}, {"width": 390, "height": 800}
_PATIENCE_MS = 120_000


def _save(target: Path, *shots: bytes) -> None:
    """Save screenshots side by side, in 256 colours."""
    pictures = [Image.open(io.BytesIO(shot)).convert("RGB") for shot in shots]
    sheet = Image.new("RGB", (sum(one.width + 24 for one in pictures) - 24, pictures[0].height), "white")
    for index, picture in enumerate(pictures):
        sheet.paste(picture, (index * (picture.width + 24), 0))
    sheet.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(target, optimize=True)
    print(f"{target}: {target.stat().st_size // 1000} KB")


def _open(browser: Browser, address: str, size: dict[str, int]) -> Page:
    page = browser.new_page(viewport=size, has_touch=size is _PHONE, is_mobile=size is _PHONE, locale="en-GB")
    page.set_default_timeout(_PATIENCE_MS)
    page.goto(address)
    return page


def _meter(browser: Browser, folder: Path) -> None:
    with Rig() as rig, MjpegCamera("", fps=5) as camera, Mosquitto(rig.folder) as broker:
        address = owner.page_address(rig.watch("--web", 0, "--quiet", "--config", rig.folder / "meter.toml"))
        page, shots = _open(browser, address, _PHONE), {}
        login = f"127.0.0.1:{broker.port}", "meter", "a password"

        def seen(step: str) -> None:
            page.evaluate(
                "step => step === 'name' ? regions.scrollIntoView() || scrollBy(0, -64) : scrollTo(0, 0)", step
            )
            shots[step] = page.screenshot()

        owner.set_up(page, camera, login, touch=True, seen=seen)
        _save(folder / "meter-setup.png", *shots.values())
        page.close()
        page = _open(browser, address, _DESK | {"height": 1000})
        for digits in ("0012346", "0012347", "0012348", "0072348", "0012349"):
            owner.show(camera, digits)
            expect(page.locator("#readings li").first).to_contain_text(digits)
        page.wait_for_timeout(1500)
        _save(folder / "meter-history.png", page.screenshot())
        page.close()


def _overlay(browser: Browser, folder: Path) -> None:
    with Rig() as rig:
        watch = rig.watch("demo", "--realtime", "--loop", "--quiet", "--web", 0, config="version = 1")
        page = _open(browser, owner.page_address(watch), _DESK | {"height": 640})
        page.click("#in-place")
        expect(page.locator(".line.settled")).to_have_count(9)
        _save(folder / "overlay.png", page.screenshot())


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else _DOCS
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        _meter(browser, folder)
        _overlay(browser, folder)


if __name__ == "__main__":
    main()
