"""Settled text to an MQTT broker. docs/fleet.md lists the topics."""

import json
import logging
import math
import secrets
import ssl
import time
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from typing import TYPE_CHECKING

from edge_ocr.common.errors import InputError, MissingExtraError, SettingsError
from edge_ocr.common.events import Event
from edge_ocr.publish.mqtt.outbox import Outbox
from edge_ocr.publish.mqtt.topics import Topics
from edge_ocr.publish.secret import find_secret
from edge_ocr.publish.sink import Host, View
from edge_ocr.settings.mqtt import Broker, MqttSettings
from edge_ocr.settings.region import Region

if TYPE_CHECKING:
    from edge_ocr.publish.mqtt.link import Link

_log = logging.getLogger("edge_ocr")
_LOSS_REPORT_S = 10.0
# The `running` status is most of a quiet fleet's traffic.
_HEARTBEAT_S = 60.0
_CAMERA_STATES = {"camera_lost": "lost", "camera_back": "ok"}


class MqttPublisher:
    """A `Sink`. A broker that is away at the start is no error: events wait for it as they would later."""

    def __init__(self, settings: MqttSettings) -> None:
        if find_spec("paho") is None:
            raise MissingExtraError("--mqtt", "mqtt")
        self._settings = settings
        self._broker = _with_credentials(settings)
        self._tls = _tls_context(settings) if self._broker.tls else None
        self._topics = Topics(settings)
        self._outbox = Outbox(settings.queue)
        self._link: Link | None = None
        self._regions: tuple[Region, ...] = ()
        self._run = secrets.token_hex(6)
        self._sequence = 0
        self._losses_told = self._losses_retained = 0
        self._loss_told_at = self._heartbeat_at = -math.inf

    def start(self, host: Host, view: View) -> None:
        from edge_ocr.publish.mqtt.link import Link

        self._host = host
        self._outbox.put_state(self._topics.camera, "ok")
        self._outbox.put_state(self._topics.lost, "0")
        self._announce(view.regions)
        self._link = Link(
            self._broker,
            self._outbox,
            host.report,
            client_id=self._topics.identifier,
            availability_topic=self._topics.availability,
            tls=self._tls,
            keepalive_s=self._settings.keepalive_s,
        )
        self._link.start()
        _log.info("publishing to %s under %s/", self._broker, self._topics.base)

    def publish(self, events: Sequence[Event], view: View) -> None:
        assert self._link is not None
        regions_changed = view.regions is not self._regions
        if regions_changed:
            self._announce(view.regions)
        for event in events:
            self._queue(event)
        self._report_losses()
        if self._retain_losses() or events or regions_changed:
            self._link.wake()

    def close(self) -> None:
        if self._link is None:
            return
        self._link.close()
        self._link = None
        if untold := self._outbox.unconfirmed_events + self._outbox.lost_events - self._losses_told:
            _log.warning("%s: %d settled events were not delivered", self._broker, untold)

    def _queue(self, event: Event) -> None:
        topics = self._topics
        if event.type == "settled" and event.text:
            self._sequence += 1
            self._outbox.put_event(topics.settled, self._payload(event, sequence=self._sequence))
            self._outbox.put_state(topics.text, event.text)
            if event.region is not None:
                self._outbox.put_state(topics.region(event.region), event.text)
        elif event.type == "rejected":
            self._outbox.put_note(topics.rejected, self._payload(event))
        elif event.type == "status":
            state = event.details.get("state")
            if state in _CAMERA_STATES:
                self._outbox.put_state(topics.camera, _CAMERA_STATES[state])
            if state != "running" or self._heartbeat_is_due():
                self._outbox.put_note(topics.status, self._payload(event))

    def _payload(self, event: Event, **more: int) -> str:
        origin = {"device": self._topics.device, "run": self._run, "unix_time": round(time.time(), 3)}
        return json.dumps(event.to_dict() | origin | more, ensure_ascii=False, separators=(",", ":"))

    def _heartbeat_is_due(self) -> bool:
        if self._link is None or not self._link.connected or time.monotonic() - self._heartbeat_at < _HEARTBEAT_S:
            return False
        self._heartbeat_at = time.monotonic()
        return True

    def _retain_losses(self) -> bool:
        lost = self._outbox.lost_events
        if lost == self._losses_retained:
            return False
        self._losses_retained = lost
        self._outbox.put_state(self._topics.lost, str(lost))
        return True

    def _report_losses(self) -> None:
        """At once and then now and again: a report for each lost event would flood the log."""
        news = self._outbox.lost_events - self._losses_told
        if news and time.monotonic() - self._loss_told_at >= _LOSS_REPORT_S:
            self._losses_told += news
            self._loss_told_at = time.monotonic()
            self._host.report("dropped", f"{self._broker}: {news} settled events could not be delivered", dropped=news)

    def _announce(self, regions: tuple[Region, ...]) -> None:
        before, now = ({region.name for region in these} for these in (self._regions, regions))
        self._regions = regions
        for name in sorted(before ^ now):
            if self._settings.discovery:
                self._outbox.put_state(self._topics.discovery(name), self._topics.sensor(name) if name in now else "")
            if name not in now:
                self._outbox.put_state(self._topics.region(name), "")


def _with_credentials(settings: MqttSettings) -> Broker:
    broker = settings.broker()
    username = broker.username or settings.username
    password = find_secret(broker.password, settings.password_file, "EDGE_OCR_MQTT_PASSWORD")
    if password is not None and username is None:
        raise SettingsError("an MQTT password needs a user: set mqtt.username, or write mqtt://USER@HOST")
    try:
        too_long = max(len((username or "").encode()), len((password or "").encode())) > 0xFFFF
    except UnicodeEncodeError:
        raise SettingsError("the MQTT user and password must be UTF-8") from None
    if too_long:
        raise SettingsError("the MQTT user and password must each be under 64 KB")
    return replace(broker, username=username, password=password)


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    """Checks the broker's certificate and name, against `ca_file` or else the system's authorities."""
    files = str(settings.ca_file)
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file is not None:
            files = " with ".join(str(path) for path in (settings.cert_file, settings.key_file) if path)
            # Given no password, OpenSSL would ask for one on the terminal and wait.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except ssl.SSLError:
        raise InputError(f"{files}: expected a PEM certificate and, for a client, its key with no passphrase") from None
    except OSError as error:
        raise InputError(f"{files}: {error.strerror}") from None
    return context
