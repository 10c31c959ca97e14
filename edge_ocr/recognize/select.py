"""Read the candidates of one picture, each once, and select its lines by their scores."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from edge_ocr.common.numbers import is_figure
from edge_ocr.common.parallel import shared_map
from edge_ocr.lines.contrast import ink_contrasts
from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.scales import contested, is_guess
from edge_ocr.lines.strips import Pyramid
from edge_ocr.lines.table_columns import table_columns
from edge_ocr.recognize import proposals
from edge_ocr.recognize.candidates import Candidate, Crop, LineCandidates, Read, Recognisers
from edge_ocr.recognize.proposals import Proposal, Propose, is_sure
from edge_ocr.recognize.score import ScoreModel

# Lengths are in capital heights. A picture with less text than this, such as a sign, gets more work than a page.
_PAGE_LENGTH = 100
# Lines are read in batches of about this length. It bounds the memory that scores take, and does not depend on the
# number of threads, so neither does the text.
_BATCH_LENGTH = 400
# In each batch of a page, this many of the tallest figures get as much work as a meter's. More costs CPU on tables.
_CHECKED_FIGURES = 6
# A line with this many candidates gets no more to vote on it.
_MOST_CANDIDATES = 7
# This many of the longest and darkest lines are read first, and tell the others which way is up.
_MAIN_LINES = 4
# Two ridges in one place are candidates for one line if the shorter has this share of the other's length.
_SAME_LINE = 0.6
# Multiplies the odds of a ridge that was guessed from the picture's shape, so that a detected one wins a tie.
_GUESS_ODDS = 0.5
# This many characters are subtracted from each line's worth, so that a whole line beats the sum of its pieces.
_LINE_COST = 0.4


def _length(ridge: Ridge) -> float:
    return ridge.length_px / ridge.height_px + 2


def is_page(ridges: Sequence[Ridge]) -> bool:
    """Tell whether these lines hold more text than a sign or a meter does."""
    return sum(map(_length, ridges)) >= _PAGE_LENGTH


def _batches(lines: Sequence[LineCandidates]) -> Iterator[list[LineCandidates]]:
    """Split lines into batches. The last few are shorter, so that threads finish together."""
    lengths = [_length(line.ridge) for line in lines]
    batch, length, left = [], 0.0, sum(lengths)
    for line, more in zip(lines, lengths, strict=True):
        batch.append(line)
        length, left = length + more, left - more
        if length > min(_BATCH_LENGTH, max(left / 2, _BATCH_LENGTH / 3)):
            yield batch
            batch, length = [], 0.0
    if batch:
        yield batch


def _vote(line: LineCandidates) -> complex:
    """Give a line's direction, as x + yj, times its worth."""
    return line.best.direction * max(line.best.worth, 0)


class Selection:
    """The lines of one picture, with their candidates. Nothing is read until a choice needs it.

    Parameters
    ----------
    picture : uint8 array of shape (H, W) or (H, W, 3)
    ridges : sequence of Ridge
        The lines to begin with.
    recognisers : Recognisers
    model : ScoreModel
    turn : bool
        Whether a line may be read from its other end.
    """

    def __init__(
        self,
        picture: np.ndarray,
        ridges: Sequence[Ridge],
        recognisers: Recognisers,
        model: ScoreModel,
        turn: bool = True,
    ) -> None:
        self._picture, self._recognisers, self._model, self._turn = picture, recognisers, model, turn
        self._pyramid, self._on_page, self._strongest = Pyramid(picture), is_page(ridges), 0.0
        self.lines = self._new_lines(ridges)
        self._main: list[LineCandidates] | None = None

    def _new_lines(self, ridges: Sequence[Ridge]) -> list[LineCandidates]:
        """Make an unread line of each ridge. Its ink is compared with the strongest that has been seen."""
        contrasts = ink_contrasts(self._picture, ridges)
        self._strongest = max([self._strongest, *contrasts])
        return [
            LineCandidates(ridge, contrast / self._strongest, self._on_page, not self._turn)
            for ridge, contrast in zip(ridges, contrasts, strict=True)
        ]

    def _worths(self, lines: Sequence[LineCandidates]) -> list[float]:
        """Give about how many characters each line adds to the picture's text, reading those that are still unread."""
        self._begin([line for line in lines if not line.candidates], self._recognisers.accurate, self._pyramid)
        return [line.best.worth - _LINE_COST for line in lines]

    def offer(self, ridges: Sequence[Ridge]) -> None:
        """Add ridges from other scales. Where one lies on lines that are known, keep whichever reads better.

        The detector's own score says little about which scale is right: a coarse search takes a whole number plate for
        one tall line, as surely as a fine one breaks large letters into pieces.
        """
        for new in self._new_lines(ridges):
            indices = contested(new.ridge, [line.ridge for line in self.lines])
            if indices is not None and self._wins(new, old := [self.lines[index] for index in indices]):
                self.lines = [line for line in self.lines if line not in old] + [new]

    def _wins(self, new: LineCandidates, old: Sequence[LineCandidates]) -> bool:
        """Tell whether a new line should replace the old ones under it. It may join one as a candidate instead."""
        if not old:
            return not is_guess(new.ridge) or self._worths([new])[0] > 0
        worths, covered_px = self._worths(old), sum([line.ridge.length_px for line in old])
        if len(old) == 1 and is_sure(old[0]) and new.ridge.length_px < covered_px + new.ridge.height_px:
            return False
        if len(old) == 1 and _SAME_LINE < new.ridge.length_px / (covered_px or 1) < 1 / _SAME_LINE:
            if (new.ridge.chord / old[0].best.direction).real < 0 < worths[0]:
                new.ridge = new.ridge.reversed()
            self._read([(old[0], Proposal(new.ridge, Crop(), self._recognisers.accurate))], self._pyramid)
            return False
        (worth,) = self._worths([new])
        return worth > (sum([one for one in worths if one > 0]) or max(worths))

    def split_table_columns(self, grey: np.ndarray) -> None:
        """Replace each line that runs down a column of a table by its cells, if they are legible across."""
        known = self.lines
        for index, ridges in table_columns(Pyramid(grey), [line.ridge for line in known]):
            if sum(self._worths(cells := self._new_lines(ridges))) > 0:
                self.lines = [line for line in self.lines if line is not known[index]] + cells

    def main_lines(self) -> list[LineCandidates]:
        """Give the longest lines in the strongest ink. The first call reads them, and settles which way is up."""
        if self._main is None:
            self._main = self._oriented()
        return self._main

    def _oriented(self) -> list[LineCandidates]:
        ranked = sorted(self.lines, key=lambda line: -_length(line.ridge) * line.ridge.score * line.contrast**2)
        main, pyramid = ranked[:_MAIN_LINES], self._pyramid_for(ranked[:_MAIN_LINES])
        self._begin([line for line in main if not line.candidates], self._first_recogniser, pyramid)
        if self._turn and len(ranked) > 1:
            total = sum(votes := list(map(_vote, main)))
            for line, own in zip(ranked, votes + [0j] * len(ranked), strict=False):
                line.others = total - own
                if not line.candidates and (line.ridge.chord * total.conjugate()).real < 0:
                    line.ridge = line.ridge.reversed()
            self._model.rate([line for line in ranked if line.candidates])
        return main

    def read_once(self) -> list[LineCandidates]:
        """Give the lines, with no more work done on each than it takes to tell how legible it is."""
        self._worths(self.lines)
        return self.lines

    def finish(self, vote: bool, threads: int = 1) -> Iterator[list[LineCandidates]]:
        """Read each line until it is sure or nothing is left to try, and yield the lines in batches, in their order.

        Without `vote`, an unsure line gets no further crops to vote on it.
        """
        if self.main_lines():
            with shared_map(threads) as shared:
                yield from shared(lambda batch: self._finished(batch, vote), _batches(self.lines))

    def _finished(self, lines: list[LineCandidates], vote: bool) -> list[LineCandidates]:
        pyramid, checked = self._pyramid_for(lines), lines
        begun = [line for line in lines if line.candidates]
        self._begin([line for line in lines if not line.candidates], self._first_recogniser, pyramid)
        if self._on_page:
            figures = [line for line in lines if is_figure(line.best.text)]
            checked = sorted(figures, key=lambda line: -line.ridge.height_px)[:_CHECKED_FIGURES]
        self._propose(proposals.turned, begun, pyramid)
        self._propose(proposals.refitted, begun, pyramid)
        self._propose(proposals.by_accurate, lines, pyramid)
        legible = [line for line in lines if line.best.worth > _LINE_COST]
        self._propose(partial(proposals.widened, legible=legible), checked, pyramid)
        for voter in (proposals.TAUGHT_VOTERS if self._recognisers.format_odds else proposals.VOTERS) if vote else ():
            self._propose(voter, [line for line in checked if len(line.candidates) < _MOST_CANDIDATES], pyramid)
        self._propose(proposals.by_second, lines, pyramid)
        return lines

    @property
    def _first_recogniser(self) -> Read:
        return (self._on_page and self._recognisers.fast) or self._recognisers.accurate

    def _pyramid_for(self, lines: Sequence[LineCandidates]) -> Pyramid:
        """Give a pyramid of only the part of the picture round some lines, which no other thread uses."""
        return Pyramid(self._picture, [line.ridge for line in lines])

    def _begin(self, lines: Sequence[LineCandidates], recogniser: Read, pyramid: Pyramid) -> None:
        """Read unread lines, and again those that seem to be upside down or badly cropped."""
        self._read([(line, Proposal(line.ridge, Crop(), recogniser)) for line in lines], pyramid)
        self._propose(proposals.turned, lines, pyramid)
        self._propose(proposals.refitted, lines, pyramid)

    def _propose(self, propose: Propose, lines: Sequence[LineCandidates], pyramid: Pyramid) -> None:
        """Read what is proposed for each line, unless it has been read before."""
        wanted = []
        for line in lines:
            proposal = propose(line, self._recognisers)
            if proposal and all(proposal != (one.ridge, one.crop, one.recogniser) for one in line.candidates):
                wanted.append((line, proposal))
        self._read(wanted, pyramid)

    def _read(self, wanted: Sequence[tuple[LineCandidates, Proposal]], pyramid: Pyramid) -> None:
        format_odds = self._recognisers.format_odds
        for recogniser in dict.fromkeys(proposal.recogniser for _, proposal in wanted):
            own = [pair for pair in wanted if pair[1].recogniser == recogniser]
            ridges, stretches = zip(*[(crop.of(ridge), crop.stretch) for _, (ridge, crop, _) in own], strict=True)
            for (line, proposal), output in zip(own, recogniser(pyramid, ridges, stretches), strict=True):
                if is_second := recogniser == self._recognisers.second:  # it need not know which way is up
                    belief = line.best.output.scores.upside_down
                    output = replace(output, scores=replace(output.scores, upside_down=belief))
                new = Candidate(*proposal, output, is_second)
                new.prior_odds = (format_odds(new.text) if format_odds else 1) * _GUESS_ODDS ** is_guess(new.ridge)
                line.candidates.append(new)
        if wanted:
            self._model.rate([line for line, _ in wanted])
