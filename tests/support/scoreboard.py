"""A drawn scoreboard with seven-segment lamps, and a television's score bar."""

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tests.support.drawing import SANS

BOLD = SANS.replace("Sans.", "Sans-Bold.")
_LIT = "abcdef bc abdeg abcdg bcfg acdfg acdefg abc abcdefg abcdfg".split()
# The ends of the segments a to g, in a cell that is 1 wide and 2 high.
_ENDS = [(0, 1), (1, 1 + 1j), (1 + 1j, 1 + 2j), (2j, 1 + 2j), (1j, 2j), (0, 1j), (1j, 1 + 1j)]


def _lamps(picture, text, right, top, height, colour):
    unit = height / 2
    for character in reversed(text):
        if character in ":.":
            for down in (0.55, 1.45) if character == ":" else (2,):
                centre = round(right - 0.05 * unit), round(top + down * unit)
                cv2.circle(picture, centre, round(unit / 8), colour, cv2.FILLED, cv2.LINE_AA)
            right -= 0.55 * unit
            continue
        for name in _LIT[int(character)]:
            start, end = _ENDS["abcdefg".index(name)]
            along = end - start
            outline = [
                start + along * point for point in (0.03, 0.14 + 0.11j, 0.86 + 0.11j, 0.97, 0.86 - 0.11j, 0.14 - 0.11j)
            ]
            points = np.array([(right + (point.real - 1) * unit, top + point.imag * unit) for point in outline])
            cv2.fillPoly(picture, [np.int32(points * 16)], colour, cv2.LINE_AA, 4)
        right -= 1.5 * unit


def _written(picture, texts, size_px):
    image = Image.fromarray(picture)
    for text, place, colour in texts:
        ImageDraw.Draw(image).text(place, text, colour, ImageFont.truetype(BOLD, size_px), anchor="mm")
    return np.array(image)


def scoreboard(clock, home, guest, period="2"):
    """Give a BGR frame of 960x540."""
    picture = np.full((540, 960, 3), (70, 62, 58), np.uint8)
    cv2.rectangle(picture, (40, 40), (920, 500), (22, 18, 16), cv2.FILLED)
    _lamps(picture, clock, 620, 85, 120, (40, 190, 255))
    _lamps(picture, home, 260, 340, 110, (60, 70, 255))
    _lamps(picture, guest, 830, 340, 110, (60, 70, 255))
    _lamps(picture, period, 500, 350, 80, (110, 235, 90))
    labels = ("HOME", 190), ("PERIOD", 480), ("GUEST", 760)
    return _written(picture, [(text, (x, 285), (240, 240, 240)) for text, x in labels], 38)


def score_bar(*texts):
    """Give a BGR frame of 960x540 with a bar of six texts: team, score, team, score, period and clock."""
    picture = np.full((540, 960, 3), (70, 130, 60), np.uint8)
    cv2.rectangle(picture, (60, 440), (900, 500), (70, 30, 20), cv2.FILLED)
    places = zip(texts, (150, 280, 430, 570, 690, 810), strict=True)
    return _written(picture, [(text, (x, 470), (255, 255, 255)) for text, x in places], 34)


def last_minute():
    """Yield the (clock, home, guest) of each frame at 30 a second, as the clock runs from 1:01 into its tenths."""
    for frame in range(120):
        tenths = 619 - frame // 3
        clock = f"1:{tenths // 10 - 60:02}" if tenths >= 600 else f"{tenths / 10:.1f}"
        yield clock, "8" if frame < 40 else "11", "99" if frame < 85 else "102"
