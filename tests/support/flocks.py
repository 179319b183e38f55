"""Custom kinds for the fake cluster, and objects that own one another. A Flock has /scale, and a Nest has not."""

FLOCK = {"apiVersion": "example.com/v1", "kind": "Flock", "name": "workers"}


def add_flock(rig, replicas):
    paths = {"specReplicasPath": ".spec.replicas", "statusReplicasPath": ".status.replicas"}
    for kind, subresources in (("Flock", {"scale": paths | {"labelSelectorPath": ".status.selector"}}), ("Nest", {})):
        version = {"name": "v1", "served": True, "storage": True, "subresources": subresources}
        names = {"kind": kind, "plural": f"{kind.lower()}s"}
        spec = {"group": "example.com", "scope": "Namespaced", "names": names, "versions": [version]}
        metadata = {"name": f"{names['plural']}.example.com"}
        rig.api.create({"kind": "CustomResourceDefinition", "metadata": metadata, "spec": spec})
    flock = {"kind": "Flock", "metadata": {"name": "workers"}, "spec": {"replicas": replicas}}
    return rig.api.create(flock | {"status": {"replicas": replicas, "selector": "app=workers"}})


def owned_by(owner):
    if owner is None:
        return {}
    identity = {key: owner["metadata"][key] for key in ("name", "uid")}
    return {
        "ownerReferences": [identity | {"apiVersion": owner["apiVersion"], "kind": owner["kind"], "controller": True}]
    }


def add_owned(rig, kind, name, owner):
    return rig.api.create({"kind": kind, "metadata": {"name": name} | owned_by(owner), "spec": {"replicas": 0}})


def add_pod(rig, name, owner):
    metadata = {"name": name, "labels": {"app": "workers"}} | owned_by(owner)
    rig.api.create({"kind": "Pod", "metadata": metadata, "spec": {}})
    set_ready(rig, name, True)


def set_ready(rig, name, is_ready):
    status = {"phase": "Running", "conditions": [{"type": "Ready", "status": str(is_ready)}]}
    rig.api.patch("pods", name, {"status": status}, subresource="status")
