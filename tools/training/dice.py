"""One seeded source of chance for the generator."""

import math
import random
from functools import cache

import cv2
import numpy as np


@cache
def _noise_bank() -> np.ndarray:
    return np.random.default_rng(0).standard_normal((1024, 2048), dtype=np.float32)


class Dice(random.Random):
    """`random.Random`, which is far quicker than numpy for single numbers, with arrays cut from a bank of noise."""

    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def log_uniform(self, low: float, high: float) -> float:
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def weighted(self, options: dict):
        return self.choices(list(options), list(options.values()))[0]

    def noise(self, shape: tuple[int, ...]) -> np.ndarray:
        """Give unit Gaussian noise. The result is a view: do not write to it."""
        bank = _noise_bank()
        if shape[0] >= bank.shape[0] or shape[1] >= bank.shape[1]:
            return np.random.default_rng(self.getrandbits(32)).standard_normal(shape, dtype=np.float32)
        top, left = self.randrange(bank.shape[0] - shape[0]), self.randrange(bank.shape[1] - shape[1])
        return bank[top : top + shape[0], left : left + shape[1]]

    def clouds(self, shape: tuple[int, ...], size_px: float, stretch: float = 1.0) -> np.ndarray:
        """Give smooth noise of about unit size, with blobs `size_px` high and `stretch` times as wide."""
        cells = (int(shape[0] / size_px) + 2, int(shape[1] / size_px / stretch) + 2)
        return cv2.resize(self.noise(cells), shape[::-1])
