"""Contests between a line that another scale offers and the known lines that it lies on."""

from collections.abc import Sequence
from typing import NamedTuple

from edge_ocr.common.ridge import Ridge
from edge_ocr.lines.scales import contested, is_guess
from edge_ocr.recognize.candidates import LineCandidates
from edge_ocr.recognize.proposals import is_sure

# Two ridges in one place are candidates for one line if the shorter has this share of the other's length.
_SAME_LINE = 0.6
# This many characters are subtracted from each line's worth, so that a whole line beats the sum of its pieces.
_LINE_COST = 0.4


def net_worth(line: LineCandidates) -> float:
    """Give about how many characters a line that has been read adds to the picture's text."""
    return line.best.worth - _LINE_COST


class Contest(NamedTuple):
    """A `new` line, and the `old` ones that cannot be lines as well. The old ones must have been read."""

    new: LineCandidates
    old: list[LineCandidates]

    def is_needless(self) -> bool:
        """Tell whether the new line could add nothing to one line that is sure."""
        old, new = self.old, self.new.ridge
        return len(old) == 1 and is_sure(old[0]) and new.length_px < old[0].ridge.length_px + new.height_px

    def as_candidate(self) -> Ridge | None:
        """Give the new ridge, running the old line's way, if it is only another view of that line."""
        old, new = self.old, self.new.ridge
        if len(old) != 1 or not _SAME_LINE < new.length_px / (old[0].ridge.length_px or 1) < 1 / _SAME_LINE:
            return None
        return new.reversed() if (new.chord / old[0].best.direction).real < 0 < net_worth(old[0]) else new

    def is_unopposed(self) -> bool:
        """Tell whether the new line was detected where no other is, so that it wins unread."""
        return not self.old and not is_guess(self.new.ridge)

    def is_won(self) -> bool:
        """Tell whether the new line reads better than the old ones together."""
        worths = list(map(net_worth, self.old)) or [0.0]
        return self.is_unopposed() or net_worth(self.new) > (sum([one for one in worths if one > 0]) or max(worths))


def next_round(
    offered: Sequence[LineCandidates], known: Sequence[LineCandidates]
) -> tuple[list[Contest], list[LineCandidates]]:
    """Give the contests that can be read together, and the lines that must wait for the outcome of an earlier one."""
    ridges, contests, waiting = [line.ridge for line in known], [], []
    earlier: list[Ridge] = []
    claimed: set[int] = set()
    for new in offered:
        indices = contested(new.ridge, ridges)
        if not claimed.isdisjoint(indices or ()) or contested(new.ridge, earlier) != []:
            waiting.append(new)
        elif indices is not None:
            contests.append(Contest(new, [known[index] for index in indices]))
        claimed.update(indices or ())
        earlier.append(new.ridge)
    return contests, waiting
