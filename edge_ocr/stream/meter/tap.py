"""Says what is at a point that the owner tapped. The live page and a region's `at` both use it."""

import re
from dataclasses import dataclass

import numpy as np

from edge_ocr.common.results import Point, Polygon
from edge_ocr.reader import Reader
from edge_ocr.recognize.dial import Needle, find_hub, read_needle
from edge_ocr.recognize.wheels import read_wheels
from edge_ocr.stream.frames import check_frame
from edge_ocr.stream.meter.fit import FittedCounter, fit_counter, lines_at

_UNITS = {"m³": r"m[³3]?", "kWh": r"kw ?h", "MWh": r"mw ?h", "ft³": r"ft[³3]?", "L": r"l|litres|liters", "gal": "gal"}
# The radii that a dial may have, as shares of the frame's shorter side.
_DIAL_RADII = (0.1, 0.065, 0.15, 0.04, 0.25)


@dataclass(frozen=True, slots=True)
class TappedDisplay:
    """A display, and the settings that it suggests for a region.

    Attributes
    ----------
    polygon : tuple of four (x, y)
        Its outline, clockwise from the top left of the upright text.
    text : str
        What it shows.
    confidence : float
        From 0 to 1.
    preset : {"counter", "number", "dial", None}
        None for text that is no number.
    digits : int or None
        A counter's wheels or cells.
    decimals : int or None
        How many of a counter's digits follow a printed point, or are red.
    unit : str or None
        The unit that is printed after a counter.
    """

    polygon: Polygon
    text: str
    confidence: float
    preset: str | None = None
    digits: int | None = None
    decimals: int | None = None
    unit: str | None = None


def fit_display(reader: Reader, frame: np.ndarray, point: Point) -> TappedDisplay | None:
    """Find the display or line of text at a point, at any angle. Returns None if there is none.

    Parameters
    ----------
    reader : Reader
        With the preset `dial`, a needle dial is looked for.
    frame : uint8 array, grey or BGR
    point : (x, y)
    """
    picture, at = check_frame(frame), complex(*point)
    if reader.settings.preset == "dial":
        return _dial_display(picture, at)
    ridges = lines_at(reader, picture, at)
    plain = reader.variant(preset=None, pattern=None, charset=None)
    reading = next((one for one in plain.read_lines(picture, ridges) if one.line), None)
    line = reading.line if reading else None
    text = line.text if line else ""
    fit = fit_counter(reader, picture, point, ridges=ridges)
    if fit and (counter := _counter_display(reader, picture, fit, text)):
        return counter
    if reading is None or line is None:
        return None
    # A number may grow to the left, and the tracker needs some room round any line.
    numeric = re.fullmatch(r"[-−+]?\d+([.,]\d+)? ?[^\d\s:]{0,3}[²³]?", text) is not None
    (start, end), step = reading.ridge.ends, reading.ridge.height_px * np.exp(1j * np.angle(reading.ridge.chord))
    start, end = start - (2.0 if numeric else 0.7) * step, end + 0.7 * step
    corners = start - 0.9j * step, end - 0.9j * step, end + 0.9j * step, start + 0.9j * step
    return TappedDisplay(_polygon(corners), text, line.confidence, "number" if numeric else None)


def snap_to_dial(frame: np.ndarray, point: Point) -> Point | None:
    """Find the hub of the needle dial that was tapped at or near `point`. Returns None if there is no needle."""
    found = _dial_at(check_frame(frame), complex(*point))
    return _polygon((found[0],))[0] if found else None


def _counter_display(reader: Reader, picture: np.ndarray, fit: FittedCounter, line_text: str) -> TappedDisplay | None:
    """Describe a row of digits as a counter, unless it is more likely a short number, a time or a code."""
    wheels, count = read_wheels(reader.score_lines, picture, fit.row), len(fit.row.centres)
    after = re.sub(r"^.*\d\s*(?=[^\d\s])", "", line_text.replace("m3", "m³")).strip()
    unit = next((unit for unit, form in _UNITS.items() if re.fullmatch(form, after, re.IGNORECASE)), None)
    looks_like = count >= 5 or (count >= 3 and (unit or fit.red or re.match(r"0\d", wheels.text[: count - fit.point])))
    # Scattered numbers in a line of words may happen to be evenly spaced.
    legible = wheels.legible.min() > 0.9 if sum(map(str.isalpha, line_text)) > 4 else wheels.legible.mean() > 0.6
    if not (looks_like and legible) or re.search(r"^[-−]\d|\d[:./-]\d+[:./-]\d|\d:\d\d$", line_text):
        return None
    confidence = round(float(wheels.digits.max(axis=1).prod() * fit.confidence), 3)
    return TappedDisplay(fit.row.polygon, wheels.text, confidence, "counter", count, fit.point or fit.red or None, unit)


def _dial_at(picture: np.ndarray, at: complex) -> tuple[complex, Needle] | None:
    for share in _DIAL_RADII:
        radius_px = max(share * min(picture.shape[:2]), 8)
        hub = find_hub(picture, at, radius_px, reach=0.7)
        hub = hub and find_hub(picture, hub, radius_px)
        needle = read_needle(picture, hub, radius_px) if hub else None
        if hub and needle and needle.confidence >= 0.8 and needle.length_px < 0.97 * radius_px:
            return hub, needle
    return None


def _dial_display(picture: np.ndarray, at: complex) -> TappedDisplay | None:
    if (found := _dial_at(picture, at)) is None:
        return None
    hub, needle = found
    corners = tuple(hub + 1.2 * needle.length_px * side for side in (-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j))
    return TappedDisplay(_polygon(corners), needle.text, needle.confidence, "dial")


def _polygon(corners: tuple[complex, ...]) -> Polygon:
    return tuple((round(float(corner.real), 1), round(float(corner.imag), 1)) for corner in corners)
