"""The tracks, their ids, and what listeners have been told of them."""

from dataclasses import replace

from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.common.results import Line
from edge_ocr.lines.order import reading_order
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream.shape import Shape, boxes_meet, mapped_line
from edge_ocr.stream.track import Track, new_track, value_of
from edge_ocr.stream.votes import Tally
from edge_ocr.stream.zones import Zone

# A line that has gone keeps its id for `hold_s`, but leaves the page after this long.
_ON_PAGE_S = 0.2
_MAX_RETRACTED = 4


class Roster:
    def __init__(self, settings: StreamSettings) -> None:
        self.settings = settings
        self.tracks: list[Track] = []
        self._last_id = 0
        self._news: list[tuple[str, TrackedLine, str | None]] = []

    def add(self, zone: Zone, shape: Shape, now_s: float, *, successor: bool = False) -> Track | None:
        """A new candidate, if there is room. A full roster still has room to find out what its lines became."""
        if len(self.tracks) >= self.settings.max_lines * (2 if successor else 1):
            return None
        self.tracks.append(new_track(zone, shape, self.settings, now_s))
        return self.tracks[-1]

    def drop(self, track: Track) -> None:
        if track in self.tracks:
            self.tracks.remove(track)
            if track.shown:
                self._say("removed", track)

    def overlapping(self, shape: Shape, zone: Zone) -> list[Track]:
        """The zone's tracks that lie on the same letters as `shape`, those that share the most first."""
        box = shape.box
        near = [track for track in self.tracks if boxes_meet(box, track.shape.box) and track.zone is zone]
        shared = {track: shape.shared_px(track.shape) for track in near}
        return sorted((track for track in near if shared[track]), key=lambda track: -shared[track])

    def succeed(self, old: Track, new: Track) -> None:
        """Hand a line's id to the candidate that takes its place."""
        self.tracks.remove(old)
        new.id, new.shown, new.confidence, new.told = old.id, old.shown, old.confidence, old.told

    def show(self, track: Track, tally: Tally) -> None:
        """Tell listeners of a line's best reading, if it is news."""
        before, track.shown, track.confidence = track.shown, tally.best, tally.confidence
        if before is None or before.text != tally.best.text:
            self._say("added" if before is None else "changed", track)

    def conclude(self, track: Track, tally: Tally, reason: str) -> None:
        """Settle a line on its best reading, or reject that for a `reason`. Neither is said twice."""
        value = value_of(tally.best.text)
        if track.firm:
            track.retracted = [*track.retracted, track.shown.text if track.shown else ""][-_MAX_RETRACTED:]
        if tally.best.line:
            self.show(track, tally)
        elif track.shown:
            self._say("removed", track)
            track.id, track.shown, track.confidence = None, None, 0.0
        track.firm, track.disputed = True, False
        if value != track.told:
            track.told = value
            self._say("rejected" if reason else "settled", track, reason or None)

    def give_up(self, track: Track, reason: str) -> None:
        """Say, once, why a line that stays unsure does not settle."""
        if track.shown and track.given_up != track.shown.text:
            track.given_up = track.shown.text
            self._say("rejected", track, reason)

    def _say(self, kind: str, track: Track, reason: str | None = None) -> None:
        if track.id is None:
            track.id = self._last_id = self._last_id + 1
        self._news.append((kind, _described(track), reason))

    def take_events(self, timestamp: float) -> list[Event]:
        news, self._news = self._news, []
        return [
            Event(kind, timestamp, line.id, line.text, line.confidence, line.polygon, line.region, reason)
            for kind, line, reason in news
        ]

    def snapshot(self) -> tuple[TrackedLine, ...]:
        return tuple(sorted((_described(track) for track in self.tracks if track.shown), key=lambda line: line.id))

    def lines(self, now_s: float) -> tuple[Line, ...]:
        """The best reading of each line in view, where it is now, in reading order."""
        present = [
            (track.shape, Line(vote.text, track.confidence, vote.line.polygon, vote.line.words), vote.shape)
            for track in self.tracks
            if (vote := track.shown) and vote.line and not vote.reason
            if not (track.gone and now_s - track.doubted_s > _ON_PAGE_S)
        ]
        order = reading_order([shape.ridge() for shape, _, _ in present])
        return tuple(mapped_line(line, then.map_to(now)) for now, line, then in map(present.__getitem__, order))


def _described(track: Track) -> TrackedLine:
    vote, polygon = track.shown, track.shape.polygon
    if vote and vote.line:  # a ridge may stop short of a thin last letter, but the reading reaches it
        polygon = mapped_line(replace(vote.line, words=()), vote.shape.map_to(track.shape)).polygon
    text = vote.text if vote else ""
    return TrackedLine(track.id or 0, text, round(track.confidence, 3), polygon, track.settled, track.zone.name)
