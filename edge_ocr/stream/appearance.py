"""Compare a line's pixels with its template, the small patch that was kept when it was last read."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.geometry import box_around, ends_of, shifted, straight, window

# Capitals are this high in a patch: enough for a decimal point to show.
_CAPITAL_PX = 12
# A patch is this many heights tall, and reaches this far past each end, where a longer text would show.
_TALL, _MARGIN = 1.34, 1.0
_MAX_COLUMNS = 1200
# How far from its expected place a line is looked for, along and across it, in pixels of a half-size patch.
_REACH = (10, 6)
# Light and glare are taken to be even over this many patch pixels.
_LIGHT_PX = 9
# The ink's contrast is at most this many deviations of a patch. What exceeds it is a speck or a glint.
_CONTRAST = 4.5
# An edge may differ by this share of its slope, which forgives blur and a slip of part of a pixel.
_SLOPE_SHARE = 0.3
# A line whose grey levels deviate by less than this is read mostly from noise.
_FAINT_DEVIATION = 2.5
# Below this difference a line shows nothing new, and would read as it did.
SAME_DIFFERENCE = 0.05
# Below this one it kept still. Higher settles half-drawn values.
_STEADY_DIFFERENCE = 0.14
# Above this one its letters changed: at rest, and while it moves. Lower takes glare for new text; higher makes a change
# of one stroke wait.
CHANGED_DIFFERENCE, _MOVING_DIFFERENCE = 0.2, 0.3
# If a line's pixels differ but its text proves unchanged, its limit is raised to a multiple of that difference.
_TOLERANCE_FACTOR, _GREATEST_TOLERANCE = 1.4, 0.7
_LOST_CORRELATION = 0.45  # below this, a patch shows something else
FITTING_CORRELATION = 0.67  # below this, a patch's position is uncertain, so its ridge is detected again
# A deviation in grey levels below which a patch is all noise.
_NOISE = 1.0
# Ground that differs from the line's own by more than this share of the ink's contrast is something else.
_GROUND_SHARE = 0.06
# A column holds ink if it has this share of the greatest contrast.
_INK_SHARE = 0.45
_AROUND = np.ones((3, 3), np.uint8)


@dataclass(frozen=True, slots=True, eq=False)
class Template:
    """A line's patch as float32 with the light removed, its slopes, and the patch at half size.

    `tolerance` is the difference above which the line counts as changed.
    """

    pixels: np.ndarray
    slopes: np.ndarray
    half: np.ndarray
    tolerance: float


@dataclass(frozen=True, slots=True)
class Comparison:
    """How a place in the frame compares with a template.

    `shift` is how far from that place the line was found, in frame pixels. `difference` is the largest local
    difference as a share of the ink's contrast. `ends_changed` says that one above `tolerance` lies past an end.
    """

    correlation: float = 1.0
    difference: float = 0.0
    shift: complex = 0j
    tolerance: float = CHANGED_DIFFERENCE
    ends_changed: bool = False

    @property
    def lost(self) -> bool:
        return self.correlation < _LOST_CORRELATION

    @property
    def changed(self) -> bool:
        return self.lost or self.difference > self.tolerance

    @property
    def steady(self) -> bool:
        return not self.lost and self.difference < _STEADY_DIFFERENCE

    @property
    def outgrown(self) -> bool:
        """Whether the line's ridge no longer fits it."""
        return self.ends_changed or self.correlation < FITTING_CORRELATION


def _patch_size(ridge: Ridge) -> tuple[int, int]:
    """Choose even (columns, rows) that hold the line."""
    columns = (ridge.length_px / ridge.height_px + 2 * _MARGIN) * _CAPITAL_PX
    return 2 * round(min(columns, _MAX_COLUMNS) / 2), 2 * round(_TALL * _CAPITAL_PX / 2)


def _axes(ridge: Ridge, columns: int) -> tuple[complex, complex]:
    """Return the steps in the frame from one column of a patch to the next, and from one row to the next."""
    start, end = ends_of(ridge)
    direction = (end - start) / abs(end - start)
    along = (end - start + 2 * _MARGIN * ridge.height_px * direction) / columns
    return along, 1j * direction * ridge.height_px / _CAPITAL_PX


def _cut(frame: StreamFrame, ridge: Ridge, size: tuple[int, int], pad: tuple[int, int] = (0, 0)) -> np.ndarray:
    """Cut a straight, level uint8 patch of `size` along a line, with `pad` more pixels on each side."""
    along, across = _axes(ridge, size[0])
    columns, rows = size[0] + 2 * pad[0], size[1] + 2 * pad[1]
    depth = max(0, math.ceil(math.log2(abs(across) / 1.5)))
    if len(ridge.points) > 2:
        step_px = (ridge.length_px + 2 * _MARGIN * ridge.height_px) / size[0]
        points, normals = ridge.course(ridge.length_px / 2 + step_px * (np.arange(columns) - (columns - 1) / 2))
        down_px = abs(across) * (np.arange(rows, dtype=np.float32)[:, None] - (rows - 1) / 2)
        points, normals = (points + 0.5 + 0.5j) / (1 << depth) - (0.5 + 0.5j), normals / (1 << depth)
        places = points.astype(np.complex64) + down_px * normals.astype(np.complex64)
        grid = places.view(np.float32).reshape(rows, columns, 2)
        return cv2.remap(frame.level(depth), grid, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
    corner = sum(ends_of(ridge)) / 2 - along * (columns - 1) / 2 - across * (rows - 1) / 2
    corner -= (1 + 1j) * ((1 << depth) - 1) / 2
    matrix = np.array([[along.real, across.real, corner.real], [along.imag, across.imag, corner.imag]]) / (1 << depth)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(frame.level(depth), matrix, (columns, rows), flags=flags, borderMode=cv2.BORDER_REPLICATE)


def _halved(patch: np.ndarray) -> np.ndarray:
    return cv2.resize(patch, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def _level(patch: np.ndarray) -> np.ndarray:
    """Smooth a patch, remove its light and scale it to unit deviation."""
    smooth: np.ndarray = cv2.GaussianBlur(patch.astype(np.float32), (3, 3), 0)
    smooth -= cv2.blur(smooth, (_LIGHT_PX, _LIGHT_PX), borderType=cv2.BORDER_REPLICATE)
    smooth *= 1 / max(cv2.norm(smooth) / math.sqrt(smooth.size), _NOISE)
    return smooth


def make_template(frame: StreamFrame, ridge: Ridge, harmless: float = 0.0, *, moving: bool = False) -> Template:
    """Keep a line's patch. `harmless` is a difference that has been seen to leave its text as it was."""
    patch = _cut(frame, ridge, _patch_size(ridge))
    pixels = _level(patch)
    tolerance = min(_TOLERANCE_FACTOR * harmless, _GREATEST_TOLERANCE)
    least = _MOVING_DIFFERENCE if moving else CHANGED_DIFFERENCE
    slopes = cv2.morphologyEx(pixels, cv2.MORPH_GRADIENT, _AROUND)
    return Template(pixels, slopes, _halved(patch), max(tolerance, least))


def compare_at(frame: StreamFrame, ridge: Ridge, template: Template, shift: complex = 0j) -> Comparison:
    """Compare a template with one place in the frame, and no other."""
    known = template.pixels
    pixels = _level(_cut(frame, shifted(ridge, shift), known.shape[::-1]))
    correlation = float(np.vdot(known, pixels)) / known.size
    slope = cv2.min(template.slopes, cv2.morphologyEx(pixels, cv2.MORPH_GRADIENT, _AROUND))
    excess = cv2.scaleAdd(slope, -_SLOPE_SHARE, cv2.absdiff(known, pixels))
    low, high = cv2.minMaxLoc(known)[:2]
    excess, contrast = cv2.blur(excess, (2, 2)), min(max(high - low, 1.0), _CONTRAST)
    difference, margin = cv2.minMaxLoc(excess)[1] / contrast, round(_MARGIN * _CAPITAL_PX)
    ends_changed = difference > template.tolerance and any(
        cv2.minMaxLoc(end)[1] / contrast > template.tolerance for end in (excess[:, :margin], excess[:, -margin:])
    )
    return Comparison(correlation, difference, shift, template.tolerance, ends_changed)


def _peak(scores: np.ndarray, at: int) -> float:
    """Refine the place of a maximum by the parabola through it and its neighbours."""
    if not 0 < at < len(scores) - 1:
        return at
    before, top, after = scores[at - 1 : at + 2].tolist()
    return at + (after - before) / max(2 * (2 * top - before - after), 1e-6)


def compare(frame: StreamFrame, ridge: Ridge, template: Template, *, at_rest: bool = False) -> Comparison:
    """Look for a template around the place where its line is expected. A line `at_rest` is tried there first."""
    here = compare_at(frame, ridge, template) if at_rest else None
    if here and here.difference < _STEADY_DIFFERENCE / 2:
        return here
    size = template.pixels.shape[::-1]
    around = _halved(_cut(frame, ridge, size, (2 * _REACH[0], 2 * _REACH[1])))
    scores = cv2.matchTemplate(around, template.half, cv2.TM_CCOEFF_NORMED)
    x, y = cv2.minMaxLoc(scores)[3]
    along, across = _axes(ridge, size[0])
    shift = 2 * (along * (_peak(scores[y], x) - _REACH[0]) + across * (_peak(scores[:, x], y) - _REACH[1]))
    there = compare_at(frame, ridge, template, shift)
    if here is None:
        return compare_at(frame, ridge, template) if there.lost else there
    # New letters may fit the old ones a little better somewhere else. A line at rest needs a good reason to move.
    return there if there.correlation > max(here.correlation + 0.003, FITTING_CORRELATION) else here


def blank_heights(frame: StreamFrame, point: complex, step: complex) -> float:
    """Measure, in heights, the bare ground from `point` back to a line's last ink.

    `step` is one height long, and leads out of the line towards the point.
    """
    # A patch reaches a margin past its ridge, so this one ends at the point.
    ridge = straight(point - 2 * _MARGIN * step, point - _MARGIN * step, abs(step), 1.0)
    patch = cv2.blur(_cut(frame, ridge, _patch_size(ridge)), (2, 2))
    contrasts = np.ptp(patch, axis=0)
    return int(np.argmax(contrasts[::-1] >= _INK_SHARE * contrasts.max())) / _CAPITAL_PX


def is_faint(frame: StreamFrame, ridge: Ridge) -> bool:
    """Tell whether a line hardly stands out from its ground, in any colour."""
    left, top, right, bottom = window(box_around(ridge, ridge.height_px / 2), frame.size)
    for picture in (frame.level(0), frame.pixels):
        patch = picture[top:bottom, left:right]
        if patch.size and cv2.meanStdDev(patch)[1].max() >= _FAINT_DEVIATION:
            return False
    return True


def _ground(patch: np.ndarray, dark_ink: bool) -> np.ndarray:
    """Return each column's ground: the level farthest from the ink's, in it or beside it."""
    spread = (cv2.dilate if dark_ink else cv2.erode)(patch, _AROUND)
    return (spread.max(axis=0) if dark_ink else spread.min(axis=0)).astype(np.float32) + 1


def is_covered(frame: StreamFrame, ridge: Ridge, template: Template) -> bool:
    """Tell whether the ground of some part of a line has changed. New or erased letters leave it as it was."""
    dark_ink = bool(np.median(template.half[[0, -1]]) > template.half.mean())
    # With a further row above and below, no stroke fills a column even if the ridge is a little low.
    patch = _halved(_cut(frame, ridge, template.pixels.shape[::-1], (0, 2)))
    old, new = _ground(template.half, dark_ink), _ground(patch, dark_ink)
    contrast, margin = max(float(np.ptp(template.half)), 1.0), round(_MARGIN * _CAPITAL_PX / 2)
    # A bold stroke can fill a column of the template, whose true ground is then that of the columns around it.
    around = (cv2.dilate if dark_ink else cv2.erode)(old[None], np.ones((1, _CAPITAL_PX + 1), np.uint8))[0]
    # The end that is still in view gives the exposure.
    for end in (np.s_[margin : 3 * margin], np.s_[-3 * margin : -margin]):
        exposed = np.median(old[end] / new[end]) * new
        change = np.minimum(np.abs(exposed - old), np.abs(exposed - around))[margin:-margin]
        if np.count_nonzero(change > _GROUND_SHARE * contrast) < max(3, 0.02 * len(change)):
            return False
    return True
