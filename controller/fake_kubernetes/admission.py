"""What the API server checks and fills in before it stores an object. Custom schemas are not enforced."""

import base64
import re

from controller.fake_kubernetes.kinds import Kind
from controller.fake_kubernetes.objects import Json, StatusError, dig, merge, nest

_NAME = re.compile(r"[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?")
_LABEL_VALUE = re.compile(r"([A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?)?")
_MICRO_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}(Z|[-+]\d\d:\d\d)")
_MAX_ANNOTATION_BYTES = 256 * 1024  # the real API server's limit

DELETION_COST = "controller.kubernetes.io/pod-deletion-cost"


def admit(kind: Kind, item: Json) -> Json:
    """The object as it is stored."""
    item = merge({}, item)
    item["metadata"] = {key: value for key, value in item["metadata"].items() if value not in ({}, [])}
    if kind.plural == "secrets" and (texts := item.pop("stringData", None)):
        item = merge(item, {"data": {key: base64.b64encode(text.encode()).decode() for key, text in texts.items()}})
    if kind.scale and not kind.custom and dig(item, kind.scale.desired) is None:
        item = merge(item, nest(kind.scale.desired, 1))
    _check_types(kind, item)
    if problem := _problem(kind, item):
        raise StatusError(422, f'{kind.kind} "{item["metadata"].get("name", "")}" is invalid: {problem}')
    return item


def _check_types(kind: Kind, item: Json) -> None:
    for field in ("labels", "annotations"):
        texts = item["metadata"].get(field, {})
        if not isinstance(texts, dict) or not all(isinstance(text, str) for text in texts.values()):
            raise StatusError(400, f"metadata.{field} must map strings to strings")
    if kind.plural == "leases":
        times = [dig(item, f"spec.{field}") for field in ("acquireTime", "renewTime")]
        if not all(time is None or _MICRO_TIME.fullmatch(str(time)) for time in times):
            raise StatusError(400, "a Lease's times must have six decimals, as in 2006-01-02T15:04:05.000000Z")
        if not isinstance(dig(item, "spec.leaseDurationSeconds", 1), int):
            raise StatusError(400, "spec.leaseDurationSeconds must be a whole number")


def _problem(kind: Kind, item: Json) -> str | None:
    metadata = item["metadata"]
    annotations = metadata.get("annotations", {})
    if not _NAME.fullmatch(metadata.get("name", "")) or (kind.plural == "jobs" and len(metadata["name"]) > 63):
        return "metadata.name: must be a lowercase RFC 1123 subdomain, and for a Job at most 63 characters"
    if not all(map(_LABEL_VALUE.fullmatch, metadata.get("labels", {}).values())):
        return "metadata.labels: a value must be at most 63 letters, digits, '-', '_' or '.'"
    if sum(len(key) + len(value.encode()) for key, value in annotations.items()) > _MAX_ANNOTATION_BYTES:
        return f"metadata.annotations: Too long: may not be more than {_MAX_ANNOTATION_BYTES} bytes"
    cost = annotations.get(DELETION_COST, "0")
    if kind.plural == "pods" and not (re.fullmatch(r"0|-?[1-9]\d{0,9}", cost) and -(2**31) <= int(cost) < 2**31):
        return f"metadata.annotations[{DELETION_COST}]: must be a 32bit integer"
    if kind.plural == "leases" and dig(item, "spec.leaseDurationSeconds", 1) <= 0:
        return "spec.leaseDurationSeconds: must be greater than 0"
    if kind.scale and not (isinstance(replicas := dig(item, kind.scale.desired, 0), int) and replicas >= 0):
        return "spec.replicas: must be greater than or equal to 0"
    return None
