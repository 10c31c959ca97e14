"""Paper segmentation: the smooth regions that the text lies on, out to the first sharp edge.

Taking desk for paper only leaves some desk in the scan, while the opposite loses print, so uncertain regions count as
paper. Lengths are in pixels of the masks. Colours are on a logarithmic scale, where 10% in brightness is a step of 8.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.apps.scan.masks import as_mask, disc, enclosing_quad, grow, shrink, without_holes
from edge_ocr.apps.scan.photo import Photo, as_complex, as_pairs, sample
from edge_ocr.enhance.colour import luma

MASK_SIDE_PX = 480
LOG_TONES = np.rint(255 * np.log1p(np.arange(256) / 16) / np.log1p(255 / 16)).astype(np.uint8)
SAME_COLOUR_STEP = 16  # neighbouring regions that differ by less are one paper, with a fold or a shadow's edge in it
_CANNY_THRESHOLDS = 14, 36
_MAX_EDGE_GAP_PX = 40  # an edge that fades for this long still parts two regions
_INK_STEP = 10
_MAX_SHADOW_STEP = 90
_BORDER_REACH_PX = 17  # the width of the band in which two regions' colours are compared
_MIN_BORDER_PX = 10
_MIN_FOLD_PX, _MIN_FOLD_DEPTH_PX = 48, 8  # the length and depth of a blank region that counts as more paper
_MIN_TEXT_SHARE = 0.04  # a region with this share of the text belongs to the page, wherever it lies
_MIN_INK_SHARE = 0.15  # used instead when no text was read; it is higher, as a desk's grain looks like ink
_RIM_PX = 6
_MIN_CROSSING_LINES = 2
# A picture runs off the paper where both of its side edges go on for this long, with this step across them.
_MIN_BLEED_PX, _BLEED_STEP, _MIN_BLEED_SUPPORT = 16, 20, 0.85


@dataclass(frozen=True, slots=True, eq=False)
class Segmentation:
    """Where the paper is in a photo, as pictures of `zoom` times the photo's size. The masks are 0 or 255.

    Attributes
    ----------
    background : (h, w, 3) uint8 array
        The BGR photo without its letters. It is inverted if `light_text` is set.
    bare : (h, w) uint8 array
        Where the background shows the paper itself.
    whole : (h, w) uint8 array
        The paper with all that is printed on it.
    text : (h, w) uint8 array
        The lines of text, or `strokes` if the photo has not been read.
    strokes : (h, w) uint8 array
        All that is thin and darker than the background.
    """

    zoom: float
    background: np.ndarray
    bare: np.ndarray
    whole: np.ndarray
    text: np.ndarray
    strokes: np.ndarray
    light_text: bool

    def to_mask(self, points_px: np.ndarray) -> np.ndarray:
        """Map pixels of the photo to those of the masks."""
        return (points_px + (0.5 + 0.5j)) * self.zoom - (0.5 + 0.5j)

    def to_photo(self, points: np.ndarray) -> np.ndarray:
        """Map pixels of the masks to those of the photo."""
        return (points + (0.5 + 0.5j)) / self.zoom - (0.5 + 0.5j)


def _text_mask(photo: Photo, zoom: float, shape: tuple[int, ...]) -> np.ndarray:
    mask = np.zeros(shape[:2], np.uint8)
    for found in filter(photo.is_horizontal, photo.lines):
        cv2.fillPoly(mask, [np.rint(np.array(found.ridge.polygon()) * zoom).astype(np.int32)], 255)
    return mask


def _has_light_text(photo: Photo) -> bool:
    """Say whether the letters are lighter than their ground. Ink is the rarer tone, so the mean leans towards it."""
    votes = 0.0
    for found in sorted(photo.lines, key=lambda found: -found.legible_characters)[:20]:
        points, normals = found.ridge.at(np.linspace(0, found.ridge.length_px, 150))
        across = np.linspace(-0.9, 0.9, 9)[:, None, None] * found.ridge.height_px
        tones = luma(sample(photo.pixels, as_complex(points + across * normals)))
        votes += found.legible_characters * np.sign(tones.mean() - np.median(tones))
    return votes > 0


def _without_letters(small: np.ndarray, letter_px: float) -> np.ndarray:
    size = int(np.clip(1.6 * letter_px, 7, 41))
    # The padding widens a sliver of desk at the photo's border, so that it is not removed like a stroke of ink.
    padded = cv2.copyMakeBorder(small, size, size, size, size, cv2.BORDER_REPLICATE)
    return cv2.medianBlur(cv2.morphologyEx(padded, cv2.MORPH_CLOSE, disc(size)), 5)[size:-size, size:-size].copy()


def _regions(tones: np.ndarray) -> np.ndarray:
    """Label the regions between edges from 1, and the edges 0. Regions joined only by a narrow neck are two."""
    edges = cv2.Canny(cv2.GaussianBlur(tones, (0, 0), 0.8), *_CANNY_THRESHOLDS, L2gradient=True)
    smooth = cv2.bitwise_not(grow(edges, 5))
    radius = _MAX_EDGE_GAP_PX / 2
    cores = cv2.distanceTransform(smooth, cv2.DIST_L2, 3) > radius
    distance, core_labels = cv2.distanceTransformWithLabels(as_mask(~cores), cv2.DIST_L2, 3)
    nearest = np.asarray(core_labels, np.int32)
    smooth_labels = cv2.connectedComponents(smooth, connectivity=4)[1]
    if not cores.any():
        return smooth_labels
    # A core grows back as far as the corner of a sheet, but never over an edge.
    home = np.zeros(nearest.max() + 1, np.int32)
    home[nearest[cores]] = smooth_labels[cores]
    grown = (distance < 1.5 * radius) & (home.take(nearest) == smooth_labels)
    count, rest = cv2.connectedComponents(smooth & as_mask(~grown), connectivity=4)
    return np.where(grown, nearest + count - 1, rest)


def _neighbours(labels: np.ndarray, tones: np.ndarray, mask: np.ndarray) -> dict[int, tuple[int, float]]:
    """Map each region beside `mask` to the length of their border, and the step in colour across it."""
    window = (_BORDER_REACH_PX,) * 2
    near = cv2.blur(mask, window).ravel()
    beside = np.flatnonzero((near > 5) & (mask.ravel() == 0) & (labels.ravel() > 0))
    means = cv2.boxFilter(cv2.bitwise_and(tones, tones, mask=mask), cv2.CV_32F, window).reshape(-1, 3)[beside]
    own = means * 255 / cv2.boxFilter(mask, cv2.CV_32F, window).reshape(-1, 1)[beside]
    steps, names = np.abs(tones.reshape(-1, 3)[beside] - own).max(axis=1), labels.ravel()[beside]
    counts, steps = np.bincount(names), steps[np.lexsort((steps, names))]
    upper_quartiles = np.cumsum(counts) - 1 - counts // 4
    lengths = counts // 3  # the band is about three pixels wide beyond the edge
    return {
        int(name): (int(lengths[name]), float(steps[upper_quartiles[name]]))
        for name in np.flatnonzero(lengths > _MIN_BORDER_PX)
    }


def _mask_of(labels: np.ndarray, names: list[int]) -> np.ndarray:
    table = np.zeros(labels.max() + 1, np.uint8)
    table[names] = 255
    return table.take(labels)


def _paper_regions(labels: np.ndarray, tones: np.ndarray, texts: np.ndarray) -> tuple[list[int], list[int]]:
    """Return the regions of bare paper, and those of another colour that carry text. `texts` is each one's amount."""
    sizes = np.bincount(labels.ravel())
    sizes[0] = 0
    if not texts.any():  # with no text to go by, the paper is the lightest of the large regions
        light = np.bincount(labels.ravel(), tones[..., 1].ravel()) / np.maximum(sizes, 1)
        return [int(np.where(sizes >= min(0.15 * labels.size, sizes.max()), light, 0).argmax())], []
    bare = [int(texts.argmax())]
    panels: list[int] = []
    for _ in range(4):
        known = len(bare)
        for name, (border_px, step) in _neighbours(labels, tones, _mask_of(labels, bare)).items():
            is_fold = border_px > _MIN_FOLD_PX and sizes[name] > _MIN_FOLD_DEPTH_PX * border_px
            if step < SAME_COLOUR_STEP and (is_fold or texts[name] or step < SAME_COLOUR_STEP / 2):
                bare.append(name)
        if len(bare) == known:
            break
    for _ in range(3 * bool(np.delete(texts, bare).any())):
        beside = _neighbours(labels, tones, _mask_of(labels, bare + panels))
        panels += [name for name, (border_px, _) in beside.items() if texts[name] and 4 * border_px**2 > sizes[name]]
    far = [int(name) for name in np.flatnonzero(texts > _MIN_TEXT_SHARE * texts.sum()) if name not in bare + panels]
    return bare, panels + far


def _touching_lines(text: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """Return the lines of text that touch the paper. Large letters at its rim would otherwise be left out of it."""
    labels = cv2.connectedComponents(text)[1]
    return _mask_of(labels, (np.flatnonzero(np.bincount(labels[paper > 0])[1:]) + 1).tolist())


def _is_shadow(step: np.ndarray) -> bool:
    """Say whether a step in colour is about the same in blue, green and red, and no deeper than a shadow."""
    return bool(np.ptp(step) < SAME_COLOUR_STEP and step.min() > -_MAX_SHADOW_STEP)


def _cuts_through_text(photo: Photo, zoom: float, region: np.ndarray, bare: np.ndarray) -> bool:
    """Say whether lines run from the bare paper into a region, as they do into a stain but not a printed panel."""
    crossing = 0
    for found in photo.lines:
        points = as_complex(found.ridge.at(np.linspace(0, found.ridge.length_px, 32))[0]) * zoom
        two_letters = 2 * found.ridge.height_px / found.ridge.length_px
        crossing += all((sample(mask, points) > 0).mean() > two_letters for mask in (region, bare))
    return crossing >= _MIN_CROSSING_LINES


def _bleed_px(tones: np.ndarray, starts: np.ndarray, directions: np.ndarray) -> int:
    """Measure how far both side edges of the paper go on from two neighbouring corners."""
    rails = starts[:, None] + directions[:, None] * np.arange(MASK_SIDE_PX)
    across = 1j * directions[:, None] * _RIM_PX
    steps = np.abs(sample(tones, rails + across).astype(int) - sample(tones, rails - across)).max(axis=2)
    seen = (rails.real >= 0) & (rails.real < tones.shape[1]) & (rails.imag >= 0) & (rails.imag < len(tones))
    gain = np.cumsum(((steps > _BLEED_STEP) & seen).all(axis=0) - _MIN_BLEED_SUPPORT)
    return int(gain.argmax()) if gain.max() > 0 and gain.argmax() > _MIN_BLEED_PX else 0


def _with_bleeds(whole: np.ndarray, tones: np.ndarray) -> np.ndarray:
    """Add the pictures and bands that run off three sides of the paper, and would otherwise pass for desk."""
    if (quad := enclosing_quad(whole)) is None:
        return whole
    for turn in range(4):
        corners = np.roll(quad, turn)
        directions = corners[:2] - corners[:1:-1]
        directions /= np.abs(directions)
        if length_px := _bleed_px(tones, corners[:2], directions):
            band = np.concatenate([corners[:2] - _RIM_PX * directions, (corners[:2] + length_px * directions)[::-1]])
            cv2.fillConvexPoly(whole, np.rint(as_pairs(band)).astype(np.int32), 255)
    return whole


def _small(photo: Photo, zoom: float) -> np.ndarray:
    small, size = photo.pixels, [max(8, round(side * zoom)) for side in photo.pixels.shape[1::-1]]
    while small.shape[1] >= 2 * size[0] and len(small) >= 2 * size[1]:  # halving is far quicker than other factors
        small = cv2.resize(small, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    small = cv2.resize(small, size)
    return small if small.ndim == 3 else cv2.cvtColor(small, cv2.COLOR_GRAY2BGR)


def segment_paper(photo: Photo) -> Segmentation:
    """Find the paper in a photo. Without lines of text, the strokes of ink stand in for them."""
    zoom, light_text = MASK_SIDE_PX / photo.long_px, _has_light_text(photo)
    small = cv2.bitwise_not(_small(photo, zoom)) if light_text else _small(photo, zoom)
    background = _without_letters(small, photo.letter_px * zoom)
    tones = cv2.LUT(background, LOG_TONES)
    labels = _regions(tones)
    strokes = as_mask(cv2.subtract(luma(tones), cv2.LUT(luma(small), LOG_TONES)) > _INK_STEP)
    text = _text_mask(photo, zoom, background.shape) if photo.lines else strokes
    # Ink on a light ground counts for more.
    texts = np.bincount(labels[text > 0], background[text > 0, 1].astype(float) ** 2, labels.max() + 1)
    texts[0] = 0
    if not photo.lines:
        texts[texts < min(_MIN_INK_SHARE * texts.sum(), texts.max())] = 0
    bare_names, panel_names = _paper_regions(labels, tones, texts)
    bare = _mask_of(labels, bare_names)
    whole: np.ndarray = cv2.morphologyEx(grow(_mask_of(labels, bare_names + panel_names), 5), cv2.MORPH_CLOSE, disc(7))
    whole = without_holes(whole | _touching_lines(text, whole) if photo.lines else whole)
    # A panel that the paper does not surround is most often paper under a hard shadow or a stain.
    rim = whole & ~shrink(whole, 2 * _RIM_PX)
    for name in panel_names:
        region = as_mask(labels == name)
        step = np.subtract(cv2.mean(tones, region), cv2.mean(tones, bare))[:3]
        if (rim & region).any() and (_is_shadow(step) or _cuts_through_text(photo, zoom, region, bare)):
            bare |= region
    # The edges between two regions of bare paper are creases, and are evened out with them.
    bare = cv2.morphologyEx(bare, cv2.MORPH_CLOSE, disc(9)) & (bare | as_mask(labels == 0))
    return Segmentation(zoom, background, bare, _with_bleeds(whole, tones), text, strokes, light_text)
