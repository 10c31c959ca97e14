"""Finds the number in a reading, and checks it against a region's range. The reading itself stays text."""

import re
from dataclasses import dataclass
from decimal import Decimal

from edge_ocr.settings.region import Region

_TIME_OR_DATE = r"\d{1,2}(?::\d\d){1,2}|\d{1,4}(?P<mark>[-/])\d\d?(?P=mark)\d{1,4}|\d\d?\.\d\d?\.\d{2,4}"
# Digits that are no quantity: a time, a date, or the digit that ends a name such as m3, CO2 or L1.
_OTHER_DIGITS = re.compile(rf"(?<![\d.,])(?:{_TIME_OR_DATE})(?![.,]?\d)|(?<=[^\W\d])\d(?![.,]?\d)")
# A dash or a point that follows a word is punctuation, as in "A-12", "Total - 12" and "Rs.750".
_START = r"(?P<minus>(?<!\w)[-−]|(?<!\w)(?<!\w )[-−] )?(?P<point>(?<![\w.,])[.,])?"
_MARKED_DIGITS = r"(?:(?:[.,'’]| [.,]|\. )\d+)*"
# In running text a space ends a number, unless it sets off thousands or stands between all the digits of a display.
_IN_TEXT = re.compile(rf"{_START}(?P<digits>(?:\d(?: \d)+(?!\d)|\d{{1,3}}(?: \d{{3}})+(?!\d)|\d+){_MARKED_DIGITS})")
# A meter's region holds one number, however its digits are spaced.
_ON_METER = re.compile(rf"{_START}(?P<digits>\d(?:[ .,'’]{{0,3}}\d)*)")
_CURRENCY_BEFORE = re.compile(r"(?:[$€£¥₹₽]|\bRs\.?) ?$")


@dataclass(frozen=True, slots=True)
class Number:
    """A number as it was written: `whole` and `fraction` are its digits, with every zero."""

    negative: bool
    whole: str
    fraction: str

    @property
    def value(self) -> Decimal:
        value = Decimal(f"{self.whole or 0}.{self.fraction}")
        return value.copy_negate() if self.negative and value else value

    def __str__(self) -> str:
        return f"{self.value:f}"


def find_number(text: str, *, decimals: int | None = None, meter: bool = False) -> Number | None:
    """Find the first number in a line of text.

    Parameters
    ----------
    text : str
        The line. Times, dates and names such as "m3" count only if it holds no other number.
    decimals : int, optional
        How many digits follow the point, if the line shows none.
    meter : bool
        Whether the line is a meter's display, where spaces between digits mean nothing.

    Examples
    --------
    >>> [str(find_number(text)) for text in ("Rs.750", "450 12:30", "1 234,5")]
    ['750', '450', '1234.5']
    """
    form = _ON_METER if meter else _IN_TEXT
    text = " ".join(text.split())
    found = form.search(_OTHER_DIGITS.sub("|", text)) or form.search(text)
    if found is None:
        return None
    written = re.sub(r"[ '’]", "", (found["point"] or "") + found["digits"])
    *groups, last = re.split(r"[.,]", written)
    marks = re.findall(r"[.,]", written)
    is_price = marks == [","] and _CURRENCY_BEFORE.search(found.string, 0, found.start())
    # The last mark is the decimal point, unless it sets off thousands, as in 1,234,567 or $1,250.
    if marks and marks.count(marks[-1]) == 1 and not (len(last) == 3 and (decimals == 0 or is_price)):
        return Number(bool(found["minus"]), "".join(groups), last)
    digits = ("".join(groups) + last).zfill(decimals or 0)
    point = len(digits) - (decimals or 0)
    return Number(bool(found["minus"]), digits[:point], digits[point:])


def number_in(text: str, region: Region) -> Number | None:
    """Find the number in a reading of `region`, with the region's decimals."""
    return find_number(text, decimals=region.decimals, meter=region.is_meter)


def rule_fault(text: str, region: Region) -> str:
    """Say why `text` breaks those of the region's rules that need no earlier reading. Empty if it breaks none."""
    if not region.is_meter:
        return range_fault(text, region.min, region.max)
    number = number_in(text, region)
    if number is not None and region.decimals not in (None, len(number.fraction)):
        return f"{number} has {len(number.fraction)} after the point, where {region.decimals} digits are expected"
    return _outside(text, number, region.min, region.max)


def range_fault(text: str, low: float | None, high: float | None) -> str:
    """Say why the first number in `text` is not within the limits. Empty if it is, or if there are none."""
    return "" if low is None and high is None else _outside(text, find_number(text), low, high)


def _outside(text: str, number: Number | None, low: float | None, high: float | None) -> str:
    if number is None:
        return f"{text!r} holds no number"
    if low is not None and float(number.value) < low:
        return f"{number} is below the minimum of {low:.15g}"
    if high is not None and float(number.value) > high:
        return f"{number} is above the maximum of {high:.15g}"
    return ""
