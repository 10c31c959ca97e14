"""Describe tracks to listeners: as events, as a list of lines, and as a page."""

from collections.abc import Sequence

from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.common.results import Line
from edge_ocr.lines.order import reading_order
from edge_ocr.stream.evidence import Observation
from edge_ocr.stream.geometry import moved_line, moved_polygon
from edge_ocr.stream.lifecycle import Phase, Report
from edge_ocr.stream.track import Track

# A missing line stays in `Stream.page` for this long, so that an overlay does not blink.
_ON_PAGE_S = 0.2


def _describe(track: Track, reading: Observation, now_s: float, ahead_s: float) -> TrackedLine:
    ridge, line = track.place.ahead(now_s, ahead_s), reading.line
    return TrackedLine(
        track.id or 0,
        reading.text,
        round(reading.confidence, 3),
        moved_polygon(line.polygon, reading.ridge, ridge) if line else ridge.polygon(),
        track.state.phase in (Phase.SETTLED, Phase.CHANGING) and not reading.refusal,
        track.zone.name,
        symbology=line.symbology if line else None,
        phase="missing" if track.missing else track.state.phase.value,
    )


def event_of(track: Track, report: Report, now_s: float) -> Event:
    """Make the event for a report. Its time is left for the caller, who knows the frame's own."""
    line, reason = _describe(track, report.reading, now_s, 0.0), report.reading.refusal
    fields = line.id, line.text, line.confidence, line.polygon, line.region
    return Event(report.type, 0.0, *fields, reason if report.type == "rejected" else None, symbology=line.symbology)


def tracked_lines(tracks: Sequence[Track], examined_s: float, now_s: float) -> tuple[TrackedLine, ...]:
    """List the lines that were added and not yet removed, by id. `examined_s` is when a frame was last looked at."""
    lines = (_describe(t, t.state.shown, examined_s, now_s - examined_s) for t in tracks if t.state.shown)
    return tuple(sorted(lines, key=lambda line: line.id))


def page_lines(tracks: Sequence[Track], examined_s: float, now_s: float) -> tuple[Line, ...]:
    """List the best reading of each line in view, where it is now, in reading order."""
    ridges, lines = [], []
    for track in tracks:
        shown, missing_s = track.state.shown, track.state.missing_s
        if shown and shown.line and not shown.refusal and (missing_s is None or now_s - missing_s < _ON_PAGE_S):
            ridges.append(track.place.ahead(examined_s, now_s - examined_s))
            lines.append(moved_line(shown.line, shown.ridge, ridges[-1]))
    return tuple(lines[index] for index in reading_order(ridges))
