"""Checking the certificates of `https://` and `rtsps://` cameras."""

import select
import socket
import ssl
import threading
from contextlib import suppress

from edge_ocr.common.errors import InputError
from edge_ocr.settings.camera import CameraSettings

_CHUNK_BYTES = 1 << 16  # more than a TLS record, so that nothing is left where select() cannot see it


def tls_context(settings: CameraSettings) -> ssl.SSLContext:
    """Return a context that trusts `settings.ca_file`, or else the system's authorities, alike on every Python."""
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        cause = "holds no certificate in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"camera.ca_file {settings.ca_file}: {cause}") from None
    # Python 3.13 turns on strict checks of form, which the certificates that cameras make for themselves fail.
    context.verify_flags = (context.verify_flags & ~ssl.VERIFY_X509_STRICT) | ssl.VERIFY_X509_PARTIAL_CHAIN
    if not settings.verify_tls:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def connection_error(cause: object) -> InputError:
    """Word the failure of a connection, with the cure if it was the certificate."""
    if isinstance(cause, ssl.SSLCertVerificationError):
        return InputError(
            f"the camera's certificate is not trusted ({cause.verify_message.rstrip('.')}); "
            "name it in camera.ca_file, or set camera.verify_tls = false"
        )
    return InputError(f"cannot connect: {getattr(cause, 'strerror', None) or 'no answer'}")


def connect_tls(host: str, port: int, settings: CameraSettings) -> ssl.SSLSocket:
    """Return a checked connection, or raise `InputError`."""
    context = tls_context(settings)
    try:
        return context.wrap_socket(socket.create_connection((host, port), settings.timeout_s), server_hostname=host)
    except OSError as error:
        raise connection_error(error) from None


def relay(camera: ssl.SSLSocket, timeout_s: float) -> int:
    """Offer a checked connection in plain, to one client, on the loopback port that is returned.

    It is for an FFmpeg that cannot check the certificate itself. Both ends close when either does.
    """
    listener = socket.create_server(("127.0.0.1", 0))
    listener.settimeout(timeout_s)
    port = listener.getsockname()[1]
    threading.Thread(target=_pump, args=(listener, camera), name="edge-ocr relay", daemon=True).start()
    return port


def _pump(listener: socket.socket, camera: ssl.SSLSocket) -> None:
    with camera, suppress(OSError, ValueError):
        with listener:
            client = listener.accept()[0]
        with client:
            camera.setblocking(False)  # it may be readable with nothing in it for us, such as a session ticket
            while True:
                for end in select.select([client, camera], [], [])[0]:
                    with suppress(ssl.SSLWantReadError):
                        if not (data := end.recv(_CHUNK_BYTES)):
                            return
                        (camera if end is client else client).sendall(data)
