"""Find the likeliest readings of a lattice that match a pattern, by beam search over the pattern's automaton."""

from collections import Counter
from collections.abc import Callable, Mapping

from edge_ocr.lexicon.classes import TWIN_ODDS, TWINS
from edge_ocr.lexicon.lattice import Lattice
from edge_ocr.lexicon.pattern import Pattern, State

# Odds here are relative to the best unconstrained path. A match with lower odds than this is refused, since it would be
# invented rather than read.
MIN_ODDS = 0.004
# Displays and receipts leave wide gaps inside a number, so a space may be dropped at these odds to fit the pattern.
_CLOSED_GAP_ODDS = 0.2
# The beam's width for each state of the automaton, and in total.
_PER_STATE, _BEAM = 4, 64
# A match with these odds gets half the confidence.
_HALF_TRUST_ODDS = 0.01

# Maps a character that was read to the characters that may be output for it, with their odds, the likeliest first.
Spellings = Callable[[str], list[tuple[str, float]]]
# Maps (the text so far, the last step's character) to (the automaton's state, the odds).
_Beam = dict[tuple[str, str], tuple[State, float]]


def twin_spellings(variants: Mapping[str, str]) -> Spellings:
    """Return `Spellings` that allow every letter of a character's class, and at lower odds its look-alikes."""

    def spellings(char: str) -> list[tuple[str, float]]:
        twins = [(variant, TWIN_ODDS) for twin in TWINS.get(char, "") for variant in variants.get(twin, "")]
        return [(variant, 1.0) for variant in variants.get(char, char)] + twins

    return spellings


def match_trust(odds: float) -> float:
    """Return the probability that a match with these odds was really printed, and not forced by the pattern."""
    odds = min(odds, 1.0)
    return odds / (odds + _HALF_TRUST_ODDS * (1 - odds))


def _transitions(pattern: Pattern, state: State, char: str, spellings: Spellings) -> list[tuple[str, State, float]]:
    """Return (output character, next state, odds) for a character that was read, with the best for each state."""
    ways: dict[State, tuple[str, State, float]] = {}
    for written, odds in spellings(char):
        if (target := pattern.step(state, written)) and target not in ways:
            ways[target] = written, target, odds
    return list(ways.values())


def _extend(
    pattern: Pattern, text: str, state: State, odds: float, added: str, spellings: Spellings
) -> list[tuple[str, State, float]]:
    """Append characters to a partial match. A space is matched only once a character follows it."""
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
                grown += [(before + c, to, so_far * p) for c, to, p in _transitions(pattern, source, char, spellings)]
        best: dict[tuple[State, bool], tuple[str, State, float]] = {}
        for way in sorted(grown, key=lambda way: -way[2]):
            if way[2] >= MIN_ODDS / 4 and len(best) < _BEAM:
                best.setdefault((way[1], way[0].endswith(" ")), way)
        found = list(best.values())
        if not found:
            break
    return found


def matching(lattice: Lattice, pattern: Pattern, spellings: Spellings, per_state: int = _PER_STATE) -> dict[str, float]:
    """Return the texts that match the pattern, with their odds relative to the best unconstrained path."""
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
        # Limit the entries for each state, so that a likely prefix that cannot be completed never fills the beam.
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
