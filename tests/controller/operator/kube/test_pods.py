import math

import pytest

from controller.operator.kube.pods import parse_pod

STARTED = 1_800_000_000.0


@pytest.mark.parametrize(
    ("annotations", "until"),
    [
        ({}, -math.inf),
        ({"karpenter.sh/do-not-disrupt": "true"}, math.inf),
        ({"karpenter.sh/do-not-disrupt": "false"}, -math.inf),
        ({"karpenter.sh/do-not-disrupt": "1h30m"}, STARTED + 5400),
        ({"karpenter.sh/do-not-evict": "true"}, math.inf),
        ({"cluster-autoscaler.kubernetes.io/safe-to-evict": "false"}, math.inf),
        ({"cluster-autoscaler.kubernetes.io/safe-to-evict": "true"}, -math.inf),
        ({"descheduler.alpha.kubernetes.io/prefer-no-eviction": ""}, math.inf),
    ],
    ids=str,
)
def test_an_annotation_protects_a_pod_for_as_long_as_its_own_tool_would(annotations, until):
    time = "2027-01-15T08:00:00Z"
    metadata = {"name": "a", "namespace": "b", "uid": "c", "resourceVersion": "1", "creationTimestamp": time}
    document = {"metadata": metadata | {"annotations": annotations}, "status": {"startTime": time}}
    assert parse_pod(document)[1].protected_until == until


@pytest.mark.parametrize(
    ("phase", "container", "since"),
    [
        ("Pending", {"state": {"waiting": {"reason": "ImagePullBackOff"}}}, STARTED),
        ("Running", {"state": {"running": {}}, "restartCount": 1}, STARTED + 3600),
        ("Running", {"state": {"waiting": {"reason": "CrashLoopBackOff"}}, "restartCount": 5}, STARTED),
    ],
)
def test_a_pod_is_unready_from_when_it_last_was_ready_unless_it_never_ran_or_keeps_crashing(phase, container, since):
    metadata = {"name": "a", "namespace": "b", "uid": "c", "resourceVersion": "1"}
    unready = {"type": "Ready", "status": "False", "lastTransitionTime": "2027-01-15T09:00:00Z"}
    status = {"phase": phase, "conditions": [unready], "containerStatuses": [container]}
    document = {"metadata": metadata | {"creationTimestamp": "2027-01-15T08:00:00Z"}, "status": status}
    assert parse_pod(document)[1].unready_since == since
