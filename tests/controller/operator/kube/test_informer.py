"""A watch that goes on failing shows in the log and the metrics."""

import pytest

from tests.support.parts import wait_until
from tests.support.rig import samples


@pytest.mark.parametrize("resource", ["deployments", pytest.param("queuescalers", marks=pytest.mark.slow)])
def test_a_watch_that_fails_again_and_again_with_one_error_stays_visible(rig, caplog, monkeypatch, resource):
    monkeypatch.setattr("controller.operator.kube.indexer._LOG_INTERVAL", 0.1)
    rig.add()
    rig.api.fail(500, resource=resource, verb="watch")
    port = rig.start(watch_timeout=1).port

    def shown(name):
        return sum(each.value for each in samples(port, name, resource=resource))

    wait_until(lambda: f"{resource} failed 3 times in a row" in caplog.text, "the third failure to be logged")
    assert shown("watch_failing") == 1 and shown("watch_failures_total") >= 3
    rig.api.heal()
    wait_until(lambda: not shown("watch_failing"), "the watch to work")


def test_a_watch_whose_version_expires_has_not_failed(rig):
    rig.add()
    port = rig.start().port
    rig.wait_for_polls()
    wait_until(lambda: "deployments" in [watch.resource for watch in rig.api.watches], "the watch to open")
    rig.api.expire_watches()
    rig.add("later", minReplicas=1)
    rig.wait_for_replicas(1, "later")
    assert not any(each.value for each in samples(port, "watch_failures_total"))
