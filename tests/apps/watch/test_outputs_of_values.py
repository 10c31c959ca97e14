"""`get`, the HTTP API, the set-up routes and the docs' examples, against one real watch whose value settled earlier."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest

from edge_ocr.cli import main
from edge_ocr.publish.web import api
from edge_ocr.settings.config import load_config
from tests.support.drawing import draw_text, encoded
from tools.trials.mosquitto import Mosquitto, wait_until
from tools.trials.watch.owner import page_address
from tools.trials.watch.rig import Rig

DOCS = Path(__file__).parents[3] / "docs"
CONFIG = """
[watch]
source = "sign.png"
loop = true
realtime = true
[camera]
fps = 5
[mqtt]
url = "{url}"
username = "meter"
password_file = "password"
[[region]]
name = "water_meter"
box = [20, 15, 400, 80]
unit = "m³"
decimals = 2
[[region]]
name = "order"
box = [20, 150, 400, 80]
[[region]]
name = "blank"
box = [430, 20, 100, 80]
"""


@pytest.fixture(scope="module")
def running():
    with Rig() as rig:
        users, picture = rig.folder / "users", draw_text(["0012345", "", "4217"], size_px=44, shape=(260, 560))
        subprocess.run(["mosquitto_passwd", "-b", "-c", users, "meter", "hunter2"], check=True)
        rig.broker = rig.enter_context(Mosquitto(rig.folder, guard=f"password_file {users}"))
        rig.broker_url = f"mqtt://127.0.0.1:{rig.broker.guarded_port}"
        (rig.folder / "password").write_text("hunter2")
        (rig.folder / "sign.png").write_bytes(encoded(picture))
        rig.address = page_address(rig.watch("--web", 0, "--quiet", config=CONFIG.format(url=rig.broker_url)))
        wait_until(lambda: len(json.loads(ask(rig, "api/values")[1])["values"]) == 2)
        yield rig


def ask(rig, path, body=None, method=None):
    data = json.dumps(body).encode() if isinstance(body, dict) else body
    try:
        with urlopen(Request(rig.address + path, data, method=method)) as reply:
            return reply.status, reply.read().decode()
    except HTTPError as refusal:
        return refusal.code, refusal.read().decode()


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        (["water_meter"], 0, "123.45\n"),
        (["order"], 0, "4217\n"),
        ([], 0, "water_meter\t123.45\norder\t4217\n"),
        (["gas"], 1, "edge-ocr: no region is named 'gas'; the watch has water_meter, order, blank\n"),
        (["blank", "--timeout", "0.2"], 1, "edge-ocr: region 'blank' has no value yet\n"),
    ],
)
def test_get(running, capsys, arguments, code, said):
    assert main(["get", "--socket", str(running.socket), *arguments]) == code
    assert capsys.readouterr() == ((said, "") if code == 0 else ("", said))


def test_the_values_and_the_history(running):
    water, order = json.loads(ask(running, "api/values")[1])["values"]
    assert abs(water.pop("time") - time.time()) < 3600 and order["value"] is None
    assert water == {"region": "water_meter", "text": "0012345", "value": "123.45", "unit": "m³"}
    wait_until(lambda: '"water_meter","settled","0012345","123.45","m³"' in ask(running, "api/history.csv")[1])


def examples():
    """Each block of these pages that is followed by a comment that says what it prints, and the example programs."""
    for page in ("meters", "integrations", "python"):
        text = (DOCS / f"{page}.md").read_text()
        for kind, code, prints in re.findall(r"```(\w+)\n([^`]*)```\n(?:<!-- prints: (.*) -->)?", text):
            assert prints or "edge_ocr.client" not in code, f"{page}.md does not say what this prints: {code}"
            if prints:
                yield pytest.param(kind, code, prints, id=f"{page}: {code.splitlines()[-1].strip()[:30]}")
    for name, prints in (("kiosk", "Order 4217 is ready"), ("meter", ",water_meter,123.45"), ("overlay", "4217")):
        yield pytest.param("python", (DOCS / f"examples/{name}.py").read_text(), prints, id=name)


@pytest.mark.parametrize(("kind", "code", "prints"), list(examples()))
def test_an_example_works_for_a_client_that_starts_late(running, tmp_path, kind, code, prints):
    code = code.replace("/tmp/ocr.sock", str(running.socket)).replace("http://127.0.0.1:8080/", running.address)
    code = code.replace("edge-ocr ", f"{sys.executable} -m edge_ocr ").replace(
        "photo.jpg", f"{running.folder}/sign.png"
    )
    command = [sys.executable, "-c", code] if kind == "python" else ["sh", "-c", code]
    environment = os.environ | {"EDGE_OCR_SOCKET": str(running.socket)}
    with (tmp_path / "out").open("w") as output:
        example = subprocess.Popen(command, stdout=output, env=environment, start_new_session=True)
    try:
        wait_until(lambda: prints in (tmp_path / "out").read_text())
    finally:
        os.killpg(example.pid, 9)
        example.wait()


def test_a_posted_picture_is_read_within_limits(running, capsys):
    code, answer = ask(running, "api/read", (running.folder / "sign.png").read_bytes())
    assert main(["read", "--format", "json", str(running.folder / "sign.png")]) == 0
    assert (code, json.loads(answer)) == (200, json.loads(capsys.readouterr().out) | {"file": "-"})
    for body in (b"", b"sign.png", encoded(draw_text("cut"))[:60]):
        code, answer = ask(running, "api/read", body)
        assert (code, answer.count("\n")) == (400, 1)
    assert ask(running, "api/read", bytes(api.MAX_PICTURE_BYTES + 1))[0] == 413
    wait_until(lambda: ask(running, "api/read", b"x")[0] == 429)


def test_the_page_can_name_no_file(running):
    picture, before = str(running.folder / "sign.png"), ask(running, "setup")
    for path, method, body in (
        ("setup/camera", "PUT", {"source": picture}),
        ("setup/camera", "PUT", {"source": f"file://{picture}"}),
        ("setup/camera", "PUT", {"ca_file": picture}),
        ("setup/camera", "PUT", {"rotation": 45}),
        ("regions/order", "PUT", {"face": picture}),
        ("regions/order", "PUT", {"Words": [picture]}),
        ("regions/order", "PUT", {"camera": "other"}),
        ("regions/order/value", "PUT", {"value": "1"}),
        ("setup/test-broker", "POST", {"url": running.broker_url, "password_file": picture}),
        ("setup/save", "POST", {"broker": {"url": running.broker_url, "ca_file": picture}}),
        ("setup/save", "POST", {"broker": 7}),
    ):
        code, answer = ask(running, path, body, method)
        assert (code, answer.count("\n")) == (400, 1), body
    assert ask(running, "setup") == before


def test_a_stored_password_is_never_shown_and_goes_only_to_its_own_broker(running):
    form, config = {"url": running.broker_url, "username": "meter", "password": ""}, running.folder / "config.toml"
    assert json.loads(ask(running, "setup")[1])["broker"] == {
        "url": form["url"],
        "username": "meter",
        "has_password": True,
    }
    assert ask(running, "setup/test-broker", form)[0] == 200
    for change in ({"url": f"localhost:{running.broker.guarded_port}"}, {"password": "wrong"}):
        code, answer = ask(running, "setup/test-broker", form | change)
        assert code == 400 and "refused the connection" in answer
    before = config.read_text()
    assert ask(running, "setup/save", {"broker": form})[0] == 200 and config.read_text() == before
    assert ask(running, "setup/save", {"broker": {"url": running.broker.url}})[0] == 200
    assert (load_config(config).mqtt.url, load_config(config).mqtt.password_file) == (running.broker.url, None)
