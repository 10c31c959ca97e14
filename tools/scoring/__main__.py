"""Fit the score model: python -m tools.scoring --sets FOLDER [--model FOLDER]

Do so whenever the networks, the features or the rules that propose candidates change. It reads drawn pictures, and real
ones of the groups that training holds out, and learns how often each kind of reading was right. The generator's fonts
must have been fetched, as for tools/train.sh.
"""

import argparse
import json
import os
import time
import zlib
from itertools import islice
from pathlib import Path
from typing import NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from edge_ocr import Reader
from edge_ocr.recognize.features import FEATURES
from edge_ocr.recognize.score import FORMAT_VERSION, SHIPPED, SHIPPED_FOR_GLYPHS, ScoreModel
from tools.benchmarks.calibration import curve
from tools.scoring.examples import Collector
from tools.scoring.fit import fit
from tools.scoring.pictures import CLEAR_PRINT, EVERYTHING, pictures
from tools.training import sets

# The model decides which candidates are read, so it is first fitted to this share of the pictures and then reads on.
_FIRST_SHARE = 0.1
_FIRST_STEPS, _STEPS = 4000, 24_000
# One group of pictures in this many is left out of the fit, and checks it.
_CHECKED = 10
# Real pictures count this many times as much as drawn ones.
_REAL_WEIGHT = 1.5


class Examples(NamedTuple):
    """Rows of features, their targets and weights, and a mask of those that check the fit."""

    rows: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    checks: np.ndarray


def _fitted(examples: Examples, steps: int) -> dict[str, list]:
    return fit(*(array[~examples.checks] for array in examples[:3]), steps)


def _joined(parts: list[Examples]) -> Examples:
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def collected(reader: Reader, shares: dict[str, float], count: int, seed: int) -> Examples:
    """Read `count` pictures from sources in the given `shares`, and give the examples that they make."""
    collector, parts = Collector(reader, seed), []
    for number, (source, picture) in enumerate(islice(pictures(seed, shares), count)):
        if number == round(_FIRST_SHARE * count):
            collector.recorder.model = ScoreModel(**_fitted(_joined(parts), _FIRST_STEPS))
        if found := collector.examples(picture):
            rows, targets = (np.array(column, np.float32) for column in zip(*found, strict=True))
            weights = np.full(len(rows), _REAL_WEIGHT if source.startswith("real") else 1.0)
            is_check = zlib.adler32((picture.group or str(number)).encode()) % _CHECKED == 0
            parts.append(Examples(rows, targets, weights, np.full(len(rows), is_check)))
    return _joined(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sets", required=True, help="the folder of real pictures that the networks were trained with")
    parser.add_argument("--model", help="a folder of networks, which gets the result; the default is those that ship")
    parser.add_argument("--glyph", action="store_true", help="fit the glyph engine's model instead; needs its extra")
    parser.add_argument("--pictures", type=int, help="default: 40,000, or 4,000 with --glyph")
    parser.add_argument("--seed", type=int, default=7001, help="not one that training used")
    args = parser.parse_args()
    os.environ[sets.FOLDER_VARIABLE] = args.sets
    if not (sets.lines(held_out=True) and sets.scenes(held_out=True) and sets.backgrounds(held_out=True)):
        parser.error(f"{args.sets}: expected held-out lines, scenes and backgrounds")
    if args.glyph:
        examples = collected(Reader(engine="glyph"), CLEAR_PRINT, args.pictures or 4000, args.seed)
        path = SHIPPED_FOR_GLYPHS
    else:
        examples = collected(Reader(model=args.model), EVERYTHING, args.pictures or 40_000, args.seed)
        path = Path(args.model, SHIPPED.name) if args.model else SHIPPED
    table = _fitted(examples, _STEPS)
    rows = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in ({"format": FORMAT_VERSION} | table).items())
    path.write_text("{\n" + ",\n".join(rows) + "\n}\n")
    words = examples.checks & (examples.rows[:, FEATURES.index("word")] > 0)
    confidences = ScoreModel.open(path).estimate(examples.rows[words])[:, 0]
    print(*curve(zip(confidences, examples.targets[words, 0], strict=True)), sep="\n")
    print(f"\nWrote {path}, from {len(examples.rows)} examples, in {time.process_time():.0f} s of CPU time.")


if __name__ == "__main__":
    main()
