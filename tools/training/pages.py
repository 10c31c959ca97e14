"""Draw training crops for the detector: lay out a sheet, view it, light it and photograph it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from tools.training import camera, lighting, sets
from tools.training import layouts_goods as goods
from tools.training import layouts_instruments as instruments
from tools.training import layouts_paper as paper
from tools.training import layouts_screens as screens
from tools.training import layouts_signs as signs
from tools.training.dice import Dice
from tools.training.scenes import SIDE_PX, Crop, real_crop
from tools.training.sheet import Sheet
from tools.training.stock import Stock
from tools.training.view import View, any_angle, cut_close

_SHEET_PX = SIDE_PX + 64
_STRONG, _FAINT = (130, 250), (16, 150)


@dataclass(frozen=True, slots=True)
class _Recipe:
    """How one kind of crop is made, and its share among the kinds.

    `fresh` is the chance of a new layout; otherwise a recent one is seen from another place in another light. `turned`,
    `arched` and `cut` are the chances of a view that is far from level, on an arc, or cut close round its main line.
    `contrast` is a range of grey levels, by default that of ordinary print.
    """

    share: float
    layout: Callable[[Stock, Sheet], None] | None
    light: lighting.Lighting
    fresh: float = 0.6
    oblique: float = 1.0
    turned: float = 0.22
    arched: float = 0.0
    cut: float = 0.0
    contrast: tuple[float, float] | None = None


def _board(share: float, printer: str, light: lighting.Lighting, **options) -> _Recipe:
    return _Recipe(share, partial(signs.board, printer=printer), light, **{"cut": 0.1} | options)


def _patch(share: float, kind: str, **options) -> _Recipe:
    layout = partial(instruments.mounted, kind=kind)
    return _Recipe(share, layout, lighting.scene, contrast=(40, 140), **{"cut": 0.15} | options)


_RECIPES = {
    "document": _Recipe(60, paper.page, lighting.paper, fresh=0.3, oblique=0.45),
    "table": _Recipe(9, paper.table, lighting.paper, fresh=0.3, oblique=0.2, turned=0.1),
    "grid": _Recipe(5, paper.grid, lighting.paper, fresh=0.3, oblique=0.45, turned=0.45),
    "comb": _Recipe(4, paper.comb, lighting.paper, fresh=0.4, oblique=0.45, turned=0.08),
    "writing": _Recipe(6, paper.letter, lighting.paper, fresh=0.4, oblique=0.45),
    "interface": _Recipe(7, screens.interface, lighting.screen, fresh=0.4, oblique=0.3, turned=0.04, contrast=_STRONG),
    "subtitle": _Recipe(3, screens.subtitles, lighting.film, oblique=0.1, turned=0.02, contrast=(40, 120)),
    "sign": _board(20, "sign", lighting.sign, arched=0.22),
    "lcd": _board(9, "lcd", lighting.display, contrast=_FAINT, cut=0.2),
    "matrix": _board(2.5, "matrix", lighting.display, contrast=(35, 180)),
    "label": _board(2.5, "label", lighting.label),
    "hand": _board(2.5, "hand", lighting.form),
    "boxes": _board(1.2, "boxes", lighting.paper, oblique=0.45),
    "stack": _board(1.2, "stack", lighting.painted),
    "price": _board(2, "price", lighting.painted),
    "lone": _Recipe(3, signs.lone_characters, lighting.sign, turned=0.15),
    "placards": _Recipe(7, signs.placards, lighting.moulded, turned=0.08, contrast=(60, 240)),
    "lattice": _Recipe(4, signs.lattice, lighting.painted),
    "tag": _Recipe(6, goods.price_tag, lighting.moulded, fresh=0.5, turned=0.08, contrast=(70, 240)),
    "barcode": _Recipe(4, goods.bar_code, lighting.paper, fresh=0.5),
    "container": _Recipe(2.5, goods.container, lighting.painted, fresh=0.5, turned=0.06),
    "inkjet": _Recipe(4, goods.inkjet, lighting.painted, fresh=0.5, arched=0.1, contrast=(80, 240)),
    "housing": _Recipe(6, instruments.housing, lighting.moulded, turned=0.1, cut=0.1, contrast=_STRONG),
    "gauge": _Recipe(2.5, instruments.gauge, lighting.painted, fresh=0.4, turned=0.1),
    "wheels": _patch(8, "wheels", turned=0.4, cut=0.35),
    "window": _patch(5, "window", cut=0.35),
    "plate": _patch(5, "plate"),
    "board": _patch(3, "board"),
    "sleeve": _patch(1.5, "sleeve"),
    "real": _patch(5, "real", cut=0.25),
    "shopfront": _patch(3, "shopfront"),
    "shelf": _patch(1, "shelf"),
    "bib": _patch(1, "bib"),
    "nothing": _Recipe(14, None, lighting.wilderness),
    "bare": _Recipe(4, None, lighting.bare, contrast=(1, 40)),
}
KINDS = {kind: recipe.share for kind, recipe in _RECIPES.items()} | {"scene": 10}
_ON_PAPER = ("document", "table", "grid", "comb", "writing")


def _copied(dice: Dice, cover: np.ndarray, capital_px: float) -> np.ndarray:
    """Show ink in pure black on white, as a fax or a copier does. Small print is scanned finer and then scaled down."""
    fine = cv2.resize(cover, None, fx=2, fy=2) if capital_px < 7 or dice.chance(0.6) else cover
    black = (fine > dice.uniform(0.15, 0.45)) | (dice.noise(fine.shape) > dice.uniform(2.6, 7))
    return cv2.resize(~black * np.uint8(255), cover.shape[::-1], interpolation=cv2.INTER_AREA)


class PageMaker:
    """Draws crops. A line costs more to set than to lay out, and a layout more than a view, so both are reused."""

    def __init__(self, dice: Dice) -> None:
        self.dice, self._stock = dice, Stock(dice)

    def crop(self, kind: str | None = None) -> Crop:
        """Draw one crop, of the given kind or of a random one."""
        dice = self.dice
        kind = kind or dice.weighted(KINDS if sets.scenes() else KINDS | {"scene": 0})
        if kind == "scene":
            return real_crop(dice, dice.choice(sets.scenes()))
        recipe = _RECIPES[kind]
        contrast = dice.uniform(90, 250) if dice.chance(0.72) else dice.uniform(30, 90)
        contrast = dice.log_uniform(*recipe.contrast) if recipe.contrast else contrast
        if not recipe.layout:
            return self._without_text(recipe, contrast)
        sheet = self._sheet(kind)
        view = self._view(kind, sheet)
        cover = view.seen(sheet.ink)
        panel = np.ones_like(cover) if sheet.panel.all() else view.seen(sheet.panel, cv2.BORDER_REPLICATE)
        if kind in _ON_PAPER and sheet.capital_px > 4.5 and sheet.strength == 1 and dice.chance(0.2):
            return view.labelled(sheet, _copied(dice, cover, sheet.capital_px))
        if kind in _ON_PAPER and dice.chance(0.15):
            cover = np.maximum(cover, self._show_through(view, contrast) * panel)
        picture = recipe.light(self._stock, lighting.Subject(cover, panel, sheet.capital_px, contrast))
        if sheet.patch_cover.any():
            picture = picture * (1 - view.seen(sheet.patch_cover)) + 255 * view.seen(sheet.patch)
            contrast = instruments.PATCH_CONTRAST
        pixels = camera.photographed(dice, picture, min(1.2 * sheet.capital_px, 24), contrast * sheet.strength)
        crop = view.labelled(sheet, pixels)
        return cut_close(dice, crop) if dice.chance(recipe.cut) else crop

    def _sheet(self, kind: str) -> Sheet:
        recipe = _RECIPES[kind]

        def laid_out() -> Sheet:
            sheet = Sheet(_SHEET_PX)
            recipe.layout(self._stock, sheet)
            return sheet

        return self._stock.take(("sheet", kind), laid_out, recipe.fresh, round(8 + recipe.share))

    def _view(self, kind: str, sheet: Sheet) -> View:
        dice, recipe = self.dice, _RECIPES[kind]
        if kind in ("interface", "table", "subtitle") and dice.chance(0.6):  # a screenshot, true to the pixel
            return View(dice, _SHEET_PX, 0, 0)
        angle = np.pi / 2 + dice.gauss(0, 0.08) if kind == "stack" else any_angle(dice, recipe.turned)
        radius_px = dice.choice((-1, 1)) * dice.log_uniform(max(55, 3 * sheet.capital_px), 400)
        return View(dice, _SHEET_PX, angle, recipe.oblique, radius_px * dice.chance(recipe.arched))

    def _show_through(self, view: View, contrast: float) -> np.ndarray:
        """Return the ink cover of another page on the back of the sheet: mirrored, soft and faint. It is no text."""
        back = cv2.blur(cv2.flip(self._sheet("document").ink, 1), (self.dice.choice((2, 3, 3, 4)),) * 2)
        return view.seen(back) * min(self.dice.uniform(0.04, 0.22), 28 / contrast)

    def _without_text(self, recipe: _Recipe, contrast: float) -> Crop:
        blank = np.zeros((SIDE_PX, SIDE_PX), np.float32)
        picture = recipe.light(self._stock, lighting.Subject(blank, blank, 15, contrast))
        height_px, angle = np.zeros((2, SIDE_PX // 4, SIDE_PX // 4), np.float32)
        pixels = camera.photographed(self.dice, picture, 18, contrast)
        return Crop(pixels, blank[::2, ::2].copy(), height_px, angle, np.ones_like(angle))
