"""Choose among the readings of a doubted stretch, by the reader's probabilities and by what is likely to be written."""

import math
from functools import lru_cache
from typing import NamedTuple

from edge_ocr.lexicon.classes import Classes
from edge_ocr.lexicon.lattice import Lattice, likeliest, probability
from edge_ocr.lexicon.prior import Prior
from edge_ocr.lexicon.scripts import CYRILLIC, LATIN, script_of, spell
from edge_ocr.lexicon.search import nearest
from edge_ocr.lexicon.trie import Trie

_CACHED_TOKENS = 4096
# Nothing outweighs the reader by more than this many nats.
_MAX_GAIN = 7.0
_MAX_CANDIDATES = 8
# The limits of one search of a trie, and the doubt below which the beam has already seen all that it could find.
_MAX_CELLS, _SEARCH_BELOW = 60, 0.7
_MIN_LETTERS = 4
_CONFIRM_ABOVE, _CONFIRM_COST = 0.6, -0.5
# What the rivals of a listed word are worth on average, against what the reader gave them.
_RIVAL_WEIGHT = 0.4


class Context(NamedTuple):
    """What the rest of the line says about a word."""

    script: int
    capitals: bool


class Mender:
    """Serves one set of classes. `usual` is the script of a word that nothing else decides."""

    def __init__(self, classes: Classes, prior: Prior, usual: int) -> None:
        self._classes, self._prior, self._usual = classes, prior, usual
        self._to_shown = str.maketrans({char: chr(code) for code, char in classes.to_cyrillic.items()})
        self.spell = lru_cache(_CACHED_TOKENS)(self._spell)
        self._judge = lru_cache(_CACHED_TOKENS)(self._cost)

    def _spell(self, token: str, script: int) -> str:
        return spell(token, self._classes.to_cyrillic, script, self._usual, self._prior.rarity)

    def _cost(self, token: str, context: Context) -> tuple[float, bool]:
        if self._classes.to_cyrillic:
            token = self.spell(token, context.script)
        return self._prior.cost(token, *context)

    def cost(self, text: str, context: Context) -> float:
        return sum([self._judge(token, context)[0] for token in text.split()])

    def confirm(self, word: str, chance: float, context: Context) -> float:
        """The confidence of a mildly doubted word that is so likely in itself that no rival could win; else 0."""
        if chance < _CONFIRM_ABOVE:
            return 0.0
        cost, unlisted = self._judge(word, context)
        if unlisted or cost > _CONFIRM_COST + math.log(chance / (1 - chance)):
            return 0.0
        return chance / (chance + (1 - chance) * (_RIVAL_WEIGHT if word[0].isalpha() and len(word) > 2 else 1))

    def mend(self, lattice: Lattice, context: Context) -> list[tuple[str, float]]:
        """The words of the likeliest reading, each with the probability that it is right."""
        texts = likeliest(lattice)
        ranked = sorted(texts, key=texts.__getitem__, reverse=True)[:_MAX_CANDIDATES]
        top = texts[ranked[0]]
        if not top > 0:
            return []
        own = self.cost(ranked[0], context)

        def weigh(text: str, chance: float) -> float:
            return chance * math.exp(min(own - self.cost(text, context), _MAX_GAIN))

        weights = {text: weigh(text, texts[text]) for text in ranked}
        best = max(weights, key=weights.__getitem__)
        seen = sum([texts[text] for text in ranked])
        if top < _SEARCH_BELOW and any(self._judge(token, context)[1] for token in best.split()):
            for text, chance in self._search(lattice, best, context, weights[best] / top):
                if text not in weights:
                    weights[text] = weigh(text, chance)
            best = max(weights, key=weights.__getitem__)
        # What the beam lost is weighed as the poorer candidates are.
        ratios = sorted([weights[text] / texts[text] for text in ranked])
        total = sum(weights.values()) + max(0.0, 1 - seen) * ratios[(len(ratios) - 1) // 2]
        words = best.split()
        if len(words) == 1:
            return [(best, weights[best] / total)]
        split = [(text.split(), weight) for text, weight in weights.items()]
        return [(word, sum([weight for tokens, weight in split if word in tokens]) / total) for word in words]

    def _search(self, lattice: Lattice, best: str, context: Context, lead: float) -> list[tuple[str, float]]:
        """Readings made of listed words that the beam missed, with their probabilities."""
        tries: list[tuple[Trie, bool]] = [(trie, False) for trie in self._prior.users]
        script = script_of(best) or context.script or self._usual
        shipped = self._prior.words.get("en" if script == LATIN else "ru")
        letters = sum(map(str.isalpha, best))
        if shipped and letters >= _MIN_LETTERS and sum(map(str.isdigit, best)) * 3 <= letters:
            tries.append((shipped, True))
        found = []
        path = math.prod([choice[0][3] for choice in lattice])
        weights = self._prior.weights
        for trie, priced in tries:
            match = nearest(
                trie,
                lattice,
                fold=self._classes.to_cyrillic if script == CYRILLIC else None,
                price=(0.0, weights.surprise / 2) if priced else (0.0, 0.0),
                max_cost=_MAX_GAIN - math.log(lead) + 3 * priced,
                max_cells=_MAX_CELLS,
            )
            if match:
                found += self._cased(lattice, match.text, best, path * math.exp(-match.distance))
        return found

    def _cased(self, lattice: Lattice, text: str, best: str, chance: float) -> list[tuple[str, float]]:
        """A match in each usual case that the reader allows; in the best path's, if an edit supplied letters."""
        forms = {text, text.lower(), text.upper(), text.title()}
        if self._classes.to_cyrillic and script_of(text) == CYRILLIC:
            whole = text.translate(self._classes.to_cyrillic)
            forms = {form.translate(self._to_shown) for form in (whole, whole.lower(), whole.upper(), whole.title())}
            text = whole
        offered = [(form, odds) for form in sorted(forms) if (odds := probability(lattice, form)) > 0]
        if offered:
            return offered
        if sum(map(str.isupper, best)) > sum(map(str.islower, best)):
            text = text.upper()
        elif best[:1].isupper():
            text = text[:1].upper() + text[1:]
        text = text.translate(self._to_shown)
        return [(text, chance)] if all(char in self._classes.variants or char == " " for char in text) else []
