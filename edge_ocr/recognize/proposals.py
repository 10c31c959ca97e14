"""Which further candidate is worth reading for a line. Each function proposes one, or none."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from edge_ocr.common.numbers import is_figure
from edge_ocr.common.ridge import Ridge
from edge_ocr.lines.strips import MARGIN
from edge_ocr.recognize.candidates import Crop, LineCandidates, Read, Recognisers
from edge_ocr.recognize.strip_input import CAPITAL_PX, STEP_PX, STRETCH

# A line is sure if each run of eight characters is this likely to be right. Raising it costs CPU, above all on pages.
_SURE, _SURE_ON_PAGE = 0.85, 0.82
# A line is read no more if it is expected to have less than this share of its characters right.
_HOPELESS = 0.32
# An unsure line is also read turned by 180° if the recogniser finds it this likely to be upside down.
_MAYBE_TURNED = 0.02
# The characters per CTC step at which the networks do best: narrower print merges, and wider print splits.
_BEST_DENSITY, _STRETCHES = 0.31, (0.8, 1.5)
_MARGIN_STEPS = round(2 * MARGIN * CAPITAL_PX * STRETCH / STEP_PX) - 1
# The networks underestimate by about this factor how badly the strip of an unsure line fits.
_MISFIT_GAIN = 1.5
# Below this misfit, the sum of the errors in scale, position and stretch, a fresh crop seldom changes the text.
_LEAST_MISFIT = 0.1
# Wide margins, in capital heights, and the probability of being cut short at which any line gets them.
_WIDE_BEFORE, _WIDE_AFTER, _MAYBE_CUT_SHORT = 1.5, 0.9, 0.3
# Another line is in the same row if one of its ends lies within this many capital heights of the row's middle.
_SAME_ROW = 0.6


class Proposal(NamedTuple):
    """A candidate that is still to be read."""

    ridge: Ridge
    crop: Crop
    recogniser: Read


Propose = Callable[[LineCandidates, Recognisers], Proposal | None]


def is_sure(line: LineCandidates) -> bool:
    """Tell whether a line's best candidate is so likely to be right that more readings would be wasted."""
    return line.best.estimate.right > (_SURE_ON_PAGE if line.on_page else _SURE) ** line.best.words


def is_hopeless(line: LineCandidates) -> bool:
    """Tell whether a line is so unlikely to be text that no more work should go into it."""
    return line.best.estimate.share <= _HOPELESS


def _needs_more(line: LineCandidates, recognisers: Recognisers) -> bool:
    """Tell whether a line may be text, and is unsure or has a format that none of the taught examples has."""
    is_novel = recognisers.format_odds is not None and recognisers.format_odds(line.best.text) <= 1
    return not is_hopeless(line) and (is_novel or not is_sure(line))


def turned(line: LineCandidates, recognisers: Recognisers) -> Proposal | None:
    """Propose the other way up, if the recogniser or the picture's other lines suggest it."""
    best, belief = line.best, line.best.output.scores.upside_down
    if line.is_upright or not all(best.runs_with(other) for other in line.candidates):
        return None
    agreement = (line.others / best.direction).real
    is_backed = agreement > 0.7 * abs(line.others)
    if belief > 0.5 or (not is_backed and not is_sure(line) and (agreement < 0 or belief > _MAYBE_TURNED)):
        return Proposal(best.ridge.reversed(), Crop(), best.recogniser)
    return None


def refitted(line: LineCandidates, recognisers: Recognisers) -> Proposal | None:
    """Propose the crop that fits the size, position and width of the letters that were read."""
    best, fit = line.best, line.best.output.fit
    if fit is None or best.crop != Crop() or not _needs_more(line, recognisers):
        return None
    density = (len(best.text) + 0.5) / max(len(best.output.scores.along_px) - _MARGIN_STEPS, 1)
    stretch = min(max(density / _BEST_DENSITY, _STRETCHES[0]), _STRETCHES[1])
    if abs(fit.log_scale) + abs(fit.drop) + abs(math.log(stretch)) < _LEAST_MISFIT:
        return None
    scale = math.exp(_MISFIT_GAIN * fit.log_scale)
    return Proposal(best.ridge, Crop(scale, fit.drop * scale, stretch=scale * stretch), best.recogniser)


def _free_ends(ridge: Ridge, neighbours: Sequence[Ridge]) -> tuple[float, float]:
    """Give how many capital heights a strip can grow at its start and at its end before it takes in another line."""
    step = ridge.step
    places = [(end - ridge.corners[0]) / step for other in neighbours for end in other.ends]
    in_row, length = [place.real for place in places if abs(place.imag) < _SAME_ROW], (ridge.chord / step).real
    gaps = [-x for x in in_row if x < 0], [x - length for x in in_row if x > length]
    before, after = (max(min(side, default=math.inf) - MARGIN, 0) for side in gaps)
    return before, after


def widened(line: LineCandidates, legible: Sequence[LineCandidates]) -> Proposal | None:
    """Propose wide margins for a line that seems cut short, and for a figure however sure.

    A display's sign may stand a blank cell or two before its digits. The margins stop short of the other `legible`
    lines, whose characters would otherwise be reported twice.
    """
    best = line.best
    if best.output.fit is None or is_hopeless(line):
        return None
    if not (is_figure(best.text) or best.output.cut_short > _MAYBE_CUT_SHORT):
        return None
    before, after = _free_ends(best.ridge, [other.ridge for other in legible if other is not line])
    crop = best.crop._replace(before=min(before, _WIDE_BEFORE), after=min(after, _WIDE_AFTER))
    return Proposal(best.ridge, crop, best.recogniser)


def _recropped(scale: float = 1.0, stretch: float = 1.0, before: float = 0.0, after: float = 0.0) -> Propose:
    """Make a function that proposes a change to an unsure line's best crop, for the accurate recogniser."""

    def propose(line: LineCandidates, recognisers: Recognisers) -> Proposal | None:
        best, crop = line.best, line.best.crop
        if best.output.fit is None or not _needs_more(line, recognisers):
            return None
        ends = max(crop.before, before), max(crop.after, after)
        return Proposal(
            best.ridge, Crop(crop.scale * scale, crop.drop, *ends, crop.stretch * stretch), recognisers.accurate
        )

    return propose


def by_second(line: LineCandidates, recognisers: Recognisers) -> Proposal | None:
    """Propose that the user's second reader reads a line that is still unsure."""
    if recognisers.second is None or not _needs_more(line, recognisers):
        return None
    return Proposal(line.ridge, line.best.crop._replace(stretch=1.0), recognisers.second)


by_accurate = _recropped()
# These vote on an unsure line, in this order, until it is sure.
VOTERS = (_recropped(scale=0.87), _recropped(stretch=1.3))
# A taught display may have faint characters well beyond its ridge.
TAUGHT_VOTERS = (_recropped(before=2.2), _recropped(after=2.2), *VOTERS, _recropped(scale=1.18, stretch=1.2))
