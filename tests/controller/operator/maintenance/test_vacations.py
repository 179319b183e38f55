"""The three actions, across restarts and failures."""

import pytest

from controller.operator.kube.pods import MAINTENANCE_LABEL, SCALER_LABEL, VACATION_LABEL
from controller.operator.settings import Clock
from tests.support.flocks import set_ready
from tests.support.parts import wait_until
from tests.support.rig import samples


def add_fleet(rig, action, mode="Active", **more):
    """Four pods, in batches of two. The rig's clock starts at 08:00."""
    maintenance = {"windows": [{"schedule": "0 8 * * *", "duration": "12h"}], "action": action, "batchSize": 2}
    maintenance |= {"extraReplicas": 0, "timeout": "10h", "vacationTime": "10s"} | more
    rig.add(replicas=4, minReplicas=4, mode=mode, maintenance=maintenance, busyPods=rig.busy_pods())
    return rig.pods()


def add_cron_job(rig, allowed="true"):
    pod = {"containers": [{"name": "patch", "image": "patcher", "env": [{"name": "LEVEL", "value": "9"}]}]}
    metadata = {"name": "patcher", "annotations": {"queuescaler.dev/allow-maintenance": allowed}}
    rig.api.create(
        {"kind": "CronJob", "metadata": metadata, "spec": {"jobTemplate": {"spec": {"template": {"spec": pod}}}}}
    )


def wait_for_phase(rig, phase):
    wait_until(lambda: rig.status().get("maintenance", {}).get("phase") == phase, f"the phase {phase}")
    return rig.status()["maintenance"]


def wait_for_asked(rig):
    return wait_until(lambda: len(asked := rig.pods(MAINTENANCE_LABEL)) == 2 and asked, "two pods to be asked")


def finish(rig, pods):
    for pod in pods:
        rig.api.patch("pods", pod, {"metadata": {"labels": {MAINTENANCE_LABEL: None}}})


def wait_for_no_marks(rig):
    wait_until(lambda: not any(map(rig.pods, (MAINTENANCE_LABEL, VACATION_LABEL, SCALER_LABEL))), "the marks to go")


def test_evict_recycles_each_pod_once_when_idle_and_waits_for_the_replacements(rig):
    first = add_fleet(rig, "Evict")
    rig.api.set_pod_behaviour("workers", startup=30)
    rig.busy.update(first[:2])
    operator = rig.start()
    wait_until(lambda: rig.status().get("maintenance", {}).get("visited") == 2, "the idle two")
    assert {write.name for write in rig.writes(subresource="eviction")} == set(first[2:])
    rig.busy.clear()
    wait_for_phase(rig, "Complete")
    evictions = rig.writes(subresource="eviction")
    assert sorted(write.name for write in evictions) == sorted(first)
    assert evictions[1].time - evictions[0].time >= 30 and evictions[2].time - evictions[1].time >= 30
    assert samples(operator.port, "maintenance_pods", state="visited")[0].value == 4
    rig.wait_for_event("MaintenanceComplete")
    assert len(rig.events("VacationStarted")) == 3 and len(rig.events("MaintenanceStarted")) == 1


def test_evict_waits_for_a_disruption_budget_and_says_so(rig):
    first = add_fleet(rig, "Evict")
    budget = {"selector": {"matchLabels": {"app": "workers"}}, "minAvailable": 4}
    rig.api.create({"kind": "PodDisruptionBudget", "metadata": {"name": "all"}, "spec": budget})
    rig.start()
    wait_until(lambda: "budget" in rig.status().get("maintenance", {}).get("message", ""), "the obstacle")
    assert rig.pods() == first
    rig.api.delete("poddisruptionbudgets", "all")
    wait_for_phase(rig, "Complete")
    assert not set(rig.pods()) & set(first)


def test_a_refusal_by_a_disruption_budget_adds_a_replica(rig):
    first = add_fleet(rig, "Evict", batchSize=1, extraReplicas=3)
    budget = {"selector": {"matchLabels": {"app": "workers"}}, "minAvailable": 5}
    rig.api.create({"kind": "PodDisruptionBudget", "metadata": {"name": "all"}, "spec": budget})
    rig.start()
    wait_for_phase(rig, "Complete")
    assert max(decision.replicas for _, decision in rig.polls["workers"]) == 6
    assert not set(rig.pods()) & set(first)


@pytest.mark.parametrize("action", ["Evict", "Label"])
def test_a_pod_stays_when_others_have_failed_since_its_batch_was_chosen(rig, action):
    pods = add_fleet(rig, action, batchSize=1)
    rig.api.fail(500, resource="pods", verb="create" if action == "Evict" else "patch")
    rig.start()
    (chosen,) = wait_until(lambda: rig.status().get("maintenance", {}).get("batch"), "a batch")
    set_ready(rig, next(pod for pod in pods if pod != chosen), False)
    wait_until(lambda: "fewer than 3 pods ready" in rig.status()["maintenance"]["message"], "the obstacle")
    rig.api.heal()
    rig.wait_for_polls()
    assert (rig.pods(), rig.pods(MAINTENANCE_LABEL)) == (pods, [])


def test_a_pod_that_takes_a_job_during_a_slow_eviction_of_its_batch_is_waited_for(rig):
    pods = add_fleet(rig, "Evict")
    rig.api.delay(0.3, subresource="eviction")
    rig.gauges.values["busy"] = lambda: {pod: int(rig.pods() != pods) for pod in rig.pods()}
    rig.start()
    wait_until(lambda: rig.pods() != pods, "an eviction")
    rig.wait_for_polls()
    assert len(rig.writes(subresource="eviction")) == 1
    rig.busy_pods()
    assert wait_for_phase(rig, "Complete")["visited"] == 4


def test_older_pods_do_not_pass_for_replacements_when_the_api_servers_clock_is_ahead(rig):
    add_fleet(rig, "Evict", windows=[{"schedule": "0 7 * * *", "duration": "12h"}])
    rig.api.set_pod_behaviour("workers", startup=float("inf"))
    servers = rig.clock
    rig.clock = Clock(lambda: servers.now() - 1800, servers.speed)
    rig.start()
    wait_until(lambda: len(rig.writes(subresource="eviction")) >= 1, "the first pod")
    rig.wait_for_polls(10)
    assert len(rig.writes(subresource="eviction")) == 1
    assert rig.status()["maintenance"]["visited"] == 0


def test_no_pod_is_touched_until_the_vacation_has_been_saved(rig):
    add_fleet(rig, "Evict")
    rig.api.fail(500, subresource="status")
    rig.start()
    wait_until(lambda: any(decision.maintenance.vacation for _, decision in rig.polls["workers"]), "a vacation")
    rig.wait_for_polls()
    assert not rig.target_writes()
    rig.api.heal()
    wait_for_phase(rig, "Complete")


def test_label_asks_each_pod_once_across_a_crash_in_the_middle_of_a_batch(rig):
    pods = add_fleet(rig, "Label")
    rig.start()
    batch = wait_for_asked(rig)
    assert sorted(rig.status()["maintenance"]["batch"]) == sorted(batch)
    rig.crash()
    finish(rig, batch[:1])
    rig.start()
    rig.wait_for_polls()
    assert rig.pods(MAINTENANCE_LABEL) == batch[1:]
    finish(rig, batch[1:])
    finish(rig, wait_for_asked(rig))
    wait_for_phase(rig, "Complete")
    wait_for_no_marks(rig)
    asked = [w.name for w in rig.writes("pods") if w.status == 200 and w.body["metadata"]["labels"][MAINTENANCE_LABEL]]
    assert sorted(asked) == sorted(pods)


def test_a_label_that_nobody_removes_is_taken_off_after_the_timeout(rig):
    add_fleet(rig, "Label", timeout="30s")
    rig.start()
    assert wait_for_phase(rig, "Complete")["visited"] == 4
    wait_for_no_marks(rig)


@pytest.mark.parametrize(
    "change", [None, {"maintenance": None}, {"mode": "Paused"}], ids=["deleted", "removed", "paused"]
)
def test_no_mark_is_left_when_the_scaler_changed_while_the_operator_was_down(rig, change):
    add_fleet(rig, "Label")
    rig.start()
    wait_for_asked(rig)
    rig.crash()
    if change:
        rig.edit(**change)
    else:
        rig.api.delete("queuescalers", "workers")
    rig.start()
    wait_for_no_marks(rig)


def test_job_runs_one_job_a_batch_with_the_pods_in_its_environment_across_a_crash(rig):
    pods = add_fleet(rig, "Job", cronJob="patcher")
    add_cron_job(rig)
    rig.start()
    (first,) = wait_until(lambda: rig.api.list("jobs"), "a Job")
    rig.crash()
    rig.start()
    rig.wait_for_polls()
    assert len(rig.api.list("jobs")) == 1
    rig.api.finish_job(first["metadata"]["name"])
    (second,) = wait_until(lambda: [job for job in rig.api.list("jobs") if not job.get("status")], "the next Job")
    rig.api.finish_job(second["metadata"]["name"])
    wait_for_phase(rig, "Complete")
    wait_for_no_marks(rig)
    environments = [
        {each["name"]: each["value"] for each in job["spec"]["template"]["spec"]["containers"][0]["env"]}
        for job in rig.api.list("jobs", selector=SCALER_LABEL)
    ]
    assert sorted(pod for each in environments for pod in each["QUEUESCALER_PODS"].split()) == sorted(pods)
    assert environments[0]["LEVEL"] == "9"


def test_a_cron_job_that_has_not_opted_in_stops_the_round_before_anything_is_touched(rig):
    add_fleet(rig, "Job", cronJob="patcher")
    add_cron_job(rig, allowed="no")
    rig.start()
    assert "has not opted in" in rig.wait_for_condition("MaintenanceIncomplete", "Failed")["message"]
    assert not rig.target_writes()


def test_a_failed_job_stops_the_round_and_says_why(rig):
    add_fleet(rig, "Job", cronJob="patcher")
    add_cron_job(rig)
    rig.start()
    (job,) = wait_until(lambda: rig.api.list("jobs"), "a Job")
    rig.api.finish_job(job["metadata"]["name"], succeeded=False)
    assert "BackoffLimitExceeded" in rig.wait_for_event("MaintenanceFailed")
    wait_for_no_marks(rig)
    assert len(rig.api.list("jobs")) == 1


def test_a_job_that_still_runs_is_stopped_when_its_vacation_is_called_off(rig):
    add_fleet(rig, "Job", cronJob="patcher")
    add_cron_job(rig)
    rig.start()
    wait_until(lambda: rig.api.list("jobs"), "a Job")
    rig.edit(maintenance=None)
    wait_for_no_marks(rig)
    assert not rig.api.list("jobs")


def test_a_pod_that_could_never_be_labelled_does_not_count_as_visited(rig):
    add_fleet(rig, "Label", timeout="60s")
    rig.api.fail(500, resource="pods", verb="patch")
    rig.start()
    progress = wait_for_phase(rig, "Failed")
    assert progress["visited"] == 0 and "could not be labelled" in progress["message"]


def test_a_dry_run_goes_through_the_round_and_touches_nothing(rig):
    add_fleet(rig, "Evict", mode="DryRun")
    rig.start()
    assert wait_for_phase(rig, "Complete")["visited"] == 4
    assert not rig.target_writes()


def test_beside_a_rival_the_round_fails_rather_than_count_visits_that_were_not_made(rig):
    add_fleet(rig, "Label", timeout="30s")
    rig.add_scaler("twin", scaleTargetRef={"name": "workers"})
    rig.start()
    progress = wait_for_phase(rig, "Failed")
    assert progress["visited"] == 0 and "another autoscaler" in progress["message"]
    assert not rig.target_writes()


def test_no_pod_is_evicted_while_the_busy_pods_query_leaves_it_out_and_jobs_run(rig):
    rig.busy.add(add_fleet(rig, "Evict")[0])
    rig.gauges.values["busy"] = {"stranger": 0}
    rig.start()
    wait_until(lambda: "to be idle again" in rig.status().get("maintenance", {}).get("message", ""), "the obstacle")
    assert not rig.target_writes()
