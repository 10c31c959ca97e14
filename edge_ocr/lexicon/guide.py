"""Steer a beam search away from changes of case, of script, and between letters and digits.

Without it a narrow beam fills up with "1O0", "10O" and "1OO", or with "hOuse" and "houSe", and drops better readings.
"""

from collections.abc import Callable

from edge_ocr.lexicon.scripts import NO_SCRIPT

_SIGN, _DIGIT, _SMALL, _INITIAL, _CAPITALS = range(5)
_CASE_ODDS, _DIGIT_ODDS, _SCRIPT_ODDS = 0.15, 0.25, 0.1


class Guide(dict[str, tuple["Guide", float]]):
    """A state of a small automaton that remembers the kind and script of the last character.

    `guide[text]` is the state after `text`, and a factor that penalises each switch in it. Transitions are cached.
    """

    def __init__(self, kind: int, script: str, script_of: Callable[[str], str], states: dict) -> None:
        self._kind, self._script, self._script_of, self._states = kind, script, script_of, states

    def __missing__(self, text: str) -> tuple["Guide", float]:
        if len(text) == 1:
            kind, script, odds = self._step(text)
            if (kind, script) not in self._states:
                self._states[kind, script] = Guide(kind, script, self._script_of, self._states)
            self[text] = self._states[kind, script], odds
            return self[text]
        state, total = self, 1.0
        for char in text:
            state, odds = state[char]
            total *= odds
        return state, total

    def _step(self, char: str) -> tuple[int, str, float]:
        before = self._kind
        if char.isdecimal():
            return _DIGIT, NO_SCRIPT, _DIGIT_ODDS if before >= _SMALL else 1.0
        if not char.isalpha():
            return _SIGN, NO_SCRIPT, 1.0
        kind = _SMALL if not char.isupper() else _CAPITALS if before >= _INITIAL else _INITIAL
        odds = _DIGIT_ODDS if before == _DIGIT else 1.0
        if (before, kind) in ((_SMALL, _INITIAL), (_CAPITALS, _SMALL)):
            odds = _CASE_ODDS
        script = self._script_of(char) or self._script
        return kind, script, odds * (1 if self._script in (script, NO_SCRIPT) else _SCRIPT_ODDS)


def start_guide(script_of: Callable[[str], str] = lambda _: NO_SCRIPT) -> Guide:
    """Return the initial state. `script_of` gives a letter's script, if its shape belongs to only one."""
    return Guide(_SIGN, NO_SCRIPT, script_of, {})


START = start_guide()
