"""Turn a reading of a track, and its pixels, into an observation for the life cycle."""

import math

from edge_ocr.lines.ridge import Ridge
from edge_ocr.reader import LineReading
from edge_ocr.stream import values
from edge_ocr.stream.appearance import blank_heights, is_covered
from edge_ocr.stream.association import END_SLACK
from edge_ocr.stream.frames import Frame
from edge_ocr.stream.geometry import ends_of, room_px, span_along
from edge_ocr.stream.lifecycle import Absent, Phase
from edge_ocr.stream.thresholds import THRESHOLDS
from edge_ocr.stream.track import Track
from edge_ocr.stream.votes import Edge, Vote

# Steps that find where a line leaves the frame, to a twentieth of its height.
_BISECTIONS = 6
# The finder may miss the letters that have only just entered, so a moving line's ink is sought this many heights on.
_ENTERING = 2.2


def observe(frame: Frame, track: Track, result: LineReading, *, after_gap: bool) -> Vote | Absent:
    """Describe one reading of a track whose place and comparison are those of this frame."""
    known, comparison, line = track.place.ridge, track.comparison, result.line
    moving = frame.time_s - track.place.moved_s < THRESHOLDS.near_edge_s
    # Motion smears a line until it differs and cannot be read, but leaves it recognisable.
    smeared = moving and not comparison.lost and (line is None or line.confidence < THRESHOLDS.likely_confidence)
    if line is None and not result.refusal and comparison.changed and not smeared and track.has_text:
        return Absent(frame.time_s)
    first, last = span_along(known, ends_of(result.ridge))
    slack_px = END_SLACK * known.height_px
    resized = max(abs(first), abs(last - known.length_px)) > slack_px
    edge = Edge.CLEAR if track.zone.region else _edge(frame, result.ridge, moving)
    concluded = track.state.concluded
    # Letters that are missing from a reading were erased only if the pixels say so, and nothing else has come.
    hidden = bool(line and concluded and values.is_fragment(line.text, concluded.text)) and (
        edge is not Edge.CLEAR
        or (comparison.steady and track.state.phase is Phase.SETTLED)
        or (track.template is not None and is_covered(frame, known, track.template))
    )
    limit = THRESHOLDS.moving_difference if moving else THRESHOLDS.changed_difference
    differs = comparison.lost or (comparison.difference > limit and not comparison.blurred)
    return Vote(
        frame.time_s,
        line,
        result.refusal,
        ends_of(result.ridge),
        changed=not smeared and (differs or (resized and not concluded and last - first > known.length_px)),
        steady=comparison.steady and not resized,
        unrecognised=comparison.lost,
        moving=moving,
        hidden=hidden,
        edge=edge,
        after_gap=after_gap,
    )


def _edge(frame: Frame, ridge: Ridge, moving: bool) -> Edge:
    """Tell whether the frame's edge cuts a line, or is so near that it could have cut it at a space."""
    (start, end), frame_box = ends_of(ridge), (0, 0, frame.size[0] - 1, frame.size[1] - 1)
    if room_px((start + end) / 2, frame_box) < 0.45 * ridge.height_px:
        return Edge.CUT
    step, blank = (end - start) / abs(end - start) * ridge.height_px, math.inf
    for point, outward in ((start, -step), (end, step)):
        inner, outer = point - outward, point + (_ENTERING if moving else THRESHOLDS.near_edge_heights) * outward
        inside, outside = room_px(inner, frame_box), room_px(outer, frame_box)
        if outside < 0:
            for _ in range(_BISECTIONS if inside > 0 else 0):
                middle = (inner + outer) / 2
                inner, outer = (middle, outer) if room_px(middle, frame_box) > 0 else (inner, middle)
            blank = min(blank, blank_heights(frame, inner, outward) if inside > 0 else 0)
    if blank < THRESHOLDS.cut_heights:
        return Edge.CUT
    return Edge.NEAR if blank < THRESHOLDS.near_edge_heights else Edge.CLEAR
