"""A character n-gram model: how much a string looks like a word of the language, whether it is listed or not."""

import mmap
import struct
import unicodedata
from collections.abc import Mapping
from functools import cache

import numpy as np

from edge_ocr.lexicon.stored import map_file, seal, unseal
from edge_ocr.lexicon.wordlists import SHIPPED

SIGNATURE = b"\x89EOCRSPL"
VERSION = 1
_COUNTS = struct.Struct("<II")  # order, letters
_UNITS_PER_NAT = 8
_DISCOUNT = 0.8


class Spelling:
    """A dense table of costs, indexed by the last `order` letters. Letter 0 marks a word's start and end."""

    def __init__(self, data: bytes | mmap.mmap, name: object = "spelling model") -> None:
        contents = unseal(data, SIGNATURE, VERSION, name)
        order, letters = _COUNTS.unpack_from(contents)
        start = _COUNTS.size + 4 * letters
        self._numbers = {c: number for number, c in enumerate(str(contents[_COUNTS.size : start], "utf-32-le"), 1)}
        self._base, self._contexts = letters + 1, (letters + 1) ** (order - 1)
        self._costs = contents[start:]

    def cost(self, word: str) -> float:
        """Return -log P of a lower-case word. A letter with an unknown accent counts as its base letter."""
        numbers, costs, base, contexts = self._numbers, self._costs, self._base, self._contexts
        total = index = 0
        for letter in word:
            number = numbers.get(letter) or numbers.get(unicodedata.normalize("NFD", letter)[0], 0)
            index = index % contexts * base + number
            total += costs[index]
        return (total + costs[index % contexts * base]) / _UNITS_PER_NAT


def compile_spelling(weights: Mapping[str, float], alphabet: str, order: int) -> bytes:
    """Compile a model of these words, smoothed by absolute discounting. Words with other letters are skipped."""
    numbers = {letter: number for number, letter in enumerate(alphabet, 1)}
    base, known = len(alphabet) + 1, set(alphabet)
    words = [word for word in weights if known.issuperset(word)]
    gap = " " * (order - 1)
    letters = np.array([numbers.get(letter, 0) for letter in gap + gap.join(words) + gap])
    grams = np.lib.stride_tricks.sliding_window_view(letters, order)
    weight = np.repeat([weights[word] for word in words], [len(word) + len(gap) for word in words])
    weight = weight * grams[:, -2:].any(axis=1)
    counts = np.bincount(grams @ base ** np.arange(order)[::-1], weight, base**order).reshape((base,) * order)
    odds = np.full(base, 1 / base)
    for length in range(1, order + 1):
        seen = counts.sum(axis=tuple(range(order - length)))
        kept = np.maximum(seen - _DISCOUNT, 0)
        spare = (seen - kept).sum(axis=-1, keepdims=True) + 1
        odds = (kept + spare * odds) / (seen.sum(axis=-1, keepdims=True) + 1)
    costs = np.clip(np.rint(-np.log(odds) * _UNITS_PER_NAT), 0, 12 * _UNITS_PER_NAT).astype(np.uint8)
    return seal(SIGNATURE, VERSION, _COUNTS.pack(order, len(alphabet)) + alphabet.encode("utf-32-le") + costs.tobytes())


@cache
def shipped_spelling(language: str) -> Spelling:
    """Map a language's spelling model into memory."""
    path = SHIPPED / f"{language}.spelling"
    return Spelling(map_file(path), path)
