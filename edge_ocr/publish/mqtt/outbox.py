"""What waits to be confirmed by the broker. Everything in it is bounded, and any thread may use it."""

import threading
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

_MAX_NOTES = 50


class Message(NamedTuple):
    """`kind` is "event", "note" or "state", after the `Outbox` method that queued it. Only states are retained."""

    kind: str
    topic: str
    payload: str | bytes


class Outbox:
    """Events are kept in order until confirmed. Of notes, only the last few are kept; of a state, only its newest."""

    def __init__(self, max_events: int) -> None:
        self._lock = threading.Lock()
        self._max_events = max_events
        self._events: deque[Message] = deque()
        self._notes: deque[Message] = deque(maxlen=_MAX_NOTES)
        self._states: dict[str, str | bytes] = {}
        self._unsent_states: dict[str, None] = {}  # an ordered set
        self.unconfirmed_events = 0
        self.lost_events = 0

    def put_event(self, topic: str, payload: str) -> None:
        with self._lock:
            self._events.append(Message("event", topic, payload))
            self.unconfirmed_events += 1
            self._trim()

    def put_note(self, topic: str, payload: str | bytes) -> None:
        with self._lock:
            self._notes.append(Message("note", topic, payload))

    def put_state(self, topic: str, payload: str | bytes) -> None:
        """Retain `payload` at the broker. An empty one clears the topic. States are sent in order of change."""
        with self._lock:
            self._states.pop(topic, None)
            self._unsent_states.pop(topic, None)
            self._states[topic] = payload
            self._unsent_states[topic] = None

    def waiting_events(self) -> list[str]:
        """List the payloads of the events that are not on their way to the broker, oldest first."""
        with self._lock:
            return [str(message.payload) for message in self._events]

    def take(self) -> Message | None:
        """Give the next message to send. It must come back to `confirm` or `start_over`."""
        with self._lock:
            if self._unsent_states:
                topic = next(iter(self._unsent_states))
                del self._unsent_states[topic]
                return Message("state", topic, self._states[topic])
            for queue in (self._events, self._notes):
                if queue:
                    return queue.popleft()
            return None

    def confirm(self, message: Message, *, accepted: bool) -> None:
        with self._lock:
            if message.kind == "event":
                self.unconfirmed_events -= 1
                self.lost_events += not accepted
            elif self._states.get(message.topic) == "" and message.topic not in self._unsent_states:
                del self._states[message.topic]

    def start_over(self, unconfirmed: Sequence[Message]) -> None:
        """Start again after a broken connection.

        The broker may have restarted empty, so every state is sent again too.
        """
        with self._lock:
            self._events.extendleft(message for message in reversed(unconfirmed) if message.kind == "event")
            self._unsent_states = dict.fromkeys(self._states)
            self._trim()

    def _trim(self) -> None:
        while len(self._events) > self._max_events:
            self._events.popleft()
            self.unconfirmed_events -= 1
            self.lost_events += 1
