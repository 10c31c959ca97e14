"""Lay out instruments for the detector: meters' faces, dark LCD windows in their housings, and gauges."""

from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from tools.training.clutter import draw_icon
from tools.training.ink import CAPITAL_PX
from tools.training.patch_kinds import PATCHES
from tools.training.patches import surrounded
from tools.training.sheet import Box, Sheet, area, width_px
from tools.training.stock import Stock

# The camera adds as much noise to a patch as ink of this contrast bears, in grey levels, and less to a fainter one.
PATCH_CONTRAST = 50
_UNITS = ("kWh", "kW", "kg", "km", "V", "°C", "%", "m³", "bar", "ODO", "TRIP", "SET", "T1", "1.8.0")


def _dials(stock: Stock, sheet: Sheet, capital_px: float) -> None:
    """Draw the rim, the pointers and the small print of a meter's face."""
    dice, side = stock.dice, sheet.side_px
    rim = (side // 2 + dice.randint(-20, 20), side // 2 + dice.randint(-50, 50))
    for radius in range(dice.randint(0, 3)):
        cv2.circle(
            sheet.ink,
            rim,
            int(capital_px * (5.5 + radius * dice.random())),
            dice.randint(80, 255),
            dice.randint(1, 9),
        )
    for _ in range(dice.randint(0, 3)):
        centre, radius = complex(dice.randrange(side), dice.randrange(side)), capital_px * dice.uniform(0.7, 1.8)
        spokes = [(0.8, 1, np.pi * tick / 5, 1) for tick in range(10)] + [
            (0, 0.7, dice.uniform(0, 7), 1 + int(radius / 6))
        ]
        for start, end, turn, thickness in spokes:
            tips = [centre + reach * radius * np.exp(1j * turn) for reach in (start, end)]
            cv2.line(sheet.ink, *((int(tip.real), int(tip.imag)) for tip in tips), 200, thickness)
    y = side / 2 - 5 * capital_px
    while y < side / 2 + 5 * capital_px:
        size = max(5.5, capital_px * dice.log_uniform(0.3, 1.1))
        if dice.chance(0.5) and abs(y + size - side / 2) > 1.7 * capital_px + size / 2:
            sheet.write(
                stock.line(dice.choice((3, 8)), dice.choice(("sign", "press"))),
                dice.uniform(0.2, 0.6) * side,
                y + size,
                size,
            )
        y += 1.8 * size


def mounted(stock: Stock, sheet: Sheet, kind: str) -> None:
    """Put a counter, a plate, a sleeve or a real strip near the middle of the sheet."""
    dice, middle = stock.dice, sheet.side_px // 2
    sheet.capital_px = capital_px = dice.log_uniform(6, 52) if dice.chance(0.9) else dice.uniform(50, 76)
    if kind != "sleeve" and dice.chance(0.7 if kind == "wheels" else 0.2):
        _dials(stock, sheet, capital_px)
        cv2.circle(sheet.panel, (middle, middle), int(capital_px * dice.uniform(6.5, 12)), 255, -1)
        sheet.ink &= sheet.panel
        sheet.band &= sheet.panel
    patch, reach_px = stock.take(("patch", kind), partial(PATCHES[kind], dice), 0.4, 100), 0
    if kind in ("wheels", "real") and dice.chance(0.2):  # little light falls so deep into its housing
        dim = min(1, dice.uniform(18, 45) / max(patch.contrast, 1))
        patch = replace(patch, pixels=patch.pixels * dim, contrast=patch.contrast * dim)
    sheet.strength = min(1, patch.contrast / PATCH_CONTRAST)
    if kind != "sleeve" or dice.chance(0.5):
        reach_px = dice.randint(2, 10) if dice.chance(0.7) else dice.randint(20, 60)
        patch = surrounded(dice, patch, reach_px)
    centre = (middle + dice.uniform(-40, 40), middle + dice.uniform(-0.3, 0.3) * capital_px)
    sheet.paste(patch, centre, capital_px, None if kind in ("board", "sleeve", "shopfront") else reach_px)


def _readout(stock: Stock, sheet: Sheet, y: float, capital_px: float) -> Box:
    """Write a reading with small legends above or below it, and return the box of its window."""
    dice, fount = stock.dice, stock.fount("office", "technical")
    ink = stock.line(8, dice.choice(("lcd", "register")), fresh=0.2)
    half, x = width_px(ink, capital_px) / 2, sheet.side_px / 2 + dice.uniform(-20, 20)
    sheet.centre(ink, x, y, capital_px)
    left, right = x - half - capital_px * dice.log_uniform(0.2, 2.5), x + half + capital_px * dice.log_uniform(0.15, 1)
    edges = []
    for side in (-1, 1):
        edge = y + side * capital_px * dice.uniform(0.58, 0.85)
        if dice.chance(0.45):
            small_px = max(3, capital_px * dice.uniform(0.22, 0.55))
            at = left + dice.uniform(0.1, 0.6) * (right - left)
            while at < right - 2 * small_px:
                legend = draw_icon(dice) if dice.chance(0.25) else fount.ink(dice.choice(_UNITS))
                at = sheet.write(legend, at, edge + side * small_px * 0.6, small_px, right - at - 2)
                at += small_px * dice.uniform(2, 8)
            edge += side * small_px * 1.45
        edges.append(edge)
    return left, edges[0], right, edges[1]


def housing(stock: Stock, sheet: Sheet) -> None:
    """Lay out a dim LCD in a bright housing, whose frame and print have many times the contrast of the digits."""
    dice, side = stock.dice, sheet.side_px
    capital_px = dice.log_uniform(9, 64)
    box = left, top, right, bottom = _readout(stock, sheet, side / 2, capital_px)
    if dice.chance(0.07):  # switched off
        sheet.clear(box)
    ground, step = dice.uniform(110, 200), dice.log_uniform(14, 55)
    sheet.tint(box, ground, ground + step if dice.chance(0.85) else ground - 2 * step)
    window = sheet.ink[area(box)]
    sheen = dice.clouds(window.shape, capital_px * dice.uniform(0.6, 3), dice.log_uniform(0.4, 3))
    window[:] = np.clip(window + sheen * (step * dice.uniform(0, 0.9)), 0, 255)
    lip = max(1, round(capital_px * dice.uniform(0.03, 0.3)))
    if dice.chance(0.7):
        sheet.frame((left - lip / 2, top - lip / 2, right + lip / 2, bottom + lip / 2), dice.randint(150, 255), lip)
    reach = lip + capital_px * dice.log_uniform(0.3, 6)
    for sign, edge in ((-1, top), (1, bottom)):
        out = lip + 2.0
        while (out := out + 1.7 * (size := max(3, capital_px * dice.log_uniform(0.2, 0.7)))) < min(reach, side / 2):
            if dice.chance(0.6):
                ink = stock.clutter() if dice.chance(0.25) else stock.line(dice.choice((3, 8, 20)), "press")
                x = dice.uniform(left, (left + right) / 2)
                sheet.write(ink, x, edge + sign * (out - 0.8 * size), size, right - x)
    sheet.panel[area((left - reach, top - reach, right + reach, bottom + reach))] = 255
    sheet.capital_px, sheet.strength = 0.7 * capital_px, step / 255


def gauge(stock: Stock, sheet: Sheet) -> None:
    """Lay out a speedometer or a pressure gauge: upright numbers round a ring of ticks, a needle and a counter."""
    dice, side, fount = stock.dice, sheet.side_px, stock.fount("office", "technical", "display")
    sheet.capital_px = capital_px = dice.log_uniform(5.5, 20)
    radius, step = capital_px * dice.uniform(7, 11), dice.choice((1, 10, 20, 20))
    centre = complex(side / 2, side / 2) + max(0, radius - 80) * np.exp(1j * dice.uniform(0, np.pi))
    apart, ticks = dice.uniform(4.4, 5.5) * capital_px / (radius - 2.8 * capital_px), dice.choice((2, 4, 5, 10))

    def spoke(turn: float, start: float, end: float, thickness_px: int) -> None:
        first, last = (centre + reach * np.exp(1j * turn) for reach in (start, end))
        sheet.rule((first.real, first.imag, last.real, last.imag), 255, thickness_px)

    for tick in range(int(4.8 / apart * ticks) + 1):
        turn, numbered = 2.3 + tick * apart / ticks, tick % ticks == 0
        spoke(
            turn, radius - capital_px * (1 if numbered else 0.55), radius, 1 + int(capital_px / (6 if numbered else 14))
        )
        if numbered:
            place = centre + (radius - 2.6 * capital_px) * np.exp(1j * turn)
            sheet.centre(fount.ink(str(tick // ticks * step)), place.real, place.imag, capital_px)
    hub = (round(centre.real), round(centre.imag))
    spoke(dice.uniform(2.3, 7), 0, radius - capital_px, 1 + int(capital_px / 7))
    cv2.circle(sheet.ink, hub, round(0.8 * capital_px), dice.randint(60, 255), -1)
    cv2.circle(sheet.ink, hub, round(radius + capital_px / 2), dice.randint(0, 255), dice.randint(1, 4))
    sheet.centre(
        fount.ink(dice.choice(("km/h", "MPH", "x1000", "psi"))), hub[0], hub[1] - 1.8 * capital_px, 0.6 * capital_px
    )
    if dice.chance(0.7):
        ink, y = stock.line(8, "register"), hub[1] + 2.2 * capital_px
        size = min(capital_px, (radius - 3.5 * capital_px) * CAPITAL_PX / ink.mask.shape[1] * 1.3)
        half = sheet.centre(ink, hub[0], y, size) - hub[0] + 0.4 * size
        sheet.tint((hub[0] - half, y - 0.8 * size, hub[0] + half, y + 0.8 * size), *dice.choice(((200, 0), (40, 255))))
    cv2.circle(sheet.panel, hub, round(radius + capital_px * dice.uniform(0.6, 6)), 255, -1)
