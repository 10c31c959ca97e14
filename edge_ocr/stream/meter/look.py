"""What one frame says of a region, and how a counter's wheels and its last good value decide that."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_ocr.recognize.wheels import Wheels
from edge_ocr.stream.meter.counter import Dial, Expectation, weigh_values
from edge_ocr.stream.meter.ledger import Ledger

# The confidence that a counter's value needs from the picture alone, and with the help of the last good value.
_SURE_ALONE, _SURE_EXPECTED = 0.8, 0.9
# Below this, some needle is over a third of a step from where the next one says it must be.
_MIN_AGREEMENT = 0.2


@dataclass(frozen=True, slots=True)
class Look:
    """What one frame shows in a region.

    Attributes
    ----------
    text : str
        Empty if nothing is legible.
    confidence, needed : float
        The look is `sure` if the first reaches the second.
    reason : str
        What to tell the owner if it is not sure.
    objection : str
        Why the text should be rejected although it is sure. Mostly empty.
    drift : float
        A later text that is at most this many steps higher confirms this one: a running meter never repeats a value.
    follows : bool
        Whether the last good value allows it.
    """

    text: str = ""
    confidence: float = 0.0
    needed: float = 1.0
    reason: str = "nothing can be read there"
    objection: str = ""
    drift: float = 0.0
    follows: bool = True

    @property
    def sure(self) -> bool:
        return self.confidence >= self.needed


def weigh_counter(
    wheels: Wheels, dials: Sequence[Dial], decimals: int, ledger: Ledger, now_s: float, *, rolling: float = 0.0
) -> Look:
    """Decide what a counter shows, with `decimals` of its wheels after the point.

    The last good value helps with a picture that is unclear. It never overrules one that is clear: a value that cannot
    follow it is given as it is, for the rules to reject, and so a wrong last value cannot confirm itself.
    """
    values, places = weigh_values(wheels, dials, rolling), decimals + len(dials)
    if values.agreement < _MIN_AGREEMENT:
        return Look(wheels.text, reason="the dials contradict each other: check their order")
    # A turning last wheel is often between two digits or blurred. A whole unit is never guessed.
    tolerance = 0 if not places else 1 if dials or places < 3 else 10
    estimate, needed, objection, follows = values.best(tolerance), _SURE_ALONE, "", True
    last = int(ledger.reference.number.value * 10**places) if ledger.reference else None
    # A last value from before the dials were added cannot say whether its last wheel had reached its digit.
    is_coarse = bool(dials and ledger.reference and ledger.reference.step * 10**decimals >= 1)
    if last is not None and ledger.region.increasing and not is_coarse:
        expected = _expectation(ledger, last, 10**places, now_s)
        helped = values.best(tolerance, expected)
        possible = (estimate.steps - last + tolerance) % values.span - tolerance <= expected.reach
        if possible and helped.confidence < 0.5 and estimate.confidence >= _SURE_EXPECTED:
            follows, objection = False, "one misread wheel would explain this step better than use does"
        elif possible or estimate.confidence < _SURE_ALONE:
            estimate, needed = helped, _SURE_EXPECTED
        else:
            follows = False
    steps = estimate.steps
    # A wheel that rests between two digits must not settle on each in turn.
    if last is not None and 0 < abs(last - steps) <= tolerance:
        behind = last > steps and ledger.region.increasing
        steps = last if behind or values.weights[values.steps == last].sum() > 0.15 else steps
    text = f"{steps:0{len(wheels.digits) + len(dials)}}"
    text = f"{text[:-places]}.{text[-places:]}" if places else text
    reason = f"digit {np.argmin(wheels.digits.max(axis=1)) + 1} of {wheels.text} is not clear"
    if wheels.digits.max(axis=1).min() > _SURE_ALONE and estimate.confidence:
        reason = f"it may show {text}, but that is not certain"
    drift = max(tolerance, 0.02 * 10**places) if places else 0
    return Look(
        text if estimate.confidence else wheels.text, estimate.confidence, needed, reason, objection, drift, follows
    )


def _expectation(ledger: Ledger, last: int, scale: int, now_s: float) -> Expectation:
    """Say how far a rising meter can have run, in steps of which `scale` make one unit."""
    assert ledger.reference is not None
    elapsed_s, step = now_s - ledger.reference.seen_s, max(float(ledger.reference.step), 1 / scale)
    reach, usual = ledger.pace.allowance(elapsed_s, step), max(ledger.pace.usual(elapsed_s), step)
    return Expectation(last, reach * scale + 1e-6, usual * scale, ledger.pace.idle(elapsed_s))
