"""What an import carries over, and what it says about the rest."""

import base64
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.keda_import import ImportOptions, import_scaled_objects
from controller.spec import InputError
from controller.spec.placeholders import fields_with_placeholders
from tests.controller.keda_import.documents import (
    LIST,
    authentication,
    convert,
    imported,
    marks,
    ref,
    scaled,
    secret,
    sources,
    trigger,
    workload,
)

CASES = {
    "redis with TLS": (
        trigger("redis", True, host="redis", port=6380, listName="jobs", databaseIndex="2", enableTLS=True),
        ("username", "password", "ca"),
        {
            "url": "rediss://redis:6380/2",
            "usernameSecretRef": ref("username"),
            "passwordSecretRef": ref("password"),
            "tls": {"caSecretRef": ref("ca")},
            "list": "jobs",
        },
    ),
    "celery": (
        trigger("redis", address="redis:6379", listName="celery"),
        (),
        {"url": "redis://redis:6379/0", "celery": {"queue": "celery"}},
    ),
    "a stream behind Sentinel": (
        trigger(
            "redis-sentinel-streams", True, addresses="a:1, b:2", sentinelMaster="m", stream="s", consumerGroup="g"
        ),
        ("sentinelPassword",),
        {
            "url": "redis://a:1/0",
            "sentinel": {"masterName": "m", "addresses": ["b:2"], "passwordSecretRef": ref("sentinelPassword")},
            "stream": {"key": "s", "group": "g"},
        },
    ),
    "RabbitMQ from a Secret": (
        trigger("rabbitmq", True, queueName="jobs", vhostName="shop"),
        ("host",),
        {"urlSecretRef": ref("host"), "vhost": "shop", "queue": "jobs"},
    ),
    "RabbitMQ over AMQP": (
        trigger("rabbitmq", True, host="amqp://rabbit:5672/shop", queueName="jobs"),
        ("username", "password"),
        {
            "url": "http://rabbit:15672",
            "usernameSecretRef": ref("username"),
            "passwordSecretRef": ref("password"),
            "vhost": "shop",
            "queue": "jobs",
        },
    ),
    "SQS": (
        trigger("aws-sqs-queue", True, queueURL="https://sqs.eu-west-1.amazonaws.com/1/jobs", awsRegion="eu-west-1"),
        ("awsAccessKeyID", "awsSecretAccessKey"),
        {
            "url": "https://sqs.eu-west-1.amazonaws.com/1/jobs",
            "credentials": {
                "accessKeyIdSecretRef": ref("awsAccessKeyID"),
                "secretAccessKeySecretRef": ref("awsSecretAccessKey"),
            },
        },
    ),
    "Redis Cluster": (
        trigger("redis-cluster-streams", True, hosts="a,b", ports="1,2", stream="s", consumerGroup="g"),
        ("password",),
        {
            "url": "redis://a:1/0",
            "passwordSecretRef": ref("password"),
            "clusterAddresses": ["b:2"],
            "stream": {"key": "s", "group": "g"},
        },
    ),
    "Kafka with SASL and mutual TLS": (
        trigger(
            "apache-kafka",
            True,
            bootstrapServers="a:1, SSL://b",
            consumerGroup="g",
            topic="x,y",
            sasl="scram_sha256",
            tls="enable",
        ),
        ("username", "password", "cert", "key"),
        {
            "bootstrapServers": ["a:1", "b:9092"],
            "group": "g",
            "topics": ["x", "y"],
            "offsetReset": "Latest",
            "saslMechanism": "SCRAM-SHA-256",
            "usernameSecretRef": ref("username"),
            "passwordSecretRef": ref("password"),
            "tls": {"certSecretRef": ref("cert"), "keySecretRef": ref("key")},
        },
    ),
    "Kafka over plain TLS": (
        trigger("kafka", True, consumerGroup="g", topic="x", offsetResetPolicy="earliest", tls="enable"),
        ("bootstrapServers",),
        {
            "bootstrapServersSecretRef": ref("bootstrapServers"),
            "group": "g",
            "topics": ["x"],
            "offsetReset": "Earliest",
            "allowNewGroup": True,
            "tls": {},
        },
    ),
    "NATS": (
        trigger("nats-jetstream", natsServerMonitoringEndpoint="nats.mq:8222", account="$G", stream="S", consumer="c"),
        (),
        {"url": "nats://nats.mq:4222", "stream": "S", "consumer": "c"},
    ),
    "PostgreSQL from a Secret": (
        trigger("postgresql", True, query="select count(*) from jobs where state = 'new';"),
        ("connection",),
        {"urlSecretRef": ref("connection"), "query": "select count(*) AS waiting from jobs where state = 'new'"},
    ),
    "PostgreSQL in parts": (
        trigger(
            "postgresql",
            True,
            host="db",
            port="6432",
            userName="u",
            dbName="a b",
            sslmode="allow",
            query="select count(*) from jobs",
        ),
        ("password",),
        {
            "url": "postgresql://db:6432/a%20b",
            "username": "u",
            "passwordSecretRef": ref("password"),
            "sslMode": "prefer",
            "query": "select count(*) AS unfinished from jobs",
        },
    ),
    "Amazon's Prometheus": (
        trigger("prometheus", True, serverAddress="https://aps-workspaces.eu-west-1.amazonaws.com/w", query="a"),
        ("awsAccessKeyID", "awsSecretAccessKey"),
        {
            "url": "https://aps-workspaces.eu-west-1.amazonaws.com/w",
            "waiting": "a",
            "sigv4": {
                "region": "eu-west-1",
                "credentials": {
                    "accessKeyIdSecretRef": ref("awsAccessKeyID"),
                    "secretAccessKeySecretRef": ref("awsSecretAccessKey"),
                },
            },
        },
    ),
    "Prometheus": (
        trigger("prometheus", True, serverAddress="https://p", query="sum(a)\n", customHeaders="A=b", timeout="1500"),
        ("bearerToken", "cert", "key"),
        {
            "url": "https://p",
            "waiting": "sum(a)",
            "bearerTokenSecretRef": ref("bearerToken"),
            "headers": [{"name": "A", "value": "b"}],
            "tls": {"certSecretRef": ref("cert"), "keySecretRef": ref("key")},
            "timeout": "1.5s",
        },
    ),
}


@pytest.mark.parametrize(("given", "parameters", "source"), CASES.values(), ids=CASES)
def test_a_trigger_and_its_authentication_become_a_source_that_needs_nothing_more(given, parameters, source):
    spec, notes = convert(scaled(given), authentication(*parameters))
    ((_, found),) = (queue.values() for queue in spec["queues"])
    assert found == source
    assert set(notes.values()) <= {"Check"}


def test_bounds_fallback_and_pace_are_carried_over_and_every_other_field_is_listed():
    down = {"stabilizationWindowSeconds": 120, "policies": [{"type": "Pods", "value": 2, "periodSeconds": 60}]}
    behavior = {"scaleDown": down | {"selectPolicy": "Min"}, "scaleUp": {}}
    spec, notes = convert(
        scaled(
            trigger("redis", **LIST, listLength="5", novelty="1") | {"useCachedMetrics": True},
            trigger("cpu", value="60"),
            scaleTargetRef={"kind": "StatefulSet", "name": "workers"},
            minReplicaCount=2,
            pollingInterval=10,
            cooldownPeriod=60,
            fallback={"failureThreshold": 3, "replicas": 200},
            advanced={"horizontalPodAutoscalerConfig": {"behavior": behavior}, "scalingModifiers": {}},
        )
    )
    assert {key: value for key, value in spec.items() if key not in ("queues", "workload", "mode")} == {
        "scaleTargetRef": {"apiVersion": "apps/v1", "kind": "StatefulSet", "name": "workers"},
        "minReplicas": 2,
        "maxReplicas": 100,
        "pollInterval": "10s",
        "fallback": {"after": "30s", "replicas": 100},
        "scaleIn": {"delay": "2m", "maxStep": 2, "period": "1m"},
    }
    dropped = {field.rpartition(".")[2] for field, kind in notes.items() if kind == "Dropped"}
    rest = {"cooldownPeriod", "scalingModifiers", "selectPolicy"}
    assert dropped == {"listLength", "novelty", "useCachedMetrics", "triggers[1]", *rest}


def test_a_null_field_has_its_default():
    assert convert(scaled(maxReplicaCount=None, advanced=None)) == convert(scaled())


def test_a_field_that_is_not_carried_over_is_listed_but_not_checked():
    assert convert(scaled(cooldownPeriod="soon"))[1]["cooldownPeriod"] == "Dropped"


def test_values_are_found_in_the_workloads_environment_its_secrets_and_its_config_maps():
    container = {
        "env": [{"name": "PASSWORD", "valueFrom": {"secretKeyRef": ref("password")}}, {"name": "LIST", "value": "a"}],
        "envFrom": [{"configMapRef": {"name": "settings"}}, {"secretRef": {"name": "access"}, "prefix": "R_"}],
    }
    pod = {"containers": [{"name": "sidecar"}, {"name": "main", **container}]}
    documents = [
        scaled(
            trigger(
                "redis", hostFromEnv="HOST", portFromEnv="R_PORT", passwordFromEnv="PASSWORD", listNameFromEnv="LIST"
            ),
            scaleTargetRef={"name": "workers", "envSourceContainerName": "main"},
        ),
        {"kind": "Deployment", "metadata": {"name": "workers"}, "spec": {"template": {"spec": pod}}},
        {"kind": "ConfigMap", "metadata": {"name": "settings"}, "data": {"HOST": "redis"}},
        {"kind": "Secret", "metadata": {"name": "access"}, "data": {"PORT": base64.b64encode(b"7000").decode()}},
    ]
    source = {"url": "redis://redis:7000/0", "passwordSecretRef": ref("password"), "list": "a"}
    assert convert(*documents)[0]["queues"] == [{"name": "a", "redis": source}]
    spec, notes = convert(documents[0])
    assert "replace-me.invalid" in spec["queues"][0]["redis"]["url"]
    assert notes["triggers[0].metadata.hostFromEnv"] == notes["triggers[0].metadata.passwordFromEnv"] == "Action"


def test_another_namespaces_authentication_is_not_used():
    spec, notes = convert(scaled(trigger("redis", True, **LIST)), authentication("password", namespace="other"))
    assert "passwordSecretRef" not in spec["queues"][0]["redis"]
    assert notes["triggers[0].authenticationRef"] == "Action"


def test_a_cluster_wide_authentication_and_a_pod_identity_are_flagged():
    reference = {"authenticationRef": {"name": "auth", "kind": "ClusterTriggerAuthentication"}}
    shared = authentication("password", namespace=None, podIdentity={}) | {"kind": "ClusterTriggerAuthentication"}
    spec, notes = convert(scaled(trigger("redis", **LIST) | reference), shared)
    assert spec["queues"][0]["redis"]["passwordSecretRef"] == ref("password")
    assert notes["triggers[0].authenticationRef"] == "Action"
    assert notes["triggers[0].authenticationRef (podIdentity)"] == "Dropped"


@pytest.mark.parametrize(
    "given",
    [
        trigger("redis", **LIST, password="hunter2"),
        trigger("redis", address="redis://:hunter2@redis:6379", listName="jobs"),
        trigger("redis", True, **LIST),
        trigger("rabbitmq", host="amqp://user:hunter2@rabbit/", queueName="jobs"),
        trigger("prometheus", serverAddress="http://user:hunter2@p", query="a"),
        trigger("prometheus", serverAddress="http://p", query="a", customHeaders="Authorization=Bearer hunter2"),
        trigger("postgresql", connection="postgres://user:hunter2@db"),
        trigger("postgresql", connection="postgres://db/jobs?password=hunter2"),
        trigger("postgresql", connection="host=db password=hunter2"),
        trigger("kafka", bootstrapServers="user:hunter2@kafka:9092", sasl="plaintext", password="hunter2"),
        trigger("nats-jetstream", natsServerMonitoringEndpoint="http://user:hunter2@nats:8222"),
        trigger("azure-queue", queueName="jobs", connection="AccountKey=hunter2"),
    ],
)
def test_a_password_in_the_input_is_never_printed(given):
    assert "hunter2" not in json.dumps(
        import_scaled_objects([scaled(given), authentication("password"), secret(password="hunter2")], ImportOptions())
    )


def test_two_triggers_on_one_queue_do_not_double_it_and_a_rate_is_not_taken_for_a_backlog():
    queue = {"host": "http://rabbit:15672", "queueName": "jobs"}
    spec, notes = convert(
        scaled(
            trigger("rabbitmq", **queue, mode="QueueLength", value="5"),
            trigger("rabbitmq", **queue, mode="MessageRate", value="9"),
            trigger("redis", **LIST),
            trigger("prometheus", serverAddress="http://p", query="sum(rate(requests[1m]))"),
        )
    )
    assert [queue["name"] for queue in spec["queues"]] == ["jobs", "jobs-2"]
    assert notes["triggers[1]"] == notes["triggers[3].metadata.query"] == "Dropped"


def test_kafka_is_read_through_prometheus_with_its_names_quoted():
    spec, _ = convert(scaled(trigger("kafka", topic='a"b', consumerGroup="g")), prometheus_url="http://p")
    query = r'sum(max by (topic, partition) (clamp_min(kafka_consumergroup_lag{topic="a\"b",consumergroup="g"}, 0)))'
    assert spec["queues"] == [{"name": "a-b", "prometheus": {"url": "http://p", "unfinished": query}}]


@pytest.mark.parametrize(
    ("documents", "message"),
    [
        ([{"kind": "Deployment"}], "holds no ScaledObject"),
        ([scaled(), scaled(trigger("cpu")) | {"kind": "scaledobject"}], "not kind: ScaledObject"),
        ([{"kind": "ScaledJob"}], "ScaledJob has no counterpart"),
        ([scaled(scaleType="job", jobTargetRef={})], "KEDA 1's API"),
        ([scaled(scaleTargetRef={"name": "${NAME}"})], "is a template"),
        ([scaled(trigger("prometheus", query="(" * 9000))], "shorten its query"),
        ([scaled(trigger("rabbitmq", host="amqp://user:12/34@rabbit", queueName="a"))], "correct its URL"),
        ([scaled(scaleTargetRef=None)], "spec.scaleTargetRef.name"),
        ([scaled(maxReplicaCount="many")], "spec.maxReplicaCount"),
        ([scaled(minReplicaCount=5, maxReplicaCount=2)], "minReplicas"),
        ([scaled(trigger("rabbitmq", host="amqp://rabbit:port", queueName="a"))], r"triggers\[0\]: correct its URL"),
    ],
)
def test_what_cannot_be_imported_is_refused_with_its_cause(documents, message):
    with pytest.raises(InputError, match=message):
        import_scaled_objects(documents, ImportOptions())


def test_a_variable_is_taken_from_the_only_secret_that_could_hold_it():
    given = scaled(trigger("redis", **LIST, passwordFromEnv="PASSWORD"))
    one, two = [{"secretRef": {"name": "access"}}], [{"secretRef": {"name": "other"}}]
    assert sources(imported(given, workload(envFrom=one)))[0]["passwordSecretRef"] == ref("PASSWORD")
    assert sources(imported(given, workload(envFrom=one + two)))[0]["passwordSecretRef"]["key"] == "REPLACE-ME"


def test_keda_1_is_converted_with_its_parameters_read_as_variables():
    old = scaled(
        trigger("redis", address="ADDRESS", password="PASSWORD", listName="jobs"),
        scaleTargetRef={"deploymentName": "workers"},
    ) | {"apiVersion": "keda.k8s.io/v1alpha1"}
    env = [{"name": "ADDRESS", "value": "redis:1"}, {"name": "PASSWORD", "valueFrom": {"secretKeyRef": ref("p")}}]
    result = imported(old, workload(env=env))
    assert result.manifest["spec"]["scaleTargetRef"] == {"name": "workers"}
    assert sources(result) == [{"url": "redis://redis:1/0", "passwordSecretRef": ref("p"), "list": "jobs"}]
    assert any("KEDA 1" in note.message for note in result.notes)


@pytest.mark.parametrize("template", ["${NAME}", "{{ .Values.name }}", "<your-name>", "$NAME_OF_IT"])
@pytest.mark.parametrize(
    ("kind", "parameter", "field"),
    [
        ("aws-sqs-queue", "queueURL", "sqs.url"),
        ("kafka", "topic", "kafka.topics"),
        ("prometheus", "query", "prometheus.waiting"),
    ],
)
def test_a_template_becomes_a_placeholder_with_an_action_at_its_field(kind, parameter, field, template):
    result = imported(scaled(trigger(kind, **{parameter: template})))
    assert any(path.startswith(f".spec.queues[0].{field}") for path in fields_with_placeholders(result.manifest))
    assert marks(result, f"queues[0].{field}", "Action")


def test_a_parameter_that_is_set_twice_is_noted():
    spec, notes = convert(scaled(trigger("rabbitmq", True, host="http://a", queueName="q")), authentication("host"))
    assert spec["queues"][0]["rabbitmq"]["urlSecretRef"] == ref("host")
    assert notes["triggers[0].metadata.host"] == "Check"


def test_a_formula_needs_an_action_unless_it_is_a_sum():
    def action(formula):
        return marks(imported(scaled(advanced={"scalingModifiers": {"formula": formula}})), "queues", "Action")

    assert (bool(action("(a + b)")), bool(action("a > 2 ? b : 0"))) == (False, True)


def test_a_ban_on_scaling_in_and_a_vault_are_actions():
    behavior = {"horizontalPodAutoscalerConfig": {"behavior": {"scaleDown": {"selectPolicy": "Disabled"}}}}
    result = imported(scaled(trigger("redis", True, **LIST), advanced=behavior), authentication(hashiCorpVault={}))
    assert "cannot be turned off" in marks(result, "minReplicas", "Action")
    assert "only Secrets" in marks(result, "queues[0].redis", "Action")


@settings(max_examples=60)
@given(st.sampled_from(list(CASES.values())), st.data())
def test_any_text_in_a_trigger_gives_a_valid_scaler_or_a_plain_error(case, data):
    original, parameters, _ = case
    changes = data.draw(
        st.dictionaries(st.sampled_from(list(original["metadata"])), st.text(",:/@[]=a1 \n", max_size=9))
    )
    try:
        convert(scaled(original | {"metadata": original["metadata"] | changes}), authentication(*parameters))
    except InputError as error:
        assert "ScaledObject jobs" in str(error)
