"""One watch of pods for all scalers, and each workload's share of it, found by its labels without a scan."""

from collections.abc import Collection, Hashable

from controller.label_selector import parse_label_selector, required_labels
from controller.operator.kube.api import PODS, ApiError, KubernetesApi
from controller.operator.kube.informer import Informer
from controller.operator.kube.pods import PodState, parse_pod
from controller.operator.settings import Settings

#: The pods by uid, for each namespace and value of one label.
_LabelIndex = dict[tuple[str, str], dict[str, PodState]]


class PodIndex(Informer[PodState]):
    """The pods of one namespace or of all. A label is indexed from the time when a selector first asks for it."""

    def __init__(self, api: KubernetesApi, namespace: str | None, settings: Settings) -> None:
        super().__init__(api, PODS.at(namespace), parse_pod, settings, "")
        self._by_label: dict[str, _LabelIndex] = {}

    def with_label(self, namespace: str, key: str, value: str) -> Collection[PodState]:
        if (index := self._by_label.get(key)) is None:
            index = self._by_label[key] = {}
            for pods in self._items.values():
                for pod in pods.values():
                    if key in pod.labels:
                        index.setdefault((pod.namespace, pod.labels[key]), {})[pod.uid] = pod
        return index.get((namespace, value), {}).values()

    def remove(self, uid: str) -> None:
        if uid in self:
            pod = self._items[self._keys[uid]][uid]
            for key in self._by_label.keys() & pod.labels.keys():
                index, place = self._by_label[key], (pod.namespace, pod.labels[key])
                del index[place][uid]
                if not index[place]:
                    del index[place]
        super().remove(uid)

    def _put(self, uid: str, key: Hashable, item: PodState) -> None:
        super()._put(uid, key, item)
        for label in self._by_label.keys() & item.labels.keys():
            self._by_label[label].setdefault((item.namespace, item.labels[label]), {})[uid] = item


class PodSelection:
    """The pods that one selector matches in one namespace. Raises ApiError for a selector that is not valid."""

    def __init__(self, index: PodIndex, namespace: str, selector: str) -> None:
        try:
            self._matches = parse_label_selector(selector)
        except ValueError as error:
            raise ApiError(400, f"its selector is not valid: {error}") from None
        self.index, self.selector = index, selector
        self._namespace, self._required = namespace, required_labels(selector)
        self._candidates: list[PodState] = []
        self._pods: list[PodState] = []

    def pods(self) -> list[PodState]:
        """Those that are not terminating, by name. It is the same list for as long as none of them changes."""
        groups = [self.index.with_label(self._namespace, *label) for label in self._required]
        smallest = min(groups, key=len, default=None)
        candidates = list(self.index.find(self._namespace) if smallest is None else smallest)
        if candidates != self._candidates:
            self._candidates = candidates
            self._pods = sorted(pod for pod in candidates if not pod.terminating and self._matches(pod.labels))
        return self._pods
