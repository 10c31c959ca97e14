"""What a reading returns. Polygons are (x, y) pixels of the upright picture that the user gave."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

Point = tuple[float, float]
Polygon = tuple[Point, ...]
Box = tuple[int, int, int, int]  # x, y, width, height


def bounding_box(polygon: Polygon) -> Box:
    """Return the upright box of whole pixels round a polygon, cut off at the picture's top and left edges."""
    xs, ys = zip(*polygon, strict=True)
    x, y = max(0, math.floor(min(xs))), max(0, math.floor(min(ys)))
    return x, y, max(0, math.ceil(max(xs)) - x), max(0, math.ceil(max(ys)) - y)


@dataclass(frozen=True, slots=True)
class Word:
    """One word of a line.

    Attributes
    ----------
    text : str
    confidence : float
        The estimated probability, from 0 to 1, that the whole word is right.
    polygon : tuple of four (x, y)
        Top left, top right, bottom right and bottom left as the word is read, in pixels.
    """

    text: str
    confidence: float
    polygon: Polygon

    @property
    def box(self) -> Box:
        """The upright bounding box, as (x, y, width, height) in whole pixels."""
        return bounding_box(self.polygon)

    def __reduce__(self) -> tuple[type, tuple[str, float, Polygon]]:
        # Pages travel between processes, and a dataclass's own pickling would cost a twentieth of reading them.
        return type(self), (self.text, self.confidence, self.polygon)


@dataclass(frozen=True, slots=True)
class Line:
    """One line of text, or one barcode.

    Attributes
    ----------
    text : str
    confidence : float
        The mean of the words' confidences, weighted by their lengths.
    polygon : tuple of (x, y)
        Pixels along the top edge in reading direction and back along the bottom edge: four points for a straight line,
        more for a curved one.
    words : tuple of Word
    symbology : str or None
        The kind of barcode, such as "QRCode" or "EAN13". None for printed text.
    valid : bool or None
        Whether the text passed its preset's check. None if there was nothing to check.
    reason : str
        What failed, if `valid` is False. The text is then as it was read.
    """

    text: str
    confidence: float
    polygon: Polygon
    words: tuple[Word, ...] = ()
    symbology: str | None = None
    valid: bool | None = None
    reason: str = ""

    @property
    def box(self) -> Box:
        """The upright bounding box, as (x, y, width, height) in whole pixels."""
        return bounding_box(self.polygon)


class InkMask(NamedTuple):
    """Where a picture is darker than its surroundings, at a reduced size, packed eight pixels to a byte."""

    bits: bytes
    width: int
    height: int


class _PageExtras:
    """What a page holds beside its fields. Comparison, `repr` and `dataclasses.asdict` do not see these slots."""

    __slots__ = ("_ink", "_layout")


@dataclass(frozen=True, slots=True)
class Page(_PageExtras):
    """The text of one picture.

    Attributes
    ----------
    lines : tuple of Line
        In reading order.
    width, height : int
        The size of the upright picture, in pixels.
    mrz : dict or None
        With the preset "mrz", the fields of the machine-readable zone, if all of its lines were found.
    """

    lines: tuple[Line, ...] = ()
    width: int = 0
    height: int = 0
    mrz: dict[str, str | bool] | None = field(default=None, hash=False)

    @property
    def text(self) -> str:
        """The lines joined by newlines; empty when there is no text."""
        return "\n".join(line.text for line in self.lines)

    @property
    def ink(self) -> InkMask | None:
        """The mask in which layout analysis looks for rules and bullets. `dataclasses.replace` drops it."""
        return getattr(self, "_ink", None)

    def with_ink(self, ink: InkMask | None) -> Self:
        """Return an equal page that has this mask, or none."""
        page = replace(self)
        object.__setattr__(page, "_ink", ink)
        return page

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled_page, (self.ink, *(getattr(self, each.name) for each in fields(self)))


def _unpickled_page(ink: InkMask | None, *values: Any) -> Page:
    return Page(*values).with_ink(ink)
