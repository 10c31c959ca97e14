"""Draw a contact sheet of every kind of strip and crop that the generator makes, for a contributor to look at."""

import argparse
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.recognize.strip_input import HEIGHT_PX
from tools.training import mixtures
from tools.training.dice import Dice
from tools.training.pages import KINDS, PageMaker
from tools.training.strips import draw_strips

_WIDTH_PX, _NAME_PX = 1536, 110


def _named(name: str, picture: np.ndarray) -> np.ndarray:
    label = np.zeros((len(picture), _NAME_PX, *picture.shape[2:]), np.uint8)
    cv2.putText(label, name, (3, 17), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (255, 255, 255), 1, cv2.LINE_AA)
    return np.hstack([label, picture])


def strip_sheet(kinds: list[str], seed: int = 0) -> np.ndarray:
    """Return a grey picture with one row of the recognisers' strips for each kind."""
    rows = []
    for kind in kinds:
        strips = islice(draw_strips(Dice(f"{seed}/{kind}"), {kind: 1}), 0, 48, 2)
        row = np.hstack(
            [np.pad(strip.pixels, [(2, 2), (0, 6)]) for strip in strips]
            + [np.zeros((HEIGHT_PX + 4, _WIDTH_PX), np.uint8)]
        )
        rows.append(_named(kind, row[:, :_WIDTH_PX]))
    return np.vstack(rows)


def crop_sheet(kinds: list[str], seed: int = 0) -> np.ndarray:
    """Return a BGR picture with one row of the detector's crops for each kind. Their bands are tinted red."""
    maker, rows = PageMaker(Dice(seed)), []
    for kind in kinds:
        crops = [maker.crop(kind) for _ in range(8)]
        row = cv2.cvtColor(np.hstack([crop.pixels for crop in crops]), cv2.COLOR_GRAY2BGR)
        bands = cv2.resize(np.hstack([crop.band for crop in crops]), row.shape[1::-1])[..., None]
        rows.append(_named(kind, (row + 0.4 * bands * ((0, 0, 255) - row)).astype(np.uint8)))
    return np.vstack(rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training.contact_sheet", description=__doc__)
    parser.add_argument("folder", type=Path, help="where strips.png and crops.png are written")
    parser.add_argument("kinds", nargs="*", help="default: all")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    drawn = [kind for kind in KINDS if kind != "scene"]
    for name, draw, kinds in (("strips", strip_sheet, mixtures.DRAWN), ("crops", crop_sheet, drawn)):
        if wanted := [kind for kind in kinds if kind in args.kinds or not args.kinds]:
            cv2.imwrite(str(args.folder / f"{name}.png"), draw(wanted, args.seed))


if __name__ == "__main__":
    main()
