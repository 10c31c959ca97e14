"""Settled text and records to an MQTT broker. docs/integrations.md lists the topics."""

import hashlib
import json
import logging
import math
import os
import secrets
import socket
import ssl
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from edge_ocr.common.errors import Error, InputError, MissingExtraError, SettingsError
from edge_ocr.common.events import Event
from edge_ocr.common.files import read_system_file
from edge_ocr.publish.mqtt.outbox import Outbox
from edge_ocr.publish.mqtt.regions import RegionTopics
from edge_ocr.publish.mqtt.sensors import Sensors
from edge_ocr.publish.mqtt.spool import Spool
from edge_ocr.publish.mqtt.topics import Topics
from edge_ocr.publish.secret import find_secret
from edge_ocr.publish.sink import Host, Services, View
from edge_ocr.publish.snapshot import record_snapshot, snapshot_of
from edge_ocr.publish.units import class_fault
from edge_ocr.settings.config import Config
from edge_ocr.settings.mqtt import Broker, MqttSettings

if TYPE_CHECKING:
    from edge_ocr.publish.mqtt.link import Link

_log = logging.getLogger("edge_ocr")
_LOSS_REPORT_S = 10.0
# The `running` status is most of a quiet fleet's traffic.
_HEARTBEAT_S = 60.0
_RECORD = '"type":"record"'  # recognised text cannot hold this, since JSON escapes its quotes


class MqttPublisher:
    """A `Sink`. A broker that is away at the start is no error: events wait for it as they would later.

    Parameters
    ----------
    services : Services, optional
        Its history has the pictures of the last values, and events that the broker lacks are kept beside that. What
        was announced to Home Assistant is kept beside its config file.
    has_pattern : bool
        Whether the reader has a pattern or preset, so that text which does not match must not leave the device.
    pictures : bool
        Whether each record's picture is published too.
    """

    def __init__(
        self,
        settings: MqttSettings,
        services: Services | None = None,
        *,
        has_pattern: bool = False,
        pictures: bool = False,
    ) -> None:
        if find_spec("paho") is None:
            raise MissingExtraError("--mqtt", "mqtt")
        self._settings, self._services, self._has_pattern = settings, services or Services(), has_pattern
        self._history, self._pictures = self._services.history, pictures
        self._broker = _with_credentials(settings)
        self._tls = _tls_context(settings) if self._broker.tls else None
        self._topics = Topics(settings)
        self._outbox = Outbox(settings.queue)
        self._link: Link | None = None
        self._lost_cameras: dict[str | None, bool] = {}
        self._run = secrets.token_hex(6)
        self._sequence = 0
        self._losses_told = self._losses_retained = 0
        self._loss_told_at = self._heartbeat_at = -math.inf

    def start(self, host: Host, view: View) -> None:
        from edge_ocr.publish.mqtt.link import Link

        self._host = host
        self._retain_cameras({camera.camera: bool(camera.problem) for camera in view.every})
        self._outbox.put_state(self._topics.lost, "0")
        config, history = self._services.config_file, self._history.path if self._history else None
        sensors = Sensors(config and config.with_name(f".{config.name}.sensors"), host.report)
        self._regions = RegionTopics(self._topics, self._outbox, sensors, discovery=self._settings.discovery)
        self._regions.update((), view)
        self._spool = Spool(history.with_name(f"{history.name}.unsent") if history else None)
        for payload in self._spool.load():
            self._outbox.put_event(self._topics.record if _RECORD in payload else self._topics.settled, payload)
        for value in view.values:
            if value.region is not None:
                self._outbox.put_state(self._topics.region(value.region), value.text)
        self._restore_images(view)
        self._link = Link(
            self._broker,
            self._outbox,
            host.report,
            client_id=self._topics.identifier,
            availability_topic=self._topics.availability,
            tls=self._tls,
            keepalive_s=self._settings.keepalive_s,
            retained_filters=self._topics.retained_filters(),
            found_retained=self._regions.clear_if_gone,
            installation=_installation_id(config),
            spool=self._spool,
        )
        self._link.start()
        self._services.broker_problem = self.problem
        for region in view.all_regions:
            if fault := class_fault(region):
                _log.warning("region %r: %s, so device_class is passed over", region.name, fault)
        _log.info("publishing to %s under %s/", self._broker, self._topics.base)

    def publish(self, events: Sequence[Event], view: View) -> None:
        assert self._link is not None
        regions_changed = self._regions.update(events, view)
        for event in events:
            self._queue(event, view)
        self._report_losses()
        if self._retain_losses() or events or regions_changed:
            self._link.wake()

    def problem(self) -> str | None:
        """Say why the broker is not being served: nothing if it is, and None once this publisher is closed."""
        return None if (link := self._link) is None else link.problem

    def close(self) -> None:
        if self._link is None:
            return
        self._link.close()
        self._link = None
        if kept := self._spool.count:
            _log.info("%s: %d settled events are kept for the next start", self._broker, kept)
        if (untold := self._outbox.unconfirmed_events - kept + self._outbox.lost_events - self._losses_told) > 0:
            _log.warning("%s: %d settled events were not delivered", self._broker, untold)

    def _queue(self, event: Event, view: View) -> None:
        topics = self._topics
        if event.type == "settled" and event.text:
            self._sequence += 1
            self._outbox.put_event(topics.settled, self._payload(event, sequence=self._sequence))
            self._outbox.put_state(topics.text, event.text)
            if event.region is not None:
                self._outbox.put_state(topics.region(event.region), event.text)
                if event.value is not None and (snapshot := snapshot_of(event, view)):
                    self._outbox.put_state(topics.image(event.region), snapshot.jpeg())
        elif event.type == "record":
            self._sequence += 1
            self._outbox.put_event(topics.record, self._payload(event, sequence=self._sequence))
            if self._pictures and (snapshot := record_snapshot(event)):
                self._outbox.put_note(topics.record_image, snapshot.jpeg())
        elif event.type == "rejected":
            region = view.region(event.region)
            if not event.text and (
                self._has_pattern or (region and (region.pattern or (region.preset and not region.is_meter)))
            ):
                # The reason quotes what was read.
                event = replace(event, reason="nothing that matches the pattern or preset can be read")
            self._outbox.put_note(topics.rejected, self._payload(event))
        elif event.type == "status":
            state = event.details.get("state")
            if state in ("camera_lost", "camera_back"):
                self._retain_cameras({event.camera: state == "camera_lost"})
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
        """Report lost events, at most every `_LOSS_REPORT_S`, since one report for each would flood the log."""
        news = self._outbox.lost_events - self._losses_told
        if news and time.monotonic() - self._loss_told_at >= _LOSS_REPORT_S:
            self._losses_told += news
            self._loss_told_at = time.monotonic()
            self._host.report("dropped", f"{self._broker}: {news} settled events could not be delivered", dropped=news)

    def _retain_cameras(self, lost: dict[str | None, bool]) -> None:
        self._lost_cameras |= lost
        states = self._lost_cameras | {None: any(self._lost_cameras.values())}
        for name in {None, *lost}:
            self._outbox.put_state(self._topics.camera(name), "lost" if states[name] else "ok")

    def _restore_images(self, view: View) -> None:
        """Retain the picture of each meter's last good value, which an earlier run or broker may have seen."""
        with suppress(Error):  # a damaged history is reported where it is written
            for region in view.all_regions:
                if self._history and region.is_meter and (crop := self._history.last_crop(region.name)):
                    self._outbox.put_state(self._topics.image(region.name), crop.jpeg)


def open_output(config: Config, services: Services) -> MqttPublisher:
    has_pattern = bool(config.reader.pattern or config.reader.preset)
    return MqttPublisher(config.mqtt, services, has_pattern=has_pattern, pictures=config.watch.record_pictures)


def _installation_id(config_file: Path | None) -> str:
    """Give a name that is the same at each start, and differs for another machine, board or config file."""
    machine = [read_system_file(Path(name)) for name in ("/etc/machine-id", "/proc/device-tree/serial-number")]
    parts = (*machine, socket.gethostname(), os.path.realpath(config_file) if config_file else "")
    return hashlib.sha256(os.fsencode("\n".join(parts))).hexdigest()[:12]


def check_broker(settings: MqttSettings) -> None:
    """Connect to the broker once, and raise `InputError` with the cause if it does not let us in."""
    if find_spec("paho") is None:
        raise MissingExtraError("MQTT", "mqtt")
    from edge_ocr.publish.mqtt.link import connection_fault

    broker = _with_credentials(settings)
    # Under an id of its own, or the broker would end this device's real connection.
    client_id = f"{Topics(settings).identifier}_test"
    if fault := connection_fault(broker, _tls_context(settings) if broker.tls else None, client_id):
        raise InputError(f"{broker}: {fault}")


def _with_credentials(settings: MqttSettings) -> Broker:
    broker = settings.broker()
    username = broker.username or settings.username
    given = broker.password or settings.password
    password = find_secret(given, settings.password_file, "EDGE_OCR_MQTT_PASSWORD") or None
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
    """Have the broker's certificate and name checked against `ca_file` or else the system's authorities."""
    files = str(settings.ca_file)
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        # From Python 3.13 on, the default also refuses an authority with no key usage, which Mosquitto's own recipe
        # makes. An authority that the user named is trusted as it is, on every Python.
        if settings.ca_file is not None:
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if settings.cert_file is not None:
            files = " with ".join(str(path) for path in (settings.cert_file, settings.key_file) if path)
            # Given no password, OpenSSL would ask for one on the terminal and wait.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except ssl.SSLError:
        raise InputError(f"{files}: expected a PEM certificate and, for a client, its key with no passphrase") from None
    except OSError as error:
        raise InputError(f"{files}: {error.strerror}") from None
    return context
