"""Who else sets a target's size: another autoscaler that declares it, or a writer that shows only by its changes."""

from typing import NamedTuple

from controller.operator.kube.api import AUTOSCALERS, SCALERS, Json
from controller.operator.kube.cache import ClusterCache
from controller.operator.kube.informer import Informer
from controller.operator.kube.target import TargetState
from controller.spec.scaler import ScaleTargetRef

_FORGET_AFTER = 600.0
_FIRST_BACKOFF = 30.0
_LONGEST_BACKOFF = 300.0


class Claim(NamedTuple):
    """An autoscaler that writes to a target."""

    uid: str
    title: str


def watch_scalers(cluster: ClusterCache, namespace: str | None, selector: str = "") -> Informer[Claim]:
    """Without a selector, those of every shard: a rival need not be this operator's."""
    return cluster.watch(SCALERS, namespace, _digest_scaler, selector)


async def find_rivals(cluster: ClusterCache, namespace: str, uid: str, target: ScaleTargetRef) -> list[str]:
    """Raises ApiError when it cannot tell."""
    rivals = []
    for watch in (cluster.watch(AUTOSCALERS, namespace, _digest_autoscaler), watch_scalers(cluster, namespace)):
        await watch.check()
        rivals += [claim.title for claim in watch.find((namespace, target.kind, target.name)) if claim.uid != uid]
    return sorted(rivals)


def _digest_autoscaler(document: Json, kind: str = "HorizontalPodAutoscaler") -> tuple[object, Claim]:
    metadata, target = document["metadata"], (document.get("spec") or {}).get("scaleTargetRef") or {}
    key = metadata["namespace"], target.get("kind", "Deployment"), target.get("name")
    return key, Claim(metadata["uid"], f"{kind} {metadata['name']}")


def _digest_scaler(document: Json) -> tuple[object, Claim]:
    key, claim = _digest_autoscaler(document, "QueueScaler")
    return key if (document.get("spec") or {}).get("mode", "Active") == "Active" else None, claim


class Overwrites:
    """Notices changes of size that are not ours, and slows our answers to them so that no tug of war runs hot."""

    def __init__(self) -> None:
        self._uid: str | None = None
        self._size = 0
        self._attempted: set[int] = set()
        self._we_wrote_last = False
        self._undone = 0
        self._last = 0.0
        #: A sentence about the latest such change, until it is forgotten.
        self.complaint: str | None = None
        #: No write before this time.
        self.quiet_until = 0.0

    def see(self, fleet: TargetState, now: float) -> None:
        if fleet.uid == self._uid and fleet.replicas != self._size and fleet.replicas not in self._attempted:
            self._undone += self._we_wrote_last
            if self._we_wrote_last and self._undone > 1:
                self.quiet_until = now + min(_FIRST_BACKOFF * 2 ** min(self._undone - 2, 10), _LONGEST_BACKOFF)
            self._we_wrote_last, self._last = False, now
            self.complaint = f"{fleet.writer or 'another writer'} set replicas to {fleet.replicas}"
        elif fleet.uid != self._uid or now - self._last > _FORGET_AFTER:
            self._undone, self.complaint, self.quiet_until = 0, None, 0.0
        if fleet.replicas != self._size:
            self._attempted.clear()
        self._uid, self._size = fleet.uid, fleet.replicas

    def may_write(self, replicas: int) -> None:
        """A write that times out may have happened all the same."""
        self._attempted.add(replicas)

    def wrote(self, replicas: int) -> None:
        self._size, self._attempted, self._we_wrote_last = replicas, set(), True
