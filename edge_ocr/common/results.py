"""What a reading returns. Polygons are (x, y) pixels of the upright picture that the user gave."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

if TYPE_CHECKING:
    import numpy as np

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

    @property
    def words_or_whole(self) -> tuple[Word, ...]:
        """The words, or the whole line as one word if it has none, as with a barcode."""
        polygon, half = self.polygon, len(self.polygon) // 2
        return self.words or (
            Word(self.text, self.confidence, (polygon[0], *polygon[half - 1 : half + 1], polygon[-1])),
        )

    def part(self, words: tuple[Word, ...]) -> "Line":
        """Return a run of this line's words as a line of their own, or this line if they are all of it."""
        if words == self.words_or_whole:
            return self
        first, last = words[0].polygon, words[-1].polygon
        confidence = sum(word.confidence * len(word.text) for word in words) / sum(len(word.text) for word in words)
        text, polygon = " ".join(word.text for word in words), (first[0], last[1], last[2], first[3])
        return replace(self, text=text, confidence=confidence, polygon=polygon, words=words)


@dataclass(frozen=True, slots=True)
class FieldValue:
    """The value that was found for a `Field`.

    Attributes
    ----------
    text : str
        The value without its label, as the field's preset writes it.
    confidence : float
        The estimated probability, from 0 to 1, that it was read right.
    polygon : tuple of (x, y)
        Its outline, in the order of a line's.
    """

    text: str
    confidence: float
    polygon: Polygon

    @property
    def box(self) -> Box:
        """The upright bounding box, as (x, y, width, height) in whole pixels."""
        return bounding_box(self.polygon)

    def to_dict(self) -> dict[str, Any]:
        """Give the value as JSON has it."""
        polygon = [list(point) for point in self.polygon]
        return {"text": self.text, "confidence": round(self.confidence, 3), "polygon": polygon}


def _box_of_lines(lines: Iterable[Line]) -> Box:
    return bounding_box(tuple(point for line in lines for point in line.polygon))


@dataclass(frozen=True, slots=True)
class Paragraph:
    """A paragraph, a heading or a list item.

    Attributes
    ----------
    text : str
        Wrapped lines are joined by spaces, and hyphenated words are mended. A line break that was meant, as in an
        address, is a newline.
    lines : tuple of Line
        The lines as they were read.
    kind : {"text", "heading", "item", "line numbers"}
        "line numbers" are those in the margin of a transcript.
    level : int
        A heading's rank, from 1 for the largest, or an item's depth, from 1. Otherwise 0.
    marker : str
        An item's "•", or its number as printed, such as "2)". It is not in `text`.
    """

    text: str
    lines: tuple[Line, ...]
    kind: Literal["text", "heading", "item", "line numbers"] = "text"
    level: int = 0
    marker: str = ""

    @property
    def box(self) -> Box:
        """The upright bounding box, as (x, y, width, height) in whole pixels."""
        return _box_of_lines(self.lines)


@dataclass(frozen=True, slots=True)
class Cell:
    """A cell of a table that has text.

    Attributes
    ----------
    text : str
        Its lines, joined as a paragraph's are.
    row, column : int
        Its top left place, from 0.
    row_span, column_span : int
        How many rows and columns it takes.
    lines : tuple of Line
        The lines, or parts of lines, as they were read. They have the confidences and the polygons.
    """

    text: str
    row: int
    column: int
    row_span: int = 1
    column_span: int = 1
    lines: tuple[Line, ...] = ()


@dataclass(frozen=True, slots=True)
class Table:
    """A table.

    Attributes
    ----------
    cells : tuple of Cell
        Those that have text, row by row.
    row_count, column_count : int
    """

    cells: tuple[Cell, ...]
    row_count: int
    column_count: int

    @property
    def rows(self) -> list[list[str]]:
        """The texts, as lists of one length. An empty cell is "", and a spanning cell's text is in its first place."""
        rows = [[""] * self.column_count for _ in range(self.row_count)]
        for cell in self.cells:
            rows[cell.row][cell.column] = cell.text
        return rows

    @property
    def box(self) -> Box:
        """The upright bounding box of its text, as (x, y, width, height) in whole pixels."""
        return _box_of_lines(line for cell in self.cells for line in cell.lines)


Area = tuple[tuple[Line, ...], ...]


class Layout(NamedTuple):
    """What layout analysis finds.

    `blocks` are for reading. `areas` are for hOCR, ALTO and TSV: each is a table or an unbroken part of one column,
    and holds the lines of each of its cells or paragraphs.
    """

    blocks: tuple[Paragraph | Table, ...]
    areas: tuple[Area, ...]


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
    fields : dict of str to FieldValue
        The reader's fields, by name. One that is absent, doubtful or ambiguous is left out.
    """

    lines: tuple[Line, ...] = ()
    width: int = 0
    height: int = 0
    mrz: dict[str, str | bool] | None = field(default=None, hash=False)
    fields: dict[str, FieldValue] = field(default_factory=dict, hash=False)

    # Later stages do the work of `layout` and `draw`. The package's `__init__` plugs them in here.
    _analyse: ClassVar[Callable[["Page"], Layout]]
    _draw: ClassVar[Callable[["Page", Any], "np.ndarray"]]

    @property
    def text(self) -> str:
        """The lines joined by newlines; empty when there is no text."""
        return "\n".join(line.text for line in self.lines)

    @property
    def blocks(self) -> tuple[Paragraph | Table, ...]:
        """The paragraphs and tables, in reading order. They are found on first use."""
        return self.layout.blocks

    @property
    def paragraphs(self) -> tuple[Paragraph, ...]:
        """The paragraphs, headings and list items, in reading order. They are found on first use."""
        return tuple(block for block in self.blocks if isinstance(block, Paragraph))

    @property
    def tables(self) -> tuple[Table, ...]:
        """The tables, in reading order. They are found on first use."""
        return tuple(block for block in self.blocks if isinstance(block, Table))

    @property
    def layout(self) -> Layout:
        """The result of layout analysis, which runs once, on first use."""
        if (layout := getattr(self, "_layout", None)) is None:
            object.__setattr__(self, "_layout", layout := Page._analyse(self))
        return layout

    def draw(self, picture: Any) -> "np.ndarray":
        """Return a copy of the picture with each line outlined, and its text above it.

        Parameters
        ----------
        picture : path, bytes, open file, PIL image or uint8 array
            The picture that this page was read from, at any scale.

        Returns
        -------
        (H, W, 3) uint8 array
            BGR. Outlines are blue from a confidence of 0.9, orange from 0.6, and otherwise purple.
        """
        return Page._draw(self, picture)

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
