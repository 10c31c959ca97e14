"""Steers a beam away from changes of case, of script, and between letters and digits.

Without it a narrow beam fills up with "1O0", "10O" and "1OO", or with "hOuse" and "houSe", and loses the real rivals.
"""

from edge_ocr.lexicon.scripts import UNKNOWN, script_of

_SIGN, _DIGIT, _SMALL, _INITIAL, _CAPITALS = range(5)
_CASE_ODDS, _DIGIT_ODDS, _SCRIPT_ODDS = 0.15, 0.25, 0.1


class Guide(dict[str, tuple["Guide", float]]):
    """The state after some text. `guide[more]` is the state after more text, and the odds of going on in that way."""

    def __init__(self, kind: int, script: int) -> None:
        self._kind, self._script = kind, script

    def __missing__(self, text: str) -> tuple["Guide", float]:
        if len(text) == 1:
            self[text] = self._step(text)
            return self[text]
        state, total = self, 1.0
        for char in text:
            state, odds = state[char]
            total *= odds
        return state, total

    def _step(self, char: str) -> tuple["Guide", float]:
        before = self._kind
        if char.isdigit():
            return _STATES[_DIGIT, UNKNOWN], _DIGIT_ODDS if before >= _SMALL else 1.0
        if not char.isalpha():
            return START, 1.0
        kind = _SMALL if not char.isupper() else _CAPITALS if before >= _INITIAL else _INITIAL
        odds = _DIGIT_ODDS if before == _DIGIT else 1.0
        if (before, kind) in ((_SMALL, _INITIAL), (_CAPITALS, _SMALL)):
            odds = _CASE_ODDS
        script = script_of(char) or self._script
        return _STATES[kind, script], odds * (_SCRIPT_ODDS if script * self._script < 0 else 1)


_STATES = {(kind, script): Guide(kind, script) for kind in range(5) for script in (-1, 0, 1)}
START = _STATES[_SIGN, UNKNOWN]
