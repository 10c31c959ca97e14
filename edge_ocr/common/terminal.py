"""Make text safe to print. Recognised text and file names may hold a terminal's escape codes."""

import json
import re
from typing import Any

_UNESCAPED_CONTROLS = re.compile("[\x7f-\x9f]")  # JSON escapes only those below the space


def printable(text: str) -> str:
    """Replace control characters, and all others that are not printable, by spaces."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def json_line(value: Any) -> str:
    """Return one line of JSON in which letters stay as they are and every control character is escaped."""
    return _UNESCAPED_CONTROLS.sub(lambda match: f"\\u{ord(match[0]):04x}", json.dumps(value, ensure_ascii=False))
