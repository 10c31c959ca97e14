"""Text that is safe to print: what a camera read, or a file's name, may hold codes that drive a terminal."""

import json
import re
from typing import Any

_UNESCAPED_CONTROLS = re.compile("[\x7f-\x9f]")  # JSON escapes only those below the space


def printable(text: str) -> str:
    """Replace what could drive a terminal by spaces."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def json_line(value: Any) -> str:
    """Give one line of JSON in which letters stay as they are and every control character is escaped."""
    return _UNESCAPED_CONTROLS.sub(lambda match: f"\\u{ord(match[0]):04x}", json.dumps(value, ensure_ascii=False))
