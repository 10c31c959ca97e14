"""Reads one frame of a region directly: a counter as a number, or any other display as text."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Protocol

import cv2
import numpy as np

from edge_ocr.common.results import Line, Polygon
from edge_ocr.common.ridge import Ridge
from edge_ocr.reader import Reader
from edge_ocr.recognize.wheels import Row, Wheels, centred
from edge_ocr.settings.region import Region
from edge_ocr.stream.meter.between import read_between
from edge_ocr.stream.meter.counter import Dial, rolling_evidence
from edge_ocr.stream.meter.dials import Dials, dial_radius_px
from edge_ocr.stream.meter.fit import FittedCounter, fit_counter
from edge_ocr.stream.meter.ledger import Ledger
from edge_ocr.stream.meter.look import Look, weigh_counter

# How sure a first fit must be of the counter's two ends, and how legible its wheels must be on average.
_SURE_ENDS, _LEGIBLE = 0.7, 0.6
# Fitting is slow, so the pause before another fit doubles each time. It stays shorter while nothing is legible.
_FIRST_PAUSE_S, _LONGEST_PAUSE_S, _ILLEGIBLE_PAUSE_S = 1.0, 600.0, 30.0
# The evidence that the last wheel turns steadily stays within these log odds, so that later views can overturn it.
_MOST_ODDS = 5.0
_LITRES = ("l", "litres", "liters")


class Display(Protocol):
    """Reads a region. All places are in the region's own pixels, which `pose` takes to those of the frame."""

    outline: Polygon

    def look(self, picture: np.ndarray, pose: "Pose", ledger: Ledger | None, now_s: float) -> Look: ...

    def watched(self) -> list[Polygon]:
        """Give the outlines in which a change of the picture calls for a new look."""


@dataclass(frozen=True, slots=True)
class Pose:
    """A turn, scaling and shift of points x + yj: how the camera has moved since a region was placed."""

    factor: complex = 1
    shift: complex = 0

    @classmethod
    def between(cls, before: Polygon, after: Polygon) -> "Pose":
        old, new = _complex(before), _complex(after)
        centred = old - old.mean()
        factor = complex(np.vdot(centred, new - new.mean()) / np.vdot(centred, centred))
        return cls(factor, complex(new.mean() - factor * old.mean()))

    def inverse(self) -> "Pose":
        return Pose(1 / self.factor, -self.shift / self.factor)

    def polygon(self, polygon: Polygon) -> Polygon:
        moved = (_complex(polygon) * self.factor + self.shift).tolist()
        return tuple((round(point.real, 1), round(point.imag, 1)) for point in moved)

    def row(self, row: Row) -> Row:
        return Row(row.centres * self.factor + self.shift, row.step * self.factor)


def _complex(points: Polygon) -> np.ndarray:
    return np.array([complex(x, y) for x, y in points], complex)


def read_outline(reader: Reader, picture: np.ndarray, outline: Polygon) -> tuple[str, float]:
    """Read the largest line inside an outline. Returns its text and confidence, or "" and 0."""
    corners = _complex(outline)
    along = (corners[1] - corners[0]) / (abs(corners[1] - corners[0]) or 1) if len(corners) == 4 else 1
    level = corners / (along or 1)
    low, high = complex(level.real.min(), level.imag.min()), complex(level.real.max(), level.imag.max())
    zoom = min(1.0, 1000 / abs(high - low))
    size, pixel = (max(round((high - low).real * zoom), 1), max(round((high - low).imag * zoom), 1)), along / zoom
    matrix = np.array([[pixel.real, -pixel.imag, (low * along).real], [pixel.imag, pixel.real, (low * along).imag]])
    crop = cv2.warpAffine(picture, matrix, size, None, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE)
    lines = reader.read(crop).lines if reader.settings.preset == "dial" else _readings(reader, crop)
    # Of two readings that are about as sure, the longer has the digit that the other one missed.
    line = max(lines, key=lambda line: line.confidence + 0.2 * len(line.text), default=None)
    return (line.text, line.confidence) if line and line.valid is not False else ("", 0.0)


def _readings(reader: Reader, crop: np.ndarray) -> list[Line]:
    """Read a crop's largest line, as it was detected, and right across the crop at three heights."""
    rows, columns = crop.shape[:2]
    ridges = sorted(reader.find_lines(crop), key=lambda ridge: -ridge.length_px * ridge.height_px)[:1]
    height_px, middle = (ridges[0].height_px, ridges[0].centre[1]) if ridges else (0.6 * rows, rows / 2)
    if not ridges or abs(ridges[0].chord.imag) < height_px / 2:
        ends = np.array([(0.3 * height_px, middle), (max(columns - 0.3 * height_px, height_px), middle)], np.float32)
        score = ridges[0].score if ridges else 0.5
        ridges += [Ridge(ends, higher * height_px, score) for higher in (0.88, 1.0, 1.14)]
    # An outline says which way is up.
    upright = [ridge.reversed() if ridge.chord.real < 0 else ridge for ridge in ridges]
    return [reading.line for reading in reader.read_lines(crop, upright, turn=False) if reading.line]


class TextDisplay:
    """A region that holds one line of text, or with the preset `dial` one needle."""

    def __init__(self, reader: Reader, outline: Polygon, min_confidence: float) -> None:
        self._reader, self.outline, self._needed = reader, outline, min_confidence

    def look(self, picture: np.ndarray, pose: Pose, ledger: Ledger | None, now_s: float) -> Look:
        text, confidence = read_outline(self._reader, picture, pose.polygon(self.outline))
        if text and ledger and ledger.reference and self._reader.settings.preset == "dial":
            # A needle that rests between two tenths must not settle on each in turn.
            last = ledger.reference.number
            text = str(last) if abs((float(text) - float(last.value) + 5) % 10 - 5) < 0.15 else text
        return Look(text, confidence, self._needed, f"it may show {text}, but that is not certain") if text else Look()

    def watched(self) -> list[Polygon]:
        return [self.outline]


class CounterDisplay:
    """A row of wheels or cells, with any needle dials. It is fitted at the first look, and again when that may help."""

    def __init__(self, reader: Reader, region: Region, min_confidence: float) -> None:
        self._reader, self._region, self._min_confidence = reader, region, min_confidence
        self.outline = region.corners
        self._fit: FittedCounter | None = None
        self._rolling = 0.0
        self._recent_views: deque[object] = deque(maxlen=3)
        self._dials, self._centres = Dials(len(region.dials)), _complex(region.dials)
        self._pause_s, self._fitted_s = _FIRST_PAUSE_S, -np.inf

    def watched(self) -> list[Polygon]:
        reach = dial_radius_px(self._centres, self._fit.row.step) if self._fit else 0
        dials = [((x - reach, y - reach), (x + reach, y + reach)) for x, y in self._region.dials]
        return [self.outline, *dials] if self._fit else [self._region.corners]

    def forget_fit(self) -> None:
        """Fit the row afresh at the next look."""
        self._fit, self._fitted_s = None, -np.inf

    def look(self, picture: np.ndarray, pose: Pose, ledger: Ledger | None, now_s: float) -> Look:
        assert ledger is not None
        look = self._read(picture, pose, self._fit, ledger, now_s) if self._fit else Look()
        pause_s = self._pause_s if look.text else min(self._pause_s, _ILLEGIBLE_PAUSE_S)
        if (look.sure and look.follows) or now_s < self._fitted_s + pause_s or not self._has_detail(picture, pose):
            return look
        rested = now_s > self._fitted_s + 2 * _LONGEST_PAUSE_S
        self._fitted_s, self._pause_s = now_s, _FIRST_PAUSE_S if rested else min(2 * self._pause_s, _LONGEST_PAUSE_S)
        if (fit := self._new_fit(picture, pose, ledger, free=look.sure)) is None:
            return look
        other = self._read(picture, pose, fit, ledger, now_s)
        # A row that has slipped by one wheel reads just as surely, so a new one must agree with the last good value
        # unless the old one shows nothing, or has missed a wheel.
        longer = self._fit is not None and len(fit.row.centres) > len(self._fit.row.centres) and fit.confidence > 0.9
        if (other.sure and (other.follows or longer)) or (other.text and not look.text):
            self._fit, self.outline = fit, fit.row.polygon
            return other
        return look

    def _has_detail(self, picture: np.ndarray, pose: Pose) -> bool:
        """Tell whether there is anything to see round the region, to spare a fit in the dark."""
        corners = np.array(pose.polygon(self._region.corners))
        margin = 60 if self._region.at else 0
        (left, top), (right, bottom) = np.maximum(
            [corners.min(axis=0) - margin, corners.max(axis=0) + margin], 0
        ).astype(int)
        crop = picture[top:bottom, left:right]
        return bool(crop.size) and bool(cv2.meanStdDev(cv2.blur(crop, (3, 3)))[1].max() > 2)

    def _new_fit(self, picture: np.ndarray, pose: Pose, ledger: Ledger, *, free: bool) -> FittedCounter | None:
        """Fit the row afresh, to the known number of wheels unless it is `free` to find more."""
        region = self._region
        known = (ledger.digits and ledger.digits - len(region.dials)) or region.digits
        place = pose.polygon((region.at,))[0] if region.at else pose.polygon(region.corners)
        # On a meter that counts litres, the red wheels are not those after the point.
        by_colour = (region.unit or "").lower() not in _LITRES
        digits = None if free else known
        fit = fit_counter(self._reader, picture, place, digits=digits, decimals=region.decimals, by_colour=by_colour)
        if fit is None or len(fit.row.centres) < max(known or 1, region.decimals or 0):
            return None
        red = fit.red if region.at else 0
        return FittedCounter(
            pose.inverse().row(fit.row), red, fit.point, 1.0 if len(fit.row.centres) == known else fit.confidence
        )

    def _decimals(self, fit: FittedCounter, ledger: Ledger) -> int:
        """Decide how many wheels follow the point."""
        if fit.point and self._region.preset == "number":
            return fit.point  # if that is not the region's, its rules say so
        if self._region.decimals is not None:
            return self._region.decimals
        if ledger.reference and ledger.digits:
            return max(len(ledger.reference.number.fraction) - len(self._centres), 0)
        return fit.point or fit.red

    def _read(self, picture: np.ndarray, pose: Pose, fit: FittedCounter, ledger: Ledger, now_s: float) -> Look:
        row = pose.row(fit.row)
        wheels = read_between(self._reader.score_lines, picture, centred(self._reader.score_lines, picture, row))
        if wheels.legible.mean() < _LEGIBLE:
            return Look()
        if fit.confidence < _SURE_ENDS:
            return Look(reason="it is not clear where the counter ends: set `digits`")
        centres = self._centres * pose.factor + pose.shift
        dials = self._dials.read(self._reader.score_lines, picture, centres, row.step) if len(centres) else []
        if isinstance(dials, int):
            return Look(wheels.text, reason=f"the needle of dial {dials + 1} cannot be seen")
        decimals = self._decimals(fit, ledger)
        look = weigh_counter(wheels, dials, decimals, ledger, now_s, rolling=self._rolling)
        self._learn_rolling(wheels, dials)
        if not dials and decimals == self._region.decimals != fit.point:
            look = replace(look, text=look.text.replace(".", ""))  # the text stays as the counter shows it
        return replace(look, needed=max(look.needed, self._min_confidence))

    def _learn_rolling(self, wheels: Wheels, dials: list[Dial]) -> None:
        """Weigh whether the last wheel turns steadily. A view that was seen just before is no new evidence."""
        view = wheels.text[-1], round(np.angle(wheels.turns[-1]) / 1.6), [round(dial.position) for dial in dials[:1]]
        if view not in self._recent_views:
            self._recent_views.append(view)
            self._rolling = min(max(self._rolling + rolling_evidence(wheels, dials), -_MOST_ODDS), _MOST_ODDS)
