import os
import socket

import cv2
import numpy as np
import pytest

from edge_ocr.apps import doctor
from edge_ocr.apps.doctor import benchmark, camera
from edge_ocr.apps.doctor.install import check_opencv_clash, check_package
from edge_ocr.apps.doctor.outputs import check_outputs, check_socket
from edge_ocr.apps.doctor.view import blur_px, check_view
from edge_ocr.capture import picamera, usb
from edge_ocr.cli import main
from edge_ocr.publish.listener import listening_at
from edge_ocr.settings.cameras import NamedCamera
from edge_ocr.settings.config import Config
from edge_ocr.settings.region import Region
from edge_ocr.settings.watch import WatchSettings
from tests.support.drawing import draw_text

TEXT = draw_text(["Order 4217", "Thank you"], size_px=40)


@pytest.fixture(autouse=True)
def no_real_cameras(rig, monkeypatch):
    for module, name in ((usb, "V4L2_DEVICES"), (picamera, "BOARD_MODEL"), (camera, "DEVICES")):
        monkeypatch.setattr(module, name, rig.folder / name)
    monkeypatch.setattr(camera, "SETTLE_S", 0.05)


@pytest.fixture
def examine(capsys):
    return lambda *arguments: (main(["doctor", *map(str, arguments)]), capsys.readouterr().out)


def troubles(findings):
    found = [finding for finding in findings if finding.level != "ok"]
    assert all(finding.cure for finding in found)
    return [f"{finding.level}: {finding.text}; {finding.cure}" for finding in found]


def test_a_healthy_pi(examine, board, tmp_path):
    board.focus_frames = 0
    (tmp_path / "config.toml").write_text("[camera]\nsize = [320, 180]\n[web]\nlisten = 0")
    code, out = examine("--config", tmp_path / "config.toml")
    assert (code, out.splitlines()[-1]) == (0, "No faults found."), out
    for words in ("numpy", "is valid", "test picture in", "found picamera: imx708", "'4217'", "is sharp", "is free"):
        assert words in out


def test_the_benchmark_prints_a_table_of_work_that_was_really_done(examine, monkeypatch):
    monkeypatch.setattr(benchmark, "REPEATS", 1)
    monkeypatch.setattr(benchmark, "STREAM_S", 3)
    code, out = examine("--benchmark")
    rows = [line.split(" | ") for line in out.splitlines() if line.startswith("| ")][1:]
    assert code == 0 and len(rows) >= 3 and "Peak memory" in out
    for _, wall_ms, cpu_ms, result in rows:
        right, _, total = result.split()[:3]
        assert float(wall_ms) > 0 and float(cpu_ms) > 0 and int(right) > 0.7 * int(total)
    assert examine("--benchmark", "demo")[0] == 2


def test_several_faults_are_all_told_with_their_cures(examine, tmp_path, monkeypatch):
    monkeypatch.setattr(doctor, "check_install", list)
    (tmp_path / "config.toml").write_text("[camera]\nfsp = 3")
    code, out = examine("999", "--config", tmp_path / "config.toml", "--socket", tmp_path / "config.toml")
    lines = out.splitlines()
    faults = {line.split()[1]: lines[index + 1] for index, line in enumerate(lines) if line.startswith("FAULT")}
    assert (code, list(faults), lines[-1]) == (1, ["config", "camera", "socket"], "3 faults found.")
    assert all("cure: " in cure for cure in faults.values())


def test_a_readable_password_and_a_missing_word_list(examine, tmp_path, monkeypatch):
    monkeypatch.setattr(doctor, "check_install", list)
    config = tmp_path / "config.toml"
    config.write_text("[watch]\nsource = 'rtsp://me:hunter2@camera/'\n[reader]\nwords = ['gone.txt']")
    config.chmod(0o644)
    code, out = examine("demo", "--config", config)
    assert code == 1 and f"chmod o-r {config}" in out and "gone.txt" in out and "hunter2" not in out


@pytest.mark.parametrize(
    "code, words",
    [
        ("import os, signal; os.kill(os.getpid(), signal.SIGKILL)", "kills Python"),
        ("raise ImportError('libGL.so.1: cannot open')", "pip uninstall -y opencv-python "),
        ("__version__ = '4.6.0'", "4.6.0 is too old"),
    ],
)
def test_a_broken_package(tmp_path, monkeypatch, code, words):
    (tmp_path / "cv2.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert words in troubles([check_package("cv2", "opencv-python-headless", (4, 10))])[0]


def test_clashing_opencv_packages(tmp_path, monkeypatch):
    for name in ("opencv_python", "opencv_contrib_python"):
        (tmp_path / f"{name}-4.10.dist-info").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    assert "pip uninstall -y opencv-contrib-python opencv-python &&" in troubles(check_opencv_clash())[0]


@pytest.mark.parametrize("fault, words", [("busy", "fuser"), ("present", "reseat the cable")])
def test_a_pi_camera_that_cannot_be_had(board, fault, words):
    setattr(board, fault, not getattr(board, fault))
    assert words in troubles(camera.check_cameras("picamera", Config(), None, None))[0]


def test_each_of_several_cameras_is_tried():
    cameras = (NamedCamera(name="a", source="999"), NamedCamera(name="b", source="demo", rotation=90))
    first, second = camera.check_cameras(None, Config(cameras=cameras), None, None)
    assert (first.level, second.text) == ("fault", "demo gives 540x960")


def test_devices_that_this_user_may_not_open(monkeypatch):
    camera.DEVICES.mkdir()
    (camera.DEVICES / "video0").touch()
    assert troubles(camera.check_permissions()) == []
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may open anything
    assert "usermod -aG video" in troubles(camera.check_permissions())[0]


def test_the_socket_is_looked_at_and_left_as_it_is(rig):
    with listening_at(rig.socket):
        assert "a program is listening" in check_socket(None).text
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind(str(rig.socket))
    assert "will be reused" in check_socket(None).text
    assert rig.socket.exists()
    assert check_socket(rig.folder / "no/folder").level == "fault"


@pytest.mark.parametrize("sigma", [1.5, 3])
def test_blur_is_measured_in_pixels(sigma):
    edge = np.repeat([[40] * 50 + [200] * 50], 100, axis=0).astype(np.uint8)
    assert blur_px(cv2.GaussianBlur(edge, (0, 0), sigma)) == pytest.approx(sigma, rel=0.2)


@pytest.mark.parametrize(
    "pixels, words",
    [
        (cv2.GaussianBlur(TEXT, (0, 0), 4), "blurred"),
        (draw_text(["Please collect your order at the counter"] * 3, size_px=10), "move"),
        (np.full_like(TEXT, 5), "almost black"),
        (np.full_like(TEXT, 250), "almost white"),
        (np.full_like(TEXT, 128), "no text in view"),
    ],
    ids=["blurred", "small", "black", "white", "empty"],
)
def test_a_poor_view(reader, pixels, words):
    assert any(words in trouble for trouble in troubles(check_view(pixels, reader)))


def test_regions_that_miss_the_text_or_the_frame(reader):
    assert troubles(check_view(TEXT, reader)) == []
    outside, empty = troubles(check_view(TEXT, reader, [Region("total", (900, 0, 50, 50))]))
    assert "'total' reaches outside" in outside and "no text in the regions" in empty


@pytest.mark.parametrize("setting", ["rejected", "text_files", "history"])
def test_an_output_s_folder_must_be_writable(tmp_path, setting):
    def levels(folder):
        return [result.level for result in check_outputs(Config(watch=WatchSettings(**{setting: folder / "new"})))]

    (tmp_path / "file").touch()
    assert (levels(tmp_path), levels(tmp_path / "file")) == (["ok"], ["warn"])


def test_without_a_camera_to_try_there_is_no_fault():
    assert ["none found" in text for text in troubles(camera.check_cameras(None, Config(), None, None))] == [True]
    assert [result.level for result in camera.check_cameras("browser", Config(), None, None)] == ["ok"]
