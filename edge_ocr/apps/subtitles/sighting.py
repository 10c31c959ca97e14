"""What was read of one line, and the vote among its readings."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge_ocr.apps.subtitles.ink import isolate_ink
from edge_ocr.apps.subtitles.place import LinePlace, level_lines
from edge_ocr.apps.subtitles.track import StillTrack, TrackStretch
from edge_ocr.common.ridge import Ridge
from edge_ocr.reader import Reader

_REACH = 2.2  # capital heights that are read past each end: the detector often misses a dash or a short first word
_UNCERTAIN = 0.5  # the confidence of a word that is more likely wrong than right
# A reading's weight is multiplied by this if another reading contains it, since it may have missed the line's ends.
_PART = 0.7
_RESCALED = 1.12  # of the height, for further readings if the first two differ


class LineVote(NamedTuple):
    """One reading of a line. `weight` is how much it counts in the vote."""

    text: str
    confidence: float
    uncertain_words: frozenset[str]
    place: LinePlace
    weight: float
    start_s: float
    end_s: float


class LineSighting(NamedTuple):
    """A line that showed from `start_s` until just before `end_s`, with its readings. The winner is the first."""

    votes: tuple[LineVote, ...]
    start_s: float
    end_s: float

    @property
    def text(self) -> str:
        return self.votes[0].text

    @property
    def confidence(self) -> float:
        return self.votes[0].confidence

    @property
    def place(self) -> LinePlace:
        return self.votes[0].place


def ranked(votes: Sequence[LineVote]) -> tuple[LineVote, ...]:
    """Order readings by the total weight of their text, best first.

    A reading counts for less if another of the same moment has letters that it lacks. One of another moment is no such
    evidence, since a sign may have passed behind the line then.
    """
    totals: dict[str, float] = defaultdict(float)
    for vote in votes:
        middle_s = (vote.start_s + vote.end_s) / 2
        others = {other.text for other in votes if other.start_s <= middle_s <= other.end_s}
        is_part = any(vote.text != other and vote.text in other for other in others)
        share = min((len(vote.text) + 1) / max(map(len, others)), 1)
        totals[vote.text] += vote.weight * share**3 * (_PART if is_part else 1)
    return tuple(sorted(votes, key=lambda vote: (-totals[vote.text], -vote.weight)))


def read_stretch(reader: Reader, track: StillTrack, stretch: TrackStretch) -> LineSighting | None:
    """Read the mean of a stretch, as it is and with the scene taken away. Gives None if neither holds text."""
    mean, zoom, (x, y) = stretch.mean(), track.zoom, track.origin
    ink = isolate_ink(mean)
    place = _refitted(reader, ink, LinePlace(*(np.subtract(track.place, (x, x, y, 0)) / zoom).tolist()))
    ends = np.clip([place.left - _REACH * place.height, place.right + _REACH * place.height], 0, mean.shape[1])
    points = np.array([(end, place.y) for end in ends], np.float32)
    # The mean of a longer stretch is clearer, but its frames repeat each other's faults.
    length_weight, votes = (stretch.end_s - stretch.start_s) ** 0.5, []
    for scale in (1, _RESCALED):
        for picture in (ink, mean):
            if line := reader.read_lines(picture, [Ridge(points, scale * place.height)], turn=False)[0].line:
                words, (left, _, width, _) = line.words_or_whole, line.box
                uncertain = frozenset(word.text for word in words if word.confidence < _UNCERTAIN)
                found = LinePlace(x + zoom * left, x + zoom * (left + width), y + zoom * place.y, zoom * place.height)
                weight = min(word.confidence for word in words) * line.confidence * length_weight
                votes.append(
                    LineVote(line.text, line.confidence, uncertain, found, weight, stretch.start_s, stretch.end_s)
                )
        if len({vote.text for vote in votes}) < 2:
            break
    return LineSighting(ranked(votes), stretch.start_s, stretch.end_s) if votes else None


def _refitted(reader: Reader, ink: np.ndarray, place: LinePlace) -> LinePlace:
    """Detect a line again in its isolated ink. In the frame, the scene behind it may have misled the detector."""
    for found in level_lines(reader.find_lines(ink, place.height)):
        if found.overlaps(place) and found.right - found.left > 0.6 * (place.right - place.left):
            return found._replace(left=min(found.left, place.left), right=max(found.right, place.right))
    return place
