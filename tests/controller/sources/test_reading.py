"""Which pods a reading marks as busy or idle."""

import pytest

from controller.engine import Pod
from controller.sources import Reading
from controller.sources.reading import ConsumerActivity, PodActivity


def busy(pods, *busy_pod_evidence):
    return [pod.busy for pod in Reading(witnesses=busy_pod_evidence).mark_busy(Pod(name, name, True) for name in pods)]


@pytest.mark.parametrize("consumer", ["db-1", "db-1-7", "celery@db-1", "db-1.db.svc:41:ab12", "worker_db-1_0"])
def test_a_consumer_belongs_to_the_pod_whose_name_it_contains(consumer):
    assert busy(["db-1", "db-10", "db"], ConsumerActivity({consumer: True})) == [True, False, False]


def test_a_busy_consumer_that_is_named_after_no_pod_leaves_every_pod_unknown():
    assert busy(["a-1", "a-2"], ConsumerActivity({"3f9c": True, "77b0": False})) == [None, None]


def test_a_dead_pods_consumer_does_not_hide_the_living():
    assert busy(["a-1", "a-2"], ConsumerActivity({"a-0": True, "a-1": False})) == [False, False]


def test_a_pod_is_idle_only_when_all_the_evidence_says_so():
    first, second = PodActivity({"a": False, "b": False, "c": False}), PodActivity({"a": False, "b": True})
    assert busy("abc", first, second) == [False, True, None]
    assert busy("abc") == [None, None, None]
