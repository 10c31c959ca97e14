"""Draw docs/scanning.png: a simulated photo of a letter, and beside it the page that `edge-ocr scan` makes of it.

Run it as `python -m tools.assets.scan_example`. It needs the test extra, and Poppler to draw the PDF.
"""

import tempfile
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.cli import main as edge_ocr
from tests.support.drawing import draw_text
from tests.support.paperwork import SKIN, photo, rendered

OUTPUT = Path(__file__).parents[2] / "docs/scanning.png"
_HEIGHT_PX, _GAP_PX = 520, 24
_LETTER = [
    "The ferry leaves the harbour at seven each",
    "morning, and reaches the island before noon.",
    "When the wind blows from the north, the",
    "crossing takes much longer, so please bring",
    "a warm coat and keep your ticket in your hand.",
    "Bicycles travel free on the lower deck, and",
    "dogs are welcome everywhere but the cabin.",
    "Passengers carried in each month this year:",
]


def _letter() -> np.ndarray:
    """Draw a page in the shape of A4, with a heading, a paragraph and a bar chart."""
    shape = (1188, 840)
    heading = draw_text("Island Ferry Report", size_px=52, shape=shape, origin=(80, 130))
    body = draw_text(_LETTER, size_px=28, shape=shape, origin=(80, 240))
    page = cv2.cvtColor(np.minimum(heading, body), cv2.COLOR_GRAY2BGR)
    for index, height in enumerate((120, 170, 150, 250, 330, 290)):
        cv2.rectangle(page, (110 + 90 * index, 1020 - height), (170 + 90 * index, 1020), (170, 105, 35), cv2.FILLED)
    return cv2.line(page, (80, 1021), (660, 1021), (40, 40, 40), 2)


def _photograph(page: np.ndarray) -> np.ndarray:
    """Show the page bent and tilted on a desk, in warm side light, with a thumb on its edge and sensor noise."""
    seen = photo(page, shape=(1500, 1300), pitch=20, roll=9, bend=70, distance=1500)
    cv2.line(seen, (1300, 1010), (1010, 900), SKIN, 105, cv2.LINE_AA)
    light = np.linspace(0.55, 0.95, seen.shape[1])[:, None] * (0.8, 0.93, 1)
    return np.clip(seen * light + np.random.default_rng(0).normal(0, 2, seen.shape), 0, 255).astype(np.uint8)


def main() -> None:
    before = _photograph(_letter())
    with tempfile.TemporaryDirectory() as folder:
        cv2.imwrite(f"{folder}/photo.png", before)
        if code := edge_ocr(["scan", f"{folder}/photo.png", "-o", f"{folder}/scan.pdf"]):
            raise SystemExit(code)
        after = rendered(f"{folder}/scan.pdf", 1200)
    panels = []
    for picture in (before, after):
        size = round(picture.shape[1] * _HEIGHT_PX / len(picture)), _HEIGHT_PX
        small = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
        panels.append(np.pad(small, ((_GAP_PX,) * 2, (_GAP_PX,) * 2, (0, 0)), constant_values=215))
    cv2.imwrite(str(OUTPUT), np.hstack([panels[0], panels[1][:, _GAP_PX:]]), [cv2.IMWRITE_PNG_COMPRESSION, 9])


if __name__ == "__main__":
    main()
