"""Kubernetes objects as plain JSON, and the Status that the API answers a refusal with."""

from typing import Any

Json = dict[str, Any]

_REASONS = {
    400: "BadRequest",
    401: "Unauthorized",
    403: "Forbidden",
    404: "NotFound",
    405: "MethodNotAllowed",
    409: "Conflict",
    410: "Expired",
    415: "UnsupportedMediaType",
    422: "Invalid",
    429: "TooManyRequests",
    503: "ServiceUnavailable",
    504: "Timeout",
}


class StatusError(Exception):
    def __init__(self, code: int, message: str, reason: str | None = None, details: Json | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.status: Json = {
            "kind": "Status",
            "apiVersion": "v1",
            "metadata": {},
            "status": "Failure",
            "message": message,
            "reason": reason or _REASONS.get(code, "InternalError"),
            "code": code,
        } | ({"details": details} if details else {})


def dig(value: Any, path: str, default: Any = None) -> Any:
    """The field at a dotted path such as `.spec.replicas`."""
    for key in path.strip(".").split("."):
        if not isinstance(value, dict) or value.get(key) is None:
            return default
        value = value[key]
    return value


def nest(path: str, value: Any) -> Json:
    """The merge patch that sets the field at a dotted path."""
    first, _, rest = path.strip(".").partition(".")
    return {first: nest(rest, value) if rest else value}


def is_ready(pod: Json) -> bool:
    return any(each["type"] == "Ready" and each["status"] == "True" for each in dig(pod, "status.conditions", ()))


def is_terminating(pod: Json) -> bool:
    return "deletionTimestamp" in pod["metadata"]
