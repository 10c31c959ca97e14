"""The grammar of numbers that every stage shares: where a text has a number, and what its value is.

Digits inside a time, a date or a code do not count. So there is no number in "12:30", "24.12.2026", "12K45", "m3", or
the fault codes "F28" and "E-04".
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

_LETTER = r"[^\W\d_²³¹¼-¾\u2070-\u2089\u2150-\u215e]"  # \w also matches superscripts and fractions
_CURRENCY = "[$€£¥₹₽]"
_SIGNS = "[-+−–—]"

# A display's fault code, such as F28, F.75 or Err 3.
_CODE = r"(?<![\w°/])(?:(?:[EF]|Err?)[-. ]?|[A-Z]\.?)\d{1,3}(?![.,]?\d)"
_TIME_OR_DATE = r"\d{1,2}(?::\d\d){1,2}|\d{1,4}(?P<mark>[-/])\d\d?(?P=mark)\d{1,4}|\d\d?\.\d\d?\.\d{2,4}"
# What the search for a number skips: fault codes, times, dates, and the digit that ends a name such as m3 or CO2.
_OTHER = rf"{_CODE}|(?:(?<![\d.,])(?:{_TIME_OR_DATE})|(?<={_LETTER})\d)(?![.,]?\d)"
_STARTS = rf"(?<!\d)(?<!\d[.,:-])(?<!\d{_LETTER})(?!(?<={_LETTER})\d(?![.,]?\d))"
_ENDS = rf"(?![.,:-]?\d)(?!(?!m[23]){_LETTER}\d)"
# A dash or a point that follows a word is punctuation, as in "A-12", "Total - 12" and "Rs.750".
_SIGN = rf"(?:(?<!\w)(?P<sign>{_SIGNS})(?:(?<!\w .) )?{_CURRENCY}?)?"
_BARE_FRACTION = r"(?<![\w.,])[.,]\d+"
# In running text a space is inside a number only between thousands, between three or more digits, or beside the point.
_WHOLE = r"\d{1,3}(?:[ '’]\d{3})+(?!\d)|\d(?: \d){2,}(?!\d)|\d{1,3}(?:,\d{3})+(?=\.\d)|\d{1,3}(?:\.\d{3})+(?=,\d)|\d+"
_FRACTION = r"(?:,\d{3}){2,}|(?:\.\d{3}){2,}|(?: ?\. ?|,)\d+"
# On a counter, the gap between two wheels is often read as a space or as some upright stroke.
_WHEELS = r"\d(?:[ |:;!/()\[\]']{0,3}\d)*"

_IN_TEXT = re.compile(
    rf"(?P<other>{_OTHER})|{_SIGN}{_STARTS}(?P<digits>(?:{_WHOLE})(?:{_FRACTION})?|{_BARE_FRACTION}){_ENDS}"
)
_ON_COUNTER = re.compile(rf"(?P<other>{_CODE})|{_STARTS}(?P<digits>{_WHEELS}(?: ?[.,] ?{_WHEELS})?){_ENDS}")
# For a text that must hold a number, such as a meter's display: its digits are one number however they are spaced.
_ANY_DIGITS = re.compile(rf"{_SIGN}(?P<digits>(?:\d|{_BARE_FRACTION})(?:[ .,'’]{{0,3}}\d)*)")
_FIGURE = re.compile(rf"[^\w\s]{{0,2}} ?\d(?:[ .,:/-]?\d)*(?P<unit>\D{{0,5}}(?:(?<={_LETTER})\d)?)")
_CURRENCY_BEFORE = re.compile(rf"(?:{_CURRENCY}|\bRs\.?) ?$")
# O and I among digits, unless they start or end a word; and a line that holds nothing but O.
_AMONG_DIGITS = re.compile(
    rf"(?<=\d)[OoIl]+(?=[.,:]?\d)|(?<!{_LETTER})[OI]*(?:\d[\dO.,:]*|O[.,:][\dO]+)(?!{_LETTER})|\nO+\n"
)
_BESIDE_DIGITS = re.compile(r"[OoIl]*\d[\dOoIl.,:/]*")
_AS_DIGITS = str.maketrans("OoIl", "0011")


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


def _matches(form: re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    return (match for match in form.finditer(text) if not match["other"])


def numbers(text: str) -> Iterator[re.Match[str]]:
    """Find the numbers in running text. Each match has the groups `sign`, which may be None, and `digits`."""
    return _matches(_IN_TEXT, text)


def counters(text: str) -> Iterator[re.Match[str]]:
    """Find the rows of a counter's wheels in a text. Each match has the group `digits`, with the gaps as read."""
    return _matches(_ON_COUNTER, text)


def is_figure(text: str, *, unit: bool = True) -> bool:
    """Return whether a text is a number, a time or a date, which no word list can check. It may end in a `unit`.

    Examples
    --------
    >>> [is_figure(text) for text in ("-12.5 kg", "$4", "12:30", "418.6 m3", "F28", "3 green apples")]
    [True, True, True, True, False, False]
    """
    return (match := _FIGURE.fullmatch(text)) is not None and (unit or not re.search(r"\w", match["unit"]))


def with_digits(text: str, *, eager: bool = False) -> str:
    """Replace O and o by 0, and I and l by 1, between digits. With `eager`, also replace those next to a digit."""
    return (_BESIDE_DIGITS if eager else _AMONG_DIGITS).sub(lambda run: run[0].translate(_AS_DIGITS), text)


def find_number(text: str, *, decimals: int | None = None, meter: bool = False) -> Number | None:
    """Find the first number in a line of text.

    Parameters
    ----------
    text : str
        The line. Times, dates and names such as "m3" count only if it holds no other number, and fault codes never.
    decimals : int, optional
        How many digits follow the point, if the line shows none.
    meter : bool
        Whether the line is a meter's display, where spaces between digits mean nothing.

    Examples
    --------
    >>> [str(find_number(text)) for text in ("Rs.750", "450 12:30", "1 234,5", "F28")]
    ['750', '450', '1234.5', 'None']
    """
    text = " ".join(text.split())
    found = None if meter else next(numbers(text), None)
    found = found or _ANY_DIGITS.search(re.sub(_OTHER, "|", text)) or _ANY_DIGITS.search(re.sub(_CODE, "|", text))
    if found is None:
        return None
    negative, written = found["sign"] not in (None, "+"), re.sub(r"[ '’]", "", found["digits"])
    *groups, last = re.split(r"[.,]", written)
    marks = re.findall(r"[.,]", written)
    is_price = marks == [","] and _CURRENCY_BEFORE.search(found.string, 0, found.start("digits"))
    # The last mark is the decimal point, unless it sets off thousands, as in 1,234,567 or $1,250.
    if marks and marks.count(marks[-1]) == 1 and not (len(last) == 3 and (decimals == 0 or is_price)):
        return Number(negative, "".join(groups), last)
    digits = ("".join(groups) + last).zfill(decimals or 0)
    point = len(digits) - (decimals or 0)
    return Number(negative, digits[:point], digits[point:])
