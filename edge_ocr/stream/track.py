"""What is kept of one line. Only `Tracker` changes it."""

from dataclasses import dataclass, field

import numpy as np

from edge_ocr.lines.ridge import Ridge
from edge_ocr.stream.appearance import Comparison, Template
from edge_ocr.stream.lifecycle import Phase, State
from edge_ocr.stream.placement import Placement
from edge_ocr.stream.zones import Zone


@dataclass(eq=False, slots=True)
class Track:
    """One line: its place, its appearance and the state of its text.

    Attributes
    ----------
    template : Template or None
        Its patch when the leading value was last read. None while nothing has been read.
    comparison : Comparison
        How the frame compared with the template at `place.time_s`.
    found : Ridge or None
        What a search found on it, to be read next. It moves with `place`.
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
    found: Ridge | None = None
    exact: bool = False
    read_s: float = -np.inf
    id: int | None = None

    @property
    def missing(self) -> bool:
        return self.state.missing_s is not None

    @property
    def concluded(self) -> bool:
        """Whether its value is settled or rejected, and the last reading did not dispute that."""
        return self.state.phase in (Phase.SETTLED, Phase.REJECTED) and not self.state.readings

    @property
    def has_text(self) -> bool:
        """Whether listeners have its text, or its text breaks a rule."""
        return bool(self.state.shown or any(candidate.best.refusal for candidate in self.state.candidates))

    @property
    def is_barcode(self) -> bool:
        shown = self.state.shown
        return bool(shown and shown.line and shown.line.symbology)
