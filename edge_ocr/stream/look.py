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
_MAX_CUTS = 4
_SMOOTHING = 0.9
_LETTERS = np.s_[2:-2, _MARGIN_PX - 3 : 3 - _MARGIN_PX]
# Larger than any stroke is thick.
_RUBBER = np.ones((13, 13), np.uint8)
_TWO_LETTERS = np.ones((1, 2 * _CAPITAL_PX), np.uint8)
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
    return cv2.GaussianBlur(pixels, (5, 5), _SMOOTHING)


def _has_dark_ink(pixels: np.ndarray) -> bool:
    inner = pixels[:, _MARGIN_PX:-_MARGIN_PX]
    edges = np.sort(inner[[1, 2, -3, -2]], axis=None)
    return bool(edges[len(edges) // 2] > cv2.mean(inner[6:-6])[0])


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


class Look:
    """A line cut out of one frame, 20 rows high, and parted into `paper`, uint8, and `ink`, float32.

    Shadows, bands of flicker and whatever moves behind the letters go to the paper. `inside` holds the columns that
    lie in the frame. A look that is cut `like` another can be compared with it.
    """

    ink: np.ndarray

    def __init__(self, view: View, shape: Shape, like: "Look | None" = None) -> None:
        columns = min(max(round(shape.letters * _CAPITAL_PX / 4), 1) * 4, _MAX_COLUMNS) + 2 * _MARGIN_PX
        columns = like.ink.shape[1] if like else columns
        self._pixels, self.inside = _cut(view, shape, columns), _inside(view, shape, columns)
        self._dark_ink: bool = like._dark_ink if like else _has_dark_ink(self._pixels)
        self._height_px = shape.height_px
        rub_out = cv2.MORPH_CLOSE if self._dark_ink else cv2.MORPH_OPEN
        self.paper = cv2.morphologyEx(self._pixels, rub_out, _RUBBER)
        ink = cv2.absdiff(self._pixels, self.paper)
        if self._dark_ink:  # print takes a share of the light that falls on it
            light = cv2.convertScaleAbs(self.paper, beta=8)
            self.ink = cv2.divide(ink, light, scale=cv2.mean(light)[0], dtype=cv2.CV_32F)
        else:
            self.ink = ink.astype(np.float32)

    @property
    def in_frame(self) -> bool:
        return self.inside.stop - self.inside.start > _MARGIN_PX + _CAPITAL_PX // 2

    @cached_property
    def contrast(self) -> float:
        """The grey levels between ink and paper."""
        return max(0.9 * cv2.minMaxLoc(self.ink[_LETTERS])[1], 1.0)

    @cached_property
    def blur_px(self) -> float:
        """The blur's sigma in pixels of the cut, from how much more a further blur takes from its edges."""
        letters = self._pixels[_LETTERS].astype(np.float32)
        softer = cv2.GaussianBlur(letters, (9, 9), 1.5, borderType=cv2.BORDER_REPLICATE)
        across = (cv2.norm(softer[:, 1:], softer[:, :-1]) + 1e-3) / (cv2.norm(letters[:, 1:], letters[:, :-1]) + 1e-3)
        down = (cv2.norm(softer[1:], softer[:-1]) + 1e-3) / (cv2.norm(letters[1:], letters[:-1]) + 1e-3)
        # The line through letters of several faces under known blurs.
        return max(((across + down) / 2 - 0.36) / 0.19, 0.3)

    @property
    def rim(self) -> np.ndarray:
        """The rows just above and below the letters."""
        return self._pixels[[0, -1]].astype(np.float32)

    @cached_property
    def blocked_ends(self) -> tuple[bool, bool]:
        """Whether, at its start and at its end, the paper stops short, as at a finger, or the ink goes on."""
        paper, ink = self.rim.mean(axis=0), self.ink[7:-7].max(axis=0)
        start, end = (
            abs(paper[::way][:4].mean() - np.median(paper[::way][_MARGIN_PX : _MARGIN_PX + _CAPITAL_PX]))
            > 0.2 * self.contrast
            or ink[::way][: _MARGIN_PX - 5].max() > 0.4 * self.contrast
            for way in (1, -1)
        )
        return bool(start), bool(end)

    @cached_property
    def inked_ends(self) -> tuple[bool, bool]:
        """Whether letters seem to go on past its start and its end. A card's edge, unlike them, crosses every row."""
        across = cv2.dilate(np.minimum(self.ink[0], self.ink[-1])[None], _RUBBER[:1, :5])[0]
        ink = self.ink[7:-7].max(axis=0) - across
        start, end = (ink[::way][: _MARGIN_PX - 5].max() > 0.4 * self.contrast for way in (1, -1))
        return bool(start), bool(end)

    @property
    def frame_blur_px(self) -> float:
        return self.blur_px * self._height_px / _CAPITAL_PX

    @property
    def soft(self) -> bool:
        """Whether it is blurred enough to be misread."""
        return self.blur_px > _SOFT_PX and self.frame_blur_px > _LENS_PX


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
    cuts: int = 1  # how often the line was cut out on the way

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

    @property
    def deformed(self) -> bool:
        """Whether it differs all along, as a page does when it bends, and not in a few characters."""
        return bool(np.median(self.profile[_MARGIN_PX:-_MARGIN_PX]) > 0.6 * _CHANGED)

    @property
    def uncovered(self) -> bool:
        """Whether the paper is far more even than it was: an intrusion is then something that has left."""
        old, new = (float(np.ptp(look.paper[:, _MARGIN_PX:-_MARGIN_PX])) for look in (self.known, self.look))
        return new < 0.4 * old

    def part_is_left(self) -> bool:
        """Whether a stretch of the letters is as it was."""
        old, new, step = self.known.ink[2:-2], self.look.ink[2:-2], _CAPITAL_PX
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

    def still_shows(self, first: float, last: float) -> bool:
        """Whether the letters between two shares of the line's length are as they were."""
        columns = self.known.ink.shape[1] - 2 * _MARGIN_PX
        part = np.s_[3:-3, _MARGIN_PX + round(first * columns) : _MARGIN_PX + round(last * columns)]
        old, new = self.known.ink[part], self.look.ink[part]
        if not old.size or old.max() < 0.5 * self.known.contrast:
            return False
        return bool(cv2.matchTemplate(new, old, cv2.TM_CCOEFF_NORMED)[0, 0] > 0.75)

    @cached_property
    def intrusion(self) -> float:
        """The largest new step in the paper where the ink changed, as a share of the contrast. A finger makes one."""
        where = cv2.dilate(self._over(_CHANGED, _CHANGED_IN_NOISE).view(np.uint8)[None], _TWO_LETTERS)[0] > 0
        where[: _MARGIN_PX // 2] = where[-_MARGIN_PX // 2 :] = False
        # What only grazes the letters shows on one side of them, as a change that is wider than any stroke.
        rim = self.look.rim - self.known.rim
        above, below = cv2.erode(np.abs(rim - np.median(rim, axis=1, keepdims=True)), _RUBBER[:1])[:, where]
        if (grazed := float(np.abs(above - below).max(initial=0)) / self.known.contrast) > 0.25:
            return grazed
        old, new = (look.paper[3:-3].astype(np.float32) + 8 for look in (self.known, self.look))
        new *= old.mean() / new.mean()
        altered = np.abs(new - old - np.median(new - old, axis=1, keepdims=True)) > 0.15 * self.known.contrast
        was, now = self.known.ink[3:-3][altered], self.look.ink[3:-3][altered]
        if was.sum() > 12 * self.known.contrast and np.minimum(was, 1.5 * now).sum() > 0.6 * was.sum():
            return 0.0  # the letters show through it: a shadow, or a picture behind a caption
        steps = [cv2.morphologyEx(paper, cv2.MORPH_GRADIENT, _TWO_LETTERS) for paper in (new, new - old)]
        return float(np.minimum(*steps)[:, where].max(initial=0)) / self.known.contrast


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
    columns = known.ink.shape[1]
    look = Look(view, shape, known)
    both = slice(max(known.inside.start, look.inside.start), min(known.inside.stop, look.inside.stop))
    if min(both.stop, columns - _MARGIN_PX) - max(both.start, _MARGIN_PX) < min(_CAPITAL_PX, columns - 2 * _MARGIN_PX):
        return Comparison(known, look, shape, 0.0, np.ones(columns), 0.0)
    degree = min(len(shape.nodes) - 1, 3)
    terms = _terms(known.ink, degree)[:, 1:-1, both].reshape(2 * degree + 11, -1)
    gram = (terms @ terms.T).astype(np.float64)
    gram[np.diag_indices_from(gram)] += 2e-4 * gram[-2, -2] + 1e-3
    best: Comparison | None = None
    for cuts in range(1, _MAX_CUTS + 1):
        pixels = look.ink[1:-1, both].ravel()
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
        close = slip_px < (0.45 if likeness > 0.9 else 0.2)
        noise = cv2.mean(left)[0] / contrast
        best = Comparison(known, look, better if close else shape, likeness, profile, noise, cuts)
        if close or not found or cuts == _MAX_CUTS or (cuts > 1 and likeness < 0.5):
            break
        shape, look = better, Look(view, better, known)
    assert best is not None
    return best
