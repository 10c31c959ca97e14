"""The `[[region]]` tables."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.results import Polygon
from edge_ocr.settings.checks import is_number

MAX_REGIONS = 64
MAX_CORNERS = 64
MAX_COORDINATE_PX = 100_000
MIN_REGION_PX = 4


@dataclass(frozen=True, slots=True)
class Region:
    """A named part of the view, with its own rules. A stream that has regions reads nothing outside them.

    Give `box` as (x, y, width, height) or `polygon` as (x, y) corners, in pixels of the first frame. `charset`,
    `pattern`, `words` and `face` replace the reader's. With `min` or `max`, a line must hold a number in that range.
    """

    name: str
    box: tuple[float, float, float, float] | None = None
    polygon: Polygon | None = None
    charset: str | None = None
    pattern: str | None = None
    words: tuple[Path, ...] = ()
    face: Path | None = None
    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        # Names become MQTT topics and file names, so they hold nothing that means something there.
        if not isinstance(self.name, str) or not re.fullmatch(r"\w[\w-]{0,63}", self.name):
            raise SettingsError(f"a region's name must be 1 to 64 letters, digits, '_' or '-'; got {self.name!r}")
        if (self.box is None) == (self.polygon is None):
            raise self._error("needs either box = [x, y, width, height] or polygon = [[x, y], ...]")
        self._check_shape()
        if any(limit is not None and not is_number(limit) for limit in (self.min, self.max)):
            raise self._error("min and max must be finite numbers")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise self._error(f"min ({self.min:g}) is above max ({self.max:g})")

    @property
    def corners(self) -> Polygon:
        """The outline, however it was given."""
        if self.box is None:
            return tuple((float(x), float(y)) for x, y in self.polygon or ())
        x, y, width, height = map(float, self.box)
        return (x, y), (x + width, y), (x + width, y + height), (x, y + height)

    def _check_shape(self) -> None:
        try:
            corners = self.corners
        except (TypeError, ValueError, OverflowError):
            raise self._error("box must be [x, y, width, height], and polygon a list of [x, y]") from None
        if not 3 <= len(corners) <= MAX_CORNERS:
            raise self._error(f"polygon must have 3 to {MAX_CORNERS} corners; got {len(corners)}")
        if not all(math.isfinite(value) and abs(value) <= MAX_COORDINATE_PX for point in corners for value in point):
            raise self._error(f"coordinates must be within {MAX_COORDINATE_PX} pixels")
        sides = self.box[2:] if self.box else [max(values) - min(values) for values in zip(*corners, strict=True)]
        if min(map(float, sides)) < MIN_REGION_PX:
            raise self._error(f"must be at least {MIN_REGION_PX} pixels wide and high")

    def _error(self, cause: str) -> SettingsError:
        return SettingsError(f"region {self.name!r}: {cause}")


def check_regions(regions: Sequence[Region]) -> None:
    """Refuse a set of regions that is too large or uses a name twice."""
    if len(regions) > MAX_REGIONS:
        raise SettingsError(f"at most {MAX_REGIONS} regions are allowed; got {len(regions)}")
    names = [region.name for region in regions]
    for name in names:
        if names.count(name) > 1:
            raise SettingsError(f"two regions are named {name!r}")
