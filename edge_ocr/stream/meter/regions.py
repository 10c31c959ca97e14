"""Shares a stream's regions out between the line tracker and direct reading, and fits those that are given by `at`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge_ocr.common.errors import Error
from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.common.results import Polygon
from edge_ocr.reader import Reader
from edge_ocr.settings.region import Region
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream.meter.direct import DirectRegion
from edge_ocr.stream.meter.displays import CounterDisplay, Display, Pose, TextDisplay, read_outline
from edge_ocr.stream.meter.rules import MeterRules
from edge_ocr.stream.meter.tap import fit_display
from edge_ocr.stream.view import FrameProcessor

# Frames that are further apart than this belong to different bursts.
_GAP_S = 1.0
# The pauses between tries to fit an outline at a point.
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 1.0, 10.0
# What a region's reading depends on, besides its place.
_READ_BY = "charset", "pattern", "preset", "words", "face"


@dataclass(eq=False, slots=True)
class _Place:
    """A region, its reader, and its `outline` in the region's own pixels, which the view was given under `pose`.

    `fit_due_s` is when to look for the display at the region's `at`, if that is still to be done.
    """

    region: Region
    reader: Reader
    outline: Polygon
    direct: DirectRegion | None = None
    fit_due_s: float | None = None
    pause_s: float = _FIRST_PAUSE_S


def _squeezed(text: str) -> str:
    """Reduce a register's code to its letters and digits, since an LCD's small points are easily missed."""
    return "".join(filter(str.isalnum, text)).casefold().replace("o", "0") or text.strip()


def _is_counter(region: Region, preset: str | None) -> bool:
    """Tell whether a region is read as a row of wheels or cells. A rising register of a cycling display is one too."""
    if preset == "counter" and region.is_meter and (region.increasing or region.digits or region.at):
        return True
    return bool(region.dials or (preset == "number" and region.increasing and region.when))


class Regions:
    """The regions of one stream. Those that are read directly stay in the view, paused, to follow the camera."""

    def __init__(self, reader: Reader, settings: StreamSettings, view: FrameProcessor, rules: MeterRules) -> None:
        self._reader, self._settings, self._view, self._rules = reader, settings, view, rules
        self._places: dict[str, _Place] = {}
        self._retired: list[DirectRegion] = []
        self._timestamp = -np.inf
        self._posed: Mapping[str, Polygon] | None = None

    @property
    def lines(self) -> tuple[TrackedLine, ...]:
        """The lines of the regions that are read directly."""
        directs = (place.direct for place in self._places.values() if place.direct)
        return tuple(direct.line for direct in directs if direct.line and not direct.waiting)

    @property
    def dial_centres(self) -> dict[str, Polygon]:
        """Where the dials of each region that has any are now."""
        places = (place for place in self._places.values() if place.region.dials)
        return {place.region.name: self._pose(place).polygon(place.region.dials) for place in places}

    def set(self, regions: Sequence[Region]) -> None:
        """Read these regions. If one is refused, nothing changes."""
        places = {region.name: self._kept(region) or self._new_place(region) for region in regions}
        outlined = [
            replace(region, at=None, polygon=self._present_outline(places[region.name])) if region.at else region
            for region in regions
        ]
        self._view.set_regions(outlined, whole_view=not regions)
        gone = (place for place in self._places.values() if place not in places.values())
        self._retired += [place.direct for place in gone if place.direct]
        self._places, self._posed = places, None
        for region in regions:
            place = places[region.name]
            place.region = region
            if place.direct or place.fit_due_s is not None:
                self._view.pause_region(region.name)
            else:
                self._view.resume_region(region.name)

    def forget_value(self, name: str) -> None:
        """Have a counter fitted and judged afresh, now that its last good value was set."""
        place = self._places[name]
        if place.direct:
            # A rejected reading is judged again by the rules themselves.
            if not self._rules.has_rejected(name):
                place.direct.unsettle()
            if isinstance(place.direct.display, CounterDisplay):
                place.direct.display.forget_fit()

    def reset(self, timestamp: float) -> list[Event]:
        """Forget the lines that are read directly, and give their `removed` events."""
        self._retired += [place.direct for place in self._places.values() if place.direct]
        self._timestamp = -np.inf
        return self._removed(timestamp)

    def feed(self, picture: np.ndarray, timestamp: float) -> tuple[list[Event], dict[str, str | None]]:
        """Take a frame that the view has just seen. Returns its events, and `looks` as `MeterRules.filter` takes it."""
        events, now_s = self._removed(timestamp), self._view.now_s
        looks: dict[str, str | None] = {}
        after_gap, self._timestamp = not 0 <= timestamp - self._timestamp <= _GAP_S, timestamp
        moved, self._posed = self._posed is not self._view.polygons, self._view.polygons
        shown: dict[str, str] = {}
        for name, place in self._places.items():
            if place.fit_due_s is not None and (after_gap or now_s >= place.fit_due_s):
                self._fit_outline(place, picture, now_s)
            if place.fit_due_s is not None:
                looks[name] = "no display was found at the point"
            if (direct := place.direct) is None or place.fit_due_s is not None:
                continue
            direct.pose = self._pose(place) if moved else direct.pose
            when = place.region.when or {}
            if not direct.wants_look(
                picture, now_s, [self._view.polygons[other] for other in when], after_gap=after_gap
            ):
                continue
            if not all(self._shows(other, picture, shown) == _squeezed(text) for other, text in when.items()):
                events += direct.wait(now_s, timestamp)
                looks[name] = None
                continue
            more, looks[name] = direct.look(
                picture, self._rules.ledger(name), now_s, self._rules.clock_s(timestamp), timestamp
            )
            events += more
            if place.region.at and direct.display.outline != place.outline:
                self._move(place, direct.display.outline)
        return events, looks

    def _removed(self, timestamp: float) -> list[Event]:
        retired, self._retired = self._retired, []
        return [event for direct in retired for event in direct.remove(timestamp)]

    def _shows(self, name: str, picture: np.ndarray, shown: dict[str, str]) -> str:
        """Read what a region surely shows in this frame. `shown` keeps the answers for the frame's other regions."""
        if name not in shown:
            text, confidence = read_outline(self._places[name].reader, picture, self._view.polygons[name])
            shown[name] = _squeezed(text) if confidence >= 0.5 else ""
        return shown[name]

    def _kept(self, region: Region) -> _Place | None:
        """Find the place of a region that is given again with the same outline and way of reading."""
        place = self._places.get(region.name)
        names = (*_READ_BY, "at", "digits", "decimals", "dials", "when", "unit", "increasing", "is_meter")
        if place is None or any(getattr(region, name) != getattr(place.region, name) for name in names):
            return None
        now = self._view.polygons[region.name]
        if region.at:
            return place
        if len(now) != len(region.corners) or np.abs(np.subtract(now, region.corners)).max() >= 4:
            return None
        return place if np.abs(np.subtract(place.outline, region.corners)).max() < 4 or not region.dials else None

    def _new_place(self, region: Region) -> _Place:
        rules = {name: value for name in _READ_BY if (value := getattr(region, name))}
        try:
            reader = self._reader.variant(**rules) if rules else self._reader
        except Error as error:
            error.args = (f"region {region.name!r}: {error}",)
            raise
        place, preset, needed = (
            _Place(region, reader, region.corners),
            reader.settings.preset,
            self._settings.min_confidence,
        )
        display: Display | None = None
        if _is_counter(region, preset):
            display = CounterDisplay(reader, region, needed)
        else:
            place.fit_due_s = -np.inf if region.at else None
            display = TextDisplay(reader, region.corners, needed) if region.when or preset == "dial" else None
        place.direct = DirectRegion(region, display, self._settings, self._view.new_id) if display else None
        return place

    def _pose(self, place: _Place) -> Pose:
        return Pose.between(place.outline, self._view.polygons[place.region.name])

    def _present_outline(self, place: _Place) -> Polygon:
        return self._view.polygons[place.region.name] if place in self._places.values() else place.outline

    def _move(self, place: _Place, outline: Polygon) -> None:
        """Give a region a new outline, in its own pixels."""
        self._view.move_region(place.region.name, np.array(self._pose(place).polygon(outline)))
        place.outline = outline

    def _fit_outline(self, place: _Place, picture: np.ndarray, now_s: float) -> None:
        pose, region = self._pose(place), place.region
        assert region.at is not None
        reader = place.reader if place.reader.settings.preset == "dial" else self._reader
        if (found := fit_display(reader, picture, pose.polygon((region.at,))[0])) is None:
            place.fit_due_s, place.pause_s = now_s + place.pause_s, min(2 * place.pause_s, _LONGEST_PAUSE_S)
            return
        self._move(place, pose.inverse().polygon(found.polygon))
        place.fit_due_s = None
        if place.direct:
            place.direct.display.outline = place.outline
        else:
            self._view.resume_region(region.name)
