"""Handwritten numbers, put together from drawn digits and those of the real sets whose names start with `hand`."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial

import cv2
import numpy as np

from tools.training import sets
from tools.training.dice import Dice
from tools.training.pen_digits import draw_digit


@cache
def _writers() -> list[dict[str, list[np.ndarray]]]:
    """Return each writer's ink masks by digit, cut from the strips whose digits do not touch."""
    found: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    for line in (line for name, lines in sets.lines().items() if name.startswith("hand") for line in lines):
        ink = cv2.normalize(255 - line.pixels, None, 0, 255, cv2.NORM_MINMAX)
        edges = np.flatnonzero(np.diff(np.pad(ink.max(axis=0) > 60, 1).astype(np.int8)))
        if len(edges) == 2 * len(line.text):
            for character, left, right in zip(line.text, edges[::2], edges[1::2], strict=True):
                rows = np.flatnonzero(ink[:, left:right].max(axis=1) > 60)
                digit = ink[rows[0] : rows[-1] + 1, left:right]
                found[line.group][character].append(cv2.convertScaleAbs(digit, alpha=min(2.5, 300 / digit.max())))
    return [digits for digits in found.values() if set(digits) >= set("0123456789")]


def _number(dice: Dice) -> str:
    whole = str(int(dice.log_uniform(5, 3e6)))
    zeros = dice.choice((0, 0, 0, 1, 2, 3))
    whole = whole[: max(1, len(whole) - zeros)].ljust(len(whole), "0")
    if dice.chance(0.3):
        whole = f"{int(whole):,}".replace(",", dice.choice("..,"))
    if dice.chance(0.06):
        return whole + dice.choice(".,")
    return whole + (f"{dice.choice('.,')}{dice.randint(0, 99):02}" if len(whole) < 7 and dice.chance(0.15) else "")


def _hand(dice: Dice) -> Callable[[str], np.ndarray]:
    """Choose a writer, real or drawn, and return what writes their digits."""
    if not _writers() or dice.chance(0.62):
        return partial(draw_digit, dice, writer=dice.getrandbits(32))
    writer = dice.choice(_writers())
    return lambda digit: dice.choice((writer if dice.chance(0.85) else dice.choice(_writers()))[digit])


def _leaning(digit: np.ndarray, slant: float) -> np.ndarray:
    rows, columns = digit.shape
    shear = np.array([[1, -slant, max(slant, 0) * rows], [0, 1, 0]])
    leaning = cv2.warpAffine(digit, shear, (columns + round(abs(slant) * rows) + 1, rows))
    left, _, width, _ = cv2.boundingRect(leaning)
    return leaning[:, left : left + width] if width else digit


def draw_number(dice: Dice, capital_px: int) -> tuple[np.ndarray, str]:
    """Draw a number in one writer's hand, in a mask two capitals high. Digits may touch, or be joined by the pen."""
    text, write = _number(dice), _hand(dice)
    mask = np.zeros((2 * capital_px, (len(text) + 2) * 3 * capital_px), np.uint8)
    spacing, small_zeros, joined = (
        dice.triangular(-0.15, 0.35, 0.06) if dice.chance(0.85) else dice.uniform(0.3, 0.6),
        dice.choice((1, 1, dice.uniform(0.6, 1))),
        dice.chance(0.3),
    )
    pen, last = capital_px // 2, None
    for character in text:
        if character in ".,":
            x, y = pen + dice.randint(3, 6), round(capital_px * dice.uniform(1.3, 1.55))
            cv2.line(
                mask,
                (x, y),
                (x - 1, y + 1) if character == "." else (x - 3, y + 8),
                255,
                dice.randint(2, 3),
                cv2.LINE_AA,
            )
            pen, last = x + dice.randint(3, 9), None
            continue
        digit = write(character)
        digit = _leaning(digit, dice.gauss(0, 0.15)) if dice.chance(0.4) else digit
        rows = round(capital_px * dice.triangular(0.75, 1.3, 1) * (small_zeros if character == "0" else 1))
        columns = min(max(2, round(digit.shape[1] * rows / len(digit) * dice.log_uniform(0.85, 1.25))), 40)
        sunk = dice.uniform(0, 0.3) if character in "479" and dice.chance(0.3) else 0  # a tail below the line
        top = round(1.5 * capital_px - rows + capital_px * (sunk + dice.triangular(-0.14, 0.14)))
        place = mask[top : top + rows, pen : pen + columns]
        np.maximum(place, cv2.resize(digit, (columns, rows), interpolation=cv2.INTER_AREA), out=place)
        if joined and last and dice.chance(0.6):
            cv2.line(mask, last, (pen + columns // 2, top + 1), dice.randint(120, 255), 1, cv2.LINE_AA)
        last = (pen + 2 * columns // 3, top + 2) if character in "05" else None
        pen += max(columns + round(capital_px * (spacing + dice.gauss(0, 0.06))), 10)
    mask = mask[:, : pen + capital_px]
    rows, columns = np.arange(len(mask), dtype=np.float32)[:, None], np.arange(mask.shape[1], dtype=np.float32)
    # No two strokes of a pen are alike, and there are few writers to learn that from.
    x, y = (dice.clouds(mask.shape, dice.uniform(8, 16)) * dice.uniform(0.3, 1.7) for _ in "xy")
    mask = cv2.remap(mask, columns + x, rows + y, cv2.INTER_LINEAR)
    if dice.chance(0.35):
        mask = cv2.dilate(mask, np.ones((dice.choice((2, 2, 2, 3)),) * 2, np.uint8))
    return mask, text
