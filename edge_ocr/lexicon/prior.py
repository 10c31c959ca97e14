"""The language prior: a cost for each token, which says how unlikely it is to be written at all."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from edge_ocr.lexicon.context import Context, Style
from edge_ocr.lexicon.scripts import (
    KNOWN_SCRIPTS,
    LATIN,
    LETTER,
    LIKE_DIGITS,
    RAISED,
    SIGN_LETTERS,
    SMALL,
    all_shapes,
    word_script,
)
from edge_ocr.lexicon.trie import MAX_RARITY, Case, Trie, case_of
from edge_ocr.lexicon.word_model import COMMON_RARITY, WordModel
from edge_ocr.lexicon.wordlists import CORE

_WORD = re.compile(rf"{LETTER}+(?:'{LETTER}{{1,2}}(?!{LETTER}))?")
# A word or a number, with ordinary punctuation around it. A number costs the same with and without its sign and point.
_PLAIN = re.compile(rf"""[("]?(?:({LETTER}+)|[-+]?[$€£₹]?\.?\d+(?:[.,:/-]\d+)*°?)[.,:;)"]?""")
_RAISED = re.compile(f"[{RAISED}]")
_SIGN_UNIT = re.compile(f"[{SIGN_LETTERS}][A-Za-z]?|[kMm]Ω")
# A space inside a price, on only one side of a dash, or beside the apostrophe of a name such as O'Neill.
_ODD_GAP = re.compile(r"\d[.,]? (?=\d\d(?![\w.,:/-]))|\w(?:— | —)(?=\w)|\b[O0](?: '|' )(?=[A-Z])")
# A number with two decimal points, such as .5.25 or 1.234.56.
_BROKEN_NUMBER = re.compile(r"(?<![\d.,])(?:\.\d+\.\d|\d{1,3}([.,])\d{3}\1\d\d?(?![\d.,]))")
_SIZE_ONLY = frozenset("".join(all_shapes("size_only")))
_DIGIT = re.compile(r"\d")
_SWITCH = re.compile(rf"\d(?={LETTER})|{LETTER}(?=\d)")
# A digit that is probably a misread letter: inside a word, at the end of a non-ASCII word (which cannot be a code),
# before an apostrophe, or among initials.
_DIGIT_FOR_LETTER = re.compile(
    rf"{LETTER}[{''.join(LIKE_DIGITS)}][{SMALL}]|[{SMALL.removeprefix('a-z')}]{{2}}[03]\b"
    rf"|(?<!\w)(?:1'{LETTER}|0'[{SMALL}]){LETTER}|(?<!\w)[A-Z]\.[01](?!\w)|(?<![\w.])[01]\.[A-Z](?!\w)"
)
# A run of letters, with the digit before it and the digit after it if there are any.
_BY_NUMBER = re.compile(rf"(\d[.,:/]?)?({LETTER}+)(?=([.,:/]?\d)?)")
_LIKE_DIGITS = "".join(LIKE_DIGITS.values())
_UNITS = " ".join(all_shapes("units")).split()
_MEASURE = re.compile(rf"\W*\d+(?:[.,:]\d+)?(?:{'|'.join(_UNITS)}|µ.|.?Ω)(?:(?<=[a-z]{{3}})\d+)?\W*", re.IGNORECASE)
_ODD_SIGN = re.compile(
    r"""[^\w.,:;!?'"()&/@%$£€₽₹№#*+«»°—-]|(?<!\d)°(?![CF])|_|^[.,](?!\d)|^[:;!?)]|[(«]$|[,;:][.,;:]|\.[;]|[-—]—|—-"""
    rf"|[,;!?)]{LETTER}|{LETTER}\("
)
_INNER_SIGN = re.compile(rf"{LETTER}[^\w\s]+(?={LETTER})")
# An elided word and the one that follows, as in l'eau. The word lists have the first with its apostrophe.
_ELIDED = re.compile(rf"\W?({LETTER}{{1,6}}')({LETTER}.*)")
_NAME_PREFIX = re.compile(r"(?:Ma?c|[DOL]'|De|La|Le|Di)[A-Z][a-z']+|[A-Z]{2,4}'?s")
# Words in camel case, as in PowerPoint or in a web address.
_JOINED = re.compile(r"(?:[A-Z][a-z]{2,}){2,}")
_JOINED_PART = re.compile(r"[A-Z][a-z]+")
_DOMAIN = re.compile(r"(?<=\w[a-z\d])\.(?:com|org|net|edu|gov)\b|(?<=\w[A-Z\d])\.(?:COM|ORG|NET|EDU|GOV)\b")
# The lengths of the lines of a machine-readable zone, by ICAO 9303.
_ZONE_LENGTHS = (30, 36, 44)
# The rarity of a word in the user's lists is capped at this many nats.
_MAX_USERS_RARITY = 8
# In a token with digits, a shorter run of letters is taken as part of a code, and its spelling is not scored.
_WORD_IN_CODE = 5
# The spelling cost of a word up to this long is clamped. Any few letters may be an abbreviation, and outside prose a
# short number is as likely as a short word.
_SHORT = 3


class Weights(NamedTuple):
    """The cost, in nats, of each trait of a token. A negative cost is a reward. They were set by hand."""

    surprise: float = 0.4  # for each nat of -log P(word); below 1, as the recogniser has learnt some language itself
    letter: float = -0.8  # for each letter, to offset the greater surprise of long words
    word: float = -2.0  # for each word
    short: float = 1.0  # outside prose, the greatest reward for each letter of a short word after its first
    abbreviation: float = 0.5  # the most that a short word in capitals may cost
    short_other: float = 3.0  # the most that any other short word may cost
    mixed_case: float = 4.0
    joined: float = 2.0  # each word after the first in a name like PowerPoint, outside an address
    domain: float = -1.5  # the ending of a web address, with its dot
    wrong_case: float = 1.0  # a name or an abbreviation in lower case
    small_among_capitals: float = 1.5
    capital_in_prose: float = 1.5  # a capitalised word inside a sentence, unless it is listed as a name
    code: float = 2.5  # letters that touch digits, however many
    measure: float = 1.0  # a number with a unit, or a date with its month
    look_alike: float = 2.5  # O, I or l among digits; 0, 1 or 3 among letters
    broken_number: float = 4.0
    zone_length: float = 5.0  # a line of a machine-readable zone with too few or too many characters
    inner_sign: float = 1.0
    odd_sign: float = 1.5
    other_script: float = 1.5
    mixed_script: float = 4.0
    users_word: float = -5.0


class Prior:
    """Gives tokens their costs. A number or a code is judged by its form alone, so no value is preferred to another.

    With `unnamed`, Latin text is assumed to be in some language other than `languages`.
    """

    def __init__(self, languages: Sequence[str], users: Sequence[Trie], unnamed: bool = False) -> None:
        self.users = users
        self.weights = Weights()
        self._models = {script: WordModel(languages, script, unnamed and script == LATIN) for script in KNOWN_SCRIPTS}
        self._no_model = WordModel((), "")

    def model(self, script: str) -> WordModel:
        """Return the word lists and spelling models of the named languages of one script."""
        return self._models.get(script, self._no_model)

    def rarity(self, word: str) -> float:
        """Return minus the log of a listed word's frequency, and infinity for any other."""
        small = word.lower()
        if any(trie.mark(small) for trie in self.users):
            return 0
        return self.model(word_script(word)[0]).mark(small) & MAX_RARITY or math.inf

    def cost(self, token: str, context: Context) -> tuple[float, bool]:
        """Return a token's cost in nats, and whether it is odd: has an unlisted word, mixed case, or a look-alike."""
        weights = self.weights
        if not token.isascii():
            token = _RAISED.sub("", token)  # a superscript is plausible on any number or unit
        if "<<" in token:  # a passport's machine-readable zone, whose names must not be corrected
            cost = sum([self.cost(part, context)[0] for part in token.split("<") if part])
            return cost + weights.zone_length * (len(token) not in _ZONE_LENGTHS), False
        if not self.users:
            plain = None if (bare := token.isalpha()) else _PLAIN.fullmatch(token)
            if word := token if bare else plain and plain[1]:
                cost, odd = self._word_cost(word, context)
                if odd and _JOINED.fullmatch(word):
                    cost = min(cost, self._parts_cost(word, context, weights.joined))
                return cost, odd
            if plain:
                return (weights.broken_number, True) if _BROKEN_NUMBER.search(token) else (0.0, False)
        whole = self._compound_cost(token, context)
        if "'" in token and (elided := _ELIDED.fullmatch(token)) and self.rarity(elided[1]) <= COMMON_RARITY:
            cost, odd = self.cost(elided[2], context)
            return min(whole, (cost + self._word_cost(elided[1], context)[0], odd))
        return whole

    def _compound_cost(self, token: str, context: Context) -> tuple[float, bool]:
        """Return `cost` for a token that may be in the user's lists, or may mix words, digits and punctuation."""
        weights = self.weights
        core = CORE.search(token) if self.users else None
        cost = weights.odd_sign * len(_ODD_SIGN.findall(token)) if not token.isalnum() else 0.0
        if core and any(trie.mark(core[0].lower()) for trie in self.users):
            return cost + weights.users_word + weights.mixed_case / 3 * (case_of(core[0]) == Case.MIXED), False
        token, domains = _DOMAIN.subn("", token)
        cost += weights.domain * bool(domains)
        words = [token] if token.isalpha() else _WORD.findall(token)
        unlisted = bool(self.users) and not words
        coded = False
        if words and words[0] != token:
            cost += weights.inner_sign * (len(_INNER_SIGN.findall(token)) == 1)  # more suggest a web address
            if coded := _DIGIT.search(token) is not None:
                if _SWITCH.search(token):
                    cost += weights.measure if _MEASURE.fullmatch(token) else weights.code
                look_alikes = self._look_alikes(token)
                cost, unlisted = cost + weights.look_alike * look_alikes, unlisted or look_alikes > 0
        for word in words:
            more, unknown = self._word_cost(word, context, score_spelling=not coded or len(word) >= _WORD_IN_CODE)
            if domains and _JOINED.fullmatch(word):
                more = min(more, self._parts_cost(word, context, 0.0))
            cost, unlisted = cost + more, unlisted or unknown
        return cost, unlisted

    def gaps_cost(self, text: str) -> float:
        """Return the cost of a text's implausible spaces, such as one inside a price."""
        return self.weights.odd_sign * len(_ODD_GAP.findall(text))

    def _parts_cost(self, word: str, context: Context, joint: float) -> float:
        """Return the cost of a name like PowerPoint as that of its words, plus `joint` for each join."""
        parts = _JOINED_PART.findall(word)
        return sum(self._word_cost(part, context)[0] for part in parts) + joint * (len(parts) - 1)

    def _look_alikes(self, token: str) -> int:
        """Count the letters that stand where a digit of the same shape would be expected, and the other way round."""
        count = len(_DIGIT_FOR_LETTER.findall(token))
        for before, word, after in _BY_NUMBER.findall(token):
            rest = word.lstrip(_LIKE_DIGITS) if before else word
            rest = rest.rstrip(_LIKE_DIGITS) if after else rest
            if rest != word and not (rest and (word.lower() in _UNITS or self.rarity(word) <= COMMON_RARITY)):
                count += len(word) - len(rest)
        return count

    def _word_cost(self, word: str, context: Context, score_spelling: bool = True) -> tuple[float, bool]:
        weights, cost, mixed = self.weights, 0.0, False
        if not word.isascii() and _SIGN_UNIT.fullmatch(word):
            return 0.0, False
        small, (script, mixes_scripts) = word.lower(), word_script(word)
        if not word.isupper():
            if context.style == Style.CAPITALS:
                cost += weights.small_among_capitals
            if mixed := word[1:] != word[1:].lower() and not _NAME_PREFIX.fullmatch(word):
                cost += weights.mixed_case
        if mixes_scripts:
            cost += weights.mixed_script
        elif context.script and context.script != script:
            cost += weights.other_script
        if not score_spelling:
            return cost, bool(self.users)
        surprise, mark = self._surprise(small, script)
        if word == small:
            cost += weights.wrong_case * (mark >> 5 in (Case.NAME, Case.CAPITALS))
        elif context.style == Style.PROSE and mark <= MAX_RARITY and word != "I":
            cost += weights.capital_in_prose * (1 if mark else 0.5)
        elif context.style == Style.OPEN and 0 < mark <= MAX_RARITY and _SIZE_ONLY.issuperset(word):
            cost += weights.capital_in_prose  # such as COW, which differs from cow only in size
        spelling = weights.surprise * surprise + weights.letter * len(word) + weights.word
        if len(word) <= _SHORT:
            least = -math.inf if context.style == Style.PROSE else -weights.short * (len(word) - 1)
            spelling = min(max(spelling, least), weights.abbreviation if word.isupper() else weights.short_other)
        return cost + spelling, mixed or not mark

    def _surprise(self, word: str, script: str) -> tuple[float, int]:
        """Return -log P of a lower-case word, and its mark in a word list, which is 0 if it is unlisted."""
        for trie in self.users:
            if mark := trie.mark(word.removesuffix("'s")):
                return min(mark & MAX_RARITY, _MAX_USERS_RARITY), mark
        return self.model(script).surprise(word)
