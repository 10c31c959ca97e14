"""The page's edits are a draft: a real watch and a real Mosquitto, through the routes that the page uses."""

import json
from concurrent.futures import ThreadPoolExecutor
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest

from edge_ocr.settings.config import load_config
from tools.trials.mosquitto import Mosquitto, Subscriber, free_port, wait_until
from tools.trials.watch.cameras import MjpegCamera
from tools.trials.watch.owner import page_address

CONFIG = """
[watch]
source = "{source}"
history = "history.sqlite"
[mqtt]
device = "d"
url = "{broker}"
[[region]]
name = "water"
box = [10, 40, 200, 90]
unit = "m³"
decimals = 2
increasing = true
max_change_per_hour = 1000
"""


class Home:
    """A watch whose saved meter shows 42.17 m³."""

    def __init__(self, rig):
        self.rig, self.file = rig, rig.folder / "config.toml"
        self.camera, self.broker = (
            rig.enter_context(MjpegCamera("4217", fps=5)),
            rig.enter_context(Mosquitto(rig.folder)),
        )
        self.listener = rig.enter_context(Subscriber(self.broker.port))
        self.file.write_text(CONFIG.format(source=self.camera.url(), broker=self.broker.url), encoding="utf-8")
        self.start()
        self.expect("value/water", "42.17")

    def start(self):
        self.watch = self.rig.watch("--web", 0, "--quiet", "--config", self.file)
        self.address = page_address(self.watch)

    def ask(self, path, method="GET", **body):
        data = json.dumps(body).encode() if method != "GET" else None
        with urlopen(Request(self.address + path, data, method=method)) as reply:
            return json.load(reply) if "json" in reply.headers["Content-Type"] else reply.read()

    def page(self):
        return json.loads(self.ask("live/next?video&viewer=test").partition(b"\n")[0])

    def expect_on_page(self, **values):
        wait_until(lambda: {value["region"]: value["value"] for value in self.page()["values"]} == values)

    def expect(self, topic, payload):
        wait_until(lambda: self.listener.payloads(f"edge-ocr/d/{topic}")[-1:] == [payload])

    def sensors(self):
        configs = [
            json.loads(text) for topic, text in dict(self.listener.messages).items() if "/sensor/" in topic and text
        ]
        return {one["name"]: one["unique_id"] for one in configs if one.get("state_class") == "total_increasing"}


@pytest.fixture
def home(rig):
    return Home(rig)


def test_nothing_reaches_the_broker_before_save_and_other_decimals_get_a_new_sensor(home):
    before, heard = home.file.read_text(), len(home.listener.messages)
    home.ask("regions/water", "DELETE")
    home.ask("regions/water/restore", "POST")
    assert not home.ask("setup")["unsaved"]
    home.ask("regions/water", "PUT", decimals=1)
    home.ask("regions/new", "PUT", box=[10, 40, 200, 90], preset="number")
    home.camera.show("4218")
    home.expect_on_page(water="421.8", new="4218")
    home.expect("value/water", "42.18")
    assert [value["value"] for value in home.ask("api/values")["values"]] == ["42.18"]
    assert not [message for message in home.listener.messages[heard:] if "new" in str(message) or "421.8" in message[1]]
    assert home.file.read_text() == before and home.ask("setup")["rescaled"] == ["water"]

    home.ask("setup/save", "POST")
    home.expect("value/water.2", "421.8")
    home.expect("value/new", "4218")
    wait_until(lambda: list(home.sensors()) == ["water (2)"])
    assert [region.decimals for region in load_config(home.file).region] == [1, None]


def test_a_new_name_and_spelling_keep_the_value_the_history_and_the_sensor(home):
    (sensor,) = wait_until(home.sensors).values()
    home.ask("regions/water", "PUT", name="cold")
    home.ask("regions/cold", "PUT", unit="m3")
    home.camera.show("1217")
    home.ask("setup/save", "POST")
    wait_until(lambda: any("42.17" in (row["reason"] or "") for row in home.ask("history?region=cold")["readings"]))
    assert home.ask("history/series/cold")["points"][0][1] == "42.17"
    assert set(home.listener.payloads("edge-ocr/d/value/cold")) == {"42.17"} and home.sensors() == {"cold": sensor}


def test_a_broker_that_does_not_work_is_not_saved_and_edits_need_no_picture(home):
    home.camera.unplug()
    wait_until(lambda: home.page()["problem"])
    rules = {"max": 99, "min": 1, "title": "Water", "stale_after_s": 600}
    with ThreadPoolExecutor(4) as pool:  # none of them may undo another
        list(pool.map(lambda name: home.ask("regions/water", "PUT", **{name: rules[name]}), rules))
    with pytest.raises(HTTPError) as refusal:
        home.ask("setup/save", "POST", broker={"url": f"127.0.0.1:{free_port()}"})
    assert b"nothing was saved" in refusal.value.read() and home.page()["broker"] == "" and home.ask("setup")["unsaved"]
    home.ask("setup/save", "POST")
    config = load_config(home.file)
    assert {name: getattr(config.region[0], name) for name in rules} == rules and config.mqtt.url == home.broker.url
    home.broker.stop()
    wait_until(lambda: home.page()["broker"])


def test_another_camera_reads_nothing_into_the_first_one_s_sensor(home):
    other = home.rig.enter_context(MjpegCamera("4236", fps=5))
    home.ask("setup/camera", "PUT", source=other.url())
    home.expect_on_page(water="42.36")
    home.ask("setup/discard", "POST")
    home.expect_on_page(water="42.17")

    name = home.ask("setup/cameras", "POST", source=other.url())["name"]
    home.ask("regions/gas", "PUT", box=[10, 40, 200, 90], preset="number", camera=name)
    home.expect_on_page(water="42.17", gas="4236")
    home.ask("setup/save", "POST")
    home.camera.show("4218")
    home.expect("value/water", "42.18")
    wait_until(lambda: {row["region"] for row in home.ask(f"history?camera={name}")["readings"]} == {"gas"})
    home.watch.stop()
    home.start()
    other.show("4237")
    home.expect("value/gas", "4237")
    assert set(home.listener.payloads("edge-ocr/d/value/water")) == {"42.17", "42.18"}


def test_the_broker_hears_that_a_lost_camera_was_replaced(home):
    home.camera.unplug()
    home.expect("camera", "lost")
    home.ask("setup/camera", "PUT", source=home.rig.enter_context(MjpegCamera("4218", fps=5)).url())
    home.expect_on_page(water="42.18")
    home.ask("setup/save", "POST")
    home.expect("camera", "ok")


def test_regions_turn_with_the_camera(home):
    size = [home.page()[side] for side in ("width", "height")]
    home.ask("setup/camera", "PUT", rotation=90)
    wait_until(lambda: home.page()["width"] == size[1])
    home.camera.show("4218")
    home.expect("value/water", "42.18")
    home.ask("setup/camera", "PUT", rotation=180, interval_s=60)
    home.ask("setup/save", "POST")
    config = load_config(home.file)
    assert (config.camera.rotation, config.region[0].box) == (180, (size[0] - 210, size[1] - 130, 200, 90))
    assert home.ask("api/values")["values"][0]["value"] == "42.18"  # though the draft never saw it upright


def test_taking_out_the_last_reading_brings_the_one_before_back(home):
    home.camera.show("4218")
    home.expect("value/water", "42.18")
    home.camera.show("")
    (number,) = wait_until(lambda: [row["id"] for row in home.ask("history")["readings"] if row["value"] == "42.18"])
    wait_until(lambda: not home.page()["lines"])
    home.ask(f"history/{number}/withdrawn", "PUT")
    home.expect("value/water", "42.17")
    assert home.ask("history/series/water")["used"] == 0
