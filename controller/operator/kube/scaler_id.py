"""Identifies a scaler: in logs and metrics, as the subject of an Event, and as the owner of a Job."""

from typing import NamedTuple

from controller.operator.kube.api import SCALERS, Json
from controller.spec.scaler import KIND


class ScalerId(NamedTuple):
    namespace: str
    name: str
    uid: str

    def __str__(self) -> str:
        return f"{self.namespace}/{self.name}"

    def reference(self) -> Json:
        return {"apiVersion": SCALERS.api_version, "kind": KIND, "name": self.name, "uid": self.uid}
