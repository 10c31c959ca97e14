"""Numbers, amounts, counters, times and dates. They are short, so each likely reading is listed and parsed."""

import calendar
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal

from edge_ocr.common.numbers import counters, numbers, with_digits
from edge_ocr.lexicon.constrain import MIN_ODDS
from edge_ocr.lexicon.correct import Corrector
from edge_ocr.lexicon.lattice import likeliest
from edge_ocr.lexicon.path import BestPaths
from edge_ocr.lexicon.pattern import Pattern
from edge_ocr.lexicon.presets.preset import PASSED, UNCHECKED, Found, Verdict, choose
from edge_ocr.lexicon.scripts import LETTER, LETTERS
from edge_ocr.lexicon.spans import placed

_READINGS, _REACH, _ATTEMPTS = 24, 5e-4, 6
# A letter that touches the digits, such as a unit, is this likely against its being one more digit.
_TOUCHING_ODDS = 0.1
# What the readings that hold no such text weigh against those that do.
_OTHER_TEXT_WEIGHT = 0.05
# A line of up to this many words whose best path holds nothing is searched as a whole.
_SHORT_LINE_WORDS = 5
_TOUCHING = re.compile(rf"\d{LETTER}|{LETTER}\d")


@dataclass(frozen=True)
class Quantity:
    """A kind of short text.

    `form` finds it in a reading, in which "\\n" marks the ends of the line. `write` gives a match as it is reported.
    """

    what: str
    form: Callable[[str], Iterator[re.Match[str]]]
    write: Callable[[re.Match[str]], str]
    check: Callable[[str], Verdict] | None = None
    check_page = None

    def locate(self, text: str) -> list[tuple[int, int]]:
        """Give the (start, end) of each match in a freely read text."""
        return [(match.start() - 1, match.end() - 1) for match in self.form(with_digits(f"\n{text}\n"))]

    def find(self, paths: BestPaths, line: int, corrector: Corrector, pattern: Pattern | None) -> list[Found]:
        """Read each group of words that may hold such text."""
        first, stop = paths.line_words[line : line + 2]
        found = [one for group in self._groups(paths, line) for one in self._read(paths, line, *group, pattern)]
        if not found and 0 < stop - first <= _SHORT_LINE_WORDS:
            found = self._read(paths, line, first, stop, pattern)
        return found

    def _groups(self, paths: BestPaths, line: int) -> Iterator[tuple[int, int]]:
        """Yield ranges of words: those that one match of the best path joins, and each other word that has a digit."""
        start, end = paths.characters(line)
        joined: set[int] = set()
        for match in self.form(with_digits(f"\n{paths.text[start:end]}\n")):
            first, last = (bisect_right(paths.starts, start - 1 + at) - 1 for at in (match.start(), match.end() - 1))
            joined.update(range(first + 1, last + 1))
        heads = [word for word in range(*paths.line_words[line : line + 2]) if word not in joined]
        for head, after in zip(heads, [*heads[1:], paths.line_words[line + 1]], strict=False):
            if any(char.isdecimal() for word in paths.words[head:after] for char in word):
                yield head, after

    def _read(self, paths: BestPaths, line: int, first: int, end: int, pattern: Pattern | None) -> list[Found]:
        before, after = "\n" * (first == paths.line_words[line]), "\n" * (end == paths.line_words[line + 1])
        readings = likeliest(paths.lattice(paths.lows[first], paths.highs[end - 1]), _READINGS, _REACH)
        odds: dict[tuple[str, ...], float] = defaultdict(float)
        matched = 0.0
        for reading, chance in readings.items():
            text = with_digits(before + reading + after)
            values = tuple(v for v in map(self.write, self.form(text)) if not pattern or pattern.matches(v))
            if values:
                matched += chance
                odds[values] += chance * (_TOUCHING_ODDS if _TOUCHING.search(text) else 1)
        if not matched > MIN_ODDS * max(readings.values()):
            return []
        values, share, verdict = choose(odds, self._check_all, _ATTEMPTS)
        seen = sum(readings.values())
        share *= matched / (matched + _OTHER_TEXT_WEIGHT * (seen - matched) + matched * max(1 / seen - 1, 0))
        trust = min(paths.trusts[first:end]) * paths.space_chances[first] * paths.space_chances[end]
        words = [(word, share) for value in values for word in value.split()]
        return [Found(span, verdict) for span in placed(words, trust, paths, line, first, end)]

    def _check_all(self, values: tuple[str, ...]) -> Verdict:
        verdicts = list(map(self.check, values)) if self.check else [UNCHECKED]
        return next((verdict for verdict in verdicts if verdict.valid is False), verdicts[0])


def _write_number(match: re.Match[str]) -> str:
    return {None: "", "+": "+"}.get(match["sign"], "-") + re.sub("[ '’]", "", match["digits"])


NUMBER = Quantity("a number", numbers, _write_number)
COUNTER = Quantity("a counter's digits", counters, lambda match: re.sub(r"[^\d.,]", "", match[0]))

_CURRENCY_CODES = "AUD BRL CAD CHF CNY CZK DKK EUR GBP HKD HUF INR JPY MXN NOK NZD PLN RUB SEK SGD TRY UAH USD ZAR"
_CURRENCY = rf"[$€£¥₹₽]|(?<!{LETTER})(?:{_CURRENCY_CODES.replace(' ', '|')}|kr|zł|Kč)(?!{LETTER})"
_AMOUNT = re.compile(
    rf"(?:(?<!\w)(?P<sign>[-−–]))?(?:(?P<before>(?:{_CURRENCY}) ?)(?P<inner_sign>[-−–])?)?(?<!\d)(?<!\d[.,:/-])"
    r"(?P<digits>(?:\d{1,3}(?P<mark>[.,'’ ])\d{3}(?:(?P=mark)\d{3})*|\d{1,2}(?:,\d\d)+,\d{3}|\d+)"
    r"(?: ?(?!(?P=mark))[.,] ?\d\d)?)"
    rf"(?![.,:/-]?\d| ?%)(?(before)|(?P<after> ?(?:{_CURRENCY})(?! ?\d))?)"
)


def _write_amount(match: re.Match[str]) -> str:
    sign = "-" * bool(match["sign"] or match["inner_sign"])
    return sign + (match["before"] or "") + re.sub("[ '’]", "", match["digits"]) + (match["after"] or "")


def amount_of(money: str) -> Decimal:
    """Give the number that a text of the preset `money` stands for.

    Examples
    --------
    >>> [str(amount_of(text)) for text in ("$1,250", "1.250,50 €", "-4.20")]
    ['1250', '1250.50', '-4.20']
    """
    cents = 2 * bool(re.search(r"[.,]\d\d(?!\d)\D*$", money))
    return Decimal(("-" if money.startswith("-") else "") + re.sub(r"\D", "", money)).scaleb(-cents)


MONEY = Quantity("an amount", _AMOUNT.finditer, _write_amount)

# A colon that blinks may be missing, but then the time must be all that is on the line.
_CLOCK = (
    r"(?:(?<!\d)(?<!\d[.,:])(?P<first>\d{1,2}) ?[:.] ?|(?<=\n)(?P<alone>\d{1,2}) ?(?=\d\d(?: ?[AaPp][Mm])?\n))"
    r"(?P<second>\d\d)(?: ?: ?(?P<third>\d\d))?(?![.:]?\d)(?: ?(?P<half>[AaPp])\.?[Mm]\b)?"
    # In its last minute a game clock shows seconds and tenths.
    r"|(?<=\n)(?P<tenths>\d{1,2}\.\d)(?=\n)"
)


def _write_clock(match: re.Match[str]) -> str:
    time = ":".join(filter(None, match.group("first", "alone", "second", "third", "tenths")))
    return f"{time} {match['half'].upper()}M" if match["half"] else time


def check_clock(time: str) -> Verdict:
    """Verify a time of day, the minutes and seconds of a timer, which may run to 99:59, or its seconds and tenths."""
    first, *rest = map(int, re.findall(r"\d+", time))
    exists = first <= 60 if "." in time else max(rest) < 60 and (time[-1] != "M" or 1 <= first <= 12)
    return PASSED if exists else Verdict(False, "there is no such time")


CLOCK = Quantity("a time", re.compile(_CLOCK).finditer, _write_clock, check_clock)

# Each month in English, German, French, Spanish, Italian, Portuguese and Dutch. Its first three or four letters do too.
_MONTH_NAMES = """january januar janvier enero gennaio janeiro januari
february februar février febrero febbraio fevereiro februari
march märz mrz mars marzo março maart mrt
april avril abril aprile
may mai mayo maggio maio mei
june juni juin junio giugno junho
july juli juillet julio luglio julho
august août agosto augustus
september septembre septiembre settembre setembro
october oktober octobre octubre ottobre outubro
november novembre noviembre novembro
december dezember décembre diciembre dicembre dezembro"""
_MONTHS = {
    name[:length]: str(month)
    for month, names in enumerate(_MONTH_NAMES.splitlines(), 1)
    for name in names.split()
    for length in (3, 4, None)
}
_MONTH = rf"(?<!{LETTER})(?:{'|'.join(_MONTHS)})(?!{LETTER})\.?"
_YEAR, _DAY = r"(?:(?:19|2[01])\d\d|\d\d)", r"\d{1,2}"
_DATE = "|".join(
    [
        rf"\d{{4}}[./-] ?{_DAY}[./-] ?{_DAY}|{_DAY}(?P<mark>[./-]) ?{_DAY}(?P=mark) ?(?:\d{{4}}|\d\d)",
        rf"(?:\d{{4}}|{_DAY})(?:st|nd|rd|th)?[ ./-]{{0,2}}{_MONTH}(?:[ ,/-]{{0,2}}{_YEAR})?",
        rf"{_MONTH}[ /-]?(?:{_DAY}(?:st|nd|rd|th)?[ ,/-]{{1,2}}{_YEAR}|(?:\d\d)?(?:19|2[01])\d\d|{_DAY})",
        r"(?:19|20)\d\d[./-]\d\d|\d\d[./-](?:19|20)\d\d|\d\d/\d\d",
        r"(?:19|20)\d\d(?P<a> ?)[01]\d(?P=a)[0-3]\d|[0-3]\d(?P<b> ?)[0-3]\d(?P=b)(?:19|20)\d\d",
        r"(?<=\n)\d\d(?P<c> ?)\d\d(?P=c)\d\d(?=\n)",
    ]
)
_LEAP_YEAR = 2000


def _exists(year: str, month: str, day: str) -> bool:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2 or not 1 <= int(month) <= 12:
        return False
    return 1 <= int(day) <= calendar.monthrange(int(year) % 400 + _LEAP_YEAR, int(month))[1]


def _date_parts(date: str) -> list[tuple[str, str, str]]:
    """List each (year, month, day) that a date may mean, since its order is unknown."""
    parts = re.findall(r"\d+", date)
    if named := [_MONTHS[word] for word in LETTERS.findall(date.lower()) if word in _MONTHS]:
        numbers = [parts[0][:2], parts[0][2:]] if len(parts[0]) > 4 else parts
        if len(numbers) == 1:  # the year or the day is left out
            return [("00", named[0], numbers[0]), (numbers[0], named[0], "1")]
        return [(numbers[1], named[0], numbers[0]), (numbers[0], named[0], numbers[1])]
    if len(parts) == 2:
        return [(parts[0], parts[1], "1"), (parts[1], parts[0], "1")]
    if len(parts) == 3:
        return [(parts[0], parts[1], parts[2]), (parts[2], parts[1], parts[0]), (parts[2], parts[0], parts[1])]
    run = "".join(parts)
    return [(run[:-4], run[-4:-2], run[-2:]), (run[4:], run[2:4], run[:2]), (run[4:], run[:2], run[2:4])]


def date_meanings(date: str) -> frozenset[tuple[int, int, int]]:
    """Give each (year of its century, month, day) that a valid date may mean."""
    return frozenset((int(y) % 100, int(m), int(d)) for y, m, d in _date_parts(date) if _exists(y, m, d))


def check_date(date: str) -> Verdict:
    """Verify that a date is in the calendar, as year-month-day, day-month-year or month-day-year."""
    return PASSED if any(_exists(*parts) for parts in _date_parts(date)) else Verdict(False, "there is no such date")


DATE = Quantity(
    "a date",
    re.compile(rf"(?<!\d)(?<!\d[./])(?:{_DATE})(?![./:]?\d)", re.IGNORECASE).finditer,
    lambda match: re.sub(r"(?<=\d[./-]) (?=\d)", "", match[0]),
    check_date,
)
