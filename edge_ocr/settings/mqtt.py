"""The `[mqtt]` table. No message and no repr here shows the URL, because it may hold a password."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from edge_ocr.common.errors import SettingsError
from edge_ocr.settings.checks import check_range, check_types

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_LEVEL = r"[A-Za-z0-9_.-]{1,64}"
_URL_FORM = "mqtt must be mqtt://[USER:PASSWORD@]HOST[:PORT], or mqtts:// for TLS"
# MQTT numbers its unconfirmed messages with 16 bits.
MAX_QUEUE = 50_000


@dataclass(frozen=True, slots=True)
class Broker:
    """The parts of a broker's URL. Its `str` is safe to log."""

    host: str
    port: int
    tls: bool
    username: str | None = field(repr=False)
    password: str | None = field(repr=False)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


@dataclass(frozen=True, slots=True)
class MqttSettings:
    """Without `url` nothing is published. Topics start with `prefix/device`; `device` defaults to the host name."""

    url: str | None = field(default=None, repr=False)
    username: str | None = field(default=None, repr=False)
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    prefix: str = "edge-ocr"
    device: str | None = None
    discovery: bool = True
    discovery_prefix: str = "homeassistant"
    # Settled events kept while the broker is away, at about 400 bytes each.
    queue: int = 10_000
    # The broker sends the last will after one and a half of these pass in silence.
    keepalive_s: int = 30
    password: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        check_types(self, "mqtt")
        if self.url is not None and not self.broker().tls and (self.ca_file or self.cert_file):
            raise SettingsError("mqtt.ca_file and mqtt.cert_file need an mqtts:// URL")
        if self.key_file and not self.cert_file:
            raise SettingsError("mqtt.key_file needs mqtt.cert_file")
        if self.device is not None and not re.fullmatch(_LEVEL, self.device):
            raise SettingsError(f"mqtt.device must be 1 to 64 letters, digits or -._; got {self.device!r}")
        for name, prefix in (("prefix", self.prefix), ("discovery_prefix", self.discovery_prefix)):
            if not re.fullmatch(f"{_LEVEL}(/{_LEVEL}){{0,7}}", prefix):
                raise SettingsError(
                    f"mqtt.{name} must be letters, digits or -._, with / between levels; got {prefix!r}"
                )
        check_range("mqtt.queue", self.queue, 1, MAX_QUEUE)
        check_range("mqtt.keepalive_s", self.keepalive_s, 1, 3600)

    def broker(self) -> Broker:
        try:
            url = urlsplit(self.url or "")
            host, port = url.hostname, url.port
            (host or "").encode("idna")
        except ValueError:
            raise SettingsError(f"{_URL_FORM}; write / ? # in a password as %2F %3F %23") from None
        if url.scheme not in _PORTS or not host or port == 0:
            raise SettingsError(_URL_FORM)
        if url.path not in ("", "/") or url.query or url.fragment:
            raise SettingsError(f"{_URL_FORM}, with no path; mqtt.prefix sets the topics")
        username, password = (unquote(part) if part else None for part in (url.username, url.password))
        return Broker(host, port or _PORTS[url.scheme], url.scheme == "mqtts", username, password)
