"""Draw numbers on their objects: shelf labels, bar code labels, date marks, container doors and race bibs."""

from dataclasses import replace

import cv2
import numpy as np

from tools.training import camera, codes, matrix, retail
from tools.training.dice import Dice
from tools.training.distortions import distorted
from tools.training.faces import pick_face
from tools.training.ink import CAPITAL_PX, HEIGHT_PX, draw_text
from tools.training.patches import Patch, exposed, paint


def _reshaped(mask: np.ndarray, width: float, slant: float = 0.0) -> np.ndarray:
    """Scale a mask's width, slant it, and crop it to its ink at both ends."""
    mask = cv2.resize(mask, (max(2, round(mask.shape[1] * width)), len(mask)), interpolation=cv2.INTER_AREA)
    if slant:
        lean = abs(slant) * len(mask)
        shear = np.array([[1, -slant, lean], [0, 1, 0]])
        mask = cv2.warpAffine(mask, shear, (mask.shape[1] + round(2 * lean), len(mask)))
    inked = np.flatnonzero(mask.max(axis=0) > 60)
    return mask[:, inked[0] : inked[-1] + 1] if len(inked) else mask


def _fine_print(dice: Dice, rows: int, columns: int) -> np.ndarray:
    """Draw a row of print that is too small to read."""
    words = dice.clouds((1, columns), 1, 2 * rows) > -0.7
    return (np.clip(dice.clouds((rows, columns), 2, 0.7) * 150 + 120, 0, 255) * words).astype(np.uint8)


def draw_shelf_label(dice: Dice) -> Patch:
    """Draw a price on card or on electronic paper, among fine print. The label's rim may almost touch the cents."""
    mask, text = retail.draw_price(dice, CAPITAL_PX)
    mask = _reshaped(mask, dice.log_uniform(0.7, 1.2), dice.choice((0, dice.uniform(0, 0.28))))
    left, right = round(dice.log_uniform(6, 60)), round(dice.log_uniform(2, 24))
    end = left + mask.shape[1]
    picture = np.ones((HEIGHT_PX, end + right), np.float32)
    paint(picture, mask, 0, left, 0)
    for top in (dice.randint(1, 5), dice.randint(46, 50)):
        if dice.chance(0.5):
            paint(picture, _fine_print(dice, dice.randint(3, 6), dice.randint(15, 90)), top, dice.randrange(end), 0.2)
    if left > 24 and dice.chance(0.7):
        columns = left - dice.randint(10, 20)
        paint(picture, _fine_print(dice, 4, columns), dice.randint(10, 18), 0, 0.2)
        bars = np.repeat(dice.clouds((1, columns), 1.3) > 0, dice.randint(6, 12), axis=0)
        paint(picture, bars * np.uint8(255), dice.randint(24, 36), 0, 0.1)
    top, bottom = dice.randint(0, 11), dice.randint(0, 7)
    picture = picture[top : HEIGHT_PX - bottom]
    rim_px = dice.randint(4, 30) * dice.chance(0.6)
    if rim_px:  # electronic paper is grey, and its white rim has more contrast than its ink
        picture = cv2.copyMakeBorder(picture, 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=dice.uniform(0.2, 1))
        picture = cv2.copyMakeBorder(picture, *(rim_px - 1,) * 4, cv2.BORDER_CONSTANT, value=dice.uniform(1.1, 3))
    elif dice.chance(0.25):
        picture = 1 - picture
    brightest = max(1.0, float(picture.max()))
    patch = exposed(dice, picture / brightest, text, left + rim_px, end + rim_px, specks=False)
    return replace(patch, middle_px=CAPITAL_PX - top + rim_px, contrast=0.6 * patch.contrast)


def draw_bar_code_label(dice: Dice) -> Patch:
    """Draw a bar code on a white label, whose edge may lie close to the outer digits. Some wrap round a can."""
    bars_px = dice.randint(30, 70)
    mask, text = retail.draw_bar_code(dice, CAPITAL_PX, bars_px)
    mask = _reshaped(mask, dice.log_uniform(0.65, 1.05))
    if dice.chance(0.3):
        reach = dice.uniform(0.5, 1.15)
        angles = np.arcsin(np.linspace(-1, 1, round(mask.shape[1] * np.sin(reach) / reach)) * np.sin(reach))
        mask = mask[:, np.rint((angles / reach + 1) / 2 * (mask.shape[1] - 1)).astype(int)]
    left, right = (round(dice.log_uniform(2, 30)) for _ in range(2))
    picture = np.ones((len(mask) - dice.randint(0, 11), left + mask.shape[1] + right), np.float32)
    paint(picture, mask, 0, left, dice.uniform(0, 0.2))
    patch = exposed(dice, picture, text, left, left + mask.shape[1], dice.chance(0.3))
    return replace(patch, middle_px=bars_px + CAPITAL_PX)


def draw_date_mark(dice: Dice) -> Patch:
    """Draw a date or a lot number on a package, sprayed in drops or printed from a ribbon, often in two close rows."""
    lines = [codes.date_mark(dice) for _ in range(dice.choice((1, 2)))]
    if dice.chance(0.75):
        masks = matrix.draw_sprayed(dice, lines, CAPITAL_PX)
    else:
        face = pick_face(dice, dice.weighted({"office": 3, "mono": 2, "rom": 2, "mrz": 0.5}), "".join(lines))
        width, spacing = dice.log_uniform(0.65, 1.1), dice.uniform(0, 0.1)
        masks = [_reshaped(draw_text(dice, face, line, spacing), width) for line in lines]
    left, right, pitch = dice.randint(8, 40), dice.randint(8, 40), round(CAPITAL_PX * dice.uniform(1.18, 1.7))
    shape = (HEIGHT_PX, left + masks[0].shape[1] + right)
    picture = 1 + dice.clouds(shape, dice.log_uniform(4, 40), dice.log_uniform(0.2, 8)) * dice.uniform(0, 0.09)
    if dice.chance(0.25):  # artwork, or the contents of a clear pack
        picture += (camera.scenery(dice, shape) - 128) * (dice.uniform(0.1, 0.4) / 255)
    paint(picture, masks[0], 0, left, 0)
    for mask in masks[1:]:
        paint(picture, mask, dice.choice((-pitch, pitch)), left + dice.choice((0, dice.randint(-40, 40))), 0)
    picture = 1 - picture if dice.chance(0.17) else picture
    return exposed(dice, picture, lines[0], left, left + masks[0].shape[1], specks=False)


def _boxed(dice: Dice, digit: np.ndarray) -> np.ndarray:
    """Draw a box round a check digit, or cut the digit out of a solid one."""
    room_px = max(dice.randint(4, 8), (dice.randint(14, 24) - digit.shape[1]) // 2)
    box, top = np.pad(digit, [(0, 0), (room_px, room_px)]), CAPITAL_PX // 2 - dice.randint(3, 7)
    if dice.chance(0.1):
        box[top:-top] = 255 - box[top:-top]
        return box
    return cv2.rectangle(box, (0, top), (box.shape[1] - 1, HEIGHT_PX - top), 255, dice.randint(1, 3))


def draw_container(dice: Dice) -> Patch:
    """Draw a container's number on ribbed steel. Locking bars run between its groups, and its check digit is boxed."""
    groups = codes.container(dice)
    face = pick_face(dice, dice.weighted({"technical": 5, "office": 3, "text": 1}), "".join(groups))
    width = dice.triangular(0.36, 0.75, 0.48) * CAPITAL_PX / face.glyph("0", CAPITAL_PX).ink.shape[1]
    spacing, bolder = dice.uniform(0.02, 0.2), np.ones((1, dice.choice((1, 1, 2))), np.uint8)
    masks = [cv2.dilate(_reshaped(draw_text(dice, face, group, spacing), width), bolder) for group in groups]
    masks[-1] = _boxed(dice, masks[-1]) if dice.chance(0.85) else masks[-1]
    # The room before each group, and after the last.
    rooms = [dice.randint(10, 40), *(round(dice.log_uniform(9, 50)) for _ in groups)]
    shape = (HEIGHT_PX + 16, sum(rooms) + sum(mask.shape[1] for mask in masks))
    picture = np.ones(shape, np.float32)
    end = 0
    for room_px, mask in zip(rooms, [*masks, None], strict=True):
        if room_px > 18 and dice.chance(0.55):
            bar_px = dice.randint(4, min(room_px - 10, 14))
            bar = picture[:, end + dice.randint(4, room_px - bar_px - 4) :][:, :bar_px]
            bar[:] = np.linspace(dice.uniform(0, 1.3), dice.uniform(0, 1.3), bar_px)
        if mask is not None:
            paint(picture, mask, 8, end + room_px, 0)
            end += room_px + mask.shape[1]
    picture = 1.3 - picture if dice.chance(0.65) else picture
    ribs = np.sin(np.arange(shape[1], dtype=np.float32) / dice.uniform(5, 22) + dice.uniform(0, 7))
    picture *= 1 - np.clip(ribs * 3, 0, 1) * dice.uniform(0, 0.4) * dice.chance(0.5)
    return exposed(dice, picture, " ".join(groups), rooms[0], end)


def draw_bib(dice: Dice) -> Patch:
    """Draw a runner's number in heavy digits on creased paper, between the sponsors' bands."""
    text = str(dice.randrange(10 ** dice.choice((2, 3, 3, 4, 4, 5))))
    text = dice.choice("ABCDEFMW") * dice.chance(0.08) + text
    face = pick_face(dice, dice.weighted({"office": 3, "technical": 3, "text": 2, "display": 1}), text)
    mask = cv2.dilate(draw_text(dice, face, text, dice.uniform(0.03, 0.12)), np.ones((2, dice.randint(1, 3)), np.uint8))
    mask = _reshaped(mask, dice.triangular(0.42, 0.9, 0.6) * CAPITAL_PX / face.glyph("0", CAPITAL_PX).advance_px)
    left, right = dice.randint(4, 22), dice.randint(4, 22)
    picture = np.ones((HEIGHT_PX + 16, left + mask.shape[1] + right), np.float32)
    for side in (picture, picture[::-1]):
        band = side[: dice.randint(8, 19)]
        band[:] = dice.choice((1, dice.random()))
        paint(band, _fine_print(dice, 6, picture.shape[1] - 8), len(band) - 8, 4, float(band[0, 0] < 0.5))
    paint(picture, mask, 8, left, 0)
    picture = 1 - picture if dice.chance(0.12) else picture
    return distorted(dice, exposed(dice, picture, text, left, left + mask.shape[1], specks=False))
