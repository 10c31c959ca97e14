"""Training crops for the text map: documents, receipts, signs and displays, with their ridges marked."""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from tools.training import camera
from tools.training.dice import Dice
from tools.training.faces import pick_face
from tools.training.ink import CAPITAL_PX, Ink, draw_cells, draw_clutter, draw_icon, draw_line
from tools.training.texts import line_of_text

SIDE_PX = 192
BAND = 0.44  # of the capital height


@dataclass(frozen=True, slots=True)
class Crop:
    """A uint8 picture; its bands (0 to 1) at half size; and capital heights and line angles at a quarter."""

    pixels: np.ndarray
    band: np.ndarray
    height_px: np.ndarray
    angle: np.ndarray


class _Sheet:
    """A flat sheet, larger than the crop so that it can be turned. Planes: ink, band, capital height."""

    def __init__(self, side_px: int) -> None:
        self.side_px = side_px
        self.ink, self.band, self.height = (np.zeros((side_px, side_px), np.uint8) for _ in range(3))

    def write(self, ink: Ink, left: float, middle: float, capital_px: float, room_px: float = 1e9) -> float:
        """Put a line down, cut short at a gap if it has no room, and return where it ends."""
        rows = max(2, round(2 * capital_px))
        scale, mask = rows / (2 * CAPITAL_PX), ink.mask
        if mask.shape[1] * scale > room_px:
            inked = mask[:, : int(room_px / scale)].max(axis=0) > 60
            ends = np.flatnonzero(inked[:-1] & ~inked[1:])
            if not len(ends):
                return left
            mask = mask[:, : ends[-1] + 1]
        columns, x, y = max(1, round(mask.shape[1] * scale)), round(left), round(middle - rows / 2)
        if y + rows > 0 and y < self.side_px and x + columns > 0 and x < self.side_px:
            if scale < 0.5:
                mask = cv2.blur(mask, (round(0.8 / scale),) * 2)
            small = cv2.resize(mask, (columns, rows))[max(0, -y) :, max(0, -x) :]
            place = self.ink[max(0, y) :, max(0, x) :][: small.shape[0], : small.shape[1]]
            np.maximum(place, small[: place.shape[0], : place.shape[1]], out=place)
            if ink.text:
                self._mark(x, x + columns, y + rows / 2, rows / 2)
        return left + columns

    def _mark(self, left: int, right: int, middle: float, capital_px: float) -> None:
        grow = max(0, round((0.6 * capital_px - (right - left)) / 2))
        columns = np.s_[max(0, left - grow) : right + grow]
        half = max(BAND * capital_px, 2.6) / 2
        for row in range(max(0, int(middle - half)), min(self.side_px, int(middle + half) + 1)):
            self.band[row, columns] = round(255 * max(0, min(row + 1, middle + half) - max(row, middle - half)))
        rows = np.s_[max(0, int(middle - half - 3)) : max(0, int(middle + half + 4))]
        self.height[rows, max(0, left - grow - 3) : right + grow + 3] = round(2 * capital_px)


class PageMaker:
    """Draws crops. Setting a line costs more than laying it out, so each line is used several times."""

    def __init__(self, dice: Dice) -> None:
        self.dice = dice
        self._lines: dict[tuple[str | None, int, str | None], list[Ink]] = {}

    def _line(self, length: int, printer: str | None, kind: str | None = None) -> Ink:
        pool = self._lines.setdefault((printer, length, kind), [])
        if len(pool) < 8 or self.dice.chance(0.25 if length < 12 else 0.06):
            pool.append(draw_line(self.dice, length, printer, kind))
            del pool[:-150]
            return pool[-1]
        return self.dice.choice(pool)

    def _document(self, sheet: _Sheet, capital_px: float) -> None:
        """Paragraphs in columns, or the cells of a table, a form or a receipt."""
        dice, side = self.dice, sheet.side_px
        printer = dice.weighted({"press": 10, "till": 5, "dots": 1, "screen": 1.5 if capital_px < 12 else 0})
        if printer == "dots":
            capital_px = max(capital_px, 8)
        prose, ruled = dice.chance(0.45), dice.chance(0.35)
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
                    if dice.chance(0.06):
                        row = int(y + size * 0.7)
                        cv2.line(sheet.ink, (int(left), row), (int(dice.choice((stop, right))), row), level)
            y += size * pitch / 2
            if ruled and not prose and dice.chance(0.7):
                cv2.line(sheet.ink, (0, int(y)), (side, int(y)), level, dice.choice((1, 1, 2)))
        if ruled and dice.chance(0.6):
            for edge in edges:
                column = int(edge - gutter * 0.3)
                cv2.line(sheet.ink, (column, 0), (column, side), level)

    def _receipt(self, sheet: _Sheet, capital_px: float) -> None:
        """One fixed-pitch face on a grid, with prices flush right. Its characters line up downwards too."""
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

    def _sign(self, sheet: _Sheet, capital_px: float, printer: str) -> tuple[int, int, int, int]:
        """A few short lines. Returns the box around them."""
        dice, side = self.dice, sheet.side_px
        top = y = side * dice.uniform(0.2, 0.55)
        centre, reach = side * dice.uniform(0.35, 0.65), 0.0
        for _ in range(dice.choice((1, 1, 1, 2) if printer == "lcd" else (1, 1, 2, 3, 4))):
            ink = self._line(
                dice.choice((3, 3, 8, 8, 20)), printer if dice.chance(0.75) or printer == "lcd" else "press"
            )
            ink = draw_clutter(dice) if dice.chance(0.06) else ink
            half = ink.mask.shape[1] * capital_px / CAPITAL_PX / 2
            sheet.write(ink, centre - half, y + capital_px * 0.6, capital_px)
            if dice.chance(0.15):  # a logo beside the words
                side_by = dice.choice((-half - 1.9 * capital_px, half + 0.4 * capital_px))
                sheet.write(draw_icon(dice), centre + side_by, y + capital_px * 0.6, capital_px)
            y, reach = y + capital_px * dice.uniform(1.08 if ink.text.isupper() else 1.3, 1.7), max(reach, half)
            capital_px = float(np.clip(capital_px * dice.choice((1, dice.log_uniform(0.45, 1.6))), 6, 56))
        pad = capital_px * dice.uniform(0.1, 0.6)
        wide = pad + capital_px * dice.uniform(0, 2.5)
        return int(centre - reach - wide), int(top - pad), int(centre + reach + dice.uniform(pad, wide)), int(y + pad)

    def _view(self, side_px: int, curl: float) -> tuple[np.ndarray, np.ndarray]:
        """For each pixel of the crop, where on the sheet it looks."""
        dice = self.dice
        angle = dice.weighted({dice.gauss(0, 0.03): 5, dice.gauss(0, 0.25): 2, dice.uniform(0, 2 * np.pi): 1.7,
                               dice.randint(1, 3) * np.pi / 2 + dice.gauss(0, 0.03): 1})  # fmt: skip
        axis = np.arange(SIDE_PX, dtype=np.float32) - SIDE_PX / 2
        cos, sin = float(np.cos(angle)), float(np.sin(angle))
        x, y = axis * cos + axis[:, None] * sin, axis[:, None] * cos - axis * sin
        if abs(curl) > 1 / 300:  # lettering on an arc
            radius = 1 / curl
            inward = (radius - y) * np.sign(radius)
            x, y = np.arctan2(x, inward) * abs(radius), radius - np.hypot(x, inward) * np.sign(radius)
        else:
            y = y + x * x * (curl / 2)
            x = x + y * dice.gauss(0, 0.08)
        return (x + side_px / 2).astype(np.float32), (y + side_px / 2).astype(np.float32)

    def crop(self) -> Crop:
        dice, shape = self.dice, (SIDE_PX, SIDE_PX)
        kind = dice.weighted({"document": 46, "sign": 27, "lcd": 10, "nothing": 11, "bare": 6})
        sheet, panel = _Sheet(SIDE_PX + 64), np.zeros((SIDE_PX + 64,) * 2, np.uint8)
        contrast = dice.uniform(90, 250) if dice.chance(0.7) else dice.uniform(30, 90)
        curl = dice.gauss(0, 0.001) * dice.chance(0.3)
        if kind == "document":
            capital_px = dice.log_uniform(4.5, 17) if dice.chance(0.85) else dice.uniform(15, 34)
            if capital_px > 6 and dice.chance(0.2):
                self._receipt(sheet, capital_px)
            else:
                self._document(sheet, capital_px)
            panel[:] = 255
            if dice.chance(0.25):  # the edge of the paper, or a figure on it
                corner = dice.randint(60, 190)
                gone = dice.choice((np.s_[: corner // 2], np.s_[:, corner:], np.s_[corner:, :corner], np.s_[:, :60]))
                panel[gone] = sheet.ink[gone] = sheet.band[gone] = 0
        elif kind in ("nothing", "bare"):
            capital_px, contrast = 15.0, contrast if kind == "nothing" else dice.uniform(0, 40)
        else:
            capital_px = dice.uniform(13, 36) if kind == "lcd" else dice.log_uniform(7, 44)
            box = self._sign(sheet, capital_px, kind)
            if kind == "lcd" or dice.chance(0.55):
                cv2.rectangle(panel, box[:2], box[2:], 255, -1)
            if dice.chance(0.3 if kind == "sign" else 0.5):  # a painted border, or the shadow of a window's lip
                cv2.rectangle(
                    sheet.ink, box[:2], box[2:], dice.randint(120, 255), dice.randint(1, 2 + int(capital_px / 7))
                )
            if kind == "lcd":
                contrast = dice.log_uniform(22, 150)
                if dice.chance(0.4):  # seen from close by, or cut out of its frame
                    panel[:] = 255
                elif dice.chance(0.2):  # switched off
                    sheet.ink[:] = sheet.band[:] = 0
            elif dice.chance(0.45):
                curl = dice.choice((-1, 1)) / dice.log_uniform(max(50, 2.5 * capital_px), 300)
        x, y = self._view(sheet.side_px, curl)
        cover, panel, band = (
            cv2.remap(p, x, y, cv2.INTER_LINEAR) * np.float32(1 / 255) for p in (sheet.ink, panel, sheet.band)
        )
        picture = self._lit(kind, cover, panel, capital_px, contrast)
        if kind == "document" and capital_px > 7 and dice.chance(0.08):
            specks = dice.noise(shape) > dice.uniform(2.3, 5)
            pixels = np.where((cover > dice.uniform(0.25, 0.45)) | specks, 0, 255).astype(np.uint8)
        else:
            pixels = camera.photographed(dice, picture, min(capital_px * 1.2, 24), contrast)
        quarter = np.s_[2::4, 2::4]
        height = cv2.remap(sheet.height, x[quarter].copy(), y[quarter].copy(), cv2.INTER_NEAREST) / np.float32(2)
        angle = np.arctan2(y[quarter] - y[2::4, 3::4], y[3::4, 2::4] - y[quarter])
        return Crop(pixels, cv2.resize(band, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), height, angle)

    def _lit(self, kind: str, cover: np.ndarray, panel: np.ndarray, capital_px: float, contrast: float) -> np.ndarray:
        """Ink on its panel, in front of a scene, under uneven light."""
        dice, shape = self.dice, cover.shape
        if kind == "nothing":
            return camera.scenery(dice, shape)
        if kind == "bare":
            return camera.bare_surface(dice, shape)
        paper = dice.uniform(contrast, min(255, contrast + 70) if kind == "lcd" else 255)
        picture = np.full(shape, paper, np.float32)
        if kind != "document" or panel.min() < 1:
            scene = camera.scenery(dice, shape)
            if kind == "lcd":
                picture += camera.reflections(dice, shape, capital_px) * (contrast * dice.uniform(0, 1.6))
                scene = np.float32(dice.uniform(100, 240)) if dice.chance(0.6) else camera.scenery(dice, shape)
            elif not panel.any():  # straight on the scene, which is calmed around the letters
                calm = np.minimum(cv2.blur(cover, (int(capital_px) * 2 + 1,) * 2) * 12, 1) * dice.uniform(0.55, 0.95)
                panel = np.maximum(calm, dice.uniform(0, 0.9))
            picture = scene + (picture - scene) * panel
        if kind == "sign" and dice.chance(0.35):
            cover = camera.decorated(dice, cover, capital_px)
        elif dice.chance(0.2):
            cover = camera.worn(dice, cover, capital_px)
        elif kind == "document" and dice.chance(0.1):
            picture -= cv2.blur(cover[:, ::-1], (3, 3)) * (contrast * dice.uniform(0, 0.15))
        picture += cover * (-contrast if kind == "lcd" else paper - contrast - picture)
        if dice.chance({"document": 0.12, "sign": 0.5, "lcd": 0.2}[kind]):
            picture = 255 - picture
        if dice.chance(0.5):
            picture *= np.clip(0.85 + dice.uniform(0, 0.25) * dice.clouds(shape, dice.uniform(30, 200)), 0.35, 1.1)
        return picture
