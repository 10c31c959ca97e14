"""What the reader gives for each ridge."""

from dataclasses import dataclass

from edge_ocr.common.results import Line
from edge_ocr.common.ridge import Ridge


@dataclass(frozen=True, slots=True)
class LineReading:
    """What was read along one ridge, which is turned round if the line was upside down.

    A `refusal` says which constraint the text broke. `line` is None if there was no text, or none of the form that was
    asked for. A code of the right form that fails its check has both a line and a refusal.
    """

    ridge: Ridge
    line: Line | None
    refusal: str = ""
