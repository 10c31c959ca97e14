"""What a stretch of a line may say: its sure parts as text, and its doubted steps as choices."""

from operator import itemgetter

# (first step's character, text, last step's character, probability). The blank is "". By the rules of CTC, the text
# loses its first letter when the first step repeats the last step of the option before.
Option = tuple[str, str, str, float]
Choice = list[Option]  # likeliest first
Lattice = list[Choice]

_BEAM = 8
# A reading this many times less probable than the best is dropped.
_BEAM_RANGE = 3e-3
_ODDS = itemgetter(1)


def likeliest(lattice: Lattice) -> dict[str, float]:
    """The likeliest texts with their probabilities, each summed over its paths. Spaces are tidied."""
    beam = [(("", ""), 1.0)]
    for choice in lattice:
        grown: dict[tuple[str, str], float] = {}
        floor = beam[0][1] * choice[0][3] * _BEAM_RANGE
        for (text, last), so_far in beam:
            for head, added, tail, odds in choice:
                if (odds := odds * so_far) < floor:
                    break
                key = text + (added[1:] if head and head == last else added), tail
                grown[key] = grown[key] + odds if key in grown else odds
        beam = sorted(grown.items(), key=_ODDS, reverse=True)[:_BEAM] if len(choice) > 1 else [*grown.items()]
    texts: dict[str, float] = {}
    for (text, _), odds in beam:
        tidy = " ".join(text.split())
        texts[tidy] = texts.get(tidy, 0.0) + odds
    return texts


def probability(lattice: Lattice, text: str) -> float:
    """The probability of one text, summed over its paths. Spaces at its ends count for nothing."""
    text += " "
    beam = {(0, ""): 1.0}
    for choice in lattice:
        grown: dict[tuple[int, str], float] = {}
        for (done, last), so_far in beam.items():
            for head, added, tail, odds in choice:
                rest = added[1:] if head and head == last else added
                rest = rest if done else rest.lstrip()
                if text.startswith(rest, done):
                    key = done + len(rest), tail
                    grown[key] = grown.get(key, 0.0) + so_far * odds
        beam = grown
    return sum(odds for (done, _), odds in beam.items() if done >= len(text) - 1)
