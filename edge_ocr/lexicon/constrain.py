"""The likeliest readings of a lattice among those that match a pattern."""

from collections import Counter
from collections.abc import Callable, Mapping

from edge_ocr.lexicon.classes import TWIN_ODDS, TWINS
from edge_ocr.lexicon.lattice import Lattice
from edge_ocr.lexicon.pattern import Pattern, State

# A match that is less probable than this, against the best free path, would be invented and not read.
MIN_ODDS = 0.004
# Displays and tills leave wide gaps inside a number, so a pattern may close one at these odds.
_CLOSED_GAP_ODDS = 0.2
_PER_STATE, _BEAM = 4, 64
# A match is half trusted at these odds against the best free path.
_HALF_TRUST_ODDS = 0.01

# From a character that was read to what it may be written as, with odds, the likeliest first.
Spellings = Callable[[str], list[tuple[str, float]]]
# The text so far and the last step's character, to the automaton's state and the odds.
_Beam = dict[tuple[str, str], tuple[State, float]]


def twin_spellings(variants: Mapping[str, str]) -> Spellings:
    """Let a character stand for any that its class holds, as `variants` lists them, and at lower odds for its twins."""

    def spellings(char: str) -> list[tuple[str, float]]:
        twins = [(variant, TWIN_ODDS) for twin in TWINS.get(char, "") for variant in variants.get(twin, "")]
        return [(variant, 1.0) for variant in variants.get(char, char)] + twins

    return spellings


def match_trust(odds: float) -> float:
    """Give the probability that a match at these odds against the best free path was read, and not forced."""
    odds = min(odds, 1.0)
    return odds / (odds + _HALF_TRUST_ODDS * (1 - odds))


def _ways(pattern: Pattern, state: State, char: str, spellings: Spellings) -> list[tuple[str, State, float]]:
    """List what a character that was read may be written as, keeping only the cheapest way to each state."""
    ways: dict[State, tuple[str, State, float]] = {}
    for written, odds in spellings(char):
        if (target := pattern.step(state, written)) and target not in ways:
            ways[target] = written, target, odds
    return list(ways.values())


def _extend(
    pattern: Pattern, text: str, state: State, odds: float, added: str, spellings: Spellings
) -> list[tuple[str, State, float]]:
    """Add characters to a text. A space stays pending until another character follows, as no line ends in one."""
    found = [(text, state, odds)]
    for char in added:
        grown: list[tuple[str, State, float]] = []
        for text, state, odds in found:
            if char == " ":
                grown.append((text if text[-1:] in " " else text + " ", state, odds))
                continue
            starts = [(text, state, odds)]
            if text.endswith(" "):
                starts = [(text, pattern.step(state, " "), odds), (text[:-1], state, odds * _CLOSED_GAP_ODDS)]
                starts = starts[:1] if starts[0][1] == state else starts
            for before, source, so_far in starts:
                grown += [(before + c, to, so_far * p) for c, to, p in _ways(pattern, source, char, spellings)]
        best: dict[tuple[State, bool], tuple[str, State, float]] = {}
        for way in sorted(grown, key=lambda way: -way[2]):
            if way[2] >= MIN_ODDS / 4 and len(best) < _BEAM:
                best.setdefault((way[1], way[0].endswith(" ")), way)
        found = list(best.values())
        if not found:
            break
    return found


def matching(lattice: Lattice, pattern: Pattern, spellings: Spellings, per_state: int = _PER_STATE) -> dict[str, float]:
    """Find texts that match, with their odds against the best free path. The beam keeps `per_state` in each state."""
    beam: _Beam = {("", ""): (pattern.start, 1.0)}
    for choice in lattice:
        grown: _Beam = {}
        for (text, last), (state, so_far) in beam.items():
            for head, added, tail, odds in choice:
                rest = added[1:] if head and head == last else added
                for longer, target, total in _extend(
                    pattern, text, state, so_far * odds / choice[0][3], rest, spellings
                ):
                    grown[longer, tail] = target, total + grown.get((longer, tail), (target, 0.0))[1]
        # Each state keeps its own few, so that a likely start which cannot be finished never crowds out the rest.
        beam, taken = {}, Counter[State]()
        for key, (state, odds) in sorted(grown.items(), key=lambda item: -item[1][1]):
            if taken[state] < per_state and len(beam) < _BEAM and odds >= MIN_ODDS / 4:
                taken[state] += 1
                beam[key] = state, odds
        if not beam:
            break
    texts: dict[str, float] = {}
    for (text, _), (state, odds) in beam.items():
        if text and pattern.accepts(state):
            texts[text.rstrip()] = texts.get(text.rstrip(), 0.0) + odds
    return texts
