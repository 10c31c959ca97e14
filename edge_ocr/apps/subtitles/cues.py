"""From the lines that were read to cues: one reading for each line, and one cue for the lines that show together."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from rapidfuzz import fuzz

from edge_ocr.apps.subtitles.sighting import LineSighting, LineVote, ranked
from edge_ocr.apps.subtitles.track import SHORTEST_S
from edge_ocr.export.subtitles import Cue

# RapidFuzz's ratios, out of 100, from which these may be readings of the same text: two lines, two words, and a line
# with the best-matching part of a longer one.
_ALIKE, _ALIKE_WORDS, _CONTAINED = 70, 60, 90
_SAME_END = 0.8  # in capital heights
_OWN_WORD = 0.55  # a word tells two lines apart if its share of their votes differs by this much
_RECENT_S = 15.0  # far longer than a cue lasts
_MOST_VOTES = 64  # bounds the work on a text that never leaves
_DIALOGUE_DASH = re.compile(r"^-( ?)(?=[^\W\d])")


def _is_misreading(old: LineSighting, new: LineSighting) -> bool:
    """Tell whether two different texts in one place are readings of the same line."""
    a, b = old.place, new.place
    short, long = sorted((old.text, new.text), key=len)
    shares_end = min(abs(a.left - b.left), abs(a.right - b.right)) < _SAME_END * a.height
    if shares_end and len(short) + 2 < len(long) and fuzz.partial_ratio(short, long) >= _CONTAINED:
        return True  # a part of the line was missed, or a sign beside it was read with it
    if shares_end and _words(short) == _words(long):
        return True
    if fuzz.ratio(short, long) < _ALIKE:
        return False
    shorter_s = min(old.end_s - old.start_s, new.end_s - new.start_s)
    if shorter_s < SHORTEST_S or min(old.end_s, new.end_s) - new.start_s > shorter_s / 2:
        return True
    # "Room 12" may be followed at once by "Room 13". They are two lines if each has a word of its own.
    return shares_end and not (_has_own_word(old, new) and _has_own_word(new, old))


def _has_own_word(line: LineSighting, other: LineSighting) -> bool:
    """Tell whether a line has a word, case and punctuation aside, that its readings agree on and the other's lack."""

    def support(word: str, votes: Sequence[LineVote]) -> float:
        weight = sum(vote.weight for vote in votes if word in _words(vote.text))
        return weight / (sum(vote.weight for vote in votes) or 1)

    words = _words(line.text) - _words(" ".join(line.votes[0].uncertain_words))
    # "roon" for "room" is far more often a misreading than a new cue. A number that differs by one digit is not.
    others = _words(other.text)
    words = {word for word in words if word.isdigit() or all(fuzz.ratio(word, one) < _ALIKE_WORDS for one in others)}
    return any(support(word, line.votes) - support(word, other.votes) > _OWN_WORD for word in words)


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w+", text.lower()))


def merge_sightings(sightings: Iterable[LineSighting]) -> list[LineSighting]:
    """Merge the sightings of each line into one, on whose text they all vote. The result is in order of time."""
    # Equal texts go first, so that those which differ are compared with all their evidence.
    return _merged(_merged(sightings, lambda old, new: old.text == new.text), _is_misreading)


def _merged(
    sightings: Iterable[LineSighting], is_same: Callable[[LineSighting, LineSighting], bool]
) -> list[LineSighting]:
    """Merge the sightings that follow one another in one place without a gap, or overlap in time, if `is_same`."""
    lines: list[LineSighting] = []
    showing: list[int] = []
    for new in sorted(sightings, key=lambda sighting: sighting.start_s):
        showing = [index for index in showing if lines[index].end_s >= new.start_s]
        here = (index for index in reversed(showing) if lines[index].place.overlaps(new.place))
        index = next((index for index in here if is_same(lines[index], new)), None)
        if index is None:
            showing.append(len(lines))
            lines.append(new)
        else:
            old = lines[index]
            lines[index] = LineSighting(
                ranked(old.votes + new.votes)[:_MOST_VOTES], old.start_s, max(old.end_s, new.end_s)
            )
    return lines


class SightingLog:
    """Collects a film's sightings. To save memory, old lines keep only their winning reading."""

    def __init__(self) -> None:
        self._old: list[LineSighting] = []
        self._recent: list[LineSighting] = []
        self._tidy_at_s = _RECENT_S

    def add(self, sighting: LineSighting) -> None:
        self._recent.append(sighting)
        if sighting.end_s < self._tidy_at_s:
            return
        self._tidy_at_s, before_s = sighting.end_s + _RECENT_S, sighting.end_s - _RECENT_S
        earlier = merge_sightings(one for one in self._recent if one.end_s < before_s)
        self._recent = [one for one in self._recent if one.end_s >= before_s]
        for line in earlier:
            if line.end_s > before_s - _RECENT_S:  # its end may be among the recent ones
                self._recent.append(line)
            elif line.end_s - line.start_s >= SHORTEST_S:
                self._old.append(line._replace(votes=line.votes[:1]))

    def lines(self) -> list[LineSighting]:
        """Give one sighting for each line, in order of time."""
        return merge_sightings(self._old + self._recent)


def join_cues(lines: Sequence[LineSighting]) -> list[Cue]:
    """Make a cue for each span of time in which the same lines show. `lines` are in order of time."""
    cues: list[Cue] = []
    showing: list[LineSighting] = []
    last: tuple[str, ...] = ()
    waiting = list(reversed(lines))
    for start_s, end_s in pairwise(sorted({time_s for line in lines for time_s in (line.start_s, line.end_s)})):
        while waiting and waiting[-1].start_s <= start_s:
            showing.append(waiting.pop())
        showing = [line for line in showing if line.end_s > start_s]
        visible = tuple(line.text for line in _visible(showing))
        if visible and visible == last:
            cues[-1] = cues[-1]._replace(end_s=end_s)
        elif visible:
            cues.append(Cue(start_s, end_s, visible))
        last = visible
    return _with_even_dashes(_without_flashes(cues))


def _with_even_dashes(cues: Sequence[Cue]) -> list[Cue]:
    """Space all of a film's dialogue dashes alike.

    The narrow gap is often missed and seldom invented, so it is left out only if many dashes were read without it.
    """
    gaps = [dash[1] for cue in cues for line in cue.lines if (dash := _DIALOGUE_DASH.match(line))]
    usual = "- " if 5 * (gaps.count(" ") + 1) > len(gaps) else "-"
    return [cue._replace(lines=tuple(_DIALOGUE_DASH.sub(usual, line) for line in cue.lines)) for cue in cues]


def _without_flashes(cues: Sequence[Cue]) -> list[Cue]:
    """Drop very short cues. One that is a part of its neighbour, as when lines fade unequally, gives it its time."""

    def is_flash_of(part: Cue, whole: Cue) -> bool:
        return part.end_s - part.start_s < SHORTEST_S and set(part.lines) < set(whole.lines)

    kept: list[Cue] = []
    for cue in cues:
        if kept and kept[-1].end_s == cue.start_s and is_flash_of(cue, kept[-1]):
            kept[-1] = kept[-1]._replace(end_s=cue.end_s)
        elif kept and kept[-1].end_s == cue.start_s and is_flash_of(kept[-1], cue):
            kept[-1] = cue._replace(start_s=kept[-1].start_s)
        else:
            kept.append(cue)
    return [cue for cue in kept if cue.end_s - cue.start_s >= SHORTEST_S]


def _visible(lines: Sequence[LineSighting]) -> list[LineSighting]:
    """Order lines from the top. Of two in one place, one is a part of the other or a misreading, and is left out."""
    kept: list[LineSighting] = []
    for line in sorted(lines, key=lambda line: -line.confidence * len(line.text)):
        if not any(line.place.overlaps(other.place) for other in kept):
            kept.append(line)
    return sorted(kept, key=lambda line: line.place.y)
