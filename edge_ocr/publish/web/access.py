"""Who may see the camera: checks of the Host and Origin headers, and of the token."""

import ipaddress
import re
import secrets
import socket

from edge_ocr.publish.secret import find_secret
from edge_ocr.settings.web import WebSettings, check_token

_TOKEN_VARIABLE = "EDGE_OCR_WEB_TOKEN"
_HOST_HEADER = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d{1,5})?", re.ASCII)


class Access:
    """The rules for a server bound to the address `bound`. `token` is None when none is needed."""

    def __init__(self, settings: WebSettings, bound: str) -> None:
        self._bound = ipaddress.ip_address(bound)
        self._machine = socket.gethostname().lower().partition(".")[0]
        self._names = {"localhost", settings.address()[0].lower(), *(name.lower() for name in settings.hosts)}
        if not self._bound.is_loopback:
            self._names |= {socket.gethostname().lower(), self._machine, f"{self._machine}.local"}
        self.token = find_secret(settings.token, settings.token_file, _TOKEN_VARIABLE)
        if self.token is not None:
            check_token(self.token, str(settings.token_file or _TOKEN_VARIABLE))
        # Extra names mean a proxy, which brings the network to loopback.
        self._token_is_ours = self.token is None and (not self._bound.is_loopback or bool(settings.hosts))
        if self._token_is_ours:
            self.token = secrets.token_urlsafe(16)

    def invitation(self, port: int) -> str:
        """The address to log. It holds the token only if nobody could know it otherwise."""
        host = f"[{self._bound}]" if self._bound.version == 6 else str(self._bound)
        url = f"http://{f'{self._machine}.local' if self._bound.is_unspecified else host}:{port}/"
        if self._token_is_ours:
            return f"{url}?token={self.token}"
        return url if self.token is None else f"{url} (needs your token)"

    def knows_host(self, header: str) -> bool:
        """False for a stranger's name pointed at this machine, by which that stranger's page could read ours."""
        match = _HOST_HEADER.fullmatch(header.lower())
        if match is None:
            return False
        name = match["ipv6"] or match["name"].removesuffix(".")
        try:
            return name in self._names or ipaddress.ip_address(name).is_loopback or not self._bound.is_loopback
        except ValueError:
            return False

    def accepts(self, token: str) -> bool:
        return self.token is None or (token.isascii() and secrets.compare_digest(token, self.token))


def is_same_origin(origin: str | None, host: str) -> bool:
    """Browsers name the page behind every WebSocket and every write. Other programs name none."""
    return origin is None or origin.lower() in (f"http://{host.lower()}", f"https://{host.lower()}")
