"""Find a field's label among the runs of a page, and judge whether another run is a label or a value."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from edge_ocr.fields.runs import Run, Stretch
from edge_ocr.lexicon.trie import Case
from edge_ocr.lexicon.wordlists import has_shipped_words, shipped_words

_LOOK_ALIKES = str.maketrans({"0": "o", "i": "l", "1": "l", "5": "s"})
_PIECE = re.compile(r"[^\W_]+")
# A label ends with a word, or where a number is glued to it.
_END = re.compile(r"[^\W_](?![^\W_])|[^\W\d_](?=\d)")
# The fewest letters that a label needs for one misread letter to be tolerated, and for two.
_ONE_MISREAD, _TWO_MISREAD = 4, 10
# A dictionary word with this confidence is not taken for a misread label: "Gate" does not match "Date".
_SURE = 0.9
# What may follow a label and still be part of it: a translation, a remark in brackets, "No." and the like.
_TAIL = re.compile(r"(?: ?(?:/ ?[^\W\d][^:/\d]*|\([^)]*\)(?=.?:|$)|[#№]|n[or°º]\b(?=.)\.?|number\b|id\b))*", re.I)
_TRANSLATED = re.compile(r"[^\d:]+/ ?")  # the same label in another language, before it
_PUNCTUATION = re.compile(r"(?:[\s:;#=_…·*|>]|\.(?!\d)|(?<=[^\s:])\.|[-–—](?![\d$€£]))*")
_ENDS_A_LABEL = re.compile(r"(?<=[^\W\d_])[.)#]* ?#?:(?!//)")
# Lines of one size measure up to a fifth apart, and a value is seldom set smaller than its label.
_LARGER, _SMALLER = 1.18, 0.72
CERTAIN = 10.0


class Hit(NamedTuple):
    """A label on the page. The text after it starts at `rest`, past any punctuation."""

    label: Stretch
    rest: int

    @property
    def has_colon(self) -> bool:
        return bool(re.search("[:;]", self.label.run.text[self.label.end : self.rest]))


@lru_cache(maxsize=4096)
def _folded(text: str) -> str:
    """Reduce a text to small letters and digits without accents, with one character for each set of look-alikes."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFD", text.casefold()).translate(_LOOK_ALIKES)))


def next_label_end(text: str, start: int) -> re.Match[str] | None:
    """Find the first colon from `start` on that follows a word. A time's or an address's does not count."""
    return _ENDS_A_LABEL.search(text, start)


class Labels:
    """The labels of all fields on one page.

    Parameters
    ----------
    runs : sequence of Run
    labels : sequence of str
        Every label of every field, since each tells where the values of the others end.
    languages : sequence of str
        Their word lists tell a misread label from another word, and a label from a name.
    """

    def __init__(self, runs: Sequence[Run], labels: Sequence[str], languages: Sequence[str]) -> None:
        self._runs, self._known = runs, set(map(_folded, labels))
        self._lists = [shipped_words(language) for language in languages if has_shipped_words(language)]
        self._hits = {label: list(self._search(label)) for label in labels}
        self._by_run: dict[Run, list[Stretch]] = {}
        for hits in self._hits.values():
            for hit in hits:
                self._by_run.setdefault(hit.label.run, []).append(hit.label)

    def hits(self, label: str) -> list[Hit]:
        """List the places of a label. One that is only the start of a longer known label is left out."""
        hits = self._hits[label] if label in self._hits else self._search(label)
        return [hit for hit in hits if not any(_is_within(hit.label, one) for one in self._in(hit.label.run))]

    def next_start(self, run: Run, start: int) -> int:
        """Give where the first known label from `start` on begins in a run, or else the run's end."""
        return min((label.start for label in self._in(run) if label.start >= start), default=len(run.text))

    def is_ordinary(self, text: str) -> bool:
        """Tell whether a text is made of ordinary words, with no name, number or code among them."""
        marks = (max((trie.mark(word) for trie in self._lists), default=0) for word in _PIECE.findall(text.lower()))
        if len(self._lists) != 1 or self._lists[0] is not shipped_words("en"):  # others capitalise ordinary nouns
            return all(marks)
        return all(mark and mark >> 5 == Case.SMALL for mark in marks)

    def likeness(self, run: Run, hit: Hit) -> float:
        """Score how much a run looks like another label in the style of `hit`.

        The score is `CERTAIN` for a known label or a text with a colon. Otherwise it starts at 0, and each sign that
        the run is a value lowers it.
        """
        text, own = run.text, hit.label.text
        if self.next_start(run, 0) == 0 or next_label_end(text, 0):
            return CERTAIN
        size = run.height / hit.label.run.height
        signs = (
            (3.0, any(map(str.isdigit, text))),
            (2.0, size > _LARGER),
            (1.0, size < _SMALLER),
            (2.0, hit.has_colon),
            (1.5, text.isupper() != own.isupper()),
            (1.0, not self.is_ordinary(text)),
        )
        return -sum(weight for weight, shown in signs if shown)

    def _in(self, run: Run) -> list[Stretch]:
        return self._by_run.get(run, [])

    def _search(self, label: str) -> Iterator[Hit]:
        wanted = _folded(label)
        most = (len(wanted) >= _ONE_MISREAD) + (len(wanted) >= _TWO_MISREAD)
        for run in self._runs:
            text = run.text
            ends = [match.end() for match in _END.finditer(text)]
            for start in (piece.start() for piece in _PIECE.finditer(text)):
                near = (end for end in ends if start < end <= start + 2 * len(label) + most)
                distances = [(Levenshtein.distance(wanted, _folded(text[start:end])), end) for end in near]
                edits, end = min(distances, default=(most + 1, 0))
                if edits <= most and not (edits and self._is_other_text(Stretch(run, start, end))):
                    hit = _with_tail(Stretch(run, start, end))
                    if _starts_a_label(hit):
                        yield hit

    def _is_other_text(self, found: Stretch) -> bool:
        """Tell whether a text that is nearly a label is something else, and not that label misread."""
        if _folded(found.text) in self._known:
            return True
        words = _PIECE.findall(found.text.lower())
        is_listed = all(word.isdigit() or any(trie.mark(word) for trie in self._lists) for word in words)
        return is_listed and min(token.word.confidence for token in found.tokens) >= _SURE


def _is_within(label: Stretch, other: Stretch) -> bool:
    return other.start <= label.start and label.end <= other.end and label != other


def _with_tail(label: Stretch) -> Hit:
    text = label.run.text
    tail = _TAIL.match(text, label.end)
    end = label.end + len(tail[0].rstrip() if tail else "")
    punctuation = _PUNCTUATION.match(text, end)
    start = 0 if _TRANSLATED.fullmatch(text, 0, label.start) else label.start
    return Hit(Stretch(label.run, start, end), punctuation.end() if punctuation else end)


def _starts_a_label(hit: Hit) -> bool:
    """Tell whether a hit is a whole label. After another word it is the end of a different one, as in "Due date"."""
    before = hit.label.run.text[: hit.label.start]
    if not (pieces := _PIECE.findall(before)) or any(map(str.isdigit, pieces[-1])):
        return True
    if re.search(r"(?:[/|·•,;]| [-–—]) ?$", before):
        return True
    return hit.has_colon and next_label_end(before, 0) is not None  # it follows another label's value
