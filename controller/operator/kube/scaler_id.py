"""Which scaler something is about."""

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
        """As an owner, or as the subject of an Event."""
        return {"apiVersion": SCALERS.api_version, "kind": KIND, "name": self.name, "uid": self.uid}
