"""Gather the evidence for each value that a line has lately shown. Readings are only ever combined whole."""

from dataclasses import dataclass, replace
from enum import IntEnum

from edge_ocr.common.results import Line
from edge_ocr.common.ridge import Ridge
from edge_ocr.stream import values


class Edge(IntEnum):
    """How close a line is to the frame's edge."""

    CLEAR = 0
    NEAR = 1
    CUT = 2


@dataclass(frozen=True, slots=True, eq=False)
class Observation:
    """One reading of a line, with what the pixels said about it. The pixels can only make the reading wait.

    Attributes
    ----------
    ridge : Ridge
        Where the line was read.
    line : Line or None
        None if there was no text, or none that fits the rules.
    refusal : str
        The rule that the reading broke, if any.
    changed : bool
        Whether the pixels differ from those of the leading value as other letters would.
    steady : bool
        Whether they hardly differ at all.
    moving : bool
        Whether the line is moving across the frame.
    covered : bool
        Whether something seems to lie over part of the line.
    faint : bool
        Whether its ink hardly stands out from its ground, as in a nearly black frame.
    after_gap : bool
        Whether the stream has just begun or resumed, so that the line was not seen to arrive.
    """

    time_s: float
    ridge: Ridge
    line: Line | None
    refusal: str = ""
    changed: bool = False
    steady: bool = True
    moving: bool = False
    covered: bool = False
    faint: bool = False
    edge: Edge = Edge.CLEAR
    after_gap: bool = False

    @property
    def text(self) -> str:
        return self.line.text if self.line else ""

    @property
    def confidence(self) -> float:
        return self.line.confidence if self.line else 0.0

    @property
    def blank(self) -> bool:
        """Whether the reader saw no text at all."""
        return not (self.line or self.refusal)

    def agrees(self, other: "Observation | None") -> bool:
        """Tell whether both readings hold one value, and both or neither broke a rule."""
        if other is None or bool(self.refusal) != bool(other.refusal):
            return False
        return values.same_value(self.text or self.refusal, other.text or other.refusal)


@dataclass(frozen=True, slots=True)
class Evidence:
    """The readings that agree on one value. Its confidence is that of the `best` alone, however many there are.

    Attributes
    ----------
    first, best, last : Observation
    count : int
    before : str
        The text that led when this value was first read.
    before_s : float
        For how long that text had been read.
    disputed_s : float or None
        When another value was first read after `last`. None while this value is the latest.
    """

    first: Observation
    best: Observation
    last: Observation
    count: int = 1
    before: str = ""
    before_s: float = 0.0
    disputed_s: float | None = None

    def including(self, reading: Observation, min_confidence: float) -> "Evidence":
        """Add a reading that agrees. Among sure readings, one whose colon is lit is best, and then the surest."""
        best = max(
            reading,
            self.best,
            key=lambda one: (one.confidence >= min_confidence, values.marks(one.text), one.confidence),
        )
        return replace(self, best=best, last=reading, count=self.count + 1, disputed_s=None)

    def disputed(self, time_s: float) -> "Evidence":
        """Note that another value was read."""
        return self if self.disputed_s is not None else replace(self, disputed_s=time_s)
