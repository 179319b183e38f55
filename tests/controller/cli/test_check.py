"""`queuescaler check`, and the `--url` that it shares with `record`."""

import json
import sys

import pytest
import redis

from controller.cli import main
from controller.cli.record.url_override import UrlOverride
from tests.support.brokers import redis_server
from tests.support.manifests import write_manifest
from tests.support.parts import free_port
from tests.support.readers import ref
from tests.support.sockets import Scripted, http


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """Gives the exit status, and all that was printed."""

    def run(queues, *flags, **spec):
        path = write_manifest(tmp_path, queues=queues, **spec)
        monkeypatch.setattr(sys, "argv", ["queuescaler", "check", "-f", str(path), *map(str, flags)])
        with pytest.raises(SystemExit) as exit_:
            main()
        return exit_.value.code, "".join(capsys.readouterr())

    return run


def page_queue(name, port, **more):
    source = {"url": f"http://127.0.0.1:{port}", "waiting": {"name": "waiting"}, "timeout": "1m", **more}
    return {"name": name, "metrics": source}


def test_it_says_what_it_sees_and_stops_missing_what_a_setting_adds(check):
    with Scripted(http("waiting 1200\nheld 2\narrived 40\n")) as page:
        status, text = check([page_queue("a", page.port)], "--replicas", 1)
        assert status == 0 and "1,200 waiting" in text
        assert "which jobs are running" in text and "inFlight" in text and "spec.busyPods" in text
        more = {"inFlight": {"name": "held"}, "arrivedTotal": {"name": "arrived"}}
        _, text = check([page_queue("a", page.port, **more)], "--replicas", 1)
    assert "2 in flight" in text and "40 arrived" in text
    assert text.count("Cannot see") == 1 and len(page.requests) == 2


def test_it_says_when_the_broker_feeds_fewer_replicas_than_max_replicas(check):
    queue = {"type": "classic", "messages_ready": 4, "messages_unacknowledged": 0}
    with Scripted(http(queue | {"arguments": {"x-single-active-consumer": True}})) as api:
        source = {"rabbitmq": {"url": f"http://127.0.0.1:{api.port}", "queue": "jobs", "timeout": "1m"}}
        assert "only 1 replica busy" in check([source], "--replicas", 1)[1]
        assert "replica busy" not in check([source], "--replicas", 1, maxReplicas=1)[1]


def test_each_queue_is_reported_though_another_fails_and_no_cluster_is_needed(check):
    with Scripted(http("waiting 3\n")) as page:
        queues = [page_queue("a", free_port()), page_queue("b", page.port)]
        status, text = check(queues, "--json")
        assert "port-forward" in check(queues, "--replicas", 0)[1]
    (scaler,) = json.loads(text)["scalers"]
    down, read = scaler["queues"]
    assert (status, scaler["readable"], down["failure"]["reason"]) == (1, False, "Unreachable")
    assert (down["counts"]["waiting"], read["counts"]["waiting"]) == (None, 3)
    assert "kubeconfig" in scaler["targetProblem"] and "no current-context" in scaler["targetProblem"]


def test_a_placeholder_or_no_queue_is_a_mistake(check):
    status, text = check([{"redis": {"url": "redis://replace-me.invalid", "list": "jobs"}}])
    assert status == 2 and "spec.queues[0].redis.url" in text
    assert check([])[0] == 2


def test_a_missing_client_library_names_the_extra(check, monkeypatch):
    for name in [name for name in sys.modules if name.startswith(("asyncpg", "controller.sources.postgresql"))]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "asyncpg", None)
    status, text = check([{"postgresql": {"url": f"postgresql://127.0.0.1:{free_port()}", "query": "SELECT 1"}}])
    assert status == 2 and "queuescaler[postgresql]" in text


def test_one_url_for_queues_on_two_servers_is_a_question_whose_advice_works(check):
    queues = [page_queue("a", free_port()), page_queue("b", free_port())]
    with Scripted(http("waiting 1\n")) as first, Scripted(http("waiting 2\n")) as second:
        status, text = check(queues, "--replicas", 1, "--url", f"http://127.0.0.1:{first.port}")
        assert status == 2 and "--url a=URL --url b=URL" in text and not first.requests
        flags = [f"--url=a=http://127.0.0.1:{first.port}", f"--url=b=http://127.0.0.1:{second.port}"]
        _, text = check(queues, "--replicas", 1, "--json", *flags)
    assert [queue["counts"]["waiting"] for queue in json.loads(text)["scalers"][0]["queues"]] == [1, 2]


def test_a_port_forward_keeps_the_vhost_of_the_workers_amqp_url(check):
    queue = {"rabbitmq": {"url": "pyamqp://one/shop;pyamqp://two/shop", "queue": "jobs", "timeout": "1m"}}
    with Scripted(http({"type": "classic", "messages_ready": 4, "messages_unacknowledged": 0})) as api:
        assert "4 waiting" in check([queue], "--replicas", 1, "--url", f"http://127.0.0.1:{api.port}")[1]
    assert api.requests[0].startswith(b"GET /api/queues/shop/jobs?")


@pytest.mark.real
@pytest.mark.parametrize(("second", "status"), [("redis://one:6379/1", 0), ("redis://two/1", 1)])
def test_the_servers_in_secrets_are_told_apart_too(check, tmp_path, second, status):
    (tmp_path / "a").write_text("redis://one/0")
    (tmp_path / "b").write_text(second)
    queues = [{"name": key, "redis": {"urlSecretRef": ref(key), "list": "jobs"}} for key in "ab"]
    flags = [f"--secret=access/{key}={tmp_path / key}" for key in "ab"]
    with redis_server(tmp_path) as server, redis.Redis("127.0.0.1", server.port, db=1) as client:
        client.rpush("jobs", *range(7))
        outcome, text = check(queues, "--replicas", 1, "--url", f"redis://127.0.0.1:{server.port}", *flags)
    assert outcome == status and ("different servers" if status else "7 waiting") in text


@pytest.mark.parametrize(
    ("field", "stored", "flag", "expected"),
    [
        ("urlSecretRef", "sentinel://:p@a/2;sentinel://:p@b/2", "redis://here:1", "redis://:p@here:1/2"),
        ("urlSecretRef", "nats://t@a:4222, nats://t@b:4222", "nats://here:1", "nats://t@here:1"),
        ("urlSecretRef", "host=a dbname=b", "postgresql://here:1", "host=a dbname=b host=here port=1"),
        ("bootstrapServersSecretRef", "b:9092,a:9092", "kafka://here:1", "here:1"),
    ],
)
def test_each_form_of_address_in_a_secret_is_replaced(field, stored, flag, expected):
    override = UrlOverride([{"redis": {field: ref("url")}}], [flag])
    assert override.in_secret("access", {"url": stored.encode()}) == {"url": expected.encode()}
