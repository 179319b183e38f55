"""Notices when somebody else, such as Argo CD, changes the target's replicas, and backs off if that goes on."""

from controller.operator.kube.target import TargetState

#: In seconds, as docs/gitops.md states them.
_FORGET_AFTER = 600.0
_FIRST_BACKOFF = 30.0
_LONGEST_BACKOFF = 300.0


class OverwriteDetector:
    def __init__(self) -> None:
        self._uid: str | None = None
        self._replicas = 0
        self._attempted: set[int] = set()
        self._we_wrote_last = False
        self._times_undone = 0
        self._last_overwrite = 0.0
        self._backoff_until = 0.0
        self._change: str | None = None
        #: A sentence about the latest such change, until it is forgotten.
        self.description: str | None = None

    def observe(self, target: TargetState, now: float) -> None:
        if target.uid == self._uid and target.replicas != self._replicas and target.replicas not in self._attempted:
            self._times_undone += self._we_wrote_last
            if self._we_wrote_last and self._times_undone > 1:
                backoff = _FIRST_BACKOFF * 2 ** min(self._times_undone - 2, 10)
                self._backoff_until = now + min(backoff, _LONGEST_BACKOFF)
            self._we_wrote_last, self._last_overwrite = False, now
            self._change = f"{target.writer or 'another writer'} set replicas to {target.replicas}"
        elif target.uid != self._uid or now - self._last_overwrite > _FORGET_AFTER:
            self._times_undone, self._change, self._backoff_until = 0, None, 0.0
        if target.replicas != self._replicas:
            self._attempted.clear()
        self._uid, self._replicas = target.uid, target.replicas
        repeated = ", and not for the first time, so writes are slowed" if self.is_backing_off(now) else ""
        self.description = self._change and self._change + repeated

    def is_backing_off(self, now: float) -> bool:
        return now < self._backoff_until

    def before_write(self, replicas: int) -> None:
        """A write that times out may have happened all the same."""
        self._attempted.add(replicas)

    def after_write(self, replicas: int) -> None:
        self._replicas, self._attempted, self._we_wrote_last = replicas, set(), True
