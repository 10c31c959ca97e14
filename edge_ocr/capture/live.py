"""A camera, drained by a thread so that only its newest frame is kept, and reopened whenever it fails."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Protocol

import numpy as np

from edge_ocr.capture import bursts
from edge_ocr.capture.frames import Frame, Notice, Source
from edge_ocr.capture.light import lamp_for
from edge_ocr.common.errors import InputError
from edge_ocr.settings.camera import CameraSettings

FIRST_RETRY_S = 0.25
CLOSE_S = 1.5
# A driver call is given up for hung after this many times `timeout_s`. Opening a stream may rightly take several.
HUNG_TIMEOUTS = 8
MIN_HUNG_S = 5.0
_DRIVER_GRACE_S = 1.0  # in which a driver may report its own timeout, with a better cause than ours
_LONGEST_STEP_S = 0.5
_queued: set[threading.Thread] = set()


@contextmanager
def taking_turn(lock: AbstractContextManager[object]) -> Iterator[None]:
    """Hold a lock that cameras share. Time spent queueing for it does not count towards a hung driver."""
    _queued.add(thread := threading.current_thread())
    with lock:
        _queued.discard(thread)
        yield


class Camera(Protocol):
    """An open camera. Every failure is an exception whose text is the cause.

    A call that outlasts a few times `frame_timeout_s` counts as hung, so a long start is spread over many calls.

    A camera that takes a frame only when `grab` asks for one may set the attribute `on_demand`. It is then left alone
    between the frames of an idle source. Any other is drained all the time, or its frames would grow stale.
    """

    def grab(self) -> None:
        """Wait for the next frame."""

    def pixels(self) -> np.ndarray | None:
        """Return the grabbed frame in memory of its own, or None while the camera is still starting.

        Frames that nobody wants are spared this cost.
        """

    def close(self) -> None: ...


class LiveSource(Source):
    """The frames of the camera that `connect` opens, each time that it is needed.

    Unless `settings.wait` is set, a camera that gives no first frame is an error. Later failures are notices.
    With `settings.interval_s` the camera is closed between bursts of frames, and `settings.light` is off then.
    """

    live = True

    def __init__(self, name: str, connect: Callable[[], Camera], settings: CameraSettings) -> None:
        self.name, self._connect, self._settings = name, connect, settings
        self._start = self._heard_at = time.monotonic()
        self._news = threading.Condition()
        self._frame: Frame | None = None
        self._notices: deque[Notice] = deque(maxlen=16)
        self._cause = ""  # why the camera is lost
        self._working = False  # it has given a frame, ever
        self._streaming = False  # it has given a frame since it was last opened
        self._schedule = bursts.BurstSchedule(settings)
        self._idle, self._offered_at, self._awake_until = False, -math.inf, -math.inf
        self._lamp, self._lamp_fault = lamp_for(settings), ""
        self._call: object = None  # stands for the driver call under way
        self._timed_call: object = None
        self._timed_s = self._timed_at = 0.0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._capture, name="edge-ocr camera", daemon=True)
        self._thread.start()
        if not settings.wait:
            self._await_first_frame()

    def _await_first_frame(self) -> None:
        try:
            with self._news:
                while not self._news.wait_for(lambda: self._working or self._cause, 0.2):
                    self._check_driver()
                if not self._working:
                    raise InputError(f"{self.name}: {self._cause}")
        except BaseException:
            self.close()
            raise

    def read(self, timeout_s: float) -> Frame | Notice | None:
        with self._news:
            if not self._news.wait_for(lambda: self._notices or self._frame is not None, timeout_s):
                self._check_driver()
            if self._notices:
                return self._notices.popleft()
            frame, self._frame = self._frame, None
            if frame is not None:
                self._schedule.count_frame(time.monotonic())
            return frame

    def linger(self) -> None:
        with self._news:
            if not self.resting:
                self._schedule.prolong(time.monotonic())

    def keep_awake(self, duration_s: float) -> None:
        with self._news:
            self._awake_until = max(self._awake_until, time.monotonic() + duration_s)
            self._schedule.keep_awake(self._awake_until)
            self._news.notify_all()

    def set_idle(self, idle: bool) -> None:
        # A burst lasts for a number of frames, so idling would only keep the camera and its lamp on for longer.
        if idle != self._idle and not self._settings.interval_s:
            with self._news:
                self._idle = idle
                self._news.notify_all()

    def _idle_pause_s(self) -> float:
        """Give the time until the next frame of a still view is wanted, which is 0 at full pace."""
        now = time.monotonic()
        if not self._idle or now < self._awake_until or self._closing.is_set():
            return 0.0
        # The frame that is nearest to the end of the delay is taken.
        return max(self._offered_at + self._settings.idle_delay_s - 0.5 / self._settings.fps - now, 0.0)

    def close(self) -> None:
        self.ended = True
        self._closing.set()
        with self._news:
            self._news.notify_all()
        self._thread.join(CLOSE_S)

    def _check_driver(self) -> None:
        """Notice, from outside, a driver that does not keep its own timeout."""
        now, call, timeout_s = time.monotonic(), self._call, self._settings.frame_timeout_s
        call = None if self._thread in _queued else call
        # Time is added up in small steps, so that a process that was suspended (Ctrl-Z) does not blame the driver.
        step_s = min(now - self._timed_at, _LONGEST_STEP_S)
        self._timed_s = self._timed_s + step_s if call is not None and call is self._timed_call else 0.0
        self._timed_call, self._timed_at = call, now
        if self._streaming and not self._cause and self._timed_s > timeout_s + _DRIVER_GRACE_S:
            self._lose(f"no frame for {timeout_s:g} s")
        elif self._timed_s > max(HUNG_TIMEOUTS * timeout_s, MIN_HUNG_S):
            raise InputError(f"{self.name}: the camera's driver has hung; only a restart, or a reboot, frees it")

    def _capture(self) -> None:
        try:
            self._keep_capturing()
        finally:
            self._switch_lamp(False)

    def _switch_lamp(self, on: bool) -> None:
        """Switch the lamp, if there is one. A failure is told once, and the camera goes on without it."""
        if self._lamp is not None:
            fault = self._lamp.switch(self, on)
            if fault != self._lamp_fault:
                state, message = ("light_failed", fault) if fault else ("light_back", "the lamp works again")
                with self._news:
                    self._notices.append(Notice(state, message, time.monotonic() - self._start))
                    self._news.notify_all()
            self._lamp_fault = fault

    def _keep_capturing(self) -> None:
        pause_s = FIRST_RETRY_S
        while not self._closing.is_set():
            self._switch_lamp(True)
            began = time.monotonic()
            self._use_camera()
            if not (self._working or self._settings.wait):
                return
            if self.resting:
                self._switch_lamp(False)
                self._rest()
                pause_s = FIRST_RETRY_S
                continue
            if self._heard_at - began > self._settings.retry_max_s:  # a camera that fails at once earns no fresh start
                pause_s = FIRST_RETRY_S
            pause_s = min(pause_s, self._settings.retry_max_s)
            self._closing.wait(pause_s)
            pause_s *= 2

    def _rest(self) -> None:
        with self._news:
            while not self._closing.is_set() and (rest_s := self._schedule.rest_s(time.monotonic())):
                self._news.wait(rest_s)
            self.resting = False

    def _use_camera(self) -> None:
        """Open the camera, pass its frames on until it fails or may rest, and close it."""
        camera = None
        with self._news:
            self._schedule.begin(time.monotonic())
        try:
            with self._driver_call():
                camera = self._connect()
            self._pass_frames(camera)
        except Exception as error:  # drivers raise whatever they like, and any of it means "try again"
            self._lose(" ".join(str(error).split()) or type(error).__name__)
        self._streaming = False
        if camera is not None:
            with self._driver_call(), suppress(Exception):
                camera.close()

    def _pass_frames(self, camera: Camera) -> None:
        period_s, due = 1 / self._settings.fps, 0.0
        warm_at = None if self._settings.interval_s else 0.0
        while not (self._closing.is_set() or self.resting):
            if getattr(camera, "on_demand", False):
                with self._news:
                    while pause_s := self._idle_pause_s():
                        self._news.wait(pause_s)
            with self._driver_call():
                camera.grab()
                self._heard_at = now = time.monotonic()
                pixels = camera.pixels() if now >= due and not self._idle_pause_s() else None
            if pixels is None:
                continue
            if warm_at is None:
                warm_at = now + bursts.WARM_UP_S
            if now < warm_at:
                due = warm_at
            else:
                # Half a period of slack lets every frame through from a camera that runs at just this rate.
                due = max(due + period_s, now + period_s / 2)
                self._offer(pixels)

    @contextmanager
    def _driver_call(self) -> Iterator[None]:
        self._call = object()
        try:
            yield
        finally:
            self._call = None

    def _offer(self, pixels: np.ndarray) -> None:
        with self._news:
            self._offered_at = now = time.monotonic()
            time_s = now - self._start
            self.resting = self._frame is None and self._schedule.may_stop(now)
            if self._cause:
                self._notices.append(Notice("camera_back", f"{self.name}: the camera is back", time_s))
            self.skipped += self._frame is not None
            self._frame, self._cause = Frame(pixels, time_s), ""
            self._working = self._streaming = True
            self._news.notify_all()

    def _lose(self, cause: str) -> None:
        with self._news:
            if not self._cause:  # said once, so that a long outage does not fill the log
                self._notices.append(Notice("camera_lost", f"{self.name}: {cause}", time.monotonic() - self._start))
            self._frame, self._cause = None, cause
            self._news.notify_all()
