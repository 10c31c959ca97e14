"""Map each kind of patch to the function that draws it, by the name that the training mixtures use."""

from collections.abc import Callable

from tools.training.counters import draw_wheels
from tools.training.dice import Dice
from tools.training.distortions import distorted
from tools.training.lcd_windows import draw_lcd_window
from tools.training.markings import draw_bar_code_label, draw_bib, draw_container, draw_date_mark, draw_shelf_label
from tools.training.patches import Patch, draw_board, draw_plate, draw_real, draw_sleeve
from tools.training.shopfronts import draw_shopfront

PATCHES: dict[str, Callable[[Dice], Patch]] = {
    "wheels": draw_wheels,
    "plate": draw_plate,
    "board": draw_board,
    "sleeve": draw_sleeve,
    "real": draw_real,
    "shopfront": draw_shopfront,
    "window": draw_lcd_window,
    "shelf": draw_shelf_label,
    "ean": draw_bar_code_label,
    "inkjet": draw_date_mark,
    "container": draw_container,
    "bib": draw_bib,
    "marker": lambda dice: distorted(dice, draw_sleeve(dice), dice.log_uniform(0.7, 1)),
    "distorted": lambda dice: distorted(dice, dice.weighted({draw_real: 3, draw_plate: 1})(dice)),
}
