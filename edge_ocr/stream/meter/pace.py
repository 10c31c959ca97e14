"""How fast a meter may run, how fast it usually does, and how fast it runs now."""

from collections import deque

from edge_ocr.settings.region import Region

# The most that a household's meter counts in an hour. A meter that runs faster teaches its own rate.
_UNIT_RATES = {
    **dict.fromkeys(("m³", "m3"), 6.0),
    **dict.fromkeys(("l", "litres", "liters"), 6000.0),
    **dict.fromkeys(("ft³", "ft3"), 400.0),
    "ccf": 4.0,
    "gal": 1600.0,
    "wh": 50_000.0,
    "kwh": 50.0,
    "mwh": 0.05,
    "mj": 250.0,
    "gj": 0.25,
}
# A counter of any other unit starts with this rate, and then has ten times the most that it did in an hour.
_FIRST_RATE, _HOURS_TO_LEARN = 60.0, 24
# A rate that the owner did not set is a guess, so a reading may be this far ahead of it.
_SLACK_S = 300.0
# A longer absence earns no more allowance, since a wrong clock looks the same.
_LONGEST_ABSENCE_S = 48 * 3600.0
_FLOW_WINDOW_S = 60.0


class Pace:
    """The rates of one meter, in units of its value an hour.

    Attributes
    ----------
    peak : float
        The most that it has counted in an hour.
    hours, idle_hours : int
        In how many hours it was seen to move, and in how many to stand still.
    flow : float or None
        Its present rate.
    """

    def __init__(self, region: Region) -> None:
        self.region, self.peak, self.hours, self.idle_hours = region, 0.0, 0, 0
        self._hour_start: tuple[float, float] | None = None
        self._recent: deque[tuple[float, float]] = deque(maxlen=8)
        self.flow: float | None = None

    @property
    def limit(self) -> float | None:
        """The highest rate that is believed: the owner's, or for a rising meter the unit's or the learnt one."""
        region = self.region
        if region.max_change_per_hour is not None or not region.increasing:
            return region.max_change_per_hour
        if rate := _UNIT_RATES.get((region.unit or "").lower()):
            return max(rate, 2 * self.peak)
        if region.preset != "counter" and not region.dials:
            return None  # it may be a score, or anything else that leaps
        return max(10 * self.peak, _FIRST_RATE * (self.hours < _HOURS_TO_LEARN))

    def allowance(self, elapsed_s: float, step: float) -> float:
        """Give how far the value can move in this time. `step` is the worth of its last digit."""
        if (limit := self.limit) is None:
            return float("inf")
        elapsed_s = min(max(elapsed_s, 0), _LONGEST_ABSENCE_S)
        # However slowly a meter runs, its last digit changes from one frame to the next.
        if self.region.max_change_per_hour is not None:
            return step + limit * elapsed_s / 3600
        steps = 1 if (self.region.unit or "").lower() in _UNIT_RATES else 100
        return steps * step + limit * (elapsed_s + _SLACK_S) / 3600

    def usual(self, elapsed_s: float) -> float:
        """Give how far the value usually moves in this time, if it moves at all."""
        guess, trust = (self.limit or _FIRST_RATE) / 50, self.hours / (self.hours + 1)
        rate = guess ** (1 - trust) * (self.peak / 2) ** trust
        return rate * (min(max(elapsed_s, 0), _LONGEST_ABSENCE_S) + _SLACK_S) / 3600

    def idle(self, elapsed_s: float) -> float:
        """Give the probability that the meter stands still for this long. It is never sure either way."""
        share = (self.idle_hours + 1) / (self.idle_hours + self.hours + 2)
        return min(max(share ** (max(elapsed_s, 0) / 3600), 0.05), 0.4)

    def see(self, value: float, step: float, now_s: float) -> None:
        """Learn from a good value that is in view."""
        start_s, start = self._hour_start or (now_s, value)
        if self._hour_start is None or now_s - start_s >= 3600:
            self.idle_hours += self._hour_start is not None and value == start
            self._hour_start = now_s, value
            if value > start:
                self.peak, self.hours = max(self.peak, (value - start) * 3600 / (now_s - start_s)), self.hours + 1
        # The flow is a mean over so long that one step of the last digit is a twentieth of the highest rate.
        window_s = max(_FLOW_WINDOW_S, 20 * 3600 * step / (self.limit or float("inf")))
        if not self._recent or now_s - self._recent[-1][0] >= window_s / 6:
            self._recent.append((now_s, value))
            older = [(time_s, was) for time_s, was in self._recent if now_s - time_s >= window_s]
            if older and value >= older[-1][1]:
                self.flow = (value - older[-1][1]) * 3600 / (now_s - older[-1][0])

    def restart(self) -> None:
        """Forget the recent values, since a correction is no use of water or power."""
        self._hour_start, self.flow = None, None
        self._recent.clear()
