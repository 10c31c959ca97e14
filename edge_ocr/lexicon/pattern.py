"""A regular expression as an automaton that reads one character at a time, and never backtracks."""

import re
import warnings
from collections.abc import Callable, Iterable
from functools import lru_cache
from re import _parser  # type: ignore[attr-defined]  # Python's own parser, so that the syntax is exactly Python's
from typing import Any

from edge_ocr.common.errors import SettingsError

MAX_STATES = 2000
MAX_LENGTH = 20_000
_CACHED_MOVES = 4096
_CATEGORIES = {"DIGIT": r"\d", "NOT_DIGIT": r"\D", "SPACE": r"\s", "NOT_SPACE": r"\S", "WORD": r"\w", "NOT_WORD": r"\W"}
_UNSUPPORTED = {
    "GROUPREF": "back-references",
    "GROUPREF_EXISTS": "conditions",
    "ASSERT": "lookaheads and lookbehinds",
    "ASSERT_NOT": "lookaheads and lookbehinds",
    "FAILURE": "lookaheads and lookbehinds",
    "AT": "word boundaries",
    "ATOMIC_GROUP": "atomic groups",
    "POSSESSIVE_REPEAT": "possessive repeats",
}
_ANCHORS = {"AT_BEGINNING": "^", "AT_BEGINNING_STRING": "^", "AT_END": "$", "AT_END_STRING": "$"}

State = frozenset[int]
_MATCHED = 0


def _source(kind: Any, value: Any) -> str:
    """Return the text of a parsed item that stands for one character."""
    match kind.name:
        case "LITERAL":
            return f"\\U{value:08x}"
        case "NOT_LITERAL":
            return f"[^\\U{value:08x}]"
        case "RANGE":
            return f"\\U{value[0]:08x}-\\U{value[1]:08x}"
        case "CATEGORY":
            return _CATEGORIES[value.name.removeprefix("CATEGORY_")]
        case "IN":
            return f"[{''.join(_source(*item) for item in value)}]"
    return "^" if kind.name == "NEGATE" else "."


class Pattern:
    """An automaton by Thompson's construction. A state is the set of nodes that the text may have reached so far."""

    def __init__(self, pattern: str) -> None:
        self.text = pattern
        self._next: list[list[int]] = [[]]
        self._tests: dict[int, Callable[[str], object]] = {}
        self._anchors: dict[int, str] = {}
        try:
            if len(pattern) > MAX_LENGTH:
                raise ValueError(f"too large: it has more than {MAX_LENGTH:,} characters")
            with warnings.catch_warnings():
                warnings.simplefilter("error", FutureWarning)  # [[:digit:]] does not mean what its writer thinks
                parsed = _parser.parse(pattern)
            self._entry = self._sequence(parsed, _MATCHED, parsed.state.flags)
        except (re.error, FutureWarning, OverflowError, ValueError) as error:
            raise SettingsError(f"pattern {_short(pattern)}: {' '.join(str(error).split())}") from None
        except RecursionError:
            raise SettingsError(f"pattern {_short(pattern)}: nested too deeply") from None
        self.start = self._spread([self._entry], "^")
        self.step = lru_cache(_CACHED_MOVES)(self._step)

    def _node(self, *targets: int) -> int:
        if len(self._next) >= MAX_STATES:
            raise ValueError(f"too large: it needs more than {MAX_STATES} states; use smaller repeat counts")
        self._next.append(list(targets))
        return len(self._next) - 1

    def _sequence(self, items: Any, then: int, flags: int) -> int:
        """Build, from the end backwards, the node from which `items` lead to the node `then`."""
        for kind, value in reversed(items):
            if kind.name in ("LITERAL", "NOT_LITERAL", "ANY", "IN"):
                then = self._node(then)
                self._tests[then] = re.compile(_source(kind, value), flags & (re.I | re.A | re.S)).fullmatch
            elif kind.name == "BRANCH":
                then = self._node(*[self._sequence(branch, then, flags) for branch in value[1]])
            elif kind.name == "SUBPATTERN":
                then = self._sequence(value[3], then, (flags | value[1]) & ~value[2])
            elif kind.name in ("MAX_REPEAT", "MIN_REPEAT"):
                then = self._repeat(value, then, flags)
            elif kind.name == "AT" and value.name in _ANCHORS:
                then = self._node(then)
                self._anchors[then] = _ANCHORS[value.name]
            else:
                raise ValueError(f"{_UNSUPPORTED.get(kind.name, kind.name)} are not supported")
        return then

    def _repeat(self, repeat: tuple[int, int, Any], end: int, flags: int) -> int:
        least, most, items = repeat
        then = end
        if most == _parser.MAXREPEAT:
            then = self._node(end)
            self._next[then].append(self._sequence(items, then, flags))
        else:
            for _ in range(most - least):
                then = self._node(self._sequence(items, then, flags), end)
        for _ in range(least):
            entry = self._sequence(items, then, flags)
            then = self._node(then) if entry == then else entry  # an empty group counts towards the limit too
        return then

    def _spread(self, nodes: Iterable[int], anchors: str = "") -> State:
        """Find the nodes that wait for a character or for the end, reached from `nodes` by reading nothing."""
        stack, seen, waiting = list(nodes), set(), set()
        while stack:
            node = stack.pop()
            if node in seen:
                continue
            seen.add(node)
            if node == _MATCHED or node in self._tests or self._anchors.get(node, "") not in anchors:
                waiting.add(node)
            else:
                stack += self._next[node]
        return frozenset(waiting)

    def _step(self, state: State, char: str) -> State:
        return self._spread([self._next[node][0] for node in state if node in self._tests and self._tests[node](char)])

    def accepts(self, state: State) -> bool:
        """Return whether a text of at least one character may end in this state."""
        return _MATCHED in state or _MATCHED in self._spread(state, "$")

    def matches(self, text: str) -> bool:
        """Return whether a whole text matches."""
        if not text:
            return _MATCHED in self._spread([self._entry], "^$")
        state = self.start
        for char in text:
            if not (state := self.step(state, char)):
                return False
        return self.accepts(state)


def _short(pattern: str) -> str:
    return " ".join(f"'{pattern if len(pattern) <= 60 else pattern[:57] + '...'}'".splitlines())
