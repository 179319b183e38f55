"""Makes the Job for one vacation from a CronJob that has opted in."""

import copy
import math
from collections.abc import Sequence

from controller.operator.kube.api import JOBS, Json, ScalerId
from controller.operator.kube.pods import SCALER_LABEL, VACATION_LABEL

OPT_IN = "queuescaler.dev/allow-maintenance"
#: A finished Job is the only proof that a batch was done, so it must outlast any restart of the operator.
_LEAST_TIME_TO_LIVE = 3600


def job_name(scaler: ScalerId, vacation: str) -> str:
    """The same after a restart, so that no vacation can have two Jobs."""
    return f"{scaler.name[:40].replace('.', '-').rstrip('-')}-{vacation}"


def has_opted_in(cron_job: Json) -> bool:
    return (cron_job["metadata"].get("annotations") or {}).get(OPT_IN) == "true"


def job_for(cron_job: Json, scaler: ScalerId, vacation: str, pods: Sequence[str], timeout: float) -> Json:
    template = copy.deepcopy(cron_job["spec"]["jobTemplate"])
    metadata, spec = template.get("metadata") or {}, template["spec"]
    spec["activeDeadlineSeconds"] = math.ceil(min(spec.get("activeDeadlineSeconds", timeout), timeout))
    spec["ttlSecondsAfterFinished"] = max(spec.get("ttlSecondsAfterFinished", 0), _LEAST_TIME_TO_LIVE)
    variables = {"QUEUESCALER_PODS": " ".join(pods), "QUEUESCALER_NAMESPACE": scaler.namespace}
    pod = spec["template"]["spec"]
    for container in (*pod.get("initContainers", ()), *pod["containers"]):
        theirs = [variable for variable in container.get("env", ()) if variable["name"] not in variables]
        container["env"] = [{"name": name, "value": value} for name, value in variables.items()] + theirs
    return {
        "apiVersion": JOBS.api_version,
        "kind": "Job",
        "metadata": {
            "name": job_name(scaler, vacation),
            "labels": (metadata.get("labels") or {}) | {SCALER_LABEL: scaler.uid, VACATION_LABEL: vacation},
            "annotations": metadata.get("annotations") or {},
            "ownerReferences": [scaler.reference()],
        },
        "spec": spec,
    }


def outcome_of(job: Json) -> tuple[str, str] | None:
    """Complete or Failed, with its reason, once the Job has ended."""
    for condition in (job.get("status") or {}).get("conditions") or ():
        if condition["type"] in ("Complete", "Failed") and condition["status"] == "True":
            return condition["type"], condition.get("reason", "")
    return None
