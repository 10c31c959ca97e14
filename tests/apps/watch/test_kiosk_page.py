"""From a tap on a label to a record at a webhook, and the kiosk's screen, in headless Chromium."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from edge_ocr import Field
from edge_ocr.settings.config import load_config
from tests.support.kiosk import EMPTY, PARCELS, SHIP_TO_AT, TRACKING_VALUE_AT, parcel, webhook
from tools.trials.mosquitto import wait_until
from tools.trials.watch.cameras import MjpegCamera
from tools.trials.watch.owner import Owner, page_address

PATIENCE_MS = 90_000


@pytest.fixture
def context():
    expect.set_options(timeout=PATIENCE_MS)
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        context = browser.new_context(viewport={"width": 1280, "height": 760})
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda error: faults.append(error.error))
        yield context
    assert not faults


def test_a_tapped_label_becomes_a_record_at_the_webhook(rig, context, tmp_path):
    camera, hook = rig.enter_context(MjpegCamera("", fps=5)), rig.enter_context(webhook())
    config = rig.folder / "kiosk.toml"

    def show(frame):
        camera.picture = camera.encode(frame)

    def records():
        return [tuple(value["text"] for value in event["fields"].values()) for event in list(hook.taken)]

    show(parcel(*PARCELS[0]))
    watch = rig.watch(camera.url(), "--web", 0, "--config", config, "--webhook", hook.url, "--records-only", "--quiet")
    page = context.new_page()
    page.goto(address := page_address(watch))
    owner = Owner(page)
    expect(page.locator("#state")).to_have_text("Live")
    owner.press("#add-field")
    owner.press_picture((690, 380))
    expect(page.locator("#tap-error")).to_contain_text("No label with a value")
    owner.press_picture(SHIP_TO_AT)
    expect(page.locator(".field dd.settled")).to_have_text(["Maria Gonzalez"])
    owner.press("#pause")
    owner.press_picture(TRACKING_VALUE_AT)
    expect(page.locator(".field dd")).to_have_text(list(PARCELS[0]))
    owner.press("#pause")
    owner.press(".field summary", "ship_to")
    owner.enter(".field[open] [name=name]", "recipient")
    expect(page.locator(".field dt")).to_have_text(["recipient", "tracking"])
    owner.press(".field summary", "tracking")
    owner.enter(".field[open] [name=pattern]", "[A-Z")
    expect(page.locator("#field-error")).to_contain_text("unterminated")
    owner.enter(".field[open] [name=pattern]", r"[A-Z]{2}\d{9}GB")
    expect(page.locator("#field-error")).to_be_hidden()
    expect(page.locator("#item-state")).to_contain_text("Record complete")
    page.screenshot(path=tmp_path / "fields.png")
    owner.press("#fields-done")
    assert not hook.taken

    owner.save()
    wait_until(lambda: records() == PARCELS[:1])
    saved = load_config(config)
    assert saved.field == (Field("recipient", "Ship to"), Field("tracking", "Tracking", pattern=r"[A-Z]{2}\d{9}GB"))
    assert saved.watch.records_only
    expect(page.locator("#readings li b")).to_have_text([" · ".join(PARCELS[0])])
    page.screenshot(path=tmp_path / "saved.png", full_page=True)

    page.goto(f"{address}kiosk?thanks=<b>Danke</b>")
    show(EMPTY)
    expect(page.locator("#prompt")).to_have_text("Show it to the camera")
    expect(page.locator("dd")).to_have_text(["", ""])
    show(parcel(*PARCELS[1]))
    expect(page.locator("#prompt")).to_have_text("<b>Danke</b>")
    expect(page.locator("dd")).to_have_text(list(PARCELS[1]))
    page.screenshot(path=tmp_path / "thanks.png")
    page.set_viewport_size({"width": 480, "height": 800})
    show(parcel("Omar Haddad", None))
    expect(page.locator("dd")).to_have_text(["Omar Haddad", ""])
    page.screenshot(path=tmp_path / "portrait.png")
    show(EMPTY)
    wait_until(lambda: records() == [*PARCELS[:2], ("Omar Haddad",)])
    watch.stop()
    expect(page.locator("#prompt")).to_have_text("Out of service")
