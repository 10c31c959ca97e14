"""Check that the camera's view is readable: its light, its focus and the size of its text."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from edge_ocr.apps.doctor.result import CheckResult, fault, fine, warn
from edge_ocr.common.ridge import Ridge
from edge_ocr.enhance.colour import to_grey
from edge_ocr.publish import survey
from edge_ocr.publish.survey import HARMLESS_BLUR_PX, MIN_CONTRAST, blur_px
from edge_ocr.reader import Reader
from edge_ocr.settings.region import Region

MIN_CAPITAL_PX = 10
# Letters begin to merge when the blur nears a tenth of their height.
MAX_BLUR_OF_CAPITAL = 0.08
MAX_BLUR_WITHOUT_TEXT_PX = 2.5
_FOCUS_CURE = (
    "clean the lens, steady the camera, and set `focus` under [camera] to the distance in metres, or turn the lens"
)


def check_view(pixels: np.ndarray, reader: Reader, regions: Sequence[Region] = ()) -> Iterator[CheckResult]:
    """Check one frame: that the regions lie in it and on its text, and that the text is large and sharp enough."""
    grey = to_grey(pixels)
    for advice in survey.regions_off_frame(regions, *grey.shape[::-1]):
        yield fault("view", advice.text, advice.cure)
    # A line that breaks the user's rules is still text, and shows its size and focus as well as any.
    found = [one for one in reader.read_lines(grey, reader.find_lines(grey)) if one.line or one.refusal]
    if regions:
        lines = [one.line for one in found if one.line]
        misplaced = survey.regions_beside_text(lines, regions)
        for advice in misplaced:
            yield warn("view", advice.text, f"{advice.cure}; `watch --web 8080` serves the page")
        if (outside := survey.lines_outside(lines, regions)) and not misplaced:
            example = f"such as {outside[0].text[:40]!r}; to read one, tap it on the live page"
            yield fine("view", f"{len(outside)} line(s) lie outside every region and are not read, {example}")
        found = [one for one in found if any(survey.holds(region, one.ridge.polygon()) for region in regions)]
        if misplaced and not found:
            return
    if not found:
        yield _why_no_text(grey, "the regions" if regions else "view")
        return
    texts = [one.line.text for one in found if one.line]
    yield fine("view", f"{len(found)} line(s) of text" + (f", such as {max(texts, key=len)[:60]!r}" if texts else ""))
    yield from _check_lines(grey, [one.ridge for one in found])


def _why_no_text(grey: np.ndarray, where: str) -> CheckResult:
    darkest, brightest = np.percentile(grey, (0.1, 99.9))
    if brightest < 40:
        return fault("view", "the picture is almost black", "uncover the lens, add light, or raise `exposure_ms`")
    if darkest > 235:
        return fault("view", "the picture is almost white", "shade the glare, or lower `exposure_ms` and `gain`")
    if brightest - darkest >= MIN_CONTRAST and (blur := blur_px(grey)) > MAX_BLUR_WITHOUT_TEXT_PX:
        return fault("view", f"the picture is blurred by {blur:.1f} px, and no text can be read", _FOCUS_CURE)
    return warn("view", f"no text in {where}", "aim at the text, or move closer; `watch --web 8080` shows the view")


def _check_lines(grey: np.ndarray, ridges: Sequence[Ridge]) -> Iterator[CheckResult]:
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
    blur = blur_px(grey, mask)
    limit = max(HARMLESS_BLUR_PX, MAX_BLUR_OF_CAPITAL * (capital_px - 2 * blur))  # blur makes letters look taller
    if blur > limit:
        yield fault("view", f"the text is blurred by {blur:.1f} px, and should be by {limit:.1f} at most", _FOCUS_CURE)
    else:
        yield fine("view", f"the text is sharp: blurred by {blur:.1f} px, where {limit:.1f} would do")
