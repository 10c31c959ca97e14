"""What a reading returns. Polygons are (x, y) pixels of the upright picture that the user gave."""

from dataclasses import dataclass, field

Point = tuple[float, float]
Polygon = tuple[Point, ...]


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


@dataclass(frozen=True, slots=True)
class Page:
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
