"""What an engine makes of one line, before the lexicon turns it into text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:  # the settings import this module, and a client that only listens must not pay for NumPy
    import numpy as np

    from edge_ocr.lines.ridge import Ridge

BLANK = 0


@dataclass(frozen=True, slots=True, eq=False)
class Scores:
    """Per-step class probabilities along a line, by the rules of CTC.

    `probabilities` is (T, C) float32 with rows that sum to 1. Class 0 is the blank, and a run of one class with no
    blank inside is one character. `classes[c]` holds every character that class c may stand for, Latin first:
    "aа" is a Latin and a Cyrillic letter of one shape, `classes[0]` is "", and " " is an ordinary class.
    `along_px` is (T,): the middle of each step, in picture pixels from the start of the line's ridge.
    `upside_down` (0 to 1) is the engine's belief that the line should be read from its other end.
    `agreement` (0 to 1) lowers the line's confidence. A recogniser that votes may give the share that agreed.
    `turns` is (T,), if the recogniser gives it: at a step that holds a counter's digit, how far the wheel has turned
    past that digit, from -0.5 to 0.5. A wheel at 7.7 reads as an 8 with a turn of -0.3. The turn is an angle, so
    halfway between two digits it may be either 0.5 or -0.5, whichever of them is read.
    """

    probabilities: np.ndarray
    classes: tuple[str, ...]
    along_px: np.ndarray
    upside_down: float = 0.0
    agreement: float = 1.0
    turns: np.ndarray | None = None


class Recognizer(Protocol):
    """Anything that can score the characters of lines. `Reader` takes one as its `second_reader`."""

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        """Give one `Scores` for each ridge of a grey or BGR uint8 picture, read in the ridge's direction."""


@dataclass(frozen=True, slots=True)
class Span:
    """A decoded word, and the first and last step at which one of its characters was seen."""

    text: str
    confidence: float
    first_step: int
    last_step: int


@dataclass(frozen=True, slots=True)
class Reading:
    """A decoded line. With no spans nothing could be read; `refusal` then says why, if a constraint was the cause.

    `valid` is None unless a preset checked the text. If False, the spans are as read and `refusal` says what failed.
    """

    spans: tuple[Span, ...] = ()
    confidence: float = 0.0
    refusal: str = ""
    valid: bool | None = None

    @property
    def text(self) -> str:
        return " ".join(span.text for span in self.spans)
