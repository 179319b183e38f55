"""All scalers find their pods in one watch."""

from hypothesis import given
from hypothesis import strategies as st

from controller.label_selector import parse_label_selector
from controller.operator.kube.pod_index import PodIndex, PodSelection
from controller.operator.kube.pods import parse_pod
from controller.operator.settings import Settings

SELECTORS = ["app=a", "app==b,tier=a", "app!=a", "app in (a,b),tier=b", "tier,!app", "app=,tier notin (a)"]
LABELS = st.dictionaries(st.sampled_from(["app", "tier"]), st.sampled_from(["a", "b", ""]))
#: The namespace, the name, and the labels or None for a deletion.
CHANGES = st.lists(st.tuples(st.sampled_from("xy"), st.sampled_from("pqrs"), st.none() | LABELS), max_size=30)


@given(CHANGES, st.integers(0, 10))
def test_a_selection_is_what_a_scan_of_the_namespace_would_find(changes, first_asked):
    index, pods = PodIndex(None, None, Settings()), {}
    selections = [PodSelection(index, "x", selector) for selector in SELECTORS]
    for version, (namespace, name, labels) in enumerate(changes):
        uid = f"{namespace}/{name}"
        if labels is None:
            index.remove(uid)
            pods.pop(uid, None)
        else:
            metadata = {"name": name, "namespace": namespace, "uid": uid, "labels": labels}
            metadata |= {"resourceVersion": version, "creationTimestamp": "2027-01-15T08:00:00Z"}
            key, pods[uid] = parse_pod({"metadata": metadata})
            index._put(uid, key, pods[uid])
        for selection in selections if version >= first_asked else ():
            matches = parse_label_selector(selection.selector)
            assert selection.pods() == sorted(p for p in pods.values() if p.namespace == "x" and matches(p.labels))


def test_scalers_in_many_namespaces_share_one_watch_and_each_sees_only_its_own_pods(rig):
    names = [f"team-{number}" for number in range(1, 6)]
    for replicas, name in enumerate(names, start=1):
        rig.api.add_workload("workers", replicas, name)
        more = {"scaleTargetRef": {"name": "workers"}, "minReplicas": replicas, "busyPods": rig.busy_pods()}
        rig.add_scaler(name, name, **more)
    rig.start()
    for name in names:
        rig.wait_for_polls(2, name)
        own = sorted(pod["metadata"]["name"] for pod in rig.api.list("pods", name))
        assert [pod.name for pod in rig.polls[name][0][0].pods] == own
    # The other is the watch of the pods that maintenance has labelled.
    assert [watch.resource for watch in rig.api.watches].count("pods") == 2
