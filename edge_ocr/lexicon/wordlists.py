"""Parse, compile, cache and open word lists, both the user's and those that ship."""

import heapq
import math
import os
import re
import unicodedata
import zlib
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, lru_cache
from itertools import chain
from pathlib import Path

from edge_ocr.common.errors import Error, InputError
from edge_ocr.common.files import atomic_output, read_text
from edge_ocr.lexicon.stored import map_file
from edge_ocr.lexicon.trie import SIGNATURE, VERSION, Case, Trie, case_of, make_mark, trie_parts

SHIPPED = Path(__file__).parents[1] / "data/words"
MAX_WORD_LENGTH = 64
MAX_BYTES = 1 << 26
# A token without the punctuation at its edges.
CORE = re.compile(r"[^\W_](?:.*[^\W_])?")
_SEPARATOR = re.compile(r"[\s;]+|(?<!\d),|,(?!\d)")
_COUNTED = re.compile(r'(.*\S)\s*\t\s*"?([0-9]{1,15})(?:\.0+)?"?')  # a spreadsheet may write 5 as "5.0"
_PLAIN = str.maketrans("’‘‐‑–", "''---", "\u00ad\u200b\u200e\u200f\u2060\ufeff")
_MAX_COUNTED_CHARS = 1000
# A plain list is sorted in runs of about `_RUN_CHARS`, so that its words are never all Python objects at once.
_RUN_CHARS, _SLICE_CHARS = 1 << 21, 1 << 14
# A plain list of this many bytes or more is compiled once, and kept in the cache folder.
CACHED_FROM_BYTES = 1 << 18
_LINE_END, _WORD_END = re.compile(r"\n"), re.compile(r"[\s;]|(?<!\d),")

FilePath = str | os.PathLike[str]


def _slices(text: str, size: int) -> Iterator[str]:
    """Cut a text into pieces of about `size` characters: at line ends, or between words if a line is that long."""
    start = 0
    while start < len(text):
        cut = _LINE_END.search(text, start + size, start + 2 * size) or _WORD_END.search(text, start + 2 * size)
        end = cut.end() if cut else len(text)
        yield text[start:end]
        start = end


def count_words(text: str) -> Counter[str]:
    """Count the words of a plain list. A line may end in a tab and a count; one that starts with # is a comment."""
    lines = (text if text.isascii() else unicodedata.normalize("NFC", text).translate(_PLAIN)).split("\n")
    counts = Counter([line for line in lines if line.isalnum() and len(line) <= MAX_WORD_LENGTH])
    for line in [line.strip() for line in lines if not line.isalnum()]:
        if line.startswith("#"):
            continue
        counted = _COUNTED.fullmatch(line) if "\t" in line and len(line) < _MAX_COUNTED_CHARS else None
        for token in _SEPARATOR.split(counted[1] if counted else line):
            if len(token) <= MAX_WORD_LENGTH and (core := CORE.search(token)):
                counts[core[0]] += max(1, int(counted[2])) if counted else 1
    return counts


class _SortedRun:
    """Words with their counts, sorted in lower case and packed so that each takes about 9 bytes beside its letters."""

    def __init__(self, counts: Mapping[str, float]) -> None:
        rows = sorted([(word.lower(), case_of(word), count) for word, count in counts.items()])
        self._words = "".join([row[0] + "\n" for row in rows])
        self._cases, self._counts = bytes([row[1] for row in rows]), array("d", [row[2] for row in rows])
        self.total = sum(self._counts)

    def __iter__(self) -> Iterator[tuple[str, int, float]]:
        words = chain.from_iterable(piece.split("\n")[:-1] for piece in _slices(self._words, _SLICE_CHARS))
        return zip(words, self._cases, self._counts, strict=True)


def _marks(runs: list[_SortedRun]) -> Iterator[tuple[str, int]]:
    """Merge the runs into (word, mark). Spellings that differ only in case become one word, with the lowest `Case`."""
    total = sum(run.total for run in runs)
    mark = lru_cache(1024)(lambda count, case: make_mark(math.log(total / count), Case(case)))
    merged = heapq.merge(*runs)
    runs.clear()  # each is freed as the merge leaves it
    word, case, count = next(merged)
    for other, other_case, more in merged:
        if other == word:
            count += more
        else:
            yield word, mark(count, case)
            word, case, count = other, other_case, more
    yield word, mark(count, case)


def compile_words(counts: Mapping[str, float]) -> bytes:
    """Return the compiled list of some words with their counts."""
    return b"".join(trie_parts(_marks([_SortedRun(counts)])))


def _sorted_runs(path: FilePath) -> list[_SortedRun]:
    runs = [_SortedRun(count_words(piece)) for piece in _slices(read_text(path, max_bytes=MAX_BYTES), _RUN_CHARS)]
    if not any(run.total for run in runs):
        raise InputError(f"{path}: holds no words")
    return runs


def compile_lists(paths: Iterable[FilePath]) -> list[bytes | memoryview]:
    """Compile plain lists into the successive parts of one file."""
    return trie_parts(_marks([run for path in paths for run in _sorted_runs(path)]))


def is_compiled(path: FilePath) -> bool:
    """Return whether a file is a compiled list. Half a signature is enough, so a damaged one is not read as words."""
    try:
        if not os.path.isfile(path):  # a pipe can be read only once
            return False
        with open(path, "rb") as file:
            start = file.read(len(SIGNATURE))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return (len(start) > 1 and SIGNATURE.startswith(start[:4])) or (start[4:] == SIGNATURE[4:] and b"\x89" in start)


def open_words(path: FilePath) -> Trie:
    """Open a user's list, plain or compiled. Regions and reader variants that name the same file share it."""
    try:
        status = os.stat(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return _open(os.fspath(path), status.st_size, f"{status.st_ino:x}-{status.st_mtime_ns:x}-{status.st_ctime_ns:x}")


@lru_cache(maxsize=8)
def _open(path: str, size: int, identity: str) -> Trie:
    if is_compiled(path):
        return Trie(map_file(path), path)
    if size < CACHED_FROM_BYTES:
        return Trie(b"".join(compile_lists([path])), path)
    stem = f"{zlib.crc32(os.fsencode(os.path.realpath(path))):08x}"
    kept = cache_folder() / f"{stem}-{VERSION}-{size:x}-{identity}.dict"
    with suppress(InputError):  # not there yet, or damaged
        return Trie(map_file(kept), kept)
    parts = compile_lists([path])
    try:
        kept.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        for outdated in kept.parent.glob(f"{stem}-*.dict"):
            outdated.unlink()
        with atomic_output(kept) as file:
            file.writelines(parts)
        return Trie(map_file(kept), kept)
    except (OSError, Error):  # a read-only or full disk costs only the time to compile again
        return Trie(b"".join(parts), path)


def cache_folder() -> Path:
    """Return the folder for compiled copies of plain lists: systemd's for a service, and otherwise the user's."""
    if service := os.environ.get("CACHE_DIRECTORY"):
        return Path(service.split(":")[0], "words")
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "edge-ocr/words")


def has_shipped_words(language: str) -> bool:
    """Return whether a word list and a spelling model ship for a language."""
    return (SHIPPED / f"{language}.dict").is_file()


@cache
def shipped_words(language: str) -> Trie:
    """Map a language's word list into memory."""
    path = SHIPPED / f"{language}.dict"
    return Trie(map_file(path), path)
