"""The kinds that the fake API serves, and the discovery documents that describe them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from controller.fake_kubernetes.objects import Json, dig
from controller.spec.scaler import GROUP, KIND, PLURAL, VERSION


@dataclass(frozen=True, slots=True)
class ScalePaths:
    desired: str = ".spec.replicas"
    current: str = ".status.replicas"
    selector: str = ".spec.selector"


@dataclass(frozen=True, slots=True)
class Kind:
    api_version: str
    kind: str
    plural: str
    namespaced: bool = True
    #: With a /status subresource, writes to the object leave its status alone, and the other way round.
    has_status: bool = False
    scale: ScalePaths | None = None
    custom: bool = False

    @property
    def group(self) -> str:
        return self.api_version.rpartition("/")[0]

    @property
    def full_name(self) -> str:
        return f"{self.plural}.{self.group}".rstrip(".")


BUILT_IN = (
    Kind("v1", "Event", "events"),
    Kind("v1", "Namespace", "namespaces", namespaced=False),
    Kind("v1", "Pod", "pods", has_status=True),
    Kind("v1", "Secret", "secrets"),
    Kind("apps/v1", "Deployment", "deployments", has_status=True, scale=ScalePaths()),
    Kind("apps/v1", "ReplicaSet", "replicasets", has_status=True, scale=ScalePaths()),
    Kind("apps/v1", "StatefulSet", "statefulsets", has_status=True, scale=ScalePaths()),
    Kind("apiextensions.k8s.io/v1", "CustomResourceDefinition", "customresourcedefinitions", namespaced=False),
    Kind("autoscaling/v2", "HorizontalPodAutoscaler", "horizontalpodautoscalers", has_status=True),
    Kind("batch/v1", "CronJob", "cronjobs", has_status=True),
    Kind("batch/v1", "Job", "jobs", has_status=True),
    Kind("coordination.k8s.io/v1", "Lease", "leases"),
    Kind("policy/v1", "PodDisruptionBudget", "poddisruptionbudgets", has_status=True),
    Kind(f"{GROUP}/{VERSION}", KIND, PLURAL, has_status=True, custom=True),
)


def defined_by(definition: Json) -> Kind:
    """The kind that a CustomResourceDefinition adds. Its schema is not enforced."""
    spec = definition["spec"]
    version = spec["versions"][0]
    paths = None
    if scale := dig(version, "subresources.scale"):
        selector = scale.get("labelSelectorPath", "")
        paths = ScalePaths(desired=scale["specReplicasPath"], current=scale["statusReplicasPath"], selector=selector)
    return Kind(
        api_version=f"{spec['group']}/{version['name']}",
        kind=spec["names"]["kind"],
        plural=spec["names"]["plural"],
        namespaced=spec.get("scope") != "Cluster",
        has_status=dig(version, "subresources.status") is not None,
        scale=paths,
        custom=True,
    )


def discovery(kinds: Iterable[Kind], path: str) -> Json | None:
    """The document at `/api`, `/apis` or a version below them."""
    root, _, rest = path.strip("/").partition("/")
    match root, rest:
        case "api", "":
            return {"kind": "APIVersions", "versions": ["v1"], "serverAddressByClientCIDRs": []}
        case "apis", "":
            groups = {kind.group: _group(kind) for kind in kinds if kind.group}
            return {"kind": "APIGroupList", "apiVersion": "v1", "groups": list(groups.values())}
    resources = [entry for kind in kinds if kind.api_version == rest for entry in _resources(kind)]
    if root not in ("api", "apis") or not resources:
        return None
    return {"kind": "APIResourceList", "apiVersion": "v1", "groupVersion": rest, "resources": resources}


def _group(kind: Kind) -> Json:
    version = {"groupVersion": kind.api_version, "version": kind.api_version.rpartition("/")[2]}
    return {"name": kind.group, "versions": [version], "preferredVersion": version}


def _resources(kind: Kind) -> Iterator[Json]:
    part = {"singularName": "", "namespaced": kind.namespaced, "kind": kind.kind, "verbs": ["get", "patch", "update"]}
    verbs = ["create", "delete", "get", "list", "patch", "update", "watch"]
    yield part | {"name": kind.plural, "singularName": kind.kind.lower(), "verbs": verbs}
    if kind.has_status:
        yield part | {"name": f"{kind.plural}/status"}
    if kind.scale:
        yield part | {"name": f"{kind.plural}/scale", "group": "autoscaling", "version": "v1", "kind": "Scale"}
