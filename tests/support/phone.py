"""Chromium as a phone, with a clip as its camera, and the commands that it talks to."""

import re
import shutil
import sys
from contextlib import closing, contextmanager

import cv2
from playwright.sync_api import expect, sync_playwright

from tools.trials.watch.rig import Watch, wait_for

PATIENCE_MS = 90_000
SCREEN = {"width": 390, "height": 760}


def write_camera_clip(path, frames, fps=4):
    """Write BGR frames as Y4M, which Chromium plays in a loop as its camera. It reads the file when it opens it."""
    height, width = frames[0].shape[:2]
    draft = path.with_suffix(".part")
    with open(draft, "wb") as file:
        file.write(f"YUV4MPEG2 W{width} H{height} F{fps}:1 Ip A1:1 C420jpeg\n".encode())
        for frame in frames:
            file.write(b"FRAME\n" + cv2.cvtColor(frame, cv2.COLOR_BGR2YUV_I420).tobytes())
    return draft.replace(path)


@contextmanager
def phone(clip=None, *, allow_camera=True, **options):
    """Give a browser context. A script error or a breach of the content policy in any of its pages fails the test."""
    expect.set_options(timeout=PATIENCE_MS)
    flags = ["--disable-gpu", "--use-fake-device-for-media-stream"]
    flags += [f"--use-file-for-fake-video-capture={clip}"] * bool(clip)
    flags += ["--use-fake-ui-for-media-stream" if allow_camera else "--deny-permission-prompts"]
    options = {"viewport": SCREEN, "has_touch": True, "is_mobile": True, "reduced_motion": "reduce"} | options
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        context = browser.new_context(ignore_https_errors=True, **options)
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        yield context
    assert not faults


def drag(page, start, end):
    """Drag with a finger, from one (x, y) of the screen to another."""
    touch = page.context.new_cdp_session(page)
    for kind, share in (("touchStart", 0), ("touchMove", 0.3), ("touchMove", 0.7), ("touchMove", 1)):
        x, y = (a + share * (b - a) for a, b in zip(start, end, strict=True))
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    page.wait_for_timeout(200)  # a finger that leaves while it moves makes a fling, which swallows the next tap
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def downloaded(page, button, path):
    """Tap a button, and save the file that it downloads."""
    with page.expect_download() as download:
        page.locator(button).tap()
    download.value.save_as(path)
    return path


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def address(process, page):
    """Wait for the address that a command logs for its camera page or its scanning page."""

    def look():
        assert process.poll() is None, process.log
        return re.search(rf"{page} page at (\S+).*\n", process.log)

    return wait_for(look, "the page's address")[1]


def scanning(*arguments):
    """Start `edge-ocr scan --web 0`. It is killed at the end."""
    return closing(Watch([sys.executable, "-m", "edge_ocr", "scan", *map(str, arguments), "--web", "0"]))
