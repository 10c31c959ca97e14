"""The thread that empties an `Outbox` into the broker, and connects again whenever it must.

paho speaks the protocol, but its own loop is not used: that cannot drop the oldest message of a full queue, retries
in step with the rest of a fleet, and does not say why a connection failed.
"""

import random
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from selectors import EVENT_READ, EVENT_WRITE
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from edge_ocr.common.system import ready_sockets
from edge_ocr.publish.mqtt.outbox import Message, Outbox
from edge_ocr.publish.mqtt.spool import Spool
from edge_ocr.settings.mqtt import Broker

# Messages sent and not yet confirmed. Brokers allow at least this many, and at most this many repeat after a break.
_WINDOW = 10
_FIRST_RETRY_S = 0.5
_LONGEST_RETRY_S = 30.0
# A connection counts as good after this long, so that two devices of one name do not evict each other at full speed.
_STEADY_S = 10.0
_FLUSH_S = 1.5
_ANSWER_S = 5.0
_UNSUPPORTED_VERSION = 132
# A broker ends the older of two connections with one client id, mostly without saying why.
_EVICTIONS, _EVICTIONS_WITHIN_S = 3, 120.0
_EVICTION_ADVICE = "again and again: another device may have this one's name, so give each its own mqtt.device"


class Link:
    """`report(state, message)` hears of the broker's going and coming back, and of what it refuses.

    What it retains is marked with `installation`. On each connection it subscribes to `retained_filters`, and calls
    `found_retained(topic)` for what the broker kept with that mark. Only MQTT 5 can carry the mark.
    """

    def __init__(
        self,
        broker: Broker,
        outbox: Outbox,
        report: Callable[[str, str], None],
        *,
        client_id: str,
        availability_topic: str,
        tls: ssl.SSLContext | None,
        keepalive_s: int,
        retained_filters: Sequence[str],
        found_retained: Callable[[str], None],
        installation: str,
        spool: Spool,
    ) -> None:
        self.connected = False
        self._broker, self._outbox, self._report = broker, outbox, report
        self._client_id, self._availability_topic = client_id, availability_topic
        self._tls, self._keepalive_s = tls, keepalive_s
        self._retained_filters, self._found_retained = retained_filters, found_retained
        self._protocol = paho.MQTTv5  # unlike 3.1.1, it says when a broker refuses a message
        self._mark, self._spool = ("installation", installation), spool
        self._losses: deque[float] = deque(maxlen=_EVICTIONS)
        self._in_flight: dict[int, Message] = {}
        self._refusal = ""
        self._was_connected = False
        self._told_fault = ""
        self._told_refused = ""
        self._may_subscribe = True
        self._stopping = threading.Event()
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_writer.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="edge-ocr-mqtt", daemon=True)

    @property
    def problem(self) -> str:
        """Why the broker is not being served. Empty while it is."""
        return self._told_refused if self.connected else self._told_fault or "connecting"

    def start(self) -> None:
        self._outbox.put_state(self._availability_topic, "online")
        self._thread.start()

    def wake(self) -> None:
        """Say that the outbox has news."""
        with suppress(OSError):  # a full pipe wakes the thread just as well
            self._wake_writer.send(b"!")

    def close(self) -> None:
        self._stopping.set()
        self.wake()
        self._thread.join(_FLUSH_S + 0.5)  # longer only inside a name look-up or a connect, which cannot be cut short
        self._wake_writer.close()
        self._spool.keep(self._outbox.waiting_events())

    def _run(self) -> None:
        with self._wake_reader:
            retry_s = _FIRST_RETRY_S
            while True:
                began = time.monotonic()
                fault = self._use_one_connection()
                if self._stopping.is_set():
                    return
                if fault and fault != self._told_fault:
                    self._told_fault = fault
                    self._report("broker_lost", f"{self._broker}: {fault}; settled events wait, and we keep trying")
                if self._was_connected and time.monotonic() - began > _STEADY_S:
                    retry_s = _FIRST_RETRY_S
                # The spread keeps a fleet from falling on a restarted broker all at once.
                if self._pause(retry_s * random.uniform(0.5, 1)) and not self._outbox.unconfirmed_events:
                    return
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _pause(self, duration_s: float) -> bool:
        """Wait, and meanwhile put each new event on disk. Returns whether the link is being closed."""
        end = time.monotonic() + duration_s
        while not self._stopping.is_set() and (left_s := end - time.monotonic()) > 0:
            self._spool.keep(self._outbox.waiting_events())
            self._wake_reader.settimeout(left_s)
            with suppress(TimeoutError):
                self._wake_reader.recv(1 << 16)
        return self._stopping.is_set()

    def _use_one_connection(self) -> str:
        """Connect, and send until the connection ends. Returns the cause, if it is worth telling."""
        self._refusal, self._was_connected = "", False
        protocol = self._protocol
        client = self._new_client()
        try:
            client.connect(self._broker.host, self._broker.port, self._keepalive_s)
            self._pump(client)
        except Exception as error:
            return _cause(error)
        finally:
            self.connected = False
            if (connection := client.socket()) is not None:
                connection.close()
            self._outbox.start_over(list(self._in_flight.values()))
            self._in_flight.clear()
        if protocol != self._protocol:
            return ""
        if not self._was_connected:
            return self._refusal or "it hung up or did not answer"
        self._losses.append(time.monotonic())
        is_evicted = len(self._losses) == _EVICTIONS and self._losses[-1] - self._losses[0] < _EVICTIONS_WITHIN_S
        return (self._refusal or "connection lost") + f" {_EVICTION_ADVICE}" * is_evicted

    def _new_client(self) -> paho.Client:
        # With a fixed id the broker ends a half-dead earlier connection now, so its will cannot follow our "online".
        client = _client(self._broker, self._tls, self._client_id, self._protocol)
        client.will_set(self._availability_topic, "offline", qos=1, retain=True)
        client.on_message, client.on_subscribe = self._on_message, self._on_subscribe
        client.on_connect, client.on_publish, client.on_disconnect = self._on_connect, self._on_publish, self._on_end
        client.on_socket_open = _send_at_once
        return client

    def _pump(self, client: paho.Client) -> None:
        deadline = None
        while (connection := client.socket()) is not None:
            if deadline is None and self._stopping.is_set():
                deadline = time.monotonic() + _FLUSH_S
                self._outbox.put_state(self._availability_topic, "offline")
            while self.connected and len(self._in_flight) < _WINDOW and (message := self._outbox.take()):
                self._in_flight[self._send(client, message)] = message
            if not self._outbox.unconfirmed_events:
                self._spool.keep([])
            if client.socket() is None:
                return
            if deadline is not None and self.connected and not self._in_flight:
                client.disconnect()
                return
            if deadline is not None and time.monotonic() > deadline:
                return  # with no goodbye, so that the broker sends the will
            self._exchange(client, connection, min(self._keepalive_s / 4, 5) if deadline is None else 0.1)

    def _send(self, client: paho.Client, message: Message) -> int:
        retain, properties = message.kind == "state", None
        if retain and self._protocol == paho.MQTTv5:
            properties = Properties(PacketTypes.PUBLISH)
            properties.UserProperty = self._mark
        return client.publish(message.topic, message.payload, qos=1, retain=retain, properties=properties).mid

    def _exchange(self, client: paho.Client, connection: Any, timeout_s: float) -> None:
        wanted = {self._wake_reader: EVENT_READ, connection: EVENT_READ | EVENT_WRITE * client.want_write()}
        decrypted = isinstance(connection, ssl.SSLSocket) and connection.pending()
        ready = ready_sockets(wanted, 0 if decrypted else timeout_s)
        if self._wake_reader in ready:
            self._wake_reader.recv(1 << 16)
        if decrypted or connection in ready:
            client.loop_read()
        if client.want_write():
            client.loop_write()
        client.loop_misc()

    def _on_connect(self, client: paho.Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.value == _UNSUPPORTED_VERSION and self._protocol == paho.MQTTv5:
            self._protocol = paho.MQTTv311
        elif reason.is_failure:
            self._refusal = f"it refused the connection: {reason}"
        else:
            self.connected = self._was_connected = True
            if self._may_subscribe and self._protocol == paho.MQTTv5:
                self._may_subscribe = False  # until it is answered: some brokers hang up on a forbidden subscription
                options = paho.SubscribeOptions(noLocal=True)  # so that we are not sent what we publish
                client.subscribe([(topic, options) for topic in self._retained_filters])
            if self._told_fault:
                self._told_fault = ""
                self._report("broker_back", f"{self._broker}: connected")

    def _on_subscribe(self, *_: Any) -> None:
        self._may_subscribe = True

    def _on_message(self, _client: paho.Client, _data: Any, message: paho.MQTTMessage) -> None:
        if message.retain and message.payload and self._mark in getattr(message.properties, "UserProperty", ()):
            self._found_retained(message.topic)

    def _on_publish(self, _client: paho.Client, _data: Any, mid: int, reason: Any, _properties: Any) -> None:
        message = self._in_flight.pop(mid)
        self._outbox.confirm(message, accepted=not reason.is_failure)
        if reason.is_failure and not self._told_refused:
            self._told_refused = f"it refuses {message.topic}: {reason}"
            self._report("broker_refused", f"{self._broker}: {self._told_refused}")

    def _on_end(self, _client: paho.Client, _data: Any, flags: Any, reason: Any, _properties: Any) -> None:
        self.connected = False
        if flags.is_disconnect_packet_from_server and reason.is_failure:
            self._refusal = f"it ended the connection: {reason}"


def connection_fault(broker: Broker, tls: ssl.SSLContext | None, client_id: str) -> str:
    """Connect once, publish nothing, and say what went wrong. Empty if the broker let us in."""
    answers: list[Any] = []
    for protocol in (paho.MQTTv5, paho.MQTTv311):
        client, deadline = _client(broker, tls, client_id, protocol), time.monotonic() + _ANSWER_S
        client.on_connect = lambda _client, _data, _flags, reason, _properties: answers.append(reason)
        answers.clear()
        try:
            client.connect(broker.host, broker.port, round(_ANSWER_S))
            while not answers and client.socket() is not None and time.monotonic() < deadline:
                client.loop(0.1)
            client.disconnect()
        except Exception as error:
            return _cause(error)
        finally:
            if (connection := client.socket()) is not None:
                connection.close()
        if not answers or answers[0].value != _UNSUPPORTED_VERSION:
            break
    if not answers:
        return "it hung up or did not answer"
    return f"it refused the connection: {answers[0]}" if answers[0].is_failure else ""


def _client(broker: Broker, tls: ssl.SSLContext | None, client_id: str, protocol: Any) -> paho.Client:
    client = paho.Client(CallbackAPIVersion.VERSION2, client_id, protocol=protocol, reconnect_on_failure=False)
    if broker.username is not None:
        client.username_pw_set(broker.username, broker.password)
    if tls is not None:
        client.tls_set_context(tls)
    return client


def _cause(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); see mqtt.ca_file"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason or type(error).__name__})"
    if isinstance(error, OSError):
        return error.strerror or str(error)
    # On bytes that are not MQTT, each version of paho raises different things.
    return f"it does not answer like an MQTT broker ({type(error).__name__})"


def _send_at_once(_client: paho.Client, _data: Any, connection: Any) -> None:
    """Turn off Nagle's algorithm, which would hold an event back for a round trip behind its retained values."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
