"""Network cameras on loopback that can be unplugged, stalled and shown new text."""

import base64
import itertools
import socket
import ssl
import struct
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Self
from urllib.parse import quote

import cv2
import numpy as np

from tools.trials.watch.board import SIZE, draw_board

USER, PASSWORD = "admin", "hunter2/s3cret"
_AUTHORISED = b"Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode())


class LoopbackCamera:
    """Asks for a password. While `stalled` it keeps its connections open and sends nothing.

    With `certificate`, a file from `make_certificate`, it speaks TLS.
    """

    scheme = ""

    def __init__(self, text: str, fps: float = 15, certificate: Path | None = None) -> None:
        self.logins = 0  # requests that carried the password
        self.tls = None
        if certificate is not None:
            self.scheme += "s"
            self.present(certificate)
        self.fps, self.stalled, self.visits = fps, False, 0
        self.show(text)
        # Bound but not listening, so that the port stays ours and refuses connections while the camera is unplugged.
        self._claim = _bound(0)
        self.port = self._claim.getsockname()[1]
        self._sockets: list[socket.socket] = []
        self.plug_in()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()
        self._claim.close()

    def url(self, password: str = PASSWORD) -> str:
        return f"{self.scheme}://{USER}:{quote(password, safe='')}@127.0.0.1:{self.port}/video"

    def present(self, certificate: Path) -> None:
        """Use this certificate for new connections."""
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(certificate)

    def show(self, text: str, size: tuple[int, int] = SIZE) -> None:
        self.picture = self.encode(draw_board(text, size))

    def plug_in(self) -> None:
        listener = _bound(self.port)
        listener.listen()
        self._sockets = [listener]
        threading.Thread(target=self._accept, args=(listener, self._sockets), daemon=True).start()

    def unplug(self) -> None:
        for connection in self._sockets:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def encode(self, pixels: np.ndarray) -> bytes:
        return cv2.imencode(".jpg", pixels)[1].tobytes()

    def _accept(self, listener: socket.socket, sockets: list[socket.socket]) -> None:
        with listener, suppress(OSError):
            while True:
                connection = listener.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                sockets.append(connection)
                self.visits += 1
                threading.Thread(target=self._attend, args=(connection,), daemon=True).start()

    def _attend(self, connection: socket.socket) -> None:
        with connection, suppress(OSError):
            # A copy, because wrapping takes the descriptor away from the socket that `unplug` holds.
            channel = self.tls.wrap_socket(connection.dup(), server_side=True) if self.tls else connection
            with channel, channel.makefile("rb") as requests:
                self._serve(channel, requests)

    def _is_authorised(self, headers: dict[bytes, bytes]) -> bool:
        self.logins += b"authorization" in headers
        return headers.get(b"authorization") == _AUTHORISED

    def _serve(self, connection: socket.socket, requests: BinaryIO) -> None:
        raise NotImplementedError

    def _play(self, connection: socket.socket) -> None:
        began = time.monotonic()
        for index in itertools.count():
            time.sleep(max(0, began + index / self.fps - time.monotonic()))
            connection.sendall(b"" if self.stalled else self._packets(index))

    def _packets(self, index: int) -> bytes:
        raise NotImplementedError


def make_certificate(path: Path, address: str = "127.0.0.1") -> Path:
    """Write a self-signed certificate for `address`, as a camera makes one, and its key into one file."""
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -keyout - -out -"
    names = ["-subj", f"/CN={path.stem}", "-addext", f"subjectAltName=IP:{address}"]
    path.write_bytes(subprocess.run([*command.split(), *names], capture_output=True, check=True).stdout)
    return path


def _bound(port: int) -> socket.socket:
    server = socket.socket()
    server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    server.bind(("127.0.0.1", port))
    return server


def _next_request(requests: BinaryIO) -> tuple[bytes, dict[bytes, bytes]]:
    """Give the method and the headers."""
    lines = list(itertools.takewhile(bytes.strip, requests))
    if not lines:
        raise ConnectionError
    pairs = (line.partition(b":") for line in lines[1:])
    return lines[0].split()[0], {name.lower(): value.strip() for name, _, value in pairs}


class MjpegCamera(LoopbackCamera):
    """An endless multipart answer over HTTP."""

    scheme = "http"

    def _serve(self, connection: socket.socket, requests: BinaryIO) -> None:
        if not self._is_authorised(_next_request(requests)[1]):
            connection.sendall(b'HTTP/1.0 401 Unauthorized\r\nWWW-Authenticate: Basic realm="camera"\r\n\r\n')
        else:
            self._answer(connection)

    def _answer(self, connection: socket.socket) -> None:
        connection.sendall(b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=frame\r\n\r\n")
        self._play(connection)

    def _packets(self, index: int) -> bytes:
        picture = self.picture
        return b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" % (len(picture), picture)


class SnapshotCamera(MjpegCamera):
    """One JPEG for each request."""

    def _answer(self, connection: socket.socket) -> None:
        picture = self.picture
        head = b"HTTP/1.0 200 OK\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(picture)
        connection.sendall(head + picture)


class RtspCamera(LoopbackCamera):
    """H.264, made by the ffmpeg command, as RTP inside the RTSP connection (RFC 2326 and RFC 6184).

    Every frame is a key frame, but for the first `key_frame_after` of each connection.
    """

    scheme = "rtsp"
    key_frame_after = 0
    _DESCRIPTION = (
        b"v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=camera\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\n"
        b"a=rtpmap:96 H264/90000\r\na=fmtp:96 packetization-mode=1\r\na=control:track\r\n"
    )

    def encode(self, pixels: np.ndarray) -> bytes:
        command = f"ffmpeg -v error -f rawvideo -pix_fmt gray -s {pixels.shape[1]}x{pixels.shape[0]} -r {self.fps} -i -"
        command += " -pix_fmt yuv420p -c:v libx264 -tune zerolatency -profile:v baseline -threads 1 -f h264 -"
        return subprocess.run(command.split(), input=2 * pixels.tobytes(), stdout=subprocess.PIPE, check=True).stdout

    def _serve(self, connection: socket.socket, requests: BinaryIO) -> None:
        method = b""
        while method != b"PLAY":
            method, headers = _next_request(requests)
            answer, more, body = b"200 OK", b"Session: 1\r\n", b""
            if not self._is_authorised(headers):
                method, answer, more = b"", b"401 Unauthorized", b'WWW-Authenticate: Basic realm="camera"\r\n'
            elif method == b"DESCRIBE":
                body = self._DESCRIPTION
                more = b"Content-Type: application/sdp\r\nContent-Length: %d\r\n" % len(body)
            elif method == b"SETUP":
                more += b"Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n"
            connection.sendall(b"RTSP/1.0 %s\r\nCSeq: %s\r\n%s\r\n%s" % (answer, headers[b"cseq"], more, body))
        self._sent = itertools.count()
        self._play(connection)

    def _packets(self, index: int) -> bytes:
        units = [unit.rstrip(b"\0") for unit in self.picture.split(b"\0\0\1")[1:]]
        units = units[-1:] if index < self.key_frame_after else units[:-1]  # the last is the second, predicted frame
        packets, ticks = b"", round(index * 90_000 / self.fps) % 2**32
        for unit in units:
            kind = 96 | 128 * (unit is units[-1])  # the top bit marks the end of a picture
            packet = struct.pack(">BBHII", 0x80, kind, next(self._sent) % 2**16, ticks, 1) + unit
            packets += struct.pack(">cBH", b"$", 0, len(packet)) + packet
        return packets
