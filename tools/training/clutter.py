"""Draw marks that are shaped like a line of text and are none, so that the networks learn to pass over them."""

import cv2
import numpy as np

from tools.training.dice import Dice
from tools.training.faces import icons
from tools.training.ink import CAPITAL_PX, HEIGHT_PX, Ink, cropped


def draw_icon(dice: Dice) -> Ink:
    mask, icon = np.zeros((HEIGHT_PX, 44), np.uint8), dice.choice(icons())[:40, :44]
    mask[8 : 8 + icon.shape[0], : icon.shape[1]] = icon
    return Ink(mask, "", "press")


def draw_clutter(dice: Dice) -> Ink:
    """Draw something shaped like a line that is no text: a bar code, a rule, pictograms or a row of marks."""
    width = dice.randint(30, 400)
    mask = np.zeros((HEIGHT_PX, width), np.uint8)
    kind = dice.choice(("bars", "rule", "rule", "icons", "marks", "lamps", "ports"))
    if kind == "bars":
        bars = (dice.clouds((1, width), dice.uniform(1.5, 5)) > 0) * 255
        mask[dice.randint(0, 14) : dice.randint(42, 56)] = bars
    elif kind == "rule":
        period, thickness = dice.randint(8, 26), dice.randint(2, 5)
        for top in dice.choice([(26,), (26,), (20, 31), (40,)]):
            mask[top : top + thickness] = (np.arange(width) % period < dice.uniform(0.25, 1.2) * period) * 255
    elif kind == "icons":
        mask = np.hstack([draw_icon(dice).mask for _ in range(dice.choice((1, 1, 2, 4)))])
    elif kind == "lamps":
        radius, thickness = dice.randint(8, 15), dice.choice((-1, -1, -1, 2))
        for x in range(radius + 2, width - radius, round(radius * dice.uniform(2.5, 5)))[: dice.randint(2, 8)]:
            cv2.circle(mask, (x, CAPITAL_PX), radius, dice.choice((255, 255, 110)), thickness, cv2.LINE_AA)
        mask = cropped(mask, 5)
    elif kind == "ports":  # sockets, switches or keys: frames with a tongue inside
        side, tongue = dice.randint(10, 50), dice.uniform(0.2, 0.5)
        for left in range(2, width - side, side + dice.randint(6, 30)):
            cv2.rectangle(mask, (left, 14), (left + side, 42), 255, 2)
            mask[19 : dice.choice((24, 37)), left + 3 : left + 3 + round(side * (1 - tongue)) - 3] = 200
    else:
        period, side, thickness = dice.randint(14, 50), dice.randint(6, 22), dice.choice((-1, -1, 2, 3))
        for left in range(2, width - side, period):
            cv2.rectangle(mask, (left, 14), (left + side, 42), 255, thickness)
    return Ink(mask, "", "press")
