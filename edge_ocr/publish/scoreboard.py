"""Propose a region for the clock and for each number of a scoreboard, from one picture of it."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, groupby

import cv2
import numpy as np

from edge_ocr.common.results import Box, Line, bounding_box
from edge_ocr.reader import Reader
from edge_ocr.settings.region import Region

SCORE_PATTERN = r"\d{1,3}"
MAX_REGIONS = 16
_CLOCK = re.compile(r"(\d?\d)?:\d\d(\.\d)?|\d?\d\.\d")
_ORDINAL = re.compile(r"\d(st|nd|rd|th)|Q\d", re.IGNORECASE)
_MIN_CONFIDENCE = 0.7
# In heights of the number.
_LABEL_REACH, _DIGIT_WIDTH, _DIGIT_GAP, _MARGIN = 1.5, 0.6, 0.7, 0.15
_DIGIT_STEP, _BORDER_STEP = 60, 20  # the least change of any colour at the edge of a digit, and of a panel


@dataclass(frozen=True, slots=True)
class _Text:
    text: str
    box: Box

    @property
    def is_value(self) -> bool:
        return any(re.fullmatch(form, self.text) for form in (SCORE_PATTERN, _CLOCK, _ORDINAL))


def propose_regions(reader: Reader, frame: np.ndarray, present: Sequence[Region], taken: Sequence[str]) -> list[Region]:
    """Give regions for the values in `frame` that lie in none of the `present` ones, with names that are not `taken`.

    Each is named after the label beside it, and has room for a longer value as far as its neighbours allow.
    """
    plain = reader.variant(preset=None, pattern=None, charset=None)
    steps = cv2.morphologyEx(frame, cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8))
    steps = np.atleast_3d(steps).max(axis=2)
    is_edge = steps > _DIGIT_STEP
    texts = [text for line in plain.read(frame).lines for text in _split(line) if not _is_run_together(text, is_edge)]
    texts += _lone_numbers(plain.variant(pattern=SCORE_PATTERN), frame, is_edge, texts)
    values = sorted((text for text in texts if text.is_value), key=lambda text: -text.box[3])[:MAX_REGIONS]
    labels = _labels_of([value for value in values if value.text.isdigit()], [one for one in texts if not one.is_value])
    regions: list[Region] = []
    for value in sorted(values, key=lambda value: (not _CLOCK.fullmatch(value.text), value.box)):
        if any(_gap(value.box, bounding_box(region.corners)) < -value.box[3] / 4 for region in present):
            continue
        is_clock, is_score = bool(_CLOCK.fullmatch(value.text)), value.text.isdigit()
        stem = "clock" if is_clock else labels.get(value, "number") if is_score else "period"
        spare_digits = max(0, (4 if is_clock else 3 if is_score else 0) - sum(map(str.isdigit, value.text)))
        box = _with_room(value.box, spare_digits, [text.box for text in texts if text is not value], frame.shape)
        box = _inside_borders(box, value.box, steps > _BORDER_STEP)
        name = _unused(stem, [*taken, *(region.name for region in regions)])
        preset, pattern = "clock" if is_clock else None, SCORE_PATTERN if is_score else None
        regions.append(Region(name, box, preset=preset, pattern=pattern))
    return regions


def _split(line: Line) -> Iterator[_Text]:
    """Part a line such as "NEW YORK 98 4th 2:31" into its labels and its values."""
    if re.fullmatch(r"\d( \d){1,2}", line.text):  # a display's 1 stands far from the digit before it
        yield _Text(line.text.replace(" ", ""), line.box)
        return
    for is_value, run in groupby((_Text(word.text, word.box) for word in line.words), lambda word: word.is_value):
        words = list(run)
        yield from words if is_value else [_Text(" ".join(w.text for w in words), _around([w.box for w in words]))]


def _is_run_together(text: _Text, is_edge: np.ndarray) -> bool:
    """Tell whether digits are too many, or too far apart, to be one score. Numbers in a row may be read as one."""
    x, y, width, height = (max(0, round(value)) for value in text.box)
    inked = np.flatnonzero(is_edge[y + height // 4 : y + height - height // 4, x : x + width].any(axis=0))
    return text.text.isdigit() and (len(text.text) > 3 or np.diff(inked).max(initial=0) > _DIGIT_GAP * height)


def _lone_numbers(reader: Reader, frame: np.ndarray, is_edge: np.ndarray, texts: Sequence[_Text]) -> list[_Text]:
    """Read the marks near labels that are in no line. The detector passes over many a digit that stands alone."""
    labels = [text.box for text in texts if not text.is_value]
    marks: list[Box] = []
    for x, y, width, height in sorted(cv2.connectedComponentsWithStats(is_edge.view(np.uint8))[2][1:, :4].tolist()):
        mark = x, y, width, height
        is_near = any(label[3] * 0.6 < height and _gap(mark, label) < 2 * _LABEL_REACH * height for label in labels)
        if is_near and width < 2.5 * height and all(_gap(mark, text.box) >= 0 for text in texts):
            # The digits of one number are level and of one height.
            level = [one for one in marks if max(abs(one[1] - y), abs(one[3] - height)) < height / 4]
            beside = [one for one in level if _gap(one, mark) < _DIGIT_GAP * height]
            marks = [*(one for one in marks if one not in beside), _around([*beside, mark])]
    numbers: list[_Text] = []
    for mark in sorted(marks, key=lambda mark: min(_gap(mark, label) for label in labels))[:MAX_REGIONS]:
        lines = reader.read(frame, boxes=[_with_room(mark, 0, labels, frame.shape)]).lines
        is_new = all(_gap(mark, number.box) >= 0 for number in numbers)
        if is_new and len(lines) == 1 and lines[0].confidence >= _MIN_CONFIDENCE and lines[0].text.isdigit():
            numbers.append(_Text(lines[0].text, mark))
    return numbers


def _labels_of(numbers: Sequence[_Text], labels: Sequence[_Text]) -> dict[_Text, str]:
    """Give each number the nearest label that no nearer number has, as a region's name."""

    def distance(pair: tuple[_Text, _Text]) -> float:
        (x, y, width, height), label = pair[0].box, pair[1].box
        comes_after = label[0] >= x + width - height / 4 or label[1] >= y + height * 0.75
        return max(_gap(pair[0].box, label), 0) / height + comes_after  # labels mostly stand before or above

    named: dict[_Text, _Text] = {}
    pairs = [(number, label) for number in numbers for label in labels if any(map(str.isalpha, label.text))]
    for number, label in sorted(pairs, key=distance):
        is_near = _gap(number.box, label.box) < _LABEL_REACH * max(number.box[3], 2 * label.box[3])
        if is_near and number not in named and label not in named.values():
            named[number] = label
    return {number: "_".join(re.findall(r"\w+", label.text.lower()))[:32] for number, label in named.items()}


def _with_room(box: Box, spare_digits: int, others: Sequence[Box], shape: Sequence[int]) -> Box:
    """Widen a box by that many digits on each side, as a number may grow either way, but stop halfway to any other."""
    x, y, width, height = box
    wider, taller = (spare_digits * _DIGIT_WIDTH + 2 * _MARGIN) * height, _MARGIN * height
    left, right = max(x - wider, 0), min(x + width + wider, shape[1])
    top, bottom = max(y - taller, 0), min(y + height + taller, shape[0])
    for other_x, other_y, other_width, other_height in others:
        if min(y + height, other_y + other_height) - max(y, other_y) > min(height, other_height) / 2:
            if other_x < x:
                left = max(left, (other_x + other_width + x) / 2)
            else:
                right = min(right, (x + width + other_x) / 2)
        elif other_x < right and left < other_x + other_width:
            if other_y < y:
                top = max(top, (other_y + other_height + y) / 2)
            else:
                bottom = min(bottom, (y + height + other_y) / 2)
    left, top, right, bottom = min(left, x), min(top, y), max(right, x + width), max(bottom, y + height)
    return round(left), round(top), round(right - left), round(bottom - top)


def _inside_borders(box: Box, value: Box, is_edge: np.ndarray) -> Box:
    """Narrow a box to the panel that holds its value. The edge of a panel would be read as a 1."""
    x, y, width, height = box
    borders = x + np.flatnonzero(is_edge[y : y + height, x : x + width].mean(axis=0) > 0.9)  # no digit is so tall
    left = max(borders[borders < value[0]] + 1, default=x)
    right = min(borders[borders >= value[0] + value[2]], default=x + width)
    return int(left), y, int(right - left), height


def _gap(one: Box, other: Box) -> float:
    """Give the distance between two boxes, which is negative if they overlap."""
    across, down = (max(one[at], other[at]) - min(one[at] + one[at + 2], other[at] + other[at + 2]) for at in (0, 1))
    return math.hypot(across, down) if across > 0 and down > 0 else max(across, down)


def _around(boxes: Sequence[Box]) -> Box:
    return bounding_box(tuple(corner for x, y, w, h in boxes for corner in ((x, y), (x + w, y + h))))


def _unused(stem: str, taken: Sequence[str]) -> str:
    names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
    return next(name for name in names if name not in taken)
