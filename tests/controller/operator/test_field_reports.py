"""What users of other autoscalers have reported about the operator itself, each as a scenario."""

import asyncio
import json
import logging

import pytest

from tests.support.parts import wait_until
from tests.support.rig import fetch, running_rig, samples


@pytest.fixture
def rig(tmp_path):
    with running_rig(tmp_path) as rig:
        yield rig


def add_hpa(rig):
    target = {"apiVersion": "apps/v1", "kind": "Deployment", "name": "workers"}
    hpa = {"kind": "HorizontalPodAutoscaler", "metadata": {"name": "keda-hpa-workers"}}
    rig.api.create(hpa | {"spec": {"scaleTargetRef": target, "maxReplicas": 9}})


def test_of_four_pods_with_two_in_long_jobs_the_idle_two_go(rig):
    rig.api.add_workload("workers", 2)
    idle = rig.pods()
    rig.add_scaler(busyPods=rig.busy_pods(), workload={"serviceTime": "30m"}, minReplicas=4)
    rig.start()
    wait_until(lambda: len(rig.pods()) == 4, "four pods")
    rig.busy.update(set(rig.pods()) - set(idle))  # The newest, which a ReplicaSet would remove first.
    rig.wait_for_polls(2)
    rig.edit(minReplicas=0)
    rig.wait_for_replicas(2)
    rig.wait_for_polls()
    assert set(rig.pods()) == rig.busy
    assert rig.condition("SafeScaleIn")["status"] == "True"


def test_fallback_fires_at_zero_when_the_source_is_down_from_the_start_and_recovers(rig):
    rig.add(fallback={"after": "1m", "replicas": 2})
    rig.gauges.is_down = True
    rig.start()
    rig.wait_for_condition("Fallback", "ReadingFailed")
    assert rig.api.replicas("workers") == 2
    assert rig.writes(subresource="scale")[0].time - rig.polls["workers"][0][0].time >= 60
    rig.gauges.is_down = False
    rig.wait_for_replicas(0)
    wait_until(lambda: rig.condition("Fallback") is None, "the condition to clear")


@pytest.mark.slow
def test_a_queue_that_fails_does_not_starve_the_other_and_the_fleet_shrinks_only_once_it_is_back(rig):
    rig.add(queues=[{"name": name, "prometheus": rig.source(name)} for name in ("broken", "sound")])
    rig.set_waiting("NaN", "broken")
    rig.set_waiting(4, "sound")
    rig.start()
    rig.wait_for_replicas(4)
    assert "queue broken" in rig.wait_for_condition("Ready", "ReadingFailed")["message"]
    assert [queue.get("waiting") for queue in rig.status()["queues"]] == [None, 4]

    rig.set_waiting(0, "sound")
    rig.wait_for_polls(20)
    assert rig.api.replicas("workers") == 4
    rig.set_waiting(0, "broken")
    rig.wait_for_replicas(0)


@pytest.mark.slow
def test_1000_failing_polls_100_edits_and_a_delete_leave_no_connection_watch_or_task(rig):
    operator = rig.start()
    rig.add("witness", mode="Paused")
    rig.wait_for_condition("Ready", "Paused", "witness")
    loop = operator._tasks[0].get_loop()
    tasks = len(asyncio.all_tasks(loop))
    rig.gauges.is_down = True
    rig.add(pollInterval="500ms", busyPods=rig.busy_pods())
    rig.wait_for_polls(1000)
    assert rig.gauges.asked < len(rig.polls["workers"]) / 2, "it backs off"
    most = 0
    for edit in range(100):
        rig.gauges.is_down = edit % 2 == 0
        generation = rig.edit(maxReplicas=21 + edit)
        wait_until(lambda: rig.status()["observedGeneration"] == generation, "the edit")  # noqa: B023
        most = max(most, rig.gauges.connections)
    assert 0 < most <= 6
    rig.api.delete("queuescalers", "workers")
    wait_until(lambda: rig.gauges.connections == 0, "the connections to close")
    wait_until(lambda: len(asyncio.all_tasks(loop)) <= tasks + 2, "the tasks to end, but for the shared watches")


@pytest.mark.slow
def test_500_steady_scalers_write_almost_nothing_and_a_burst_does_not_wait_for_status(tmp_path):
    with running_rig(tmp_path, speed=5) as rig:
        for number in range(500):
            rig.add(f"s{number}", queues=[{"prometheus": rig.source(f"s{number}", inFlight=None)}], pollInterval="15s")
        rig.start()
        wait_until(lambda: len({write.name for write in rig.writes(subresource="status")}) == 500, "every status", 180)
        written = len(rig.api.writes)
        rig.wait_for_polls(4, "s0")
        assert len(rig.api.writes) - written <= 5

        rig.api.silence(subresource="status")
        rig.api.silence(resource="events")
        for jobs in (3, 7):
            rig.set_waiting(jobs, "s7")
            rig.wait_for_replicas(jobs, "s7")
        assert rig.status("s7")["replicas"] == 0


@pytest.mark.slow
def test_a_writer_that_keeps_resetting_replicas_is_named_and_not_fought_in_a_hot_loop(rig):
    rig.add()
    rig.set_waiting(5)
    operator = rig.start()
    rig.wait_for_replicas(5)
    began = rig.clock.now()
    for _ in range(20):
        rig.api.patch("deployments", "workers", {"spec": {"replicas": 1}}, manager="argocd-controller")
        rig.wait_for_polls(2)
    assert (
        "argocd-controller set replicas to 1"
        in rig.wait_for_condition("ReplicasOverwritten", "AnotherWriter")["message"]
    )
    assert samples(operator.port, "blocked_decisions_total", reason="ReplicasOverwritten")
    # Twice at once, and then after 30 s, 60 s, 120 s, 240 s and every 300 s.
    assert len(rig.writes(subresource="scale")) <= 6 + (rig.clock.now() - began) // 300
    rig.wait_for_replicas(5)


def test_rotated_credentials_are_picked_up_with_the_fleet_held_and_no_secret_shown(rig, caplog):
    caplog.set_level(logging.DEBUG, "controller")
    rig.api.create({"kind": "Secret", "metadata": {"name": "login"}, "stringData": {"token": "hunter-old"}})
    rig.gauges.token = "hunter-old"
    rig.add(queues=[{"prometheus": rig.source(bearerTokenSecretRef={"name": "login", "key": "token"})}])
    rig.set_waiting(3)
    operator = rig.start()
    rig.wait_for_replicas(3)
    rig.gauges.token = "hunter-new"
    rig.wait_for_condition("SourceHealthy", "Unauthorized")
    rig.set_waiting(0)
    rig.wait_for_polls(10)
    assert rig.api.replicas("workers") == 3
    rig.api.patch("secrets", "login", {"stringData": {"token": "hunter-new"}})
    rig.wait_for_replicas(0)
    shown = caplog.text + fetch(operator.port, "/metrics")[1] + json.dumps([write.body for write in rig.api.writes])
    assert "hunter" not in shown and "aHVudGVy" not in shown


@pytest.mark.slow
def test_a_watch_that_goes_silent_is_replaced(rig):
    rig.add()
    rig.start(watch_timeout=2)
    rig.wait_for_condition("Ready", "Active")
    rig.api.silence(times=0)
    rig.edit(minReplicas=2)
    rig.wait_for_replicas(2)


@pytest.mark.slow
def test_liveness_fails_when_the_api_answers_but_no_watch_of_scalers_can_be_had(rig, monkeypatch):
    monkeypatch.setattr("controller.operator.kopf_thread.KopfThread._keep_running", lambda *_: asyncio.sleep(0))
    operator = rig.start(watch_timeout=0.6)
    wait_until(lambda: "watch of scalers has been dead" in fetch(operator.port, "/healthz")[1], "liveness to fail")


def test_a_dry_run_beside_a_live_hpa_publishes_decisions_and_writes_to_no_target_or_pod(rig):
    rig.add(replicas=4, mode="DryRun", busyPods=rig.busy_pods())
    add_hpa(rig)
    operator = rig.start()
    assert "from 4 to 0" in rig.wait_for_event("WouldScale")
    rig.set_waiting(9)
    wait_until(lambda: rig.status()["decision"]["replicas"] == 9, "the recommendation")
    assert samples(operator.port, "desired_replicas")[0].value == 9
    assert rig.condition("Ready")["reason"] == "DryRun"
    assert not rig.target_writes()


def test_pause_needs_no_source_and_its_condition_clears(rig):
    rig.add(mode="Paused", fallback={"after": "0s", "replicas": 2})
    rig.add("witness", mode="DryRun", queues=[{"redis": {"url": "redis://127.0.0.1:1", "list": "jobs"}}])
    rig.gauges.is_down = True
    rig.start()
    rig.wait_for_condition("Paused", "Paused")
    rig.wait_for_polls(name="witness")
    assert rig.gauges.asked == 0 and not rig.target_writes()
    rig.gauges.is_down = False
    rig.edit(mode="Active")
    rig.wait_for_condition("Ready", "Active")
    assert rig.condition("Paused") is None


def test_an_edit_to_impossible_bounds_holds_the_fleet(rig):
    rig.add()
    rig.set_waiting(2)
    rig.start()
    rig.wait_for_replicas(2)
    rig.edit(minReplicas=50, maxReplicas=10)
    rig.wait_for_condition("Ready", "InvalidSpec")
    assert rig.api.replicas("workers") == 2


@pytest.mark.parametrize("rival", ["HorizontalPodAutoscaler keda-hpa-workers", "QueueScaler twin"])
def test_a_rival_is_named_and_left_alone_until_it_goes(rig, rival):
    rig.add()
    rig.start()
    rig.wait_for_condition("Ready", "Active")
    kind, name = rival.split()
    if kind == "QueueScaler":
        rig.add_scaler(name, scaleTargetRef={"name": "workers"})
    else:
        add_hpa(rig)
    assert rival in rig.wait_for_condition("RivalAutoscaler", "RivalAutoscaler")["message"]
    rig.set_waiting(3)
    rig.wait_for_condition("ScalingBlocked", "RivalAutoscaler")
    assert not rig.target_writes()
    rig.api.delete(f"{kind.lower()}s", name)
    rig.wait_for_replicas(3)


def test_a_standby_says_so_writes_nothing_and_takes_over_without_scaling_in(rig):
    rig.add(scaleIn={"delay": "10h"})
    rig.set_waiting(4)
    rig.start("old", leader_election=True)
    rig.wait_for_replicas(4)
    rig.set_waiting(0)
    standby = rig.start("new", leader_election=True)
    rig.wait_for_polls()
    assert samples(standby.port, "leader")[0].value == 0 and fetch(standby.port, "/readyz")[0] == 200
    assert {write.user for write in rig.api.writes} == {"old"}
    rig.stop("old")
    rig.wait_for_polls(15)
    assert samples(standby.port, "leader")[0].value == 1
    assert rig.api.replicas("workers") == 4
