"""The number in a reading, to check it against a range. The reading itself stays text."""

import re

_NUMBER = re.compile(r"(?:(?<!\w)[-−] ?)?[.,]?\d(?:[ .,']{0,2}\d)*")


def _value(written: str) -> float:
    digits = re.sub(r"[ ']", "", written).replace("−", "-")
    marks = re.findall(r"[.,]", digits)
    # The last mark is the decimal point, unless it is repeated, as in 1,234,567.
    if not marks or marks.count(marks[-1]) > 1:
        return float(re.sub(r"[.,]", "", digits))
    whole, _, fraction = digits.rpartition(marks[-1])
    return float(f"{re.sub(r'[.,]', '', whole)}.{fraction}")


def range_fault(text: str, low: float | None, high: float | None) -> str:
    """Why the first number in `text` is not within the limits; empty if it is, or if there are none."""
    if low is None and high is None:
        return ""
    if not (found := _NUMBER.search(text)):
        return f"{text!r} holds no number"
    value = _value(found[0])
    if low is not None and value < low:
        return f"{found[0]} is below the minimum of {low:.15g}"
    if high is not None and value > high:
        return f"{found[0]} is above the maximum of {high:.15g}"
    return ""
