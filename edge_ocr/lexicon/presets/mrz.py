"""The machine-readable zone of passports, identity cards and visas, by ICAO Doc 9303."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

from edge_ocr.common.results import Line, Page
from edge_ocr.lexicon.presets.code_search import Code
from edge_ocr.lexicon.presets.preset import PASSED, UNCHECKED, Verdict

_CARD, _SHORT, _LONG = 30, 36, 44
_DATE = "[0-9<]{6}[0-9<]"
# The kinds of line. Their lengths are loose, because a recogniser miscounts a long run of fillers.
_NAMES = "[A-Z][A-Z<]{0,4}(?:[A-Z]+<{1,2})*[A-Z]*<*"
_DATA = f"[A-Z0-9][A-Z0-9<]{{8}}[0-9<][A-Z<]{{3}}{_DATE}[MFX<]{_DATE}[A-Z0-9<]{{3,22}}"
_CARD_NUMBER = "[ACI][A-Z<][A-Z][A-Z<]{2}[A-Z0-9][A-Z0-9<]{8}[0-9<][A-Z0-9<]{4,21}"
_CARD_DATES = f"{_DATE}[MFX<]{_DATE}[A-Z][A-Z<]{{2}}[A-Z0-9<]{{3,17}}[0-9]"
_FORMS = f"{_NAMES}|{_DATA}|{_CARD_NUMBER}|{_CARD_DATES}", "[A-Z0-9][A-Z0-9<]{25,47}"
# K is often read for the filler, and no check digit can tell them apart, since both count as 0. In the run that ends a
# line, only the first two characters can be letters, or else an initial that is the only given name.
_PADDING = r"(?:K?<<K(?=<<<)|[<K]{2})([<K«‹ ]{3,})(?=[0-9O]{0,2}$)"
# The odds of each filler that has to be added or taken out.
_MISCOUNT_ODDS = 0.7


def _kind(text: str) -> str | None:
    return next((form for form in (_NAMES, _DATA, _CARD_NUMBER, _CARD_DATES) if re.fullmatch(form, text)), None)


def _resized(text: str, length: int) -> str | None:
    """Bring a line to a length by changing its last run of three or more fillers, if it has one."""
    if len(text) == length:
        return text
    runs = list(re.finditer("<{3,}", text))
    if not runs or (count := len(runs[-1][0]) + length - len(text)) < 1:
        return None
    return text[: runs[-1].start()] + "<" * count + text[runs[-1].end() :]


def _complete(text: str) -> dict[str, float]:
    """Give a line at the nearest length that its kind may have. One that cannot reach any stays as it is, and fails."""
    kind = _kind(text)
    if kind in (_NAMES, None) and "<<" not in text:
        return {}
    lengths = {_NAMES: (_CARD, _SHORT, _LONG), _DATA: (_SHORT, _LONG), None: (len(text),)}.get(kind, (_CARD,))
    length = _LONG if text.startswith("P<") else min(lengths, key=lambda n: (abs(n - len(text)), -n))
    return {_resized(text, length) or text: _MISCOUNT_ODDS ** abs(length - len(text))}


def check_digit(field: str) -> str:
    """Compute the check digit of a field."""
    return str(sum(int(char, 36) * weight for char, weight in zip(field.replace("<", "0"), cycle((7, 3, 1)))) % 10)


def _verify(fields: dict[str, str]) -> Verdict:
    """Verify named fields that each end in their check digit. An empty field may have a filler for one."""
    for name, field in fields.items():
        if field.strip("<") and check_digit(field[:-1]) != field[-1]:
            return Verdict(False, f"the check digit of the {name} is wrong")
    return PASSED


def _number(field: str, optional: str) -> tuple[str, str]:
    """Give the document number with its check digit, and the optional data. A long number goes on in the latter."""
    if field[9] != "<":
        return field, optional
    rest, _, optional = optional.partition("<")
    return field[:9] + rest, optional


def _checked_number(field: str, optional: str) -> str:
    """Give what a document number's check digit covers. Some issuers count the filler inside a long number."""
    number = _number(field, optional)[0]
    with_filler = f"{number[:9]}<{number[9:]}"
    return with_filler if field[9] == "<" and check_digit(with_filler[:-1]) == with_filler[-1] else number


def _check_data(text: str, has_composite: bool) -> Verdict:
    fields = {"document number": _checked_number(text[:10], text[28:-1]), "date of birth": text[13:20]}
    fields["date of expiry"] = text[21:28]
    return _verify(fields | ({"whole line": text[:10] + text[13:20] + text[21:]} if has_composite else {}))


def check_line(text: str) -> Verdict:
    """Verify the check digits that one line holds by itself.

    A data line that ends in a digit is taken for a passport's or a card's. Only `check_zone` can tell it from a visa's,
    which has no digit for the whole line.
    """
    kind = _kind(text)
    if kind is None:
        return Verdict(False, "it has the form of no line of a machine-readable zone")
    if len(text) not in {_NAMES: (_CARD, _SHORT, _LONG), _DATA: (_SHORT, _LONG)}.get(kind, (_CARD,)):
        return Verdict(False, f"it has {len(text)} characters, which is wrong for its kind")
    if kind == _DATA:
        return _check_data(text, text[-1].isdigit())
    if kind == _CARD_NUMBER:
        return _verify({"document number": _checked_number(text[5:15], text[15:])})
    return _verify({"date of birth": text[:7], "date of expiry": text[8:15]}) if kind == _CARD_DATES else UNCHECKED


def _fields(form: str, head: str, names: str, number: str, **more: str) -> dict[str, str | bool]:
    surname, _, given = names.partition("<<")
    fields = {"format": form, "document_type": head[:2], "issuing_state": head[2:5], "surname": surname}
    fields |= {"given_names": given, "document_number": number[:-1], **more}
    return {name: " ".join(value.replace("<", " ").split()) for name, value in fields.items()}


def _two_lines(head: str, data: str) -> tuple[list[str], Verdict, dict[str, str | bool]]:
    if head[0] == "P":
        data = _resized(data, _LONG) or data
    head, is_visa = _resized(head, len(data)) or head, head[0] == "V"
    form = {_LONG: ("TD3", "MRV-A"), _SHORT: ("TD2", "MRV-B")}[len(data)][is_visa]
    number, optional = _number(data[:10], data[28:] if is_visa else data[28 : 42 if form == "TD3" else 35])
    dates = {"birth_date": data[13:19], "sex": data[20], "expiry_date": data[21:27]}
    fields = _fields(form, head, head[5:], number, nationality=data[10:13], **dates, optional_data=optional)
    return [head, data], _check_data(data, not is_visa), fields


def _three_lines(head: str, data: str, names: str) -> tuple[list[str], Verdict, dict[str, str | bool]]:
    names = _resized(names, _CARD) or names
    number, optional = _number(head[5:15], head[15:])
    dates = {"birth_date": data[:6], "sex": data[7], "expiry_date": data[8:14]}
    fields = _fields(
        "TD1", head, names, number, nationality=data[15:18], **dates, optional_data=f"{optional}<{data[18:29]}"
    )
    verdict = check_line(data)
    if verdict.valid:
        verdict = _verify({"whole zone": head[5:] + data[:7] + data[8:15] + data[18:]})
    return [head, data, names], verdict, fields


def _zone(texts: Sequence[str]) -> tuple[list[str], Verdict, dict[str, str | bool]] | None:
    """Parse the zone that these lines start with: its lines at one length, its second line's verdict, its fields."""
    kinds = [_kind(text) for text in texts[:3]]
    if kinds[:2] == [_NAMES, _DATA] and len(texts[1]) in (_SHORT, _LONG):
        return _two_lines(*texts[:2])
    if kinds == [_CARD_NUMBER, _CARD_DATES, _NAMES] and len(texts[0]) == len(texts[1]) == _CARD:
        return _three_lines(*texts[:3])
    return None


def _rewritten(line: Line, text: str, verdict: Verdict) -> Line:
    words = tuple(replace(word, text=text) for word in line.words)
    return replace(line, text=text, words=words, valid=verdict.valid, reason=verdict.reason)


def check_zone(page: Page) -> Page:
    """Verify the first whole zone of a page, bring its lines to one length, and add its fields."""
    places = [index for index, line in enumerate(page.lines) if not line.symbology and " " not in line.text]
    for first in range(len(places)):
        if zone := _zone([page.lines[index].text for index in places[first : first + 3]]):
            texts, verdict, fields = zone
            verdicts = [verdict if row == 1 else check_line(text) for row, text in enumerate(texts)]
            lines = list(page.lines)
            for index, text, own in zip(places[first:], texts, verdicts, strict=False):
                lines[index] = _rewritten(lines[index], text, own)
            valid = all(own.valid is not False for own in verdicts)
            return replace(page, lines=tuple(lines), mrz=fields | {"valid": valid})
    return page


MRZ = Code(
    "a line of a machine-readable zone",
    (20, 52),
    lambda _: _FORMS,
    check_line,
    attempts=8,
    complete=_complete,
    piece=r"\S+",
    hint=r"[<«‹].*[<«‹]|[\dO]{6}[MF][\dO]{6}",
    small_odds=0.2,
    signs="<«‹",
    padding=_PADDING,
    check_page=check_zone,
)
