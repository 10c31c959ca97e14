"""Which of a bill's several totals is the one to pay, as far as its arithmetic shows."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

_TOTAL = re.compile("total|summ|gesamt|totaal|toplam|celkem|итог|всего|разом|σύνολο", re.IGNORECASE)
# Cash is rounded to the smallest coin, or to a whole unit.
_COIN_ROUNDING, _UNIT_ROUNDING = Decimal("0.05"), Decimal("0.5")


class Amount(NamedTuple):
    """An amount on a bill. `is_total` says that it has the label, and `is_exact` that the label has no other words."""

    value: Decimal
    is_total: bool = False
    is_exact: bool = False


def names_a_total(label: str) -> bool:
    """Tell whether a label means a sum, which a bill may give before and after its tax, discount and rounding."""
    return bool(_TOTAL.search(label))


def _is_rounded(after: Decimal, before: Decimal) -> bool:
    return abs(after - before) <= (_UNIT_ROUNDING if after == int(after) else _COIN_ROUNDING)


def final_total(amounts: Sequence[Amount]) -> int | None:
    """Follow a bill's totals from top to bottom, and give the index of the final one, or None if that is in doubt.

    A total replaces an earlier one that it rounds, or that the amounts printed between the two turn into it. Otherwise
    a smaller one is a part, such as the tax, and a larger one is the sum of the parts, or the cash handed over.

    Examples
    --------
    >>> rows = [("40.00", True), ("2.42", True), ("42.42", True), ("42.40", True), ("50", True), ("7.60", False)]
    >>> final_total([Amount(Decimal(text), is_total) for text, is_total in rows])
    3
    """
    values = [amount.value for amount in amounts]
    first, *later = (index for index, amount in enumerate(amounts) if amount.is_total)
    best, since, is_exact, in_doubt = first, first, amounts[first].is_exact, False
    for index in later:
        total, new, between = values[best], values[index], values[since + 1 : index]
        step, exact = new - total, amounts[index].is_exact
        if _is_rounded(new, total):
            best, is_exact, in_doubt = index, is_exact or exact, in_doubt and not exact
            continue
        if step > 0:
            is_change_given = step in map(abs, values[index + 1 :]) and new == int(new)
            replaces = step in between or not (is_change_given or (is_exact and not exact))
            in_doubt = replaces and is_exact and step not in between
        elif step in between or (exact and not is_exact and 2 * new > total):
            replaces, in_doubt = True, False
        else:
            # With no minus sign, what was taken off may be a discount or the tax. The amount that is paid recurs.
            is_reduced = 2 * new > total and (-step in between or exact)
            replaces = is_reduced and values[index:].count(new) > values[index:].count(total) + 1
            in_doubt |= is_reduced and not replaces and values.count(total) <= values.count(new)
        if replaces:
            best, since, is_exact = index, index, exact
    return None if in_doubt else best
