"""The path from a reading to the target, and the faults of one scaler."""

from types import SimpleNamespace

import pytest

from controller.engine import Engine
from controller.spec.status import QueueScalerStatus
from tests.support.parts import wait_until


def test_it_scales_out_and_in_and_says_why_without_touching_the_scalers_metadata(rig):
    created = rig.add()
    rig.set_waiting(3)
    rig.start()
    rig.wait_for_replicas(3)
    assert "from 0 to 3" in rig.wait_for_event("ScaledOut")
    wait_until(lambda: rig.status().get("readyReplicas") == 3, "status to show the fleet")
    status = QueueScalerStatus.model_validate(rig.status(), strict=False)
    assert (status.observed_generation, status.reading.waiting, status.thresholds.up_at) == (1, 3, 4)
    assert (status.last_scale.replicas, status.last_scale.reason) == (3, "AboveThreshold")
    assert status.estimates.service_origin == "Declared"

    rig.set_waiting(0)
    rig.wait_for_replicas(0)
    rig.wait_for_event("ScaledIn")
    assert {write.subresource for write in rig.writes("queuescalers")} == {"status"}
    assert rig.api.get("queuescalers", "workers")["metadata"].keys() == created["metadata"].keys()


@pytest.mark.parametrize("policy", ["MultiThreshold", "ShiftedN"])
def test_computed_thresholds_come_from_the_solver_process_into_status(rig, policy):
    rig.add(policy={"type": policy}, maxReplicas=4)
    rig.set_waiting(50)
    operator = rig.start()
    rig.wait_for_replicas(4)
    rig.set_waiting(0)
    wait_until(lambda: rig.status().get("prediction"), "a prediction")
    thresholds = rig.status()["thresholds"]
    assert thresholds["ladder"]
    assert set(thresholds.get("shiftedN", ())) == (
        {"alwaysOn", "threshold", "upperReplicas"} if policy == "ShiftedN" else set()
    )
    assert operator.metrics.registry.get_sample_value("queuescaler_solve_duration_seconds_count") > 0


def test_a_bad_spec_names_its_field_holds_its_target_and_touches_no_other_scaler(rig):
    rig.add("bad", replicas=2, minReplicas=50)
    rig.add("empty", queues=[])
    rig.add()
    rig.set_waiting(1)
    rig.start()
    assert "minReplicas (50) is above" in rig.wait_for_condition("Ready", "InvalidSpec", "bad")["message"]
    assert "spec.queues" in rig.wait_for_condition("Ready", "InvalidSpec", "empty")["message"]
    rig.wait_for_replicas(1)
    assert {write.name for write in rig.target_writes()} == {"workers"}

    rig.edit("bad", minReplicas=4)
    rig.wait_for_replicas(4, "bad")
    assert "InvalidSpec" in rig.wait_for_event("Recovered")


def test_a_faulty_optional_block_is_turned_off_loudly_and_scaling_goes_on(rig):
    rig.add()
    rig.start()
    rig.wait_for_polls(1)
    window = {"schedule": "0 2 * * 0", "duration": "1h"}
    rig.edit(maintenance={"windows": [window | {"timeZone": "Europe/Berlim"}]})
    rig.set_waiting(3)
    rig.wait_for_replicas(3)
    message = rig.wait_for_condition("BlockDisabled", "InvalidSpec")["message"]
    assert message.startswith("maintenance is off: spec.maintenance.windows[0].timeZone: unknown time zone")
    assert rig.wait_for_event("BlockDisabled") == message and rig.condition("Ready")["status"] == "True"
    rig.edit(maintenance={"windows": [window]})
    wait_until(lambda: rig.status().get("maintenance") and not rig.condition("BlockDisabled"), "maintenance to be on")


def test_a_bug_that_one_scaler_meets_is_reported_and_touches_no_other(rig, monkeypatch):
    step = Engine.step
    monkeypatch.setattr(Engine, "step", lambda *args: 1 / 0 if args[2].waiting == 13 else step(*args))
    rig.add("unlucky")
    rig.add()
    rig.set_waiting(13, "unlucky")
    rig.set_waiting(2)
    rig.start()
    rig.wait_for_condition("Ready", "InternalError", "unlucky")
    rig.wait_for_replicas(2)
    rig.set_waiting(1, "unlucky")
    rig.wait_for_replicas(1, "unlucky")


def test_a_target_is_looked_for_only_in_the_scalers_own_namespace(rig):
    rig.api.add_workload("workers", namespace="other")
    rig.add_scaler()
    rig.set_waiting(2)
    rig.start()
    assert "Deployment workers" in rig.wait_for_condition("Ready", "TargetNotFound")["message"]
    rig.api.add_workload("workers")
    rig.wait_for_replicas(2)
    assert rig.api.replicas("workers", "other") == 0


def test_any_kind_with_a_scale_subresource_is_scaled(rig):
    scale = {"specReplicasPath": ".spec.replicas", "statusReplicasPath": ".status.replicas"}
    version = {"name": "v1", "served": True, "storage": True, "subresources": {"scale": scale}}
    names = {"kind": "Flock", "plural": "flocks"}
    definition = {"group": "example.com", "scope": "Namespaced", "names": names, "versions": [version]}
    rig.api.create({"kind": "CustomResourceDefinition", "metadata": {"name": "flocks.example.com"}, "spec": definition})
    rig.api.create({"kind": "Flock", "metadata": {"name": "birds"}, "spec": {"replicas": 0}})
    rig.add_scaler(scaleTargetRef={"apiVersion": "example.com/v1", "kind": "Flock", "name": "birds"})
    rig.add_scaler("secret", scaleTargetRef={"apiVersion": "v1", "kind": "Secret", "name": "birds"})
    rig.set_waiting(2)
    rig.start()
    rig.wait_for_replicas(2, "birds", plural="flocks")
    assert "/scale" in rig.wait_for_condition("Ready", "TargetNotFound", "secret")["message"]


def test_a_refused_scale_write_is_shown_and_not_hammered(rig):
    rig.add()
    rig.set_waiting(2)
    rig.api.fail(403, subresource="scale")
    rig.start()
    rig.wait_for_condition("Ready", "ScaleFailed")
    rig.wait_for_polls(10)
    assert len(rig.writes(subresource="scale")) < 5


def test_secrets_of_other_namespaces_and_service_account_tokens_are_out_of_reach(rig):
    data = {"stringData": {"token": "hunter2"}}
    rig.api.create({"kind": "Secret", "metadata": {"name": "theirs", "namespace": "other"}} | data)
    account = {"kind": "Secret", "metadata": {"name": "account"}, "type": "kubernetes.io/service-account-token"}
    rig.api.create(account | data)
    for name in ("theirs", "account"):
        rig.add(name, queues=[{"prometheus": rig.source(bearerTokenSecretRef={"name": name, "key": "token"})}])
    rig.start()
    assert "does not exist" in rig.wait_for_condition("SourceHealthy", "SecretUnavailable", "theirs")["message"]
    assert "ServiceAccount" in rig.wait_for_condition("SourceHealthy", "SecretUnavailable", "account")["message"]
    assert rig.gauges.asked == 0


def test_stalled_pods_are_named(rig):
    rig.api.add_workload("workers", startup=float("inf"))
    rig.add_scaler(workload={"serviceTime": "10s", "startupTime": "1s"})
    rig.set_waiting(2)
    rig.start()
    rig.wait_for_condition("PodsStalled", "NotReady")
    wait_until(lambda: f"{rig.pods()[0]} (Pending)" in rig.condition("PodsStalled")["message"], "a pod's name")
    assert "(Pending)" in rig.wait_for_event("PodsStalled")


def test_pods_that_keep_being_replaced_by_younger_ones_are_not_stalled_until_one_stays(rig):
    def replace_the_starting_pod():
        rig.api.delete("pods", rig.pods()[0])
        return 1

    def is_cleared_by_its_age():
        return any(decision.slow_to_start and not decision.stalled for _, decision in list(rig.polls["workers"]))

    rig.api.add_workload("workers", 1, startup=float("inf"))
    rig.add_scaler(workload={"serviceTime": "10s", "startupTime": "1s"})
    rig.set_waiting(replace_the_starting_pod)
    rig.start()
    wait_until(is_cleared_by_its_age, "a poll that goes by the pod's own age")
    rig.set_waiting(1)
    wait_until(lambda: rig.pods()[0] in (rig.condition("PodsStalled") or {}).get("message", ""), "the last pod")


def test_a_pod_that_is_not_created_is_stalled_only_once_the_one_it_replaces_has_had_its_grace_period(rig):
    def judged(name):
        return [decision for observation, decision in list(rig.polls[name]) if observation.unready_since]

    never_exits = SimpleNamespace(poll=lambda: None, terminate=lambda: None, kill=lambda: None, wait=lambda: 0)
    for name, grace in (("draining", 10**6), ("hanging", 1)):
        rig.api.add_workload(name, 1, kind="StatefulSet", grace=grace, run=lambda _: never_exits)
        target = {"kind": "StatefulSet", "name": name}
        rig.add_scaler(name, scaleTargetRef=target, minReplicas=1, workload={"serviceTime": "1s", "startupTime": "1s"})
        wait_until(lambda name=name: rig.api.get("statefulsets", name)["status"].get("readyReplicas"), "the pod")
        rig.api.delete("pods", f"{name}-0")
    rig.start()
    assert "Events" in rig.wait_for_condition("Ready", "PodsNotCreated", "hanging")["message"]
    assert "1 replica is" in rig.wait_for_condition("PodsStalled", "NotReady", "hanging")["message"]
    wait_until(lambda: len(judged("draining")) > 3, "polls that know the pods")
    assert not any(decision.stalled for decision in judged("draining"))
    assert rig.condition("PodsStalled", "draining") is None


def test_status_says_what_cannot_be_seen_and_warns_of_a_short_grace_period_and_of_prefetch(rig):
    rig.add("blind", queues=[{"prometheus": rig.source(inFlight=None)}], workload={"serviceTime": "5m"})
    rig.add(replicas=2, maxReplicas=20)
    rig.gauges.values["workers_held"] = 600
    rig.start()
    assert rig.wait_for_condition("InFlightVisible", "InFlightUnknown", "blind")["status"] == "False"
    assert "30s to finish jobs that take 5m" in rig.wait_for_event("GracePeriodTooShort")
    assert rig.wait_for_condition("SafeScaleIn", "BusyPodsUnknown")["status"] == "False"
    assert "new pods cannot take them" in rig.wait_for_condition("Prefetching", "Prefetched")["message"]


def test_each_of_several_queues_has_its_figures_in_status(rig):
    rig.add(queues=[{"name": name, "prometheus": rig.source(name)} for name in ("fast", "slow")], policy={})
    rig.set_waiting(1, "fast")
    rig.set_waiting(2, "slow")
    rig.start()
    wait_until(lambda: "arrivalRate" in rig.status().get("queues", [{}])[0], "figures for each queue")
    assert [(queue["name"], queue["waiting"]) for queue in rig.status()["queues"]] == [("fast", 1), ("slow", 2)]


def test_a_pause_cuts_a_slow_poll_short_so_that_nothing_is_written_after_it(rig):
    rig.add()
    rig.set_waiting(2)
    rig.api.silence(resource="horizontalpodautoscalers")  # The poll has its reading, and waits to hear of rivals.
    rig.start()
    wait_until(lambda: rig.gauges.asked >= 2, "the reading")
    rig.edit(mode="Paused")
    rig.wait_for_condition("Paused", "Paused")
    assert not rig.target_writes() and not rig.events("TargetUnreadable")


def test_a_new_target_is_not_shrunk_by_what_was_learnt_of_the_old_one(rig):
    rig.add(workload={"serviceTime": "10s", "startupTime": "100s"})
    rig.api.add_workload("large", 15)
    rig.start()
    rig.wait_for_polls(25)
    rig.edit(scaleTargetRef={"name": "large"})
    rig.wait_for_replicas(0, "large")
    first_seen = next(seen.time for seen, _ in rig.polls["workers"] if seen.replicas == 15)
    assert rig.writes(subresource="scale")[0].time - first_seen >= 100


@pytest.mark.parametrize(("acknowledge", "warms_up"), [(None, False), ("AfterJob", True)])
def test_a_change_of_acknowledge_counts_as_a_restart(rig, acknowledge, warms_up):
    rig.add(
        replicas=3,
        minReplicas=3,
        policy={"multiThreshold": {"steps": [{"waiting": 1, "replicas": 3}], "idleTime": "1s"}},
    )
    rig.start()
    rig.wait_for_polls(20)
    earlier = len(rig.polls["workers"])
    rig.edit(minReplicas=0, workload={"acknowledge": acknowledge})
    rig.wait_for_replicas(0)
    assert any(decision.reason == "WarmingUp" for _, decision in rig.polls["workers"][earlier:]) == warms_up


def test_minutes_meant_as_milliseconds_are_warned_of_once_and_not_again_at_a_takeover(rig):
    rig.add(pollInterval="500m")
    rig.start()
    assert "write 500ms for milliseconds" in rig.wait_for_event("SpecWarning")
    rig.wait_for_condition("Ready", "Active")
    rig.stop()
    polls = len(rig.polls["workers"])
    rig.start("successor")
    wait_until(lambda: len(rig.polls["workers"]) > polls, "the successor's first poll")
    rig.stop("successor")
    assert len(rig.events("SpecWarning")) == 1
