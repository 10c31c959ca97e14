"""`Stream` checks its arguments, and joins the three sources of events: lines, meters and records."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from edge_ocr.common.errors import InputError, SettingsError
from edge_ocr.common.events import Event, ItemState, TrackedLine
from edge_ocr.common.results import Box, Line, Page, Polygon, Word, bounding_box
from edge_ocr.reader import Reader
from edge_ocr.settings.field import Field
from edge_ocr.settings.region import Region, check_regions
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream.frames import check_frame
from edge_ocr.stream.meter import MeterRules, MeterState
from edge_ocr.stream.meter.regions import Regions
from edge_ocr.stream.records import Recorder
from edge_ocr.stream.view import FrameProcessor

# A stream is idle once it has had neither an event nor a change in its picture for these times.
_NO_EVENT_S, _NO_CHANGE_S = 5.0, 1.0


def _checked_time(timestamp: float) -> float:
    if isinstance(timestamp, bool) or not isinstance(timestamp, numbers.Real) or not -1e300 < timestamp < 1e300:
        raise InputError(f"a timestamp must be a finite number of seconds; got {timestamp!r:.40}")
    return float(timestamp)


class Stream:
    """Turns the frames of one camera into events. docs/design.md says how.

    A stream serves one thread at a time. What its properties return is immutable, and may be handed to any thread.

    Parameters
    ----------
    reader : Reader
        Finds and reads the lines. Streams in one thread may share it. If it has fields, the stream also sends one
        `record` for each item.
    settings : StreamSettings, optional
        How eager the stream is.
    regions : iterable of Region
        The named parts of the view to read, each by its own rules. With none, the whole view is read.

    Examples
    --------
    >>> stream = Stream(Reader())
    >>> for frame, timestamp in demo_frames():  # doctest: +SKIP
    ...     for event in stream.feed(frame, timestamp):
    ...         print(event.type, event.text)
    """

    def __init__(self, reader: Reader, settings: StreamSettings | None = None, regions: Iterable[Region] = ()) -> None:
        if not isinstance(settings, StreamSettings | None):
            raise SettingsError(f"settings must be a StreamSettings; got {type(settings).__name__}")
        self.reader, self.settings = reader, settings or StreamSettings()
        self._view, self._meters = FrameProcessor(reader, self.settings), MeterRules()
        self._direct = Regions(reader, self.settings, self._view, self._meters)
        self._tracks: tuple[tuple[TrackedLine, ...], ...] = (), (), ()  # the view's, the direct ones, and both
        self._regions: tuple[Region, ...] = ()
        self._recorder = Recorder(reader, self.settings) if reader.settings.wanted_fields else None
        self._active_s = 0.0  # on the view's clock, when there was last an event or something new to read
        self.set_regions(regions)

    def feed(self, frame: np.ndarray, timestamp: float) -> list[Event]:
        """Take in one frame.

        Parameters
        ----------
        frame : ndarray
            uint8, (rows, columns) grey or (rows, columns, 3) BGR. It is neither changed nor kept.
        timestamp : float
            The frame's time in seconds, from any origin.

        Returns
        -------
        list of Event
            Usually empty.
        """
        pixels, timestamp = check_frame(frame), _checked_time(timestamp)
        tracked = self._view.feed(pixels, timestamp)
        direct, looks = self._direct.feed(pixels, timestamp)
        events = self._meters.filter(tracked + direct, timestamp, looks)
        if self._recorder is not None:
            news = {"has_text": bool(self._view.tracks), "has_news": bool(events)}
            records = self._recorder.feed(pixels, self._view.now_s, self._boxes(pixels), **news)
            events += [replace(record, time=timestamp) for record in records]
        if events:
            self._active_s = self._view.now_s
        return events

    @property
    def is_idle(self) -> bool:
        """Whether nothing has happened lately in the regions or, with none, in the view.

        While it is True, a caller may save work by feeding only two or three frames a second.
        """
        now_s = self._view.now_s
        return now_s - self._active_s > _NO_EVENT_S and self._view.is_still_since(now_s - _NO_CHANGE_S)

    def _boxes(self, pixels: np.ndarray) -> list[Box] | None:
        """Give the parts of a frame in which to look for fields: those round the regions, or with none all of it."""
        if not self._regions:
            return None
        boxes = dict.fromkeys(bounding_box(self.region_polygons.get(one.name, one.corners)) for one in self._regions)
        return [(x, y, w, h) for x, y, w, h in boxes if w and h and x < pixels.shape[1] and y < pixels.shape[0]]

    def finish(self, timestamp: float) -> list[Event]:
        """Return the `record` of an item that is still in view and has had none, as at the end of a recording."""
        records = self._recorder.flush(self._view.now_s) if self._recorder else []
        return [replace(record, time=_checked_time(timestamp)) for record in records]

    def reset(self, timestamp: float) -> list[Event]:
        """Forget every line, as when the camera is lost. Regions stay.

        Returns the lines' `removed` events, and what `finish` does.
        """
        timestamp = _checked_time(timestamp)
        removed = self._meters.filter(self._view.reset(timestamp) + self._direct.reset(timestamp), timestamp)
        return removed + self.finish(timestamp)

    @property
    def item(self) -> ItemState | None:
        """How far the item in view has been read, and what its holder should do. None if there are no fields."""
        return self._recorder.state if self._recorder else None

    def set_fields(self, fields: Iterable[Field]) -> None:
        """Look for these fields from the next frame on. If they differ, the item in view is read afresh."""
        if (fields := tuple(fields)) != self.reader.settings.fields:
            self.reader = self.reader.variant(fields=fields)
            self._recorder = Recorder(self.reader, self.settings) if self.reader.settings.wanted_fields else None

    @property
    def page(self) -> Page:
        """The best present reading of what is in view, settled or not."""
        page, shown = self._view.page, [line for line in self._direct.lines if line.phase != "missing"]
        words = [Word(line.text, line.confidence, line.polygon) for line in shown]
        lines = tuple(Line(word.text, word.confidence, word.polygon, (word,)) for word in words)
        return replace(page, lines=page.lines + lines) if lines else page

    @property
    def tracks(self) -> tuple[TrackedLine, ...]:
        """Every line that was added and not yet removed, by id. It is the same object until something differs."""
        tracked, direct = self._view.tracks, self._direct.lines
        phases = [[line.phase for line in lines] for lines in (direct, self._tracks[1])]
        if tracked is not self._tracks[0] or direct != self._tracks[1] or phases[0] != phases[1]:
            self._tracks = tracked, direct, tuple(sorted(tracked + direct, key=lambda line: line.id))
        return self._meters.mark(self._tracks[2])

    @property
    def meters(self) -> Mapping[str, MeterState]:
        """The state of each meter, and of any other region that has `stale_after_s`, by name."""
        return self._meters.states

    @property
    def dial_centres(self) -> Mapping[str, Polygon]:
        """Where each region's dials are now, by the region's name."""
        return self._direct.dial_centres

    @property
    def regions(self) -> tuple[Region, ...]:
        """The regions as they were given."""
        return self._regions

    @property
    def region_polygons(self) -> Mapping[str, Polygon]:
        """Where each region is now, by name."""
        return self._view.polygons

    def set_regions(self, regions: Iterable[Region]) -> None:
        """Read only these regions, placed on the next frame; with none, read the whole view.

        A region that is given again, at or within 4 pixels of its present place, keeps its lines. The `removed`
        events of the others come with the next frame. If a region is refused, nothing changes.
        """
        regions = tuple(regions)
        if not all(isinstance(region, Region) for region in regions):
            raise SettingsError("regions must be Region objects")
        check_regions(regions)
        if not regions and self.reader.settings.preset == "dial":
            raise SettingsError("the preset dial needs a region round each dial")
        self._direct.set(regions)
        self._meters.set_regions(regions)
        self._regions, self._active_s = regions, self._view.now_s

    def set_value(
        self, region: str, value: str, *, age_s: float = 0.0, learnt: Mapping[str, float] | None = None
    ) -> str:
        """Make `value` the last good value of a meter's region, and return it as events write it.

        Parameters
        ----------
        region : str
            The region's name.
        value : str
            As a person types it, or as an event gave it.
        age_s : float
            How many seconds ago it was last seen.
        learnt : mapping, optional
            The `learnt` of the meter's state before a restart.
        """
        written = self._meters.set_value(region, value, age_s, learnt)
        self._direct.forget_value(region)
        return written
