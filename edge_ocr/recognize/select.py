"""Read the candidates of one picture, each once, and select its lines by their scores."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from edge_ocr.common.numbers import is_figure
from edge_ocr.common.parallel import map_then
from edge_ocr.common.ridge import Ridge
from edge_ocr.lines.contrast import ink_contrasts, margin_contrasts
from edge_ocr.lines.scales import is_guess
from edge_ocr.lines.strips import Pyramid
from edge_ocr.recognize import proposals
from edge_ocr.recognize.candidates import Candidate, Crop, LineCandidates, Read, Recognisers
from edge_ocr.recognize.contests import Contest, net_worth, next_round
from edge_ocr.recognize.proposals import Proposal, Propose
from edge_ocr.recognize.score import ScoreModel

# Lengths are in capital heights. A picture with less text than this, such as a sign, gets more work than a page.
_PAGE_LENGTH = 100
# Lines are read in batches of about this length. It bounds the memory that scores take, and does not depend on the
# number of threads, so neither does the text.
_BATCH_LENGTH = 800
# In each batch of a page, this many of the tallest figures get as much work as a meter's. More costs CPU on tables.
_CHECKED_FIGURES = 10
# A line with this many candidates gets no more to vote on it.
_MOST_CANDIDATES = 7
# This many of the longest and darkest lines are read first, and tell the others which way is up. Fewer do
# if they are long, since other threads must wait for them.
_MAIN_LINES = 4
# Multiplies the odds of a ridge that was guessed from the picture's shape, so that a detected one wins a tie.
_GUESS_ODDS = 0.5
# Multiplies the odds of a candidate that only confirms a text, so that the line keeps its better outline.
_WORSE_FIT_ODDS = 0.01
# A margin is blank if it has less than this share of its line's contrast.
_FAINTEST_SIGN = 0.25
_MENDS = (proposals.turned, proposals.refitted)

_Wanted = tuple[LineCandidates, Proposal]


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


def _fits_worse(new: Candidate, old: Candidate) -> bool:
    """Tell whether `new` gives the text of `old` along another ridge, whose height fits the letters worse."""
    if new.ridge.height_px == old.ridge.height_px or new.text != old.text or not (new.output.fit and old.output.fit):
        return False
    new_misfit = new.output.fit.log_scale + math.log(new.crop.scale)
    return abs(new_misfit) > abs(old.output.fit.log_scale + math.log(old.crop.scale))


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
        self._pyramid, self._on_page, self._strongest = Pyramid(picture, ridges), is_page(ridges), 0.0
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

    def offer(self, ridges: Sequence[Ridge]) -> None:
        """Add ridges from other scales. Where one lies on lines that are known, keep whichever reads better.

        The detector's own score says little about which scale is right: a coarse search takes a whole number plate for
        one tall line, as surely as a fine one breaks large letters into pieces.
        """
        if ridges:
            self._pyramid = Pyramid(self._picture, [*ridges, *(line.ridge for line in self.lines)])
        waiting = self._new_lines(ridges)
        while waiting:
            contests, waiting = next_round(waiting, self.lines)
            for new, old in self._won(contests):
                self.lines = [line for line in self.lines if line not in old] + [new]

    def _won(self, contests: list[Contest]) -> list[Contest]:
        """Read what the contests need, and give those that the new line wins."""
        accurate = self._recognisers.accurate  # even on a page, since a line that loses is never read again
        self._begin([line for _, old in contests for line in old], accurate)
        undecided, joining = [], []
        for contest in contests:
            if contest.is_needless():
                continue
            if ridge := contest.as_candidate():
                joining.append((contest.old[0], Proposal(ridge, Crop(), accurate)))
            else:
                undecided.append(contest)
        self._begin([contest.new for contest in undecided if not contest.is_unopposed()], accurate, joining)
        return [contest for contest in undecided if contest.is_won()]

    def main_lines(self) -> list[LineCandidates]:
        """Give the longest lines in the strongest ink. The first call reads them, and settles which way is up."""
        if self._main is None:
            self._main = self._oriented()
        return self._main

    def _oriented(self) -> list[LineCandidates]:
        ranked = sorted(self.lines, key=lambda line: -_length(line.ridge) * line.ridge.score * line.contrast**2)
        main = ranked[:_MAIN_LINES]
        while len(main) > 2 and is_page([line.ridge for line in main[:-1]]):
            main.pop()
        self._begin(main, self._first_recogniser)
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
        self._begin(self.lines, self._recognisers.accurate)
        return self.lines

    def finish(self, vote: bool, threads: int = 1, use: Callable[[list[LineCandidates]], list] = list) -> list[list]:
        """Read each line until it is sure or nothing is left to try, and give the lines in batches, in their order.

        Without `vote`, an unsure line gets no further crops to vote on it. `use` replaces each batch as soon as it is
        read. It runs on any of the threads, but on one at a time.
        """
        self.main_lines()
        return map_then(partial(self._finished, vote=vote), use, list(_batches(self.lines)), threads)

    def _finished(self, lines: list[LineCandidates], vote: bool) -> list[LineCandidates]:
        checked = set(lines)
        self._read(self._first_readings(lines, self._first_recogniser))
        self._propose((*_MENDS, proposals.by_accurate), lines)
        if self._on_page:
            figures = [line for line in lines if is_figure(line.best.text)]
            checked = set(sorted(figures, key=lambda line: -line.ridge.height_px)[:_CHECKED_FIGURES])
        wide = self._wide_margins([line for line in lines if line in checked], lines)

        def of_checked(voter: Propose, line: LineCandidates, recognisers: Recognisers) -> Proposal | None:
            return voter(line, recognisers) if line in checked and len(line.candidates) < _MOST_CANDIDATES else None

        voters = (proposals.TAUGHT_VOTERS if self._recognisers.format_odds else proposals.VOTERS) if vote else ()
        votes = [partial(of_checked, voter) for voter in voters]
        self._propose([lambda line, _: wide.get(line), *votes, proposals.by_second], lines)
        return lines

    def _wide_margins(
        self, checked: list[LineCandidates], lines: list[LineCandidates]
    ) -> dict[LineCandidates, Proposal]:
        """Propose wide margins. On a page, whose signs are as dark as its digits, only those that hold some ink."""
        legible = [line for line in lines if net_worth(line) > 0]
        wide = {line: proposal for line in checked if (proposal := proposals.widened(line, legible))}
        if not (self._on_page and wide):
            return wide
        ridges, reaches = zip(*[(ridge, (crop.before, crop.after)) for ridge, crop, _ in wide.values()], strict=True)
        contrasts = dict(zip(wide, margin_contrasts(self._picture, ridges, reaches), strict=True))
        return {line: wide[line] for line in wide if contrasts[line] > _FAINTEST_SIGN * line.contrast * self._strongest}

    @property
    def _first_recogniser(self) -> Read:
        return (self._on_page and self._recognisers.fast) or self._recognisers.accurate

    def _first_readings(self, lines: Sequence[LineCandidates], recogniser: Read) -> list[_Wanted]:
        return [(line, Proposal(line.ridge, Crop(), recogniser)) for line in lines if not line.candidates]

    def _begin(self, lines: Sequence[LineCandidates], recogniser: Read, also: Sequence[_Wanted] = ()) -> None:
        """Read the unread lines, together with `also`, and then again those that seem upside down or badly cropped."""
        unread = self._first_readings(lines, recogniser)
        self._read([*unread, *also])
        self._propose(_MENDS, [line for line, _ in unread])

    def _propose(self, steps: Sequence[Propose], lines: Sequence[LineCandidates]) -> None:
        """Take each line through the steps, and read what they propose unless it has been read before.

        A call of a recogniser costs as much as a short line, so lines share one even if they are at different steps.
        """

        def proposed(line: LineCandidates) -> Iterator[Proposal]:
            for step in steps:
                proposal = step(line, self._recognisers)
                if proposal and all(proposal != (one.ridge, one.crop, one.recogniser) for one in line.candidates):
                    yield proposal

        queues = [(line, proposed(line)) for line in lines]
        while wanted := [(line, proposal) for line, queue in queues if (proposal := next(queue, None))]:
            self._read(wanted)

    def _read(self, wanted: Sequence[_Wanted]) -> None:
        format_odds = self._recognisers.format_odds
        for recogniser in dict.fromkeys(proposal.recogniser for _, proposal in wanted):
            own = [pair for pair in wanted if pair[1].recogniser == recogniser]
            ridges, stretches = zip(*[(crop.of(ridge), crop.stretch) for _, (ridge, crop, _) in own], strict=True)
            for (line, proposal), output in zip(own, recogniser(self._pyramid, ridges, stretches), strict=True):
                if is_second := recogniser == self._recognisers.second:  # it need not know which way is up
                    belief = line.best.output.scores.upside_down
                    output = replace(output, scores=replace(output.scores, upside_down=belief))
                new = Candidate(*proposal, output, is_second)
                new.prior_odds = (format_odds(new.text) if format_odds else 1) * _GUESS_ODDS ** is_guess(new.ridge)
                if any(_fits_worse(new, old) for old in line.candidates):
                    new.prior_odds *= _WORSE_FIT_ODDS
                line.candidates.append(new)
        if wanted:
            self._model.rate([line for line, _ in wanted])
