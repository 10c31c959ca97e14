"""What the rest of a line says about one of its words."""

import re
from enum import IntEnum
from typing import NamedTuple

from edge_ocr.lexicon.scripts import UNKNOWN, script_of

# Small letters that cannot be misread capitals.
_SMALL = re.compile("[abdefghjmnqrtб]")
_CAPITAL = re.compile("[A-ZА-Я]")
_THREE_CAPITALS = re.compile("[A-ZА-Я]{3}")
_SMALL_START, _CAPITAL_START = re.compile(" [a-zа-я]"), re.compile(" [A-ZА-Я]")


class Style(IntEnum):
    """How a line uses capitals."""

    OPEN = 0  # nothing is known, or a sentence may start here
    PROSE = 1
    CAPITALS = 2


class Context(NamedTuple):
    script: int
    style: Style

    def after(self, word: str) -> "Context":
        """The context of the word that follows `word`, which is "" at the start of the line."""
        if self.style == Style.PROSE and not (word[-1:].isalnum() or word.endswith(",")):
            return Context(self.script, Style.OPEN)
        return self


def context_of(line: str, two_scripts: bool) -> Context:
    if _THREE_CAPITALS.search(line) and len(_CAPITAL.findall(line)) > 8 * len(_SMALL.findall(line)):
        style = Style.CAPITALS
    else:
        style = Style.PROSE if len(_SMALL_START.findall(line)) > len(_CAPITAL_START.findall(line)) else Style.OPEN
    return Context(script_of(line) if two_scripts else UNKNOWN, style)
