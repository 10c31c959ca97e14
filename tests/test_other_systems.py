"""The real commands, with what Windows or macOS lacks taken away. Neither system itself is tested."""

import json
import os
import re
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from urllib.request import Request, urlopen

import cv2
import pytest

from tests.support.drawing import draw_text
from tools.trials.mosquitto import Mosquitto
from tools.trials.watch.rig import Client, Watch, connect, wait_for

ROOT = Path(__file__).parents[1]


@pytest.fixture
def start(tmp_path):
    """Give a function that starts a command. Its working folder has the folder `frames`, which shows "GATE 27"."""
    (tmp_path / "frames").mkdir()
    for number in range(8):
        cv2.imwrite(str(tmp_path / f"frames/{number}.png"), draw_text("GATE 27", shape=(120, 400)))
    env = {name: value for name, value in os.environ.items() if name != "EDGE_OCR_SOCKET"}
    env |= {"PYTHONPATH": str(ROOT), "XDG_STATE_HOME": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path)}
    started = []

    def start(platform, arguments):
        command = [sys.executable, "-m", "tests.support.other_system", platform, *arguments.split()]
        started.append(Watch(command, env=env, cwd=tmp_path))
        return started[-1]

    yield start
    for process in started:
        process.close()


def awaited(process, look, what):
    def attempt():
        assert process.poll() is None, process.log
        return look()

    return wait_for(attempt, what)


def test_watch_on_windows_serves_its_outputs_and_saves_a_set_up(start, tmp_path):
    with Mosquitto(tmp_path) as broker:
        outputs = f"--web 0 --mqtt mqtt://127.0.0.1:{broker.port} --text-files obs --config new.toml"
        watch = start("win32", f"watch frames --realtime --loop {outputs}")
        address = awaited(watch, lambda: re.search(r"http://127\S+", watch.log), "the page")[0]

        def ask(method, path, body=None):
            with urlopen(Request(address + path, body and json.dumps(body).encode(), method=method)) as reply:
                return reply.read().decode()

        ask("PUT", "regions/gate", {"box": [0, 0, 400, 120]})
        ask("POST", "setup/save", {"broker": None})
        file = tmp_path / "obs/gate.txt"
        awaited(watch, lambda: file.exists() and file.read_text() == "GATE 27", "the region's file")
        assert "gate" in (tmp_path / "new.toml").read_text()
        assert int(float(re.search(r"^\w*memory\w* (\S+)", ask("GET", "metrics"), re.M)[1])) > 10**7
        poll = "live/next?video&viewer=1"
        awaited(watch, lambda: b'"broker":""' in urlopen(address + poll).readline(), "the broker")
        assert watch.stop() == 0
    assert "socket" not in watch.log and not list(tmp_path.glob("*.sock"))


@pytest.mark.parametrize("arguments", ["listen", "get", "watch frames --socket events.sock"])
def test_the_socket_on_windows_is_refused_with_what_to_use_instead(start, arguments):
    command = start("win32", arguments)
    assert command.wait() == 1
    assert re.fullmatch(r"edge-ocr: Windows has no event socket; use the HTTP API .*\n", command.log)


def test_doctor_on_windows_finds_no_fault(start, tmp_path):
    (tmp_path / "config.toml").write_text('[web]\nlisten = 0\ntoken = "0123456789abcdef"\n')
    doctor = start("win32", "doctor frames --config config.toml")
    assert doctor.wait() == 0, doctor.output + doctor.log
    assert "Windows has no event socket" in doctor.output
    assert "sudo" not in doctor.output and "chmod" not in doctor.output


def test_scan_on_windows_makes_a_searchable_pdf(start, tmp_path):
    scan = start("win32", "scan frames/0.png -o out.pdf")
    assert scan.wait() == 0, scan.log
    assert "GATE 27" in subprocess.check_output(["pdftotext", tmp_path / "out.pdf", "-"], text=True)


def test_a_phone_camera_on_windows_gets_a_certificate(start, tmp_path):
    (tmp_path / "config.toml").write_text("[web]\nlisten = 0\ntls = true\n")
    watch = start("win32", "watch browser --config config.toml")
    awaited(watch, lambda: "camera page at https://" in watch.log, "the invitation")
    assert watch.stop() == 0


def test_watch_on_macos_keeps_a_client_that_has_ended_its_input(start, tmp_path):
    watch = start("darwin", "watch frames --realtime --loop --socket events.sock")
    with closing(Client(awaited(watch, lambda: connect(tmp_path / "events.sock"), "the socket"))) as client:
        client.connection.shutdown(socket.SHUT_WR)
        client.expect("status", state="running")
    assert watch.stop() == 0


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_memory_and_the_network_address_are_found_without_proc(platform):
    script = f"""
from tests.support.other_system import pretend
pretend({platform!r})
import psutil, socket
from types import SimpleNamespace as Row
from edge_ocr.common import system
cards = dict(lo=("127.0.0.1", 900), virtual=("192.168.56.1", 1), wifi=("10.1.2.3", 50), cable=("169.254.7.7", 70))
psutil.net_if_addrs = lambda: {{name: [Row(family=socket.AF_INET, address=card[0])] for name, card in cards.items()}}
psutil.net_io_counters = lambda pernic: {{name: Row(bytes_recv=card[1]) for name, card in cards.items()}}
assert system.network_address() == "10.1.2.3"
assert 10**6 < system.resident_bytes() < system.installed_memory_bytes() and system.peak_resident_bytes() > 0
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
