"""The fake API's objects, with resourceVersions and the history that watches read.

A stored object is never changed, only replaced, so lists, history and listeners share it without copying.
"""

import uuid
from collections import defaultdict, deque
from collections.abc import Callable
from random import Random
from typing import NamedTuple

from controller.engine.messages import timestamp
from controller.fake_kubernetes.admission import admit
from controller.fake_kubernetes.kinds import BUILT_IN, Kind, defined_by
from controller.fake_kubernetes.objects import Json, StatusError, dig, merge, nest

#: Changes kept for each resource: enough for a watch to resume, and a bound on memory in a long run.
_MAX_HISTORY = 10_000
_SET_BY_SERVER = (
    "name",
    "namespace",
    "uid",
    "resourceVersion",
    "generation",
    "creationTimestamp",
    "deletionTimestamp",
    "deletionGracePeriodSeconds",
    "managedFields",
)


class Change(NamedTuple):
    """`before` is None for a new object, and `after` for a deleted one."""

    version: int
    before: Json | None = None
    after: Json | None = None


class Store:
    def __init__(self, now: Callable[[], float]) -> None:
        self.now = now
        self.version = 1
        self.kinds = {kind.plural: kind for kind in BUILT_IN}
        self.listeners: defaultdict[str, list[Callable[[Change], None]]] = defaultdict(list)
        self._objects: defaultdict[str, dict[tuple[str, str], Json]] = defaultdict(dict)
        self._history: defaultdict[str, deque[Change]] = defaultdict(deque)
        self._compacted_through: defaultdict[str, int] = defaultdict(int)
        self._names = Random(0)

    def find(self, plural: str, namespace: str, name: str) -> Json | None:
        return self._objects[plural].get((namespace if self.kinds[plural].namespaced else "", name))

    def get(self, plural: str, namespace: str, name: str) -> Json:
        if (item := self.find(plural, namespace, name)) is None:
            details = {"name": name, "kind": plural}
            raise StatusError(404, f'{self.kinds[plural].full_name} "{name}" not found', details=details)
        return item

    def items(self, plural: str, namespace: str | None = None) -> list[Json]:
        objects = self._objects[plural]
        return [objects[key] for key in sorted(key for key in objects if not namespace or key[0] == namespace)]

    def create(self, plural: str, namespace: str, item: Json, manager: str = "") -> Json:
        kind, given = self.kinds[plural], item.get("metadata") or {}
        if kind.namespaced and (given.get("namespace") or namespace) != namespace:
            raise StatusError(400, "the namespace of the object does not match the namespace sent on the request")
        metadata = dict.fromkeys(_SET_BY_SERVER) | {
            "name": given.get("name") or self._generate_name(given.get("generateName")),
            "namespace": namespace if kind.namespaced else None,
            "uid": str(uuid.UUID(int=self._names.getrandbits(128), version=4)),
            "creationTimestamp": timestamp(self.now()),
            "generation": 1 if kind.has_status or kind.custom else None,
        }
        item = merge(item, {"apiVersion": kind.api_version, "kind": kind.kind, "metadata": metadata})
        if kind.has_status:
            item["status"] = None if kind.custom else {}
        item = self._with_owner(kind, {}, admit(kind, item), manager, "")
        if self.find(plural, namespace, name := item["metadata"]["name"]):
            raise StatusError(409, f'{kind.full_name} "{name}" already exists', "AlreadyExists")
        if plural == "customresourcedefinitions":
            defined = defined_by(item)
            self.kinds[defined.plural] = defined
        return self.put(plural, None, item)

    def update(self, plural: str, old: Json, item: Json, manager: str = "", subresource: str = "") -> Json:
        """Replace `old`. A write that changes nothing keeps its resourceVersion and notifies no watcher."""
        kind = self.kinds[plural]
        self.check_preconditions(plural, old, item.get("metadata") or {})
        if subresource == "status":
            item = old | {"status": item.get("status")}
        else:
            kept = {key: old["metadata"].get(key) for key in _SET_BY_SERVER}
            item = merge(item, {"apiVersion": kind.api_version, "kind": kind.kind, "metadata": kept})
            if kind.has_status:
                item["status"] = old.get("status")
        item = admit(kind, item)
        if item == old:
            return old
        if "generation" in old["metadata"] and item.get("spec") != old.get("spec"):
            item["metadata"]["generation"] += 1
        return self.put(plural, old, self._with_owner(kind, old, item, manager, subresource))

    def check_preconditions(self, plural: str, old: Json, expected: Json) -> None:
        start = f'Operation cannot be fulfilled on {self.kinds[plural].full_name} "{old["metadata"]["name"]}"'
        if expected.get("resourceVersion") not in (None, "", old["metadata"]["resourceVersion"]):
            advice = "please apply your changes to the latest version and try again"
            raise StatusError(409, f"{start}: the object has been modified; {advice}")
        if expected.get("uid") not in (None, "", old["metadata"]["uid"]):
            raise StatusError(409, f"{start}: Precondition failed: UID in precondition: {expected['uid']}")

    def put(self, plural: str, old: Json | None, item: Json) -> Json:
        """Store without checks, as the cluster's own controllers do."""
        self.version += 1
        item = merge(item, {"metadata": {"resourceVersion": str(self.version)}})
        self._objects[plural][key_of(item)] = item
        self._publish(plural, Change(version=self.version, before=old, after=item))
        return item

    def remove(self, plural: str, item: Json) -> None:
        self.version += 1
        self._publish(plural, Change(version=self.version, before=self._objects[plural].pop(key_of(item))))

    def changes_since(self, plural: str, version: int) -> list[Change]:
        self.check_not_compacted(plural, version)
        return [change for change in self._history[plural] if change.version > version]

    def check_not_compacted(self, plural: str, version: int) -> None:
        if version < self._compacted_through[plural]:
            raise StatusError(410, f"too old resource version: {version} ({self._compacted_through[plural]})")

    def compact(self) -> None:
        """Drop all history, so that every resourceVersion handed out so far has expired."""
        self.version += 1
        self._history.clear()
        self._compacted_through.update(dict.fromkeys(self.kinds, self.version))

    def _publish(self, plural: str, change: Change) -> None:
        history = self._history[plural]
        history.append(change)
        if len(history) > _MAX_HISTORY:
            self._compacted_through[plural] = history.popleft().version
        for listener in tuple(self.listeners[plural]):
            listener(change)

    def _generate_name(self, prefix: str | None) -> str:
        return prefix[:58] + "".join(self._names.choices("bcdfghjklmnpqrstvwxz2456789", k=5)) if prefix else ""

    def _with_owner(self, kind: Kind, old: Json, item: Json, manager: str, subresource: str) -> Json:
        """Sets managedFields to whoever changed the replica count, which is the one field whose owner is tracked."""
        if not kind.scale or (replicas := dig(item, kind.scale.desired)) == dig(old, kind.scale.desired):
            return item
        # A Scale of 0 has no replicas field, so nobody is left owning it.
        fields = {} if subresource == "scale" and not replicas else nest(kind.scale.desired.replace(".", ".f:"), {})
        owner = {"manager": manager, "operation": "Update", "apiVersion": kind.api_version}
        owner |= {"subresource": subresource} if subresource else {"time": timestamp(self.now())}
        return merge(item, {"metadata": {"managedFields": [owner | {"fieldsType": "FieldsV1", "fieldsV1": fields}]}})


def key_of(item: Json) -> tuple[str, str]:
    return item["metadata"].get("namespace", ""), item["metadata"]["name"]
