import gc
import json
import threading

import cv2
import numpy as np
import pytest

from edge_ocr import InputError
from edge_ocr.capture import live
from edge_ocr.capture.picamera import PiCamera
from edge_ocr.capture.sources import open_source
from edge_ocr.settings.camera import CameraSettings
from tests.support.watching import next_frame, next_notice, open_files
from tools.trials.watch.rig import PATIENCE_S, wait_for


def settings(**changes):
    return CameraSettings(**{"size": (320, 240), "fps": 100, "retry_max_s": 0.01, "timeout_s": 60} | changes)


def one_frame(**changes):
    with open_source("picamera", settings(**changes)) as source:
        return next_frame(source).pixels


def test_frames_are_the_full_range_y_plane_without_padding(board):
    board.scene = np.random.default_rng(0).integers(0, 256, (480, 640), np.uint8)
    with open_source("picamera", settings(size=(641, 481))) as source:
        frames = [next_frame(source).pixels for _ in range(8)]  # more than there are buffers
    for pixels in frames:  # compared only now, when each buffer has been overwritten
        np.testing.assert_array_equal(pixels, board.scene)
    wait_for(lambda: not board.cameras[0].is_open, "the camera to close")
    assert board.cameras[0].calls == ["configure", "start", "cancel_all_and_flush", "stop", "close"]
    assert board.cameras[0].camera_config["queue"] is False


def test_colour_is_bgr(board):
    board.scene = np.full((480, 640, 3), (10, 20, 30), np.uint8)
    assert one_frame(colour=True)[-1, -1].tolist() == [10, 20, 30]


def test_a_slow_reader_gets_the_newest_frame(board):
    with open_source("picamera", settings()) as source:
        board.scene = np.full_like(board.scene, 7)
        seen = source.skipped
        wait_for(lambda: source.skipped > seen + 5, "frames to be skipped")
        assert (source.read(0).pixels == 7).all()


def test_settings_become_controls(board):
    one_frame(fps=50, exposure_ms=25, gain=2, mains_hz=60, focus=0.25, sensor_size=(2304, 1296))
    camera = board.cameras[0]
    assert camera.camera_config["sensor"] == {"output_size": (2304, 1296)}
    assert camera.controls.pop("AfMode").name == "Manual"
    assert camera.controls == {
        "FrameDurationLimits": (25000, 25000),  # or 50 frames a second would cap the exposure at 20 ms
        "ExposureTime": 25000,
        "AnalogueGain": 2,
        "AeFlickerMode": 1,
        "AeFlickerPeriod": 8333,
        "LensPosition": 4,
        "ScalerCrop": (0, 0, 640, 480),
    }


@pytest.mark.parametrize("focus, mode, cycles", [(None, "Continuous", 0), ("once", "Auto", 1)])
def test_autofocus(board, focus, mode, cycles):
    one_frame(focus=focus)
    assert board.cameras[0].controls["AfMode"].name == mode
    assert board.cameras[0].calls.count("autofocus_cycle") == cycles


@pytest.mark.parametrize("focus", [None, "once", 0.3])
def test_a_fixed_lens_is_given_no_focus_controls(board, focus):
    board.movable_lens = False
    assert one_frame(focus=focus).shape == (240, 320)


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_a_crop_zooms_on_the_sensor_from_the_first_frame_and_does_not_stretch(board, rotation):
    rows, columns = np.indices((480, 640))
    board.scene = (rows / 4 + columns / 5).astype(np.uint8)
    upright = np.rot90(board.scene[60:420], -rotation // 90)
    height, width = upright.shape
    wanted = upright[round(0.6 * height) : round(0.85 * height), round(0.1 * width) : round(0.6 * width)]
    pixels = one_frame(size=(320, 180), rotation=rotation, crop=(0.1, 0.6, 0.6, 0.85))
    assert pixels.shape == wanted.shape  # the sensor's own pixels, where the whole view has a quarter of them
    assert cv2.absdiff(pixels, wanted.copy()).max() <= 1


@pytest.mark.parametrize(
    "fault, source, cause",
    [
        ({"present": False}, "picamera", "picamera: no such camera; check the ribbon cable"),
        ({}, "picamera:1", "picamera:1: no such camera"),
        ({"busy": True}, "picamera", "another program is using the camera"),
        ({"rejects_configuration": True}, "picamera", "Invalid camera configuration"),
        ({"stalls_after": 0}, "picamera", "no frame for 0.05 s; check the ribbon cable"),
    ],
)
def test_a_camera_that_gives_no_first_frame_is_an_error(board, fault, source, cause):
    vars(board).update(fault)
    with pytest.raises(InputError, match=cause):
        open_source(source, settings(timeout_s=0.05))
    wait_for(lambda: not any(camera.is_open for camera in board.cameras), "the camera to close")


@pytest.mark.parametrize("fault", [{"present": False}, {"busy": True}, {"rejects_configuration": True}])
def test_failed_tries_leak_no_descriptor(board, fault):
    vars(board).update(fault)
    gc.collect()
    before = open_files()
    for _ in range(20):
        with pytest.raises((InputError, RuntimeError)):
            PiCamera(0, settings())
    assert open_files() <= before


def test_a_busy_camera_is_waited_for_and_reported_once(board):
    board.busy = True
    with open_source("picamera", settings(wait=True)) as source:
        wait_for(lambda: board.tries > 5, "several tries")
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
    assert not board.cameras[0].is_open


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
