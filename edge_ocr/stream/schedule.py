"""Decide which frames to examine, and which lines to compare and read. Pixels can only make a reading sooner."""

import math
from collections.abc import Callable, Container, Sequence
from enum import Enum

from edge_ocr.common.numbers import is_figure
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream.appearance import CHANGED_DIFFERENCE, SAME_DIFFERENCE
from edge_ocr.stream.crops import needs_finding
from edge_ocr.stream.lifecycle import decisive_s
from edge_ocr.stream.scene import Scene
from edge_ocr.stream.search import SEARCH_S
from edge_ocr.stream.track import ENOUGH_READINGS, LIKELY_SCORE, SURE_CONFIDENCE, Track

# The shortest pause between examined frames, and the longest while a line or the camera is not at rest. The camera's
# motion is measured, but a line's own must be guessed, so that line is looked at more often.
_SHORTEST_PAUSE_S, _RESTLESS_PAUSE_S, _CAMERA_PAUSE_S = 0.06, 0.09, 0.125
# The pause between comparisons of a line with its template: while its pixels change, while they change but it is
# concluded and matched the last time, and while they do not change.
_COMPARE_S, _COMPARE_STEADY_S, _COMPARE_STILL_S = 0.09, 0.18, 1.0
# A line that moves by this many heights in the first of those pauses is compared on every frame.
_FAST = 0.5
# The pause between readings of a line whose letters seem changed, and of one whose pixels differ only slightly.
_CHANGED_S, _STIRRED_S = 0.15, 3.0
# A line that does not settle is read again after this long, and each further pause is `_BACKOFF` times longer.
_FIRST_RETRY_S, _BACKOFF = 0.03, 1.5
# A region's number counts as running for longer than a clock's second, since tenths may follow it.
_REGION_RUNNING_S = 1.2
# A changed value goes before other lines that have been due for up to this long.
_HEAD_START_S = 1.0
# Work is estimated from sizes and never timed, so that a clip always gives the same events. Its unit is about a
# millisecond on one desktop core. These are the work of a reading, and of finding its line afresh: for the call, and
# for each height of length.
_READ_WORK, _FIND_WORK = (0.7, 0.11), (1.0, 0.05)


class Need(Enum):
    """How much a line needs reading: the work that such lines earn in a second, and may save up, at effort 1."""

    URGENT = (80.0, 150.0)  # text that has changed or may settle, and text that has gone unread for too long
    NEW = (20.0, 120.0)  # a ridge that was never read, and seems to be text
    ROUTINE = (5.0, 20.0)  # text that will probably read as before
    CLUTTER = (1.0, 4.0)  # a ridge that probably holds no text


def is_pressing(track: Track) -> bool:
    """Tell whether a line is about to settle, so that frames should not be skipped for long."""
    state = track.state
    return 0 < state.readings < ENOUGH_READINGS and len(state.evidence) == 1 and track.promising and not track.missing


def is_running(track: Track, now_s: float) -> bool:
    """Tell whether a still line's number has only just changed, so that the next one may be a frame or two away."""
    if not (track.state.evidence and track.state.concluded):
        return False
    latest = track.state.latest
    is_sure = latest.best.confidence >= SURE_CONFIDENCE and not latest.last.moving
    running_s = _REGION_RUNNING_S if track.zone.region else SEARCH_S
    return is_sure and now_s - latest.first.time_s < running_s and is_figure(latest.before)


def frame_pause_s(
    tracks: Sequence[Track], now_s: float, scene: Scene, glanced: Container[Track], due_s: Callable[[Track], float]
) -> float:
    """Give the time until the next frame is examined, at an effort of 1.

    The `glanced` lines are checked on the frames in between too. `due_s` gives the time of a line's next reading.
    """
    if scene.jolted or any(track.zone.region and is_running(track, now_s) for track in tracks):
        return 0.0
    longest_s = _RESTLESS_PAUSE_S if scene.motion is None else _CAMERA_PAUSE_S
    if pressing := list(filter(is_pressing, tracks)):
        # A line that was just read is seen again soon in any case, to learn how it moves.
        next_s = min(due_s(track) if track.read_s < now_s else now_s for track in pressing)
        return min(max(next_s - now_s, _SHORTEST_PAUSE_S), longest_s)
    is_calm = scene.motion is None and all(track in glanced for track in tracks if track.template)
    return SEARCH_S if is_calm and not scene.planner.has_queue else longest_s


def wants_comparing(track: Track, now_s: float, touched: bool) -> bool:
    """Tell whether to compare a line with its template. `touched` says that its cells changed since the last time."""
    if track.template is None or not (track.state.shown or track.zone.region or track.promising):
        return False
    place, waited_s = track.place, now_s - track.compared_s
    if not touched and not place.frame_velocity:
        return waited_s >= _COMPARE_STILL_S
    # A new line's velocity must be learnt while it is within reach, and a fast one must not get away.
    new = track.compared_s == track.read_s and track.state.readings == 1
    fast = abs(place.velocity) * _COMPARE_S > _FAST * place.ridge.height_px
    pause_s = _COMPARE_STEADY_S if track.concluded and track.comparison.steady else _COMPARE_S
    return new or fast or is_running(track, now_s) or waited_s >= pause_s


def reading_due_s(track: Track, settings: StreamSettings, touched: bool, audited_s: float) -> float:
    """Give the time at which a line should next be read.

    `touched` says that its cells changed since the last reading. A line that was last read before `audited_s` is due
    whatever its pixels say.
    """
    state, comparison = track.state, track.comparison
    if not state.evidence:
        return track.found_s if track.found else math.inf
    retry_s = min(_FIRST_RETRY_S * _BACKOFF ** min(state.readings, 20), _STIRRED_S)
    if track.template is None:
        return track.read_s + 5 * retry_s if track.found else math.inf
    pauses_s = [audited_s - track.read_s if track.read_s < audited_s else math.inf]
    if track.found:
        pauses_s.append(min(retry_s, SEARCH_S))
    if track.missing:
        return track.read_s + min(pauses_s + [SEARCH_S] * (touched and not comparison.lost))
    # In a region's running number, even a point that moves is read at once.
    is_stirred = track.zone.region and track.concluded and comparison.difference > comparison.tolerance / 4
    if (comparison.changed or is_stirred) and is_running(track, track.compared_s):
        return track.read_s
    if comparison.changed and touched:
        pause_s = _CHANGED_S * (1 if comparison.lost else comparison.tolerance / CHANGED_DIFFERENCE)
        pauses_s.append(max(pause_s, min(retry_s, 2 * SEARCH_S)))
    elif touched and comparison.difference > SAME_DIFFERENCE:
        # The less a line differs from its template, the longer the pause.
        likeness = comparison.tolerance / max(comparison.difference, 1e-3)
        pauses_s.append(min(2 * _CHANGED_S * likeness**3, _STIRRED_S))
    if state.readings:
        wait_s = decisive_s(state, settings) - track.read_s
        pauses_s.append(wait_s / max(settings.settle_readings - state.latest.count, 1))
        # While a value only has to wait, a reading is wasted, unless it gives a disputed value another chance.
        if (touched or state.readings < ENOUGH_READINGS) and (wait_s == math.inf or len(state.evidence) > 1):
            pauses_s.append(retry_s * (1 if track.promising else 3))
    return track.read_s + min(pauses_s)


def _need(track: Track, audited_s: float) -> Need:
    state = track.state
    if not state.evidence:
        return Need.NEW if track.zone.region or track.place.ridge.score >= LIKELY_SCORE else Need.CLUTTER
    if track.template is None:
        # A ridge that a full search finds again gets one more chance, as the first frame may have been poor.
        is_retry = track.found and track.found.score >= LIKELY_SCORE and track.exact and state.readings < 2
        return Need.NEW if is_retry else Need.CLUTTER
    # The first readings of a change are urgent, however unsure. The rest are only while they may settle.
    is_news = track.comparison.changed or track.missing or track.found
    is_known = track.zone.region or (state.concluded and state.readings < ENOUGH_READINGS / 2)
    is_urgent = (is_news and is_known) or (track.promising and (is_news or state.readings < 2 * ENOUGH_READINGS))
    return Need.URGENT if is_urgent or track.read_s < audited_s else Need.ROUTINE


def _reading_work(track: Track) -> float:
    ridge = track.found or track.place.ridge
    heights = ridge.length_px / ridge.height_px
    work = _READ_WORK[0] + _READ_WORK[1] * heights
    return work + needs_finding(track) * (_FIND_WORK[0] + _FIND_WORK[1] * heights)


class ReadingBudget:
    """Chooses the lines to read, within the work that is allowed for a frame and for a second."""

    def __init__(self, effort: float) -> None:
        self._effort, self._read_s = effort, -math.inf
        self._credit = {need: need.value[1] for need in Need}

    def earn(self, step_s: float) -> None:
        """Add the credit for `step_s` seconds."""
        for need in Need:
            per_s, most = need.value
            self._credit[need] = min(self._credit[need] + per_s * step_s, most)

    def refund(self, track: Track, need: Need) -> None:
        """Give back the work of a reading that told listeners something, so that only fruitless work is rationed."""
        self._credit[need] += _reading_work(track) / self._effort

    def choose(
        self, due: Sequence[tuple[float, Track]], allowance: float, now_s: float, audited_s: float
    ) -> list[Track]:
        """Take the urgent lines and then the others, those that have been due for longest first, and pay for them."""
        needs = {track: _need(track, audited_s) for _, track in due}
        can_wait = {track: need in (Need.ROUTINE, Need.CLUTTER) for track, need in needs.items()}
        # A call to the reader costs as much as a line does, so what can wait goes with other lines, or in batches.
        if now_s - self._read_s < SEARCH_S and all(can_wait.values()):
            return []

        def rank(entry: tuple[float, Track]) -> tuple[float, float]:
            due_s, track = entry
            return can_wait[track], due_s - _HEAD_START_S * bool(track.state.concluded and track.promising)

        chosen = []
        for _, track in sorted(due, key=rank):
            if allowance > 0 and self._credit[needs[track]] > 0:
                chosen.append(track)
                allowance -= (work := _reading_work(track))
                self._credit[needs[track]] -= work / self._effort
                self._read_s = now_s
        return chosen
