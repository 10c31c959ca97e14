"""The size of a PDF page, and where its picture lies on it."""

from dataclasses import dataclass

PAPER_SIZES_PT = {"a4": (595.276, 841.89), "letter": (612.0, 792.0)}  # portrait width and height
_POINTS_PER_INCH = 72
_MIN_DPI = 150  # a picture of unknown resolution is not enlarged beyond this
_MAX_SIDE_PT = 14_400  # the limit of the PDF format


@dataclass(frozen=True, slots=True)
class PagePlacement:
    """A page's size, the lower left corner of its picture, and the points that one pixel takes."""

    width_pt: float
    height_pt: float
    left_pt: float
    bottom_pt: float
    scale: float


def place_picture(width: int, height: int, dpi: float | None = None, paper: str | None = None) -> PagePlacement:
    """Lay a picture of `width` by `height` pixels on a page.

    On a named `paper` it is centred and as large as fits, and the paper is turned for a wide picture. Otherwise the
    page has the picture's own shape, at its `dpi`, or as long as A4 if that is unknown.
    """
    if paper:
        across, down = sorted(PAPER_SIZES_PT[paper], reverse=width > height)
        scale = min(across / width, down / height)
        return PagePlacement(across, down, (across - width * scale) / 2, (down - height * scale) / 2, scale)
    longest = max(width, height)
    scale = _POINTS_PER_INCH / dpi if dpi else min(_POINTS_PER_INCH / _MIN_DPI, PAPER_SIZES_PT["a4"][1] / longest)
    scale = min(scale, _MAX_SIDE_PT / longest)
    return PagePlacement(width * scale, height * scale, 0, 0, scale)
