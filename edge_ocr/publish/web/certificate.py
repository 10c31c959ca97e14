"""TLS for the web server, with the user's certificate or with one that is made and kept on the device."""

import datetime
import ipaddress
import logging
import os
import ssl
from collections.abc import Collection
from pathlib import Path

from edge_ocr.common.errors import Error, MissingExtraError
from edge_ocr.common.files import atomic_output
from edge_ocr.settings.web import WebSettings

_LIFE = datetime.timedelta(days=397)  # within the longest that any browser accepts
_RENEW_BEFORE = datetime.timedelta(days=30)
_CLOCK_SLACK = datetime.timedelta(days=1)

_log = logging.getLogger("edge_ocr")


def server_context(settings: WebSettings, names: Collection[str]) -> ssl.SSLContext:
    """Make the server's TLS context. The device's own certificate is made for `names`: host names and IP addresses."""
    path = settings.cert_file or own_certificate(names)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    for file in filter(None, (path, settings.key_file)):
        if not os.access(file, os.R_OK) or not file.is_file():
            raise Error(f"{file}: no such file, or it may not be read")
    try:
        context.load_cert_chain(path, settings.key_file, password="")  # or OpenSSL would ask on the terminal
    except ssl.SSLError:
        key = settings.key_file or "the same file"
        raise Error(f"{path}: expected a PEM certificate, and its key without a password in {key}") from None
    return context


def own_certificate(names: Collection[str]) -> Path:
    """Give the file with the device's certificate and key, and log the fingerprint that a browser will show.

    It is made anew only if it is damaged, is about to expire or lacks one of `names`, since each new one brings the
    browser's warning back.
    """
    try:
        from cryptography import x509
        from cryptography.hazmat.primitives import hashes
    except ImportError:
        raise MissingExtraError("HTTPS", "web") from None

    path, names = state_folder() / "web-certificate.pem", {name for name in names if name.isascii()}
    if not _is_fit(path, names):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Error(f"{path.parent}: cannot keep a certificate there: {error.strerror}") from None
        with atomic_output(path) as file:
            os.chmod(file.name, 0o600)
            file.write(_self_signed(names))
    fingerprint = x509.load_pem_x509_certificate(path.read_bytes()).fingerprint(hashes.SHA256())
    _log.info("this device signed its own certificate, so a browser warns once: choose Advanced, and go on")
    _log.info("its SHA-256 fingerprint is %s", fingerprint.hex(":").upper())
    return path


def state_folder() -> Path:
    """Return the folder in which the device keeps its own files."""
    if service := os.environ.get("STATE_DIRECTORY"):
        return Path(service.partition(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "edge-ocr")


def _is_fit(path: Path, names: set[str]) -> bool:
    from cryptography import x509

    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(path, password="")
        certificate = x509.load_pem_x509_certificate(path.read_bytes())
        named = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (OSError, ValueError, x509.ExtensionNotFound):
        return False
    # cryptography 42 added the first name and deprecated the second.
    end = getattr(certificate, "not_valid_after_utc", None) or certificate.not_valid_after.replace(tzinfo=datetime.UTC)
    is_current = _RENEW_BEFORE < end - datetime.datetime.now(datetime.UTC) <= _LIFE
    return is_current and names <= {str(name.value) for name in named}


def _self_signed(names: set[str]) -> bytes:
    """Make a certificate and its key, as PEM. It is no authority, so trusting it vouches for no other site."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    def general_name(name: str) -> x509.GeneralName:
        try:
            return x509.IPAddress(ipaddress.ip_address(name))
        except ValueError:
            return x509.DNSName(name)

    key, start = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC) - _CLOCK_SLACK
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "edge-ocr")])
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + _LIFE)
        .add_extension(x509.SubjectAlternativeName([general_name(name) for name in sorted(names)]), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return certificate.public_bytes(pem) + secret
