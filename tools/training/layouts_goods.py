"""Lay out the marks on goods for the detector: price tags, bar codes, inkjet dates and containers' doors."""

import cv2
import numpy as np

from tools.training import retail
from tools.training.dice import Dice
from tools.training.faces import bitmap_faces
from tools.training.ink import CAPITAL_PX, Ink
from tools.training.sheet import Box, Sheet, area, width_px
from tools.training.stock import Stock

_LETTERS = "ABCDEFGHKLMNPRSTUVWXZ"


def _symbol(dice: Dice, sheet: Sheet, box: Box) -> None:
    """Fill a box with the bars of a bar code or the squares of a matrix code."""
    place = sheet.ink[area(box)]
    if place.size:
        module_px = dice.log_uniform(0.8, 2.5) if dice.chance(0.75) else dice.uniform(1.5, 4)
        rows = 1 if dice.chance(0.75) else 1 + int(len(place) / module_px)
        modules = (dice.noise((rows, 1 + int(place.shape[1] / module_px))) > 0) * np.uint8(255)
        place[:] = cv2.resize(modules, place.shape[::-1], interpolation=cv2.INTER_AREA)


def _small_print(stock: Stock, sheet: Sheet, box: Box, capital_px: float, symbols: float = 0.0) -> None:
    """Fill a box with lines of about this size, and with the chance `symbols` a code in the place of a line."""
    dice, (left, y, right, bottom) = stock.dice, box
    pitch = dice.uniform(1.35, 2)
    while right - left > 2 * capital_px and y < sheet.side_px:
        size = max(2.2, capital_px * dice.choice((1, 1, dice.log_uniform(0.7, 1.6))))
        is_symbol = dice.chance(symbols)
        rows = size * (dice.uniform(2, 4) if is_symbol else pitch)
        if y + rows > bottom + 0.3 * size:
            break
        if is_symbol:
            _symbol(dice, sheet, (left, y + 1, left + (right - left) * dice.uniform(0.5, 1), y + rows - 1))
        elif dice.chance(0.9) and y > 0:
            sheet.write(stock.line(dice.choice((8, 20, 20)), "press"), left, y + rows / 2, size, right - left)
        y += rows


def price_tag(stock: Stock, sheet: Sheet) -> None:
    """Lay out a shelf label. The small print and the code beside its price are no part of that line."""
    dice, side = stock.dice, sheet.side_px
    capital_px = dice.log_uniform(10, 52)
    price = stock.line(8, "price", fresh=0.3) if dice.chance(0.8) else stock.line(3, "sign", fresh=0.1)
    small_px, width = max(2.2, capital_px * dice.uniform(0.13, 0.33)), width_px(price, capital_px)
    block, gap = capital_px * dice.uniform(1.5, 4), capital_px * dice.log_uniform(0.15, 1)
    price_first, y = dice.chance(0.25), side / 2 + dice.uniform(-15, 25)
    x = side / 2 - width / 2 + (-1 if price_first else 1) * min(block / 2, 35) * dice.random()
    left, right = (x, x + width + gap + block) if price_first else (x - gap - block, x + width)
    top, bottom = y - capital_px * dice.uniform(0.6, 1), y + capital_px * dice.uniform(0.6, 1)
    sheet.write(price, x, y, capital_px)
    start = right - block if price_first else left
    _small_print(stock, sheet, (start, top, start + block, bottom), small_px, 0.25)
    if dice.chance(0.2):
        sheet.tint((x - gap / 2, top, x + width + gap / 2, bottom), *dice.choice(((230, 0), (60, 255))))
    for _ in range(dice.choice((1, 1, 2))):
        name_px = max(2.5, capital_px * dice.uniform(0.2, 0.5))
        top -= 1.6 * name_px
        name = stock.line(dice.choice((8, 20)), dice.choice(("press", "sign")))
        sheet.write(name, left, top + 0.8 * name_px, name_px, right - left)
    if dice.chance(0.2):
        sheet.tint((left - 2, top, right + 2, top + 1.6 * name_px), 240, 0)
    if dice.chance(0.6):
        _small_print(
            stock, sheet, (dice.uniform(left, x), bottom, right, (bottom := bottom + 2.2 * small_px)), small_px, 0.2
        )
    pad, bezel = 2 + capital_px * dice.uniform(0.05, 0.3), capital_px * dice.uniform(0.1, 0.6) * dice.chance(0.6)
    card = (left - pad, top - pad, right + pad, bottom + pad)
    if bezel:  # electronic paper is greyer than its case
        sheet.tint(card, dice.randint(20, 120), 255)
        sheet.frame(card, dice.randint(80, 255))
    pad += bezel
    sheet.panel[area((left - pad, top - pad, right + pad, bottom + pad))] = 255
    if dice.chance(0.5):  # the shelf's rail
        sheet.panel[area((0, top - pad, side, bottom + pad))] = 255
        for edge in (top - pad, bottom + pad):
            sheet.rule((0, edge, side, edge), dice.randint(60, 255), dice.randint(1, 3))
    sheet.capital_px, sheet.strength = min(capital_px, 2 * small_px + 2), 0.6


def _retail_code(dice: Dice) -> tuple[np.ndarray, Ink]:
    """Return one row of a retail code's bars, and its digits with the ends of the bars."""
    mask, text = retail.draw_bar_code(dice, CAPITAL_PX, CAPITAL_PX)
    return mask[:1], Ink(mask[CAPITAL_PX:], text, "barcode")


def bar_code(stock: Stock, sheet: Sheet) -> None:
    """Lay out a retail bar code among a package's print. All of its digits are one line, also the outer ones."""
    dice, side = stock.dice, sheet.side_px
    sheet.capital_px = capital_px = round(2 * dice.log_uniform(5, 32)) / 2
    bars, digits = stock.take("retail code", lambda: _retail_code(dice), 0.25)
    width, y = round(width_px(digits, capital_px)), round(side * dice.uniform(0.45, 0.7))
    # The digits at the ends are the ones that get lost, so one end is always in view.
    left = round(dice.choice((dice.uniform(45, 90), side - width - dice.uniform(45, 90))))
    top, pad = y - capital_px * dice.uniform(3, 10), capital_px * dice.uniform(0.3, 1.5)
    label = (left - pad, top - pad, left + width + pad, y + 0.5 * capital_px + pad)
    if dice.chance(0.6):
        size = max(4, capital_px * dice.log_uniform(0.6, 1.6))
        _small_print(stock, sheet, (left - 30, label[1] - 8 * size, side + 30, label[1]), size)
        _small_print(stock, sheet, (left - 30, label[3], side + 30, side), size)
    if dice.chance(0.4):  # the code has a white field on a dark package
        sheet.tint((0, 0, side, side), dice.randint(130, 230), 0)
        sheet.clear(label)
    place = sheet.ink[area((left, top, left + width, y - capital_px + 1))]
    place[:] = cv2.resize(bars, (width, 1), interpolation=cv2.INTER_AREA)[:, max(0, -left) :][:, : place.shape[1]]
    sheet.write(digits, left, y, capital_px)
    sheet.panel[:] = 255


def _stamp(dice: Dice) -> str:
    """Make up a date, a time or a lot number."""
    year, month, day = dice.randint(2015, 2039), dice.randint(1, 12), dice.randint(1, 28)
    parts = dice.choice(((year, month, day), (day, month, year), (day, month, year % 100), (month, year)))
    date = dice.choice("../- ").join(f"{part:02}" for part in parts)
    time, lot = f"{dice.randrange(24):02}:{dice.randrange(60):02}", dice.choice(_LETTERS) + str(dice.randrange(99999))
    before = dice.choice(("", "", "", "EXP ", "BB ", "MFG:", "LOT "))
    return before + dice.choice((date, date, date, f"{date} {lot[:2]}", f"{lot} {time}", lot))


def _jetted(dice: Dice) -> list[Ink]:
    """Draw three rows of a code in the dots of one inkjet head."""
    face = min(dice.choices(bitmap_faces(), k=6), key=lambda face: abs(face.native_px - 8) + 9 * (face.native_px < 7))
    size, cell = face.native_px, round(face.glyph("0", face.native_px).advance_px) + dice.randint(0, 1)
    rows, columns = np.ogrid[:6, :6]
    dot = np.clip(dice.uniform(2.6, 4.2) - np.hypot(rows - 2.5, columns - 2.5), 0, 1).astype(np.float32) * 255
    width, inks = dice.log_uniform(0.7, 1.4), []
    for text in (_stamp(dice) for _ in range(3)):
        lit = np.zeros((4 * size, cell * (len(text) + 2)), np.float32)
        for column, character in enumerate(text, 1):
            glyph = face.glyph(character, size)
            place = lit[2 * size + glyph.top_px :, column * cell + glyph.left_px :]
            place[: glyph.ink.shape[0], : glyph.ink.shape[1]] += glyph.ink > 127
        lit = np.minimum(lit[:, cell:-cell], 1)
        lit *= dice.noise(lit.shape) > dice.uniform(-3.5, -1.5)  # some drops go astray
        dots = np.kron(lit, dot)[3 * size : 15 * size].astype(np.uint8)
        shape = (round(lit.shape[1] * width * CAPITAL_PX / size), 2 * CAPITAL_PX)
        inks.append(Ink(cv2.resize(dots, shape), text, "dots"))
    return inks


def inkjet(stock: Stock, sheet: Sheet) -> None:
    """Lay out the close rows of a date code, on a lid, on a clear pack or in a field among a package's print."""
    dice, side = stock.dice, sheet.side_px
    sheet.capital_px = capital_px = dice.log_uniform(6.5, 30)
    sheet.strength = 0.6
    rows = dice.sample(stock.take("inkjet", lambda: _jetted(dice), 0.2, 60), dice.choice((1, 2, 2, 2, 3)))
    pitch, width = capital_px * dice.uniform(1.14, 1.65), max(width_px(ink, capital_px) for ink in rows)
    left, top = side / 2 - width * dice.uniform(0.2, 0.8), side / 2 - len(rows) * pitch * dice.random()
    for index, ink in enumerate(rows):
        sheet.write(
            ink, left + dice.choice((0, 0, dice.uniform(0, 2))) * capital_px, top + (index + 0.5) * pitch, capital_px
        )
    if dice.chance(0.35):
        return
    sheet.panel[:] = 255
    pad, size = capital_px * dice.log_uniform(0.1, 1.5), max(3, capital_px * dice.log_uniform(0.4, 1.2))
    above, below = top - pad, top + len(rows) * pitch + pad
    for box in (
        (0, above - dice.randint(2, 8) * size, side, above),
        (0, below, side, below + dice.randint(2, 8) * size),
    ):
        if dice.chance(0.6):
            _small_print(stock, sheet, (dice.uniform(0, 90), *box[1:]), size, 0.05)
            sheet.tint(box, *dice.choice(((0, 255), (dice.randint(140, 255), 0))))


def container(stock: Stock, sheet: Sheet) -> None:
    """Lay out a freight container's door: a number with its boxed check digit, weights, ribs and locking bars."""
    dice, side, fount = stock.dice, sheet.side_px, stock.fount("office", "technical", "display")
    sheet.capital_px = capital_px = dice.log_uniform(6, 26)
    owner = fount.ink("".join(dice.choices(_LETTERS, k=3)) + "U")
    serial = fount.ink(f"{dice.randrange(1000):03}{dice.choice(('', ' '))}{dice.randrange(1000):03}")
    check = fount.ink(str(dice.randrange(10)))
    gaps = [
        capital_px * dice.choice((dice.uniform(0.5, 1.1), dice.uniform(1.6, 3))),
        capital_px * dice.uniform(0.45, 1.3),
    ]
    width = sum(width_px(ink, capital_px) for ink in (owner, serial, check)) + sum(gaps)
    left, y = side - dice.uniform(45, 80) - width, side * dice.uniform(0.25, 0.5)
    # Parts that are no further apart than words make one line.
    spaces = [np.zeros((2 * CAPITAL_PX, round(gap * CAPITAL_PX / capital_px)), np.uint8) for gap in gaps]
    parts = [serial.mask, spaces[1], check.mask]
    bar_x = start = left + width_px(owner, capital_px) + gaps[0]
    if gaps[0] < 1.3 * capital_px:
        parts, start = [owner.mask, spaces[0], *parts], left
    else:
        sheet.write(owner, left, y, capital_px)
    end, pad = sheet.write(Ink(np.hstack(parts), serial.text, "label"), start, y, capital_px), 0.22 * capital_px
    if dice.chance(0.8):
        box = (end - width_px(check, capital_px) - pad, y - capital_px / 2 - pad, end + pad, y + capital_px / 2 + pad)
        sheet.frame(box, 255, 1 + int(capital_px / 16))
    y += capital_px * dice.uniform(1.4, 2.2)
    sheet.write(
        fount.ink(dice.choice(("22G1", "42G1", "45G1", "45R1"))), bar_x + dice.uniform(0, 2) * capital_px, y, capital_px
    )
    size = capital_px * dice.uniform(0.45, 0.75)
    for row in np.arange(y + capital_px * dice.uniform(1.5, 4), side, size * dice.uniform(1.4, 2.4))[:6].tolist():
        if dice.chance(0.6):
            sheet.write(stock.line(8, "sign", "trade"), left, row, size, bar_x - left - 2 * size)
        sheet.write(fount.ink(dice.choice(("30.480 KG", "67.200 LB", "2.200 KG", "33.2 CU.M"))), bar_x, row, size)
    period, ribs = capital_px * dice.uniform(1.5, 6), dice.uniform(10, 70)
    wave = np.clip(np.sin(np.arange(side) * (2 * np.pi / period)) * dice.uniform(1, 4), 0, 1) * ribs
    np.maximum(sheet.ink, wave.astype(np.uint8).reshape(dice.choice(((1, -1), (-1, 1)))), out=sheet.ink)
    thickness = max(1, round(min(0.5 * gaps[0], capital_px * dice.uniform(0.25, 0.5))))
    for x in (bar_x - gaps[0] / 2, left - capital_px, end + capital_px * dice.uniform(0.6, 2)):
        if dice.chance(0.7):
            sheet.rule((x, 0, x, side), dice.randint(80, 255), thickness)
    sheet.panel[:] = 255
