"""Store the strips that the whole pipeline misread, as `python -m tools.scoring.mine` finds them, for training."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from tools.training.dice import Dice
from tools.training.fetch import CACHE

PATH = CACHE / "mined.npz"


def save(strips: Sequence[tuple[np.ndarray, str]]) -> None:
    """Replace the stored strips. Each is the recogniser's (24, W) uint8 input, and its true text."""
    pixels, texts = zip(*strips, strict=True)
    np.savez_compressed(PATH, pixels=np.hstack(pixels), widths=[one.shape[1] for one in pixels], texts=texts)


@cache
def _stored() -> list[tuple[np.ndarray, str]]:
    if not PATH.exists():
        return []
    with np.load(PATH) as file:
        return list(zip(np.hsplit(file["pixels"], file["widths"].cumsum()[:-1]), file["texts"].tolist(), strict=True))


def sample(dice: Dice) -> list[tuple[np.ndarray, str]]:
    """Choose two of the stored strips at random, or none if none are stored."""
    return dice.choices(_stored(), k=2) if _stored() else []
