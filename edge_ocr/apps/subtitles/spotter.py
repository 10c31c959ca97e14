"""Finds and reads every line of a film that stands still, with the times of its first and last frame."""

import math
from collections import deque

from edge_ocr.apps.subtitles.cues import SightingLog
from edge_ocr.apps.subtitles.place import LinePlace, level_lines
from edge_ocr.apps.subtitles.sighting import LineSighting, read_stretch
from edge_ocr.apps.subtitles.track import StillTrack
from edge_ocr.capture.frames import Frame
from edge_ocr.reader import Reader

_DETECT_EVERY_S = 0.24
_LOOK_BACK_S = 1.0  # frames are kept this long, to find where a line began that the detector missed at first
# The capital heights that the detector is set for, in turn, as shares of the side of a square of the frame's area.
_HEIGHTS = (0.028, 0.017)
_MOST_TRACKS = 16  # bounds the work on a screen full of text; the lines nearest the bottom centre come first
_LEAST_HEIGHT_PX, _MOST_HEIGHT = 5, 0.075  # the maximum is a share of that square's side
# Logos are costly to follow, so text within `_CORNER` of the width from the right edge is skipped. So is text at the
# left edge, for `_CENTRED_FOR_S` after a centred line.
_CORNER, _CENTRED_FOR_S = 0.2, 30.0
_SURE, _KNOWN_ROW = 0.9, 5  # a row is known once this many centred lines were read there with this confidence


def _covers(known: LinePlace, new: LinePlace) -> bool:
    is_within = known.left - known.height < new.left and new.right < known.right + known.height
    return is_within and abs(known.y - new.y) < 0.4 * known.height and new.height < 1.5 * known.height


class Spotter:
    """Takes a film's grey frames in order. It keeps the last second of them, and the text of the lines so far."""

    def __init__(self, reader: Reader) -> None:
        self.shape: tuple[int, ...] = (0, 0)
        self._reader = reader
        self._recent: deque[Frame] = deque()
        self._tracks: list[StillTrack] = []
        self._centred: deque[LinePlace] = deque(maxlen=32)  # of the latest centred lines
        self._log = SightingLog()
        self._detections, self._detect_at_s, self._centred_until_s = 0, 0.0, 0.0

    def feed(self, frame: Frame) -> None:
        """Take the next frame."""
        if frame.pixels.shape != self.shape:
            self._end_tracks(frame.time_s)
            self._recent.clear()
            self.shape = frame.pixels.shape
        self._recent.append(frame)
        while self._recent[0].time_s < frame.time_s - _LOOK_BACK_S:
            self._recent.popleft()
        self._tracks = [track for track in self._tracks if self._follow(track, frame)]
        if frame.time_s >= self._detect_at_s:
            self._detect_at_s = frame.time_s + _DETECT_EVERY_S
            self._detect(frame)

    def finish(self) -> list[LineSighting]:
        """End the film, and give all its lines in order of time."""
        if len(self._recent) > 1:
            self._end_tracks(2 * self._recent[-1].time_s - self._recent[-2].time_s)
        return self._log.lines()

    def _end_tracks(self, time_s: float) -> None:
        for track in self._tracks:
            track.end(time_s)
            self._read_finished(track)
        self._tracks = []

    def _follow(self, track: StillTrack, frame: Frame) -> bool:
        is_there = track.feed(frame)
        self._read_finished(track)
        return is_there

    def _detect(self, frame: Frame) -> None:
        self._detections += 1
        side_px, (rows, columns) = math.sqrt(frame.pixels.size), self.shape
        ridges = self._reader.find_lines(frame.pixels, _HEIGHTS[self._detections % len(_HEIGHTS)] * side_px)
        leftmost = _CORNER * columns if frame.time_s < self._centred_until_s else 0
        places = [
            place
            for place in level_lines(ridges)
            if _LEAST_HEIGHT_PX < place.height < _MOST_HEIGHT * side_px
            and leftmost < place.right
            and place.left < (1 - _CORNER) * columns
            and 0 < place.y < rows
        ]
        places += [hidden for place in places if (hidden := self._hidden_by(place))]
        places.sort(key=lambda place: math.hypot(place.centre - columns / 2, place.y - rows))
        for place in places[: _MOST_TRACKS // 2]:
            if len(self._tracks) < _MOST_TRACKS and not any(_covers(track.place, place) for track in self._tracks):
                self._tracks.append(self._traced(place))

    def _hidden_by(self, place: LinePlace) -> LinePlace | None:
        """Give where a subtitle may be that was detected as one line with a sign: the middle of a known row."""
        middle, rows = self.shape[1] / 2, [row for row in self._centred if row.overlaps(place)]
        half = min(middle - place.left, place.right - middle)
        if len(rows) < _KNOWN_ROW or half < place.height or place.is_centred(self.shape[1]):
            return None
        row = sorted(rows, key=lambda row: row.y)[len(rows) // 2]
        return row._replace(left=middle - half, right=middle + half)

    def _traced(self, place: LinePlace) -> StillTrack:
        """Go back to the first recent frame that has the line, and follow it from there to the present one."""
        frames = list(self._recent)
        first, backwards = len(frames) - 1, StillTrack(place, frames[-1])
        while first and backwards.feed(frames[first - 1]):
            first -= 1
        track = StillTrack(place, frames[first])
        for frame in frames[first + 1 :]:
            if not self._follow(track, frame):
                track = StillTrack(place, frame)
        return track

    def _read_finished(self, track: StillTrack) -> None:
        if not track.has_rested:
            return
        for stretch in track.finished:
            if not stretch.drifts() and (sighting := read_stretch(self._reader, track, stretch)):
                self._log.add(sighting)
                if sighting.place.is_centred(self.shape[1]) and sighting.confidence > _SURE:
                    self._centred.append(sighting.place)
                    self._centred_until_s = sighting.end_s + _CENTRED_FOR_S
        track.finished.clear()
