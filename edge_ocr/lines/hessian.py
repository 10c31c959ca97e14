"""Text lines as ridges of the picture itself, in Gaussian scale space.

After the paper on multiscale ridge detection for photographs of text. Blurred enough, a line of letters is a ridge.
The Hessian's eigenvectors vote for the direction of the lines; then the second derivative across that direction is
followed at each scale, and of the crests that cover one place the strongest stays. The paper blurs brightness. We blur
edge strength, which serves light and dark text alike and is blind to rules and to the edges of the page.
"""

import math
from collections.abc import Iterator

import cv2
import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.enhance.normalise import halve
from edge_ocr.lines.crests import CELL, Crests, follow_crests, strongest_runs
from edge_ocr.lines.pieces import measure_pieces, to_ridges

# Thicknesses of ridge sought at each level of the pyramid, in its pixels. The first is for the finest level only.
_BANDS = (7.0, 10.0, 14.0)
# Added to the local contrast, in grey levels, so that the grain of bare paper is not blown up into text.
_CONTRAST_FLOOR = 14.0
_DIRECTION_PIXELS = 1_000_000
_BINS = 90
_CROP_ROWS = 400  # a taller picture is not taken for a crop of one line
_STROKE_PX = 7  # wider than any stroke of a display
_MAX_SIDE = 32_000  # OpenCV warps no picture with a longer side


def _pyramid(grey: np.ndarray, height_px: float | None) -> Iterator[tuple[int, np.ndarray, np.ndarray, list[float]]]:
    """Yield for each level worth searching its shrink, its pixels, those of the level before, and its bands."""
    shrink, finer = 1, grey
    while min(grey.shape) >= 8:
        bands = list(_BANDS[shrink > 1 :])
        if height_px is not None:
            if _BANDS[1] * shrink > 1.5 * height_px and shrink > 1:
                return
            bands = [band for band in bands if 0.45 * height_px <= band * shrink <= max(1.5 * height_px, _BANDS[0])]
        if bands:
            yield shrink, grey, finer, bands
        shrink, finer, grey = 2 * shrink, grey, halve(grey)


def _edge_density(level: np.ndarray, finer: np.ndarray) -> np.ndarray:
    """Measure the sides of upright strokes over the local contrast, for each row and each cell of columns."""
    rows, cells = len(level), (level.shape[1] - 1) // CELL
    steps = cv2.absdiff(level[:, 1 : cells * CELL + 1], level[:, : cells * CELL])
    pooled = cv2.resize(steps, (cells, rows), interpolation=cv2.INTER_AREA)
    sample = pooled[:: 1 + rows // 64, :: 1 + cells // 64].ravel()
    noise = float(np.partition(sample, len(sample) // 4)[len(sample) // 4])
    # Contrast comes from the finer level. There a paragraph of small print still has all of its own.
    block = CELL * (1 if finer is level else 2)
    box, window = np.ones((block, block), np.uint8), np.ones((5, 5), np.uint8)
    high = cv2.dilate(cv2.dilate(finer, box)[block // 2 :: block, block // 2 :: block], window)
    low = cv2.erode(cv2.erode(finer, box)[block // 2 :: block, block // 2 :: block], window)
    gain = 1 / (cv2.blur(high - low, (3, 3)) + np.float32(_CONTRAST_FLOOR + 2 * noise))
    return cv2.subtract(pooled, np.array([1.2 * noise])) * cv2.resize(gain, (cells, rows))


def _dark_strokes(level: np.ndarray) -> np.ndarray:
    """Measure how far thin things lie below their ground, as a share of it. A window's broad edges are gone."""
    ground = cv2.morphologyEx(level, cv2.MORPH_CLOSE, np.ones((1, _STROKE_PX), np.uint8))
    return cv2.divide(ground - level, cv2.add(ground, np.array([_CONTRAST_FLOOR])), scale=255)


def _crests(grey: np.ndarray, height_px: float | None, displays: bool) -> list[Crests]:
    found = []
    for shrink, level, finer, bands in _pyramid(grey, height_px):
        densities = [_edge_density(level, finer)]
        if displays and shrink > 1:
            strokes = _dark_strokes(finer)
            densities.append(_edge_density(halve(strokes), strokes))
        found += [follow_crests(density, band, shrink) for density in densities for band in bands]
    return found


def _direction_votes(level: np.ndarray) -> np.ndarray:
    """Count the directions of long ridges in a map of where edges turn: letters have corners, and rules none."""
    dx, dy = (cv2.Sobel(level, cv2.CV_32F, order, 1 - order) for order in (1, 0))
    xx, xy, yy = (halve(halve(product)) for product in (dx * dx, dx * dy, dy * dy))
    corners = np.sqrt(np.maximum(xx + yy - cv2.magnitude(xx - yy, 2 * xy), 0))
    votes = np.zeros(_BINS)
    for sigma in (1.1, 1.7):
        soft = cv2.GaussianBlur(corners, (0, 0), sigma)
        xx, xy, yy = (cv2.Sobel(soft, cv2.CV_32F, 2 - order, order) for order in range(3))
        # Twice the angle of the ridge. Pooled along it, the directions of single letters cancel.
        crest = xx + yy < 0
        cos, sin = (cv2.GaussianBlur(part * crest, (0, 0), 2 * sigma)[::2, ::2] for part in (xx - yy, 2 * xy))
        bins = np.rint(np.arctan2(sin, cos) * (_BINS / 2 / np.pi)).astype(int) % _BINS
        votes += np.bincount(bins.ravel(), ((cos * cos + sin * sin) * sigma**4).ravel(), _BINS)
    return votes


def line_directions(grey: np.ndarray, height_px: float | None = None) -> list[float]:
    """Find the one to three likeliest directions of the lines, in radians from the x axis towards y."""
    votes: np.ndarray = np.zeros(_BINS)
    for shrink, level, _, _ in _pyramid(grey, height_px):
        if level.size <= _DIRECTION_PIXELS:
            votes += _direction_votes(level) * shrink
    votes = np.convolve(np.tile(votes, 3), [1, 3, 4, 3, 1], "same")[_BINS:-_BINS]
    degrees = (np.arange(_BINS) * 180 / _BINS + 90) % 180 - 90
    peaks = np.flatnonzero((votes > np.roll(votes, 1)) & (votes >= np.roll(votes, -1)) & (votes > 0.4 * votes.max()))
    # Small tilts need no turning, which for a large picture is dear.
    level_within = 3 if grey.size <= _DIRECTION_PIXELS else 7
    chosen: list[float] = []
    for angle in degrees[peaks[np.argsort(-votes[peaks])]].tolist():
        if len(chosen) < 2 and all(abs((angle - other + 90) % 180 - 90) > 25 for other in chosen):
            chosen.append(0.0 if abs(angle) <= level_within else angle)
    if not chosen or (votes[0] > 0.05 * votes.max() and min(map(abs, chosen)) > 12):
        chosen.append(0.0)
    return [math.radians(angle) for angle in chosen]


def _lines_along(grey: np.ndarray, angle: float, height_px: float | None, displays: bool) -> tuple[float, list[Ridge]]:
    """Find the lines that run near one direction, and how much evidence of text they hold."""
    rows, columns = grey.shape
    cos, sin = math.cos(angle), math.sin(angle)
    size = (round(columns * abs(cos) + rows * abs(sin)), round(columns * abs(sin) + rows * abs(cos)))
    if angle and (size[0] * size[1] > max(4 * grey.size, _DIRECTION_PIXELS) or max(*size, rows, columns) > _MAX_SIDE):
        return 0.0, []
    turn = np.array([[cos, -sin], [sin, cos]])
    back = np.column_stack([turn, (np.array([columns, rows]) - 1 - turn @ (np.array(size) - 1)) / 2])
    if angle:
        grey = cv2.warpAffine(
            grey, back, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REPLICATE
        )
    pieces = [
        piece for run in strongest_runs(_crests(grey, height_px, displays), grey.shape) for piece in measure_pieces(run)
    ]
    evidence = sum(piece.strength**2 * max(piece.length_px - piece.height_px, 0) for piece in pieces)
    ridges = to_ridges(pieces)
    if angle:  # the corners of the turned picture are smears of its border
        ridges = [ridge.transformed(back) for ridge in ridges]
        ridges = [ridge for ridge in ridges if 0 <= ridge.centre[0] < columns and 0 <= ridge.centre[1] < rows]
    return evidence * (1.0 if angle else 1.15), ridges


def _with_ground(grey: np.ndarray, margin: int) -> np.ndarray:
    """Give the picture in a margin of its own background."""
    step = max(1, len(grey) // 8)
    ground = cv2.resize(cv2.medianBlur(np.ascontiguousarray(grey[::step, ::step]), 9), grey.shape[::-1])
    framed = cv2.copyMakeBorder(ground, margin, margin, margin, margin, cv2.BORDER_REPLICATE)
    # Without the picture's grain, the margin would make that grain stand out as a line.
    sigma = np.median(cv2.absdiff(grey[::step, 1:], grey[::step, :-1]))
    grain = np.tile(
        (sigma * np.random.default_rng(0).standard_normal((61, 61))).astype(np.int16), np.array(framed.shape) // 61 + 1
    )
    framed = cv2.add(framed, grain[: len(framed), : framed.shape[1]], dtype=cv2.CV_8U)
    framed[margin:-margin, margin:-margin] = grey
    return framed


def find_lines(grey: np.ndarray, height_px: float | None = None, *, displays: bool = False) -> list[Ridge]:
    """Find the text lines of a grey uint8 picture, of either polarity, each pointing rightwards.

    Lines are found within about 25 degrees of the picture's main direction. `height_px`, the expected height of
    capitals, limits the search to three or four scales. With `displays`, faint digits in a dark window are sought too.
    """
    rows, columns = grey.shape
    # A picture cropped to one line has no ground for its ridge to stand out from, so it is given some.
    margin = rows // 2 if 8 <= rows < columns * (0.6 if displays else 0.3) and rows < _CROP_ROWS else 0
    if margin:
        grey = _with_ground(grey, margin)
    angles = line_directions(grey, height_px)
    if (displays or margin) and 0.0 not in angles:
        angles.append(0.0)
    looks = []
    for angle in angles:
        evidence, ridges = _lines_along(grey, angle, height_px, displays)
        # The bars of one large digit look like a line of text that runs downwards.
        looks.append((evidence * (0.3 if (displays or margin) and abs(angle) > 1 else 1), ridges))
    ridges = max(looks, key=lambda look: look[0])[1]
    if not margin:
        return ridges
    back = np.array([[1, 0, -margin], [0, 1, -margin]])
    return [ridge.transformed(back) for ridge in ridges if 0 <= ridge.centre[1] - margin < rows]
