"""`Tracker` owns the tracks. It follows, pairs and reads them, and is the only code that changes one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from edge_ocr.common.events import Event
from edge_ocr.lines.ridge import Ridge
from edge_ocr.reader import LineReading
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream import schedule, values
from edge_ocr.stream.appearance import Comparison, make_template
from edge_ocr.stream.association import associate, covers, in_one_row
from edge_ocr.stream.background import BackgroundSearch
from edge_ocr.stream.change import ChangeDetector
from edge_ocr.stream.cuts import ridges_to_read, worth
from edge_ocr.stream.duplicates import duplicates
from edge_ocr.stream.frames import Frame
from edge_ocr.stream.geometry import Box, box_around, centre_of, shifted
from edge_ocr.stream.lifecycle import Absent, Notice, Phase, State, Tick, advance
from edge_ocr.stream.observe import observe
from edge_ocr.stream.placement import Placement, follow
from edge_ocr.stream.reports import event_of
from edge_ocr.stream.scene import Scene
from edge_ocr.stream.search import Search, SearchPlanner
from edge_ocr.stream.thresholds import THRESHOLDS
from edge_ocr.stream.track import Track
from edge_ocr.stream.votes import Edge, Vote, leader
from edge_ocr.stream.zones import Zone

# A ridge whose reading is less sure than the best by more than this is not kept.
_RIDGE_SLACK = 0.05
# So many of the latest half-size frames are kept, for the optical flow of lines that were placed on them.
_KEPT_FRAMES = 3
# With no more lines than this, there is work to spare for finding each new one a second time.
_FEW_LINES = 8
# A line that is partly hidden differs from its template by up to this much, with no news in that.
_HIDDEN_TOLERANCE = 1.0


class Tracker:
    """Keeps the lines of one camera, and gathers the events about them."""

    def __init__(self, settings: StreamSettings) -> None:
        self.tracks: list[Track] = []
        self._settings, self._last_id = settings, 0
        self._budget = schedule.ReadingBudget(settings.effort)
        self._events: list[Event] = []
        self._now_s = 0.0
        self._halves: dict[float, np.ndarray] = {}
        self._background: BackgroundSearch | None = None

    def carry(self, motion: np.ndarray | None, now_s: float) -> None:
        """Move every line on to a new frame, with the camera's 3x3 map if it moved."""
        self._now_s = now_s
        if motion is not None:
            for track in self.tracks:
                track.place = track.place.carried(motion)
            if self._background:
                self._background.carry(motion)

    @property
    def pressing(self) -> bool:
        """Whether a line is about to settle."""
        return any(map(schedule.is_pressing, self.tracks))

    def stretch(self, scaling: np.ndarray) -> None:
        """Move every line, overlays too, into a frame of another size."""
        self._halves, self._background = {}, None
        for track in self.tracks:
            ridge = track.place.expected(self._now_s).transformed(scaling)
            track.place, track.found, track.exact = Placement(ridge, track.place.time_s), None, False

    def reset(self) -> None:
        """Remove every line, and forget those that are being searched for."""
        self.remove(list(self.tracks))
        self._background = None

    def remove(self, tracks: Sequence[Track]) -> None:
        for track in tracks:
            self.tracks.remove(track)
            if track.state.shown:
                self._emit(track, Notice("removed", track.state.shown))

    def update(self, frame: Frame, step_s: float, zones: Sequence[Zone], scene: Scene, *, after_gap: bool) -> None:
        """Compare, search, read and judge, each as far as is due and affordable on this frame."""
        effort, change, planner = self._settings.effort, scene.change, scene.planner
        self._budget.earn(step_s)
        self._halves = dict(list(self._halves.items())[-_KEPT_FRAMES:]) | {frame.time_s: frame.level(1)}
        # A slow camera leaves more time for each frame.
        allowance = THRESHOLDS.frame_work * effort * max(1.0, 10 * step_s)
        self._follow_due(frame, change, step_s)
        planner.earn(step_s)
        if 0 < scene.blurred_s < THRESHOLDS.blur_wait_s and not after_gap:
            return
        if (background := self._background) and frame.time_s >= background.due_s:
            self._background = None
            if background.search.zone in zones:
                self._take_found(frame, background.search, background.finish())
        planner.plan(frame, zones, change, self._boxes_in_view())
        for search in planner.take(allowance):
            if search.zone not in zones:
                continue
            if search.suits_background and not (self._background or after_gap):
                self._background = BackgroundSearch(frame, search)
            else:
                self._take_found(frame, search, search.zone.search(frame, search.box, search.height_px))
                allowance = max(allowance - search.work, allowance / (2 if after_gap else 4))
        self._read_due(frame, scene, allowance, after_gap)
        self._let_time_pass(frame, planner)

    # Following

    def _follow_due(self, frame: Frame, change: ChangeDetector, step_s: float) -> None:
        due = [
            track
            for track in self.tracks
            if track.template
            and schedule.wants_comparing(
                track, frame.time_s, change.changed_since(track.place.time_s, track.place.ridge)
            )
        ]
        most = math.ceil(THRESHOLDS.comparisons_per_s * self._settings.effort * step_s)
        for track in sorted(due, key=lambda track: track.place.time_s)[:most]:
            self._follow(frame, track)

    def _follow(self, frame: Frame, track: Track) -> None:
        """Bring a track's place and comparison up to this frame."""
        if track.place.time_s < frame.time_s:
            before = centre_of(track.place.ridge)
            track.place, track.comparison = follow(
                frame, track.place, track.template, self._halves.get(track.place.time_s)
            )
            track.found = track.found and shifted(track.found, centre_of(track.place.ridge) - before)

    def _boxes_in_view(self) -> Iterator[Box]:
        for track in self.tracks:
            if track.state.shown and not track.missing:
                ridge = track.place.expected(self._now_s)
                yield box_around(ridge, 0.6 * ridge.height_px)

    # Searching

    def _take_found(self, frame: Frame, search: Search, found: list[Ridge]) -> None:
        zone = search.zone
        codes = zone.read_barcodes(frame, search.box)
        found = [ridge for ridge in found if not any(covers(code.ridge, ridge) for code in codes)]
        own = [track for track in self.tracks if track.zone is zone]
        if not (found or codes or own or search.height_px) and (whole := zone.whole_ridge(frame)):
            found = [whole]
        self._pair(frame, search, found, [track for track in own if not track.is_barcode])
        for code in codes:
            self._see_barcode(frame, zone, code, [track for track in own if track.is_barcode])

    def _pair(self, frame: Frame, search: Search, found: list[Ridge], known: list[Track]) -> None:
        """Give found ridges to the known lines that they lie on, and start tracks for the rest."""
        if not found:
            return
        ridges = [track.place.expected(frame.time_s) for track in known]
        intact = [
            track.concluded and track.has_text and not (track.missing or track.comparison.changed) for track in known
        ]
        ranks = [bool(track.state.shown) + bool(track.state.concluded) for track in known]
        pairing = associate(found, ridges, intact, ranks)
        for index, ridge in pairing.matched.items():
            track = known[index]
            self._follow(frame, track)
            track.found, track.exact = ridge, search.saw_exactly(ridge, frame.size)
        room = self._settings.max_lines - sum(
            bool(track.template or not track.state.candidates) for track in self.tracks
        )
        new = [ridge for ridge in pairing.new if ridge.score >= THRESHOLDS.likely_score or search.height_px is None]
        for ridge in sorted(new, key=lambda ridge: -ridge.score)[: max(room, 0)]:
            exact = search.saw_exactly(ridge, frame.size)
            self.tracks.append(Track(search.zone, Placement(ridge, frame.time_s), found=ridge, exact=exact))

    def _see_barcode(self, frame: Frame, zone: Zone, code: LineReading, known: list[Track]) -> None:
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

    def _read_due(self, frame: Frame, scene: Scene, allowance: float, after_gap: bool) -> None:
        change, blurred = scene.change, 0 < scene.blurred_s < THRESHOLDS.settled_blur_wait_s
        due = [
            track
            for track in self.tracks
            if track.read_s < frame.time_s
            and (track.found or track.template)
            and not (blurred and track.concluded)
            and schedule.reading_due_s(track, self._settings, change.changed_since(track.read_s, track.place.ridge))
            <= frame.time_s
        ]
        batches: dict[tuple[Zone, bool], list[tuple[Track, list[Ridge]]]] = {}
        for track in self._budget.choose(due, allowance):
            self._follow(frame, track)
            if track.is_barcode:
                self._read_barcode(frame, track)
            else:
                batch = batches.setdefault((track.zone, schedule.needs_turning(track)), [])
                find = schedule.needs_finding(track)
                batch.append((track, ridges_to_read(frame, track, find)))
                track.exact = track.exact or find
        for (zone, turn), batch in batches.items():
            results = iter(zone.read(frame, [ridge for _, ridges in batch for ridge in ridges], turn=turn))
            for track, ridges in batch:
                result = max((next(results) for _ in ridges), key=worth)
                if track in self.tracks:
                    self._take(frame, track, result, after_gap)

    def _read_barcode(self, frame: Frame, track: Track) -> None:
        ridge = track.place.ridge
        codes = track.zone.read_barcodes(frame, box_around(ridge, ridge.height_px))
        code = next((code for code in codes if covers(ridge, code.ridge)), LineReading(ridge, None))
        if code.line or track.comparison.changed:
            self._take(frame, track, code, after_gap=False)
        track.read_s = frame.time_s

    def _take(self, frame: Frame, track: Track, result: LineReading, after_gap: bool) -> None:
        """Count a reading. If it leads, the track takes its ridge and its pixels."""
        observation = observe(frame, track, result, after_gap=after_gap)
        track.read_s, track.found = frame.time_s, None
        if isinstance(observation, Vote) and (twin := self._moved_here(frame, track, observation, result.ridge)):
            self._hand_over(frame, track, twin, result.ridge)
            hidden = not observation.agrees(twin.state.concluded or twin.state.shown)
            track, observation = twin, replace(observation, hidden=hidden, changed=True)
        before = track.state
        state, notices = advance(before, observation, self._settings, must_answer=self._must_answer(track))
        leads = bool(state.candidates) and leader(state.candidates).last is observation
        if not before.candidates and len(self.tracks) <= _FEW_LINES:
            track.exact = False
        grew = leads and isinstance(observation, Vote) and state.candidates[0].count == 1
        if leads:
            self._keep(frame, track, result, state)
        elif isinstance(observation, Vote) and observation.hidden and track.template:
            track.template = replace(track.template, tolerance=_HIDDEN_TOLERANCE)
        self._apply(track, state, notices)
        if state.shown and (grew or state.concluded is not before.concluded or not before.shown):
            self.remove(duplicates(track, self.tracks, self._now_s))

    def _hand_over(self, frame: Frame, track: Track, twin: Track, ridge: Ridge) -> None:
        """Give a track's place to the line that has moved there. If the track had a value, that is now missing."""
        place = replace(track.place, ridge=ridge)
        if track.state.concluded:
            track.place, track.comparison = twin.place, Comparison(correlation=0.0)
            self._advance(track, Absent(frame.time_s))
        else:
            self.remove([track])
        twin.place, twin.exact, twin.read_s, twin.found = place, track.exact, frame.time_s, None
        twin.template, twin.comparison = make_template(frame, ridge), Comparison()

    def _keep(self, frame: Frame, track: Track, result: LineReading, state: State) -> None:
        """Keep the pixels of a reading that leads, and its ridge unless the one before served better."""
        lead, comparison = state.candidates[0], track.comparison
        same_text = bool(track.state.candidates) and lead.last.agrees(leader(track.state.candidates).best)
        slack = 0.0 if comparison.steady else _RIDGE_SLACK
        better = lead.last.confidence >= lead.best.confidence - slack
        outgrown = comparison.ends_changed or comparison.correlation < THRESHOLDS.fitting_correlation
        if better or outgrown or not same_text:
            recut = np.array_equal(result.ridge.points, track.place.ridge.points)
            track.place = track.place if recut else replace(track.place, ridge=result.ridge)
        if track.state.shown and values.length(lead.last.text) != values.length(track.state.shown.text):
            track.exact = track.exact and lead.count > 1
        seems_text = (
            lead.best.confidence >= THRESHOLDS.likely_confidence or len(lead.best.text) > 2 * values.TELLING_LENGTH
        )
        if state.shown or result.refusal or track.zone.region or seems_text:
            harmless = comparison.difference if same_text else 0.0
            track.template = make_template(frame, track.place.ridge, harmless, moving=lead.last.moving)
            track.comparison = Comparison()

    def _advance(self, track: Track, observation: Absent | Tick) -> None:
        self._apply(track, *advance(track.state, observation, self._settings, must_answer=self._must_answer(track)))

    def _apply(self, track: Track, state: State, notices: list[Notice]) -> None:
        track.state = state
        if track.missing:
            track.place = replace(track.place, velocity=0j, frame_velocity=0j)
        for notice in notices:
            self._emit(track, notice)

    def _moved_here(self, frame: Frame, track: Track, vote: Vote, ridge: Ridge) -> Track | None:
        """Find the line that has moved to a track's place: one with the text read there, which has left its own."""
        concluded, length = track.state.concluded, values.length(vote.text)
        if not vote.line or (concluded and (vote.agrees(concluded) or length < values.TELLING_LENGTH)):
            return None
        twins = []
        for other in self.tracks:
            known = other.state.concluded or (None if track.state.shown else other.state.shown)
            if other is track or other.zone is not track.zone or known is None:
                continue
            cut = vote.edge is not Edge.CLEAR and not concluded and length >= values.TELLING_LENGTH
            if vote.agrees(known) or (cut and values.is_fragment(vote.text, known.text)):
                self._follow(frame, other)
                left = not values.is_similar(leader(other.state.candidates).best.text, known.text)
                left = (left and length >= values.TELLING_LENGTH) or in_one_row(other.place.ridge, ridge)
                if other.missing or other.comparison.lost or (left and vote.agrees(known)):
                    twins.append(other)
        here = centre_of(ridge)
        return min(twins, key=lambda other: abs(centre_of(other.place.ridge) - here), default=None)

    # Judging

    def _must_answer(self, track: Track) -> bool:
        """Tell whether a line is rejected if it stays unsure: any of a region's, but specks only if nothing else is."""
        if track.zone.region is None or track.state.shown:
            return track.zone.region is not None
        return not any(other.zone is track.zone and other is not track and other.id for other in self.tracks)

    def _let_time_pass(self, frame: Frame, planner: SearchPlanner) -> None:
        for track in [track for track in self.tracks if track.missing or not track.concluded]:
            if not (track.state.shown or track.state.concluded or (track.zone.region and track.template)):
                age_s = self._now_s - (track.place.time_s if track.found else track.read_s)
                waiting = track.found and schedule.priority(track) is schedule.Priority.NEW
                if age_s > THRESHOLDS.remember_s and not waiting:
                    self.tracks.remove(track)
                continue
            if track.missing or track.zone.region or track.state.phase is Phase.CHANGING:
                self._advance(track, Tick(self._now_s))
            # Other text may have taken its place. When it is gone, a region may have to say that it is unreadable.
            if track.state.missing_s == frame.time_s or (track.state.phase is Phase.REMOVED and track.zone.region):
                planner.request(box_around(track.place.ridge, 1.5 * track.place.ridge.height_px))
            if track.state.phase is Phase.REMOVED:
                if len(self.tracks) >= self._settings.max_lines:
                    planner.refresh()  # lines may be waiting for its room
                self.tracks.remove(track)

    # Reporting

    def new_id(self) -> int:
        """Take the next unused line id."""
        self._last_id += 1
        return self._last_id

    def _emit(self, track: Track, notice: Notice) -> None:
        if track.id is None:
            track.id = self.new_id()
        self._events.append(event_of(track, notice, self._now_s))
        if notice.type == "removed":
            track.id = None

    def take_events(self, timestamp: float) -> list[Event]:
        """Hand over the events so far, with the frame's own time."""
        events, self._events = self._events, []
        return [replace(event, time=timestamp) for event in events]
