"""What a reading returns. Polygons are (x, y) pixels of the upright picture that the user gave."""

from dataclasses import dataclass

Point = tuple[float, float]
Polygon = tuple[Point, ...]


@dataclass(frozen=True, slots=True)
class Word:
    """One word. Its polygon is top left, top right, bottom right, bottom left, as the word is read."""

    text: str
    confidence: float
    polygon: Polygon

    def __reduce__(self) -> tuple[type, tuple[str, float, Polygon]]:
        # Pages travel between processes, and a dataclass's own pickling would cost a twentieth of reading them.
        return type(self), (self.text, self.confidence, self.polygon)


@dataclass(frozen=True, slots=True)
class Line:
    """One line of text.

    The polygon runs along the top edge in reading direction and back along the bottom edge: four points for a
    straight line, more for a curved one.
    """

    text: str
    confidence: float
    polygon: Polygon
    words: tuple[Word, ...] = ()


@dataclass(frozen=True, slots=True)
class Page:
    """The lines of one picture in reading order, and the picture's size in pixels."""

    lines: tuple[Line, ...] = ()
    width: int = 0
    height: int = 0

    @property
    def text(self) -> str:
        """The lines joined by newlines; empty when there is no text."""
        return "\n".join(line.text for line in self.lines)
