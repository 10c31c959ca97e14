"""USB and network cameras, and the thread that keeps any camera going."""

import itertools
import json
import os
import random
import subprocess
import sys
import threading
import time
from contextlib import closing
from functools import partial
from http.server import SimpleHTTPRequestHandler
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from edge_ocr import Error, InputError, SettingsError
from edge_ocr.capture import live, mjpeg, usb
from edge_ocr.capture.ffmpeg import NetworkCamera
from edge_ocr.capture.http import HttpCamera, open_http
from edge_ocr.capture.mjpeg import decode_jpeg, split_jpegs
from edge_ocr.capture.sources import list_cameras, open_source
from edge_ocr.settings.camera import CameraSettings, without_secrets
from tests.support.watching import next_frame, next_notice, open_files, serving
from tools.trials.watch.board import draw_board, write_video
from tools.trials.watch.cameras import PASSWORD, MjpegCamera, RtspCamera, SnapshotCamera
from tools.trials.watch.rig import PATIENCE_S, wait_for

QUICK = CameraSettings(fps=100, timeout_s=60, retry_max_s=0.01)


def jpeg(seed=0, *flags):
    pixels = np.random.default_rng(seed).integers(0, 256, (24, 32, 3), np.uint8)
    return cv2.imencode(".jpg", pixels, flags)[1].tobytes()


def test_usb_cameras_through_the_real_v4l2_backend(tmp_path, fake_path):
    fakes = Path(__file__).parents[1] / "support/fakes"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", tmp_path / "v4l2.so", fakes / "v4l2.c"], check=True)
    done = subprocess.run(
        [sys.executable, fakes / "usb_user.py", tmp_path],
        env=os.environ | {"LD_PRELOAD": str(tmp_path / "v4l2.so"), "PYTHONPATH": fake_path},
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
    )
    assert done.stderr == ""
    *formats, exposures = map(json.loads, done.stdout.splitlines())
    assert exposures == ["manual", "automatic", "automatic", "automatic"]  # open and closed, with and without a time
    assert formats == [
        [name, shape, [50, 200], "camera_lost", "camera_back"]
        for name, shape in (("MJPG", [240, 320, 3]), ("MJPG", [240, 320]), ("YUYV", [240, 320, 3]))
    ]


def test_only_real_usb_cameras_are_listed_and_by_their_lasting_names(tmp_path, monkeypatch):
    for name in ("V4L2_DEVICES", "STABLE_NAMES"):
        (tmp_path / name).mkdir()
        monkeypatch.setattr(usb, name, tmp_path / name)
    monkeypatch.setattr("edge_ocr.capture.sources.CAMERA_MODULES", ("usb", "network"))
    for number, bus, index in ((0, "usb1", 0), (1, "usb1", 1), (10, "usb2", 0), (11, "codec", 0)):
        (device := tmp_path / bus / f"video{number}").mkdir(parents=True)
        (device / "name").write_text(f"Webcam {number}\n")
        (device / "index").write_text(f"{index}\n")
        (usb.V4L2_DEVICES / device.name).symlink_to(device)
    (stable := usb.STABLE_NAMES / "usb-Webcam-video-index0").symlink_to("../../video0")
    found = [(camera.source, camera.name) for camera in list_cameras()]
    assert found == [(str(stable), "Webcam 0"), ("/dev/video10", "Webcam 10")]


@pytest.mark.parametrize("kind", [MjpegCamera, SnapshotCamera])
def test_many_outages_leak_nothing(kind):
    with kind("4217", fps=100) as camera, open_source(camera.url(), QUICK) as source:
        before = open_files(), threading.active_count()
        for _ in range(12):
            camera.unplug()
            assert next_notice(source).state == "camera_lost"
            camera.plug_in()
            assert next_notice(source).state == "camera_back"
        camera.show("5836", (200, 100))
        next_frame(source, lambda pixels: pixels.shape == (100, 200))
        wait_for(lambda: open_files() <= before[0] + 2 and threading.active_count() <= before[1] + 1, "no leak")


@pytest.mark.parametrize("kind, cause", [(MjpegCamera, "refuses the user or the password"), (RtspCamera, "password")])
def test_failures_name_the_cause_and_not_the_password(kind, cause, capfd):
    with kind("4217") as camera:
        with pytest.raises(InputError, match=cause) as wrong:
            open_source(camera.url("hunter3"), QUICK)
        camera.unplug()
        with pytest.raises(InputError, match="cannot connect: Connection refused") as absent:
            open_source(camera.url() + "?pwd=hunter4", QUICK)
    for error in (wrong.value, absent.value):
        assert str(error).startswith(f"{kind.scheme}://127.0.0.1:{camera.port}: ")
        assert "hunter" not in str(error)
    assert capfd.readouterr() == ("", "")


def test_a_mistyped_address_is_refused_without_a_connection_or_a_leak():
    with MjpegCamera("4217") as camera:
        place = f"127.0.0.1:{camera.port}"
        for url in (
            f"http://{place}/{PASSWORD}@{place}/",
            f"http://admin:hunter2@{place}x/",
            f"http://admin:hunter2@[{place}/",
            f"htp://admin:hunter2@{place}/",
            f"http:/admin:hunter2@{place}/",
            f"admin:hunter2@{place}",
            f"http://admin:hunter2\udcff@{place}/",
        ):
            with pytest.raises(Error) as refusal:
                open_source(url, QUICK)
            assert "hunter2" not in str(refusal.value)
        assert camera.visits == 0
    with pytest.raises(SettingsError, match="must begin with one of rtsp"):
        open_source("concat://a|b")


def test_no_password_survives_in_a_name():
    dice = random.Random(0)
    for _ in range(2000):
        secret = "".join(dice.choices(["ZZ", *"@:/?#%[] 1"], k=dice.randint(1, 6))) + "ZZ"
        for url in (f"rtsp://me:{secret}@cam:554/live", f"http://cam/video?pwd={secret}", f"rtsp://cam/u_{secret}"):
            assert "ZZ" not in without_secrets(url), url
    assert without_secrets("rtsp://me:a@b@[::1]:554/live?key=1") == "rtsp://[::1]:554"


def test_a_distant_key_frame_is_waited_for_but_silence_is_not():
    with RtspCamera("4217", fps=50) as camera:
        camera.key_frame_after = 150  # 3 s, which is twice the timeout
        with open_source(camera.url(), CameraSettings(timeout_s=1.5, retry_max_s=0.01)) as source:
            assert source.read(0).pixels.shape == (160, 320, 3)
            camera.stalled, camera.key_frame_after = True, 0
            assert next_notice(source).state == "camera_lost"
            camera.stalled = False
            assert next_notice(source).state == "camera_back"


def test_over_http_only_what_is_not_jpeg_goes_to_ffmpeg(tmp_path):
    write_video(tmp_path / "clip.avi", [draw_board("4217")] * 5, 30)
    (tmp_path / "live").symlink_to("clip.avi")
    (tmp_path / "untyped").write_bytes(b"--frame\r\n\r\n" + jpeg())
    (tmp_path / "login.html").write_text("<p>Please log in")
    with serving(partial(SimpleHTTPRequestHandler, directory=tmp_path)) as place:
        with pytest.raises(InputError, match="answers but sends no video"):
            open_source(f"http://{place}/login.html", QUICK)
        for name, kind in (("clip.avi", NetworkCamera), ("live", NetworkCamera), ("untyped", HttpCamera)):
            with closing(open_http(f"http://{place}/{name}", QUICK)) as camera:
                camera.grab()
                assert (type(camera), camera.pixels().ndim) == (kind, 3)


def test_jpegs_are_split_from_any_chunks_despite_junk_thumbnails_and_cut_frames():
    thumbnail = jpeg(9)
    with_thumbnail = b"\xff\xd8\xff\xe1" + (len(thumbnail) + 2).to_bytes(2) + thumbnail + jpeg(1)[2:]
    pictures = [jpeg(0), with_thumbnail, jpeg(2, cv2.IMWRITE_JPEG_PROGRESSIVE, 1), jpeg(3)]
    between = (
        b"",
        b"\r\n--frame\r\nContent-Length: 3\r\n\r\n",
        jpeg(4)[:-100],
        b"\xff\xd9\xff",
        b"\xff\xd8\xff\xe0\0\0",
    )
    for seed in range(100):
        dice = random.Random(seed)
        data = b"".join(dice.choice(between) + picture for picture in pictures)
        cuts = [0, *sorted(dice.sample(range(len(data)), dice.choice((0, 10, 2000)))), len(data)]
        assert list(split_jpegs(data[start:end] for start, end in itertools.pairwise(cuts))) == pictures, seed


@pytest.mark.parametrize("colour", [True, False])
def test_the_flaws_of_common_webcams_are_forgiven_in_silence(colour, capfd):
    clean = jpeg()
    tables = clean.index(b"\xff\xdb")
    flawed = {
        "no end marker": clean[:-2],
        "bytes before the end marker": clean[:-2] + bytes(range(1, 60)) + clean[-2:],
        "bytes between segments": clean[:tables] + bytes(2) + clean[tables:],
        "JFIF 2.01": clean[:11] + b"\2" + clean[12:],
        "no Huffman tables": clean[: clean.index(b"\xff\xc4")] + clean[clean.index(b"\xff\xda") :],
    }
    for flaw, data in flawed.items():
        assert cv2.absdiff(decode_jpeg(data, colour), decode_jpeg(clean, colour)).mean() < 1, flaw
    assert capfd.readouterr().err == ""


def test_damaged_and_endless_frames_are_refused(monkeypatch):
    dice = random.Random(0)
    for _ in range(300):
        data = bytearray(jpeg())
        data[dice.choice([*range(160), *range(170, 700)])] = dice.randrange(256)  # anywhere but the size
        for picture in (bytes(data[: dice.randrange(len(data))]), *split_jpegs([data])):
            pixels = decode_jpeg(picture, colour=dice.random() < 0.5)
            assert pixels is None or pixels.shape[:2] == (24, 32)
    with pytest.raises(InputError, match="over the limit of 8192 pixels"):
        decode_jpeg(jpeg().replace(b"\x08\x00\x18\x00\x20", b"\x08\xf0\x00\xf0\x00"), colour=True)
    monkeypatch.setattr(mjpeg, "MAX_FRAME_BYTES", 1 << 20)
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        next(split_jpegs(itertools.chain([jpeg()[:-2]], itertools.repeat(bytes(1 << 16)))))


def test_the_pause_between_tries_doubles_up_to_its_limit(monkeypatch):
    pauses = []

    class Closing(threading.Event):
        def wait(self, timeout=None):
            pauses.append(timeout)
            if len(pauses) == 6:
                self.set()

    def connect():
        raise OSError("unplugged")

    monkeypatch.setattr(live, "threading", SimpleNamespace(**vars(threading) | {"Event": Closing}))
    with live.LiveSource("camera", connect, CameraSettings(wait=True, retry_max_s=3)):
        wait_for(lambda: len(pauses) == 6, "six tries")
    assert pauses == [0.25, 0.5, 1, 2, 3, 3]


def test_a_process_that_was_suspended_does_not_blame_the_driver(monkeypatch):
    opening, slept = threading.Event(), [0]
    monkeypatch.setattr(live, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + slept[0]))
    called = threading.Event()

    def connect():
        called.set()
        opening.wait()
        raise OSError("unplugged")

    with live.LiveSource("camera", connect, CameraSettings(wait=True)) as source:
        called.wait()
        assert source.read(0) is None
        slept[0] = 3600
        assert source.read(0) is None
        opening.set()


def test_a_camera_that_queues_behind_another_is_not_hung(monkeypatch):
    monkeypatch.setattr(live, "MIN_HUNG_S", 0)
    lock = threading.Lock()

    def connect():
        with live.taking_turn(lock):
            raise OSError("unplugged")

    with lock:
        source = live.LiveSource("camera", connect, CameraSettings(wait=True, fps=1000, timeout_s=0.05))
        assert [source.read(0.1) for _ in range(8)] == [None] * 8  # twice the time that counts as hung
    with source:
        assert "unplugged" in next_notice(source).message
