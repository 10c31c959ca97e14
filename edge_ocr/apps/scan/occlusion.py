"""Find the desk and the fingers that show within a page's outline.

Colour alone cannot tell a finger from a portrait, or the desk from a printed band. But print ends where the paper ends,
and a finger or the desk goes on beyond it. So a patch is wiped only if the photo shows it continuing outside the page.
"""

import cv2
import numpy as np

from edge_ocr.apps.scan.masks import as_mask, components, disc, grow, hull_of, is_rectangle, share_of, shrink
from edge_ocr.apps.scan.segmentation import LOG_TONES, SAME_COLOUR_STEP, Segmentation

# Lengths are in pixels of the segmentation's masks, and colour steps are on its logarithmic scale.
_FINGER_PX = 9  # the width of the thinnest finger
_FRINGE_PX = 5  # the soft outline and the shadow of a finger or an edge
_RIM_PX, _MIN_SLIVER_LENGTH_PX = 6, 24
_MIN_SLIVER_RIM_SHARE = 0.8  # a stroke with less of itself in the paper's rim is print that reaches the edge
# Nothing can be seen beyond the photo's border. A wedge there counts as desk if it is this shallow and this plain.
_MAX_WEDGE_PX, _MAX_WEDGE_STROKE_SHARE = 16, 0.2
_CONTACT_PX = 7  # print this near to an occluder probably goes on under it
# Skin of every tone is redder than paper under the same light. These are ratios of colours, each over the paper's.
_SKIN_RED_TO_GREEN, _SKIN_MIN_GREEN_TO_BLUE = (1.12, 3.5), 0.8
_MAX_FINGER_TEXT_SHARE = 0.1  # a patch with more text on it is printed
_SAME_HUE_STEP, _SAME_BRIGHTNESS_STEP = 14, 40
# The share of a patch whose colours must also be found outside the page. A finger's nail may be half of what is on it.
_MIN_DESK_SHARE, _MIN_HAND_SHARE = 0.85, 0.5
_OUTSIDE_REACH_PX, _COMPARED_PIXELS = 61, 200


def _skin(background: np.ndarray, paper_colour: np.ndarray) -> np.ndarray:
    """Return the mask of all that has the colour of skin. `paper_colour` is one BGR colour or a picture of them."""
    blue, green, red = cv2.split((background + np.float32(4)) / (paper_colour.astype(np.float32) + 4))
    least, most = _SKIN_RED_TO_GREEN
    return as_mask((red > least * green) & (red < most * green) & (green > _SKIN_MIN_GREEN_TO_BLUE * blue))


def _wide(mask: np.ndarray) -> np.ndarray:
    """Return the parts of a mask that are at least as wide as a finger."""
    return cv2.morphologyEx(mask, cv2.MORPH_OPEN, disc(_FINGER_PX))


def _sampled_tones(paper: Segmentation, mask: np.ndarray) -> np.ndarray:
    colours = paper.background[mask > 0]
    return LOG_TONES[colours[:: 1 + len(colours) // _COMPARED_PIXELS]].astype(np.int16)


def _share_continued(paper: Segmentation, patch: np.ndarray, outside: np.ndarray) -> float:
    """Return the share of a patch whose colours are found nearby in the mask `outside`, or 0 if they do not touch."""
    if not (grow(patch, 3 * _FRINGE_PX) & outside).any():
        return 0.0
    nearby = cv2.dilate(patch, np.ones((_OUTSIDE_REACH_PX,) * 2, np.uint8)) & outside
    core = shrink(patch, _FRINGE_PX)
    steps = _sampled_tones(paper, core if core.any() else patch)[:, None] - _sampled_tones(paper, nearby)
    matches = (np.ptp(steps, axis=2) < _SAME_HUE_STEP) & (np.abs(steps.mean(axis=2)) < _SAME_BRIGHTNESS_STEP)
    return float(matches.any(axis=1).mean())


def _is_printed(paper: Segmentation, patch: np.ndarray) -> bool:
    """Say whether a patch carries text, or has the shape of a printed picture."""
    return share_of(patch, paper.text) >= _MAX_FINGER_TEXT_SHARE or is_rectangle(patch)


def _desk(paper: Segmentation, page: np.ndarray, bounds: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """Return what is certainly no part of the page: the desk, and the fingers that have a sharp outline."""
    unknown = ~page & bounds
    wedges = grow(~hull_of(page), _FRINGE_PX) & ~shrink(np.full_like(page, 255), 2 * _MAX_WEDGE_PX)
    desk, kept = outside.copy(), np.zeros_like(page)
    for patch in components(_wide(unknown)):
        is_wedge = not (patch & ~wedges).any() and share_of(patch, paper.strokes) < _MAX_WEDGE_STROKE_SHARE
        if is_wedge or (not _is_printed(paper, patch) and _share_continued(paper, patch, outside) >= _MIN_DESK_SHARE):
            desk |= patch
        else:
            kept |= grow(patch, 2 * _FINGER_PX)
    # What is left is too thin to show a colour of its own, so it goes with the desk that it borders.
    return grow(~page & (grow(desk, 3 * _FINGER_PX) | wedges), _FRINGE_PX, from_border=True) & ~kept


def _like_paper(paper: Segmentation, paper_colour: np.ndarray) -> np.ndarray:
    """Return the areas that have the paper's colour. They come out white anyway, and any mark on them may be print."""
    steps = cv2.absdiff(cv2.LUT(paper.background, LOG_TONES), cv2.LUT(paper_colour, LOG_TONES)).max(axis=2)
    return cv2.morphologyEx(as_mask(steps < SAME_COLOUR_STEP), cv2.MORPH_OPEN, disc(_FRINGE_PX))


def _fingers(paper: Segmentation, page: np.ndarray, skin: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """Return the patches of skin on the page that belong to a hand beyond its edge."""
    fingers = np.zeros_like(page)
    for hand in components(_wide(skin)):
        for patch in components(_wide(hand & hull_of(page))):
            if not _is_printed(paper, patch) and _share_continued(paper, patch, hand & outside) >= _MIN_HAND_SHARE:
                fingers |= patch
    return grow(fingers, 2 * _FRINGE_PX)


def _slivers(strokes: np.ndarray, rim: np.ndarray) -> np.ndarray:
    """Return the long strokes that run along the page's rim: the shadow of its edge, or desk at the photo's border."""
    count, labels, stats, _ = cv2.connectedComponentsWithStats(strokes)
    is_long = np.hypot(stats[:, cv2.CC_STAT_WIDTH], stats[:, cv2.CC_STAT_HEIGHT]) > _MIN_SLIVER_LENGTH_PX
    in_rim = np.bincount(labels[rim > 0], minlength=count) >= _MIN_SLIVER_RIM_SHARE * stats[:, cv2.CC_STAT_AREA]
    is_sliver = is_long & in_rim & (np.arange(count) > 0)
    return grow(as_mask(is_sliver[np.asarray(labels, np.int32)]) & rim, _FRINGE_PX)


def clutter_mask(paper: Segmentation, page: np.ndarray, bounds: np.ndarray, paper_colour: np.ndarray) -> np.ndarray:
    """Return the mask of the desk and the fingers, which are to be wiped white.

    Parameters
    ----------
    paper : Segmentation
    page : (h, w) uint8 array
        The part of `paper.whole` that is this page.
    bounds : (h, w) uint8 array
        The part of the photo that the flat page shows.
    paper_colour : (h, w, 3) uint8 array
        The colour of blank paper at each place.
    """
    outside = ~grow(bounds | hull_of(paper.whole), _FRINGE_PX)
    # The edge of a finger is no part of the rim, because print may pass close to it.
    rim = ~shrink(page | _wide(hull_of(page) & ~page), 2 * _RIM_PX)
    desk = _desk(paper, page, bounds, outside) & ~(_like_paper(paper, paper_colour) & ~page)
    desk |= _slivers(paper.strokes & page, rim)
    fingers = _fingers(paper, page, _skin(paper.background, paper_colour), outside)
    wiped = desk & ~(page & hull_of(paper.text & page)) | fingers
    unread_print = paper.strokes & paper.bare & ~rim
    return wiped & ~(page & grow(paper.text | unread_print, 3))


def measure_occlusion(paper: Segmentation) -> tuple[float, float]:
    """Return the share of the page that a hand hides, and the share of its print that touches a hand.

    Print that touches the border of the picture counts as hidden too.
    """
    skin = _skin(paper.background, np.array(cv2.mean(paper.background, paper.bare)[:3]))
    # The edge of a moving hand is too soft to stop the segmentation, so its colour counts too.
    off_paper = ~paper.whole | _wide(skin & paper.bare)
    hull = hull_of(paper.whole)
    ink = paper.text & ~grow(off_paper, _FRINGE_PX)
    # Strokes are joined into blocks of print, and the thin lines of the paper's own edges are dropped.
    blocks = cv2.morphologyEx(cv2.morphologyEx(ink, cv2.MORPH_CLOSE, disc(7)), cv2.MORPH_OPEN, np.ones((3, 3)))
    near = grow(off_paper, _FRINGE_PX + 2 * _CONTACT_PX, from_border=True)
    return share_of(hull, _wide(off_paper & hull)), share_of(blocks, near)
