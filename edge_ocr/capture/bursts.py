"""When a camera with `interval_s` runs, and when it rests."""

from edge_ocr.settings.camera import CameraSettings

# Frames are dropped for this long after each start, while exposure and focus find their place.
WARM_UP_S = 1.0
# A burst lasts until the reader has taken this many frames too, so that a slow device can settle a value.
MIN_BURST_FRAMES = 8
# Text that never settles keeps the camera on for no more than this many times the burst's own length.
MAX_PROLONGING = 5


class BurstSchedule:
    """Decides from the frames taken and the time when a burst is over. Times are given in seconds, never read."""

    def __init__(self, settings: CameraSettings) -> None:
        self._interval_s, self._burst_s = settings.interval_s or 0.0, settings.burst_s
        self._awake_until = float("-inf")
        self.begin(0.0)

    def begin(self, now: float) -> None:
        """Start a burst."""
        self._next_at = now + self._interval_s
        self._frames, self._first_at = 0, now
        self._prolonged_frames, self._prolonged_s = 0, 0.0

    def count_frame(self, now: float) -> None:
        """Note that the reader has taken a frame."""
        if not self._frames:
            self._first_at = now
        self._frames += 1

    def prolong(self, now: float) -> None:
        """Let the burst run its whole length again from now."""
        if self._frames:
            self._prolonged_frames = min(self._frames, (MAX_PROLONGING - 1) * MIN_BURST_FRAMES)
            self._prolonged_s = min(now - self._first_at, (MAX_PROLONGING - 1) * self._burst_s)

    def keep_awake(self, until: float) -> None:
        self._awake_until = max(self._awake_until, until)

    def rest_s(self, now: float) -> float:
        """Return how long the camera may rest from now, which is 0 while it must run."""
        is_over = (
            self._frames >= self._prolonged_frames + MIN_BURST_FRAMES
            and now >= self._first_at + self._prolonged_s + self._burst_s
        )
        return max(self._next_at - now, 0.0) if is_over and now >= self._awake_until else 0.0

    def may_stop(self, now: float) -> bool:
        """Tell whether the running camera should be closed. If the next burst is due already, that one begins."""
        if now >= self._next_at and self._interval_s:
            self.begin(now)
        return self.rest_s(now) > 0
