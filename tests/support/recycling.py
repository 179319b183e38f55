"""A model of a workload's pods, which carries out the engine's evictions as the operator and Kubernetes would."""

import itertools
import math
from dataclasses import dataclass
from datetime import datetime

from controller.engine import Engine, Observation, Pod, State, VacationReport, load_state, save_state
from tests.support.manifests import spec_of
from tests.support.polls import SOLUTIONS, trusting

OPENS = datetime.fromisoformat("2026-01-04T02:00Z").timestamp()
POLL = 5.0
ENDED = ("Complete", "Unfinished", "Failed")


@dataclass(eq=False)
class ModelPod:
    name: str
    uid: str
    ready_at: float
    ordinal: int | None = None
    busy: bool = False
    do_not_disrupt: bool = False


class Recycling:
    """`kind` is Deployment, or a StatefulSet's OrderedReady or Parallel. A new pod takes `startup()` seconds.

    `min_available` is a disruption budget.
    """

    def __init__(self, replicas, room=0, kind="Deployment", window="1h", spec=None, **rules):
        maintenance = {"windows": [{"schedule": "0 2 * * *", "duration": window}]} | rules
        bounds = {"minReplicas": replicas, "maxReplicas": replicas + room}
        workload = {"serviceTime": "10s", "startupTime": "5s"}
        self.spec = spec_of(**trusting(bounds | {"workload": workload, "maintenance": maintenance} | (spec or {})))
        self.engine, self.state = Engine(self.spec, SOLUTIONS), State()
        self.kind, self.time, self.replicas = kind, OPENS - 60, replicas
        self.min_available, self.waiting, self.shows_busy_pods = 0, 0, True
        self.pods, self._numbers, self._report = [], itertools.count(), None
        self.startup = lambda: 0.0
        self._reconcile()
        self.startup = lambda: 5.0
        self.first = list(self.pods)
        #: Each evicted pod, whether it was ready, and the ready pods that were left.
        self.evictions = []
        self.decisions, self.batches = [], {}

    @property
    def ready(self):
        return sum(pod.ready_at <= self.time for pod in self.pods)

    @property
    def evicted(self):
        return [pod for pod, _, _ in self.evictions]

    @property
    def peak(self):
        return max(decision.replicas for decision in self.decisions)

    def never_start(self):
        self.startup = lambda: math.inf

    def restart(self):
        self.engine, self.state = Engine(self.spec, SOLUTIONS), load_state(save_state(self.state))
        self._report = None

    def poll(self):
        self.time += POLL
        self._reconcile()
        pods = tuple(map(self._observed, self.pods))
        held = sum(pod.busy for pod in self.pods)
        seen = Observation(self.time, self.replicas, self.ready, self.waiting, held, pods=pods, vacation=self._report)
        self.state, decision = self.engine.step(self.state, seen)
        self.decisions.append(decision)
        self.replicas = decision.replicas
        self._reconcile(decision.remove_first)
        self._report = decision.maintenance.vacation and self._carry_out(decision.maintenance.vacation)
        return decision.maintenance

    def run(self, seconds):
        return [self.poll() for _ in range(round(seconds / POLL))][-1]

    def finish(self):
        """Until the round has ended, and for long enough afterwards that scaling has the fleet back."""
        while self.poll().phase not in ENDED:
            assert self.time < OPENS + 3 * 3600
        return self.run(60)

    def _observed(self, pod):
        busy = pod.busy if self.shows_busy_pods else None
        is_ready, is_parallel = pod.ready_at <= self.time, self.kind == "Parallel"
        return Pod(pod.name, pod.uid, is_ready, busy, pod.ordinal, is_parallel, pod.do_not_disrupt)

    def _carry_out(self, vacation):
        self.batches[vacation.id] = vacation.size
        is_refused = False
        for pod in [pod for pod in self.pods if pod.uid in vacation.uids]:
            is_ready = pod.ready_at <= self.time
            if (pod.busy and self.shows_busy_pods) or (is_ready and self.ready <= vacation.min_ready):
                continue
            if is_refused := self.ready - is_ready < self.min_available:
                break
            self.pods.remove(pod)
            self.evictions.append((pod, is_ready, self.ready))
        self._reconcile()
        replacements = sum(vacation.started < pod.ready_at <= self.time for pod in self.pods)
        is_done = self.ready >= self.replicas or replacements >= vacation.size
        is_done = is_done and not any(pod.uid in vacation.uids for pod in self.pods)
        return VacationReport(vacation.id, "Done" if is_done else "Running", "refused" * is_refused, is_refused)

    def _reconcile(self, remove_first=()):
        if self.kind == "Deployment":
            self.pods.sort(key=lambda pod: (pod.ready_at > self.time, pod.name in remove_first))
            del self.pods[self.replicas :]
            self.pods += [self._new_pod() for _ in range(self.replicas - len(self.pods))]
            return
        self.pods = [pod for pod in self.pods if pod.ordinal < self.replicas]
        for ordinal in range(self.replicas):
            if (pod := next((pod for pod in self.pods if pod.ordinal == ordinal), None)) is None:
                self.pods.append(pod := self._new_pod(ordinal))
            if self.kind == "OrderedReady" and pod.ready_at > self.time:
                break

    def _new_pod(self, ordinal=None):
        number = next(self._numbers)
        return ModelPod(
            f"w-{number if ordinal is None else ordinal}", f"u{number}", self.time + self.startup(), ordinal
        )
