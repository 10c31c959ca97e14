"""Candidates for the text of a line: each is one crop of one ridge, with what one recogniser read there."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from edge_ocr.common.errors import InputError
from edge_ocr.common.ridge import Ridge
from edge_ocr.common.scores import Recognizer, Scores
from edge_ocr.lines.strips import Pyramid
from edge_ocr.recognize.best_path import BestPath, best_path, space_class

# A long line is seldom wholly right, so lines are compared by their probability for each run of this many characters.
_WORD_LENGTH = 8


class Crop(NamedTuple):
    """How a strip departs from its ridge.

    It is `scale` times as high, and `stretch` times as wide for its height. It lies `drop` capital heights lower, and
    reaches `before` and `after` capital heights further at its ends.
    """

    scale: float = 1.0
    drop: float = 0.0
    before: float = 0.0
    after: float = 0.0
    stretch: float = 1.0

    def of(self, ridge: Ridge) -> Ridge:
        """Give the ridge along which this crop of `ridge` is cut."""
        if self == _UNCROPPED:
            return ridge
        points, height_px = ridge.points, ridge.height_px
        if self.drop or self.before or self.after:
            if len(points) == 2:
                (first, last), step = ridge.ends, ridge.step
                moved = [first + complex(-self.before, self.drop) * step, last + complex(self.after, self.drop) * step]
            else:
                pitch_px = (ridge.length_px + (self.before + self.after) * height_px) / (len(points) - 1)
                places, normals = ridge.course(np.arange(len(points)) * pitch_px - self.before * height_px)
                moved = places + self.drop * height_px * normals
            points = np.array(moved, np.complex64).view(np.float32).reshape(-1, 2)
        return Ridge(points, height_px * self.scale, ridge.score)


_UNCROPPED = Crop()


class Fit(NamedTuple):
    """A network's view of its strip: the log of how much too large the letters are, and how many heights too low."""

    log_scale: float
    drop: float


@dataclass(frozen=True, slots=True)
class Output:
    """What a recogniser made of one strip.

    Only our own networks give a `fit`. Only the large one gives `features`, the (T, F) input of its last layer, and
    `cut_short`, the probability that the text runs on beyond an end of the strip.
    """

    scores: Scores
    path: BestPath
    fit: Fit | None = None
    features: np.ndarray | None = None
    cut_short: float = 0.0

    @property
    def text(self) -> str:
        """The text of the best path."""
        return self.path.text(self.scores.classes)


# Reads a strip along each ridge, stretched by the factor that goes with it.
Read = Callable[[Pyramid, Sequence[Ridge], Sequence[float]], list[Output]]


def read_with(recogniser: Recognizer) -> Read:
    """Adapt a recogniser that is none of our networks. It cuts its own strips, so it is never asked to stretch one."""

    def read(pyramid: Pyramid, ridges: Sequence[Ridge], stretches: Sequence[float]) -> list[Output]:
        lines = recogniser.score(pyramid.picture, ridges)
        if len(lines) != len(ridges):
            raise InputError(f"the recogniser gave {len(lines)} results for {len(ridges)} lines")
        return [Output(line, best_path(line.probabilities, space_class(line.classes))) for line in lines]

    return read


class Recognisers(NamedTuple):
    """The recognisers of an engine.

    `fast` reads a page before `accurate` is asked about its uncertain lines, and `second` is asked last. If the engine
    was taught, `format_odds` gives how many times likelier its examples make a text of this format.
    """

    accurate: Read
    fast: Read | None = None
    second: Read | None = None
    format_odds: Callable[[str], float] | None = None


class Estimate(NamedTuple):
    """What the score model expects of a text. Each figure runs from 0 to 1.

    `right` is the probability that it is exactly right, and `share` the share of its characters that are right: none,
    where there is no text. `whole` ranks the candidates of one line, so it also falls if words are left out.
    """

    right: float = 0.0
    share: float = 0.0
    whole: float = 0.0


@dataclass(slots=True, eq=False)
class Candidate:
    """One reading of a line. `ridge` is the uncropped one, in the direction in which it was read.

    `direction` is the ridge's, as x + yj, and `crispness` the best path's probability for a word's worth of characters.
    `features` and `estimate` are set by the score model, and change as the line gets more candidates.
    """

    ridge: Ridge
    crop: Crop
    recogniser: Read
    output: Output
    is_second: bool = False
    prior_odds: float = 1.0
    features: tuple[float, ...] = ()
    estimate: Estimate = field(default_factory=Estimate)
    text: str = field(init=False)
    bare_text: str = field(init=False)
    direction: complex = field(init=False)
    crispness: float = field(init=False)

    def __post_init__(self) -> None:
        self.text = self.output.text
        self.bare_text, self.direction = self.text.replace(" ", ""), cmath.rect(1, cmath.phase(self.ridge.chord))
        self.crispness = math.exp(-self.output.path.surprise / self.words) if self.text else 0.0

    @property
    def words(self) -> float:
        """How many words' worth of characters it has, and at least one."""
        return max(len(self.text) / _WORD_LENGTH, 1)

    @property
    def scores(self) -> Scores:
        """The probabilities, with their steps measured along `ridge`."""
        scores, start_px = self.output.scores, self.crop.before * self.ridge.height_px
        return replace(scores, along_px=scores.along_px - start_px) if start_px else scores

    @property
    def worth(self) -> float:
        """How many more of its characters are expected to be right than wrong."""
        return len(self.bare_text) * (2 * self.estimate.share - 1)

    def runs_with(self, other: "Candidate") -> bool:
        """Tell whether two candidates were read the same way up."""
        return (self.direction / other.direction).real >= 0


@dataclass(slots=True, eq=False)
class LineCandidates:
    """A line of a picture, with all the candidates that have been read for it.

    `ridge` is that of the best candidate, once there is one. `contrast` is that of its ink, as a share of the picture's
    strongest. `others` is the sum of the directions of the picture's other main lines, as x + yj, each times its worth.
    `is_upright` says that the caller vouches for the ridge's direction.
    """

    ridge: Ridge
    contrast: float = 1.0
    on_page: bool = False
    is_upright: bool = False
    others: complex = 0j
    candidates: list[Candidate] = field(default_factory=list)

    @property
    def best(self) -> Candidate:
        """The best candidate. The score model keeps it first."""
        return self.candidates[0]
