"""Where the paper is: the smooth area that the text lies on, out to the first sharp edge.

An edge that is missed only leaves some desk in the scan, so every doubt is settled towards more paper.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.apps.scan.view import View, as_complex

_SIDE_PX = 480
# Canny's thresholds, on a logarithmic scale where a step of a tenth in brightness answers with about 20.
_FAINT_EDGE, _CLEAR_EDGE = 14, 36
_LOG = np.rint(255 * np.log1p(np.arange(256) / 16) / np.log1p(255 / 16)).astype(np.uint8)
# Neighbouring areas whose colours differ by less, on that scale, are one paper with a fold or a shadow's edge in it.
_SAME_PAPER = 16


@dataclass(frozen=True, slots=True, eq=False)
class Paper:
    """Small pictures, `zoom` times the photo's size. The masks are 0 or 255.

    `ground` is the BGR photo without its letters, `bare` marks where that shows the paper itself, and `whole` adds
    all that is printed on it, such as `text`. With `dark`, the letters are the lighter, and `ground` is inverted.
    """

    zoom: float
    ground: np.ndarray
    bare: np.ndarray
    whole: np.ndarray
    text: np.ndarray
    dark: bool

    def small(self, points_px: np.ndarray) -> np.ndarray:
        return (points_px + (0.5 + 0.5j)) * self.zoom - (0.5 + 0.5j)

    def large(self, points: np.ndarray) -> np.ndarray:
        return (points + (0.5 + 0.5j)) / self.zoom - (0.5 + 0.5j)


def disc(size: float) -> np.ndarray:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (int(size) | 1,) * 2)


def hull_of(mask: np.ndarray) -> np.ndarray:
    hull = np.zeros_like(mask)
    if (points := cv2.findNonZero(mask)) is not None:
        cv2.fillConvexPoly(hull, cv2.convexHull(points), 255)
    return hull


def _filled(mask: np.ndarray) -> np.ndarray:
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return cv2.drawContours(np.zeros_like(mask), outlines, -1, 255, cv2.FILLED)


def _text_mask(view: View, zoom: float, shape: tuple[int, ...]) -> np.ndarray:
    mask = np.zeros(shape[:2], np.uint8)
    for found in filter(view.runs_level, view.lines):
        cv2.fillPoly(mask, [np.rint(np.array(found.ridge.polygon()) * zoom).astype(np.int32)], 255)
    return mask


def _has_light_letters(view: View) -> bool:
    """Ink is the rarer of a line's two tones, so it pulls the mean away from the median."""
    pull = 0.0
    for found in sorted(view.lines, key=lambda found: -found.letters)[:20]:
        points, normals = found.ridge.at(np.linspace(0, found.ridge.length_px, 150))
        across = np.linspace(-0.9, 0.9, 9)[:, None, None] * found.ridge.height_px
        spots = (points + across * normals).astype(np.float32)
        tones = cv2.remap(view.pixels, spots, None, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
        tones = tones if tones.ndim == 2 else tones.mean(axis=2)
        pull += found.letters * np.sign(tones.mean() - np.median(tones))
    return pull > 0


def _without_letters(small: np.ndarray, letter_px: float) -> np.ndarray:
    size = int(np.clip(1.6 * letter_px, 7, 41))
    # Drawn outwards, a sliver of desk at the photo's rim is too wide to be taken for a stroke.
    padded = cv2.copyMakeBorder(small, size, size, size, size, cv2.BORDER_REPLICATE)
    return cv2.medianBlur(cv2.morphologyEx(padded, cv2.MORPH_CLOSE, disc(size)), 5)[size:-size, size:-size].copy()


def _areas(tones: np.ndarray) -> np.ndarray:
    """Labels from 1 for the areas between edges, and 0 on the edges."""
    edges = cv2.Canny(cv2.GaussianBlur(tones, (0, 0), 0.8), _FAINT_EDGE, _CLEAR_EDGE, L2gradient=True)
    return cv2.connectedComponents(cv2.bitwise_not(cv2.dilate(edges, disc(5))), connectivity=4)[1]


def _neighbours(labels: np.ndarray, tones: np.ndarray, mask: np.ndarray) -> dict[int, tuple[int, float]]:
    """For each area beside `mask`: the length of their border, and the step in colour across it."""
    inside = (mask > 0).astype(np.float32)
    near = cv2.blur(inside, (17, 17))
    beside = (near > 0.02) & (mask == 0) & (labels > 0)
    own = cv2.blur(tones * inside[..., None], (17, 17))[beside] / near[beside][:, None]
    steps, names = np.abs(tones[beside] - own).max(axis=1), labels[beside]
    counts = np.bincount(names)
    return {int(n): (int(counts[n]) // 3, float(np.median(steps[names == n]))) for n in np.flatnonzero(counts > 30)}


def _paper_areas(labels: np.ndarray, tones: np.ndarray, text: np.ndarray) -> tuple[list[int], list[int]]:
    """The areas of bare paper, and those of printed panels that carry text at its rim."""
    sizes = np.bincount(labels.ravel())
    texts = np.bincount(labels[text > 0], minlength=len(sizes)).astype(float)
    sizes[0] = texts[0] = 0
    if not texts.any():  # the largest light area, then
        light = np.bincount(labels.ravel(), tones[..., 1].ravel()) / np.maximum(sizes, 1)
        return [int(np.where(sizes >= min(0.15 * labels.size, sizes.max()), light, 0).argmax())], []
    bare = [int(texts.argmax())]
    panels: list[int] = []
    for _ in range(3):
        known = np.isin(labels, bare + panels).astype(np.uint8)
        for name, (border_px, step) in _neighbours(labels, tones, known).items():
            if step < _SAME_PAPER and border_px > 0.1 * _SIDE_PX and sizes[name] > 8 * border_px:
                bare.append(name)
            elif texts[name] and border_px > 0.5 * sizes[name] ** 0.5:
                panels.append(name)
    far = [int(name) for name in np.flatnonzero(texts > 0.04 * texts.sum()) if name not in bare + panels]
    return bare, panels + far


def _mask_of(labels: np.ndarray, names: list[int]) -> np.ndarray:
    return np.isin(labels, names).astype(np.uint8) * np.uint8(255)


def find_paper(view: View) -> Paper:
    zoom = _SIDE_PX / view.long_px
    size = [max(8, round(side * zoom)) for side in view.pixels.shape[1::-1]]
    small = cv2.resize(view.pixels, size, interpolation=cv2.INTER_AREA)
    small = small if small.ndim == 3 else cv2.cvtColor(small, cv2.COLOR_GRAY2BGR)
    dark = _has_light_letters(view)
    ground = _without_letters(cv2.bitwise_not(small) if dark else small, view.letter_px * zoom)
    tones, text = cv2.LUT(ground, _LOG), _text_mask(view, zoom, ground.shape)
    labels = _areas(tones)
    bare_names, panel_names = _paper_areas(labels, tones, text)
    bare = _mask_of(labels, bare_names)
    whole = cv2.dilate(_mask_of(labels, bare_names + panel_names), disc(5))
    whole = cv2.morphologyEx(whole, cv2.MORPH_CLOSE, disc(7))
    whole = _filled(cv2.bitwise_or(whole, _attached(text, whole)))
    # A panel that the paper does not surround is most often paper in a hard shadow.
    rim = cv2.subtract(whole, cv2.erode(whole, disc(13), borderValue=(0,)))
    for name in panel_names:
        area = labels == name
        if rim[area].any() and _is_shadow(tones[area].mean(axis=0) - cv2.mean(tones, bare)[:3]):
            bare[area] = 255
    return Paper(zoom, ground, bare, whole, text, dark)


def _attached(text: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """The lines of text that touch the paper. Large letters have edges of their own, and may stand at its rim."""
    labels = cv2.connectedComponents(text)[1]
    return _mask_of(labels, [name for name in np.unique(labels[paper > 0]).tolist() if name])


def _is_shadow(step: np.ndarray) -> bool:
    return bool(np.ptp(step) < _SAME_PAPER and step.min() > -90)


def outline_of(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points round a mask, as x + iy, and their outward normals, which are 0 where the photo ends and not the paper."""
    height, width = mask.shape
    outlines = [as_complex(line[:, 0]) for line in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]]
    points = np.concatenate(outlines)
    normals = np.concatenate([1j * (np.roll(line, -4) - np.roll(line, 4)) for line in outlines])
    inside = (points.real > 0) & (points.real < width - 1) & (points.imag > 0) & (points.imag < height - 1)
    return points, inside * normals / np.maximum(np.abs(normals), 1e-9)
