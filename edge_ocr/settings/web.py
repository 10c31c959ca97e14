"""The `[web]` table: the live page, health and metrics."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from edge_ocr.common.errors import SettingsError
from edge_ocr.settings.checks import check_range, check_types

LOOPBACK = "127.0.0.1"
_ADDRESS = re.compile(r"(?:(?:\[(?P<ipv6>[0-9a-fA-F:.]+)\]|(?P<host>[\w.-]{1,253})):)?(?P<port>\d{1,5})", re.ASCII)
_TOKEN = re.compile(r"[\w.~+/=-]{16,256}", re.ASCII)


def check_token(token: str, where: str) -> str:
    if not _TOKEN.fullmatch(token):
        raise SettingsError(f"{where} must be 16 to 256 letters, digits or -._~+/= (try: openssl rand -hex 16)")
    return token


@dataclass(frozen=True, slots=True)
class WebSettings:
    """`listen` is "[HOST:]PORT"; without it there is no server. Port 0 takes any free port."""

    listen: int | str | None = None
    token: str | None = field(default=None, repr=False)
    token_file: Path | None = None
    # Names other than this machine's own by which the page is reached, such as a reverse proxy's.
    hosts: tuple[str, ...] = ()
    # The preview only. Both cost CPU while a page is open, and neither changes what is read.
    video_fps: float = 15.0
    video_width_px: int = 1280
    # HTTPS. Left out, it is on with a `cert_file`, and where another device is to send its camera's picture.
    tls: bool | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    def __post_init__(self) -> None:
        check_types(self, "web")
        if self.listen is not None:
            self.address()
        if self.token is not None:
            check_token(self.token, "web.token")
        if self.key_file is not None and self.cert_file is None:
            raise SettingsError("web.key_file needs web.cert_file")
        check_range("web.video_fps", self.video_fps, 1, 60)
        check_range("web.video_width_px", self.video_width_px, 160, 4096)

    def address(self) -> tuple[str, int]:
        """Give the host and port to listen on."""
        match = _ADDRESS.fullmatch(str(self.listen))
        if match is None or int(match["port"]) > 65535:
            raise SettingsError(f"web must be PORT or HOST:PORT, such as 8080 or 0.0.0.0:8080; got {self.listen!r}")
        return match["ipv6"] or match["host"] or LOOPBACK, int(match["port"])
