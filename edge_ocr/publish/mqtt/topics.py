"""The names of a device's topics."""

import re
import socket
import zlib

from edge_ocr.settings.mqtt import MqttSettings


class Topics:
    def __init__(self, settings: MqttSettings) -> None:
        self.device = settings.device or re.sub(r"[^A-Za-z0-9_-]", "_", socket.gethostname().partition(".")[0])
        self.base = f"{settings.prefix}/{self.device}"
        self.identifier = f"{_identifier(settings.prefix)}_{_identifier(self.device)}"
        self.availability = f"{self.base}/availability"
        self.lost = f"{self.base}/lost"
        self.record = f"{self.base}/record"
        self.record_image = f"{self.base}/record/image"
        self.rejected = f"{self.base}/rejected"
        self.settled = f"{self.base}/settled"
        self.status = f"{self.base}/status"
        self.text = f"{self.base}/text"
        self._discovery_prefix = settings.discovery_prefix

    def camera(self, name: str | None) -> str:
        return f"{self.base}/camera" if name is None else f"{self.base}/camera/{name}"

    def region(self, name: str) -> str:
        return f"{self.base}/region/{name}"

    def value(self, name: str) -> str:
        return f"{self.base}/value/{name}"

    def image(self, name: str) -> str:
        return f"{self.base}/image/{name}"

    def fresh(self, name: str) -> str:
        return f"{self.base}/fresh/{name}"

    def flow(self, name: str) -> str:
        return f"{self.base}/flow/{name}"

    def discovery(self, kind: str, name: str) -> str:
        return f"{self._discovery_prefix}/{kind}/{self.identifier}/{_identifier(name)}/config"

    def retained_filters(self) -> list[str]:
        """List the filters that match every retained topic of this device's regions and cameras, and nothing else."""
        named = (topic("+") for topic in (self.camera, self.region, self.value, self.image, self.fresh, self.flow))
        return [*named, f"{self._discovery_prefix}/+/{self.identifier}/+/config"]


def _identifier(name: str) -> str:
    """Give `name` in the few characters that discovery topics allow. Names that differ still do."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return name if plain == name else f"{plain}-{zlib.crc32(name.encode()):08x}"
