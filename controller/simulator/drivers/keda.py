"""The HorizontalPodAutoscaler that KEDA creates: one sync proposes a count, stabilises it and limits it."""

import math
from collections import deque
from collections.abc import Sequence

from controller.keda_import.settings import Behavior, Keda, ScalingRules, Trigger

_DEFAULTS = Behavior()
#: Real syncs are a little more than a period apart, so what is exactly as old as its window has expired.
_EXPIRY_MARGIN = 1e-6


class Autoscaler:
    """It first sees its target at `now`, and takes the `replicas` that it finds as a proposal of its own."""

    def __init__(self, settings: Keda, min_replicas: int, max_replicas: int, now: float, replicas: int) -> None:
        self._triggers = settings.triggers
        self._behavior = settings.behavior
        self._rules = settings.behavior or _DEFAULTS
        self._least, self._most = max(1, min_replicas), max_replicas
        self._highest = _Extreme(self._rules.down.window, 1)
        self._lowest = _Extreme(self._rules.up.window, -1)
        self._longest_period = max(policy.period for policy in self._rules.up.policies + self._rules.down.policies)
        self._changes: deque[tuple[float, int]] = deque()
        self._highest.add(now, replicas)
        self._lowest.add(now, replicas)

    def sync(self, now: float, replicas: int, present: int, ready: int, metrics: Sequence[float]) -> int:
        """The new `spec.replicas`. `present` is `status.replicas`, which a rollout's surge raises."""
        if replicas == 0:
            return 0
        wanted = replicas
        if self._least <= replicas <= self._most:
            pairs = zip(self._triggers, metrics, strict=True)
            proposal = max([self.propose(trigger, metric, replicas, present, ready) for trigger, metric in pairs])
            wanted = self._stabilised_and_limited(now, replicas, proposal)
        wanted = min(self._most, max(self._least, wanted))
        if wanted != replicas and self._behavior:
            self._changes.append((now, wanted - replicas))
        return wanted

    def propose(self, trigger: Trigger, metric: float, replicas: int, present: int, ready: int) -> int:
        low, high = 1 - self._rules.down.tolerance, 1 + self._rules.up.tolerance
        ratio = metric / trigger.target
        if trigger.metric_type == "Value":
            return replicas if low <= ratio <= high else math.ceil(ratio * ready)
        return present if present and low <= ratio / present <= high else math.ceil(ratio)

    def _stabilised_and_limited(self, now: float, replicas: int, proposal: int) -> int:
        highest = self._highest.add(now, proposal)
        if self._behavior is None:
            # Not capped at the current count: one high sample drives growth after the queue has emptied.
            return min(highest, max(2 * replicas, 4))
        while self._changes and now - self._changes[0][0] >= self._longest_period - _EXPIRY_MARGIN:
            self._changes.popleft()
        aim = min(highest, max(self._lowest.add(now, proposal), replicas))
        if aim > replicas:
            return min(aim, replicas + self._allowance(now, replicas, self._rules.up, 1))
        if aim < replicas:
            return max(aim, replicas - self._allowance(now, replicas, self._rules.down, -1))
        return replicas

    def _allowance(self, now: float, replicas: int, rules: ScalingRules, direction: int) -> int:
        """The most pods that the policies let this sync add (direction 1) or remove (-1)."""
        if rules.select == "Disabled":
            return 0
        allowances = []
        for policy in rules.policies:
            base = replicas - sum(size for time, size in self._changes if now - time < policy.period - _EXPIRY_MARGIN)
            if policy.type == "Pods":
                limit = base + direction * policy.value
            else:
                limit = (math.ceil if direction > 0 else math.trunc)(base * (1 + direction * policy.value / 100))
            allowances.append(direction * (limit - replicas))
        return max(0, max(allowances) if rules.select == "Max" else min(allowances))


class _Extreme:
    """The largest (sign 1) or smallest (-1) value of a sliding window."""

    def __init__(self, window: float, sign: int) -> None:
        self._window = window - _EXPIRY_MARGIN
        self._sign = sign
        self._candidates: deque[tuple[float, int]] = deque()

    def add(self, now: float, value: int) -> int:
        candidates = self._candidates
        while candidates and now - candidates[0][0] >= self._window:
            candidates.popleft()
        while candidates and self._sign * (value - candidates[-1][1]) >= 0:
            candidates.pop()
        candidates.append((now, value))
        return candidates[0][1]
