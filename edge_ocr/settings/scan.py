"""The `[scan]` table."""

from dataclasses import dataclass
from pathlib import Path

from edge_ocr.settings.checks import check_range, check_types

MODES = ("colour", "grey", "bw")
PAPERS = ("auto", "a4", "letter")


@dataclass(frozen=True, slots=True)
class ScanSettings:
    """How a scanned page looks.

    Parameters
    ----------
    mode : str
        colour, grey, or bw for one bit a pixel.
    crop : bool
        Cut the page out of its picture, and wipe away the desk and fingers.
    split : bool
        Make two pages of an open book.
    quality : int
        The JPEG quality of pictures and backgrounds, from 1 to 100.
    paper : str
        a4 or letter for every page, or auto for one of them on each page that has about its shape.
    web : int or str, optional
        "[HOST:]PORT", at which the command serves a page to take and review the scan.
    output_dir : Path, optional
        A folder into which to save one document after another, in place of one output file.
    """

    mode: str = "colour"
    crop: bool = True
    split: bool = False
    quality: int = 80
    paper: str = "auto"
    web: int | str | None = None
    output_dir: Path | None = None

    def __post_init__(self) -> None:
        check_types(self, "scan", mode=MODES, paper=PAPERS)
        check_range("scan.quality", self.quality, 1, 100)
