"""Made-up numbers and codes, in the forms that displays, plates, labels and identity documents use."""

import string

from tools.training.dice import Dice

_LETTERS, _DIGITS = string.ascii_uppercase, string.digits
# O and I are rare in codes, because they look like digits.
_CODE_LETTERS = _LETTERS + 3 * _LETTERS.replace("O", "").replace("I", "")
_SEGMENT_WORDS = """Err E-1 E2 F1 F46 F.13 E04 A12 C.1 L3 U2 H1 OFF On Lo HI PUL CAL End SEt HoLd OPEn FULL P1 CH1 tArE
bAt dE UE Err Err Error run StoP donE HEAt CooL Auto dEF Hot CoLd LoAd PASS FAIL no yES UP dn OL LO""".split()
# The letters that seven segments can show and that look like no digit.
_SEGMENT_LETTERS = "AACCEEEFFFHHLLPPUdddnrrtchu"
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()
_DATE_WORDS = "EXP|EXP|EXP.|EXP:|BB|BBE|BEST BY|BEST BEFORE|USE BY|SELL BY|MFG|MFD|PROD|PKD|MHD|CAD|E|P|E:|P:".split(
    "|"
)


def _some(dice: Dice, characters: str, low: int, high: int | None = None) -> str:
    return "".join(dice.choices(characters, k=dice.randint(low, high or low)))


def counter(dice: Dice, low: int, high: int) -> str:
    """Return the digits of a counter, which often starts with zeros."""
    digits = _some(dice, _DIGITS + "01", low, high)
    zeros = dice.choice((0, 0, 0, 1, 1, 2, 2, 3, 4))
    return ("0" * zeros + digits)[: len(digits)]


def _status(dice: Dice) -> str:
    """Return a word, a fault code or the name of a setting, as seven segments show them."""
    if dice.chance(0.4):
        return dice.choice(_SEGMENT_WORDS)
    first = _some(dice, _SEGMENT_LETTERS, 1, dice.choice((1, 2)))
    rest = dice.choice((_some(dice, _DIGITS, 1, 3), _some(dice, _DIGITS, 1, 2), _some(dice, _SEGMENT_LETTERS, 1, 2)))
    if dice.chance(0.15):
        return _some(dice, _DIGITS, 1, 3) + dice.choice(("", "." + _some(dice, _DIGITS, 1))) + dice.choice("ACEFHLPUh")
    return first + dice.choice(("", "", "", ".", ".", "-")) + rest


def display(dice: Dice) -> str:
    """Return what a meter, a scale, a thermostat or a clock shows."""
    kind = dice.weighted({"decimal": 10, "whole": 5, "counter": 5, "clock": 2.5, "status": 2.2})
    if kind == "status":
        return _status(dice)
    if kind == "clock":
        parts = [f"{dice.randint(0, 23):0{dice.choice((1, 2))}}", *(f"{dice.randint(0, 59):02}" for _ in range(2))]
        return ":".join(parts[: dice.choice((2, 2, 2, 3))])
    if kind == "counter":
        return counter(dice, 4, 8) + dice.choice(
            ("", "", "." + _some(dice, _DIGITS, 1), "." + _some(dice, _DIGITS, 1, 3))
        )
    text = "-" * dice.chance(0.13) + _some(dice, _DIGITS + "001", 1, 3 if dice.chance(0.7) else 4)
    if kind == "decimal" and dice.chance(0.03):  # a multimeter leaves out the zero, or ends on its point
        return dice.choice(("." + _some(dice, _DIGITS, 2, 4), text + "."))
    if kind == "decimal" and dice.chance(0.04):  # every digit has a point of its own, and any of them may be lit
        return "".join(digit + "." * dice.chance(0.6) for digit in _some(dice, _DIGITS + "888", 2, 4))
    if kind == "decimal":
        text += dice.choice("..........,") + _some(dice, _DIGITS + "00", 1, dice.choice((1, 2, 3, 4)))
    return text + (dice.choice(("°", "°C", "°F")) if len(text) < 6 and dice.chance(0.06) else "")


def register(dice: Dice) -> str:
    """Return what a utility meter's display shows: a count, most often with a fraction."""
    whole = counter(dice, 3, 8) if dice.chance(0.93) else "0" * dice.randint(4, 7)  # a new meter shows only zeros
    return whole + ("." + _some(dice, _DIGITS + "00", dice.choice((1, 1, 1, 2, 2, 3)))) * dice.chance(0.62)


def date_mark(dice: Dice) -> str:
    """Return a line that a packing machine prints: a date, a time, a lot number, or two of them."""
    day, month, year = f"{dice.randint(1, 31):02}", f"{dice.randint(1, 12):02}", str(dice.randint(2005, 2049))
    year, mark = year[dice.choice((0, 2)) :], dice.choice("....///- ")
    if dice.chance(0.2):
        month, mark = dice.choice(_MONTHS), dice.choice(("", " ", " ", "-", "/", "."))
    date = mark.join(dice.choice([(day, month, year), (year, month, day)] * 2 + [(month, day, year), (month, year)]))
    date = (dice.choice(_DATE_WORDS) + dice.choice(("", " ", " "))) * dice.chance(0.35) + date
    clock = f"{dice.randint(0, 23):02}:{dice.randint(0, 59):02}"
    lot = dice.choice(("", "", "L", "L", "L:", "LOT ", "LOT:", "B.")) + _some(dice, _CODE_LETTERS + 25 * _DIGITS, 2, 8)
    first, second = dice.choice((date, date, date, lot)), dice.choice((clock, lot, _some(dice, _CODE_LETTERS, 1, 2)))
    return f"{first} {second}" if len(first) < 13 and first != second and dice.chance(0.4) else first


def wire(dice: Dice) -> str:
    """Return the name of a wire, a cable or a terminal. Letters and digits mix, and some have no letters."""
    if dice.chance(0.2):
        return _some(dice, _DIGITS, 2, 6)
    text = dice.choice(("", "", "", "-", _some(dice, _DIGITS, 1, 2), _some(dice, _DIGITS, 1, 2)))
    text += _some(dice, _CODE_LETTERS, 1, dice.choice((2, 3))) + _some(dice, _DIGITS + "01", 1, 4)
    for _ in range(dice.choice((0, 0, 0, 1, 1, 2))):
        text += dice.choice(":::--/.") + _some(dice, dice.choice((_DIGITS, _DIGITS, _CODE_LETTERS)), 1, 2)
    return text + _some(dice, _CODE_LETTERS + "+-", 1) * dice.chance(0.08)


def container(dice: Dice) -> list[str]:
    """Return the groups of a freight container's number, or its last ones. The last group is the check digit."""
    serial, check = _some(dice, _DIGITS, 6), dice.choice(_DIGITS + "11")
    groups = [_some(dice, _LETTERS, 3) + "U", *([serial] if dice.chance(0.7) else [serial[:3], serial[3:]]), check]
    return groups[dice.choice((0, 0, 1, len(groups) - 2)) :]


def plate(dice: Dice) -> list[str]:
    """Return the groups of a number plate."""
    if dice.chance(0.12):
        return [_some(dice, _LETTERS + _DIGITS, 4, 8)]
    groups, letters = [], dice.chance(0.75)
    while sum(map(len, groups)) < dice.randint(5, 7):
        groups.append(_some(dice, _LETTERS, 1, 3) if letters else _some(dice, _DIGITS, 2 if groups else 1, 4))
        letters = not letters or dice.chance(0.1)
    if len(groups) > 2 and dice.chance(0.5):
        first = dice.randrange(len(groups) - 1)
        groups[first : first + 2] = ["".join(groups[first : first + 2])]
    return groups


def label(dice: Dice) -> str:
    """Return a serial, vehicle, container, bank or wire number."""
    letters = _CODE_LETTERS
    kind = dice.weighted({"short": 10, "parts": 4, "vehicle": 1.5, "container": 1.5, "bank": 0.7})
    match kind:
        case "short":
            runs = [_some(dice, _DIGITS + "1", 1, 4) if run % 2 else _some(dice, letters, 1, 2) for run in range(5)]
            first = dice.randint(0, 1)
            text = "".join(runs[first : first + dice.randint(1, 4)])
            return dice.choice(("",) * 9 + ("-", "+", "=", "#")) + text
        case "vehicle":
            return _some(dice, letters + 6 * _DIGITS, 11) + _some(dice, _DIGITS + "00", 6)
        case "container":
            gap = dice.choice((" ", ""))
            return gap.join((_some(dice, _LETTERS, 3) + "U", _some(dice, _DIGITS, 6), _some(dice, _DIGITS, 1)))
        case "bank":
            return " ".join(
                [_some(dice, _LETTERS, 2) + _some(dice, _DIGITS, 2), *(counter(dice, 4, 4) for _ in range(3))]
            )
    parts = [
        _some(dice, dice.choice((_DIGITS, _DIGITS, letters + 9 * _DIGITS)), 1, 4) for _ in range(dice.randint(1, 2))
    ]
    return _some(dice, letters, 0, 2) + _some(dice, _DIGITS, 1, 3) + "".join(dice.choice(":-:-/.") + p for p in parts)


def with_zeros(dice: Dice) -> str:
    """Return a code that holds both O and 0, which a face that marks its zeros tells apart."""
    characters = [*"O0", *_some(dice, "OO00" + 2 * _DIGITS + "BDKSZ-", 2, 9)]
    dice.shuffle(characters)
    return "".join(characters).strip("-")


def machine_readable(dice: Dice, names: list[str], length: int) -> str:
    """Return `length` characters out of a passport's machine-readable zone."""
    if dice.chance(0.5):
        surname, *given = (dice.choice(names).upper() for _ in range(dice.randint(2, 4)))
        text = (
            f"{dice.choice(('P<', 'P<', 'V<', 'ID', 'I<', ''))}{_some(dice, _LETTERS, 3)}{surname}<<{'<'.join(given)}"
        )
        text = "".join(c for c in text if c in _LETTERS + "<").ljust(44, "<")
    else:
        text = (_some(dice, _LETTERS, 0, 2) + counter(dice, 6, 7)).ljust(9, "<") + _some(dice, _DIGITS, 1)
        text += dice.choice((_some(dice, _LETTERS, 3),) * 5 + ("D<<",)) + counter(dice, 7, 7) + dice.choice("MF<")
        text += counter(dice, 7, 7) + _some(dice, _DIGITS * 9 + _LETTERS, 0, 12) * dice.chance(0.6)
        text = text.ljust(42, "<") + _some(dice, _DIGITS, 2)
    first = min(max(dice.randint(-8, len(text) - length + 8), 0), max(0, len(text) - length))
    return text[first : first + length]
