"""One function for each type of KEDA trigger. It gives a queue's name and its source, or None."""

import json
import re
from collections.abc import Callable
from urllib.parse import SplitResult, unquote, urlsplit

from controller.keda_import.objects import Json
from controller.keda_import.parameters import Parameters
from controller.spec.duration import format_duration, parse_duration
from controller.spec.sources.rabbitmq import management_address
from controller.spec.sources.sqs import amazon_region

#: The top-level domain is reserved, so this never resolves.
UNKNOWN_HOST = "replace-me.invalid"
_UNKNOWN = "REPLACE-ME"

Found = tuple[str, Json] | None


def source_for(kind: str, given: Parameters, prometheus_url: str | None) -> Found:
    if kind in _DIRECT:
        return _DIRECT[kind](given, kind)
    if kind in _THROUGH_PROMETHEUS:
        name, exporter, queries = _THROUGH_PROMETHEUS[kind](given)
        mend = "" if prometheus_url else f", and pass --prometheus or replace {UNKNOWN_HOST}"
        given.note("Action", "", f"{kind} is read through Prometheus: have it scrape {exporter}{mend}")
        return name, {"prometheus": {"url": prometheus_url or f"http://{UNKNOWN_HOST}", **queries}}
    why = {
        "cpu": "QueueScaler scales on jobs, not on CPU",
        "memory": "QueueScaler scales on jobs, not on memory",
        "cron": "there are no scheduled replica counts: use minReplicas for a floor",
    }
    given.note("Dropped", "", why.get(kind, f"there is no source for {kind}: read the queue through Prometheus"))
    return None


def _without_credentials(given: Parameters, name: str, text: str) -> tuple[SplitResult, Json]:
    url = urlsplit(text)
    login = {
        "username": unquote(url.username or "") or None,
        "passwordSecretRef": given.new_secret(name, "password") if url.password else None,
    }
    return url._replace(netloc=url.netloc.rpartition("@")[2], query="", fragment=""), login


def _with_login(given: Parameters, from_url: Json) -> Json:
    login = given.login()
    return login if any(login.values()) else from_url


def _timeout(given: Parameters) -> str | None:
    """KEDA writes milliseconds, or a duration."""
    text = given.text("timeout")
    return text and format_duration(min(parse_duration(f"{text}ms" if text.isdecimal() else text), 60.0))


def _items(text: str | None) -> list[str]:
    return [item.strip() for item in (text or "").split(",") if item.strip()]


def _redis(given: Parameters, kind: str) -> Found:
    if given.take("address", "addresses")[1] or not given.take("host", "hosts")[1]:
        addresses = _items(given.text("address", "addresses", placeholder=f"{UNKNOWN_HOST}:6379"))
    else:
        hosts = _items(given.text("host", "hosts", placeholder=UNKNOWN_HOST))
        ports = _items(given.text("port", "ports", placeholder="6379"))
        addresses = [f"{host}:{port}" for host, port in zip(hosts, ports * len(hosts), strict=False)]
    first, *others = addresses or [f"{UNKNOWN_HOST}:6379"]
    url, login = _without_credentials(given, "address", f"//{first.rpartition('://')[2]}")
    encrypted = given.is_on("enableTLS") | given.is_on("tls")
    source: Json = {
        "url": f"{'rediss' if encrypted else 'redis'}://{url.netloc}/{given.text('databaseIndex') or 0}",
        **_with_login(given, login),
        "tls": given.tls() if encrypted else None,
    }
    if "sentinel" in kind:
        master = given.text("sentinelMaster", placeholder=_UNKNOWN)
        login = given.login("sentinelUsername", "sentinelPassword")
        source["sentinel"] = {"masterName": master, "addresses": others or None, **login}
    if kind.endswith("streams"):
        name = given.text("stream", placeholder=_UNKNOWN)
        source["stream"] = {"key": name, "group": given.text("consumerGroup", placeholder=_UNKNOWN)}
    elif (name := given.text("listName", placeholder=_UNKNOWN)) == "celery":
        given.note("Check", "listName", "is read as a Celery queue: set celery.acksLate if the workers do")
        source["celery"] = {"queue": name}
    else:
        given.note("Check", "listName", "add inFlightKeys so that running jobs count, or use celery or sortedSet")
        source["list"] = name
    return str(name), {"redis": source}


def _rabbitmq(given: Parameters, _: str) -> Found:
    if given.is_on("useRegex"):
        given.note("Dropped", "useRegex", "a pattern cannot name queues: list up to 16 under spec.queues")
        return None
    name, vhost = given.text("queueName", placeholder=_UNKNOWN), given.text("vhostName")
    host, protocol = given.take("host")[1], given.text("protocol")
    if host and host.secret:
        text, source = host.text or f"{protocol}:", {"urlSecretRef": host.secret, **given.login()}
    else:
        text = given.text("host", placeholder=f"http://{UNKNOWN_HOST}:15672") or ""
        url, login = _without_credentials(given, "host", text)
        url, in_url = management_address(url)
        source, vhost = {"url": url.geturl(), **_with_login(given, login)}, vhost or in_url
    if not text.startswith("http"):
        message = "AMQP hides jobs in flight, so the management API is used: it must be on, at its usual port"
        given.note("Check", "host", f"{message}, and the user needs the management tag")
    given.take("mode", "tls", "excludeUnacknowledged")  # Waiting jobs, held jobs and rates are all read.
    tls = None if text.startswith(("http://", "amqp://")) else given.tls()
    return str(name), {"rabbitmq": {**source, "vhost": vhost, "queue": name, "tls": tls, "timeout": _timeout(given)}}


def _sqs(given: Parameters, _: str) -> Found:
    queue = given.text("queueURL", placeholder=f"https://{UNKNOWN_HOST}/account/queue") or ""
    region = given.text("awsRegion")
    if "/" not in queue:
        given.note("Action", "queueURL", f"a queue's name is not enough: replace {_UNKNOWN} with the account's id")
        queue = f"https://sqs.{region}.amazonaws.com/{_UNKNOWN}/{queue}"
    if endpoint := given.text("awsEndpoint"):
        queue = endpoint.rstrip("/") + urlsplit(queue).path
    credentials = {
        "accessKeyIdSecretRef": given.secret("awsAccessKeyID", "awsAccessKeyId"),
        "secretAccessKeySecretRef": given.secret("awsSecretAccessKey"),
        "sessionTokenSecretRef": given.secret("awsSessionToken"),
    }
    if not any(credentials.values()):
        mend = "ask for this namespace in --cloud-identity-namespace, or set sqs.credentials"
        given.note("Action", "", f"with no key, the operator's own AWS identity is used: {mend}")
    given.take("scaleOnInFlight")
    region = None if amazon_region(queue) else region or "replace-me"
    return queue.rpartition("/")[2], {"sqs": {"url": queue, "region": region, "credentials": credentials}}


def _prometheus(given: Parameters, _: str) -> Found:
    query = given.text("query", placeholder=_UNKNOWN) or ""
    if re.search(r"\b(i?rate|increase|histogram_quantile)\s*\(", query):
        message = "is a rate or a quantile: give a number of jobs as waiting, and a bare counter as arrivedTotal"
        given.note("Dropped", "query", message)
        return None
    given.note("Check", "query", "is taken as the waiting jobs: give running ones apart, as inFlight")
    if (given.text("ignoreNullValues") or "true").lower() == "true":
        message = "KEDA reads an empty result as 0; here it holds the fleet, unless you set emptyIsZero"
        given.note("Check", "ignoreNullValues", message)
    address = given.text("serverAddress", placeholder=f"http://{UNKNOWN_HOST}") or ""
    url, login = _without_credentials(given, "serverAddress", address)
    headers: list[Json] = []
    for name, _, value in (item.partition("=") for item in _items(given.text("customHeaders"))):
        if re.search("auth|token|key|secret|cookie", name, re.IGNORECASE):
            headers.append({"name": name, "valueSecretRef": given.new_secret("customHeaders", name)})
        else:
            headers.append({"name": name, "value": value})
    if tenant := given.text("cortexOrgID"):
        headers.append({"name": "X-Scope-OrgID", "value": tenant})
    if secret := given.secret("customAuthValue"):
        headers.append({"name": given.text("customAuthHeader", placeholder=_UNKNOWN), "valueSecretRef": secret})
    modes = _items(given.text("authModes", "authMode"))
    token = None if "basic" in modes else given.secret("bearerToken", "token")
    source = {
        "url": url.geturl(),
        "waiting": query.strip(),
        **({"bearerTokenSecretRef": token} if token else _with_login(given, login)),
        "headers": headers or None,
        "tls": given.tls() if url.scheme == "https" else None,
        "timeout": _timeout(given),
    }
    return "default", {"prometheus": source}


def _selector(given: Parameters, **labels: str) -> tuple[str, str]:
    """The first label's value, and matchers for the labels whose parameters are set."""
    values = {label: value for label, parameter in labels.items() if (value := given.text(parameter))}
    matchers = ",".join(f"{label}={json.dumps(value, ensure_ascii=False)}" for label, value in values.items())
    return next(iter(values.values()), "default"), matchers


def _kafka(given: Parameters) -> tuple[str, str, Json]:
    name, labels = _selector(given, topic="topic", consumergroup="consumerGroup")
    given.note("Check", "", "consumers beyond the number of partitions get no work: cap maxReplicas there")
    return (
        name,
        "kafka_exporter",
        {"waiting": f"sum(max by (topic, partition) (clamp_min(kafka_consumergroup_lag{{{labels}}}, 0)))"},
    )


def _jetstream(given: Parameters) -> tuple[str, str, Json]:
    name, labels = _selector(given, consumer_name="consumer", stream_name="stream")
    labels = f'{{is_consumer_leader="true",{labels}}}'  # Followers report no pending messages.
    queries = {"waiting": "jetstream_consumer_num_pending", "inFlight": "jetstream_consumer_num_ack_pending"}
    return name, "prometheus-nats-exporter", {field: f"max({metric}{labels})" for field, metric in queries.items()}


def _database(_: Parameters) -> tuple[str, str, Json]:
    return "default", "an SQL exporter that gives your query as jobs_waiting", {"waiting": "max(jobs_waiting)"}


_DIRECT: dict[str, Callable[[Parameters, str], Found]] = {
    **dict.fromkeys(("redis", "redis-sentinel", "redis-streams", "redis-sentinel-streams"), _redis),
    "rabbitmq": _rabbitmq,
    "aws-sqs-queue": _sqs,
    "prometheus": _prometheus,
}
_THROUGH_PROMETHEUS = {"kafka": _kafka, "apache-kafka": _kafka, "nats-jetstream": _jetstream, "postgresql": _database}
