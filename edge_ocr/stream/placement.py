"""Follow a line from frame to frame: predict its place, and correct that by its template."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from edge_ocr.common.ridge import Ridge
from edge_ocr.stream.appearance import FITTING_CORRELATION, Comparison, Template, compare, compare_at
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.geometry import centre_of, shifted, warped
from edge_ocr.stream.motion import flow_of_text, then

# A line that is slower than this many heights a second is at rest, and so is one that slips by less than this.
_REST_SPEED, _REST_PX = 0.3, 0.4
# The estimate of the camera's motion is good to this many heights, and so many more each second.
_DRIFT, _DRIFT_SPEED = 0.15, 0.8
# A template that fits better than this needs no second guess.
_CLOSE_FIT = 0.97
# Optical flow is measured at points this many heights apart along a line. One that is lost goes with so many others.
_FLOW_SPACING, _NEIGHBOURS = 13.0, 5
# Flow that would stretch or turn a line by more than this share of its length in one step is false.
_GREATEST_STRAIN = 0.06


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
    camera_velocity : complex
        How fast the camera was taking it across the frame when a frame was last examined, if that is after `time_s`.
    """

    ridge: Ridge
    time_s: float
    camera: np.ndarray | None = None
    velocity: complex = 0j
    frame_velocity: complex = 0j
    overlay: bool = False
    moved_s: float = -np.inf
    camera_velocity: complex = 0j

    def carried(self, motion: np.ndarray | None, step_s: float) -> "Placement":
        """Add the camera's motion over the last `step_s`, which is None if it stood still."""
        if motion is None:
            velocity = self.frame_velocity if self.overlay else self.velocity
            has_stopped = self.camera_velocity or velocity != self.frame_velocity
            return replace(self, camera_velocity=0j, frame_velocity=velocity) if has_stopped else self
        x, y, scale = (motion @ ((centre := centre_of(self.ridge)).real, centre.imag, 1)).tolist()
        speed = (complex(x, y) / scale - centre) / step_s
        own = self.velocity, self.frame_velocity, self.overlay, self.moved_s
        return Placement(self.ridge, self.time_s, then(self.camera, motion), *own, speed)

    def expected(self, now_s: float, *, overlay: bool | None = None) -> Ridge:
        """Return where the line should be now, if it is an overlay or not."""
        if self.overlay if overlay is None else overlay:
            return shifted(self.ridge, self.frame_velocity * (now_s - self.time_s))
        ridge = self.ridge if self.camera is None else warped(self.ridge, self.camera)
        return shifted(ridge, self.velocity * (now_s - self.time_s))

    def ahead(self, examined_s: float, skipped_s: float) -> Ridge:
        """Return where the line should be after the frames that were skipped since one was examined."""
        is_carried = self.camera_velocity and not self.overlay
        velocity = self.camera_velocity + self.velocity if is_carried else self.frame_velocity
        return shifted(self.expected(examined_s), velocity * skipped_s)


def follow(
    frame: StreamFrame, place: Placement, template: Template | None, earlier: np.ndarray | None
) -> tuple[Placement, Comparison]:
    """Find a line on a later frame, and compare it with its template. `earlier` is the last frame, at half size."""
    now_s, overlay, comparison = frame.time_s, place.overlay, Comparison()
    ridge = place.expected(now_s)
    if not _is_near_view(ridge, frame):
        return Placement(place.ridge, now_s), Comparison(correlation=0.0)
    if place.time_s == now_s:  # its flow has brought it here, and the template only takes out the drift
        comparison = compare(frame, ridge, template) if template else comparison
        return replace(place, ridge=shifted(ridge, comparison.shift)), comparison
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
            if rival.correlation > max(comparison.correlation - 0.01, FITTING_CORRELATION):
                ridge, overlay, comparison = other, not overlay, rival
        # The camera's zoom or roll would distort a line that is fixed to the frame, and leave its middle in place.
        stayed = abs(centre_of(ridge) + comparison.shift - centre_of(place.ridge)) < _DRIFT * ridge.height_px
        if stayed and not overlay and place.camera is not None and comparison.correlation < _CLOSE_FIT:
            fixed = compare_at(frame, place.ridge, template)
            if fixed.correlation > max(comparison.correlation, FITTING_CORRELATION):
                ridge, overlay, comparison = place.ridge, True, fixed
        if earlier is not None and comparison.correlation < FITTING_CORRELATION:
            ((flown, _),) = _flown(earlier, frame, [place.ridge], [ridge])
            if (rival := compare(frame, flown, template)).correlation > FITTING_CORRELATION:
                ridge, comparison = flown, rival
    followed = comparison.correlation > FITTING_CORRELATION
    return _moved(place, shifted(ridge, comparison.shift), now_s, overlay, followed=followed), comparison


def follow_flow(
    earlier: np.ndarray, frame: StreamFrame, places: Sequence[Placement], before: Sequence[Ridge]
) -> list[tuple[Placement, bool]]:
    """Carry many lines at once by optical flow, which follows a page as it bends.

    `earlier` is a half-size frame, and `before` says where the lines were on it. Returns each line's place, and
    whether any of its letters were seen there.
    """
    flown = _flown(earlier, frame, before, [place.expected(frame.time_s) for place in places])
    return [(_moved(p, ridge, frame.time_s, p.overlay), seen) for p, (ridge, seen) in zip(places, flown, strict=True)]


def _moved(place: Placement, ridge: Ridge, now_s: float, overlay: bool, *, followed: bool = True) -> Placement:
    """Give a line its new place, and the velocities that took it there if it was `followed` with trust."""
    elapsed_s = now_s - place.time_s
    least_px = max(_REST_SPEED * ridge.height_px * elapsed_s, _REST_PX)
    travel = centre_of(ridge) - centre_of(place.ridge)
    velocity, frame_velocity = place.velocity, place.frame_velocity
    if followed:
        own = travel if place.camera is None else centre_of(ridge) - centre_of(warped(place.ridge, place.camera))
        drift_px = least_px if place.camera is None else ridge.height_px * (_DRIFT / 2 + _DRIFT_SPEED * elapsed_s)
        velocity = own / elapsed_s if abs(own) > drift_px else 0j
        frame_velocity = travel / elapsed_s if abs(travel) > least_px else 0j
    moved_s = now_s if abs(travel) > least_px else place.moved_s
    return Placement(ridge, now_s, None, velocity, frame_velocity, overlay, moved_s)


def _is_near_view(ridge: Ridge, frame: StreamFrame) -> bool:
    """Tell whether a line lies within a frame's length of the view, where the camera's map still holds."""
    reach_px = max(frame.size)
    return bool(np.all((ridge.points > -reach_px) & (ridge.points < np.add(frame.size, reach_px))))


def _flown(
    earlier: np.ndarray, frame: StreamFrame, before: Sequence[Ridge], expected: Sequence[Ridge]
) -> list[tuple[Ridge, bool]]:
    """Correct the expected places of lines by the optical flow at points along them. Also says which were seen."""
    counts = [1 + round(ridge.length_px / ridge.height_px / _FLOW_SPACING + 0.25) for ridge in before]
    old, guesses = (
        np.array([_between(r.corners, (i + 0.5) / n) for r, n in zip(ridges, counts, strict=True) for i in range(n)])
        for ridges in (before, expected)
    )
    places = flow_of_text(earlier, frame.level(1), old, guesses)
    lost = np.isnan(places)
    if lost.all():
        return [(ridge, False) for ridge in expected]
    if lost.any():  # a point under a finger, or on a changing letter, moves as its neighbours do
        count = min(_NEIGHBOURS, int(np.count_nonzero(~lost)))
        nearest = np.argpartition(np.abs(old[lost, None] - old[~lost]), count - 1, axis=1)[:, :count]
        moves = (places - old)[~lost][nearest]
        places[lost] = old[lost] + np.median(moves.real, axis=1) + 1j * np.median(moves.imag, axis=1)
    errors, losses = iter((places - guesses).tolist()), iter(lost.tolist())
    return [
        (_corrected(ridge, list(islice(errors, count))), sum(islice(losses, count)) < count)
        for ridge, count in zip(expected, counts, strict=True)
    ]


def _corrected(ridge: Ridge, errors: Sequence[complex]) -> Ridge:
    """Move a ridge by the errors that were measured at the middles of its equal parts."""
    corners, count = ridge.corners, len(errors)
    if abs(errors[-1] - errors[0]) > _GREATEST_STRAIN * ridge.length_px:
        return ridge
    if len(corners) <= count and abs(_between(errors, 0.5) - (errors[0] + errors[-1]) / 2) > _REST_PX:
        corners = [_between(corners, index / (2 * count)) for index in range(2 * count + 1)]  # it has begun to bend
    shares = ((index / (len(corners) - 1) * count - 0.5) / max(count - 1, 1) for index in range(len(corners)))
    points = [corner + _between(errors, share) for corner, share in zip(corners, shares, strict=True)]
    return Ridge(np.array(points, np.complex64).view(np.float32).reshape(-1, 2), ridge.height_px, ridge.score)


def _between(knots: Sequence[complex], share: float) -> complex:
    """Interpolate among evenly spaced knots, and go straight on for a share outside 0 to 1."""
    if len(knots) == 1:
        return knots[0]
    at = share * (len(knots) - 1)
    index = min(max(int(at), 0), len(knots) - 2)
    return knots[index] + (at - index) * (knots[index + 1] - knots[index])
