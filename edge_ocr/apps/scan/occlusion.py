"""What lies on or round the paper: fingers, known by their colour and shape, and the desk."""

import cv2
import numpy as np

from edge_ocr.apps.scan.masks import as_mask, components, disc, grow, hull_of, is_rectangle, share_of, shrink
from edge_ocr.apps.scan.segmentation import LOG_TONES, Segmentation

# Lengths are in pixels of the segmentation's masks.
_FINGER_PX = 9  # the width of the thinnest finger
_FRINGE_PX = 5  # the soft outline and the shadow of a finger or an edge
_SLIVER_WIDTH_PX, _MIN_SLIVER_LENGTH_PX = 6, 24
_CONTACT_PX = 7  # print this near to an occluder probably goes on under it
# Skin of every tone is redder than paper under the same light. These are ratios of colours, each over the paper's.
_SKIN_RED_TO_GREEN, _SKIN_MIN_GREEN_TO_BLUE = (1.12, 3.5), 0.8
_MIN_SKIN_SHARE = 0.7
_MAX_FINGER_TEXT_SHARE = 0.1  # a patch with more text on it is printed
_SAME_AS_DESK_STEP = 30  # on the logarithmic scale of the segmentation


def _skin(background: np.ndarray, paper_colour: np.ndarray) -> np.ndarray:
    """Return the mask of all that has the colour of skin. `paper_colour` is one BGR colour or a picture of them."""
    blue, green, red = cv2.split((background + np.float32(4)) / (paper_colour.astype(np.float32) + 4))
    least, most = _SKIN_RED_TO_GREEN
    return as_mask((red > least * green) & (red < most * green) & (green > _SKIN_MIN_GREEN_TO_BLUE * blue))


def _wide(mask: np.ndarray) -> np.ndarray:
    return cv2.morphologyEx(mask, cv2.MORPH_OPEN, disc(_FINGER_PX))


def _is_desk(paper: Segmentation, notch: np.ndarray, hull: np.ndarray) -> bool:
    """Say whether a notch in the paper's outline has the colour of what lies just outside it."""
    outside = grow(notch, 3 * _FINGER_PX) & ~hull
    if not outside.any():
        return False
    own, desk = (np.median(LOG_TONES[paper.background[mask > 0]], axis=0) for mask in (notch, outside))
    return bool(np.abs(own - desk).max() < _SAME_AS_DESK_STEP)


def _off_page(paper: Segmentation, page: np.ndarray, skin: np.ndarray) -> np.ndarray:
    """Return all that is not the page, but for the notches in it that may be print which runs off its edge."""
    hull, off_page = hull_of(page), ~page
    for notch in components(_wide(hull & ~page)):
        is_clutter = share_of(notch, skin) > _MIN_SKIN_SHARE or _is_desk(paper, notch, hull)
        if is_rectangle(notch) or not is_clutter:
            off_page &= ~grow(notch, _FINGER_PX)
    for part in components(off_page):  # a notch that only the picture's border opens is print, unless it is a sliver
        if not (part & ~hull).any() and share_of(part, skin) < _MIN_SKIN_SHARE and shrink(part, _FRINGE_PX).any():
            off_page &= ~part
    return off_page


def _fingers(paper: Segmentation, page: np.ndarray, skin: np.ndarray) -> np.ndarray:
    """Return the skin that reaches in from the page's edge, and is neither printed on nor shaped like a picture."""
    outside, fingers = grow(~page, _FRINGE_PX, from_border=True), np.zeros_like(page)
    for patch in components(_wide(skin & hull_of(page))):
        if (patch & outside).any() and share_of(patch, paper.text) < _MAX_FINGER_TEXT_SHARE and not is_rectangle(patch):
            fingers |= patch
    return grow(fingers, 2 * _FRINGE_PX)


def _slivers(strokes: np.ndarray) -> np.ndarray:
    """Return the long ones among the strokes at the page's edge: its shadow, or desk at the picture's border."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(strokes)
    is_long = np.hypot(stats[:, cv2.CC_STAT_WIDTH], stats[:, cv2.CC_STAT_HEIGHT]) > _MIN_SLIVER_LENGTH_PX
    is_long[0] = False
    return grow(as_mask(is_long[np.asarray(labels, np.int32)]), _FRINGE_PX)


def clutter_mask(paper: Segmentation, page: np.ndarray, paper_colour: np.ndarray) -> np.ndarray:
    """Return what is to be wiped white: all that lies round the mask `page`, and the fingers on it, but no print."""
    skin = _skin(paper.background, paper_colour)
    # The edge of a finger is no part of the rim, because print may pass close to it.
    rim = ~shrink(page | _wide(hull_of(page) & ~page), 2 * _SLIVER_WIDTH_PX)
    desk = grow(_off_page(paper, page, skin), _FRINGE_PX, from_border=True) | _slivers(paper.strokes & page & rim)
    wiped = desk & ~(page & hull_of(paper.text & page)) | _fingers(paper, page, skin)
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
