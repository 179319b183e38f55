"""A token bucket: limits the long-run rate of optional work, and allows a burst."""

import math


class TokenBucket:
    def __init__(self, per_second: float, burst: float) -> None:
        self.per_second = per_second
        self._burst = burst
        self._left = burst
        self._counted = -math.inf

    def left(self, now: float) -> float:
        self._left = min(self._burst, self._left + (now - self._counted) * self.per_second)
        self._counted = now
        return self._left

    def take(self, now: float) -> bool:
        """Takes a token, if one is left."""
        if self.left(now) < 1:
            return False
        self._left -= 1
        return True

    def charge(self, amount: float, now: float) -> None:
        """For what could only be measured afterwards. The debt is never more than a burst."""
        self._left = max(self.left(now) - amount, -self._burst)
