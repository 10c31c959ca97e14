"""What a meter's owner does on the live page, step by step. The browser test and the guide's pictures both use it."""

import re
from collections.abc import Callable

from playwright.sync_api import Page, expect

from tools.trials.watch.cameras import MjpegCamera
from tools.trials.watch.rig import Watch, wait_for
from tools.trials.watch.water_meter import draw_meter


def page_address(watch: Watch) -> str:
    def look() -> re.Match[str] | None:
        assert watch.poll() is None, watch.log
        return re.search(r"live page at (\S+)", watch.log)

    return wait_for(look, "the page's address")[1]


def show(camera: MjpegCamera, digits: str) -> None:
    camera.picture = camera.encode(draw_meter(digits))


def set_up(
    page: Page,
    camera: MjpegCamera,
    broker: tuple[str, str, str],
    *,
    touch: bool = False,
    seen: Callable[[str], object] = lambda step: None,
) -> None:
    """Go from a page with no config to a saved water meter that shows 123.45 m³.

    `broker` is its address, user and password. `seen(step)` is called whenever the page is worth a picture.
    """

    def press(selector: str, text: str | None = None) -> None:
        target = page.locator(selector, has_text=text)
        target.tap() if touch else target.click()

    def enter(selector: str, text: str) -> None:
        page.fill(selector, text)
        page.locator(selector).blur()

    show(camera, "0012345")
    expect(page.locator("#next-step")).to_contain_text("choose a camera")
    expect(page.locator("#camera-list button").last).to_have_text("Demo scene")
    seen("camera")
    enter("#camera-form [name=source]", camera.url())
    press("#camera-form > button")
    expect(page.locator(".line.settled", has_text="0012345")).to_be_attached()
    expect(page.locator("#focus-word")).to_have_text("sharp")
    expect(page.locator("#next-step")).to_contain_text("tap the number")
    seen("tap")
    press(".line", "0012345")
    expect(page.locator("[name=preset]")).to_have_value("counter")
    for name, text in (("title", "Water meter"), ("unit", "m³"), ("decimals", "2"), ("max_change_per_hour", "3")):
        enter(f".rules [name={name}]", text)
    expect(page.locator(".region output")).to_have_text("123.45")
    for name, text in zip(("url", "username", "password"), broker, strict=True):
        enter(f"#broker-form [name={name}]", text)
    press("#test-broker")
    expect(page.locator("#broker-result")).to_contain_text("Connected")
    seen("name")
    press("#save")
    expect(page.locator("#save")).to_have_text("Saved")
