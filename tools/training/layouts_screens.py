"""Lay out screens for the detector: the menus, buttons and lists of programs and web pages, and subtitles."""

import cv2
import numpy as np

from tools.training.clutter import draw_icon
from tools.training.sheet import Sheet, area, width_px
from tools.training.stock import Fount, Stock


def _menu(stock: Stock, sheet: Sheet, fount: Fount, left: float, y: float, size: float) -> float:
    """Draw a row of menu items, tabs or buttons. Like each kind of row, it returns where the next one can start."""
    dice = stock.dice
    style, half = dice.choice(("plain", "plain", "parted", "outlined", "filled")), size * dice.uniform(1, 1.7)
    gap, with_icons = size * dice.uniform(1.6, 3.5), dice.chance(0.3)
    while left < sheet.side_px and not dice.chance(0.08):
        start = left
        if with_icons:
            left = sheet.write(draw_icon(dice), left, y + half, size) + 0.3 * size
        left = sheet.write(fount.sample("digit" if dice.chance(0.1) else "word"), left, y + half, size)
        box = (start - 0.4 * gap, y + 1, left + 0.4 * gap, y + 2 * half - 1)
        if style == "parted":
            sheet.rule((left + gap / 2, y + half - 0.7 * size, left + gap / 2, y + half + 0.7 * size), 110)
        elif style == "outlined":
            sheet.frame(box, dice.randint(60, 200))
        elif style == "filled" or dice.chance(0.1):
            sheet.tint(box, *dice.choice(((dice.randint(140, 255), 0), (dice.randint(20, 70), 255))))
        left += gap
    return y + 2 * half


def _settings(stock: Stock, sheet: Sheet, fount: Fount, left: float, y: float, size: float) -> float:
    """Draw a list whose items have an icon, a tick box or a radio button, and a value, a field or a switch."""
    dice = stock.dice
    lead, pitch = dice.choice(("icon", "icon", "box", "radio", None)), size * dice.uniform(1.8, 3.6)
    right, trail, ruled = (
        left + size * dice.uniform(10, 24),
        dice.choice(("value", "field", "switch", None)),
        dice.chance(0.3),
    )
    for _ in range(dice.randint(2, 6)):
        middle, half = y + pitch / 2, 0.6 * size
        if lead == "icon":
            sheet.write(draw_icon(dice), left, middle, size)
        elif lead == "box":
            sheet.frame((left, middle - half, left + 2 * half, middle + half), 200, dice.choice((1, 1, -1)))
        elif lead == "radio":
            cv2.circle(
                sheet.ink, (round(left + half), round(middle)), round(half), 200, dice.choice((1, 1, -1)), cv2.LINE_AA
            )
        start = left + 2 * size * bool(lead)
        sheet.write(fount.sample(dice.choice(("word", "phrase"))), start, middle, size, right - start - 2 * size)
        if trail == "switch":
            sheet.rule((right, middle, right + 1.6 * size, middle), 90, round(1.2 * size))
            cv2.circle(sheet.ink, (round(right + dice.choice((0, 1.6)) * size), round(middle)), round(half), 230, -1)
        elif trail:
            sheet.write(fount.sample(dice.choice(("digit", "count", "word"))), right, middle, size, 7 * size)
            if trail == "field":
                sheet.frame((right - half, middle - 0.85 * size, right + 8 * size, middle + 0.85 * size), 120)
        if dice.chance(0.12):
            sheet.tint((left - size, y, sheet.side_px, y + pitch), *dice.choice(((170, 0), (45, 255))))
        y += pitch
        if ruled:
            sheet.rule((left, y, sheet.side_px, y), 50)
    return y


def _article(stock: Stock, sheet: Sheet, fount: Fount, left: float, y: float, size: float) -> float:
    """Draw a heading over some lines of text, which may be grey or underlined, perhaps beside a picture."""
    dice, top = stock.dice, y
    picture_px = size * dice.uniform(4, 12) * dice.chance(0.4)
    start, heading_px = left + picture_px + size * bool(picture_px), size * dice.uniform(1, 2.4)
    sheet.write(fount.sample("phrase"), start, y + heading_px, heading_px)
    y, pitch, grey = y + 2 * heading_px, size * dice.uniform(1.55, 2.3), dice.choice((255, dice.randint(110, 200)))
    for _ in range(dice.randint(1, 4)):
        end = sheet.write(fount.sample("phrase"), start, y + pitch / 2, size)
        if dice.chance(0.15):
            sheet.rule((start, y + pitch / 2 + 0.65 * size, end, y + pitch / 2 + 0.65 * size), 255)
        sheet.tint((start, y, end, y + pitch), 0, grey)
        y += pitch
    sheet.panel[area((left, top + 2, left + picture_px, y))] = 0
    return y


def _toolbar(stock: Stock, sheet: Sheet, fount: Fount, left: float, y: float, size: float) -> float:
    """Draw a row of icons, which may have captions."""
    dice = stock.dice
    icon_px, captioned = size * dice.uniform(1, 2.4), dice.chance(0.5)
    pitch = size * dice.uniform(6.5, 9) if captioned else icon_px * dice.uniform(1.7, 3)
    for x in np.arange(left + icon_px, sheet.side_px, pitch).tolist():
        sheet.centre(draw_icon(dice), x, y + icon_px, icon_px)
        if captioned:
            sheet.centre(fount.sample("word"), x, y + 2 * icon_px + 0.7 * size, size, pitch - 1.6 * size)
    return y + 2 * icon_px + 1.8 * size * captioned


def _listing(stock: Stock, sheet: Sheet, fount: Fount, left: float, y: float, size: float) -> float:
    """Draw the numbered and indented lines of an editor."""
    dice, mono = stock.dice, stock.fount("mono")
    pitch = size * dice.uniform(1.5, 2.1)
    for number in range(first := dice.randint(1, 20), first + dice.randint(3, 9)):
        ink = mono.ink(str(number))
        sheet.write(ink, left + 2 * size - width_px(ink, size), y + pitch / 2, size)
        if dice.chance(0.85):
            sheet.write(
                mono.sample(dice.choice(("word", "phrase"))), left + size * dice.choice((4, 7, 10)), y + pitch / 2, size
            )
        y += pitch
    return y


def interface(stock: Stock, sheet: Sheet) -> None:
    """Lay out part of a window or a web page, as rows of several kinds in several sizes of one face."""
    dice, side, fount = stock.dice, sheet.side_px, stock.fount("office", "common", "text")
    sheet.capital_px = dice.log_uniform(5, 16)
    sheet.panel[:], sheet.strength = 255, 0.4
    y, left = dice.uniform(0, 40), dice.uniform(-0.1, 0.35) * side
    while y < side:
        row, size = dice.weighted({_menu: 4, _settings: 3, _article: 3, _toolbar: 2, _listing: 0.7}), sheet.capital_px
        top, y = y, row(stock, sheet, fount, left, y, size * dice.uniform(0.9, 1.3))
        if row is not _article and dice.chance(0.3):
            sheet.tint((0, top, side, y), *dice.choice(((dice.randint(150, 255), 0), (dice.randint(10, 50), 255))))
        y += size * dice.log_uniform(0.2, 2.5)


def subtitles(stock: Stock, sheet: Sheet) -> None:
    """Lay out one or two centred lines of a film's subtitles, and now and then a box behind each."""
    dice, side, fount = stock.dice, sheet.side_px, stock.fount("office", "common", "text")
    sheet.capital_px = capital_px = dice.log_uniform(7, 34)
    x, y, boxed = side * dice.uniform(0.2, 0.8), side * dice.uniform(0.35, 0.6), dice.chance(0.2)
    pitch = capital_px * dice.uniform(1.4, 1.9)
    for row in range(dice.randint(1, 2)):
        ink = fount.sample("word" if dice.chance(0.35) else "phrase")
        half = sheet.centre(ink, x, y + row * pitch, capital_px) - x + 0.4 * capital_px
        if boxed:
            sheet.panel[area((x - half, y + (row - 0.5) * pitch, x + half, y + (row + 0.5) * pitch))] = 255
