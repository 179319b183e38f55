"""Which autoscalers write to which target: HPAs, and the QueueScalers that kopf has delivered."""

from typing import NamedTuple

from controller.operator.kube.api import SCALERS, Json, version_of
from controller.operator.kube.indexer import Indexer


class AutoscalerRef(NamedTuple):
    uid: str
    kind_and_name: str


class ListPage(NamedTuple):
    """One page of the API server's answer to a list."""

    uids: list[str]
    version: int
    is_first: bool
    is_last: bool


def parse_autoscaler(document: Json, kind: str = "HorizontalPodAutoscaler") -> tuple[object, AutoscalerRef]:
    """Keyed by its target's namespace, kind and name, or by None for a scaler in a mode that does not write."""
    metadata, spec = document["metadata"], document.get("spec") or {}
    target = spec.get("scaleTargetRef") or {}
    key = metadata["namespace"], target.get("kind", "Deployment"), target.get("name")
    reference = AutoscalerRef(uid=metadata["uid"], kind_and_name=f"{kind} {metadata['name']}")
    return key if spec.get("mode", "Active") == "Active" else None, reference


class ScalerIndex(Indexer[AutoscalerRef]):
    """The scalers of every shard, in one namespace or in all. It is up to date once kopf has delivered all it listed.

    kopf's own indices would keep a scaler that was deleted during a gap in the watch, and would hold up every handler
    for as long as one namespace cannot be listed.
    """

    def __init__(self, namespace: str | None, stale_after: float) -> None:
        super().__init__(SCALERS.at(namespace), lambda scaler: parse_autoscaler(scaler, "QueueScaler"), stale_after)
        self._listed: set[str] = set()
        self._list_version: int | None = None

    def add_page(self, page: ListPage) -> list[str]:
        """Returns the uids of the scalers that the whole list shows to be gone."""
        if page.is_first:
            self._listed, self._list_version = set(), None
        self._listed.update(page.uids)
        if not page.is_last:
            return []
        gone = self._keep_only(self._listed)
        self._listed.difference_update(self._keys)  # From here on it holds those that kopf has yet to deliver.
        self._list_version = page.version
        self.note_progress()
        return gone

    def add(self, scaler: Json) -> bool:
        """False for an event from before the last list, about a scaler that the list no longer had."""
        uid = scaler["metadata"]["uid"]
        if self._list_version is not None:
            if uid not in self and uid not in self._listed and version_of(scaler) <= self._list_version:
                return False
            self._listed.discard(uid)
        self._put(uid, *self._parse(scaler))
        self.note_progress()
        return True

    def note_progress(self) -> None:
        if self._list_version is not None and not self._listed:
            self._note_contact()
