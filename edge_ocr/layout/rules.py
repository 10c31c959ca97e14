"""Finding the printed rules of a page in its ink mask."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from edge_ocr.common.results import Page
from edge_ocr.layout.flatten import Flattening, Turn, corners_of
from edge_ocr.layout.geometry import Rule
from edge_ocr.layout.ink import unpack

_RUN, _MIN_RUN_PX = 1.2, 9  # a run of ink this long is longer than the stroke of a letter
_MIN_INK_SHARE = 0.8  # of such a run
_MIN_LENGTH = 1.8  # of a rule
_MAX_THICKNESS = 0.5
_SPREAD_PX = 3  # ink is dilated across a rule, so that a slanting one still has long runs
_MAX_TEXT_SHARE = 0.5  # a run with more of its pixels inside words is made of their letters
_MAX_TEXTURE, _SIDE_PX = 0.3, 4  # a rule has paper on at least one side, unlike a streak in a photograph
_MAX_POINTS = 9  # along the curve of one rule
_SAME_POSITION, _MAX_BREAK = 0.35, 1.5  # pieces this well in line, and this near, are one rule


class TurnedInk:
    """A page's ink mask, turned so that the text runs from left to right.

    Attributes
    ----------
    ink, words : (H, W) uint8 arrays of 0 and 1
        The ink, and the bodies of the words that were read.
    scale : float
        Pixels of these arrays for one of the picture.
    """

    def __init__(self, page: Page, turn: Turn) -> None:
        assert page.ink
        self.scale = page.ink.width / page.width
        frame = turn(np.array([0, page.width, 1j * page.height, page.width + 1j * page.height]))
        self._origin = complex(frame.real.min(), frame.imag.min())
        size = round(np.ptp(frame.real) * self.scale) + 1, round(np.ptp(frame.imag) * self.scale) + 1
        x, y = turn(np.array([1, 1j]))
        shift = -self._origin * self.scale
        matrix = np.array([(x.real, y.real, shift.real), (x.imag, y.imag, shift.imag)])
        self.ink: np.ndarray = cv2.warpAffine(unpack(page.ink), matrix, size, flags=cv2.INTER_NEAREST)
        self.words = np.zeros_like(self.ink)
        for word in (word for line in page.lines for word in line.words):
            corners = self.to_mask(turn(corners_of(word.polygon)))
            body = corners + np.array([0.1, 0.1, 0.22, 0.22]) * (corners[::-1] - corners)
            cv2.fillConvexPoly(self.words, np.column_stack([body.real, body.imag]).round().astype(np.int32), (1,))

    def to_mask(self, points: np.ndarray) -> np.ndarray:
        """Map points of the turned page to these arrays."""
        return (points - self._origin) * self.scale - (0.5 + 0.5j)

    def from_mask(self, points: np.ndarray) -> np.ndarray:
        """Map points of these arrays to the turned page."""
        return (points + (0.5 + 0.5j)) / self.scale + self._origin

    def trace_rules(self, height: float) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Return the horizontal and the vertical rules, as curves on the turned page. `height` is that of a line."""
        height_px = height * self.scale
        horizontal = _trace(self.ink & (1 - self.words), self.words, height_px)
        vertical = _trace(cv2.transpose(self.ink), cv2.transpose(self.words), height_px)
        return [self.from_mask(curve) for curve in horizontal], [self.from_mask(1j * each.conj()) for each in vertical]


def _trace(ink: np.ndarray, words: np.ndarray, height_px: float) -> Iterator[np.ndarray]:
    """Yield points along each long, thin, roughly horizontal stretch of ink."""
    run_px = max(_MIN_RUN_PX, round(_RUN * height_px)) | 1
    spread: np.ndarray = cv2.dilate(ink, np.ones((_SPREAD_PX, 1), np.uint8))
    runs = cv2.blur(spread * np.uint8(255), (run_px, 1), borderType=cv2.BORDER_CONSTANT) > 255 * _MIN_INK_SHARE
    found: np.ndarray = cv2.dilate(runs.view(np.uint8), np.ones((1, run_px), np.uint8)) & spread
    found = cv2.morphologyEx(found, cv2.MORPH_CLOSE, np.ones((1, run_px // 2 | 1), np.uint8))
    texture = ink & (1 - words) & (1 - found)
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(found)
    for label in np.flatnonzero(boxes[1:, cv2.CC_STAT_WIDTH] >= max(_MIN_LENGTH * height_px, 2 * _MIN_RUN_PX)) + 1:
        left, top, width, height, area = boxes[label].tolist()
        window = np.s_[top : top + height, left : left + width]
        own = labels[window] == label
        if area / width > _MAX_THICKNESS * height_px + _SPREAD_PX or words[window][own].mean() > _MAX_TEXT_SHARE:
            continue
        middles = np.arange(height) @ own / own.sum(axis=0)
        reach = area / width / 2 + np.arange(_SIDE_PX)[:, None]
        sides = (np.clip(top + middles + sign * reach, 0, len(ink) - 1).round().astype(int) for sign in (-1, 1))
        if min(texture[rows, left + np.arange(width)].mean() for rows in sides) > _MAX_TEXTURE:
            continue
        pieces = np.array_split(middles, int(np.clip(width / run_px / 2, 2, _MAX_POINTS)))
        xs = np.cumsum([len(piece) for piece in pieces]) - np.array([len(piece) for piece in pieces]) / 2
        curve = xs + 1j * np.array([np.median(piece) for piece in pieces])
        for end, inner, x in ((0, 1, 0), (-1, -2, width - 1)):  # reach out to the rule's ends
            curve[end] += (curve[end] - curve[inner]) * (x - curve[end].real) / (curve[end] - curve[inner]).real
        yield curve + complex(left, top)


def straightened(curves: Sequence[np.ndarray], flatten: Flattening, height: float, *, vertical: bool) -> list[Rule]:
    """Return curves as rules in flat coordinates, with the pieces of a broken rule joined."""
    flat = (1j * flatten(curve).conj() if vertical else flatten(curve) for curve in curves)
    pieces = [Rule(float(np.median(curve.imag)), curve.real.min(), curve.real.max()) for curve in flat]
    rules: list[Rule] = []
    for piece in sorted(pieces, key=lambda piece: piece.start):
        for index, rule in enumerate(rules):
            in_line = abs(piece.position - rule.position) < _SAME_POSITION * height
            if in_line and piece.start - rule.end < _MAX_BREAK * height:
                longer = max(rule, piece, key=lambda each: each.end - each.start)
                rules[index] = Rule(longer.position, rule.start, max(rule.end, piece.end))
                break
        else:
            rules.append(piece)
    return sorted(rules)
