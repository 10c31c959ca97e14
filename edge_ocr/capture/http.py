"""Cameras that send JPEG over HTTP, as an endless stream or one picture for each request.

FFmpeg could read them, but OpenCV 4.10 then repeats an old frame for ever once the size changes. This way also
decodes only the frames that are wanted, and knows why a request failed.
"""

import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPException, HTTPResponse
from string import punctuation
from urllib.error import HTTPError, URLError
from urllib.parse import quote, urlsplit

import numpy as np

from edge_ocr.capture.ffmpeg import NetworkCamera
from edge_ocr.capture.live import Camera
from edge_ocr.capture.login import LoginHandler, UnknownLoginError
from edge_ocr.capture.mjpeg import decode_jpeg, split_jpegs
from edge_ocr.capture.opencv import DecodingCamera
from edge_ocr.capture.tls import connection_error, tls_context
from edge_ocr.common.errors import InputError
from edge_ocr.settings.camera import CameraSettings

_CHUNK_BYTES = 1 << 16
_VIDEO_SUFFIXES = (".avi", ".flv", ".h264", ".m3u8", ".mkv", ".mov", ".mp4", ".ts", ".webm")
_REFUSED = "the camera refuses the user or the password"


class _NotJpegError(InputError):
    """The answer may still be a video that FFmpeg plays."""


def open_http(url: str, settings: CameraSettings) -> Camera:
    # A first request would use up a server that takes one connection only, as `ffmpeg -listen 1` does.
    if urlsplit(url).path.lower().endswith(_VIDEO_SUFFIXES):
        return NetworkCamera(url, settings)
    try:
        return HttpCamera(url, settings)
    except _NotJpegError:
        return NetworkCamera(url, settings)


def opener_for(url: str, settings: CameraSettings) -> tuple[urllib.request.OpenerDirector, str]:
    """Return an opener that gives the URL's password to that host alone and uses no proxy, and the URL without it."""
    parts = urlsplit(url)
    bare = parts._replace(netloc=parts.netloc.rpartition("@")[2], fragment="")
    opener = urllib.request.OpenerDirector()
    for handler in (
        urllib.request.HTTPHandler(),
        urllib.request.HTTPSHandler(context=tls_context(settings) if parts.scheme == "https" else None),
        urllib.request.UnknownHandler(),
        LoginHandler(parts),
        urllib.request.HTTPRedirectHandler(),
        urllib.request.HTTPErrorProcessor(),
        urllib.request.HTTPDefaultErrorHandler(),
    ):
        opener.add_handler(handler)
    return opener, quote(bare.geturl(), safe=punctuation)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Replace urllib's errors, whose messages may quote the address, and so a password."""
    try:
        yield
    except HTTPError as error:
        error.close()
        advice = _REFUSED if error.code in (401, 403) else "the server sends no video; check the path"
        raise InputError(f"{advice} (HTTP {error.code})") from None
    except URLError as error:
        raise connection_error(error.reason) from None
    except (OSError, HTTPException):
        raise InputError("the camera has stopped sending frames") from None
    except UnknownLoginError:
        raise InputError("the camera asks for a login other than Basic or Digest; allow one in its settings") from None
    except ValueError:
        raise InputError("the server's answer is not valid HTTP") from None


class HttpCamera(DecodingCamera):
    """A multipart stream of JPEGs, or an address that is asked again for each picture, which is then `on_demand`."""

    def __init__(self, url: str, settings: CameraSettings) -> None:
        super().__init__(settings)
        self._opener, self._url = opener_for(url, settings)
        self._ask()

    def _ask(self) -> None:
        self._asked_at = time.monotonic()
        with _plain_errors():
            self._answer: HTTPResponse = self._opener.open(self._url, timeout=self._settings.frame_timeout_s)
            is_multipart = self._answer.headers.get_content_maintype() == "multipart"
            head = b"--" if is_multipart else self._answer.peek(2).lstrip()  # many servers give no true type
        self.on_demand = head.startswith(b"\xff")
        if not (self.on_demand or head.startswith(b"--")):
            self.close()
            raise _NotJpegError("the server has stopped sending JPEG")
        self._pictures = split_jpegs(self._chunks())

    def _chunks(self) -> Iterator[bytes]:
        with _plain_errors():
            while time.monotonic() < self._deadline and (chunk := self._answer.read1(_CHUNK_BYTES)):
                yield chunk

    def _next_picture(self) -> bytes | None:
        self._deadline = time.monotonic() + self._settings.frame_timeout_s  # bytes may trickle in and make no frame
        return next(self._pictures, None)

    def grab(self) -> None:
        picture = self._next_picture()
        if picture is None and self.on_demand:
            self.close()
            time.sleep(max(0, self._asked_at + 1 / self._settings.fps - time.monotonic()))
            self._ask()
            picture = self._next_picture()
        if picture is None:
            raise InputError("the camera has stopped sending frames")
        self._picture = picture

    def _decode(self) -> np.ndarray | None:
        return decode_jpeg(self._picture, self._settings.colour is not False)

    def close(self) -> None:
        self._answer.close()
