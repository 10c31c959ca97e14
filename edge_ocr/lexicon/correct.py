"""Choose among the readings of a doubted stretch, by the reader's probabilities and by what is likely to be written."""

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
# The search of a trie gives up on readings that the reader finds this many nats less probable.
_MAX_DISTANCE = 7.0
# The beam. A rival must be far likelier in itself to beat an ordinary word, so faint ones are not worth weighing.
_WIDTH, _REACH, _ODD_REACH = 6, 0.04, 4e-3
# A best path this improbable is mostly no text at all, and would cost the most.
_HOPELESS, _HOPELESS_WIDTH = 0.01, 3
# The limits of one search of a trie, and the doubt below which the beam has already seen all that it could find.
_MAX_CELLS, _SEARCH_BELOW = 30, 0.5
# A shipped list is searched only for a word of this many letters, with at least so many for each digit.
_MIN_LETTERS, _LETTERS_PER_DIGIT = 4, 3
# The search of a shipped list may spend this many nats more, since it also pays for each word's rarity.
_RARITY_ALLOWANCE = 3.0
# A word is confirmed without a search only above this probability, and if it costs less than this at even odds.
_CONFIRM_ABOVE, _CONFIRM_COST = 0.6, -0.5
# What the rivals of a listed word are worth on average, against what the reader gave them.
_RIVAL_WEIGHT = 0.4


class Corrector:
    """Corrects doubted words for one set of classes. `scripts` are in order of preference.

    Texts are written as `Classes.shown` has them, until `spell` puts a token into its script.
    """

    def __init__(self, classes: Classes, prior: Prior, scripts: Sequence[str]) -> None:
        self.classes, self._prior = classes, prior
        self._homoglyphs = Homoglyphs(classes.variants, scripts, prior.rarity)
        self.spells = self._homoglyphs.has_choice
        self._guide = start_guide(self._homoglyphs.script_of)
        self.spell = lru_cache(_CACHED_TOKENS)(self._homoglyphs.spell)
        self._judge = lru_cache(_CACHED_TOKENS)(self._cost)

    def context(self, line: str) -> Context:
        """Give what a line's best path says about its words."""
        return Context(self._homoglyphs.script_of(line) if self.spells else NO_SCRIPT, style_of(line))

    def spelt(self, text: str, context: Context) -> str:
        """Put each word of a text into its script."""
        return " ".join([self.spell(token, context.script) for token in text.split()]) if self.spells else text

    def is_foreign(self, word: str) -> bool:
        """Tell whether a word is in a script such as Chinese, of which nothing is known that could correct it."""
        return not self._prior.users and not scripts_in(word) <= KNOWN_SCRIPTS

    def is_word(self, token: str) -> bool:
        """Tell whether a token is a word of the languages' lists that the user has not listed as a code."""
        return token.isalpha() and 0 < self._prior.rarity(token) < math.inf

    def is_users(self, token: str) -> bool:
        """Tell whether a token is in the user's own lists."""
        return any(trie.mark(token.lower()) for trie in self._prior.users)

    def _cost(self, token: str, context: Context) -> tuple[float, bool]:
        if self.spells:
            token = self.spell(token, context.script)
        return self._prior.cost(token, context)

    def cost(self, text: str, context: Context) -> float:
        """Give how unlikely a text is to be written, in nats."""
        if " " not in text:
            return self._judge(text, context)[0] if text else 0.0
        return sum([self._judge(token, context)[0] for token in text.split()]) + self._prior.gaps_cost(text)

    def is_split(self, left: str, right: str, context: Context) -> bool:
        """Tell whether two tokens look like the halves of one word or price."""
        if left.isalpha():
            return (self.is_odd(left, context) or self.is_odd(right, context)) and not self.is_odd(
                left + right, context
            )
        return self._prior.gaps_cost(f"{left} {right}") > 0

    def is_odd(self, word: str, context: Context) -> bool:
        """Tell whether a word is unlisted, is of mixed case, or has a look-alike of a digit or a letter."""
        return self._judge(word, context)[1]

    def confirm(self, word: str, chance: float, context: Context) -> float:
        """Give the confidence of a mildly doubted word that is so likely in itself that no rival could win, or 0."""
        # A lone capital inside a sentence always has its small form for a rival.
        if chance < _CONFIRM_ABOVE or (context.style == Style.PROSE and len(word) == 1 and word.isupper()):
            return 0.0
        cost, odd = self._judge(word, context)
        if odd or cost > _CONFIRM_COST + math.log(chance / (1 - chance)):
            return 0.0
        return chance / (chance + (1 - chance) * (_RIVAL_WEIGHT if word[0].isalpha() and len(word) > 2 else 1))

    def correct(self, lattice: Lattice, context: Context, odd: bool, chance: float) -> list[tuple[str, float]]:
        """Find the words of the likeliest reading, each with the probability that it is right.

        The best path, which has this `chance` and may be `odd`, decides how hard to look for a better reading.
        """
        hopeful = chance > _HOPELESS
        texts = likeliest(lattice, _WIDTH if hopeful else _HOPELESS_WIDTH, _ODD_REACH if odd else _REACH, self._guide)
        first = next(iter(texts))
        if not (top := max(texts.values())) > 0:
            return []
        own, seen = self.cost(first, context), sum(texts.values())

        def gain(text: str) -> float:
            return math.exp(min(own - self.cost(text, context), 100))

        gains = {text: gain(text) for text in texts}
        weights = {text: odds * gains[text] for text, odds in texts.items()}
        # What the beam lost is weighed as the poorer candidates are.
        lost = max(0.0, 1 - seen) * sorted(gains.values())[(len(gains) - 1) // 2]
        best = max(weights, key=weights.__getitem__)
        for stage in ("digits", "case", "confusions", "trie") if hopeful else ("digits", "case"):
            if not any(self.is_odd(token, context) for token in best.split()):
                break
            if stage == "digits":  # a long run of zeros has more readings than the beam holds
                others = (
                    [] if (form := with_digits(best, eager=True)) in texts else [(form, probability(lattice, form))]
                )
            elif stage == "trie":
                others = self._search(lattice, best, context, weights[best] / top) if top < _SEARCH_BELOW else []
            else:
                others = self._confused(best, texts[best], context, stage == "case")
            for text, odds in others:
                if odds > texts.get(text, 0.0):
                    texts[text], weights[text] = odds, odds * gain(text)
                    best = max(best, text, key=weights.__getitem__)
        total = sum(weights.values()) + lost
        if " " not in best:
            return [(best, weights[best] / total)] if best else []
        split = [(text.split(), weight) for text, weight in weights.items()]
        return [(word, sum([weight for tokens, weight in split if word in tokens]) / total) for word in best.split()]

    def _confused(self, best: str, chance: float, context: Context, of_case: bool) -> list[tuple[str, float]]:
        """Give readings that the reader did not offer, but that look like the best one, with their probabilities."""
        best = self.spelt(best, context)
        forms = recased(best) if of_case else respelt(best, lambda word: self._prior.rarity(word) < math.inf)
        shown = [(form.translate(self._homoglyphs.to_shown), odds * chance) for form, odds in forms]
        return [(form, odds) for form, odds in shown if self.permits(form)]

    def permits(self, text: str) -> bool:
        """Tell whether every character of a text may be written."""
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
        for trie, priced in tries:
            match = nearest(
                trie,
                lattice,
                fold=fold,
                price=(0.0, weights.surprise / 2) if priced else (0.0, 0.0),
                max_cost=_MAX_DISTANCE - math.log(lead) + _RARITY_ALLOWANCE * priced,
                max_cells=_MAX_CELLS,
            )
            if match:
                found += self._cased(lattice, match.text.translate(fold), best, path * math.exp(-match.distance))
        return found

    def _cased(self, lattice: Lattice, text: str, best: str, chance: float) -> list[tuple[str, float]]:
        """Give a match in each usual case that the reader allows; in the best path's, if an edit supplied letters."""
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
