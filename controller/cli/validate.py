"""`queuescaler validate`: checks a manifest without a cluster."""

import json
import sys

from controller.cli.options import AsJson, ManifestFile
from controller.spec import load_scalers
from controller.spec.manifest import warnings_about


def command(file: ManifestFile, as_json: AsJson = False) -> None:
    """Check every QueueScaler in a file. A mistake exits with status 2; a warning does not."""
    results = [(scaler, warnings_about(scaler.spec)) for scaler in load_scalers(file)]
    if as_json:
        scalers = [
            {"name": scaler.metadata.name, "namespace": scaler.metadata.namespace, "warnings": warnings}
            for scaler, warnings in results
        ]
        print(json.dumps({"valid": True, "scalers": scalers}))
        return
    for scaler, warnings in results:
        print(f"{scaler.metadata.name}: valid")
        for warning in warnings:
            print(f"warning: {scaler.metadata.name}: {warning}", file=sys.stderr)
