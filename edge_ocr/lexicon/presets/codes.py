"""Number plates, vehicle identification numbers, shipping containers and bank accounts."""

import re
from functools import lru_cache

from edge_ocr.lexicon.presets.code_search import Code
from edge_ocr.lexicon.presets.preset import PASSED, UNCHECKED, Verdict

_WRONG_DIGIT = Verdict(False, "the check digit is wrong")

# The world's plates share no form beyond this. Chinese and Korean ones hold a character of their own script.
_PLATE_FORM = "[0-9A-ZÄÅÖÜČŠŽĐ\u4e00-\u9fff\uac00-\ud7a3]{3,10}"
_MIN_VANITY_LETTERS, _MAX_VANITY_LETTERS = 4, 8


def _plate(text: str) -> dict[str, float]:
    return {text: 1.0} if not text.isalpha() or _MIN_VANITY_LETTERS <= len(text) <= _MAX_VANITY_LETTERS else {}


PLATE = Code("a number plate", (3, 10), lambda _: [_PLATE_FORM], complete=_plate, small_odds=0.05, holds_words=False)

_VIN_VALUES = dict(zip("0123456789ABCDEFGHJKLMNPRSTUVWXYZ", map(int, "012345678912345678123457923456789"), strict=True))
_VIN_WEIGHTS = 8, 7, 6, 5, 4, 3, 2, 10, 0, 9, 8, 7, 6, 5, 4, 3, 2
# The ninth character is a check digit by law in North America and China. Makers elsewhere may put anything there.
_VIN_CHECKED_REGIONS = "12345L"


def check_vin(vin: str) -> Verdict:
    """Verify the ninth character of a VIN. Only where it must be a check digit is a mismatch a failure."""
    total = sum(_VIN_VALUES[char] * weight for char, weight in zip(vin, _VIN_WEIGHTS, strict=True))
    if vin[8] == "0123456789X"[total % 11]:
        return PASSED
    return _WRONG_DIGIT if vin[0] in _VIN_CHECKED_REGIONS else UNCHECKED


VIN = Code(
    "a VIN",
    (17, 17),
    lambda _: ["[A-HJ-NPR-Z0-9]{14}[0-9]{3}"],
    check_vin,
    hint=r"\d",
    piece=r"VIN(?=\w{17})|[^\W_]+",
    holds_words=False,
)


def check_container(number: str) -> Verdict:
    """Verify the check digit of a container number, by ISO 6346."""
    from stdnum import iso6346

    return PASSED if iso6346.is_valid(number) else _WRONG_DIGIT


CONTAINER = Code("a container number", (11, 11), lambda _: ["[A-Z]{3}[UJZ][0-9]{7}"], check_container, hint=r"\d")

_ANY_IBAN = "[A-Z]{2}[0-9]{2}[A-Z0-9]{10,30}"
# With fewer digits than this, text of that loose form is words.
_MIN_IBAN_DIGITS = 8


@lru_cache(maxsize=256)
def _country_form(country: str) -> str | None:
    """Give the form of a country's IBANs, from the registry that python-stdnum carries."""
    from stdnum import numdb

    fields = re.findall(r"(\d+)!([nac])", numdb.get("iban").info(country)[0][1].get("bban", ""))
    kinds = {"n": "[0-9]", "a": "[A-Z]", "c": "[A-Z0-9]"}
    return f"{country}[0-9]{{2}}" + "".join(f"{kinds[kind]}{{{count}}}" for count, kind in fields) if fields else None


def _iban_forms(text: str) -> list[str]:
    country = text[:2].upper().replace("0", "O").replace("1", "I")
    return [form for form in (country and _country_form(country), _ANY_IBAN) if form]


def check_iban(iban: str) -> Verdict:
    """Verify the country, form and check digits of an IBAN."""
    from stdnum.iban import is_valid

    if not (form := _country_form(iban[:2])):
        return Verdict(False, f"no country's IBANs start with {iban[:2]}")
    if not re.fullmatch(form, iban):
        return Verdict(False, f"the length or form is wrong for {iban[:2]}")
    # The national checks look banks up in lists that go out of date.
    return PASSED if is_valid(iban, check_country=False) else Verdict(False, "the check digits are wrong")


IBAN = Code(
    "an IBAN",
    (15, 34),
    _iban_forms,
    check_iban,
    attempts=12,
    hint=r"\d.*\d",
    complete=lambda text: {text: 1.0} if sum(map(str.isdigit, text)) >= _MIN_IBAN_DIGITS else {},
    piece=r"IBAN(?=[A-Z]{2})|[^\W_]+",
)
