"""Follow a line from frame to frame: predict its place, and correct that by its template."""

from dataclasses import dataclass

import numpy as np

from edge_ocr.lines.ridge import Ridge
from edge_ocr.stream.appearance import Comparison, Template, compare
from edge_ocr.stream.frames import Frame
from edge_ocr.stream.geometry import centre_of, shifted
from edge_ocr.stream.thresholds import THRESHOLDS

# A line that is slower than this many heights a second is at rest, and so is one that slips by less than this.
_REST_SPEED, _REST_PX = 0.3, 0.4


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

    def expected(self, now_s: float, *, overlay: bool | None = None) -> Ridge:
        """Return where the line should be now, if it is an overlay or not."""
        if self.overlay if overlay is None else overlay:
            return shifted(self.ridge, self.frame_velocity * (now_s - self.time_s))
        ridge = self.ridge if self.camera is None else self.ridge.transformed(self.camera)
        return shifted(ridge, self.velocity * (now_s - self.time_s))


def follow(frame: Frame, place: Placement, template: Template | None) -> tuple[Placement, Comparison]:
    """Find where a line is on a later frame, and how it compares there with its template, if it has one."""
    now_s, overlay, comparison = frame.time_s, place.overlay, Comparison()
    ridge = place.expected(now_s)
    if template:
        comparison = compare(frame, ridge, template)
        # Where the other kind of motion fits better, the line is of that kind.
        other = place.expected(now_s, overlay=not overlay)
        apart = centre_of(other) - centre_of(ridge)
        if abs(apart) > 2 * _REST_PX and (comparison.lost or abs(comparison.shift - apart) < abs(apart) / 3):
            rival = compare(frame, other, template)
            if rival.correlation > max(comparison.correlation - 0.01, THRESHOLDS.followed_correlation):
                ridge, overlay, comparison = other, not overlay, rival
    ridge, elapsed_s = shifted(ridge, comparison.shift), now_s - place.time_s
    least_px = max(_REST_SPEED * ridge.height_px * elapsed_s, _REST_PX)
    travel = centre_of(ridge) - centre_of(place.ridge)
    velocity, frame_velocity = place.velocity, place.frame_velocity
    if comparison.correlation > THRESHOLDS.followed_correlation:
        own = travel if place.camera is None else centre_of(ridge) - centre_of(place.ridge.transformed(place.camera))
        velocity = own / elapsed_s if abs(own) > 2 * least_px else 0j
        frame_velocity = travel / elapsed_s if abs(travel) > least_px else 0j
    moved_s = now_s if abs(travel) > least_px else place.moved_s
    return Placement(ridge, now_s, None, velocity, frame_velocity, overlay, moved_s), comparison
