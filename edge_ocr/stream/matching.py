"""Match the lines that a search found with the tracks that are there already."""

from collections.abc import Sequence

import numpy as np

from edge_ocr.lines.ridge import Ridge
from edge_ocr.stream.moment import Moment
from edge_ocr.stream.roster import Roster
from edge_ocr.stream.search import Finding
from edge_ocr.stream.shape import Shape, as_points
from edge_ocr.stream.track import OPEN_END, PATIENCE_S, SURE, State, Track

# A line that reaches this many capital heights beyond the known ones has more letters than they do.
_NEW_LETTERS = 0.9
_READS_WELL = 0.9


def match(finding: Finding, roster: Roster, moment: Moment) -> list[Track]:
    """Give the found outlines to open tracks or to new candidates. Returns the asking tracks that got none.

    A settled line never changes its outline: a candidate is put beside it, and has to earn its place by being read.
    """
    claimed: set[Track] = set()
    answered: set[Track] = set()
    for shape in sorted(finding.shapes, key=lambda shape: -shape.length_px):
        under = roster.overlapping(shape, finding.zone)
        answered.update(track for track in under if track.shape.same_size(shape))
        _place(_completed(shape, under), under, finding, roster, claimed, moment)
    for track in finding.asked:
        track.loose, track.tried_s = False, moment.now_s
        track.room = track.shape.room(moment.view.size)
        if track.firm and track in answered:
            track.unread = False
    return [track for track in finding.asked if track not in answered]


def _completed(shape: Shape, under: Sequence[Track]) -> Shape:
    """The outline with those ends of a well-read line that the finder missed, though the pixels still show them."""
    track = next((track for track in under if track.shown and track.confidence > 0.8 and track.look), None)
    if track is None or not track.shape.alike(shape):
        return shape
    known, found = track.shape, track.comparison

    def missed(first_px: float, last_px: float) -> bool:
        if last_px - first_px < 0.55 * known.height_px:
            return False
        return found.still_shows(first_px / known.length_px, last_px / known.length_px) if found else not track.touched

    first_px, last_px = known.span_of(shape)
    head = [node for node in known.nodes if known.along_px(node) < first_px] if missed(0, first_px) else []
    tail = [node for node in known.nodes if known.along_px(node) > last_px] if missed(last_px, known.length_px) else []
    if not (head or tail):
        return shape
    if head and tail:
        return known
    nodes = [*head, *sorted(shape.nodes, key=known.along_px), *tail]
    points = as_points(np.array(nodes if known.curved or shape.curved else [nodes[0], nodes[-1]]))
    return Shape.of(Ridge(points, known.height_px, max(known.score, shape.score)))


def _place(
    shape: Shape, under: list[Track], finding: Finding, roster: Roster, claimed: set[Track], moment: Moment
) -> None:
    # The finder can take a column for a line, or a picture for a letter. What reads well stands, and otherwise both
    # are read, and the better reading wins.
    unlike = [track for track in under if not track.shape.alike(shape)]
    if any(track.state is State.SEEN and track.shown and track.confidence > _READS_WELL for track in unlike):
        return
    under = [track for track in under if track.firm or track not in unlike]
    intact = [track for track in under if track.state is State.SEEN and not track.loose and track not in unlike]
    if any(track.state is State.COVERED and moment.now_s < track.wait_s for track in under):
        return
    disputed = any(track.firm for track in under)
    open_ = [track for track in under if not track.firm and not (disputed and track.shown) and track not in claimed]
    twin = next((track for track in open_ if track.shape.same_place(shape)), None)
    if twin is None and intact and _beyond(shape, intact) < _NEW_LETTERS and (disputed or not finding.thorough):
        return
    guide = next((track for track in under if track.upright and not track.gone and track not in unlike), None)
    if guide and (shape.direction / guide.shape.direction).real < 0:
        shape = shape.reversed()
    track = twin or (open_[0] if open_ else roster.add(finding.zone, shape, moment.now_s, successor=disputed))
    if track is None:
        return
    claimed.add(track)
    if track is not twin or track not in intact or (finding.thorough and track.confidence < SURE):
        track.regrown |= track is not twin
        track.reshape(shape)
        track.upright = guide is not None
        track.clipped = shape.clearance(moment.view.size) < (0.15 if moment.changed is None else 0.55)
        track.room = shape.room(moment.view.size)
        arriving = track.room < OPEN_END and moment.changed is not None and not disputed
        track.open_until_s = (track.open_until_s or moment.now_s + PATIENCE_S) if arriving else 0.0
    for other in open_:
        if other is not track and shape.shared_px(other.shape) > 0.5 * other.shape.length_px:
            roster.drop(other)


def _beyond(shape: Shape, tracks: Sequence[Track]) -> float:
    """The longest stretch of a line, in capital heights, that lies outside the tracks at either end."""
    spans = [shape.span_of(track.shape) for track in tracks]
    return max(min(span[0] for span in spans), shape.length_px - max(span[1] for span in spans)) / shape.height_px
