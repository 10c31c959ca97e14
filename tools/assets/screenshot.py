"""Take docs/overlay.png again: `python -m tools.assets.screenshot`. Its gauges are real, so use an idle machine."""

import io
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

_TARGET = Path(__file__).resolve().parents[2] / "docs" / "overlay.png"
_WATCH = "watch demo --realtime --loop --quiet --web 0 --socket socket"


def _screenshot(folder: str) -> bytes:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1200, "height": 572})
        page.set_default_timeout(120_000)
        command = [sys.executable, "-m", "edge_ocr", *_WATCH.split()]
        with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as watch:
            try:
                assert watch.stderr
                address = watch.stderr.readline().split()[-1]
                time.sleep(6)
                page.goto(address)
                page.wait_for_selector(".line.settled")
                page.wait_for_timeout(1200)
                return page.screenshot()
            finally:
                watch.terminate()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        picture = Image.open(io.BytesIO(_screenshot(folder))).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(_TARGET, optimize=True)
    print(f"{_TARGET}: {_TARGET.stat().st_size // 1000} KB")


if __name__ == "__main__":
    main()
