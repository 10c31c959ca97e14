"""Follow a line from frame to frame: predict its place, and correct that by its template."""

from dataclasses import dataclass

import numpy as np

from edge_ocr.lines.ridge import Ridge
from edge_ocr.stream.appearance import Comparison, Template, compare, compare_at
from edge_ocr.stream.frames import Frame
from edge_ocr.stream.geometry import centre_of, ends_of, shifted, warped
from edge_ocr.stream.motion import flow_of_line, then
from edge_ocr.stream.thresholds import THRESHOLDS

# A line that is slower than this many heights a second is at rest, and so is one that slips by less than this.
_REST_SPEED, _REST_PX = 0.3, 0.4
# The estimate of the camera's motion is good to this many heights, and so many more each second.
_DRIFT, _DRIFT_SPEED = 0.15, 0.8
# A template that fits better than this needs no second guess.
_CLOSE_FIT = 0.97
# A template that fits worse than this has the line's own optical flow tried, at this many points along it.
_GOOD_FIT, _FLOW_POINTS = 0.75, 5


@dataclass(frozen=True, slots=True, eq=False)
class Placement:
    """Where a line was last seen, and how it moves.

    Attributes
    ----------
    camera : ndarray or None
        The camera's motion since `time_s`, as a 3x3 map.
    velocity, frame_velocity : complex
        The line's motion against the scene, and across the frame, in pixels a second.
    overlay : bool
        Whether it takes no part in the camera's motion, as a subtitle or a ticker does not.
    moved_s : float
        When it last moved across the frame.
    """

    ridge: Ridge
    time_s: float
    camera: np.ndarray | None = None
    velocity: complex = 0j
    frame_velocity: complex = 0j
    overlay: bool = False
    moved_s: float = -np.inf

    def carried(self, motion: np.ndarray) -> "Placement":
        """Add a motion of the camera."""
        camera = then(self.camera, motion)
        return Placement(
            self.ridge, self.time_s, camera, self.velocity, self.frame_velocity, self.overlay, self.moved_s
        )

    def expected(self, now_s: float, *, overlay: bool | None = None) -> Ridge:
        """Return where the line should be now, if it is an overlay or not."""
        if self.overlay if overlay is None else overlay:
            return shifted(self.ridge, self.frame_velocity * (now_s - self.time_s))
        ridge = self.ridge if self.camera is None else warped(self.ridge, self.camera)
        return shifted(ridge, self.velocity * (now_s - self.time_s))


def follow(
    frame: Frame, place: Placement, template: Template | None, earlier: np.ndarray | None
) -> tuple[Placement, Comparison]:
    """Find where a line is on a later frame, and how it compares there with its template, if it has one.

    `earlier` is the half-size frame of `place.time_s`, if that is still at hand.
    """
    now_s, overlay, comparison = frame.time_s, place.overlay, Comparison()
    ridge = place.expected(now_s)
    if not _is_near_view(ridge, frame):
        return Placement(place.ridge, now_s), Comparison(correlation=0.0)
    if template:
        at_rest = place.camera is None and not place.frame_velocity
        comparison = compare(frame, ridge, template, at_rest=at_rest or (overlay and not place.frame_velocity))
        # Where the other kind of motion fits better, the line is of that kind.
        other = place.expected(now_s, overlay=not overlay)
        apart = centre_of(other) - centre_of(ridge)
        if abs(apart) > _DRIFT * ridge.height_px and (
            comparison.lost or abs(comparison.shift - apart) < abs(apart) / 3
        ):
            rival = compare(frame, other, template)
            if rival.correlation > max(comparison.correlation - 0.01, THRESHOLDS.followed_correlation):
                ridge, overlay, comparison = other, not overlay, rival
        # The camera's zoom or roll would distort a line that is fixed to the frame, and leave its middle in place.
        stayed = abs(centre_of(ridge) + comparison.shift - centre_of(place.ridge)) < _DRIFT * ridge.height_px
        if stayed and not overlay and place.camera is not None and comparison.correlation < _CLOSE_FIT:
            fixed = compare_at(frame, place.ridge, template)
            if fixed.correlation > max(comparison.correlation, _GOOD_FIT):
                ridge, overlay, comparison = place.ridge, True, fixed
        if (
            earlier is not None
            and comparison.correlation < _GOOD_FIT
            and (flown := _flown(earlier, frame, place, ridge))
        ):
            rival = compare(frame, flown, template)
            if rival.correlation > max(comparison.correlation + 0.05, THRESHOLDS.followed_correlation):
                ridge, comparison = flown, rival
    ridge, elapsed_s = shifted(ridge, comparison.shift), now_s - place.time_s
    least_px = max(_REST_SPEED * ridge.height_px * elapsed_s, _REST_PX)
    travel = centre_of(ridge) - centre_of(place.ridge)
    velocity, frame_velocity = place.velocity, place.frame_velocity
    if comparison.correlation > THRESHOLDS.followed_correlation:
        own = travel if place.camera is None else centre_of(ridge) - centre_of(warped(place.ridge, place.camera))
        drift_px = least_px if place.camera is None else ridge.height_px * (_DRIFT / 2 + _DRIFT_SPEED * elapsed_s)
        velocity = own / elapsed_s if abs(own) > drift_px else 0j
        frame_velocity = travel / elapsed_s if abs(travel) > least_px else 0j
    moved_s = now_s if abs(travel) > least_px else place.moved_s
    return Placement(ridge, now_s, None, velocity, frame_velocity, overlay, moved_s), comparison


def _is_near_view(ridge: Ridge, frame: Frame) -> bool:
    """Tell whether a line lies within a frame's length of the view, where the camera's map still holds."""
    reach_px = max(frame.size)
    return bool(np.all((ridge.points > -reach_px) & (ridge.points < np.add(frame.size, reach_px))))


def _flown(earlier: np.ndarray, frame: Frame, place: Placement, expected: Ridge) -> Ridge | None:
    """Carry a line by its own optical flow, which also follows it as it grows and turns."""
    shares = np.linspace(0.1, 0.9, _FLOW_POINTS)
    points, guesses = (start + shares * (end - start) for start, end in map(ends_of, (place.ridge, expected)))
    motion = flow_of_line(earlier, frame.level(1), points, guesses, place.ridge.height_px)
    return None if motion is None else warped(place.ridge, motion)
