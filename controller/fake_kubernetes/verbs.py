"""What each verb does to an object or its subresource, apart from HTTP."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from controller.fake_kubernetes.objects import Json, StatusError, dig, is_ready, is_terminating, nest
from controller.fake_kubernetes.patches import apply_operations, merge
from controller.fake_kubernetes.selectors import parse_selector, selector_text
from controller.fake_kubernetes.store import Store, key_of
from controller.fake_kubernetes.workloads import Workloads

MERGE_PATCH = "application/merge-patch+json"
_STRATEGIC_PATCH = "application/strategic-merge-patch+json"
_JSON_PATCH = "application/json-patch+json"


class ResourceAddress(NamedTuple):
    """An empty namespace is every namespace, and an empty name is the collection."""

    plural: str
    namespace: str = ""
    name: str = ""
    subresource: str = ""


@dataclass(frozen=True, slots=True)
class Verbs:
    store: Store
    workloads: Workloads

    def get(self, address: ResourceAddress) -> Json:
        return self._view(address, self._object(address))

    def create(self, address: ResourceAddress, body: Json, manager: str) -> Json:
        if (address.plural, address.subresource) == ("pods", "eviction"):
            return self._evict(self.store.get(*address[:3]), body)
        if address.name:
            raise StatusError(405, "the server does not allow this method on the requested resource")
        return self.store.create(address.plural, address.namespace, body, manager)

    def update(self, address: ResourceAddress, body: Json, manager: str) -> Json:
        old, kind = self._object(address), self.store.kinds[address.plural]
        if dig(body, "metadata.name") != address.name:
            raise StatusError(400, f"the name of the object does not match the name on the URL ({address.name})")
        if address.subresource == "scale" and kind.scale:
            self.store.check_preconditions(address.plural, old, body["metadata"])
            body = merge(old, nest(kind.scale.wanted, dig(body, "spec.replicas", 0)))
        elif (kind.custom or kind.plural == "leases") and not dig(body, "metadata.resourceVersion"):
            problem = "metadata.resourceVersion: Invalid value: 0: must be specified for an update"
            raise StatusError(422, f'{kind.full_name} "{address.name}" is invalid: {problem}')
        return self._view(address, self.store.update(address.plural, old, body, manager, address.subresource))

    def patch(self, address: ResourceAddress, body: Any, manager: str, content_type: str = MERGE_PATCH) -> Json:
        """A strategic merge patch is taken as a plain one, so it replaces lists. Custom kinds refuse it."""
        accepted = [_JSON_PATCH, MERGE_PATCH] + [_STRATEGIC_PATCH] * (not self.store.kinds[address.plural].custom)
        if content_type not in accepted:
            problem = "the body of the request was in an unknown format - accepted media types include"
            raise StatusError(415, f"{problem}: {', '.join(accepted)}")
        if not isinstance(body, list if content_type == _JSON_PATCH else dict):
            raise StatusError(400, f"the body is not of the type {content_type}")
        current = self.get(address)
        patched = apply_operations(current, body) if isinstance(body, list) else merge(current, body)
        self.store.check_preconditions(
            address.plural, current, {"resourceVersion": dig(patched, "metadata.resourceVersion")}
        )
        if address.subresource == "status" and self.store.kinds[address.plural].custom:
            patched = current | {"status": patched.get("status")}  # All else is ignored, even a uid.
        if address.subresource != "scale" and dig(patched, "metadata.uid") != current["metadata"]["uid"]:
            raise StatusError(422, f'{current["kind"]} "{address.name}" is invalid: metadata.uid: field is immutable')
        return self.update(address, patched, manager)

    def delete(self, address: ResourceAddress, options: Json) -> Json:
        item = self._object(address)
        self.store.check_preconditions(address.plural, item, options.get("preconditions") or {})
        if address.plural == "pods":
            return self.workloads.delete_pod(item)
        self.store.remove(address.plural, item)
        if address.plural == "namespaces":
            for plural in self.store.kinds:
                for inside in self.store.items(plural, address.name):
                    self.delete(ResourceAddress(plural, *key_of(inside)), {})
        details = {"name": address.name, "kind": address.plural, "uid": item["metadata"]["uid"]}
        return {"kind": "Status", "apiVersion": "v1", "metadata": {}, "status": "Success", "details": details}

    def _object(self, address: ResourceAddress) -> Json:
        kind = self.store.kinds[address.plural]
        if not {"": True, "status": kind.has_status, "scale": kind.scale}.get(address.subresource):
            raise StatusError(404, "the server could not find the requested resource")
        return self.store.get(*address[:3])

    def _view(self, address: ResourceAddress, item: Json) -> Json:
        paths = self.store.kinds[address.plural].scale
        if address.subresource != "scale" or paths is None:
            return item
        shown = ("name", "namespace", "uid", "resourceVersion", "creationTimestamp")
        wanted, selector = dig(item, paths.wanted), selector_text(dig(item, paths.selector, ""))
        return {
            "kind": "Scale",
            "apiVersion": "autoscaling/v1",
            "metadata": {key: value for key, value in item["metadata"].items() if key in shown},
            "spec": {"replicas": wanted} if wanted else {},
            "status": {"replicas": dig(item, paths.present, 0)} | ({"selector": selector} if selector else {}),
        }

    def _evict(self, pod: Json, eviction: Json) -> Json:
        self.store.check_preconditions("pods", pod, dig(eviction, "deleteOptions.preconditions", {}))
        if not is_terminating(pod) and dig(pod, "status.phase") != "Pending":
            self._check_budgets(pod)
        self.workloads.delete_pod(pod)
        return {"kind": "Status", "apiVersion": "v1", "metadata": {}, "status": "Success", "code": 201}

    def _check_budgets(self, pod: Json) -> None:
        namespace = pod["metadata"]["namespace"]
        budgets = [
            (budget, selects)
            for budget in self.store.items("poddisruptionbudgets", namespace)
            if (selector := dig(budget, "spec.selector")) is not None
            and (selects := parse_selector(selector_text(selector)))(pod)
        ]
        if len(budgets) > 1:
            problem = "This pod has more than one PodDisruptionBudget, which the eviction subresource does not support."
            raise StatusError(500, problem)
        for budget, selects in budgets:
            pods = list(filter(selects, self.store.items("pods", namespace)))
            healthy = sum(is_ready(each) and not is_terminating(each) for each in pods)
            needed = _healthy_pods_needed(budget["spec"], self.workloads.expected_pods(pods))
            if healthy - is_ready(pod) < needed:
                name = budget["metadata"]["name"]
                cause = f"The disruption budget {name} needs {needed} healthy pods and has {healthy} currently"
                details = {"causes": [{"reason": "DisruptionBudget", "message": cause}]}
                raise StatusError(
                    429, "Cannot evict pod as it would violate the pod's disruption budget.", None, details
                )


def _healthy_pods_needed(budget: Json, expected: int) -> int:
    def count(amount: int | str) -> int:
        return amount if isinstance(amount, int) else math.ceil(expected * int(amount.rstrip("%")) / 100)

    if "maxUnavailable" in budget:
        return max(0, expected - count(budget["maxUnavailable"]))
    return count(budget.get("minAvailable", 0))
