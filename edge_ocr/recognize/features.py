"""What the score model knows of a candidate, of its line and of a word.

To add a feature, give it a field and a value here, and fit the model again with `python -m tools.scoring`. A model
names the features that it takes, so an older one goes on working. Sizes, and probabilities near 0, are logarithms.
"""

import cmath
import math
import re
from operator import sub
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from edge_ocr.common.numbers import is_figure
from edge_ocr.common.scores import Reading
from edge_ocr.lines.scales import is_guess
from edge_ocr.recognize.candidates import Candidate, Fit, LineCandidates

_REPEATS = re.compile(r"(\D)\1{2,}")
# Characters that are still characters when they are upside down.
_TURNABLE = frozenset("0125689HINOSXZMWbdlnopqsuxz .:-/")
# The other lines count as one clear voice for the way up once they are worth about this many characters.
_CONVINCING_WORTH = 8.0


class OwnFeatures(NamedTuple):
    """What one reading shows by itself."""

    # The ridge, and its place in the picture.
    band: float
    guessed: float
    log_height: float
    contrast: float
    on_page: float
    # The recogniser and the crop.
    foreign: float
    small: float
    widened: float
    scale_misfit: float
    drop_misfit: float
    upside_down: float
    cut_short: float
    # The text.
    log_length: float
    alphanumeric: float
    digits: float
    figure: float
    has_point: float
    turnable: float
    repeats: float  # a rule or a row of dots reads as one letter over and over
    surprise: float
    mean_surprise: float
    weakest: float
    omitted: float
    omitted_mark: float
    # Where the characters lie along the ridge, in capital heights.
    log_pitch: float
    unread_start: float
    unread_end: float
    widest_gap: float


class PeerFeatures(NamedTuple):
    """How a reading compares with the picture's way up, and with its peers: the line's other candidates.

    Each peer counts by its crispness.
    """

    upright: float
    with_others: float
    log_peers: float = 0.0
    agreeing: float = 0.0
    differing: float = 0.0
    longer: float = 0.0
    shorter: float = 0.0
    more_marks: float = 0.0
    likeness: float = 1.0
    vote_share: float = 1.0
    turned: float = 0.0
    turned_lead: float = 0.0


class WordFeatures(NamedTuple):
    """What the model also knows of one word, after the lexicon. All are 0 when a whole line is rated."""

    word: float = 0.0
    word_surprise: float = 0.0
    word_log_length: float = 0.0
    word_letters: float = 0.0
    word_figure: float = 0.0
    word_alone: float = 0.0
    word_at_end: float = 0.0
    word_corrected: float = 0.0
    word_missed_by_peers: float = 0.0
    word_constrained: float = 0.0


FEATURES = OwnFeatures._fields + PeerFeatures._fields + WordFeatures._fields


def _log(small: float) -> float:
    return math.log(small + 1e-3)


def _omitted_mark(candidate: Candidate) -> float:
    """Give the probability of a point or a sign that a figure lacks. They are faint, and change a value the most."""
    scores, text, steps = candidate.output.scores, candidate.text, candidate.output.path.steps
    points, minuses = (
        [scores.classes.index(mark) for mark in marks if mark in scores.classes] for marks in (".,", "-")
    )
    columns = [] if "." in text or "," in text else [scores.probabilities[: steps[-1], label] for label in points]
    columns += [] if "-" in text else [scores.probabilities[: steps[0], label] for label in minuses]
    return max([max(column.tolist(), default=0.0) for column in columns], default=0.0)


def _marks(text: str) -> int:
    return text.count(".") + text.count(",") + text.count("-")


def own_features(candidate: Candidate, line: LineCandidates) -> OwnFeatures:
    """Describe one candidate of a line."""
    ridge, output, path, text = candidate.ridge, candidate.output, candidate.output.path, candidate.text
    length, fit, belief = max(len(text), 1), output.fit or Fit(0.0, 0.0), output.scores.upside_down
    along_px, figure, height_px, before = (
        output.scores.along_px.tolist(),
        is_figure(text),
        ridge.height_px,
        candidate.crop.before,
    )
    places_px = list(map(along_px.__getitem__, path.steps)) or [before * height_px]
    first, last = places_px[0] / height_px - before, places_px[-1] / height_px - before
    pitch = abs(last - first + 0.7) / len(places_px) + 1e-3
    widest = max(map(sub, places_px[1:], places_px), default=pitch * height_px) / height_px
    return OwnFeatures(
        band=ridge.score,
        guessed=is_guess(ridge),
        log_height=math.log(min(ridge.height_px, 20)),
        contrast=line.contrast,
        on_page=line.on_page,
        foreign=output.fit is None,
        small=output.fit is not None and output.features is None,
        widened=before + candidate.crop.after > 0,
        scale_misfit=fit.log_scale,
        drop_misfit=abs(fit.drop),
        upside_down=_log(belief) - _log(1 - belief),
        cut_short=output.cut_short**0.5,
        log_length=math.log(len(text) + 0.5),
        alphanumeric=sum(map(str.isalnum, text)) / length,
        digits=sum(map(str.isdigit, text)) / length,
        figure=figure,
        has_point="." in text or "," in text,
        turnable=_TURNABLE.issuperset(text),
        repeats=math.tanh(sum([len(run[0]) - 2 for run in _REPEATS.finditer(text)]) / 4),
        surprise=_log(path.surprise - math.log(output.scores.agreement or 1e-6)),
        mean_surprise=_log(path.surprise / length),
        weakest=_log(path.weakest),
        omitted=_log(path.omitted),
        omitted_mark=_log(_omitted_mark(candidate) if figure else 0),
        log_pitch=_log(pitch),
        unread_start=math.tanh(first / 2),
        unread_end=math.tanh((ridge.length_px / height_px - last) / 2),
        widest_gap=math.tanh(widest / pitch / 4),
    )


def _peers(candidate: Candidate, line: LineCandidates) -> list[Candidate]:
    """Give a line's other candidates. A second reader's has none, so that the unsure ones cannot outvote it."""
    return [one for one in line.candidates if not (one is candidate or one.is_second or candidate.is_second)]


def peer_features(candidate: Candidate, line: LineCandidates) -> PeerFeatures:
    """Compare a candidate with the other candidates of its line, and with the other lines."""
    direction, text, own = candidate.direction, candidate.bare_text, candidate.crispness
    upright = 1.0 if line.is_upright else direction.real
    # However many the other lines are, they say nothing about one that stands across them, such as a margin's stamp.
    with_others = math.cos(cmath.phase(line.others / direction)) * math.tanh(abs(line.others) / _CONVINCING_WORTH)
    if len(line.candidates) == 1:
        return PeerFeatures(upright, with_others)
    votes, turned, marks = [], [], _marks(text)
    agreeing = differing = longer = shorter = more_marks = alike = 0.0
    for peer in _peers(candidate, line):
        other, weight = peer.bare_text, peer.crispness
        if not peer.runs_with(candidate):
            turned.append(weight)
            continue
        votes.append(weight)
        if other == text:
            agreeing += weight
            continue
        differing += weight
        alike += weight * Levenshtein.normalized_similarity(text, other)
        if len(other) > len(text):
            longer = max(longer, weight)
        elif len(other) < len(text):
            shorter = max(shorter, weight * len(other) / len(text))
        if _marks(other) > marks:
            more_marks = max(more_marks, weight**0.5)
    return PeerFeatures(
        upright,
        with_others,
        log_peers=math.log1p(len(votes)),
        agreeing=math.log1p(agreeing),
        differing=math.log1p(differing),
        longer=longer,
        shorter=shorter,
        more_marks=more_marks,
        likeness=(agreeing + alike + 0.1) / (agreeing + differing + 0.1),
        vote_share=(own + agreeing + 1e-3) / (own + agreeing + differing + 1e-3),
        turned=bool(turned),
        turned_lead=max(turned) - own if turned else 0.0,
    )


def agreement(text: str, line: LineCandidates) -> float:
    """Give the share of a line's numbers, weighed by their crispness, that have the digits of `text`.

    A candidate with a letter in place of a digit offers no other number, so it has no vote.
    """
    digits, best = _digits(text), line.best
    if digits not in _digits(best.text):  # a preset has changed them, so the candidates cannot be compared with it
        return 1.0
    voters = [best, *(one for one in _peers(best, line) if one.runs_with(best) and is_figure(one.text))]
    agreeing = sum([one.crispness for one in voters if digits in _digits(one.text)])
    return (agreeing + 1e-3) / (sum([one.crispness for one in voters]) + 1e-3)


def _digits(text: str) -> str:
    return "".join(filter(str.isdigit, text))


def word_features(reading: Reading, line: LineCandidates, constrained: bool) -> list[WordFeatures]:
    """Describe each word that the lexicon made of a line's best candidate."""
    last, raw = len(reading.spans) - 1, line.best.text
    votes = [(one.bare_text, one.crispness) for one in _peers(line.best, line) if one.runs_with(line.best)]
    return [
        WordFeatures(
            word=1.0,
            word_surprise=_log(-math.log(min(max(span.confidence, 1e-9), 1))),
            word_log_length=math.log(len(text := span.text)),
            word_letters=(letters := text.isalpha()),
            word_figure=not letters and is_figure(text),
            word_alone=not last,
            word_at_end=index in (0, last),
            word_corrected=text.isascii() and text not in raw,
            word_missed_by_peers=math.log1p(sum([weight for other, weight in votes if text not in other]))
            if votes
            else 0.0,
            word_constrained=constrained,
        )
        for index, span in enumerate(reading.spans)
    ]
