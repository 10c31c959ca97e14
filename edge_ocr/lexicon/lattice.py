"""A lattice holds the possible readings of part of a line: fixed text where it is sure, and choices elsewhere."""

from operator import itemgetter

from edge_ocr.lexicon.guide import START, Guide

# (the first step's character, the text, the last step's character, the probability), where the blank is "". CTC merges
# repeats, so the text loses its first letter if its first step repeats the previous option's last step.
Option = tuple[str, str, str, float]
Choice = list[Option]  # likeliest first
Lattice = list[Choice]

_FIRST = itemgetter(0)


def likeliest(lattice: Lattice, width: int = 8, reach: float = 2e-3, start: Guide = START) -> dict[str, float]:
    """Return the likeliest texts by beam search, best first, each with its probability summed over its paths.

    The beam keeps `width` readings, and drops those that score less than `reach` times the best. A reading's score is
    its probability times the penalties of the `Guide`.
    """
    # Each entry is [score, text, last step's character, probability, state of the guide].
    beam: list[list] = [[1.0, "", "", 1.0, start]]
    for choice in lattice:
        grown: dict[tuple[str, str], list] = {}
        floor = 0.0
        for guided_so_far, text, last, so_far, guide in beam:
            for head, added, tail, chance in choice:
                if (guided := guided_so_far * chance) < floor:
                    break
                state = guide
                if added := added[1:] if head and head == last else added:
                    state, odds = guide[added]
                    if (guided := guided * odds) < floor:
                        continue
                key = text + added, tail
                if known := grown.get(key):
                    known[0] += guided
                    known[3] += so_far * chance
                else:
                    grown[key] = [guided, key[0], tail, so_far * chance, state]
                    floor = floor or guided * reach
        beam = sorted(grown.values(), key=_FIRST, reverse=True)[:width]
    texts: dict[str, float] = {}
    for _, text, _, chance, _ in beam:
        tidy = " ".join(text.split()) if " " in text else text
        texts[tidy] = texts.get(tidy, 0.0) + chance
    return texts


def probability(lattice: Lattice, text: str) -> float:
    """Return the probability of one text, summed over its paths. Leading and trailing spaces are ignored."""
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
