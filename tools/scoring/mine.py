"""Find the lines of drawn pictures that the whole pipeline misreads: python -m tools.scoring.mine [--model FOLDER]

Their strips are kept in the training cache, cut along the detector's own ridges, and the large recogniser's next run
trains on them. The generator's fonts must have been fetched, as for tools/train.sh.
"""

import argparse
from collections.abc import Iterator
from itertools import islice

import numpy as np

from edge_ocr import Reader
from edge_ocr.common.scores import Scores
from edge_ocr.lines.strips import cut_strips
from edge_ocr.recognize import strip_input
from edge_ocr.recognize.ctc import Targets
from tools.scoring.examples import judged, truths_at
from tools.scoring.pictures import DRAWN, Picture, pictures
from tools.training import mined

# If the true text has a lower log probability than this, the strip is illegible or lacks a part of that text.
_LEAST_LOG_LIKELIHOOD = -9.0


def shows(scores: Scores, text: str) -> bool:
    """Tell whether the recogniser saw enough of `text` in a strip for that strip to teach it."""
    numbers = {character: number for number, characters in enumerate(scores.classes) for character in characters}
    if not set(text) <= set(numbers):
        return False
    targets = Targets([[numbers[character] for character in text]])
    return targets.log_likelihoods(scores.probabilities[None])[0] > _LEAST_LOG_LIKELIHOOD


def misread_strips(reader: Reader, picture: Picture) -> Iterator[tuple[np.ndarray, str]]:
    """Read a picture, and yield the strip and the true text of each line that was legible but misread."""
    for result in reader.search_lines(picture.pixels, vote=False):
        truths = truths_at(picture, result.ridge)
        if not truths or len(truths) > 1 or judged(result.line.text if result.line else "", truths).right:
            continue
        if shows(reader.score_lines(picture.pixels, [result.ridge])[0], truths[0]):
            (strip,) = cut_strips(
                picture.pixels,
                [result.ridge],
                rows=strip_input.HEIGHT_PX,
                capital_px=strip_input.CAPITAL_PX,
                stretch=strip_input.STRETCH,
                multiple=strip_input.STEP_PX,
            )
            yield strip.pixels, truths[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--model", help="a folder of networks; the default is those that ship")
    parser.add_argument("--pictures", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=9001, help="not the one that the score model is fitted with")
    args = parser.parse_args()
    reader, drawn = Reader(model=args.model), islice(pictures(args.seed, DRAWN), args.pictures)
    if strips := [strip for _, picture in drawn for strip in misread_strips(reader, picture)]:
        mined.save(strips)
    print(f"{len(strips)} misread lines in {args.pictures} pictures" + f", kept in {mined.PATH}" * bool(strips))


if __name__ == "__main__":
    main()
