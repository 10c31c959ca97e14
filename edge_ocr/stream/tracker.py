"""`Tracker` owns the tracks. It follows, pairs and reads them, and is the only code that changes one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from edge_ocr.common.events import Event
from edge_ocr.common.numbers import is_figure
from edge_ocr.common.ridge import Ridge
from edge_ocr.lines.order import reading_order
from edge_ocr.reader import LineReading
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream import identity, schedule, values
from edge_ocr.stream.appearance import Comparison, make_template
from edge_ocr.stream.association import associate, covers
from edge_ocr.stream.background import BackgroundSearch
from edge_ocr.stream.crops import (
    better_crop,
    needs_finding,
    needs_turning,
    needs_vote,
    repeated_reading,
    ridges_to_read,
)
from edge_ocr.stream.evidence import Observation
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.geometry import Box, box_around, centre_of, shifted
from edge_ocr.stream.glance import Glances
from edge_ocr.stream.lifecycle import Phase, Report, State, advance
from edge_ocr.stream.observe import observe
from edge_ocr.stream.placement import Placement, follow, follow_flow
from edge_ocr.stream.reports import event_of
from edge_ocr.stream.scene import Scene
from edge_ocr.stream.search import FRAME_WORK, SEARCH_S, Search, SearchPlanner
from edge_ocr.stream.track import LIKELY_CONFIDENCE, LIKELY_SCORE, Track
from edge_ocr.stream.zones import Zone

# A ridge whose reading is less sure than the best by more than this is not kept.
_RIDGE_SLACK = 0.05
# More lines than this are a page. Its lines are followed together by optical flow.
_FEW_LINES = 8
# Lines are compared with their templates this often, or half as often while optical flow follows them.
_COMPARISONS_PER_S = 22.0
# A change within this many heights of a known line is left to that line, and starts no search.
_OWN_HEIGHTS = 0.9
# While a moving camera's frames are blurred, all work is put off for up to this long.
_BLUR_WAIT_S = 0.25
# For this long after one value replaces another, any difference in its pixels may be the next change.
_FRESH_S = 1.5
# A ridge that holds no text is remembered for this long, so that it is not read after every search.
_REMEMBER_S = 2.5


class Tracker:
    """Keeps the lines of one camera, and gathers the events about them."""

    def __init__(self, settings: StreamSettings) -> None:
        self.tracks: list[Track] = []
        # The time of the last frame that was examined, and that frame at half size.
        self.now_s = 0.0
        self._half: np.ndarray | None = None
        self._settings, self._last_id = settings, 0
        self._budget = schedule.ReadingBudget(settings.effort)
        self._events: list[Event] = []
        self._background: BackgroundSearch | None = None
        self._glances = Glances()

    @property
    def pressing(self) -> bool:
        """Whether a line is about to settle."""
        return any(map(schedule.is_pressing, self.tracks))

    def pause_s(self, scene: Scene) -> float:
        """Give the time for which frames need only `notice_changes`, at an effort of 1."""
        return schedule.frame_pause_s(self.tracks, self.now_s, scene, self._glances, partial(self._due_s, scene=scene))

    def stretch(self, scaling: np.ndarray) -> None:
        """Move every line, overlays too, into a frame of another size."""
        self._half, self._background = None, None
        self._glances.clear()
        for track in self.tracks:
            ridge = track.place.expected(self.now_s).transformed(scaling)
            track.place, track.exact = Placement(ridge, track.place.time_s), False
            track.found = track.found and track.found.transformed(scaling)

    def reset(self) -> None:
        """Remove every line, and forget those that are being searched for."""
        self.remove(list(self.tracks))
        self._background = None

    def remove(self, tracks: Sequence[Track]) -> None:
        for track in tracks:
            self.tracks.remove(track)
            if track.state.shown:
                self._emit(track, Report("removed", track.state.shown))

    def notice_changes(self, pixels: np.ndarray) -> bool:
        """Tell whether a resting line has suddenly changed. Call it on every frame, and `update` too if one has."""
        return self._glances.check(pixels)

    def update(self, frame: StreamFrame, zones: Sequence[Zone], scene: Scene, *, after_gap: bool) -> None:
        """Follow, search, read and judge, each as far as is due and affordable on this frame."""
        step_s, planner = frame.time_s - self.now_s, scene.planner
        self._budget.earn(step_s)
        planner.earn(step_s)
        self._follow_all(frame, scene, step_s)
        if after_gap or not 0 < scene.blurred_s < _BLUR_WAIT_S:
            # A slow camera leaves more time for each frame.
            allowance = FRAME_WORK * self._settings.effort * max(1.0, 10 * step_s)
            allowance = self._search(frame, zones, scene, allowance, after_gap)
            self._read_due(frame, scene, allowance, after_gap)
            self._let_time_pass(planner)
        self._half = frame.level(1)
        self._glances.renew(frame, self.tracks if scene.motion is None else (), scene.change.noise)

    # Following

    def _follow_all(self, frame: StreamFrame, scene: Scene, step_s: float) -> None:
        """Carry the lines on to a new frame, and compare as many as are affordable with their templates."""
        change, before_s, self.now_s = scene.change, self.now_s, frame.time_s
        lines = [
            track for track in self.tracks if track.template or (track.found and track.found.score >= LIKELY_SCORE)
        ]
        stirred = [track for track in lines if change.changed_since(before_s, track.place.ridge)]
        before = [track.place.expected(before_s) for track in stirred] if len(stirred) > _FEW_LINES else []
        for track in self.tracks:
            track.place = track.place.carried(scene.motion, step_s)
        if scene.motion is not None and self._background:
            self._background.carry(scene.motion)
        if before and self._half is not None:
            places = follow_flow(self._half, frame, [track.place for track in stirred], before)
            for track, (place, seen) in zip(stirred, places, strict=True):
                self._move(track, place)
                # A long line stretches out of step with its template as its page bends, so its flow judges it.
                if track.state.shown and values.is_prose(track.state.shown.text):
                    correlation = float(seen and not track.comparison.lost)
                    track.comparison, track.compared_s = Comparison(correlation), self.now_s
        for track in self._glances.disturbed:
            self._follow(frame, track)
        due = [
            track
            for track in lines
            if track.compared_s < self.now_s
            and schedule.wants_comparing(track, self.now_s, change.changed_since(track.compared_s, track.place.ridge))
        ]
        most = math.ceil(_COMPARISONS_PER_S * self._settings.effort * step_s / (2 if before else 1))
        # A score that has just changed must not take the clock's turn.
        most = max(most, sum(bool(track.zone.region) and schedule.is_running(track, self.now_s) for track in due))
        for track in sorted(due, key=lambda track: (not schedule.is_running(track, self.now_s), track.compared_s))[
            :most
        ]:
            self._follow(frame, track)

    def _follow(self, frame: StreamFrame, track: Track) -> None:
        """Bring a track's place and comparison up to this frame."""
        if track.compared_s < frame.time_s:
            place, track.comparison = follow(frame, track.place, track.template, self._half)
            self._move(track, place)
            track.compared_s = frame.time_s

    @staticmethod
    def _move(track: Track, place: Placement) -> None:
        if track.found is track.place.ridge:
            track.found = place.ridge
        elif track.found and place.time_s > track.place.time_s:
            track.found = shifted(track.found, centre_of(place.ridge) - centre_of(track.place.ridge))
        track.place = place

    # Searching

    def _search(
        self, frame: StreamFrame, zones: Sequence[Zone], scene: Scene, allowance: float, after_gap: bool
    ) -> float:
        """Make the searches that are due. Returns the work that is left for reading."""
        if (background := self._background) and frame.time_s >= background.due_s:
            self._background = None
            if background.search.zone in zones:
                self._take_found(frame, background.search, background.finish())
        scene.planner.plan(frame, zones, scene.change, self._boxes_in_view())
        for search in scene.planner.take(allowance):
            if search.zone not in zones:
                continue
            if search.suits_background and not (self._background or after_gap):
                self._background = BackgroundSearch(frame, search)
            else:
                self._take_found(frame, search, search.zone.search(frame, search.box, search.height_px))
                allowance = max(allowance - search.work, allowance / (2 if after_gap else 4))
        return allowance

    def _boxes_in_view(self) -> Iterator[Box]:
        ridges = (track.place.expected(self.now_s) for track in self.tracks if track.state.shown and not track.missing)
        return (box_around(ridge, _OWN_HEIGHTS * ridge.height_px) for ridge in ridges)

    def _take_found(self, frame: StreamFrame, search: Search, found: list[Ridge]) -> None:
        zone = search.zone
        codes = zone.read_barcodes(frame, search.box)
        found = [ridge for ridge in found if not any(covers(code.ridge, ridge) for code in codes)]
        own = [track for track in self.tracks if track.zone is zone]
        if not (found or codes or own or search.height_px) and (whole := zone.whole_ridge(frame)):
            found = [whole]
        if found:
            self._pair(frame, search, found, [track for track in own if not track.is_barcode])
        for code in codes:
            self._see_barcode(frame, zone, code, [track for track in own if track.is_barcode])

    def _pair(self, frame: StreamFrame, search: Search, found: list[Ridge], known: list[Track]) -> None:
        """Give found ridges to the known lines that they lie on, and start tracks for the rest."""
        ridges = [track.place.expected(frame.time_s) for track in known]
        intact = [
            bool(track.concluded or (search.height_px and track.promising))
            and track.state.has_text
            and not (track.missing or track.comparison.changed)
            for track in known
        ]
        ranks = [bool(track.state.shown) + bool(track.state.concluded) for track in known]
        matched, new = associate(found, ridges, intact, ranks)
        for index, ridge in matched.items():
            track = known[index]
            if track.place.time_s < frame.time_s:
                self._follow(frame, track)
            track.found, track.exact = ridge, search.saw_exactly(ridge, frame.size)
        room = self._settings.max_lines - sum(bool(track.template or not track.state.evidence) for track in self.tracks)
        new = [ridge for ridge in new if ridge.score >= LIKELY_SCORE or search.height_px is None]
        new = sorted(new, key=lambda ridge: -ridge.score)[: max(room, 0)]
        for ridge in (new[index] for index in reading_order(new)):
            place, exact = Placement(ridge, frame.time_s), search.saw_exactly(ridge, frame.size)
            self.tracks.append(Track(search.zone, place, found=ridge, found_s=frame.time_s, exact=exact))

    def _see_barcode(self, frame: StreamFrame, zone: Zone, code: LineReading, known: list[Track]) -> None:
        text = code.line.text if code.line else ""
        same = [track for track in known if track.state.shown and track.state.shown.text == text]
        on_it = [track for track in known if covers(track.place.expected(frame.time_s), code.ridge)]
        unseen = [track for track in on_it or same if track.read_s < frame.time_s and track in self.tracks]
        if unseen:
            track = min(unseen, key=lambda track: abs(centre_of(track.place.ridge) - centre_of(code.ridge)))
        elif len(self.tracks) < self._settings.max_lines:
            self.tracks.append(track := Track(zone, Placement(code.ridge, frame.time_s)))
        else:
            return
        self._follow(frame, track)
        self._take(frame, track, code, after_gap=False)

    # Reading

    def _due_s(self, track: Track, scene: Scene) -> float:
        """Give the time at which a line should next be read."""
        if track in self._glances.disturbed and track.comparison.changed:
            return track.read_s
        touched = scene.change.changed_since(track.read_s, track.place.ridge)
        return schedule.reading_due_s(track, self._settings, touched, scene.planner.audited_s)

    def _read_due(self, frame: StreamFrame, scene: Scene, allowance: float, after_gap: bool) -> None:
        unread, audited_s = (track for track in self.tracks if track.read_s < frame.time_s), scene.planner.audited_s
        due = [(due_s, track) for track in unread if (due_s := self._due_s(track, scene)) <= frame.time_s]
        results: list[tuple[Track, LineReading]] = []
        batches: dict[tuple[Zone, bool, bool], list[tuple[Track, list[Ridge]]]] = {}
        for track in self._budget.choose(due, allowance, frame.time_s, audited_s) if due else ():
            self._follow(frame, track)
            if repeat := repeated_reading(frame, track):
                results.append((track, repeat))
            elif track.is_barcode:
                results.append((track, track.zone.read_barcode_at(frame, track.place.ridge)))
            else:
                find, key = needs_finding(track), (track.zone, needs_turning(track), needs_vote(track, self._settings))
                batches.setdefault(key, []).append((track, ridges_to_read(frame, track, find)))
                track.exact = track.exact or find
        for (zone, turn, vote), batch in batches.items():
            read = iter(zone.read(frame, [ridge for _, ridges in batch for ridge in ridges], turn=turn, vote=vote))
            results += [(track, better_crop([next(read) for _ in ridges])) for track, ridges in batch]
        for index in reading_order([result.ridge for _, result in results]):
            if (track := results[index][0]) in self.tracks:
                self._take(frame, track, results[index][1], after_gap)

    def _take(self, frame: StreamFrame, track: Track, result: LineReading, after_gap: bool) -> None:
        """Count a reading. If its value leads, the track takes its ridge and its pixels."""
        reading = observe(frame, track, result, after_gap=after_gap)
        track.read_s, track.found = frame.time_s, None
        if twin := self._twin_that_moved(frame, track, reading):
            self._hand_over(frame, track, twin, reading)
            track, reading = twin, replace(reading, changed=False)
        before, now_s = track.state, frame.time_s
        is_news = not (track.concluded and reading.agrees(before.concluded))
        others = identity.overlapping(track, reading.ridge, self.tracks, now_s) if is_news and reading.line else []
        if not (before.shown and before.phase is Phase.SETTLED) and any(
            identity.is_outdone(reading, o) for o in others
        ):
            self.remove([track])
            return
        self._advance(track, reading)
        if track.state.evidence[0].last is reading:
            self._keep(frame, track, reading, before)
            if track.state.shown and is_news:
                # A track without text that has concluded only said that its region could not be read.
                mute = [o for o in self.tracks if o.zone is track.zone and o.state.concluded and not o.state.has_text]
                self.remove(mute + [o for o in others if o not in mute and identity.is_replaced(o, reading, now_s)])

    def _twin_that_moved(self, frame: StreamFrame, track: Track, reading: Observation) -> Track | None:
        """Find the line that has moved to a track's place: one with the text read there, which has left its own."""
        twins, here = list(identity.twins(track, reading, self.tracks)), centre_of(reading.ridge)
        for twin in sorted(twins, key=lambda twin: abs(centre_of(twin.place.ridge) - here)):
            if twin.state.shown and values.is_prose(twin.state.shown.text):
                # Optical flow may have judged it, and only its template can tell that it slipped onto another line.
                twin.compared_s = -math.inf
            self._follow(frame, twin)
            if identity.has_left(twin, reading):
                return twin
        return None

    def _hand_over(self, frame: StreamFrame, track: Track, twin: Track, reading: Observation) -> None:
        """Give a track's place to the line that has moved there. If the track had a value, that is now missing."""
        place = replace(track.place, ridge=reading.ridge)
        if track.state.concluded:
            track.place, track.comparison = twin.place, Comparison(correlation=0.0)
            self._advance(track, Observation(frame.time_s, reading.ridge, None, changed=True))
        else:
            self.remove([track])
        twin.place, twin.exact, twin.read_s, twin.found = place, track.exact, frame.time_s, None
        twin.template, twin.comparison = make_template(frame, reading.ridge), Comparison()

    def _keep(self, frame: StreamFrame, track: Track, reading: Observation, before: State) -> None:
        """Keep the pixels of a reading that leads, and its ridge unless the one before served better."""
        lead, comparison = track.state.evidence[0], track.comparison
        same_text = bool(before.evidence) and reading.agrees(before.evidence[0].best)
        better = reading.confidence >= lead.best.confidence - (0.0 if comparison.steady else _RIDGE_SLACK)
        recropped = np.array_equal(reading.ridge.points, track.place.ridge.points)
        if (better or comparison.outgrown or not same_text) and not recropped:
            track.place = replace(track.place, ridge=reading.ridge)
        if before.shown and lead.count == 1:
            # A number that had rested may have gained a sign, far from its digits.
            had_rested = is_figure(reading.text) and reading.time_s - before.shown.time_s > SEARCH_S
            track.exact &= not had_rested and values.length(reading.text) == values.length(before.shown.text)
        seems_text = lead.best.confidence >= LIKELY_CONFIDENCE or len(lead.best.text) > 2 * values.TELLING_LENGTH
        if track.state.shown or reading.refusal or track.zone.region or seems_text:
            is_fresh = lead.before and reading.time_s - lead.first.time_s < _FRESH_S
            harmless = comparison.difference if same_text and not is_fresh else 0.0
            track.template = make_template(frame, track.place.ridge, harmless, moving=reading.moving)
            track.comparison = Comparison()

    # Judging

    def _advance(self, track: Track, reading: Observation | None) -> None:
        # In a region, a line that stays unsure is rejected. A speck is rejected only if the region has no other line.
        must_answer = track.zone.region is not None and (
            track.state.shown is not None
            or not any(other.zone is track.zone and other is not track and other.id for other in self.tracks)
        )
        track.state, reports = advance(track.state, self.now_s, reading, self._settings, must_answer=must_answer)
        if track.missing:
            track.place = replace(track.place, velocity=0j, frame_velocity=0j)
        for report in reports:
            self._emit(track, report)
            if report.type in ("added", "settled"):
                self._budget.refund(track, schedule.Need.NEW if report.type == "added" else schedule.Need.URGENT)
            if report.type == "settled" and not track.is_barcode:
                track.zone.learn_way_up(report.reading.ridge)

    def _let_time_pass(self, planner: SearchPlanner) -> None:
        for track in [track for track in self.tracks if track.missing or not track.concluded]:
            state = track.state
            if not (state.shown or state.concluded or (track.zone.region and track.template)):
                # An unread ridge that seems to be text waits for its turn, unless it has moved since it was found.
                waiting = track.found and not state.evidence and track.found.score >= LIKELY_SCORE
                waiting = waiting and track.place.moved_s < track.found_s
                if self.now_s - max(track.found_s, track.read_s) > _REMEMBER_S and not waiting:
                    self.tracks.remove(track)
                continue
            if track.missing or track.zone.region or state.phase is Phase.CHANGING:
                self._advance(track, None)
            removed = track.state.phase is Phase.REMOVED
            # Other text may have taken its place. When it is gone, a region may have to say that it is unreadable.
            if state.missing_s == self.now_s or removed:
                planner.request(box_around(track.place.ridge, 1.5 * track.place.ridge.height_px))
            if removed:
                if len(self.tracks) >= self._settings.max_lines:
                    planner.refresh()  # lines may be waiting for its room
                self.tracks.remove(track)

    # Reporting

    def new_id(self) -> int:
        """Take the next unused line id."""
        self._last_id += 1
        return self._last_id

    def _emit(self, track: Track, report: Report) -> None:
        if track.id is None:
            track.id = self.new_id()
        self._events.append(event_of(track, report, self.now_s))
        if report.type == "removed":
            track.id = None

    def take_events(self, timestamp: float) -> list[Event]:
        """Hand over the events so far, with the frame's own time."""
        events, self._events = self._events, []
        return [replace(event, time=timestamp) for event in events]
