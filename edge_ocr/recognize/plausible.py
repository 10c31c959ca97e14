"""Tell text from fur, fences and foliage, which any reader will turn into a few letters."""

from edge_ocr.lines.ridge import Ridge
from edge_ocr.scores import Reading


def is_text(reading: Reading, ridge: Ridge, asked_for: bool = False) -> bool:
    """The shorter a reading, the surer both the finder and the reader must be of it.

    With `asked_for`, the user named the characters, so signs alone count as text.
    """
    text = reading.text
    letters = len(text) if asked_for else sum(map(str.isalnum, text))
    if not letters:
        return False
    sureness = sum(span.confidence * len(span.text) for span in reading.spans) / len(text.replace(" ", ""))
    return ridge.score + 0.4 * sureness > 0.8 + 0.25 / letters
