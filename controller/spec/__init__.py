"""The QueueScaler schema, and how to read a manifest. The CRD and the field reference are generated from it."""

from controller.spec.errors import InputError
from controller.spec.manifest import load_scaler, load_scalers, parse_scaler
from controller.spec.scaler import QueueScaler, QueueScalerSpec

__all__ = ["InputError", "QueueScaler", "QueueScalerSpec", "load_scaler", "load_scalers", "parse_scaler"]
