"""The saved progress of one maintenance window, and its bookkeeping: which pods are done, and which are left."""

import zlib
from dataclasses import dataclass, replace

from controller.engine.decision import Vacation
from controller.engine.observation import Observation, Pod
from controller.spec.duration import format_duration
from controller.spec.maintenance import Maintenance

#: In characters. The failure is saved with every status.
_LONGEST_FAILURE = 400


@dataclass(frozen=True, slots=True)
class Round:
    window_end: float
    dry_run: bool
    #: The pods still to visit, by `short_uid`; None when only counts are known.
    pending: tuple[int, ...] | None
    #: How many are still to visit, without those that are skipped.
    remaining: int
    #: Since when the next batch has been awaited.
    waiting_since: float
    visited: int = 0
    batch_size: int = 0
    vacation: Vacation | None = None
    vacations: int = 0
    #: The fleet that the round keeps, or 0, and how much of it the round has added. Afterwards, what is left of that.
    surge_to: int = 0
    added: int = 0
    #: With repeating vacations: whether fewer than a batch have been idle since the last one ended.
    armed: bool = True
    failure: str | None = None
    #: The replicas at the last poll, which tell growth from a surge that is slow to shrink.
    replicas: int = 0
    #: Whether a pod has come back, or a new one has started, since the window opened.
    is_proved: bool = False
    #: The pods that must be accounted for before the next vacation, and since when some of them have not been ready.
    expected: int = 0
    short_since: float | None = None
    #: What the round was last waiting for, which is the reason if the window closes on it.
    waiting_for: str = ""

    def is_under_way(self, time: float) -> bool:
        return self.vacation is not None or (time < self.window_end and self.remaining > 0 and not self.failure)

    def unvisited(self, pods: tuple[Pod, ...] | None) -> list[Pod]:
        pending = set(self.pending or ())
        return [pod for pod in pods or () if short_uid(pod.uid) in pending]


def short_uid(uid: str) -> int:
    """A short stand-in for a pod's uid, which keeps the record of a large fleet small."""
    return zlib.crc32(uid.encode(errors="replace"))


def is_skipped(pod: Pod, rules: Maintenance) -> bool:
    """The annotations are about eviction, so they do not keep a pod from a Job or a Label."""
    return pod.do_not_disrupt and rules.action == "Evict" and not rules.ignore_do_not_disrupt


def begin_round(observation: Observation, window_end: float, dry_run: bool) -> Round:
    return visit_all(Round(window_end, dry_run, None, 0, observation.time), observation)


def visit_all(round_: Round, observation: Observation) -> Round:
    """Make every pod present a pod to visit."""
    if observation.pods is None:
        return replace(round_, pending=None, remaining=observation.replicas)
    return replace(
        round_, pending=tuple(short_uid(pod.uid) for pod in observation.pods), remaining=len(observation.pods)
    )


def drop_departed(round_: Round, observation: Observation) -> Round:
    """A pod that has gone for another reason, such as scale-in, needs no visit."""
    if round_.pending is None:
        if observation.pods is not None and round_.vacations == 0:
            return visit_all(round_, observation)
        return replace(round_, remaining=min(round_.remaining, observation.replicas))
    if observation.pods is None:
        return round_
    away = round_.vacation.uids if round_.vacation else ()
    present = {short_uid(pod.uid) for pod in observation.pods}.union(map(short_uid, away))
    pending = tuple(pod for pod in round_.pending if pod in present)
    return replace(round_, pending=pending, remaining=len(pending))


def discount_skipped(round_: Round, observation: Observation, rules: Maintenance) -> Round:
    """A skipped pod stays pending, so that it is visited if it loses its annotation while the window is open."""
    if round_.pending is None or observation.pods is None:
        return round_
    skipped = sum(is_skipped(pod, rules) for pod in round_.unvisited(observation.pods))
    return replace(round_, remaining=len(round_.pending) - skipped)


def close_vacation(round_: Round, observation: Observation, rules: Maintenance, vacation_time: float) -> Round:
    """Close the vacation if it is reported ended, or has timed out."""
    vacation = round_.vacation
    if vacation is None:
        return round_
    report = observation.vacation if observation.vacation and observation.vacation.id == vacation.id else None
    elapsed = observation.time - vacation.started
    if report is not None and report.phase == "Failed":
        return failed(round_, report.message or f"the {rules.action} action failed")
    done = report.phase == "Done" if report else round_.dry_run and elapsed >= vacation_time
    if not done and elapsed < rules.timeout:
        return round_
    if not done and rules.action != "Label":
        detail = f": {report.message}" if report and report.message else ""
        return failed(round_, f"the {rules.action} action timed out after {format_duration(rules.timeout)}{detail}")
    visited = set(map(short_uid, vacation.uids))
    pending = None if round_.pending is None else tuple(pod for pod in round_.pending if pod not in visited)
    return replace(
        round_,
        pending=pending,
        remaining=max(0, round_.remaining - vacation.size),
        visited=round_.visited + vacation.size,
        vacation=None,
        waiting_since=observation.time,
        armed=vacation.size < round_.batch_size,  # the first pod of a round goes alone, and its batch follows
    )


def failed(round_: Round, failure: str) -> Round:
    return replace(round_, vacation=None, failure=failure[:_LONGEST_FAILURE])
