"""Correct uncertain words, by weighing the recogniser's probabilities against how likely each text is."""

import math
from collections.abc import Sequence
from functools import lru_cache

from edge_ocr.common.numbers import with_digits
from edge_ocr.lexicon.classes import Classes
from edge_ocr.lexicon.confusions import recased, respelt
from edge_ocr.lexicon.context import Context, Style, style_of
from edge_ocr.lexicon.guide import start_guide
from edge_ocr.lexicon.homoglyphs import Homoglyphs
from edge_ocr.lexicon.lattice import Lattice, likeliest, probability
from edge_ocr.lexicon.prior import Prior
from edge_ocr.lexicon.scripts import KNOWN_SCRIPTS, NO_SCRIPT, scripts_in, word_script
from edge_ocr.lexicon.search import nearest
from edge_ocr.lexicon.trie import Trie

_CACHED_TOKENS = 4096
# A trie search gives up on readings that are this many nats less probable than the best path.
_MAX_DISTANCE = 7.0
_BEAM_WIDTH = 6
# The beam drops readings below this share of the best one's probability. An improbable reading seldom beats an ordinary
# word, so the beam looks further only if the best path is odd (see `Corrector.is_odd`).
_BEAM_FLOOR, _ODD_BEAM_FLOOR = 0.04, 4e-3
# A best path below this probability is usually not text, and is the slowest to search, so it gets a narrow beam.
_NON_TEXT_BELOW, _NON_TEXT_BEAM_WIDTH = 0.01, 3
# The most cells of the edit-distance table that one trie search may visit.
_MAX_CELLS = 30
# A trie is searched only if no reading is this probable. Otherwise the beam has already found all that a search would.
_SEARCH_BELOW = 0.5
# A shipped list is searched only for a token with at least this many letters, and this many letters for each digit.
_MIN_LETTERS, _LETTERS_PER_DIGIT = 4, 3
# Extra nats for the search of a shipped list, whose cost includes each word's rarity.
_RARITY_ALLOWANCE = 3.0
# `confirm` accepts a word only above this probability, and only if its cost is below this plus its log odds.
_CONFIRM_ABOVE, _CONFIRM_COST = 0.6, -0.5
# When a listed word is confirmed, the total probability of its alternatives is multiplied by this.
_ALTERNATIVE_WEIGHT = 0.4


class Corrector:
    """Corrects uncertain words for one recogniser's classes. `scripts` are in order of preference.

    Texts hold the placeholders of `Classes.shown` until `spell` converts a token to its script. A cost is a negative
    log probability, in nats.
    """

    def __init__(self, classes: Classes, prior: Prior, scripts: Sequence[str]) -> None:
        self.classes, self._prior = classes, prior
        self._homoglyphs = Homoglyphs(classes.variants, scripts, prior.rarity)
        self.spells = self._homoglyphs.has_choice
        self._guide = start_guide(self._homoglyphs.script_of)
        self.spell = lru_cache(_CACHED_TOKENS)(self._homoglyphs.spell)
        self._cached_cost = lru_cache(_CACHED_TOKENS)(self._cost)

    def context(self, line: str) -> Context:
        """Return the script and capitalisation of a line, from its best path."""
        return Context(self._homoglyphs.script_of(line) if self.spells else NO_SCRIPT, style_of(line))

    def spelt(self, text: str, context: Context) -> str:
        """Convert each word of a text from placeholders to its script."""
        return " ".join([self.spell(token, context.script) for token in text.split()]) if self.spells else text

    def is_foreign(self, word: str) -> bool:
        """Return whether a word is in a script, such as Chinese, for which there is no word list to correct it with."""
        return not self._prior.users and not scripts_in(word) <= KNOWN_SCRIPTS

    def is_word(self, token: str) -> bool:
        """Return whether a token is a word of the languages' lists that the user has not listed as a code."""
        return token.isalpha() and 0 < self._prior.rarity(token) < math.inf

    def is_users(self, token: str) -> bool:
        """Return whether a token is in the user's own lists."""
        return any(trie.mark(token.lower()) for trie in self._prior.users)

    def _cost(self, token: str, context: Context) -> tuple[float, bool]:
        if self.spells:
            token = self.spell(token, context.script)
        return self._prior.cost(token, context)

    def cost(self, text: str, context: Context) -> float:
        """Return the prior cost of a text: the higher, the less likely that anyone would write it."""
        if " " not in text:
            return self._cached_cost(text, context)[0] if text else 0.0
        return sum([self._cached_cost(token, context)[0] for token in text.split()]) + self._prior.gaps_cost(text)

    def is_split(self, left: str, right: str, context: Context) -> bool:
        """Return whether two tokens look like the halves of one word or price."""
        if left.isalpha():
            return (self.is_odd(left, context) or self.is_odd(right, context)) and not self.is_odd(
                left + right, context
            )
        return self._prior.gaps_cost(f"{left} {right}") > 0

    def is_odd(self, word: str, context: Context) -> bool:
        """Return whether a word is unlisted, is of mixed case, or has a look-alike of a digit or a letter."""
        return self._cached_cost(word, context)[1]

    def confirm(self, word: str, chance: float, context: Context) -> float:
        """Return a word's confidence if its prior is so strong that no alternative could win, and otherwise 0.

        This saves the beam search for common words that are only slightly uncertain.
        """
        # A single capital inside a sentence may well be a lower-case letter, so it is always searched.
        if chance < _CONFIRM_ABOVE or (context.style == Style.PROSE and len(word) == 1 and word.isupper()):
            return 0.0
        cost, odd = self._cached_cost(word, context)
        if odd or cost > _CONFIRM_COST + math.log(chance / (1 - chance)):
            return 0.0
        return chance / (chance + (1 - chance) * (_ALTERNATIVE_WEIGHT if word[0].isalpha() and len(word) > 2 else 1))

    def correct(self, lattice: Lattice, context: Context, odd: bool, chance: float) -> list[tuple[str, float]]:
        """Return the words of the likeliest reading, each with the probability that it is right.

        `chance` is the best path's probability, and `odd` is `is_odd` of its text. They decide how wide the search is.
        """
        is_text = chance > _NON_TEXT_BELOW
        texts = likeliest(
            lattice,
            _BEAM_WIDTH if is_text else _NON_TEXT_BEAM_WIDTH,
            _ODD_BEAM_FLOOR if odd else _BEAM_FLOOR,
            self._guide,
        )
        first = next(iter(texts))
        if not (top := max(texts.values())) > 0:
            return []
        own, seen = self.cost(first, context), sum(texts.values())

        def gain(text: str) -> float:
            return math.exp(min(own - self.cost(text, context), 100))

        gains = {text: gain(text) for text in texts}
        weights = {text: odds * gains[text] for text, odds in texts.items()}
        # The probability that fell outside the beam is weighted by the median gain of the readings inside it.
        lost = max(0.0, 1 - seen) * sorted(gains.values())[(len(gains) - 1) // 2]
        best = max(weights, key=weights.__getitem__)
        for stage in ("digits", "case", "confusions", "trie") if is_text else ("digits", "case"):
            if not any(self.is_odd(token, context) for token in best.split()):
                break
            if stage == "digits":  # a long run of zeros has more readings than the beam holds
                others = (
                    [] if (form := with_digits(best, eager=True)) in texts else [(form, probability(lattice, form))]
                )
            elif stage == "trie":
                others = self._search(lattice, best, context, weights[best] / top) if top < _SEARCH_BELOW else []
            else:
                others = self._look_alike_readings(best, texts[best], context, stage == "case")
            for text, odds in others:
                if odds > texts.get(text, 0.0):
                    texts[text], weights[text] = odds, odds * gain(text)
                    best = max(best, text, key=weights.__getitem__)
        total = sum(weights.values()) + lost
        if " " not in best:
            return [(best, weights[best] / total)] if best else []
        split = [(text.split(), weight) for text, weight in weights.items()]
        return [(word, sum([weight for tokens, weight in split if word in tokens]) / total) for word in best.split()]

    def _look_alike_readings(
        self, best: str, chance: float, context: Context, of_case: bool
    ) -> list[tuple[str, float]]:
        """Return look-alikes of the best reading that the recogniser did not offer, with their probabilities."""
        best = self.spelt(best, context)
        forms = recased(best) if of_case else respelt(best, lambda word: self._prior.rarity(word) < math.inf)
        shown = [(form.translate(self._homoglyphs.to_shown), odds * chance) for form, odds in forms]
        return [(form, odds) for form, odds in shown if self.permits(form)]

    def permits(self, text: str) -> bool:
        """Return whether the languages and the charset permit every character of a text."""
        return self.classes.variants.keys() >= set(text.replace(" ", ""))

    def _search(self, lattice: Lattice, best: str, context: Context, lead: float) -> list[tuple[str, float]]:
        """Find readings made of listed words that the beam missed, with their probabilities."""
        tries: list[tuple[Trie, bool]] = [(trie, False) for trie in self._prior.users]
        script = word_script(self.spelt(best, context))[0]
        fold = self._homoglyphs.to_script.get(script, {})
        letters = sum(map(str.isalpha, best))
        if letters >= _MIN_LETTERS and sum(map(str.isdigit, best)) * _LETTERS_PER_DIGIT <= letters:
            tries += [(shipped, True) for shipped in self._prior.model(script).tries]
        found = []
        path = math.prod([choice[0][3] for choice in lattice])
        weights = self._prior.weights
        for trie, uses_rarity in tries:
            match = nearest(
                trie,
                lattice,
                fold=fold,
                price=(0.0, weights.surprise / 2) if uses_rarity else (0.0, 0.0),
                max_cost=_MAX_DISTANCE - math.log(lead) + _RARITY_ALLOWANCE * uses_rarity,
                max_cells=_MAX_CELLS,
            )
            if match:
                found += self._cased(lattice, match.text.translate(fold), best, path * math.exp(-match.distance))
        return found

    def _cased(self, lattice: Lattice, text: str, best: str, chance: float) -> list[tuple[str, float]]:
        """Return a matched word in each capitalisation that the lattice contains, with its probability.

        If the lattice contains none, because the search inserted letters, the word is capitalised like the best path.
        """
        to_shown = self._homoglyphs.to_shown
        forms = {form.translate(to_shown) for form in (text, text.lower(), text.upper(), text.title())}
        offered = [(form, odds) for form in sorted(forms) if (odds := probability(lattice, form)) > 0]
        if offered:
            return offered
        if sum(map(str.isupper, best)) > sum(map(str.islower, best)):
            text = text.upper()
        elif best[:1].isupper():
            text = text[:1].upper() + text[1:]
        text = text.translate(to_shown)
        return [(text, chance)] if self.permits(text) else []
