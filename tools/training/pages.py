"""Draw training crops for the detector: documents, receipts, signs, displays and meters, with their bands marked."""

from itertools import pairwise, product

import cv2
import numpy as np

from tools.training import camera, retail, sets, surfaces
from tools.training.dice import Dice
from tools.training.faces import pick_face
from tools.training.ink import (
    CAPITAL_PX,
    Ink,
    draw_cells,
    draw_clutter,
    draw_icon,
    draw_leader,
    draw_line,
    draw_segments,
    draw_text,
)
from tools.training.patch_kinds import PATCHES
from tools.training.patches import Patch, surrounded
from tools.training.scenes import SIDE_PX, Crop, real_crop
from tools.training.sheet import Sheet
from tools.training.texts import line_of_text

KINDS = {
    "document": 50, "sign": 24, "lcd": 11, "matrix": 2.5, "label": 2.5, "hand": 3, "boxes": 1.2, "stack": 1.2,
    "wheels": 7, "plate": 5, "board": 3, "sleeve": 1.5, "real": 3, "scene": 7, "nothing": 13, "bare": 4,
    "grid": 4, "writing": 6, "price": 4.5, "barcode": 3, "window": 4, "shopfront": 2,
}  # fmt: skip
_DISPLAYS = ("lcd", "matrix")
# How often the ink of each kind of crop lies on each surface. None is paper, paint or a reflective LCD.
_SURFACES = {
    "document": {None: 25, surfaces.on_security_paper: 1},
    "sign": {None: 10, surfaces.lettered: 4, surfaces.glowing: 0.8, surfaces.embossed: 0.5},
    "label": {None: 10, surfaces.embossed: 3},
    "lcd": {None: 5, surfaces.backlit: 3.5, surfaces.glowing: 2.5},
    "matrix": {None: 3, surfaces.backlit: 3, surfaces.glowing: 4},
    "hand": {None: 4, surfaces.on_security_paper: 4},
}


class PageMaker:
    """Draws crops. Setting a line costs more than laying it out, so each line is used several times."""

    def __init__(self, dice: Dice) -> None:
        self.dice = dice
        self._lines: dict[tuple[str, int, str | None], list[Ink]] = {}
        self._patches: dict[str, list[Patch]] = {}

    def _line(self, length: int, printer: str, kind: str | None = None) -> Ink:
        pool = self._lines.setdefault((printer, length, kind), [])
        if len(pool) < 8 or self.dice.chance(0.25 if length < 12 else 0.06):
            pool.append(draw_line(self.dice, length, printer, kind))
            del pool[:-150]
            return pool[-1]
        return self.dice.choice(pool)

    def _document(self, sheet: Sheet, capital_px: float) -> None:
        """Draw paragraphs in columns, or the cells of a table, a form or a receipt."""
        dice, side = self.dice, sheet.side_px
        printer = dice.weighted({"press": 10, "till": 5, "dots": 1, "screen": 1.5 if capital_px < 12 else 0})
        printer = "passport" if dice.chance(0.04) else printer
        if printer in ("dots", "passport"):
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
        columns = {left: [self._line(dice.choice((1, 1, 3)), printer, "figures") for _ in range(dice.choice((1, 2, 6)))]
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
                        ink = draw_clutter(dice)
                    else:
                        ink = self._line(length, "pen" if dice.chance(0.03) else printer)
                    room = right - left - gutter * size / capital_px
                    stop = sheet.write(ink, left, y, size, max(room, size))
                    if leaders and not prose and right - stop > 3 * size:
                        sheet.write(draw_leader(dice, int((right - stop) * CAPITAL_PX / size)), stop, y, size)
                    elif dice.chance(0.06):
                        row = int(y + size * 0.7)
                        cv2.line(sheet.ink, (int(left), row), (int(dice.choice((stop, right))), row), level)
            y += size * pitch / 2
            if ruled and not prose and dice.chance(0.7):
                cv2.line(sheet.ink, (0, int(y)), (side, int(y)), level, dice.choice((1, 1, 2)))
        if ruled and dice.chance(0.6):
            for edge in edges:
                column = int(edge - gutter * 0.3)
                cv2.line(sheet.ink, (column, 0), (column, side), level)

    def _receipt(self, sheet: Sheet, capital_px: float) -> None:
        """Draw one fixed-pitch face on a grid, with prices flush right. Its characters line up downwards too."""
        dice, side = self.dice, sheet.side_px
        while not (face := pick_face(dice, "rom")).bitmap:
            pass
        capital_px = round(2 * capital_px) / 2
        width = dice.uniform(0.42, 0.85)  # of a cell, in capital heights
        pitch, cell_px = capital_px * dice.log_uniform(1.06, 1.7), width * capital_px
        left, columns = dice.uniform(-0.6, 0.35) * side, dice.randint(18, 36)
        indent, capitals = dice.randint(0, 5), dice.chance(0.6)
        for y in np.arange(dice.uniform(0, 0.3) * side, side, pitch):
            if dice.chance(0.12):
                continue
            start = dice.choice((0, indent))
            label = line_of_text(dice, "trade", dice.choice((3, 8, 14, 24)))[: columns - 10 - start].strip()
            sheet.write(
                draw_cells(face, label.upper() if capitals else label, width), left + start * cell_px, y, capital_px
            )
            if dice.chance(0.85):
                price = f"{dice.log_uniform(0.5, 200):.2f}"
                sheet.write(draw_cells(face, price, width), left + (columns - len(price)) * cell_px, y, capital_px)

    def _price_list(self, sheet: Sheet, capital_px: float) -> None:
        """Draw a dense, sorted table. Its rows repeat one another, so that their letters line up downwards too."""
        dice, side = self.dice, sheet.side_px
        pitch, level, ruled = capital_px * dice.uniform(1.5, 2.4), dice.randint(90, 255), dice.chance(0.75)
        rows, left = np.arange(-dice.uniform(0, pitch), side + pitch, pitch), dice.uniform(-0.4, 0.2) * side
        while left < side:
            kind, length = dice.choice((("trade", 20), ("trade", 60), ("figures", 3), ("figures", 8)))
            width = capital_px * dice.uniform(0.7, 1.1) * min(length + 4, 40)
            ink, repeats = self._line(length, "press", kind), dice.uniform(0.3, 0.9)
            for y in rows:
                ink = ink if dice.chance(repeats) else self._line(length, "press", kind)
                sheet.write(ink, left + capital_px, y, capital_px, width - 2 * capital_px)
            left += width
            cv2.line(sheet.ink, (int(left), 0), (int(left), side), level * ruled)
        for y in rows + pitch / 2 if ruled else ():
            cv2.line(sheet.ink, (0, round(y)), (side, round(y)), level)

    def _grid(self, sheet: Sheet, capital_px: float) -> None:
        """Draw a ruled grid, as of a puzzle, a calendar or a score card, in which each filled cell is a line."""
        dice, side = self.dice, sheet.side_px
        pitch_y = capital_px * dice.uniform(1.5, 3)
        pitch_x, filled = pitch_y * dice.choice((1, 1, dice.uniform(1, 1.6))), dice.uniform(0.2, 0.9)
        face = pick_face(dice, dice.weighted({"office": 4, "text": 3, "technical": 1, "hand": 1.5}), "0123456789")
        digits = [Ink(draw_text(dice, face, digit), digit, "boxes") for digit in "0123456789"]
        xs, ys = (np.arange(-dice.uniform(0, pitch), side + pitch, pitch) for pitch in (pitch_x, pitch_y))
        level, heavy_every = dice.randint(90, 255), dice.choice((3, 3, 5, 99))
        for view, places in ((sheet.ink, ys), (sheet.ink.T, xs)):
            for index, place in enumerate(np.rint(places).astype(int).clip(0)):
                view[place : place + 1 + (index % heavy_every == 1) * (1 + int(capital_px / 10))] = level
        for x, y in product(xs + pitch_x / 2, ys + pitch_y / 2):
            if dice.chance(filled):
                ink = dice.choice(digits)
                sheet.write(
                    ink, x - ink.mask.shape[1] * capital_px / CAPITAL_PX / 2, y + dice.gauss(0, 0.5), capital_px
                )

    def _letter(self, sheet: Sheet, capital_px: float) -> None:
        """Draw handwritten lines, on plain or ruled paper, or as the entries of a printed form."""
        dice, side = self.dice, sheet.side_px
        pitch, ruled, form = capital_px * dice.uniform(1.55, 3.2), dice.chance(0.4), dice.chance(0.3)
        alone, level = dice.chance(0.25), dice.randint(40, 200)
        for y in [side / 2 + dice.uniform(-20, 20)] if alone else np.arange(dice.uniform(0, pitch), side, pitch):
            left = dice.uniform(-0.4, 0.3) * side
            if form:
                left = sheet.write(self._line(8, "press"), left, y, capital_px * dice.uniform(0.55, 0.9)) + capital_px
            if ruled or form:
                cv2.line(sheet.ink, (int(left), int(y + 0.6 * capital_px)), (side, int(y + 0.6 * capital_px)), level)
            if alone or dice.chance(0.9):
                sheet.write(self._line(20, dice.choice(("writing", "writing", "pen"))), left, y, capital_px)

    def _bar_code(self, sheet: Sheet, capital_px: float) -> None:
        """Draw a retail bar code. All of its digits are one line, also those outside the guard bars."""
        dice, side = self.dice, sheet.side_px
        bars_px = dice.randint(2, 8) * CAPITAL_PX
        mask, text = retail.draw_bar_code(dice, CAPITAL_PX, bars_px)
        scale = round(2 * capital_px) / (2 * CAPITAL_PX)
        left, y = side / 2 - mask.shape[1] * scale * dice.uniform(0, 1), side * dice.uniform(0.45, 0.7)
        sheet.write(Ink(mask[bars_px:], text, "barcode"), left, y, capital_px)
        for top_px in range(bars_px - 2 * CAPITAL_PX, -1, -2 * CAPITAL_PX + 2):
            bars = Ink(mask[top_px : top_px + 2 * CAPITAL_PX], "", "barcode")
            sheet.write(bars, left, y - (bars_px - top_px) * scale + 1, capital_px)

    def _sign(self, sheet: Sheet, capital_px: float, printer: str) -> tuple[int, int, int, int]:
        """Lay out a few short lines, and return the box around them."""
        dice, side = self.dice, sheet.side_px
        top = y = side * dice.uniform(0.2, 0.55) - max(0, capital_px - 40) * 0.6
        centre, reach = side * dice.uniform(0.35, 0.65), 0.0
        for line in range(dice.choice((1, 1, 2, 3, 4) if printer == "sign" else (1, 1, 1, 2, 3))):
            own = printer in _DISPLAYS or (dice.chance(0.75) if printer == "sign" else not line)
            ink = self._line(dice.choice((3, 3, 8, 8, 20) if printer != "stack" else (8,)), printer if own else "press")
            ink = draw_clutter(dice) if dice.chance(0.06) else ink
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

    def _scores(self, sheet: Sheet, capital_px: float, printer: str) -> tuple[int, int, int, int]:
        """Lay out short numbers that stand far apart on one level, each a line of its own, and return their box."""
        dice, side = self.dice, sheet.side_px
        face = pick_face(dice, dice.choice(("office", "technical", "display")), "0123456789")
        y, first = side * dice.uniform(0.4, 0.65), side * dice.uniform(0.1, 0.3)
        left = first
        while left < side:
            text = str(dice.randrange(dice.choice((10, 10, 100))))
            ink = draw_segments(dice, text) if printer == "lcd" else Ink(draw_text(dice, face, text), text, printer)
            size = capital_px * dice.choice((1, dice.uniform(0.65, 1)))
            if dice.chance(0.4):
                sheet.write(self._line(3, "press"), left, y - 1.1 * capital_px, max(0.3 * capital_px, 6), 2 * size)
            left = sheet.write(ink, left, y, size) + capital_px * dice.uniform(1.4, 3)
        return int(first - capital_px), int(y - 1.7 * capital_px), side, int(y + capital_px)

    def _dials(self, sheet: Sheet, capital_px: float) -> None:
        """Draw the rim, the pointers and the small print of a meter's face."""
        dice, side = self.dice, sheet.side_px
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
                    self._line(dice.choice((3, 8)), dice.choice(("sign", "press"))),
                    dice.uniform(0.2, 0.6) * side,
                    y + size,
                    size,
                )
            y += 1.8 * size

    def _object(self, sheet: Sheet, kind: str, capital_px: float) -> None:
        """Put a counter, a plate, a sleeve or a real strip near the middle of the sheet."""
        dice, pool = self.dice, self._patches.setdefault(kind, [])
        if len(pool) < 20 or dice.chance(0.4):
            pool.append(PATCHES[kind](dice))
            del pool[:-100]
        patch = dice.choice(pool)
        if kind != "sleeve" or dice.chance(0.5):
            patch = surrounded(dice, patch, dice.randint(2, 10) if dice.chance(0.7) else dice.randint(20, 60))
        centre = (sheet.side_px / 2 + dice.uniform(-40, 40), sheet.side_px / 2 + dice.uniform(-0.3, 0.3) * capital_px)
        sheet.paste(patch, centre, capital_px, small_print=kind in ("plate", "real", "window", "wheels"))

    def _view(self, side_px: int, curl: float, kind: str) -> tuple[np.ndarray, np.ndarray]:
        """Give, for each pixel of the crop, its place on the sheet."""
        dice = self.dice
        angle = dice.weighted({dice.gauss(0, 0.03): 5, dice.gauss(0, 0.25): 2, dice.uniform(0, 2 * np.pi): 1.7,
                               dice.randint(1, 3) * np.pi / 2 + dice.gauss(0, 0.03): 1})  # fmt: skip
        if kind == "stack":
            angle = np.pi / 2 + dice.gauss(0, 0.08)
        elif kind == "wheels" and dice.chance(0.4):  # a water meter lies in its pit any way round
            angle = dice.uniform(0, 2 * np.pi)
        axis = np.arange(SIDE_PX, dtype=np.float32) - SIDE_PX / 2
        cos, sin = float(np.cos(angle)), float(np.sin(angle))
        x, y = axis * cos + axis[:, None] * sin, axis[:, None] * cos - axis * sin
        if abs(curl) > 1 / 300:  # lettering on an arc
            radius = 1 / curl
            inward = (radius - y) * np.sign(radius)
            x, y = np.arctan2(x, inward) * abs(radius), radius - np.hypot(x, inward) * np.sign(radius)
        else:
            y = y + x * x * (curl / 2)
            x = x + y * dice.gauss(0, 0.08 if kind == "document" else 0.15)
        return (x + side_px / 2).astype(np.float32), (y + side_px / 2).astype(np.float32)

    def _page(self, sheet: Sheet, panel: np.ndarray) -> float:
        """Lay out a document on its paper, and return the height of its capitals."""
        dice = self.dice
        capital_px = dice.log_uniform(4.5, 17) if dice.chance(0.85) else dice.uniform(15, 34)
        dice.weighted({self._document: 7, self._receipt: 2 * (capital_px > 6), self._price_list: 1.3})(
            sheet, capital_px
        )
        panel[:] = 255
        if dice.chance(0.25):  # the edge of the paper, or a figure on it
            corner = dice.randint(60, 190)
            gone = dice.choice((np.s_[: corner // 2], np.s_[:, corner:], np.s_[corner:, :corner], np.s_[:, :60]))
            panel[gone] = sheet.ink[gone] = sheet.band[gone] = 0
        return capital_px

    def _board(self, sheet: Sheet, panel: np.ndarray, kind: str) -> float:
        """Lay out a sign, a label or a display on its panel, and return the height of its capitals."""
        dice = self.dice
        capital_px = dice.log_uniform(5.5 if kind == "sign" else 9.5, 44 if kind == "sign" else 38)
        if kind in ("lcd", "sign", "price") and dice.chance(0.15 if kind == "sign" else 0.35):
            capital_px = dice.log_uniform(36, 130)
        if kind in ("lcd", "sign") and dice.chance(0.14):
            capital_px = dice.log_uniform(10, 48)
            box = self._scores(sheet, capital_px, kind)
        else:
            box = self._sign(sheet, capital_px, kind)
        if kind != "sign" or dice.chance(0.55):
            cv2.rectangle(panel, box[:2], box[2:], 255, -1)
        if dice.chance(0.5 if kind in _DISPLAYS else 0.3):  # a painted border, or the shadow of a window's lip
            cv2.rectangle(sheet.ink, box[:2], box[2:], dice.randint(120, 255), dice.randint(1, 2 + int(capital_px / 7)))
        if kind != "sign" and dice.chance(0.4):  # seen from close by, or cut out of its frame
            panel[:] = 255
        elif kind == "lcd" and dice.chance(0.12):  # switched off
            sheet.ink[:] = sheet.band[:] = 0
        return capital_px

    def crop(self, kind: str | None = None) -> Crop:
        """Draw one crop, of the given kind or of a random one."""
        dice, shape = self.dice, (SIDE_PX, SIDE_PX)
        kind = kind or dice.weighted(KINDS | ({} if sets.scenes() else {"scene": 0}))
        if kind == "scene":
            return real_crop(dice, dice.choice(sets.scenes()))
        sheet, panel = Sheet(SIDE_PX + 64), np.zeros((SIDE_PX + 64,) * 2, np.uint8)
        contrast = dice.uniform(90, 250) if dice.chance(0.7) else dice.uniform(30, 90)
        curl = dice.gauss(0, 0.001) * dice.chance(0.3)
        if kind == "document":
            capital_px = self._page(sheet, panel)
        elif kind in ("grid", "writing", "barcode"):
            capital_px, panel[:] = dice.log_uniform(9 if kind == "writing" else 6, 40), 255
            {"grid": self._grid, "writing": self._letter, "barcode": self._bar_code}[kind](sheet, capital_px)
        elif kind in ("nothing", "bare"):
            capital_px, contrast = 15.0, contrast if kind == "nothing" else dice.uniform(0, 40)
        elif kind in PATCHES:
            capital_px, contrast = dice.log_uniform(5, 52), min(contrast, 140)
            if kind != "sleeve" and dice.chance(0.7 if kind == "wheels" else 0.2):
                self._dials(sheet, capital_px)
                cv2.circle(panel, (sheet.side_px // 2,) * 2, int(capital_px * dice.uniform(6.5, 12)), 255, -1)
                sheet.ink[panel == 0] = sheet.band[panel == 0] = 0
            self._object(sheet, kind, capital_px)
        else:
            capital_px = self._board(sheet, panel, kind)
            contrast = dice.log_uniform(16, 150) if kind in _DISPLAYS else contrast
            if kind == "sign" and dice.chance(0.35):
                curl = dice.choice((-1, 1)) / dice.log_uniform(max(50, 2.5 * capital_px), 300)
        x, y = self._view(sheet.side_px, curl, kind)

        def seen(plane: np.ndarray) -> np.ndarray:
            return cv2.remap(plane, x, y, cv2.INTER_LINEAR) * np.float32(1 / 255)

        cover = seen(sheet.ink)
        picture = self._lit(kind, cover, seen(panel), capital_px, contrast)
        if kind in PATCHES:
            picture, contrast = picture * (1 - seen(sheet.patch_cover)) + 255 * seen(sheet.patch), 50
        if kind == "document" and capital_px > 7 and dice.chance(0.08):
            specks = dice.noise(shape) > dice.uniform(2.3, 5)
            pixels = np.where((cover > dice.uniform(0.25, 0.45)) | specks, 0, 255).astype(np.uint8)
        else:
            pixels = camera.photographed(dice, picture, min(capital_px * 1.2, 24), contrast)
        quarter = np.s_[2::4, 2::4]
        height, unknown = (
            cv2.remap(plane, x[quarter].copy(), y[quarter].copy(), cv2.INTER_NEAREST).astype(np.float32)
            for plane in (sheet.height, sheet.unknown)
        )
        angle = np.arctan2(y[quarter] - y[2::4, 3::4], y[3::4, 2::4] - y[quarter])
        band = cv2.resize(seen(sheet.band), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        return Crop(pixels, band, height / 2, angle, 1 - unknown / 255)

    def _lit(self, kind: str, cover: np.ndarray, panel: np.ndarray, capital_px: float, contrast: float) -> np.ndarray:
        """Show ink on its panel, in front of a scene, under uneven light."""
        dice, shape, display = self.dice, cover.shape, kind in _DISPLAYS
        if kind == "bare":
            return camera.bare_surface(dice, shape)
        if kind == "nothing" or (kind in PATCHES and not panel.any()):
            return camera.scenery(dice, shape)
        if surface := dice.weighted(_SURFACES.get(kind, {None: 1})):
            picture = surface(dice, cover, capital_px, max(contrast, 80) if surface is surfaces.glowing else contrast)
            if panel.any() and panel.min() < 1:
                picture += (camera.scenery(dice, shape) - picture) * (1 - np.maximum(panel, cover))
            return picture
        paper = dice.uniform(contrast, min(255, contrast + 70) if display else 255)
        picture = np.full(shape, paper, np.float32)
        if kind != "document" or panel.min() < 1:
            scene = camera.scenery(dice, shape)
            if display:
                picture += camera.reflections(dice, shape, capital_px) * (contrast * dice.uniform(0, 1.6))
                scene = np.float32(dice.uniform(100, 240)) if dice.chance(0.6) else scene
            elif not panel.any():  # straight on the scene, which is calmed around the letters
                calm = np.minimum(cv2.blur(cover, (int(capital_px) * 2 + 1,) * 2) * 12, 1) * dice.uniform(0.55, 0.95)
                panel = np.maximum(calm, dice.uniform(0, 0.9))
            picture = scene + (picture - scene) * panel
        if dice.chance(0.2):
            cover = camera.worn(dice, cover, capital_px)
        elif kind == "document" and dice.chance(0.1):
            picture -= cv2.blur(cover[:, ::-1], (3, 3)) * (contrast * dice.uniform(0, 0.2))
        picture += cover * (-contrast if display else paper - contrast - picture)
        if dice.chance({"document": 0.12, "sign": 0.5, "stack": 0.5}.get(kind, 0.2)):
            picture = 255 - picture
        if dice.chance(0.5):
            picture *= np.clip(0.85 + dice.uniform(0, 0.25) * dice.clouds(shape, dice.uniform(30, 200)), 0.35, 1.1)
        return picture
