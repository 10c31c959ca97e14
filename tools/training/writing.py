"""Turn the real sets whose names start with `writing` into ink, and vary it as different hands and pens would."""

from collections import defaultdict
from functools import cache

import cv2
import numpy as np

from tools.training import sets
from tools.training.dice import Dice


def unsteady(dice: Dice, mask: np.ndarray) -> np.ndarray:
    """Bend the strokes of a mask a little, and let its baseline wander, so that no two letters are alike."""
    rows, columns = np.arange(len(mask), dtype=np.float32)[:, None], np.arange(mask.shape[1], dtype=np.float32)
    x, y = (dice.clouds(mask.shape, dice.uniform(8, 18)) * dice.uniform(0.3, 1.6) for _ in "xy")
    x += dice.clouds((1, mask.shape[1]), 1, 40) * dice.uniform(0, 4)
    y += dice.clouds((1, mask.shape[1]), 1, 60) * dice.uniform(0, 2.5)
    # The slant and the size of the letters drift too.
    x += (rows - len(mask) / 2) * (dice.clouds((1, mask.shape[1]), 1, 50) * dice.uniform(0, 0.13))
    y += (rows - 0.7 * len(mask)) * (dice.clouds((1, mask.shape[1]), 1, 45) * dice.uniform(0, 0.1))
    return cv2.remap(mask, columns + x, rows + y, cv2.INTER_LINEAR)


def line_as_ink(line: sets.RealLine, capital_px: float, rows: int) -> np.ndarray:
    """Return a real line as a mask of `rows` rows, with capitals of `capital_px` in its middle and the paper at 0."""
    paper, ink = np.percentile(line.pixels[:, ::2], (65, 0.7))
    gain = 255 / max(paper - ink, 10)
    mask = cv2.addWeighted(line.pixels, -gain, line.pixels, 0, gain * paper)
    scale = capital_px / line.capital_px
    matrix = np.array([[scale, 0, 0], [0, scale, rows / 2 - scale * line.middle_px]])
    return cv2.warpAffine(mask, matrix, (round(mask.shape[1] * scale), rows), flags=cv2.INTER_CUBIC)


def split_words(mask: np.ndarray, text: str) -> list[tuple[np.ndarray, str]]:
    """Cut a line of ink into its words. Give none unless its widest gaps clearly are its spaces."""
    words = text.split()
    edges = np.flatnonzero(np.diff((mask.max(axis=0) > 70).view(np.int8), prepend=0, append=0))
    starts, ends = edges[::2], edges[1::2]
    if len(starts) < len(words):
        return []
    gaps = starts[1:] - ends[:-1]
    widest = np.argsort(-gaps)
    spaces, others = np.sort(widest[: len(words) - 1]), widest[len(words) - 1 :]
    if len(spaces) and gaps[spaces].min() < 1.4 * gaps[others].max(initial=1):
        return []
    lefts, rights = starts[np.r_[0, spaces + 1]], ends[np.r_[spaces, -1]]
    letters = np.array([len(word) for word in words])
    misfit = (rights - lefts) / ((rights - lefts).sum() / letters.sum()) - letters
    if (np.abs(misfit) > 0.9 * np.sqrt(letters)).any():
        return []
    return [(mask[:, left:right], word) for left, right, word in zip(lefts, rights, words, strict=True)]


@cache
def _writers() -> dict[str, list[list[int]]]:
    """Return, for each line of each set, the numbers of all lines by the same writer."""
    found = {}
    for name, lines in sets.lines().items():
        if name.startswith("writing"):
            groups = defaultdict(list)
            for number, line in enumerate(lines):
                groups[line.group].append(number)
            found[name] = [groups[line.group] for line in lines]
    return found


@cache
def _shares() -> dict[str, float]:
    return {name: len({line.group for line in sets.lines()[name]}) ** 0.4 for name in _writers()}


@cache
def _ink(name: str, number: int, capital_px: int) -> tuple[np.ndarray, str, list[tuple[np.ndarray, str]]]:
    """Return a line's mask, its text, and its words if they can be cut apart."""
    line = sets.lines()[name][number]
    mask = line_as_ink(line, capital_px, 2 * capital_px)
    return mask, line.text, split_words(mask, line.text)


def _recombined(dice: Dice, name: str, number: int, capital_px: int) -> tuple[np.ndarray, str] | None:
    """Make a new line of words from other lines, mostly of one writer, so that no line can be learnt by heart."""
    writers, wanted = _writers()[name], dice.randint(3, 20)
    masks, words, space = [], [], dice.uniform(0.3, 0.9)
    for _ in range(12):
        other = dice.choice(writers[number]) if dice.chance(0.6) else dice.randrange(len(writers))
        if found := _ink(name, other, capital_px)[2]:
            mask, word = dice.choice(found)
            if words and len(" ".join(words)) + len(word) > 24:
                break
            width = max(2, round(mask.shape[1] * dice.log_uniform(0.85, 1.18)))
            gap = np.zeros((len(mask), round(capital_px * space * dice.uniform(0.8, 1.3))), np.uint8)
            masks += [gap, cv2.resize(mask, (width, len(mask)))]
            words.append(word)
            if len(" ".join(words)) >= wanted:
                break
    return (np.hstack([*masks, masks[0]]), " ".join(words)) if words else None


def draw_writing(dice: Dice, capital_px: int) -> tuple[np.ndarray, str] | None:
    """Return a handwritten line as a mask two capitals high, with its text. None if there are no sets."""
    if not _writers():
        return None
    # A set counts by its number of writers, as the largest is not the most varied.
    name = dice.weighted(_shares())
    number = dice.randrange(len(_writers()[name]))
    mask, text = (dice.chance(0.5) and _recombined(dice, name, number, capital_px)) or _ink(name, number, capital_px)[
        :2
    ]
    scale = dice.log_uniform(0.82, 1.22)
    matrix = np.array([[scale, 0, 0], [0, scale, capital_px * (1 - scale)]])
    mask = cv2.warpAffine(mask, matrix, (round(mask.shape[1] * scale), len(mask)))
    if dice.chance(0.3):
        mask = cv2.dilate(mask, np.ones(dice.choice(((2, 2), (2, 2), (1, 3), (2, 1))), np.uint8))
    elif dice.chance(0.45):  # a finer pen
        mask = cv2.multiply(mask, mask, scale=dice.uniform(1, 1.8) / 255)
    return unsteady(dice, mask) if dice.chance(0.85) else mask, text
