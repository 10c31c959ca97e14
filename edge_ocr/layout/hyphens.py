"""Joining the lines of a paragraph or a cell, and the words that were hyphenated between them."""

import re
from collections.abc import Sequence

from edge_ocr.lexicon.wordlists import shipped_words

_BROKEN = re.compile(r"([\w-]*\w)([-\u00ad\u2010])$")
_LETTERS = re.compile(r"[^\W\d_]*")
_MIN_PART_LETTERS = 3  # shorter words, such as "in" and "be", are more often syllables


def _is_compound(head: str, tail: str) -> bool:
    """Say whether a hyphen at a line's end belongs to the word, as in "well-known", "Rhein-Main" and "COVID-19"."""
    if not (head[-1].isalpha() and tail) or (tail[0].isupper() and not (head.isupper() and tail.isupper())):
        return True
    # Of our languages, only English often writes two words in small letters with a hyphen.
    words, head, tail = shipped_words("en"), head.rpartition("-")[2].lower(), tail.lower()
    are_words = all(len(part) >= _MIN_PART_LETTERS and words.mark(part) for part in (head, tail))
    return are_words and not words.mark(head + tail)


def join_lines(lines: Sequence[str]) -> str:
    """Join wrapped lines with spaces, and mend the words that were broken between them."""
    parts = list(lines)
    for index, below in enumerate(lines[1:]):
        above = parts[index]
        if broken := _BROKEN.search(above.rpartition(" ")[2]):
            tail = _LETTERS.match(below)
            is_kept = broken[2] != "\u00ad" and _is_compound(broken[1], tail[0] if tail else "")
            parts[index] = above if is_kept else above[:-1]
        elif not (above.endswith("—") and above[-2:-1].strip()):
            parts[index] += " "
    return "".join(parts)
