"""Find a code of a fixed form on a line, whatever stands beside it and however it is spaced."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

from edge_ocr.common.results import Page
from edge_ocr.common.scores import Span
from edge_ocr.lexicon.classes import TWINS
from edge_ocr.lexicon.constrain import MIN_ODDS, match_trust, matching
from edge_ocr.lexicon.correct import Corrector
from edge_ocr.lexicon.lattice import Lattice
from edge_ocr.lexicon.path import BestPaths
from edge_ocr.lexicon.pattern import Pattern
from edge_ocr.lexicon.presets.preset import UNCHECKED, Found, Verdict, choose

# Where the form forbids what was read, and only there, a look-alike may stand in at these odds.
_SAME_SHAPE = "0O", "1I"
_NEAR_SHAPE = "5S", "8B", "2Z", "6G", "0D", "0Q"
_SAME_SHAPE_ODDS, _TWIN_ODDS, _NEAR_SHAPE_ODDS = 0.7, 0.2, 0.02
_READ_FOR_FILLER, _FILLER_ODDS = "«‹KCEcke", 0.1
# The best path may have this many characters more or fewer than the code.
_LENGTH_SLACK = 2
# Of stretches that all hold a code, the longest is taken, unless its odds are under this.
_PLAIN_ODDS = 0.25
# A listed word of this many letters is text beside a code, and no part of it.
_MIN_WORD_LETTERS = 4
# How much more a code in the user's own word lists weighs.
_USERS_WEIGHT = 50.0

_compiled = cache(Pattern)


class _Match(NamedTuple):
    rank: tuple[bool, int, bool, int]
    start: int
    end: int
    found: Found


@dataclass(frozen=True)
class Code:
    """A kind of code, which is given in capitals and without separators.

    Attributes
    ----------
    what : str
    lengths : (int, int)
        The fewest and the most characters.
    forms : callable
        From the best path's text to regular expressions. Each is tried only if those before it match nothing.
    check : callable
    attempts : int
        How many readings the check may try. The stronger it is, the more.
    complete : callable
        From a match to the codes that it may stand for, with their odds. Gives none to refuse it.
    piece : str
        A regular expression for the runs of characters at whose ends a code may start or stop.
    hint : str
        A regular expression that the best path of a stretch must hold for it to be worth a search.
    small_odds : float
        The odds that a small letter is part of the code.
    holds_words : bool
        Whether a piece of the code may be an ordinary word.
    signs : str
        The signs that belong to the code. Any other is a separator.
    padding : str
        A regular expression whose first group finds, in the best path, a run that can only be fillers.
    check_page : callable, optional
    """

    what: str
    lengths: tuple[int, int]
    forms: Callable[[str], Sequence[str]]
    check: Callable[[str], Verdict] = lambda _: UNCHECKED
    attempts: int = 4
    complete: Callable[[str], Mapping[str, float]] = lambda text: {text: 1.0}
    piece: str = r"[^\W_]+"
    hint: str = ""
    small_odds: float = 0.7
    holds_words: bool = True
    signs: str = ""
    padding: str = "(?!)"
    check_page: Callable[[Page], Page] | None = None

    def locate(self, text: str) -> list[tuple[int, int]]:
        """Give the whole text if it is long enough to hold a code. Only decoding can tell where that is."""
        bare = self._bare(text)
        return [(0, len(text))] if len(bare) >= self.lengths[0] - _LENGTH_SLACK and re.search(self.hint, bare) else []

    def find(self, paths: BestPaths, line: int, corrector: Corrector, pattern: Pattern | None) -> list[Found]:
        """Try each stretch of the line that has about the right length, and keep the best that do not overlap."""
        stretches = self._stretches(paths, line, corrector)
        matches = [match for one in stretches if (match := self._match(paths, line, *one, corrector, pattern))]
        kept: list[_Match] = []
        for match in sorted(matches, key=lambda match: match.rank, reverse=True):
            is_fallback = bool(kept) and match.rank[1] < 0
            if not is_fallback and all(match.end <= other.start or other.end <= match.start for other in kept):
                kept.append(match)
        return [match.found for match in sorted(kept, key=lambda match: match.start)]

    def _stretches(self, paths: BestPaths, line: int, corrector: Corrector) -> Iterator[tuple[int, int]]:
        pieces = list(re.compile(self.piece).finditer(paths.text, *paths.characters(line)))
        is_word = [
            not self.holds_words and len(piece[0]) >= _MIN_WORD_LETTERS and corrector.is_word(piece[0])
            for piece in pieces
        ]
        for first in range(len(pieces)):
            length = 0
            for last in range(first, len(pieces)):
                length += len(pieces[last][0])
                if is_word[last] or length > self.lengths[1] + _LENGTH_SLACK:
                    break
                if length >= self.lengths[0] - _LENGTH_SLACK:
                    yield pieces[first].start(), pieces[last].end()

    def _match(
        self, paths: BestPaths, line: int, start: int, end: int, corrector: Corrector, pattern: Pattern | None
    ) -> _Match | None:
        """Read the characters `start:end` of the best path as one code."""
        if not re.search(self.hint, text := self._bare(paths.text[start:end])):
            return None
        low, high = paths.lasts[start - 1] + 1, paths.firsts[end]
        lattice = self._without_separators(self._lattice(paths, start, end, low, high))
        forms = [_compiled(form) for form in self.forms(text)]
        for tier, form in enumerate(forms):  # noqa: B007
            if odds := self._codes(lattice, form, pattern):
                break
        else:
            return None
        weights = {code: p * (_USERS_WEIGHT if corrector.is_users(code) else 1) for code, p in odds.items()}
        code, share, verdict = choose(weights, self.check, self.attempts)
        confidence = share * match_trust(odds[code]) * paths.trust(low, high)
        origin = paths.line_steps[line]
        span = Span(code, confidence, paths.firsts[start] - origin, paths.lasts[end - 1] - origin)
        rank = verdict.valid is not False, -tier, max(odds.values()) >= _PLAIN_ODDS, end - start
        return _Match(rank, start, end, Found(span, verdict))

    def _lattice(self, paths: BestPaths, start: int, end: int, low: int, high: int) -> Lattice:
        """Give the steps `low:high`, which hold the characters `start:end`, with no doubt left in the padding."""
        padding = re.compile(self.padding).search(paths.text, start, end)
        if not padding:
            return paths.lattice(low, high)
        before, after = paths.firsts[padding.start(1)], paths.lasts[padding.end(1) - 1] + 1
        fillers = "<" * len(self._bare(padding[1]))
        return [*paths.lattice(low, before), [("", fillers, "", 1.0)], *paths.lattice(after, high)]

    def _codes(self, lattice: Lattice, form: Pattern, pattern: Pattern | None) -> dict[str, float]:
        """Give the codes that a lattice may hold, with their odds against its best path."""
        codes: dict[str, float] = defaultdict(float)
        for text, odds in matching(lattice, pattern or form, _spellings(self.small_odds), self.attempts).items():
            if odds >= MIN_ODDS and (pattern is None or form.matches(text)):
                for code, more in self.complete(text).items():
                    codes[code] += odds * more
        return codes

    def _bare(self, text: str) -> str:
        return "".join([char for char in text if char.isalnum() or char in self.signs])

    def _without_separators(self, lattice: Lattice) -> Lattice:
        bare = self._bare
        return [[(bare(head), bare(text), bare(tail), p) for head, text, tail, p in choice] for choice in lattice]


@cache
def _spellings(small_odds: float) -> Callable[[str], list[tuple[str, float]]]:
    """Make the function that gives what a character may be written as in a code, the likeliest first."""

    @lru_cache(maxsize=512)
    def spellings(char: str) -> list[tuple[str, float]]:
        ways = [(char, 1.0)]
        if len(capital := char.upper()) == 1:
            ways.append((capital, max(small_odds, _TWIN_ODDS * (capital in TWINS.get(char, "")))))
        for groups, odds in ((_SAME_SHAPE, _SAME_SHAPE_ODDS), (_NEAR_SHAPE, _NEAR_SHAPE_ODDS)):
            ways += [(group.replace(char, ""), odds) for group in groups if char in group]
        ways += [(twin, _TWIN_ODDS) for twin in TWINS.get(char, "")]
        ways += [("<", _FILLER_ODDS)] * (char in _READ_FOR_FILLER)
        return sorted(ways, key=lambda way: -way[1])

    return spellings
