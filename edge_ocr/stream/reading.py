"""Choose the lines that are worth reading in this frame, read them, and count the readings."""

from collections.abc import Sequence

import numpy as np

from edge_ocr.enhance.colour import has_colour
from edge_ocr.enhance.denoise import denoise
from edge_ocr.reader import LineReading
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream.budget import Budget
from edge_ocr.stream.check import SHARPER_PX, check, check_cost
from edge_ocr.stream.look import Look
from edge_ocr.stream.moment import Moment
from edge_ocr.stream.numbers import range_fault
from edge_ocr.stream.search import window
from edge_ocr.stream.shape import bounding, grown, mapped_line
from edge_ocr.stream.track import PATIENCE_S, PAUSE_S, SURE, State, Track, heading_px, nearly_same
from edge_ocr.stream.votes import Vote
from edge_ocr.stream.zones import Zone

# What a frame may spend on searching and reading, and what is left for reading however much the search took.
_FRAME_COST, _LEAST_COST = 18.0, 2.0
# A line is checked before each reading. Among this many, one that nothing touched is trusted for a while instead.
_CROWD, _IN_PLACE_S = 12, 0.25
# Whether the view has colour is asked again after a search, or after this long.
_COLOUR_S = 2.0
# What keeps moving and never reads well, such as a picture, rests between readings.
_FAILURES, _REST_S = 6, 0.4
# Each reading of a line cuts it a little differently, as (zoom, lift), so that a mistake is less likely to repeat.
_CUTS = ((1.0, 0.0), (1.05, 0.025), (0.96, -0.025))


def _cost(track: Track) -> float:
    # A line that may be upside down is often read both ways.
    return (0.2 + 0.055 * track.shape.letters) * (1 if track.upright else 1.3) + check_cost(track)


class Readings:
    def __init__(self, settings: StreamSettings) -> None:
        self._settings = settings
        self._budget = Budget(200 * settings.effort, 250 * settings.effort)
        # In frame pixels. On a camera that is never sharper than this, there is no point in waiting for better.
        self.usual_blur_px = 0.0
        self.behind_until_s = 0.0
        self._colour, self._colour_s = False, 0.0

    def run(self, tracks: Sequence[Track], moment: Moment, elapsed_s: float, spent: float, noisy: bool) -> None:
        """`spent` is the cost of this frame's searches, and `noisy` says that they found denoising worth while."""
        self._budget.earn(elapsed_s)
        if spent:
            self._colour_s = 0.0
        wanted = [track for track in tracks if self._wants(track, moment)]
        if not wanted:
            return
        large_px = heading_px(tracks)
        # Headings first, then changes, then a first reading of every line, then those that are about to settle.
        wanted.sort(
            key=lambda track: (
                track.shape.height_px < large_px,
                not track.upright or track.shown is not None,
                bool(track.votes),
                track.state is not State.SEEN or not track.promising(self._settings),
                -track.shape.height_px,
            )
        )
        allowed = max(_FRAME_COST * self._settings.effort - spent, _LEAST_COST)
        groups: dict[tuple[Zone, bool], list[Track]] = {}
        for track in wanted:
            if self._budget.credit <= 0:
                self.behind_until_s = moment.now_s + PATIENCE_S
            if allowed <= 0 or self._budget.credit <= 0:
                break
            allowed -= _cost(track)
            self._budget.spend(_cost(track))
            in_place = len(tracks) > _CROWD and not track.touched and moment.now_s - track.checked_s < _IN_PLACE_S
            if track.look and track.checked_s < moment.now_s and not in_place:
                check(track, moment)
            if self._wants(track, moment):
                groups.setdefault((track.zone, track.upright), []).append(track)
        if groups and moment.now_s > self._colour_s:
            self._colour, self._colour_s = has_colour(moment.view.frame), moment.now_s + _COLOUR_S
        for (zone, upright), group in groups.items():
            results = _read(zone, group, moment, turn=not upright, noisy=noisy, colour=self._colour)
            for track, result in zip(group, results, strict=False):
                self._count(track, result, moment)

    def _wants(self, track: Track, moment: Moment) -> bool:
        if track.loose or moment.now_s < track.wait_s or (track.blurred_s is not None and track.state is State.SEEN):
            return False
        if moment.now_s < track.rest_s and moment.changed is not None:
            return False
        if track.firm and track.state is not State.SEEN:
            return False  # a candidate is read in its place
        if track.unread:
            return moment.crisp or moment.motion is None or track.state is not State.SEEN or not track.votes
        if track.state is not State.SEEN or track.exhausted(self._settings) or track.clipped:
            return False
        if track.firm:
            return track.readings > 0 and track.disputed
        return (moment.crisp or moment.motion is None) and (moment.now_s >= track.soft_until_s or not track.votes)

    def _count(self, track: Track, result: LineReading, moment: Moment) -> None:
        now_s, tally, region = moment.now_s, track.votes.tally, track.zone.region
        changed, track.unread = track.look is None or track.state is not State.SEEN, False
        track.readings += 1
        if result.line and result.line.confidence >= self._settings.min_confidence:
            track.failures = 0
        else:
            self._budget.spend(_cost(track))  # the reader has tried twice
            track.failures += 1
            track.rest_s = now_s + _REST_S * (track.failures >= _FAILURES and not region)
        if not result.line and not result.refusal:
            track.blanks += 1
            track.wait_s = now_s + PAUSE_S
            if changed:
                track.doubt(now_s)
                track.unread = not track.votes
            return
        if (complex(*result.ridge.direction) / track.shape.direction).real < 0:
            track.reshape(track.shape.reversed())
        fresh = track.comparison is not None and track.checked_s == now_s and not track.comparison.changed
        look = track.comparison.look if fresh and track.comparison else Look(moment.view, track.shape)
        reason = result.refusal
        if region and result.line:
            reason = range_fault(result.line.text, region.min, region.max)
        vote = Vote(result.line, reason, track.shape, look.blur_px, now_s)
        other_letters, track.regrown = track.regrown or track.state is not State.SEEN, False
        differs = tally is None or vote.text != tally.best.text
        if differs and changed and tally and (track.travelled or moment.changed is not None):
            # A page that bends looks different all along, and still says the same.
            bent = track.comparison is None or track.comparison.deformed
            differs = not (bent and nearly_same(tally.best.text, vote.text))
        if changed and differs and (other_letters or tally is None or vote.weight > 0.5 * tally.best.weight):
            track.forget()
            track.readings = 1
        # A look is kept through a calm spell, so that a slow change adds up, unless a sharper one comes.
        if changed or look.blur_px < track.best_blur_px + (-SHARPER_PX if track.calm_readings else SHARPER_PX):
            track.look, track.checked_s = look, now_s
        if not track.calm_readings:
            track.calm_s = now_s
        self._note_blur(track, look, now_s)
        track.confirm()
        tally = track.votes.add(vote)
        track.calm_readings += 1
        track.blanks, track.disputed = 0, track.shown is not None and vote.text != track.shown.text
        track.upright = tally.confidence > 0.6
        if track.calm_readings == self._settings.settle_readings - 1 and tally.confidence >= SURE:
            # The reading that would settle it is kept for when it has been still for long enough.
            track.wait_s = track.calm_s + self._settings.settle_s
        elif track.readings > self._settings.settle_readings + 1:
            track.wait_s = now_s + max(PAUSE_S, self._settings.settle_s / 3)

    def _note_blur(self, track: Track, look: Look, now_s: float) -> None:
        """A blurred line may not settle until it has had time to sharpen."""
        if not look.soft or look.frame_blur_px < 1.15 * self.usual_blur_px:
            track.soft_until_s = 0.0
        elif look.blur_px < track.best_blur_px - SHARPER_PX:
            track.soft_until_s = now_s + PATIENCE_S
        track.best_blur_px = min(track.best_blur_px, look.blur_px)


def _read(
    zone: Zone, tracks: Sequence[Track], moment: Moment, *, turn: bool, noisy: bool, colour: bool
) -> list[LineReading]:
    """Read from a crop: a region's, so that nothing outside it is seen, or the lines' own, if it must be denoised."""
    view = moment.view
    ridges = [track.shape.ridge(*_CUTS[len(track.votes) % len(_CUTS)]) for track in tracks]
    box = zone.box(view.size)
    if noisy and not zone.region:
        box = bounding([grown(track.shape.box, track.shape.height_px) for track in tracks])
    left, top, right, bottom = window(box, view.size)
    crop = (view.frame if colour and not noisy else view.grey)[top:bottom, left:right]
    if not crop.size:
        return [LineReading(ridge, None) for ridge in ridges]
    if noisy:
        crop = denoise(crop, zone.reader.settings.denoise)
    if left or top:
        ridges = [ridge.transformed(np.array([[1, 0, -left], [0, 1, -top]])) for ridge in ridges]
    return [_shifted(result, left, top) for result in zone.reader.read_lines(crop, ridges, turn=turn)]


def _shifted(result: LineReading, left: int, top: int) -> LineReading:
    if not result.line or not (left or top):
        return result
    return LineReading(result.ridge, mapped_line(result.line, np.array([[1.0, 0, left], [0, 1, top], [0, 0, 1]])))
