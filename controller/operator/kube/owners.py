"""Follows owner references, since a selector may also match another workload's pods."""

import logging
import math
import time
from collections.abc import Iterable

from controller.operator.kube.api import ApiError, Resource
from controller.operator.kube.cache import ClusterCache
from controller.operator.kube.pods import Owner, owner_of

#: The built-in kinds that can stand between a target and its pods, which the chart lets the operator list.
WORKLOADS = {
    ("apps/v1", kind): Resource("apps/v1", f"{kind.lower()}s") for kind in ("Deployment", "StatefulSet", "ReplicaSet")
}
#: Pods of these are not replicas, whoever owns them in turn.
_NO_REPLICAS = ("Job", "DaemonSet", "Node")
#: A custom kind that owns a Deployment needs two steps. The limit also ends a cycle of references.
_MOST_STEPS = 4
#: In seconds. A ReplicaSet may be adopted, or a right granted, so an owner that was not the target's is asked again.
_RECHECK_AFTER = 60.0

logger = logging.getLogger(__name__)


class Ownership:
    """Which owners of pods lead to one target. Each is looked up once, so that no ReplicaSet needs to be watched."""

    def __init__(self, cluster: ClusterCache, namespace: str, target: Owner) -> None:
        self._cluster, self._namespace, self.target = cluster, namespace, target
        self._ours: set[Owner] = set()
        self._recheck_at: dict[Owner, float] = {}

    def __contains__(self, owner: Owner | None) -> bool:
        return owner is not None and (owner.uid == self.target.uid or owner in self._ours)

    async def look_up(self, owners: Iterable[Owner | None]) -> None:
        """Forgets all other owners. Raises ApiError if the API server fails to answer."""
        current = {owner for owner in owners if owner is not None}
        self._ours &= current
        self._recheck_at = {owner: due for owner, due in self._recheck_at.items() if owner in current}
        for owner in current:
            if owner not in self and time.monotonic() >= self._recheck_at.get(owner, -math.inf):
                if await self._leads_to_target(owner):
                    self._ours.add(owner)
                else:
                    self._recheck_at[owner] = time.monotonic() + _RECHECK_AFTER

    async def _leads_to_target(self, first: Owner) -> bool:
        owner: Owner | None = first
        for _ in range(_MOST_STEPS):
            if owner is None or not self._may_belong_to_target(owner):
                return False
            owner = await self._parent(owner)
            if owner in self:
                return True
        return False

    def _may_belong_to_target(self, owner: Owner) -> bool:
        if (self.target.api_version, self.target.kind) in WORKLOADS:
            return (self.target.kind, owner.kind) == ("Deployment", "ReplicaSet")
        return owner.kind not in (*_NO_REPLICAS, self.target.kind)

    async def _parent(self, owner: Owner) -> Owner | None:
        try:
            kind = owner.api_version, owner.kind
            resource = WORKLOADS.get(kind) or await self._cluster.resource(*kind)
            # A list of one name needs no right to get.
            query = {"fieldSelector": f"metadata.name={owner.name}"}
            found = await self._cluster.api.get(resource.at(self._namespace), query)
        except ApiError as error:
            if error.is_transient:
                raise
            if owner not in self._recheck_at:
                logger.warning("The owner of %s %s cannot be read: %s", owner.kind, owner.name, error)
            return None
        return next((owner_of(item) for item in found.get("items") or () if item["metadata"]["uid"] == owner.uid), None)
