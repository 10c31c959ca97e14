"""Tell text from fur, fences and foliage, which any reader will turn into a few letters."""

import math
import re

from edge_ocr.common.scores import Reading
from edge_ocr.lines.ridge import Ridge

# A lattice or a weave can look like a fine line of text, but then each of its characters is a toss-up.
_MIN_CHARACTER_ODDS = 0.55
# A number's sign is as telling as a digit.
_NEGATIVE = re.compile(r"-\d")


def is_text(reading: Reading, ridge: Ridge, asked_for: bool = False) -> bool:
    """Tell whether a reading is text. The shorter it is, the surer both the finder and the reader must be.

    With `asked_for`, the user named the characters, so signs alone count as text.
    """
    text = reading.text
    letters = len(text) if asked_for else sum(map(str.isalnum, text)) + bool(_NEGATIVE.match(text))
    if not letters:
        return False
    if sum(math.log(max(span.confidence, 1e-9)) for span in reading.spans) < len(text) * math.log(_MIN_CHARACTER_ODDS):
        return False
    return ridge.score + 0.4 * reading.confidence > 0.8 + 0.25 / letters
