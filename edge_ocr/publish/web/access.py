"""Who may see the camera: checks of the Host and Origin headers, and of the token."""

import ipaddress
import re
import secrets
import socket

from edge_ocr.common.system import network_address
from edge_ocr.publish.secret import find_secret
from edge_ocr.settings.web import LOOPBACK, WebSettings, check_token

_TOKEN_VARIABLE = "EDGE_OCR_WEB_TOKEN"
_HOST_HEADER = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d{1,5})?", re.ASCII)


class Access:
    """The rules for a server bound to the address `bound`. `token` is None when none is needed.

    A server that takes frames `from_browser` always needs a token. It also speaks TLS unless it is on loopback,
    because a browser gives its camera only to HTTPS and to localhost.
    """

    def __init__(self, settings: WebSettings, bound: str, *, from_browser: bool = False) -> None:
        self._bound = ipaddress.ip_address(bound)
        needs_tls = settings.cert_file is not None or (from_browser and not self._bound.is_loopback)
        self.tls = needs_tls if settings.tls is None else settings.tls
        self._machine = socket.gethostname().lower().partition(".")[0]
        self._names = {"localhost", settings.address()[0].lower(), *(name.lower() for name in settings.hosts)}
        if not self._bound.is_loopback:
            self._names |= {socket.gethostname().lower(), self._machine, f"{self._machine}.local"}
        self.token = find_secret(settings.token, settings.token_file, _TOKEN_VARIABLE)
        if self.token is not None:
            check_token(self.token, str(settings.token_file or _TOKEN_VARIABLE))
        # Extra host names imply a reverse proxy, through which other machines reach even a loopback address.
        self.is_local = self._bound.is_loopback and not settings.hosts
        self.token_is_ours = self.token is None and (from_browser or not self.is_local)
        if self.token_is_ours:
            self.token = secrets.token_urlsafe(16)
        self._host = str(self._bound)
        if settings.cert_file and settings.hosts:  # the name that the user's certificate is for
            self._host = settings.hosts[0]
        elif self._bound.is_unspecified:  # many phones cannot look up a name in .local
            self._host = (network_address() if from_browser else None) or f"{self._machine}.local"

    @property
    def names(self) -> set[str]:
        """The host names and addresses that a certificate should be made for."""
        return (self._names | {self._host, LOOPBACK}) - {"0.0.0.0", "::"}

    def url(self, port: int, path: str = "/", query: str = "", *, with_token: bool) -> str:
        """Give the address of a page."""
        host = f"[{self._host}]" if ":" in self._host else self._host
        query = "&".join(filter(None, (query, f"token={self.token}" if with_token and self.token else "")))
        return f"{'https' if self.tls else 'http'}://{host}:{port}{path}{'?' * bool(query)}{query}"

    def invitation(self, port: int, path: str = "/", query: str = "") -> str:
        """Give the address to log. It holds the token only if nobody could know it otherwise."""
        url = self.url(port, path, query, with_token=self.token_is_ours)
        return url if self.token is None or self.token_is_ours else f"{url} (needs your token)"

    def knows_host(self, header: str) -> bool:
        """Tell whether a Host header names this machine. Refusing other names stops DNS rebinding."""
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
    """Check a request's origin.

    Browsers name the page behind every WebSocket and every write; other programs name none.
    """
    return origin is None or origin.lower() in (f"http://{host.lower()}", f"https://{host.lower()}")
