"""Check the number in a reading against a region's rules. The reading itself stays text."""

from edge_ocr.common.numbers import Number, find_number
from edge_ocr.settings.region import Region

__all__ = ["Number", "find_number", "number_in", "range_fault", "rule_fault"]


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
