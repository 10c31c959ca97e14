"""What a format is given, and the layout that several formats share."""

import html
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from edge_ocr.common.results import Line, Page, Polygon, Word

Box = tuple[int, int, int, int]  # left, top, right, bottom
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class EncodedImage:
    """`encoding` is jpeg, png, or bits: deflated rows of one bit a pixel. `dpi` is that of the page's own pixels."""

    data: bytes
    encoding: str
    width: int
    height: int
    channels: int
    dpi: float | None = None


@dataclass(frozen=True, slots=True)
class Sheet:
    """A page that was read: `number` counts from 1 within the file `name`."""

    page: Page
    name: str = ""
    number: int = 1
    image: EncodedImage | None = None


def printable(text: str) -> str:
    """Without what would break a row or XML: control characters, and the stray bytes of a file's name."""
    return _UNPRINTABLE.sub("\ufffd", text)


def escaped(text: str) -> str:
    return html.escape(printable(text))


def words_of(line: Line) -> tuple[Word, ...]:
    """The line's words, or the line as one word if it was not divided."""
    polygon, half = line.polygon, len(line.polygon) // 2
    return line.words or (
        Word(line.text, line.confidence, (polygon[0], polygon[half - 1], polygon[half], polygon[-1])),
    )


def box_of(parts: Iterable[Line | Word], page: Page) -> Box:
    """The upright box round all of `parts`, and round the words of those that are lines, within the page."""
    points = [point for part in parts for each in (part, *getattr(part, "words", ())) for point in each.polygon]
    xs, ys = zip(*points, strict=True)
    left, top = min(max(0, math.floor(min(xs))), page.width - 1), min(max(0, math.floor(min(ys))), page.height - 1)
    right, bottom = min(page.width, math.ceil(max(xs))), min(page.height, math.ceil(max(ys)))
    return left, top, max(right, left + 1), max(bottom, top + 1)


def baseline_of(polygon: Polygon) -> tuple[complex, complex]:
    """The start and end of the line that the letters stand on, as x + iy."""
    half = len(polygon) // 2
    ends = ((polygon[0], polygon[-1]), (polygon[half - 1], polygon[half]))
    start, end = (0.2 * complex(*top) + 0.8 * complex(*bottom) for top, bottom in ends)
    return start, end


def height_of(polygon: Polygon) -> float:
    """From the top of the capitals to the foot of the descenders, which is about the size of the font."""
    return max(math.dist(polygon[0], polygon[-1]), 1.0)


def _continues(above: Line, line: Line) -> bool:
    start, end = baseline_of(above.polygon)
    along = (end - start) / abs(end - start) if end != start else 1
    first, last = ((point - start) / along for point in baseline_of(line.polygon))
    size, other = height_of(above.polygon), height_of(line.polygon)
    overlaps = first.real < abs(end - start) and last.real > 0
    return overlaps and 0.5 * size < first.imag < 1.7 * size and 0.75 < other / size < 1.33


def paragraphs(page: Page) -> list[list[Line]]:
    """Runs of lines of one size, each close under the one before."""
    groups: list[list[Line]] = []
    for line in page.lines:
        if groups and _continues(groups[-1][-1], line):
            groups[-1].append(line)
        else:
            groups.append([line])
    return groups
