"""Hands on the paper, known by the bays that they make in its outline and by their colour."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.apps.scan.paper import Paper, disc, hull_of
from edge_ocr.apps.scan.view import View

_FINGER_PX = 9  # in the small pictures of `Paper`


@dataclass(frozen=True, slots=True)
class Cover:
    """The shares of the paper and of its block of text that are hidden, and how many lines run under a hand."""

    paper: float
    text: float
    lines: float

    @property
    def in_the_way(self) -> bool:
        return self.paper > 0.06 or self.text > 0.005 or self.lines > 2

    @property
    def worth(self) -> float:
        """From 0 to 1. Hidden text costs dearly: a person can still make out blurred words, but not those."""
        return (1 - self.paper) * float(np.exp(-12 * self.text)) / (1 + 0.08 * self.lines)


def is_skin(ground: np.ndarray, paper_colour: np.ndarray) -> np.ndarray:
    """Skin of every tone is redder than paper under the same light."""
    blue, green, red = np.moveaxis((ground + np.float32(4)) / (paper_colour + np.float32(4)), 2, 0)
    return (red > 1.12 * green) & (green > 0.8 * blue) & (red < 3.5 * green)


def gaps_in(mask: np.ndarray) -> np.ndarray:
    """The bays in a mask's outline that are as wide as a finger."""
    return cv2.morphologyEx(hull_of(mask) & ~mask, cv2.MORPH_OPEN, disc(_FINGER_PX))


def _cut_lines(view: View, paper: Paper, off: np.ndarray) -> float:
    """Lines that end against something else than paper. A thumb on a corner makes no bay, and shows only so."""
    count = 0.0
    for found in filter(view.runs_level, view.lines):
        ridge = found.ridge
        past = np.array([1.0, 2.0]) * ridge.height_px
        spots = np.rint(ridge.at(np.concatenate([-past, ridge.length_px + past]))[0] * paper.zoom).astype(int)
        x, y = np.clip(spots, 0, np.array(off.shape[::-1]) - 1).T
        count += off[y, x].any() * (ridge.height_px / view.letter_px) ** 2
    return float(count)


def cover_of(view: View, paper: Paper) -> Cover:
    # The edge of a moving hand is too soft to stop the paper, so its colour counts too.
    skin = is_skin(paper.ground, np.array(cv2.mean(paper.ground, paper.bare)[:3])) * paper.bare
    skin = cv2.morphologyEx(skin, cv2.MORPH_OPEN, disc(_FINGER_PX))
    hidden = gaps_in(paper.whole) | skin
    areas = hull_of(paper.whole), cv2.dilate(hull_of(paper.text & paper.whole), disc(7))
    on_paper, on_text = (cv2.countNonZero(hidden & area) / max(cv2.countNonZero(area), 1) for area in areas)
    return Cover(on_paper, on_text, _cut_lines(view, paper, ~paper.whole | skin))
