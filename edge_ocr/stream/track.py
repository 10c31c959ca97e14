"""What is kept of one line. Only `Tracker` changes it."""

import math
from dataclasses import dataclass, field

from edge_ocr.common.ridge import Ridge
from edge_ocr.stream.appearance import Comparison, Template
from edge_ocr.stream.lifecycle import Phase, State
from edge_ocr.stream.placement import Placement
from edge_ocr.stream.zones import Zone

# Readings below the first confidence seldom come to anything, and are not followed up at once. Those below the second
# may owe that to their crop. Both only guide the work: what settles is up to `min_confidence`.
LIKELY_CONFIDENCE, SURE_CONFIDENCE = 0.5, 0.8
# After this many readings of pixels that do not change, another will hardly settle a line.
ENOUGH_READINGS = 6
# The detector's score below which a ridge seldom holds text. Lower reads more clutter.
LIKELY_SCORE = 0.66


@dataclass(eq=False, slots=True)
class Track:
    """One line: its place, its appearance and the state of its text.

    Attributes
    ----------
    template : Template or None
        Its patch when the leading value was last read. None while nothing has been read.
    comparison : Comparison
        How the frame compared with the template at `compared_s`.
    found : Ridge or None
        What a search found on it, to be read next. It moves with `place`.
    found_s : float
        When a search first found it.
    exact : bool
        Whether `place` is from a search that saw the line whole and at its own scale.
    read_s : float
        When it was last read.
    id : int or None
        None until listeners have heard of it.
    """

    zone: Zone
    place: Placement
    state: State = field(default_factory=State)
    template: Template | None = None
    comparison: Comparison = field(default_factory=Comparison)
    compared_s: float = -math.inf
    found: Ridge | None = None
    found_s: float = -math.inf
    exact: bool = False
    read_s: float = -math.inf
    id: int | None = None

    @property
    def missing(self) -> bool:
        return self.state.missing_s is not None

    @property
    def concluded(self) -> bool:
        """Whether its value is settled or rejected, and the last reading did not dispute that."""
        return self.state.phase in (Phase.SETTLED, Phase.REJECTED) and not self.state.readings

    @property
    def promising(self) -> bool:
        """Whether the value that leads, or that was read last, could be concluded with a few more readings."""
        state = self.state
        for value in (state.evidence[0], state.latest) if state.readings else ():
            # An unsure value is worth pursuing only at first, and not against one that has settled.
            is_open = value.count < ENOUGH_READINGS and state.phase is not Phase.SETTLED
            is_likely = value.best.confidence >= (LIKELY_CONFIDENCE if is_open else SURE_CONFIDENCE)
            if (is_likely or value.best.refusal) and not value.best.agrees(state.concluded):
                return True
        return False

    @property
    def is_resting(self) -> bool:
        """Whether its value is concluded, and it neither moves nor differs from its template."""
        return self.concluded and not (self.missing or self.place.frame_velocity or self.comparison.changed)

    @property
    def is_barcode(self) -> bool:
        shown = self.state.shown
        return bool(shown and shown.line and shown.line.symbology)
