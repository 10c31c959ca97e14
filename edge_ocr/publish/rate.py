"""A limit on how often something may be done."""

import time


class TokenBucket:
    """Allows `burst` uses at once, and one more every `period_s` seconds. It serves one thread."""

    def __init__(self, burst: int, period_s: float) -> None:
        self._burst, self._period_s = burst, period_s
        self._tokens, self._counted_at = float(burst), time.monotonic()

    def wait_s(self) -> float:
        """Give the time until the next use is allowed; 0 if it is now."""
        now = time.monotonic()
        self._tokens = min(self._burst, self._tokens + (now - self._counted_at) / self._period_s)
        self._counted_at = now
        return max(0.0, 1 - self._tokens) * self._period_s

    def take(self) -> bool:
        """Count one use. False if it is not allowed yet."""
        if self.wait_s():
            return False
        self._tokens -= 1
        return True
