"""The add-on against a stand-in for the Supervisor. tests/apps/watch/test_owner_jobs.py has its page in a browser."""

import http.client
from contextlib import closing
from pathlib import Path

import cv2
import pytest
import yaml

import edge_ocr
from edge_ocr import SettingsError, cli
from edge_ocr.apps.watch.add_on import with_found_broker
from edge_ocr.capture.sources import list_cameras, open_source
from edge_ocr.publish.sink import Services
from edge_ocr.publish.web import WebPublisher
from edge_ocr.settings.mqtt import MqttSettings
from edge_ocr.settings.web import WebSettings
from tests.support.watching import next_frame, next_notice
from tests.support.web_rig import Script, sign
from tools.trials.image import instructions
from tools.trials.supervisor import Supervisor

MANIFEST = yaml.safe_load((Path(__file__).parents[3] / "config.yaml").read_text())


@pytest.fixture
def supervisor(monkeypatch):
    with Supervisor() as supervisor:
        for name, value in (MANIFEST["environment"] | supervisor.environment).items():
            monkeypatch.setenv(name, value)
        yield supervisor


def test_the_manifest_fits_the_image_and_the_release():
    command = cli._parse(yaml.safe_load(dict(instructions())["CMD"]))
    assert WebSettings(command.web).address()[1] == MANIFEST["ingress_port"]
    assert (MANIFEST["version"], command.config.parent) == (edge_ocr.__version__, Path("/config"))


def test_the_broker_is_found_unless_the_config_names_one(supervisor):
    told = []
    assert with_found_broker(MqttSettings(), told.append).url is None and "Mosquitto" in told[0]
    supervisor.mqtt = {"host": "core-mosquitto", "port": "8883", "ssl": True, "username": "addons", "password": "p"}
    found = with_found_broker(MqttSettings(), told.append)
    assert (found.url, found.username, found.password) == ("mqtts://core-mosquitto:8883", "addons", "p")
    assert with_found_broker(MqttSettings("mqtt://mine"), told.append).password is None


@pytest.mark.parametrize("suffix", [".jpg", ".png"])
def test_a_camera_of_home_assistant_is_a_source(supervisor, monkeypatch, suffix):
    supervisor.cameras["camera.cellar"] = "Cellar", cv2.imencode(suffix, sign("4217"))[1].tobytes()
    (found,) = [camera for camera in list_cameras() if camera.name == "Cellar"]
    with open_source(found.source) as source:
        assert next_frame(source).pixels.shape[:2] == (300, 560)
        supervisor.cameras.clear()
        assert "HTTP 404" in next_notice(source).message
    with pytest.raises(SettingsError, match="entity"):
        open_source("homeassistant:camera.a/../b")
    monkeypatch.delenv("EDGE_OCR_ADD_ON")
    with pytest.raises(SettingsError, match="only in the add-on"):
        open_source(found.source)


@pytest.mark.parametrize(("proxy", "status"), [("127.0.0.1", 200), ("127.0.0.2", 403)])
def test_only_ingress_is_served(proxy, status):
    with (
        Script(WebPublisher(WebSettings(0, token="0123456789abcdef"), Services(proxy=proxy))) as host,
        closing(http.client.HTTPConnection("127.0.0.1", host.sink.port)) as connection,
    ):
        connection.request("GET", "/", headers={"Host": "homeassistant.local:8123"})
        reply = connection.getresponse()
        assert (reply.status, reply.headers["Set-Cookie"]) == (status, None)
