"""The Pi camera, through the real picamera2 over a stand-in for libcamera."""

import builtins
import fcntl
import gc
import json
import os
import threading

import cv2
import numpy as np
import pytest

from edge_ocr import InputError
from edge_ocr.capture import bursts, live, picamera_library
from edge_ocr.capture.picamera import PiCamera
from edge_ocr.capture.sources import list_cameras, open_source
from edge_ocr.settings.camera import CameraSettings
from tests.support.watching import next_frame, next_notice, open_files
from tools.trials.watch.rig import PATIENCE_S, wait_for

pytestmark = pytest.mark.filterwarnings("ignore:setDaemon")  # picamera2's own


def settings(**changes):
    return CameraSettings(**{"size": (320, 180), "fps": 15, "retry_max_s": 0.01, "timeout_s": 60} | changes)


def one_frame(**changes):
    with open_source("picamera", settings(**changes)) as source:
        return next_frame(source).pixels


@pytest.fixture(autouse=True)
def lens_in_focus(board):
    board.focus_frames = 0


def test_frames_are_the_whole_view_in_the_full_range_y_plane_without_padding(board):
    board.scene = np.random.default_rng(0).integers(0, 256, (360, 640), np.uint8)
    wanted = board.scene
    with open_source("picamera", settings(size=(641, 361), fps=50)) as source:
        frames = [next_frame(source).pixels for _ in range(6)]  # more than there are buffers
        board.scene = np.zeros_like(wanted)
        next_frame(source, lambda pixels: not pixels.any())
    for pixels in frames:  # compared only now, when the buffers have been overwritten
        np.testing.assert_array_equal(pixels, wanted)


@pytest.mark.parametrize(
    "model, changes, mode",
    [
        ("imx708", {}, (2304, 1296)),
        ("imx708", {"crop": (0.5, 0.5, 0.6, 0.6)}, (4608, 2592)),  # for all the detail that there is
        ("imx708", {"crop": (0.5, 0.5, 0.6, 0.6), "fps": 30}, (2304, 1296)),
        ("imx708", {"fps": 100}, (1536, 864)),
        ("imx708", {"sensor_size": (1536, 864)}, (1536, 864)),
        ("imx708", {"size": (1280, 720), "whole_sensor": False}, (1536, 864)),
        ("imx219", {"size": (1280, 720)}, (1640, 1232)),
    ],
)
def test_the_sensor_mode_sees_the_whole_scene_unless_told_otherwise(board, model, changes, mode):
    board.model = model
    one_frame(**changes)
    assert board.mode == mode


def test_colour_is_bgr(board):
    board.scene = np.full((360, 640, 3), (10, 20, 30), np.uint8)
    assert one_frame(colour=True)[-1, -1].tolist() == [10, 20, 30]


def test_a_slow_reader_gets_the_newest_frame(board):
    with open_source("picamera", settings()) as source:
        board.scene = np.full_like(board.scene, 7)
        next_frame(source, lambda pixels: (pixels == 7).all())
        board.scene = np.full_like(board.scene, 8)
        seen = source.skipped
        wait_for(lambda: source.skipped > seen + 5, "frames to be skipped")
        assert (source.read(0).pixels == 8).all()


def test_settings_become_controls(board):
    one_frame(fps=50, exposure_ms=25, gain=2, mains_hz=60, focus=0.25)
    assert board.controls["AfMode"].name == "Manual"
    assert (
        board.controls.items()
        >= {
            "FrameDurationLimits": (25000, 25000),  # or 50 frames a second would cap the exposure at 20 ms
            "ExposureTime": 25000,
            "AnalogueGain": 2,
            "AeFlickerMode": 1,
            "AeFlickerPeriod": 8333,
            "LensPosition": 4,
        }.items()
    )


def test_a_slow_camera_starts_fast_and_then_slows_down(board):
    with open_source("picamera", settings(fps=0.5)):
        assert board.controls["FrameDurationLimits"] == (66667, 66667)
        wait_for(lambda: board.controls["FrameDurationLimits"] == (2_000_000, 2_000_000), "the wanted rate")


def test_start_up_frames_that_outlast_the_timeout_are_no_loose_cable(board):
    board.speed = 2  # the eighth frame, which is the first to be given, comes after 1.6 s; the timeout is 1.2 s
    assert one_frame(exposure_ms=400, timeout_s=0.05).shape == (180, 320)


@pytest.mark.parametrize("changes", [{"focus": "once"}, {"interval_s": 60}])
def test_a_long_sweep_of_the_lens_is_waited_for(board, monkeypatch, changes):
    monkeypatch.setattr(bursts, "WARM_UP_S", 0)
    monkeypatch.setattr(live, "MIN_HUNG_S", 0)
    board.focus_frames, board.speed = 70, 2  # 2.3 s, which is three times the timeout
    assert one_frame(fps=4, timeout_s=0.05, **changes).std() > 10
    assert board.sweeps == 1


@pytest.mark.parametrize("focus", [None, "once", 0.3])
def test_a_fixed_lens_is_given_no_focus_controls(board, focus):
    board.movable_lens = False
    assert one_frame(focus=focus).shape == (180, 320)


@pytest.mark.parametrize("rotation, mirror", [(0, False), (90, False), (180, True), (270, True)])
def test_a_crop_zooms_on_the_sensor_from_the_first_frame_and_does_not_stretch(board, rotation, mirror):
    rows, columns = np.indices((360, 640))
    board.scene = (rows / 4 + columns / 5).astype(np.uint8)
    upright = np.rot90(board.scene, -rotation // 90)[:, :: -1 if mirror else 1]
    height, width = upright.shape
    wanted = upright[round(0.6 * height) : round(0.85 * height), round(0.1 * width) : round(0.6 * width)]
    pixels = one_frame(size=(320, 180), rotation=rotation, mirror=mirror, crop=(0.1, 0.6, 0.6, 0.85))
    assert pixels.shape == wanted.shape  # the sensor's own pixels, where the whole view has a quarter of them
    assert cv2.absdiff(pixels, wanted.copy()).max() <= 1


@pytest.mark.parametrize(
    "fault, source, cause",
    [
        ({"present": False}, "picamera", "picamera: no such camera; check the ribbon cable"),
        ({}, "picamera:1", "picamera:1: no such camera"),
        ({"busy": True}, "picamera", "another program is using the camera"),
        ({"rejects_configuration": True}, "picamera", "Invalid camera configuration"),
        ({"stalls_after": 0}, "picamera", "no frame for 0.87 s; check the ribbon cable"),
    ],
)
def test_a_camera_that_gives_no_first_frame_is_an_error(board, fault, source, cause):
    vars(board).update(fault)
    with pytest.raises(InputError, match=cause):
        open_source(source, settings(timeout_s=0.05))
    wait_for(lambda: not board.acquired, "the camera to close")


@pytest.mark.parametrize("fault", [{"present": False}, {"busy": True}, {"rejects_configuration": True}])
def test_failed_tries_leak_no_descriptor(board, fault):
    vars(board).update(fault)
    list_cameras()
    gc.collect()
    before = open_files()
    for _ in range(6):
        with pytest.raises((InputError, RuntimeError)):
            PiCamera(0, settings())
    gc.collect()
    assert open_files() <= before


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # of picamera2's half-made allocator
@pytest.mark.parametrize("opens", [0, 1], ids=["before the constructor", "inside it"])
def test_a_failure_of_the_dma_heap_does_not_leave_the_camera_busy(board, opens):
    board.heap_opens = opens
    with pytest.raises(InputError, match="dma_heap"):
        one_frame()
    board.heap_opens = 99
    assert one_frame().shape == (180, 320)


@pytest.mark.parametrize("pixel_format", ["YUYV", "MJPEG"])
def test_a_webcam_is_read_and_cropped_but_not_listed_as_a_module(board, pixel_format):
    board.webcam_format, board.scene = pixel_format, np.tile(np.repeat(np.uint8([50, 200]), 320), (360, 1))
    assert not any(camera.source.startswith("picamera") for camera in list_cameras())
    pixels = one_frame(crop=(0.6, 0, 1, 0.5))
    assert pixels.shape == (90, 128, 3) and pixels.mean() == pytest.approx(200, abs=2)


def test_a_pi_5_whose_devices_come_late_finds_its_camera(board, monkeypatch, tmp_path):
    for chip in ("vc4", "pisp"):  # one of the places where picamera2 looks for libcamera's configuration
        (folder := tmp_path / f"libcamera/src/libcamera/pipeline/rpi/{chip}/data").mkdir(parents=True)
        (folder / "rpi_apps.yaml").touch()
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path)})
    devices, exists, open_file, ioctl = [], os.path.exists, open, fcntl.ioctl

    def query(file, request, answer, *more):
        if not hasattr(answer, "card"):
            return ioctl(file, request, answer, *more)
        answer.card[:6] = b"pispbe"

    def open_device(path, *arguments, **options):
        return open_file(os.devnull if path in devices else path, *arguments, **options)

    monkeypatch.setattr(picamera_library, "_usable_video_devices", devices.copy)
    monkeypatch.setattr(os.path, "exists", lambda path: path in devices if "/dev/video" in str(path) else exists(path))
    monkeypatch.setattr(builtins, "open", open_device)
    monkeypatch.setattr(fcntl, "ioctl", query)
    board.is_pi_5 = True
    with open_source("picamera", settings(wait=True, retry_max_s=0.2)) as source:
        assert "no such camera" in next_notice(source).message
        devices.append("/dev/video20")
        assert next_notice(source).state == "camera_back"


def test_a_busy_camera_is_waited_for_and_reported_once(board):
    board.busy = True
    with open_source("picamera", settings(wait=True)) as source:
        wait_for(lambda: board.tries > 2, "several tries")
        board.busy = False
        assert [next_notice(source).state for _ in range(2)] == ["camera_lost", "camera_back"]
        next_frame(source)


def test_a_stall_is_noticed_and_the_camera_is_opened_again(board):
    board.stalls_after = 0
    with open_source("picamera", settings(timeout_s=0.3, wait=True)) as source:
        assert "ribbon cable" in next_notice(source).message
        board.stalls_after = None
        assert next_notice(source).state == "camera_back"
        next_frame(source)
    assert board.tries > 1


def test_a_stop_that_hangs_becomes_an_error_so_that_systemd_restarts_us(board, monkeypatch):
    monkeypatch.setattr(live, "MIN_HUNG_S", 0)
    monkeypatch.setattr(live, "CLOSE_S", 0)
    board.stalls_after, board.stop_hangs = 0, True
    with open_source("picamera", settings(timeout_s=0.05, wait=True)) as source:
        with pytest.raises(InputError, match="driver has hung"):
            next_frame(source)
        board.reboot.set()
    wait_for(lambda: all(thread.name != "edge-ocr camera" for thread in threading.enumerate()), "the thread to end")


@pytest.mark.parametrize(
    "code, cure",
    [("import libcamera_missing", "apt install"), ("raise ValueError('numpy.dtype size changed')", "uninstall numpy")],
)
def test_a_broken_install_gets_its_cure(board, tmp_path, monkeypatch, code, cure):
    (tmp_path / "libcamera.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=cure):
        open_source("picamera", settings(wait=True))


def test_the_command_reads_a_pi_camera_and_ends_even_if_its_stop_hangs(rig, fake_path):
    env = {"PYTHONPATH": fake_path, "FAKE_PICAMERA": json.dumps({"stop_hangs": True})}
    watch, client = rig.watch("picamera", config="[camera]\nsize = [320, 180]", env=env), rig.client()
    client.expect("settled", text="4217")
    watch.terminate()
    client.expect("status", state="ended")
    assert (watch.wait(PATIENCE_S), watch.log) == (0, "")
    assert not rig.socket.exists()
