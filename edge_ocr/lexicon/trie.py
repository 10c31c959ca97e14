"""A word list as a trie that stores equal branches once (a DAWG), and is searched directly in its mapped file.

After the header of `stored` come, all little-endian: four counts (`_COUNTS`); the edges, sorted by node and then by
letter, each `letter number << shift | target node`; each node's first edge; the alphabet in UTF-32; and each node's
mark. A mark is one byte that holds the case and rarity of the word that ends at the node, or 0 if none does.
"""

import mmap
import struct
import sys
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum

import numpy as np

from edge_ocr.lexicon.stored import damaged, sealed_parts, unseal

SIGNATURE = b"\x89EOCRDIC"
VERSION = 1
MAX_RARITY = 31
_COUNTS = struct.Struct("<IIII")  # words, letters, nodes, edges
# The compiler clears its register of shareable nodes at this size, to bound its memory (about 200 bytes a node). No
# natural language comes near it. A list of millions of random codes does, and then makes a somewhat larger file.
_MAX_REGISTER = 400_000
# Large arrays are processed in blocks of this many numbers, to avoid temporary copies of them.
_BLOCK = 1 << 18


class Case(IntEnum):
    """A word's capitalisation. The trie itself stores words in lower case."""

    SMALL = 0
    NAME = 1
    CAPITALS = 2
    MIXED = 3


def case_of(word: str) -> Case:
    """Return a word's capitalisation."""
    if word == word.lower():
        return Case.SMALL
    if word[1:] == word[1:].lower():
        return Case.NAME
    return Case.CAPITALS if word.isupper() else Case.MIXED


def make_mark(rarity: float, case: Case) -> int:
    """Return a word's mark, which is never 0. `rarity` is minus the natural log of its frequency."""
    return case << 5 | min(max(round(rarity), 1), MAX_RARITY)


def _layout(letters: int, nodes: int) -> tuple[int, int]:
    """Return the shift of an edge's letter, and an edge's size in bytes."""
    shift = nodes.bit_length()
    return shift, 4 if shift + letters.bit_length() <= 32 else 8


def _blocks(count: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK))


class Trie:
    """A compiled list. Nodes are numbers, and `marks[node]` is 0, or `case << 5 | rarity` if a word ends there."""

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
        first, packed = np.asarray(self._first), np.asarray(self._edges)
        if any(first[block].max() > edges for block in _blocks(len(first))) or any(
            (packed[block] & packed.dtype.type(self._mask)).max() >= nodes
            or int(packed[block].max()) >> self._shift >= letters
            for block in _blocks(edges)
        ):
            raise damaged(name, "an edge leads nowhere")

    def walk(self, node: int, letters: str) -> int:
        """Return the node that `letters` lead to from `node`, or -1."""
        edges, first, keys, mask = self._edges, self._first, self._keys, self._mask
        for letter in letters:
            key = keys.get(letter)
            if key is None:
                return -1
            end = first[node + 1]
            index = bisect_left(edges, key, first[node], end)
            if index >= end or not 0 <= (node := edges[index] - key) <= mask:
                return -1
        return node

    def children(self, node: int) -> list[tuple[str, int]]:
        """List the letters that lead on from a node, each with its target."""
        alphabet, shift, mask = self.alphabet, self._shift, self._mask
        return [
            (alphabet[edge >> shift], edge & mask) for edge in self._edges[self._first[node] : self._first[node + 1]]
        ]

    def mark(self, word: str) -> int:
        """Return the mark of a word in lower case, or 0 if it is not listed."""
        node = self.walk(self.root, word)
        return self.marks[node] if node >= 0 else 0

    def __iter__(self) -> Iterator[str]:
        stack = [("", self.root)]
        while stack:
            word, node = stack.pop()
            if self.marks[node]:
                yield word
            stack += [(word + letter, child) for letter, child in reversed(self.children(node))]


class _Builder:
    """Builds the trie from sorted words. Once the input has left a branch, it is final and can merge with an equal one.

    This is the algorithm of Daciuk, Mihov, Watson and Watson, with a register of bounded size.
    """

    def __init__(self) -> None:
        self.words = 0
        self.letters, self.targets, self.first, self.marks = array("I"), array("I"), array("I", [0]), bytearray()
        # A node is (mark, letter, target, letter, target, ...).
        self._register: dict[tuple[int, ...], int] = {}
        self._branch: list[list[int]] = [[0]]
        self._previous = ""

    def add(self, word: str, mark: int) -> None:
        shared = 0
        for ours, theirs in zip(word, self._previous, strict=False):
            if ours != theirs:
                break
            shared += 1
        self.close(shared)
        self._branch += [[0] for _ in word[shared:]]
        self._branch[-1][0], self._previous = mark, word
        self.words += 1

    def close(self, depth: int) -> None:
        """Store the nodes of the present branch that lie deeper than `depth`. The root, at 0, is never shared."""
        branch, register, marks = self._branch, self._register, self.marks
        while len(branch) > depth + 1:
            node = tuple(branch.pop())
            target = register.get(node) if branch else None
            if target is None:
                if len(register) >= _MAX_REGISTER:
                    register.clear()
                target = register[node] = len(marks)
                marks.append(node[0])
                self.letters.extend(node[1::2])
                self.targets.extend(node[2::2])
                self.first.append(len(self.targets))
            if branch:
                branch[-1] += ord(self._previous[len(branch) - 1]), target


def trie_parts(marks: Iterable[tuple[str, int]]) -> list[bytes | memoryview]:
    """Compile distinct words in lower case, sorted and with their marks, into the successive parts of the file."""
    builder = _Builder()
    for word, mark in marks:
        builder.add(word, mark)
    builder.close(-1)
    letters, targets = np.frombuffer(builder.letters, np.uint32), np.frombuffer(builder.targets, np.uint32)
    used = np.zeros(sys.maxunicode + 1, bool)
    for block in _blocks(len(letters)):
        used[letters[block]] = True
    alphabet = np.flatnonzero(used).astype("<u4")
    shift, edge_bytes = _layout(len(alphabet), len(builder.marks))
    edges = targets.astype(f"<u{edge_bytes}", copy=False)
    for block in _blocks(len(edges)):
        edges[block] |= alphabet.searchsorted(letters[block]).astype(edges.dtype) << edges.dtype.type(shift)
    counts = _COUNTS.pack(builder.words, len(alphabet), len(builder.marks), len(edges))
    first = np.frombuffer(builder.first, np.uint32).astype("<u4", copy=False)
    return sealed_parts(SIGNATURE, VERSION, [counts, edges.data, first.data, alphabet.data, memoryview(builder.marks)])


def word_count(parts: Sequence[bytes | memoryview]) -> int:
    """Return the number of words in what `trie_parts` returned."""
    return _COUNTS.unpack(parts[1])[0]
