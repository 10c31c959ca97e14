"""Videos, folders and still pictures as frames, at the reader's pace or at a camera's."""

import os
import struct
import time
from collections.abc import Callable, Generator, Sequence
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.capture.frames import Frame, Notice, Source, shape_frame
from edge_ocr.capture.opencv import is_utf8, open_ffmpeg
from edge_ocr.common.errors import Error, InputError
from edge_ocr.settings.camera import CameraSettings

Recording = Generator[Frame | Notice, None, None]

STILL_FRAMES, MAX_STILL_FRAMES = 30, 3000
_MAX_FPS = 1000  # a higher rate is a container's time base, not its frame rate
# Screen recordings may store a frame only when the picture changes, but text needs several frames to settle. So a frame
# that is shown for longer than _HELD_S is repeated every _REPEAT_S, for at most _LONGEST_REPEAT_S.
_HELD_S, _REPEAT_S, _LONGEST_REPEAT_S = 0.5, 0.1, 6.0
_MIN_SHARE_READ = 0.9  # of the frames that a video promises; with fewer it is reported as cut short
_STILL_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"mif1", b"mif2", b"msf1", b"avif", b"avis", b"jp2 ")
_VIDEO_STARTS = (b"\x1aE\xdf\xa3", b"FLV\x01", b"OggS", b"0&\xb2u", b"YUV4MPEG", b"DKIF", b"\0\0\1\xba", b"\0\0\1\xb3")
_BARE_STREAM_STARTS = (b"\0\0\0\1", b"\0\0\1\x09", b"\0\0\1\x67")  # H.264 and H.265, as rpicam-vid writes them


def is_video(path: str | os.PathLike[str]) -> bool:
    """Tell whether a file begins as a video does. FFmpeg cannot be asked: it would play a text file."""
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            head = file.read(600)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if head[4:8] == b"ftyp":
        return head[8:12] not in _STILL_BRANDS
    return (
        head.startswith(_VIDEO_STARTS + _BARE_STREAM_STARTS)
        or head[4:8] in (b"moov", b"mdat", b"wide", b"free")
        or head[8:12] == b"AVI "
        or (head.startswith(b"GIF89a") and _is_animated(path))
        or b"GGG" in (head[0:377:188], head[4:389:192])  # the packets of a transport stream
        or (head.startswith(b"\xff\xd8") and Path(path).suffix.lower() in (".mjpg", ".mjpeg"))
    )


def _is_animated(path: str | os.PathLike[str]) -> bool:
    from PIL import GifImagePlugin

    try:
        with GifImagePlugin.GifImageFile(str(path)) as picture:
            return picture.is_animated
    except (OSError, SyntaxError, ValueError, IndexError, struct.error):  # loading it as a picture says what is wrong
        return False


def _repeats(frame: Frame | None, shown_s: float, min_gap_s: float) -> Recording:
    """Yield a frame again and again if it is held for `shown_s`, as a player goes on showing it."""
    if frame and shown_s > _HELD_S:
        step_s = max(_REPEAT_S, min_gap_s)
        for index in range(1, round(min(shown_s, _LONGEST_REPEAT_S) / step_s)):
            yield Frame(frame.pixels, frame.time_s + index * step_s)


def open_video(path: Path, sparse: bool = False) -> cv2.VideoCapture:
    """Open a video. A `sparse` one leaves out the frames that no other depends on, if it has timestamps to show it."""
    name = os.path.abspath(path)  # which cannot be mistaken for one of FFmpeg's protocols
    with open(path, "rb", buffering=0) as file:
        head = file.read(8)
        file.seek(0)
        has_timestamps = head[4:] == b"ftyp" or head.startswith(_VIDEO_STARTS[0])  # MP4, QuickTime and Matroska
        options = {"avdiscard": "nonref"} if sparse and has_timestamps else None
        return open_ffmpeg(name if is_utf8(name) else f"/dev/fd/{file.fileno()}", timeout_s=30, options=options)


def video_frames(path: Path, fallback_fps: float, min_gap_s: float = 0.0) -> Recording:
    """Yield a video's frames, at least `min_gap_s` apart. Those in between are not converted, and some not decoded."""
    yield from decode_video(open_video(path, sparse=min_gap_s > 0), str(path), fallback_fps, min_gap_s)


def decode_video(capture: cv2.VideoCapture, name: str, fallback_fps: float, min_gap_s: float = 0.0) -> Recording:
    """Yield the frames of an open video, and release it. `name` is for messages."""
    try:
        fps, promised = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)
        period_s = 1 / (fps if 0 < fps <= _MAX_FPS else fallback_fps)
        count, time_s, due_s = 0, -period_s, 0.0
        frame, shown_s = None, 0.0
        while capture.grab():
            stamp_s, before_s = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000, time_s
            time_s = stamp_s if stamp_s > max(time_s, 0) else time_s + period_s  # some files have no timestamps
            yield from _repeats(frame, shown_s := time_s - before_s, min_gap_s)
            frame = None
            if time_s >= due_s:
                if (pixels := capture.retrieve()[1]) is None:
                    break
                due_s = time_s + min_gap_s
                yield (frame := Frame(pixels, time_s))
            count += 1
        yield from _repeats(frame, shown_s, min_gap_s)  # the last frame is taken to show as long as the one before
    finally:
        capture.release()
    if not count:
        raise InputError(f"{name}: no frame can be decoded; the video is damaged, or its codec is not supported")
    # The promised count is an estimate where the frame rate varies, so the length must fall short as well.
    if max(count, time_s / period_s + 1) < _MIN_SHARE_READ * promised - 2:
        yield Notice(
            "skipped", f"{name}: only {count} of {promised:.0f} frames can be read; it may be cut short", time_s
        )


def picture_frames(folder: Path, paths: Sequence[Path], fps: float, colour: bool) -> Recording:
    """Yield one frame for each picture. A bad one is a notice, unless all are bad."""
    from edge_ocr.capture.pictures import load_picture

    count = 0
    for path in paths:
        try:
            pixels = load_picture(path, colour=colour).pixels
        except Error as error:
            yield Notice("skipped", str(error), count / fps)
        else:
            yield Frame(pixels, count / fps)
            count += 1
    if not count:
        raise InputError(f"{folder}: holds no picture that can be read")


class RecordedSource(Source):
    """Plays a recording. `paced` gives no frame before its time; `realtime` also skips those that are late."""

    def __init__(
        self,
        name: str,
        play: Callable[[], Recording],
        settings: CameraSettings,
        *,
        paced: bool = False,
        realtime: bool = False,
        loop: bool = False,
    ) -> None:
        self.name, self._settings, self._paced, self.live = name, settings, paced or realtime, realtime
        self._period_s = 1 / settings.fps
        self._start: float | None = None
        self._items = self._repeat(play, loop)
        self._next = next(self._items, None)  # a file that cannot be played is refused now

    def _repeat(self, play: Callable[[], Recording], loop: bool) -> Recording:
        offset_s, last_s = 0.0, None
        while True:
            for item in play():
                if isinstance(item, Frame):
                    time_s = offset_s + item.time_s
                    self._period_s, last_s = self._period_s if last_s is None else time_s - last_s, time_s
                    yield Frame(item.pixels, time_s)
                elif not offset_s:  # the same notices would come again in every round
                    yield item
            if not loop or last_s is None:
                return
            offset_s = last_s + self._period_s

    def read(self, timeout_s: float) -> Frame | Notice | None:
        item, self._next = self._next or next(self._items, None), None
        if not isinstance(item, Frame):
            self.ended = item is None
            return item
        if self._paced:
            now = time.monotonic()
            if self._start is None:
                self._start = now - item.time_s
            early_s = self._start + item.time_s - now
            time.sleep(max(0, min(early_s, timeout_s)))
            if early_s > timeout_s:
                self._next = item
                return None
            if self.live:
                item = self._catch_up(item, self._start, deadline=now + timeout_s)
        return Frame(shape_frame(item.pixels, self._settings), item.time_s)

    def _catch_up(self, frame: Frame, start: float, deadline: float) -> Frame:
        """Skip to the newest due frame. The deadline is for a video that decodes more slowly than it plays."""
        while start + frame.time_s + self._period_s <= time.monotonic() < deadline:
            later = next(self._items, None)
            if not isinstance(later, Frame) or start + later.time_s > time.monotonic():
                self._next = later
                break
            frame = later
            self.skipped += 1
        return frame

    def close(self) -> None:
        self.ended = True
        self._items.close()


class StillSource(RecordedSource):
    """One picture, shown until `STILL_FRAMES` have passed without a call of `linger`."""

    def __init__(self, name: str, pixels: np.ndarray, settings: CameraSettings, *, realtime: bool, loop: bool) -> None:
        self._pixels, self._frames_left = pixels, 0
        super().__init__(name, self._show, settings, realtime=realtime, loop=loop)

    def linger(self) -> None:
        self._frames_left = STILL_FRAMES

    def _show(self) -> Recording:
        self.linger()
        for number in range(MAX_STILL_FRAMES):
            yield Frame(self._pixels, number / self._settings.fps)
            self._frames_left -= 1
            if not self._frames_left:
                return
