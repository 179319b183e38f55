"""The API server and the schema give one verdict on every small change to a set of valid scalers."""

import json

import pytest
import yaml

from controller.spec import InputError, parse_scaler
from controller.spec.crd.rules import rules_by_block
from tests.cluster.support.api import path_of
from tests.cluster.support.control_plane import ROOT
from tests.support.manifests import manifest

pytestmark = pytest.mark.cluster

SECRET = {"name": "broker", "key": "key"}
REDIS = {"url": "redis://redis:6379/0", "list": "jobs"}
TLS = {"certSecretRef": SECRET, "keySecretRef": SECRET}
WINDOW = {"schedule": "0 2 * * 0", "duration": "2h", "timeZone": "Europe/Berlin"}
STEPS = [{"waiting": 1, "replicas": 1}, {"waiting": 20, "replicas": 20}]
SOURCES = [
    {"redis": REDIS | {"inFlightKeys": ["held"], "arrivedCounter": "in", "timeout": "5s", "username": "me"}},
    {"redis": {"urlSecretRef": SECRET, "stream": {"key": "jobs", "group": "all"}, "usernameSecretRef": SECRET}},
    {"redis": {"url": "rediss://redis", "celery": {}, "tls": TLS}},
    {"rabbitmq": {"url": "http://rabbitmq", "queue": "jobs", "username": "me", "passwordSecretRef": SECRET}},
    {"rabbitmq": {"urlSecretRef": SECRET, "queue": "jobs", "usernameSecretRef": SECRET}},
    {"rabbitmq": {"url": "http://rabbitmq", "queue": "jobs", "bearerTokenSecretRef": SECRET}},
    {"prometheus": {"url": "http://prometheus", "waiting": "jobs", "headers": [{"name": "X-Org", "value": "a"}]}},
    {"metrics": {"url": "http://exporter/metrics", "waiting": {"name": "jobs", "labels": {"queue": "a"}}}},
    {"prometheus": {"url": "http://prometheus", "unfinished": "lag", "reserved": "held", "startedTotal": "begun"}},
    {"metrics": {"url": "http://exporter/metrics", "unfinished": {"name": "lag"}}},
    {"sqs": {"url": "https://sqs.eu-west-1.amazonaws.com/1/jobs"}},
    {"sqs": {"url": "https://queues.example/1/jobs", "region": "eu-west-1"}},
    {"prometheus": {"url": "https://aps-workspaces.eu-west-1.amazonaws.com/workspaces/a", "waiting": "a", "sigv4": {}}},
    {"prometheus": {"url": "http://prometheus", "waiting": "jobs", "username": "me", "passwordSecretRef": SECRET}},
    {"prometheus": {"url": "https://prometheus", "waiting": "jobs", "usernameSecretRef": SECRET, "tls": {}}},
    {"prometheus": {"url": "http://prometheus", "waiting": "jobs", "bearerTokenSecretRef": SECRET}},
    {"redis": {"url": "sentinel://a;sentinel://b/1", "sentinel": {"masterName": "main"}, "sidekiq": {}}},
    {"kafka": {"bootstrapServers": ["kafka:9092"], "group": "all", "topics": ["jobs"], "tls": {}}},
    {"kafka": {"bootstrapServersSecretRef": SECRET, "group": "all"}},
    {"nats": {"url": "nats://nats", "stream": "JOBS", "consumer": "all", "tokenSecretRef": SECRET}},
    {"nats": {"urlSecretRef": SECRET, "stream": "JOBS", "consumer": "all", "credentialsSecretRef": SECRET}},
    {"postgresql": {"url": "postgresql://db/jobs", "query": "SELECT 1 AS waiting", "tls": {}}},
    {"externalMetric": {"waiting": {"name": "jobs", "selector": "a=b"}}},
]
SETTINGS = [
    {"minReplicas": 2, "fallback": {"replicas": 4}, "objective": {"wait": "30s"}, "pollInterval": "1s"},
    {"costs": {"replicaPerHour": 2, "standbyPerHour": 0.5, "waitingJobPerHour": 0.4}},
    {"policy": {"multiThreshold": {"steps": STEPS, "idleTime": "1m"}}},
    {
        "minReplicas": 1,
        "workload": {"serviceTime": "1s", "concurrency": 2},
        "policy": {
            "type": "ShiftedN",
            "shiftedN": {"alwaysOn": 2, "threshold": 20, "capacity": 40, "upperReplicas": 4},
        },
    },
    {"maintenance": {"windows": [WINDOW], "action": "Job", "cronJob": "patch", "speed": 0.5, "batchSize": 2}},
    {"maintenance": {"windows": [WINDOW], "speed": 0, "maxUnavailable": "25%"}},
    {"schedules": [WINDOW | {"minReplicas": 4}], "forecast": {"enabled": True, "timeZone": "Asia/Tokyo"}},
    {"queues": [{"objective": {"wait": "1m"}, "redis": REDIS}, {"name": "b", "waitingJobPerHour": 1, "redis": REDIS}]},
]
VALID = [{"queues": [source]} for source in SOURCES] + [{"queues": [{"redis": REDIS}]} | each for each in SETTINGS]

NUMBERS = [-1, 0, 0.5, 1, 4, 20, 21, 10_001, "1"]
DURATIONS = ["0s", "99ms", "1m", "1m0.5s", "8761h", "10", "1d", 10]
TEXTS = {
    "url": ["http://host", "redis://host", "rediss://host", "https://me:secret@host", "redis://:secret@host"],
    "name": ["", "default", "HOST"],
    "schedule": ["0 0 2 * * 0", " 0  2 * * sun ", "@daily", "0 2 ? * SUN", "CRON_TZ=UTC 0 2 * * 0"],
    "maxUnavailable": ["0%", "100%", "101%", "1.5%", "2", 0, 3, -1, 0.5, 10_001],
    "timeZone": ["Europe/Berlim", "UTC"],
    "action": ["Evict", "Label", "evict"],
    "type": ["MultiThreshold"],
}


def places(value, path=()):
    yield path, value
    children = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, child in children:
        yield from places(child, (*path, key))


def changed(spec, path, *replacement):
    """With no replacement, the field is removed."""
    parent = spec = json.loads(json.dumps(spec))
    for key in path[:-1]:
        parent = parent[key]
    if replacement:
        parent[path[-1]] = replacement[0]
    else:
        del parent[path[-1]]
    return spec


def replacements(key, value):
    if isinstance(value, int | float):
        return NUMBERS
    return TEXTS.get(key, DURATIONS if isinstance(value, str) and value[0].isdigit() else [])


def variants():
    """Each field is removed, given other values, and grafted onto every other scaler that has its block."""
    specs = [manifest()["spec"] | spec for spec in VALID]
    fields = {}
    for spec in specs:
        for path, value in places(spec):
            fields.setdefault(tuple(0 if isinstance(key, int) else key for key in path), value)
    for spec, own in zip(specs, SOURCES + SETTINGS, strict=True):
        yield spec
        for path, value in places(spec):
            if path and (spec is specs[0] or not own.keys().isdisjoint(path)):
                yield changed(spec, path)
                yield from (changed(spec, path, other) for other in replacements(path[-1], value))
            if isinstance(value, dict):
                grafts = {field[-1]: graft for field, graft in fields.items() if field and field[:-1] == path}
                if path and not own.keys().isdisjoint(path):
                    grafts["misspelt"] = 1
                elif own in SOURCES and path != ("queues", 0):
                    continue
                yield from (changed(spec, (*path, key), graft) for key, graft in grafts.items() if key not in value)


def schema_refusal(scaler):
    try:
        queues = parse_scaler(scaler).spec.queues
    except InputError as error:
        return str(error)
    return None if queues and all(queue.source for queue in queues) else "a cluster needs sources"


def server_refusal(plane, scaler):
    path = path_of("queuescalers", "default")
    response = plane.api.request("POST", path, scaler, dryRun="All", fieldValidation="Strict")
    assert response.status_code in (201, 400, 422), response.text
    return None if response.ok else response.json()["message"]


def test_the_api_server_and_the_schema_agree_and_every_rule_refuses_something(plane):
    assert not any(schema_refusal(manifest(**spec)) for spec in VALID)
    disagreements, refusals = [], []
    for text in dict.fromkeys(json.dumps(spec, sort_keys=True) for spec in variants()):
        scaler = manifest() | {"spec": json.loads(text)}
        ours, theirs = schema_refusal(scaler), server_refusal(plane, scaler)
        refusals.append(theirs or "")
        if bool(ours) != bool(theirs):
            disagreements.append(f"{text}\n  schema: {ours}\n  server: {theirs}")
    print(f"{len(refusals)} scalers, of which {sum(map(bool, refusals))} were refused")
    assert not disagreements, "\n".join(disagreements)
    messages = {rule["message"] for rules in rules_by_block().values() for rule in rules}
    assert {message for message in messages if not any(message in refusal for refusal in refusals)} == set()


@pytest.mark.parametrize(
    "schedule",
    [
        *("@yearly", "@annually", "@monthly", "@weekly", "@daily", "@midnight", "@hourly", "@every 1h30m"),
        *("0 2 ? * SUN", "? ?/2 1 jan-Mar ?", "0 0 * * sat,sun", "5/10 0 * * *"),
        *(
            "@reboot",
            "@DAILY",
            "@every day",
            "0 0 * * sat-sun",
            "0 0 2 * * 0",
            "CRON_TZ=UTC 0 2 * * 0",
            "TZ=UTC @daily",
        ),
    ],
)
def test_a_window_takes_the_schedules_that_a_cron_job_takes(plane, schedule):
    pod = {"restartPolicy": "Never", "containers": [{"name": "main", "image": "inert"}]}
    spec = {"schedule": schedule, "jobTemplate": {"spec": {"template": {"spec": pod}}}}
    cron_job = {"metadata": {"name": "patch"}, "spec": spec}
    is_taken = plane.api.request("POST", path_of("cronjobs", "default"), cron_job, dryRun="All").ok
    scaler = manifest(**VALID[0], maintenance={"windows": [WINDOW | {"schedule": schedule}]})
    ours, theirs = schema_refusal(scaler), server_refusal(plane, scaler)
    assert is_taken == (ours is None) and not (is_taken and theirs)
    assert "TZ=" not in schedule or ("set timeZone" in ours and "set timeZone" in theirs)


def test_a_refusal_names_the_field_and_the_fix(plane):
    refusal = server_refusal(plane, manifest(**VALID[0], minReplicas=50, maxWait="10 minutes"))
    assert "spec.minReplicas" in refusal and "lower it, or raise maxReplicas" in refusal
    assert "spec.maxWait" in refusal and "written like 1500ms, 90s or 1h30m" in refusal


@pytest.mark.parametrize("example", sorted((ROOT / "deploy/examples").glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_is_stored_as_it_was_written(plane, example):
    stored = plane.kubectl("apply", "--dry-run=server", "--output=json", "-f", example).stdout
    assert json.loads(stored)["spec"] == yaml.safe_load(example.read_text())["spec"]


def test_what_only_the_operator_can_check_sets_a_condition_and_leaves_the_target_alone(tenant):
    tenant.install()
    tenant.start_operator()
    tenant.add_fleet("workers", replicas=2, working=False)
    tenant.add_scaler("workers", maxReplicas=1, queues=[{"redis": REDIS | {"url": "redis://redis:99999"}}])
    tenant.wait_for_state("workers", "InvalidSpec")
    assert "url" in tenant.condition("workers")["message"]
    assert tenant.replicas("workers") == 2
