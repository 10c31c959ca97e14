"""Made-up numbers and codes, in the forms that displays, plates, labels and identity documents use."""

import string

from tools.training.dice import Dice

_LETTERS, _DIGITS = string.ascii_uppercase, string.digits
_SEGMENT_WORDS = """Err E-1 E2 F1 F46 F.13 E04 A12 C.1 L3 U2 H1 OFF On Lo HI PUL CAL End SEt HoLd OPEn FULL P1 CH1 tArE
bAt dE UE""".split()


def _some(dice: Dice, characters: str, low: int, high: int | None = None) -> str:
    return "".join(dice.choices(characters, k=dice.randint(low, high or low)))


def counter(dice: Dice, low: int, high: int) -> str:
    """Return the digits of a counter, which often starts with zeros."""
    digits = _some(dice, _DIGITS + "01", low, high)
    zeros = dice.choice((0, 0, 0, 1, 1, 2, 2, 3, 4))
    return ("0" * zeros + digits)[: len(digits)]


def display(dice: Dice) -> str:
    """Return what a meter, a scale, a thermostat or a clock shows."""
    kind = dice.weighted({"decimal": 10, "whole": 4, "counter": 6, "clock": 3, "word": 0.9})
    if kind == "word":
        return dice.choice(_SEGMENT_WORDS)
    if kind == "clock":
        parts = [f"{dice.randint(0, 23):0{dice.choice((1, 2))}}", *(f"{dice.randint(0, 59):02}" for _ in range(2))]
        return ":".join(parts[: dice.choice((2, 2, 2, 3))])
    if kind == "counter":
        return counter(dice, 4, 8) + dice.choice(
            ("", "", "." + _some(dice, _DIGITS, 1), "." + _some(dice, _DIGITS, 1, 3))
        )
    text = "-" * dice.chance(0.13) + _some(dice, _DIGITS + "001", 1, 3 if dice.chance(0.7) else 4)
    if kind == "decimal" and dice.chance(0.04):  # every digit has a point of its own, and any of them may be lit
        return "".join(digit + "." * dice.chance(0.6) for digit in _some(dice, _DIGITS + "888", 2, 4))
    if kind == "decimal":
        text += dice.choice("..........,") + _some(dice, _DIGITS + "00", 1, dice.choice((1, 2, 3)))
    return text + (dice.choice(("°", "°C", "°F")) if len(text) < 6 and dice.chance(0.06) else "")


def register(dice: Dice) -> str:
    """Return what a utility meter's display shows: a count, most often with a fraction."""
    return counter(dice, 3, 7) + ("." + _some(dice, _DIGITS, dice.choice((1, 1, 1, 2, 3)))) * dice.chance(0.6)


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
    """Return a serial, vehicle, container, bank or wire number. O and I are rare in them, as in real ones."""
    letters = _LETTERS + 3 * _LETTERS.replace("O", "").replace("I", "")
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
