"""Describe tracks to listeners: as events, as a list of lines, and as a page."""

from collections.abc import Sequence

from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.common.results import Line
from edge_ocr.lines.order import reading_order
from edge_ocr.stream.geometry import ends_of, moved_line, moved_polygon
from edge_ocr.stream.lifecycle import Notice, Phase
from edge_ocr.stream.thresholds import THRESHOLDS
from edge_ocr.stream.track import Track
from edge_ocr.stream.votes import Vote


def _describe(track: Track, vote: Vote, now_s: float) -> TrackedLine:
    ridge, line = track.place.expected(now_s), vote.line
    return TrackedLine(
        track.id or 0,
        vote.text,
        round(max(vote.confidence, vote.pooled), 3),
        moved_polygon(line.polygon, vote.ends, ends_of(ridge)) if line else ridge.polygon(),
        track.state.phase in (Phase.SETTLED, Phase.CHANGING) and not vote.refusal,
        track.zone.name,
        symbology=line.symbology if line else None,
        phase="missing" if track.missing else track.state.phase.value,
    )


def event_of(track: Track, notice: Notice, now_s: float) -> Event:
    """Make the event for a notice. Its time is left for the caller, who knows the frame's own."""
    line = _describe(track, notice.vote, now_s)
    fields = line.id, line.text, line.confidence, line.polygon, line.region, notice.reason
    return Event(notice.type, 0.0, *fields, symbology=line.symbology)


def tracked_lines(tracks: Sequence[Track], now_s: float) -> tuple[TrackedLine, ...]:
    """List the lines that were added and not yet removed, by id."""
    lines = (_describe(track, track.state.shown, now_s) for track in tracks if track.state.shown)
    return tuple(sorted(lines, key=lambda line: line.id))


def page_lines(tracks: Sequence[Track], now_s: float) -> tuple[Line, ...]:
    """List the best reading of each line in view, where it is now, in reading order."""
    ridges, lines = [], []
    for track in tracks:
        vote, missing_s = track.state.shown, track.state.missing_s
        in_view = missing_s is None or now_s - missing_s < THRESHOLDS.on_page_s
        if vote and vote.line and in_view and not vote.refusal:
            ridges.append(track.place.expected(now_s))
            lines.append(moved_line(vote.line, vote.ends, ends_of(ridges[-1])))
    return tuple(lines[index] for index in reading_order(ridges))
