"""The QueueScaler schema, and how to read a manifest. The CRD and the field reference are generated from it.

Start with `scaler`, the resource. Its blocks are in `queue`, `goal`, `policy`, `maintenance`, `status` and `sources/`,
on the types of `base`, `duration` and `cron`. `documents` and `manifest` read files, `policy_inputs` converts a spec
for the mathematics, and `crd/` generates the CRD. Other packages may import any of these.
"""

from controller.spec.errors import InputError
from controller.spec.manifest import load_scaler, load_scalers, parse_scaler
from controller.spec.scaler import QueueScaler, QueueScalerSpec

__all__ = ["InputError", "QueueScaler", "QueueScalerSpec", "load_scaler", "load_scalers", "parse_scaler"]
