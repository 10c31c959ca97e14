"""The `[scan]` table."""

from dataclasses import dataclass

from edge_ocr.common.errors import SettingsError
from edge_ocr.settings.reader import check_choice

MODES = ("colour", "grey", "bw")


@dataclass(frozen=True, slots=True)
class ScanSettings:
    """How a scanned page looks. `split` makes two pages of an open book, and `quality` is that of JPEG."""

    mode: str = "colour"
    crop: bool = True
    split: bool = False
    quality: int = 80

    def __post_init__(self) -> None:
        check_choice("scan.mode", self.mode, MODES)
        if not 1 <= self.quality <= 100:
            raise SettingsError(f"scan.quality must be from 1 to 100; got {self.quality!r}")
