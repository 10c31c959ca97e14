"""What a line looks like, and whether it still does: far cheaper than reading it again.

The line is cut out straight and small. The new cut is fitted, by least squares, with the old one and its
derivatives, which account for light, blur and a slip of about a pixel. What is left over is a real change, and the
fitted slip corrects the line's place.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import cv2
import numpy as np

from edge_ocr.lines.ridge import BOTTOM, TOP
from edge_ocr.stream.shape import Shape, as_points
from edge_ocr.stream.view import View

_CAPITAL_PX, _ROWS = 12, 20
# Room at each end, where a new first or last character would appear.
_MARGIN_PX = 14
_MAX_COLUMNS = 1200
_SMOOTHING = 0.9
_DOWN = np.arange(_ROWS, dtype=np.float32)[:, None] - (_ROWS - 1) / 2
# Left-over differences, as shares of the ink's contrast. A decimal point leaves about 0.5, and 8 against 9 more.
_CHANGED, _CHANGED_IN_NOISE = 0.26, 0.45
_STIRRED, _STIRRED_IN_NOISE = 0.11, 0.3
# Blur in pixels of a cut, from which on letters run together, and in frame pixels, which any lens has.
_SOFT_PX, _LENS_PX = 1.2, 1.3


def _cut(view: View, shape: Shape, columns: int) -> np.ndarray:
    depth = max(0, math.ceil(math.log2(shape.height_px / _CAPITAL_PX / 1.6)))
    nodes, weights = np.array(shape.nodes, np.complex64), _node_weights(len(shape.nodes), columns)
    down = (shape.mesh[1] - shape.mesh[0]) / ((TOP + BOTTOM) * _CAPITAL_PX * 2**depth)
    grid = ((nodes + (0.5 + 0.5j)) / 2**depth - (0.5 + 0.5j)) @ weights + _DOWN * (down @ weights)
    pixels = cv2.remap(view.level(depth), as_points(grid), None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
    return cv2.GaussianBlur(pixels.astype(np.float32), (5, 5), _SMOOTHING)


@lru_cache(maxsize=128)
def _node_weights(count: int, columns: int) -> np.ndarray:
    """(count, columns): each node's share in each column's place, going straight on into the margins."""
    places = (np.arange(columns) + 0.5 - _MARGIN_PX) / (columns - 2 * _MARGIN_PX) * (count - 1)
    index = np.clip(places.astype(int), 0, count - 2)
    weights = np.zeros((count, columns), np.complex64)
    weights[index, np.arange(columns)], weights[index + 1, np.arange(columns)] = index + 1 - places, places - index
    return weights


def _inside(view: View, shape: Shape, columns: int) -> slice:
    """The columns that lie in the frame."""
    if shape.clearance(view.size) > 1.5:
        return slice(0, columns)
    x, y = as_points(np.array(shape.nodes, np.complex64) @ _node_weights(len(shape.nodes), columns)).T
    room = np.minimum(np.minimum(x, view.size[0] - x), np.minimum(y, view.size[1] - y))
    inside = np.flatnonzero(room > 0.5 * shape.height_px)
    return slice(int(inside[0]), int(inside[-1]) + 1) if len(inside) else slice(0, 0)


def _correlation(one: np.ndarray, other: np.ndarray) -> float:
    one, other = one.ravel() - cv2.mean(one)[0], other.ravel() - cv2.mean(other)[0]
    return float(one @ other) / (math.sqrt(float(one @ one) * float(other @ other)) + 1e-3)


class Look:
    """A line cut out of one frame: `pixels` is float32, 20 rows high, and `inside` its columns in the frame."""

    def __init__(self, view: View, shape: Shape, columns: int | None = None) -> None:
        columns = columns or min(max(round(shape.letters * _CAPITAL_PX / 4), 1) * 4, _MAX_COLUMNS) + 2 * _MARGIN_PX
        self.pixels, self.inside = _cut(view, shape, columns), _inside(view, shape, columns)
        self._height_px = shape.height_px

    @property
    def in_frame(self) -> bool:
        return self.inside.stop - self.inside.start > _MARGIN_PX + _CAPITAL_PX // 2

    @property
    def _letters(self) -> np.ndarray:
        return self.pixels[2:-2, _MARGIN_PX - 3 : 3 - _MARGIN_PX]

    @cached_property
    def contrast(self) -> float:
        """The grey levels between ink and paper."""
        darkest, lightest = cv2.minMaxLoc(self._letters)[:2]
        return max(0.9 * (lightest - darkest), 1.0)

    @cached_property
    def blur_px(self) -> float:
        """The blur's sigma in pixels of the cut, from how much more a further blur takes from its edges."""
        letters = self._letters
        softer = cv2.GaussianBlur(letters, (9, 9), 1.5, borderType=cv2.BORDER_REPLICATE)
        across = (cv2.norm(softer[:, 1:], softer[:, :-1]) + 1e-3) / (cv2.norm(letters[:, 1:], letters[:, :-1]) + 1e-3)
        down = (cv2.norm(softer[1:], softer[:-1]) + 1e-3) / (cv2.norm(letters[1:], letters[:-1]) + 1e-3)
        # The line through letters of several faces under known blurs.
        return max(((across + down) / 2 - 0.36) / 0.19, 0.3)

    @property
    def frame_blur_px(self) -> float:
        return self.blur_px * self._height_px / _CAPITAL_PX

    @property
    def soft(self) -> bool:
        """Whether it is blurred enough to be misread."""
        return self.blur_px > _SOFT_PX and self.frame_blur_px > _LENS_PX

    def paper(self, dark_ink: bool) -> np.ndarray:
        """The cut with its ink rubbed out."""
        return cv2.morphologyEx(self.pixels, cv2.MORPH_CLOSE if dark_ink else cv2.MORPH_OPEN, np.ones((9, 11)))

    @cached_property
    def dark_ink(self) -> bool:
        inner = self.pixels[:, _MARGIN_PX:-_MARGIN_PX]
        return bool(np.median(inner[[1, 2, -3, -2]]) > inner[6:-6].mean())


@dataclass(frozen=True, eq=False)
class Comparison:
    """A line's `known` look against its present `look`, which was cut at the corrected `shape`.

    `likeness` is 1 for a perfect fit and about 0 for something else. `profile` has the largest left-over difference
    of each column, and `noise` the usual one, as shares of the ink's contrast.
    """

    known: Look
    look: Look
    shape: Shape
    likeness: float
    profile: np.ndarray
    noise: float

    def _over(self, floor: float, ceiling: float) -> np.ndarray:
        return self.profile > min(max(floor, 5.5 * self.noise), ceiling)

    @property
    def changed(self) -> bool:
        """Whether the difference could be another character."""
        return self.likeness < 0.7 or bool(self._over(_CHANGED, _CHANGED_IN_NOISE).any())

    @property
    def stirred(self) -> bool:
        """Whether it is at least as large as a display shows while it fades from one value to the next."""
        return self.likeness < 0.7 or bool(self._over(_STIRRED, _STIRRED_IN_NOISE).any())

    @property
    def ends_changed(self) -> bool:
        """Whether the line may now start or end elsewhere."""
        over, reach = self._over(_CHANGED, _CHANGED_IN_NOISE), _MARGIN_PX + _CAPITAL_PX // 2
        return self.likeness < 0.7 or bool(over[:reach].any() or over[-reach:].any())

    @property
    def blurred(self) -> bool:
        """Whether the same letters may well be there, out of focus or in motion."""
        if not self.look.soft or self.look.blur_px < 1.15 * self.known.blur_px:
            return False
        return self.likeness > 0.6 and self.look.contrast > 0.15 * self.known.contrast

    def part_is_left(self) -> bool:
        """Whether a stretch of the letters is as it was."""
        old, new, step = self.known.pixels[2:-2], self.look.pixels[2:-2], _CAPITAL_PX
        last = min(old.shape[1] - _MARGIN_PX, self.look.inside.stop) - step
        starts = range(max(_MARGIN_PX, self.look.inside.start), last, step)
        kept = [
            cv2.minMaxLoc(
                cv2.matchTemplate(new[:, x - 3 : x + step + 9], old[1:-1, x : x + step + 6], cv2.TM_CCOEFF_NORMED)
            )[1]
            > 0.8
            for x in starts
            if np.ptp(old[:, x : x + step]) > 0.5 * self.known.contrast
        ]
        return sum(kept) >= max(1, 0.15 * len(kept))

    @cached_property
    def intrusion(self) -> float:
        """How unevenly the paper behind the letters changed, as a share of the contrast. A finger does that."""
        dark_ink = self.known.dark_ink
        old, new = (
            look.paper(dark_ink)[2:-2, _MARGIN_PX - 6 : 6 - _MARGIN_PX] + 10 for look in (self.known, self.look)
        )
        change = cv2.blur(new * (old.mean() / new.mean()) - old, (7, 7))
        # Only a step within two letters counts: light, too, changes unevenly, but smoothly.
        steps = cv2.morphologyEx(change, cv2.MORPH_GRADIENT, np.ones((_ROWS, 2 * _CAPITAL_PX)))
        return float(steps.max()) / self.known.contrast


def _terms(pixels: np.ndarray, degree: int) -> np.ndarray:
    """(K, rows, columns): the slips along and across, each by powers of the place along the line, then the rest."""
    along = np.linspace(-1, 1, pixels.shape[1], dtype=np.float32)
    terms = np.empty((2 * degree + 11, *pixels.shape), np.float32)
    cv2.Sobel(pixels, -1, 1, 0, terms[0], 1, 0.5, 0, cv2.BORDER_REPLICATE)
    cv2.Sobel(pixels, -1, 0, 1, terms[1], 1, 0.5, 0, cv2.BORDER_REPLICATE)
    for power in range(1, degree + 1):
        np.multiply(terms[2 * power - 2 : 2 * power], along, out=terms[2 * power : 2 * power + 2])
    np.multiply(terms[:2], _DOWN / _CAPITAL_PX, out=terms[-9:-7])
    for index, (x_order, y_order) in enumerate(((2, 0), (0, 2), (1, 1)), -7):
        cv2.Sobel(pixels, -1, x_order, y_order, terms[index], 1, 1, 0, cv2.BORDER_REPLICATE)
    terms[-4], terms[-3], terms[-2] = 20, 20 * along, pixels - cv2.mean(pixels)[0]
    np.multiply(terms[-2], along, out=terms[-1])
    return terms


def _slipped(shape: Shape, fit: np.ndarray, degree: int, columns: int) -> tuple[Shape, float]:
    """The shape after undoing the fitted slip, and the slip's size in pixels of the cut."""
    slips = (fit[: 2 * degree + 2].reshape(-1, 2) @ [1, 1j]).tolist()
    lean, gain, reach = complex(fit[-9], fit[-8]), fit[-2].item(), 1 - 2 * _MARGIN_PX / columns
    count = len(shape.nodes)
    places = [reach * (2 * index / (count - 1) - 1) for index in range(count)]
    at_nodes = [sum(slip * place**power for power, slip in enumerate(slips)) / gain for place in places]
    steps = np.array(at_nodes) + np.array([[-TOP], [BOTTOM]]) * (0.5 * lean / gain)
    size_px = max(map(abs, at_nodes))
    steps *= min(1, 2 / max(size_px, 1e-6)) * shape.direction * shape.height_px / _CAPITAL_PX
    return shape.with_mesh((shape.mesh - steps).astype(np.complex64)), size_px


def compare(known: Look, view: View, shape: Shape) -> Comparison:
    """Look for a line at, or within a few pixels of, `shape`."""
    columns = known.pixels.shape[1]
    look = Look(view, shape, columns)
    both = slice(max(known.inside.start, look.inside.start), min(known.inside.stop, look.inside.stop))
    if min(both.stop, columns - _MARGIN_PX) - max(both.start, _MARGIN_PX) < min(_CAPITAL_PX, columns - 2 * _MARGIN_PX):
        return Comparison(known, look, shape, 0.0, np.ones(columns), 0.0)
    degree = min(len(shape.nodes) - 1, 3)
    terms = _terms(known.pixels, degree)[:, 1:-1, both].reshape(2 * degree + 11, -1)
    gram = (terms @ terms.T).astype(np.float64)
    gram[np.diag_indices_from(gram)] += 2e-4 * gram[-2, -2] + 1e-3
    best: Comparison | None = None
    for _ in range(4):
        pixels = look.pixels[1:-1, both].ravel()
        pixels = pixels - pixels.mean()
        fit = np.linalg.solve(gram, terms @ pixels).astype(np.float32)
        left = np.abs(pixels - fit @ terms).reshape(_ROWS - 2, -1)
        found = fit[-2] > 0.1
        likeness = math.sqrt(max(0, 1 - cv2.norm(left) ** 2 / (float(pixels @ pixels) + 1e-3))) if found else 0.0
        if best and likeness < best.likeness - 0.003:
            break
        contrast = known.contrast * max(fit[-2].item(), 0.1)
        profile = np.zeros(columns, np.float32)
        profile[both] = left.max(axis=0) / contrast
        better, slip_px = _slipped(shape, fit, degree, columns) if found else (shape, 0.0)
        close = slip_px < 0.45 and likeness > 0.9
        best = Comparison(known, look, better if close else shape, likeness, profile, cv2.mean(left)[0] / contrast)
        if close or not found:
            break
        shape, look = better, Look(view, better, columns)
    assert best is not None
    return best
