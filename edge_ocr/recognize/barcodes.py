"""Bar codes and QR codes as lines of text, found and decoded by zxing-cpp."""

import math
from types import ModuleType
from typing import Any

import numpy as np

from edge_ocr.common.errors import MissingExtraError
from edge_ocr.common.results import Line, Word
from edge_ocr.common.ridge import Ridge

# A linear code that was decoded from a few rows is reported with no height, so it is given this share of its length.
_MIN_HEIGHT_SHARE = 0.05
# Symbologies whose standards make a check character optional, or have none.
_UNCHECKED = ("ITF", "Code39", "Codabar", "DXFilmEdge")


def must_have_check(symbology: str) -> bool:
    """Tell whether every code of a symbology carries a check, so that one decoding of it can be trusted.

    In the others, a code that glare or a thumb has cut short can decode as a valid shorter one.
    """
    return not symbology.startswith(_UNCHECKED)


def load_zxing() -> ModuleType:
    """Import zxing-cpp, or say which extra brings it."""
    try:
        import zxingcpp
    except ImportError:
        raise MissingExtraError("reading barcodes", "barcodes") from None
    return zxingcpp


def find_barcodes(grey: np.ndarray, zoom: float = 1.0) -> list[tuple[Ridge, Line]]:
    """Decode every code in a picture.

    Parameters
    ----------
    grey : (H, W) uint8 array
    zoom : float
        Polygons are multiplied by this. Ridges stay in the pixels of `grey`.

    Returns
    -------
    list of (Ridge, Line)
        The ridge runs through the middle of the code and is as high as the code. The line has one word, and a
        confidence of 1, since a code that fails its own check is not reported. Control characters are spelt out, as in
        "<GS>" and "<LF>", so that the text is one printable line.
    """
    zxing, found = load_zxing(), []
    for code in zxing.read_barcodes(np.ascontiguousarray(grey), **_options(zxing)):
        symbology, text = _as_printed(code)
        if not (text := _printable(text)).strip():
            continue
        place = code.position
        points = (place.top_left, place.top_right, place.bottom_right, place.bottom_left)
        ridge, corners = _outline(np.array([(point.x, point.y) for point in points], np.float32))
        polygon = tuple((round(x * zoom, 1), round(y * zoom, 1)) for x, y in corners.tolist())
        found.append((ridge, Line(text, 1.0, polygon, (Word(text, 1.0, polygon),), symbology=symbology)))
    return found


def _options(zxing: ModuleType) -> dict[str, Any]:
    """Keep zxing-cpp 3 from taking "/B" or "+C" in a Code 39 for an escape, which version 2 does not do."""
    kinds = zxing.BarcodeFormat
    if not hasattr(kinds, "Code39Std"):
        return {}
    readable = zxing.barcode_formats_list(kinds.AllReadable)
    return {"formats": [kind for kind in readable if kind not in (kinds.Code39, kinds.Code39Ext)]}


def _as_printed(code: Any) -> tuple[str, str]:
    """Give a code's symbology, and its text as printed below it. zxing-cpp 3 pads UPC codes to 13 digits."""
    symbology, text = code.format.name, code.text
    if symbology in ("EAN13", "UPCA") and len(text) == 13 and text[0] == "0":
        return "UPCA", text[1:]
    if symbology == "UPCE" and len(text) == 13:
        return symbology, code.extra["UPCE"]
    return symbology, text


def _printable(text: str) -> str:
    names = {"\t": "HT", "\n": "LF", "\r": "CR"}
    return "".join(
        f"<{names.get(char, f'U+{ord(char):X}')}>" if char < " " or char in "\x7f\x85\u2028\u2029" else char
        for char in text
    )


def _outline(corners: np.ndarray) -> tuple[Ridge, np.ndarray]:
    """Give a code's centre line and its (4, 2) corners, which are widened if they have no height."""
    ends = (corners[:2] + corners[:1:-1]) / 2
    height_px = (math.dist(corners[0], corners[3]) + math.dist(corners[1], corners[2])) / 2
    ridge = Ridge(ends, max(height_px, _MIN_HEIGHT_SHARE * math.dist(*ends), 1.0))
    if ridge.height_px > height_px:
        tops, bottoms = ridge.sides([0, ridge.length_px])
        corners = np.array([*tops, *bottoms[::-1]])
    return ridge, corners
