"""From no config to a value on a real Mosquitto, in headless Chromium at a phone's size, on drawn meters."""

import itertools
import json
import shutil
import threading
from urllib.error import HTTPError
from urllib.request import urlopen

import cv2
import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from edge_ocr.settings.config import load_config
from tests.support.meters import VALUE_BOX, Meter, lcd
from tools.trials.mosquitto import Mosquitto, Subscriber, wait_until
from tools.trials.supervisor import Supervisor
from tools.trials.watch.cameras import MjpegCamera
from tools.trials.watch.owner import Owner, page_address

PATIENCE_MS = 90_000
PHONE = {"width": 390, "height": 760}


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])


@pytest.fixture
def page(browser, tmp_path):
    faults = []
    with browser.new_page(viewport=PHONE, has_touch=True, is_mobile=True) as page:
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: faults.append(error))
        yield page
        page.screenshot(path=tmp_path / "end.png", full_page=True)
    assert not faults


@pytest.fixture
def look(page, tmp_path):
    def look(step):
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        page.evaluate("scrollTo(0, 0)")
        page.screenshot(path=tmp_path / f"{step}.png", full_page=True)

    return look


@pytest.fixture
def broker(rig):
    broker = rig.enter_context(Mosquitto(rig.folder))
    broker.listener = rig.enter_context(Subscriber(broker.port))
    return broker


def published(broker, ending):
    return [payload for topic, payload in list(broker.listener.messages) if topic.endswith(ending)]


def start(rig, page, camera):
    page.goto(address := page_address(rig.watch("--web", 0, "--quiet", "--config", rig.folder / "new.toml")))
    (owner := Owner(page, touch=True)).open_camera(camera.url())
    expect(page.locator("#state")).to_have_text("Live")
    return owner, address


def test_a_tilted_meter_with_wheels_and_dials_gives_litres(rig, page, look, broker):
    meter, camera = Meter(wheels=5, dials=3, angle=25), rig.enter_context(MjpegCamera("", fps=4))
    camera.picture = camera.encode(meter.picture(530.4575))
    owner, address = start(rig, page, camera)
    owner.press_picture(meter.at)
    expect(page.locator(".confirm p")).to_have_text("Does the meter show 530 m³?")
    owner.enter(".rules [name=title]", "Water")
    owner.press(".add-dials")
    for count, (x, y) in enumerate(meter.dial_centres, 1):
        owner.press_picture((x + 5, y - 4))
        expect(page.locator("#outlines .dials circle")).to_have_count(count)
    look("dials")
    owner.press("#dials-done")
    expect(page.locator(".confirm p")).to_have_text("Does the meter show 530.457 m³?")
    owner.press(".confirm .yes")
    owner.give_broker(f"127.0.0.1:{broker.port}")
    owner.press(".more summary")
    page.evaluate("document.querySelector('select[name=stale_after_s]').add(new Option('soon', 12))")
    page.select_option("[name=stale_after_s]", "12")
    assert not broker.listener.messages
    owner.save()
    wait_until(lambda: published(broker, "/value/water") == ["530.457"])
    camera.picture = camera.encode(meter.picture(530.4585))
    wait_until(lambda: published(broker, "/value/water") == ["530.457", "530.458"])
    sensor = json.loads(published(broker, "/water/config")[0])
    assert [sensor[key] for key in ("unit_of_measurement", "device_class", "suggested_display_precision")] == [
        "m³",
        "water",
        3,
    ]
    expect(page.locator("#broker-state")).to_have_attribute("data-state", "live")
    look("saved")

    camera.picture = camera.encode(np.full_like(meter.picture(0), 6))
    expect(page.locator(".region .stale")).to_contain_text("Nothing can be read there")
    expect(page.locator(".region .stale")).to_contain_text("Not read since")
    wait_until(lambda: published(broker, "/fresh/water")[-1] == "stale")
    with pytest.raises(HTTPError, match="503"):
        urlopen(f"{address}health")
    assert json.load(urlopen(f"{address}api/values"))["values"][0]["stale"]
    broker.stop()
    expect(page.locator("header")).to_contain_text("Broker lost")
    expect(page.locator("#broker-problem")).to_be_visible()
    look("trouble")


def test_a_cycling_display_gets_a_sensor_for_each_register(rig, page, look, broker):
    camera, ended = rig.enter_context(MjpegCamera("", fps=4)), threading.Event()
    screens = [
        camera.encode(lcd(*screen)) for screen in (("1.8.0", "004527.4"), ("2.8.0", "000812.6"), ("8.8.8", "888888.8"))
    ]
    camera.picture = screens[0]

    def cycle():
        for camera.picture in itertools.cycle(screens):
            if ended.wait(4):
                return

    owner, _ = start(rig, page, camera)
    owner.press_picture((VALUE_BOX[0] + VALUE_BOX[2] / 2, VALUE_BOX[1] + VALUE_BOX[3] / 2))
    owner.enter(".rules [name=title]", "Power")
    threading.Thread(target=cycle, daemon=True).start()
    rig.callback(ended.set)
    expect(page.locator(".registers li b")).to_have_text(["1.8.0", "2.8.0"])
    look("offer")
    owner.press(".registers .take")
    expect(page.locator(".region:not(.is-code) output")).to_have_text(["4527.4", "812.6"])
    owner.give_broker(f"127.0.0.1:{broker.port}")
    owner.save()
    wait_until(lambda: len({json.loads(event)["region"] for event in published(broker, "/settled")}) == 3)
    assert [set(published(broker, f"/value/power_{code}_8_0")) for code in "12"] == [{"4527.4"}, {"812.6"}]
    sensors = [json.loads(config) for config in published(broker, "/config")]
    assert {one["name"] for one in sensors if one.get("device_class") == "energy"} == {"Power 1.8.0", "Power 2.8.0"}
    assert not [one for one in sensors if "code" in one["name"]]
    look("saved")


def test_the_add_on_finds_its_broker_and_cameras_behind_ingress(rig, page, look, broker, browser):
    supervisor, meter = rig.enter_context(Supervisor()), Meter(wheels=5, red=3)
    supervisor.mqtt = {"host": "127.0.0.1", "port": broker.port, "ssl": False, "username": "u", "password": "hunter2"}
    for name, value in (("Cellar", 123.456), ("Garage", 77.001)):
        supervisor.cameras[f"camera.{name.lower()}"] = name, cv2.imencode(".jpg", meter.picture(value))[1].tobytes()
    config, environment = rig.folder / "config.toml", supervisor.environment | {"EDGE_OCR_ADD_ON": "1"}
    watch = rig.watch("--config", config, "--web", supervisor.add_on_port, "--quiet", env=environment)
    wait_until(lambda: "to Home Assistant alone" in watch.log)
    page.goto(supervisor.page)
    (owner := Owner(page, touch=True)).press("#camera-list button", "Cellar")
    expect(page.locator("#state")).to_have_text("Live")
    owner.press_picture(meter.at)
    expect(page.locator(".confirm p")).to_have_text("Does the meter show 123.456 m³?")
    assert not published(broker, "/settled") + published(broker, "/config")
    owner.save()
    wait_until(lambda: published(broker, "/value/region1") == ["123.456"])

    second = rig.enter_context(browser.new_page())
    second.goto(supervisor.page)
    expect(second.locator("#save")).to_have_text("Saved")
    owner.press("#camera-setup summary")
    owner.press("#camera-list button", "Garage")
    look("question")
    owner.press("#camera-question [value=add]")
    expect(page.locator("#camera-tabs [aria-current=true]")).to_contain_text("camera2")
    expect(second.locator("#save")).to_have_text("Save")
    second.close()
    owner.save()
    del supervisor.cameras["camera.cellar"]
    expect(page.locator("#camera-tabs a").first).to_contain_text("no picture")
    look("two cameras")
    saved = load_config(config)
    assert (saved.watch.source, saved.cameras[0].source) == tuple(
        f"homeassistant:camera.{name}" for name in ("cellar", "garage")
    )
    assert saved.mqtt.url is None and "hunter2" not in config.read_text() + watch.log
