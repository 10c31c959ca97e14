"""Votes among whole readings of one line."""

import math
from collections import deque
from dataclasses import dataclass

from edge_ocr.common.results import Line
from edge_ocr.stream.shape import Shape


@dataclass(frozen=True, slots=True, eq=False)
class Vote:
    """One reading: its `line`, None if nothing fitted the rules, and the `reason` if it broke one.

    `shape` is where the line was, `blur_px` how blurred, and `time_s` when.
    """

    line: Line | None
    reason: str
    shape: Shape
    blur_px: float
    time_s: float

    @property
    def text(self) -> str:
        return self.line.text if self.line else ""

    @property
    def confidence(self) -> float:
        return self.line.confidence if self.line else 0.0

    @property
    def weight(self) -> float:
        """Roughly the odds that it is right: they rise with confidence and fall steeply with blur."""
        sureness = self.line.confidence if self.line else 0.5
        return (sureness + 0.02) / (1.08 - sureness) * math.exp(-3 * self.blur_px)


@dataclass(frozen=True, slots=True)
class Tally:
    """The leading text: its weightiest vote, their number, its share of all weight, and the time that they span."""

    best: Vote
    count: int
    share: float
    confidence: float
    span_s: float


class Votes:
    """The latest readings of a line whose letters have not changed."""

    def __init__(self, limit: int) -> None:
        self._votes: deque[Vote] = deque()
        self._limit = limit
        self.tally: Tally | None = None

    def __len__(self) -> int:
        return len(self._votes)

    def clear(self) -> None:
        self._votes.clear()
        self.tally = None

    def add(self, vote: Vote) -> Tally:
        if len(self._votes) == self._limit:
            self._votes.remove(min(self._votes, key=lambda old: old.weight))
        self._votes.append(vote)
        weights: dict[str, float] = {}
        for cast in self._votes:
            weights[cast.text] = weights.get(cast.text, 0.0) + cast.weight
        text = max(weights, key=weights.__getitem__)
        backers = [cast for cast in self._votes if cast.text == text]
        self.tally = Tally(
            best=max(backers, key=lambda cast: cast.weight),
            count=len(backers),
            share=weights[text] / sum(weights.values()),
            confidence=sum(cast.confidence * cast.weight for cast in backers) / weights[text],
            span_s=backers[-1].time_s - backers[0].time_s,
        )
        return self.tally
