"""The `[watch]` table, and the paths and messages that the event socket's server and client share."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.system import user_id
from edge_ocr.settings.checks import check_range, check_types

SOURCE_HELP = (
    "picamera, a camera's number or device, a URL, browser, screen, a video, - for a pipe, a folder of frames, or demo"
)
_NAMED_SOURCES = ("picamera", "browser", "screen", "demo", "-")
SERVICE_SOCKET = Path("/run/edge-ocr/events.sock")
# The one line that a client may send. With `false` in it, positions stop again.
POSITIONS_REQUEST = b'{"positions": true}\n'


def default_socket() -> Path:
    """Give where `watch` publishes unless told otherwise: a path of this user's own."""
    if named := os.environ.get("EDGE_OCR_SOCKET"):
        return Path(named)
    runtime = os.environ.get("XDG_RUNTIME_DIR")
    if runtime and os.access(runtime, os.W_OK):
        return Path(runtime, "edge-ocr.sock")
    return Path(f"/tmp/edge-ocr-{user_id()}.sock")


def find_socket() -> Path:
    """Give where a client looks unless told otherwise: this user's `watch`, or else the system service."""
    own = default_socket()
    if "EDGE_OCR_SOCKET" in os.environ or os.path.exists(own) or not os.path.exists(SERVICE_SOCKET.parent):
        return own
    return SERVICE_SOCKET


def default_config() -> Path:
    """Give the config file of a `watch` that was given neither a SOURCE nor `--config`. The live page makes it."""
    return Path(os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config"), "edge-ocr", "config.toml")


def source_beside(source: int | str | None, config_file: Path | None) -> str | None:
    """Give a config's source, with a relative path starting from the file's folder, as every path in it does."""
    source = None if source is None else str(source)
    if config_file is None or not source or source in _NAMED_SOURCES or source.isdigit():
        return source or None
    beside = config_file.parent / os.path.expanduser(source)
    return str(beside) if os.path.exists(beside) else source


def is_web_address(url: str) -> bool:
    """Tell whether `url` is a well-formed HTTP or HTTPS address."""
    try:
        parts = urlsplit(url)
        (parts.hostname or "").encode("idna")
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0 and url.isprintable()
    except ValueError:
        return False


@dataclass(frozen=True, slots=True)
class WatchSettings:
    """What `edge-ocr watch` reads, and where its events go."""

    source: int | str | None = field(default=None, repr=False)  # a URL may hold a password
    socket: Path | None = None
    json: bool = False
    quiet: bool = False
    realtime: bool = False
    loop: bool = False
    max_clients: int = 256
    status_every_s: float = 10.0
    rejected: Path | None = None
    rejected_max_mb: float = 20.0
    history: Path | None = None
    history_max_mb: float = 50.0
    webhook: str | None = field(default=None, repr=False)  # its path is often a secret
    annotate: Path | None = None
    records_only: bool = False
    record_pictures: bool = False
    text_files: Path | None = None

    def __post_init__(self) -> None:
        check_types(self, "watch")
        check_range("watch.max_clients", self.max_clients, 1, 10_000)
        check_range("watch.status_every_s", self.status_every_s, 0, 86_400)
        check_range("watch.rejected_max_mb", self.rejected_max_mb, 0.01, 100_000)
        check_range("watch.history_max_mb", self.history_max_mb, 1, 100_000)
        if "\0" in str(self.source):
            raise SettingsError("watch.source cannot hold a NUL character")
        if self.webhook is not None and not is_web_address(self.webhook):
            raise SettingsError("webhook must be http://[USER:PASSWORD@]HOST[:PORT]/PATH, or https://")

    def source_beside(self, config_file: Path | None) -> str | None:
        """Give `source`, with a relative path starting from the config file's folder."""
        return source_beside(self.source, config_file)
