"""Several cameras in one watch."""

import json
from urllib.request import urlopen

import pytest

from edge_ocr import Region
from edge_ocr.apps.watch.cameras import camera_plans
from edge_ocr.cli import main
from edge_ocr.recognize import neural
from edge_ocr.settings.cameras import NamedCamera
from edge_ocr.settings.config import Config
from edge_ocr.settings.watch import WatchSettings
from tests.support.schema import check_event
from tools.trials.mosquitto import Mosquitto, Subscriber, wait_until
from tools.trials.watch.board import draw_board, write_video
from tools.trials.watch.cameras import MjpegCamera
from tools.trials.watch.owner import page_address

pytestmark = pytest.mark.usefixtures("rig")


def test_recordings_share_one_engine_and_a_missing_one_stops_no_other(tmp_path, capsys, monkeypatch):
    engines, make = [], neural.NeuralEngine.__init__
    monkeypatch.setattr(neural.NeuralEngine, "__init__", lambda *a, **k: engines.append(make(*a, **k)))
    first, second = (
        write_video(tmp_path / f"{texts[0]}.avi", (draw_board(text) for text in texts for _ in range(10)), 15)
        for texts in (["4217"], ["5836", "9054"])
    )
    assert main(["watch", str(first), str(tmp_path / "missing.avi"), str(second), "--json"]) == 1
    out, err = capsys.readouterr()
    events = [check_event(json.loads(line)) for line in out.splitlines()]
    settled = [event for event in events if event["type"] == "settled"]
    heard = sorted((event["camera"], event["text"]) for event in settled)
    assert heard == [("camera1", "4217"), ("camera3", "5836"), ("camera3", "9054")]
    assert len({event["id"] for event in settled}) == len({(event["camera"], event["id"]) for event in settled})
    assert [event["camera"] for event in events if event.get("state") == "camera_lost"] == ["camera2"]
    assert (len(engines), err.count("\n")) == (1, 1) and "missing.avi" in err


def test_a_camera_that_stalls_holds_up_no_other(rig):
    cellar, garage = (rig.enter_context(MjpegCamera(text, fps=5)) for text in ("4217", "5836"))
    broker = rig.enter_context(Mosquitto(rig.folder))
    listener = rig.enter_context(Subscriber(broker.port))
    cellar.stalled = True
    config = '[mqtt]\ndevice = "d"\n' + "".join(
        f'[[cameras]]\nname = "{name}"\nsource = "{camera.url()}"\ntimeout_s = {timeout_s}\n'
        f'[[region]]\nname = "{name}_n"\ncamera = "{name}"\nbox = [10, 40, 200, 90]\npreset = "number"\n'
        for name, camera, timeout_s in (("cellar", cellar, 600), ("garage", garage, 5))
    )
    watch = rig.watch("--quiet", "--web", 0, "--mqtt", broker.url, config=config)
    client = rig.client()
    client.expect("settled", camera="garage", region="garage_n", value="5836")
    cellar.stalled = False
    client.expect("settled", camera="cellar", value="4217")
    garage.unplug()
    client.expect("status", state="camera_lost", camera="garage")
    cellar.show("4218")
    client.expect("settled", camera="cellar", value="4218")
    hello = rig.client().expect("hello", camera="ok")
    assert [camera["state"] for camera in hello["cameras"]] == ["ok", "waiting"]
    values = json.load(urlopen(f"{page_address(watch)}api/values"))["values"]
    assert [(value["camera"], value["value"]) for value in values] == [("cellar", "4218"), ("garage", "5836")]
    wait_until(lambda: listener.payloads("edge-ocr/d/camera/garage")[-1] == "lost")
    assert listener.payloads("edge-ocr/d/camera/cellar")[-1] == "ok"


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ('[[cameras]]\nname = "a"\nsource = "demo"\n' * 2, "two cameras are named 'a'"),
        ('[[cameras]]\nname = "a"', "camera 'a' needs a source"),
        (
            '[watch]\nsource = "demo"\n[[region]]\nname = "r"\nbox = [0, 0, 9, 9]\ncamera = "b"',
            "no camera is named 'b'",
        ),
    ],
)
def test_a_wrong_list_of_cameras_gets_one_line(tmp_path, capsys, config, cause):
    (tmp_path / "config.toml").write_text(config)
    assert main(["watch", "--config", str(tmp_path / "config.toml")]) == 2
    assert cause in capsys.readouterr().err


def test_a_table_that_is_added_by_hand_gives_a_second_camera():
    water, garage = Region("water", (0, 0, 9, 9)), NamedCamera(name="garage", source="1")
    plans = camera_plans(Config(watch=WatchSettings("0"), cameras=(garage,), region=(water,)))
    assert [(plan.name, plan.source, plan.regions) for plan in plans] == [
        ("camera1", "0", (water,)),
        ("garage", "1", ()),
    ]
    assert [plan.name for plan in camera_plans(Config(watch=WatchSettings("1"), cameras=(garage,)))] == ["garage"]
