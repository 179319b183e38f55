"""The QueueScaler CustomResourceDefinition, generated from the schema so that the two cannot disagree."""

import json

import yaml

from controller.spec.crd.rules import rules_by_block
from controller.spec.crd.schema import Schema, checked_schema, lenient_schema, resolved_schema
from controller.spec.scaler import GROUP, KIND, PLURAL, VERSION, QueueScaler, QueueScalerSpec
from controller.spec.status import QueueScalerStatus

#: Deleting the CRD deletes every scaler, so Helm, Argo CD and Flux are each told to leave it behind.
_KEEP = {
    "helm.sh/resource-policy": "keep",
    "argocd.argoproj.io/sync-options": "Prune=false,Delete=false",
    "kustomize.toolkit.fluxcd.io/prune": "disabled",
}
_READY = '.status.conditions[?(@.type=="Ready")]'
#: Name, type and path. What it is doing comes first, and then why.
_COLUMNS = (
    ("Ready", "string", f"{_READY}.status"),
    ("State", "string", f"{_READY}.reason"),
    ("Available", "integer", ".status.readyReplicas"),
    ("Desired", "integer", ".status.decision.replicas"),
    ("Waiting", "number", ".status.reading.waiting"),
    ("In-Flight", "number", ".status.reading.inFlight"),
    ("Up-At", "number", ".status.thresholds.upAt"),
    ("Down-At", "number", ".status.thresholds.downAt"),
    ("Reason", "string", ".status.decision.reason"),
    ("Updated", "date", ".status.lastUpdateTime"),
    ("Age", "date", ".metadata.creationTimestamp"),
)
_WIDE_COLUMNS = (
    ("Target", "string", ".spec.scaleTargetRef.name"),
    ("Max", "integer", ".spec.maxReplicas"),
    ("Maintenance", "string", ".status.maintenance.phase"),
    ("Blocked", "string", '.status.conditions[?(@.type=="ScalingBlocked")].reason'),
    ("Reserved", "number", ".status.reading.reserved"),
    ("Unfinished", "number", ".status.reading.unfinished"),
    ("Message", "string", ".status.atAGlance[0]"),
)


def definition() -> Schema:
    """The CustomResourceDefinition as an object."""
    schema = {
        "description": QueueScaler.__doc__,
        "type": "object",
        "required": ["spec"],
        "properties": {
            "apiVersion": {"type": "string"},
            "kind": {"type": "string"},
            "metadata": {"type": "object"},
            "spec": checked_schema(resolved_schema(QueueScalerSpec), rules_by_block()),
            "status": lenient_schema(resolved_schema(QueueScalerStatus)),
        },
    }
    columns = [
        {"name": name, "type": kind, "jsonPath": path} | priority
        for group, priority in ((_COLUMNS, {}), (_WIDE_COLUMNS, {"priority": 1}))
        for name, kind, path in group
    ]
    names = {"kind": KIND, "listKind": f"{KIND}List", "plural": PLURAL, "singular": KIND.lower(), "shortNames": ["qs"]}
    version = {
        "name": VERSION,
        "served": True,
        "storage": True,
        "subresources": {"status": {}},
        "additionalPrinterColumns": columns,
        "schema": {"openAPIV3Schema": schema},
    }
    return {
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {"name": f"{PLURAL}.{GROUP}", "annotations": dict(_KEEP)},
        "spec": {"group": GROUP, "scope": "Namespaced", "names": names, "versions": [version]},
    }


def crd_yaml() -> str:
    # The round trip through JSON copies the rules that blocks share, which YAML would write as aliases.
    return yaml.safe_dump(json.loads(json.dumps(definition())), sort_keys=False, width=120)
