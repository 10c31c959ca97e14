"""What a meter's owner does on the live page, step by step. The browser test and the guide's pictures both use it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Owner:
    """Someone at the live page, with a finger or a mouse."""

    page: Page
    touch: bool = False

    def press(self, selector: str, text: str | None = None) -> None:
        target = self.page.locator(selector, has_text=text)
        target.tap() if self.touch else target.click()

    def press_picture(self, point: tuple[float, float]) -> None:
        """Tap a point of the camera's frame."""
        self.page.evaluate("scrollTo(0, 0)")
        to_screen = "at => new DOMPoint(...at).matrixTransform(outlines.getScreenCTM()).toJSON()"
        at = self.page.evaluate(to_screen, list(point))
        (self.page.touchscreen.tap if self.touch else self.page.mouse.click)(at["x"], at["y"])

    def enter(self, selector: str, text: str) -> None:
        self.page.fill(selector, text)
        self.page.locator(selector).blur()

    def open_camera(self, address: str) -> None:
        self.enter("#camera-form [name=source]", address)
        self.press("#camera-form > button")

    def give_broker(self, address: str, user: str = "", password: str = "") -> None:
        for name, text in (("url", address), ("username", user), ("password", password)):
            self.enter(f"#broker-form [name={name}]", text)

    def save(self) -> None:
        self.press("#save")
        expect(self.page.locator("#save")).to_have_text("Saved")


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
    owner = Owner(page, touch)
    show(camera, "0012345")
    expect(page.locator("#next-step")).to_contain_text("choose a camera")
    expect(page.locator("#camera-list button").last).to_have_text("Demo scene")
    seen("camera")
    owner.open_camera(camera.url())
    expect(page.locator(".line.settled", has_text="0012345")).to_be_attached()
    expect(page.locator("#focus-word")).to_have_text("sharp")
    expect(page.locator("#next-step")).to_contain_text("tap the number")
    seen("tap")
    owner.press(".line", "0012345")
    expect(page.locator("[name=preset]")).to_have_value("counter")
    for name, text in (("title", "Water meter"), ("unit", "m³"), ("decimals", "2"), ("max_change_per_hour", "3")):
        owner.enter(f".rules [name={name}]", text)
    expect(page.locator(".confirm p")).to_have_text("Does the meter show 123.45 m³?")
    seen("name")
    owner.press(".confirm .yes")
    owner.give_broker(*broker)
    owner.press("#test-broker")
    expect(page.locator("#broker-result")).to_contain_text("Connected")
    owner.save()
