"""Find ink and colour that `scan` has removed from inside the paper.

Each photo is scanned, and is also flattened through the same map with no clean-up. The two are compared pixel by pixel.
Ink is lost where the photo has a dark stroke and the scan is blank. Colour is lost where the photo's hue is far from
the paper's and the scan has none. Text is cut off if a line that `read` is sure of is missing from the page's bounds.

The comparison does not know what a finger, a stain or a tinted shadow is, so it reports those too. Give `--pictures`,
and look at each case: the photo, the scan, and the losses, with ink in red and colour in blue.

    python -m tools.benchmarks.scan_losses receipts/ contracts/ --lang en,ru --pictures losses/
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from edge_ocr import Page, Reader
from edge_ocr.apps.scan.corners import corners_of, rectify
from edge_ocr.apps.scan.dewarp import MAX_PIXELS, page_grid, page_sizes, resample
from edge_ocr.apps.scan.masks import disc
from edge_ocr.apps.scan.page_regions import find_page_regions
from edge_ocr.apps.scan.photo import Photo
from edge_ocr.apps.scan.picture_kind import PictureKind, classify
from edge_ocr.apps.scan.render import Capture, render_capture
from edge_ocr.apps.scan.segmentation import LOG_TONES, segment_paper
from edge_ocr.apps.scan.text_layer import lines_of
from edge_ocr.capture.pictures import load_picture
from edge_ocr.export.pdf_image import KEPT_PIXELS
from edge_ocr.settings.scan import ScanSettings

_SIDE_PX = 800  # pictures are compared at this size
_RIM_PX = 10  # the paper's own edge, and its shadow
_STROKE_PX = 25
_INK_STEP, _COLOUR_STEP = 30, 20  # logarithmic, where 8 is a tenth in brightness
_BLANK_LEVEL, _COLOURLESS_LEVELS = 235, 10
_SURE = 0.9
_REPORTED_PERCENT = 0.05  # of the page's area: on A4, a square of 5.6 mm


@dataclass(frozen=True)
class Losses:
    """What one scan has lost. `ink` and `colour` are boolean masks of `flat`, the photo without any clean-up."""

    flat: np.ndarray
    scan: np.ndarray
    ink: np.ndarray
    colour: np.ndarray
    cut_lines: list[str]

    @property
    def is_reported(self) -> bool:
        return bool(self.cut_lines) or 100 * max(self.ink.mean(), self.colour.mean()) >= _REPORTED_PERCENT

    def picture(self) -> np.ndarray:
        marked = self.flat // 2 + 127
        marked[self.colour], marked[self.ink] = (255, 80, 0), (0, 0, 255)
        return np.hstack([self.flat, self.scan, marked])


def _small(pixels: np.ndarray) -> np.ndarray:
    zoom = _SIDE_PX / max(pixels.shape[:2])
    small = cv2.resize(pixels, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    return small if small.ndim == 3 else cv2.cvtColor(small, cv2.COLOR_GRAY2BGR)


def compare(flat: np.ndarray, scan: np.ndarray, cut_lines: list[str]) -> Losses:
    """Compare a scan with the flattened photo of the same size."""
    flat, scan = _small(flat), _small(scan)
    tones = cv2.LUT(cv2.GaussianBlur(flat, (0, 0), 0.7), LOG_TONES)
    inside = np.zeros(flat.shape[:2], bool)
    inside[_RIM_PX:-_RIM_PX, _RIM_PX:-_RIM_PX] = True
    is_blank = cv2.erode(scan.min(axis=2), disc(3)) > _BLANK_LEVEL
    is_colourless = cv2.dilate(np.ptp(scan, axis=2), disc(3)) < _COLOURLESS_LEVELS
    is_stroke = cv2.morphologyEx(tones, cv2.MORPH_BLACKHAT, np.ones((_STROKE_PX,) * 2)).max(axis=2) > _INK_STEP
    is_coloured = np.ptp(tones - np.median(tones, axis=(0, 1)), axis=2) > _COLOUR_STEP
    return Losses(flat, scan, inside & is_stroke & is_blank, inside & is_coloured & is_colourless, cut_lines)


def find_losses(reader: Reader, pixels: np.ndarray, text: Page) -> list[Losses]:
    """Scan a photo whose reading is `text`, and return the losses of each page. A photo kept whole has no entry."""
    photo = Photo(pixels, lines_of(text, pixels.shape[1]))
    paper = segment_paper(photo)
    kind = classify(photo, paper)
    scans = render_capture(reader, Capture(pixels, text=text), ScanSettings(split=kind is PictureKind.PAPER))
    if kind is PictureKind.PAPER:
        regions = find_page_regions(photo, paper, crop=True)
        sizes = page_sizes(photo, regions)
        # A page may reach past the photo. A border of blank paper keeps the last row of ink from being drawn out there.
        padded = cv2.copyMakeBorder(
            pixels, 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=cv2.mean(paper.background, paper.bare)
        )
        flats = [
            resample(padded, page_grid(photo, region, *size) + (1 + 1j), *size, cv2.INTER_CUBIC)
            for region, size in zip(regions, sizes, strict=True)
        ]
        kept = [found.line for region in regions for found in region.lines]
    elif kind is PictureKind.COVER and (corners := corners_of(paper)):
        turns = round(np.angle(photo.direction) / (np.pi / 2))
        flats = [np.ascontiguousarray(np.rot90(rectify(pixels, corners, MAX_PIXELS), turns))]
        outline = np.array(corners, np.float32)
        kept = [
            f.line for f in photo.lines if cv2.pointPolygonTest(outline, tuple(map(float, f.ridge.centre)), False) > 0
        ]
    else:
        return []
    cut = [found.line.text for found in photo.lines if found.line.confidence >= _SURE and found.line not in kept]
    return [compare(flat, scan.pixels, cut) for flat, scan in zip(flats, scans, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path, help="of JPEG photos")
    parser.add_argument("--lang", default="en")
    parser.add_argument("--pictures", type=Path, help="a folder for a picture of each case")
    args = parser.parse_args()
    reader, paths = Reader(languages=args.lang), [path for folder in args.folders for path in folder.glob("*.jpg")]
    reported = 0
    for path in sorted(paths):
        pages = find_losses(reader, load_picture(path, min_pixels=KEPT_PIXELS).pixels, reader.read(path))
        reported += any(losses.is_reported for losses in pages)
        for number, losses in enumerate(pages, 1):
            if losses.is_reported:
                cut = f", cut off: {losses.cut_lines}" if losses.cut_lines else ""
                print(f"{path.name}: ink {losses.ink.mean():.2%}, colour {losses.colour.mean():.2%} of the page{cut}")
                if args.pictures:
                    args.pictures.mkdir(parents=True, exist_ok=True)
                    cv2.imwrite(str(args.pictures / f"{path.stem}-{number}.jpg"), losses.picture())
    print(f"{reported} of {len(paths)} photos to look at")


if __name__ == "__main__":
    main()
