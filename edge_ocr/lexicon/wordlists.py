"""Word lists as users type them, as `edge-ocr dict build` compiles them, and as they ship."""

import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path

from edge_ocr.common.errors import InputError
from edge_ocr.common.files import read_text
from edge_ocr.lexicon.stored import map_file
from edge_ocr.lexicon.trie import SIGNATURE, Case, Trie, case_of, compile_trie, make_mark

SHIPPED = Path(__file__).parents[1] / "data/words"
MAX_WORD_LENGTH = 64
MAX_BYTES = 1 << 26
# A token without the punctuation at its edges.
CORE = re.compile(r"[^\W_](?:.*[^\W_])?")
_SEPARATOR = re.compile(r"[\s;]+|(?<!\d),|,(?!\d)")
_COUNTED = re.compile(r"(.*\S)\s*\t\s*([0-9]{1,15})")
_PLAIN = str.maketrans("’‘‐‑–", "''---", "\u00ad\u200b\u200e\u200f\u2060\ufeff")


def count_words(path: str | os.PathLike[str]) -> Counter[str]:
    """The words of a plain list. A line may end in a tab and a count; one that starts with # is a comment."""
    counts: Counter[str] = Counter()
    text = unicodedata.normalize("NFC", read_text(path, max_bytes=MAX_BYTES)).translate(_PLAIN)
    for line in map(str.strip, text.split("\n")):
        if line.startswith("#"):
            continue
        counted = _COUNTED.fullmatch(line) if "\t" in line and len(line) < 1000 else None
        for token in _SEPARATOR.split(counted[1] if counted else line):
            if len(token) <= MAX_WORD_LENGTH and (core := CORE.search(token)):
                counts[core[0]] += max(1, int(counted[2])) if counted else 1
    if not counts:
        raise InputError(f"{path}: holds no words")
    return counts


def compile_words(counts: Mapping[str, float]) -> bytes:
    """The compiled list. Spellings that differ only in case are one word, which keeps the plainest of them."""
    total = sum(counts.values())
    merged: dict[str, float] = {}
    cases: dict[str, Case] = {}
    for word, count in counts.items():
        small, case = word.lower(), case_of(word)
        merged[small] = merged.get(small, 0) + count
        cases[small] = min(case, cases.get(small, case))
    return compile_trie({word: make_mark(math.log(total / count), cases[word]) for word, count in merged.items()})


def is_compiled(path: str | os.PathLike[str]) -> bool:
    """Known by content. Half of the signature is enough, so that a damaged file is not taken for plain words."""
    try:
        if not os.path.isfile(path):  # a pipe can be read only once
            return False
        with open(path, "rb") as file:
            start = file.read(len(SIGNATURE))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return (len(start) > 1 and SIGNATURE.startswith(start[:4])) or (start[4:] == SIGNATURE[4:] and b"\x89" in start)


def open_words(path: str | os.PathLike[str]) -> Trie:
    """A user's list, plain or compiled. Regions and reader variants that name the same file share it."""
    try:
        status = os.stat(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return _open(os.fspath(path), status.st_ino, status.st_size, status.st_ctime_ns)


@lru_cache(maxsize=8)
def _open(path: str, *_identity: int) -> Trie:
    return Trie(map_file(path) if is_compiled(path) else compile_words(count_words(path)), path)


def has_shipped_words(language: str) -> bool:
    """Tell whether a word list and a spelling model ship for a language."""
    return (SHIPPED / f"{language}.dict").is_file()


@cache
def shipped_words(language: str) -> Trie:
    """Map a language's word list into memory."""
    path = SHIPPED / f"{language}.dict"
    return Trie(map_file(path), path)
