"""What is assumed where the trace and the manifest are silent."""

import json

import pytest

from controller.replay.setup import ReplayOptions, load_scaled_object, prepare
from controller.spec import InputError
from tests.support.manifests import spec_of
from tests.support.traces import counts_table, notes_of, read

REDIS = {"url": "redis://redis:6379"}


def setup_of(folder, spec, **options):
    return prepare(spec, read(folder, counts_table(), spec), ReplayOptions(**options))


@pytest.mark.parametrize("spread", [0, 0.5, 1, 2])
def test_drawn_durations_have_the_manifests_mean_and_the_asked_spread(tmp_path, spread):
    setup = setup_of(tmp_path, spec_of(), duration_spread=spread)
    assert (setup.jobs.durations.mean(), setup.jobs.durations.std()) == pytest.approx((10, 10 * spread), rel=0.08)
    assert "drawn from workload.serviceTime" in notes_of(setup.trace)


@pytest.mark.parametrize(
    ("sources", "view", "busy_pods"),
    [
        ([], "counters", False),
        ([{"list": "a"}], "waiting", False),
        ([{"list": "a", "inFlightKeys": ["b"]}], "depth", False),
        ([{"stream": {"key": "a", "group": "g"}}], "counters", True),
        ([{"stream": {"key": "a", "group": "g"}}, {"list": "b"}], "waiting", False),
    ],
)
def test_scalers_see_no_more_than_the_manifests_sources_report(tmp_path, sources, view, busy_pods):
    spec = spec_of(queues=[{"name": f"q{index}", "redis": REDIS | source} for index, source in enumerate(sources)])
    cluster = setup_of(tmp_path, spec).cluster
    assert (cluster.view, cluster.busy_pods) == (view, busy_pods)


def test_a_load_that_no_fleet_can_serve_is_pointed_out(tmp_path):
    assert "keep 26 replicas busy on average, and maxReplicas is 20" in notes_of(setup_of(tmp_path, spec_of()).trace)


def test_of_several_scaled_objects_the_one_for_the_same_target_is_taken(tmp_path):
    def scaled_object(target, length):
        triggers = [{"type": "redis", "metadata": {"listLength": length}}]
        return json.dumps({"kind": "ScaledObject", "spec": {"scaleTargetRef": {"name": target}, "triggers": triggers}})

    path = tmp_path / "keda.yaml"
    path.write_text(scaled_object("other", "3") + "\n---\n" + scaled_object("workers", "7"))
    assert load_scaled_object(path, spec_of())[0].triggers[0].target == 7
    with pytest.raises(InputError, match="not exactly one scales third"):
        load_scaled_object(path, spec_of(scaleTargetRef={"name": "third"}))
