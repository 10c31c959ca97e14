"""Where the stream reads and by which rules: the whole view, or each named region. All reader calls are here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from edge_ocr.common.errors import Error
from edge_ocr.common.ridge import Ridge
from edge_ocr.enhance.denoise import denoise
from edge_ocr.lines.scales import is_guess, merge_scales
from edge_ocr.reader import LineReading, Reader
from edge_ocr.settings.region import Region
from edge_ocr.stream.association import END_SLACK, covers, in_one_row
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.geometry import (
    Box,
    box_around,
    ends_of,
    extended,
    joined,
    moved_line,
    shifted,
    straight,
    union,
    window,
)
from edge_ocr.stream.numbers import rule_fault
from edge_ocr.stream.values import has_words

# The detector scales a picture so that capitals are this high, and finds those of 0.6 to 2.7 times the height.
DETECTOR_PX = 11.0
_NEXT_SCALE = 3.0
_MIN_SEARCH_PX = 8
# A known line is looked for this many heights around its place, along and across it.
_NEAR_ALONG, _NEAR_ACROSS = 3.0, 1.9
# Its capitals are then made this high.
_NEAR_PX = 16.0
# A line that rises by less than this many heights is searched for unturned. The detector keeps a tilt that it is given.
_LEVEL_RISE = 0.6
# Pieces of a region's line may stand this many heights apart, as the digits of a display do.
_ROW_GAP = 3.0
# A line runs with the zone's way up, or against it, if the cosine of their angle is beyond this.
_PARALLEL = 0.5
# A number is taken for upside down only if it reads at under this share of its confidence when it is upright.
_UNREADABLE_SHARE = 0.4
# Against a way up that has been learnt, it must also be this sure.
_OVERTURNING = 0.95
# A region whose grey levels deviate by less than this, once smoothed, is blank.
_BLANK_DEVIATION = 3.0


def _levelled(chord: complex, height_px: float) -> complex:
    """Return the direction of a line, or the frame's nearest axis if the line is too short to tell it from that."""
    axis = max((1 + 0j, 1j, -1 + 0j, -1j), key=lambda axis: (chord / axis).real)
    return axis if abs((chord / axis).imag) < _LEVEL_RISE * height_px else chord / abs(chord)


@dataclass(eq=False, slots=True)
class Zone:
    """A reader and its place. `corners` is (N, 2) in pixels of the present frame, and None for the whole view."""

    reader: Reader
    region: Region | None = None
    corners: np.ndarray | None = None
    # Whether the last search found the picture worth denoising.
    noisy: bool = False
    paused: bool = False
    # The direction of the last line that settled here, as x + iy. Until one has, text is expected to be upright.
    way_up: complex | None = None

    @classmethod
    def of(cls, reader: Reader, region: Region) -> "Zone":
        names = ("charset", "pattern", "preset", "words", "face")
        rules = {name: value for name in names if (value := getattr(region, name))}
        try:
            return cls(reader.variant(**rules) if rules else reader, region, np.array(region.corners, np.float32))
        except Error as error:
            error.args = (f"region {region.name!r}: {error}",)
            raise

    @property
    def name(self) -> str | None:
        return self.region.name if self.region else None

    def has_rules_of(self, region: Region) -> bool:
        """Tell whether `region` is this zone's, but for its place."""
        own = self.region
        return own is not None and replace(region, box=own.box, polygon=own.polygon) == own

    def distance_px(self, region: Region) -> float:
        """Measure how far the corners of `region` are from where this zone's are now."""
        if self.corners is None or len(region.corners) != len(self.corners):
            return math.inf
        return float(np.abs(self.corners - region.corners).max())

    def box(self, size: tuple[int, int]) -> Box:
        if self.corners is None:
            return 0, 0, size[0], size[1]
        (left, top), (right, bottom) = self.corners.min(axis=0).tolist(), self.corners.max(axis=0).tolist()
        return left, top, right, bottom

    def search(self, frame: StreamFrame, box: Box, height_px: float | None) -> list[Ridge]:
        """Find the lines in a box: of all sizes as `Reader.read` does, or, more cheaply, from about `height_px` up."""
        left, top, right, bottom = window(box, frame.size)
        if min(right - left, bottom - top) < _MIN_SEARCH_PX:
            return []
        if height_px is None:
            grey = frame.level(0)[top:bottom, left:right]
            cleaned = denoise(grey, self.reader.settings.denoise)
            self.noisy = cleaned is not grey
            ridges = self.reader.find_lines(cleaned if self.noisy else frame.for_reader[top:bottom, left:right])
        else:
            crop = frame.for_reader[top:bottom, left:right]
            ridges = self.reader.find_lines(crop, height_px)
            while (height_px := _NEXT_SCALE * height_px) < min(crop.shape[:2]) / 1.5:
                ridges = merge_scales(ridges, self.reader.find_lines(crop, height_px), 0.85 * height_px)
        return self._own([shifted(ridge, complex(left, top)) for ridge in ridges])

    def search_near(self, frame: StreamFrame, ridge: Ridge) -> list[Ridge]:
        """Find the lines of about a known one's size around it, in a small picture in which it is level."""
        start, end = ends_of(ridge)
        reach = _NEAR_ALONG
        while True:
            found, reaches_out = self._search_along(frame, ridge, reach)
            if not reaches_out or reach * ridge.height_px > max(frame.size):
                return self._own(found)
            reach = 3 * reach + abs(end - start) / ridge.height_px

    def _search_along(self, frame: StreamFrame, ridge: Ridge, reach: float) -> tuple[list[Ridge], bool]:
        """Search `reach` heights past each end. Also tells whether the line may run on out of the part searched."""
        (start, end), scale = ends_of(ridge), ridge.height_px / _NEAR_PX
        along = _levelled(end - start, ridge.height_px) * scale
        bend = max(abs(((point - (start + end) / 2) / along).imag) for point in ridge.corners)
        columns = round(abs(end - start) / scale + 2 * reach * _NEAR_PX)
        rows = round(2 * (_NEAR_ACROSS * _NEAR_PX + bend))
        corner = (start + end) / 2 - along * complex(columns - 1, rows - 1) / 2
        back = np.array([[along.real, -along.imag, corner.real], [along.imag, along.real, corner.imag]])
        depth = max(0, math.ceil(math.log2(scale / 1.5)))
        matrix = (back - [0, 0, ((1 << depth) - 1) / 2]) / (1 << depth)
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        level = cv2.warpAffine(
            frame.level(depth), matrix, (columns, rows), flags=flags, borderMode=cv2.BORDER_REPLICATE
        )
        found = self.reader.find_lines(level, DETECTOR_PX)
        found = [other for other in found if abs(other.centre[1] - rows / 2) < _NEAR_PX + bend]
        spans = [sorted(other.points[[0, -1], 0].tolist()) for other in found]
        first, last = reach * _NEAR_PX, columns - reach * _NEAR_PX
        own = [(left, right) for left, right in spans if left < last and right > first]
        reaches_out = any(left < _NEAR_PX or right > columns - _NEAR_PX for left, right in own)
        return [other.transformed(back) for other in found], reaches_out

    def read(self, frame: StreamFrame, ridges: Sequence[Ridge], *, turn: bool, vote: bool) -> list[LineReading]:
        """Read along ridges, with the options of `Reader.read_lines`.

        Many numbers are other numbers upside down, so they keep the zone's way up unless they cannot be read that way,
        or words that are read with them are turned too.
        """
        results = self._read(frame, ridges, turn=turn, vote=vote)
        turned = {index: one.line for index, one in enumerate(results) if one.line and self._is_turned(one.ridge)}
        if not (turn and turned) or any(has_words(line.text) for line in turned.values()):
            return results
        upright = self._read(frame, [results[index].ridge.reversed() for index in turned], turn=False, vote=vote)
        for (index, line), result in zip(turned.items(), upright, strict=True):
            least = result.line.confidence / _UNREADABLE_SHARE if result.line else 0
            if line.confidence <= max(least, bool(self.way_up) * _OVERTURNING):
                results[index] = result
        return results

    def learn_way_up(self, ridge: Ridge) -> None:
        """Take the direction of a line that has settled for that of the text to come."""
        self.way_up = complex(*ridge.direction)

    def _is_turned(self, ridge: Ridge) -> bool:
        return (complex(*ridge.direction) / (self.way_up or 1)).real < -_PARALLEL

    def _read(self, frame: StreamFrame, ridges: Sequence[Ridge], *, turn: bool, vote: bool) -> list[LineReading]:
        """Call the reader. A region shows it nothing outside its box, and adds its own refusals."""
        box = self.box(frame.size)
        if self.noisy and not self.region:
            box = union(box_around(ridge, 2 * ridge.height_px) for ridge in ridges)
        left, top, right, bottom = window(box, frame.size)
        if right <= left or bottom <= top:
            return [LineReading(ridge, None) for ridge in ridges]
        crop = (frame.level(0) if self.noisy else frame.for_reader)[top:bottom, left:right]
        crop, corner = denoise(crop, self.reader.settings.denoise) if self.noisy else crop, complex(left, top)
        results = self.reader.read_lines(crop, [shifted(ridge, -corner) for ridge in ridges], turn=turn, vote=vote)
        return [self._placed(result, corner) for result in results]

    def read_barcodes(self, frame: StreamFrame, box: Box) -> list[LineReading]:
        """Decode the bar codes in a box whose middles lie in the zone."""
        left, top, right, bottom = window(box, frame.size)
        if not self.reader.settings.barcodes or min(right - left, bottom - top) < _MIN_SEARCH_PX:
            return []
        results = self.reader.read_barcodes(frame.level(0)[top:bottom, left:right])
        placed = [self._placed(result, complex(left, top)) for result in results]
        return [result for result in placed if self._holds(*result.ridge.centre.tolist())]

    def read_barcode_at(self, frame: StreamFrame, ridge: Ridge) -> LineReading:
        """Decode a known bar code again."""
        codes = self.read_barcodes(frame, box_around(ridge, ridge.height_px))
        return next((code for code in codes if covers(ridge, code.ridge)), LineReading(ridge, None))

    def _placed(self, result: LineReading, corner: complex) -> LineReading:
        ridge = shifted(result.ridge, corner)
        line = result.line and moved_line(result.line, result.ridge, ridge)
        if line:  # the reader may find a sign or a digit beyond the ends of the ridge
            ridge = extended(ridge, [complex(*point) for point in line.polygon], END_SLACK * ridge.height_px)
        if line and self.region:  # an unsure number must not hide behind a sure label
            numbers = (word.confidence for word in line.words if any(map(str.isdigit, word.text)))
            line = replace(line, confidence=min((line.confidence, *numbers)))
        refusal = result.refusal or (rule_fault(line.text, self.region) if line and self.region else "")
        return LineReading(ridge, line, refusal)

    def search_box(self, size: tuple[int, int]) -> Box:
        """Return the zone's box with the room around it that the detector needs."""
        left, top, right, bottom = self.box(size)
        margin_px = 0.25 * min(right - left, bottom - top) if self.region else 0
        return left - margin_px, top - margin_px, right + margin_px, bottom + margin_px

    def whole_ridge(self, frame: StreamFrame) -> Ridge | None:
        """Return a ridge along the whole of a region that is not blank, for when the detector sees no line in it."""
        left, top, right, bottom = window(self.box(frame.size), frame.size)
        if self.corners is None or min(right - left, bottom - top) < _MIN_SEARCH_PX:
            return None
        if cv2.meanStdDev(cv2.blur(frame.level(0)[top:bottom, left:right], (3, 3)))[1][0, 0] < _BLANK_DEVIATION:
            return None
        height_px, middle = 0.6 * min(bottom - top, right - left), (top + bottom) / 2
        # The score is that of a toss-up, so the reader takes only a very sure reading for text.
        return straight(complex(left + height_px / 3, middle), complex(right - height_px / 3, middle), height_px, 0.5)

    def _holds(self, x: float, y: float) -> bool:
        return self.corners is None or cv2.pointPolygonTest(self.corners, (x, y), False) >= 0

    def _own(self, ridges: list[Ridge]) -> list[Ridge]:
        """Return the lines as this zone sees them. A region cuts them at its outline, and joins each row."""
        if self.corners is None:
            return ridges
        # A guess fills the picture that was searched, margin included, so it may be taller than the region.
        ridges = [ridge for ridge in ridges if not is_guess(ridge) or ridge.height_px <= np.ptp(self.corners[:, 1])]
        rows: list[Ridge] = []
        for ridge in sorted(filter(None, map(self._clipped, ridges)), key=lambda ridge: -ridge.length_px):
            index = next((index for index, row in enumerate(rows) if in_one_row(row, ridge, _ROW_GAP)), None)
            if index is None:
                rows.append(ridge)
            else:
                rows[index] = joined([rows[index], ridge])
        return rows

    def _clipped(self, ridge: Ridge) -> Ridge | None:
        along_px = np.linspace(0, ridge.length_px, min(2 + int(5 * ridge.length_px / ridge.height_px), 200))
        inside = along_px[[self._holds(x, y) for x, y in ridge.at(along_px)[0].tolist()]]
        if len(inside) == len(along_px):
            return ridge
        if not len(inside) or inside[-1] - inside[0] < 0.5 * ridge.height_px:
            return None
        points = ridge.at(np.linspace(inside[0], inside[-1], len(ridge.points)))[0]
        return replace(ridge, points=points.astype(np.float32))
