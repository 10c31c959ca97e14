"""Drawn meters: one with wheels and needle dials, and a display that cycles through registers."""

import cmath
import math
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tests.support.drawing import SANS

WIDTH, HEIGHT = 640, 480
CODE_BOX, VALUE_BOX = (90, 150, 150, 60), (150, 225, 400, 100)
_FACE, _INK, _RED = (226, 228, 222), (30, 30, 34), (200, 40, 36)
_PITCH, _WINDOW, _ROLL, _ROW_Y, _DIAL_RADIUS = 38, 50, 40, 180, 46


@cache
def _font(size):
    return ImageFont.truetype(SANS, size)


def _bgr(image):
    return cv2.cvtColor(np.array(image), cv2.COLOR_RGB2BGR)


def _draw_dial(pen, centre, radius, position, *, clockwise=True, needle=_RED, tail=0.0):
    def point(place, reach):
        spot = centre + cmath.rect(reach * radius, (place if clockwise else -place) * math.tau / 10 - math.pi / 2)
        return spot.real, spot.imag

    def disc(reach):
        return [(centre.real + side * reach * radius, centre.imag + side * reach * radius) for side in (-1, 1)]

    pen.ellipse(disc(1), outline=_INK)
    for digit in range(10):
        pen.line([point(digit, 0.9), point(digit, 1)], _INK, 2)
        pen.text(point(digit, 0.69), str(digit), _INK, _font(round(0.34 * radius)), anchor="mm")
    if tail:
        pen.polygon([point(position + 2.7 + 0.23 * step, tail) for step in range(21)] + [point(0, 0)], needle)
    pen.polygon([point(position, 0.88), point(position + 2.5, 0.2), point(position - 2.5, 0.2)], needle)
    pen.ellipse(disc(0.28), needle)


def dial(position, size=120, **style):
    """One upright dial that fills a square BGR picture. `style` is `clockwise`, `needle` (RGB) and `tail`."""
    image = Image.new("RGB", (2 * size, 2 * size), _FACE)
    _draw_dial(ImageDraw.Draw(image), complex(size, size), 0.95 * size, position, **style)
    return _bgr(image.reduce(2))


@dataclass(frozen=True)
class Meter:
    """A water meter with `wheels` black wheels, `red` red ones and `dials` dials, turned `angle` degrees clockwise.

    Its last wheel turns steadily if it `rolls`, and otherwise just before it is due. The dials whose indices are in
    `anticlockwise` turn the other way. `dark` wheels have white digits.
    """

    wheels: int = 5
    red: int = 0
    dials: int = 0
    angle: float = 0
    rolls: bool = False
    anticlockwise: tuple = ()
    dark: bool = False
    needle: tuple = _RED

    @property
    def at(self):
        """A point on the counter."""
        return self._turned(complex(self._left + 2.3 * _PITCH, _ROW_Y + 3))

    @property
    def polygon(self):
        left, right = self._left - 4, self._left + (self.wheels + self.red) * _PITCH + 4
        corners = (left, -1), (right, -1), (right, 1), (left, 1)
        return tuple(self._turned(complex(x, _ROW_Y + side * (_WINDOW / 2 + 4))) for x, side in corners)

    @property
    def dial_centres(self):
        """The dials' centres, largest step first."""
        return tuple(map(self._turned, self._dial_places))

    def picture(self, value, hidden=()):
        """The BGR picture of the meter at `value`. The wheels whose indices are in `hidden` are fogged over."""
        image = Image.new("RGB", (WIDTH, HEIGHT), (70, 74, 80))
        pen, count = ImageDraw.Draw(image), self.wheels + self.red
        pen.ellipse((88, 8, 552, 472), _FACE, (40, 70, 130), 9)
        pen.text((320, 80), "AQUILA", _INK, _font(30), anchor="mm")
        pen.text((320, 126), "No. 20-481736", _INK, _font(19), anchor="mm")
        pen.text((320, 228), "Qn 2,5  PN 16  30°C", _INK, _font(14), anchor="mm")
        pen.text((self._left + count * _PITCH + 10, _ROW_Y + 2), "m³", _INK, _font(30), anchor="lm")
        steps = round(value * 10**self.red, 6)
        turn = steps % 1 if self.rolls else max(0, 10 * (steps % 1) - 9)
        for index in reversed(range(count)):
            digit = int(steps) // 10 ** (count - 1 - index) % 10
            wheel = self._wheel(digit, turn, index >= self.wheels, index in hidden)
            image.paste(wheel, (self._left + index * _PITCH + 2, _ROW_Y - _WINDOW // 2))
            turn *= digit == 9
        for index, centre in enumerate(self._dial_places):
            position, clockwise = steps * 10 ** (index + 1) % 10, index not in self.anticlockwise
            _draw_dial(pen, centre, _DIAL_RADIUS, position, clockwise=clockwise, needle=self.needle)
        return cv2.GaussianBlur(_bgr(image.rotate(-self.angle, Image.BICUBIC, fillcolor=(70, 74, 80))), (0, 0), 0.6)

    def _wheel(self, digit, turn, red, hidden):
        paper, ink = (_RED if red else _INK, "white") if self.dark else ("white", _RED if red else _INK)
        wheel = Image.new("RGB", (_PITCH - 4, _WINDOW), (200, 200, 200) if hidden else paper)
        pen = ImageDraw.Draw(wheel)
        for ahead in () if hidden else (-1, 0, 1, 2):
            middle = wheel.width / 2, _WINDOW / 2 + (ahead - turn) * _ROLL
            pen.text(middle, str((digit + ahead) % 10), ink, _font(40), anchor="mm")
        pen.rectangle((0, 0, wheel.width - 1, _WINDOW - 1), outline=(120, 120, 120))
        return wheel

    @property
    def _left(self):
        return 298 - (self.wheels + self.red) * _PITCH // 2

    @property
    def _dial_places(self):
        return [320 + 240j + cmath.rect(158, math.radians(24 + 43 * index)) for index in range(self.dials)]

    def _turned(self, point):
        turned = 320 + 240j + (point - (320 + 240j)) * cmath.rect(1, math.radians(self.angle))
        return round(turned.real, 1), round(turned.imag, 1)


def lcd(code, value):
    """The BGR picture of an electricity meter that shows a register's code in `CODE_BOX` and its value."""
    image = Image.new("RGB", (WIDTH, HEIGHT), _FACE)
    pen = ImageDraw.Draw(image)
    pen.text((80, 70), "VOLTA E320   230 V  50 Hz", _INK, _font(24))
    pen.rectangle((70, 135, 570, 340), (168, 184, 160), _INK, 4)
    pen.text((105, 180), code, _INK, _font(38), anchor="lm")
    pen.text((535, 275), value, _INK, _font(72), anchor="rm")
    pen.text((550, 365), "kWh", _INK, _font(26), anchor="rm")
    return _bgr(image)
