"""Verify a candidate: the text must be there, and explain the ink as well as any other characters would."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from edge_ocr.recognize.glyph.locate import kernels
from edge_ocr.recognize.glyph.locate.screen import CandidatePlace
from edge_ocr.recognize.glyph.locate.shapes import LEVELS, Shapes, ink_of, pose_matrix
from edge_ocr.recognize.glyph.locate.templates import CAPITAL_PX, ROWS, SHIFTS, TEMPLATE_COST, TOP, Templates

_MARGIN_PX = 30
# The spare columns allowed between letters, and at a space.
_GAP_PX, _SPACE_PX = 13, 34
# The text is refused if other characters explain more ink than it does by this share of a character.
_TOLERANCE = 0.03
# Looser limits on the fit, the stray ink and that tolerance, which a candidate must pass before its pose is refined.
_FIRST_FIT, _FIRST_STRAY, _FIRST_TOLERANCE = 0.58, 0.25, 0.25
# Stray ink is connected to the text but not part of it. It is followed this far, and lowers the likeness by this
# weight.
_STRAY_PX, _STRAY_WEIGHT = 5, 1.5
# A lone character has no neighbours to fix its size. So this many look-alikes are each tried at their own best size,
# and none may fit better by more than the margin.
_LOOK_ALIKES, _LOOK_ALIKE_MARGIN = 4, 0.02
_NEIGHBOURS = np.ones((3, 3), np.uint8)
# Each move of the search for the best pose: (share of size, degrees, shear, capital heights down, pixels across).
_MOVES = np.diag([0.05, 4.0, 0.1, 0.05, 0.5])[[4, 0, 1, 2, 3]]


class VerifiedPlace(NamedTuple):
    """A verified place of the text."""

    likeness: float  # 0 to 1
    corners: np.ndarray  # (4, 2) in the picture's pixels


class _PoseMatch(NamedTuple):
    """The strip under one pose, and the text's best place in it."""

    fit: float
    gain: float
    strip: np.ndarray
    chain: np.ndarray
    matrix: np.ndarray  # from the strip to the picture


def _likeness(seen: np.ndarray, template: np.ndarray) -> float:
    """Return the normalised morphological correlation, after fitting gain and offset by least squares."""
    values, wanted = seen.astype(np.float32), template.astype(np.float32)
    values -= values.mean()
    values = np.clip(values * ((values * wanted).sum() / ((values * values).sum() + 1)) + wanted.mean(), 0, None)
    return float(2 * np.minimum(values, wanted).sum() / (values.sum() + wanted.sum()))


class Verifier:
    """Checks candidates against the templates of one text, and against those of all other characters."""

    def __init__(self, shapes: Shapes, text: str) -> None:
        letters = text.replace(" ", "")
        own = list(dict.fromkeys(letters))
        self._templates = Templates(shapes, own + [char for char in shapes if char not in own])
        self._usual_ink = float(np.median(self._templates.inks))
        self._own_count = self._templates.ranges[own[-1]][1]
        self._ranges = np.array([self._templates.ranges[char] for char in letters])
        self._gaps = np.array([_SPACE_PX if text[at - 1] == " " else _GAP_PX for at, c in enumerate(text) if c != " "])
        widths = [self._templates.widths[low:high].max() for low, high in self._ranges]
        self._first_width = int(widths[0])
        self._columns = int(sum(widths) + (self._gaps[1:] * 0.7).sum()) + 2 * _MARGIN_PX + 2 * CAPITAL_PX
        alikes = self._templates.look_alikes(text, _LOOK_ALIKES) if len(text) == 1 else []
        self._look_alikes = [Verifier({char: shapes[char]}, char) for char in alikes]

    def _match(self, pyramid: Sequence[np.ndarray], candidate: CandidatePlace, change: np.ndarray) -> _PoseMatch:
        scale = candidate.capital_px * (1 + change[0]) / CAPITAL_PX
        linear = pose_matrix(candidate.degrees + change[1] / len(self._ranges), candidate.shear + change[2], scale)
        middle = _MARGIN_PX + self._first_width / 2
        anchor = middle + change[4], CAPITAL_PX * (1 - change[3]) - 0.5 - TOP + SHIFTS // 2
        matrix = np.empty((2, 3))
        matrix[:, :2], matrix[:, 2] = linear, (candidate.x, candidate.y) - linear @ anchor
        level = min(max(int(math.log2(scale * 1.4)), 0), len(pyramid) - 1)
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        size = self._columns, ROWS + SHIFTS - 1
        strip = cv2.warpAffine(pyramid[level], matrix / 2**level, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
        strip = ink_of(strip, CAPITAL_PX)
        chain, widths = np.zeros((len(self._ranges), 2), np.int64), self._templates.widths
        low, high = _MARGIN_PX - 4, int(middle) + 2
        gains = self._templates.gains(strip, self._own_count)
        gain = kernels.best_chain(gains, widths, self._ranges, self._gaps, low, high, chain)
        if gain == -np.inf:
            return _PoseMatch(0.0, gain, strip, chain, matrix)
        drawn = sum(self._templates.inks[template] for template in chain[:, 0])
        seen = int(strip[:, chain[0, 1] - 1 : chain[-1, 1] + widths[chain[-1, 0]] + 2].sum())
        return _PoseMatch((gain + TEMPLATE_COST * len(chain) + drawn) / (drawn + seen), gain, strip, chain, matrix)

    def _stray(self, match: _PoseMatch) -> float:
        """Return the ink that touches the text but lies outside its templates, as a share. It tells n from m."""
        drawn = np.zeros_like(match.strip)
        for template, x in match.chain.tolist():
            picture = self._templates.pictures[template]
            drawn[SHIFTS // 2 :, x:][:ROWS, : picture.shape[1]] |= picture > LEVELS // 3
        ink = (match.strip > LEVELS * 0.6).view(np.uint8)
        own = reached = cv2.bitwise_and(cv2.dilate(drawn, _NEIGHBOURS), ink)
        for _ in range(_STRAY_PX):
            reached = cv2.bitwise_and(cv2.dilate(reached, _NEIGHBOURS), ink)
        return cv2.countNonZero(reached) / max(cv2.countNonZero(own), 1) - 1

    def _alternative_gain(self, match: _PoseMatch, least_ink: float = 0) -> float:
        """Measure how much more of the strip the best run of any characters explains, in characters' ink."""
        widths = self._templates.widths
        gains = self._templates.gains(match.strip, len(widths))
        left, right, end = int(match.chain[0, 1]), int(match.chain[-1, 1] + widths[match.chain[-1, 0]]), gains.shape[1]
        ours = kernels.best_tiling(gains, widths, 0, left) + match.gain + kernels.best_tiling(gains, widths, right, end)
        ink = sum(max(self._templates.inks[template], least_ink) for template in match.chain[:, 0])
        return (kernels.best_tiling(gains, widths, 0, end) - ours) * len(match.chain) ** 0.5 / ink

    def _best_match(self, pyramid: Sequence[np.ndarray], candidate: CandidatePlace, best: _PoseMatch) -> _PoseMatch:
        change = np.zeros(len(_MOVES))
        for move in (*_MOVES, *_MOVES / 2):
            for step in (move, -move):
                moved = 0
                while moved < 3 and (match := self._match(pyramid, candidate, change + step)).fit > best.fit:
                    best, change, moved = match, change + step, moved + 1
                if moved:
                    break
        return best

    def verify(self, pyramid: Sequence[np.ndarray], candidate: CandidatePlace, least: float) -> VerifiedPlace | None:
        """Return the hit, if its likeness is at least `least` and no other characters fit its place clearly better."""
        match = self._match(pyramid, candidate, np.zeros(len(_MOVES)))
        if match.fit < _FIRST_FIT or self._stray(match) > _FIRST_STRAY:
            return None
        if self._alternative_gain(match, self._usual_ink) > _FIRST_TOLERANCE:
            return None
        match = self._best_match(pyramid, candidate, match)
        templates, strip = self._templates, match.strip
        pictures = [templates.pictures[template] for template in match.chain[:, 0]]
        each = [
            max(_likeness(strip[shift : shift + ROWS, x : x + p.shape[1]], p) for shift in range(SHIFTS))
            for p, x in zip(pictures, match.chain[:, 1], strict=True)
        ]
        likeness = float(np.average(each, weights=[templates.inks[template] for template in match.chain[:, 0]]))
        likeness -= _STRAY_WEIGHT * max(self._stray(match), 0)
        if likeness < least or self._alternative_gain(match, self._usual_ink) > _TOLERANCE:
            return None
        left, right = match.chain[0, 1] - 1, match.chain[-1, 1] + templates.widths[match.chain[-1, 0]] + 1
        extents = np.array([templates.extent(template) for template in match.chain[:, 0]]) + SHIFTS // 2
        top, bottom = extents.min() - 1, extents.max()
        box = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
        hit = VerifiedPlace(likeness, box @ match.matrix[:, :2].T + match.matrix[:, 2] + 0.5)
        if any(other._fit_in(pyramid, hit, candidate) > match.fit + _LOOK_ALIKE_MARGIN for other in self._look_alikes):
            return None
        return hit

    def _fit_in(self, pyramid: Sequence[np.ndarray], hit: VerifiedPlace, candidate: CandidatePlace) -> float:
        """Return the best fit of this verifier's single character, starting from the size at which it fills `hit`."""
        top, bottom = self._templates.extent(0)
        down = (hit.corners[3] - hit.corners[0]) / (bottom - top + 1)
        x, y = hit.corners.mean(axis=0) - 0.5 + down * (CAPITAL_PX - TOP - (top + bottom) / 2)
        capital_px = float(np.hypot(*down)) * CAPITAL_PX / math.hypot(1, candidate.shear)
        candidate = candidate._replace(x=x, y=y, capital_px=capital_px)
        match = self._match(pyramid, candidate, np.zeros(len(_MOVES)))
        return self._best_match(pyramid, candidate, match).fit if match.fit > _FIRST_FIT else 0.0
