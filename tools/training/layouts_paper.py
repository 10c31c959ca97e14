"""Lay out paper for the detector: pages, receipts, tables, grids and handwriting."""

from itertools import pairwise, product

import cv2
import numpy as np

from tools.training.dice import Dice
from tools.training.faces import bitmap_faces, pick_face
from tools.training.ink import CAPITAL_PX, Ink, draw_cells, draw_leader, draw_text, printable
from tools.training.sheet import Sheet, area, width_px
from tools.training.stock import FIGURES, Stock
from tools.training.texts import line_of_text


def _document(stock: Stock, sheet: Sheet, capital_px: float) -> None:
    """Draw paragraphs in columns, or the cells of a table, a form or a receipt."""
    dice, side = stock.dice, sheet.side_px
    printer = dice.weighted({"press": 10, "till": 5, "dots": 1, "screen": 1.5 if capital_px < 12 else 0})
    printer = dice.weighted({printer: 86, "passport": 10, "spaced": 4})
    if printer in ("dots", "passport", "spaced"):
        capital_px = max(capital_px, 8)
    prose, ruled, leaders = printer == "passport" or dice.chance(0.45), dice.chance(0.35), dice.chance(0.1)
    pitch = dice.uniform(1.35, 2.2) if prose or dice.chance(0.5) else dice.uniform(1.8, 4)
    if not prose and dice.chance(0.55 if printer == "till" else 0.15):  # capitals and digits can all but touch
        pitch = dice.uniform(1.13, 1.45)
    edges = [dice.uniform(-0.5, 0.35) * side]
    while edges[-1] < side:
        edges.append(edges[-1] + capital_px * (dice.uniform(14, 45) if prose else dice.log_uniform(4, 24)))
    gutter, filled = capital_px * dice.uniform(1.9, 3.5), 0.95 if prose else dice.uniform(0.35, 0.95)
    # A column of like figures lines up downwards as well as across, and must still be read across.
    columns = {left: [stock.line(dice.choice((1, 1, 3)), printer, "figures") for _ in range(dice.choice((1, 2, 6)))]
               for left in edges if not prose and dice.chance(0.4)}  # fmt: skip
    filled = dice.uniform(0.85, 1.1) if columns else filled
    level, y = dice.randint(90, 255), dice.uniform(-0.1, 0.4) * side * dice.chance(0.4)
    end = side * (1.1 if dice.chance(0.7) else dice.uniform(0.5, 1))
    while y < end:
        size = capital_px * (dice.uniform(1.2, 2.2) if dice.chance(0.06) else dice.uniform(0.96, 1.04))
        y += size * pitch / 2
        for left, right in pairwise(edges):
            if dice.chance(filled):
                length = 60 if prose and dice.chance(0.85) else dice.choice((1, 1, 3, 3, 8, 8, 20))
                if left in columns:
                    ink = dice.choice(columns[left])
                elif dice.chance(0.05):
                    ink = stock.clutter()
                else:
                    ink = stock.line(length, "pen" if dice.chance(0.03) else printer)
                room = right - left - gutter * size / capital_px
                stop = sheet.write(ink, left, y, size, max(room, size))
                if leaders and not prose and right - stop > 3 * size:
                    sheet.write(draw_leader(dice, int((right - stop) * CAPITAL_PX / size)), stop, y, size)
                elif dice.chance(0.06):
                    row = int(y + size * 0.7)
                    cv2.line(sheet.ink, (int(left), row), (int(dice.choice((stop, right))), row), level)
                elif pitch > 1.7 and dice.chance(0.015):  # a heading in reverse, or a line under a highlighter
                    box = (left - 0.4 * size, y - 0.85 * size, stop + 0.4 * size, y + 0.85 * size)
                    sheet.tint(box, *dice.choice(((255, 0), (60, 255))))
        y += size * pitch / 2
        if ruled and not prose and dice.chance(0.7):
            cv2.line(sheet.ink, (0, int(y)), (side, int(y)), level, dice.choice((1, 1, 2)))
        elif dice.chance(0.025):  # a heavy rule, whose contrast drowns that of the lines beside it
            sheet.rule((0, y + size / 2, side, y + size / 2), 255, max(2, round(size * dice.uniform(0.2, 0.6))))
            y += size
    if ruled and dice.chance(0.6):
        for edge in edges:
            column = int(edge - gutter * 0.3)
            cv2.line(sheet.ink, (column, 0), (column, side), level)


def _till_roll(dice: Dice) -> tuple[float, list[Ink], list[Ink]]:
    """Set some articles and prices in one bitmap face. The first item is a cell's width, in capital heights."""
    face, width, capitals = dice.choice(bitmap_faces()), dice.uniform(0.42, 0.85), dice.chance(0.6)
    labels = [line_of_text(dice, "trade", length)[:24].strip() or "0" for length in (3, 3, 8, 8, 8, 14, 14, 24)]
    prices = [f"{dice.log_uniform(0.5, 200):.2f}" for _ in range(6)] + ["1", "2"]
    articles = [draw_cells(face, label.upper() if capitals else label, width) for label in labels]
    return width, articles, [draw_cells(face, price, width) for price in prices]


def _receipt(stock: Stock, sheet: Sheet, capital_px: float) -> None:
    """Draw one fixed-pitch face on a grid, with prices flush right. Its characters line up downwards too."""
    dice, side = stock.dice, sheet.side_px
    width, articles, figures = stock.take("till roll", lambda: _till_roll(dice), 0.25, 40)
    capital_px = round(2 * capital_px) / 2
    pitch, cell_px = capital_px * dice.log_uniform(1.06, 1.7), width * capital_px
    left, columns = dice.uniform(-0.6, 0.35) * side, dice.randint(18, 36)
    indent, counted = dice.randint(0, 5), dice.chance(0.4)
    for y in np.arange(dice.uniform(0, 0.3) * side, side, pitch).tolist():
        if dice.chance(0.07):
            continue
        if dice.chance(0.07):
            for column in range(columns):
                sheet.rule((left + column * cell_px, y, left + (column + 0.6) * cell_px, y), 255)
            continue
        start = dice.choice((0, indent))
        if counted:  # a quantity stands alone before its article
            sheet.write(dice.choice(figures[-2:]), left - 2 * capital_px - cell_px, y, capital_px)
        sheet.write(dice.choice(articles), left + start * cell_px, y, capital_px, (columns - 10 - start) * cell_px)
        if dice.chance(0.85):
            price = dice.choice(figures[:-2])
            sheet.write(price, left + (columns - len(price.text)) * cell_px, y, capital_px)


def _zone_lines(dice: Dice) -> list[Ink]:
    """Set some lines of a machine-readable zone in one fixed-pitch face."""
    face, spacing = pick_face(dice, dice.weighted({"mrz": 3, "mono": 1}), "<"), dice.triangular(0, 0.3, 0.05)
    texts = [printable(face, line_of_text(dice, "mrz", dice.choice((30, 44)))) for _ in range(6)]
    return [Ink(draw_text(dice, face, text, spacing), text, "passport") for text in texts]


def _zone(stock: Stock, sheet: Sheet, capital_px: float) -> None:
    """Draw the foot of a passport. Its characters stand apart and line up downwards, as those of a grid do."""
    dice, side = stock.dice, sheet.side_px
    lines = stock.take("zone", lambda: _zone_lines(dice), 0.25, 60)
    left = dice.uniform(min(0.6 * side - width_px(lines[0], capital_px), 0), 0.3 * side)
    pitch, top = capital_px * dice.uniform(1.5, 2.9), dice.uniform(0.25, 0.5) * side
    for row in range(dice.choice((2, 2, 3))):
        sheet.write(dice.choice(lines), left, top + row * pitch, capital_px)


def _price_list(stock: Stock, sheet: Sheet, capital_px: float) -> None:
    """Draw a dense, sorted table. Its rows repeat one another, so that their letters line up downwards too."""
    dice, side = stock.dice, sheet.side_px
    pitch, level, ruled = capital_px * dice.uniform(1.5, 2.4), dice.randint(90, 255), dice.chance(0.75)
    rows, left = np.arange(-dice.uniform(0, pitch), side + pitch, pitch), dice.uniform(-0.4, 0.2) * side
    while left < side:
        kind, length = dice.choice((("trade", 20), ("trade", 60), ("figures", 3), ("figures", 8)))
        width = capital_px * dice.uniform(0.7, 1.1) * min(length + 4, 40)
        ink, repeats = stock.line(length, "press", kind), dice.uniform(0.3, 0.9)
        for y in rows:
            ink = ink if dice.chance(repeats) else stock.line(length, "press", kind)
            sheet.write(ink, left + capital_px, y, capital_px, width - 2 * capital_px)
        left += width
        cv2.line(sheet.ink, (int(left), 0), (int(left), side), level * ruled)
    for y in rows + pitch / 2 if ruled else ():
        cv2.line(sheet.ink, (0, round(y)), (side, round(y)), level)


def page(stock: Stock, sheet: Sheet) -> None:
    """Lay out a document on its paper."""
    dice, side = stock.dice, sheet.side_px
    capital_px = dice.log_uniform(*dice.weighted({(4.5, 17): 82, (15, 34): 14, (3.2, 4.5): 4}))
    layout = dice.weighted(
        {_document: 7, _receipt: 2.5 * (capital_px > 5), _price_list: 1, _zone: 0.8 * (capital_px > 7)}
    )
    layout(stock, sheet, capital_px)
    sheet.capital_px, sheet.panel[:] = capital_px, 255
    if dice.chance(0.25):  # the edge of the paper, or a figure on it
        at = dice.randint(60, 190)
        gone = dice.choice(((0, 0, side, at / 2), (at, 0, side, side), (0, at, at, side), (0, 0, 60, side)))
        sheet.clear(gone)
        sheet.panel[area(gone)] = 0


def table(stock: Stock, sheet: Sheet) -> None:
    """Lay out a table of results in one face: narrow columns of figures, few rules, and perhaps shaded rows."""
    dice, side, fount = stock.dice, sheet.side_px, stock.fount("office", "office", "common", "text")
    capital_px = dice.log_uniform(4.5, 11) if dice.chance(0.8) else dice.uniform(10, 20)
    pitch, gutter = capital_px * dice.uniform(1.4, 2.7), capital_px * dice.log_uniform(1.35, 4)
    rows = np.arange(dice.uniform(0, 0.3) * side, side * dice.uniform(0.7, 1.5), pitch).tolist()
    rows = [y for y in rows if y < side]
    left, level, boxed = dice.uniform(-0.15, 0.25) * side, dice.randint(70, 255), dice.chance(0.25)
    gutter *= 0.75 if boxed else 1
    forms = [dice.choice(("phrase", "word", "digit")), *dice.choices([*FIGURES, "digit", "count", "word"], k=3)]
    form, align, filled = forms[0], 0.0, dice.uniform(0.75, 1.3)
    while left < side:
        cells = [fount.sample("word" if dice.chance(0.7) else "mark"), *(fount.sample(form) for _ in rows[1:])]
        width = min(max(width_px(ink, capital_px) for ink in cells[1:]), 14 * capital_px)
        width = max(width, capital_px * dice.uniform(1, 3))
        for ink, y in zip(cells, rows, strict=True):
            if dice.chance(filled):
                sheet.write(ink, left + align * max(0, width - width_px(ink, capital_px)), y, capital_px, width + 1)
        left += width + gutter
        if boxed:
            sheet.rule((left - gutter / 2, rows[0] - pitch / 2, left - gutter / 2, rows[-1] + pitch / 2), level)
        form, align = dice.choice(forms[1:]), dice.choice((0, 0.5, 0.5, 1))
    ruled, shade = boxed or dice.chance(0.2), dice.randint(15, 60) * dice.chance(0.25)
    for index, y in enumerate([*rows, rows[-1] + pitch]):
        if ruled or index in (0, 1, len(rows)):
            sheet.rule((0, y - pitch / 2, side, y - pitch / 2), level)
        if shade and index % 2:
            sheet.tint((0, y - pitch / 2, side, y + pitch / 2), shade, 255)
    if dice.chance(0.15):
        sheet.tint((0, rows[0] - pitch / 2, side, rows[0] + pitch / 2), dice.randint(150, 255), 0)
    sheet.capital_px, sheet.panel[:] = capital_px, 255


def grid(stock: Stock, sheet: Sheet) -> None:
    """Lay out a puzzle, a calendar or a score card, in which each filled cell is a line."""
    dice, side = stock.dice, sheet.side_px
    sheet.capital_px = capital_px = dice.log_uniform(6.5, 40)
    sheet.panel[:] = 255
    texts = dice.weighted({"123456789": 6, tuple(map(str, range(1, 32))): 1.5, "ABCDEFGHKLMNPRSTUWXY": 1})
    wide, ruled = len(texts[-1]) > 1, dice.chance(0.85)
    pitch_y = capital_px * dice.uniform(1.45 if ruled else 2.4, 3.2)
    pitch_x = max(pitch_y * dice.choice((1, 1, dice.uniform(1, 1.6))), wide * capital_px * (2.4 if ruled else 3.4))
    fount, filled = stock.fount("office", "office", "text", "technical", "hand"), dice.uniform(0.2, 0.9) + wide
    xs, ys = (np.arange(-dice.uniform(0, pitch), side + pitch, pitch) for pitch in (pitch_x, pitch_y))
    level, heavy_every, shaded = dice.randint(60, 255), dice.choice((3, 3, 5, 99)), 0.25 * dice.chance(0.25)
    for view, places in ((sheet.ink, ys), (sheet.ink.T, xs)) if ruled else ():
        for index, place in enumerate(np.rint(places).astype(int).clip(0)):
            view[place : place + 1 + (index % heavy_every == 1) * (1 + int(capital_px / 10))] = level
    for x, y in product(xs.tolist(), ys.tolist()):
        if dice.chance(filled):
            sheet.centre(
                fount.ink(dice.choice(texts)), x + pitch_x / 2, y + pitch_y / 2 + dice.gauss(0, 0.5), capital_px
            )
        if dice.chance(shaded):
            sheet.tint((x, y, x + pitch_x, y + pitch_y), 55, 255)


def comb(stock: Stock, sheet: Sheet) -> None:
    """Lay out fields that have a box for each character. A field is one line, and its empty boxes are no text."""
    dice, side = stock.dice, sheet.side_px
    sheet.capital_px = capital_px = dice.log_uniform(*dice.weighted({(7, 40): 5, (3, 7): 1}))
    sheet.panel[:] = 255
    fount, level, thickness = (
        stock.fount("office", "office", "text", "hand"),
        dice.randint(130, 255),
        dice.randint(1, 2),
    )
    pitch, gap = capital_px * dice.uniform(1.2, 3), dice.choice((0, dice.uniform(0.05, 0.25), dice.uniform(0.05, 0.25)))
    half = max(0.75 * capital_px, pitch * (1 - gap) * dice.uniform(0.45, 0.7))
    spacing = dice.choice((side, 2 * half + capital_px * dice.uniform(1, 3)))
    for y in np.arange((side / 2 + dice.uniform(-30, 30)) % spacing, side, spacing).tolist():
        count = dice.randint(4, 10)
        left = side / 2 - pitch * count * dice.uniform(0.1, 0.9)
        filled = dice.choice((count, count, count, dice.randint(3, count), 0))
        for index in range(count):
            x = left + pitch * (index + 0.5)
            sheet.frame((x - pitch * (1 - gap) / 2, y - half, x + pitch * (1 - gap) / 2, y + half), level, thickness)
            if index < filled:
                sheet.centre(fount.ink(dice.choice("0123456789" * 6 + "ABCDEFHKLMNPRSTX")), x, y, capital_px)
        if filled:
            first, last = left + pitch / 2 - 0.3 * capital_px, left + pitch * (filled - 0.5) + 0.3 * capital_px
            sheet.mark(round(first), round(last), y, capital_px)


def letter(stock: Stock, sheet: Sheet) -> None:
    """Draw handwritten lines, on plain or ruled paper, or as the entries of a printed form."""
    dice, side = stock.dice, sheet.side_px
    sheet.capital_px = capital_px = dice.log_uniform(8, 40)
    sheet.panel[:] = 255
    pitch, ruled, form = capital_px * dice.uniform(1.55, 3.2), dice.chance(0.4), dice.chance(0.3)
    alone, level = dice.chance(0.25), dice.randint(40, 200)
    for y in [side / 2 + dice.uniform(-20, 20)] if alone else np.arange(dice.uniform(0, pitch), side, pitch):
        left = dice.uniform(-0.4, 0.3) * side
        if form:
            left = sheet.write(stock.line(8, "press"), left, y, capital_px * dice.uniform(0.55, 0.9)) + capital_px
        if ruled or form:
            cv2.line(sheet.ink, (int(left), int(y + 0.6 * capital_px)), (side, int(y + 0.6 * capital_px)), level)
        if alone or dice.chance(0.9):
            sheet.write(stock.line(20, dice.choice(("writing", "writing", "pen")), fresh=0.06), left, y, capital_px)
