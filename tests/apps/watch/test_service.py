"""The systemd units, the protocol behind them, and the ready-made configs."""

import json
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from urllib.request import urlopen

import pytest

from edge_ocr import InputError, Stream
from edge_ocr.apps.watch import statistics
from edge_ocr.apps.watch.feed import Feed
from edge_ocr.apps.watch.loop import Loop
from edge_ocr.capture.demo import ORDER_NUMBERS, demo_frames
from edge_ocr.capture.frames import Frame, Notice
from edge_ocr.publish import systemd
from edge_ocr.settings.config import load_config
from edge_ocr.settings.region import Region
from edge_ocr.settings.watch import SERVICE_SOCKET
from tests.support.schema import check_event
from tools.trials.watch.board import draw_board
from tools.trials.watch.cameras import MjpegCamera
from tools.trials.watch.owner import page_address
from tools.trials.watch.rig import PATIENCE_S

ROOT = Path(__file__).parents[3]
SERVICE = (ROOT / "systemd/edge-ocr.service").read_text()


def analyze(*arguments):
    done = subprocess.run(["systemd-analyze", *map(str, arguments)], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


@pytest.fixture
def manager(rig):
    """systemd's end of the notification socket."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.bind(str(rig.folder / "notify"))
        channel.settimeout(PATIENCE_S)
        yield channel


def test_the_units_verify_cleanly(tmp_path):
    (tmp_path / "edge-ocr.service").write_text(SERVICE.replace("/opt/edge-ocr/bin/edge-ocr", sys.executable))
    shutil.copy(ROOT / "systemd/edge-ocr.socket", tmp_path)
    assert analyze("verify", "--man=no", *tmp_path.iterdir()) == (0, "")
    assert f"ListenStream={SERVICE_SOCKET}\n" in (tmp_path / "edge-ocr.socket").read_text()


def test_the_service_is_confined_but_may_use_the_camera():
    code, table = analyze("security", "--offline=true", "--threshold=18", ROOT / "systemd/edge-ocr.service")
    assert code == 0, table
    assert all(f"char-{devices}:rw" in table for devices in ("video4linux", "media", "dma_heap"))
    assert "may allocate netlink sockets" in table and "potentially has access to hardware devices" in table


def test_the_service_may_write_only_its_config_and_its_own_folders():
    assert re.findall(r"^(?:ReadWritePaths|ProtectSystem|StateDirectory)=(.*)", SERVICE, re.MULTILINE) == [
        "edge-ocr",
        "-/etc/edge-ocr",
        "strict",
    ]
    assert load_config(ROOT / "configs/service.toml").watch.history.parent == Path("/var/lib/edge-ocr")


@pytest.fixture
def logged_commands(tmp_path):
    """An environment in which the commands that change a system are only logged, in tmp_path / "log"."""
    (tmp_path / "bin").mkdir()
    (tmp_path / "log").touch()
    for name in ("systemctl", "systemd-sysusers", "chown", "usermod"):
        (tmp_path / "bin" / name).write_text(f'#!/bin/sh\necho {name} "$@" >> {tmp_path}/log\n')
        (tmp_path / "bin" / name).chmod(0o755)
    return {"PATH": f"{tmp_path}/bin:/usr/bin:/bin", "DESTDIR": str(tmp_path)}


@pytest.mark.parametrize("exit_status", ["0", "1", "2", "KILL"])
def test_after_a_wrong_setting_no_client_starts_the_service_again(logged_commands, tmp_path, exit_status):
    assert "\nFlushPending=yes\n" in (ROOT / "systemd/edge-ocr.socket").read_text()
    command = re.search(r"^ExecStopPost=-\+(.*)", SERVICE, re.MULTILINE)[1].replace("$$", "$")
    subprocess.run(shlex.split(command), env=logged_commands | {"EXIT_STATUS": exit_status}, check=True)
    assert (tmp_path / "log").read_text() == "systemctl --no-block stop edge-ocr.socket\n" * (exit_status == "2")


def test_the_install_ends_with_a_page_that_waits_for_a_camera_and_keeps_a_config(logged_commands, tmp_path, rig):
    def install(**more):
        options = {"env": logged_commands | more, "stdin": subprocess.DEVNULL, "text": True}
        return subprocess.check_output([ROOT / "tools/install-service.sh"], **options)

    said, config = install(), tmp_path / "etc/edge-ocr/config.toml"
    token = config.with_name("web-token").read_text()
    assert f"http://127.0.0.1:8080/?token={token}\n" in said
    assert (tmp_path / "log").read_text().endswith("systemctl restart edge-ocr\n")
    watch = rig.watch("--config", config, "--web", 0, "--history", tmp_path / "history")
    with urlopen(f"{page_address(watch)}setup?token={token}") as reply:
        assert json.load(reply)["cameras"][0]["source"] is None
    config.write_text(mine := config.read_text().replace("127.0.0.1:8080", "0.0.0.0:81"))
    assert f".local:81/?token={token}\n" in install(LISTEN="9") and config.read_text() == mine


def test_socket_activation_readiness_and_watchdog(rig, manager):
    camera = rig.enter_context(MjpegCamera("4217"))
    passed = f"NOTIFY_SOCKET={manager.getsockname()}", "WATCHDOG_USEC=600000", "PYTHONDONTWRITEBYTECODE="
    activate = ("systemd-socket-activate", "-l", str(rig.socket), *(f"--setenv={pair}" for pair in passed))
    watch = rig.watch(camera.url(), "--quiet", "--socket", rig.folder / "unused", wrapper=activate)
    client = rig.client()  # this is what starts it
    assert [manager.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    client.expect("settled", text="4217")
    watch.terminate()
    while manager.recv(99) != b"STOPPING=1":
        continue
    assert watch.wait(PATIENCE_S) == 0
    assert rig.socket.is_socket()  # it is systemd's


class Script:
    """A source that calls each step, which gives the item, and a publisher that keeps what it is given."""

    name, live, ended, skipped, resting = "script", True, False, 0, False

    def __init__(self, reader, *steps):
        self.steps, self.events, self.view = list(steps), [], None
        self.loop = Loop([Feed(self, Stream(reader))], [self])

    def read(self, timeout_s):
        self.ended = len(self.steps) == 1
        return self.steps.pop(0)()

    def set_idle(self, idle):
        pass

    def start(self, host, view):
        pass

    def publish(self, events, view):
        self.events += [check_event(event.to_dict()) for event in events]
        self.view = view


def blank():
    return Frame(draw_board(""), 0.0)


def test_the_watchdog_and_health_follow_the_loop_and_not_the_clock(reader, manager, monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now, process_time=lambda: 0.0)
    for module in (systemd, statistics):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setenv("NOTIFY_SOCKET", manager.getsockname())
    monkeypatch.setenv("WATCHDOG_USEC", "3000000")
    manager.setblocking(False)
    seen = []

    def look(stuck_s):
        clock.now += stuck_s
        said = []
        with suppress(BlockingIOError):
            while True:
                said.append(manager.recv(99).decode())
        seen.append((said, script.loop.statistics().problem))

    def hang():
        raise InputError("the driver has hung")

    lost = Notice("camera_lost", "unplugged", 1.0)
    script = Script(reader, blank, lambda: look(0), lambda: look(60), lambda: lost, lambda: look(0), hang)
    with pytest.raises(InputError):
        script.loop.run()
    assert seen == [
        (["READY=1", "WATCHDOG=1"], ""),
        ([], "the loop has been stuck for 60 s"),
        (["WATCHDOG=1", "STATUS=unplugged"], "unplugged"),
    ]
    assert script.events[-1]["message"] == "the watch failed: the driver has hung"


def test_a_publisher_may_change_the_regions_and_is_told_of_a_refusal(reader):
    good, bad = Region("good", (0, 0, 50, 50)), Region("bad", (0, 0, 50, 50), pattern="(")
    futures = []

    def change_to(region):
        return lambda: futures.append(script.loop.set_regions([region]))

    script = Script(reader, blank, change_to(good), change_to(bad), blank)
    script.loop.run()
    assert [future.done() for future in futures] == [True, True]
    assert [event["state"] for event in script.events] == ["regions_refused", "ended"]
    assert (script.view.regions, list(script.view.region_polygons)) == ((good,), ["good"])


def test_the_meter_config_has_no_box_that_would_hide_the_owner_s_number():
    assert load_config(ROOT / "configs/meter.toml").region == ()


def test_the_kiosk_config_reads_the_demo_s_number_and_nothing_else(reader):
    config = load_config(ROOT / "configs/kiosk.toml")
    stream = Stream(reader, settings=config.stream, regions=config.region)
    events = (event for frame in demo_frames() for event in stream.feed(*frame))
    next(event for event in events if event.type == "settled")
    assert [(line.region, line.text) for line in stream.tracks] == [(config.region[0].name, ORDER_NUMBERS[0])]


def test_the_overlay_config_serves_loopback_only():
    assert load_config(ROOT / "configs/overlay.toml").web.address() == ("127.0.0.1", 8080)
