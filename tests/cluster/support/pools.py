"""A custom kind with a /scale subresource, and no controller."""

from tests.cluster.support.api import path_of

_SCALE = {"specReplicasPath": ".spec.size", "statusReplicasPath": ".status.size", "labelSelectorPath": ".status.pods"}
_SCHEMA = {"openAPIV3Schema": {"type": "object", "x-kubernetes-preserve-unknown-fields": True}}
_VERSION = {"name": "v1", "served": True, "storage": True, "schema": _SCHEMA, "subresources": {"scale": _SCALE}}
_DEFINITION = {
    "metadata": {"name": "pools.tests.example"},
    "spec": {
        "group": "tests.example",
        "scope": "Namespaced",
        "names": {"kind": "Pool", "plural": "pools"},
        "versions": [_VERSION],
    },
}
POOL = {"apiVersion": "tests.example/v1", "kind": "Pool"}
#: The chart's values that let the operator scale one.
POOL_RIGHTS = ("rbac.scaleTargets[0].apiGroup=tests.example", "rbac.scaleTargets[0].resource=pools")


def pools_path(tenant):
    return f"/apis/tests.example/v1/namespaces/{tenant.namespace}/pools"


def add_pool(tenant, name, size=0, selector=""):
    assert tenant.api.request("POST", path_of("customresourcedefinitions"), _DEFINITION).status_code in (201, 409)
    tenant.wait_for(lambda: tenant.api.request("GET", pools_path(tenant)).ok, "pools to be served")
    pool = POOL | {"metadata": {"name": name}, "spec": {"size": size}, "status": {"size": size, "pods": selector}}
    return tenant.api.create(pools_path(tenant), pool)
