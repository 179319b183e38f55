"""`queuescaler validate`: checks a manifest without a cluster."""

import json
from collections.abc import Iterator
from typing import Any

from controller.cli.options import AsJson, ManifestFile, print_warnings
from controller.spec import InputError, QueueScalerSpec
from controller.spec.manifest import field_name, load_scalers_with_documents, values_in, warnings_about
from controller.spec.placeholders import refuse_placeholders

#: The fields of Kubernetes' ObjectMeta: those that a manifest sets, and those that `kubectl get` adds.
_USER_METADATA = ("name", "namespace", "labels", "annotations", "finalizers", "ownerReferences", "generateName")
_SERVER_METADATA = (
    *("uid", "resourceVersion", "generation", "managedFields", "selfLink"),
    *("creationTimestamp", "deletionTimestamp", "deletionGracePeriodSeconds"),
)


def command(file: ManifestFile, as_json: AsJson = False) -> None:
    """Check every QueueScaler in a file. A mistake or a placeholder exits with status 2; a warning does not."""
    results, mistakes = [], []
    for document, scaler in load_scalers_with_documents(file):
        results.append((scaler, [*_cluster_warnings(document, scaler.spec), *warnings_about(scaler.spec)]))
        try:
            _check_metadata(document["metadata"])
            refuse_placeholders(scaler)
        except InputError as error:
            mistakes.append(f"{scaler.metadata.name}: {error}")
    if mistakes:
        raise InputError(f"{file}: {'; '.join(mistakes)}")
    if as_json:
        scalers = [
            {"name": scaler.metadata.name, "namespace": scaler.metadata.namespace, "warnings": warnings}
            for scaler, warnings in results
        ]
        print(json.dumps({"valid": True, "scalers": scalers}))
        return
    for scaler, warnings in results:
        print(f"{scaler.metadata.name}: valid")
        print_warnings(scaler, warnings)


def _cluster_warnings(document: dict[str, Any], spec: QueueScalerSpec) -> Iterator[str]:
    """What is no concern of the commands that need no cluster."""
    if not spec.queues:
        yield "spec.queues is empty: that will do for plan, replay and decide, but a cluster needs a queue"
    for location, value in values_in(document["spec"], ("spec",)):
        if value is None:
            yield f"{field_name(location)} is empty, which server-side apply refuses: leave it out"


def _check_metadata(metadata: dict[str, Any]) -> None:
    """The schema passes over all but the name and namespace. The API server does not."""
    for field in metadata:
        if field not in (*_USER_METADATA, *_SERVER_METADATA):
            raise InputError(
                f"{field_name(('metadata', field))}: unknown field: use one of {', '.join(_USER_METADATA)}"
            )
    for field in ("labels", "annotations"):
        if not isinstance(texts := metadata.get(field) or {}, dict):
            raise InputError(f"metadata.{field}: should be a block of names and texts")
        for key, text in texts.items():
            if not isinstance(text, str | None):
                raise InputError(f"{field_name(('metadata', field, key))}: should be text: put it in quotes")
