"""The `[[region]]` tables."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from unicodedata import normalize

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.results import Point, Polygon
from edge_ocr.settings.checks import check_types
from edge_ocr.settings.presets import PRESETS

MAX_REGIONS = 64
MAX_CORNERS = 64
MAX_COORDINATE_PX = 100_000
MIN_REGION_PX = 4
MAX_DECIMALS = 9
MAX_DIGITS = 12
MAX_DIALS = 6
NUMERIC_PRESETS = ("number", "counter", "dial")
# Until its outline is fitted, a region that is given by `at` reaches this far from that point.
_AT_REACH_PX = 12
_LABEL = re.compile(r"[^\x00-\x1f\x7f-\x9f]{1,64}")


def check_name(name: object, what: str, advice: str = "") -> None:
    """Refuse a name that could not be part of an MQTT topic, an address or a file name."""
    if not isinstance(name, str):
        raise SettingsError(f"{what} must be text in quotes")
    if not re.fullmatch(r"\w[\w-]{0,63}", name):
        raise SettingsError(f"{what} must be 1 to 64 letters, digits, '_' or '-'; got {name!r}{advice}")


@dataclass(frozen=True, slots=True)
class Region:
    """A named part of the view, with its own rules. A stream that has regions reads nothing outside them.

    Parameters
    ----------
    name : str
        The region's identifier in events, topics and addresses: 1 to 64 letters, digits, `_` or `-`.
    box : (x, y, width, height), optional
        The outline, in pixels of the first frame. Give one of `box`, `polygon` and `at`.
    polygon : sequence of (x, y), optional
        The outline's corners, in the same pixels.
    charset, pattern, words, face, preset : optional
        Replace the reader's settings of the same names.
    min, max : float, optional
        The range that the line's number must lie in, after `decimals`.
    title : str, optional
        What people call it, on the live page and in Home Assistant.
    unit : str, optional
        The unit of the value, such as "kWh" or "m³".
    decimals : int, optional
        How many of the digits follow the decimal point: 2 makes 0012345 into 123.45.
    increasing : bool
        Reject a value below the last good one, unless the counter has rolled over.
    max_change_per_hour : float, optional
        Reject a value that is further from the last good one than this rate allows, in units of the value.
        For an `increasing` meter the default comes from its unit, or is learnt.
    recover_after_s : float, optional
        Rejected readings that agree with each other for this long replace the last good value. Default: 1800,
        or for an `increasing` meter as long as that value was itself seen, up to a day.
    device_class : str, optional
        Home Assistant's class for the sensor, where the one that follows from `unit` is wrong.
    camera : str, optional
        The name of the camera that the region belongs to, if there are several. Default: the first.
    at : (x, y), optional
        A point on a display. The stream fits the outline to the display there, at any angle.
    digits : int, optional
        How many wheels or cells the display has, with those after the point. Default: learnt from the readings.
    dials : sequence of (x, y)
        The centres of the meter's needle dials, largest step first. Each adds one decimal place to the value.
    when : mapping of str to str, optional
        Read the region only while each of these other regions shows the given text, as in `{"code": "1.8.0"}`.
    stale_after_s : float, optional
        Send the status `stale` when no good reading was seen for this long. Default: 3600 if `increasing`, else never.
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
    preset: str | None = None
    title: str | None = None
    unit: str | None = None
    decimals: int | None = None
    increasing: bool = False
    max_change_per_hour: float | None = None
    recover_after_s: float | None = None
    device_class: str | None = None
    camera: str | None = None
    at: Point | None = None
    digits: int | None = None
    dials: tuple[Point, ...] = ()
    when: Mapping[str, str] | None = field(default=None, hash=False)
    stale_after_s: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.name, str):
            object.__setattr__(self, "name", normalize("NFC", self.name))  # macOS may paste an accent apart
        check_name(self.name, "a region's name", "; `title` may hold any words")
        try:
            check_types(self, "region", preset=PRESETS)
        except SettingsError as error:
            raise self._error(str(error).removeprefix("region.")) from None
        if sum(place is not None for place in (self.box, self.polygon, self.at)) != 1:
            raise self._error("needs either box = [x, y, width, height], polygon = [[x, y], ...] or at = [x, y]")
        self._check_shape()
        if self.min is not None and self.max is not None and self.min > self.max:
            raise self._error(f"min ({self.min:g}) is above max ({self.max:g})")
        self._check_labels()
        self._check_meter_rules()
        self._check_when()

    @property
    def is_meter(self) -> bool:
        """Whether the region holds one number, which its events then carry as `value`."""
        rules = self.unit, self.decimals, self.max_change_per_hour, self.digits, self.dials or None
        return self.preset in NUMERIC_PRESETS or self.increasing or any(rule is not None for rule in rules)

    @property
    def value_decimals(self) -> int | None:
        """How many digits of the value follow its point: `decimals`, and one more for each dial."""
        return (self.decimals or 0) + len(self.dials) if self.dials else self.decimals

    @property
    def scale(self) -> tuple[bool, str | None, int | None]:
        """What the region's value means. Values of different scales cannot be compared."""
        return self.is_meter, self.unit, self.decimals

    @property
    def corners(self) -> Polygon:
        """The outline, however it was given. For `at` it is a small square: `Stream.region_polygons` has the fit."""
        if self.at is not None:
            (x, y), reach = self.at, _AT_REACH_PX
            return (x - reach, y - reach), (x + reach, y - reach), (x + reach, y + reach), (x - reach, y + reach)
        if self.box is None:
            return tuple((float(x), float(y)) for x, y in self.polygon or ())
        x, y, width, height = map(float, self.box)
        return (x, y), (x + width, y), (x + width, y + height), (x, y + height)

    def _check_shape(self) -> None:
        corners = self.corners
        if not 3 <= len(corners) <= MAX_CORNERS:
            raise self._error(f"polygon must have 3 to {MAX_CORNERS} corners; got {len(corners)}")
        if not all(abs(value) <= MAX_COORDINATE_PX for point in corners + self.dials for value in point):
            raise self._error(f"coordinates must be within {MAX_COORDINATE_PX} pixels")
        sides = self.box[2:] if self.box else [max(values) - min(values) for values in zip(*corners, strict=True)]
        if min(map(float, sides)) < MIN_REGION_PX:
            raise self._error(f"must be at least {MIN_REGION_PX} pixels wide and high")

    def _check_labels(self) -> None:
        for name in ("title", "unit", "device_class", "camera"):
            text = getattr(self, name)
            if text is not None and not _LABEL.fullmatch(text):
                raise self._error(f"{name} must be one line of 1 to 64 characters")

    def _check_meter_rules(self) -> None:
        most = MAX_DECIMALS - len(self.dials)
        if self.decimals is not None and not 0 <= self.decimals <= most:
            raise self._error(f"decimals must be a whole number from 0 to {most}")
        if self.digits is not None and not max(self.decimals or 0, 1) <= self.digits <= MAX_DIGITS:
            raise self._error(f"digits must be a whole number from 1 to {MAX_DIGITS}, and at least `decimals`")
        if len(set(self.dials)) != len(self.dials) or len(self.dials) > MAX_DIALS:
            raise self._error(f"dials must be at most {MAX_DIALS} different points")
        if self.dials and self.preset not in (None, "counter"):
            raise self._error(f'dials go with preset = "counter"; got {self.preset!r}')
        for name in ("max_change_per_hour", "recover_after_s", "stale_after_s"):
            if (limit := getattr(self, name)) is not None and limit <= 0:
                raise self._error(f"{name} must be a number above 0")

    def _check_when(self) -> None:
        if self.when is None:
            return
        if not isinstance(self.when, Mapping) or not all(
            isinstance(name, str) and isinstance(text, str) and _LABEL.fullmatch(text.strip())
            for name, text in self.when.items()
        ):
            raise self._error('when must name regions and their texts in quotes, as in when = { code = "1.8.0" }')
        when = {normalize("NFC", name): text for name, text in self.when.items()}
        if self.name in when:
            raise self._error("when must name another region, not this one")
        object.__setattr__(self, "when", when or None)

    def _error(self, cause: str) -> SettingsError:
        return SettingsError(f"region {self.name!r}: {cause}")


def check_regions(regions: Sequence[Region]) -> None:
    """Refuse a set of regions that is too large, uses a name twice, or has a `when` that names no region."""
    if len(regions) > MAX_REGIONS:
        raise SettingsError(f"at most {MAX_REGIONS} regions are allowed; got {len(regions)}")
    names = [region.name for region in regions]
    for name in names:
        if names.count(name) > 1:
            raise SettingsError(f"two regions are named {name!r}")
    for region in regions:
        for name in region.when or ():
            if name not in names:
                raise SettingsError(f"region {region.name!r}: when names {name!r}, which is no region of its camera")
