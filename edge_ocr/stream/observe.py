"""Turn a reading of a track, and its pixels, into an observation for the life cycle."""

from edge_ocr.common.results import Line
from edge_ocr.lines.ridge import Ridge
from edge_ocr.reader import LineReading
from edge_ocr.stream.appearance import is_hidden
from edge_ocr.stream.association import END_SLACK
from edge_ocr.stream.frames import Frame
from edge_ocr.stream.geometry import ends_of, room_px, span_along
from edge_ocr.stream.lifecycle import Absent
from edge_ocr.stream.thresholds import THRESHOLDS
from edge_ocr.stream.track import Track
from edge_ocr.stream.votes import Edge, Vote


def observe(frame: Frame, track: Track, result: LineReading, *, after_gap: bool) -> Vote | Absent:
    """Describe one reading of a track whose place and comparison are those of this frame."""
    known, comparison, line = track.place.ridge, track.comparison, result.line
    if line is None and not result.refusal and comparison.changed and track.state.shown:
        return Absent(frame.time_s)
    first, last = span_along(known, ends_of(result.ridge))
    slack_px = END_SLACK * known.height_px
    resized = max(abs(first), abs(last - known.length_px)) > slack_px
    edge = Edge.CLEAR if track.zone.region else _edge(result.ridge, frame.size)
    shown = track.state.shown
    shorter = line is not None and shown is not None and len(line.text) < len(shown.text)
    return Vote(
        frame.time_s,
        line,
        result.refusal,
        ends_of(result.ridge),
        changed=comparison.changed or (resized and not (track.state.concluded and comparison.steady)),
        steady=comparison.steady and not resized,
        moving=frame.time_s - track.place.moved_s < THRESHOLDS.near_edge_s,
        hidden=bool(line and shorter and (edge is not Edge.CLEAR or _partly_hidden(frame, known, line))),
        edge=edge,
        after_gap=after_gap,
    )


def _partly_hidden(frame: Frame, known: Ridge, line: Line) -> bool:
    return is_hidden(frame, known, span_along(known, (complex(x, y) for x, y in line.polygon)))


def _edge(ridge: Ridge, size: tuple[int, int]) -> Edge:
    """Tell how far a line could run on, or how much of its height shows, before it leaves the frame."""
    start, end = ends_of(ridge)
    step, frame_box = (end - start) / abs(end - start) * ridge.height_px, (0, 0, *size)

    def leaves(heights: float) -> bool:
        return min(room_px(start - heights * step, frame_box), room_px(end + heights * step, frame_box)) < 0

    if leaves(THRESHOLDS.cut_heights) or room_px((start + end) / 2, frame_box) < 0.45 * ridge.height_px:
        return Edge.CUT
    return Edge.NEAR if leaves(THRESHOLDS.near_edge_heights) else Edge.CLEAR
