"""Whether what the camera sees can be read: light, focus and the size of the text."""

import math
from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from edge_ocr.apps.doctor.finding import Finding, fault, fine, warn
from edge_ocr.enhance.colour import to_grey
from edge_ocr.lines.ridge import Ridge
from edge_ocr.reader import Reader
from edge_ocr.settings.region import Region

MIN_CAPITAL_PX = 10
# Blur is the standard deviation of the Gaussian that would give the same edges. Letters begin to merge when it
# nears a tenth of their height, and any lens gives a little.
MAX_BLUR_OF_CAPITAL = 0.08
HARMLESS_BLUR_PX = 1.3
MAX_BLUR_WITHOUT_TEXT_PX = 2.5
_MIN_CONTRAST = 25
_FINE_PX, _COARSE_PX = 1.0, 1.6
_FOCUS_CURE = (
    "clean the lens, steady the camera, and set `focus` under [camera] to the distance in metres, or turn the lens"
)


def blur_px(grey: np.ndarray, mask: np.ndarray | None = None) -> float:
    """How wide the strongest edges are. More blur flattens a sharp edge far more than it does a soft one."""
    slopes = []
    for sigma in (_FINE_PX, _COARSE_PX):
        smooth = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), sigma)
        slope = cv2.magnitude(cv2.Scharr(smooth, -1, 1, 0), cv2.Scharr(smooth, -1, 0, 1))
        slopes.append(slope.ravel() if mask is None else slope[mask > 0])
    strongest = slopes[0] >= np.percentile(slopes[0], 99.9 if mask is None else 97)
    # At an edge of width w the slope after smoothing by s is proportional to 1 / sqrt(w^2 + s^2).
    squared = (slopes[0][strongest].sum() / max(slopes[1][strongest].sum(), 1e-6)) ** 2
    return math.sqrt(max((_COARSE_PX**2 - squared * _FINE_PX**2) / max(squared - 1, 0.01), 0))


def check_view(pixels: np.ndarray, reader: Reader, regions: Sequence[Region] = ()) -> Iterator[Finding]:
    grey = to_grey(pixels)
    height, width = grey.shape
    for region in regions:
        if not all(-1 <= x <= width + 1 and -1 <= y <= height + 1 for x, y in region.corners):
            cure = "draw it again on the live page (`edge-ocr watch --web 8080`), or restore `size` under [camera]"
            yield fault("view", f"region {region.name!r} reaches outside the {width}x{height} frame", cure)
    # A line that breaks the user's rules is still text, and shows its size and focus as well as any.
    found = [one for one in reader.read_lines(grey, reader.find_lines(grey)) if one.line or one.refusal]
    if regions:
        outlines = [np.array(region.corners, np.float32) for region in regions]
        found = [one for one in found if any(_holds(outline, one.ridge) for outline in outlines)]
    if not found:
        yield _why_no_text(grey, "the regions" if regions else "view")
        return
    texts = [one.line.text for one in found if one.line]
    yield fine("view", f"{len(found)} line(s) of text" + (f", such as {max(texts, key=len)[:60]!r}" if texts else ""))
    yield from _check_lines(grey, [one.ridge for one in found])


def _holds(outline: np.ndarray, ridge: Ridge) -> bool:
    return cv2.pointPolygonTest(outline, ridge.centre.tolist(), False) >= 0


def _why_no_text(grey: np.ndarray, where: str) -> Finding:
    darkest, brightest = np.percentile(grey, (0.1, 99.9))
    if brightest < 40:
        return fault("view", "the picture is almost black", "uncover the lens, add light, or raise `exposure_ms`")
    if darkest > 235:
        return fault("view", "the picture is almost white", "shade the glare, or lower `exposure_ms` and `gain`")
    if brightest - darkest >= _MIN_CONTRAST and (blur := blur_px(grey)) > MAX_BLUR_WITHOUT_TEXT_PX:
        return fault("view", f"the picture is blurred by {blur:.1f} px, and no text can be read", _FOCUS_CURE)
    return warn("view", f"no text in {where}", "aim at the text, or move closer; `watch --web 8080` shows the view")


def _check_lines(grey: np.ndarray, ridges: Sequence[Ridge]) -> Iterator[Finding]:
    capital_px = float(np.median([ridge.height_px for ridge in ridges]))
    size = f"capitals are about {capital_px:.0f} px high"
    if capital_px < MIN_CAPITAL_PX:
        cure = "move the camera closer, or raise `size` under [camera]; on a Pi camera, `crop` zooms in"
        yield fault("view", f"the text is too small: {size}, and need {MIN_CAPITAL_PX} or more", cure)
    else:
        yield fine("view", f"the text is large enough: {size}")
    mask = np.zeros_like(grey)
    for ridge in ridges:
        cv2.fillPoly(mask, [np.array(ridge.polygon()).round().astype(np.int32)], (255,))
    blur, limit = blur_px(grey, mask), max(HARMLESS_BLUR_PX, MAX_BLUR_OF_CAPITAL * capital_px)
    if blur > limit:
        yield fault("view", f"the text is blurred by {blur:.1f} px, and should be by {limit:.1f} at most", _FOCUS_CURE)
    else:
        yield fine("view", f"the text is sharp: blurred by {blur:.1f} px, where {limit:.1f} would do")
