"""What one frame shows of an item, with the values that may be cut short or covered set apart."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from edge_ocr.common.results import FieldValue, Line, Polygon
from edge_ocr.fields import Findings
from edge_ocr.settings.field import Field

# A value below this confidence is no vote.
_LEAST_CONFIDENCE = 0.5
# In line heights: a value this near the frame's edge is cut by it, and one this near may go on after a space.
_TOUCHING, _NEAR_EDGE = 0.15, 0.8
# A pixel is no paper if it differs from it by this share of the ink's contrast.
_NOT_PAPER = 0.22
# A value may be covered if this share of the pixels is no paper: just past its end, and in the stretch after that.
# A neighbouring word leaves paper between its strokes, and a thumb that only rests beside the value leaves a gap.
_NEAR_SHARE, _FAR_SHARE = 0.25, 0.7
# The strip that is examined has this many rows. The two stretches end so many of its columns past the value.
_ROWS, _NEAR, _FAR = 12, 3, 9
# These cannot be read in part: they have a check, or a fixed length.
_SELF_CHECKING = ("vin", "container", "iban", "mrz")
# Other codes on an item tell it from the next one when all their fields are the same. A clock's time is none.
_CODE = re.compile(r"(?:[^\d:]*\d){5}[^:]*")
_CODE_CONFIDENCE = 0.95


@dataclass(frozen=True, slots=True)
class ItemSight:
    """One reading of a frame.

    Attributes
    ----------
    values : mapping of str to FieldValue
        The fields that may vote.
    codes : mapping of str to FieldValue
        Other sure lines that have many digits, by their shape.
    traces : frozenset of str
        The fields of which anything was found, if only a label.
    has_label : bool
        Whether a label was found, which shows that there is an item even if no value can be read.
    cut : frozenset of str
        The fields that run off the frame. They are not in `values`.
    crowded : frozenset of str
        The fields that end at something which may hide the rest of them.
    provisional : frozenset of str
        The fields for which more of the item could show a better value.
    line_count : int
    runs_off : bool
        Whether any line touches the frame's edge.
    height_px : float
        The usual height of its lines.
    """

    values: Mapping[str, FieldValue] = field(default_factory=dict)
    codes: Mapping[str, FieldValue] = field(default_factory=dict)
    traces: frozenset[str] = frozenset()
    has_label: bool = False
    cut: frozenset[str] = frozenset()
    crowded: frozenset[str] = frozenset()
    provisional: frozenset[str] = frozenset()
    line_count: int = 0
    runs_off: bool = False
    height_px: float = 0.0


def height_of(polygon: Polygon) -> float:
    """Give the height of a line's outline at its start."""
    return max(math.dist(polygon[0], polygon[-1]), 1.0)


def sight_of(findings: Findings, fields: Sequence[Field], grey: np.ndarray) -> ItemSight:
    """Judge what was found in a grey frame."""
    values, cut, crowded = {}, set(), set()
    for one in fields:
        finding = findings.fields.get(one.name)
        if finding is None or (value := finding.value) is None or value.confidence < _LEAST_CONFIDENCE:
            continue
        if not (one.barcode or one.preset in _SELF_CHECKING):
            if _margin(value.polygon, grey) < _TOUCHING:
                cut.add(one.name)
                continue
            outlines = filter(None, (value.polygon, finding.label))
            if any(_margin(_lengthened(outline), grey) < 0 for outline in outlines) or _is_covered(value.polygon, grey):
                crowded.add(one.name)
        values[one.name] = value
    lines = [line for line in findings.lines if not line.symbology]
    inside = [line for line in lines if _margin(_lengthened(line.polygon), grey) > 0]
    return ItemSight(
        values,
        _codes(inside),
        frozenset(findings.fields),
        any(finding.label for finding in findings.fields.values()),
        frozenset(cut),
        frozenset(crowded),
        frozenset(name for name, finding in findings.fields.items() if not finding.is_final),
        len(lines),
        len(inside) < len(lines),
        float(np.median([height_of(line.polygon) for line in lines])) if lines else 0.0,
    )


def _margin(polygon: Polygon, grey: np.ndarray) -> float:
    """Give an outline's distance from the frame's nearest edge, in its own heights."""
    rows, columns = grey.shape
    return min(min(x, y, columns - x, rows - y) for x, y in polygon) / height_of(polygon)


def _lengthened(polygon: Polygon) -> Polygon:
    points, half = [complex(*point) for point in polygon], len(polygon) // 2
    chord = points[half - 1] - points[0]
    step = _NEAR_EDGE * height_of(polygon) * chord / (abs(chord) or 1)
    corners = points[0] - step, points[half - 1] + step, points[half] + step, points[-1] - step
    return tuple((corner.real, corner.imag) for corner in corners)


def _is_covered(polygon: Polygon, grey: np.ndarray) -> bool:
    """Tell whether a value ends at something other than its own paper, such as a thumb."""
    start, end, foot = (np.array(polygon[index]) for index in (0, len(polygon) // 2 - 1, -1))
    length_px, step_px = max(math.dist(start, end), 1.0), height_of(polygon) / _ROWS
    along = (end - start) / length_px * step_px
    to_frame = np.column_stack([along, (foot - start) / _ROWS, start - _FAR * along])
    size = min(round(length_px / step_px), 4000) + 2 * _FAR + 1, _ROWS
    strip = cv2.warpAffine(grey, to_frame, size, flags=cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REPLICATE)
    for side in (strip[:, ::-1], strip):
        own = np.sort(side[:, _FAR:-_FAR][:, : 3 * _ROWS], axis=None).astype(np.int16)
        dark, low, middle, high, light = own[(np.array([0.03, 0.25, 0.5, 0.75, 0.97]) * own.size).astype(int)]
        paper = high if middle - dark > light - middle else low
        is_other = np.abs(side[:, :_FAR].astype(np.int16) - paper) > _NOT_PAPER * (light - dark)
        if is_other[:, -_NEAR:].mean() > _NEAR_SHARE and is_other[:, :-_NEAR].mean() > _FAR_SHARE:
            return True
    return False


def _codes(lines: Sequence[Line]) -> dict[str, FieldValue]:
    def shape(line: Line) -> str:
        return "".join("#" * len(word) if re.search(r"\d", word) else word for word in line.text.split())

    coded = [line for line in lines if _CODE.fullmatch(line.text.rpartition(": ")[2])]
    counts = Counter(map(shape, coded))
    return {
        shape(line): FieldValue(line.text.replace(" ", ""), line.confidence, line.polygon)
        for line in coded
        if counts[shape(line)] == 1 and line.confidence >= _CODE_CONFIDENCE
    }
