"""What a watch does differently as Home Assistant's add-on."""

from collections.abc import Callable
from dataclasses import replace

from edge_ocr.capture import supervisor
from edge_ocr.common.errors import Error
from edge_ocr.settings.mqtt import MqttSettings

_DEVICE = "edge-ocr"  # an add-on's host name begins with a hash of its repository's address


def with_found_broker(mqtt: MqttSettings, tell: Callable[[str], None]) -> MqttSettings:
    """Give the settings for the broker that the Supervisor knows, unless the config names one."""
    mqtt = replace(mqtt, device=mqtt.device or _DEVICE)
    if mqtt.url is not None:
        return mqtt
    try:
        found = supervisor.get_json("/services/mqtt")["data"]
        url = f"{'mqtts' if found.get('ssl') else 'mqtt'}://{found['host']}:{found['port']}"
        return replace(mqtt, url=url, username=found.get("username"), password=found.get("password"))
    except (Error, LookupError, TypeError, AttributeError):
        tell("no broker was found: start the Mosquitto add-on and restart this one, or give a broker on the live page")
        return mqtt
