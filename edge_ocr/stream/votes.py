"""Vote among whole readings of one line."""

from dataclasses import dataclass, replace
from enum import IntEnum

from edge_ocr.common.results import Line
from edge_ocr.stream import values
from edge_ocr.stream.geometry import Ends
from edge_ocr.stream.thresholds import THRESHOLDS

_MAX_CANDIDATES = 4
# The weight of a reading without text, about that of one whose confidence is 0.3.
_BLANK_WEIGHT = 0.4
# A way of writing a value that is read twice running counts as this much surer.
_REPEAT_BONUS = 0.08


class Edge(IntEnum):
    """How close a line is to the frame's edge."""

    CLEAR = 0
    NEAR = 1
    CUT = 2


@dataclass(frozen=True, slots=True, eq=False)
class Vote:
    """One reading of a line, with what the pixels said about it.

    Attributes
    ----------
    line : Line or None
        None if there was no text, or none that fits the rules.
    refusal : str
        The rule that the reading broke, if any.
    ends : Ends
        Where the line was.
    changed, steady : bool
        Whether the pixels differ from those of the leading reading as other letters would; or hardly at all.
    unrecognised : bool
        Whether they show something else altogether.
    moving : bool
        Whether the line is moving across the frame.
    hidden : bool
        Whether this is a fragment of the known text, the rest of which is covered or out of view.
    after_gap : bool
        Whether the stream has just begun or resumed, so that the line was not seen to arrive.
    pooled : float
        The confidence with which it settled, if that took several views.
    """

    time_s: float
    line: Line | None
    refusal: str = ""
    ends: Ends = (0j, 1 + 0j)
    changed: bool = False
    steady: bool = True
    unrecognised: bool = False
    moving: bool = False
    hidden: bool = False
    edge: Edge = Edge.CLEAR
    after_gap: bool = False
    pooled: float = 0.0

    @property
    def text(self) -> str:
        return self.line.text if self.line else ""

    @property
    def confidence(self) -> float:
        return self.line.confidence if self.line else 0.0

    @property
    def weight(self) -> float:
        """Roughly the odds that the reading is right."""
        if self.line is None:
            return 1.0 if self.refusal else _BLANK_WEIGHT
        return (self.confidence + 0.02) / (1.1 - self.confidence)

    def agrees(self, other: "Vote | None") -> bool:
        """Tell whether both readings hold one value, and both or neither broke a rule."""
        if other is None or bool(self.refusal) != bool(other.refusal):
            return False
        return values.same_value(self.text or self.refusal, other.text or other.refusal)


@dataclass(frozen=True, slots=True)
class Candidate:
    """A value and its votes: the `first`, the `best` and the `last`, their number and their decayed weight.

    `run` counts those since another value was last read, from `run_first` on. `doubt` is the product of the
    doubts of its readings, without those that only repeat the one before.
    """

    first: Vote
    best: Vote
    last: Vote
    count: int
    weight: float
    run: int
    run_first: Vote
    doubt: float

    @property
    def pooled_confidence(self) -> float:
        """The confidence of the best reading, raised by the other views that agree with it."""
        own = max(1 - self.best.confidence, 1e-6)
        return 1 - own * min(self.doubt / own, 1.0) ** THRESHOLDS.further_view

    @property
    def run_span_s(self) -> float:
        return self.last.time_s - self.run_first.time_s


def _preference(vote: Vote, bonus: float = 0.0) -> tuple[int, float]:
    """Rank the ways of writing one value: with its colon lit, and then the surest."""
    return values.marks(vote.text) if vote.confidence >= THRESHOLDS.likely_confidence else 0, vote.confidence + bonus


def cast(candidates: tuple[Candidate, ...], vote: Vote) -> tuple[Candidate, ...]:
    """Add a vote. Returns the candidates with the vote's own first, and the others by weight."""
    own, others = Candidate(vote, vote, vote, 1, vote.weight, 1, vote, 1 - vote.confidence), []
    for index, old in enumerate(candidates):
        weight = old.weight * THRESHOLDS.vote_decay
        if own.count == 1 and vote.agrees(old.best):
            run, run_first = (old.run + 1, old.run_first) if index == 0 else (1, vote)
            best = max(old.best, vote, key=_preference)
            if best.text != vote.text == old.last.text and _preference(best) < _preference(vote, _REPEAT_BONUS):
                best = max(old.last, vote, key=_preference)
            doubt = old.doubt * (1 if vote.confidence == old.last.confidence else 1 - vote.confidence)
            own = Candidate(old.first, best, vote, old.count + 1, weight + vote.weight, run, run_first, doubt)
        else:
            others.append(replace(old, weight=weight))
    return own, *sorted(others, key=lambda candidate: -candidate.weight)[: _MAX_CANDIDATES - 1]


def leader(candidates: tuple[Candidate, ...]) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.weight)


def share(candidate: Candidate, candidates: tuple[Candidate, ...]) -> float:
    """Return a candidate's share of the weight. Readings of only a part of it hardly speak against it."""
    text = candidate.best.text
    total = sum(other.weight * (0.3 if values.is_part(other.best.text, text) else 1) for other in candidates)
    return candidate.weight / total
