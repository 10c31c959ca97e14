"""A page's phrases and rules in flat coordinates, which is what the later stages work on."""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from edge_ocr.common.results import Page
from edge_ocr.layout.flatten import Flattening, Turn, centre_curve, fit_flattening, is_parallel, main_turn
from edge_ocr.layout.geometry import Phrase, Rules
from edge_ocr.layout.phrases import find_phrases, line_tokens
from edge_ocr.layout.rules import TurnedInk, straightened


class FlatPage(NamedTuple):
    """`sideways` holds the text that runs another way than the rest, and `height` is the usual height of a line."""

    phrases: list[Phrase]
    sideways: list[Phrase]
    rules: Rules
    height: float
    ink: TurnedInk | None
    turn: Turn
    flatten: Flattening

    def to_flat(self, points: np.ndarray) -> np.ndarray:
        """Map points of the picture to the flat page."""
        return self.flatten(self.turn(points))


def flatten_page(page: Page, turn: Turn | None = None) -> FlatPage | None:
    """Flatten a page's printed text, or return None if it has none. Without `turn`, it is estimated."""
    lines = [line for line in page.lines if not line.symbology and line.text.strip()]
    if not lines:
        return None
    turn = turn or main_turn(lines)
    height = max(median(math.dist(line.polygon[0], line.polygon[-1]) for line in lines), 1.0)
    ink = TurnedInk(page, turn) if page.ink else None
    horizontal, vertical = ink.trace_rules(height) if ink else ([], [])
    curves = [turn(centre_curve(line)) for line in lines]
    flatten = fit_flattening(list(filter(is_parallel, curves)) or curves, horizontal, vertical, height)
    rules = Rules(
        straightened(horizontal, flatten, height, vertical=False),
        straightened(vertical, flatten, height, vertical=True),
    )

    flat = FlatPage([], [], rules, height, ink, turn, flatten)
    along, sideways = [], []
    for line, curve in zip(lines, curves, strict=True):
        tokens = line_tokens(line, rules, flat.to_flat)
        if is_parallel(curve) or len(line.text) <= 2 or len(tokens) > len(line.words_or_whole):
            along.append(tokens)
        else:
            sideways.append(Phrase(tokens))
    return flat._replace(phrases=find_phrases(along, rules), sideways=sideways)
