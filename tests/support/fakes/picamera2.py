"""A stand-in for picamera2 0.3.36 that keeps its order of calls, its memory layout and its ways of failing.

Tests play the hardware through `BOARD`. In a child process, FAKE_PICAMERA lists the attributes to set on it as JSON.
"""

import atexit
import json
import logging
import os
import threading
import time
from concurrent.futures import Future

import cv2
import numpy as np

from tools.trials.watch.board import draw_board

SENSOR = (0, 0, 640, 480)
_ALWAYS = "AeFlickerMode AeFlickerPeriod AnalogueGain ExposureTime FrameDurationLimits ScalerCrop".split()
_WITH_LENS = "AfMode AfRange AfTrigger LensPosition".split()
_CONTROL_DELAY_FRAMES = 3


class Board:
    def __init__(self):
        self.scene = draw_board("4217", SENSOR[2:], baseline=0.55)  # what falls on the whole sensor, grey or BGR
        self.present = self.movable_lens = True
        self.busy = self.rejects_configuration = self.stop_hangs = False
        self.stalls_after = None  # frames; the cable has then come loose
        self.cameras = []  # every one that was opened
        self.tries = self.frames = 0
        self.reboot = threading.Event()  # frees a stop that hangs
        vars(self).update(json.loads(os.environ.get("FAKE_PICAMERA", "{}")))


BOARD = Board()


class Request:
    def __init__(self, camera, buffer, metadata):
        self.camera, self.buffer, self.metadata = camera, buffer, metadata

    def get_metadata(self):
        assert self.buffer is not None
        return dict(self.metadata)

    def release(self):
        if self.buffer is None:
            raise RuntimeError("CompletedRequest: releasing lock with ref_count 0")
        self.buffer[:] = 0x55  # the camera fills it again
        self.camera.free.append(self.buffer)
        self.buffer = None


class MappedArray:
    def __init__(self, request, stream, reshape=True, write=True):
        main = request.camera.camera_config[stream]
        width, height = main["size"]
        is_colour = main["format"] == "RGB888"
        self.array = request.buffer[:, : 3 * width].reshape(height, width, 3) if is_colour else request.buffer

    def __enter__(self):
        return self

    def __exit__(self, *_):
        del self.array


class Picamera2:
    @staticmethod
    def global_camera_info():
        return [{"Id": "/base/soc/i2c0mux/i2c@1/imx708@1a", "Num": 0, "Model": "imx708"}] * BOARD.present

    def __init__(self, camera_num=0):
        BOARD.tries += 1
        # As in the real one, nothing closes the writing end if the constructor fails.
        self.notifyme_r, self.notifyme_w = os.pipe()
        self.notifymeread = os.fdopen(self.notifyme_r, "rb")
        self.global_camera_info()[camera_num]
        if BOARD.busy or any(camera.is_open for camera in BOARD.cameras):
            logging.getLogger("picamera2.picamera2").error("Camera __init__ sequence did not complete.")
            cause = RuntimeError("Failed to acquire camera: Device or resource busy")
            raise RuntimeError("Camera __init__ sequence did not complete.") from cause
        self.camera_controls = dict.fromkeys(_ALWAYS + _WITH_LENS * BOARD.movable_lens, (0, 1, 0))
        self.camera_properties = {"ScalerCropMaximum": SENSOR}
        self.camera_config, self.controls, self.free, self.calls = None, {}, [], []
        self.is_open, self.started = True, False
        self._jobs, self._coming, self._lock = [], [], threading.Lock()
        BOARD.cameras.append(self)
        atexit.register(self.close)

    def create_video_configuration(self, main, *, colour_space="Rec709", buffer_count=6, queue=True, **more):
        assert set(more) <= {"controls", "sensor", "transform"}
        width, height = main.get("size", (1280, 720))
        main = {"format": "XBGR8888", **main, "size": (width - width % 2, height - height % 2)}
        return {"main": main, "colour_space": colour_space, "buffer_count": buffer_count, "queue": queue, **more}

    def configure(self, config):
        self.calls.append("configure")
        if self.started or BOARD.rejects_configuration or config["main"]["format"] not in ("YUV420", "RGB888"):
            raise RuntimeError("Invalid camera configuration: {}")
        self._check(config.get("controls", {}))
        self.controls = {"FrameDurationLimits": (33333, 33333), **config.get("controls", {})}
        width, height = config["main"]["size"]
        row_bytes, rows = (3 * width, height) if config["main"]["format"] == "RGB888" else (width, height * 3 // 2)
        self.camera_config = config | {"main": config["main"] | {"stride": row_bytes + 64 - row_bytes % 64}}
        shape = rows, self.camera_config["main"]["stride"]
        self.free = [np.empty(shape, np.uint8) for _ in range(config["buffer_count"])]

    def set_controls(self, controls):
        self._check(controls)
        self._coming.append((BOARD.frames + _CONTROL_DELAY_FRAMES, controls))

    def _check(self, controls):
        for name in set(controls) - set(self.camera_controls):
            raise RuntimeError(f"Control {name} is not advertised by libcamera")

    def start(self):
        assert self.camera_config and not self.started
        self.calls.append("start")
        # The default crop, the middle of the sensor in the frame's shape, overrides any that was set before now.
        width, height = self.camera_config["main"]["size"]
        scale = min(SENSOR[2] / width, SENSOR[3] / height)
        width, height = round(width * scale), round(height * scale)
        self.controls["ScalerCrop"] = ((SENSOR[2] - width) // 2, (SENSOR[3] - height) // 2, width, height)
        self._coming, self.started = [], True
        self._thread = threading.Thread(target=self._stream, daemon=True)
        self._thread.start()

    def _stream(self):
        while self.started:
            time.sleep(self.controls["FrameDurationLimits"][0] / 1e6)
            with self._lock:
                # With the cable loose, or every buffer held, frames stop and nothing is raised.
                if self._jobs and self.free and (BOARD.stalls_after is None or BOARD.frames < BOARD.stalls_after):
                    BOARD.frames += 1
                    self._jobs.pop(0).set_result(self._expose(self.free.pop()))

    def _expose(self, buffer):
        while self._coming and self._coming[0][0] <= BOARD.frames:
            self.controls |= self._coming.pop(0)[1]
        x, y, width, height = self.controls["ScalerCrop"]
        main = self.camera_config["main"]
        pixels = cv2.resize(BOARD.scene[y : y + height, x : x + width], main["size"], interpolation=cv2.INTER_AREA)
        if main["format"] == "RGB888":
            pixels = np.broadcast_to(np.atleast_3d(pixels), (*pixels.shape[:2], 3)).reshape(len(pixels), -1)
        elif self.camera_config["colour_space"] != "sYCC":
            pixels = 16 + pixels * (219 / 255)
        buffer[:] = np.arange(buffer.shape[1]) * 37  # junk, which stays in the padding and the colour planes
        buffer[: pixels.shape[0], : pixels.shape[1]] = pixels
        return Request(self, buffer, {"ScalerCrop": (x, y, width, height), "SensorTimestamp": time.monotonic_ns()})

    def capture_request(self, wait=True):
        with self._lock:
            self._jobs.append(job := Future())
        return self.wait(job, None if wait is True else wait) if wait else job

    def wait(self, job, timeout=None):
        return job.result(timeout)  # after a timeout the job stays queued

    def autofocus_cycle(self, wait=True):
        self.calls.append("autofocus_cycle")
        self._check({"AfTrigger": 0})
        self.capture_request(wait).release()
        return True

    def cancel_all_and_flush(self):
        self.calls.append("cancel_all_and_flush")
        with self._lock:
            while self._jobs:
                self._jobs.pop().cancel()

    def stop(self):
        self.calls.append("stop")
        if self.started:
            if self._jobs or BOARD.stop_hangs:  # behind a stuck job, or in the kernel
                BOARD.reboot.wait()
            self.started = False
            self._thread.join()

    def close(self):
        atexit.unregister(self.close)
        if self.started:
            self.stop()
        self.calls.append("close")
        if self.is_open:
            self.is_open = False
            self.notifymeread.close()
            os.close(self.notifyme_w)
