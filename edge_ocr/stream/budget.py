"""Work is bounded by counting it, never by a clock, so that a clip always gives the same events."""


class Budget:
    """Credit that accrues with the stream's time, up to a limit. A job may start on any credit, and run into debt.

    The unit is about a millisecond of the default engine on one desktop core.
    """

    def __init__(self, per_s: float, limit: float) -> None:
        self._per_s, self._limit = per_s, limit
        self.credit = limit

    def earn(self, elapsed_s: float) -> None:
        self.credit = min(self.credit + self._per_s * elapsed_s, self._limit)

    def spend(self, cost: float) -> None:
        self.credit -= cost

    @property
    def nearly_full(self) -> bool:
        return self.credit > 0.75 * self._limit
