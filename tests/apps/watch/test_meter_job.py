"""A meter, from no config to a value on a real Mosquitto and through a restart, in headless Chromium."""

import json
import shutil
import signal
import subprocess
from urllib.request import urlopen

import pytest
from playwright.sync_api import expect, sync_playwright

from edge_ocr.cli import main
from edge_ocr.settings.config import load_config
from tools.trials.mosquitto import Mosquitto, Subscriber, wait_until
from tools.trials.watch import owner
from tools.trials.watch.cameras import PASSWORD as CAMERA_PASSWORD
from tools.trials.watch.cameras import MjpegCamera

PATIENCE_MS = 60_000
PASSWORD = "p@ss/w#rd"
SCREENS = {"desk": {"width": 1200, "height": 760}, "phone": {"width": 390, "height": 760}}


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])


@pytest.fixture
def broker(tmp_path):
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "users", "meter", PASSWORD], check=True)
    with Mosquitto(tmp_path, guard=f"password_file {tmp_path}/users") as broker:
        yield broker


@pytest.mark.parametrize("screen", SCREENS)
def test_the_whole_job(browser, broker, rig, screen, tmp_path, capsys):
    camera, listener = rig.enter_context(MjpegCamera("", fps=5)), rig.enter_context(Subscriber(broker.port))
    touch, faults, home = screen == "phone", [], {"XDG_CONFIG_HOME": str(tmp_path / "home")}
    page = rig.enter_context(browser.new_page(viewport=SCREENS[screen], has_touch=touch, is_mobile=touch))
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))

    def seen(step):
        assert page.evaluate("document.documentElement.scrollWidth") <= SCREENS[screen]["width"]
        page.evaluate("scrollTo(0, 0)")
        page.screenshot(path=tmp_path / f"{step}.png", full_page=True)

    def published(ending):
        return [payload for topic, payload in list(listener.messages) if topic.endswith(ending)]

    def got():
        assert main(["get", "water_meter"]) == 0
        return capsys.readouterr().out

    watch = rig.watch("--web", 0, "--quiet", env=home)
    page.goto(owner.page_address(watch))
    owner.set_up(page, camera, (f"127.0.0.1:{broker.guarded_port}", "meter", PASSWORD), touch=touch, seen=seen)
    wait_until(lambda: published("/value/water_meter") == ["123.45"] and published("/image/water_meter"))
    sensor = json.loads(published("/water_meter/config")[0])
    facts = [sensor[key] for key in ("name", "unit_of_measurement", "device_class", "state_class")]
    assert facts == ["Water meter", "m³", "water", "total_increasing"]

    owner.show(camera, "0012346")
    expect(page.locator("#readings li").first).to_contain_text("123.46 m³")
    owner.show(camera, "0012301")
    expect(page.locator("#readings li").first).to_contain_text("below the last good value")
    expect(page.locator(".chart figcaption")).to_contain_text("0.01 m³ used")
    expect(page.locator(".region output")).to_have_text("123.46")
    seen("history")

    watch.stop(signal.SIGKILL)
    config = tmp_path / "home/edge-ocr/config.toml"
    assert load_config(config).mqtt.password == PASSWORD and not config.stat().st_mode & 0o007
    listener.messages.clear()
    watch = rig.watch("--quiet", env=home)
    page.goto(address := owner.page_address(watch))
    expect(page.locator(".refusal")).to_contain_text("123.01 is below the last good value, 123.46")
    expect(page.locator(".region h3")).to_have_text("Water meter")
    expect(page.locator("#readings [data-type=settled] b").first).to_have_text("123.46 m³")
    page.locator("#readings img").first.scroll_into_view_if_needed()
    page.wait_for_function("() => document.querySelector('#readings img').naturalWidth > 300")
    (value,) = json.load(urlopen(f"{address}api/values"))["values"]
    assert (value["text"], value["value"], value["unit"], got()) == ("0012346", "123.46", "m³", "123.46\n")
    wait_until(lambda: set(published("/value/water_meter")) == {"123.46"})
    told = page.content() + urlopen(f"{address}setup").read().decode() + watch.log
    assert PASSWORD not in told and CAMERA_PASSWORD.partition("/")[0] not in told

    page.click(".correction summary")
    page.fill(".correction input", "123")
    page.keyboard.press("Enter")
    expect(page.locator(".region output")).to_have_text("123.01")
    wait_until(lambda: published("/value/water_meter")[-1] == "123.01")
    seen("restarted")
    assert not faults


def test_each_camera_has_a_tab_and_saves_its_own_settings(browser, rig):
    cameras = [rig.enter_context(MjpegCamera(text, fps=5)) for text in ("4217", "5836")]
    config = rig.folder / "new.toml"
    watch = rig.watch(*(camera.url() for camera in cameras), "--web", 0, "--quiet", "--config", config)
    page = rig.enter_context(browser.new_page())
    page.set_default_timeout(PATIENCE_MS)
    page.goto(address := owner.page_address(watch))
    page.click("#camera-tabs a:text('camera2')")
    page.locator(".line.settled", has_text="5836").click()
    expect(page.locator(".region output")).to_have_text("5836")
    page.click("#camera-setup summary")
    page.select_option("[name=interval_s]", "300")
    page.click("#save")
    expect(page.locator("#save")).to_have_text("Saved")
    saved = load_config(config)
    assert [(one.source, one.interval_s) for one in saved.cameras] == [
        (cameras[0].url(), None),
        (cameras[1].url(), 300),
    ]
    assert [(region.camera, region.preset) for region in saved.region] == [("camera2", "number")]
    cameras[1].show("5840")  # the open page keeps it awake
    expect(page.locator(".region output")).to_have_text("5840")
    assert [value["text"] for value in json.load(urlopen(f"{address}api/values"))["values"]] == ["5840", "4217"]


def test_a_camera_that_rests_is_healthy_and_its_meter_is_followed(rig):
    camera = rig.enter_context(MjpegCamera("4217", fps=10))
    region = '[[region]]\nname = "m"\nbox = [10, 40, 200, 90]\nincreasing = true'
    watch = rig.watch(camera.url(), "--web", 0, "--quiet", config=f"[camera]\ninterval_s = 6\nburst_s = 1\n{region}")
    client, address = rig.client(), owner.page_address(watch)
    client.expect("settled")
    wait_until(lambda: json.load(urlopen(f"{address}health"))["resting"])  # any answer but 200 raises
    camera.show("4230")
    client.expect("settled", value="4230")
    assert [event["value"] for event in client.heard if event["type"] in ("settled", "rejected")] == ["4217", "4230"]
