"""Automatic capture: from frames of turning pages to the best picture of each.

Reading is the costly step, so it is done about once for each *shot*: a run of frames in which some of the same print
can be tracked. Pixels choose the shot's best frame, and its words then say whether the page is new. A hand, or a
change of one side of a spread, may cost much of the tracked print: the shot then goes on in a new *segment*. Of a
worse segment only a strip is read, to check that it shows the same page. All times are the frames' timestamps.
"""

from collections import deque
from dataclasses import dataclass
from enum import Enum

import cv2
import numpy as np

from edge_ocr.apps.scan.corners import Corners, corners_of
from edge_ocr.apps.scan.masks import disc
from edge_ocr.apps.scan.motion import MIN_FEATURES, MeasuredFrame, find_features, measure_frame, track_features
from edge_ocr.apps.scan.occlusion import measure_occlusion
from edge_ocr.apps.scan.page_identity import (
    REMEMBERED_PAGES,
    WordPairs,
    same_page,
    shows_as_much,
    shows_most,
)
from edge_ocr.apps.scan.photo import Photo
from edge_ocr.apps.scan.picture_kind import MIN_PAGE_CHARACTERS
from edge_ocr.apps.scan.render import Capture
from edge_ocr.apps.scan.segmentation import Segmentation, segment_paper
from edge_ocr.capture.frames import Frame
from edge_ocr.common.results import Page
from edge_ocr.reader import Reader

FRAME_GAP_S = 0.12  # frames that come sooner than this after the last one are passed over
_STEADY_S = 0.35  # a page must be held for this long
_RATING_S = 0.55  # the sharpest frame of each such period is rated
_HAND_WAIT_S = 2.0  # after this long a page is taken with a hand on it, since the hand may be holding a book open
_MIN_SHOT_SHARE = 0.12  # of a shot's first features, that must still be tracked
_MIN_SEGMENT_SHARE = 0.7  # likewise for a segment; over a half, to notice when one side of a spread changes
_MAX_SEGMENTS = 6  # bounds the frames that are held
_STRIP_SHARE = 0.1  # of the frame's height
_MIN_STRIP_PAIRS = 8  # a strip with fewer confidently read pairs of words is not compared
# The share of those pairs that a known page must have. One unchanged side of a spread can give over half.
_MIN_KNOWN_PAIRS = 0.8
_MAX_HIDDEN_PAPER, _MAX_HIDDEN_PRINT = 0.06, 0.005  # shares, beyond which a hand is in the way
_HIDDEN_PRINT_COST = 30  # a person can still make out blurred words, but not hidden ones
_SHARPNESS_POWER = 0.5  # quality grows as the square root of sharpness
_MUCH_BETTER = 1.3  # a frame whose quality is this many times a page's replaces the page at once
_BETTER = 1.02  # one that is only this much better replaces it when the shot ends


class CapturePhase(Enum):
    """What automatic capture is doing, for a prompt to the user."""

    SEARCHING = "searching"  # no page is held still
    HOLDING = "holding"  # one is, and it has not been read yet
    CAPTURED = "captured"  # the page in view has been taken, now or before
    NO_TEXT = "no_text"  # what is in view has nothing legible


@dataclass(frozen=True, slots=True, eq=False)
class CaptureEvent:
    """A picture to keep. `index` counts pages from 0, and one that has come before asks to replace that page."""

    index: int
    capture: Capture
    time_s: float


@dataclass(slots=True, eq=False)
class _Candidate:
    """A frame that may become a page. `ink_row` is where its print is densest, as a share of its height."""

    frame: Frame
    quality: float
    has_hand: bool
    hidden_print: float
    ink_row: float
    text: Page | None = None


@dataclass(slots=True, eq=False)
class _KnownPage:
    index: int
    words: WordPairs
    quality: float = 0.0
    hidden_print: float = 0.0


@dataclass(slots=True, eq=False)
class _Segment:
    """A part of a shot. `best` is its best unread frame, and `read_quality` the quality of the last one read."""

    started_s: float
    feature_count: int
    best: _Candidate | None
    steady_s: float
    read_quality: float = 0.0


@dataclass(slots=True, eq=False)
class _Shot:
    """A run of frames of one page. It began with `first_count` features, and `is_first` marks those still tracked."""

    features: np.ndarray
    is_first: np.ndarray
    first_count: int
    segments: list[_Segment]
    rated: MeasuredFrame
    rated_s: float
    sharpest: MeasuredFrame | None = None
    page: _KnownPage | None = None
    added_page: _KnownPage | None = None  # the last page that was new when this shot showed it

    @property
    def is_lost(self) -> bool:
        return bool(self.is_first.sum() < _MIN_SHOT_SHARE * self.first_count) or len(self.segments) > _MAX_SEGMENTS

    @property
    def is_interrupted(self) -> bool:
        return len(self.features) < _MIN_SEGMENT_SHARE * self.segments[-1].feature_count


def _rate(measured: MeasuredFrame, paper: Segmentation) -> _Candidate:
    hidden_paper, hidden_print = measure_occlusion(paper)
    clear = (1 - hidden_paper) / (1 + _HIDDEN_PRINT_COST * hidden_print)
    has_hand = hidden_print > _MAX_HIDDEN_PRINT or hidden_paper > _MAX_HIDDEN_PAPER
    ink = (paper.strokes & paper.whole).sum(axis=1)
    row = np.convolve(ink, np.ones(1 + int(_STRIP_SHARE * len(ink))), "same").argmax()
    quality = clear * measured.sharpness**_SHARPNESS_POWER
    return _Candidate(measured.frame, quality, has_hand, hidden_print, row / len(ink))


def _is_better(candidate: _Candidate, words: WordPairs, page: _KnownPage) -> bool:
    """Say whether a frame with these words should replace the picture of a known page."""
    if page.hidden_print > max(_MAX_HIDDEN_PRINT, 2 * candidate.hidden_print):
        # A hand has left the print. That is worth a softer picture, and the words that it cut in two will be missing.
        return candidate.quality > _BETTER * page.quality and shows_most(words, page.words)
    is_clearer = candidate.quality * words.legible_characters > _BETTER * page.quality * page.words.legible_characters
    return is_clearer and shows_as_much(words, page.words)


class AutoCapture:
    """A state machine that is fed frames, and gives each page once, sharp and with as little hand on it as it can.

    Parameters
    ----------
    reader : Reader
        Reads the chosen frames.
    live : bool
        Give a page as soon as it is held still, and again if a better picture comes, for someone who is watching.
        Otherwise a page is given when it leaves the view, which costs half as much.

    Attributes
    ----------
    corners : four (x, y) pairs, or None
        The page that is held still, in pixels of the frame, as it was last seen. This lags by up to a second.
    """

    def __init__(self, reader: Reader, *, live: bool = True) -> None:
        self._reader, self._live = reader, live
        self._last: MeasuredFrame | None = None
        self._was_still = self._jumped = False
        self._shot: _Shot | None = None
        self._known: deque[_KnownPage] = deque(maxlen=REMEMBERED_PAGES)
        self._count = 0
        self.corners: Corners | None = None

    @property
    def phase(self) -> CapturePhase:
        """Return what it is doing now."""
        if self._shot is None:
            return CapturePhase.SEARCHING
        if self._shot.page:
            return CapturePhase.CAPTURED
        return CapturePhase.NO_TEXT if self._shot.segments[-1].read_quality else CapturePhase.HOLDING

    @property
    def page_in_view(self) -> tuple[int, bool] | None:
        """Return the index of the known page that is in view, and whether it was new when it came into view."""
        shot = self._shot
        return (shot.page.index, shot.page is shot.added_page) if shot and shot.page else None

    def feed(self, frame: Frame) -> list[CaptureEvent]:
        """Take the next frame, and return the pages that are ready: usually none."""
        if self._last and frame.time_s - self._last.frame.time_s < FRAME_GAP_S:
            return []
        before, now = self._last, measure_frame(frame)
        self._last = now
        if before is None:
            return []
        events, is_cut = [], self._is_cut(now.is_same_as(before))
        if shot := self._shot:
            if not is_cut:
                self._follow(shot, before, now)
            if is_cut or shot.is_lost:
                events = self._end_shot()
            elif self._live and self._is_due(shot.segments[-1], frame.time_s):
                events = self._read_segments(shot)
        if self._shot is None and track_features(before, now, features := find_features(before)).is_steady:
            self._start_shot(now, features, frame.time_s - before.frame.time_s)
        return events

    def finish(self) -> list[CaptureEvent]:
        """Say that the frames have ended, and return the page that was still in view."""
        if not self._count and self._last:  # a clip may be too short for its only page to count as held
            shot = self._shot or self._start_shot(self._last, find_features(self._last), 0)
            shot.segments[-1].steady_s = _STEADY_S
        return self._end_shot()

    def forget(self, index: int, *, even_in_view: bool = False) -> None:
        """Let a page be taken again, under a new index, when it is next shown or, with `even_in_view`, at once."""
        self._known = deque((page for page in self._known if page.index != index), REMEMBERED_PAGES)
        if even_in_view and self._shot and self._shot.page and self._shot.page.index == index:
            self._shot = self.corners = None

    def _is_cut(self, is_still: bool) -> bool:
        """Say whether a still picture has jumped to another still one, as a slide does and no hand can."""
        is_cut = self._jumped and is_still
        self._jumped, self._was_still = self._was_still and not is_still, is_still
        return is_cut

    def _segment_paper(self, measured: MeasuredFrame) -> Segmentation:
        paper = segment_paper(Photo(measured.frame.pixels, []))
        self.corners = corners_of(paper)
        return paper

    def _features_and_rating(self, now: MeasuredFrame) -> tuple[np.ndarray, _Candidate]:
        """Rate a frame, and choose features within its paper: the desk stays when a page is turned."""
        paper = self._segment_paper(now)
        return find_features(now, cv2.erode(paper.bare, disc(15))), _rate(now, paper)

    def _start_shot(self, now: MeasuredFrame, any_features: np.ndarray, steady_s: float) -> _Shot:
        features, candidate = self._features_and_rating(now)
        features, time_s = features if len(features) >= MIN_FEATURES else any_features, now.frame.time_s
        segment = _Segment(time_s, len(features), candidate, steady_s)
        self._shot = _Shot(features, np.ones(len(features), bool), len(features), [segment], now, time_s)
        return self._shot

    def _start_segment(self, shot: _Shot, now: MeasuredFrame, steady_s: float) -> None:
        self._rate_sharpest(shot)
        (fresh, candidate), first = self._features_and_rating(now), shot.features[shot.is_first]
        shot.features = np.concatenate([first, fresh])
        shot.is_first = np.arange(len(shot.features)) < len(first)
        shot.segments = [segment for segment in shot.segments if segment.best and segment.steady_s >= _STEADY_S]
        shot.segments.append(_Segment(now.frame.time_s, len(shot.features), candidate, steady_s))
        shot.rated, shot.rated_s = now, now.frame.time_s

    def _follow(self, shot: _Shot, before: MeasuredFrame, now: MeasuredFrame) -> None:
        """Track a shot into a new frame, and consider that frame if the page lies still in it."""
        flow, step_s = track_features(before, now, shot.features), now.frame.time_s - before.frame.time_s
        shot.features, shot.is_first = flow.points[flow.kept], shot.is_first[flow.kept]
        if not flow.is_steady or self._jumped or shot.is_lost:
            return
        if shot.is_interrupted:
            self._start_segment(shot, now, step_s)
            return
        shot.segments[-1].steady_s += step_s
        if shot.sharpest is None or now.sharpness > shot.sharpest.sharpness:
            shot.sharpest = now
        if now.frame.time_s - shot.rated_s >= _RATING_S:
            self._rate_sharpest(shot)
            shot.rated_s = now.frame.time_s

    def _rate_sharpest(self, shot: _Shot) -> None:
        measured, shot.sharpest, segment = shot.sharpest, None, shot.segments[-1]
        to_beat = segment.best.quality if segment.best else segment.read_quality
        if measured is None or measured.is_same_as(shot.rated):
            return
        if not self._live and measured.sharpness**_SHARPNESS_POWER < _BETTER * to_beat:
            return  # it could not win even with nothing hidden
        shot.rated, candidate = measured, _rate(measured, self._segment_paper(measured))
        if candidate.quality > to_beat:
            segment.best = candidate

    def _is_due(self, segment: _Segment, time_s: float) -> bool:
        """Say whether a segment's best frame should be read before the shot ends."""
        if segment.best is None or segment.steady_s < _STEADY_S:
            return False
        is_clear = not segment.best.has_hand or time_s - segment.started_s > _HAND_WAIT_S
        return is_clear and segment.best.quality > _MUCH_BETTER * segment.read_quality

    def _end_shot(self) -> list[CaptureEvent]:
        shot, self._shot, events = self._shot, None, []
        if shot:
            self._rate_sharpest(shot)
            events = self._read_segments(shot)
        self.corners = None
        return events

    def _read_segments(self, shot: _Shot) -> list[CaptureEvent]:
        """Read the best unread frame of each segment, and return the pages that are new or better."""
        waiting = []
        for segment in shot.segments:
            best = segment.best
            if best and segment.steady_s >= _STEADY_S and best.quality > _BETTER * segment.read_quality:
                waiting.append(best)
                segment.best, segment.read_quality = None, best.quality
        if not waiting:
            return []
        best = max(waiting, key=lambda candidate: candidate.quality)
        if shot.page and best.quality <= _BETTER * shot.page.quality:
            words = shot.page.words
        else:
            best.text = self._reader.read(best.frame.pixels)
            words = WordPairs.of(best.text)
        events = (self._identify(shot, each) for each in waiting if each.text or not self._strip_matches(each, words))
        return list({event.index: event for event in events if event}.values())

    def _strip_matches(self, candidate: _Candidate, page: WordPairs) -> bool:
        """Read one strip across a frame, and say whether its words are on a page that has been read."""
        pixels = candidate.frame.pixels
        top = max(0, int((candidate.ink_row - _STRIP_SHARE / 2) * len(pixels)))
        strip = WordPairs.of(self._reader.read(pixels[top : top + 1 + int(_STRIP_SHARE * len(pixels))]))
        return len(strip.sure) >= _MIN_STRIP_PAIRS and strip.share_in(page) >= _MIN_KNOWN_PAIRS

    def _identify(self, shot: _Shot, candidate: _Candidate) -> CaptureEvent | None:
        """Read a frame, and return an event if its page is new or the frame is a better view of a known page."""
        text = candidate.text or self._reader.read(candidate.frame.pixels)
        words = WordPairs.of(text)
        if words.legible_characters < MIN_PAGE_CHARACTERS or not words.sure:
            return None
        known = (page for page in (shot.page, *reversed(self._known)) if page)
        page = next((page for page in known if same_page(page.words, words, tracked=page is shot.page)), None)
        if page is None:
            page, self._count = _KnownPage(self._count, words), self._count + 1
            self._known.append(page)
            shot.added_page = page
        shot.page = page
        if page.quality and not _is_better(candidate, words, page):
            return None
        if page not in self._known:  # the user has deleted it, and it is still in view
            return None
        page.words, page.quality, page.hidden_print = words, candidate.quality, candidate.hidden_print
        return CaptureEvent(page.index, Capture(candidate.frame.pixels, text=text), candidate.frame.time_s)
