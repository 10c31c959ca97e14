"""The script and capitalisation of a line, which help to correct each of its words."""

import re
from enum import IntEnum
from typing import NamedTuple

from edge_ocr.lexicon.scripts import CAPITAL, SMALL, all_shapes

_SMALL_ONLY = re.compile(f"[{''.join(all_shapes('small_only'))}]")
_CAPITAL = re.compile(f"[{CAPITAL}]")
_THREE_CAPITALS = re.compile(f"[{CAPITAL}]{{3}}")
_SMALL_START, _CAPITAL_START = re.compile(f" [{SMALL}]"), re.compile(f" [{CAPITAL}]")
# A line counts as all capitals if it has more than this many for each letter whose shape can only be lower case.
_CAPITALS_PER_SMALL = 8


class Style(IntEnum):
    """How a line uses capitals."""

    OPEN = 0  # nothing is known, or a sentence may start here
    PROSE = 1
    CAPITALS = 2


class Context(NamedTuple):
    """A line's script, which is "" if its letters do not show one, and its use of capitals."""

    script: str
    style: Style

    def after(self, word: str) -> "Context":
        """Return the context of the word that follows `word`, which is "" at the start of the line."""
        if self.style == Style.PROSE and not (word[-1:].isalnum() or word.endswith(",")):
            return Context(self.script, Style.OPEN)
        return self


def style_of(line: str) -> Style:
    """Tell from its best path whether a line is in capitals, is prose, or shows neither."""
    if _THREE_CAPITALS.search(line) and len(_CAPITAL.findall(line)) > _CAPITALS_PER_SMALL * len(
        _SMALL_ONLY.findall(line)
    ):
        return Style.CAPITALS
    return Style.PROSE if len(_SMALL_START.findall(line)) > len(_CAPITAL_START.findall(line)) else Style.OPEN
