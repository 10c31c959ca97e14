"""The names of a device's topics, and the messages by which Home Assistant discovers its regions."""

import json
import re
import socket
import zlib

from edge_ocr import __version__
from edge_ocr.settings.mqtt import MqttSettings

# Home Assistant refuses a longer state.
_MAX_STATE_CHARS = 255


class Topics:
    def __init__(self, settings: MqttSettings) -> None:
        self.device = settings.device or re.sub(r"[^A-Za-z0-9_-]", "_", socket.gethostname().partition(".")[0])
        self.base = f"{settings.prefix}/{self.device}"
        self.identifier = f"{_identifier(settings.prefix)}_{_identifier(self.device)}"
        self.availability = f"{self.base}/availability"
        self.camera = f"{self.base}/camera"
        self.lost = f"{self.base}/lost"
        self.rejected = f"{self.base}/rejected"
        self.settled = f"{self.base}/settled"
        self.status = f"{self.base}/status"
        self.text = f"{self.base}/text"
        self._discovery_prefix = settings.discovery_prefix

    def region(self, name: str) -> str:
        return f"{self.base}/region/{name}"

    def discovery(self, name: str) -> str:
        return f"{self._discovery_prefix}/sensor/{self.identifier}/{_identifier(name)}/config"

    def sensor(self, name: str) -> str:
        """The discovery payload of a region. It has no unit or class, which would turn "0320" into a number."""
        return json.dumps(
            {
                "name": name,
                "unique_id": f"{self.identifier}:{name}",
                "state_topic": self.region(name),
                "value_template": f"{{{{ value[:{_MAX_STATE_CHARS}] }}}}",
                "icon": "mdi:ocr",
                "availability": [
                    {"topic": self.availability},
                    {"topic": self.camera, "payload_available": "ok", "payload_not_available": "lost"},
                ],
                "availability_mode": "all",
                "device": {
                    "identifiers": [self.identifier],
                    "name": self.device,
                    "model": "edge_ocr",
                    "sw_version": __version__,
                },
                "origin": {"name": "edge_ocr", "sw_version": __version__},
            },
            ensure_ascii=False,
        )


def _identifier(name: str) -> str:
    """`name` in the few characters that discovery topics allow. Names that differ still do."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return name if plain == name else f"{plain}-{zlib.crc32(name.encode()):08x}"
