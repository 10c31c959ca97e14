"""How often a word is right, for each confidence: python -m tools.benchmarks.calibration FOLDER... [--any-case]

A folder holds pictures and their text, as for `edge-ocr eval`. A word is right if the label has it, apart from the
punctuation at its edges. Where more copies of a word are read than the label has, they share the credit.
"""

import argparse
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from edge_ocr import Reader
from edge_ocr.apps.labels import labelled_pictures

EDGES = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
_PLAIN = str.maketrans("‘’“”„«»–—", '\'\'"""""--')


def _core(word: str) -> str:
    return re.sub(r"^\W+|\W+$", "", unicodedata.normalize("NFKC", word).translate(_PLAIN))


def judged(words: Iterable[tuple[str, float]], label: str) -> Iterator[tuple[float, float]]:
    """Yield the confidence and the credit, from 0 to 1, of each word that is not punctuation alone."""
    cores = [(core, confidence) for word, confidence in words if (core := _core(word))]
    wanted, read = Counter(map(_core, label.split())), Counter(core for core, _ in cores)
    return ((confidence, min(1, wanted[core] / read[core])) for core, confidence in cores)


def curve(results: Iterable[tuple[float, float]]) -> Iterator[str]:
    """List the rows of a Markdown table: each band of confidence, and all the words from its lower edge up."""
    confidence, credit = np.array(list(results)).reshape(-1, 2).T
    yield "| Confidence | Words | Mean confidence | Right | Words from here up | Right from here up |"
    yield "|---|--:|--:|--:|--:|--:|"
    for low, high in zip(EDGES, (*EDGES[1:], np.inf), strict=True):
        above = confidence >= low
        if (band := above & (confidence < high)).any():
            shares = confidence[band].mean(), credit[band].mean(), above.mean(), credit[above].mean()
            yield f"| {low:g} to {min(high, 1):g} | {band.sum()} | {' | '.join(f'{share:.1%}' for share in shares)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", metavar="FOLDER")
    parser.add_argument("--any-case", action="store_true", help="for labels that do not keep the case")
    parser.add_argument("--lang", default="en")
    parser.add_argument("--engine")
    args = parser.parse_args()
    reader = Reader(languages=args.lang.split(","), engine=args.engine)
    fold = str.upper if args.any_case else str
    for folder in args.folders:
        results: list[tuple[float, float]] = []
        for picture in labelled_pictures(folder).pictures:
            words = [word for line in reader.read(picture.path).lines for word in line.words]
            results += judged([(fold(word.text), word.confidence) for word in words], fold(picture.text))
        print(folder, "", *curve(results), "", sep="\n")


if __name__ == "__main__":
    main()
