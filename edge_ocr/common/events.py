"""What a stream tells its listeners. On the wire each event is one JSON object on one line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from edge_ocr.common.errors import InputError
from edge_ocr.common.results import FieldValue, Polygon
from edge_ocr.common.terminal import json_line

if TYPE_CHECKING:
    import numpy as np

VERSION = 1
Prompt = Literal["show", "closer", "centre", "still", "uncover", "thanks", "sorry"]
_OPTIONAL_LINE_FIELDS = ("region", "value", "camera", "symbology")
_FIELDS = ("type", "id", "time", "text", "confidence", "polygon", "reason", *_OPTIONAL_LINE_FIELDS)


@dataclass(frozen=True, slots=True)
class TrackedLine:
    """A line now in view, as `Stream.tracks` and the `hello` and `positions` events list it.

    Its fields mean what those of `Event` do. `phase` is not on the wire: in `Stream.tracks` it is tentative,
    settled, changing, rejected or missing.
    """

    id: int
    text: str
    confidence: float
    polygon: Polygon
    settled: bool = False
    region: str | None = None
    value: str | None = None
    camera: str | None = None
    symbology: str | None = None
    phase: str = field(default="", compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "text": self.text,
            "confidence": self.confidence,
            "polygon": [list(point) for point in self.polygon],
            "settled": self.settled,
        } | {name: value for name in _OPTIONAL_LINE_FIELDS if (value := getattr(self, name)) is not None}


@dataclass(frozen=True, slots=True)
class ItemState:
    """How far the item in view has been read, as `Stream.item` gives it for a kiosk's screen.

    Attributes
    ----------
    prompt : {"show", "closer", "centre", "still", "uncover", "thanks", "sorry"}
        What the person should do. "thanks" follows a complete record, and "sorry" one that has `missing` fields.
    fields : mapping of str to FieldValue
        The best values so far.
    settled : frozenset of str
        The names of the fields whose values have settled.
    polygons : mapping of str to polygon
        Where the values were in the last frame that was read.
    """

    prompt: Prompt = "show"
    fields: Mapping[str, FieldValue] = field(default_factory=dict, hash=False)
    settled: frozenset[str] = frozenset()
    polygons: Mapping[str, Polygon] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, slots=True)
class Event:
    """One message. Fields that its `type` does not use are None.

    `added`, `changed`, `settled`, `rejected` and `removed` are about a line, and have its `id`, `text`, `confidence`
    and `polygon`, and `region` if it lies in one. `rejected` says in `reason` which rule the reading broke.
    `details` holds every other field as it is on the wire: those of `hello`, `positions` and `status`, and any that
    a later release adds. `time` is the frame's timestamp, in seconds.

    `value` is a meter's number after its region's rules, as a string; `text` stays as it was read. `camera` names the
    camera, if there are several or it has a name. `symbology` is the kind of bar code, if the line is one.

    A `record` is one presented item, with its `fields` and the names of those `missing`. In the process that read it,
    `picture` is the item's best frame, which the fields' polygons refer to.
    """

    type: str
    time: float = 0.0
    id: int | None = None
    text: str | None = None
    confidence: float | None = None
    polygon: Polygon | None = None
    region: str | None = None
    reason: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict, hash=False)
    value: str | None = None
    camera: str | None = None
    symbology: str | None = None
    picture: "np.ndarray | None" = field(default=None, compare=False, repr=False)

    @classmethod
    def record(
        cls, fields: Mapping[str, FieldValue], missing: Sequence[str], picture: "np.ndarray | None" = None
    ) -> "Event":
        """Make the `record` of an item."""
        details = {"fields": {name: value.to_dict() for name, value in fields.items()}, "missing": list(missing)}
        return cls("record", details=details, picture=picture)

    @property
    def fields(self) -> dict[str, FieldValue]:
        """The values of a `record`, by the names of their fields."""
        return {
            name: FieldValue(value["text"], value["confidence"], _polygon(value["polygon"]))
            for name, value in self.details.get("fields", {}).items()
        }

    @property
    def missing(self) -> list[str]:
        """The names of the required fields that a `record` lacks."""
        return list(self.details.get("missing", ()))

    @property
    def lines(self) -> tuple[TrackedLine, ...]:
        """The lines that a `hello` or `positions` event lists."""
        return tuple(
            TrackedLine(
                line["id"],
                line.get("text", ""),
                line.get("confidence", 0.0),
                _polygon(line["polygon"]),
                line.get("settled", False),
                **{name: line.get(name) for name in _OPTIONAL_LINE_FIELDS},
            )
            for line in self.details.get("lines", ())
        )

    def to_dict(self) -> dict[str, Any]:
        message: dict[str, Any] = {"version": VERSION}
        message |= {name: value for name in _FIELDS if (value := getattr(self, name)) is not None}
        if self.polygon is not None:
            message["polygon"] = [list(point) for point in self.polygon]
        return message | dict(self.details)

    def to_json(self) -> str:
        """Give one line of JSON, without the newline."""
        return json_line(self.to_dict())

    @classmethod
    def from_dict(cls, message: Mapping[str, Any]) -> "Event":
        """Make the event of a parsed message. Unknown types and fields are kept."""
        if not isinstance(message, Mapping) or not isinstance(message.get("type"), str):
            raise InputError("not an event: expected a JSON object with a type")
        # In `hello`, "camera" is the camera's state and not its name, so it stays among the details.
        names = [name for name in _FIELDS if (name, message["type"]) != ("camera", "hello")]
        known = {name: message[name] for name in names if message.get(name) is not None}
        if "polygon" in known:
            known["polygon"] = _polygon(known["polygon"])
        details = {name: value for name, value in message.items() if name not in (*names, "version")}
        return cls(**known, details=details)


def _polygon(points: Any) -> Polygon:
    try:
        return tuple((float(x), float(y)) for x, y in points)
    except (TypeError, ValueError, OverflowError):
        raise InputError("not an event: a polygon must be a list of [x, y] points") from None
