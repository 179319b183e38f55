from controller.engine import Decision, Observation, Reason, State
from controller.operator.status.snapshot import Condition, Snapshot
from controller.operator.status.summary import at_a_glance
from tests.support.manifests import spec_of

READY = Condition("Ready", True, "Active", "the target is being scaled")
DECISION = Decision(5, Reason.ABOVE_THRESHOLD, "the threshold is reached")


def lines(*conditions, waiting=12):
    observation = Observation(0.0, replicas=4, ready_replicas=3, waiting=waiting)
    return at_a_glance(Snapshot(1, conditions, State(), spec_of(), observation, DECISION))


def test_a_healthy_scaler_begins_with_its_decision_and_names_no_routine_condition():
    decision, replicas, jobs = lines(READY, Condition("SafeScaleIn", False, "BusyPodsUnknown", "workers must drain"))
    assert (decision, jobs) == (DECISION.message, "Jobs: 12 waiting")
    assert "3 of 4 ready, 5 wanted" in replicas


def test_what_is_wrong_comes_before_the_decision_and_other_warnings_are_named():
    stalled = Condition("PodsStalled", True, "NotReady", "one pod is Unschedulable")
    grace = Condition("SafeScaleIn", False, "GracePeriodTooShort", "raise it")
    first, second, *_, last = lines(READY, grace, Condition("Prefetching", True, "Prefetched", "lower it"), stalled)
    assert (first, second) == (stalled.message, f"Decision: {DECISION.message}")
    assert last.endswith("SafeScaleIn (GracePeriodTooShort), Prefetching")


def test_a_failed_reading_shows_its_cause_on_one_short_line_and_no_jobs():
    first, *others = lines(Condition("Ready", False, "ReadingFailed", "no answer\n" * 100), waiting=None)
    assert first.startswith("no answer no answer") and len(first) == 400
    assert not any(line.startswith("Jobs") for line in others)
