"""Turn a reading of a track, and its pixels, into an observation for the life cycle."""

import math

from edge_ocr.reader import LineReading
from edge_ocr.stream import values
from edge_ocr.stream.appearance import blank_heights, is_covered, is_faint
from edge_ocr.stream.association import END_SLACK
from edge_ocr.stream.evidence import Edge, Observation
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.geometry import ends_of, room_px, span_along
from edge_ocr.stream.track import LIKELY_CONFIDENCE, Track

# A line counts as moving for this long after it last moved.
_MOVING_S = 0.4
# Steps that find where a line leaves the frame, to a twentieth of its height.
_BISECTIONS = 6
# Distances from a line's last ink to the frame's edge, in heights. Higher delays more lines in a tight view.
_CUT, _NEAR = 0.3, 0.9
# The detector may miss the letters that have only just entered, so a moving line's ink is sought this many heights on.
_ENTERING = 2.2


def observe(frame: StreamFrame, track: Track, result: LineReading, *, after_gap: bool) -> Observation:
    """Describe one reading of a track whose place and comparison are those of this frame."""
    known, comparison, line, state = track.place.ridge, track.comparison, result.line, track.state
    moving = frame.time_s - track.place.moved_s < _MOVING_S
    # Motion smears a line until it differs and cannot be read, but leaves it recognisable.
    smeared = moving and not comparison.lost and (line is None or line.confidence < LIKELY_CONFIDENCE)
    first, last = span_along(known, ends_of(result.ridge))
    resized = max(abs(first), abs(last - known.length_px)) > END_SLACK * known.height_px
    grew = resized and last - first > known.length_px and not state.concluded
    shortened = line and state.shown and values.is_fragment(line.text, state.shown.text)
    return Observation(
        frame.time_s,
        result.ridge,
        line,
        result.refusal,
        changed=not smeared and (comparison.changed or grew or not track.template),
        steady=comparison.steady and not resized,
        moving=moving,
        covered=bool(shortened and track.template and is_covered(frame, known, track.template)),
        faint=bool(line) and is_faint(frame, result.ridge),
        edge=Edge.CLEAR if track.zone.region else _edge(frame, result, moving),
        after_gap=after_gap,
    )


def _edge(frame: StreamFrame, result: LineReading, moving: bool) -> Edge:
    """Tell whether the frame's edge cuts a line, or is so near that it could have cut it at a space."""
    ridge = result.ridge
    (start, end), frame_box = ends_of(ridge), (0, 0, frame.size[0] - 1, frame.size[1] - 1)
    if room_px((start + end) / 2, frame_box) < 0.45 * ridge.height_px:
        return Edge.CUT
    step, blank = (end - start) / abs(end - start) * ridge.height_px, math.inf
    if result.line:  # a ridge that was followed from a longer text may reach far past the words
        first, last = span_along(ridge, [complex(*point) for point in result.line.polygon])
        start, end = start + step * first / ridge.height_px, start + step * last / ridge.height_px
    for point, outward in ((start, -step), (end, step)):
        inner, outer = point - outward, point + (_ENTERING if moving else _NEAR) * outward
        inside, outside = room_px(inner, frame_box), room_px(outer, frame_box)
        if outside < 0:
            for _ in range(_BISECTIONS if inside > 0 else 0):
                middle = (inner + outer) / 2
                inner, outer = (middle, outer) if room_px(middle, frame_box) > 0 else (inner, middle)
            blank = min(blank, blank_heights(frame, inner, outward) if inside > 0 else 0)
    return Edge.CUT if blank < _CUT else Edge.NEAR if blank < _NEAR else Edge.CLEAR
