import re

import pytest
import yaml

from controller.spec import InputError, load_scaler, load_scalers, parse_scaler
from controller.spec.manifest import parse_without_faulty_blocks, warnings_about
from tests.support.manifests import manifest, spec_of
from tests.support.polls import ladder

WINDOW = {"schedule": "0 2 * * 0", "duration": "2h"}


def shifted(**block):
    return {"type": "ShiftedN", "shiftedN": block}


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"maxReplica": 3}, "spec.maxReplica: unknown field: did you mean maxReplicas?"),
        ({"queues": [{"wieght": 1}]}, "spec.queues[0].wieght: unknown field: did you mean weight?"),
        ({"workload": {}}, "spec.workload.serviceTime: is required"),
        ({"pollInterval": 5}, "spec.pollInterval: a duration needs a unit: write 5s"),
        ({"pollInterval": "1ms"}, "spec.pollInterval: must be at least 100ms"),
        ({"maxReplicas": "9"}, "spec.maxReplicas: should be a number: write a whole one such as 2, without quotes"),
        ({"maxReplicas": None}, "spec.maxReplicas: is required"),
        ({"queues": [{"name": False}]}, "spec.queues[0].name: should be text, but YAML reads it as"),
        ({"maxReplicas": True}, "spec.maxReplicas: should be a valid integer"),
        ({"mode": "dryrun"}, "spec.mode: should be 'Active', 'DryRun' or 'Paused'"),
        ({"minReplicas": 50, "maxReplicas": 10}, "minReplicas (50) is above maxReplicas (10)"),
        ({"fallback": {"replicas": 21}}, "fallback.replicas (21) is above"),
        ({"costs": {"replicaPerHour": float("nan")}}, "spec.costs.replicaPerHour"),
        ({"costs": {"standbyPerHour": 2}}, "standbyPerHour must be below"),
        ({"objective": {"wait": "9s"}, "costs": {"waitingJobPerHour": 1}}, "both set: keep one"),
        ({"queues": [{}, {}]}, "two queues are named default"),
        ({"policy": {"shiftedN": {}}}, "set type: ShiftedN"),
        ({"policy": shifted(alwaysOn=5, threshold=5)}, "threshold must be above 5"),
        ({"minReplicas": 3, "policy": shifted(alwaysOn=2)}, "alwaysOn must be at least minReplicas (3)"),
        ({"policy": shifted(capacity=5)}, "capacity must be at least 20"),
        ({"policy": ladder((4, 2), (4, 3))}, "steps[1] must have more waiting"),
        ({"maintenance": {"windows": [WINDOW | {"timeZone": "Berlin"}]}}, "windows[0].timeZone: unknown time zone"),
        ({"maintenance": {"windows": [WINDOW | {"timeZone": "../passwd"}]}}, "unknown time zone"),
        ({"maintenance": {"windows": [WINDOW | {"schedule": "0 25 * * *"}]}}, "schedule: bad hour"),
        ({"maintenance": {"windows": [WINDOW | {"schedule": "0 0 2 * * 0"}]}}, "needs five fields"),
        ({"maintenance": {"windows": [WINDOW | {"schedule": "CRON_TZ=UTC 0 2 * * 0"}]}}, "set timeZone"),
        ({"maintenance": {"windows": [WINDOW | {"schedule": "0 0 * * sat-sun"}]}}, "write a weekend as sat,sun"),
        ({"maintenance": {"windows": [WINDOW | {"schedule": "@reboot"}]}}, "a macro such as @daily"),
        ({"maintenance": {"windows": [WINDOW], "maxUnavailable": "a few"}}, "maxUnavailable: should be a whole"),
        ({"maintenance": {"windows": [WINDOW], "maxUnavailable": True}}, "maxUnavailable: should be a whole"),
        ({"policy": {"type": "ShiftedN", "shiftedN": {"upperReplicas": 21}}}, "upperReplicas (21) is above"),
        ({"policy": {"type": "ShiftedN", "shiftedN": {"alwaysOn": 3, "upperReplicas": 2}}}, "must be at least 3"),
        ({"maintenance": {"windows": [WINDOW], "action": "Job"}}, "needs cronJob"),
        ({"maintenance": {"windows": [WINDOW], "speed": 0.5}}, "an evicted pod does no work"),
    ],
)
def test_a_wrong_spec_names_the_field_and_the_fix(spec, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_scaler(manifest(**spec))


@pytest.mark.parametrize(
    ("spec", "warned_of"),
    [
        ({"pollInterval": "500m", "maxWait": "24h"}, ["spec.pollInterval"]),
        ({"pollInterval": "50m"}, ["spec.pollInterval"]),
        (
            {"workload": {"serviceTime": "300m"}, "objective": {"wait": "1500m"}},
            ["spec.workload.serviceTime", "spec.objective.wait"],
        ),
        ({"pollInterval": "500ms", "workload": {"serviceTime": "5h", "startupTime": "5m"}}, []),
        ({"maxWait": "120m", "maintenance": {"windows": [WINDOW | {"duration": "1440m"}]}}, []),
        ({"maxWait": "500m", "scaleIn": {"delay": "250m"}}, ["spec.maxWait", "spec.scaleIn.delay"]),
        ({"scaleTargetRef": {"name": "500m"}}, []),
    ],
)
def test_minutes_are_warned_of_where_milliseconds_are_likely_meant(spec, warned_of):
    assert [warning.split()[0] for warning in warnings_about(spec_of(**spec))] == warned_of


def test_a_message_never_repeats_a_fields_text():
    with pytest.raises(InputError) as raised:
        parse_scaler(manifest(password="hunter2", mode="hunter2", maxWait="hunter2"))
    assert "hunter2" not in str(raised.value)


def test_a_scaler_is_found_among_other_documents_and_in_kubectl_output(tmp_path):
    live = manifest("b") | {"status": {"replicas": 3}, "metadata": {"name": "b", "namespace": "shop", "uid": "1"}}
    documents = [{"kind": "Deployment"}, None, manifest("a"), {"kind": "List", "items": [live]}]
    (path := tmp_path / "all.yaml").write_text(yaml.safe_dump_all(documents))
    assert [scaler.metadata.name for scaler in load_scalers(path)] == ["a", "b"]
    assert load_scaler(path, "shop/b").metadata.name == "b"
    with pytest.raises(InputError, match="pass --name with one of a, shop/b"):
        load_scaler(path)


@pytest.mark.parametrize(
    ("faulty", "off"),
    [
        ({"maintenance": {"windows": [WINDOW], "batchSize": 21}}, ["maintenance"]),
        ({"fallback": {"replicas": 21}, "scaleIn": "slowly"}, ["fallback", "scaleIn"]),
        ({"busyPods": {"url": "http://prometheus:99999", "query": "busy"}}, ["busyPods", "maintenance"]),
    ],
)
def test_only_the_faulty_optional_blocks_are_left_out_and_maintenance_with_busy_pods(faulty, off):
    blocks = {"maintenance": {"windows": [WINDOW]}, "scaleOut": {"maxStep": 2}} | faulty
    scaler, faults = parse_without_faulty_blocks(manifest(**blocks))
    assert list(faults) == off
    assert scaler == parse_scaler(manifest(**{name: block for name, block in blocks.items() if name not in off}))
    with pytest.raises(InputError, match="minReplicas"):
        parse_without_faulty_blocks(manifest(**blocks, minReplicas=21))
