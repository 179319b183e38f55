"""Carries out the engine's vacations. Progress is read from the cluster, so that any step may be repeated safely."""

import hashlib
import math
import time
from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress

from controller.engine import Vacation, VacationReport
from controller.engine.messages import listed
from controller.operator.kube.api import CRON_JOBS, JOBS, PODS, ApiError, ApiPath, Json, ScalerId
from controller.operator.kube.cache import ClusterCache
from controller.operator.kube.pods import PodState, ReadIdlePods
from controller.operator.kube.target import ScaleTarget, TargetState
from controller.operator.maintenance.job import OPT_IN, has_opted_in, job_for, job_name, outcome_of
from controller.operator.maintenance.labels import add_labels, labelled_pods, remove_labels
from controller.spec.maintenance import Maintenance

#: For how many seconds a reading of the idle pods is used. Under a disruption budget an eviction often takes half
#: a second, which the API server sleeps after each conflict with the budget's controller.
_IDLE_READING_LIFETIME = 0.1


class _ActionFailed(Exception):
    """The action cannot succeed."""


class VacationAction:
    """One vacation, from the decision that first holds it until the first that does not."""

    def __init__(self, cluster: ClusterCache, scaler: ScalerId, spec: Maintenance, vacation: Vacation) -> None:
        self._api = cluster.api
        self._scaler = scaler
        self._spec = spec
        self._job_runs = False
        self._failure: str | None = None
        #: The uids of the pods that were there before the vacation began. Empty if another operator began the vacation.
        self._older: Collection[str] = ()
        #: The uids of the pods that this operator has taken, which the watch may not show yet.
        self._taken: set[str] = set()
        self._is_refused = False
        self.vacation = vacation
        self.key = hashlib.sha256(f"{scaler.uid} {vacation.id} {vacation.started}".encode()).hexdigest()[:10]
        #: What holds it up, if anything does.
        self.obstacle = ""

    async def report(self, target: ScaleTarget, state: TargetState, now: float) -> VacationReport:
        # A Label that times out counts as a visit, which a pod that was never asked has not had.
        if self._spec.action == "Label" and now - self.vacation.started >= self._spec.timeout:
            for pod in self._pods(target):
                if pod.vacation != self.key and self.obstacle:
                    self._failure = self._failure or f"{pod.name} could not be labelled in time: {self.obstacle}"
        done = False
        try:
            done = self._failure is None and not target.pods_unknown and await self._is_done(target, state)
        except (ApiError, _ActionFailed) as error:
            self._handle_error(error)
        if self._failure is not None:
            return VacationReport(self.vacation.id, "Failed", self._failure)
        return VacationReport(self.vacation.id, "Done" if done else "Running", self.obstacle, self._is_refused)

    async def advance(self, target: ScaleTarget, read_idle_pods: ReadIdlePods) -> None:
        """Evicts or labels each pod at a moment when it is idle, and starts the Job once all are labelled."""
        if self._failure is not None or self._job_runs:
            return
        self.obstacle, self._is_refused = "", False
        try:
            if target.pods_unknown or not self.vacation.pods:
                self.obstacle = f"the pods of {target} cannot be found: {target.pods_unknown or 'none was listed'}"
                self._failure = None if self.vacation.pods else self.obstacle
                return
            cron_job = await self._cron_job() if self._spec.action == "Job" else None
            pending = [pod for pod in self._pods(target) if pod.vacation != self.key]
            if len(pending) == self.vacation.size and not self._older:
                self._older = {pod.uid for pod in target.pods()}
            await self._start_on(pending, target, read_idle_pods)
            if self._spec.action == "Evict" and not pending and (unready := target.unready_pods()):
                self.obstacle = f"waiting for {listed(unready)}"
            if cron_job is not None and not pending:
                await self._start_job(cron_job, [pod.name for pod in self._pods(target)])
        except (ApiError, _ActionFailed) as error:
            self._handle_error(error)

    async def abandon(self) -> None:
        """Stops a Job that still runs. Should that fail, the Job's own deadline ends it."""
        if self._job_runs:
            with suppress(ApiError):
                await self._api.write("DELETE", self._job, {"propagationPolicy": "Background"})

    @property
    def _job(self) -> ApiPath:
        return JOBS.at(self._scaler.namespace, job_name(self._scaler, self.key))

    def _pods(self, target: ScaleTarget) -> list[PodState]:
        return [pod for pod in target.pods() if pod.uid in self.vacation.uids]

    def _handle_error(self, error: Exception) -> None:
        if isinstance(error, ApiError) and error.is_transient:
            self.obstacle = str(error)
        else:
            self._failure = str(error)

    async def _start_on(self, pods: list[PodState], target: ScaleTarget, read_idle_pods: ReadIdlePods) -> None:
        idle: Collection[str] = ()
        read_at = -math.inf
        for pod in pods:
            if time.monotonic() - read_at > _IDLE_READING_LIFETIME:
                idle, read_at = await read_idle_pods(), time.monotonic()
            if pod.name not in idle:
                self.obstacle = f"waiting for {pod.name} to be idle again"
            elif not self._leaves_floor(pod, target):
                self.obstacle = f"taking {pod.name} would leave fewer than {self.vacation.min_ready} pods ready"
            else:
                # Also after an error, since a request that got no answer may have been carried out.
                self._taken.add(pod.uid)
                if self._spec.action == "Evict":
                    await self._evict(pod)
                else:
                    await add_labels(self._api, pod, self._scaler.uid, self.key)

    def _leaves_floor(self, pod: PodState, target: ScaleTarget) -> bool:
        """Other pods may have failed since the engine chose the batch."""
        at_work = {each.uid for each in target.pods() if each.ready and each.vacation != self.key}
        return pod.uid not in at_work or len(at_work - self._taken - {pod.uid}) >= self.vacation.min_ready

    async def _is_done(self, target: ScaleTarget, state: TargetState) -> bool:
        if self._spec.action == "Label":
            return all(pod.vacation == self.key and not pod.has_maintenance_label for pod in self._pods(target))
        if self._spec.action == "Job":
            return await self._job_is_done() or not (self._job_runs or self._pods(target))
        ready = [pod for pod in target.pods() if pod.ready]
        # A pod that was broken before must not keep the vacation open, so new pods count as well as a full fleet.
        # Their age alone does not tell: it is in whole seconds, and by the API server's clock.
        replacements = sum(pod.created >= int(self.vacation.started) and pod.uid not in self._older for pod in ready)
        return not self._pods(target) and (len(ready) >= state.replicas or replacements >= self.vacation.size)

    async def _evict(self, pod: PodState) -> None:
        eviction = {
            "apiVersion": "policy/v1",
            "kind": "Eviction",
            "metadata": {"name": pod.name, "namespace": pod.namespace},
            "deleteOptions": {"preconditions": {"uid": pod.uid}},  # A StatefulSet's replacement has the same name.
        }
        try:
            await self._api.write("POST", PODS.at(pod.namespace, pod.name, "eviction"), eviction)
        except ApiError as error:
            if error.status in (404, 409):
                return
            # The API server's own flow control also answers 429.
            self._is_refused = error.status == 429 and "disruption budget" in str(error)
            if self._is_refused:
                self._taken.discard(pod.uid)
            advice = " A higher extraReplicas or maxReplicas may satisfy it" * self._is_refused
            raise ApiError(error.status, f"evicting {pod.name}: {error}{advice}") from None

    async def _cron_job(self) -> Json:
        name = self._spec.cron_job
        cron_job = await self._api.get(CRON_JOBS.at(self._scaler.namespace, name))
        if not has_opted_in(cron_job):
            raise _ActionFailed(f'the CronJob {name} has not opted in: annotate it with {OPT_IN}: "true"')
        return cron_job

    async def _start_job(self, cron_job: Json, pods: list[str]) -> None:
        if not pods:
            return
        job = job_for(cron_job, self._scaler, self.key, pods, self._spec.timeout)
        try:
            await self._api.write("POST", JOBS.at(self._scaler.namespace), job)
        except ApiError as error:
            if error.status != 409:
                raise
        self._job_runs = True

    async def _job_is_done(self) -> bool:
        name = job_name(self._scaler, self.key)
        try:
            outcome = outcome_of(await self._api.get(self._job))
        except ApiError as error:
            if error.status != 404:
                raise
            if self._job_runs:
                raise _ActionFailed(f"the Job {name} was deleted before it ended") from None
            return False
        self._job_runs = outcome is None
        if outcome is not None and outcome[0] == "Failed":
            raise _ActionFailed(f"the Job {name} failed ({outcome[1]}): see `kubectl logs job/{name}`")
        return outcome is not None


class MaintenanceExecutor:
    """Keeps one scaler's pods in step with the vacation that the engine wants. `save` writes its record at once."""

    def __init__(self, cluster: ClusterCache, scaler: ScalerId, save: Callable[[], Awaitable[None]]) -> None:
        self._cluster = cluster
        self._scaler = scaler
        self._save = save
        self._saved: str | None = None
        self.action: VacationAction | None = None

    async def follow(self, spec: Maintenance | None, vacation: Vacation | None) -> None:
        """Saves the record if the vacation is a new one or has ended, and then removes the labels of any other.

        In the other order, a crash in between would bring back a vacation whose pods no longer show that they are done.
        """
        if self.action is not None and (vacation is None or vacation.id != self.action.vacation.id):
            await self.action.abandon()
            self.action = None
        if spec is not None and vacation is not None:
            self.action = self.action or VacationAction(self._cluster, self._scaler, spec, vacation)
            self.action.vacation = vacation  # It may have lost a pod.
        key = self.action.key if self.action else None
        if key != self._saved:
            await self._save()
            self._saved = key
        labelled = labelled_pods(self._cluster, self._scaler.namespace).find(self._scaler.uid)
        await remove_labels(self._cluster.api, (pod for pod in labelled if pod.vacation != key))
