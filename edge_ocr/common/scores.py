"""A recogniser's probabilities for one line, and the text that the lexicon decodes from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:  # the settings import this module, and a client that only listens must not pay for NumPy
    import numpy as np

    from edge_ocr.common.ridge import Ridge

BLANK = 0


@dataclass(frozen=True, slots=True, eq=False)
class Scores:
    """A recogniser's output for one line: the probability of each class at each of T steps, as in CTC.

    Attributes
    ----------
    probabilities : (T, C) float32 array
        Each row sums to 1. Class 0 is the blank, and a run of one class with no blank inside is one character.
    classes : tuple of str
        The characters that each class may stand for, Latin first: "aа" is a Latin and a Cyrillic letter of one shape.
        The first is "", and " " is an ordinary class.
    along_px : (T,) array
        The middle of each step, in picture pixels from the start of the line's ridge.
    upside_down : float
        The probability that the line is upside down.
    agreement : float
        From 0 to 1; less than 1 lowers the line's confidence. An ensemble may give the share of it that agreed.
    turns : (T,) array, optional
        At a step that holds a counter's digit, how far the wheel has turned past that digit, from -0.5 to 0.5. A wheel
        at 7.7 reads as an 8 with a turn of -0.3. Halfway between two digits, the turn is 0.5 or -0.5, depending on
        which of them is read.
    misfits : (T, 2) array, optional
        At each step, the log of how much too large the letters are, and how many of their heights too low.
    """

    probabilities: np.ndarray
    classes: tuple[str, ...]
    along_px: np.ndarray
    upside_down: float = 0.0
    agreement: float = 1.0
    turns: np.ndarray | None = None
    misfits: np.ndarray | None = None


class Recognizer(Protocol):
    """Anything that can score the characters of lines. `Reader` takes one as its `second_reader`."""

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        """Return one `Scores` for each ridge in a grey or BGR uint8 picture, read in the ridge's direction."""


@dataclass(frozen=True, slots=True)
class Span:
    """A decoded word, and the first and last step at which one of its characters was seen."""

    text: str
    confidence: float
    first_step: int
    last_step: int


@dataclass(frozen=True, slots=True)
class Reading:
    """A decoded line. It has no spans if nothing could be read; if a constraint was the cause, `refusal` says which.

    `valid` is None unless a preset checked the text. If it is False, the spans are uncorrected and `refusal` says which
    check failed.
    """

    spans: tuple[Span, ...] = ()
    confidence: float = 0.0
    refusal: str = ""
    valid: bool | None = None

    @property
    def text(self) -> str:
        return " ".join(span.text for span in self.spans)
