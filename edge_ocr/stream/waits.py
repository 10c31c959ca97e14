"""Say for how long a value must be read before it is believed.

Everything that the stream suspects of a reading, from its text or its pixels, ends here as a wait. No wait is longer
than `LONGEST_WAIT_S`, so no suspicion can keep a lasting value from being reported.
"""

from edge_ocr.common.numbers import is_figure
from edge_ocr.recognize.barcodes import must_have_check
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream import values
from edge_ocr.stream.evidence import Edge, Evidence, Observation

# Each of these is a delay for listeners. If it is too short, the case that it names settles wrongly.
# Text that has just come into view, and may still be sliding or fading in.
_ARRIVAL_S = 0.19
# Text that gains or loses characters: a wipe, or a digit that dims.
_LENGTH_S = 0.3
# Text that is typed waits this many times as long as its last prefix showed, up to `_BLINK_S`.
_TYPING_PACE = 2.5
# A line at the frame's edge, of which more may come into view: while it moves, and while it rests.
_ENTERING_S, _CUT_S = 0.6, 1.5
# The dark half of a blinking colon or point.
_BLINK_S = 1.2
# What is probably a misreading.
_MISREADING_S = 2.5
# What is left of a line that is partly covered, or partly out of view.
LONGEST_WAIT_S = 5.0

# A reading is clearly surer than another if it leaves at most this share of the other's uncertainty.
_SURER_SHARE = 0.4
# No reading is surer than this allows, whatever its confidence says.
_LEAST_UNCERTAINTY = 0.01


def is_clearly_surer(reading: Observation, other: Observation) -> bool:
    """Compare two readings by the reader's confidence in the words in which they differ."""
    if not (reading.line and other.line):
        return bool(reading.line)
    own = values.confidence_of_difference(reading.line, other.line)
    return 1 - own + _LEAST_UNCERTAINTY < _SURER_SHARE * (1 - values.confidence_of_difference(other.line, reading.line))


def arrival_wait_s(value: Evidence, settled_text: str, settings: StreamSettings) -> float:
    """Give the time for which a value must be read, in case it is still on its way: typed, slid in or uncovered."""
    first, last, text = value.first, value.last, value.best.text
    if (line := value.best.line) and line.symbology and must_have_check(line.symbology):
        return 0.0
    if first.after_gap and settings.settle_readings == 1:
        return 0.0
    edge, steady = max(first.edge, last.edge), value.count == 1 or last.steady
    # The next value of a known display has all of its characters already. So has a running number, such as a clock.
    as_long = values.length(text.replace(".", "")) == values.length(value.before.replace(".", ""))
    is_next = as_long and (value.before == settled_text or (is_figure(text) and not last.moving))
    if value.best.faint:
        wait_s = _MISREADING_S
    elif (edge is Edge.CUT or (edge and last.moving)) and values.length(text) != values.length(settled_text):
        wait_s = (
            0.0 if is_next else _ENTERING_S if last.edge is not Edge.CUT or (first.moving and last.moving) else _CUT_S
        )
    elif steady and (first.after_gap or is_next):
        wait_s = 0.0
    elif value.before != settled_text and values.is_fragment(value.before, text):
        wait_s = min(max(_TYPING_PACE * value.before_s, _LENGTH_S), _BLINK_S)
    elif values.is_part(settled_text, text) or (not settled_text and values.length(text) <= values.SHORT_LENGTH):
        wait_s = _LENGTH_S
    else:
        wait_s = _ARRIVAL_S
    return max(wait_s, settings.settle_s)


def displacing_wait_s(value: Evidence, old: Observation, settings: StreamSettings, *, outvotes: bool = False) -> float:
    """Give the time for which a value must be read to displace an older one, in case it is a poor sight of that.

    `outvotes` says that the older value has not settled, and that this one is surer or has been read more often.
    """
    new, first, last = value.best, value.first, value.last
    sure, changed = new.confidence >= settings.min_confidence, first.changed or last.changed
    if old.blank or (first.after_gap and changed):
        return 0.0
    if old.confidence < min(settings.min_confidence, new.confidence) or not old.line:
        return 0.0
    is_leaving = last.edge and last.moving
    if is_leaving and values.is_misspelling(new.text, old.text):  # half of a letter reads as another
        return LONGEST_WAIT_S
    if values.is_fragment(new.text, old.text):
        if last.covered or last.edge is Edge.CUT or is_leaving or values.is_prose(old.text):
            return LONGEST_WAIT_S
        return _LENGTH_S if changed else _MISREADING_S
    if not sure:
        return _LENGTH_S if changed and not values.is_misspelling(new.text, old.text) else _MISREADING_S
    if values.lacks_marks(new.text, old.text):
        return _BLINK_S
    if values.is_part(new.text, old.text):
        return _LENGTH_S
    if is_clearly_surer(new, old) or outvotes:
        return 0.0
    if values.is_misspelling(new.text, old.text):
        return _MISREADING_S
    if is_clearly_surer(old, new) and (not changed or (last.moving and values.is_similar(new.text, old.text))):
        return _LENGTH_S if changed else _MISREADING_S
    return 0.0 if changed else _LENGTH_S
