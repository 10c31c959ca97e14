"""Lay out signs for the detector: a few lines on a board, lone characters, placards in a scene, and look-alikes."""

import cv2
import numpy as np

from tools.training.clutter import draw_icon
from tools.training.ink import CAPITAL_PX, draw_segments
from tools.training.sheet import Box, Sheet, area, width_px
from tools.training.stock import Stock

_DISPLAYS = ("lcd", "matrix")


def _few_lines(stock: Stock, sheet: Sheet, capital_px: float, printer: str) -> Box:
    """Lay out a few short lines, and return the box around them."""
    dice, side = stock.dice, sheet.side_px
    top = y = side * dice.uniform(0.2, 0.55) - max(0, capital_px - 40) * 0.6
    centre, reach = side * dice.uniform(0.35, 0.65), 0.0
    for line in range(dice.choice((1, 1, 2, 3, 4) if printer == "sign" else (1, 1, 1, 2, 3))):
        own = printer in _DISPLAYS or (dice.chance(0.75) if printer == "sign" else not line)
        ink = stock.line(
            dice.choice((3, 3, 8, 8, 20) if printer != "stack" else (8,)), printer if own else "press", fresh=0.2
        )
        ink = stock.clutter() if dice.chance(0.06) else ink
        half = ink.mask.shape[1] * capital_px / CAPITAL_PX / 2
        sheet.write(ink, centre - half, y + capital_px * 0.6, capital_px)
        if dice.chance(0.15):  # a logo beside the words
            side_by = dice.choice((-half - 1.9 * capital_px, half + 0.4 * capital_px))
            sheet.write(draw_icon(dice), centre + side_by, y + capital_px * 0.6, capital_px)
        y, reach = y + capital_px * dice.uniform(1.08 if ink.text.isupper() else 1.3, 1.7), max(reach, half)
        y += capital_px * (printer == "boxes")
        if printer == "stack":
            break
        capital_px = float(np.clip(capital_px * dice.choice((1, dice.log_uniform(0.25, 1.6))), 6, 70))
    pad = capital_px * dice.uniform(0.1, 0.6)
    wide = pad + capital_px * dice.uniform(0, 2.5)
    return int(centre - reach - wide), int(top - pad), int(centre + reach + dice.uniform(pad, wide)), int(y + pad)


def _scores(stock: Stock, sheet: Sheet, capital_px: float, printer: str) -> Box:
    """Lay out short numbers that stand far apart on one level, each a line of its own, and return their box."""
    dice, side, fount = stock.dice, sheet.side_px, stock.fount("office", "technical", "display")
    y, first = side * dice.uniform(0.4, 0.65), side * dice.uniform(0.1, 0.3)
    left = first
    while left < side:
        text = str(dice.randrange(dice.choice((10, 10, 100))))
        ink = stock.take("score", lambda t=text: draw_segments(dice, t), 0.2) if printer == "lcd" else fount.ink(text)
        size = capital_px * dice.choice((1, dice.uniform(0.65, 1)))
        if dice.chance(0.4):
            sheet.write(stock.line(3, "press"), left, y - 1.1 * capital_px, max(0.3 * capital_px, 6), 2 * size)
        left = sheet.write(ink, left, y, size) + capital_px * dice.uniform(1.4, 3)
    return first - capital_px, y - 1.7 * capital_px, side, y + capital_px


def board(stock: Stock, sheet: Sheet, printer: str) -> None:
    """Lay out a sign, a label or a display on its panel."""
    dice, is_sign = stock.dice, printer == "sign"
    capital_px = dice.log_uniform(5.5, 44) if is_sign else dice.log_uniform(8, 38)
    if printer in ("lcd", "sign", "price") and dice.chance(0.15 if is_sign else 0.35):
        capital_px = dice.log_uniform(36, 80) if dice.chance(0.8) else dice.uniform(95, 130)
    if printer in ("lcd", "sign") and dice.chance(0.12):
        capital_px = dice.log_uniform(10, 48)
        box = _scores(stock, sheet, capital_px, printer)
    else:
        box = _few_lines(stock, sheet, capital_px, printer)
    if not is_sign or dice.chance(0.55):
        sheet.panel[area(box)] = 255
    if dice.chance(0.5 if printer in _DISPLAYS else 0.3):  # a painted border, or the shadow of a window's lip
        sheet.frame(box, dice.randint(120, 255), dice.randint(1, 2 + int(capital_px / 7)))
    if not is_sign and dice.chance(0.4):  # seen from close by, or cut out of its frame
        sheet.panel[:] = 255
    elif printer == "lcd" and dice.chance(0.12):  # switched off
        sheet.clear((0, 0, sheet.side_px, sheet.side_px))
    sheet.capital_px = capital_px


def lone_characters(stock: Stock, sheet: Sheet) -> None:
    """Lay out one or two characters to a key, a button or a plate, as on a keypad, in a lift or on a door."""
    dice, side, fount = stock.dice, sheet.side_px, stock.fount("office", "technical", "display")
    sheet.capital_px = capital_px = dice.log_uniform(8, 76)
    reach, shape = capital_px * dice.uniform(0.95, 1.5), dice.choice(("round", "square", "bare"))
    pitch = max(reach * dice.uniform(2.15, 3.2), 3 * capital_px * (shape == "bare"))
    across, down = (1, 1) if dice.chance(0.35) else (dice.randint(1, 4), dice.randint(1, 4))
    texts = dice.choice(("0123456789", "0123456789", "123456789ABCEGHKMPRS#?&+", ("10", "12", "25", "30", "50", "B1")))
    sheet.panel[:] = 255 * dice.chance(0.5)
    level, thickness = dice.randint(90, 255), dice.randint(1, 1 + int(capital_px / 7))
    for column, row in np.ndindex(across, down):
        x, y = round(side / 2 + (column - across // 2) * pitch), round(side / 2 + (row - down // 2) * pitch)
        ink = draw_icon(dice) if across * down > 1 and dice.chance(0.15) else fount.ink(dice.choice(texts))
        sheet.centre(ink, x, y, capital_px)
        box = (x - reach, y - reach, x + reach, y + reach)
        if shape == "round":
            cv2.circle(sheet.ink, (x, y), round(reach * 1.05), level, thickness, cv2.LINE_AA)
            cv2.circle(sheet.panel, (x, y), round(reach * 1.05), 255, -1)
        elif shape == "square":
            sheet.frame(box, level, thickness)
            sheet.panel[area(box)] = 255


def placards(stock: Stock, sheet: Sheet) -> None:
    """Scatter small boards over a scene: the fascias and notices of a street, or the numbers that runners wear."""
    dice, side, bibs = stock.dice, sheet.side_px, stock.dice.chance(0.4)
    sheet.capital_px, y = 9, dice.uniform(30, 90)
    while y < side - 50:
        capital_px, x = dice.log_uniform(5.5, 24), dice.uniform(0.2, 0.8) * side
        if bibs:
            ink = stock.fount("office", "technical", "display").sample("count")
        else:
            ink = stock.line(dice.choice((3, 8, 8)), "sign", fresh=0.1)
        half = width_px(ink, capital_px) / 2 + capital_px * dice.log_uniform(0.15, 1.2)
        small_px = max(2.5, capital_px * dice.uniform(0.25, 0.55))
        above, below = (1.7 * small_px * dice.chance(0.7 if bibs else 0.25) for _ in range(2))
        inner = capital_px * dice.uniform(0.7, 1.1)
        middle = y + above + inner
        box = (x - half, y, x + half, middle + inner + below)
        sheet.centre(ink, x, middle, capital_px)
        for rows, top in ((above, y), (below, middle + inner)):
            if rows:
                small = stock.clutter() if dice.chance(0.2) else stock.line(8, "sign")
                sheet.centre(small, x, top + rows / 2, small_px, 1.9 * half)
                if dice.chance(0.4):
                    sheet.tint((box[0], top, box[2], top + rows), dice.randint(140, 255), 0)
        if dice.chance(0.15 if bibs else 0.5):
            sheet.tint(box, dice.randint(170, 255), dice.randint(0, 60))
        sheet.panel[area(box)] = 255
        y = box[3] + dice.uniform(3, 60)


def lattice(stock: Stock, sheet: Sheet) -> None:
    """Lay out rows of like things that are no text, such as windows, vents, studs or goods, and perhaps one line."""
    dice, side = stock.dice, sheet.side_px
    size, shape = dice.log_uniform(4, 36), dice.choice(("box", "box", "oval", "icon", "clutter", "slash"))
    width = size * (1.2 if shape == "icon" else dice.log_uniform(0.15, 1.8))
    pitch_x, pitch_y = width + max(2, size * dice.log_uniform(0.12, 1.2)), size * dice.uniform(1.2, 3)
    # Hollow upright ovals in a row would be zeros, and thin slashes would be ones.
    thickness = dice.choice((-1, -1, 1, 2)) if shape == "box" else -1
    varied, level = dice.choice((0, 0.1, 0.4)), dice.randint(150, 255)
    row = Sheet(side)
    for x in np.arange(dice.uniform(0, 80), side * dice.uniform(0.7, 1.3), pitch_x).tolist():
        tone, top = round(level * (1 - varied * 2 * dice.random())), size * varied * dice.random()
        if shape == "oval":
            cv2.ellipse(row.ink, ((x, size), (width, size - top), 0), tone, -1)
        elif shape == "slash":
            row.rule((x, size / 2 + top, x + width + size / 2, 1.5 * size), tone, 1 + int(size / 6))
        elif shape == "icon":
            row.write(draw_icon(dice), x, size, 0.7 * size)
        else:
            row.frame((x, size / 2 + top, x + width, 1.5 * size), tone, thickness)
    count, strip = dice.choice((1, 2, 4, 30)), row.ink[: round(2 * size)]
    first, stagger = max(0, (side - count * pitch_y) / 2), dice.choice((0, 0, round(pitch_x / 2)))
    for index, y in enumerate(np.arange(first, side, pitch_y)[:count].astype(int).tolist()):
        if shape == "clutter":
            sheet.centre(stock.clutter(), side * dice.uniform(0.3, 0.7), y + size, size)
        else:
            place = sheet.ink[y : y + len(strip)]
            np.maximum(place, np.roll(strip, stagger * index, axis=1)[: len(place)], out=place)
    sheet.capital_px, sheet.panel[:] = max(size, 8), 255 * dice.chance(0.6)
    if dice.chance(0.3):
        ink, y, capital_px = stock.line(8, "sign"), dice.uniform(60, 200), sheet.capital_px
        half = width_px(ink, capital_px) / 2 + capital_px
        sheet.clear((side / 2 - half, y - capital_px, side / 2 + half, y + capital_px))
        sheet.centre(ink, side / 2, y, capital_px)
