"""`Sheet`, which is the input of every format, and the helpers that several formats share."""

import html
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from edge_ocr.common.results import Line, Page, Polygon, Word

Bounds = tuple[int, int, int, int]  # left, top, right, bottom
_BASELINE_DEPTH = 0.8  # as a share of a polygon's height
# A spreadsheet drops the quotes round a cell before it looks for a formula. Signed amounts and lone signs are safe.
_FORMULA = re.compile(r'["\s]*[=+\-@]')
_HARMLESS = re.compile(r"[=+\-@]|[+-][$€£]?[\d.,]+%?")
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class EncodedImage:
    """A compressed picture.

    `encoding` is jpeg, png, bits or mask. The last two are deflated rows of one and of two bits a pixel. `dpi` is
    the resolution of the page's own pixels, which may be more than this picture has. With `ink`, this picture is only
    the page's background.
    """

    data: bytes
    encoding: str
    width: int
    height: int
    channels: int
    dpi: float | None = None
    ink: "InkLayer | None" = None

    @property
    def size_bytes(self) -> int:
        """Count the bytes of all layers."""
        return len(self.data) + (self.ink.colour.size_bytes + self.ink.mask.size_bytes if self.ink else 0)


@dataclass(frozen=True, slots=True)
class InkLayer:
    """The foreground of a layered page: its coarse `colour`, and the sharp `mask` through which that is drawn."""

    colour: EncodedImage
    mask: EncodedImage


@dataclass(frozen=True, slots=True)
class Sheet:
    """A page to export, with its text and, for the formats that need one, its picture.

    `number` counts from 1 within the file `name`. `paper` is a4 or letter, or None for the picture's own shape.
    `warning` is something that the user should know about that file.
    """

    page: Page
    name: str = ""
    number: int = 1
    image: EncodedImage | None = None
    paper: str | None = None
    warning: str = ""


def printable(text: str) -> str:
    """Replace what would break a row or XML: control characters, and the stray bytes of a file's name."""
    return _UNPRINTABLE.sub("\ufffd", text)


def escaped(text: str) -> str:
    """Make text safe for XML content and attributes."""
    return html.escape(printable(text))


def box_of(parts: Iterable[Line | Word], page: Page) -> Bounds:
    """Return the upright box round all of `parts` and their words, clipped to the page."""
    points = [point for part in parts for each in (part, *getattr(part, "words", ())) for point in each.polygon]
    xs, ys = zip(*points, strict=True)
    left, top = min(max(0, math.floor(min(xs))), page.width - 1), min(max(0, math.floor(min(ys))), page.height - 1)
    right, bottom = min(page.width, math.ceil(max(xs))), min(page.height, math.ceil(max(ys)))
    return left, top, max(right, left + 1), max(bottom, top + 1)


def baseline_of(polygon: Polygon) -> tuple[complex, complex]:
    """Return the start and end of the line that the letters stand on, as x + iy."""
    half = len(polygon) // 2
    ends = ((polygon[0], polygon[-1]), (polygon[half - 1], polygon[half]))
    start, end = (complex(*top) + _BASELINE_DEPTH * (complex(*bottom) - complex(*top)) for top, bottom in ends)
    return start, end


def height_of(polygon: Polygon) -> float:
    """Measure from the top of the capitals to the foot of the descenders, which is about the font size."""
    return max(math.dist(polygon[0], polygon[-1]), 1.0)


def spreadsheet_cell(text: str) -> str:
    """Make text safe for a cell, with an apostrophe before what a spreadsheet would take for a formula."""
    text = printable(text)
    return "'" + text if _FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text


def with_titles(sheets: Iterable[Sheet], wanted: bool) -> Iterator[tuple[Sheet, str]]:
    """Yield each sheet with its file's name if titles are `wanted` and it starts a file, and otherwise with ""."""
    last = None
    for sheet in sheets:
        starts_file = last is None or last.name != sheet.name or last.number >= sheet.number
        yield sheet, printable(sheet.name) if wanted and starts_file else ""
        last = sheet
