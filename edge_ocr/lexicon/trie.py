"""A word list as a trie whose equal branches are stored once, searched where it lies in its file.

After the envelope come, all little-endian: four counts (`_COUNTS`); the edges, sorted by node and then by letter, each
`letter number << shift | target node`; each node's first edge; the alphabet in UTF-32; and each node's mark.
"""

import mmap
import struct
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from enum import IntEnum

import numpy as np

from edge_ocr.lexicon.stored import damaged, seal, unseal

SIGNATURE = b"\x89EOCRDIC"
VERSION = 1
MAX_RARITY = 31
_COUNTS = struct.Struct("<IIII")  # words, letters, nodes, edges


class Case(IntEnum):
    """How a word is written. Words are stored in small letters."""

    SMALL = 0
    NAME = 1
    CAPITALS = 2
    MIXED = 3


def case_of(word: str) -> Case:
    if word == word.lower():
        return Case.SMALL
    if word[1:] == word[1:].lower():
        return Case.NAME
    return Case.CAPITALS if word.isupper() else Case.MIXED


def make_mark(rarity: float, case: Case) -> int:
    """What a word's last node holds, never 0. `rarity` is minus the natural log of its frequency."""
    return case << 5 | min(max(round(rarity), 1), MAX_RARITY)


def _layout(letters: int, nodes: int) -> tuple[int, int]:
    """The shift of an edge's letter, and an edge's size in bytes."""
    shift = nodes.bit_length()
    return shift, 4 if shift + letters.bit_length() <= 32 else 8


class Trie:
    """Nodes are numbers. `marks[node]` is 0 unless a word ends there; then it holds `case << 5 | rarity`."""

    def __init__(self, data: bytes | mmap.mmap, name: object = "word list") -> None:
        contents = unseal(data, SIGNATURE, VERSION, name)
        if len(contents) < _COUNTS.size:
            raise damaged(name, "it is cut short")
        self.word_count, letters, nodes, edges = _COUNTS.unpack_from(contents)
        self._shift, edge_bytes = _layout(letters, nodes)
        ends = np.cumsum([_COUNTS.size, edges * edge_bytes, 4 * (nodes + 1), 4 * letters, nodes]).tolist()
        if ends[-1] != len(contents) or not nodes:
            raise damaged(name, "its parts do not add up")
        edge_part = contents[ends[0] : ends[1]]
        self._edges = edge_part.cast("I") if edge_bytes == 4 else edge_part.cast("Q")
        self._first = contents[ends[1] : ends[2]].cast("I")
        self.alphabet = str(contents[ends[2] : ends[3]], "utf-32-le", "replace")
        self.marks = contents[ends[3] :]
        self.root = nodes - 1
        self._mask = (1 << self._shift) - 1
        self._keys = {letter: number << self._shift for number, letter in enumerate(self.alphabet)}
        packed = np.asarray(self._edges)
        if np.asarray(self._first).max() > edges or (
            edges and ((packed & self._mask).max() >= nodes or int(packed.max()) >> self._shift >= letters)
        ):
            raise damaged(name, "an edge leads nowhere")

    def walk(self, node: int, letters: str) -> int:
        """The node that `letters` lead to from `node`, or -1."""
        edges, first, keys, mask = self._edges, self._first, self._keys, self._mask
        for letter in letters:
            key = keys.get(letter)
            if key is None:
                return -1
            end = first[node + 1]
            index = bisect_left(edges, key, first[node], end)
            if index >= end or (node := edges[index] - key) > mask:
                return -1
        return node

    def children(self, node: int) -> list[tuple[str, int]]:
        alphabet, shift, mask = self.alphabet, self._shift, self._mask
        return [
            (alphabet[edge >> shift], edge & mask) for edge in self._edges[self._first[node] : self._first[node + 1]]
        ]

    def mark(self, word: str) -> int:
        """The mark of a word in small letters, or 0 if it is not listed."""
        node = self.walk(self.root, word)
        return self.marks[node] if node >= 0 else 0

    def __iter__(self) -> Iterator[str]:
        stack = [("", self.root)]
        while stack:
            word, node = stack.pop()
            if self.marks[node]:
                yield word
            stack += [(word + letter, child) for letter, child in reversed(self.children(node))]


def compile_trie(marks: Mapping[str, int]) -> bytes:
    """The file for words in small letters with their marks. Words go in sorted, so a branch left behind is final."""
    alphabet = sorted({letter for word in marks for letter in word})
    numbers = {letter: number for number, letter in enumerate(alphabet)}
    # A node is (mark, letter, target, letter, target, ...). Its number is its place in this dict.
    nodes: dict[tuple[int, ...], int] = {}
    branch: list[list[int]] = [[0]]
    previous = ""

    def close(depth: int) -> None:
        while len(branch) > depth + 1:
            target = nodes.setdefault(tuple(branch.pop()), len(nodes))
            branch[-1] += numbers[previous[len(branch) - 1]], target

    for word in sorted(marks):
        shared = 0
        for ours, theirs in zip(word, previous, strict=False):
            if ours != theirs:
                break
            shared += 1
        close(shared)
        branch += [[0] for _ in word[shared:]]
        branch[-1][0], previous = marks[word], word
    close(0)
    rows = [*nodes, tuple(branch[0])]
    shift, edge_bytes = _layout(len(alphabet), len(rows))
    edges = [row[at] << shift | row[at + 1] for row in rows for at in range(1, len(row), 2)]
    parts = (
        _COUNTS.pack(len(marks), len(alphabet), len(rows), len(edges)),
        np.array(edges, f"<u{edge_bytes}").tobytes(),
        np.cumsum([0] + [len(row) // 2 for row in rows]).astype("<u4").tobytes(),
        "".join(alphabet).encode("utf-32-le"),
        bytes(row[0] for row in rows),
    )
    return seal(SIGNATURE, VERSION, b"".join(parts))
