"""Tell the sharp frames of a clip from the blurred ones between them."""


class Focus:
    """Compares each frame's crispness with that of the frames before it."""

    # The best recent crispness fades to this share in a second, since the scene changes as well as the focus.
    _FADE = 0.72
    # That of the last search fades more slowly, or a lens that hunts would start a search at every peak.
    _USED_FADE = 0.95

    def __init__(self, crispness: float) -> None:
        self._peak = self._last = self._used = crispness
        self._rising = False

    def update(self, crispness: float | None, elapsed_s: float) -> None:
        """`crispness` is None for a frame like the one before."""
        now = self._last if crispness is None else crispness
        self._rising, self._last = now > 1.04 * self._last, now
        self._peak = max(now, self._peak * self._FADE**elapsed_s)
        self._used = max(self._used * self._USED_FADE**elapsed_s, min(self._used, self._peak))

    @property
    def crisp(self) -> bool:
        return self._last >= 0.85 * self._peak

    @property
    def sharper(self) -> bool:
        """Whether the view is now at a peak that is well above the one of the last `use`."""
        return self._last > 1.2 * self._used and not self._rising

    def use(self) -> None:
        self._used = self._last
