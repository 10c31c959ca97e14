"""One line of text, followed from frame to frame."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from enum import Enum, auto

from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream.look import Comparison, Look
from edge_ocr.stream.shape import Shape
from edge_ocr.stream.votes import Vote, Votes
from edge_ocr.stream.zones import Zone

# How long a blurred line is given to become sharp, before it is taken as it is.
PATIENCE_S = 1.0
# Readings of a line whose pixels will not keep still must agree for this long.
RESTLESS_S = 0.28
# The pause between readings of a line that did not settle at the first chance.
PAUSE_S = 0.09
# A changed line is shown as unsure if its new reading has not settled within this time.
UNSURE_S = 0.45
# A candidate is dropped after this many readings in a row that found nothing.
MAX_BLANKS = 3
# The share of all votes, by weight, that a text needs.
_MAJORITY = 0.7
# Readings, beyond those needed to settle, after which the same pixels will tell no more.
_SPARE_READINGS = 4
# A line that ends within this many capital heights of the frame's edge may have another word beyond it.
OPEN_END = 1.7
# Below this confidence one more reading must agree.
SURE = 0.95
_LAST_MARKS = re.compile(r"(?<=[^\W\d]{3})[.,:;?!'\"’”—–-]+(?= |$)")


class State(Enum):
    SEEN = auto()  # it looks as it did
    COVERED = auto()  # part of it does, and the rest is behind something or out of the frame
    DOUBTED = auto()  # it looks different, and no reading has yet said why


@dataclass(eq=False, slots=True)
class Track:
    """A track with no `id` is a candidate: listeners have not heard of it, and it may yet take over another's id.

    Times are the stream's own.
    """

    zone: Zone
    shape: Shape
    votes: Votes
    born_s: float

    # What listeners know. `told` is the last value that was settled or rejected under this id.
    id: int | None = None
    shown: Vote | None = None
    confidence: float = 0.0
    firm: bool = False  # its value is settled or rejected
    told: str | None = None
    given_up: str | None = None
    retracted: list[str] = field(default_factory=list)

    # What the pixels say. `look` is None until the line has been read at its present outline.
    look: Look | None = None
    comparison: Comparison | None = None
    state: State = State.SEEN
    doubted_s: float = 0.0
    blurred_s: float | None = None
    checked_s: float = -math.inf
    audit_s: float = math.inf
    touched: bool = False  # pixels changed near it since it was checked
    carried: bool = False  # it was moved since it was checked
    travelled: bool = False  # it was moved since its ends were found
    free: bool = False  # it moves by itself, not with the camera
    guess: Shape | None = None  # where its own pixels went in this frame

    # What is still to do.
    loose: bool = False  # its ends must be found again
    unread: bool = True  # its pixels changed since it was last read
    regrown: bool = False  # its outline took in other letters since then
    upright: bool = False
    clipped: bool = False  # the frame's edge cuts it, or did when its ends were found
    room: float = math.inf  # `Shape.room` when its ends were found
    open_until_s: float = 0.0  # it waits until then for more of itself to come into view
    readings: int = 0  # since its pixels last changed or sharpened
    blanks: int = 0
    failures: int = 0  # unsure readings in a row, whatever happened between them
    rest_s: float = 0.0  # after many of those it is not read until then
    alarms: int = 0
    disputed: bool = False  # its last reading differs from the one shown
    rivalled: bool = False  # a candidate is reading other text in its place
    admitted: bool = False
    wait_s: float = 0.0
    tried_s: float = 0.0  # when it was last seen, or a reading was last tried in its place

    # How well it has been seen.
    calm_readings: int = 0
    calm_s: float = 0.0
    best_blur_px: float = math.inf
    soft_until_s: float = 0.0

    @property
    def settled(self) -> bool:
        return self.firm and self.shown is not None and not self.shown.reason

    @property
    def well_read(self) -> bool:
        """Whether it has nothing to gain from a sharper frame."""
        return self.firm and self.confidence > 0.97

    @property
    def gone(self) -> bool:
        """Whether nothing like it is in its place."""
        return self.state is State.DOUBTED and (self.comparison is None or self.comparison.likeness < 0.55)

    def doubt(self, now_s: float) -> None:
        if self.state is not State.DOUBTED:
            self.state, self.doubted_s = State.DOUBTED, now_s

    def confirm(self) -> None:
        self.state, self.blurred_s, self.loose, self.unread = State.SEEN, None, False, False

    def reshape(self, shape: Shape) -> None:
        """Take a new outline. The votes stand only if the next reading agrees with them."""
        self.shape, self.look, self.comparison = shape, None, None
        self.loose, self.unread = False, True
        self.carried = self.touched = self.travelled = False

    def forget(self) -> None:
        """Drop the votes: they were for other letters."""
        self.votes.clear()
        self.readings, self.best_blur_px, self.calm_readings = 0, math.inf, 0

    def promising(self, settings: StreamSettings) -> bool:
        """Whether it would settle on more readings like those so far."""
        tally = self.votes.tally
        return (
            not self.firm
            and tally is not None
            and tally.share >= _MAJORITY
            and tally.confidence >= settings.min_confidence
        )

    def exhausted(self, settings: StreamSettings) -> bool:
        """Whether more readings of the same pixels are in vain. A line that lacks only a calm spell gets more."""
        return self.readings >= settings.settle_readings + _SPARE_READINGS * (1 + self.promising(settings))

    def agreed(self, settings: StreamSettings, now_s: float, *, strictly: bool = False) -> bool:
        """Whether the readings agree, and were of a whole, sharp line that was not in the middle of a change."""
        tally, needed = self.votes.tally, settings.settle_readings
        if tally is None or tally.share < _MAJORITY:
            return False
        if tally.count < needed + (needed > 1 and tally.confidence < SURE):
            return False
        if self.state is not State.SEEN or self.unread or self.loose or self.clipped or now_s < self.open_until_s:
            return False
        if needed == 1:
            return True
        calm = self.calm_readings >= needed and now_s - self.calm_s >= settings.settle_s and not strictly
        lasting = tally.count > needed and tally.span_s >= max(RESTLESS_S, settings.settle_s)
        return (calm or lasting) and now_s >= self.soft_until_s

    def trusted(self, settings: StreamSettings, now_s: float, *, strictly: bool = False) -> bool:
        """Whether they agree on a confident text, or that no text fits the rules."""
        tally = self.votes.tally
        if tally is None or not self.agreed(settings, now_s, strictly=strictly):
            return False
        return tally.best.line is None or tally.confidence >= settings.min_confidence


def new_track(zone: Zone, shape: Shape, settings: StreamSettings, now_s: float) -> Track:
    return Track(zone, shape, Votes(2 * settings.settle_readings + 6), now_s)


def heading_px(tracks: Sequence[Track]) -> float:
    """The height above which a line stands out from the others. When there is too much to do, those go first."""
    heights = sorted(track.shape.height_px for track in tracks)
    return 1.35 * heights[len(heights) // 2] if heights else math.inf


def value_of(text: str) -> str:
    """Readings are one value if they differ only in spaces, in the marks after their words, or in I for l."""
    return _LAST_MARKS.sub("", text).replace(" ", "").replace("I", "l")


def kept_letters(old: str, new: str) -> int:
    return sum(block.size for block in SequenceMatcher(None, old, new, autojunk=False).get_matching_blocks())


def nearly_same(old: str, new: str) -> bool:
    """Whether two readings of a long line differ by no more than a misreading does. Other digits always count."""
    if len(old) < 16 or len(new) > len(old) + 2 or re.findall(r"\d", old) != re.findall(r"\d", new):
        return False
    return kept_letters(old, new) >= 0.9 * len(old)
