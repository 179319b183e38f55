"""What each verb does to an object or its subresource, apart from HTTP."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from controller.fake_kubernetes.objects import Json, StatusError, dig, merge, nest, status_object
from controller.fake_kubernetes.store import Store
from controller.fake_kubernetes.workloads import Workloads
from controller.label_selector import selector_text


class Request(NamedTuple):
    """An empty namespace is every namespace, and an empty name is the collection. Discovery has no resource."""

    resource: str = ""
    namespace: str = ""
    name: str = ""
    subresource: str = ""
    #: As in RBAC: get, list, watch, create, update, patch or delete.
    verb: str = ""
    user: str = ""
    time: float = 0.0
    body: Any = None
    #: The HTTP status of the answer, once there is one.
    status: int = 0


@dataclass(frozen=True, slots=True)
class Verbs:
    store: Store
    workloads: Workloads

    def get(self, request: Request) -> Json:
        return self._as_subresource(request, self._object(request))

    def create(self, request: Request, body: Json, manager: str) -> Json:
        if (request.resource, request.subresource) == ("pods", "eviction"):
            pod = self.store.get("pods", request.namespace, request.name)
            self.store.check_preconditions("pods", pod, dig(body, "deleteOptions.preconditions", {}))
            self.workloads.evict_pod(pod)
            return status_object("Success", code=201)
        if request.name:
            raise StatusError(405, "the server does not allow this method on the requested resource")
        return self.store.create(request.resource, request.namespace, body, manager)

    def update(self, request: Request, body: Json, manager: str) -> Json:
        old, kind = self._object(request), self.store.kinds[request.resource]
        if dig(body, "metadata.name") != request.name:
            raise StatusError(400, f"the name of the object does not match the name on the URL ({request.name})")
        if request.subresource == "scale" and kind.scale:
            self.store.check_preconditions(request.resource, old, body["metadata"])
            body = merge(old, nest(kind.scale.desired, dig(body, "spec.replicas", 0)))
        elif (kind.custom or kind.plural == "leases") and not dig(body, "metadata.resourceVersion"):
            problem = "metadata.resourceVersion: Invalid value: 0: must be specified for an update"
            raise StatusError(422, f'{kind.full_name} "{request.name}" is invalid: {problem}')
        updated = self.store.update(request.resource, old, body, manager, request.subresource)
        return self._as_subresource(request, updated)

    def patch(self, request: Request, body: Json, manager: str) -> Json:
        current = self.get(request)
        patched = merge(current, body)
        version = dig(patched, "metadata.resourceVersion")
        self.store.check_preconditions(request.resource, current, {"resourceVersion": version})
        if request.subresource == "status" and self.store.kinds[request.resource].custom:
            patched = current | {"status": patched.get("status")}  # All else is ignored, even a uid.
        if request.subresource != "scale" and dig(patched, "metadata.uid") != current["metadata"]["uid"]:
            raise StatusError(422, f'{current["kind"]} "{request.name}" is invalid: metadata.uid: field is immutable')
        return self.update(request, patched, manager)

    def delete(self, request: Request, options: Json) -> Json:
        item = self._object(request)
        self.store.check_preconditions(request.resource, item, options.get("preconditions") or {})
        if request.resource == "pods":
            return self.workloads.delete_pod(item)
        self.store.remove(request.resource, item)
        details = {"name": request.name, "kind": request.resource, "uid": item["metadata"]["uid"]}
        return status_object("Success", details=details)

    def _object(self, request: Request) -> Json:
        kind = self.store.kinds[request.resource]
        if not {"": True, "status": kind.has_status, "scale": kind.scale}.get(request.subresource):
            raise StatusError(404, "the server could not find the requested resource")
        return self.store.get(request.resource, request.namespace, request.name)

    def _as_subresource(self, request: Request, item: Json) -> Json:
        paths = self.store.kinds[request.resource].scale
        if request.subresource != "scale" or paths is None:
            return item
        shown = ("name", "namespace", "uid", "resourceVersion", "creationTimestamp")
        desired, selector = dig(item, paths.desired), selector_text(dig(item, paths.selector, ""))
        return {
            "kind": "Scale",
            "apiVersion": "autoscaling/v1",
            "metadata": {key: value for key, value in item["metadata"].items() if key in shown},
            "spec": {"replicas": desired} if desired else {},
            "status": {"replicas": dig(item, paths.current, 0)} | ({"selector": selector} if selector else {}),
        }
