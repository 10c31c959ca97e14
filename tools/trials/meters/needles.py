"""Draw needle dials of many builds, as a cheap camera sees them, and count how many are read to within 0.3.

python -m tools.trials.meters.needles --count 400 --sheet misses.png
"""

import argparse
import math
from collections import Counter
from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.recognize.dial import read_dial

BUILDS = "teardrop", "wedge", "bar", "half disc"
_SIDE_PX = 160
_ARC = np.exp(1j * np.linspace(0, math.tau, 40))


@dataclass(frozen=True)
class DrawnDial:
    """A BGR `picture` of a dial of some `build`, whose needle stands at `position`."""

    picture: np.ndarray
    build: str
    position: float


def _needle_shapes(dice: np.random.Generator, build: str) -> list[np.ndarray]:
    """Give the polygons of a needle that points along +x, as x + yj in radii of the dial."""
    tip, point = dice.uniform(0.65, 1.0), dice.uniform(0.01, 0.05)

    def pointer(*outline: complex) -> np.ndarray:
        return np.array([*outline, *np.conj(outline[::-1])])

    if build == "teardrop":
        hub = dice.uniform(0.2, 0.42)
        return [hub * _ARC, pointer(hub * dice.uniform(0.55, 1) * 1j, tip + point * 1j)]
    if build == "wedge":
        half, back, shoulder = dice.uniform(0.2, 0.33), dice.uniform(0.2, 0.4), dice.uniform(-0.1, 0.35)
        return [pointer(-back + half * 1j, shoulder + half * dice.uniform(0.85, 1) * 1j, tip + point * 1j)]
    if build == "bar":
        half, tail = dice.uniform(0.05, 0.12), dice.uniform(0, 0.45)
        return [dice.uniform(0.16, 0.36) * _ARC, pointer(-tail + half * 1j, tip + half * dice.uniform(0.3, 1) * 1j)]
    disc, spread = dice.uniform(0.55, 0.95), dice.uniform(0.4, 0.55) * math.pi
    weight = np.append(-disc * np.exp(1j * np.linspace(-spread, spread, 20)), 0)
    return [weight, dice.uniform(0.16, 0.26) * _ARC, pointer(0.15j, disc * dice.uniform(0.6, 0.95) + point * 1j)]


def _fill(shapes: list[np.ndarray], blur: float = 0.0) -> np.ndarray:
    """Give the (H, W, 1) cover of polygons that are in radii of the dial. So is `blur`."""
    cover = np.zeros((_SIDE_PX, _SIDE_PX), np.uint8)
    for shape in shapes:
        corners = (np.c_[shape.real, shape.imag] + 1) * _SIDE_PX / 2
        cv2.fillPoly(cover, [np.rint(16 * corners).astype(np.int32)], (255,), cv2.LINE_AA, 4)
    return (cv2.GaussianBlur(cover, (0, 0), blur * _SIDE_PX / 2) if blur else cover)[..., None] / np.float32(255)


def _scale(dice: np.random.Generator) -> np.ndarray:
    """Give the (H, W, 1) cover of a dial's ticks and numerals."""
    cover, middle, stroke = np.zeros((_SIDE_PX, _SIDE_PX), np.uint8), _SIDE_PX // 2, int(dice.integers(1, 4))
    ring, size, sense = dice.uniform(0.55, 0.8), dice.uniform(0.6, 1.0), dice.choice((1, 1, 1, -1))
    for digit in range(10):
        ray = middle * np.array([math.sin(sense * digit * math.tau / 10), -math.cos(digit * math.tau / 10)])
        corner = middle + ring * ray + size * np.array([-10, 10])
        cv2.putText(cover, str(digit), corner.astype(int).tolist(), cv2.FONT_HERSHEY_SIMPLEX, size, (255,), stroke)
        inner, outer = ((middle + reach * ray).astype(int).tolist() for reach in (0.88, 0.98))
        cv2.line(cover, inner, outer, (255,), stroke + 1)
    if dice.random() < 0.6:
        cv2.circle(cover, (middle, middle), middle - 2, (255,), stroke)
    return cover[..., None] / np.float32(255)


def draw_dial(seed: int) -> DrawnDial:
    """Draw one dial with a shadow, and perhaps glare, faded paint and a part of its neighbour."""
    dice = np.random.default_rng(seed)
    build, position = BUILDS[seed % len(BUILDS)], dice.uniform(0, 10)
    is_dark = build in ("teardrop", "bar") and dice.random() < 0.3
    face = np.full(3, dice.uniform(150, 240))
    paint = np.full(3, dice.uniform(10, 70)) if is_dark else dice.uniform((10, 10, 110), (70, 80, 240))
    paint += (face - paint) * dice.uniform(0, 0.5) * (dice.random() < 0.5)
    picture = np.tile(face.astype(np.float32), (_SIDE_PX, _SIDE_PX, 1))

    def lay(cover: np.ndarray, colour: np.ndarray | float) -> None:
        picture[:] += cover * (np.float32(colour) - picture)

    def anywhere(least: float, most: float) -> complex:
        return dice.uniform(least, most) * dice.choice(_ARC)

    hub, heading = anywhere(0, 0.12), -1j * np.exp(1j * position * math.tau / 10)
    shapes = [hub + heading * shape for shape in _needle_shapes(dice, build)]
    lay(_scale(dice) * dice.uniform(0.4, 1), paint if dice.random() < 0.15 else 20)
    aside = anywhere(0, 0.12)
    lay(_fill([shape + aside for shape in shapes], 0.04) * dice.uniform(0, 0.5), 0)
    lay(_fill(shapes), paint)
    if build == "half disc" and dice.random() < 0.5:  # a metal plate, for a pulse counter
        plate = np.exp(1j * np.linspace(-1, 1, 15) * dice.uniform(0.9, 1.5))
        outline = np.append(plate * np.abs(shapes[0][0] - hub) * dice.uniform(0.8, 1), 0.25 * plate[::-1])
        lay(_fill([hub - heading * outline]), dice.uniform(100, 255))
    if dice.random() < 0.3:
        lay(_fill([hub + anywhere(0, 0.1) + dice.uniform(0.03, 0.1) * _ARC], 0.02), 255)
    if dice.random() < 0.15:
        lay(_fill([anywhere(1.1, 1.4) + dice.uniform(0.3, 0.5) * _ARC]), paint)
    if dice.random() < 0.3:
        streak = dice.uniform(0.1, 0.6) * _ARC.real + dice.uniform(0.04, 0.12) * 1j * _ARC.imag
        lay(_fill([anywhere(0.2, 0.9) + anywhere(1, 1) * streak], 0.04) * dice.uniform(0.6, 1), 255)
    slope = np.linspace(-1, 1, _SIDE_PX) * dice.uniform(-0.25, 0.25, (2, 1))
    picture *= (
        (1 + slope[0][:, None] + slope[1])[..., None] * dice.uniform((0.7, 0.9, 0.8), 1.05) * dice.uniform(0.5, 1)
    )
    side = int(dice.integers(40, 130))
    small = cv2.resize(picture, (side, side), interpolation=cv2.INTER_AREA)
    small = cv2.GaussianBlur(small, (0, 0), dice.uniform(0.4, 1.3))
    noisy = (small + dice.normal(0, dice.uniform(1, 5), small.shape)).clip(0, 255).astype(np.uint8)
    jpeg = cv2.imencode(".jpg", noisy, [cv2.IMWRITE_JPEG_QUALITY, int(dice.integers(50, 95))])[1]
    return DrawnDial(np.asarray(cv2.imdecode(jpeg, cv2.IMREAD_COLOR)), build, position)


def verdict(dial: DrawnDial) -> str:
    """Read a dial, and say whether that is "right" or "wrong", or the dial stays "unread"."""
    if not (text := read_dial(dial.picture, _SIDE_PX, _SIDE_PX).text):
        return "unread"
    return "right" if abs((float(text) - dial.position + 5) % 10 - 5) < 0.31 else "wrong"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    parser.add_argument("--count", type=int, default=400)
    parser.add_argument("--sheet", metavar="PICTURE", help="show the dials that were not read right")
    arguments = parser.parse_args()
    dials = [draw_dial(seed) for seed in range(arguments.first, arguments.first + arguments.count)]
    verdicts = [verdict(dial) for dial in dials]
    for build in BUILDS:
        print(build, dict(Counter(one for dial, one in zip(dials, verdicts, strict=True) if dial.build == build)))
    misses = [cv2.resize(dial.picture, (96, 96)) for dial, one in zip(dials, verdicts, strict=True) if one != "right"]
    if arguments.sheet and misses:
        cv2.imwrite(arguments.sheet, np.hstack(misses))
