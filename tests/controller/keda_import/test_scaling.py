import pytest

from controller.simulator import Behavior, Keda, ScalingPolicy, ScalingRules, Trigger, read_scaled_object
from controller.spec import InputError

POLICY = {"type": "Pods", "value": 1, "periodSeconds": 60}


def trigger(kind="redis", **metadata):
    return {"type": kind, "metadata": metadata}


def read(*triggers, queues=(), **spec):
    return read_scaled_object({"kind": "ScaledObject", "spec": {"triggers": [*triggers], **spec}}, queues)


def with_behavior(behavior):
    return {"advanced": {"horizontalPodAutoscalerConfig": {"behavior": behavior}}}


def test_a_bare_scaled_object_has_kedas_defaults():
    assert read(trigger()) == (Keda(triggers=(Trigger(5, "waiting"),), min_replicas=0, max_replicas=100), ())


def test_counts_times_and_behavior_carry_over_with_the_missing_parts_at_their_defaults():
    down = {"policies": [POLICY], "tolerance": "50m"}
    counts = {"minReplicaCount": 2, "maxReplicaCount": 9, "idleReplicaCount": 0}
    keda, _ = read(trigger(), pollingInterval=10, cooldownPeriod=60, **counts, **with_behavior({"scaleDown": down}))
    assert keda.behavior == Behavior(down=ScalingRules(300, (ScalingPolicy("Pods", 1, 60),), tolerance=0.05))
    assert keda.idles_at_zero
    assert keda.describe() == (
        "target 5 waiting jobs per replica, minReplicaCount 2, maxReplicaCount 9, pollingInterval 10 s, "
        "cooldownPeriod 60 s, scale-down window 300 s"
    )


def test_a_null_field_has_its_default():
    assert read(trigger(listLength=None), cooldownPeriod=None, **with_behavior(None)) == read(trigger())


def test_a_field_that_is_not_simulated_is_not_checked():
    assert read(trigger() | {"authenticationRef": 1}, scaleTargetRef=1, fallback={}) == read(trigger())


def test_a_queue_name_that_yaml_reads_as_a_number_still_matches():
    assert read(trigger(listName=5), queues=["4", "5"])[0].triggers[0].queue == "5"


def test_an_empty_behavior_block_counts_as_present():
    assert read(trigger(), **with_behavior({}))[0].behavior == Behavior()


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (trigger(listLength="20", activationListLength="3"), Trigger(20, "waiting", 3)),
        (trigger("redis-streams", consumerGroup="g"), Trigger(5, "in_flight")),
        (trigger("redis-streams", consumerGroup="g", lagCount=7), Trigger(7, "waiting")),
        (trigger("rabbitmq", host="amqp://broker", value="8"), Trigger(8, "waiting")),
        (trigger("rabbitmq", host="http://broker", value="8"), Trigger(8, "length")),
        (trigger("rabbitmq", protocol="http", excludeUnacknowledged=True, value="8"), Trigger(8, "waiting")),
        (trigger("rabbitmq", mode="MessageRate", value="0.5"), Trigger(0.5, "rate")),
        (trigger("aws-sqs-queue"), Trigger(5, "length")),
        (trigger("aws-sqs-queue", scaleOnInFlight="false"), Trigger(5, "waiting")),
        (trigger("kafka"), Trigger(10, "length")),
        (trigger("prometheus", query="sum(rate(jobs_total[1m]))", threshold="2"), Trigger(2, "rate")),
        (trigger() | {"metricType": "Value"}, Trigger(5, "waiting", metric_type="Value")),
    ],
)
def test_each_trigger_counts_what_its_scaler_counts(given, expected):
    assert read(given)[0].triggers == (expected,)


def test_what_is_left_out_or_guessed_is_noted():
    modifiers = {"advanced": {"scalingModifiers": {"formula": "a + b"}}}
    keda, notes = read(trigger("cron"), trigger("prometheus", query="depth", threshold="4"), **modifiers)
    assert len(keda.triggers) == 1
    assert [note.split(" is ")[0].split(" are ")[0] for note in notes] == [
        "triggers[0] (cron)",
        "triggers[1] (prometheus)",
        "scalingModifiers",
    ]


@pytest.mark.parametrize(("lists", "queues"), [(("b", "a"), ["b", "a"]), (("x", "y"), ["a", "b"]), (("x",), [None])])
def test_triggers_are_tied_to_queues_by_name_or_else_by_order(lists, queues):
    keda, _ = read(*(trigger(listName=name) for name in lists), queues=["a", "b"])
    assert [each.queue for each in keda.triggers] == queues


@pytest.mark.parametrize(
    ("triggers", "spec", "cause"),
    [
        ([], {}, "spec.triggers"),
        ([trigger("cpu")], {}, "no trigger reads a queue"),
        ([trigger(listLength="many")], {}, r"triggers\[0\].metadata.listLength"),
        ([trigger(listLength="0")], {}, "at least 0.001"),
        ([trigger("prometheus", query="depth")], {}, "metadata.threshold"),
        ([trigger()], {"pollingInterval": 0}, "spec.pollingInterval"),
        ([trigger()], {"minReplicaCount": 200}, "maxReplicaCount"),
        ([trigger()], {"maxReplicaCount": 10_001}, "maxReplicaCount"),
        ([trigger()], {"idleReplicaCount": 1}, "idleReplicaCount"),
        ([trigger()], {"cooldownPeriod": "soon"}, "cooldownPeriod"),
        ([trigger()], with_behavior({"scaleDown": {"stabilizationWindowSeconds": 3601}}), "scaleDown.stabilization"),
        ([trigger()], with_behavior({"scaleUp": {"policies": [POLICY] * 17}}), "scaleUp.policies"),
        ([trigger()], with_behavior({"scaleUp": {"policies": [POLICY | {"type": "Nodes"}]}}), "policies.0.type"),
        ([trigger()], with_behavior({"scaleUp": {"policies": [POLICY | {"value": 0}]}}), "policies.0.value"),
        ([trigger()], with_behavior({"scaleUp": {"policies": [POLICY | {"periodSeconds": 0}]}}), "0.periodSeconds"),
    ],
)
def test_a_wrong_field_is_named(triggers, spec, cause):
    with pytest.raises(InputError, match=cause):
        read(*triggers, **spec)
