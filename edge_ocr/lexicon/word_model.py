"""How probable a word is in the named languages: by their word lists, and by their spelling if it is unlisted."""

import math
from collections.abc import Sequence
from functools import lru_cache

from edge_ocr.lexicon.spelling import shipped_spelling
from edge_ocr.lexicon.trie import MAX_RARITY, Trie
from edge_ocr.lexicon.wordlists import has_shipped_words, shipped_words
from edge_ocr.settings.languages import LANGUAGES

# The shares of running text that are listed words, and that are unlisted but spelt like words. The rest is random
# letters.
_SHARES = 0.85, 0.13
# Used instead if a chosen language of this script has no list, so that its words are not corrected into other
# languages.
_SHARES_BESIDE_UNLISTED = 0.1, 0.3
_RANDOM_LETTER_NATS, _RANDOM_WORD_NATS = 3.5, 1.0
# The cost of a word in a script that has no word list: for each letter, and for the word.
_UNKNOWN_LETTER_NATS, _UNKNOWN_WORD_NATS = 2.5, 4.0
_POSSESSIVE_NATS = 4.0
# Up to this rarity, in nats, the spelling model adds almost nothing to a listed word's probability and is skipped.
COMMON_RARITY = 11
_CACHED_WORDS = 4096


class WordModel:
    """An equal mixture of the chosen languages of one script. With `unnamed`, the text is probably in none of them."""

    def __init__(self, languages: Sequence[str], script: str, unnamed: bool = False) -> None:
        named = [code for code in languages if LANGUAGES[code].script == script]
        listed = list(filter(has_shipped_words, named))
        self.tries: list[Trie] = [shipped_words(code) for code in listed]
        self._spellings = [shipped_spelling(code) for code in listed]
        self._listed_share, self._spelt_share = _SHARES if listed == named and not unnamed else _SHARES_BESIDE_UNLISTED
        self.surprise = lru_cache(_CACHED_WORDS)(self._surprise)  # readings often differ only in case or punctuation

    def mark(self, word: str) -> int:
        """Return the mark of a word in lower case from the list in which it is commonest, or 0 if none has it."""
        best = 0
        for trie in self.tries:
            if (mark := trie.mark(word)) and (not best or mark & MAX_RARITY < best & MAX_RARITY):
                best = mark
        return best

    def _surprise(self, word: str) -> tuple[float, int]:
        """Return minus the log of the probability of a word in lower case, and its mark."""
        if not self.tries:
            return _UNKNOWN_LETTER_NATS * len(word) + _UNKNOWN_WORD_NATS, 0
        stem = word.removesuffix("'s")
        mark = self.mark(stem)
        chance = self._listed_share * math.exp(-(mark & MAX_RARITY)) if mark else 0.0
        if not mark or mark & MAX_RARITY > COMMON_RARITY:
            chance += self._spelt_share * sum([math.exp(-spelling.cost(stem)) for spelling in self._spellings])
        random = (1 - self._listed_share - self._spelt_share) * math.exp(
            -_RANDOM_LETTER_NATS * len(stem) - _RANDOM_WORD_NATS
        )
        return _POSSESSIVE_NATS * (stem != word) - math.log(chance / len(self.tries) + random + 1e-300), mark
