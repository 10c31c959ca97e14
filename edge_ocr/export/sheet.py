"""What a format is given, and the layout that several formats share."""

import html
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from edge_ocr.common.results import Line, Page, Polygon, Word

Box = tuple[int, int, int, int]  # left, top, right, bottom
_BASELINE_DEPTH = 0.8  # as a share of a polygon's height
# The next line of a paragraph, in heights of the line above: how far below it lies, and how tall it is.
_LINE_SPACING, _LINE_HEIGHT = (0.5, 1.7), (0.75, 1.33)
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
    """

    page: Page
    name: str = ""
    number: int = 1
    image: EncodedImage | None = None
    paper: str | None = None


def printable(text: str) -> str:
    """Replace what would break a row or XML: control characters, and the stray bytes of a file's name."""
    return _UNPRINTABLE.sub("\ufffd", text)


def escaped(text: str) -> str:
    """Make text safe for XML content and attributes."""
    return html.escape(printable(text))


def words_of(line: Line) -> tuple[Word, ...]:
    """Return the line's words, or the line as one word if it was not divided."""
    polygon, half = line.polygon, len(line.polygon) // 2
    return line.words or (
        Word(line.text, line.confidence, (polygon[0], polygon[half - 1], polygon[half], polygon[-1])),
    )


def box_of(parts: Iterable[Line | Word], page: Page) -> Box:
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


def _continues(above: Line, line: Line) -> bool:
    """Say whether `line` is the next line of the paragraph that `above` is in."""
    start, end = baseline_of(above.polygon)
    along = (end - start) / abs(end - start) if end != start else 1
    first, last = ((point - start) / along for point in baseline_of(line.polygon))
    size, other = height_of(above.polygon), height_of(line.polygon)
    overlaps = first.real < abs(end - start) and last.real > 0
    is_next = _LINE_SPACING[0] < first.imag / size < _LINE_SPACING[1]
    return overlaps and is_next and _LINE_HEIGHT[0] < other / size < _LINE_HEIGHT[1]


def paragraphs(page: Page) -> list[list[Line]]:
    """Group a page's lines into runs of one size, each line close under the one before."""
    groups: list[list[Line]] = []
    for line in page.lines:
        if groups and _continues(groups[-1][-1], line):
            groups[-1].append(line)
        else:
            groups.append([line])
    return groups
