"""Which autoscalers write to which target: HPAs, and the QueueScalers that kopf has delivered."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from controller.operator.kube.api import SCALERS, Json, version_of
from controller.operator.kube.indexer import Indexer


class AutoscalerRef(NamedTuple):
    uid: str
    kind_and_name: str


def parse_autoscaler(document: Json, kind: str = "HorizontalPodAutoscaler") -> tuple[object, AutoscalerRef]:
    """Keyed by its target's namespace, kind and name, or by None for a scaler in a mode that does not write."""
    metadata, spec = document["metadata"], document.get("spec") or {}
    target = spec.get("scaleTargetRef") or {}
    key = metadata["namespace"], target.get("kind", "Deployment"), target.get("name")
    reference = AutoscalerRef(uid=metadata["uid"], kind_and_name=f"{kind} {metadata['name']}")
    return key if spec.get("mode", "Active") == "Active" else None, reference


class ScalerIndex(Indexer[AutoscalerRef]):
    """The scalers of every shard, in one namespace or in all, from kopf's lists and events.

    kopf's own indices would keep a scaler that was deleted during a gap in the watch, and would hold up every handler
    for as long as one namespace cannot be listed.
    """

    def __init__(self, namespace: str | None, stale_after: float) -> None:
        super().__init__(SCALERS.at(namespace), lambda scaler: parse_autoscaler(scaler, "QueueScaler"), stale_after)
        self._listed: dict[str, tuple[Hashable, AutoscalerRef]] = {}
        self._list_version = 0

    def add_page(self, page: Json, is_first: bool) -> set[str]:
        """Returns the uids of the scalers that the whole list shows to be gone."""
        if is_first:  # A scaler on this page may have a rival on a later one, so `check` waits for the last.
            self._listed, self._list_version, self._last_contact = {}, 0, -math.inf
            self._list_ended.clear()
        self._listed.update((scaler["metadata"]["uid"], self._parse(scaler)) for scaler in page.get("items") or ())
        if page["metadata"].get("continue"):
            return set()
        self._list_version = version_of(page)
        return self._replace(self._listed)

    def add(self, scaler: Json) -> bool:
        """False for an event from before the last list, about a scaler that the list no longer had."""
        uid = scaler["metadata"]["uid"]
        if uid not in self and version_of(scaler) <= self._list_version:
            return False
        self._put(uid, *self._parse(scaler))
        return True
