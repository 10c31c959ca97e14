"""Network streams that FFmpeg plays, through OpenCV."""

import http.client
import re
import socket
import ssl
import time
from contextlib import suppress
from urllib.parse import urlsplit

import cv2

from edge_ocr.capture.login import parse_challenges
from edge_ocr.capture.opencv import OpenCvCamera, open_ffmpeg
from edge_ocr.capture.tls import connect_tls, connection_error, relay
from edge_ocr.common.errors import InputError
from edge_ocr.settings.camera import CameraSettings

URL_PORTS = {"rtsp": 554, "rtsps": 322, "rtmp": 1935, "http": 80, "https": 443}
# Nothing can be decoded before a key frame, which may be this many times `timeout_s` away while data keeps coming.
KEY_FRAME_TIMEOUTS = 5
_AVFORMAT_THAT_CHECKS_RTSPS = 63  # that of OpenCV 5.1 does; 59, of OpenCV 4.10, takes any certificate


def _checks_rtsps() -> bool:
    version = re.search(r"avformat:\s+YES \((\d+)", cv2.getBuildInformation())
    return version is not None and int(version[1]) >= _AVFORMAT_THAT_CHECKS_RTSPS


def _url_and_options(url: str, settings: CameraSettings) -> tuple[str, dict[str, str]]:
    """Return what to give FFmpeg, having checked the certificate if there is one."""
    parts = urlsplit(url)
    # UDP loses packets. The timeout is for silence, and its name differs: to RTMP, "timeout" means "listen".
    silence = "timeout" if parts.scheme.startswith("rtsp") else "rw_timeout"
    options = {"rtsp_transport": "tcp", silence: str(round(settings.frame_timeout_s * 1e6))}
    if parts.scheme not in ("https", "rtsps"):
        return url, options
    if not settings.verify_tls:
        return url, options | {"tls_verify": "0"}
    # FFmpeg does not say why it refused a certificate, and before version 8 it does not check the name in one.
    checked = connect_tls(parts.hostname or "", parts.port or URL_PORTS[parts.scheme], settings)
    if parts.scheme == "rtsps" and not _checks_rtsps():
        login = "".join(parts.netloc.rpartition("@")[:2])
        port = relay(checked, KEY_FRAME_TIMEOUTS * settings.frame_timeout_s)
        return parts._replace(scheme="rtsp", netloc=f"{login}127.0.0.1:{port}").geturl(), options
    checked.close()
    # OpenCV's wheels carry an OpenSSL that does not know where this system keeps its authorities.
    authorities = settings.ca_file or ssl.get_default_verify_paths().cafile
    return url, options | {"tls_verify": "1"} | ({"ca_file": str(authorities)} if authorities else {})


class NetworkCamera(OpenCvCamera):
    """A stream that FFmpeg plays: RTSP, RTMP, or a video or still picture over HTTP."""

    def __init__(self, url: str, settings: CameraSettings) -> None:
        super().__init__(settings)
        self._url = url
        self._open()

    def _open(self) -> None:
        url, options = _url_and_options(self._url, self._settings)
        self._capture = open_ffmpeg(url, KEY_FRAME_TIMEOUTS * self._settings.frame_timeout_s, options)
        if not self._capture.isOpened():
            raise InputError(self._diagnose())
        self._grabbed, self._opened_at = 0, time.monotonic()
        # A stream that knows its length is a file, which would otherwise rush by at the speed of the network.
        is_file = self._capture.get(cv2.CAP_PROP_FRAME_COUNT) > 1 and self._url.startswith("http")
        self._period_s = 1 / max(self._capture.get(cv2.CAP_PROP_FPS), 1) if is_file else 0

    def grab(self) -> None:
        if self._period_s:
            time.sleep(max(0, self._opened_at + self._grabbed * self._period_s - time.monotonic()))
        try:
            super().grab()
        except InputError:
            if self._grabbed != 1:  # one frame and no more is a still picture, to be fetched again
                raise
            self.close()
            time.sleep(max(0, self._opened_at + 1 / self._settings.fps - time.monotonic()))
            self._open()
            super().grab()
        self._grabbed += 1

    def _diagnose(self) -> str:
        """Find out why an address failed, which OpenCV does not say, by connecting to the same port."""
        parts = urlsplit(self._url)
        host, port = parts.hostname or "", parts.port or URL_PORTS[parts.scheme]
        try:
            is_tls = parts.scheme == "rtsps"
            with (
                connect_tls(host, port, self._settings) if is_tls else socket.create_connection((host, port), 1) as end
            ):
                algorithm = _digest_algorithm(end, self._url) if parts.scheme.startswith("rtsp") else None
        except OSError as error:
            return str(connection_error(error))
        if algorithm is not None and not algorithm.startswith("MD5"):
            return f"FFmpeg cannot log in with {algorithm:.20}; set the camera's RTSP digest algorithm to MD5"
        return "the server answers but sends no video; check the path, the user and the password"


def _digest_algorithm(connection: socket.socket, url: str) -> str | None:
    """Ask an RTSP server for its Digest challenges, and return the algorithm of the last, which FFmpeg answers."""
    parts = urlsplit(url)
    target = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    with suppress(OSError, http.client.HTTPException), connection.makefile("rb") as reply:
        connection.sendall(f"DESCRIBE {target} RTSP/1.0\r\nCSeq: 1\r\n\r\n".encode())
        reply.readline(1024)
        challenges = parse_challenges(http.client.parse_headers(reply).get_all("WWW-Authenticate", []))
        if digests := [challenge for challenge in challenges if challenge[""] == "digest"]:
            return digests[-1].get("algorithm", "MD5").upper()
    return None
