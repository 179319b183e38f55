"""Reading, writing, listing and watching objects."""

import base64

from tests.cluster.support.api import path_of
from tests.support.manifests import manifest

QUEUES = [{"redis": {"url": "redis://redis", "list": "jobs"}}]


def add_scaler(api, path, name="workers", **labels):
    scaler = manifest(name, queues=QUEUES)
    scaler["metadata"]["labels"] = labels
    return api.create(path("queuescalers"), scaler)


def version_of(item):
    return int(item["metadata"]["resourceVersion"])


def refusal(response):
    assert response.json()["kind"] == "Status" and response.json()["message"]
    return response.status_code, response.json()["reason"]


def summary(events):
    return [(event["type"], event["object"]["metadata"]["name"]) for event in events]


def test_discovery_names_kinds_and_their_subresources(api):
    apps = {resource["name"]: resource for resource in api.get("/apis/apps/v1")["resources"]}
    assert (apps["deployments"]["kind"], apps["deployments"]["namespaced"]) == ("Deployment", True)
    assert apps["deployments/scale"]["kind"] == apps["statefulsets/scale"]["kind"] == "Scale"
    ours = {resource["name"]: resource for resource in api.get("/apis/queuescaler.dev/v1alpha1")["resources"]}
    assert set(ours) == {"queuescalers", "queuescalers/status"}
    assert {"list", "watch"} <= set(ours["queuescalers"]["verbs"])
    assert "queuescaler.dev" in [group["name"] for group in api.get("/apis")["groups"]]
    assert api.request("GET", "/apis/absent.example/v1").status_code == 404


def test_refusals_have_the_usual_codes_and_reasons(api, path, backend):
    scaler = add_scaler(api, path)
    assert refusal(backend.stranger.request("GET", path("queuescalers"))) == (401, "Unauthorized")
    assert refusal(api.request("GET", path("queuescalers", "absent"))) == (404, "NotFound")
    assert refusal(api.request("PATCH", path("queuescalers", "absent", "status"), {})) == (404, "NotFound")
    del scaler["metadata"]["resourceVersion"]
    assert refusal(api.request("POST", path("queuescalers"), scaler)) == (409, "AlreadyExists")


def test_only_a_change_of_spec_moves_the_generation_and_only_a_change_moves_the_version(api, path):
    address = path("queuescalers", "workers")
    steps = [
        add_scaler(api, path),
        api.patch(address, {"metadata": {"labels": {"shard": "a"}}}),
        api.patch(f"{address}/status", {"status": {"replicas": 1}}),
        api.patch(address, {"spec": {"maxReplicas": 5}}),
    ]
    assert [step["metadata"]["generation"] for step in steps] == [1, 1, 1, 2]
    versions = [version_of(step) for step in steps]
    assert versions == sorted(set(versions))
    assert version_of(api.patch(address, {"spec": {"maxReplicas": 5}})) == versions[-1]


def test_spec_and_status_are_each_written_only_through_their_own_address(api, path):
    add_scaler(api, path)
    address = path("queuescalers", "workers")
    api.patch(f"{address}/status", {"spec": {"maxReplicas": 1}, "status": {"replicas": 1}})
    scaler = api.patch(address, {"status": {"replicas": 2}})
    assert (scaler["spec"]["maxReplicas"], scaler["status"]) == (20, {"replicas": 1})


def test_a_merge_patch_merges_blocks_replaces_lists_and_removes_nulls(api, path):
    add_scaler(api, path)
    address = path("queuescalers", "workers", "status")
    api.patch(address, {"status": {"reading": {"waiting": 1, "inFlight": 2}, "queues": [{"name": "a"}], "record": "x"}})
    patch = {"reading": {"waiting": None}, "queues": [{"name": "b"}], "thresholds": {"upAt": 3, "downAt": None}}
    status = api.patch(address, {"status": patch})["status"]
    assert status == {"reading": {"inFlight": 2}, "queues": [{"name": "b"}], "thresholds": {"upAt": 3}, "record": "x"}


def test_a_version_but_not_a_uid_keeps_a_deleted_objects_status_from_its_namesake(api, path):
    old = add_scaler(api, path)["metadata"]
    api.delete(path("queuescalers", "workers"))
    new = add_scaler(api, path)["metadata"]

    def write_status(precondition):
        patch = {"metadata": {precondition: old[precondition]}, "status": {"replicas": 1}}
        return api.request("PATCH", path("queuescalers", "workers", "status"), patch)

    assert refusal(write_status("resourceVersion")) == (409, "Conflict")
    assert write_status("uid").json()["metadata"]["uid"] == new["uid"] != old["uid"]


def test_a_list_can_be_paged_and_filtered_by_label(api, path, backend):
    for name, labels in {"a": {"shard": "x"}, "b": {"shard": "y"}, "c": {}}.items():
        add_scaler(api, path, name, **labels)
    for selector, expected in {"shard=x": "a", "shard!=x": "bc", "shard in (x,y)": "ab", "!shard": "c"}.items():
        assert [item["metadata"]["name"] for item in api.items(path("queuescalers"), labelSelector=selector)] == [
            *expected
        ]
    first = api.get(path("queuescalers"), limit=2)
    second = api.get(path("queuescalers"), limit=2, **{"continue": first["metadata"]["continue"]})
    assert [len(page["items"]) for page in (first, second)] == [2, 1] and not second["metadata"].get("continue")
    everywhere = api.items(path_of("queuescalers"))
    assert [item["metadata"]["namespace"] for item in everywhere].count(backend.namespace) == 3


def test_a_watch_gives_every_change_since_a_version_and_ends_at_its_timeout(api, path):
    add_scaler(api, path, "old")
    version = version_of(api.get(path("queuescalers")))
    add_scaler(api, path, "new")
    api.patch(path("queuescalers", "old"), {"spec": {"maxReplicas": 1}})
    api.delete(path("queuescalers", "new"))
    with api.watch(path("queuescalers"), resourceVersion=version, timeoutSeconds=1) as events:
        events = list(events)
    assert summary(events) == [("ADDED", "new"), ("MODIFIED", "old"), ("DELETED", "new")]
    versions = [version, *(version_of(event["object"]) for event in events)]
    assert versions == sorted(set(versions))


def test_label_selectors_match_as_kubernetes_defines_them(api, path):
    """The fake matches with the code by which the operator finds its shard."""
    for name, labels in {"a": {"shard": "a", "n": "3"}, "b": {"shard": "b", "n": "12"}, "blank": {"shard": ""}}.items():
        add_scaler(api, path, name, **labels)
    add_scaler(api, path, "none")
    expected = {
        "shard=a": "a",
        " shard == b ": "b",
        "shard=": "blank",
        "shard!=a": "b blank none",
        "shard": "a b blank",
        "!shard": "none",
        "shard in (a, b),n!=3": "b",
        "shard notin(a,b)": "blank none",
        "shard in (a,)": "a blank",
        "shard in ()": "blank",
        "n>3": "b",
        "n<12": "a",
        "shard>0": "",
        "example.com/other": "",
    }

    def selected(selector):
        items = api.request("GET", path("queuescalers"), labelSelector=selector).json()["items"]
        return " ".join(sorted(item["metadata"]["name"] for item in items))

    assert {selector: selected(selector) for selector in expected} == expected
    for selector in ("shard in a", "shard=a,", "=a", "n>x", "shard=a b"):
        assert api.request("GET", path("queuescalers"), labelSelector=selector).status_code == 400, selector


def test_an_object_that_enters_or_leaves_a_selection_is_added_or_deleted(api, path):
    version = version_of(add_scaler(api, path))
    with api.watch(path("queuescalers"), resourceVersion=version, labelSelector="shard=a") as events:
        for shard, expected in (("a", "ADDED"), ("b", "DELETED")):
            api.patch(path("queuescalers", "workers"), {"metadata": {"labels": {"shard": shard}}})
            assert next(events)["type"] == expected


def test_a_watch_from_a_forgotten_version_gets_410_as_an_event(api, path, backend):
    add_scaler(api, path)
    backend.forget_history()
    with api.watch(path("queuescalers"), resourceVersion=1) as events:
        (event,) = events
    assert (event["type"], event["object"]["code"], event["object"]["reason"]) == ("ERROR", 410, "Expired")


def test_of_two_who_take_a_lease_from_one_version_the_second_fails(api, path):
    lease = api.create(path("leases"), {"metadata": {"name": "leader"}, "spec": {"leaseDurationSeconds": 15}})

    def take(holder, time="2030-01-01T00:00:00.000000Z"):
        spec = lease["spec"] | {"holderIdentity": holder, "renewTime": time}
        return api.request("PUT", path("leases", "leader"), lease | {"spec": spec})

    assert take("careless", "2030-01-01T00:00:00Z").status_code == 400
    assert take("first").ok
    assert refusal(take("second")) == (409, "Conflict")
    assert api.get(path("leases", "leader"))["spec"]["holderIdentity"] == "first"


def test_a_secret_is_read_as_base64(api, path):
    api.create(path("secrets"), {"metadata": {"name": "redis"}, "stringData": {"password": "pässword"}})
    secret = api.get(path("secrets", "redis"))
    assert base64.b64decode(secret["data"]["password"]).decode() == "pässword" and "stringData" not in secret


def test_an_event_is_stored_once_under_its_name(api, path, backend):
    subject = {"kind": "QueueScaler", "name": "workers", "namespace": backend.namespace}
    event = {"metadata": {"name": "workers.1"}, "involvedObject": subject, "type": "Normal", "reason": "ScaledOut"}
    api.create(path("events"), event)
    assert refusal(api.request("POST", path("events"), event)) == (409, "AlreadyExists")
    assert [item["reason"] for item in api.items(path("events"))] == ["ScaledOut"]
